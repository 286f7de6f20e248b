"""Count the roots of det Delta(s) to the right of a line, by the argument principle.

From s to s + ih the matrix changes by the factor I + M, with X the inverse of Delta(s) and

    |M|  <=  h |X| + sum_k |X A_k| min(2 |G_k|, h |G_k'|)        (Frobenius norms),

where |G_k| and |G_k'| stand for their envelopes from s upwards. Each step keeps that bound below 1.
No root then lies on the step, and the phase of the determinant changes by Im tr M to within much
less than pi, so no turn can be missed. The same argument covers the rest of the line once |s|
exceeds the blocks' norms, or for a neutral equation the multiple of them that `neutral` gives.

With no delay, the roots are eigenvalues and come from LAPACK.
"""

import cmath
import math
from typing import NamedTuple

from ...kernels.compiler.jit import inlined, inner
from ...kernels.delays.contract import MEAN
from ...kernels.delays.dispatch import envelope
from ...kernels.linalg.dense import square
from ...kernels.linalg.lapack import IMAGINARY, REAL, find_eigenvalues_of_balanced
from .characteristic import (
    GAIN,
    SLOPE,
    TRACE,
    Characteristic,
    evaluate,
    frobenius,
    gain_of,
    inverse_trace,
    leading_term,
    longest_delay,
    shrink_delayed,
    times,
)
from .neutral import far_phase, has_given_up, inverse_bound, note_work, uncounted

#: What stands for a count where there is none: the equilibrium is outside the domain, the count
#: failed, or a root lies on the axis.
OUTSIDE, UNDECIDED, MARGINAL = -1, -2, -3

#: What |M| may reach. The rest, up to 1, absorbs rounding.
_BOUND = 0.9
#: A sweep may take this many steps beyond those that its delays' turns explain, and this many in
#: all. Only a defective root on the axis, or millions of roots, need more.
_SPARE_STEPS, _MOST_STEPS = 20_000, 4_000_000
#: For each state and each radian by which the longest delay turns, so many steps are explained.
_STEPS_PER_RADIAN = 50.0
#: Rounding moves a root by up to these shares of its frequency and of the blocks' norms.
_OF_FREQUENCY, _OF_SIZE = 1e-10, 1e-13
#: Steps shrink with the distance to a root. At this share of the tolerance, it is on the line.
_STALLED = 0.1
#: A kernel is bounded by its size only if that takes less than this share of what is left of the
#: bound, so that some remains for the step.
_MOST_SWING = 0.9
#: The determinant of a matrix up to this order cannot turn by pi within the bound.
_SMALL = 7
#: Stands in for the squared modulus of a zero multiplier, which has no logarithm.
_TINY = 1e-300


class Count(NamedTuple):
    """Roots to the right of the line and on it, and how many entries of `roots` were filled."""

    unstable: int
    marginal: int
    seeds: int


@inner
def axis_tolerance(s: complex, size: float) -> float:
    """How near to the axis a root is on it: what rounding can do to a well-conditioned root."""
    return _OF_FREQUENCY * abs(s.imag) + _OF_SIZE * size


@inner
def label_of(count: Count) -> int:
    return MARGINAL if count.marginal > 0 else count.unstable


@inner
def count_roots(matrix: Characteristic, size: float) -> Count:
    """Count the unstable roots of a loaded matrix, and leave starts for those near the axis."""
    if math.isnan(size):
        return Count(UNDECIDED, 0, 0)
    if longest_delay(matrix) == 0.0:
        return _count_eigenvalues(matrix, size)
    label = uncounted(matrix)
    if label:
        return Count(label, 0, _add_seed(matrix, 0, 0j))  # a real root may still make a fold
    shrink_delayed(matrix)
    count = sweep(matrix, 0.0, size)
    if count.marginal == 0:
        return count
    shift = axis_tolerance(matrix.roots[count.seeds - 1], size)
    left, right = sweep(matrix, -shift, 0.0), sweep(matrix, shift, 0.0)
    if min(left.unstable, right.unstable) < 0:
        return Count(UNDECIDED, 0, right.seeds)
    return Count(right.unstable, left.unstable - right.unstable, right.seeds)


