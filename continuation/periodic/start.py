"""Where a diagram of responses starts, with a history and coordinates that suit its window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Bools, Floats
from ...kernels.model import moved_model
from ...kernels.periodic.forced import ForcedSystem, PeriodMap
from ...kernels.periodic.returns import ReturnMap
from ..axis import Axis, scale_of
from ..curves.chart import STRIDE, Chart
from ..equilibria.degenerate import is_regular
from ..equilibria.line import crossings
from ..equilibria.scales import dwindles, settled_knees
from ..equilibria.start import Start, starting_places
from .newton import fixed_point
from .request import places_in
from .resolution import Sample, resolved, samples_of
from .search import Search
from .systems import ROUNDING, stays_positive, system_of

#: Where along a line a first look samples the responses. Rows are laid at the first and the last.
_PILOT_SAMPLES = np.array([0.013, 0.148, 0.297, 0.471, 0.612, 0.829, 0.987])
#: A state that changes sign is linear up to this share of its usual amplitude. One that is zero is
#: so up to the second share of the size at which the equations bend.
_OF_AMPLITUDE, _OF_BEND = 0.5, 0.1
#: A branch is followed for so many windows beyond its own, and by no more than this factor towards
#: zero or on a log axis. An equilibrium goes further, but a slow forcing has endless resonances.
_REACH, _FACTOR = 1.5, 2.0
#: A curve may take so many steps each way: fewer than an equilibrium's, since each costs far more.
_MOST_STEPS = 3000
#: So many places are searched for a start.
_MOST_PLACES = 12


@dataclass(frozen=True)
class ResponseStart(Start):
    iterate: PeriodMap

    def search(self, values: Sequence[float]) -> Floats:
        search = Search(self.iterate, _named(self.chart.axes, values))
        return self.chart.coordinates(_regular(search, search.everywhere()))


def find_responses(
    model: Model, axes: Sequence[Axis], values: Mapping[str, float], everything: bool
) -> tuple[Search, Floats]:
    """At one place, on a history that resolves them. The search knows their return map."""
    system = system_of(model, axes)
    search = Search(system.return_map(1), values)
    signed = ~stays_positive(system, search.sizes[None], places_in(model, axes))
    search.use(system := replace(system, sizes=search.sizes, signed=signed))
    points = search.everywhere() if everything else search.guessed()
    if samples := samples_of(search.iterate, points):
        states = np.concatenate([each.orbit.at(each.orbit.mesh) for each in samples])
        search.sizes = search.sizes_at(states[abs(states).argmax(axis=0), range(states.shape[1])])
        search.use(resolved(replace(system, sizes=search.sizes), samples))
        points = _solved(search.iterate, samples)
    return search, points


def find_start(
    model: Model,
    axes: Sequence[Axis],
    everything: bool,
    stride: float = STRIDE,
    hard: Sequence[Sample] = (),
) -> ResponseStart:
    """The history must also resolve the `hard` samples, which an earlier one did not."""
    search, points, notes = _anchors(model, axes, everything)
    anchors = samples_of(search.iterate, points)

    def start_with(system: ForcedSystem, samples: list[Sample], stride: float) -> ResponseStart:
        iterate = system.return_map(1)
        chart = chart_of(iterate, axes, *knees_of(samples, search.sizes), stride)
        u = chart.coordinates(_solved(iterate, anchors))
        reach = (reach_of(axis, chart.plane(u)[0, k]) for k, axis in enumerate(axes))
        return ResponseStart(chart, u, tuple(reach), notes, iterate)

    pilot = start_with(search.system, anchors, STRIDE)
    samples = [*anchors, *samples_of(pilot.iterate, pilot.chart.points(_first_look(pilot)))]
    sizes = np.median(_amplitudes(samples, search.sizes), axis=0)
    system = replace(search.system, sizes=np.where(sizes > 0, sizes, search.system.sizes))
    return start_with(resolved(system, [*hard, *samples]), samples, stride)


def reach_of(axis: Axis, anchor: float = 0.5) -> tuple[float, float]:
    """How far beyond the window a branch is followed to see if it comes back: never through 0."""
    low, high = axis.range
    room = _REACH * (high - low)
    ends = [
        low / _FACTOR if axis.log else max(low - room, low / _FACTOR if low >= 0 else -np.inf),
        high * _FACTOR if axis.log else min(high + room, high / _FACTOR if high <= 0 else np.inf),
    ]
    first, last = (float(scale_of(axis).fraction(each)) for each in ends)
    return min(first, anchor), max(last, anchor)


def chart_of(
    iterate: ReturnMap, axes: Sequence[Axis], knees: Floats, logarithmic: Bools, stride: float
) -> Chart:
    """From the knees of the system's own states."""
    scales = knees[iterate.owners], logarithmic[iterate.owners]
    return Chart(iterate.model, axes, *scales, stride, _MOST_STEPS)


