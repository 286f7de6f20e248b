"""The defining systems: one equation fewer than there are coordinates u.

All start from F = 0, where F is the right-hand side at rest (less x, for a map). Rows n and n + 1
add the following, and hold the frequency if it has no part in that:

============  =========================================================================
equilibrium   one axis is held
fold, flip    D(0) = 0 or D(i pi) = 0, where D is the determinant of Delta
Hopf          D(i omega) = 0, two real equations; for a map, the Neimark-Sacker condition
boundary      one margin of the domain is zero
corner        one switching function is zero
branch point  the derivative of F by the states and both axes loses rank
essential     the radius of a neutral equation's difference operator is 1, or at its band's edge
============  =========================================================================

Newton's equation for D = 0 is divided by |D|, which leaves traces that neither overflow nor
need a bordering vector. A root of multiplicity mu, as symmetry brings, takes mu times the step.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from ...kernels.arrays import Floats, Ints
from ...kernels.codegen import switch_row
from ...kernels.compiler.jit import inner
from ...kernels.linalg.dense import assign
from ..spectrum.characteristic import evaluate, load, log_change, log_slope
from ..spectrum.neutral import essential_radius, level, radius_rate
from .workspace import (
    AXES,
    EXTRA,
    FREQUENCY,
    Workspace,
    differentiate,
    frequency,
    gradient,
    linearise,
)

#: At a branch point, the reduced equations are made stationary along so many directions: all
#: that there are if one rank is lost, and enough to fix the curve if more are.
_DIRECTIONS = 3


class Equations(IntEnum):
    EQUILIBRIUM = 0
    FOLD = 1
    FLIP = 2
    HOPF = 3
    BOUNDARY = 4
    BRANCH_POINT = 5
    CORNER = 6
    ESSENTIAL = 7


class System(NamedTuple):
    """`which` is the held coordinate of an equilibrium, the condition of a boundary, the switching
    function of a corner, the rank that is lost at a branch point, or an edge of `neutral`.
    """

    equations: int
    which: int = -1
    multiplicity: int = 1


@inner
def assemble(work: Workspace, system: System, u: Floats) -> float:
    """Fill all but the last row of `newton` and `residual`.

    Returns the error in any equation that the system implies but does not hold.
    """
    n, rows, residual = work.code.states, work.newton, work.residual
    linearise(work, u)
    for i in range(n + AXES):
        residual[i] = 0.0
        for j in range(n + EXTRA):
            rows[i, j] = 0.0
    for i in range(n):
        gradient(work, work.table, i, rows[i])
        residual[i] = work.table[i, 0]
        if work.code.is_map:
            rows[i, i] -= work.slopes[i]
            residual[i] -= work.point[i]
    rows[n + 1, FREQUENCY] = 1.0
    if system.equations == Equations.EQUILIBRIUM:
        rows[n, system.which] = 1.0
    elif system.equations in (Equations.BOUNDARY.value, Equations.CORNER.value):
        corner = system.equations == Equations.CORNER
        row = switch_row(work.code, system.which) if corner else n + system.which
        gradient(work, work.table, row, rows[n])
        residual[n] = work.table[row, 0]
    elif system.equations == Equations.BRANCH_POINT:
        return _rank_loss(work, system.which)
    elif system.equations == Equations.ESSENTIAL:
        load(work.matrix, work.code, work.table)
        residual[n] = essential_radius(work.matrix, 0.0) - level(work.matrix, system.which)
        for j in range(n + AXES):
            _differentiate_by(work, j)
            rows[n, j] = radius_rate(work.matrix, work.code, work.change)
    else:
        _critical_root(work, system, u)
    return 0.0


@inner
def is_oriented(system: System) -> bool:
    """Whether the system's determinant keeps its sign along a regular curve."""
    return system.equations != Equations.BRANCH_POINT and system.multiplicity == 1


@inner
def _differentiate_by(work: Workspace, coordinate: int) -> None:
    unit = work.reduced[0]
    for j in range(work.code.states + AXES):
        unit[j] = j == coordinate
    differentiate(work, unit)


@inner
def _critical_root(work: Workspace, system: System, u: Floats) -> None:
    code, matrix, rows, n = work.code, work.matrix, work.newton, work.code.states
    pair = system.equations == Equations.HOPF
    omega, stretch = frequency(code.is_map, u[FREQUENCY])
    s = 1j * (omega if pair else math.pi if system.equations == Equations.FLIP else 0.0)
    load(matrix, code, work.table)
    phase = evaluate(matrix, s)
    for j in range(n + AXES):
        _differentiate_by(work, j)
        slope = phase * log_change(matrix, code, work.change, s)
        rows[n, j] = slope.real
        rows[n + 1, j] = slope.imag if pair else 0.0
    work.residual[n] = system.multiplicity * phase.real
    if pair:
        slope = phase * log_slope(matrix, s) * (1j * stretch)
        rows[n, FREQUENCY], rows[n + 1, FREQUENCY] = slope.real, slope.imag
        work.residual[n + 1] = system.multiplicity * phase.imag


