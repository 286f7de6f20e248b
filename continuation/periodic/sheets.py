"""The orbits of one period k, as fixed points of the k-th return map.

An orbit is k such points, one for each phase at which it can start. A line holds each orbit once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...kernels.arrays import Complexes, Floats
from ...kernels.model import translation_of
from ...kernels.periodic.forced import ForcedSystem
from ...kernels.periodic.maps import Points
from ...kernels.periodic.returns import ReturnMap, System
from ...kernels.periodic.shorter import SAME_STATE, shorter_periods
from ..axis import Axis
from ..base.ends import End
from ..base.linearised import Linearised
from ..curves.chart import STRIDE, Chart
from ..curves.hermite import SHORT_STEP, Path
from ..curves.systems import Equations
from ..curves.systems import System as Defining
from ..curves.track import Track
from ..equilibria.line import Line
from ..equilibria.start import Start
from ..spectrum.leading import Spectrum
from .request import places_in
from .resolution import Sample
from .start import amplitude_knees, chart_of, knees_of, reach_of
from .systems import ROUNDING, stays_positive

#: How far from a doubling or a fold an orbit is picked up: the first that Newton's method takes.
_SIDESTEPS = (4e-3, 1e-3, 2e-4, 5e-5, 2e-2)
#: A move this short is linear.
_NUDGE = 1e-7
#: An end is at a shorter period if the orbit repeats to within this many times the map's own limit.
#: A curve in the plane turns singular sooner.
_AT_LIMIT, _CURVE_AT_LIMIT = 30.0, 500.0
#: A branch that is lost with a multiplier above this is too unstable to matter: it is `UNRESOLVED`.
WILD = 50.0
#: A tongue whose orbits have a multiplier this near to 1 is about as thin as a cut between regions.
_NEUTRAL = 1e-5
#: Only a very short step can turn back, so the two halves are this near where one does.
_LEAP = 10 * SHORT_STEP
#: A closed branch has come round to another point of its first orbit only after this length.
_LEAST_LOOP = 1e-3


@dataclass(frozen=True)
class Sheet(Start):
    iterate: ReturnMap
    #: For each of the system's states, the size below which its differences count as absolute.
    knees: Floats

    @property
    def periods(self) -> int:
        return self.iterate.periods

    @cached_property
    def whole_map(self) -> ReturnMap:
        """The same return map, defined at the orbits of a shorter period too."""
        return self.iterate.system.return_map(self.periods)

    def line(self, free: int, position: float) -> "OrbitLine":
        return OrbitLine(self, free, position)

    def search(self, values: Sequence[float]) -> Floats:
        """Orbits are searched for by simulation instead."""
        return np.empty((0, self.chart.size))

    def coordinates(self, sample: Sample) -> Floats:
        """One row. The sample may have a shorter period, or nearly have a half of its own."""
        point = self.iterate.point_on(sample.orbit, 0.0, sample.parameters)
        return self.chart.coordinates(point[None])

    def copies(self, u: Floats) -> Floats:
        """The other points of an orbit."""
        sample, n = sample_at(self.chart, u, self.whole_map), self.chart.n
        rows = np.tile(u, (self.periods - 1 if sample else 0, 1))
        if sample and len(rows):
            shifts = range(1, self.periods)
            points = [self.iterate.point_on(sample.orbit, k, sample.parameters) for k in shifts]
            rows[:, :n] = self.chart.coordinates(np.array(points))[:, :n]
        return rows

    def beside(self, u: Floats, free: int) -> Floats:
        """An orbit on a line, next to a fold or to a doubling of half the period; or none."""
        chart, start = self.chart, np.r_[u[:-1], 0.0]
        # The critical mode may be a thousand times larger at one phase than at another.
        moved = start + _NUDGE * self._critical_mode(start)
        here, there = (np.vstack([each, self.copies(each)]) for each in (start, moved))
        if here.shape == there.shape:
            start = here[np.linalg.norm(there - here, axis=1).argmax()]
        across = self._critical_mode(start)
        system = Defining(Equations.EQUILIBRIUM.value, chart.n + 1 - free)
        for distance in _SIDESTEPS:
            found, _, (done,) = chart.correct(system, start + distance * across, across)
            # A line starts from it with the parameter held, which is singular too near the start.
            if done and chart.correct(system, found, chart.unit(free))[2][0]:
                return found
        return np.empty((0, chart.size))

    def _critical_mode(self, u: Floats) -> Floats:
        chart, sizes = self.chart, self.chart.sizes(u[None])[0]
        jacobian = Linearised(self.whole_map.model, chart.points(u[None])).jacobian[0]
        mode = np.zeros(chart.size)
        mode[: chart.n] = np.linalg.svd(np.nan_to_num(jacobian * sizes / sizes[:, None]))[2][-1]
        return mode

    def gaps(self, u: Floats) -> dict[int, float]:
        """For each shorter period, how far an orbit is from having it."""
        if (sample := sample_at(self.chart, u, self.whole_map)) is None:
            return {}
        phases = sample.orbit.mesh
        here = sample.orbit.at(phases)
        sizes = abs(here) + self.knees + 1e-300
        return {
            k: float((abs(sample.orbit.at(phases + k) - here) / sizes).max())
            for k in shorter_periods(self.periods).tolist()
        }

    def with_named_ends(self, track: Track) -> Track:
        """The return map ends where an orbit's period turns shorter, or it grows too unstable."""
        track = self._one_half(track)
        stops = list(track.stops)
        limit = _AT_LIMIT if track.system.equations == Equations.EQUILIBRIUM else _CURVE_AT_LIMIT
        for end in (0, -1):
            if stops[end] in (End.UNDEFINED, End.STALLED, End.ROUNDING, End.TOO_LONG):
                if np.any(abs(self._multipliers(track.path.points[end])) > WILD):
                    stops[end] = End.UNRESOLVED
                for k, gap in self.gaps(track.path.points[end]).items():
                    if gap < limit * SAME_STATE:
                        stops[end] = End.PERIOD_DOUBLING if 2 * k == self.periods else End.RESONANCE
        return replace(track, stops=(stops[0], stops[1]))

    def is_neutral(self, u: Floats) -> bool:
        """Whether a multiplier is as good as 1, as all across a tongue too thin to resolve."""
        return bool(np.any(abs(self._multipliers(u) - 1) < _NEUTRAL))

    def _multipliers(self, u: Floats) -> Complexes:
        linear = Linearised(self.whole_map.model, self.chart.points(u[None]))
        return Spectrum(self.whole_map.code, linear.tables[0]).leading_roots()

    def _one_half(self, track: Track) -> Track:
        """A step can leap over that end, and go back along the same orbits, half a turn on."""
        points, tangents, positions = track.path
        headings, half = self.chart.plane(tangents), self.periods // 2
        turns = np.flatnonzero(np.sum(headings[:-1] * headings[1:], axis=1) < 0)
        leaps = [
            int(k) + 1
            for k in (turns if self.periods % 2 == 0 else ())
            if len(copies := self.copies(points[k]))
            and np.linalg.norm(copies[half - 1] - points[k]) < _LEAP
        ]
        if not leaps:
            return track
        parts = pairwise([0, *leaps, len(points)])
        first, stop = max(parts, key=lambda each: positions[each[1] - 1] - positions[each[0]])
        if stop - first < 2:
            return track
        stops = (
            End.PERIOD_DOUBLING if first else track.stops[0],
            End.PERIOD_DOUBLING if stop < len(points) else track.stops[1],
        )
        path = Path(
            points[first:stop], tangents[first:stop], positions[first:stop] - positions[first]
        )
        return replace(track, path=path, stops=stops)


