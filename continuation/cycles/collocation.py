"""The collocation equations of a periodic orbit, and their derivatives.

With time in units of the period T, and g the field in the coordinates u, at m points of each
interval of width h

    h u'(s) - h T g(u(s), u(s - tau_1/T), ..., u(s - tau_K/T); p) = 0.

A delayed time wraps round the period as often as it must.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Bools, Floats, Ints
from ...kernels.jit import call, entry, inner
from .field import Field, Pattern, Row
from .mesh import Basis, Mesh, combine, lagrange, locate


class Coordinates(NamedTuple):
    """A state is ``centre + unit*u``, or where it is `logarithmic`, ``centre*exp(unit*u)``."""

    centre: Floats
    unit: Floats
    logarithmic: Bools

    def states(self, u: Floats) -> Floats:
        scaled = self.unit * u
        growth = np.exp(np.where(self.logarithmic, scaled, 0.0))
        return np.where(self.logarithmic, self.centre * growth, self.centre + scaled)

    def of(self, states: Floats) -> Floats:
        ratio = np.divide(states, self.centre, np.ones_like(states), where=self.logarithmic)
        return np.where(self.logarithmic, np.log(ratio), states - self.centre) / self.unit


class Equations(NamedTuple):
    """The linearised equations. Each array but the last has a row for each collocation point."""

    residual: Floats
    by_period: Floats  # the derivative by log T
    by_parameter: Floats
    rates: Floats  # T g
    couplings: Floats  # h T times the entries of g's Jacobian
    intervals: Ints  # where each channel reads the orbit; negative in earlier periods
    shapes: Floats  # the output of `lagrange` there
    pattern: Pattern


class _Work(NamedTuple):
    """The model's function with its arrays; and for each input, dy/du and du/ds."""

    address: int
    point: Floats
    table: Floats
    stretch: Floats
    speed: Floats


def linearise(
    field: Field,
    coordinates: Coordinates,
    mesh: Mesh,
    solution: tuple[Floats, float, float],
    points: Floats,
) -> Equations:
    """The equations for a profile, a period and a parameter, at these points of each interval."""
    profile, period, parameter = solution
    count, channels = len(profile), field.channels
    residual, by_period, by_parameter, rates = np.empty((4, *profile.shape))
    equations = Equations(
        residual,
        by_period,
        by_parameter,
        rates,
        np.empty((count, len(field.pattern.row))),
        np.empty((count, channels), np.int64),
        np.empty((count, channels, 2, mesh.degree + 1)),
        field.pattern,
    )
    stretch, speed = np.empty((2, channels, field.size))
    work = _Work(field.address, field.new_point(parameter), field.new_table(), stretch, speed)
    _linearise(work, coordinates, mesh.basis, mesh.breaks, points, profile, period, equations)
    return equations


@entry
def _linearise(
    work: _Work,
    coordinates: Coordinates,
    basis: Basis,
    breaks: Floats,
    points: Floats,
    profile: Floats,
    period: float,
    out: Equations,
) -> None:
    call(work.address, (work.point, work.table))  # for the delays, which no state alters
    for c in range(len(profile)):
        j, theta = c // len(points), points[c % len(points)]
        width = breaks[j + 1] - breaks[j]
        for k in range(len(work.speed)):
            delay = work.table[Row.DELAY.value, k] / period
            interval, there = j, theta - delay / width
            if there < 0.0:
                interval, there = locate(breaks, breaks[j] + theta * width - delay)
            out.intervals[c, k] = interval
            lagrange(basis, there, out.shapes[c, k])
            _read(work, coordinates, breaks, profile, k, interval, out.shapes[c, k])
        call(work.address, (work.point, work.table))
        _write(work, coordinates, width, period, c, out)


@inner
def _read(
    work: _Work,
    coordinates: Coordinates,
    breaks: Floats,
    profile: Floats,
    channel: int,
    interval: int,
    shapes: Floats,
) -> None:
    """Put the states that one channel sees into the point."""
    n, j = profile.shape[1], interval % (len(breaks) - 1)
    for i in range(n):
        u, slope = combine(profile, j, i, shapes)
        unit = coordinates.unit[i]
        if coordinates.logarithmic[i]:
            state = coordinates.centre[i] * math.exp(unit * u)
            unit *= state
        else:
            state = coordinates.centre[i] + unit * u
        work.point[channel * n + i], work.stretch[channel, i] = state, unit
        work.speed[channel, i] = slope / (breaks[j + 1] - breaks[j])


@inner
def _write(
    work: _Work, coordinates: Coordinates, width: float, period: float, c: int, out: Equations
) -> None:
    """Turn the table into row c of the equations."""
    table, pattern, step = work.table, out.pattern, width * period
    for i in range(out.rates.shape[1]):
        rate = table[Row.RATE.value, i] / work.stretch[0, i]
        out.rates[c, i] = period * rate
        out.residual[c, i] = width * work.speed[0, i] - step * rate
        out.by_period[c, i] = -step * rate
        out.by_parameter[c, i] = -step * (table[Row.RATE_SLOPE.value, i] / work.stretch[0, i])
    for e in range(len(pattern.row)):
        k, i, column = pattern.channel[e], pattern.row[e], pattern.column[e]
        coupling = step * (table[Row.JACOBIAN.value, e] * work.stretch[k, column])
        coupling /= work.stretch[0, i]
        if k == 0 and i == column and coordinates.logarithmic[i]:
            coupling -= width * out.rates[c, i] * coordinates.unit[i]
        out.couplings[c, e] = coupling
        shift = coupling * work.speed[k, column] / period
        out.by_period[c, i] -= shift * table[Row.DELAY.value, k]
        out.by_parameter[c, i] += shift * table[Row.DELAY_SLOPE.value, k]
