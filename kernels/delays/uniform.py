"""The uniform kernel on the delays from T - w to T + w, whose transform is

    G(s) = exp(-s T) S(s w),    S(z) = sinh(z)/z.

For w = 0 it is the fixed delay. G ripples along a vertical line, with zeros on the axis, so a count
of roots uses its envelope: both |S| and |S'| are below cosh(Re z) times about min(1, 1/|z|).

In time it stays an integral. The equation of its derivative would add a false root at zero.
"""

import cmath
import math

import numpy as np

from ..arrays import Floats
from .contract import DRIFT, MEAN, ROUNDING, Family, Rule

HALF_WIDTH = MEAN + 1
#: Below this |z|, S and S' cancel and come from their series. So many terms then reach rounding.
_SMALL, _TERMS = 0.5, 8
#: On the imaginary axis, |S'(z)| is below this multiple of min(1, 1/|z|). It reaches 1.063.
_RIPPLE = 1.1


def _transform(s: complex, mean: float, half_width: float) -> tuple[complex, complex]:
    """G, and its derivative by the product s w."""
    z = s * half_width
    size = z.real * z.real + z.imag * z.imag
    if size < _SMALL * _SMALL:
        term = cmath.exp(-s * mean)
        gain, slope = term, 0j
        for k in range(1, _TERMS):
            term *= z * (1.0 / (2 * k * (2 * k + 1)))
            slope += term * (2.0 * k)
            term *= z
            gain += term
        return gain, slope
    near, far = cmath.exp(z - s * mean), cmath.exp(-z - s * mean)
    inverse = z.conjugate() * (1.0 / size)
    gain = 0.5 * (near - far) * inverse
    return gain, (0.5 * (near + far) - gain) * inverse


class Uniform(Family):
    name, arguments = "uniform", ("mean", "half-width")
    gap_weights, is_even = (1.0, -1.0), True
    helpers = (_transform,)

    def rules(self, *parameters: Floats) -> list[Rule]:
        mean, half_width = parameters
        future = "A kernel cannot reach into the future, so its half-width is at most its mean"
        return [
            Rule(HALF_WIDTH, np.greater_equal(half_width, 0), "A half-width cannot be negative"),
            Rule(HALF_WIDTH, np.less_equal(half_width, mean * (1 + ROUNDING)), future, True),
        ]

    @staticmethod
    def transfer(kernel: Floats, s: complex) -> tuple[complex, complex]:
        gain, slope = _transform(s, kernel[MEAN], kernel[HALF_WIDTH])
        return gain, slope * kernel[HALF_WIDTH] - gain * kernel[MEAN]

    @staticmethod
    def transfer_change(kernel: Floats, s: complex, rates: Floats) -> complex:
        gain, slope = _transform(s, kernel[MEAN], kernel[HALF_WIDTH])
        return s * (slope * rates[HALF_WIDTH] - gain * rates[MEAN])

    @staticmethod
    def abscissa(kernel: Floats) -> float:
        return -math.inf

    @staticmethod
    def phase_lag(kernel: Floats, omega: float) -> float:
        return omega * kernel[MEAN]

    @staticmethod
    def envelope(kernel: Floats, s: complex, gain: complex, slope: complex) -> tuple[float, float]:
        """S' is both half the integral of u exp(z u) from -1 to 1, and (cosh z - S)/z."""
        mean, w, level = kernel[MEAN], abs(kernel[HALF_WIDTH]), 1.0
        if s.real != 0.0:
            level = 0.5 * (math.exp(-s.real * (mean - w)) + math.exp(-s.real * (mean + w)))
        fall = 1.0 / max(1.0, w * math.sqrt(s.real * s.real + s.imag * s.imag))
        return level * fall, level * (abs(mean) * fall + w * min(0.5, fall * (1.0 + fall)))

    @staticmethod
    def nearby_gain(kernel: Floats, omega: float) -> float:
        return 1.0 / max(1.0, (1.0 - DRIFT) * omega * abs(kernel[HALF_WIDTH]))

    @staticmethod
    def sensitivity(kernel: Floats, place: int, omega: float) -> float:
        return omega * abs(kernel[place]) * (1.0 if place == MEAN else _RIPPLE)

    def is_fixed_delay(self, kernel: Floats) -> bool:
        return bool(kernel[HALF_WIDTH] == 0)

    def quantiles(self, kernel: Floats, shares: Floats) -> Floats:
        return kernel[MEAN] + kernel[HALF_WIDTH] * (2 * shares - 1)


UNIFORM = Uniform()