def knees_of(samples: Sequence[Sample], bends: Floats) -> tuple[Floats, Bools]:
    """For each state a knee, and whether it dwindles. `bends` are the sizes of those that are 0."""
    profiles = [each.orbit.at(each.orbit.mesh) for each in samples]
    lows, highs = (np.array([f(each, axis=0) for each in profiles]) for f in (np.min, np.max))
    knees, one_signed = amplitude_knees(samples, bends), (lows >= 0).all(0) | (highs <= 0).all(0)
    least = np.minimum(abs(lows), abs(highs))
    return np.where(one_signed, settled_knees(knees, least), knees), dwindles(lows)


def amplitude_knees(samples: Sequence[Sample], bends: Floats) -> Floats:
    """Knees for states that may change sign."""
    usual = [
        np.median(each[each > 0]) if each.any() else 0.0 for each in _amplitudes(samples, bends).T
    ]
    return np.where(np.array(usual) > 0, _OF_AMPLITUDE * np.array(usual), _OF_BEND * bends)


def _anchors(
    model: Model, axes: Sequence[Axis], everything: bool
) -> tuple[Search, Floats, tuple[str, ...]]:
    """Regular responses at the base parameters, or failing that as near to them as possible."""
    first, is_absent = None, False
    for values, _ in zip(starting_places(model, axes), range(_MOST_PLACES), strict=False):
        place = _named(axes, values)
        search, points = find_responses(model, axes, place, everything)
        if first is None:
            first, is_absent = search, not len(points)
        if len(points := _regular(search, points)):
            where = ", ".join(f"{name} = {x:.6g}" for name, x in place.items())
            note = f"The diagram starts from the response found at {where}."
            return search, points, (note,) * is_absent
    assert first is not None
    if is_absent:
        raise first.not_found("at the base parameters or across the window")
    raise first.not_isolated()


def _first_look(start: Start) -> Floats:
    """Responses along the lines through the anchors, and in a plane along its top and bottom."""
    chart, found = start.chart, []
    for free in range(len(chart.axes)):
        which, points, exact = crossings(
            chart, start.base_line(free).branches, free, _PILOT_SAMPLES
        )
        found.append(points[exact])
    for k in (0, len(_PILOT_SAMPLES) - 1) if len(chart.axes) > 1 else ():
        row = start.line(0, _PILOT_SAMPLES[k])
        row.add(points[exact & (which == k)], look_beyond=False)
        _, on_row, solved = crossings(chart, row.branches, 0, _PILOT_SAMPLES)
        found.append(on_row[solved])
    return np.concatenate(found)


def _regular(search: Search, points: Floats) -> Floats:
    model = moved_model(search.iterate.model, search.values)
    return points[np.array([is_regular(model, point) for point in points], bool)]


def _solved(iterate: PeriodMap, samples: Sequence[Sample]) -> Floats:
    """On another mesh. A sample at which Newton's method is singular stays as it is."""
    starts = [iterate.point_on(orbit, 0.0, parameters) for orbit, parameters in samples]
    if not iterate.ages.any():
        return np.array(starts)
    found = [fixed_point(iterate, start, iterate.system.sizes) for start in starts]
    return np.array([a if b is None else b for a, b in zip(starts, found, strict=True)])


def _amplitudes(samples: Sequence[Sample], bends: Floats) -> Floats:
    found = np.array([abs(each.orbit.at(each.orbit.mesh)).max(axis=0) for each in samples])
    return np.where(found > ROUNDING * bends, found, 0.0)


def _named(axes: Sequence[Axis], values: Sequence[float]) -> dict[str, float]:
    return {axis.parameter: float(x) for axis, x in zip(axes, values, strict=True)}
