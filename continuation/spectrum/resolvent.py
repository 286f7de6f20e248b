"""Prove a `difference` operator strongly stable, by a bound on |(I - B(theta))^-1| for all angles.

The bound comes from the comparison matrix sum_k |B_k|, or else from boxes that cover the angles.
Beyond the roots that it allows, the phase of det Delta is continued from the far right.
"""

import cmath
import math

import numpy as np

from ...kernels.arrays import Complexes, Floats
from ...kernels.compiler.jit import deferred, inner
from ...kernels.linalg.dense import invert, square
from ...kernels.linalg.lapack import Lapack
from .difference import Difference, Task, combine, comparison
from .radius import radius_at, strong_radius, strong_radius_rate

#: Within a box, or a step towards a phase, a matrix changes by at most this share of itself.
_SHARE = 0.5
#: A cover is given up after so many boxes, or if one is halved so often for each angle.
_MOST_BOXES, _MOST_HALVINGS = 200_000, 40


def new_difference(blocks: Floats, inverse: Complexes, lapack: Lapack, band: Floats) -> Difference:
    terms, n = len(blocks), len(inverse) * bool(len(blocks))
    difference = Difference(
        blocks,
        np.ones(terms),
        np.zeros(blocks.shape),
        band,
        np.zeros(1),
        inverse,
        np.zeros(len(Task), np.int64),
        np.zeros(terms),
        np.zeros((_MOST_HALVINGS * terms, 2, terms)),
        np.zeros((2, n, n), complex),
        np.zeros(n, np.int64),
        Lapack.of_order(2 * n) if terms > 1 else lapack,
    )
    if terms:
        tasks = strong_radius, strong_radius_rate, resolvent_bound, continued_phase
        difference.addresses[:] = [deferred(task, difference) for task in tasks]
    return difference


def resolvent_bound(d: Difference, cover: complex) -> float:
    """A bound on |(I - B(theta))^-1| for all angles, and for all factors of smaller modulus.

    It is infinite if none is proved. Boxes are tried only if `cover` is not zero.
    """
    x, n = d.scratch[0], len(d.pivots)
    for i in range(n):
        for j in range(n):
            x[i, j] = (i == j) - comparison(d, i, j)
    invert(x, d.pivots)
    # If P v < v for some positive v, the spectral radius of P is below 1.
    dominated = True
    for i in range(n):
        total = 0.0
        for j in range(n):
            total += x[i, j].real
        dominated &= total > 0.0
    if dominated:
        return _norm(x)
    return _covered(d) if cover != 0.0 else math.inf


def continued_phase(d: Difference, s: complex) -> float:
    """The phase of det(Delta/s), continued from I along the straight line, if that stays regular.

    With Delta/s = I - N and X the inverse of I - t N, a step h in t turns it by about -h Im tr X N.
    """
    x, rest, n = d.scratch[0], d.scratch[1], len(d.pivots)
    for i in range(n):
        for j in range(n):
            rest[i, j] = d.inverse[i, j] * s
    invert(rest, d.pivots)
    for i in range(n):
        for j in range(n):
            rest[i, j] = (i == j) - rest[i, j]
    size, t, angle = math.sqrt(_squares(rest)), 0.0, 0.0
    for _ in range(_MOST_BOXES):
        for i in range(n):
            for j in range(n):
                x[i, j] = (i == j) - t * rest[i, j]
        reached = cmath.phase(invert(x, d.pivots))
        angle = reached + 2.0 * math.pi * math.floor((angle - reached) / (2.0 * math.pi) + 0.5)
        if t == 1.0:
            return angle
        following = min(t + _SHARE / (_norm(x) * size), 1.0)
        for i in range(n):
            for j in range(n):
                angle -= (following - t) * (x[i, j] * rest[j, i]).imag
        t = following
    return math.nan


@inner
def _covered(d: Difference) -> float:
    """If I - B(theta) is regular for all angles, no eigenvalue of B passes the unit circle."""
    terms, n, x, boxes = len(d.blocks), len(d.pivots), d.scratch[0], d.boxes
    for k in range(terms):
        d.angles[k], boxes[0, 0, k], boxes[0, 1, k] = 0.0, 0.0, math.pi
    if not radius_at(d, 0.0) < 1.0:
        return math.inf
    boxes[0, 0, 0] = boxes[0, 1, 0] = 0.5 * math.pi  # the other half has the conjugates
    top, bound = 0, 0.0
    for _ in range(_MOST_BOXES):
        combine(d, boxes[top, 0], 0.0)
        for i in range(n):
            for j in range(n):
                x[i, j] = (i == j) - x[i, j]
        invert(x, d.pivots)
        change, most, widest = 0.0, 0.0, 0
        for k in range(terms):
            part = d.factors[k] * _product_norm(x, d.blocks[k]) * min(boxes[top, 1, k], 2.0)
            change += part
            if part > most:
                most, widest = part, k
        if change <= _SHARE:
            top, bound = top - 1, max(bound, _norm(x) / (1.0 - change))
            if top < 0:
                return bound
        elif top + 1 == len(boxes):
            break
        else:
            boxes[top, 1, widest] *= 0.5
            for k in range(terms):
                boxes[top + 1, 0, k], boxes[top + 1, 1, k] = boxes[top, 0, k], boxes[top, 1, k]
            boxes[top, 0, widest] -= boxes[top, 1, widest]
            boxes[top + 1, 0, widest] += boxes[top, 1, widest]
            top += 1
    return math.inf


@inner
def _product_norm(x: Complexes, block: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        for j in range(len(x)):
            entry = 0j
            for m in range(len(x)):
                entry += x[i, m] * block[m, j]
            total += square(entry)
    return math.sqrt(total)


@inner
def _squares(x: Complexes) -> float:
    total = 0.0
    for i in range(len(x)):
        for j in range(len(x)):
            total += square(x[i, j])
    return total


@inner
def _norm(x: Complexes) -> float:
    """A bound on the spectral norm: the geometric mean of the largest row and column sums."""
    rows = columns = 0.0
    for i in range(len(x)):
        row = column = 0.0
        for j in range(len(x)):
            row, column = row + math.sqrt(square(x[i, j])), column + math.sqrt(square(x[j, i]))
        rows, columns = max(rows, row), max(columns, column)
    return min(math.sqrt(rows * columns), math.sqrt(_squares(x)))
