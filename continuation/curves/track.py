"""A traced curve, which can be evaluated exactly anywhere along it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Bools, Floats, Ints
from . import hermite
from .chart import WINDOW, Chart
from .hermite import SHORT_STEP, Path
from .stepper import Box, Stop
from .systems import System

#: Two solutions nearer than this are one. It is well above the corrector's noise.
SAME_POINT = 1e-6


@dataclass(frozen=True, eq=False)
class Track:
    chart: Chart
    system: System
    path: Path
    stops: tuple[Stop, Stop]

    @classmethod
    def through(
        cls, chart: Chart, system: System, start: Floats, normal: Floats, box: Box = WINDOW
    ) -> "Track | None":
        """Follow a curve both ways from near `start`. None if it is singular there."""
        (start,), (tangent,), (done,) = chart.correct(system, start, normal)
        if not done:
            return None
        ahead, last = chart.trace(system, start, tangent, box)
        if last is Stop.CLOSED:
            return cls(chart, system, ahead, (last, last))
        behind, first = chart.trace(system, start, -tangent, box)
        path = Path(
            np.concatenate([behind.points[:0:-1], ahead.points]),
            np.concatenate([-behind.tangents[:0:-1], ahead.tangents]),
            np.concatenate([-behind.positions[:0:-1], ahead.positions]) + behind.positions[-1],
        )
        return cls(chart, system, path, (first, last)) if len(path.points) > 1 else None

    @property
    def length(self) -> float:
        return float(self.path.positions[-1])

    @property
    def closed(self) -> bool:
        return self.stops[0] is Stop.CLOSED

    def at(self, positions: Floats) -> tuple[Floats, Floats]:
        """Points and tangents. Where the system is singular, the interpolant stands in."""
        nearest = np.searchsorted(self.path.positions[:-1], positions)
        points, tangents = self.path.points[nearest], self.path.tangents[nearest]
        between = np.flatnonzero(self.path.positions[nearest] != positions)
        points[between], tangents[between], long = self._interpolate(positions[between])
        loose = between[long]
        points[loose], tangents[loose], _ = self.chart.correct(
            self.system, points[loose], tangents[loose]
        )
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

    def nearest(self, points: Floats) -> tuple[Floats, Floats]:
        """For each point, the nearest position on the interpolant and its distance."""
        positions, distances = np.empty((2, len(points)))
        hermite.nearest(self.path, np.ascontiguousarray(points), positions, distances)
        return positions, distances

    def contains(self, points: Floats) -> Bools:
        """Which of these solutions lie on this curve, and not on one that passes close by."""
        positions, distances = self.nearest(points)
        on = distances < SAME_POINT
        near = ~on & (distances < 1e-3)
        if near.any():
            gaps = np.linalg.norm(self.at(positions[near])[0] - points[near], axis=1)
            on[near] = gaps < SAME_POINT + 0.1 * distances[near]
        return on

    def locate(self, test: Callable[[Floats, Floats], Floats], start: float, stop: float) -> float:
        """Where ``test(points, tangents)`` changes sign between two positions.

        The Illinois variant of false position, on points that Newton's method keeps on the curve.
        """
        a, b = start, stop
        at_a, at_b = test(*self.at(np.array([a, b])))
        for _ in range(60):
            if abs(b - a) < 1e-13 or not at_a * at_b < 0:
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
