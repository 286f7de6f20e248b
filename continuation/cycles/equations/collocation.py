"""The collocation equations of a periodic orbit, and their derivatives.

With time in units of the period T, and g the field in the coordinates u, at m points of each
interval of width h

    h u'(s) - h T g(u(s), u(s - tau_1/T), ..., u(s - tau_K/T); p) = 0.

A delayed time wraps round the period as often as it must. A delay may depend on the states.
"""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Floats, Ints
from ....kernels.compiler.jit import call, direct, inlined
from ....kernels.compiler.lanes import LANES, Lanes, aligned_zeros, gather, load, store
from ....kernels.compiler.views import rows_of
from ..profiles.basis import VALUE, Stencil, lagrange
from ..profiles.mesh import FRACTION, LOG_PERIOD, Mesh, at_points, combine, locate
from .field import Field, Pattern, Row
from .system import System, parameter_at, state_at

#: Two dense rows border the equations, one for each scalar of a vector: the phase condition, and
#: the hyperplane that picks one cycle of the family.
PHASE, HYPERPLANE = range(2)
BORDERS = 2
#: The bordered equations are solved for Newton's update and for the family's tangent.
UPDATE, TANGENT = range(2)
# What `Equations.inputs` holds of each channel's states.
_U, _SPEED, _STRETCH = range(3)  # u, du/ds and dy/du
#: A delay of more periods has no digits left for its phase. Only a wild guess can have one.
_MOST_PERIODS = 1e15


class Equations(NamedTuple):
    """The linearised equations. The first five are indexed (interval, state or entry, point)."""

    residual: Floats
    by_period: Floats  # the derivative by log T
    by_parameter: Floats  # the derivative by the fraction of the axis
    rates: Floats  # T g
    couplings: Floats  # h T times the entries of g's Jacobian
    #: Indexed (interval, point, delayed channel): the interval in which the orbit is read, which is
    #: negative in earlier periods, and the Lagrange polynomials there.
    sources: Ints
    shapes: Floats
    stencil: Stencil
    pattern: Pattern
    #: Scratch for one interval, indexed (kind, channel, state, point).
    inputs: Floats

    @classmethod
    def empty(cls, field: Field, stencil: Stencil, intervals: int) -> "Equations":
        delayed = intervals, len(stencil.points), field.channels - 1
        residual, by_period, by_parameter, rates = aligned_zeros(4, intervals, field.size, LANES)
        return cls(
            residual,
            by_period,
            by_parameter,
            rates,
            aligned_zeros(intervals, len(field.pattern.row), LANES),
            np.empty(delayed, np.int64),
            np.empty((*delayed, LANES)),
            stencil,
            field.pattern,
            np.ones((3, field.channels, field.size, LANES)),
        )


@direct
def linearise(system: System, mesh: Mesh, vector: Floats, out: Equations) -> None:
    """Fill in the equations for a vector, at the points of their stencil."""
    profile, period = rows_of(vector, out.rates.shape[1]), math.exp(vector[LOG_PERIOD])
    system.point[system.place], slope = parameter_at(system.span, vector[FRACTION])
    call(system.address, (system.point, system.tables))  # for the delays that no state alters
    for j in range(len(out.rates)):
        width = mesh.breaks[j + 1] - mesh.breaks[j]
        for i in range(profile.shape[1]):
            u, rise = at_points(out.stencil, profile, j, i)
            store(out.inputs, (_U, 0, i), u)
            store(out.inputs, (_SPEED, 0, i), rise * (1.0 / width))
        for k in range(1, out.inputs.shape[1]):
            if k >= system.varying:
                _evaluate(system, len(out.stencil.points), period, out.inputs)
            _read_delayed(system, mesh, profile, j, k, period, out)
        _evaluate(system, len(out.stencil.points), period, out.inputs)
        _write_rates(system, j, width, period, slope, out)
        _write_couplings(system, j, width, period, slope, out)


