"""Steps along a curve of cycles: predict along its tangent, and return to it within the surface.

Collocation lands each guess on the surface, and the secant method moves it across the curve until
the test vanishes. Two further cycles beside it give the test's gradient, and so the next tangent.
"""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Floats
from ...base.steps import COARSE, growth, is_smooth
from ..hermite import angle_skew_chord
from ..orbit import Orbit, better_mesh
from ..predictor import Predictor
from ..profiles.mesh import FRACTION, Mesh
from ..step_control import tolerance_for_multipliers
from .conditions import Condition, LongPeriod
from .surface import Solution, Surface, in_plane

#: A chord aims to stay this share of the window from the curve, and may be twice as far.
SAGITTA = 3e-5
#: A cycle is on the curve once the secant method would move it by less than this arclength.
_LOCATED = 1e-7
#: Where the test is flat its rounding allows no more than the second, which does if the place has
#: settled to the first.
_PLACED, _FLAT = 1e-7, 1e-3
_ITERATIONS = 8
#: The first move across the curve is at most this share of the step, lest it reach another curve.
_FIRST_MOVE = 0.5
#: The arclength of a difference: the multipliers' noise then costs a gradient its fourth digit.
_INCREMENT = 1e-4
#: A first difference in the held axis is short, since a front may move fast with it.
_FIRST_SPEED = 100.0
#: A step covers the arclength that was asked for to within this factor.
_STRETCH = 2.0
#: So many new meshes are tried for one cycle.
_MESHES = 5


class Point(NamedTuple):
    """A cycle on the curve, with the surface and the test to first order around it."""

    solution: Solution
    #: The vector's derivative by the held fraction, at right angles to the family.
    across: Floats
    #: The test's derivatives by the family's arclength, and by the held fraction.
    gradient: tuple[float, float]
    #: The curve's unit tangent: the rates of the vector, and then of the held fraction.
    tangent: Floats

    @property
    def velocity(self) -> Floats:
        """The tangent's part in the plane."""
        return in_plane(self.solution.free, self.tangent[FRACTION - 1], self.tangent[-1])

    def reversed(self) -> "Point":
        return self._replace(tangent=-self.tangent)

    def predictor(self) -> Predictor:
        orbit = self.solution.orbit
        return Predictor(Orbit(orbit.problem, orbit.mesh, orbit.vector, self.tangent[:-1].copy()))


