"""Newton's method for a defining system on a hyperplane, and the tangent where it converges."""

import math
from typing import NamedTuple

from ...kernels.arrays import Bools, Floats
from ...kernels.jit import entry, inner
from ..linear import assign, dot, factor, solve
from .systems import Equations, System, assemble
from .workspace import Workspace, linearise

#: The last update is at most this long, so the error that it leaves is of its square's order.
_CONVERGED = 1e-9
#: Updates that stop shrinking below this are the rounding of an ill-conditioned system.
_NOISE = 1e-7
_ITERATIONS = 12


class Correction(NamedTuple):
    """`orientation` is the sign of the Jacobian bordered by the tangent, and 0 on failure."""

    orientation: int
    defined: bool
    contraction: float  # the second update's length over the first's


@inner
def correct(
    work: Workspace, system: System, u: Floats, normal: Floats, tangent: Floats
) -> Correction:
    """Move u on to the curve at right angles to `normal`. Leaves the model's table at u."""
    last = len(u) - 1
    update, previous, contraction = work.residual, math.inf, 0.0
    for iteration in range(_ITERATIONS):
        implied = assemble(work, system, u)
        assign(work.newton[last], normal)
        update[last] = 0.0
        if not _equilibrate(work.newton, update):
            return Correction(0, False, contraction)
        sign = factor(work.newton, work.pivots)
        if sign == 0:
            break
        solve(work.newton, work.pivots, update)
        _hold(system, normal, update)
        length = math.sqrt(dot(update, update))
        if iteration == 1 and length > _NOISE:
            contraction = length / previous
        stagnant = not length < 0.9 * previous
        if not length < 0.5 or (stagnant and length > _NOISE):
            break
        for j in range(len(u)):
            u[j] -= update[j]
        if length <= _CONVERGED or stagnant:
            if not implied <= _CONVERGED:
                break
            if not _settle_zeros(work, u, update):
                return Correction(0, False, contraction)
            _tangent(work, system, tangent)
            return Correction(sign, True, contraction)
        previous = length
    return Correction(0, True, contraction)


@entry
def correct_all(
    work: Workspace, system: System, points: Floats, normals: Floats, tangents: Floats, done: Bools
) -> None:
    for k in range(len(points)):
        done[k] = correct(work, system, points[k], normals[k], tangents[k]).orientation != 0


@inner
def _equilibrate(rows: Floats, residual: Floats) -> bool:
    """Scale each equation by its largest coefficient. False if anything is undefined."""
    for i in range(len(rows)):
        largest, total = 1e-300, residual[i]
        for j in range(len(rows)):
            largest = max(largest, abs(rows[i, j]))
            total += rows[i, j]
        if not math.isfinite(total):
            return False
        scale = 1.0 / largest
        residual[i] *= scale
        for j in range(len(rows)):
            rows[i, j] *= scale
    return True


@inner
def _hold(system: System, normal: Floats, update: Floats) -> None:
    """Keep rounding out of the coordinates that are held."""
    for j in range(len(update)):
        if abs(normal[j]) == 1.0:
            update[j] = 0.0
    if system.equations == Equations.EQUILIBRIUM:
        update[system.which] = 0.0


@inner
def _tangent(work: Workspace, system: System, tangent: Floats) -> None:
    """The unit tangent on the side of the normal, from the last factorisation."""
    for j in range(len(tangent)):
        tangent[j] = 1.0 if j == len(tangent) - 1 else 0.0
    solve(work.newton, work.pivots, tangent)
    if system.equations == Equations.EQUILIBRIUM:
        tangent[system.which] = 0.0
    scale = 1.0 / math.sqrt(dot(tangent, tangent))
    for j in range(len(tangent)):
        tangent[j] *= scale


@inner
def _settle_zeros(work: Workspace, u: Floats, update: Floats) -> bool:
    """Make exactly zero the states that are only rounding, if their equations then hold exactly.

    An absent species must not flicker in and out of a domain such as y > 0. Returns False if the
    states are vanishing towards a point like 0/0, which only looks like an equilibrium.
    """
    n, kept = work.code.states, update
    vanishing = False
    for i in range(n):
        dust = abs(u[i]) <= 0.1 * _CONVERGED
        vanishing |= dust and abs(u[i]) <= 4.0 * abs(update[i])
        kept[i] = u[i]
        if dust:
            u[i] = 0.0
    restored = True
    while restored:
        linearise(work, u)
        restored = False
        for i in range(n):
            if vanishing and math.isnan(work.table[i, 0]):
                return False
            if u[i] != kept[i] and work.table[i, 0] != 0.0:
                u[i], restored = kept[i], True
    return True