@inlined
def _read_delayed(
    system: System, mesh: Mesh, profile: Floats, j: int, k: int, period: float, out: Equations
) -> None:
    """Read what channel k sees from the points of interval j."""
    breaks, points = mesh.breaks, out.stencil.points
    width, m = breaks[j + 1] - breaks[j], len(points)
    for point in range(m):
        delay = system.tables[point if k >= system.varying else 0, Row.DELAY.value, k] / period
        turns, source, theta = 0, j, points[point] - delay / width
        if theta < 0.0 and delay < _MOST_PERIODS:
            turns, source, theta = locate(breaks, breaks[j] + points[point] * width - delay)
        lagrange(mesh.basis, theta)
        out.sources[j, point, k - 1] = source + turns * len(out.rates)
        store(out.shapes, (j, point, k - 1), load(mesh.basis.shapes, (VALUE,)))
        for i in range(profile.shape[1]):
            out.inputs[_U, k, i, point], rise = combine(
                profile, source * m, m, i, mesh.basis.shapes
            )
            out.inputs[_SPEED, k, i, point] = rise / (breaks[source + 1] - breaks[source])


@inlined
def _evaluate(system: System, m: int, period: float, inputs: Floats) -> None:
    _, channels, n, _ = inputs.shape
    for point in range(m):
        for k in range(channels):
            for i in range(n):
                state, stretch = state_at(system.coordinates, i, inputs[_U, k, i, point])
                system.point[k * n + i], inputs[_STRETCH, k, i, point] = state, stretch
                if k >= system.varying:
                    speed = stretch * inputs[_SPEED, k, i, point] / period
                    system.point[system.speeds + k * n + i] = speed
        call(system.address, (system.point, system.tables[point]))


@inlined
def _write_rates(
    system: System, j: int, width: float, period: float, slope: float, out: Equations
) -> None:
    """All that belongs to one state alone, the Jacobian's diagonal included."""
    for i in range(out.rates.shape[1]):
        scale = period / load(out.inputs, (_STRETCH, 0, i))
        rate = scale * _entries(system.tables, Row.RATE.value, i)
        by_parameter = scale * _entries(system.tables, Row.RATE_SLOPE.value, i)
        diagonal = period * _entries(system.tables, Row.JACOBIAN.value, i)
        if system.coordinates.logarithmic[i]:
            diagonal -= system.coordinates.unit[i] * rate
        store(out.rates, (j, i), rate)
        store(out.residual, (j, i), width * (load(out.inputs, (_SPEED, 0, i)) - rate))
        store(out.by_period, (j, i), -width * rate)
        store(out.by_parameter, (j, i), -width * slope * by_parameter)
        store(out.couplings, (j, i), width * diagonal)


@inlined
def _write_couplings(
    system: System, j: int, width: float, period: float, slope: float, out: Equations
) -> None:
    """The rest of the Jacobian, and what it adds to the other derivatives as delayed times move."""
    tables, pattern = system.tables, out.pattern
    for e in range(out.rates.shape[1], len(pattern.row)):
        k, i, column = pattern.channel[e], pattern.row[e], pattern.column[e]
        coupling = _entries(tables, Row.JACOBIAN.value, e) * load(out.inputs, (_STRETCH, k, column))
        coupling /= load(out.inputs, (_STRETCH, 0, i))
        store(out.couplings, (j, e), width * period * coupling)
        if k:
            shift = width * coupling * load(out.inputs, (_SPEED, k, column))
            delay = _entries(tables, Row.DELAY.value, k)
            lengthening = _entries(tables, Row.DELAY_SLOPE.value, k)
            store(out.by_period, (j, i), load(out.by_period, (j, i)) - delay * shift)
            by_parameter = load(out.by_parameter, (j, i)) + slope * lengthening * shift
            store(out.by_parameter, (j, i), by_parameter)


@inlined
def _entries(tables: Floats, row: int, column: int) -> Lanes:
    return gather(tables, (0, row, column), tables.shape[1] * tables.shape[2])
