"""Draw what simulations found: as cells under the curves of a plane, or as marks on a branch."""

from collections.abc import Collection

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from ...continuation import Attractor, AttractorMap, Plane
from ...continuation.axis import scale_of
from ...kernels.arrays import Floats
from ..terms import Terms
from .lettering import as_text
from .plane import curves_and_points, frame, legend
from .style import ALARM, INK, STABLE

_KINDS = {
    Attractor.NO_START: ("no start", "#EDEDED"),
    Attractor.UNDECIDED: ("undecided", "#FFFFFF"),
    Attractor.EQUILIBRIUM: ("equilibrium", STABLE),
    Attractor.CYCLE: ("cycle", "#FEE08B"),
    Attractor.OTHER: ("other bounded motion", "#E0781E"),
    Attractor.ESCAPE: ("escape", "#9A8FA8"),
}
_MOVING = (Attractor.CYCLE, Attractor.OTHER)
#: On a branch: the marker and colour of each kind that has a range, and of each that has none.
_RANGES = {
    Attractor.EQUILIBRIUM: ("o", "#6FAEDB"),
    Attractor.CYCLE: ("o", "#00694B"),
    Attractor.OTHER: ("D", "#8B1A89"),
}
_TICKS = {Attractor.ESCAPE: ("x", ALARM), Attractor.UNDECIDED: ("|", "#777777")}
#: Values that span more than this ratio get a logarithmic colour bar.
_WIDE = 30
#: A caption, and a value for each node.
Measure = tuple[str, Floats]


def draw_kinds(ax: Axes, plane: Plane, found: AttractorMap, terms: Terms) -> None:
    frame(ax, plane)
    entries = draw_cells(ax, found)
    legend(ax, plane, entries | curves_and_points(ax, plane, terms))


def measures(found: AttractorMap, state: str, words: str | None) -> dict[str, Measure]:
    """The grids worth a figure, by its name, each with a caption. `words` may name the state."""
    amplitude = found.amplitude[state]
    grids = {
        "amplitude": (
            f"amplitude of {words or as_text(state)}, trough to peak",
            np.where(np.isin(found.kind, _MOVING), amplitude, np.nan),
        ),
        "period": ("period of the cycle", found.period),
    }
    return {name: grid for name, grid in grids.items() if np.isfinite(grid[1]).any()}


def draw_measure(
    ax: Axes, plane: Plane, found: AttractorMap, terms: Terms, measure: Measure
) -> None:
    """Its values in colour, and the kind of attractor where there is none."""
    caption, values = measure
    frame(ax, plane)
    entries = draw_cells(ax, found, np.unique(found.kind[np.isnan(values)]).tolist())
    low, high = np.nanmin(values), np.nanmax(values)
    norm = LogNorm(low, high) if 0 < _WIDE * low < high else Normalize(low, high)
    colours = ListedColormap(mpl.colormaps["YlGn"](np.linspace(0.2, 0.85, 256)))
    mesh = ax.pcolormesh(*_edges(found), values, norm=norm, cmap=colours, rasterized=True)
    bar = ax.figure.colorbar(mesh, ax=ax, location="bottom", aspect=45, pad=0.02)
    bar.set_label(caption, parse_math=False)
    legend(ax, plane, entries | curves_and_points(ax, plane, terms))


def draw_ranges(found: AttractorMap, ax: Axes, state: str) -> dict[str, Artist]:
    """The least and the greatest value of a state on each attractor."""
    entries: dict[str, Artist] = {}
    for kind, (marker, colour) in _RANGES.items():
        if (here := found.kind == kind).any():
            values = np.tile(found.axes[0].values[here], 2)
            ends = np.r_[found.minimum[state][here], found.maximum[state][here]]
            name = f"simulated: {_KINDS[kind][0].removesuffix(' bounded motion')}"
            (entries[name],) = ax.plot(
                values, ends, marker, ms=2.8, mew=0, color=colour, zorder=1.8
            )
    return entries | _ticks(ax, found)


def draw_orbits(found: AttractorMap, ax: Axes, state: str) -> dict[str, Artist]:
    """The last iterates of a map. Those that may still be transient are grey."""
    entries: dict[str, Artist] = {}
    unsettled = found.kind == Attractor.UNDECIDED
    for name, rows, colour in (("iterates", ~unsettled, INK), ("not settled", unsettled, "#AAA")):
        orbits = found.orbit[state][rows]
        if np.isfinite(orbits).any():
            values = np.repeat(found.axes[0].values[rows], orbits.shape[1])
            ax.plot(values, orbits.ravel(), ".", ms=1.1, mew=0, color=colour, rasterized=True)
            (entries[name],) = ax.plot([], [], ".", color=colour)
    return entries | _ticks(ax, found)


def _ticks(ax: Axes, found: AttractorMap) -> dict[str, Artist]:
    """Runs with no range to show are marked along the foot of the panel."""
    entries: dict[str, Artist] = {}
    for kind, (marker, colour) in _TICKS.items():
        if len(values := found.axes[0].values[found.kind == kind]):
            entries[f"simulated: {_KINDS[kind][0]}"] = ax.scatter(
                values,
                np.full(len(values), 0.015),
                s=12,
                c=colour,
                marker=marker,
                linewidths=0.7,
                transform=ax.get_xaxis_transform(),
            )
    return entries


def draw_cells(ax: Axes, found: AttractorMap, named: Collection[int] = _KINDS) -> dict[str, Artist]:
    """Fill each cell by its kind. Returns entries for those of the `named` kinds that occur."""
    colours = ListedColormap([colour for _, colour in _KINDS.values()])
    limits = Normalize(min(_KINDS) - 0.5, max(_KINDS) + 0.5)
    ax.pcolormesh(*_edges(found), found.kind, cmap=colours, norm=limits, rasterized=True)
    return {
        name: Patch(facecolor=colour, edgecolor="#999999", linewidth=0.5)
        for kind, (name, colour) in _KINDS.items()
        if kind in named and found.counts[kind]
    }


def _edges(found: AttractorMap) -> list[Floats]:
    """Cells are centred on their nodes, on the axes as drawn."""
    sizes = (len(axis.values) for axis in found.axes)
    shares = ((np.arange(size + 1) - 0.5) / (size - 1) for size in sizes)
    return [scale_of(axis).value(share) for axis, share in zip(found.axes, shares, strict=True)]
