"""The linear systems of an implicit step, (s - dF/dy) w = r, for complex s.

The stages of a kernel are eliminated by one sweep, which leaves the characteristic matrix

    s I - A - sum_j G_j(s) B_j C_j

of the model's own n states. A holds the derivatives of the rates by the states, B_j those by
delayed term j, and C_j those of its feed. So a step's cost grows only linearly with a chain.
They need only be good enough for Newton's method, and are taken by differences.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..compiler.jit import call, inner
from ..linalg.dense import factor, reciprocal, solve
from .system import EPSILON, System

#: The relative increment that balances truncation against rounding.
_INCREMENT = math.sqrt(EPSILON)


class NewtonMatrices(NamedTuple):
    """`slopes` is [[A, B], [C, 0]], transposed. There are `factors` and `pivots` for each s."""

    slopes: Floats
    factors: Complexes
    pivots: Ints

    @classmethod
    def empty(cls, states: int, lags: int, shifts: int) -> "NewtonMatrices":
        return cls(
            np.zeros((states + lags + 1, states + lags)),
            np.zeros((shifts, states, states), complex),
            np.zeros((shifts, states), np.int64),
        )


@inner
def linearise(system: System, matrices: NewtonMatrices) -> None:
    """Fill the slopes at the model's point. The last row is room for the values there."""
    n, point, clock = system.ring.shape[1], system.point, system.clock
    base = matrices.slopes[-1]
    _respond(system, base)
    for row in range(len(base)):
        place = row if row < n else len(point) - len(base) + row
        kept, slopes = point[place], matrices.slopes[row]
        size = max(abs(kept), clock.atol / clock.rtol * _INCREMENT**0.5)
        if row < n and system.stages[row].logarithmic:
            size = max(1.0, _INCREMENT**0.5 * abs(kept))
        point[place] += math.copysign(_INCREMENT * size, kept)
        _respond(system, slopes)
        for i in range(len(base)):
            slope = (slopes[i] - base[i]) / (point[place] - kept)
            slopes[i] = slope if math.isfinite(slope) else 0.0
        point[place] = kept


@inner
def _respond(system: System, out: Floats) -> None:
    n = system.ring.shape[1]
    call(system.rates, (system.point, out))
    call(system.observe, (system.point, system.observed))
    for j in range(len(system.lags)):
        out[n + j] = system.observed[j]
    system.clock.evaluations += 1


@inner
def factor_step(system: System, matrices: NewtonMatrices, shift: int, s: complex) -> None:
    """Build and factor the characteristic matrix at `s`."""
    matrix, slopes = matrices.factors[shift], matrices.slopes
    n = len(matrix)
    for i in range(n):
        for k in range(n):
            matrix[i, k] = -slopes[k, i]
        matrix[i, i] += s
    for j in range(len(system.lags)):
        gain = _gain(system.lags[j], system.stages, s, system.clock.width)
        for i in range(n):
            for k in range(n):
                matrix[i, k] -= gain * (slopes[n + j, i] * slopes[k, n + j])
    factor(matrix, matrices.pivots[shift])


@inner
def solve_step(
    system: System, matrices: NewtonMatrices, shift: int, s: complex, r: Complexes
) -> None:
    """Overwrite `r` with the solution w."""
    n, slopes = system.ring.shape[1], matrices.slopes
    for j in range(len(system.lags)):
        lag = system.lags[j]
        output = _sweep(lag, system.stages, s, 0j, r, False)
        if lag.window:
            output = (
                _within(lag, s, system.clock.width) * r[lag.area] / system.stages[lag.area].rate
            )
        for i in range(n):
            r[i] += slopes[n + j, i] * output
    solve(matrices.factors[shift], matrices.pivots[shift], r)
    for j in range(len(system.lags)):
        feed = 0j
        for i in range(n):
            feed += slopes[i, n + j] * r[i]
        lag = system.lags[j]
        if lag.window:
            r[lag.area] = (r[lag.area] + system.stages[lag.area].rate * feed) * reciprocal(s)
        elif lag.stop:
            _sweep(lag, system.stages, s, feed * _within(lag, s, system.clock.width), r, True)


@inner
def _gain(lag: Any, stages: Any, s: complex, width: float) -> complex:
    """G(s)."""
    if lag.bank == lag.stop:
        return _within(lag, s, width)
    gain = 0j
    for i in range(lag.bank, lag.chain):
        gain += stages[i].weight * stages[i].rate * reciprocal(s + stages[i].rate)
    for i in range(lag.chain, lag.stop):
        gain *= stages[i].rate * reciprocal(s + stages[i].rate)
    return gain * _within(lag, s, width)


@inner
def _within(lag: Any, s: complex, width: float) -> complex:
    """The transform of a gap and a window. They take part only if they reach into the step."""
    if not lag.gap < width:
        return 0j
    z = s * lag.window
    spread = (1.0 - cmath.exp(-z)) * reciprocal(z) if abs(z) > _INCREMENT else 1.0 + 0j
    return cmath.exp(-s * max(lag.gap, 0.0)) * spread


@inner
def _sweep(lag: Any, stages: Any, s: complex, feed: complex, r: Complexes, keep: bool) -> complex:
    """The output of a kernel's stages under the given feed and right-hand sides."""
    signal = 0j
    for i in range(lag.bank, lag.stop):
        in_bank = i < lag.chain
        w = (r[i] + stages[i].rate * (feed if in_bank else signal)) * reciprocal(s + stages[i].rate)
        signal = signal + stages[i].weight * w if in_bank else w
        if keep:
            r[i] = w
    return signal
