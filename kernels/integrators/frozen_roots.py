"""The rightmost roots of the equations, linearised and frozen at points of a solution.

With the slopes A of the rates by the states, B by the delayed terms, and C of the terms' feeds,
they are the zeros of the determinant of

    Delta(s) = s I - A - B G(s) C,

where the G of a neutral term has the factor s.

Without delays they are eigenvalues. With delays they are sought by Newton's method from a spread
of starts, which is quick enough to repeat along a run, and is no proof that there are no others.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats, Ints
from ..compiler.jit import entry, inner
from ..delays.contract import MEAN
from ..delays.dispatch import abscissa, transfer
from ..linalg.dense import factor, reciprocal, solve

#: Starts, as multiples of one over a delay: the first few roots that a delay adds lie near these.
_STARTS = 0.3 + 1j * np.array([0.3, 1.5, 3.0, 6.0, 9.0, 15.0])
#: So many delays get those starts; and so many eigenvalues of each sort are starts too.
_SEEDED_DELAYS, _EIGENVALUES = 4, 2
_ITERATIONS, _INVERSE_ITERATIONS = 30, 3
#: A relative step this short leaves an error of its square.
_CONVERGED = 1e-7
#: A start that is turned back so often from the far left is given up.
_RETURNS = 3
#: The far left begins at this share of the way to a kernel's pole, or at a decay of so many e-folds
#: within a delay, beyond which G may overflow.
_TOWARDS_POLE, _FASTEST_DECAY = 0.5, 2.0
#: Far to the right a step may be this share of Re s, which keeps it right of the axis.
_LONGEST_STEP = 0.7
#: Newton's method never leaves the real axis, so starts lie this share of their size above it.
_OFF_AXIS = 0.01


class _Work(NamedTuple):
    """Delta's factors, the derivative of each G, and the null vector with room for its next."""

    matrix: Complexes
    pivots: Ints
    changes: Complexes
    vector: Complexes
    image: Complexes
    neutral: Bools


def frozen_roots(slopes: Floats, kernels: Floats, neutral: Bools | None = None) -> Complexes:
    """A row of roots for each matrix [[A, B], [C, 0]] of `slopes`. NaN fills the gaps."""
    n, means = slopes.shape[1] - len(kernels), kernels[:, MEAN]
    present = slopes[:, :n, :n]
    neutral = np.zeros(len(means), bool) if neutral is None else neutral
    undelayed = np.linalg.eigvals(present + (slopes[:, :n, n:] * ~neutral) @ slopes[:, n:, :n]) + 0j
    if not means.any():
        return undelayed
    delays = np.unique(means[means > 0])
    delays = delays[np.unique(np.linspace(0, len(delays) - 1, _SEEDED_DELAYS).round().astype(int))]
    own = np.linalg.eigvals(present) + 0j
    turn = math.pi / delays[-1]
    resonant = _likeliest(own, by_damping=True)
    # A strong feedback through a kernel has its roots between the two time scales.
    between = np.sqrt(abs(undelayed).max(axis=1, keepdims=True) / delays[-1]) * (1 + 1j)
    starts = [
        np.tile(np.outer(1 / delays, _STARTS).ravel(), (len(slopes), 1)),
        *(_likeliest(undelayed, by_damping) for by_damping in (False, True)),
        _likeliest(own, by_damping=False)[:, :1],
        *(resonant[:, :1] + 1j * turn * side for side in (-1, 0, 1)),
        resonant[:, 1:],
        between,
    ]
    roots = np.hstack(starts)
    work = _Work(
        np.zeros((n, n), complex),
        np.zeros(n, np.int64),
        np.zeros(len(means), complex),
        np.zeros(n, complex),
        np.zeros(n, complex),
        neutral,
    )
    _refine_all(np.ascontiguousarray(slopes), kernels.copy(), roots, work)
    return roots


def _likeliest(eigenvalues: Complexes, by_damping: bool) -> Complexes:
    """The rightmost or the least damped of each row, moved to the right half plane."""
    keys = abs(np.angle(eigenvalues)) if by_damping else -eigenvalues.real
    keys = np.where(eigenvalues.imag > 0 if by_damping else eigenvalues.imag >= 0, keys, np.inf)
    chosen = np.take_along_axis(eigenvalues, keys.argsort(axis=1)[:, :_EIGENVALUES], axis=1)
    return np.maximum(chosen.real, 0) + 1j * (abs(chosen.imag) + _OFF_AXIS * abs(chosen))


@entry
def _refine_all(slopes: Floats, kernels: Floats, roots: Complexes, w: _Work) -> None:
    longest, left = 0.0, -math.inf
    for j in range(len(kernels)):
        mean = kernels[j, MEAN]
        longest = max(longest, mean)
        if mean > 0:
            left = max(left, _TOWARDS_POLE * abscissa(kernels[j]), -_FASTEST_DECAY / mean)
    for k in range(len(roots)):
        for start in range(roots.shape[1]):
            s, returns = roots[k, start], 0
            roots[k, start] = math.nan
            for i in range(len(w.vector)):
                w.vector[i] = complex(1.0, math.sin(1.0 + i))
            for _ in range(_ITERATIONS):
                _factor_at(slopes[k], kernels, s, w)
                step = _newton_step(slopes[k], w)
                if not abs(step) > _CONVERGED * abs(s):  # NaN where Delta is exactly singular
                    roots[k, start] = s + step if math.isfinite(abs(step)) else s
                    break
                # Near the axis, Delta is far from linear over more than one over the delay.
                s += step * min(1.0, max(1.0 / longest, _LONGEST_STEP * s.real) / abs(step))
                if s.real < left:
                    s, returns = complex(left, s.imag), returns + 1
                if returns == _RETURNS:
                    break


@inner
def _factor_at(slopes: Floats, kernels: Floats, s: complex, w: _Work) -> None:
    n = len(w.matrix)
    for i in range(n):
        for k in range(n):
            w.matrix[i, k] = -slopes[i, k]
        w.matrix[i, i] += s
    for j in range(len(kernels)):
        gain, w.changes[j] = transfer(kernels[j], s)
        if w.neutral[j]:
            gain, w.changes[j] = s * gain, gain + s * w.changes[j]
        for i in range(n):
            if slopes[i, n + j] != 0.0:
                for k in range(n):
                    w.matrix[i, k] -= gain * (slopes[i, n + j] * slopes[n + j, k])
    factor(w.matrix, w.pivots)


@inner
def _newton_step(slopes: Floats, w: _Work) -> complex:
    """The shortest h for which Delta + h Delta' is singular, by inverse iteration."""
    n, step = len(w.vector), 0j
    for _ in range(_INVERSE_ITERATIONS):
        for i in range(n):
            w.image[i] = w.vector[i]
        for j in range(len(w.changes)):
            feed = 0j
            for i in range(n):
                feed += slopes[n + j, i] * w.vector[i]
            for i in range(n):
                w.image[i] -= slopes[i, n + j] * w.changes[j] * feed
        solve(w.matrix, w.pivots, w.image)
        largest = 0
        for i in range(n):
            if abs(w.image[i]) > abs(w.image[largest]):
                largest = i
        scale = reciprocal(w.image[largest])
        step = -w.vector[largest] * scale
        for i in range(n):
            w.vector[i] = w.image[i] * scale
    return step
