"""A web of straight lines across the window, each surveyed for events.

Wherever a branch on one line crosses another line, it seeds a branch there. The web so comes to
hold the whole connected sheet of equilibria, round every fold. Any curve wider than a mesh of the
web crosses one of its lines, however thin the band that it bounds.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from ...kernels.arrays import Floats
from ..curves.track import Track
from ..equilibria.branch import examine_all
from ..equilibria.events import Findings, Located
from ..equilibria.line import Line
from ..equilibria.start import Start, searched
from ..linearised import Linearised

MESHES = 32
#: Where in its mesh each row and column lies, and how far inside the window's edges the outermost
#: do. Neither is round, since models are often degenerate at round values and on edges.
_OFFSETS, _INSETS = (0.4142, 0.6180), (1.13e-5, 1.71e-5)
#: Seeds outside the domain spread the sheet only this far: an angle's would never stop.
_WAVES_OUTSIDE = 3


class Web:
    """`lines[0]` are the rows, along which the first axis is free, and `lines[1]` the columns."""

    def __init__(self, start: Start, everything: bool) -> None:
        self.start, self.chart, self.everything = start, start.chart, everything
        self.lines: tuple[list[Line], list[Line]] = ([], [])
        self.findings: dict[Line, list[tuple[Track, Findings]]] = {}
        self._guides = [start.base_line(0), start.base_line(1)]

    def weave(self) -> list[Located]:
        """Lay the first lines. Across a map's delay, they lie at its whole values."""
        positions = []
        for free, axis in enumerate(self.chart.axes[::-1]):
            inner = (np.arange(MESHES) + _OFFSETS[free]) / MESHES
            spread = np.r_[_INSETS[free], inner, 1 - _INSETS[free]]
            positions.append(axis._nodes() if self.chart.discrete[1 - free] else spread)
        return self.extend(positions, search=self.everything)

    def extend(self, positions: Sequence[Iterable[float]], search: bool = False) -> list[Located]:
        """Add rows and columns at these positions. Returns the events that are new."""
        fresh = [[self.start.line(free, float(at)) for at in positions[free]] for free in (0, 1)]
        for free in (0, 1):
            self._seed([self._guides[1 - free], *self.lines[1 - free]], fresh[free], True)
        for free in (0, 1):
            self.lines[free].extend(fresh[free])
            self.lines[free].sort(key=lambda line: line.position)
        if search:
            self._search()

        events: list[Located] = []
        for wave in range(100):
            grown = [[self._examine(line, events) for line in lines] for lines in self.lines]
            if not any(part.tracks for parts in grown for part in parts):
                break
            for free in (0, 1):
                self._seed(grown[1 - free], self.lines[free], wave < _WAVES_OUTSIDE)
        return events

    def seeds(self, lines: Iterable[Line], positions: Floats) -> list[Floats]:
        """For each of the sorted positions, the equilibria at which `lines` cross it."""
        found = [(np.empty(0, np.int64), np.empty((0, self.chart.size)))]
        for line in lines:
            which, points, exact = line.crossings(positions)
            found.append((which[exact], points[exact]))
        which, points = (np.concatenate(part) for part in zip(*found, strict=True))
        # From the middle outwards: the edges are the likeliest to be degenerate.
        order = np.lexsort((abs(self.chart.plane(points) - 0.5).sum(axis=1), which))
        return np.split(points[order], np.searchsorted(which[order], np.arange(1, len(positions))))

    def _seed(self, sources: list[Line], targets: list[Line], outside_too: bool) -> None:
        targets = sorted(targets, key=lambda line: line.position)
        positions = np.array([line.position for line in targets])
        for line, seeds in zip(targets, self.seeds(sources, positions), strict=False):
            if not outside_too:
                seeds = seeds[Linearised(self.chart.model, self.chart.points(seeds)).inside]
            if len(seeds):
                line.add(seeds)

    def _examine(self, line: Line, events: list[Located]) -> Line:
        """Survey the tracks that are new on a line. Returns a line that holds only those."""
        known = self.findings.setdefault(line, [])
        if self.chart.discrete[line.free]:
            new = [(track, Findings([], [])) for track in line.tracks[len(known) :]]
        else:
            new = examine_all(line, self.everything, len(known))
        known += new
        events += [event for _, findings in new for event in findings.events]
        part = self.start.line(line.free, line.position)
        part.tracks = [track for track, _ in new]
        return part

    def _search(self) -> None:
        """Look for further sheets at some of the places where lines cross."""
        chart, (x, y) = self.chart, self.chart.axes
        rows, columns = ([lines[k] for k in _spread(len(lines))] for lines in self.lines)
        for row in rows:
            for column in columns:
                values = [x._value(column.position), y._value(row.position)]
                row.add(chart.coordinates(searched(chart.model, chart.axes, values)))


def _spread(count: int) -> list[int]:
    return sorted({round(share * (count - 1)) for share in (0.03, 0.27, 0.5, 0.73, 0.97)})
