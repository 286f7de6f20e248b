"""The tips of resonance tongues, where two folds of an orbit meet on a torus curve.

A tongue of q times the period narrows as the power (q - 2)/2 of the distance from its tip, so its
folds are lost in rounding well before. The tip is found on the torus curve instead, where the angle
is 2 pi p/q.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats
from ..equilibria.plane.curves import Polyline
from ..records import Bifurcation

#: A fold ends at a tip if it is within this share of the window, and heads for it to within the
#: second share of that distance.
_NEAR, _AIMED = 0.25, 0.35
#: Within this it does whatever its heading.
_AT_TIP = 1e-3


class Tip(NamedTuple):
    torus: Polyline
    point: Floats

    @property
    def place(self) -> Floats:
        return self.torus.chart.plane(self.point)


def tips_on(curves: Sequence[Polyline], turns: int) -> Iterator[Tip]:
    """Where the angle of a torus is a whole number of `turns`ths, in lowest terms."""
    angles = [
        2 * math.pi * p / turns for p in range(1, (turns + 1) // 2) if math.gcd(p, turns) == 1
    ]
    for curve in (each for each in curves if each.type is Bifurcation.NEIMARK_SACKER):
        track, positions, omega = curve.track, curve.positions, curve.chart.omega
        for angle in angles if track and positions is not None else ():
            assert track and positions is not None
            for k in np.flatnonzero(np.diff(omega(curve.points) > angle)):
                at = track.locate(lambda u, _: omega(u) - angle, *positions[k : k + 2])  # noqa: B023
                yield Tip(curve, track.at(np.array([at]))[0][0])


def tip_ahead(places: Floats, tips: Sequence[Tip]) -> Tip | None:
    """The tip that a fold curve runs into at its last place."""
    end = places[-1]
    for tip in sorted(tips, key=lambda each: float(np.linalg.norm(each.place - end)))[:1]:
        gap = tip.place - end
        distance = float(np.linalg.norm(gap))
        back = places[abs(np.linalg.norm(places - end, axis=1) - distance / 2).argmin()]
        heading = (end - back) / (np.linalg.norm(end - back) + 1e-300)
        if distance < _AT_TIP or (
            distance < _NEAR and np.linalg.norm(gap - distance * heading) < _AIMED * distance
        ):
            return tip
    return None
