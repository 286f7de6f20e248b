"""The difference operator of a neutral equation, D(s) = I - sum_k B_k exp(-s tau_k).

Far up the plane the roots of Delta tend to those of D. They stay left of the axis, whatever small
changes the delays suffer, if and only if D is *strongly stable* (Hale and Verduyn Lunel):

    gamma = max over the angles of the spectral radius of B(theta) < 1,
    B(theta) = sum_k B_k exp(i theta_k).

gamma is sought by ascent in one angle at a time, which bounds it from below. A count rests on a
proof instead: a bound on |(I - B(theta))^-1| for all angles. That comes from the comparison matrix
sum_k |B_k|, or else from boxes that cover the angles.

The engine reaches these functions by their addresses, so only a neutral model compiles them.
"""

import cmath
import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...kernels.arrays import Complexes, Floats, Ints
from ...kernels.compiler.jit import deferred, inner
from ...kernels.compiler.shared import Shared
from ...kernels.linalg.dense import invert, square
from ...kernels.linalg.lapack import IMAGINARY, REAL, Lapack, find_eigenvalues

#: A count takes about 1/(1 - gamma) steps, and as many Hopf curves may pile up. So in a diagram,
#: roots are not counted where gamma is within the first figure of 1. The second serves where gamma
#: cannot move, as in a single count.
BAND, NARROW_BAND = 1 / 128, 1e-4
#: The entries of a band, which all threads of a diagram share: its width; how many steps the
#: counts along one line may take, or 0 for any number; and whether that was passed.
WIDTH, STEPS, GAVE_UP = range(3)
#: An angle is tried at so many even places, and then refined by so many golden sections.
_PLACES, _SECTIONS = 12, 30
_GOLDEN = (math.sqrt(5) - 1) / 2
#: The ascent stops after so many rounds, or when a round gains no more than rounding.
_ROUNDS, _ROUNDING = 50, 1e-14
#: The change of the blocks over which gamma's rate is taken, as a share of their size.
_INCREMENT = 1e-6
#: Within a box, or a step towards a phase, a matrix changes by at most this share of itself.
_SHARE = 0.5
#: A cover is given up after so many boxes, or if one is halved so often for each angle.
_MOST_BOXES, _MOST_HALVINGS = 200_000, 40


class Task(IntEnum):
    """The places of the functions' addresses."""

    RADIUS = 0
    RADIUS_RATE = 1
    INVERSE_BOUND = 2
    PHASE = 3


@dataclass(frozen=True, eq=False)
class Difference(Shared):
    blocks: Floats  # the B_k: a view of the characteristic matrix's own
    factors: Floats  # on each block
    rates: Floats  # at which the blocks change
    band: Floats  # in which roots are not counted
    steps: Floats  # its one entry counts them along the line in hand
    inverse: Complexes  # that of Delta, shared likewise
    addresses: Ints
    angles: Floats
    boxes: Floats  # a stack, indexed (box, centre or half-width, angle)
    scratch: Complexes
    pivots: Ints
    lapack: Lapack


def new_band(width: float) -> Floats:
    return np.array([width, 0.0, 0.0])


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
        tasks = _radius, _radius_rate, _inverse_bound, _phase
        difference.addresses[:] = [deferred(task, difference) for task in tasks]
    return difference


def _radius(d: Difference, enough: complex) -> float:
    """gamma, or any lower bound that is `enough`. Leaves the angles at which it is reached."""
    terms = len(d.blocks)
    for k in range(terms):
        d.angles[k] = 0.0
    best = _radius_at(d, 0.0)
    if terms == 1:
        return best
    ceiling = min((1.0 - _ROUNDING) * _comparison_radius(d), enough.real)
    for turn in range(_ROUNDS):
        before = best
        for k in range(terms):
            if not best < ceiling:
                return best
            # A change of sign is tried first. It is all that real eigenvalues need.
            # Only the differences of the angles matter, so of two, one may stay.
            if turn < 2 or k > 0 or terms > 2:
                best = _ascend(d, k, best, _PLACES if turn > 1 else 2)
        if turn > 1 and (terms == 2 or best <= before * (1.0 + _ROUNDING)):
            break
    return best


def _radius_rate(d: Difference, _: complex) -> float:
    """The rate of gamma, after `_radius`. The angles of a maximum may be held."""
    size = speed = 0.0
    for k in range(len(d.blocks)):
        for i in range(len(d.pivots)):
            for j in range(len(d.pivots)):
                size, speed = size + abs(d.blocks[k, i, j]), speed + abs(d.rates[k, i, j])
    if speed == 0.0:
        return 0.0
    step = _INCREMENT * max(size, _INCREMENT) / speed
    return (_radius_at(d, step) - _radius_at(d, -step)) / (2.0 * step)