class CurveStepper:
    """`work` counts the intervals solved for, as a family's stepper does."""

    def __init__(self, surface: Surface, condition: Condition, tolerance: float) -> None:
        self.surface, self.condition, self.tolerance, self.work = surface, condition, tolerance, 0

    def start(self, guess: Solution, speed: float = _FIRST_SPEED) -> Point | None:
        """The point of the curve on the same line as a cycle near it, heading either way."""
        landed = self.land(guess)
        point = landed and self._linearised(*landed, speed)
        if point is None or isinstance(self.condition, LongPeriod):
            return point
        point = self.with_best_test(point)
        found = self._located(point, point.solution, math.inf, hold=True)
        return found and self._linearised(*found, _speed(point))

    def with_best_test(self, point: Point) -> Point:
        """The point with the gradient of the test that suits the curve here."""
        while self.condition.change_test(
            math.hypot(point.gradient[0], point.gradient[1] / _speed(point))
        ):
            other = self._linearised(
                point.solution, self.condition.test(point.solution.orbit), _speed(point)
            )
            point = point._replace(gradient=other.gradient if other else (math.inf, 0.0))
        return point

    def swapped(self, point: Point) -> Point | None:
        """The point in the other chart, with the same heading in the plane."""
        landed = self.land(self.surface.swapped(point.solution, point.across))
        other = landed and self._linearised(*landed, _FIRST_SPEED)
        return other and (other if other.velocity @ point.velocity > 0 else other.reversed())

    def step(
        self,
        point: Point,
        predictor: Predictor,
        length: float,
        edge: float | None = None,
        leap: bool = False,
    ) -> tuple[Point, float] | None:
        """The next point and the factor on the next step. It is on the `edge`, if one is given.

        A `leap` starts beside a singular point, where the tangent is too poor to judge it by.
        """
        (orbit, free, held), guess = point.solution, predictor.guess(length)
        held = held + length * point.tangent[-1] if edge is None else edge
        start = self.surface.at(free, held, guess.mesh, guess.vector, orbit.tangent)
        found = self._located(point, start, _FIRST_MOVE * length, hold=edge is not None)
        stop = found and self._linearised(*found, _speed(point))
        if stop is None:
            return None
        weights = np.append(orbit.measures.metric.weights, 1.0)
        tangent = stop.tangent / math.sqrt(weights @ stop.tangent**2)
        if weights @ (tangent * point.tangent) < 0:
            stop, tangent = stop.reversed(), -tangent
        end = stop.solution
        vectors = (
            np.append(orbit.vector, point.solution.held),
            np.append(end.orbit.vector, end.held),
        )
        carried = predictor.carried(end.orbit, tangent[:-1].copy())
        velocities = (
            np.append(predictor.velocity, point.tangent[-1]),
            np.append(carried, tangent[-1]),
        )
        # The held fraction was stepped, so the arclength covered differs from that asked for.
        mean = (velocities[0] + velocities[1]) / 2
        covered = weights @ (mean * (vectors[1] - vectors[0])) / (weights @ mean**2)
        if not length / _STRETCH < covered < length * _STRETCH:
            return None
        tangents = point.tangent, tangent
        angle, skew, _ = angle_skew_chord(weights, tangents, vectors, velocities, covered)
        sagitta = _sagitta(point, stop, covered)
        if not (leap or is_smooth(COARSE, angle, skew, _LOCATED / length)) or sagitta > 2 * SAGITTA:
            return None
        factor = growth(COARSE, angle)
        return stop, factor if sagitta * factor**2 < SAGITTA else math.sqrt(SAGITTA / sagitta)

    def refined(self, point: Point) -> Point:
        """The point on a mesh that meets the tolerance, as far as one is found."""
        for attempt in range(_MESHES):
            orbit, free, held = point.solution
            if orbit.needs_finer_field:
                self.surface.refine(2 * orbit.problem.field.nodes)
                mesh = orbit.mesh
                orbit = self.surface.at(free, held, mesh, orbit.vector, orbit.tangent).orbit
            elif (better := self.next_mesh(orbit, attempt)) is None:
                break
            else:
                mesh = better
            moved = Solution(orbit.on(mesh), free, held)
            tangent = np.append(orbit.mesh.resampled(point.tangent[:-1], mesh), point.tangent[-1])
            new = Point(moved, orbit.mesh.resampled(point.across, mesh), point.gradient, tangent)
            on_edge = held in (self.surface.low[1 - free], self.surface.high[1 - free])
            found = self._located(new, moved, math.inf, hold=on_edge)
            if found is None:
                break
            point = new._replace(solution=found[0])
        return point

    def next_mesh(self, orbit: Orbit, attempt: int) -> Mesh | None:
        if self.condition.spectral:
            self.tolerance = tolerance_for_multipliers(orbit, self.tolerance)
        mesh = better_mesh(orbit, self.tolerance, attempt)
        if mesh is None and orbit.problem.field.switches:
            mesh = orbit.kinks.aligning(orbit.mesh)
        return None if mesh is orbit.mesh else mesh

    def land(self, guess: Solution) -> tuple[Solution, float] | None:
        self.work += guess.orbit.mesh.intervals
        landed = self.condition.land(guess.orbit)
        if landed is None or not math.isfinite(landed[1]):
            return None
        return guess._replace(orbit=landed[0]), landed[1]

    def _located(
        self, near: Point, guess: Solution, longest: float, hold: bool
    ) -> tuple[Solution, float] | None:
        """Move a guess down the gradient of a point near it, or along its family if `hold`."""
        (by_arclength, by_held), speed = near.gradient, _speed(near)
        along, aside = by_arclength, 0.0 if hold else by_held / speed**2
        slope = math.hypot(along, aside * speed)
        if not slope > 0:
            return None
        along, aside, last, move = along / slope, aside / slope, math.nan, math.nan
        for iteration in range(_ITERATIONS):
            if (landed := self.land(guess)) is None:
                return None
            (orbit, free, held), test = landed
            if (secant := (test - last) / move) > 0:
                slope = secant
            previous, move, last = move, -test / slope, test
            direction = along * orbit.tangent + aside * near.across
            shift = abs(move) * math.hypot(direction[FRACTION], aside)
            stagnant = abs(move) > abs(previous) / 2
            if abs(move) < _LOCATED or (stagnant and shift < _PLACED and abs(move) < _FLAT):
                return landed
            if abs(move) > longest or (stagnant and iteration > 2):
                return None
            vector = orbit.vector + move * direction
            guess = self.surface.at(free, held + move * aside, orbit.mesh, vector, orbit.tangent)
        return None

    def _linearised(self, solution: Solution, test: float, speed: float) -> Point | None:
        orbit, free, held = solution
        mesh, vector, family = orbit.mesh, orbit.vector, orbit.tangent
        increment = math.copysign(_INCREMENT / speed, 0.5 - held)
        beside = self.land(self.surface.at(free, held + increment, mesh, vector, family))
        if beside is None:
            return None
        across = (beside[0].orbit.vector - vector) / increment
        gradient = 1.0, 0.0
        if not isinstance(self.condition, LongPeriod):
            ahead = Orbit(orbit.problem, mesh, vector + _INCREMENT * family, family)
            if (further := self.land(solution._replace(orbit=ahead))) is None:
                return None
            gradient = (further[1] - test) / _INCREMENT, (beside[1] - test) / increment
        rates = gradient[0] * across - gradient[1] * family
        size = math.hypot(orbit.norm(rates), gradient[0])
        if not 0 < size < math.inf:
            return None
        return Point(solution, across, gradient, np.append(rates, gradient[0]) / size)


def _speed(point: Point) -> float:
    """The arclength that a unit of the held fraction amounts to."""
    return math.hypot(1.0, point.solution.orbit.norm(point.across))


def _sagitta(start: Point, stop: Point, length: float) -> float:
    """How far, at most, the curve strays from the chord between two points in the plane."""
    x, y = stop.solution.place - start.solution.place
    aside = (abs(x * v - y * u) for u, v in (start.velocity, stop.velocity))
    return length * max(aside) / (4 * math.hypot(x, y)) if x or y else 0.0
