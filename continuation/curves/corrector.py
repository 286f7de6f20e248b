"""Newton's method for a defining system on a hyperplane, and the tangent where it converges."""

import math
from typing import NamedTuple

from ...kernels.arrays import Bools, Floats
from ...kernels.codegen import resting_channels, state_column
from ...kernels.compiler.jit import entry, inner
from ...kernels.linalg.dense import assign, dot, factor, solve
from .hermite import SHORT_STEP, Path, distance_between, interpolate, nearest, rank
from .systems import Equations, System, assemble
from .workspace import NORMAL, POINT, TANGENT, Workspace, linearise

#: The last update is at most this long, so the error that it leaves is of its square's order.
_CONVERGED = 1e-9
#: Updates that stop shrinking below this are the rounding of an ill-conditioned system.
_NOISE = 1e-7
#: Quadratic convergence needs four. The rest serve a multiple root.
_ITERATIONS = 12
#: Two solutions nearer than the first are one: it is well above the noise. A curve is never as
#: far as the second from its interpolant.
SAME_POINT, _CLOSE_BY = 1e-6, 1e-3
#: Beside a pole every update is short, so a short one proves nothing if it changes the model's
#: derivatives by more than the first figure, unless it is as short as the second: mere rounding.
_STEADY, _ROUNDING = 0.01, 1e-15
#: Newton's method has stopped converging if an update is this share of the last, and has diverged
#: if one crosses half the window.
_STAGNANT, _LONGEST_UPDATE = 0.9, 0.5
#: Correcting the interpolant leaves less than this share of its distance from a true point of the
#: curve.
_DRAWS_NEARER = 0.1
#: A state below the first may be the rounding of zero, and is still on its way there if within so
#: many of its last updates.
_NEGLIGIBLE, _UNSETTLED = 0.1 * _CONVERGED, 4.0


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
        stagnant = not length < _STAGNANT * previous
        if not length < _LONGEST_UPDATE or (stagnant and length > _NOISE):
            break
        for j in range(len(u)):
            u[j] -= update[j]
        if length <= _CONVERGED or stagnant:
            if not implied <= _CONVERGED:
                break
            steepness = _steepness(work)
            if not _settle_zeros(work, system, u, update):
                return Correction(0, False, contraction)
            if length <= _ROUNDING or not _is_beside_pole(work, system, steepness):
                _tangent(work, system, tangent)
                return Correction(sign, True, contraction)
            if stagnant:
                break
        previous = length
    return Correction(0, True, contraction)


@entry
def correct_all(
    work: Workspace, system: System, points: Floats, normals: Floats, tangents: Floats, done: Bools
) -> None:
    for k in range(len(points)):
        done[k] = correct(work, system, points[k], normals[k], tangents[k]).orientation != 0


@inner
def move_to(work: Workspace, system: System, path: Path, position: float) -> None:
    """Leave the point and the tangent at a position in `probe`, and the table there.

    Where the system is singular, the interpolant stands in.
    """
    u, tangent, normal = work.probe[POINT], work.probe[TANGENT], work.probe[NORMAL]
    loose = interpolate(path, position, u, normal) > SHORT_STEP
    if not loose or correct(work, system, u, normal, tangent).orientation == 0:
        interpolate(path, position, u, tangent)
        linearise(work, u)


@entry
def solve_at(
    work: Workspace, system: System, path: Path, positions: Floats, points: Floats, tangents: Floats
) -> None:
    """`move_to` for many positions. The path's own points are taken as they are."""
    for i in range(len(positions)):
        k = rank(path.positions[:-1], positions[i])
        known = path.positions[k] == positions[i]
        if not known:
            move_to(work, system, path, positions[i])
        assign(points[i], path.points[k] if known else work.probe[POINT])
        assign(tangents[i], path.tangents[k] if known else work.probe[TANGENT])


@entry
def lie_on(work: Workspace, system: System, path: Path, points: Floats, on: Bools) -> None:
    """Which of these solutions lie on a path's curve, and not on one that passes close by."""
    for k in range(len(points)):
        position, distance = nearest(path, points[k])
        on[k] = distance < SAME_POINT
        if not on[k] and distance < _CLOSE_BY:
            move_to(work, system, path, position)
            on[k] = (
                distance_between(work.probe[POINT], points[k])
                < SAME_POINT + _DRAWS_NEARER * distance
            )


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
def _steepness(work: Workspace) -> float:
    """The sum of the sizes of the model's derivatives by the states, in their natural units."""
    code, total = work.code, 0.0
    for i in range(code.states):
        row = 0.0
        for c in range(1 + code.kernels):
            for j in range(code.states):
                row += abs(work.table[i, state_column(code, c, j)]) * work.slopes[j]
        total += row / work.slopes[i]
    return total


@inner
def _is_beside_pole(work: Workspace, system: System, before: float) -> bool:
    """Whether the last update changed a branch's `_steepness`, which was `before`, by much."""
    if system.equations != Equations.EQUILIBRIUM:
        return False
    return abs(_steepness(work) - before) > _STEADY * before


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
def _settle_zeros(work: Workspace, system: System, u: Floats, update: Floats) -> bool:
    """Make exactly zero the states that are only rounding, if their equations then hold exactly.

    An absent species must not flicker in and out of a domain such as y > 0. One that is rare but
    present differs from it in its growth rate. Returns False if the states are vanishing towards a
    point like 0/0, which only looks like an equilibrium.
    """
    n, kept, rates = work.code.states, update, work.direction
    vanishing = False
    for i in range(n):
        negligible = abs(u[i]) <= _NEGLIGIBLE
        unsettled = abs(u[i]) <= _UNSETTLED * abs(update[i])
        vanishing |= negligible and unsettled
        known = negligible and not unsettled and system.equations == Equations.EQUILIBRIUM
        kept[i], rates[i] = u[i], _own_rate(work, i) if known else math.nan
        if negligible:
            u[i] = 0.0
    restored = True
    while restored:
        linearise(work, u)
        restored = False
        for i in range(n):
            if vanishing and math.isnan(work.table[i, 0]):
                return False
            rare = abs(_own_rate(work, i) - rates[i]) > abs(rates[i]) if u[i] != kept[i] else False
            if rare or (u[i] != kept[i] and work.table[i, 0] != 0.0):
                u[i], restored = kept[i], True
    return True


@inner
def _own_rate(work: Workspace, i: int) -> float:
    """The derivative of F_i by state i."""
    total = -1.0 if work.code.is_map else 0.0
    for c in range(resting_channels(work.code)):
        total += work.table[i, state_column(work.code, c, i)]
    return total
