"""A traced curve, which can be evaluated exactly anywhere along it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Bools, Floats, Ints
from ..base.ends import End
from . import hermite
from .arclength import Box
from .chart import WINDOW, Chart
from .corrector import lie_on, solve_at
from .hermite import SHORT_STEP, Path
from .systems import System

#: A root is located to the rounding of a position, which takes a third of these iterations.
_ITERATIONS, _LOCATED = 60, 1e-13


@dataclass(frozen=True, eq=False)
class Track:
    chart: Chart
    system: System
    path: Path
    stops: tuple[End, End]

    @classmethod
    def through(
        cls, chart: Chart, system: System, start: Floats, normal: Floats, box: Box = WINDOW
    ) -> "Track | None":
        """Follow a curve both ways from near `start`. None if it is singular there."""
        path, stops = chart.trace_through(system, start, normal, box)
        return cls(chart, system, path, stops) if len(path.points) > 1 else None

    @property
    def length(self) -> float:
        return float(self.path.positions[-1])

    @property
    def closed(self) -> bool:
        return self.stops[0] is End.CLOSED

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        """Points and tangents. Where the system is singular, the interpolant stands in."""
        points, tangents = np.empty((2, len(positions), self.chart.size))
        positions = np.ascontiguousarray(positions, float)
        solve_at(self.chart.scratch.work, self.system, self.path, positions, points, tangents)
        return points, tangents

    def crossings(self, axis: int, values: Floats) -> tuple[Ints, Floats, Bools]:
        """Where an axis takes the sorted `values`: which value, the point, and if it is exact."""
        j = self.chart.n + axis
        which, positions = np.empty(0, np.int64), np.empty(0)
        found = len(values)
        while found > len(which):
            which, positions = np.empty(found, np.int64), np.empty(found)
            found = hermite.crossings(self.path, j, values, which, positions)
        points, _, loose = self._interpolate(positions[:found])
        points[:, j] = values[which[:found]]
        exact = ~loose
        points[loose], _, exact[loose] = self.chart.correct(
            self.system, points[loose], self.chart.unit(axis)
        )
        return which[:found], points, exact

    def distance(self, u: Floats) -> float:
        """From a point to the interpolant."""
        return hermite.nearest(self.path, u)[1]

    def position_of(self, u: Floats) -> float:
        """That of the interpolant's nearest point."""
        return hermite.nearest(self.path, u)[0]

    def contains(self, points: Floats) -> Bools:
        """Which of these solutions lie on this curve, and not on one that passes close by."""
        on = np.empty(len(points), bool)
        lie_on(self.chart.scratch.work, self.system, self.path, np.ascontiguousarray(points), on)
        return on

    def locate(self, test: Callable[[Floats, Floats], Floats], start: float, stop: float) -> float:
        """Where ``test(points, tangents)`` changes sign between two positions.

        The Illinois variant of false position, on points that Newton's method keeps on the curve.
        """
        a, b = start, stop
        at_a, at_b = test(*self.at(np.array([a, b])))
        for _ in range(_ITERATIONS):
            if abs(b - a) < _LOCATED or not at_a * at_b < 0:
                break
            c = b - at_b * (b - a) / (at_b - at_a)
            (at_c,) = test(*self.at(np.array([c])))
            a, at_a = (b, at_b) if at_c * at_b < 0 else (a, at_a / 2)
            b, at_b = c, at_c
        return a if at_a == 0 else b

    def subdivided(self, pieces: Floats) -> Floats:
        """The positions that cut each step into at least so many equal pieces."""
        marks = np.concatenate([[0], np.cumsum(np.maximum(np.ceil(pieces), 1))])
        return np.interp(np.arange(marks[-1] + 1), marks, self.path.positions)

    def _interpolate(self, positions: Floats) -> tuple[Floats, Floats, Bools]:
        """Points, tangents, and which of them lie on steps long enough to need correcting."""
        points, tangents = np.empty((2, len(positions), self.chart.size))
        lengths = np.empty(len(positions))
        hermite.interpolate_all(self.path, positions, points, tangents, lengths)
        return points, tangents, lengths > SHORT_STEP
