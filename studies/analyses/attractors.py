"""The table `attractors` of [branch] and of [plane]."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BeforeValidator

from ...continuation import Axis, map_attractors
from ...continuation.analyses.attractors import check_options
from ...continuation.axis import is_discrete, require_few_nodes, resolve_axes
from ...kernels import InputError, Model
from ..schema import Number, Table, read_counts
from .base import Analysis, Options, Run, under
from .branch import BRANCH
from .plane import PLANE

#: A simulation costs far more than a count of roots, so its grid is coarser than the diagram's.
_ON_A_PLANE, _ON_A_BRANCH, _IN_AN_ORBIT_DIAGRAM = 32, 60, 400
#: A forced system has an orbit diagram too, but each of its iterates is a whole period.
_IN_A_STROBOSCOPIC_ONE = 120


class AttractorsTable(Table):
    points: Annotated[Any, BeforeValidator(read_counts)] = None
    until: Number | None = None
    initial: dict[str, Any] | None = None
    rtol: Number | None = None
    atol: Number | None = None
    stop_at_domain: bool | None = None


def _within(diagram: Analysis) -> Analysis[Options]:
    (name,) = diagram.place

    def check(model: Model, options: Options, asked: Mapping[str, Any]) -> Options:
        """With `points` settled, as a number for each axis."""
        keys, axes = dict(options), diagram.axes(asked[name])
        with under(name, "attractors"):
            points = _points(model, axes, keys.pop("points", None))
            require_few_nodes(_grid(model, axes, points))
            check_options(model, **keys)
        return {"points": points, **keys}

    def simulate(options: Options, run: Run) -> dict[str, Any]:
        keys = dict(options)
        with under(name, "attractors"):
            grid = _grid(run.model, diagram.axes(run.asked[name]), keys.pop("points"))
            found = map_attractors(
                run.model,
                *grid,
                **keys,
                equilibria=run.equilibria,
                jobs=run.jobs,
                progress=run.progress,
            )
        return {f"{name}_attractors": found}

    return Analysis(place=(name, "attractors"), table=AttractorsTable, check=check, run=simulate)


def _points(model: Model, axes: Sequence[Axis], given: Any) -> list[Any]:
    """Unless it is given its own number, a map's delay keeps the values of the diagram."""
    if isinstance(given, list):
        if len(given) != len(axes):
            raise InputError(
                f"'points' has {len(given)} numbers. Give one, or one for each axis.", ("points",)
            )
        return given
    if given is not None and len(axes) == 1:
        return [given]
    if given is None:
        along_one = _IN_AN_ORBIT_DIAGRAM if model.is_map else _ON_A_BRANCH
        along_one = _IN_A_STROBOSCOPIC_ONE if model.period else along_one
        given = along_one if len(axes) == 1 else _ON_A_PLANE
    return [axis.points if is_discrete(model, axis) else given for axis in axes]


def _grid(model: Model, axes: Sequence[Axis], points: Sequence[int]) -> list[Axis]:
    grid = [replace(axis, points=many) for axis, many in zip(axes, points, strict=True)]
    try:
        return resolve_axes(model, grid, [()] * len(grid))
    except InputError as error:
        raise InputError(f"With points = {list(points)}: {error}", ("points",)) from None


BRANCH_ATTRACTORS, PLANE_ATTRACTORS = _within(BRANCH), _within(PLANE)