@inner
def sweep(matrix: Characteristic, shift: float, size: float) -> Count:
    """Count along Re s = `shift`. Given the blocks' `size`, stop at a root on the line.

    Each place where |X| peaks is left in `roots`: a root lies near it.
    """
    turns = _STEPS_PER_RADIAN * len(matrix.inverse) * longest_delay(matrix)
    present = frobenius(matrix.blocks[0])
    s, far = complex(shift, 0.0), _BOUND / inverse_bound(matrix, shift, 1.0)
    if not far > 0.0 or has_given_up(matrix):
        return Count(UNDECIDED, 0, 0)
    first = phase = evaluate(matrix, s)
    windings, height, rising = 0, 0.0, True
    matrix.roots[0] = previous = s
    seeds = 1
    for steps in range(_MOST_STEPS):
        norm = inverse_norm(matrix)
        if rising and norm < height and steps > 1:
            seeds = _add_seed(matrix, seeds, previous)
        rising, height, previous = norm >= height, norm, s
        if s.imag == math.pi if matrix.is_map else is_far(matrix, s, present, far):
            note_work(matrix, _BOUND / far, steps)
            return Count(
                total_count(matrix, s, (first, phase), windings), 0, _add_seed(matrix, seeds, s)
            )
        step = safe_step(matrix, s, norm * (math.exp(shift) if matrix.is_map else 1.0), _BOUND)
        if size > 0.0 and not step > _STALLED * axis_tolerance(s, size):
            return Count(UNDECIDED, 1, _add_seed(matrix, seeds, s))
        if not step > 0.0 or steps > _SPARE_STEPS + turns * s.imag:
            break
        s = complex(shift, min(s.imag + step, math.pi) if matrix.is_map else s.imag + step)
        phase, winding = advance(matrix, previous, s, phase)
        windings += winding
    note_work(matrix, _BOUND / far, _MOST_STEPS)
    return Count(UNDECIDED, 0, _add_seed(matrix, seeds, s))


@inlined
def _add_seed(matrix: Characteristic, seeds: int, s: complex) -> int:
    place = min(seeds, len(matrix.roots) - 1)
    matrix.roots[place] = s
    return place + 1


@inlined
def inverse_norm(matrix: Characteristic) -> float:
    """|X|."""
    total = 0.0
    for i in range(len(matrix.inverse)):
        for j in range(len(matrix.inverse)):
            total += square(matrix.inverse[i, j])
    return math.sqrt(total)


@inlined
def _coupling(matrix: Characteristic, k: int) -> float:
    """|X A_k|."""
    x, block = matrix.inverse, matrix.blocks[k + 1]
    total = 0.0
    for j in range(len(x)):
        first, last = 0, len(x)  # most columns of a delayed block are short, or empty
        while first < last and block[first, j] == 0.0:
            first += 1
        while first < last and block[last - 1, j] == 0.0:
            last -= 1
        for i in range(len(x) if first < last else 0):
            entry = 0j
            for m in range(first, last):
                entry += times(x[i, m], block[m, j])
            total += square(entry)
    return math.sqrt(total)


@inlined
def _envelope(matrix: Characteristic, k: int, s: complex) -> tuple[float, float]:
    """Bounds on |G_k| and |G_k'| from s upwards, after `evaluate` at s."""
    return envelope(matrix.kernels[k], s, matrix.terms[k, GAIN], matrix.terms[k, SLOPE])


@inlined
def safe_step(matrix: Characteristic, s: complex, rate: float, bound: float) -> float:
    """The longer of two safe steps: by every kernel's slope, or by the weak kernels' sizes."""
    by_slopes, room = rate, bound
    for k in range(len(matrix.terms)):
        strength = matrix.couplings[k] = _coupling(matrix, k)
        if k < matrix.retarded:
            largest, steepest = _envelope(matrix, k, s)
        else:  # s exp(-s tau) changes as its first factor grows, and as its second turns
            delay, largest = matrix.kernels[k, MEAN], math.sqrt(square(matrix.terms[k, GAIN]))
            steepest, growth = delay * largest, strength * math.exp(-s.real * delay)
            by_slopes, rate = by_slopes + growth, rate + growth
        slope, swing = strength * steepest, 2.0 * strength * largest
        by_slopes += slope
        if swing < _MOST_SWING * room and swing * rate < room * slope:
            room -= swing
        else:
            rate += slope
    return max(bound / by_slopes, room / rate)


