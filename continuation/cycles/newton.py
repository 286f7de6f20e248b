"""Newton's method on the collocation equations, with two conditions to border them.

One is the integral phase condition

    integral of <u - u_guess, u_guess'> = 0,

and the other a hyperplane through the guess: across its tangent, or where the parameter is held.
The method must contract at once, as a jump to another family would not, unless it is patient: then
long updates are damped.
"""

import math
from enum import IntEnum
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...kernels.arrays import Floats
from .collocation import Equations, linearise
from .compiling import entry, inner
from .condensation import Condensation, solve_condensed
from .field import Field
from .gauge import Gauge, calibrate, norm
from .mesh import Mesh, Stencil, gauss, radau
from .system import System

if TYPE_CHECKING:
    from .sparse import SparseSolver

#: The last update is at most this long, so the error that it leaves is of its square's order.
_CONVERGED = 1e-9
#: Updates that stop shrinking below this are the rounding of an ill-conditioned system.
_NOISE = 1e-7
#: No update is longer than the first; or if patient, it is cut to the second.
_LONGEST, _DAMPED = 0.5, 0.25
_ITERATIONS, _PATIENT_ITERATIONS = 12, 36
#: Condensation treats an interval's block as dense, which stops paying at about this many states.
FEW_STATES = 16


class Search(NamedTuple):
    """A vector and its tangent, which are overwritten with the solution's."""

    vector: Floats
    tangent: Floats
    held: bool
    patient: bool


class _Verdict(IntEnum):
    GOING = 0
    FOUND = 1
    LOST = 2


class _Work(NamedTuple):
    radau: Stencil
    gauge: Gauge
    borders: Floats
    solutions: Floats  # the update and the tangent


class Corrector:
    """The arrays for meshes of one size."""

    def __init__(self, field: Field, system: System, degree: int, intervals: int) -> None:
        self._system, n, nodes = system, field.size, intervals * degree
        self._equations = Equations.empty(field, gauss(degree), intervals)
        self._work = _Work(radau(degree), Gauge.empty(nodes, n), *np.empty((2, 2, nodes * n + 2)))
        dense = field.channels == 1 and n <= FEW_STATES
        self._condensation = Condensation.empty(intervals, degree, n) if dense else None

    def converge(self, mesh: Mesh, search: Search) -> bool:
        system, equations, work = self._system, self._equations, self._work
        if self._condensation:
            return _converge(system, mesh, equations, self._condensation, work, search)
        solver = _sparse_solver()
        _begin(mesh, work, search)
        iteration, length, verdict = 0, math.inf, _Verdict.GOING.value
        while verdict == _Verdict.GOING:
            linearise(system, mesh, search.vector, equations)
            work.solutions[:] = solver.solve(equations, work.borders)
            verdict, length = _update(mesh, work, search, iteration, length)
            iteration += 1
        return verdict == _Verdict.FOUND

    def respond(self, mesh: Mesh, search: Search, forcing: Floats, detuning: float) -> Floats:
        """Solve the linear equations for another residual, with couplings off by a small share."""
        equations = self._equations
        _begin(mesh, self._work, search)
        linearise(self._system, mesh, search.vector, equations)
        equations.residual[:] = forcing
        equations.couplings[:] *= 1 + detuning
        return _sparse_solver().solve(equations, self._work.borders)[0]


def _sparse_solver() -> "SparseSolver":
    """SciPy's sparse matrices take longer to import than most families take to follow."""
    from .sparse import SparseSolver

    return SparseSolver()


@entry
def _converge(
    system: System,
    mesh: Mesh,
    equations: Equations,
    condensation: Condensation,
    work: _Work,
    search: Search,
) -> bool:
    _begin(mesh, work, search)
    iteration, length, verdict = np.int64(0), math.inf, _Verdict.GOING.value
    while verdict == _Verdict.GOING.value:
        linearise(system, mesh, search.vector, equations)
        solve_condensed(equations, work.borders, condensation, work.solutions)
        verdict, length = _update(mesh, work, search, iteration, length)
        iteration += 1
    return verdict == _Verdict.FOUND.value


@entry
def _begin(mesh: Mesh, work: _Work, search: Search) -> None:
    """Take the metric and the borders from the guess."""
    calibrate(mesh, work.radau, search.vector, work.gauge)
    metric, slopes, (phase, plane) = (
        work.gauge.metric,
        work.gauge.slopes,
        (work.borders[0], work.borders[1]),
    )
    for k in range(len(metric)):
        phase[k] = metric[k] * slopes.flat[k] if k < slopes.size else 0.0
        plane[k] = 0.0 if search.held else metric[k] * search.tangent[k]
    if search.held:
        plane[-1] = math.copysign(1.0, search.tangent[-1])
    for b in range(2):
        magnitude = 0.0
        for k in range(len(metric)):
            magnitude += abs(work.borders[b, k])
        _rescale(work.borders[b], 1.0 / magnitude, work.borders[b])


@entry
def _update(
    mesh: Mesh, work: _Work, search: Search, iteration: int, previous: float
) -> tuple[int, float]:
    """Apply an update, given the length of the last. Returns the verdict and this one's length."""
    update, tangent = work.solutions[0], work.solutions[1]
    if search.held:
        update[-1] = 0.0
    length = norm(work.gauge.metric, update)
    stagnant = not length < (0.3 if iteration == 1 else 0.9) * previous
    failing = length > _LONGEST or (stagnant and length > _NOISE)
    if not math.isfinite(length) or (failing and not search.patient):
        return _Verdict.LOST.value, length
    share = min(1.0, _DAMPED / length) if search.patient else 1.0
    for k in range(len(update)):
        search.vector[k] -= share * update[k]
    if length <= _CONVERGED or (stagnant and length <= _NOISE):
        calibrate(mesh, work.radau, search.vector, work.gauge)
        size = norm(work.gauge.metric, tangent)
        _rescale(tangent, 1.0 / size, search.tangent)
        return (_Verdict.FOUND.value if 0.0 < size < math.inf else _Verdict.LOST.value), length
    spent = iteration + 1 == (_PATIENT_ITERATIONS if search.patient else _ITERATIONS)
    return (_Verdict.LOST.value if spent else _Verdict.GOING.value), length


@inner
def _rescale(source: Floats, factor: float, target: Floats) -> None:
    for k in range(len(target)):
        target[k] = factor * source[k]
