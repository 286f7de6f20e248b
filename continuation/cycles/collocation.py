"""The collocation equations of a periodic orbit, and their derivatives.

With time in units of the period T, and g the field in the coordinates u, at m points of each
interval of width h

    h u'(s) - h T g(u(s), u(s - tau_1/T), ..., u(s - tau_K/T); p) = 0.

A delayed time wraps round the period as often as it must.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.jit import call, entry, inlined
from .field import Field, Pattern, Row
from .lanes import LANES, load, store
from .mesh import Mesh, Stencil, combine, lagrange, locate, rows_of
from .system import System, parameter_at, state_at


class Equations(NamedTuple):
    """The linearised equations. The first seven arrays have a row for each collocation point."""

    residual: Floats
    by_period: Floats  # the derivative by log T
    by_parameter: Floats  # the derivative by the fraction of the axis
    rates: Floats  # T g
    couplings: Floats  # h T times the entries of g's Jacobian
    intervals: Ints  # where each channel reads the orbit; negative in earlier periods
    shapes: Floats  # the Lagrange polynomials there
    stencil: Stencil
    pattern: Pattern
    #: Scratch for one point, indexed (channel, state): dy/du, and du/ds.
    stretch: Floats
    speed: Floats

    @classmethod
    def empty(cls, field: Field, stencil: Stencil, intervals: int) -> "Equations":
        count, n, channels = intervals * len(stencil.points), field.size, field.channels
        return cls(
            np.empty((count, n)),
            np.empty((count, n)),
            np.empty((count, n)),
            np.empty((count, n)),
            np.empty((count, len(field.pattern.row))),
            np.empty((count, channels), np.int64),
            np.empty((count, channels, LANES)),
            stencil,
            field.pattern,
            np.empty((channels, n)),
            np.empty((channels, n)),
        )


@entry
def linearise(system: System, mesh: Mesh, vector: Floats, out: Equations) -> None:
    """Fill in the equations for a vector, at the points of their stencil."""
    profile, period = rows_of(vector, out.rates.shape[1]), math.exp(vector[-2])
    system.point[system.place], slope = parameter_at(system.span, vector[-1])
    call(system.address, (system.point, system.table))  # for the delays, which no state alters
    m = len(out.stencil.points)
    for j in range(len(mesh.breaks) - 1):
        width = mesh.breaks[j + 1] - mesh.breaks[j]
        for point in range(m):
            c = j * m + point
            for k in range(len(out.speed)):
                delay = system.table[Row.DELAY.value, k] / period
                source = _aim(mesh, j, point, delay, k, out)
                _read(system, mesh, profile, source, k, out)
            call(system.address, (system.point, system.table))
            _write_rates(system.table, width, period, slope, c, out)
            _write_couplings(system, width, period, slope, c, out)


@inlined
def _aim(mesh: Mesh, j: int, point: int, delay: float, k: int, out: Equations) -> int:
    """Find where channel k reads the orbit. Returns the interval, with its shapes in the basis."""
    breaks, shapes, turns, source = mesh.breaks, mesh.basis.shapes, 0, j
    if delay == 0.0:
        store(shapes, (0, 0), load(out.stencil.shapes, (point, 0)))
        store(shapes, (1, 0), load(out.stencil.shapes, (point, 1)))
    else:
        width = breaks[j + 1] - breaks[j]
        theta = out.stencil.points[point] - delay / width
        if theta < 0.0:
            time = breaks[j] + out.stencil.points[point] * width - delay
            turns, source, theta = locate(breaks, time)
        lagrange(mesh.basis, theta)
    c = j * len(out.stencil.points) + point
    out.intervals[c, k] = source + turns * (len(breaks) - 1)
    store(out.shapes, (c, k), load(shapes, (0, 0)))
    return source


@inlined
def _read(system: System, mesh: Mesh, profile: Floats, j: int, k: int, out: Equations) -> None:
    """Put the states that channel k sees on interval j into the point."""
    n, m = profile.shape[1], len(out.stencil.points)
    pace = 1.0 / (mesh.breaks[j + 1] - mesh.breaks[j])
    for i in range(n):
        u, slope = combine(profile, j * m, m, i, mesh.basis.shapes)
        system.point[k * n + i], out.stretch[k, i] = state_at(system.coordinates, i, u)
        out.speed[k, i] = slope * pace


@inlined
def _write_rates(
    table: Floats, width: float, period: float, slope: float, c: int, out: Equations
) -> None:
    for i in range(out.rates.shape[1]):
        rate = out.rates[c, i] = period * (table[Row.RATE.value, i] / out.stretch[0, i])
        out.residual[c, i] = width * (out.speed[0, i] - rate)
        out.by_period[c, i] = -width * rate
        by_parameter = table[Row.RATE_SLOPE.value, i] / out.stretch[0, i]
        out.by_parameter[c, i] = -width * period * slope * by_parameter


@inlined
def _write_couplings(
    system: System, width: float, period: float, slope: float, c: int, out: Equations
) -> None:
    """The Jacobian, and what it adds to the other derivatives as the delayed times move."""
    table, pattern, n = system.table, out.pattern, out.rates.shape[1]
    for i in range(n):
        out.couplings[c, i] = width * period * table[Row.JACOBIAN.value, i]
        if system.coordinates.logarithmic[i]:
            out.couplings[c, i] -= width * out.rates[c, i] * system.coordinates.unit[i]
    for e in range(n, len(pattern.row)):
        k, i, column = pattern.channel[e], pattern.row[e], pattern.column[e]
        coupling = table[Row.JACOBIAN.value, e] * out.stretch[k, column] / out.stretch[0, i]
        out.couplings[c, e] = width * period * coupling
        if k:
            shift = width * coupling * out.speed[k, column]
            out.by_period[c, i] -= shift * table[Row.DELAY.value, k]
            out.by_parameter[c, i] += shift * slope * table[Row.DELAY_SLOPE.value, k]
