"""The options of a plane's cycles, checked without the compiled engine."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ....kernels import InputError, Model
from ....kernels.errors import brief, suggestion
from ...axis import Axis
from ...periodic.request import require_short_memory
from ..request import (
    DEFAULT_DOUBLINGS,
    DEFAULT_EFFORT,
    EFFORTS,
    MOST_DOUBLINGS,
    read_count,
    read_number,
    require_chains,
)

#: Each node of the audit takes several simulations, and each row of it a survey of its cycles.
DEFAULT_AUDIT_POINTS, AUDIT_POINTS = 16, (4, 200)
_KEY = ("plane", "cycles")


class CycleOptions(NamedTuple):
    doublings: int = DEFAULT_DOUBLINGS
    points: int = DEFAULT_AUDIT_POINTS
    effort: float = DEFAULT_EFFORT


def read_options(
    model: Model, axes: Sequence[Axis], cycles: bool | Mapping[str, Any]
) -> CycleOptions | None:
    """None if no cycles are asked for. Refuses a model that cannot be served, computing nothing."""
    if cycles is False:
        return None
    if cycles is not True and not isinstance(cycles, Mapping):
        raise InputError(
            f"cycles is {brief(cycles)}. Give true, or a table such as {{ doublings = 2 }}.", _KEY
        )
    given, known = {} if cycles is True else dict(cycles), CycleOptions._fields
    for name in given.keys() - known:
        raise InputError(
            f"{brief(name)} is no option of cycles.{suggestion(str(name), known)} "
            f"They are {', '.join(known)}.",
            _KEY,
        )
    if model.is_map:
        require_short_memory(model, axes, _KEY)
    for name, axis in zip("xy", () if model.is_map or model.period else axes, strict=False):
        require_chains(model, axis, ("plane", name, "parameter"), axes)
    doublings, points, effort = CycleOptions(**given)
    return CycleOptions(
        read_count(doublings, (*_KEY, "doublings"), 0, MOST_DOUBLINGS),
        read_count(points, (*_KEY, "points"), *AUDIT_POINTS),
        read_number(effort, (*_KEY, "effort"), *EFFORTS),
    )
