"""The radius gamma of a `difference` operator: the largest spectral radius of B(theta).

It is sought by ascent in one angle at a time, which bounds it from below. The spectral radius of
the comparison matrix sum_k |B_k| bounds it from above, and ends the ascent if it is reached.
"""

import cmath
import math

from ...kernels.compiler.jit import inner
from ...kernels.linalg.lapack import IMAGINARY, REAL, Lapack, find_eigenvalues
from .difference import Difference, combine, comparison

#: An angle is tried at so many even places, and then refined by so many golden sections.
_PLACES, _SECTIONS = 12, 30
_GOLDEN = (math.sqrt(5) - 1) / 2
#: The ascent stops after so many rounds, or when a round gains no more than rounding.
_ROUNDS, _ROUNDING = 50, 1e-14
#: The change of the blocks over which gamma's rate is taken, as a share of their size.
_INCREMENT = 1e-6


def strong_radius(d: Difference, enough: complex) -> float:
    """gamma, or any lower bound that is `enough`. Leaves the angles at which it is reached."""
    terms = len(d.blocks)
    for k in range(terms):
        d.angles[k] = 0.0
    best = radius_at(d, 0.0)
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


def strong_radius_rate(d: Difference, _: complex) -> float:
    """The rate of gamma, after `strong_radius`. The angles of a maximum may be held."""
    size = speed = 0.0
    for k in range(len(d.blocks)):
        for i in range(len(d.pivots)):
            for j in range(len(d.pivots)):
                size, speed = size + abs(d.blocks[k, i, j]), speed + abs(d.rates[k, i, j])
    if speed == 0.0:
        return 0.0
    step = _INCREMENT * max(size, _INCREMENT) / speed
    return (radius_at(d, step) - radius_at(d, -step)) / (2.0 * step)


@inner
def _ascend(d: Difference, k: int, best: float, places: int) -> float:
    """Move angle k to where the radius is largest, and return that."""
    start = chosen = d.angles[k]
    gap = 2.0 * math.pi / places
    for place in range(1, places):
        d.angles[k] = start + place * gap
        radius = radius_at(d, 0.0)
        if radius > best:
            best, chosen = radius, d.angles[k]
    near, far = chosen - gap, chosen + gap
    for _ in range(_SECTIONS if places > 2 else 0):
        if abs(far - chosen) < abs(near - chosen):
            near, far = far, near
        d.angles[k] = far + _GOLDEN * (chosen - far)
        radius = radius_at(d, 0.0)
        if radius > best:
            best, near, chosen = radius, chosen, d.angles[k]
        else:
            far = d.angles[k]
    d.angles[k] = chosen
    return best


@inner
def radius_at(d: Difference, step: float) -> float:
    """That of B at the angles, once the blocks have moved for a `step` at their rates.

    A complex X + i Y has the eigenvalues of the real [[X, -Y], [Y, X]], less their conjugates.
    """
    n, a, imaginary = len(d.pivots), d.lapack.matrix, 0.0
    combine(d, d.angles, step)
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
def _comparison_radius(d: Difference) -> float:
    """No B(theta) has a larger one."""
    for i in range(len(d.pivots)):
        for j in range(len(d.pivots)):
            d.lapack.matrix[i, j] = comparison(d, i, j)
    return _largest_modulus(d.lapack, len(d.pivots))


@inner
def _largest_modulus(lapack: Lapack, order: int) -> float:
    find_eigenvalues(lapack, order)
    largest = math.hypot(lapack.values[REAL, 0], lapack.values[IMAGINARY, 0])
    for i in range(1, order):
        largest = max(largest, math.hypot(lapack.values[REAL, i], lapack.values[IMAGINARY, i]))
    return largest