@inlined
def advance(
    matrix: Characteristic, start: complex, s: complex, phase: complex
) -> tuple[complex, int]:
    """Evaluate at s. Returns the new phase, and how often its angle has passed pi since `start`."""
    large = len(matrix.inverse) > _SMALL
    expected = _trace_of_change(matrix, start, s).imag if large else 0.0
    reached = evaluate(matrix, s)
    if large:
        return reached, round((_angle(phase) + expected - _angle(reached)) / (2.0 * math.pi))
    forwards = (reached * phase.conjugate()).imag > 0.0
    above, was_above = reached.imag >= 0.0, phase.imag >= 0.0
    # Where both lie on one side of zero, rounding may decide the direction, but not the place.
    behind = phase.real < 0.0 if phase.real * reached.real > 0.0 else forwards == was_above
    return reached, int(was_above) - int(above) if behind else 0


@inner
def _angle(z: complex) -> float:
    """Pi on the negative real axis, whatever the sign of the zero."""
    return math.atan2(z.imag + 0.0, z.real)


@inner
def _trace_of_change(matrix: Characteristic, start: complex, s: complex) -> complex:
    """tr M."""
    total = inverse_trace(matrix) * (leading_term(matrix, s) - leading_term(matrix, start))
    for k in range(len(matrix.terms)):
        gain = gain_of(matrix, k, s)[0]
        total -= matrix.terms[k, TRACE] * (gain - matrix.terms[k, GAIN])
    return total


@inner
def _nearest_branch(angle: float, expected: float) -> float:
    return angle + 2.0 * math.pi * math.floor((expected - angle) / (2.0 * math.pi) + 0.5)


@inlined
def is_far(matrix: Characteristic, s: complex, present: float, bound: float) -> bool:
    """Whether s I outweighs the other terms, but for neutral ones, from here on."""
    others = present
    for k in range(matrix.retarded):
        others += matrix.norms[k] * _envelope(matrix, k, s)[0]
    return others * others < bound * bound * square(s)


@inner
def total_count(
    matrix: Characteristic, s: complex, phases: tuple[complex, complex], windings: int
) -> int:
    """The count, from the phases at the first and the last s and the `windings` between them."""
    n, (first, phase) = len(matrix.inverse), phases
    angle = _angle(phase) - _angle(first) + 2.0 * math.pi * windings
    if matrix.is_map:
        return n - round(angle / math.pi)
    trace = 0j
    for i in range(n):
        trace += matrix.blocks[0, i, i]
        for k in range(len(matrix.terms)):
            trace += times(matrix.terms[k, GAIN], matrix.blocks[k + 1, i, i])
    power = n * cmath.phase(s)
    expected = -(trace * s.conjugate()).imag / square(s)
    if matrix.retarded < len(matrix.terms):
        expected = far_phase(matrix, s)
        if math.isnan(expected):
            return UNDECIDED
    rest = _nearest_branch(cmath.phase(phase) - power, expected)
    return round((power + rest - angle) / math.pi)


@inner
def _count_eigenvalues(matrix: Characteristic, size: float) -> Count:
    n, lapack = len(matrix.inverse), matrix.lapack
    for i in range(n):
        for j in range(n):
            lapack.matrix[i, j] = 0.0
            for c in range(len(matrix.blocks)):
                lapack.matrix[i, j] += matrix.blocks[c, i, j]
    if not find_eigenvalues_of_balanced(lapack):
        return Count(UNDECIDED, 0, 0)
    unstable = marginal = seeds = 0
    for i in range(n):
        s = complex(lapack.values[REAL, i], abs(lapack.values[IMAGINARY, i]))
        if matrix.is_map:
            s = complex(0.5 * math.log(max(square(s), _TINY)), cmath.phase(s))
        if abs(s.real) <= axis_tolerance(s, size):
            marginal += 1
        elif s.real > 0.0:
            unstable += 1
        if lapack.values[IMAGINARY, i] >= 0.0:
            seeds = _add_seed(matrix, seeds, s)
    return Count(unstable, marginal, seeds)
