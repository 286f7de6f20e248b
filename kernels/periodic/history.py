"""The past of a forced system with delays, as finitely many states of its return map.

Each state that is delayed is a continuous piecewise polynomial, given by its values at Lobatto
points. The mesh is the same all over a window, so the map is smooth in the parameters. A delay
that is longer than the map's own step needs no further states: it makes the map a delayed one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Floats, Ints
from ..compiler.shared import Shared
from .phased import Copy

#: An element has the first degree however short it is, and is divided above the second.
_LEAST_DEGREE, _MOST_DEGREE = 4, 32
#: Edges that are nearer than this, in periods, are one.
_SAME_EDGE = 1e-6


@dataclass(frozen=True, eq=False)
class History(Shared):
    """The map's states are the system's own, and then all but the last node for each `kept` one."""

    kept: Ints
    rows: Ints  # for each copy, the place of its state in `kept`
    delays: Ints  # for each copy, the number of its delay
    nodes: Floats  # rising to 0
    firsts: Ints  # each element's first node, and then the last one's last
    weights: Floats  # for each element, those of barycentric interpolation

    @property
    def length(self) -> int:
        return len(self.nodes) - 1


def new_history(
    copies: Sequence[Copy], span: float, breaks: Sequence[float], density: float
) -> History:
    """Over `span` periods, with edges at the phases `breaks`, and so many nodes to a period."""
    kept = sorted({copy.state for copy in copies})
    inner = np.add.outer(np.arange(-math.ceil(span), 0), [0.0, *breaks]).ravel()
    edges = [-span]
    for edge in sorted(inner[inner < -_SAME_EDGE]):
        edges += [edge] * bool(edge > edges[-1] + _SAME_EDGE)
    nodes, firsts, weights = [-span * bool(copies)], [0], []
    for low, high in pairwise([*edges, 0.0] if copies else []):
        parts = math.ceil(density * (high - low) / (_MOST_DEGREE - _LEAST_DEGREE))
        degree = _LEAST_DEGREE + math.ceil(density * (high - low) / parts)
        shares, barycentric = _lobatto(degree)
        for start, stop in pairwise(np.linspace(low, high, parts + 1)):
            nodes += [*(start + (stop - start) * shares[1:-1]), stop]
            firsts.append(len(nodes) - 1)
            weights.append(np.pad(barycentric, (0, _MOST_DEGREE - degree)))
    return History(
        np.array(kept, np.int64),
        np.array([kept.index(copy.state) for copy in copies], np.int64),
        np.array([copy.delay for copy in copies], np.int64),
        np.array(nodes, float),
        np.array(firsts, np.int64),
        np.reshape(weights, (-1, _MOST_DEGREE + 1)),
    )


@cache
def _lobatto(degree: int) -> tuple[Floats, Floats]:
    polynomial = legendre.Legendre.basis(degree)
    points = np.r_[-1.0, polynomial.deriv().roots().real, 1.0]
    return (points + 1) / 2, 1 / polynomial(points)
