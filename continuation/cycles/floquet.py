"""Floquet multipliers: the eigenvalues of the map that carries a perturbation once round an orbit,

    w'(s) = T sum_k A_k(s) w(s - tau_k/T).

This is solved by collocation at Radau points, which damp stiff modes as they should, on a mesh
that is cut until it resolves the rates of the A_k. The orbit's own velocity is a solution. It is
projected out all along the way, and its growth over the period, which should be 1, is the trivial
multiplier. The others stay well conditioned at a fold, and near a saddle.

Without delays, the map is a product of small matrices that is never formed: periodic QR iteration
gives even the smallest multipliers to full relative accuracy. With delays it acts on a stretch of
history, and Arnoldi's method finds the leading ones.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Bools, Complexes, Floats, Ints
from .collocation import Coordinates, Equations, linearise
from .field import Field
from .mesh import Mesh
from .variational import Steps, carry, new_steps, sweep, transfer_matrices

#: The most that a rate times the width of an interval may be, for an error near 1e-7.
_REACH = 2.0
#: Bounds on the cut mesh: its intervals, and the numbers in their factorised matrices.
_MOST_STEPS, _MOST_NUMBERS = 3000, 2e7
#: So many steps resolve any decay whose result a float can hold.
_DECAY_STEPS = 400
#: Beyond so many cuts an interval is stiff, and the field there magnifies the profile's error.
_STIFF = 8
#: Sweeps of QR iteration. Multipliers that they do not separate are within a factor of 100.
_SWEEPS, _SEPARATED = 8, 1e-13
#: With delays: how many multipliers are wanted at least, and all above which modulus.
_LEADING, _LARGE = 8, 0.7
_RITZ_RESIDUAL, _NEGLIGIBLE, _LARGEST_KRYLOV = 1e-10, 1e-9, 640
#: Logarithms of multipliers are clipped to what a float can hold.
_LARGEST_LOG = 700.0


class Spectrum(NamedTuple):
    """`others` come largest first. `error` estimates that of those near the unit circle."""

    trivial: float
    others: Complexes
    error: float

    @property
    def growth(self) -> Floats:
        """The logarithms of the moduli."""
        return np.log(np.maximum(abs(self.others), math.exp(-_LARGEST_LOG)))


class _Cuts(NamedTuple):
    """The parts to cut each interval into, which are stiff, and whether the limits allow enough."""

    parts: Ints
    stiff: Bools
    sufficient: bool


_UNKNOWN = Spectrum(math.nan, np.empty(0, complex), math.inf)


def multipliers(
    field: Field, coordinates: Coordinates, mesh: Mesh, solution: tuple[Floats, float, float]
) -> Spectrum:
    """The spectrum of a profile with its period and parameter."""
    radau = mesh.basis.nodes[1:]
    equations = linearise(field, coordinates, mesh, solution, radau)
    if not np.isfinite(equations.couplings).all():
        return _UNKNOWN
    cuts = _cuts(field, equations, mesh)
    parts, stiff = cuts.parts, np.repeat(cuts.stiff, cuts.parts * mesh.degree)
    if parts.max() > 1:
        coarse, mesh = mesh, mesh.subdivided(parts)
        solution = (coarse.sample(solution[0], mesh.times)[0], *solution[1:])
        equations = linearise(field, coordinates, mesh, solution, radau)
    defect = equations.residual / np.repeat(mesh.widths, mesh.degree)[:, None]
    steps = new_steps(equations, equations.rates + stiff[:, None] * defect)
    trivial, others, error = (_periodic_qr if field.channels == 1 else _arnoldi)(steps)
    if not (np.isfinite(others).all() and math.isfinite(trivial)):
        return _UNKNOWN
    if not cuts.sufficient:
        error = math.inf
    order = np.lexsort((-others.imag, -abs(others)))
    return Spectrum(trivial, others[order], max(error, abs(trivial - 1)))


def _cuts(field: Field, equations: Equations, mesh: Mesh) -> _Cuts:
    """Resolve growth, rotation and delayed feedback; and decay, until it outweighs any growth."""
    matrices = field.matrices(equations.couplings[mesh.degree // 2 :: mesh.degree]) / _REACH
    rates = np.linalg.eigvals(matrices[:, 0])
    needed = np.maximum(rates.real, abs(rates.imag)).max(axis=1, initial=1.0)
    wanted = abs(rates).max(axis=1, initial=1.0)
    if field.channels > 1:
        couplings = abs(matrices).sum(axis=1)
        wanted = np.maximum(wanted, abs(np.linalg.eigvals(couplings)).max(axis=1))
        delayed = abs(np.linalg.eigvals(couplings - abs(matrices[:, 0]))).max(axis=1)
        needed = np.maximum(needed, delayed)
    most = min(_MOST_STEPS, _MOST_NUMBERS / (mesh.degree * field.size) ** 2)
    growth = rates.real.max(axis=1, initial=0.0).sum()
    budget = min(most, _DECAY_STEPS * field.channels + 2 * growth)
    parts = np.maximum(needed, wanted * min(1.0, budget / wanted.sum()))
    sufficient = needed.sum() <= 2 * max(most, len(mesh)) and 2 * growth < max(most, len(mesh))
    if not sufficient:
        parts *= most / parts.sum()
    return _Cuts(np.ceil(parts).astype(np.int64), wanted > _STIFF, bool(sufficient))


def _periodic_qr(steps: Steps) -> tuple[float, Complexes, float]:
    """Carry an orthogonal frame round until it returns to itself, but for turns within blocks."""
    matrices, velocity = transfer_matrices(steps)
    n = velocity.shape[1]
    generic = np.random.default_rng(0).standard_normal((n, n - 1))
    frame = np.linalg.qr(np.column_stack([velocity[0], generic]))[0].T.copy()
    for _ in range(_SWEEPS):
        start = frame.copy()
        trivial, logs, triangle = sweep(matrices, velocity, frame)
        turn = start[1:] @ frame[1:].T
        cuts = [k for k in range(1, n - 1) if abs(turn[k:, :k]).max() < _SEPARATED]
        blocks = [slice(*pair) for pair in pairwise([0, *cuts, n - 1])] if n > 1 else []
        if all(np.ptp(logs[block]) < math.log(100) for block in blocks):
            break
    others = [_eigenvalues(turn[b, b], logs[b], triangle[b, b]) for b in blocks]
    return trivial, np.concatenate([np.empty(0, complex), *others]), 0.0


def _eigenvalues(turn: Floats, logs: Floats, triangle: Floats) -> Complexes:
    """Those of ``turn @ diag(exp(logs)) @ triangle``."""
    product = turn @ (np.exp(logs - logs.max())[:, None] * triangle)
    if not np.isfinite(product).all():
        return np.full(len(logs), np.nan + 0j)
    return np.linalg.eigvals(product) * complex(math.exp(min(logs.max(), _LARGEST_LOG)))


def _arnoldi(steps: Steps) -> tuple[float, Complexes, float]:
    """Grow a Krylov space until the leading Ritz values have converged."""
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
