"""Fill regions by what they settle on, and mark the samples that the fill does not tell of.

Blue is rest and yellow oscillation, as in the figure of attractors. Fills of a like lightness
differ in their hatching, so that they stay apart in greyscale. It is faint, and no fill is dark,
so that the curves stand out.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...continuation import Plane, Region, Sampled
from ...continuation.records import UNDECIDED
from ..geometry import as_drawn
from ..regimes import UNCOUNTED, Regime, attractors_in, regime_of
from .style import ALARM, STABLE

OSCILLATING, _NEITHER, _RULED = "#FEE9A6", "#DCD6E2", "#C2B9CC"
_MARKS = {
    Sampled.IRREGULAR: ("some samples irregular", "."),
    Sampled.ESCAPE: ("some samples escape", "2"),
}
#: A node this near a region, as a share of the window, lies on its edge but for rounding.
_ON_THE_EDGE = 1e-9
#: In points: the size of a sample's mark, and the span that the marks of one row may fill together.
_MARK, _ROW_OF_MARKS = 4.0, 110


class Fill(NamedTuple):
    """A legend lists fills by their `rank`."""

    rank: int
    name: str
    colour: str
    hatch: str | None = None
    hatch_colour: str = "white"

    @property
    def style(self) -> dict[str, Any]:
        return {"facecolor": self.colour, "hatch": self.hatch, "edgecolor": self.hatch_colour}


#: With the fewest attractors that the regime can have, and with more.
_COUNTED = {
    Regime.REST: (Fill(0, "rest", STABLE), Fill(1, "rest, several equilibria", "#4389C4")),
    Regime.OSCILLATION: (
        Fill(2, "oscillation", OSCILLATING),
        Fill(3, "oscillation, several cycles", "#F5BC4E", "|||", "#FBDA8A"),
    ),
    Regime.BOTH: (
        Fill(4, "both: rest or oscillation", "#66B898", "////", "#A9D9B0"),
        Fill(5, "both, three or more attractors", "#3F9879", "xxx", "#74B993"),
    ),
}
#: By what was sampled, if no run settled.
_AS_SAMPLED = {
    Sampled.IRREGULAR: Fill(6, "neither: irregular, as sampled", "#F0C3B4", "+++", "#F8DFD6"),
    Sampled.ESCAPE: Fill(7, "neither: escape, as sampled", _NEITHER, "---", _RULED),
    UNCOUNTED: Fill(8, "neither: irregular or escape, as sampled", _NEITHER, "|||", _RULED),
}
_UNSAMPLED = Fill(9, "neither rest nor oscillation found", "#C4C4C4")
_REST_AT_LEAST = Fill(10, "rest; cycles not known", STABLE, "\\\\\\", "#A9CFEA")
_CYCLES_UNKNOWN = Fill(11, "cycles not known", "white", "\\\\\\", "#D5D5D5")
#: Where no equilibrium is known to be stable but one may be: by whether it is marginal.
_UNDECIDED = {True: ("equilibrium marginal", ".."), False: ("equilibria undecided", "xx")}


def fill_of(region: Region) -> Fill:
    regime = regime_of(region)
    if regime in _COUNTED:
        return _COUNTED[regime][attractors_in(region) > 1 + (regime is Regime.BOTH)]
    if regime is Regime.NEITHER:
        return _AS_SAMPLED.get(region.sampled & ~Sampled.UNSETTLED, _UNSAMPLED)
    if region.unstable != UNDECIDED:
        return _REST_AT_LEAST if region.stable_equilibria else _CYCLES_UNKNOWN
    name, hatch = _UNDECIDED[region.marginal]
    if region.stable_cycles > 0:
        return Fill(12, f"oscillation; {name}", OSCILLATING, hatch, "#999999")
    return Fill(13, name, "white", hatch, "#999999")


def mark_samples(ax: Axes, plane: Plane, scale: float = 1.0) -> dict[str, Artist]:
    """Irregular and escaping nodes, unless their region's fill stands for that alone."""
    import shapely

    entries: dict[str, Artist] = {}
    if not (audit := plane.cycle_audit) or not audit.sampled.size:
        return entries
    size = scale * min(_MARK, _ROW_OF_MARKS / len(audit.x))
    for flag, (name, marker) in _MARKS.items():
        rows, columns = np.nonzero(audit.sampled & flag.value)
        nodes = np.column_stack([audit.x[columns], audit.y[rows]])
        for region in plane.regions:
            if fill_of(region) == _AS_SAMPLED[flag]:
                outline, *holes = (as_drawn(plane, ring) for ring in region.rings)
                places = shapely.points(as_drawn(plane, nodes))
                gaps = shapely.distance(shapely.Polygon(outline, holes), places)
                nodes = nodes[gaps > _ON_THE_EDGE]
        if len(nodes):
            x, y = nodes.T
            entries[name] = ax.scatter(
                x, y, size**2, "#444444", marker=marker, linewidths=0.5 * scale, zorder=1.5
            )
    return entries


def mark_mismatches(ax: Axes, plane: Plane) -> dict[str, Artist]:
    if not (plane.cycle_audit and plane.cycle_audit.mismatches):
        return {}
    places = plane.cycle_audit.failures.T
    (marks,) = ax.plot(*places, "+", ms=7, mew=1.4, color=ALARM, zorder=6, clip_on=False)
    return {"mismatch with simulation": marks}
