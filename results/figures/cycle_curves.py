"""Draw the curves of cycles and the connections, so that no colour is needed to tell them apart.

A curve of cycles carries the symbol that marks its event on a branch. A connection is heavy.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import Normal, Stroke

from ...continuation import Bifurcation as B
from ...continuation import Curve, Plane
from ...continuation.axis import scale_of
from ...kernels.arrays import Floats
from ..geometry import across_strips, as_drawn
from .style import INK, LOOKS, Look

#: Symbols stand about this share of the window apart: enough to name a curve, too few to hide it.
_SPACING = 0.08
#: The size of a symbol, and the white core or rim of a line, in widths of a plain curve.
_SYMBOL, _WHITE = 2.7, 0.8
#: In points. The legend keeps this width however thin a crowd of curves is drawn.
_LEGIBLE = 1.0
#: A heavy curve lies under the plain ones, which often run beside it. A SNIC lies over its fold.
_UNDER, _LEVEL, _OVER = 1.9, 2.0, 2.1


class Line(NamedTuple):
    """`weight` is in widths of a plain curve."""

    name: str
    colour: str
    symbol: str = ""
    weight: float = 0.8
    dashes: Any = "-"
    layer: float = _LEVEL
    is_hollow: bool = False


LINES = {
    B.CYCLE_FOLD: Line("fold of cycles", "#004D38", "s"),
    B.PERIOD_DOUBLING: Line("period doubling", "#14338F", "D"),
    B.TORUS: Line("torus", "#5E3A00", "*"),
    B.CYCLE_BRANCH_POINT: Line("branch point of cycles", "#6B1D5E", "^"),
    B.CYCLE_BOUNDARY: Line("cycle at the edge of the domain", "#555555", "o"),
    B.HOMOCLINIC: Line("homoclinic", "#B8480A", weight=2, layer=_UNDER),
    B.HETEROCLINIC: Line("heteroclinic", "#B8480A", weight=2.3, layer=_UNDER, is_hollow=True),
    B.SNIC: Line("SNIC", "#B8480A", weight=2.5, dashes=(0, (0.01, 1.9)), layer=_OVER),
}
#: Matplotlib's symbols of one size cover unlike areas.
_EVEN = {"*": 1.7, "^": 1.2, "D": 0.9}


def look_of(kind: B) -> Look:
    """The name and the marker of any type. The events of a forced response have those of cycles."""
    if kind in LINES:
        return Look(LINES[kind].name, LINES[kind].symbol, LINES[kind].colour)
    return LOOKS[kind]


def draw_curve(
    ax: Axes, plane: Plane, curve: Curve, width: float, colour: str | None = None
) -> dict[str, Artist]:
    """`width` is that of a plain curve. A `colour` tells its period, so its key is then black."""
    line, places = LINES[curve.type], np.column_stack(list(curve.parameters.values()))
    line, in_strips = line._replace(colour=colour or line.colour), any(plane.discrete)
    for run in across_strips(plane, places) if in_strips else [places]:
        ax.plot(*run.T, **_style(line, width))
    if line.symbol:
        (x, y), area = places.T if in_strips else spaced(plane, places), _size(line, width) ** 2
        ax.scatter(x, y, area, line.colour, marker=line.symbol, linewidths=0, zorder=line.layer)
    line, width = line._replace(colour=INK) if colour else line, max(width, _LEGIBLE)
    key = Line2D([], [], marker=line.symbol, ms=_size(line, width), mew=0, **_style(line, width))
    return {line.name: key}


def _size(line: Line, width: float) -> float:
    return _SYMBOL * width * _EVEN.get(line.symbol, 1)


def _style(line: Line, width: float) -> dict[str, Any]:
    style: dict[str, Any] = {"color": line.colour, "lw": line.weight * width, "ls": line.dashes}
    style |= {"dash_capstyle": "round", "solid_capstyle": "round", "zorder": line.layer}
    if line.is_hollow:
        style["path_effects"] = [Normal(), Stroke(linewidth=_WHITE * width, foreground="white")]
    elif line.layer == _OVER:
        rim = Stroke(linewidth=(line.weight + _WHITE) * width, foreground="white")
        style["path_effects"] = [rim, Normal()]
    return style


def spaced(plane: Plane, places: Floats) -> list[Floats]:
    """The x and y of even steps along a curve: one at least, and none at its ends."""
    drawn = as_drawn(plane, places)
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(drawn, axis=0), axis=1))]
    many = max(round(along[-1] / _SPACING), 1)
    steps = (np.arange(many) + 0.5) / many * along[-1]
    return [
        scale_of(axis).value(np.interp(steps, along, shares))
        for axis, shares in zip((plane.x, plane.y), drawn.T, strict=True)
    ]
