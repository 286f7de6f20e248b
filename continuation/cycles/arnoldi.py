"""The leading multipliers of a delay equation, by Arnoldi's method on a stretch of history."""

import math

import numpy as np

from ...kernels.arrays import Complexes, Floats
from .collocation import Equations
from .variational import carry, new_steps

#: How many multipliers are wanted at least, and all above which modulus.
_LEADING, _LARGE = 8, 0.7
_RITZ_RESIDUAL, _NEGLIGIBLE, _LARGEST_KRYLOV = 1e-10, 1e-9, 640


def arnoldi(equations: Equations) -> tuple[float, Complexes, float]:
    """Grow a Krylov space until the leading Ritz values have converged."""
    steps = new_steps(equations)
    own = steps.velocity[: steps.history].ravel()
    trivial = carry(steps, own, tracking=True)[1]
    largest = min(len(own), _LARGEST_KRYLOV)
    space, hessenberg = np.empty((largest + 1, len(own))), np.zeros((largest + 1, largest))
    space[0] = np.random.default_rng(0).standard_normal(len(own))
    space[0] /= np.linalg.norm(space[0])
    check = 3 * _LEADING
    for k in range(1, largest + 1):
        image = carry(steps, space[k - 1])[0]
        for _ in range(2):
            overlap = space[:k] @ image
            image -= overlap @ space[:k]
            hessenberg[:k, k - 1] += overlap
        rest = hessenberg[k, k - 1] = float(np.linalg.norm(image))
        if not math.isfinite(rest):
            break
        rounding = 1e-15 * abs(hessenberg[:k, :k]).max()
        exhausted = rest <= rounding or k == largest
        if k == check or exhausted:
            values, complete = _ritz_values(hessenberg[:k, :k], rest, rounding)
            if complete or exhausted:
                return trivial, values, 100 * rounding if complete else math.inf
            check += check // 2
        space[k] = image / rest
    return math.nan, np.empty(0, complex), math.inf


def _ritz_values(hessenberg: Floats, rest: float, rounding: float) -> tuple[Complexes, bool]:
    """The leading values that have converged, and whether those are all that are wanted."""
    values, vectors = np.linalg.eig(hessenberg)
    order = np.argsort(-abs(values), kind="stable")
    moduli, residuals = abs(values[order]), rest * abs(vectors[-1, order])
    floor = min(max(_NEGLIGIBLE, 1e4 * rounding), moduli[0])
    least = max(min(moduli[:_LEADING][-1], _LARGE), floor)
    wanted = moduli >= least
    converged = np.logical_and.accumulate(residuals <= max(_RITZ_RESIDUAL, rounding))
    complete = converged[wanted].all() and (not wanted.all() or rest <= rounding)
    return values[order][wanted & converged] + 0j, bool(complete)
