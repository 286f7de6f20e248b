"""Carry solutions of an orbit's variational equation forward, one interval at a time.

A solution has a row for each node, from the oldest that a delay reads to the end of the period.
An interval's collocation equations give its new nodes from those before; a delay that is shorter
than the interval makes them implicit in its own nodes too.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.jit import entry, inner
from ..linear import dot, factor, solve
from .collocation import Equations

#: How often in a period the velocity is projected out of a stretch of history.
_PROJECTIONS = 32


class Steps(NamedTuple):
    """The first `history` rows of a solution lead up to time 0, which is the last of them."""

    equations: Equations
    factors: Floats
    pivots: Ints
    history: int
    velocity: Floats
    solution: Floats


def new_steps(equations: Equations) -> Steps:
    velocity = equations.rates  # at each node but the first
    (count, n), m = velocity.shape, len(equations.stencil.points)
    history = 1 - m * int(equations.intervals.min())
    extended = velocity[np.arange(-history, count) % count]
    factors, pivots = np.zeros((count // m, m * n, m * n)), np.zeros((count // m, m * n), np.int64)
    steps = Steps(equations, factors, pivots, history, extended, np.zeros_like(extended))
    _factorise(steps)
    return steps


def carry(steps: Steps, history: Floats, tracking: bool = False) -> tuple[Floats, float]:
    """A stretch of history one period later, less its part along the velocity.

    If `tracking`, it is the velocity itself: that part alone is kept, and its growth returned.
    """
    flat = steps.solution.reshape(-1)
    flat[: len(history)] = history
    growth = _carry(steps, flat, steps.velocity.reshape(-1), tracking)
    return flat[-len(history) :].copy(), growth


@entry
def _factorise(steps: Steps) -> None:
    equations, pattern = steps.equations, steps.equations.pattern
    n, m = steps.velocity.shape[1], len(equations.stencil.points)
    for j in range(len(steps.factors)):
        matrix = steps.factors[j]
        for point in range(m):
            c = j * m + point
            for node in range(m):
                for i in range(n):
                    matrix[point * n + i, node * n + i] = equations.stencil.shapes[
                        point, 1, node + 1
                    ]
                for e in range(len(pattern.row)):
                    k = pattern.channel[e]
                    if equations.intervals[c, k] >= j:
                        part = equations.couplings[c, e] * equations.shapes[c, k, node + 1]
                        matrix[point * n + pattern.row[e], node * n + pattern.column[e]] -= part
        if factor(matrix, steps.pivots[j]) == 0:
            matrix[0, 0] = math.nan


@inner
def _advance(steps: Steps, flat: Floats, j: int) -> None:
    """Compute the new nodes of interval j in `flat`, which is the solution row after row."""
    equations, pattern = steps.equations, steps.equations.pattern
    n, m = steps.velocity.shape[1], len(equations.stencil.points)
    first = (steps.history - 1 + j * m) * n
    new = flat[first + n : first + n + m * n]
    for point in range(m):
        c = j * m + point
        for i in range(n):
            new[point * n + i] = -equations.stencil.shapes[point, 1, 0] * flat[first + i]
        for e in range(len(pattern.row)):
            k = pattern.channel[e]
            back = max(j - equations.intervals[c, k], 0)
            place, seen = first - back * m * n + pattern.column[e], 0.0
            for node in range(m + 1 if back else 1):
                seen += equations.shapes[c, k, node] * flat[place + node * n]
            new[point * n + pattern.row[e]] += equations.couplings[c, e] * seen
    solve(steps.factors[j], steps.pivots[j], new)


@entry
def _carry(steps: Steps, flat: Floats, velocity: Floats, tracking: bool) -> float:
    intervals, count = steps.equations.intervals, len(steps.factors)
    n, m = steps.velocity.shape[1], len(intervals) // count
    growth = 1.0
    for j in range(count):
        _advance(steps, flat, j)
        if (count - 1 - j) % (1 + count // _PROJECTIONS):
            continue
        oldest = j + 1  # the first interval that is yet to be read
        for k in range(intervals.shape[1]):
            oldest = min(oldest, intervals[(j + 1) % count * m, k] + (j + 1) // count * count)
        start, stop = (steps.history - 1 + oldest * m) * n, (steps.history + (j + 1) * m) * n
        along, window = velocity[start:stop], flat[start:stop]
        share = dot(along, window) / dot(along, along)
        growth *= share
        for i in range(len(window)):
            window[i] = along[i] if tracking else window[i] - share * along[i]
    return growth
