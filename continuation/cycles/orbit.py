"""A point of a family of cycles, and Newton's method that finds one.

The unknowns are one vector: the profile's rows, log T, and how far along the axis p lies. Two
conditions border the collocation equations: the integral phase condition

    integral of <u - u_guess, u_guess'> = 0,

and a hyperplane through the guess. Lengths are root mean squares over the period, with each state
measured by its own amplitude, so that neither the model's units nor the mesh matter.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...kernels.arrays import Floats
from .bordered import solve_bordered
from .collocation import Coordinates, Equations, linearise
from .field import Field
from .floquet import Spectrum, multipliers
from .mesh import Mesh
from .records import Cycle

#: The last update is at most this long, so the error that it leaves is of its square's order.
_CONVERGED = 1e-9
#: Updates that stop shrinking below this are the rounding of an ill-conditioned system.
_NOISE = 1e-7
_ITERATIONS = 12
#: A new mesh aims this far below the tolerance, so that it lasts for some steps.
_HEADROOM = 0.15
_ADAPTATIONS = 6
#: Multipliers less accurate than this make a cycle doubtful.
DOUBTFUL = 1e-4
#: A multiplier is on the unit circle if it is within so many times its estimated error.
_SAFETY = 10.0


@dataclass(frozen=True, eq=False)
class Problem:
    """What the orbits of one family share."""

    field: Field
    coordinates: Coordinates
    tolerance: float


@dataclass(frozen=True, eq=False)
class Orbit:
    """A vector of unknowns on its mesh, and a direction along the family."""

    problem: Problem
    mesh: Mesh
    vector: Floats
    tangent: Floats

    def rows(self, vector: Floats) -> Floats:
        """The profile's part of a vector."""
        return vector[:-2].reshape(-1, self.problem.field.size)

    @property
    def profile(self) -> Floats:
        return self.rows(self.vector)

    @property
    def period(self) -> float:
        return float(np.exp(self.vector[-2]))

    @property
    def fraction(self) -> float:
        return float(self.vector[-1])

    @cached_property
    def parameter(self) -> float:
        return float(self.problem.field.axis._value(self.fraction))

    @property
    def parameter_slope(self) -> float:
        """The derivative of the parameter by the fraction."""
        axis = self.problem.field.axis
        low, high = axis.range
        return self.parameter * math.log(high / low) if axis.log else high - low

    @cached_property
    def sizes(self) -> Floats:
        """What each coordinate is measured by: half its range, or its unit if that is more."""
        low, high = self.profile.min(axis=0), self.profile.max(axis=0)
        return np.maximum(1.0, np.maximum((high - low) / 2, abs(high + low) / 8))

    @cached_property
    def metric(self) -> Floats:
        """The weight of each unknown in a squared length."""
        weights = np.outer(self.mesh.weights, self.sizes**-2 / len(self.sizes))
        return np.concatenate([weights.ravel(), [1.0, 1.0]])

    def norm(self, vector: Floats) -> float:
        return math.sqrt(vector @ (self.metric * vector))

    @cached_property
    def slopes(self) -> Floats:
        """The profile's derivative at the nodes."""
        return self.mesh.sample(self.profile, self.mesh.times)[1]

    @cached_property
    def errors(self) -> Floats:
        """On each interval: relative to a state's range, or if logarithmic and smaller, its value.

        A state that hardly moves is not resolved beyond what the others could notice.
        """
        coordinates, ranges = self.problem.coordinates, np.ptp(self.profile, axis=0)
        ranges = np.maximum(ranges, 0.01 * min(ranges.max(), 1.0))
        scales = np.where(coordinates.logarithmic, np.minimum(ranges, 1 / coordinates.unit), ranges)
        return self.mesh.errors(self.profile / scales)

    @cached_property
    def spectrum(self) -> Spectrum:
        return multipliers(self.problem.field, self.problem.coordinates, self.mesh, self._solution)

    @cached_property
    def extremes(self) -> Floats:
        """The least, and then the greatest, value of each of the model's states."""
        own = self.profile[:, : len(self.problem.field.model.states)]
        turns = [self.mesh.sample(self.profile, times)[0] for times in self.mesh.extreme_times(own)]
        return np.sort([self.problem.coordinates.states(u).diagonal() for u in turns], axis=0)

    def swing(self, vector: Floats) -> Floats:
        """A profile less its mean, which vanishes at a Hopf point."""
        rows = self.rows(vector)
        return rows - self.mesh.weights @ rows

    def alternation(self, vector: Floats) -> Floats:
        """What changes sign with half a period, and vanishes where the period halves."""
        rows = self.rows(vector)
        return (rows - self.mesh.sample(rows, self.mesh.times + 0.5)[0]) / 2

    def overlap(self, first: Floats, second: Floats) -> float:
        """The mean product of two profiles."""
        return float(self.mesh.weights @ (first * second).mean(axis=1))

    def amplitude(self, rows: Floats) -> float:
        return math.sqrt(self.overlap(rows, rows))

    def on(self, mesh: Mesh, speed: float = 1.0) -> "Orbit":
        """The same orbit on another mesh, whose period holds `speed` times this one."""
        if mesh is self.mesh:
            return self
        vector, tangent = (
            np.r_[self.mesh.sample(self.rows(each), speed * mesh.times)[0].ravel(), each[-2:]]
            for each in (self.vector, self.tangent)
        )
        vector[-2] += math.log(speed)
        return Orbit(self.problem, mesh, vector, tangent)

    def placed(self, fraction: float) -> "Orbit":
        return replace(self, vector=np.r_[self.vector[:-1], fraction])

    def equations(self) -> Equations:
        problem, gauss = self.problem, self.mesh.basis.gauss
        equations = linearise(problem.field, problem.coordinates, self.mesh, self._solution, gauss)
        equations.by_parameter[:] *= self.parameter_slope
        return equations

    def borders(self, held: bool) -> Floats:
        """The phase condition, and the hyperplane: across the tangent, or where p is `held`."""
        rows = self.metric * [np.append(self.slopes, [0.0, 0.0]), self.tangent * (not held)]
        if held:
            rows[1, -1] = math.copysign(1.0, self.tangent[-1])
        return rows / abs(rows).sum(axis=1, keepdims=True)

    @property
    def _solution(self) -> tuple[Floats, float, float]:
        return self.profile, self.period, self.parameter


