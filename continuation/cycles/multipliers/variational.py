"""Carry solutions of a delay equation's variational equation forward, one interval at a time.

A solution has the values of each node in turn, from the oldest that a delay reads to the end of
the period. An interval's collocation equations give its new nodes from those before; a delay that
is shorter than the interval makes them implicit in its own nodes too.
"""

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Floats, Ints
from ....kernels.compiler.jit import entry, inner
from ....kernels.linalg.dense import assign, factor, solve
from ....kernels.linalg.vectors import long_dot, subtract_multiple
from ..equations.collocation import Equations
from ..profiles.basis import SLOPE, VALUE

#: How often in a period the velocity is projected out of a stretch of history.
_PROJECTIONS = 32


class Keep(Enum):
    """A solution's part along the orbit's velocity, or the rest."""

    VELOCITY = 0
    REST = 1


class Propagator(NamedTuple):
    """Each interval's factorised equations, and a solution for them to continue.

    The first `history` numbers of a solution lead up to time 0, and end with its own. `oldest`
    has the first interval that is yet to be read once each one is done.
    """

    equations: Equations
    factors: Floats
    pivots: Ints
    history: int
    oldest: Ints
    velocity: Floats
    solution: Floats

    @classmethod
    def of(cls, equations: Equations) -> "Propagator":
        (count, n, _), m = equations.rates.shape, len(equations.stencil.points)
        nodes = 1 - m * min(int(equations.sources.min()), 0)
        rates = equations.rates[:, :, :m].transpose(0, 2, 1).reshape(-1, n)  # from node 1 on
        velocity = rates[np.arange(-nodes, len(rates)) % len(rates)].ravel()
        factors, pivots = np.zeros((count, m * n, m * n)), np.zeros((count, m * n), np.int64)
        # A delay that depends on the states may read further back later on.
        read = np.minimum(equations.sources.min(axis=(1, 2)), np.arange(count))
        oldest = np.minimum.accumulate(np.r_[read, read + count][::-1])[::-1][1 : count + 1].copy()
        solution = np.zeros_like(velocity)
        propagator = cls(equations, factors, pivots, nodes * n, oldest, velocity, solution)
        _factorise(propagator)
        return propagator


@entry
def carry(propagator: Propagator, keep: Keep) -> float:
    """Continue the solution's history for a period, keeping one part of it all along the way.

    Returns the growth of the part along the velocity, if that is the one kept.
    """
    count, stride = len(propagator.factors), propagator.factors.shape[1]
    origin, growth = propagator.history - propagator.equations.rates.shape[1], 1.0
    for j in range(count):
        _advance(propagator, j)
        if (count - 1 - j) % (1 + count // _PROJECTIONS):
            continue
        start, stop = origin + propagator.oldest[j] * stride, propagator.history + (j + 1) * stride
        along, window = propagator.velocity[start:stop], propagator.solution[start:stop]
        share = long_dot(along, window) / long_dot(along, along)
        growth *= share
        if keep == Keep.VELOCITY:
            assign(window, along)
        else:
            subtract_multiple(share, along, window)
    return growth


@entry
def _factorise(propagator: Propagator) -> None:
    equations = propagator.equations
    pattern, own = equations.pattern, equations.stencil.shapes
    n, m = equations.rates.shape[1], len(equations.stencil.points)
    for j in range(len(propagator.factors)):
        matrix = propagator.factors[j]
        for point in range(m):
            for node in range(m):
                for i in range(n):
                    matrix[point * n + i, node * n + i] = own[SLOPE, node + 1, point]
            for e in range(len(pattern.row)):
                k, row = pattern.channel[e] - 1, point * n + pattern.row[e]
                if k >= 0 and equations.sources[j, point, k] < j:
                    continue
                for node in range(1, m + 1):
                    shape = (
                        own[VALUE, node, point] if k < 0 else equations.shapes[j, point, k, node]
                    )
                    column = (node - 1) * n + pattern.column[e]
                    matrix[row, column] -= equations.couplings[j, e, point] * shape
        if factor(matrix, propagator.pivots[j]) == 0:
            matrix[0, 0] = math.nan


@inner
def _advance(propagator: Propagator, j: int) -> None:
    """Compute the new nodes of interval j."""
    equations = propagator.equations
    pattern, own = equations.pattern, equations.stencil.shapes
    n, m, w = equations.rates.shape[1], len(equations.stencil.points), propagator.solution
    first = propagator.history + (j * m - 1) * n
    new = w[first + n : first + n + m * n]
    for point in range(m):
        for i in range(n):
            new[point * n + i] = -own[SLOPE, 0, point] * w[first + i]
        for e in range(len(pattern.row)):
            k, place = pattern.channel[e] - 1, first + pattern.column[e]
            if k < 0:
                seen = own[VALUE, 0, point] * w[place]
            else:
                back, seen = max(j - equations.sources[j, point, k], 0), 0.0
                for node in range(m + 1 if back else 1):
                    seen += equations.shapes[j, point, k, node] * w[place + (node - back * m) * n]
            new[point * n + pattern.row[e]] += equations.couplings[j, e, point] * seen
    solve(propagator.factors[j], propagator.pivots[j], new)
