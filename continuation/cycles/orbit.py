"""A point of a family of cycles: how it is found, refined, and put in the user's terms."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, Generic, TypeVar

import numpy as np

from ...kernels.arrays import Bools, Floats
from .controls import Controls
from .equations.field import Field
from .equations.kinks import Kinks
from .equations.newton import Corrector, Search
from .equations.system import Coordinates, System, parameter_at
from .equations.terms import MOST_NODES
from .floats import LARGEST_LOG
from .measures import Measures, measure
from .multipliers.floquet import SAFETY, Floquet, Spectrum
from .profiles.adaptation import MeshDensity
from .profiles.mesh import FRACTION, LOG_PERIOD, PROFILE, Mesh
from .profiles.metric import norm
from .records import Cycle
from .samples import Samples, sample

#: A new mesh aims this far below the tolerance, so that it lasts for some steps.
_HEADROOM = 0.15
#: So many new meshes are tried for one orbit, each aiming lower than the last.
_ADAPTATIONS = 6
#: Each time that breaks are moved on to kinks, the distance left is about squared.
_ALIGNMENTS = 3
#: A mesh is wasteful if this share of its intervals would do.
_ENOUGH = 0.7
#: An orbit nearly repeats after half its period if the halves differ by this share of its swing.
_REPEATING = 0.05
#: An average is compared with one of the same profile, whose own error is about the tolerance.
_AVERAGING = 3.0
#: Multipliers less accurate than this make a cycle doubtful.
DOUBTFUL = 1e-4


T = TypeVar("T")


class _Lazy(Generic[T]):
    """`functools.cached_property` without the lock that it takes before Python 3.12."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, _owner: type) -> T:
        value = self._compute(instance)
        setattr(instance, self._compute.__name__, value)
        return value


class Problem:
    """What the orbits of one family share, its work arrays included."""

    def __init__(self, field: Field, coordinates: Coordinates, controls: Controls) -> None:
        self.field, self.coordinates, self.controls = field, coordinates, controls
        self.tolerance, self.system = controls.tolerance, System.of(field, coordinates)
        self.floquet = Floquet(field)
        self.corrector = lru_cache(2)(partial(Corrector, field, controls.degree))

    def moved(self, name: str, value: float) -> "Problem":
        """The problem at another value of a second parameter. The two share their work arrays."""
        moved, field = object.__new__(Problem), self.field.moved(name, value)
        system = self.system._replace(point=field.new_point(0.0))
        vars(moved).update(vars(self), field=field, system=system)
        return moved


class Orbit:
    """A vector of unknowns on its mesh, and a direction along the family. Neither is altered.

    The parameter lies a `fraction` along its axis, and `parameter_slope` is its derivative by that.
    `fraction_rate` and `parameter_rate` are derivatives by arclength.
    """

    def __init__(self, problem: Problem, mesh: Mesh, vector: Floats, tangent: Floats) -> None:
        self.problem, self.mesh, self.vector, self.tangent = problem, mesh, vector, tangent
        self.period = math.exp(min(vector.item(LOG_PERIOD), LARGEST_LOG))
        self.fraction: float = vector.item(FRACTION)
        self.parameter, self.parameter_slope = parameter_at(problem.system.span, self.fraction)
        self.fraction_rate: float = tangent.item(FRACTION)
        self.parameter_rate: float = self.fraction_rate * self.parameter_slope

    @property
    def profile(self) -> Floats:
        return self.vector[PROFILE].reshape(-1, self.problem.field.size)

    @_Lazy
    def measures(self) -> Measures:
        kinked = self.problem.field.switches
        smooth = self.kinks.smooth_breaks() if kinked else _all_smooth(self.mesh.intervals)
        return measure(self.mesh, smooth, self.problem.coordinates, self.vector, self.tangent)

    @_Lazy
    def kinks(self) -> Kinks:
        return Kinks(self.problem.field, self.problem.system, self.mesh, self.vector)

    @_Lazy
    def spectrum(self) -> Spectrum:
        problem = self.problem
        return problem.floquet.spectrum(problem.field, problem.system, self.mesh, self.vector)

    @_Lazy
    def samples(self) -> Samples:
        return sample(self.problem.field, self.problem.system, self.mesh, self.vector)

    @_Lazy
    def averaging_error(self) -> float:
        """That of the rules for uniform kernels."""
        field, times = self.problem.field, self.mesh.breaks[:-1]
        return field.averaging_error(self.states_at, times, self.period, self.parameter)

    @property
    def needs_finer_field(self) -> bool:
        field = self.problem.field
        has_room = bool(field.averages) and field.nodes < MOST_NODES
        return has_room and self.averaging_error > _AVERAGING * self.problem.tolerance

    def states_at(self, times: Floats) -> Floats:
        """A row of states for each of some shares of the period."""
        return self.problem.coordinates.states(self.mesh.values_at(self.vector, times))

    def norm(self, vector: Floats) -> float:
        if len(vector) != len(self.vector):  # compiled code checks no bounds
            raise ValueError("The vector is on another mesh than the orbit.")
        return norm(self.measures.metric.weights, vector)

    def on(self, mesh: Mesh, speed: float = 1.0) -> "Orbit":
        """The same orbit on another mesh, whose period holds `speed` times this one."""
        vector = self.mesh.resampled(self.vector, mesh, speed)
        vector[LOG_PERIOD] += math.log(speed)
        return Orbit(self.problem, mesh, vector, self.mesh.resampled(self.tangent, mesh, speed))

    def placed(self, fraction: float) -> "Orbit":
        return Orbit(
            self.problem, self.mesh, np.append(self.vector[:FRACTION], fraction), self.tangent
        )

    def heading(self, direction: Floats) -> "Orbit":
        return Orbit(self.problem, self.mesh, self.vector, direction / self.norm(direction))


