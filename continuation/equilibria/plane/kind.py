"""Equilibria as the plane sees them. Seeds are rows of a chart's coordinates."""

from collections.abc import Sequence

import numpy as np

from ....kernels.arrays import Floats, Ints
from ...base.linearised import Linearised
from ...curves.track import Track
from ...plane.kind import DENSE_LINES, Extender, Labeller, Window
from ...records import UNDECIDED
from ..branch import examine_all
from ..findings import Findings, Located
from ..line import Line, crossings
from ..nodes import nodes_of
from ..start import Start
from .curves import Continued, Polyline
from .stitching import stitch

#: Seeds outside the domain spread the sheet for so many generations: an angle's would never stop.
_GENERATIONS_OUTSIDE = 3
#: Further sheets are searched for where the lines at these shares of each axis cross.
_SEARCHED = (0.03, 0.27, 0.5, 0.73, 0.97)
#: Where in its mesh each of the dense lines lies: not on a round value, nor on a first line.
_DENSE_OFFSET = 0.2929
#: Counts that rounding flips to and fro make a line many times dearer, and more lines only meet
#: more of them. With over so many to a line, none are added. A regular model has under ten, and
#: one whose branches run along a line of equilibria about fifty.
_MOST_FLICKERS = 100


class Equilibria:
    """The sheet through the start or, if `everything`, all that can be found."""

    stage, meshes = "Surveying lines", 32

    def __init__(self, start: Start, everything: bool) -> None:
        self.start, self.chart, self.everything = start, start.chart, everything
        self.window = Window(self.chart.axes, self.chart.discrete)
        self.findings: dict[Line, list[tuple[Track, Findings]]] = {}
        self._continued, self._dense = Continued(self.chart), False

    @property
    def labels_all(self) -> bool:
        return True

    @property
    def lacks_lines(self) -> bool:
        """Whether the dense lines were needed, and not laid for the noise."""
        return bool(self._continued.loose) and not self._dense

    def line(self, free: int, position: float) -> Line:
        self.findings[line := self.start.line(free, position)] = []
        return line

    def first_branches(self, free: int) -> list[Track]:
        return self.start.base_line(free).branches

    def search(self, rows: Sequence[Line], columns: Sequence[Line]) -> None:
        for row in _spread(rows) if self.everything else ():
            for column in _spread(columns):
                values = self.window.values(np.array([column.position, row.position]))
                row.add(self.start.search(values.tolist()))

    def crossings(self, branches: list[Track], free: int, positions: Floats) -> list[Floats]:
        which, points, exact = crossings(self.chart, branches, free, positions)
        which, points = which[exact], points[exact]
        # From the middle outwards: the edges are the likeliest to be degenerate.
        order = np.lexsort((abs(self.chart.plane(points) - 0.5).sum(axis=1), which))
        return np.split(points[order], np.searchsorted(which[order], np.arange(1, len(positions))))

    def add(self, line: Line, seeds: Floats, generation: int) -> None:
        if generation >= _GENERATIONS_OUTSIDE:
            seeds = seeds[Linearised(self.chart.model, self.chart.points(seeds)).inside]
        if len(seeds):
            line.add(seeds)

    def survey(self, line: Line, first: int) -> list[Located]:
        if self.chart.discrete[line.free]:
            new = [(track, Findings([], [])) for track in line.branches[first:]]
        else:
            new = examine_all(line, self.everything, first)
        self.findings[line] += new
        return [event for _, findings in new for event in findings.events]

    def curves(self, events: list[Located], extend: Extender) -> list[Polyline]:
        found = self._continued
        found.explain(events)
        if self.lacks_lines and not self.is_noisy():
            positions, self._dense = (np.arange(DENSE_LINES) + _DENSE_OFFSET) / DENSE_LINES, True
            found.explain(extend([positions, positions]))
        return [*found.curves, *(stitch(self.chart, found.loose) if found.loose else ())]

    def row(self, position: float, seeds: Floats) -> Line:
        """A row that is no part of the scan, with its branches traced."""
        line = self.start.line(0, position)
        line.add(seeds, look_beyond=False)
        return line

    def labeller(self, fractions: Floats) -> Labeller:
        nodes = nodes_of(self.chart, 0, fractions)

        def labels(position: float, seeds: Floats) -> Ints:
            line = self.row(position, seeds)
            found = line.labels(nodes)
            if line.incomplete and not found.size:
                return np.array([np.arange(len(fractions)), np.full(len(fractions), UNDECIDED)])
            return found

        return labels

    def is_noisy(self) -> bool:
        lines = self.findings.values()
        flickers = sum(each.flickers for line in lines for _, each in line)
        return flickers > _MOST_FLICKERS * len(lines)


def _spread(lines: Sequence[Line]) -> list[Line]:
    return [lines[k] for k in sorted({round(share * (len(lines) - 1)) for share in _SEARCHED})]
