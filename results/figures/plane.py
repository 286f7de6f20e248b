"""Draw a two-parameter map: filled regions, curves by type and criticality, special points."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...continuation import Curve, Plane
from ..figure_options import FigureOptions
from ..geometry import across_strips, as_drawn
from ..regimes import has_cycles
from ..selection import selected
from ..terms import Terms
from ..which_equilibrium import PlaneEquilibria
from . import regions
from .cycle_curves import LINES, draw_curve
from .fitting import MARKER, room_of, share_shown, thinned, type_size
from .periods import colour_of, key_of_periods, multiples_of, number_curves
from .regimes import mark_mismatches
from .style import (
    ALARM,
    BESIDE_CYCLES,
    BESIDE_ORBITS,
    DASHED,
    DOTTED,
    INK,
    LOOKS,
    Look,
    lay_out,
    legend_beside,
    warning_for,
)
from .twins import draw_once

#: More curves than this are drawn thin, so that the regions between them show, unless together
#: they are shorter than so many sides of the window.
_FEW_CURVES, _SHORT = 16, 4
#: In points. On narrower axes, curves are drawn lighter.
_NARROW = 250
#: Gaps in a curve's criticality are filled only if it is known at this share of the points.
_MOSTLY_KNOWN = 0.7
#: So many entries of a legend fit beside the axes; more are set smaller.
_ENTRIES_THAT_FIT = 20
_CRITICALITY = {-1: (", supercritical", "-"), 1: (", subcritical", DASHED), 0: ("", DOTTED)}
#: Where curves of one type belong to several equilibria, the second and later have these colours.
_OWNERS = ("#C2185B", "#00798C", "#5E3A00", "#4A6B00")


def draw(
    ax: Axes, plane: Plane, terms: Terms, named: PlaneEquilibria | None, options: FigureOptions
) -> None:
    frame(ax, plane)
    plane, named = selected(plane, named, options, terms)
    entries: dict[str, Artist] = {}
    if options.equilibrium is not None:
        (entries[f"{options.equilibrium}:"],) = ax.plot([], [], " ")
    fills = regions.draw(ax, plane, terms, named, edges_only=options.curves == "stability")
    renamed = {"no equilibrium": "does not exist"} if entries else {}
    entries |= {renamed.get(name, name): patch for name, patch in fills.items()}
    entries |= curves_and_points(ax, plane, terms, owners=named.curves if named else ())
    legend(ax, plane, entries | number_curves(ax, plane, terms))


def legend(ax: Axes, plane: Plane, entries: dict[str, Artist]) -> None:
    rows = sum(1 + name.count("\n") for name in entries)
    options = {"fontsize": min(_ENTRIES_THAT_FIT / max(rows, 1), 1) * type_size()}
    if has_cycles(plane):  # tall enough for a fill's hatching to show
        options |= {"handleheight": 1.2, "labelspacing": 0.35}
    legend_beside(ax, entries, warning_for(plane.doubts), **options)


def frame(ax: Axes, plane: Plane) -> None:
    vertices = np.concatenate([region.rings[0] for region in plane.regions])
    for k, axis in enumerate((plane.x, plane.y)):
        limits = (vertices[:, k].min(), vertices[:, k].max()) if plane.discrete[k] else axis.range
        lay_out(ax, "xy"[k], axis, plane.discrete[k], limits)


def curves_and_points(
    ax: Axes, plane: Plane, terms: Terms, widths: Sequence[float] = (), owners: Sequence[str] = ()
) -> dict[str, Artist]:
    """All but the regions, with any `widths` and `owners` of the curves. Returns a legend."""
    many = len(plane.curves)
    # A curve may be drawn in many stretches, which make it no more of a crowd.
    is_crowd = many > _FEW_CURVES and _length(plane) > _SHORT
    usual = 0.5 if is_crowd else 1.3 if room_of(ax)[0] > _NARROW else 0.9
    widths, owners = widths or [usual] * many, owners or [""] * many
    looks, kinds = _looks(plane, owners), [*LOOKS, *LINES]
    multiples, entries = multiples_of(plane, terms), dict[str, Artist]()
    before = len(ax.lines)
    for k in sorted(range(many), key=lambda k: (kinds.index(plane.curves[k].type), owners[k])):
        curve, multiple = plane.curves[k], multiples[k]
        colour = colour_of(multiple) if multiple else None
        if curve.type in LINES:
            drawn = draw_curve(ax, plane, curve, widths[k], colour)
            entries |= {terms.said(name): line for name, line in drawn.items()}
        elif colour:
            look = LOOKS[curve.type]
            _curve(ax, plane, curve, widths[k], look._replace(colour=colour))
            name = look.name + " of an orbit" * terms.is_map
            entries[name] = Line2D([], [], color=INK, ls=look.dashes, lw=widths[k])
        else:
            drawn = _curve(ax, plane, curve, widths[k], looks[curve.type, owners[k]])
            whose = f"\n({owners[k]})" * bool(owners[k])
            entries |= {name + whose: line for name, line in drawn.items()}
    draw_once(plane, ax.lines[before:])
    entries |= key_of_periods(multiples) | _points(ax, plane, terms)
    if plane.audit.mismatches:
        (entries["audit mismatch"],) = ax.plot(
            *plane.audit.failures.T, "x", ms=3, color=ALARM, zorder=6, rasterized=True
        )
    return entries | mark_mismatches(ax, plane)


def _length(plane: Plane) -> float:
    """Of all curves together, in sides of the window."""
    lines = (as_drawn(plane, np.column_stack([*each.parameters.values()])) for each in plane.curves)
    return sum(np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in lines)


def _looks(plane: Plane, owners: Sequence[str]) -> dict[tuple[Any, str], Look]:
    """By type and owner. Past the last colour, owners share one."""
    by_type = defaultdict(set)
    for curve, owner in zip(plane.curves, owners, strict=True):
        if curve.type in LOOKS:
            by_type[curve.type].add(owner)
    looks = {}
    for kind, names in by_type.items():
        colours = (LOOKS[kind].colour, *_OWNERS)
        for k, name in enumerate(sorted(names)):
            looks[kind, name] = LOOKS[kind]._replace(colour=colours[min(k, len(_OWNERS))])
    return looks


def _points(ax: Axes, plane: Plane, terms: Terms) -> dict[str, Artist]:
    places = defaultdict(list)
    for point in plane.points:
        places[point.type].append(tuple(point.parameters.values()))
    entries: dict[str, Artist] = {}
    looks = BESIDE_CYCLES if has_cycles(plane) and not terms.is_forced else LOOKS
    for kind, alike in places.items():
        look = (BESIDE_ORBITS if terms.is_map else looks)[kind]
        shown, size = thinned(ax, alike)
        style: dict[str, Any] = {"ms": size, "mew": size / MARKER, "mfc": "white", "mec": INK}
        for k in shown:
            (entries[terms.said(look.name) + share_shown(len(shown), len(alike))],) = ax.plot(
                *alike[k], look.marker, clip_on=False, zorder=5, **style
            )
    return entries


def _curve(ax: Axes, plane: Plane, curve: Curve, width: float, look: Look) -> dict[str, Artist]:
    """Draw a curve in runs of one criticality."""
    places = np.column_stack(list(curve.parameters.values()))
    signs = None if curve.lyapunov is None else np.sign(np.nan_to_num(curve.lyapunov)).astype(int)
    if any(plane.discrete):
        runs = across_strips(plane, places)
        kinds = [0] * len(runs) if signs is None else list(signs)
    elif signs is None:
        runs, kinds = [places], [0]
    else:
        signs = _gaps_filled(signs)
        starts = np.r_[0, np.flatnonzero(np.diff(signs)) + 1, len(signs)]
        runs = [places[starts[k] : starts[k + 1] + 1] for k in range(len(starts) - 1)]
        kinds = list(signs[starts[:-1]])
    entries: dict[str, Artist] = {}
    for run, kind in sorted(zip(runs, kinds, strict=True), key=lambda pair: pair[1]):
        suffix, dashes = ("", look.dashes) if signs is None else _CRITICALITY[kind]
        if kind == 0 and curve.lyapunov is not None and not curve.lyapunov.any():
            suffix = ", degenerate"
        (entries[look.name + suffix],) = ax.plot(*run.T, color=look.colour, ls=dashes, lw=width)
    return entries


def _gaps_filled(signs: Any) -> Any:
    """Where the coefficient is lost in rounding at a few points, the neighbours' sign holds."""
    known = np.flatnonzero(signs)
    if len(known) < _MOSTLY_KNOWN * len(signs):
        return signs
    return signs[known[np.minimum(np.searchsorted(known, np.arange(len(signs))), len(known) - 1)]]
