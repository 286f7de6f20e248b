"""Fill regions by their equilibria: by which are stable, or by how many roots are unstable."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize

from ...continuation import Plane, Region
from ...continuation.records import INFINITE, NO_EQUILIBRIUM, UNDECIDED
from ..formatting import region_name
from ..which_equilibrium import FEW_RANKS, ONLY, PlaneEquilibria, RegionEquilibrium, stable_in
from .regimes import Fill
from .style import MULTISTABLE, STABLE

#: A legend lists so many unstable counts. More get a colour bar, with so many ticks at most.
_LISTED_COUNTS, _TICKS = 5, 10
#: Colour, hatching and its colour. All are cool, and apart from the ramp of the unstable counts.
_Paint = tuple[str, str | None, str]
#: For regions with one stable equilibrium, by which it is.
_ONE: tuple[_Paint, ...] = (
    (STABLE, None, "white"),
    ("#A8DCC0", None, "white"),
    ("#9C8FD0", None, "white"),
    ("#CFE5F5", "...", STABLE),
    ("#62B5A5", "\\\\\\", "#A8DCC0"),
)
#: For regions with several: by which they are, or else by how many, from two.
_SEVERAL: tuple[_Paint, ...] = (
    (MULTISTABLE, None, "white"),
    ("#2A8C82", "////", "white"),
    ("#5F4B9E", "xxxx", "white"),
    ("#1B3F66", "....", "white"),
    ("#1F5F57", "||||", "white"),
)
#: For infinitely many unstable roots: hatched, and duller than the ramp.
_INFINITE: _Paint = ("#C98A5E", "\\\\", "#8C4A1F")
#: The letters of a name that a legend has room for, and the most fills that it tells apart.
_LONGEST_NAME, _MOST_NAMED = 30, 7
_MOST_STABLE = len(_SEVERAL) + 1


def counts_in(regions: Sequence[Region]) -> list[int]:
    return sorted({region.unstable for region in regions if 0 < region.unstable < INFINITE})


def needs_bar(counts: Sequence[int]) -> bool:
    return len(counts) > _LISTED_COUNTS


def fill_by_count(region: Region, counts: Sequence[int], roots: str) -> Fill:
    """An unstable region's colour goes by its place among the `counts`; with none, all have one."""
    name, many = region_name(region, roots), region.stable_equilibria
    if region.unstable == NO_EQUILIBRIUM:
        return Fill(3, name, "#EDEDED")
    if region.unstable == UNDECIDED:
        return Fill(4, name, "white", ".." if region.marginal else "xx", "#999999")
    if region.unstable == INFINITE:
        return Fill(2, name, *_INFINITE)
    if many >= _MOST_STABLE:
        return Fill(1, f"{_MOST_STABLE} or more stable equilibria", *_SEVERAL[-1])
    if many:
        return Fill(int(many > 1), name, *(_SEVERAL[many - 2] if many > 1 else _ONE[0]))
    if not counts:
        return Fill(2, "unstable", _ramp(0, 1))
    return Fill(2, name, _ramp(counts.index(region.unstable), len(counts)))


def fills_by_name(plane: Plane, named: PlaneEquilibria) -> dict[int, Fill]:
    """By the number of each stable region. Empty if a legend cannot tell all their kinds apart."""
    names, areas = {}, defaultdict[tuple[bool, str], float](float)
    for k, (region, equilibria) in enumerate(zip(plane.regions, named.regions, strict=True)):
        if many := region.stable_equilibria:
            names[k] = many > 1, _fill_name(many, stable_in(equilibria))
            areas[names[k]] += region.area
    fills, paints = {}, {False: list(_ONE), True: list(_SEVERAL)}
    for several, name in sorted(areas, key=lambda kind: -areas[kind]):
        if len(areas) > _MOST_NAMED or not paints[several]:
            return {}
        fills[several, name] = Fill(int(several), name, *paints[several].pop(0))
    return {k: fills[kind] for k, kind in names.items()}


def _fill_name(many: int, stable: Sequence[RegionEquilibrium]) -> str:
    """Where words would be too long, ranks go by number, from the lowest."""
    head = {1: "stable", 2: "bistable"}.get(many, f"{many} stable")
    names = [each.name for each in stable] or ["not identified"]
    if names == [ONLY]:
        return head
    if len(stable) >= FEW_RANKS and not stable[0].presence and stable[0].ranks > 1:
        ranks = ",".join(str(each.rank) for each in stable)
        return f"{head}: #{ranks} of {stable[0].ranks} by {stable[0].ranked_by}"
    line = f"{head}: {'; '.join(names)}"
    return line if len(line) <= _LONGEST_NAME else f"{head}: " + ";\n".join(names)


def add_bar(panels: Sequence[Axes], counts: Sequence[int], roots: str) -> None:
    """A step for each of the `counts`, below the panels."""
    colours = ListedColormap([_ramp(k, len(counts)) for k in range(len(counts))])
    steps = ScalarMappable(Normalize(-0.5, len(counts) - 0.5), colours)
    bar = panels[0].figure.colorbar(
        steps, ax=panels, location="bottom", aspect=35, shrink=0.6, pad=0.02, anchor=(1, 1)
    )
    ticks = range(0, len(counts), -(-len(counts) // _TICKS))
    bar.set_ticks(list(ticks), labels=[str(counts[k]) for k in ticks])
    bar.ax.tick_params(labelsize="small", length=2, pad=1)
    bar.ax.set_ylabel(f"unstable {roots}", rotation=0, ha="right", va="center", fontsize="small")
    bar.ax.spines["outline"].set_linewidth(0.5)


def _ramp(place: int, many: int) -> Any:
    """From yellow to brown. Fewer than four steps use only the light end."""
    return mpl.colormaps["YlOrBr"](0.14 + 0.52 * place / max(many - 1, 3))
