"""A parameter and the range over which it varies."""

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..kernels import InputError, Model, limits
from ..kernels.arrays import Floats
from ..kernels.checks import check_claims, check_kernels
from ..kernels.errors import brief
from ..kernels.model import require_parameter, translation_of, working_model
from ..kernels.parameters import as_number
from ..kernels.periodic.claim import check_period

DEFAULT_POINTS = 200
#: A range narrower than this share of its ends has too few distinct values to divide.
_NARROWEST = 1e-9
#: A value this near to a whole number is one.
_WHOLE = 1e-9
#: Delays and shapes are checked at so many values of a continuous axis.
_CHECKED_POINTS = 257


@dataclass(frozen=True)
class Axis:
    """One axis of a diagram.

    Parameters
    ----------
    parameter
        Any parameter of the model, a delay or a kernel's shape included.
    range
        Its lowest and highest value.
    log
        Whether the axis is logarithmic.
    points
        How many values a plane's grid has along it: 200 if not given, and for a map's delay at
        most one for each whole number. Curves and regions do not depend on it.
    """

    parameter: str
    range: tuple[float, float]
    log: bool = False
    points: int | None = None

    def __post_init__(self) -> None:
        name, key = self.parameter, ("range",)
        if not isinstance(name, str):
            raise InputError(
                f"An axis needs the name of a parameter, not {brief(name)}.", ("parameter",)
            )
        if not _is_pair(self.range):
            raise InputError(
                f"The range of {name} needs two numbers, as in [0.5, 12000], "
                f"not {brief(self.range)}.",
                key,
            )
        if isinstance(self.log, str):
            raise InputError(f"'log' is {brief(self.log)}. Give True or False.", ("log",))
        low, high = (as_number(end, key) for end in self.range)
        vars(self).update(range=(low, high), log=bool(self.log))
        described = f"The range of {name}, [{low:.10g}, {high:.10g}],"
        if not math.isfinite(high - low):
            raise InputError(f"{described} is infinite. Give two finite ends.", key)
        if low > high:
            raise InputError(f"{described} is reversed. Write [{high:g}, {low:g}].", key)
        if high - low <= _NARROWEST * abs(high):
            raise InputError(f"{described} is empty. Give two different ends.", key)
        if self.log and low <= 0:
            raise InputError(
                f"{described} reaches zero or below, which a log axis cannot. "
                "Start at a positive value, or drop log = true.",
                key,
            )
        whole = isinstance(self.points, numbers.Integral)
        if self.points is not None and not (whole and 2 <= self.points <= limits.AXIS_POINTS):
            raise InputError(
                f"The axis of {name} has {brief(self.points)} points. "
                f"Give a whole number from 2 to {limits.AXIS_POINTS}.",
                ("points",),
            )

    @property
    def values(self) -> Floats:
        """The grid's values, from end to end."""
        spaced = np.geomspace if self.log else np.linspace
        return spaced(*self.range, self.points or DEFAULT_POINTS)


@dataclass(frozen=True)
class StretchedAxis(Axis):
    """A linear axis as a solver sees it when much happens near zero: even in asinh(value/knee)."""

    knee: float = 1.0


class Scale(NamedTuple):
    """An axis as the solvers and figures see it: a *fraction* runs from 0 to 1 across it.

    With a `knee` it is even in asinh(value/knee).
    """

    low: float
    high: float
    log: bool
    knee: float
    points: int

    @property
    def nodes(self) -> Floats:
        """The fractions of the grid's values."""
        return np.linspace(0.0, 1.0, self.points)

    def fraction(self, values: Any) -> Any:
        low, high = self.low, self.high
        if self.log:
            return np.log(values / low) / math.log(high / low)
        if self.knee:
            values, (low, high) = np.arcsinh(values / self.knee), self._stretched_ends()
        return (values - low) / (high - low)

    def value(self, fractions: Any) -> Any:
        low, high = self.low, self.high
        if self.log:
            return np.where(fractions == 1, high, low * np.exp(math.log(high / low) * fractions))
        if self.knee:
            first, last = self._stretched_ends()
            values = self.knee * np.sinh(first + (last - first) * fractions)
            return np.where(fractions == 0, low, np.where(fractions == 1, high, values))
        return low * (1 - fractions) + high * fractions

    def _stretched_ends(self) -> Floats:
        return np.arcsinh(np.divide([self.low, self.high], self.knee))


