"""Where a diagram starts: regular equilibria to follow, and coordinates that suit them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...kernels import InputError, Model
from ...kernels.arrays import Bools, Floats
from ...kernels.errors import as_toml
from ...kernels.model import moved_model, translation_of
from ...kernels.rewrites.angles import likely_angles
from ..axis import Axis, scale_of
from ..base.ends import End
from ..curves.chart import STRIDE, Chart
from . import search
from .base import not_found
from .degenerate import is_regular, line_of_equilibria
from .guess import far_from_guess
from .line import Line, crossings
from .scales import dwindles, first_knees, one_sided, settled_knees

#: Shares of an axis that are near its ends and not round, since models are often degenerate there.
_NEAR_EDGES = (0.083, 0.931)
#: A value below this share of an axis's length lies within its first pixel.
_UNRESOLVED = 1e-3
#: Where a first look samples the states' sizes.
_PILOT_SAMPLES = np.linspace(0.013, 0.987, 30)
#: The starts of a search at each of many places, and at the one that the diagram hangs on.
_STARTS_ON_THE_WAY, _STARTS_AT_BASE = 127, 255
#: If the base is singular, a start is sought these shares of the axes from it.
_BESIDE = [1.3e-3, 0.9e-3]
#: It is sought outwards too if the base is this far inside the window.
_INNER = 0.01
#: Beyond the window, a branch is followed for this factor on a log axis. On a linear one it is
#: followed for so many windows, or to within this factor of zero.
_LOG_REACH, _REACH, _TOWARDS_ZERO = 100, 3, 1000


@dataclass(frozen=True)
class Start:
    """A chart, the equilibria to start from in its coordinates, and how far lines may stray."""

    chart: Chart
    anchors: Floats
    reach: tuple[tuple[float, float], ...]
    notes: tuple[str, ...]

    def line(self, free: int, position: float) -> Line:
        """An empty line along the axis `free`, with the other axis held."""
        return Line(self.chart, free, position, self.reach[free])

    def search(self, values: Sequence[float]) -> Floats:
        """In the chart's coordinates, what a search finds where the axes take these values."""
        return self.chart.coordinates(searched(self.chart.model, self.chart.axes, values))

    def base_line(self, free: int) -> Line:
        """The line through the anchors, with its branches traced."""
        line = self.line(free, self.chart.plane(self.anchors)[0, 1 - free])
        line.add(self.anchors)
        return line


def find_start(
    model: Model, axes: Sequence[Axis], everything: bool, stride: float = STRIDE
) -> Start:
    points, notes = _anchors(model, axes, everything)
    places = [len(model.states) + list(model.parameters).index(a.parameter) for a in axes]
    knees, logarithmic = first_knees(model, points), one_sided(model, points, places)

    def start_with(knees: Floats, logarithmic: Bools, stride: float) -> Start:
        chart = Chart(model, axes, knees, logarithmic, stride)
        anchors = chart.coordinates(points)
        reach = (reach_of(axis, chart.plane(anchors)[0, k]) for k, axis in enumerate(axes))
        return Start(chart, anchors, tuple(reach), notes)

    pilot = start_with(knees, logarithmic, STRIDE)
    seen = [points]
    for free in range(len(axes)):
        line = pilot.base_line(free)
        if any(End.TOO_LONG in track.stops for track in line.branches):
            raise InputError(
                f"The branch of equilibria winds on without end as {axes[free].parameter} varies, "
                "as it does when a state is an angle. "
                f"{_angle_remedy(model)}",
                ("domain",),
            )
        samples = crossings(pilot.chart, line.branches, free, _PILOT_SAMPLES)[1]
        seen.append(pilot.chart.points(samples))
    states = np.concatenate(seen)[:, : pilot.chart.n]
    settled = settled_knees(knees, states)
    if everything and (unsized := settled == knees).any():
        settled[unsized] = settled_knees(knees, _states_across(model, axes))[unsized]
    return start_with(settled, logarithmic | dwindles(states), stride)


def _states_across(model: Model, axes: Sequence[Axis]) -> Floats:
    """Equilibria near the window's corners, to size the states that are zero on the first sheet."""
    places = product(*(scale_of(axis).value(np.array(_NEAR_EDGES)) for axis in axes))
    found = np.concatenate([searched(model, axes, values) for values in places])
    return found[:, : len(model.states)]


