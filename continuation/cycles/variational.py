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


def new_steps(equations: Equations, velocity: Floats) -> Steps:
    """`velocity` has a row for each collocation point, which is each node but the first."""
    (count, n), m = velocity.shape, equations.shapes.shape[-1] - 1
    history = 1 - m * int(equations.intervals.min())
    extended = velocity[np.arange(-history, count) % count]
    factors, pivots = np.zeros((count // m, m * n, m * n)), np.zeros((count // m, m * n), np.int64)
    steps = Steps(equations, factors, pivots, history, extended, np.zeros_like(extended))
    _factorise(steps)
    return steps


def transfer_matrices(steps: Steps) -> tuple[Floats, Floats]:
    """For an ODE: the transposed map across each interval, and the velocity at each break."""
    n, m = steps.velocity.shape[1], steps.equations.shapes.shape[-1] - 1
    matrices = np.empty((len(steps.factors), n, n))
    _transfer(steps, steps.solution.reshape(-1), matrices)
    return matrices, steps.velocity[::m].copy()


def sweep(matrices: Floats, velocity: Floats, frame: Floats) -> tuple[float, Floats, Floats]:
    """Carry the rows of a frame, the first along the velocity, once round.

    Returns the growth of the first, and the triangular map of the others as the logarithms of its
    diagonal and a matrix with unit diagonal.
    """
    n = len(frame)
    logs, triangle = np.zeros(n), np.eye(n)
    _sweep(matrices, velocity, frame, np.empty((n, n)), np.empty((n, n)), logs, triangle)
    return float(np.exp(logs[0])), logs[1:], triangle[1:, 1:]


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
    n, m = steps.velocity.shape[1], equations.shapes.shape[3] - 1
    for j in range(len(steps.factors)):
        matrix = steps.factors[j]
        for point in range(m):
            c = j * m + point
            for node in range(m):
                for i in range(n):
                    matrix[point * n + i, node * n + i] = equations.shapes[c, 0, 1, node + 1]
                for e in range(len(pattern.row)):
                    k = pattern.channel[e]
                    if equations.intervals[c, k] >= j:
                        part = equations.couplings[c, e] * equations.shapes[c, k, 0, node + 1]
                        matrix[point * n + pattern.row[e], node * n + pattern.column[e]] -= part
        if factor(matrix, steps.pivots[j]) == 0:
            matrix[0, 0] = math.nan


@inner
def _advance(steps: Steps, flat: Floats, j: int) -> None:
    """Compute the new nodes of interval j in `flat`, which is the solution row after row."""
    equations, pattern = steps.equations, steps.equations.pattern
    n, m = steps.velocity.shape[1], equations.shapes.shape[3] - 1
    first = (steps.history - 1 + j * m) * n
    new = flat[first + n : first + n + m * n]
    for point in range(m):
        c = j * m + point
        for i in range(n):
            new[point * n + i] = -equations.shapes[c, 0, 1, 0] * flat[first + i]
        for e in range(len(pattern.row)):
            k = pattern.channel[e]
            back = max(j - equations.intervals[c, k], 0)
            place, seen = first - back * m * n + pattern.column[e], 0.0
            for node in range(m + 1 if back else 1):
                seen += equations.shapes[c, k, 0, node] * flat[place + node * n]
            new[point * n + pattern.row[e]] += equations.couplings[c, e] * seen
    solve(steps.factors[j], steps.pivots[j], new)


@entry
def _transfer(steps: Steps, flat: Floats, matrices: Floats) -> None:
    n, stride = matrices.shape[1], steps.factors.shape[1]
    for j in range(len(matrices)):
        for k in range(n):
            for i in range(n):
                flat[j * stride + i] = 1.0 if i == k else 0.0
            _advance(steps, flat, j)
            for i in range(n):
                matrices[j, k, i] = flat[(j + 1) * stride + i]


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


@entry
def _sweep(
    matrices: Floats,
    velocity: Floats,
    frame: Floats,
    image: Floats,
    r: Floats,
    logs: Floats,
    triangle: Floats,
) -> None:
    n = len(frame)
    for j in range(len(matrices)):
        for k in range(n):
            for i in range(n):
                total = 0.0
                for column in range(n):
                    total += frame[k, column] * matrices[j, column, i]
                image[k, i] = total
        scale = 1.0 / math.sqrt(dot(velocity[j + 1], velocity[j + 1]))
        for i in range(n):
            frame[0, i] = velocity[j + 1, i] * scale
        r[0, 0] = abs(dot(frame[0], image[0]))
        _orthogonalise(image, frame, r)
        for i in range(1, n):
            for k in range(i + 1, n):
                weight = r[i, k] / r[i, i] * math.exp(min(logs[k] - logs[i], 700.0))
                for column in range(k, n):
                    triangle[i, column] += weight * triangle[k, column]
        for i in range(n):
            logs[i] += math.log(r[i, i])


@inner
def _orthogonalise(image: Floats, frame: Floats, r: Floats) -> None:
    """Complete a frame from its first row and the later rows of `image`: Gram-Schmidt, twice."""
    n = len(frame)
    for k in range(1, n):
        for again in range(2):
            for i in range(k):
                overlap = dot(frame[i], image[k])
                r[i, k] = r[i, k] + overlap if again else overlap
                for column in range(n):
                    image[k, column] -= overlap * frame[i, column]
        r[k, k] = math.sqrt(dot(image[k], image[k]))
        for column in range(n):
            frame[k, column] = image[k, column] / r[k, k]
