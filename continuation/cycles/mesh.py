"""Periodic, continuous, piecewise polynomials on [0, 1], and meshes that suit them.

A *profile* has a row of values for each node. Interval j has the nodes j m to (j + 1) m, the very
last being the first again. Within it they lie at 0 and at the m Radau points.

Collocation at Gauss points leaves the error C h^(m+1) |u^(m+1)| on an interval of width h. That
derivative is estimated from the jumps of the m-th, and a new mesh gives all intervals one error.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre

from ...kernels.arrays import Floats, Ints
from ...kernels.jit import entry, inner

#: At tolerances near 1e-8, degree 6 needs half the unknowns of the customary 4.
DEGREE = 6
FEWEST_INTERVALS, MOST_INTERVALS = 12, 1500
#: The largest ratio of neighbouring widths. It lets a front move a little between adaptations.
_GRADING = 1.6


class Basis(NamedTuple):
    """The Lagrange polynomials of the nodes: ``powers[l, k]`` is the l-th one's coefficient of
    (2 theta - 1)^k. `quadrature` has the weights of the nodes, and `error` is the constant C."""

    nodes: Floats
    gauss: Floats
    powers: Floats
    quadrature: Floats
    error: float


@cache
def basis_of(degree: int) -> Basis:
    radau = (Legendre.basis(degree) - Legendre.basis(degree - 1)).roots().real
    nodes, gauss = np.r_[-1.0, radau[:-1], 1.0], legendre.leggauss(degree)[0]
    powers = np.linalg.inv(np.vander(nodes, increasing=True)).T.copy()
    moments = [1 / (k + 1) if k % 2 == 0 else 0 for k in range(degree + 1)]
    nodes, gauss = (nodes + 1) / 2, (gauss + 1) / 2
    error = abs(Polynomial.fromroots(gauss).integ()(gauss)).max() / math.factorial(degree)
    return Basis(nodes, gauss, powers, powers @ moments, float(error))


class Mesh:
    """Intervals between `breaks`, which run from 0 to 1."""

    def __init__(self, breaks: Floats, degree: int = DEGREE) -> None:
        self.breaks, self.degree, self.basis = breaks, degree, basis_of(degree)
        self.widths = np.diff(breaks)

    @classmethod
    def uniform(cls, intervals: int = FEWEST_INTERVALS) -> "Mesh":
        return cls(np.linspace(0.0, 1.0, intervals + 1))

    def __len__(self) -> int:
        return len(self.widths)

    @cached_property
    def times(self) -> Floats:
        return (self.breaks[:-1, None] + np.outer(self.widths, self.basis.nodes[:-1])).ravel()

    @cached_property
    def weights(self) -> Floats:
        """The nodes' weights in an integral over the period."""
        return np.roll(np.outer(self.widths, self.basis.quadrature[1:]).ravel(), 1)

    @cached_property
    def repeats(self) -> bool:
        """Whether the second half is a copy of the first."""
        half, odd = divmod(len(self), 2)
        return not odd and abs(self.widths[:half] - self.widths[half:]).max() < 1e-14

    def sample(self, profile: Floats, times: Floats) -> Floats:
        """The values, and then the slopes, of a profile at any times."""
        out = np.empty((2, len(times), profile.shape[1]))
        _sample(self.basis, self.breaks, profile, times, out, np.empty((2, self.degree + 1)))
        return out

    def extreme_times(self, profile: Floats) -> Floats:
        """When each column is least, and then when each is greatest."""
        pieces = self._pieces(profile)
        times = np.empty((2, profile.shape[1]))
        for row, sign in enumerate((-1.0, 1.0)):
            _summits(
                np.ascontiguousarray(sign * pieces @ self.basis.powers), self.breaks, times[row]
            )
        return times

    def errors(self, profile: Floats) -> Floats:
        """The largest error of any column, on each interval."""
        m, h = self.degree, self.widths
        highest = self._pieces(profile) @ self.basis.powers[:, m] * (2 / h) ** m * math.factorial(m)
        after = np.r_[1 : len(h), 0]
        jumps = abs(highest[:, after] - highest).max(axis=0) * 2 / (h + h[after])
        return self.basis.error * h ** (m + 1) * (jumps + np.roll(jumps, 1)) / 2

    def adapted(self, errors: Floats, target: float, repeating: bool = False) -> "Mesh":
        """A mesh on which these errors would all be near the target."""
        density = (errors / target) ** (1 / (self.degree + 1)) / self.widths
        density = self._graded(np.maximum(density, 0.75 * FEWEST_INTERVALS))
        if not repeating:
            return Mesh(_equidistributed(self.breaks, density, 1), self.degree)
        edges = np.unique(np.r_[self.breaks % 0.5, 0.5])
        middles = (edges[1:] + edges[:-1]) / 2
        both = density[np.searchsorted(self.breaks[1:-1], [middles, middles + 0.5])].max(axis=0)
        return Mesh(2 * _equidistributed(edges, both, 2), self.degree).twice()

    def twice(self) -> "Mesh":
        """The mesh for two periods."""
        return Mesh(np.r_[self.breaks[:-1], 1 + self.breaks] / 2, self.degree)

    def subdivided(self, parts: Ints) -> "Mesh":
        marks = np.r_[0, np.cumsum(parts)]
        return Mesh(np.interp(np.arange(marks[-1] + 1), marks, self.breaks), self.degree)

    def _pieces(self, profile: Floats) -> Floats:
        """The values, indexed (column, interval, node of the interval)."""
        nodes = self.degree * np.arange(len(self))[:, None] + np.arange(self.degree + 1)
        return profile.T[:, nodes % len(profile)]

    def _graded(self, density: Floats) -> Floats:
        """Raise the density until the widths that it asks for grow no faster than `_GRADING`."""
        middles = self.breaks[:-1] + self.widths / 2
        ramp = (_GRADING - 1) * np.r_[middles - 1, middles, middles + 1]
        widths = np.tile(1 / density, 3)
        widths = np.minimum.accumulate(widths - ramp) + ramp
        widths = np.minimum.accumulate((widths + ramp)[::-1])[::-1] - ramp
        return 1 / widths[len(self) : 2 * len(self)]


