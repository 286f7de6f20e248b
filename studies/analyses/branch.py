"""The table [branch], which is one axis."""

from collections.abc import Mapping
from typing import Any

from ...continuation import Axis, follow_branch
from ...continuation.axis import resolve_axes
from ...continuation.periodic.request import require_forced
from ...kernels import Model
from ..schema import Count, Table
from .base import Analysis, Run, under


class AxisTable(Table):
    parameter: str
    range: list[Any]
    log: bool = False
    points: Count | None = None


def read_axis(table: AxisTable, *place: str) -> Axis:
    with under(*place):
        return Axis(table.parameter, tuple(table.range), table.log, table.points)


def axis_keys(axis: Axis) -> dict[str, Any]:
    return {
        "parameter": axis.parameter,
        "range": list(axis.range),
        "log": axis.log,
        "points": len(axis.values),
    }


def _check(model: Model, axis: Axis, _: Mapping[str, Any]) -> Axis:
    (axis,) = resolve_axes(model, [axis], [("branch",)])
    if model.period:
        require_forced(model, [axis], [("branch",)])
    return axis


def _run(axis: Axis, run: Run) -> dict[str, Any]:
    run.progress("Following the branch", 0, 1)
    return {"branch": follow_branch(run.model, axis, equilibria=run.equilibria)}


BRANCH = Analysis[Axis](
    place=("branch",),
    table=AxisTable,
    check=_check,
    run=_run,
    from_table=lambda table: read_axis(table, "branch"),
    to_table=axis_keys,
    axes=lambda axis: (axis,),
    comment="# A one-parameter diagram.",
    example='# [branch]\n# parameter = "a"\n# range = [0, 1]',
)
