"""Pseudo-arclength steps along a family of cycles.

As on any other curve, a step is taken only if the tangent turns little, the chord agrees with the
tangents at both ends, and Newton's method contracts at once. Here the mesh is then adapted, and the
multipliers near the unit circle must have moved little, so that no two crossings cancel.
"""

import math
from collections.abc import Iterable

from .ends import Box
from .multipliers.floquet import SAFETY
from .orbit import DOUBTFUL, Orbit, correct, refine
from .predictor import Predictor
from .step import Step

_FIRST_STEP, _SHORTEST_STEP = 0.01, 1e-8
#: A step aims to turn the tangent by the first, and covers at most the second share of the axis.
_ANGLE, _AXIS_STEP = 0.15, 0.02
#: Steps are not cut below this for the multipliers' sake, nor below the second for a corner's.
_FINE_STEP, _CORNER_STEP = 0.002, 1e-6
#: A step may use this share of the way to where the amplitude would vanish.
_APPROACH = 0.6
#: While the multipliers are less accurate than the first, the mesh's tolerance is tightened, at
#: most by the second.
_AIM, _TIGHTEST = DOUBTFUL / 30, 1e-4
#: A step that multiplies the profile's error by more than this has outgrown its mesh.
_OUTGROWN = 300.0
#: Multipliers less accurate than this do not steer the steps.
_SURE = SAFETY * DOUBTFUL


class Stepper:
    """Takes steps from `orbit`, which is `singular` at first if its family branches off there."""

    def __init__(self, orbit: Orbit, box: Box, singular: bool) -> None:
        self.orbit, self.box, self.singular = orbit, box, singular
        self.tolerance = orbit.problem.tolerance
        self._length = _FIRST_STEP
        self._last: Step | None = None  # if it can be extrapolated

    def advance(self) -> Step | None:
        """The next step, or None if none succeeds however short."""
        predictor = Predictor(self.orbit)
        length = min(self._length, self._longest(predictor))
        while length >= _SHORTEST_STEP:
            if step := self._attempt(predictor, length):
                self._length = length * min(max(_ANGLE / (step.angle + 1e-12), 0.5), 1.9)
                if not self.singular:
                    self._length = min(self._length, max(_next_crossing(step), _FINE_STEP))
                self._last = None if self.singular else step
                self.orbit, self.singular = step.stop, False
                return step
            length, self._last = length / 2, None
        return None

    def _longest(self, predictor: Predictor) -> float:
        orbit = self.orbit
        longest = min(
            orbit.problem.controls.longest_step / predictor.speed,
            _AXIS_STEP / (abs(orbit.tangent.item(-1)) + 1e-300),
            predictor.reach,
        )
        if self.singular:
            return longest
        room = min(orbit.measures.swing.room, orbit.measures.alternation.room)
        return min(longest, _APPROACH * room)

    def _attempt(self, predictor: Predictor, length: float) -> Step | None:
        start, (low, high) = self.orbit, self.box
        guess, rate = predictor.guess(length), start.tangent.item(-1)
        held = not low <= guess.fraction <= high
        if held:
            wall = low if guess.fraction < low else high
            if not (wall - start.fraction) * rate:
                return None
            length = (wall - start.fraction) / rate
            guess = predictor.guess(length).placed(wall)
        # The last step's cubic, continued, saves one of Newton's iterations over the tangent.
        last = None if held or predictor.slides else self._last
        stop = correct(guess, held, estimate=last.beyond(length) if last else None)
        if stop is None or not low <= stop.fraction <= high:
            return None
        step = Step(predictor, length, stop)
        if length > _CORNER_STEP and not step.is_straight:
            return None
        careful = length > _FINE_STEP and not self.singular
        outgrown = stop.measures.error > _OUTGROWN * max(start.measures.error, self.tolerance)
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


def _growths(start: Orbit, stop: Orbit) -> Iterable[tuple[float, float]]:
    """The logarithms of the moduli that both orbits know, by rank; none if they are unsure."""
    first, second = start.spectrum, stop.spectrum
    sure = first.error < _SURE and second.error < _SURE
    return zip(first.growth, second.growth, strict=False) if sure else ()


def _leaps(start: Orbit, stop: Orbit) -> bool:
    """Whether a multiplier moved far, compared with its distance from the unit circle."""
    for before, after in _growths(start, stop):
        excess = abs(after - before) - 0.5
        if excess > 0 and excess > 2 * min(abs(before), abs(after)):
            return True
    return False


def _next_crossing(step: Step) -> float:
    """A little more than the arclength in which, at its present rate, a multiplier will cross."""
    noise = SAFETY * max(step.start.spectrum.error, step.stop.spectrum.error) + 1e-9
    steps = math.inf
    for before, after in _growths(step.start, step.stop):
        if after * (after - before) < 0 and abs(after - before) > noise:
            steps = min(steps, after / (before - after))
    return 1.3 * step.length * steps
