"""The characteristic matrix of an equilibrium,

    Delta(s) = s I - A_0 - sum_k A_k G_k(s),

and the logarithmic derivatives of its determinant, by Jacobi's formula tr(Delta^-1 dDelta).

A neutral kernel is a fixed delay of the states' rates, so its G is s exp(-s tau).

For a map the first term is exp(s) I and a multiplier is exp(s), so for every kind of model a
root is unstable when Re s > 0. The blocks are balanced by a diagonal similarity (Osborne's
iteration), which makes their norms independent of the units of the states.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Complexes, Floats, Ints
from ...kernels.codegen import Code, read_kernel, state_column
from ...kernels.compiler.jit import inlined, inner
from ...kernels.compiler.shared import Shared
from ...kernels.delays.contract import MEAN
from ...kernels.delays.dispatch import phase_lag, transfer, transfer_change
from ...kernels.delays.families import ROW_LENGTH
from ...kernels.linalg.dense import invert
from ...kernels.linalg.lapack import Lapack, invert_large
from .difference import BAND, Difference, new_band
from .resolvent import new_difference

#: Room for the roots near the axis of a delay some thousands of periods long.
_ROOTS = 8192
#: From this order on, LAPACK inverts faster than our own loops.
_LARGE = 20
#: Beyond this, what the delayed blocks gain in a balance the others lose.
_MOST_EMPHASIS = 50.0
#: A row and its column are balanced within this factor, beyond which norms gain little. A few
#: passes reach that; the limit on them is for blocks that cannot be balanced.
_IMBALANCE, _BALANCING_PASSES = 2.0, 50
#: A coupling that has none in return is shrunk until it is about this share of the diagonal.
_DIAGONAL_SHARE = 0.1
#: A neutral delay counts as at least this, so that one of zero is still not taken for an ODE.
_LEAST_DELAY = 1e-300


@dataclass(frozen=True, eq=False)
class Characteristic(Shared):
    """The matrix at one equilibrium, and the work space that evaluates it."""

    is_map: bool
    blocks: Floats  # A_0, A_1, ..., balanced
    scale: Floats  # the balancing similarity
    emphasis: Floats  # what each block weighs in the balance
    kernels: Floats  # the row of each kernel
    norms: Floats  # the Frobenius norm of each kernel's block
    rates: Floats  # room for the rates at which one kernel's row changes
    inverse: Complexes  # of Delta at the last s
    terms: Complexes  # a row (G, dG/ds, tr(Delta^-1 A_k)) for each kernel, at the last s
    couplings: Floats  # |Delta^-1 A_k|, as the last step left them
    gains: Floats  # bounds on |G_k|, likewise
    pivots: Ints
    roots: Complexes  # roots near the axis, or starts for finding them
    lapack: Lapack
    retarded: int  # how many kernels come before the neutral ones
    difference: Difference


GAIN, SLOPE, TRACE = range(3)


def new_characteristic(code: Code, band: Floats | None = None) -> Characteristic:
    n, kernels, retarded = code.states, code.kernels, code.kernels - code.neutral
    blocks, inverse = np.zeros((1 + kernels, n, n)), np.zeros((n, n), complex)
    lapack = Lapack.of_order(n)
    return Characteristic(
        code.is_map,
        blocks,
        np.ones(n),
        np.ones(1 + kernels),
        np.zeros((kernels, ROW_LENGTH)),
        np.zeros(kernels),
        np.zeros(ROW_LENGTH),
        inverse,
        np.zeros((kernels, 3), complex),
        np.zeros(kernels),
        np.zeros(kernels),
        np.zeros(n, np.int64),
        np.empty(_ROOTS, complex),
        lapack,
        retarded,
        new_difference(
            blocks[1 + retarded :], inverse, lapack, new_band(BAND) if band is None else band
        ),
    )


@inner
def load(matrix: Characteristic, code: Code, table: Floats) -> float:
    """Take the blocks from a model's table. Returns the sum of their norms, NaN if undefined."""
    n, blocks = code.states, matrix.blocks
    for c in range(len(blocks)):
        for i in range(n):
            for j in range(n):
                blocks[c, i, j] = table[i, state_column(code, c, j)]
    for i in range(n):
        matrix.scale[i] = 1.0
    for c in range(len(blocks)):
        matrix.emphasis[c] = 1.0
    _balance(matrix)
    size = frobenius(blocks[0])
    for k in range(code.kernels):
        read_kernel(code, table, k, matrix.kernels[k])
        matrix.norms[k] = frobenius(blocks[k + 1])
        size += matrix.norms[k] * (k < matrix.retarded)  # a neutral block is no rate
    return size if math.isfinite(size) else math.nan


@inner
def shrink_delayed(matrix: Characteristic) -> None:
    """Balance again, so that the blocks of kernels that turn fast become smaller.

    Their norms, times their delays, set the length of a sweep's steps.
    """
    rate = 1.0 if matrix.is_map else frobenius(matrix.blocks[0])
    for k in range(len(matrix.kernels)):
        turning = phase_lag(matrix.kernels[k], rate)
        matrix.emphasis[k + 1] = min(max(turning, 1.0), _MOST_EMPHASIS)
        if k >= matrix.retarded and rate > 0.0:
            matrix.emphasis[k + 1] *= rate
    _balance(matrix)
    for k in range(len(matrix.kernels)):
        matrix.norms[k] = frobenius(matrix.blocks[k + 1])


