"""Where each record lies in result.h5. docs/result-file.md describes the same for readers.

Every axis of every dataset has a dimension scale, so xarray names its coordinates. A user's name
that the layout itself uses in the same group gains a trailing underscore.
"""

import platform
from collections.abc import Iterable, Iterator, Mapping
from importlib.metadata import version
from typing import Any, TypeVar

import h5py
import numpy as np

from ..continuation import (
    Audit,
    Axis,
    Bifurcation,
    Branch,
    Curve,
    End,
    Equilibrium,
    Event,
    Plane,
    Point,
    Region,
    Segment,
)
from .result import Result

T = TypeVar("T")

_LIBRARIES = ("hopfmap", "numpy", "scipy", "numba", "h5py", "shapely")
#: The names that the layout uses in /plane, and in any other group that holds users' names.
_IN_PLANE = ("unstable", "stable_equilibria", "curves", "regions", "points", "audit")
_ELSEWHERE = ("omega", "lyapunov", "point", "root", "root_real", "root_imag")


def write(file: h5py.File, result: Result) -> None:
    file.attrs.update({f"{name}_version": version(name) for name in _LIBRARIES})
    file.attrs.update(
        python_version=platform.python_version(),
        name=result.name,
        title=result.title,
        study=result.study,
        status=result.status,
        states=" ".join(result.states),
        is_map=int(result.is_map),
        notes="\n".join(result.notes),
    )
    for group, each in _numbered(file, "equilibria", result.equilibria):
        group.attrs.update(unstable=each.unstable, marginal=each.marginal, note=each.note)
        _put_values(group, each.state)
        _put_columns(group, "root", root_real=each.roots.real, root_imag=each.roots.imag)
    if result.branch:
        _write_branch(file.create_group("branch"), result.branch)
    if result.plane:
        _write_plane(file.create_group("plane"), result.plane)


def read(file: h5py.File) -> Result:
    states = tuple(file.attrs["states"].split())
    equilibria = (
        Equilibrium(
            state=_values(group, states),
            unstable=int(group.attrs["unstable"]),
            marginal=int(group.attrs["marginal"]),
            roots=group["root_real"][()] + 1j * group["root_imag"][()],
            note=group.attrs["note"],
        )
        for group in _members(file, "equilibria")
    )
    return Result(
        name=file.attrs["name"],
        title=file.attrs["title"],
        study=file.attrs["study"],
        states=states,
        is_map=bool(file.attrs["is_map"]),
        equilibria=tuple(equilibria),
        branch=_read_branch(file["branch"], states) if "branch" in file else None,
        plane=_read_plane(file["plane"], states) if "plane" in file else None,
        notes=tuple(file.attrs["notes"].splitlines()),
    )


def _write_branch(parent: h5py.Group, branch: Branch) -> None:
    _put_axis(parent, branch.axis, branch.discrete)
    _put_remarks(parent, branch)
    start, stop = np.reshape(branch.stable, (-1, 2)).T
    _put_columns(parent, "interval", stable_from=start, stable_to=stop)
    for group, segment in _numbered(parent, "segments", branch.segments):
        group.attrs["unstable"] = segment.unstable
        _put_values(group, {branch.axis.parameter: segment.values, **segment.state})
    for group, event in _numbered(parent, "events", branch.events):
        group.attrs.update(type=event.type.value, jump=event.jump, exact=int(event.exact))
        own = {"omega": event.omega, "lyapunov": event.lyapunov}
        _put_values(group, {**event.parameters, **event.state}, **own)


def _read_branch(parent: h5py.Group, states: tuple[str, ...]) -> Branch:
    axis = _axis(parent)
    segments = (
        Segment(
            values=group[_escaped(axis.parameter, _ELSEWHERE)][()],
            state=_values(group, states),
            unstable=int(group.attrs["unstable"]),
        )
        for group in _members(parent, "segments")
    )
    events = (
        Event(jump=int(group.attrs["jump"]), **_solution(group, [axis], states), **_critical(group))
        for group in _members(parent, "events")
    )
    ends = (parent[name][()].tolist() for name in ("stable_from", "stable_to"))
    return Branch(
        axis=axis,
        discrete=bool(parent.attrs["discrete"]),
        segments=tuple(segments),
        events=tuple(events),
        stable=tuple(zip(*ends, strict=True)),
        **_remarks(parent),
    )


def _write_plane(parent: h5py.Group, plane: Plane) -> None:
    _put_remarks(parent, plane)
    scales = []
    for key, axis, discrete in zip("xy", (plane.x, plane.y), plane.discrete, strict=True):
        name = parent.attrs[key] = _escaped(axis.parameter, _IN_PLANE)
        scales.append(_scale(parent, name, axis.values))
        _put_axis(scales[-1], axis, discrete)
    for name, grid in (
        ("unstable", plane.unstable),
        ("stable_equilibria", plane.stable_equilibria),
    ):
        dataset = parent.create_dataset(name, data=grid, dtype="i4", compression=1, fletcher32=True)
        for dimension, scale in zip(dataset.dims, scales[::-1], strict=True):
            dimension.attach_scale(scale)

    for group, curve in _numbered(parent, "curves", plane.curves):
        group.attrs.update(type=curve.type.value, crossing=curve.crossing, exact=int(curve.exact))
        group.attrs.update(closed=int(curve.closed), ends=" ".join(curve.ends))
        own = {"omega": curve.omega, "lyapunov": curve.lyapunov}
        _put_values(group, {**curve.parameters, **curve.state}, **own)
    for group, point in _numbered(parent, "points", plane.points):
        group.attrs["type"] = point.type.value
        _put_values(group, {**point.parameters, **point.state})
        _put_columns(group, "root", omega=np.array(point.frequencies))
    for group, region in _numbered(parent, "regions", plane.regions):
        group.attrs.update(unstable=region.unstable, stable_equilibria=region.stable_equilibria)
        group.attrs.update(area=region.area, marginal=int(region.marginal), inside=region.inside)
        x, y = np.concatenate(region.rings).T
        ring = np.repeat(np.arange(len(region.rings)), [len(each) for each in region.rings])
        _put_columns(group, "vertex", x=x, y=y, ring=ring.astype("i4"))
        _put_columns(group, "equilibrium", counts=np.array(region.counts, "i4"))

    audit, group = plane.audit, parent.create_group("audit")
    group.attrs.update(checked=audit.checked, mismatches=audit.mismatches)
    group.attrs.update(on_curves=audit.on_curves, jumps_checked=audit.jumps_checked)
    _put_columns(group, "failure", x=audit.failures[:, 0], y=audit.failures[:, 1])