@lru_cache(8)
def _all_smooth(intervals: int) -> Bools:
    return np.ones(intervals, bool)


def correct(
    guess: Orbit, held: bool = False, patient: bool = False, estimate: Floats | None = None
) -> Orbit | None:
    """Move on to the family, keeping the parameter if it is `held`.

    An `estimate` of the result only shortens the way there, and is overwritten.
    """
    problem, mesh = guess.problem, guess.mesh
    if not mesh.widths.min() > 0:  # a front has grown too steep for double precision
        return None
    vector = guess.vector.copy() if estimate is None else estimate
    search = Search(guess.vector, guess.tangent, vector, np.empty(len(vector)), held, patient)
    found = problem.corrector(mesh.intervals).converge(problem.system, mesh, search)
    orbit = Orbit(problem, mesh, vector, search.found_tangent) if found else None
    # At a jump the equations would need its saltation matrix, and so would the multipliers.
    return None if orbit and problem.field.may_jump and orbit.kinks.has_jump() else orbit


def aligned(orbit: Orbit, held: bool = False) -> Orbit:
    """The orbit on a mesh that breaks at its kinks, if the equations have any."""
    for _ in range(_ALIGNMENTS if orbit.problem.field.switches else 0):
        mesh = orbit.kinks.aligning(orbit.mesh)
        better = None if mesh is orbit.mesh else correct(orbit.on(mesh), held)
        if better is None:
            break
        orbit = better
    return orbit


def refine(orbit: Orbit, tolerance: float, held: bool = False) -> Orbit:
    """The orbit on a mesh that meets the tolerance with little waste, as far as one is found."""
    for attempt in range(_ADAPTATIONS):
        mesh = better_mesh(orbit, tolerance, attempt)
        better = correct(orbit.on(mesh), held) if mesh else None
        if better is None:
            break
        orbit = aligned(better, held)
    if orbit.needs_finer_field:
        old = orbit.problem
        problem = Problem(old.field.finer(), old.coordinates, old.controls)
        if better := correct(Orbit(problem, orbit.mesh, orbit.vector, orbit.tangent), held):
            return refine(better, tolerance, held)
    return orbit


def better_mesh(orbit: Orbit, tolerance: float, attempt: int) -> Mesh | None:
    """A new mesh, or None if the present one will do.

    Near a period doubling it repeats, or its own asymmetry would unfold the bifurcation.
    """
    mesh, measures = orbit.mesh, orbit.measures
    repeating = measures.alternation.amplitude < _REPEATING * measures.swing.amplitude
    repeating &= not orbit.problem.field.switches  # there the kinks place the breaks
    adequate = measures.error <= tolerance and (not repeating or mesh.repeats)
    controls, lean = orbit.problem.controls, _ENOUGH * mesh.intervals
    if adequate and (attempt or lean <= controls.fewest_intervals):
        return None
    target = _HEADROOM * tolerance / (1 + attempt)
    density = MeshDensity(mesh, measures.errors, target, controls)
    if adequate and density.intervals >= lean:
        return None
    better = density.mesh(repeating)
    if orbit.problem.field.switches:
        better = orbit.kinks.aligning(better)
    return None if adequate and better.intervals >= lean else better


def describe(orbit: Orbit, critical: bool = False, parameter: float | None = None) -> Cycle:
    """An orbit in the user's own terms. `parameter` is a value that it has landed on."""
    field, spectrum, samples = orbit.problem.field, orbit.spectrum, orbit.samples
    names, error = field.model.states, max(orbit.measures.error, orbit.averaging_error)
    unstable, marginal = spectrum.unstable, spectrum.marginal
    if critical:
        unstable, marginal = spectrum.critical_counts()
    state, least, greatest, (lows, highs) = {}, {}, {}, samples.extremes.tolist()
    for i, name in enumerate(names):
        state[name], least[name], greatest[name] = samples.states[i], lows[i], highs[i]
    return Cycle(
        parameters={field.axis.parameter: orbit.parameter if parameter is None else parameter},
        period=orbit.period,
        times=samples.times,
        state=state,
        min=least,
        max=greatest,
        multipliers=np.array([spectrum.trivial, *spectrum.others], complex),
        unstable=unstable,
        marginal=marginal,
        error=error,
        doubtful=not (spectrum.error <= DOUBTFUL and error <= SAFETY * orbit.problem.tolerance),
    )
