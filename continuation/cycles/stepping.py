"""Pseudo-arclength steps along a family of cycles.

As on any other curve, a step is taken only if the tangent turns little, the chord agrees with the
tangents at both ends, and Newton's method contracts at once. Here the mesh is then adapted, and the
multipliers near the unit circle must have moved little, so that no two crossings cancel.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import brentq

from ...kernels.arrays import Floats
from ..curves.hermite import Path, interpolate_all
from .ends import Box, vanishing
from .orbit import DOUBTFUL, Orbit, correct, refine
from .predictor import Predictor

#: A cycle costs far more than an equilibrium, so steps are longer than on other curves.
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP = 0.01, 0.15, 1e-8
_AXIS_STEP = 0.02
_ANGLE, _LARGEST_ANGLE = 0.15, 0.3
#: Steps are not cut below this for the multipliers' sake, nor below the second for a corner's.
_FINE_STEP, _CORNER_STEP = 0.002, 1e-6
#: A step may use this share of the way to where the amplitude would vanish.
_APPROACH = 0.6
#: While the multipliers are less accurate than the first, the mesh's tolerance is tightened, at
#: most by the second.
_AIM, _TIGHTEST = DOUBTFUL / 30, 1e-4
#: A step that multiplies the profile's error by more than this has outgrown its mesh.
_OUTGROWN = 300.0
#: A root is located once its bracket's arclength, or its test, is below this.
_LOCATED = 1e-7


class _LostError(Exception):
    """Newton's method failed within a step."""


class Step:
    """The stretch from `start` to `stop`. A place on it is a fraction of the way.

    The two are compared node by node, as the corrector left them. Later `stop` may be replaced by
    the same orbit on a better mesh.
    """

    def __init__(self, predictor: Predictor, length: float, stop: Orbit) -> None:
        self.start, self.stop, self.length = predictor.orbit, stop, length
        self._predictor = predictor
        start = self.start
        self._tangents = np.array(
            [each.tangent / start.norm(each.tangent) for each in (start, stop)]
        )
        self._path = Path(
            np.array([start.vector, stop.vector]),
            np.array([predictor.velocity, self._tangents[1] + predictor.carried(stop)]),
            np.array([0.0, length]),
        )
        self._found: dict[float, Orbit | None] = {}
        self.angle = start.norm(self._tangents[1] - self._tangents[0])

    @property
    def is_straight(self) -> bool:
        first, second = self._path.points
        skew = self.start.norm((second - first) / self.length - self._path.tangents.mean(axis=0))
        return self.angle <= _LARGEST_ANGLE and skew <= 0.4 * self.angle + 0.01

    @property
    def hides_folds(self) -> bool:
        """Whether the parameter's interpolant turns back and then forward again."""
        a, b = self._path.tangents[:, -1]
        rise = (self.stop.fraction - self.start.fraction) / self.length
        f = np.linspace(0, 1, 9)
        slopes = a * (1 - f) * (1 - 3 * f) + b * f * (3 * f - 2) + 6 * rise * f * (1 - f)
        return a * b > 0 and min(abs(a), abs(b)) > 1e-6 and bool((slopes * a < 0).any())

    def at(self, place: float) -> Orbit | None:
        """Within the step each interval is halved: the period at a fold magnifies any error."""
        if place in (0.0, 1.0):
            return self.stop if place else self.start
        if place not in self._found:
            position = place * self.length
            vectors, slopes = np.empty((2, 1, len(self.start.vector)))
            interpolate_all(self._path, np.array([position]), vectors, slopes, np.empty(1))
            mesh, tangent = self._predictor.mesh(position), [1 - place, place] @ self._tangents
            guess = Orbit(self.start.problem, mesh, vectors[0], tangent)
            self._found[place] = correct(guess.on(mesh.subdivided(np.full(len(mesh), 2))))
        return self._found[place]

    def root(
        self, test: Callable[[Orbit], float], low: float = 0.0, high: float = 1.0
    ) -> tuple[float, Orbit, bool]:
        """Where a test changes sign: the place, the orbit, and whether it is more than bracketed.

        Newton's method is singular at a branch point, and may fail on the way there.
        """
        values: dict[float, float] = {}

        def value(place: float) -> float:
            orbit = self.at(place)
            if orbit is None or not math.isfinite(result := test(orbit)):
                raise _LostError
            values[place] = result
            return result

        with suppress(_LostError):
            if value(low) * value(high) < 0:
                brentq(value, low, high, xtol=1e-11 / self.length, maxiter=60, disp=False)
        place = min(values, key=lambda each: abs(values[each]), default=low)
        orbit = self.at(place)
        assert orbit is not None
        across = [abs(other - place) for other in values if values[other] * values[place] <= 0]
        exact = bool(across) and min(min(across) * self.length, abs(values[place])) < _LOCATED
        return place, orbit, exact


