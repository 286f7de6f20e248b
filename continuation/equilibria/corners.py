"""Which kinks of the equations a branch crosses, ends at, or runs along."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Bools, Floats
from ...kernels.codegen import switch_rows
from ...kernels.model import translation_of
from ..base.linearised import Linearised
from ..curves.chart import Chart, Sides
from ..curves.kinks import NO_SIGN, ON_KINK, measure_heights
from ..curves.track import Track
from .scales import natural_sizes

#: Sides are read this far along the branch from a kink. Switching functions that are still within
#: the second figure of zero there vanish together, as they do under a symmetry.
_ASIDE, _TOGETHER = 2e-7, 2e-6
#: A branch that is on a kink for a step this long does not merely cross it at a shallow angle.
_STAYS = 1e-3
#: Two pieces of a model differ if they do so by this share of their terms.
_DIFFERENT = 1e-7
#: The pieces at a point double with each kink, so only this many kinks take sides independently.
_MOST_KINKS = 6


class Kink(NamedTuple):
    """A switching function that vanishes, and the pieces of the model that a branch is on before
    and after it. Where the equations jump and the branch ends, there is no piece after it.
    """

    switch: int
    before: Sides
    after: Sides | None

    def is_like(self, other: "Kink | None") -> bool:
        """Whether the two join the same pieces, in either direction."""
        return other is not None and {self.before, self.after} == {other.before, other.after}


def kink_between(track: Track, start: float, stop: float) -> Kink | None:
    """The kink that a track crosses between two positions, if any."""
    if not translation_of(track.chart.model).code.switches:
        return None
    places = np.clip([start - _ASIDE, stop + _ASIDE], 0, track.length)
    heights = _heights(track.chart, track.at(places)[0])
    sides = np.where(abs(heights) > NO_SIGN, np.sign(heights), 0)
    crossed = sides[0] * sides[1] < 0
    if not crossed.any():
        return None
    before, after = sides * (crossed | (abs(heights) < _TOGETHER).all(axis=0))
    return Kink(int(np.argmax(crossed)), _as_sides(before), _as_sides(after))


def jump_at(track: Track, end: int) -> Kink | None:
    """The kink at an end of a track, 0 or -1, if the right-hand sides jump there."""
    chart, tip = track.chart, track.path.points[[end]]
    inside = np.clip([track.length - _ASIDE if end else _ASIDE], 0, track.length)
    (heights,) = _heights(chart, track.at(inside)[0])
    sides = np.where((abs(heights) > NO_SIGN) & (abs(heights) < _TOGETHER), np.sign(heights), 0)
    here, there = (Linearised(chart.model, chart.points(tip), sign * sides) for sign in (1, -1))
    terms = abs(here.blocks).sum(axis=0)[0] @ (chart.span * chart.sizes(tip)[0])
    if not np.any(abs(here.residual - there.residual) > _DIFFERENT * terms):
        return None
    return Kink(int(np.argmax(abs(sides))), _as_sides(sides), None)


def runs_along_kink(track: Track) -> bool:
    """Whether part of a branch, in the domain, stays on a kink at which the pieces differ."""
    chart = track.chart
    if not translation_of(chart.model).code.switches:
        return False
    on = abs(_heights(chart, track.path.points)) <= ON_KINK
    stays = on[:-1] & on[1:] & (np.diff(track.path.positions) > _STAYS)[:, None]
    for switch in np.flatnonzero(stays.any(axis=0)):
        u, side = track.path.points[:-1][stays[:, switch]], np.arange(on.shape[1]) == switch
        here, there = (Linearised(chart.model, chart.points(u), sign * side) for sign in (1, -1))
        if np.any(here.inside & _differ(here, there, chart.sizes(u))):
            return True
    return False


def pieces_at(model: Model, point: Floats) -> list[Linearised]:
    """The pieces of a model that meet at a point, if it is on a kink where they differ."""
    if not translation_of(model).code.switches:
        return []
    n, points = len(model.states), point[None]
    sizes = natural_sizes(model, points)
    rows = switch_rows(translation_of(model).code, Linearised(model, points).tables[0])[0]
    values = np.nan_to_num(abs(point[n:]), posinf=0.0)  # a shape may be infinite
    terms = abs(rows[:, 1:]) @ np.r_[np.tile(sizes, 1 + translation_of(model).code.kernels), values]
    on = np.flatnonzero(abs(rows[:, 0]) <= ON_KINK * np.nan_to_num(terms))
    choices = np.array(list(product((1, -1), repeat=min(len(on), _MOST_KINKS))))
    sides = np.zeros((len(choices), len(rows)))
    sides[:, on] = choices[:, np.arange(len(on)) % _MOST_KINKS]
    pieces = [Linearised(model, points, each) for each in sides]
    return pieces if any(_differ(pieces[0], each, sizes[None])[0] for each in pieces) else []


def _differ(here: Linearised, there: Linearised, sizes: Floats) -> Bools:
    """At which points two pieces have different derivatives, or different values."""
    gap, terms = (_along(blocks, sizes) for blocks in (here.blocks - there.blocks, here.blocks))
    return np.any(gap > _DIFFERENT * terms, axis=1) | jumps(here, there, sizes)


def jumps(here: Linearised, there: Linearised, sizes: Floats) -> Bools:
    terms = _along(here.blocks, sizes)
    return np.any(abs(here.residual - there.residual) > _DIFFERENT * terms, axis=1)


def _along(blocks: Floats, sizes: Floats) -> Floats:
    return np.einsum("ckij,kj->ki", abs(blocks), sizes)


def _heights(chart: Chart, u: Floats) -> Floats:
    heights = np.empty((len(u), translation_of(chart.model).code.switches))
    measure_heights(chart.scratch.work, np.ascontiguousarray(u), heights)
    return heights


def _as_sides(signs: Floats) -> Sides:
    return tuple(int(sign) for sign in signs)
