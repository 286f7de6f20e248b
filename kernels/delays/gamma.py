"""The gamma kernel with mean T and shape m, whose transform is

    G(s) = (1 + s T/m)^(-m).

For infinite m it is the fixed delay, exp(-s T).

In time, with a = m/T and m = alpha + k, where k is whole and 0 < alpha <= 1, it is the product

    (1 + s/a)^(-alpha) (1 + s/a)^(-k).

The second factor is a chain of k stages. For a whole m the first is one more: the linear chain
trick, which is exact. Otherwise it is a mixture of exponential kernels,

    (1 + s/a)^(-alpha) = sin(pi alpha)/pi  int_0^inf  u^(-alpha) / (1 + u + s/a)  du,

and the trapezoidal rule in log u turns it into a bank of parallel stages that feeds the chain.
The bank's error is measured as the area between its distribution function and the true one.
Times the largest speed of the input, that area bounds the error of the output.
"""

import cmath
import math
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..limits import CYCLE_SHAPE, SIMULATED_SHAPE, STATES
from .contract import DRIFT, MEAN, Family, Filter, Rule, Use

SHAPE = MEAN + 1
#: The most by which T/m, or its inverse, can grow from a kernel to a near one.
STRETCH = (1.0 + DRIFT) / (1.0 - DRIFT)
#: Below this omega T/m, the bound on a near kernel's |G| is left at 1, which saves a power.
_LOW_FREQUENCY = 0.5
#: A bank is refined this many times at most, tenfold each time. Then rounding limits it.
_REFINEMENTS = 4
#: The errors that the trapezoidal rule aims at: its estimate needs a small one, and rounding
#: allows none below the second.
_COARSEST, _FINEST = 1e-3, 1e-16


def transform(s: complex, mean: float, shape: float) -> tuple[complex, complex]:
    """G, and its derivative by the product s T."""
    if math.isinf(shape):
        gain = cmath.exp(-s * mean)
        return gain, -gain
    z = s * (mean / shape)
    stage = _stage(z)
    if shape == 1.0:
        gain = stage
    elif shape == 2.0:
        gain = stage * stage
    else:
        gain = cmath.exp(-shape * _log1p(z))
    return gain, -gain * stage


def shape_change(s: complex, mean: float, shape: float) -> complex:
    """The derivative of log G by the shape."""
    if math.isinf(shape):
        return 0j
    z = s * (mean / shape)
    return z * _stage(z) - _log1p(z)


def near_gain(mean: float, shape: float, omega: float) -> float:
    v = omega * mean / (STRETCH * shape)
    if v < _LOW_FREQUENCY:
        return 1.0
    return math.exp(-0.5 * (1.0 - DRIFT) * shape * math.log(1.0 + v * v))


def _stage(z: complex) -> complex:
    """1/(1 + z), and not a number at the pole, where Numba's complex division would raise."""
    w = 1.0 + z
    scale = 1.0 / (w.real * w.real + w.imag * w.imag)
    return complex(w.real * scale, -w.imag * scale)


def _log1p(z: complex) -> complex:
    """log(1 + z), accurate for the small z that a large shape brings."""
    modulus = 0.5 * math.log1p(z.real * (2.0 + z.real) + z.imag * z.imag)
    return complex(modulus, math.atan2(z.imag, 1.0 + z.real))