def scale_of(axis: Axis) -> Scale:
    knee = axis.knee if isinstance(axis, StretchedAxis) else 0.0
    return Scale(*axis.range, axis.log, knee, axis.points or DEFAULT_POINTS)


def _is_pair(ends: Any) -> bool:
    if isinstance(ends, str | bytes | Mapping) or not hasattr(ends, "__getitem__"):
        return False
    try:
        return len(ends) == 2
    except (TypeError, OverflowError):
        return False


def is_discrete(model: Model, axis: Axis) -> bool:
    """Whether the axis sets a map's delay, and so takes whole steps."""
    program = translation_of(model).program
    delays = program.parameters_of([kernel.mean for kernel in program.kernels])
    return model.is_map and axis.parameter in delays


def resolve_axes(model: Model, axes: Sequence[Axis], keys: Sequence[tuple[str, ...]]) -> list[Axis]:
    """The axes with their `points` settled. Refuses those that do not suit the model."""
    program = translation_of(working_model(model, circles=False, forced=True)).program
    kernel_parts = [part for kernel in program.kernels for part in kernel.parameters]
    margins = [condition.margin for condition in program.conditions]
    used = program.parameters_of([*program.right_sides, *kernel_parts, *margins])
    resolved: list[Axis] = []
    for axis, key in zip(axes, keys, strict=True):
        name = require_parameter(model, axis.parameter, (*key, "parameter"))
        axis = replace(axis, parameter=name)
        if name not in used:
            raise InputError(
                f"'{name}' does not occur in the equations, so nothing changes along its axis. "
                "Choose another parameter.",
                (*key, "parameter"),
            )
        if resolved and resolved[0].parameter == name:
            raise InputError(f"Both axes are '{name}'. Choose two parameters.", (*key, "parameter"))
        if is_discrete(model, axis):
            axis = _whole_steps(axis, key)
        resolved.append(replace(axis, points=axis.points or DEFAULT_POINTS))

    varied = {}
    for k, axis in enumerate(resolved):
        values = (
            axis.values
            if is_discrete(model, axis)
            else replace(axis, points=_CHECKED_POINTS).values
        )
        varied[axis.parameter] = values[:, None] if k else values
    if model.period:
        check_period(translation_of(model).program, model.period, model.parameters, varied)
    try:
        check_kernels(translation_of(model), model.parameters, varied, window=True)
    except InputError as error:
        named = [key for axis, key in zip(axes, keys, strict=True) if axis.parameter in error.key]
        raise InputError(str(error), (*(named or keys)[0], "range")) from None
    try:
        check_claims(translation_of(model), model.parameters, varied)
    except InputError as error:
        raise InputError(
            f"With other values of {' and '.join(varied)}: {error}", error.key
        ) from None
    return resolved


def nodes_in(axes: Sequence[Axis]) -> int:
    return math.prod(int(axis.points or DEFAULT_POINTS) for axis in axes)


def require_few_nodes(axes: Sequence[Axis]) -> None:
    """Refuse a grid that is too fine to simulate from."""
    what, remedy = "The grid of attractors has {} nodes", "Give fewer points."
    limits.require_within(nodes_in(axes), limits.ATTRACTOR_NODES, what, remedy, ("points",))


def _whole_steps(axis: Axis, key: tuple[str, ...]) -> Axis:
    """Every whole number in the range, unless `points` asks for fewer."""
    low, high = axis.range
    every = max(round(high - low) + 1, 2)
    if axis.points is not None and axis.points < every:
        whole = np.isclose(axis.values, axis.values.round(), rtol=0, atol=_WHOLE)
        if whole[0] and whole[-1] and not whole.all():
            raise InputError(
                f"{axis.parameter} is a delay in a map and must be a whole number, but "
                f"{axis.points} points put it at {axis.values[~whole][0]:g}. Give `points` that "
                f"fall on whole numbers, or take all {every} of them on a linear axis.",
                (*key, "points"),
            )
        return axis
    if axis.points is not None:  # every value cannot be evenly spaced on a log axis
        return replace(axis, log=axis.log and every == 2, points=every)
    if axis.log or high - low >= limits.AXIS_POINTS:
        raise InputError(
            f"{axis.parameter} is a delay in a map and must be a whole number. Give a linear axis "
            f"of at most {limits.AXIS_POINTS} values, or `points` that fall on whole numbers.",
            (*key, "range"),
        )
    return replace(axis, points=every)
