"""The options of a survey of cycles, checked without the compiled engine."""

import numbers
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...kernels import InputError, Model, limits
from ...kernels.delays.contract import MEAN, Use
from ...kernels.delays.families import require_usable
from ...kernels.model import translation_of
from ...kernels.parameters import as_number
from ..axis import Axis, resolve_axes
from ..periodic.request import require_forced, require_short_memory
from .controls import Controls

DEFAULT_DOUBLINGS, DEFAULT_TOLERANCE, DEFAULT_PROBES, DEFAULT_EFFORT = 1, 1e-8, 12, 1.0
MOST_DOUBLINGS = limits.DOUBLINGS
#: Rounding sets the lower end. Above the upper, the multipliers would mean nothing.
TOLERANCES = (1e-12, 1e-4)
#: A value takes a tenth of a second or so to probe, and the usual effort up to half a minute.
MOST_PROBES, EFFORTS = 1000, (0.01, 1000.0)


class Request(NamedTuple):
    """The checked options of `follow_cycles`."""

    axis: Axis
    at: tuple[float, ...]
    doublings: int
    controls: Controls
    probes: int
    effort: float
    #: Whether families are followed beyond the range. Only a benchmark has a use for less.
    beyond: bool = True
    #: A plane leaves out the minor events of `spirals`: those far along a family that bound no
    #: stable stretch of this share of the axis. With 0 there are none.
    finest: float = 0.0


def read_request(
    model: Model,
    axis: Axis,
    at: Iterable[float],
    doublings: int,
    tolerance: float,
    probes: int,
    effort: float,
) -> Request:
    """Refuse what cannot be done, computing nothing."""
    (axis,) = resolve_axes(model, [axis], [("branch",)])
    if model.is_map:
        require_short_memory(model, [axis], ("cycles",))
    elif model.period:
        require_forced(model, [axis], [("branch",)])
    else:
        require_chains(model, axis, ("branch", "parameter"), [axis])
    listed = [at] if isinstance(at, numbers.Real | str) else at
    values = sorted({as_number(value, ("cycles", "at")) for value in listed})
    low, high = axis.range
    for value in values:
        if not low <= value <= high:
            raise InputError(
                f"{axis.parameter} = {value:g} lies outside the branch's range, "
                f"[{low:g}, {high:g}]. Remove the value, or widen the range.",
                ("cycles", "at"),
            )
    return Request(
        axis,
        tuple(values),
        read_count(doublings, ("cycles", "doublings"), 0, MOST_DOUBLINGS),
        Controls(read_number(tolerance, ("cycles", "tolerance"), *TOLERANCES)),
        read_count(probes, ("cycles", "probes"), 0, MOST_PROBES),
        read_number(effort, ("cycles", "effort"), *EFFORTS),
    )


def read_count(value: object, key: tuple[str, ...], least: int, most: int) -> int:
    if not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise InputError(
            f"{key[-1]} is {value!r}. Give a whole number from {least} to {most}.", key
        )
    return int(value)


def read_number(value: object, key: tuple[str, ...], low: float, high: float) -> float:
    if not low <= (number := as_number(value, key)) <= high:
        raise InputError(f"The {key[-1]} is {number:g}. Give one from {low:g} to {high:g}.", key)
    return number


def require_start_in_range(model: Model, axis: Axis) -> None:
    name, (low, high) = axis.parameter, axis.range
    if not low <= model.parameters[name] <= high:
        raise InputError(
            f"The simulation that cycles start from has {name} = {model.parameters[name]:g}, "
            f"outside the range [{low:g}, {high:g}]. Change {name}, or widen the range.",
            ("parameters", name),
        )


def require_chains(
    model: Model, axis: Axis, axis_key: tuple[str, ...], axes: Sequence[Axis]
) -> None:
    """No term may be neutral, and a gamma kernel must be one chain all along one of the `axes`."""
    program = translation_of(model).program
    for kernel in (each for each in program.kernels if each.neutral):
        raise InputError(
            f"Cycles are not followed for neutral equations, and {kernel.term} makes this one. "
            "Use [simulation], or attractors = true under [branch] or [plane], to see them.",
            ("cycles",) if axis_key[0] == "branch" else ("plane", "cycles"),
        )
    far = {each.parameter: max(each.range, key=abs) for each in axes}
    values = {**model.parameters, **far, axis.parameter: axis.values}
    for kernel in program.given_kernels:
        for place in kernel.family.structural:
            if axis.parameter in program.parameters_of([kernel.node_at(place)]):
                raise InputError(
                    f"Cycles need a whole-number {kernel.family.arguments[place - MEAN]} in "
                    f"{kernel.term}, so they cannot be followed along {axis.parameter}. "
                    f"Choose another parameter for the {axis_key[0]}.",
                    axis_key,
                )
        row = program.kernel_at_longest(kernel, values)
        if row[MEAN] > 0:
            names = sorted(program.parameters_of(kernel.structural))
            key = ("parameters", names[0]) if names else ("equations",)
            require_usable(row, Use.CYCLES, kernel.term, key)
