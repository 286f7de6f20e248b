"""The group /phase."""

import h5py
import numpy as np

from ...continuation import Portrait
from ...continuation.phase.records import PointType, RestPoint, Separatrix
from . import simulation
from .datasets import (
    escaped,
    members,
    numbered,
    put_grid,
    put_labels,
    put_points,
    put_roots,
    put_scale,
    put_values,
    read_points,
    read_roots,
    read_values,
)
from .verdicts import as_box, put_verdict, read_verdict

_RESERVED = ("flow", "state", "nullclines", "equilibria", "census", "separatrices", "trajectories")


def write(parent: h5py.Group, portrait: Portrait) -> None:
    names = portrait.names
    parent.attrs["window"] = np.ravel(portrait.window)
    x = put_scale(parent, escaped(names[0], _RESERVED), portrait.x)
    y = put_scale(parent, escaped(names[1], _RESERVED), portrait.y)
    put_grid(parent, "flow", portrait.flow, [y, x, put_labels(parent, "state", names)])
    lines = [(k, line) for k in (0, 1) for line in portrait.nullclines[k]]
    for group, (k, line) in numbered(parent, "nullclines", lines):
        group.attrs["state"] = names[k]
        put_points(group, line, names)
    for group, point in numbered(parent, "equilibria", portrait.equilibria):
        group.attrs.update(type=point.type.value, verified=int(point.verified))
        put_values(group, dict(zip(names, point.state, strict=True)))
        put_roots(group, np.array(point.eigenvalues, complex))
    put_verdict(parent.create_group("census"), portrait.census, names)
    for group, separatrix in numbered(parent, "separatrices", portrait.separatrices):
        group.attrs.update(saddle=separatrix.saddle, stable=int(separatrix.stable))
        put_points(group, separatrix.points, names)
    for group, run in numbered(parent, "trajectories", portrait.trajectories):
        simulation.write(group, run)


def read(parent: h5py.Group, states: tuple[str, ...]) -> Portrait:
    lines = members(parent, "nullclines")
    separatrices = (
        Separatrix(
            int(each.attrs["saddle"]), bool(int(each.attrs["stable"])), read_points(each, states)
        )
        for each in members(parent, "separatrices")
    )
    return Portrait(
        names=states,
        window=as_box(parent.attrs["window"]),
        x=parent[escaped(states[0], _RESERVED)][()],
        y=parent[escaped(states[1], _RESERVED)][()],
        flow=parent["flow"][()],
        nullclines=tuple(
            tuple(read_points(line, states) for line in lines if line.attrs["state"] == name)
            for name in states
        ),
        equilibria=tuple(_rest_point(group, states) for group in members(parent, "equilibria")),
        census=read_verdict(parent["census"], states),
        separatrices=tuple(separatrices),
        trajectories=tuple(simulation.read(g, states) for g in members(parent, "trajectories")),
    )


def _rest_point(group: h5py.Group, states: tuple[str, ...]) -> RestPoint:
    x, y = read_values(group, states).values()
    first, second = read_roots(group).tolist()
    kind, verified = PointType(group.attrs["type"]), bool(int(group.attrs["verified"]))
    return RestPoint((x, y), kind, (first, second), verified)
