"""Responses as a kind of solution, with a short way for one that is constant.

Zero in Mathieu's equation is the same all over the window. Once the scan has found that, a row of
the grid need not be traced: each node takes one integration, which confirms the solution there and
gives its monodromy matrix.
"""

import numpy as np

from ...kernels.arrays import Floats
from ..base.ends import End
from ..curves.hermite import Path
from ..curves.track import Track
from ..equilibria.findings import Located
from ..equilibria.line import Line
from ..equilibria.plane.curves import Polyline
from ..equilibria.plane.kind import Equilibria
from ..plane.kind import Extender

#: Where along a further line its seed lies: not on a round value, where a model may be singular.
_OFF_CENTRE = 0.4871


class Responses(Equilibria):
    _is_constant = False

    def curves(self, events: list[Located], extend: Extender) -> list[Polyline]:
        found, states = super().curves(events, extend), self.start.anchors[0, : self.chart.n]
        self._is_constant = all(
            len(line.branches) == 1
            and line.branches[0].stops == (End.WINDOW, End.WINDOW)
            and (line.branches[0].path.points[:, : self.chart.n] == states).all()
            for line in self.findings
        )
        return found

    def crossings(self, branches: list[Track], free: int, positions: Floats) -> list[Floats]:
        if not self._is_constant:
            return super().crossings(branches, free, positions)
        seeds = np.tile(self.start.anchors[:1], (len(positions), 1))
        self.chart.plane(seeds)[:] = _OFF_CENTRE
        self.chart.plane(seeds)[:, free] = positions
        return list(seeds[:, None])

    def row(self, position: float, seeds: Floats) -> Line:
        if not self._is_constant:
            return super().row(position, seeds)
        line, ends = self.start.line(0, position), np.tile(seeds, (2, 1))
        self.chart.plane(ends)[:, 0] = 0.0, 1.0
        path = Path(ends, np.tile(self.chart.unit(0), (2, 1)), np.array([0.0, 1.0]))
        line.branches.append(Track(self.chart, line.system, path, (End.WINDOW, End.WINDOW)))
        return line
