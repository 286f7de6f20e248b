"""The axes of a sweep, and what is known of each of its cases."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats

#: A case's status; the file stores its place in this list.
STATUSES = ("complete", "incomplete", "failed", "pending")


@dataclass(frozen=True, eq=False)
class SweepAxis:
    """Parameters that move together. `values` has a row for each step, a column for each."""

    parameters: tuple[str, ...]
    values: Floats

    @property
    def name(self) -> str:
        return ",".join(self.parameters)

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, slots=True)
class Case:
    """One case of a sweep, in brief.

    `status` is ``"complete"``; ``"incomplete"`` if its result has doubts; ``"failed"`` if it has no
    result; or ``"pending"`` if it has not run yet. `reason` says what went wrong, if anything.
    """

    number: int
    parameters: Mapping[str, float]
    status: str
    reason: str
    measures: Mapping[str, float]

    @property
    def has_result(self) -> bool:
        return self.status in ("complete", "incomplete")


def shape_of(axes: Sequence[SweepAxis]) -> tuple[int, ...]:
    return tuple(len(axis) for axis in axes)


def size_of(axes: Sequence[SweepAxis]) -> int:
    return math.prod(shape_of(axes))


def parameters_of(axes: Sequence[SweepAxis], number: int) -> dict[str, float]:
    """The swept values of one case. Cases are numbered from 0, the last axis running fastest."""
    steps = np.unravel_index(number, shape_of(axes))
    return {
        name: value
        for axis, step in zip(axes, steps, strict=True)
        for name, value in zip(axis.parameters, axis.values[step].tolist(), strict=True)
    }


def named(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in parameters.items())
