"""The table [plane], which is two axes, and its table `cycles`."""

from collections.abc import Mapping
from typing import Any

from ...continuation import Axis, map_plane
from ...continuation.axis import resolve_axes
from ...continuation.cycles.plane.options import CycleOptions, read_options
from ...continuation.periodic.request import require_forced
from ...kernels import Model
from ..schema import Count, Number, Table
from .base import Analysis, Options, Run
from .branch import AxisTable, axis_keys, read_axis

_Axes = tuple[Axis, Axis]
_DEFAULTS = CycleOptions()


class PlaneTable(Table):
    x: AxisTable
    y: AxisTable


class PlaneCyclesTable(Table):
    doublings: Count = _DEFAULTS.doublings
    points: Count = _DEFAULTS.points
    effort: Number = _DEFAULTS.effort


def _from_table(table: PlaneTable) -> _Axes:
    return read_axis(table.x, "plane", "x"), read_axis(table.y, "plane", "y")


def _check(model: Model, axes: _Axes, _: Mapping[str, Any]) -> _Axes:
    keys = [("plane", "x"), ("plane", "y")]
    x, y = resolve_axes(model, axes, keys)
    if model.period:
        require_forced(model, [x, y], keys)
    return x, y


def _check_cycles(model: Model, options: Options, asked: Mapping[str, Any]) -> Options:
    """The table has every key written out, so a stored study does not depend on the defaults."""
    read_options(model, asked["plane"], options)
    return options


def _run(axes: _Axes, run: Run) -> dict[str, Any]:
    from .plane_equilibria import equilibria_of

    plane = map_plane(
        run.model,
        *axes,
        equilibria=run.equilibria,
        cycles=run.asked.get("plane_cycles", False),
        jobs=run.jobs,
        progress=run.progress,
    )
    return {"plane": plane, "plane_equilibria": equilibria_of(plane, run)}


PLANE = Analysis[_Axes](
    place=("plane",),
    table=PlaneTable,
    check=_check,
    run=_run,
    from_table=_from_table,
    to_table=lambda axes: {"x": axis_keys(axes[0]), "y": axis_keys(axes[1])},
    axes=lambda axes: axes,
    comment="# The two-parameter map. `points` sets the grid that audits it.\n"
    "# `cycles = true` adds the curves of cycles, and what each region settles on.\n"
    "# Here and under [branch], `attractors = true` also simulates on a coarser grid.",
    example='# [plane]\n# x = { parameter = "a", range = [0, 1] }\n'
    '# y = { parameter = "b", range = [0.1, 10], log = true }',
)
#: The plane's own run maps the cycles, since they are part of its record.
PLANE_CYCLES = Analysis[Options](
    place=("plane", "cycles"),
    table=PlaneCyclesTable,
    check=_check_cycles,
    run=lambda *_: {},
    remark=", with cycles",
)
