"""Locate the bifurcations within one step of a family.

A fold is where the tangent's parameter changes sign. A real multiplier has passed 1 or -1 if the
number beyond it has changed parity. Any further change in the number of unstable multipliers is a
complex pair's, and is located where the modulus of that rank passes 1; so a neutral saddle, whose
real multipliers have the product 1, is never taken for a torus point.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from .ends import LEVEL
from .orbit import Orbit, counts
from .records import CycleBifurcation
from .stepping import Step

#: Multipliers less accurate than this locate nothing.
_TRUSTED = 1e-2
#: At a located event, a multiplier is this near to where it should be.
_CRITICAL = 1e-2
#: Where a multiplier stays on the unit circle, as round a centre, `LEVEL` is so many times more.
_NEUTRAL = 1e4


class Located(NamedTuple):
    type: CycleBifurcation
    place: float
    orbit: Orbit
    exact: bool


def examine(step: Step, scale: float) -> list[Located]:
    """The events of a step, in order. `scale` is what the parameter's changes are measured by."""
    ends = (step.start, step.stop)
    trusted = all(each.spectrum.error < _TRUSTED for each in ends)
    decided = [counts(each)[1] == 0 for each in ends]
    if trusted and not any(decided):
        scale *= _NEUTRAL
    found = list(_passing_one(step, scale, trusted and any(decided), trusted and all(decided)))
    if trusted and any(decided):
        if _passes(step, -1.0):
            found.append(Located(CycleBifurcation.PERIOD_DOUBLING, *step.root(partial(_gap, -1.0))))
        found += _tori(step)
    return sorted(found, key=lambda each: each.place)


def _passing_one(step: Step, scale: float, usable: bool, certain: bool) -> Iterator[Located]:
    """Folds and branch points. The multipliers may be `usable`, or even `certain` at both ends."""

    def slope(orbit: Orbit) -> float:
        return orbit.tangent[-1] * orbit.parameter_slope / scale

    before, after = slope(step.start), slope(step.stop)
    passes = usable and _passes(step, 1.0)
    if before * after < 0 and max(abs(before), abs(after)) > LEVEL:
        place, orbit, exact = step.root(slope)
        if orbit.spectrum.error < _TRUSTED and abs(_gap(1.0, orbit)) < _CRITICAL:
            # The branches of a pitchfork turn at their vertex, where no multiplier crosses.
            fold = passes or not certain
            kind = CycleBifurcation.FOLD if fold else CycleBifurcation.BRANCH_POINT
            yield Located(kind, place, orbit, exact)
            return
        if not usable and min(abs(before), abs(after)) > 100 * LEVEL:
            yield Located(CycleBifurcation.FOLD, place, orbit, exact)
    if passes:
        place, orbit, exact = step.root(partial(_gap, 1.0))
        level = min(abs(slope(orbit)), abs(before), abs(after)) < 1e3 * LEVEL
        fold = level or before * after < 0
        kind = CycleBifurcation.FOLD if fold else CycleBifurcation.BRANCH_POINT
        yield Located(kind, place, orbit, exact)


def _tori(step: Step) -> Iterator[Located]:
    fewer, more = sorted(int((each.spectrum.growth > 0).sum()) for each in (step.start, step.stop))
    if more - fewer < 2:
        return
    rank = fewer
    while rank < more:
        place, orbit, exact = step.root(partial(_growth, rank))
        paired = rank < len(orbit.spectrum.others) and orbit.spectrum.others[rank].imag != 0
        if paired:
            yield Located(CycleBifurcation.TORUS, place, orbit, exact)
        rank += 1 + paired


def _passes(step: Step, unit: float) -> bool:
    return _gap(unit, step.start) * _gap(unit, step.stop) < 0


def _gap(unit: float, orbit: Orbit) -> float:
    """The nearest multiplier's distance from 1 or -1, negative if an odd number lie beyond."""
    others = orbit.spectrum.others * unit
    beyond = np.count_nonzero((others.imag == 0) & (others.real > 1))
    return float((-1) ** beyond * abs(others - 1).min(initial=1.0))


def _growth(rank: int, orbit: Orbit) -> float:
    growth = orbit.spectrum.growth
    return float(growth[rank]) if rank < len(growth) else -1.0