@inner
def _rank_loss(work: Workspace, lost: int) -> float:
    """Reduce F to `lost` functions G of `lost` + 2 coordinates, and ask that G be stationary.

    Where sheets cross, the derivative of G vanishes on a curve. The `lost` + 1 strongest of those
    equations define the curve; the others, and F = 0 itself, are left to check.
    """
    n, a, rows, residual = work.code.states, work.reduced, work.newton, work.residual
    rank, value = n - lost, 2 * n + AXES
    for i in range(n):
        for j in range(n + AXES):
            a[i, j] = rows[i, j] / work.slopes[i]
        for j in range(n):
            a[i, n + AXES + j] = 1.0 / work.slopes[i] if i == j else 0.0
        a[i, value] = residual[i] / work.slopes[i]
    columns, order = work.columns[0], work.columns[1, : lost + 2]
    _reduce(a[:n], rank, columns, value + 1)
    stationary = a[n + AXES : n + AXES + _DIRECTIONS * lost]
    for k in range(_DIRECTIONS):
        _stationary_along(work, rank, k, stationary[k * lost : (k + 1) * lost])
    strength = _reduce(stationary, lost + 1, order, lost + 3)

    error = 0.0
    for i in range(n):
        if i < rank:
            assign(rows[i, : n + AXES], a[i])
            residual[i] = a[i, value]
        else:
            error = max(error, abs(a[i, value]))
    for i in range(len(stationary)):
        if i <= lost:
            for j in range(n + AXES):
                rows[rank + i, columns[j]] = stationary[i, j - rank] if j >= rank else 0.0
            residual[rank + i] = stationary[i, lost + 2]
        else:
            error = max(error, abs(stationary[i, lost + 2]))
    return error / strength


@inner
def _stationary_along(work: Workspace, rank: int, k: int, out: Floats) -> None:
    """Newton's equations, in the free coordinates, for G to be stationary along direction k.

    The first directions are free coordinates. Any further ones are mixed in, with weights that no
    symmetry shares. The rows of `reduced` from `rank` on hold the left null vectors.
    """
    n, a, columns = work.code.states, work.reduced, work.columns[0]
    direction, slope, free = a[n], a[n + 1], n + AXES - rank
    for j in range(n + AXES):
        direction[j] = 0.0
    for r in range(len(out)):
        for m in range(free + 1):
            out[r, m] = 0.0
    for m in range(free):
        weight = 1.0 * (m == k) if m < _DIRECTIONS else math.sin((1.0 + k) * m * m)
        column = columns[rank + m]
        direction[column] = weight
        for i in range(rank):
            direction[columns[i]] -= weight * a[i, column]
        for r in range(len(out)):
            out[r, free] += weight * a[rank + r, column]
    differentiate(work, direction)
    for i in range(n):
        gradient(work, work.change, i, slope)
        for m in range(free + 1):
            column = columns[rank + m] if m < free else 2 * n + AXES
            total = slope[column] if m < free else 0.0
            for j in range(rank):
                total -= slope[columns[j]] * a[j, column]
            for r in range(len(out)):
                out[r, m] += a[rank + r, n + AXES + i] * total


@inner
def _reduce(a: Floats, steps: int, columns: Ints, width: int) -> float:
    """Gauss-Jordan steps on rows of this `width`, pivoting among all rows and the first columns.

    Leaves the order of those in `columns`, and returns the geometric mean of the pivots.
    """
    for j in range(len(columns)):
        columns[j] = j
    logarithm = 0.0
    for k in range(steps):
        p, q = k, k
        for i in range(k, len(a)):
            for j in range(k, len(columns)):
                if abs(a[i, columns[j]]) > abs(a[p, columns[q]]):
                    p, q = i, j
        columns[k], columns[q] = columns[q], columns[k]
        pivot = a[p, columns[k]]
        logarithm += math.log(abs(pivot)) / steps
        for j in range(width):
            a[p, j], a[k, j] = a[k, j], a[p, j] / pivot
        for i in range(len(a)):
            ratio = a[i, columns[k]]
            if i != k:
                for j in range(width):
                    a[i, j] -= ratio * a[k, j]
    return math.exp(logarithm)