def _equidistributed(edges: Floats, density: Floats, copies: int) -> Floats:
    marks = np.r_[0, np.cumsum(density * np.diff(edges))]
    count = min(max(math.ceil(marks[-1]), FEWEST_INTERVALS // copies), MOST_INTERVALS // copies)
    return np.interp(np.linspace(0, marks[-1], count + 1), marks, edges)


@inner
def locate(breaks: Floats, time: float) -> tuple[int, float]:
    """The interval of a time, counted on through earlier and later periods, and theta in it."""
    turns = math.floor(time)
    time -= turns
    low, high = 0, len(breaks) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if breaks[middle] < time:
            low = middle
        else:
            high = middle
    return low + turns * (len(breaks) - 1), (time - breaks[low]) / (breaks[high] - breaks[low])


@inner
def lagrange(basis: Basis, theta: float, out: Floats) -> None:
    """The basis polynomials into ``out[0]``, and their derivatives by theta into ``out[1]``."""
    for node in range(len(basis.nodes)):
        value, slope, _ = _horner(basis.powers[node], 2.0 * theta - 1.0)
        out[0, node], out[1, node] = value, 2.0 * slope


@inner
def combine(profile: Floats, interval: int, column: int, shapes: Floats) -> tuple[float, float]:
    """A column's value and derivative by theta, given the output of `lagrange`."""
    m = shapes.shape[1] - 1
    first = interval * m % len(profile)
    base, value, slope = profile[first, column], 0.0, 0.0
    for node in range(1, m + 1):
        rise = profile[first + node if first + node < len(profile) else 0, column] - base
        value += shapes[0, node] * rise
        slope += shapes[1, node] * rise
    return base + value, slope


@entry
def _sample(
    basis: Basis, breaks: Floats, profile: Floats, times: Floats, out: Floats, shapes: Floats
) -> None:
    for k in range(len(times)):
        j, theta = locate(breaks, times[k] % 1.0)
        j %= len(breaks) - 1
        lagrange(basis, theta, shapes)
        for i in range(profile.shape[1]):
            value, slope = combine(profile, j, i, shapes)
            out[0, k, i], out[1, k, i] = value, slope / (breaks[j + 1] - breaks[j])


@entry
def _summits(powers: Floats, breaks: Floats, times: Floats) -> None:
    """When each column is greatest: Newton's method on the slope, from both ends of each piece."""
    for i in range(len(powers)):
        best = -math.inf
        for j in range(len(breaks) - 1):
            for start in range(-1, 2):
                x = float(start)
                for _ in range(6):
                    value, slope, bend = _horner(powers[i, j], x)
                    if value > best:
                        best = value
                        times[i] = breaks[j] + 0.5 * (x + 1.0) * (breaks[j + 1] - breaks[j])
                    if not bend < 0.0:
                        break
                    x = min(max(x - slope / bend, -1.0), 1.0)


@inner
def _horner(powers: Floats, x: float) -> tuple[float, float, float]:
    """A polynomial and its first two derivatives."""
    value = slope = bend = 0.0
    for k in range(len(powers) - 1, -1, -1):
        bend = bend * x + 2.0 * slope
        slope = slope * x + value
        value = value * x + powers[k]
    return value, slope, bend