def _read_plane(parent: h5py.Group, states: tuple[str, ...]) -> Plane:
    scales = [parent[parent.attrs[key]] for key in "xy"]
    axes = [_axis(scale) for scale in scales]
    curves = (
        Curve(
            ends=(End(group.attrs["ends"].split()[0]), End(group.attrs["ends"].split()[1])),
            crossing=int(group.attrs["crossing"]),
            **_solution(group, axes, states),
            **_critical(group),
        )
        for group in _members(parent, "curves")
    )
    points = (
        Point(frequencies=tuple(group["omega"][()].tolist()), **_solution(group, axes, states))
        for group in _members(parent, "points")
    )
    audit = parent["audit"]
    tallies = {name: int(audit.attrs[name]) for name in ("checked", "on_curves", "jumps_checked")}
    return Plane(
        x=axes[0],
        y=axes[1],
        discrete=(bool(scales[0].attrs["discrete"]), bool(scales[1].attrs["discrete"])),
        unstable=parent["unstable"][()].astype(np.int64),
        stable_equilibria=parent["stable_equilibria"][()].astype(np.int64),
        regions=tuple(_region(group) for group in _members(parent, "regions")),
        curves=tuple(curves),
        points=tuple(points),
        audit=Audit(failures=np.column_stack([audit["x"][()], audit["y"][()]]), **tallies),
        **_remarks(parent),
    )


def _region(group: h5py.Group) -> Region:
    vertices = np.column_stack([group["x"][()], group["y"][()]])
    return Region(
        counts=tuple(group["counts"][()].tolist()),
        marginal=bool(group.attrs["marginal"]),
        area=float(group.attrs["area"]),
        inside=tuple(group.attrs["inside"].tolist()),
        rings=tuple(np.split(vertices, np.flatnonzero(np.diff(group["ring"][()])) + 1)),
    )


def _escaped(name: str, reserved: tuple[str, ...]) -> str:
    """Names that already end in underscores gain one too, so that no two become the same."""
    return f"{name}_" if name.rstrip("_") in reserved else name


def _numbered(parent: h5py.Group, name: str, items: Iterable[T]) -> Iterator[tuple[h5py.Group, T]]:
    folder = parent.create_group(name, track_order=True)
    return ((folder.create_group(str(k)), item) for k, item in enumerate(items))


def _members(parent: h5py.Group, name: str) -> list[h5py.Group]:
    return [parent[name][str(k)] for k in range(len(parent[name]))]


def _scale(group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
    scale = group.create_dataset(name, data=values)
    scale.make_scale(name)
    return scale


def _put_columns(group: h5py.Group, dimension: str, /, **columns: Any) -> None:
    scale = _scale(group, dimension, np.arange(len(next(iter(columns.values()))), dtype="i4"))
    for name, column in columns.items():
        group.create_dataset(name, data=column).dims[0].attach_scale(scale)


def _put_values(group: h5py.Group, named: Mapping[str, Any], **own: Any) -> None:
    """Numbers or columns under users' names, and those of our `own` that are not None."""
    values = {_escaped(name, _ELSEWHERE): value for name, value in named.items()}
    values |= {name: value for name, value in own.items() if value is not None}
    if np.ndim(next(iter(values.values()))):
        _put_columns(group, "point", **values)
    else:
        group.update(values)


def _value(dataset: h5py.Dataset) -> Any:
    return dataset[()] if dataset.ndim else float(dataset[()])


def _values(group: h5py.Group, names: Iterable[str]) -> dict[str, Any]:
    return {name: _value(group[_escaped(name, _ELSEWHERE)]) for name in names}


def _solution(group: h5py.Group, axes: list[Axis], states: tuple[str, ...]) -> dict[str, Any]:
    return {
        "type": Bifurcation(group.attrs["type"]),
        "parameters": _values(group, [axis.parameter for axis in axes]),
        "state": _values(group, states),
    }


def _critical(group: h5py.Group) -> dict[str, Any]:
    present = {name: _value(group[name]) for name in ("omega", "lyapunov") if name in group}
    return {"exact": bool(group.attrs["exact"]), **present}


def _put_axis(node: Any, axis: Axis, discrete: bool) -> None:
    node.attrs.update(parameter=axis.parameter, range=axis.range, log=int(axis.log))
    node.attrs.update(points=len(axis.values), discrete=int(discrete))


def _axis(node: Any) -> Axis:
    attrs = node.attrs
    return Axis(attrs["parameter"], tuple(attrs["range"]), bool(attrs["log"]), int(attrs["points"]))


def _put_remarks(group: h5py.Group, record: Branch | Plane) -> None:
    group.attrs.update(notes="\n".join(record.notes), doubts="\n".join(record.doubts))


def _remarks(group: h5py.Group) -> dict[str, Any]:
    return {name: tuple(group.attrs[name].splitlines()) for name in ("notes", "doubts")}
