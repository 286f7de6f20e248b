"""Paint the regions of a map, and write in them where there is room."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from ...continuation import Plane, Region
from ...continuation.records import INFINITE
from ...kernels.arrays import Floats
from ..regimes import attractors_in, has_cycles
from ..selection import merged
from ..terms import Terms
from ..which_equilibrium import FEW_RANKS, ONLY, PlaneEquilibria, RegionEquilibrium, stable_in
from .counts import add_bar, counts_in, fill_by_count, fills_by_name, needs_bar
from .fitting import in_points, room_of, type_size
from .lettering import as_text
from .regimes import Fill, fill_of, mark_samples
from .style import INK

#: In points. A patch with an attractor is hidden by its curves if it is nowhere twice this wide.
_HIDDEN = 1.4
#: So many hidden patches get a pointer, the largest first, and these stay so many points apart.
_POINTERS, _POINTERS_APART = 4, 30
#: In points, round a text within its region.
_PADDING = 1.5
#: The width of a digit in sizes of the type, which few letters exceed.
_DIGIT = 0.64
#: Text on a fill that is darker than this is white.
_DARK = 0.5


def paint(ax: Axes, region: Region, fill: Fill) -> Artist:
    boundary = Path.make_compound_path(*(_ring(ring, k > 0) for k, ring in enumerate(region.rings)))
    # `add_patch` would spend longer on finding the limits than drawing takes.
    return ax.add_artist(PathPatch(boundary, linewidth=0, **fill.style))


def paint_all(ax: Axes, plane: Plane, fills: Sequence[Fill], *, joined: bool) -> dict[Fill, Artist]:
    """Neighbours of one fill are `joined` if no curve will cover the seam between them."""
    pairs = merged(plane, fills) if joined else enumerate(plane.regions)
    return {fills[k]: paint(ax, region, fills[k]) for k, region in pairs}


def listed(painted: dict[Fill, Artist], counts: Sequence[int] = ()) -> dict[str, Artist]:
    """A legend's entries, without the `counts` if a colour bar has them."""
    fills = sorted(painted, key=lambda fill: (fill.rank, _leading_number(fill.name)))
    counted = (fill for fill in fills if " unstable " in fill.name and fill.name[0].isdecimal())
    left_out = set(counted) if needs_bar(counts) else set()
    return {fill.name: painted[fill] for fill in fills if fill not in left_out}


def fills_of(plane: Plane, counts: Sequence[int], terms: Terms) -> list[Fill]:
    """For each region, by what it settles on if that is known, and else by its counts."""
    fills = (
        fill_of(region) if has_cycles(plane) else fill_by_count(region, counts, terms.roots)
        for region in plane.regions
    )
    return [fill._replace(name=terms.said(fill.name)) for fill in fills]


def draw(
    ax: Axes, plane: Plane, terms: Terms, named: PlaneEquilibria | None, *, edges_only: bool
) -> dict[str, Artist]:
    """With `edges_only`, no curve parts the unstable regions, so their counts are left out."""
    counts = [] if edges_only or has_cycles(plane) else counts_in(plane.regions)
    by_name = fills_by_name(plane, named) if named and not has_cycles(plane) else {}
    fills = [by_name.get(k, fill) for k, fill in enumerate(fills_of(plane, counts, terms))]
    entries = listed(paint_all(ax, plane, fills, joined=edges_only), counts)
    if needs_bar(counts):
        add_bar([ax], counts, terms.roots)
    for region, fill in zip(plane.regions, fills, strict=True) if counts else ():
        if region.unstable > 0:
            count = "∞" if region.unstable == INFINITE else str(region.unstable)
            _write(ax, region, count, "medium", INK, fill.colour if fill.hatch else None)
    if named and not by_name:
        entries |= _name_stable(ax, plane, named, fills, edges_only)
    _point_at_hidden(ax, plane, fills)
    return entries | mark_samples(ax, plane)


def _leading_number(name: str) -> int:
    word = name.split()[0]
    return int(word) if word.isdecimal() else INFINITE * (word == "infinitely")


