"""The figures of a whole result, each with its title."""

import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..report import printable
from ..result import Result
from . import branch, plane
from .style import INK, legend_beside, new_axes

#: A branch's figure has a panel for each of the first few states.
_PANELS = 4


def pages(result: Result) -> Iterator[tuple[str, Figure]]:
    if result.plane:
        (ax,) = new_axes()
        plane.draw(ax, result.plane, "multipliers" if result.is_map else "roots")
        yield "plane", _titled(ax, result.title)
    if result.branch:
        states = result.states[:_PANELS]
        panels = new_axes(len(states))
        branch.draw(panels, result.branch, states)
        yield "branch", _titled(panels[0], result.title)
    if not result.plane and not result.branch:
        (ax,) = new_axes()
        _draw_roots(ax, result)
        yield "roots", _titled(ax, result.title)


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
