"""Draw what simulations found: as cells under the curves of a plane, or as marks on a branch."""

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from ...continuation import Attractor, AttractorMap, Plane
from ...continuation.axis import scale_of
from ...kernels.arrays import Bools, Floats
from ..terms import Terms
from .lettering import as_text
from .periods import LONGEST_COLOURED, colour_of, period_name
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
#: In points: one of many iterates, and one of the few that a cycle has.
_DUST, _DOT = 1.1, 4.5
#: The cells of a forced system's cycles from period 1 on, apart from those of the other kinds.
_FILLS = (
    *("#FEE9A6", "#9AD3A8", "#F2A3C3", "#3F9879", "#C9A66B"),
    *("#D9C2F2", "#B5E8EC", "#C2577F", "#666666"),
)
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
    if found.multiple is not None:  # the figure of the kinds has it
        del grids["period"]
    return {name: grid for name, grid in grids.items() if np.isfinite(grid[1]).any()}


def draw_measure(
    ax: Axes, plane: Plane, found: AttractorMap, terms: Terms, measure: Measure
) -> None:
    """Its values in colour, and the kind of attractor where there is none."""
    caption, values = measure
    frame(ax, plane)
    entries = draw_cells(ax, found, np.isnan(values))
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
    marks = [(_KINDS[k][0], found.kind == k, *look) for k, look in _RANGES.items()]
    if found.multiple is not None:
        marks[1:2] = [(name, here, "o", colour_of(k)) for name, here, k in _by_period(found)]
    for words, here, marker, colour in marks:
        if here.any():
            values = np.tile(found.axes[0].values[here], 2)
            ends = np.r_[found.minimum[state][here], found.maximum[state][here]]
            name = f"simulated: {words.removesuffix(' bounded motion')}"
            (entries[name],) = ax.plot(
                values, ends, marker, ms=2.8, mew=0, color=colour, zorder=1.8
            )
    return entries | _ticks(ax, found)


def draw_orbits(found: AttractorMap, ax: Axes, state: str) -> dict[str, Artist]:
    """The last iterates of a map, or a forced system's states at whole periods.

    Those that may still be transient are grey.
    """
    entries: dict[str, Artist] = {}
    unsettled = found.kind == Attractor.UNDECIDED
    groups = [("iterates", ~unsettled, INK, _DUST)]
    if found.multiple is not None:
        groups = [(name, here, colour_of(k), _DOT) for name, here, k in _by_period(found)]
        groups.append(("equilibrium", found.kind == Attractor.EQUILIBRIUM, STABLE, _DOT))
        groups.append(("irregular", found.kind == Attractor.OTHER, INK, _DUST))
    for name, rows, colour, size in (*groups, ("not settled", unsettled, "#AAA", _DUST)):
        orbits = found.orbit[state][rows]
        if np.isfinite(orbits).any():
            values = np.repeat(found.axes[0].values[rows], orbits.shape[1])
            ax.plot(values, orbits.ravel(), ".", ms=size, mew=0, color=colour, rasterized=True)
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


def draw_cells(ax: Axes, found: AttractorMap, named: Bools | bool = True) -> dict[str, Artist]:
    """Fill each cell by its kind, or its whole period. Returns entries for the `named` cells."""
    fills = [(name, found.kind == kind, colour) for kind, (name, colour) in _KINDS.items()]
    if found.multiple is not None:
        place = list(_KINDS).index(Attractor.CYCLE)
        fills[place : place + 1] = [
            (name, here, _FILLS[min(k, len(_FILLS)) - 1]) for name, here, k in _by_period(found)
        ]
    numbers = np.argmax([here for _, here, _ in fills], axis=0)
    colours = ListedColormap([colour for *_, colour in fills])
    limits = Normalize(-0.5, len(fills) - 0.5)
    ax.pcolormesh(*_edges(found), numbers, cmap=colours, norm=limits, rasterized=True)
    return {
        f"simulated: {name}" if name.startswith("period") else name: Patch(
            facecolor=colour, edgecolor="#999999", linewidth=0.5
        )
        for name, here, colour in fills
        if (here & named).any()
    }


def _by_period(found: AttractorMap) -> list[tuple[str, Bools, int]]:
    """The cycles of a forced system in the groups that have a colour: name, nodes and period."""
    assert found.multiple is not None
    capped = np.minimum(found.multiple, LONGEST_COLOURED + 1)
    return [(period_name(k), capped == k, k) for k in np.unique(capped[capped > 0]).tolist()]


def _edges(found: AttractorMap) -> list[Floats]:
    """Cells are centred on their nodes, on the axes as drawn."""
    sizes = (len(axis.values) for axis in found.axes)
    shares = ((np.arange(size + 1) - 0.5) / (size - 1) for size in sizes)
    return [scale_of(axis).value(share) for axis, share in zip(found.axes, shares, strict=True)]