def searched(model: Model, axes: Sequence[Axis], values: Sequence[float]) -> Floats:
    """The regular equilibria that a search finds where the axes take these values."""
    moved = moved_to(model, axes, values)
    points = search.everywhere(moved, _STARTS_ON_THE_WAY)[: search.MOST_EQUILIBRIA]
    return points[[is_regular(moved, point) for point in points]]


def moved_to(model: Model, axes: Sequence[Axis], values: Sequence[float]) -> Model:
    changes = {axis.parameter: float(value) for axis, value in zip(axes, values, strict=True)}
    return moved_model(model, changes)


def _angle_remedy(model: Model) -> str:
    names = likely_angles(translation_of(model).program, model.parameters)
    if names:
        return f"Add the line angles = {as_toml(names)}, or bound it by the domain."
    return 'Bound it, as in domain = ["-pi < x < pi"].'


def _anchors(
    model: Model, axes: Sequence[Axis], everything: bool
) -> tuple[Floats, tuple[str, ...]]:
    """Regular equilibria at the base parameters, or failing that as near to them as possible."""
    base = search.guessed(model)
    guess = base[0, : len(model.states)] if len(base) else None
    lines: list[str] = []
    for attempt, values in enumerate(starting_places(model, axes)):
        moved = moved_to(model, axes, values)
        if everything:
            points = search.everywhere(moved, _STARTS_AT_BASE)[: search.MOST_EQUILIBRIA]
        elif len(base) and moved.parameters == model.parameters:
            points = base
        else:
            points = search.guessed(moved, guess, 0)
        regular = np.array([is_regular(moved, point) for point in points], bool)
        line = line_of_equilibria(moved, points[~regular][0]) if not regular.all() else ""
        if regular.any():
            notes = [f"Some equilibria are not followed. {line}"] if line else []
            if attempt and not len(base):
                place = ", ".join(
                    f"{a.parameter} = {v:.6g}" for a, v in zip(axes, values, strict=True)
                )
                notes.append(f"The diagram starts from the equilibrium found at {place}.")
            elif far := far_from_guess(model, points if everything else base):
                notes.append(far)
            return points[regular], tuple(notes)
        lines += [line] if line else []
        if len(lines) > 2:
            break
    if lines:
        raise InputError(lines[0], ("equations",))
    raise not_found(model, "at the base parameters or across the window")


def starting_places(model: Model, axes: Sequence[Axis]) -> Iterator[list[float]]:
    """The base values, places just beside them, and then a lattice across the window."""
    values = [_on_axis(axis, model.parameters[axis.parameter]) for axis in axes]
    yield values
    base = np.array(
        [scale_of(axis).fraction(value) for axis, value in zip(axes, values, strict=True)]
    )
    inwards = np.where(base < 0.5, 1.0, -1.0) * _BESIDE[: len(axes)]
    marks = np.linspace(0.017, 0.979, 23 if len(axes) == 1 else 6)
    lattice = np.array(list(product(marks, repeat=len(axes))))
    lattice = lattice[np.argsort(np.linalg.norm(lattice - base, axis=1), kind="stable")]
    beside = [base + inwards] + [base - inwards] * bool(
        np.all((base > _INNER) & (base < 1 - _INNER))
    )
    for fractions in [*beside, *lattice]:
        yield [float(scale_of(axis).value(f)) for axis, f in zip(axes, fractions, strict=True)]


def _on_axis(axis: Axis, value: float) -> float:
    """The value, or the window's nearer end if the axis, extended, has no place for it."""
    if math.isinf(value) or (axis.log and value <= 0):
        return axis.range[value > 0]
    return value


def is_too_wide(model: Model, axis: Axis) -> bool:
    """Whether a linear axis leaves the parameter's own value unresolved beside zero."""
    low, high = axis.range
    base = model.parameters[axis.parameter]
    return not axis.log and low <= base <= high and 0 < abs(base) < _UNRESOLVED * (high - low)


def reach_of(axis: Axis, anchor: float = 0.5) -> tuple[float, float]:
    """How far beyond the window a branch is followed to see if it comes back: never through 0."""
    low, high = axis.range
    if axis.log:
        ends = (low / _LOG_REACH, high * _LOG_REACH)
    else:
        room = _REACH * max(high - low, abs(low), abs(high))
        ends = (
            low / _TOWARDS_ZERO if low >= 0 else low - room,
            high / _TOWARDS_ZERO if high <= 0 else high + room,
        )
    return min(scale_of(axis).fraction(ends[0]), anchor), max(
        scale_of(axis).fraction(ends[1]), anchor
    )
