"""The defining systems: n + 2 equations in the n + 3 coordinates u.

All start from F = 0, where F is the right-hand side at rest (less x, for a map), and add:

============  =========================================================================
equilibrium   one axis is held
fold, flip    D(0) = 0 or D(i pi) = 0, where D is the determinant of Delta
Hopf          D(i omega) = 0, two real equations; for a map, the Neimark-Sacker condition
boundary      one margin of the domain is zero
branch point  the derivative of F by the states and both axes loses rank
============  =========================================================================

Newton's equation for D = 0 is divided by |D|, which leaves traces that neither overflow nor
need a bordering vector. A root of multiplicity mu, as symmetry brings, takes mu times the step.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from ...kernels.arrays import Floats, Ints
from ...kernels.jit import inner
from ..linear import assign, dot
from ..spectrum.characteristic import evaluate, load, log_change, log_slope
from .workspace import Workspace, differentiate, frequency, gradient, linearise


class Equations(IntEnum):
    EQUILIBRIUM = 0
    FOLD = 1
    FLIP = 2
    HOPF = 3
    BOUNDARY = 4
    BRANCH_POINT = 5


class System(NamedTuple):
    """`which` is the held coordinate of an equilibrium, or the condition of a boundary."""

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
    for i in range(n + 2):
        residual[i] = 0.0
        for j in range(n + 3):
            rows[i, j] = 0.0
    for i in range(n):
        gradient(work, work.table, i, rows[i])
        residual[i] = work.table[i, 0]
        if work.code.is_map:
            rows[i, i] -= work.slopes[i]
            residual[i] -= work.point[i]
    rows[n + 1, n + 2] = 1.0
    if system.equations == Equations.EQUILIBRIUM:
        rows[n, system.which] = 1.0
    elif system.equations == Equations.BOUNDARY:
        gradient(work, work.table, n + system.which, rows[n])
        residual[n] = work.table[n + system.which, 0]
    elif system.equations == Equations.BRANCH_POINT:
        return _rank_loss(work)
    else:
        _critical_root(work, system, u)
    return 0.0


@inner
def is_oriented(system: System) -> bool:
    """Whether the system's determinant keeps its sign along a regular curve."""
    return system.equations != Equations.BRANCH_POINT and system.multiplicity == 1


@inner
def _critical_root(work: Workspace, system: System, u: Floats) -> None:
    code, matrix, rows, n = work.code, work.matrix, work.newton, work.code.states
    pair = system.equations == Equations.HOPF
    omega, stretch = frequency(code.is_map, u[n + 2])
    s = 1j * (omega if pair else math.pi if system.equations == Equations.FLIP else 0.0)
    load(matrix, code, work.table)
    phase = evaluate(matrix, s)
    unit = work.reduced[0]
    for j in range(n + 2):
        unit[j] = 0.0
    for j in range(n + 2):
        unit[j] = 1.0
        differentiate(work, unit)
        unit[j] = 0.0
        slope = phase * log_change(matrix, code, work.change, s)
        rows[n, j] = slope.real
        rows[n + 1, j] = slope.imag if pair else 0.0
    work.residual[n] = system.multiplicity * phase.real
    if pair:
        slope = phase * log_slope(matrix, s) * (1j * stretch)
        rows[n, n + 2], rows[n + 1, n + 2] = slope.real, slope.imag
        work.residual[n + 1] = system.multiplicity * phase.imag


@inner
def _rank_loss(work: Workspace) -> float:
    """Reduce F to one function of three coordinates, and ask that it be stationary.

    Where two sheets cross, that function is a product of two factors. Its gradient vanishes on a
    curve, so two of the three components define the curve, and F = 0 itself is left to check.
    """
    n, a, rows, residual = work.code.states, work.reduced, work.newton, work.residual
    value = 2 * n + 2
    for i in range(n):
        for j in range(n + 2):
            a[i, j] = rows[i, j] / work.slopes[i]
        for j in range(n):
            a[i, n + 2 + j] = 1.0 / work.slopes[i] if i == j else 0.0
        a[i, value] = residual[i] / work.slopes[i]
    columns = work.pivots
    _reduce(a, n, columns)

    # The last row now holds the left null vector; the three free columns give the right ones.
    left, nulls, hessian = a[n - 1, n + 2 : value], a[n : n + 3], a[n + 3 :]
    for k in range(3):
        free = columns[n - 1 + k]
        for j in range(2 * n + 3):
            nulls[k, j] = hessian[k, j] = 0.0
        nulls[k, free] = 1.0
        for i in range(n - 1):
            nulls[k, columns[i]] = -a[i, free]
        differentiate(work, nulls[k])
        for i in range(n):
            gradient(work, work.change, i, rows[n])
            for j in range(n + 2):
                hessian[k, j] += left[i] * rows[n, j]
    skipped, strength = _weakest(hessian, nulls)

    for i in range(n - 1):
        assign(rows[i, : n + 2], a[i])
        residual[i] = a[i, value]
    for row in range(2):
        k = (skipped + 1 + row) % 3
        assign(rows[n - 1 + row, : n + 2], hessian[k])
        residual[n - 1 + row] = a[n - 1, columns[n - 1 + k]]
    return abs(a[n - 1, value]) / strength


@inner
def _reduce(a: Floats, n: int, columns: Ints) -> None:
    """n - 1 steps of Gauss-Jordan elimination, pivoting among all rows and n + 2 columns."""
    for j in range(n + 2):
        columns[j] = j
    for k in range(n - 1):
        p, q = k, k
        for i in range(k, n):
            for j in range(k, n + 2):
                if abs(a[i, columns[j]]) > abs(a[p, columns[q]]):
                    p, q = i, j
        columns[k], columns[q] = columns[q], columns[k]
        pivot = a[p, columns[k]]
        for j in range(a.shape[1]):
            a[p, j], a[k, j] = a[k, j], a[p, j] / pivot
        for i in range(n):
            ratio = a[i, columns[k]]
            if i != k:
                for j in range(a.shape[1]):
                    a[i, j] -= ratio * a[k, j]


@inner
def _weakest(hessian: Floats, nulls: Floats) -> tuple[int, float]:
    """The direction whose removal leaves the largest minor of the Hessian, and its square root."""
    skipped, largest = 0, 0.0
    for k in range(3):
        i, j = (k + 1) % 3, (k + 2) % 3
        minor = dot(hessian[i], nulls[i]) * dot(hessian[j], nulls[j])
        minor = abs(minor - dot(hessian[i], nulls[j]) * dot(hessian[j], nulls[i]))
        if minor > largest:
            skipped, largest = k, minor
    return skipped, math.sqrt(largest)
