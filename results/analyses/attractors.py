"""The attractors that simulations found, on the grid of a branch or of a plane."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...continuation import Attractor, AttractorMap, Plane
from ...kernels.arrays import Floats
from ..datasets import escaped, put_axis, put_grid, put_labels, put_scale, read_axis
from ..formatting import (
    axis_summary,
)
from ..tables.orbits import of_attractors
from .base import Analysis, Context

if TYPE_CHECKING:
    import h5py
    from matplotlib.axes import Axes


_RESERVED = ("kind", "period", "minimum", "maximum", "amplitude", "orbit", "iterate", "state")
#: A further dataset of a forced system, and the attribute that says that it is there.
_MULTIPLE, _IS_FORCED = "multiple", "forced"


def write(group: h5py.Group, found: AttractorMap) -> None:
    group.attrs["until"] = found.until
    grid: list[h5py.Dataset] = []
    reserved = _RESERVED + (_MULTIPLE,) * (found.multiple is not None)
    for key, axis in zip("xy", found.axes, strict=False):
        name = group.attrs[key] = escaped(axis.parameter, reserved)
        grid.insert(0, put_scale(group, name, axis.values))
        put_axis(grid[0], axis)
    put_grid(group, "kind", found.kind.astype("i4"), grid)
    group["kind"].attrs.update(
        flag_values=np.array(list(Attractor), "i4"),
        flag_meanings=" ".join(kind.label for kind in Attractor),
    )
    put_grid(group, "period", found.period, grid)
    if found.multiple is not None:
        group.attrs[_IS_FORCED] = 1
        put_grid(group, _MULTIPLE, found.multiple.astype("i4"), grid)
    state = put_labels(group, "state", list(found.minimum))
    for name in ("minimum", "maximum", "amplitude"):
        put_grid(group, name, np.stack(list(getattr(found, name).values())), [state, *grid])
    if found.orbit:
        orbit = np.stack(list(found.orbit.values()))
        iterate = put_scale(group, "iterate", np.arange(orbit.shape[-1], dtype="i4"))
        put_grid(group, "orbit", orbit, [state, *grid, iterate])


def read(group: h5py.Group, states: tuple[str, ...]) -> AttractorMap:
    def per_state(name: str) -> dict[str, Floats]:
        return dict(zip(states, group[name][()], strict=True))

    return AttractorMap(
        axes=tuple(read_axis(group[group.attrs[key]]) for key in "xy" if key in group.attrs),
        until=float(group.attrs["until"]),
        kind=group["kind"][()].astype(np.int64),
        minimum=per_state("minimum"),
        maximum=per_state("maximum"),
        period=group["period"][()],
        orbit=per_state("orbit") if "orbit" in group else {},
        multiple=group[_MULTIPLE][()].astype(np.int64) if _IS_FORCED in group.attrs else None,
    )


def _summary(found: AttractorMap) -> dict[str, Any]:
    """A branch's nodes are listed; those of a plane are too many, and are left to the file."""
    axes = zip("xy", found.axes, strict=False)
    brief: dict[str, Any] = {
        key: {**axis_summary(axis), "points": axis.points} for key, axis in axes
    }
    brief |= {"until": found.until, "counts": {k.label: n for k, n in found.counts.items()}}
    if found.multiple is not None:
        brief["multiples"] = {str(k): many for k, many in _multiples(found).items()}
    if len(found.axes) == 1:
        brief["points"] = [
            {
                "parameters": {found.axes[0].parameter: value},
                "kind": Attractor(found.kind[k]).label,
                "period": float(found.period[k]),
                **({} if found.multiple is None else {"multiple": int(found.multiple[k]) or None}),
                "min": {name: float(values[k]) for name, values in found.minimum.items()},
                "max": {name: float(values[k]) for name, values in found.maximum.items()},
            }
            for k, value in enumerate(found.axes[0].values.tolist())
        ]
    return brief


def _multiples(found: AttractorMap) -> dict[int, int]:
    """How many nodes repeat after so many periods of the forcing."""
    multiples = [] if found.multiple is None else found.multiple[found.multiple > 0].tolist()
    return dict(sorted(Counter(multiples).items()))


def _report(found: AttractorMap, _: Context) -> Iterator[str]:
    grid = " x ".join(str(axis.points) for axis in found.axes)
    counts = ", ".join(f"{many} {kind.label}" for kind, many in found.counts.items() if many)
    yield f"  attractors at {grid} points, until = {found.until:g}: {counts}"
    if cycles := [f"{many} of period {k}" for k, many in _multiples(found).items()]:
        yield f"    cycles, in periods of the forcing: {', '.join(cycles)}"


def _notes(found: AttractorMap) -> Iterator[str]:
    if many := found.counts[Attractor.UNDECIDED]:
        yield (
            f"{many} of {found.kind.size} simulations are undecided with until = {found.until:g}. "
            "That is usual near a bifurcation and round a centre; elsewhere, raise `until`."
        )


def _figures(found: AttractorMap, context: Context) -> Iterator[tuple[str, Axes]]:
    from ..figures import attractors
    from ..figures.style import new_axes
    from ..selection import selected

    plane: Plane | None = context.records.get("plane")
    if plane is None:
        return
    options, state = context.figure, context.shown[0]
    # Simulations start from any equilibrium, so the curves of all are drawn over them.
    named = context.records.get("plane_equilibria")
    plane = selected(plane, named, replace(options, equilibrium=None), context.terms)[0]
    (ax,) = new_axes(size=options.size)
    attractors.draw_kinds(ax, plane, found, context.terms)
    yield "attractors", ax
    measures = attractors.measures(found, state, options.labels.get(state))
    for name, measure in measures.items():
        (ax,) = new_axes(size=options.size)
        attractors.draw_measure(ax, plane, found, context.terms, measure)
        yield name, ax


# The branch draws its attractors, in its own figures.
BRANCH_ATTRACTORS = Analysis[AttractorMap](
    write=write,
    read=read,
    summary=_summary,
    report=_report,
    tables=of_attractors,
    notes=_notes,
    follows="branch",
)
PLANE_ATTRACTORS = replace(
    BRANCH_ATTRACTORS,
    figures=_figures,
    figure_names=("attractors", "amplitude", "period"),
    follows="plane",
)
