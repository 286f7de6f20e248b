"""Relative equilibria: states that move steadily along a continuous symmetry of the equations.

An affine field g(x) = M x + b generates a symmetry if J(x) g(x) = M F(x) at every x. That is linear
in M and b, so the generators are a null space, found from a few random points. A relative
equilibrium is an x and a generator with F = g(x), where each delayed state is x carried back along
g. It is a rotating wave if M turns a plane, and a steady drift, as of locked phases, if M is zero.
"""

from typing import NamedTuple

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Floats
from ...kernels.integrators.field import problem_of
from ...kernels.model import translation_of
from ..base.linearised import Linearised, base_point
from .scales import natural_sizes

#: The unknowns grow as the square of the states, so larger models are not examined.
_MOST_STATES = 16
#: A symmetry holds to this share of the terms, and a relative equilibrium to the second.
_EXACT, _SOLVED = 1e-12, 1e-8
#: A speed, or an entry of a generator, below this share of its like is zero.
_NEGLIGIBLE = 1e-6
#: A kernel is averaged over this many of its quantiles.
_QUANTILES = 64
#: The first guess of the speed is tried at these multiples: a delay may change it much.
_SPEEDS = (1.0, 0.5, 0.0, -1.0)
#: A start that has not converged after so many leads nowhere.
_EVALUATIONS = 60
#: Stands in for a mismatch that is undefined, so that least squares turn back from it.
_HUGE = 1e10


class RelativeEquilibrium(NamedTuple):
    """A `state`, those of its names that move, and their angular speed or rate of drift."""

    state: Floats
    moving: tuple[str, ...]
    rotates: bool
    speed: float


def relative_equilibrium(model: Model, guess: Floats) -> RelativeEquilibrium | None:
    """The one that `guess` leads to, in a differential equation that has such a symmetry."""
    n, program = len(guess), translation_of(model).program
    is_plain = not (program.has_neutral_term or program.has_state_dependent_delay)
    if model.is_map or n > _MOST_STATES or not is_plain:
        return None
    point = np.r_[guess, base_point(model)[n:]][None]
    units = natural_sizes(model, point)
    generators = _generators(model, guess, units)
    if not len(generators):
        return None
    from scipy.optimize import least_squares

    motion, start = _Motion(model, units, generators), guess / units
    rates = Linearised(model, point).residual[0] / units
    tangents = generators @ np.r_[start, 1.0]
    speeds = np.linalg.lstsq(tangents.T, np.nan_to_num(rates), rcond=_SOLVED)[0]
    weights = motion.sizes(start)

    def mismatch(unknowns: Floats) -> Floats:
        """The equations, and the condition that x has not moved along the symmetry."""
        x = unknowns[:n]
        misses = np.r_[motion.miss(x, unknowns[n:]) / weights, tangents @ (x - start)]
        return np.nan_to_num(misses, nan=_HUGE).clip(-_HUGE, _HUGE)

    for share in _SPEEDS:
        with np.errstate(all="ignore"):
            first = np.r_[start, share * speeds]
            found = least_squares(mismatch, first, x_scale="jac", gtol=None, max_nfev=_EVALUATIONS)
        x, generator = found.x[:n], np.tensordot(found.x[n:], generators, 1)
        if abs(found.fun).max() < _SOLVED and (wave := _named(model, x, generator, units, weights)):
            return wave
    return None


def _generators(model: Model, guess: Floats, units: Floats) -> Floats:
    """A basis of the matrices [M b], for states measured in `units`."""
    n = len(guess)
    points = np.tile(base_point(model), (3 * n + 12, 1))
    points[:, :n] = guess + units * np.random.default_rng(0).uniform(-0.7, 0.7, (len(points), n))
    linear = Linearised(model, points)
    defined = np.isfinite(linear.jacobian).all(axis=(1, 2)) & np.isfinite(linear.residual).all(1)
    if defined.sum() < n + 4:
        return np.empty((0, n, n + 1))
    x = np.column_stack([points[defined, :n] / units, np.ones(defined.sum())])
    rates = np.column_stack([linear.residual[defined] / units, np.zeros(len(x))])
    jacobians = linear.jacobian[defined] * units / units[:, None]
    rows = np.einsum("kia,kb->kiab", jacobians, x) - np.einsum("ia,kb->kiab", np.eye(n), rates)
    rows /= abs(rows).max(axis=(0, 2, 3), keepdims=True) + np.finfo(float).tiny
    _, values, vectors = np.linalg.svd(rows.reshape(len(x) * n, -1), full_matrices=False)
    return vectors[values <= _EXACT * values[0]].reshape(-1, n, n + 1)


class _Motion:
    """The equations for a state x, in `units`, that is carried along by a sum of generators."""

    def __init__(self, model: Model, units: Floats, generators: Floats) -> None:
        self._problem = problem = problem_of(model)
        self._units, self._generators = units, generators
        shares = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
        self._ages = problem.quantiles(shares)

    def sizes(self, x: Floats) -> Floats:
        """How much each rate changes with a unit of the states."""
        states = (x * self._units)[None]
        feeds, n = self._problem.feeds(states), len(x)
        slopes = abs(np.nan_to_num(self._problem.slopes(states, feeds)[0]))
        sizes = (slopes[:n, :n] + slopes[:n, n:] @ slopes[n:, :n]) @ self._units / self._units
        return np.where(sizes > 0, sizes, sizes.max() or 1.0)

    def miss(self, x: Floats, speeds: Floats) -> Floats:
        from scipy.linalg import expm

        n, problem, point = len(x), self._problem, np.r_[x, 1.0]
        generator = np.vstack([np.tensordot(speeds, self._generators, 1), np.zeros(n + 1)])
        pasts = ((expm(-ages[:, None, None] * generator) @ point)[:, :n] for ages in self._ages)
        delayed = [problem.feeds(past * self._units)[:, j].mean() for j, past in enumerate(pasts)]
        rates = problem.rates((x * self._units)[None], np.array([delayed]))[0]
        return rates / self._units - generator[:n] @ point


def _named(
    model: Model, x: Floats, generator: Floats, units: Floats, rates: Floats
) -> RelativeEquilibrium | None:
    """None if the state is at rest, or if it grows or decays, as along a symmetry of scale."""
    velocity, matrix = generator @ np.r_[x, 1.0], generator[:, :-1]
    if not (abs(velocity) > _NEGLIGIBLE * rates).any():
        return None
    roots, size = np.linalg.eigvals(matrix), abs(generator).max()
    moves = abs(generator).max(axis=1) > _NEGLIGIBLE * size
    moving = tuple(np.array(model.states)[moves].tolist())
    if abs(matrix).max() < _NEGLIGIBLE * size:
        return RelativeEquilibrium(x * units, moving, False, (velocity * units)[moves][0])
    if abs(roots.real).max() < _NEGLIGIBLE * abs(roots.imag).max():
        return RelativeEquilibrium(x * units, moving, True, abs(roots.imag).max())
    return None