def _inverse_bound(d: Difference, cover: complex) -> float:
    """A bound on |(I - B(theta))^-1| for all angles, and for all factors of smaller modulus.

    It is infinite if none is proved. Boxes are tried only if `cover` is not zero.
    """
    x, n = d.scratch[0], len(d.pivots)
    for i in range(n):
        for j in range(n):
            x[i, j] = (i == j) - _comparison(d, i, j)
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


def _phase(d: Difference, s: complex) -> float:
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
def _ascend(d: Difference, k: int, best: float, places: int) -> float:
    """Move angle k to where the radius is largest, and return that."""
    start = chosen = d.angles[k]
    gap = 2.0 * math.pi / places
    for place in range(1, places):
        d.angles[k] = start + place * gap
        radius = _radius_at(d, 0.0)
        if radius > best:
            best, chosen = radius, d.angles[k]
    near, far = chosen - gap, chosen + gap
    for _ in range(_SECTIONS if places > 2 else 0):
        if abs(far - chosen) < abs(near - chosen):
            near, far = far, near
        d.angles[k] = far + _GOLDEN * (chosen - far)
        radius = _radius_at(d, 0.0)
        if radius > best:
            best, near, chosen = radius, chosen, d.angles[k]
        else:
            far = d.angles[k]
    d.angles[k] = chosen
    return best


@inner
def _radius_at(d: Difference, step: float) -> float:
    """That of B at the angles, once the blocks have moved for a `step` at their rates.

    A complex X + i Y has the eigenvalues of the real [[X, -Y], [Y, X]], less their conjugates.
    """
    n, a, imaginary = len(d.pivots), d.lapack.matrix, 0.0
    _combine(d, d.angles, step)
    b = d.scratch[0]
    if n <= 2:  # LAPACK would take far longer than the formula
        middle, half = 0.5 * (b[0, 0] + b[-1, -1]), 0.5 * (b[0, 0] - b[-1, -1])
        root = cmath.sqrt(half * half + b[0, -1] * b[-1, 0]) * (n - 1)
        return max(abs(middle + root), abs(middle - root))
    for i in range(n):
        for j in range(n):
            entry = b[i, j]
            a[i, j] = entry.real
            if len(d.blocks) > 1:
                a[n + i, n + j], a[n + i, j], a[i, n + j] = entry.real, entry.imag, -entry.imag
    for k in range(len(d.blocks)):
        imaginary = max(imaginary, abs(math.sin(d.angles[k])))
    return _largest_modulus(d.lapack, 2 * n if imaginary > _ROUNDING else n)


@inner
def _combine(d: Difference, angles: Floats, step: float) -> None:
    """Leave B at these angles in the first of the scratch."""
    b = d.scratch[0]
    for k in range(len(d.blocks)):
        turn = d.factors[k] * complex(math.cos(angles[k]), math.sin(angles[k]))
        for i in range(len(b)):
            for j in range(len(b)):
                entry = d.blocks[k, i, j] + (step * d.rates[k, i, j] if step else 0.0)
                b[i, j] = turn * entry + (b[i, j] if k else 0j)


@inner
def _comparison(d: Difference, i: int, j: int) -> float:
    total = 0.0
    for k in range(len(d.blocks)):
        total += d.factors[k] * abs(d.blocks[k, i, j])
    return total


@inner
def _comparison_radius(d: Difference) -> float:
    """No B(theta) has a larger one."""
    for i in range(len(d.pivots)):
        for j in range(len(d.pivots)):
            d.lapack.matrix[i, j] = _comparison(d, i, j)
    return _largest_modulus(d.lapack, len(d.pivots))


@inner
def _largest_modulus(lapack: Lapack, order: int) -> float:
    find_eigenvalues(lapack, order)
    largest = math.hypot(lapack.values[REAL, 0], lapack.values[IMAGINARY, 0])
    for i in range(1, order):
        largest = max(largest, math.hypot(lapack.values[REAL, i], lapack.values[IMAGINARY, i]))
    return largest


@inner
def _covered(d: Difference) -> float:
    """If I - B(theta) is regular for all angles, no eigenvalue of B passes the unit circle."""
    terms, n, x, boxes = len(d.blocks), len(d.pivots), d.scratch[0], d.boxes
    for k in range(terms):
        d.angles[k], boxes[0, 0, k], boxes[0, 1, k] = 0.0, 0.0, math.pi
    if not _radius_at(d, 0.0) < 1.0:
        return math.inf
    boxes[0, 0, 0] = boxes[0, 1, 0] = 0.5 * math.pi  # the other half has the conjugates
    top, bound = 0, 0.0
    for _ in range(_MOST_BOXES):
        _combine(d, boxes[top, 0], 0.0)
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
