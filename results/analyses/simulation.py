"""The simulation. Each trajectory of a phase portrait is stored and summarised likewise."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from ...kernels import Trajectory
from ...kernels.integrators.trajectory import WARNING, Extremes, Method, Status, Work, is_in_doubt
from ..datasets import escaped, put_grid, put_labels, put_scale
from ..formatting import (
    MOST_STATES,
    assignments,
    by_state,
    printable,
)
from ..integrity import read_text
from ..states import large_families
from ..tables.orbits import of_simulation
from .base import Analysis, Context

if TYPE_CHECKING:
    import h5py
    from matplotlib.axes import Axes


#: What is stored once for each state, along the dimension `state`.
_BY_STATE = ("final", "minimum", "minimum_time", "maximum", "maximum_time")
_RESERVED = ("state", *_BY_STATE)


def write(group: h5py.Group, run: Trajectory) -> None:
    group.attrs.update(status=run.status.value, reason=run.reason, time=run.end)
    group.attrs.update(method=run.method.value, thinned=int(run.thinned))
    group.attrs.update(kernel_error=run.kernel_error, **asdict(run.work))
    time, state = put_scale(group, "t", run.times), put_labels(group, "state", run.names)
    for name in run.names:
        put_grid(group, escaped(name, _RESERVED), run[name], [time])
    columns = (run.final, run.minima.values, run.minima.times, run.maxima.values, run.maxima.times)
    for name, column in zip(_BY_STATE, columns, strict=True):
        put_grid(group, name, column, [state])


def read(group: h5py.Group, states: tuple[str, ...]) -> Trajectory:
    attrs, reason = group.attrs, read_text(group, "reason")
    if len(group["final"]) != len(states):  # it also has the states that are set aside
        states = tuple(group["state"].asstr()[()])
    return Trajectory(
        names=states,
        times=group["t"][()],
        states=np.column_stack([group[escaped(name, _RESERVED)][()] for name in states]),
        status=Status(attrs["status"]),
        reason=reason,
        doubt=reason.partition(WARNING)[2],  # the file has the two in one attribute
        end=float(attrs["time"]),
        final=group["final"][()],
        minima=Extremes(group["minimum"][()], group["minimum_time"][()]),
        maxima=Extremes(group["maximum"][()], group["maximum_time"][()]),
        thinned=bool(int(attrs["thinned"])),
        method=Method(attrs["method"]),
        work=Work(*(int(attrs[field.name]) for field in fields(Work))),
        kernel_error=float(attrs["kernel_error"]),
    )


def summary(run: Trajectory) -> dict[str, Any]:
    return {
        "status": run.status,
        "time": run.end,
        "final": by_state(run.names, run.final),
        "reason": run.reason,
        "min": by_state(run.names, run.minima.values),
        "min_time": by_state(run.names, run.minima.times),
        "max": by_state(run.names, run.maxima.values),
        "max_time": by_state(run.names, run.maxima.times),
        "points": len(run.times),
        "thinned": run.thinned,
        "method": run.method,
        "kernel_error": run.kernel_error,
        **asdict(run.work),
    }


def _report(run: Trajectory, _: Context) -> Iterator[str]:
    yield f"Simulation: {run.status}. {printable(run.reason)}"
    yield f"  final: {assignments(dict(zip(run.names, run.final, strict=True)))}"
    low, high = run.minima, run.maxima
    for k, name in enumerate(run.names[:MOST_STATES]):
        yield (
            f"  {name}: least {low.values[k]:.8g} at t = {low.times[k]:.8g}, "
            f"greatest {high.values[k]:.8g} at t = {high.times[k]:.8g}"
        )
    if (more := len(run.names) - MOST_STATES) > 0:
        yield f"  ... and {more} more states; see `hopfmap show --json`"
    if run.kernel_error:
        yield f"  a kernel is approximated, with kernel_error = {run.kernel_error:.2g}"


def _notes(run: Trajectory) -> Iterator[str]:
    if run.thinned:
        yield "The simulation has more than max_points points, so its envelope is stored."


def doubts(run: Trajectory, name: str = "The simulation") -> Iterator[str]:
    if is_in_doubt(run):
        yield f"{name} is {'in doubt' if run.doubt else 'unfinished'}. {run.reason}"


def _figures(run: Trajectory, context: Context) -> Iterator[tuple[str, Axes]]:
    from ..figures import simulation
    from ..figures.families import draw_families
    from ..figures.style import new_axes

    size = context.figure.size
    panels = new_axes(len(context.shown), size)
    simulation.draw_series(panels, run, context.shown, context.is_map)
    yield "simulation", panels[0]
    if (families := large_families(run.names)) and len(run.times) > 1 and not run.thinned:
        panels = new_axes(len(families), size)
        draw_families(panels, run, families)
        yield "space-time", panels[0]
    if view := simulation.phase_view(run, context.shown, context.is_map, context.longest_delay):
        (ax,) = new_axes(size=size)
        simulation.draw_view(ax, view, run)
        yield "trajectory", ax


SIMULATION = Analysis[Trajectory](
    write=write,
    read=read,
    summary=summary,
    report=_report,
    tables=of_simulation,
    notes=_notes,
    doubts=doubts,
    figures=_figures,
    figure_names=("simulation", "space-time", "trajectory"),
)