@inner
def longest_delay(matrix: Characteristic) -> float:
    """The largest mean among the kernels that have an effect here."""
    longest = 0.0
    for k in range(len(matrix.kernels)):
        if matrix.norms[k] > 0.0:
            longest = max(longest, matrix.kernels[k, MEAN], _LEAST_DELAY * (k >= matrix.retarded))
    return longest


@inlined
def leading_term(matrix: Characteristic, s: complex) -> complex:
    return cmath.exp(s) if matrix.is_map else s


@inlined
def gain_of(matrix: Characteristic, k: int, s: complex) -> tuple[complex, complex]:
    """G_k and its derivative."""
    gain, slope = transfer(matrix.kernels[k], s)
    return (gain, slope) if k < matrix.retarded else (s * gain, gain + s * slope)


@inlined
def evaluate(matrix: Characteristic, s: complex) -> complex:
    """Fill `inverse` and `terms` at s. Returns a number with the phase of det Delta(s)."""
    blocks, x, terms = matrix.blocks, matrix.inverse, matrix.terms
    n = len(x)
    lead = leading_term(matrix, s)
    for i in range(n):
        for j in range(n):
            x[i, j] = -blocks[0, i, j]
        x[i, i] += lead
    for k in range(len(terms)):
        gain, slope = gain_of(matrix, k, s)
        terms[k, GAIN], terms[k, SLOPE] = gain, slope
        for i in range(n):
            for j in range(n):
                x[i, j] -= times(gain, blocks[k + 1, i, j])
    phase = invert(x, matrix.pivots) if n < _LARGE else invert_large(matrix.lapack, x)
    for k in range(len(terms)):
        total = 0j
        for i in range(n):
            for j in range(n):
                total += times(x[j, i], blocks[k + 1, i, j])
        terms[k, TRACE] = total
    return phase


@inner
def inverse_trace(matrix: Characteristic) -> complex:
    total = 0j
    for i in range(len(matrix.inverse)):
        total += matrix.inverse[i, i]
    return total


@inner
def log_slope(matrix: Characteristic, s: complex) -> complex:
    """d log det Delta / ds, after `evaluate` at s."""
    total = inverse_trace(matrix) * (cmath.exp(s) if matrix.is_map else 1.0 + 0j)
    for k in range(len(matrix.terms)):
        total -= matrix.terms[k, SLOPE] * matrix.terms[k, TRACE]
    return total


@inner
def log_change(matrix: Characteristic, code: Code, change: Floats, s: complex) -> complex:
    """The rate of log det Delta when the table moves at the rate `change`, after `evaluate`."""
    total = 0j
    for c in range(1 + code.kernels):
        trace = 0j
        for i in range(code.states):
            for j in range(code.states):
                rate = change[i, state_column(code, c, j)]
                if rate != 0.0:
                    trace += times(matrix.inverse[j, i], rate * matrix.scale[j] / matrix.scale[i])
        total -= trace * matrix.terms[c - 1, GAIN] if c else trace
    for k in range(code.kernels):
        total -= matrix.terms[k, TRACE] * gain_change(matrix, code, change, s, k)
    return total


@inner
def gain_change(matrix: Characteristic, code: Code, change: Floats, s: complex, k: int) -> complex:
    read_kernel(code, change, k, matrix.rates)
    rate = transfer_change(matrix.kernels[k], s, matrix.rates)
    return rate if k < matrix.retarded else s * rate


@inner
def times(z: complex, x: float) -> complex:
    """z x, at half the cost of promoting x to a complex number."""
    return complex(z.real * x, z.imag * x)


@inner
def frobenius(block: Floats) -> float:
    total = 0.0
    for i in range(len(block)):
        for j in range(len(block)):
            total += block[i, j] * block[i, j]
    return math.sqrt(total)


@inner
def _balance(matrix: Characteristic) -> None:
    blocks, scale = matrix.blocks, matrix.scale
    for _ in range(_BALANCING_PASSES):
        settled = True
        for i in range(len(scale)):
            ratio = _imbalance(matrix, i)
            if 0.0 < ratio < 1.0 / _IMBALANCE or _IMBALANCE < ratio < math.inf:
                settled = False
                factor = math.sqrt(ratio)
                scale[i] *= factor
                for c in range(len(blocks)):
                    for j in range(len(scale)):
                        if j != i:
                            blocks[c, i, j] /= factor
                            blocks[c, j, i] *= factor
        if settled:
            return


@inner
def _imbalance(matrix: Characteristic, i: int) -> float:
    """Row over column. The diagonal's share makes a one-sided coupling shrink to its size."""
    blocks, row, column = matrix.blocks, 0.0, 0.0
    for c in range(len(blocks)):
        for j in range(blocks.shape[1]):
            weight = _DIAGONAL_SHARE if j == i else matrix.emphasis[c]
            row += weight * abs(blocks[c, i, j])
            column += weight * abs(blocks[c, j, i])
    return row / column
