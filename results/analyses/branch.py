"""The branch: equilibria, or a forced response, along one parameter, with the events."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from ...continuation import AttractorMap, Branch, Cycles, Event, Segment
from ...kernels.arrays import Floats
from ..datasets import (
    members,
    numbered,
    put_array,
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
from ..duplicates import once_each
from ..formatting import (
    assignments,
    axis_summary,
    shortened,
    stable_line,
)
from ..tables.diagrams import of_branch
from .base import Analysis, Context

if TYPE_CHECKING:
    import h5py
    from matplotlib.axes import Axes


def write(parent: h5py.Group, branch: Branch) -> None:
    put_axis(parent, branch.axis, discrete=branch.discrete)
    put_remarks(parent, branch)
    put_stable(parent, branch.stable)
    for group, segment in numbered(parent, "segments", branch.segments):
        group.attrs["unstable"] = segment.unstable
        put_values(group, {branch.axis.parameter: segment.values, **segment.state})
        if segment.min and segment.max:
            _put_extremes(group, {"min": segment.min, "max": segment.max})
    for group, event in numbered(parent, "events", branch.events):
        group.attrs.update(type=event.type.value, jump=event.jump, exact=int(event.exact))
        own = {"omega": event.omega, "lyapunov": event.lyapunov}
        put_values(group, {**event.parameters, **event.state}, **own)


def _put_extremes(group: h5py.Group, ends: Mapping[str, Mapping[str, Floats]]) -> None:
    """Under names such as ``min.x``. No name of the user's has a dot."""
    for end, columns in ends.items():
        for state, column in columns.items():
            put_array(group, f"{end}.{state}", column).dims[0].attach_scale(group["point"])


def _read_extremes(group: h5py.Group, states: tuple[str, ...]) -> dict[str, Any]:
    ends = (end for end in ("min", "max") if f"{end}.{states[0]}" in group)
    return {end: {state: group[f"{end}.{state}"][()] for state in states} for end in ends}


def read(parent: h5py.Group, states: tuple[str, ...]) -> Branch:
    axis = read_axis(parent)
    segments = (
        Segment(
            values=read_values(group, [axis.parameter])[axis.parameter],
            state=read_values(group, states),
            unstable=int(group.attrs["unstable"]),
            **_read_extremes(group, states),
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


def _summary(branch: Branch) -> dict[str, Any]:
    events = [_event_summary(event) for event in branch.events]
    return {**axis_summary(branch.axis), "events": events, "stable": branch.stable}


def _event_summary(event: Event) -> dict[str, Any]:
    names = ("type", "parameters", "state", "omega", "jump", "lyapunov", "criticality", "exact")
    return {name: value for name in names if (value := getattr(event, name)) is not None}


def _report(branch: Branch, context: Context) -> Iterator[str]:
    low, high = branch.axis.range
    yield f"Branch in {branch.axis.parameter} from {low:.10g} to {high:.10g}"
    on = context.terms.said("equilibria")
    yield from shortened(once_each(branch.events, [branch.axis], _event_line, on))
    yield stable_line(branch.stable)


def _event_line(event: Event) -> str:
    parts = [
        f"{event.type} at {assignments(event.parameters)}",
        f"omega = {event.omega:.10g}" if event.omega else "",
        f"unstable {event.jump:+d}" if event.jump else "",
        event.criticality or "",
        "" if event.exact else "only bracketed",
    ]
    return ", ".join(part for part in parts if part)


def _figures(branch: Branch, context: Context) -> Iterator[tuple[str, Axes]]:
    """The cycles and the simulated attractors are laid over the branch."""
    from ..figures import attractors, cycles
    from ..figures.branch import at_start, draw
    from ..figures.style import new_axes

    states, options, terms = context.shown, context.figure, context.terms
    found: AttractorMap | None = context.records.get("branch_attractors")
    orbits: Cycles | None = context.records.get("cycles")
    if orbits and not options.points:
        orbits = replace(orbits, events=())
    overlays = {"branch": [partial(attractors.draw_ranges, found)] if found else []}
    if found and found.orbit:
        overlays["orbit-diagram"] = [partial(attractors.draw_orbits, found)]
    periodic = orbits is not None and any(family.cycles for family in orbits.families)
    for name, layers in overlays.items():
        panels = new_axes(len(states) + periodic, options.size)
        is_strobed = terms.is_forced and name == "orbit-diagram"
        if orbits and periodic:
            overlay = cycles.draw_strobed if is_strobed else cycles.draw_envelope
            layers.append(partial(overlay, orbits, terms))
            cycles.draw_periods(orbits, terms, panels[-1])
        doubts = orbits.doubts if orbits else ()
        shown = at_start(branch) if is_strobed else branch
        draw(panels[: len(states)], shown, states, terms, layers, doubts, points=options.points)
        panels[len(states) - 1].xaxis.label.set_visible(not periodic)
        yield name, panels[0]


BRANCH = Analysis[Branch](
    write=write,
    read=read,
    summary=_summary,
    report=_report,
    tables=of_branch,
    notes=lambda branch: branch.notes,
    doubts=lambda branch: branch.doubts,
    figures=_figures,
    figure_names=("branch", "orbit-diagram"),
)
