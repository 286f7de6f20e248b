"""Periodic, continuous, piecewise polynomials on [0, 1].

A *profile* has a row of values for each node. Interval j has the nodes j m to (j + 1) m, the very
last being the first again. Within it they lie at 0 and at the m Radau points. A *vector* is a
profile's rows, followed by log T and by how far along the axis the parameter lies.
"""

import math
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.polynomial import Legendre, Polynomial, legendre

from ...kernels.arrays import Floats, Ints
from .compiling import entry, inlined, inner
from .lanes import LANES, Lanes, aligned_zeros, load, spread, store

#: Widths that differ by less than this differ by rounding.
_SAME_WIDTH = 1e-14
#: No polynomial strays further from the middle of its nodal values than so many times they do.
_LEBESGUE = 4.0


class Basis(NamedTuple):
    """The Lagrange polynomials of the nodes: ``powers[k, l]`` is the l-th one's coefficient of
    (2 theta - 1)^k. `quadrature` has the weights of the nodes, of which the first has none.
    `error` is the constant of `adaptation`'s estimate, and `shapes` is scratch for `lagrange`."""

    nodes: Floats
    powers: Floats
    quadrature: Floats
    error: float
    shapes: Floats


class Stencil(NamedTuple):
    """Points of an interval. `shapes` has the Lagrange polynomials there, and then their slopes by
    theta, each indexed (node, point)."""

    points: Floats
    shapes: Floats


class Mesh(NamedTuple):
    """Intervals between `breaks`, which run from 0 to 1."""

    breaks: Floats
    basis: Basis
    intervals: int
    degree: int

    @classmethod
    def of(cls, breaks: Floats, degree: int) -> "Mesh":
        basis = Basis(*_polynomials(degree), _error_constant(degree), np.empty((2, LANES)))
        return cls(breaks, basis, len(breaks) - 1, degree)

    @property
    def widths(self) -> Floats:
        return self.breaks[1:] - self.breaks[:-1]

    @property
    def times(self) -> Floats:
        return (self.breaks[:-1, None] + np.outer(self.widths, self.basis.nodes[:-1])).ravel()

    @property
    def repeats(self) -> bool:
        """Whether the second half is a copy of the first."""
        half, odd = divmod(self.intervals, 2)
        if odd or abs(self.breaks[half] - 0.5) > half * _SAME_WIDTH:
            return False
        widths = self.widths
        return bool(abs(widths[:half] - widths[half:]).max() < _SAME_WIDTH)

    def with_breaks(self, breaks: Floats) -> "Mesh":
        return Mesh(breaks, self.basis, len(breaks) - 1, self.degree)

    def twice(self) -> "Mesh":
        """The mesh for two periods."""
        return self.with_breaks(np.concatenate([self.breaks[:-1], 1 + self.breaks]) / 2)

    def subdivided(self, parts: Ints) -> "Mesh":
        breaks = np.empty(parts.sum() + 1)
        _subdivide(self.breaks, parts, breaks)
        return self.with_breaks(breaks)

    def resampled(
        self, vector: Floats, target: "Mesh", speed: float = 1.0, shift: float = 0.0
    ) -> Floats:
        """A vector on another mesh, where the time s stands for ``speed*s + shift`` on this."""
        n = (len(vector) - 2) // (self.intervals * self.degree)
        out = np.empty(target.intervals * self.degree * n + 2)
        _resample(self, vector, target.breaks, speed, shift, out)
        return out


@cache
def _polynomials(degree: int) -> tuple[Floats, Floats, Floats]:
    assert degree < LANES
    radau = (Legendre.basis(degree) - Legendre.basis(degree - 1)).roots().real
    nodes, powers = np.r_[-1.0, radau[:-1], 1.0], np.zeros((degree + 1, LANES))
    powers[:, : degree + 1] = np.linalg.inv(np.vander(nodes, increasing=True))
    moments = [1 / (k + 1) if k % 2 == 0 else 0 for k in range(degree + 1)]
    return (nodes + 1) / 2, powers, moments @ powers[:, : degree + 1]


def _stencil(degree: int, points: Floats) -> Stencil:
    powers, x = _polynomials(degree)[1], 2 * points - 1
    values = np.vander(x, degree + 1, increasing=True)
    slopes = 2 * values[:, :-1] * np.arange(1, degree + 1)
    shapes = aligned_zeros(2, LANES, LANES)
    shapes[:, :, :degree] = (values @ powers).T, (slopes @ powers[1:]).T
    return Stencil(points, shapes)


@cache
def gauss(degree: int) -> Stencil:
    return _stencil(degree, (legendre.leggauss(degree)[0] + 1) / 2)


@cache
def radau(degree: int) -> Stencil:
    """Its points are the nodes but the first."""
    return _stencil(degree, _polynomials(degree)[0][1:])


@cache
def _error_constant(degree: int) -> float:
    points = gauss(degree).points
    return float(abs(Polynomial.fromroots(points).integ()(points)).max())


@intrinsic
def rows_of(_context: Any, vector: Any, _n: Any) -> Any:
    """``vector[:-2].reshape(-1, n)``. Without reference counts, no function may return a view."""
    profile = vector.copy(ndim=2)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        flat, n = context.make_array(vector)(context, builder, values[0]), values[1]
        rows = context.make_array(profile)(context, builder)
        shape = [builder.udiv(builder.sub(flat.nitems, n.type(2)), n), n]
        strides = [builder.mul(n, flat.itemsize), flat.itemsize]
        context.populate_array(
            rows, data=flat.data, shape=shape, strides=strides, itemsize=flat.itemsize, meminfo=None
        )
        return rows._getvalue()

    assert vector.layout == "C"
    return profile(vector, types.intp), generate


