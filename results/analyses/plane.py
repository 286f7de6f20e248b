"""The plane: regions, curves and points in two parameters, and their audit."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...continuation import Audit, Axis, Curve, End, Plane, Point, Region, Sampled
from ..datasets import (
    escaped,
    members,
    numbered,
    put_axis,
    put_columns,
    put_grid,
    put_remarks,
    put_scale,
    put_values,
    read_axis,
    read_critical,
    read_remarks,
    read_solution,
)
from ..duplicates import once_each
from ..formatting import (
    assignments,
    axis_summary,
    region_name,
    shortened,
)
from ..integrity import DamageError, read_pair
from ..regimes import has_cycles
from ..tables.diagrams import of_plane
from ..terms import Terms
from . import plane_cycles
from .base import Analysis, Context

if TYPE_CHECKING:
    import h5py
    from matplotlib.axes import Axes


class Names(NamedTuple):
    """The names that the layout uses. Users keep those of cycles unless cycles were mapped."""

    grids: tuple[str, ...]
    groups: tuple[str, ...]
    in_curves: tuple[str, ...]

    @property
    def reserved(self) -> tuple[str, ...]:
        return self.grids + self.groups


_PLAIN = Names(("unstable", "stable_equilibria"), ("curves", "regions", "points", "audit"), ())
_WITH_CYCLES = Names((*_PLAIN.grids, "stable_cycles"), (*_PLAIN.groups, "cycle_audit"), ("period",))
_OF_RESPONSES = _PLAIN._replace(in_curves=_WITH_CYCLES.in_curves)
#: Attributes that the plane's group has only if cycles were mapped, and only if its curves have
#: periods without that, as those of a forced response do.
CYCLES_MAPPED, _PERIODS = "cycles", "periods"


def names_in(group: h5py.Group) -> Names:
    if CYCLES_MAPPED in group.attrs:
        return _WITH_CYCLES
    return _OF_RESPONSES if _PERIODS in group.attrs else _PLAIN


def write(parent: h5py.Group, plane: Plane) -> None:
    put_remarks(parent, plane)
    if has_cycles(plane):
        parent.attrs[CYCLES_MAPPED] = 1
    elif any(curve.period is not None for curve in plane.curves):
        parent.attrs[_PERIODS] = 1
    names, scales = names_in(parent), []
    for key, axis, discrete in zip("xy", (plane.x, plane.y), plane.discrete, strict=True):
        name = parent.attrs[key] = escaped(axis.parameter, names.reserved)
        scales.append(put_scale(parent, name, axis.values))
        put_axis(scales[-1], axis, discrete=discrete)
    for name in names.grids:
        put_grid(parent, name, getattr(plane, name).astype("i4"), scales[::-1])

    for group, curve in numbered(parent, "curves", plane.curves):
        group.attrs.update(type=curve.type.value, crossing=curve.crossing, exact=int(curve.exact))
        group.attrs.update(closed=int(curve.closed), ends=" ".join(curve.ends))
        own = {"omega": curve.omega, "lyapunov": curve.lyapunov, "period": curve.period}
        put_values(group, {**curve.parameters, **curve.state}, names.in_curves, **own)
    for group, point in numbered(parent, "points", plane.points):
        group.attrs["type"] = point.type.value
        # As columns of one: xarray cannot read a scalar that is named like an axis of the plane.
        put_values(group, {name: [x] for name, x in {**point.parameters, **point.state}.items()})
        put_columns(group, "root", omega=np.array(point.frequencies))
    for group, region in numbered(parent, "regions", plane.regions):
        group.attrs.update(unstable=region.unstable, stable_equilibria=region.stable_equilibria)
        group.attrs.update(area=region.area, marginal=int(region.marginal), inside=region.inside)
        if has_cycles(plane):
            group.attrs.update(stable_cycles=region.stable_cycles, sampled=int(region.sampled))
        x, y = np.concatenate(region.rings).T
        ring = np.repeat(np.arange(len(region.rings)), [len(each) for each in region.rings])
        put_columns(group, "vertex", x=x, y=y, ring=ring.astype("i4"))
        put_columns(group, "equilibrium", counts=np.array(region.counts, "i4"))

    audit, group = plane.audit, parent.create_group("audit")
    group.attrs.update(checked=audit.checked, mismatches=audit.mismatches)
    group.attrs.update(on_curves=audit.on_curves, jumps_checked=audit.jumps_checked)
    put_columns(group, "failure", x=audit.failures[:, 0], y=audit.failures[:, 1])
    if plane.cycle_audit:
        plane_cycles.write_audit(parent.create_group("cycle_audit"), plane.cycle_audit, plane)


def read(parent: h5py.Group, states: tuple[str, ...]) -> Plane:
    scales = [parent[parent.attrs[key]] for key in "xy"]
    names, axes = names_in(parent), [read_axis(scale) for scale in scales]
    with_cycles = names is _WITH_CYCLES
    if {parent[name].shape for name in names.grids} != {(axes[1].points, axes[0].points)}:
        raise DamageError(f"the grids of {parent.name} do not fit its axes")
    curves = (
        Curve(
            ends=(End(group.attrs["ends"].split()[0]), End(group.attrs["ends"].split()[1])),
            crossing=int(group.attrs["crossing"]),
            period=group["period"][()] if names.in_curves and "period" in group else None,
            **read_solution(group, axes, states, names.in_curves),
            **read_critical(group),
        )
        for group in members(parent, "curves")
    )
    points = (_point(group, axes, states) for group in members(parent, "points"))
    audit = parent["audit"]
    tallies = {name: int(audit.attrs[name]) for name in ("checked", "on_curves", "jumps_checked")}
    is_sampled = with_cycles and "cycle_audit" in parent
    return Plane(
        x=axes[0],
        y=axes[1],
        discrete=(bool(int(scales[0].attrs["discrete"])), bool(int(scales[1].attrs["discrete"]))),
        **{name: parent[name][()].astype(np.int64) for name in names.grids},
        regions=tuple(_region(group, with_cycles) for group in members(parent, "regions")),
        curves=tuple(curves),
        points=tuple(points),
        audit=Audit(failures=np.column_stack([audit["x"][()], audit["y"][()]]), **tallies),
        cycle_audit=plane_cycles.read_audit(parent["cycle_audit"]) if is_sampled else None,
        **read_remarks(parent),
    )


def _point(group: h5py.Group, axes: list[Axis], states: tuple[str, ...]) -> Point:
    found = read_solution(group, axes, states)
    for part in ("parameters", "state"):
        found[part] = {name: column.item() for name, column in found[part].items()}
    return Point(frequencies=tuple(group["omega"][()].tolist()), **found)


def _region(group: h5py.Group, with_cycles: bool) -> Region:
    vertices = np.column_stack([group["x"][()], group["y"][()]])
    region = Region(
        counts=tuple(group["counts"][()].tolist()),
        marginal=bool(int(group.attrs["marginal"])),
        area=float(group.attrs["area"]),
        inside=read_pair(group, "inside"),
        rings=tuple(np.split(vertices, np.flatnonzero(np.diff(group["ring"][()])) + 1)),
    )
    if not with_cycles:
        return region
    count, flags = (int(group.attrs[name]) for name in ("stable_cycles", "sampled"))
    return replace(region, stable_cycles=count, sampled=Sampled(flags))


def _summary(plane: Plane) -> dict[str, Any]:
    def fields(record: object, *names: str) -> dict[str, Any]:
        return {name: getattr(record, name) for name in names}

    region = ("unstable", "area", "stable_equilibria", "counts", "marginal", "inside")
    return {
        "x": axis_summary(plane.x),
        "y": axis_summary(plane.y),
        "regions": [fields(each, *region) for each in plane.regions],
        "curves": [fields(each, "type", "closed", "ends", "exact") for each in plane.curves],
        "points": [fields(p, "type", "parameters", "state", "frequencies") for p in plane.points],
        "audit": fields(plane.audit, "checked", "mismatches", "on_curves", "jumps_checked"),
    }


def _report(plane: Plane, context: Context) -> Iterator[str]:
    rows, columns = plane.unstable.shape
    with_cycles, terms = has_cycles(plane), context.terms
    heading = f"Plane ({plane.x.parameter}, {plane.y.parameter})"
    yield heading + terms.said(", with cycles") * with_cycles
    yield from (plane_cycles.region_lines if with_cycles else _region_lines)(plane, terms)
    curves = Counter(curve.type for curve in plane.curves)
    yield f"  curves: {', '.join(f'{many} {kind}' for kind, many in curves.items()) or 'none'}"
    yield from plane_cycles.curve_lines(plane, terms)
    # A map's resonances are those of its fixed points, unless its orbits were mapped too.
    of_cycles = plane_cycles.POINTS_OF_CYCLES if with_cycles else ()
    # A forced system's points may lie on the curves of a response or of a subharmonic alike.
    usual = "orbits" if with_cycles and terms.is_forced else terms.said("equilibria")
    for on, wanted in ((usual, False), ("orbits", True)):
        points = [point for point in plane.points if (point.type in of_cycles) == wanted]
        yield from shortened(once_each(points, [plane.x, plane.y], _point_line, on))
    audit = plane.audit
    yield (
        f"  audit: {audit.mismatches} mismatches at {audit.checked} nodes ({columns} x {rows}) "
        f"and {audit.jumps_checked} places on curves"
    )
    if plane.cycle_audit and plane.cycle_audit.simulations:
        yield from plane_cycles.audit_lines(plane.cycle_audit, terms)


def _region_lines(plane: Plane, terms: Terms) -> list[str]:
    areas = defaultdict(list)
    for region in plane.regions:
        areas[terms.said(region_name(region, terms.roots))].append(region.area)
    return shortened(
        [
            f"  {name}: {100 * sum(shares):.3g}% in {len(shares)} region{'s' * (len(shares) > 1)}"
            for name, shares in areas.items()
        ]
    )


def _point_line(point: Point) -> str:
    return f"{point.type} at {assignments(point.parameters)}"


def _figures(plane: Plane, context: Context) -> Iterator[tuple[str, Axes]]:
    from ..figures.plane import draw
    from ..figures.style import new_axes

    (ax,) = new_axes(size=context.figure.size)
    named = context.records.get("plane_equilibria")
    draw(ax, plane, context.terms, named, context.figure)
    yield "plane", ax


PLANE = Analysis[Plane](
    write=write,
    read=read,
    summary=_summary,
    extend_summary=plane_cycles.extend_summary,
    report=_report,
    tables=of_plane,
    notes=lambda plane: plane.notes,
    doubts=lambda plane: plane.doubts,
    figures=_figures,
    figure_names=("plane",),
    is_drawn_first=True,
)
