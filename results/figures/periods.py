"""Show whole periods, in steps of a map or in periods of a forcing, by colour and by number."""

from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...continuation import Plane
from ...kernels.arrays import Floats
from ..geometry import across_strips
from ..regimes import has_cycles
from ..terms import Terms
from .cycle_curves import spaced
from .fitting import in_points, room_of

#: From period 1 on, so that a period has one colour in every figure. All are dark, for any fill.
_COLOURS = ("#3D3D00", "#1640C8", "#0A7A3C", "#C2185B", "#8A5200", "#6A2CA0", "#00798C", "#D1490B")
LONGEST_COLOURED, _LONGER = len(_COLOURS), "#5A5A5A"
#: In points: how far a number keeps from another, and from the frame.
_APART, _FROM_FRAME = 12, 6
#: The shares of a strip's width at which a number may stand. The curve's symbol has the middle.
_ON_A_STRIP = (0.7, 0.3, 0.88, 0.12)


def multiples_of(plane: Plane, terms: Terms) -> list[int | None]:
    """The period of each curve that has a whole one. Without cycles, no periods differ."""
    return [terms.multiple(curve) if has_cycles(plane) else None for curve in plane.curves]


def colour_of(multiple: int) -> str:
    return _COLOURS[multiple - 1] if multiple <= LONGEST_COLOURED else _LONGER


def period_name(multiple: int) -> str:
    return f"period {multiple if multiple <= LONGEST_COLOURED else f'over {LONGEST_COLOURED}'}"


def key_of_periods(multiples: Sequence[int | None]) -> dict[str, Artist]:
    return {
        period_name(k): Line2D([], [], color=colour_of(k), lw=2.5)
        for k in sorted(filter(None, multiples))
    }


def number_curves(ax: Axes, plane: Plane, terms: Terms) -> dict[str, Artist]:
    """Write its period on each curve, the short ones first, where no other number is in the way."""
    pairs = zip(multiples_of(plane, terms), plane.curves, strict=True)
    numbered = [(k, np.column_stack([*curve.parameters.values()])) for k, curve in pairs if k]
    taken = np.empty((0, 2))
    for multiple, line in sorted(numbered, key=lambda pair: pair[0]):
        for candidate in _candidates(plane, line):
            place = in_points(ax, candidate)
            is_inside = np.minimum(place, room_of(ax) - place).min() > _FROM_FRAME
            if is_inside and (np.linalg.norm(taken - place, axis=1) > _APART).all():
                taken = np.vstack([taken, place])
                _write(ax, candidate, multiple)
                break
    return {terms.unit_note: ax.plot([], [], " ")[0]} if numbered else {}


def _candidates(plane: Plane, line: Floats) -> list[Floats]:
    """Places for a curve's number, the best first."""
    if any(plane.discrete):
        strips = across_strips(plane, line)
        return [first + share * (last - first) for share in _ON_A_STRIP for first, last in strips]
    places = np.column_stack(spaced(plane, line))
    return list(places[np.argsort(abs(np.arange(len(places)) - len(places) / 2), kind="stable")])


def _write(ax: Axes, place: Floats, multiple: int) -> None:
    x, y = place
    box = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.8}
    text = ax.text(x, y, str(multiple), color=colour_of(multiple), fontsize="x-small", bbox=box)
    text.set(ha="center", va="center", zorder=4, parse_math=False)