class Stepper:
    """Takes steps from `orbit`, which is `singular` at first if its family branches off there."""

    def __init__(self, orbit: Orbit, box: Box, singular: bool) -> None:
        self.orbit, self.box, self.singular = orbit, box, singular
        self.tolerance = orbit.problem.tolerance
        self._length = _FIRST_STEP

    def advance(self) -> Step | None:
        """The next step, or None if none succeeds however short."""
        predictor = Predictor(self.orbit)
        length = min(self._length, self._longest(predictor))
        while length >= _SHORTEST_STEP:
            step = self._attempt(predictor, length)
            if step is not None:
                growth = min(max(_ANGLE / (step.angle + 1e-12), 0.5), 1.9)
                self._length = length * growth
                if not self.singular:
                    self._length = min(self._length, max(_next_crossing(step), _FINE_STEP))
                self.orbit, self.singular = step.stop, False
                return step
            length /= 2
        return None

    def _longest(self, predictor: Predictor) -> float:
        longest = min(
            _LONGEST_STEP / self.orbit.norm(predictor.velocity),
            _AXIS_STEP / (abs(self.orbit.tangent[-1]) + 1e-300),
            predictor.reach,
        )
        if self.singular:
            return longest
        return min(longest, *(_APPROACH * way.room for way in vanishing(self.orbit).values()))

    def _attempt(self, predictor: Predictor, length: float) -> Step | None:
        start, (low, high) = self.orbit, self.box
        guess = predictor.guess(length)
        held = not low <= guess.fraction <= high
        if held:
            wall = low if guess.fraction < low else high
            length = (wall - start.fraction) / start.tangent[-1]
            guess = predictor.guess(length).placed(wall)
        stop = correct(guess, held)
        if stop is None or not low <= stop.fraction <= high:
            return None
        step = Step(predictor, length, stop)
        if length > _CORNER_STEP and not step.is_straight:
            return None
        careful = length > _FINE_STEP and not self.singular
        outgrown = stop.errors.max() > _OUTGROWN * max(start.errors.max(), self.tolerance)
        if careful and (step.hides_folds or outgrown):
            return None
        step.stop, tolerance = sharpen(stop, self.tolerance, held)
        if (careful and _leaps(start, step.stop)) or not low <= step.stop.fraction <= high:
            return None
        self.tolerance = tolerance
        return step


def sharpen(orbit: Orbit, tolerance: float, held: bool) -> tuple[Orbit, float]:
    """Refine an orbit until its multipliers are accurate too. Returns the next tolerance to use."""
    loosest = orbit.problem.tolerance
    tightest = max(_TIGHTEST * loosest, min(1e-12, loosest))
    orbit = refine(orbit, tolerance, held)
    while abs(orbit.spectrum.trivial - 1) > _AIM and tolerance > tightest:
        tolerance = max(tolerance / 10, tightest)
        orbit = refine(orbit, tolerance, held)
    relaxed = orbit.spectrum.error < _AIM / 100
    return orbit, min(2 * tolerance, loosest) if relaxed else tolerance


def _growths(start: Orbit, stop: Orbit) -> tuple[Floats, Floats]:
    """The logarithms of the moduli that both orbits know, by rank; none if they are unsure."""
    first, second = start.spectrum, stop.spectrum
    sure = max(first.error, second.error) < 10 * DOUBTFUL
    count = min(len(first.others), len(second.others)) * sure
    return first.growth[:count], second.growth[:count]


def _leaps(start: Orbit, stop: Orbit) -> bool:
    """Whether a multiplier moved far, compared with its distance from the unit circle."""
    before, after = _growths(start, stop)
    return bool((abs(after - before) > 0.5 + 2 * np.minimum(abs(before), abs(after))).any())


def _next_crossing(step: Step) -> float:
    """A little more than the arclength in which, at its present rate, a multiplier will cross."""
    before, after = _growths(step.start, step.stop)
    noise = 10 * max(step.start.spectrum.error, step.stop.spectrum.error) + 1e-9
    nearing = (after * (after - before) < 0) & (abs(after - before) > noise)
    return 1.3 * step.length * min(abs(after / (after - before))[nearing], default=math.inf)
