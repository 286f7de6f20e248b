"""The cycles over two parameters form a surface. It is charted by the families along one axis.

In a chart one axis is `free`, and the other is `held`. A cycle's neighbours are then reached by
the arclength along its family, and by the held fraction. That is regular at a fold, and at a cusp.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Floats
from ...axis import scale_of
from ..bounds import bounds_of
from ..equations.field import Field
from ..orbit import Orbit, Problem
from ..profiles.mesh import FRACTION, Mesh


class Solution(NamedTuple):
    """A cycle in a chart. Its orbit's tangent is along the family."""

    orbit: Orbit
    free: int
    held: float

    @property
    def place(self) -> Floats:
        return in_plane(self.free, self.orbit.fraction, self.held)


def in_plane(free: int, along: float, across: float) -> Floats:
    return np.array([across, along] if free else [along, across])


class Surface:
    """It has work arrays of its own, so one thread uses it."""

    def __init__(self, fields: Sequence[Field], like: Problem) -> None:
        self._problems = [Problem(field, like.coordinates, like.controls) for field in fields]
        self._axes = [(field.axis.parameter, scale_of(field.axis)) for field in fields]
        #: The least and the greatest fraction of each axis.
        self.low, self.high = np.array([bounds_of(field) for field in fields]).T
        self.refine(like.field.nodes)

    def refine(self, nodes: int) -> None:
        """Give the rules of uniform kernels at least so many nodes."""
        while (old := self._problems[0]).field.nodes < nodes:
            fields = [problem.field.finer() for problem in self._problems]
            self._problems = [Problem(field, old.coordinates, old.controls) for field in fields]

    def at(self, free: int, held: float, mesh: Mesh, vector: Floats, tangent: Floats) -> Solution:
        """A guess, or a cycle that is known to lie there."""
        name, scale = self._axes[1 - free]
        problem = self._problems[free].moved(name, float(scale.value(held)))
        return Solution(Orbit(problem, mesh, vector, tangent), free, held)

    def swapped(self, solution: Solution, across: Floats) -> Solution:
        """The same cycle in the other chart. `across` is its derivative by the held fraction."""
        orbit, free, held = solution
        tangent = across[FRACTION] * orbit.tangent - orbit.fraction_rate * across
        vector = orbit.vector.copy()
        vector[FRACTION], tangent[FRACTION] = held, -orbit.fraction_rate
        return self.at(1 - free, orbit.fraction, orbit.mesh, vector, tangent / orbit.norm(tangent))