class Gamma(Family):
    name, arguments = "lag", ("mean", "shape")
    structural = (SHAPE,)
    helpers = (transform, shape_change, near_gain, _stage, _log1p)

    def rules(self, *parameters: Floats) -> list[Rule]:
        _, shape = parameters
        return [Rule(SHAPE, np.greater(shape, 0), "A kernel's shape must be positive")]

    @staticmethod
    def transfer(kernel: Floats, s: complex) -> tuple[complex, complex]:
        gain, slope = transform(s, kernel[MEAN], kernel[SHAPE])
        return gain, slope * kernel[MEAN]

    @staticmethod
    def transfer_change(kernel: Floats, s: complex, rates: Floats) -> complex:
        mean, shape = kernel[MEAN], kernel[SHAPE]
        gain, slope = transform(s, mean, shape)
        total = slope * s * rates[MEAN]
        if rates[SHAPE] != 0.0:
            total += gain * shape_change(s, mean, shape) * rates[SHAPE]
        return total

    @staticmethod
    def abscissa(kernel: Floats) -> float:
        return -kernel[SHAPE] / kernel[MEAN]

    @staticmethod
    def phase_lag(kernel: Floats, omega: float) -> float:
        return min(omega * kernel[MEAN], kernel[SHAPE])

    @staticmethod
    def envelope(kernel: Floats, s: complex, gain: complex, slope: complex) -> tuple[float, float]:
        """Both fall or stay level as Im s grows from zero, so each is its own bound."""
        return (
            math.sqrt(gain.real * gain.real + gain.imag * gain.imag),
            math.sqrt(slope.real * slope.real + slope.imag * slope.imag),
        )

    @staticmethod
    def nearby_gain(kernel: Floats, omega: float) -> float:
        return near_gain(kernel[MEAN], kernel[SHAPE], omega)

    @staticmethod
    def sensitivity(kernel: Floats, place: int, omega: float) -> float:
        """The derivative of G by T is at most |G| min(omega, m/T), and by m |G| omega T/m."""
        if place == MEAN:
            return min(omega * kernel[MEAN], STRETCH * kernel[SHAPE])
        return STRETCH * omega * kernel[MEAN] if place == SHAPE else 0.0

    def refusal(self, kernel: Floats, use: Use, term: str) -> str | None:
        if math.isinf(shape := kernel[SHAPE]):
            return None
        if use is Use.SIMULATION and shape > SIMULATED_SHAPE:
            return (
                f"{term} has shape {shape:g}, and a simulation takes at most {SIMULATED_SHAPE}. "
                "So narrow a kernel is nearly a fixed delay: set the shape to inf."
            )
        if use is Use.CHAIN_TRICK and (shape % 1 or shape > STATES):
            return (
                f"The chain trick needs a whole-number shape up to {STATES}, but "
                f"{term} has shape {shape:g}. Use the model as it is: any shape works."
            )
        if use is Use.CYCLES and (shape % 1 or shape > CYCLE_SHAPE):
            return (
                f"Cycles need a kernel's shape to be a whole number up to {CYCLE_SHAPE}, or inf, "
                f"but {term} has shape {shape:g}. Change the shape, or simulate the model as it is."
            )
        return None

    def is_fixed_delay(self, kernel: Floats) -> bool:
        return math.isinf(kernel[SHAPE])

    def chain_length(self, kernel: Floats) -> float:
        return kernel[SHAPE]

    def filter(self, kernel: Floats, tolerance: float) -> Filter:
        mean, shape = kernel[MEAN], kernel[SHAPE]
        length = math.ceil(shape) - 1
        alpha = shape - length
        bank, weights, area = _bank(alpha, tolerance * shape)
        rates = np.concatenate([bank, np.ones(length)]) * (shape / mean)
        shapes = np.concatenate([np.ones(len(bank)), alpha + np.arange(1.0, length + 1)])
        return Filter(rates, shapes, weights, area / shape)

    def quantiles(self, kernel: Floats, shares: Floats) -> Floats:
        from scipy.special import gammaincinv

        return gammaincinv(kernel[SHAPE], shares) * kernel[MEAN] / kernel[SHAPE]


GAMMA = Gamma()


@lru_cache(maxsize=1024)
def _bank(alpha: float, allowed: float) -> tuple[Floats, Floats, float]:
    """Rates and weights for the kernel of shape `alpha` and rate 1, and their measured error."""
    if alpha == 1.0:
        return np.ones(1), np.ones(1), 0.0
    error = min(allowed / alpha, _COARSEST)
    for refinement in range(_REFINEMENTS):
        rates, weights = _trapezoids(alpha, error / 10 ** (1 + refinement))
        if (area := _area_between(alpha, rates, weights)) <= allowed:
            break
    return rates, weights, area


def _trapezoids(alpha: float, error: float) -> tuple[Floats, Floats]:
    """The rule's two tails are geometric series, each lumped into one stage."""
    depth = -math.log(max(error, _FINEST))
    h = math.pi**2 / depth
    u = np.exp(np.arange(-depth / (2 - alpha), depth / (1 + alpha) + h, h))
    slow = u[0] ** (1 - alpha) / math.expm1((1 - alpha) * h)
    weights = np.concatenate([[slow], u ** (1 - alpha) / (1 + u)])
    weights[-1] += u[-1] ** -alpha / math.expm1(alpha * h)
    return np.concatenate([[1.0], 1 + u]), weights / weights.sum()


def _area_between(alpha: float, rates: Floats, weights: Floats) -> float:
    from scipy.special import gammaincc

    ages = np.geomspace(1e-6 / rates[-1], 60.0, 2000)
    gap = gammaincc(alpha, ages) - np.exp(-np.outer(ages, rates)) @ weights
    return float(np.trapezoid(np.abs(gap), ages))