def correct(guess: Orbit, held: bool = False, patient: bool = False) -> Orbit | None:
    """Move on to the family, keeping the parameter if it is `held`.

    Newton's method must contract at once, as a jump to another family would not, unless it is
    `patient`: then long updates are damped.
    """
    borders, orbit, previous = guess.borders(held), guess, math.inf
    for iteration in range(_ITERATIONS * (3 if patient else 1)):
        update, tangent = solve_bordered(orbit.equations(), borders)
        update[-1] *= not held
        length = guess.norm(update)
        stagnant = not length < (0.3 if iteration == 1 else 0.9) * previous
        failing = length > 0.5 or (stagnant and length > _NOISE)
        if not math.isfinite(length) or (failing and not patient):
            return None
        vector = orbit.vector - update / max(1.0, 4 * length if patient else 1.0)
        orbit = Orbit(guess.problem, guess.mesh, vector, tangent)
        if length <= _CONVERGED or (stagnant and length <= _NOISE):
            tangent /= orbit.norm(tangent)
            return orbit if np.isfinite(tangent).all() else None
        previous = length
    return None


def refine(orbit: Orbit, tolerance: float, held: bool = False) -> Orbit:
    """The orbit on a mesh that meets the tolerance with little waste, as far as one is found.

    Near a period doubling the mesh repeats, or its own asymmetry would unfold the bifurcation.
    """
    for attempt in range(_ADAPTATIONS):
        alternation, swing = orbit.alternation(orbit.vector), orbit.swing(orbit.vector)
        repeating = orbit.amplitude(alternation) < 0.05 * orbit.amplitude(swing)
        mesh = orbit.mesh.adapted(orbit.errors, _HEADROOM * tolerance / (1 + attempt), repeating)
        wasteful = attempt == 0 and len(mesh) < 0.7 * len(orbit.mesh)
        if orbit.errors.max() <= tolerance and not wasteful and orbit.mesh.repeats >= repeating:
            break
        better = correct(orbit.on(mesh), held)
        if better is None:
            break
        orbit = better
    return orbit


def counts(orbit: Orbit, critical: bool = False) -> tuple[int, int]:
    """How many multipliers are unstable, and how many marginal: if `critical`, at least one."""
    beyond, margin = abs(orbit.spectrum.others) - 1, _SAFETY * orbit.spectrum.error + 1e-10
    if critical and len(beyond):
        margin = max(margin, 1.001 * abs(beyond).min())
    return int((beyond > margin).sum()), max(int((abs(beyond) <= margin).sum()), int(margin >= 1))


def describe(orbit: Orbit, critical: bool = False, parameter: float | None = None) -> Cycle:
    """An orbit in the user's own terms. `parameter` is a value that it has landed on."""
    field, spectrum = orbit.problem.field, orbit.spectrum
    names, error = field.model.states, float(orbit.errors.max())
    columns = orbit.problem.coordinates.states(np.vstack([orbit.profile, orbit.profile[0]])).T
    unstable, marginal = counts(orbit, critical)
    least, greatest = (dict(zip(names, row, strict=True)) for row in orbit.extremes.tolist())
    return Cycle(
        parameters={field.axis.parameter: orbit.parameter if parameter is None else parameter},
        period=orbit.period,
        times=np.append(orbit.mesh.times, 1.0) * orbit.period,
        state=dict(zip(names, columns[: len(names)].copy(), strict=True)),
        min=least,
        max=greatest,
        multipliers=np.append(spectrum.trivial, spectrum.others),
        unstable=unstable,
        marginal=marginal,
        error=error,
        doubtful=not (spectrum.error <= DOUBTFUL and error <= _SAFETY * orbit.problem.tolerance),
    )
