"""A gamma kernel as a filter of first-order stages, z' = rate (input - z).

With a = m/T and m = alpha + k, where k is whole and 0 < alpha <= 1, the kernel's transform is

    (1 + s/a)^(-alpha) (1 + s/a)^(-k).

The second factor is a chain of k stages. For a whole m the first is one more: the linear chain
trick, which is exact. Otherwise it is a mixture of exponential kernels,

    (1 + s/a)^(-alpha) = sin(pi alpha)/pi  int_0^inf  u^(-alpha) / (1 + u + s/a)  du,

and the trapezoidal rule in log u turns it into a *bank* of parallel stages that feeds the chain.
The bank's error is measured as the area between its distribution function and the true one.
Times the largest speed of the input, that area bounds the error of the output.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .inputs import Settings, fault, require_simulable

#: The share of a kernel that is left out at each end when it is laid over the history.
_NEGLECTED = 1e-30
#: A bank is refined this many times at most, tenfold each time. Then rounding limits it.
_REFINEMENTS = 4


class Filter(NamedTuple):
    """The stages of one kernel, the bank first. Each stage alone is a gamma kernel of `shapes`."""

    rates: Floats
    shapes: Floats
    weights: Floats
    error: float


def gamma_filter(mean: float, shape: float, tolerance: float, term: str) -> Filter:
    """The filter for a kernel, whose error as a share of the mean aims at `tolerance`."""
    require_simulable(shape, term)
    length = math.ceil(shape) - 1
    alpha = shape - length
    bank, weights, area = _bank(alpha, tolerance * shape)
    rates = np.concatenate([bank, np.ones(length)]) * (shape / mean)
    shapes = np.concatenate([np.ones(len(bank)), alpha + np.arange(1.0, length + 1, dtype=float)])
    return Filter(rates, shapes, weights, area / shape)


def starting_values(
    stages: Filter, feed: Callable[[Floats], Floats], settings: Settings, term: str
) -> Floats:
    """What each stage holds at t = 0: the history of the feed, weighted by the stage's kernel."""
    from scipy.integrate import quad_vec
    from scipy.special import gammainccinv, gammaincinv, gammaln

    k = stages.shapes
    first, last = np.log(gammaincinv(k, _NEGLECTED)), np.log(gammainccinv(k, _NEGLECTED))
    scale = np.log(last - first) - gammaln(k)

    def integrand(share: float) -> Floats:
        v = first + share * (last - first)  # the logarithm of rate times age
        with np.errstate(all="ignore"):
            return np.exp(k * v - np.exp(v) + scale) * feed(-np.exp(v) / stages.rates)

    values, error = quad_vec(
        integrand,
        0.0,
        1.0,
        epsabs=settings.atol / 10,
        epsrel=settings.rtol / 10,
        norm="max",
        points=np.linspace(0, 1, 33)[1:-1],
        limit=4000,
    )
    allowed = 10 * (settings.atol + settings.rtol * np.abs(values).max())
    if not error + np.abs(integrand(1.0)).max() <= allowed < math.inf:
        raise fault(
            "history",
            f"The history cannot be averaged under the kernel of {term}, which reaches back for "
            "ever: it is undefined, grows too fast or swings too fast. Give a milder one.",
        )
    return values


@lru_cache(maxsize=1024)
def _bank(alpha: float, allowed: float) -> tuple[Floats, Floats, float]:
    """Rates and weights for the kernel of shape `alpha` and rate 1, and their measured error."""
    if alpha == 1.0:
        return np.ones(1), np.ones(1), 0.0
    for refinement in range(_REFINEMENTS):
        rates, weights = _trapezoids(alpha, min(allowed / alpha, 1e-3) / 10 ** (1 + refinement))
        if (area := _area_between(alpha, rates, weights)) <= allowed:
            break
    return rates, weights, area


def _trapezoids(alpha: float, error: float) -> tuple[Floats, Floats]:
    """The rule's two tails are geometric series, each lumped into one stage."""
    depth = -math.log(max(error, 1e-16))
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
