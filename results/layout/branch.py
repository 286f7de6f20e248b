"""The group /branch."""

import h5py

from ...continuation import Branch, Event, Segment
from .datasets import (
    members,
    numbered,
    put_axis,
    put_remarks,
    put_stable,
    put_values,
    read_axis,
    read_critical,
    read_remarks,
    read_solution,
    read_stable,
    read_values,
)


def write(parent: h5py.Group, branch: Branch) -> None:
    put_axis(parent, branch.axis, discrete=branch.discrete)
    put_remarks(parent, branch)
    put_stable(parent, branch.stable)
    for group, segment in numbered(parent, "segments", branch.segments):
        group.attrs["unstable"] = segment.unstable
        put_values(group, {branch.axis.parameter: segment.values, **segment.state})
    for group, event in numbered(parent, "events", branch.events):
        group.attrs.update(type=event.type.value, jump=event.jump, exact=int(event.exact))
        own = {"omega": event.omega, "lyapunov": event.lyapunov}
        put_values(group, {**event.parameters, **event.state}, **own)


def read(parent: h5py.Group, states: tuple[str, ...]) -> Branch:
    axis = read_axis(parent)
    segments = (
        Segment(
            values=read_values(group, [axis.parameter])[axis.parameter],
            state=read_values(group, states),
            unstable=int(group.attrs["unstable"]),
        )
        for group in members(parent, "segments")
    )
    events = (
        Event(
            jump=int(group.attrs["jump"]),
            **read_solution(group, [axis], states),
            **read_critical(group),
        )
        for group in members(parent, "events")
    )
    return Branch(
        axis=axis,
        discrete=bool(int(parent.attrs["discrete"])),
        segments=tuple(segments),
        events=tuple(events),
        stable=read_stable(parent),
        **read_remarks(parent),
    )
