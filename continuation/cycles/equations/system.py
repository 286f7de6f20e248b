"""A field as compiled code sees it, in the coordinates of one family."""

import math
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Bools, Floats
from ....kernels.compiler.jit import entry, inlined
from ....kernels.compiler.lanes import LANES
from .field import Field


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


class System(NamedTuple):
    """The function at `address` turns the point into one of the tables, of which each lane has its
    own. The axis's parameter has that `place` in the point, and its `span` is the two ends of the
    range and whether it is log. `varying` and `speeds` are as in the field."""

    address: int
    point: Floats
    tables: Floats
    place: int
    span: tuple[float, float, bool]
    coordinates: Coordinates
    varying: int
    speeds: int

    @classmethod
    def of(cls, field: Field, coordinates: Coordinates) -> "System":
        low, high = field.axis.range
        span = low, high, field.axis.log
        point, tables = field.new_point(low), field.new_tables(LANES)
        return cls(
            field.address,
            point,
            tables,
            field.place,
            span,
            coordinates,
            field.varying,
            field.speeds,
        )


@entry
def parameter_at(span: tuple[float, float, bool], fraction: float) -> tuple[float, float]:
    """The parameter so far along its axis, and its derivative by the fraction."""
    low, high, log = span
    if not log:
        return low * (1.0 - fraction) + high * fraction, high - low
    rate = math.log(high / low)
    value = high if fraction == 1.0 else low * math.exp(rate * fraction)
    return value, value * rate


@inlined
def state_at(coordinates: Coordinates, i: int, u: float) -> tuple[float, float]:
    """State i, and its derivative by u."""
    unit = coordinates.unit[i]
    if coordinates.logarithmic[i]:
        state = coordinates.centre[i] * math.exp(unit * u)
        return state, unit * state
    return coordinates.centre[i] + unit * u, unit