class Sheets:
    """One for each period, in coordinates that suit the `samples` of period 1."""

    def __init__(self, system: System, axes: Sequence[Axis], samples: Sequence[Sample]) -> None:
        self.system, self.axes, self._made = system, axes, dict[int, Sheet]()
        self.first = samples
        #: The doubled solutions of linear equations fill a line at the doubling itself.
        self.is_linear = isinstance(system, ForcedSystem) and system.phased.is_affine
        states = np.concatenate([each.orbit.at(each.orbit.mesh) for each in samples])
        #: The longer an orbit's period, the nearer such a state may come to zero.
        self.positive = stays_positive(system, states, places_in(system.model, axes))
        self.positive &= states.max(axis=0) > ROUNDING * system.sizes
        self.knees = amplitude_knees(samples, system.sizes)
        self._scales = knees_of(samples, system.sizes)

    def __getitem__(self, periods: int) -> Sheet:
        if periods not in self._made:
            knees = self.knees * ~self.positive
            iterate = self.system.return_map(periods, knees)
            scales = self._scales if periods == 1 else (self.knees, self.positive)
            chart = chart_of(iterate, self.axes, *scales, STRIDE)
            reach = tuple(map(reach_of, self.axes))
            self._made[periods] = Sheet(chart, np.empty(0), reach, (), iterate, knees)
        return self._made[periods]


class OrbitLine(Line):
    def __init__(self, sheet: Sheet, free: int, position: float) -> None:
        super().__init__(sheet.chart, free, position, sheet.reach[free])
        self.sheet = sheet

    def add(self, seeds: Floats, look_beyond: bool = True) -> list[Track]:
        """In a plane no line looks beyond the window: other lines meet what would come back."""
        first, look_beyond = len(self.branches), look_beyond and len(self.chart.axes) == 1
        for seed in seeds.copy():
            seed[self.system.which] = self.position
            if not self.holds(seed):
                known, incomplete = len(self.branches), self.incomplete
                super().add(seed[None], look_beyond)
                self.incomplete = incomplete or (
                    self.incomplete and not self.sheet.is_neutral(seed)
                )
                for tracks in (self.branches, self.traced):
                    tracks[known:] = [self._one_turn(each) for each in tracks[known:]]
        return self.branches[first:]

    def holds(self, u: Floats) -> bool:
        return not len(self._unknown(u[None]))

    def _unknown(self, seeds: Floats) -> Floats:
        seeds, fresh = super()._unknown(seeds), []
        for seed in seeds:
            copies = self.sheet.copies(seed) if self.traced else seeds[:0]
            fresh.append(len(super()._unknown(copies)) == len(copies))
        return seeds[np.array(fresh, bool)]

    def _one_turn(self, track: Track) -> Track:
        """Across a tongue, a branch runs through every point of each orbit before it closes."""
        if not (track := self.sheet.with_named_ends(track)).closed:
            return track
        copies = self.sheet.copies(track.path.points[0])
        positions = [track.position_of(u) for u in copies[track.contains(copies)]]
        turn = min((each for each in positions if each > _LEAST_LOOP), default=track.length)
        kept = track.path.positions < turn
        last = (*track.at(np.array([turn])), [turn])
        parts = (
            np.concatenate([old[kept], new]) for old, new in zip(track.path, last, strict=True)
        )
        return replace(track, path=Path(*parts))


def sample_at(chart: Chart, u: Floats, iterate: ReturnMap | None = None) -> Sample | None:
    """The solution at a point of a chart, which may be that of a map's own fixed points."""
    (point,), own = chart.points(u[None]), iterate or translation_of(chart.model)
    orbit = own.orbit(point) if isinstance(own, ReturnMap) else Points(point[None, : chart.n])
    return Sample(orbit, point[chart.n :]) if orbit else None
