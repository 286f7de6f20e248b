"""The orbits along one parameter: from each period doubling, and from simulations."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats
from ..axis import scale_of
from ..base.ends import End
from ..base.workers import Progress
from ..curves.track import Track
from ..equilibria.branch import examine_all
from ..equilibria.findings import Findings, Located
from ..equilibria.line import crossings
from ..records import Bifurcation, Sampled
from .findings import cleaned
from .probes import Outcome, Prober
from .sheets import OrbitLine, Sheets, sample_at

#: A probe's orbit is followed if its cascade starts from no longer period than this. The others
#: are the countless thin windows of chaos, and tongues on a torus.
LONGEST_CHASED = 16
#: Each value is probed from so many starts.
_STARTS = 8
#: Where nothing stable is known, a map is probed at so many times more values, since it is cheap.
_MORE_FOR_MAPS = 16
#: A family that moves less than this share of the axis has not left its doubling.
_STANDSTILL = 1e-10
#: At the usual effort, so many families are followed.
_MOST_FAMILIES = 120


def is_deepest(periods: int, doublings: int, most: int) -> bool:
    """Whether a cascade stops here. That of a window in chaos soon grows too thin to follow."""
    return doublings >= most or (periods > 2**doublings and periods >= LONGEST_CHASED)


@dataclass(frozen=True, eq=False)
class Walk:
    """A branch of orbits, and how many doublings lead to it."""

    line: OrbitLine
    track: Track
    findings: Findings
    doublings: int

    @property
    def periods(self) -> int:
        return self.line.sheet.periods

    def fractions(self, *positions: float) -> Floats:
        return self.track.at(np.array(positions))[0][:, self.track.chart.n]


class Survey:
    """Places are fractions of the axis. The walks of period 1 are the branch's own."""

    def __init__(
        self,
        sheets: Sheets,
        doublings: int,
        effort: float,
        report: Progress,
        longest: int = LONGEST_CHASED,
    ) -> None:
        self.sheets, self.doublings, self._report = sheets, doublings, report
        (self.axis,), self._most = sheets.axes, _MOST_FAMILIES * effort
        self._longest = longest
        self.prober, self.walks = Prober(sheets), list[Walk]()
        self._lines, self._trials = dict[int, OrbitLine](), dict[int, OrbitLine]()
        #: The doublings that are not followed: the last ones, and those at which that failed.
        self.last, self.failed = list[tuple[Walk, Located]](), list[tuple[Walk, Located]]()
        self.abandoned: list[float] = []
        self.outcomes: dict[float, list[Outcome]] = defaultdict(list)
        #: By their places, the periods of the stable solutions that were found and not followed:
        #: past the last doubling, too long, of period 1, or lost.
        self.cascade, self.windows, self.others, self.lost = (dict[float, int]() for _ in range(4))
        self._follow(1, np.concatenate([sheets[1].coordinates(each) for each in sheets.first]), 0)

    @staticmethod
    def even_places(count: int) -> Floats:
        return (np.arange(count) + 0.5) / count

    def probe(self, count: int, wanted: Sequence[float]) -> None:
        """At `count` even places, at the `wanted` ones, and where nothing stable is known."""
        if self.sheets.is_linear:
            return
        for place in wanted:
            self.probe_at(place, is_wanted=True)
        for k, place in enumerate(self.even_places(count)):
            self._report("Probing for orbits", k, count)
            self.probe_at(place)
        gaps, more = (
            self._gaps(),
            count * (_MORE_FOR_MAPS if self.sheets.system.model.is_map else 1),
        )
        ends = np.r_[0, np.cumsum(np.diff(gaps).ravel())]
        for k, along in enumerate((np.arange(more if len(gaps) else 0) + 0.382) / more * ends[-1]):
            self._report("Probing for orbits", k, more)
            gap = ends.searchsorted(along) - 1
            place = gaps[gap, 0] + along - ends[gap]
            if not any(low <= place <= high for low, high in self.stable_places()):
                self.probe_at(place, _STARTS // 2)

    def probe_at(self, place: float, count: int = _STARTS, is_wanted: bool = False) -> None:
        line = self._line(1)
        _, points, exact = crossings(line.chart, line.branches, 0, np.array([place]))
        centres = [
            *filter(None, (sample_at(line.chart, u) for u in points[exact]))
        ] or self.sheets.first
        values = {
            **line.chart.model.parameters,
            self.axis.parameter: scale_of(self.axis).value(place),
        }
        parameters = np.array(list(values.values()), float)
        for outcome in self.prober.outcomes(parameters, centres, count, len(self.outcomes)):
            self.take(place, outcome, is_wanted)

    def take(self, place: float, outcome: Outcome, is_wanted: bool) -> None:
        """Follow the orbit that a run has settled on, from the start of its cascade."""
        self.outcomes[place].append(outcome)
        if outcome.sample is None:
            return
        periods = outcome.periods
        seed = self.sheets[periods].coordinates(outcome.sample)
        if self._line(periods).holds(seed[0]):
            return
        if periods == 1:
            self.others[place] = 1
            return
        root, start, doublings = self._root(periods, seed)
        if root > self._longest and not is_wanted:
            self.windows[place] = periods
            return
        self._follow(root, start, 0)
        if doublings and is_deepest(periods // 2, doublings - 1, self.doublings):
            self.cascade[place] = periods
            return
        self._follow(periods, seed, doublings)
        if not self._line(periods).holds(seed[0]) and not self.abandoned:
            self.lost[place] = periods

    def stable_places(self) -> list[tuple[float, float]]:
        return [
            (min(ends := walk.fractions(start, stop)), max(ends))
            for walk in self.walks
            for start, stop, label in walk.findings.stretches
            if label == 0
        ]

    def found_at(self, place: float) -> Sampled:
        found = Sampled(0)
        for outcome in self.outcomes[place]:
            is_past = outcome.periods in (self.cascade.get(place), self.windows.get(place))
            found |= Sampled.IRREGULAR if is_past else outcome.kind
        return found

    def _line(self, periods: int) -> OrbitLine:
        return self._lines.setdefault(periods, self.sheets[periods].line(0, 0.0))

    def _follow(self, periods: int, seeds: Floats, doublings: int) -> None:
        line = self._line(periods)
        if len(self.walks) >= self._most and periods > 1:
            self.abandoned += [u[line.chart.n] for u in seeds if not line.holds(u)]
            return
        self._report(f"Following orbits of period {periods}", 0, 1)
        first = len(line.branches)
        line.add(seeds)
        walks = [
            Walk(line, track, cleaned(track, findings), doublings)
            for track, findings in examine_all(line, periods > 1, first)
        ]
        self.walks += walks
        for walk in walks if not self.sheets.is_linear else ():
            for event in (e for e in walk.findings.events if e.type is Bifurcation.FLIP):
                if is_deepest(periods, doublings, self.doublings):
                    self.last.append((walk, event))
                    continue
                sheet, sample = self.sheets[2 * periods], sample_at(line.chart, event.point)
                found = sheet.beside(sheet.coordinates(sample)[0], 0) if sample else seeds[:0]
                if len(found) and abs(event.jump) < 2:
                    self._follow(2 * periods, found, doublings + 1)
                if not (self._gets_anywhere(2 * periods, found) or self.abandoned):
                    self.failed.append((walk, event))

    def _gets_anywhere(self, periods: int, seeds: Floats) -> bool:
        """Whether a branch through the first seed was traced, and moves the parameter."""
        line = self._line(periods)
        copies = np.vstack([seeds, *(line.sheet.copies(u) for u in seeds)])
        tracks = (each for each in line.branches if each.contains(copies).any())
        return any(np.ptp(each.path.points[:, line.chart.n]) > _STANDSTILL for each in tracks)

    def _root(self, periods: int, seed: Floats) -> tuple[int, Floats, int]:
        """The period and an orbit from which this one is reached by doublings, and how many."""
        sheet = self.sheets[periods]
        if periods % 2 == 0:
            trial = self._trials.setdefault(periods, sheet.line(0, 0.0))
            trial.add(seed, look_beyond=False)
            copies = np.vstack([seed, sheet.copies(seed[0])])
            for track in (each for each in trial.branches if each.contains(copies).any()):
                for u, stop in zip(track.path.points[[0, -1]], track.stops, strict=True):
                    if stop is End.PERIOD_DOUBLING and (sample := sample_at(sheet.chart, u)):
                        half = self.sheets[periods // 2]
                        line = half.line(0, 0.0)
                        start = half.chart.correct(
                            line.system, half.coordinates(sample), half.chart.unit(0)
                        )[0]
                        root, start, doublings = self._root(periods // 2, start)
                        return root, start, doublings + 1
        return periods, seed, 0

    def _gaps(self) -> Floats:
        """Rows (low, high) for the parts of the axis where nothing stable is known."""
        gaps, reached = [], 0.0
        for low, high in [*sorted(self.stable_places()), (1.0, 1.0)]:
            gaps += [(reached, low)] * bool(low > reached + 1e-4)
            reached = max(reached, high)
        return np.reshape(gaps, (-1, 2))