def _name_stable(
    ax: Axes, plane: Plane, named: PlaneEquilibria, fills: Sequence[Fill], joined: bool
) -> dict[str, Artist]:
    """Write which equilibria are stable, since the fills do not say. Many ranks go by number."""
    stable = [stable_in(region) for region in named.regions]
    ranked = [each for region in stable for each in region if each.ranks > 1]
    by_number = any(each.ranks > FEW_RANKS for each in ranked)
    tags = [_tag(each, by_number) for each in stable]
    pairs = merged(plane, [*zip(tags, fills, strict=True)]) if joined else enumerate(plane.regions)
    before = len(ax.texts)
    for k, region in pairs:
        if tags[k]:
            is_dark = np.dot(to_rgb(fills[k].colour), (0.3, 0.59, 0.11)) < _DARK
            ground = fills[k].colour if fills[k].hatch else None
            _write(ax, region, tags[k], "small", "white" if is_dark else INK, ground)
    states = " or ".join(dict.fromkeys(as_text(each.ranked_by) for each in ranked))
    key = f"#n: the nth lowest {states}\nis stable" if by_number else "words: what is stable"
    return {key: ax.plot([], [], " ")[0]} if len(ax.texts) > before else {}


def _tag(stable: Sequence[RegionEquilibrium], by_number: bool) -> str:
    if not by_number:
        return "\n".join(each.name for each in stable if each.name != ONLY)
    ranks: dict[str, list[str]] = {}
    for each in stable:
        ranks.setdefault(each.presence, []).extend([str(each.rank)] * (each.ranks > 1))
    lines = (f"{words} {'#' * bool(some)}{','.join(some)}" for words, some in ranks.items())
    return "\n".join(line.strip() for line in lines)


def _write(
    ax: Axes, region: Region, text: str, size: str, colour: str, ground: str | None = None
) -> None:
    """Only if it touches no curve."""
    lines = text.splitlines()
    half = type_size(size) * np.array([_DIGIT * max(map(len, lines)), len(lines)]) / 2 + _PADDING
    if 4 * half.prod() > region.area * room_of(ax).prod():
        return
    centre = in_points(ax, region.inside)
    if _outline(ax, region).contains(shapely.box(*(centre - half), *(centre + half))):
        box = {"facecolor": ground, "linewidth": 0, "pad": _PADDING} if ground else None
        style: dict[str, Any] = {"ha": "center", "va": "center", "parse_math": False, "bbox": box}
        ax.text(*region.inside, text, color=colour, fontsize=size, **style)


def _point_at_hidden(ax: Axes, plane: Plane, fills: Sequence[Fill]) -> None:
    """Point at hidden pockets of stability; or with cycles, at each fill that is seen nowhere."""
    numbers = [k for k, region in enumerate(plane.regions) if attractors_in(region)]
    if all(_clearance(ax, plane.regions[k]) >= _HIDDEN for k in numbers):
        return
    attracting = set(numbers)
    labels = [k in attracting and (not has_cycles(plane) or fill) for k, fill in enumerate(fills)]
    patches = [(k, region) for k, region in merged(plane, labels) if k in attracting]
    seen = {fills[k] for k, region in patches if _clearance(ax, region) >= _HIDDEN}
    hidden = [(k, region) for k, region in patches if _clearance(ax, region) < _HIDDEN]
    places: list[Floats] = []
    for k, region in sorted(hidden, key=lambda pair: -pair[1].area):
        place = in_points(ax, region.inside)
        is_clear = all(np.linalg.norm(place - other) > _POINTERS_APART for other in places)
        if is_clear and len(places) < _POINTERS and not (has_cycles(plane) and fills[k] in seen):
            _point_at(ax, region, fills[k].name if has_cycles(plane) else "stable")
            places.append(place)
            seen.add(fills[k])


def _point_at(ax: Axes, region: Region, name: str) -> None:
    """Name a region that its own curves cover, from the side that has more room."""
    left = in_points(ax, region.inside)[0] > room_of(ax)[0] / 2
    ax.annotate(
        name,
        region.inside,
        (-16 if left else 16, 0),
        textcoords="offset points",
        ha="right" if left else "left",
        va="center",
        color=INK,
        fontsize="small",
        parse_math=False,
        bbox={"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 1.5},
        arrowprops={"arrowstyle": "->", "color": INK, "shrinkA": 1, "shrinkB": 0},
    ).set_in_layout(False)


def _ring(vertices: Floats, is_hole: bool) -> Path:
    """A closed path, clockwise if it is a hole."""
    x, y = (vertices - vertices[0]).T
    clockwise = np.dot(x[:-1], y[1:]) < np.dot(x[1:], y[:-1])
    return Path(vertices if clockwise == is_hole else vertices[::-1], closed=True)


def _outline(ax: Axes, region: Region) -> shapely.Polygon:
    outer, *holes = (in_points(ax, ring) for ring in region.rings)
    return shapely.Polygon(outer, holes)


def _clearance(ax: Axes, region: Region) -> float:
    """How far, in points, the region's inner point is from its boundary."""
    return _outline(ax, region).boundary.distance(shapely.Point(in_points(ax, region.inside)))
