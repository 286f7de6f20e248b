"""The figures of a whole result, each with its title."""

import textwrap
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..report import printable
from ..result import Result
from . import attractors, branch, cycles, plane, portrait, simulation
from .style import INK, legend_beside, new_axes

#: A branch or a time series has a panel for each of the first few states.
_PANELS = 4
#: The name of each figure, and the axes that carry its title.
_Pages = Iterator[tuple[str, Axes]]


def pages(result: Result) -> Iterator[tuple[str, Figure]]:
    """Each figure with the name of its file. A result with no analysis shows its roots."""
    drawn = False
    for part in (_plane, _branch, _simulation, _phase):
        for name, ax in part(result):
            drawn = True
            yield name, _titled(ax, result.title)
    if not drawn:
        (ax,) = new_axes()
        _draw_roots(ax, result)
        yield "roots", _titled(ax, result.title)


def _plane(result: Result) -> _Pages:
    if not result.plane:
        return
    (ax,) = new_axes()
    plane.draw(ax, result.plane, "multipliers" if result.is_map else "roots")
    yield "plane", ax
    if found := result.plane_attractors:
        (ax,) = new_axes()
        attractors.draw_kinds(ax, result.plane, found)
        yield "attractors", ax
        for name, (caption, values) in attractors.measures(found).items():
            (ax,) = new_axes()
            attractors.draw_measure(ax, result.plane, found, caption, values)
            yield name, ax


def _branch(result: Result) -> _Pages:
    if not result.branch:
        return
    states, found = result.states[:_PANELS], result.branch_attractors
    overlays = {"branch": [partial(attractors.draw_ranges, found)] if found else []}
    if found and found.orbit:
        overlays["orbit-diagram"] = [partial(attractors.draw_orbits, found)]
    orbits = result.cycles
    periodic = orbits is not None and any(family.cycles for family in orbits.families)
    for name, layers in overlays.items():
        panels = new_axes(len(states) + periodic)
        if orbits and periodic:
            layers.append(partial(cycles.draw_envelope, orbits))
            cycles.draw_periods(orbits, panels[-1])
        branch.draw(
            panels[: len(states)], result.branch, states, layers, orbits.doubts if orbits else ()
        )
        panels[len(states) - 1].xaxis.label.set_visible(not periodic)
        yield name, panels[0]


def _simulation(result: Result) -> _Pages:
    if not (run := result.simulation):
        return
    panels = new_axes(len(run.names[:_PANELS]))
    simulation.draw_series(panels, run, result.is_map)
    yield "simulation", panels[0]
    if view := simulation.phase_view(run, result.is_map, result.longest_delay):
        (ax,) = new_axes()
        simulation.draw_view(ax, view, run)
        yield "trajectory", ax


def _phase(result: Result) -> _Pages:
    if result.phase:
        (ax,) = new_axes()
        portrait.draw(ax, result.phase, result.global_analysis)
        yield "phase", ax


def _titled(ax: Axes, title: str) -> Figure:
    lines = textwrap.fill(printable(title), 70, max_lines=3, placeholder=" …")
    ax.set_title(lines, loc="left", fontsize=10, parse_math=False)
    assert isinstance(ax.figure, Figure)
    return ax.figure


def _draw_roots(ax: Axes, result: Result) -> None:
    """The leading roots of each equilibrium, and the line that parts stable from unstable."""
    if result.is_map:
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 361))
        ax.plot(circle.real, circle.imag, color=INK, lw=0.8)
        ax.set_aspect("equal", "datalim")
    else:
        ax.axvline(0, color=INK, lw=0.8)
    entries: dict[str, Artist] = {}
    for k, (each, marker) in enumerate(zip(result.equilibria, "os^Dv<>p", strict=False), 1):
        (entries[f"equilibrium {k}"],) = ax.plot(each.roots.real, each.roots.imag, marker, ms=5)
    kind = "multiplier" if result.is_map else "root"
    ax.set(xlabel=f"real part of the {kind}", ylabel="imaginary part")
    if len(entries) > 1:
        legend_beside(ax, entries)
