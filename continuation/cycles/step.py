"""One step of a family of cycles, and the search for a root within it."""

import math
from collections.abc import Callable

import numpy as np

from ...kernels.arrays import Floats
from .compiling import entry
from .orbit import Orbit, correct
from .predictor import Predictor

_LARGEST_ANGLE = 0.3
#: A root is located once its bracket's arclength, or its test, is below the first. The search goes
#: on until it would move by less than the second, or for so many trials.
_LOCATED, _RESOLUTION, _TRIALS = 1e-7, 1e-11, 60


class Step:
    """The stretch from `start` to `stop`. A place on it is a fraction of the way.

    The two are compared node by node, as the corrector left them. Later `stop` may be replaced by
    the same orbit on a better mesh.
    """

    def __init__(self, predictor: Predictor, length: float, stop: Orbit) -> None:
        self.start, self.stop, self.length = predictor.orbit, stop, length
        start, self._predictor = self.start, predictor
        self._found: dict[float, Orbit | None] = {}
        self._tangents = start.tangent, stop.tangent / start.norm(stop.tangent)
        self._vectors = start.vector, stop.vector
        self._velocities = predictor.velocity, predictor.carried(stop, self._tangents[1])
        self.angle, self._skew = _bends(
            start.measures.gauge.metric, self._tangents, self._vectors, self._velocities, length
        )

    @property
    def is_straight(self) -> bool:
        return self.angle <= _LARGEST_ANGLE and self._skew <= 0.4 * self.angle + 0.01

    @property
    def hides_folds(self) -> bool:
        """Whether the parameter's interpolant turns back and then forward again."""
        a, b = self._tangents[0].item(-1), self._tangents[1].item(-1)
        if a * b <= 0 or min(abs(a), abs(b)) <= 1e-6:
            return False
        # Its slope is a quadratic with the Bernstein coefficients a, middle and b.
        middle = 3 * (self.stop.fraction - self.start.fraction) / self.length - a - b
        return a * middle < 0 and middle * middle > a * b

    def at(self, place: float) -> Orbit | None:
        """Within the step each interval is halved: the period at a fold magnifies any error."""
        if place in (0.0, 1.0):
            return self.stop if place else self.start
        if place not in self._found:
            guess = self._interpolated(place)
            halved = guess.mesh.subdivided(np.full(guess.mesh.intervals, 2))
            self._found[place] = correct(guess.on(halved))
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
                return math.nan
            values[place] = result
            return result

        resolution = _RESOLUTION / self.length
        converged = _narrow(value, low, high, resolution)
        place = min(values, key=lambda each: abs(values[each]), default=low)
        orbit = self.at(place)
        assert orbit is not None
        across = [abs(other - place) for other in values if values[other] * values[place] <= 0]
        near = bool(across) and min(min(across) * self.length, abs(values[place])) < _LOCATED
        return place, orbit, converged or near

    def _interpolated(self, f: float) -> Orbit:
        """By the cubic through the ends and their velocities."""
        (first, second), (leaving, arriving) = self._vectors, self._velocities
        bend = f * (1 - f) * self.length * ((1 - f) * leaving - f * arriving)
        vector = first + f * f * (3 - 2 * f) * (second - first) + bend
        tangent = (1 - f) * self._tangents[0] + f * self._tangents[1]
        return Orbit(self.start.problem, self._predictor.mesh(f * self.length), vector, tangent)


def _narrow(value: Callable[[float], float], a: float, b: float, resolution: float) -> bool:
    """Narrow a bracket by Chandrupatla's method, and say if that converged. NaN stops it.

    The newest point is a, the root lies between it and b, and c was dropped last.
    """
    at_a, at_b = value(a), value(b)
    if not at_a * at_b < 0:
        return False
    share = min(max(at_a / (at_a - at_b), 1e-3), 1 - 1e-3)
    for _ in range(_TRIALS):
        new = a + share * (b - a)
        if math.isnan(at_new := value(new)):
            return False
        c, at_c = (a, at_a) if at_new * at_a > 0 else (b, at_b)
        if at_new * at_a <= 0:
            b, at_b = a, at_a
        a, at_a = new, at_new
        if at_a == 0 or abs(b - a) < resolution:
            return True
        span, rise, share = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b), 0.5
        if rise * rise < span and (1 - rise) ** 2 < 1 - span:  # the inverse quadratic is monotonic
            share = at_a / (at_b - at_a) * at_c / (at_b - at_c)
            share += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
            if min(share, 1 - share) * abs(b - a) < resolution:
                return True
    return False


Pair = tuple[Floats, Floats]


@entry
def _bends(
    metric: Floats, tangents: Pair, vectors: Pair, velocities: Pair, length: float
) -> tuple[float, float]:
    """How far the tangent has turned, and how far the chord is from the mean velocity."""
    turn = skew = 0.0
    for k in range(len(metric)):
        chord = (vectors[1][k] - vectors[0][k]) / length
        turn += metric[k] * (tangents[1][k] - tangents[0][k]) ** 2
        skew += metric[k] * (chord - 0.5 * (velocities[0][k] + velocities[1][k])) ** 2
    return math.sqrt(turn), math.sqrt(skew)