@inlined
def node_of(profile: Floats, place: int) -> int:
    """The row of a node that may be the very last."""
    return place if place < len(profile) else 0


@inlined
def locate(breaks: Floats, time: float) -> tuple[int, int, float]:
    """The whole periods before a time, its interval, and theta in that."""
    turns = math.floor(time)
    time -= turns
    low, count = 0, len(breaks) - 1
    while count > 1:
        half = count >> 1
        low += half * (breaks[low + half] < time)
        count -= half
    return turns, low, (time - breaks[low]) / (breaks[low + 1] - breaks[low])


@inlined
def lagrange(basis: Basis, theta: float) -> None:
    """The polynomials into ``basis.shapes[0]``, and their slopes by theta into the next row."""
    x = 2.0 * theta - 1.0
    value, slope = spread(0.0), spread(0.0)
    for k in range(len(basis.powers) - 1, -1, -1):
        slope = slope * x + value
        value = value * x + load(basis.powers, (k, 0))
    store(basis.shapes, (0, 0), value)
    store(basis.shapes, (1, 0), 2.0 * slope)


@inlined
def combine(profile: Floats, first: int, m: int, i: int, shapes: Floats) -> tuple[float, float]:
    """Column i's value and derivative by theta, on the interval that starts at the node `first`.

    Differences are taken first, so that a small wave on a high level keeps its digits.
    """
    base = profile[first, i]
    rise = profile[node_of(profile, first + m), i] - base
    value, slope = shapes[0, m] * rise, shapes[1, m] * rise
    for node in range(1, m):
        rise = profile[first + node, i] - base
        value += shapes[0, node] * rise
        slope += shapes[1, node] * rise
    return base + value, slope


@inlined
def at_points(stencil: Stencil, profile: Floats, j: int, i: int) -> tuple[Lanes, Lanes]:
    """`combine` on interval j, with a lane for each point of a stencil."""
    m = len(stencil.points)
    base, value, slope = profile[j * m, i], spread(0.0), spread(0.0)
    for node in range(1, m + 1):
        rise = profile[node_of(profile, j * m + node), i] - base
        value += rise * load(stencil.shapes, (0, node))
        slope += rise * load(stencil.shapes, (1, node))
    return base + value, slope


@inner
def summit(mesh: Mesh, profile: Floats, i: int, sign: float) -> tuple[float, int, float]:
    """The greatest of `sign` times column i, with its interval and theta."""
    m, highest = mesh.degree, -math.inf
    for node in range(len(profile)):
        highest = max(highest, sign * profile[node, i])
    best, interval, theta = -math.inf, 0, 0.0
    for j in range(mesh.intervals):
        low = high = sign * profile[node_of(profile, (j + 1) * m), i]
        for node in range(j * m, (j + 1) * m):
            low, high = min(low, sign * profile[node, i]), max(high, sign * profile[node, i])
        reach = high + 0.5 * (_LEBESGUE - 1.0) * (high - low)
        if reach >= highest and reach > best:
            value, x = _climb(mesh.basis, profile, j * m, i, sign)
            if value > best:
                best, interval, theta = value, j, 0.5 * (x + 1.0)
    return best, interval, theta


@inner
def _climb(basis: Basis, profile: Floats, first: int, i: int, sign: float) -> tuple[float, float]:
    """The top of one piece, by Newton's method on its slope from the middle and both ends."""
    m, powers = len(basis.nodes) - 1, basis.shapes[0]
    for k in range(m + 1):
        powers[k] = 0.0
        for node in range(m + 1):
            powers[k] += sign * basis.powers[k, node] * profile[node_of(profile, first + node), i]
    best, top = -math.inf, 0.0
    for start in range(-1, 2):
        x = float(start)
        for _ in range(6):
            value = slope = bend = 0.0
            for k in range(m, -1, -1):
                bend, slope, value = (
                    bend * x + 2.0 * slope,
                    slope * x + value,
                    value * x + powers[k],
                )
            if value > best:
                best, top = value, x
            before, x = x, min(max(x - slope / bend, -1.0), 1.0)
            if not (bend < 0.0 and abs(x - before) > 1e-9):
                break
    return best, top


@entry
def _subdivide(breaks: Floats, parts: Ints, out: Floats) -> None:
    place = 0
    for j in range(len(parts)):
        for part in range(parts[j]):
            out[place] = breaks[j] + (breaks[j + 1] - breaks[j]) * (part / parts[j])
            place += 1
    out[place] = 1.0


@entry
def _resample(
    mesh: Mesh, vector: Floats, breaks: Floats, speed: float, shift: float, out: Floats
) -> None:
    basis, m = mesh.basis, mesh.degree
    n = (len(vector) - 2) // (mesh.intervals * m)
    profile = rows_of(vector, n)
    for j in range(len(breaks) - 1):
        for node in range(m):
            time = breaks[j] + basis.nodes[node] * (breaks[j + 1] - breaks[j])
            _, source, theta = locate(mesh.breaks, speed * time + shift)
            lagrange(basis, theta)
            for i in range(n):
                out[(j * m + node) * n + i] = combine(profile, source * m, m, i, basis.shapes)[0]
    out[-2], out[-1] = vector[-2], vector[-1]
