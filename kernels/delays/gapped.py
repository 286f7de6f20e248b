"""A gamma kernel with mean T and shape m, after a gap d in which nothing is felt:

    G(s) = exp(-s d) (1 + s T/m)^(-m).

Equations write it as ``lag(x(t - d), T, m)``. Its row holds the whole mean d + T, then m and T. In
time it is the stages of the gamma kernel, fed through a fixed delay.
"""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from .contract import MEAN, Family, Filter, Rule, Use
from .gamma import GAMMA, SHAPE, STRETCH, near_gain, shape_change, transform

#: The place of T.
SPREAD = SHAPE + 1


def _gamma_part(kernel: Floats) -> Floats:
    """The row of the gamma kernel alone."""
    row = kernel.copy()
    row[MEAN] = kernel[SPREAD]
    return row


class Gapped(Family):
    name, arguments = "lag", ("mean", "shape", "mean after the gap")
    structural, gap_weights = (SHAPE,), (1.0, 0.0, -1.0)

    def rules(self, *parameters: Floats) -> list[Rule]:
        mean, shape, spread = parameters
        gap = np.subtract(mean, spread)
        return [
            Rule(SPREAD, np.greater_equal(spread, 0), "A delay cannot be negative"),
            Rule(MEAN, np.greater_equal(gap, 0), "A delay cannot be negative", shown=("gap", gap)),
            *GAMMA.rules(spread, shape),
        ]

    def written(self, expression: str, parameters: Sequence[str]) -> str:
        mean, shape, spread = parameters
        return f"lag(lag({expression}, {mean} - {spread}, inf), {spread}, {shape})"

    @staticmethod
    def transfer(kernel: Floats, s: complex) -> tuple[complex, complex]:
        gap = kernel[MEAN] - kernel[SPREAD]
        gain, slope = transform(s, kernel[SPREAD], kernel[SHAPE])
        wait = cmath.exp(-s * gap)
        return wait * gain, wait * (slope * kernel[SPREAD] - gain * gap)

    @staticmethod
    def transfer_change(kernel: Floats, s: complex, rates: Floats) -> complex:
        spread, shape = kernel[SPREAD], kernel[SHAPE]
        gain, slope = transform(s, spread, shape)
        total = s * (slope * rates[SPREAD] - gain * (rates[MEAN] - rates[SPREAD]))
        if rates[SHAPE] != 0.0:
            total += gain * shape_change(s, spread, shape) * rates[SHAPE]
        return total * cmath.exp(-s * (kernel[MEAN] - spread))

    @staticmethod
    def abscissa(kernel: Floats) -> float:
        return -kernel[SHAPE] / kernel[SPREAD] if kernel[SPREAD] > 0.0 else -math.inf

    @staticmethod
    def phase_lag(kernel: Floats, omega: float) -> float:
        return omega * (kernel[MEAN] - kernel[SPREAD]) + min(omega * kernel[SPREAD], kernel[SHAPE])

    @staticmethod
    def envelope(kernel: Floats, s: complex, gain: complex, slope: complex) -> tuple[float, float]:
        """G'/G is -d - T/(1 + s T/m). Both its modulus and |G| fall as Im s grows from zero."""
        spread = kernel[SPREAD]
        size = math.sqrt(gain.real * gain.real + gain.imag * gain.imag)
        z = 1.0 + s * (spread / kernel[SHAPE])
        stage = spread / math.sqrt(z.real * z.real + z.imag * z.imag)
        return size, size * (abs(kernel[MEAN] - spread) + stage)

    @staticmethod
    def nearby_gain(kernel: Floats, omega: float) -> float:
        return near_gain(kernel[SPREAD], kernel[SHAPE], omega)

    @staticmethod
    def sensitivity(kernel: Floats, place: int, omega: float) -> float:
        """With the whole mean held, the derivative of G by T is G s z/(1 + z), where z = s T/m."""
        return STRETCH * omega * kernel[SPREAD] if place == SHAPE else omega * kernel[place]

    def refusal(self, kernel: Floats, use: Use, term: str) -> str | None:
        return None if self.is_fixed_delay(kernel) else GAMMA.refusal(kernel, use, term)

    def is_fixed_delay(self, kernel: Floats) -> bool:
        return math.isinf(kernel[SHAPE]) or bool(kernel[SPREAD] == 0)

    def chain_length(self, kernel: Floats) -> float:
        return kernel[SHAPE]

    def filter(self, kernel: Floats, tolerance: float) -> Filter:
        return GAMMA.filter(_gamma_part(kernel), tolerance)

    def quantiles(self, kernel: Floats, shares: Floats) -> Floats:
        return self.gap(kernel) + GAMMA.quantiles(_gamma_part(kernel), shares)


GAPPED = Gapped()
