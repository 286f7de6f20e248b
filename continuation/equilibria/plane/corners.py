"""Cut the curve on which an equilibrium meets a kink down to the pieces that are corners.

The curve F = 0, g = 0 runs on whether or not anything happens across it. It is surveyed once for
the piece of the model on each side, and is a corner where their counts differ or the branch turns.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....kernels.arrays import Bools, Floats
from ....kernels.codegen import resting_channels, switch_rows
from ....kernels.model import translation_of
from ...base.counts import is_count
from ...base.ends import End
from ...base.linearised import Linearised
from ...curves.chart import Sides
from ...curves.corrector import SAME_POINT
from ...curves.track import Track
from ...spectrum.counting import OUTSIDE
from ..brackets import label_changes, roots_at
from ..corners import Kink, kink_between

#: Each narrows a bracket 64-fold, so that these take one step of a curve down to rounding.
_REFINEMENTS = 7


class Piece(NamedTuple):
    """The part of a track between two positions, across which the count jumps by `crossing`.

    On a closed track, it may run through the start, and then `stop` is the smaller.
    """

    start: float
    stop: float
    crossing: int
    ends: tuple[End, End]


def corner_pieces(track: Track, kink: Kink) -> list[Piece]:
    """The pieces of a track, traced on the side `kink.before`, along which there is a corner."""
    sides = [kink.before] if kink.after is None else [kink.before, kink.after]
    views = [replace(track, chart=track.chart.holding(each)) for each in sides]
    surveys = [label_changes(view, view.path) for view in views]
    cuts = [(0.0, track.stops[0])]
    changes = (
        _cut(view, start, stop)
        for view, (_, rows) in zip(views, surveys, strict=True)
        for start, stop, before, after in rows
        if before != after
    )
    for cut in sorted([*changes, *_partings(track, sides)]):
        if cuts[-1][0] + SAME_POINT < cut[0] < track.length - SAME_POINT:
            cuts.append(cut)
    cuts.append((track.length, track.stops[1]))

    pieces: list[Piece] = []
    for (start, first), (stop, last) in pairwise(cuts):
        middle = (start + stop) / 2
        labels = [_label_at(middle, *survey) for survey in surveys]
        if OUTSIDE not in labels and _is_corner(track, middle, sides, labels):
            crossing = abs(labels[0] - labels[-1]) if all(map(is_count, labels)) else 0
            if pieces and (pieces[-1].stop, pieces[-1].crossing) == (start, crossing):
                start, _, _, (first, _) = pieces.pop()
            pieces.append(Piece(start, stop, crossing, (first, last)))
    if len(pieces) > 1 and pieces[0].ends[0] is End.CLOSED:
        head, tail = pieces.pop(0), pieces.pop()
        pieces.append(head._replace(start=tail.start, ends=(tail.ends[0], head.ends[1])))
    return pieces


def _cut(track: Track, start: float, stop: float) -> tuple[float, End]:
    """Where in a bracket the count changes, and why: at another kink, or as a root crosses."""
    middle = (start + stop) / 2
    if kink_between(track, start, stop):
        return middle, End.CORNER
    (point,), (tangent,) = track.at(np.array([middle]))
    roots = roots_at(track.chart, point, tangent)[0]
    with np.errstate(all="ignore"):
        steps = -roots[:, 0].real / roots[:, 1].real
    return middle + min(steps[abs(steps) < SAME_POINT], key=abs, default=0.0), End.CRITICAL


def _label_at(position: float, first: int, changes: list[list[float]]) -> int:
    return next((int(row[3]) for row in reversed(changes) if row[1] < position), first)


def _is_corner(track: Track, position: float, sides: list[Sides], labels: list[int]) -> bool:
    if len(sides) == 1:
        return True
    before, after = _headings(track, np.array([position]), sides)[:, 0]
    if np.isnan(before * after):
        return labels[0] != labels[1]
    return bool(before and after and (before == after or labels[0] != labels[1]))


def _partings(track: Track, sides: list[Sides]) -> Iterator[tuple[float, End]]:
    """Where switching functions that vanish together start or cease to allow the pieces' signs."""

    def allowed(positions: Floats) -> Bools:
        return np.all(_headings(track, positions, sides) != 0, axis=0)

    if len(sides) > 1 and np.count_nonzero(sides[0]) > 1:
        positions = track.path.positions
        for k in np.flatnonzero(np.diff(allowed(positions))):
            around = positions[k : k + 2]
            for _ in range(_REFINEMENTS):
                finer = np.linspace(around[0], around[1], 65)
                around = finer[np.argmax(np.diff(allowed(finer))) :][:2]
            yield around.mean(), End.CORNER


def _headings(track: Track, positions: Floats, sides: list[Sides]) -> Floats:
    """For each piece of the model, to which side of the curve its equilibrium exists: 1 or -1.

    It is 0 if on neither side do all of the switching functions take that piece's signs, and NaN
    if the piece is singular.
    """
    chart, n = track.chart, track.chart.n
    u, tangents = track.at(positions)
    places = np.array([ruler.place - n for ruler in chart.rulers])
    across = np.arange(len(u)), slice(None), places[np.argmin(abs(chart.plane(tangents)), axis=1)]
    headings = np.full((len(sides), len(u)), np.nan)
    for heading, held in zip(headings, np.array(sides), strict=True):
        linear = Linearised(chart.model, chart.points(u), held)
        regular = np.isfinite(np.linalg.slogdet(linear.jacobian).logabsdet)
        jacobians = np.where(regular[:, None, None], linear.jacobian, np.eye(n))
        motion = np.linalg.solve(jacobians, -linear.sensitivity[across][..., None])
        rows = switch_rows(translation_of(chart.model).code, linear.tables)[0][..., 1:]
        by_states, by_parameters = np.split(rows, [len(linear.blocks) * n], axis=2)
        by_states[..., resting_channels(translation_of(chart.model).code) * n :] = 0.0
        rates = (by_states @ np.tile(motion, (len(linear.blocks), 1)))[..., 0] + by_parameters[
            across
        ]
        signs = (rates * held)[regular]
        heading[regular] = np.all(signs >= 0, axis=1) * 1.0 - np.all(signs <= 0, axis=1)
    return headings
