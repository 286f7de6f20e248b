"""Locate the bifurcations within one step of a family.

A fold is where the tangent's parameter changes sign. A real multiplier has passed 1 or -1 if the
number beyond it has changed parity. Any further change in the number of unstable multipliers is a
complex pair's, and is located where the modulus of that rank passes 1; so a neutral saddle, whose
real multipliers have the product 1, is never taken for a torus point.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from .ends import LEVEL
from .orbit import Orbit
from .records import CycleBifurcation
from .step import Step

#: Multipliers less accurate than this locate nothing.
_TRUSTED = 1e-2
#: At a located event, a multiplier is this near to where it should be.
_CRITICAL = 1e-2
#: Where a multiplier stays on the unit circle, as round a centre, `LEVEL` is so many times more.
_NEUTRAL = 1e4
#: An error of 1e-8 can split a double multiplier by its square root.
_DOUBLE = 1e-4


class Located(NamedTuple):
    type: CycleBifurcation
    place: float
    orbit: Orbit
    exact: bool


def is_uneventful(step: Step) -> bool:
    """Whether no test has changed its sign."""
    start, stop = step.start, step.stop
    same_way = start.parameter_rate * stop.parameter_rate > 0
    return same_way and start.spectrum.sides == stop.spectrum.sides


def examine(step: Step, scale: float) -> list[Located]:
    """The events of a step, in order. `scale` is what the parameter's changes are measured by."""
    first, second = step.start.spectrum, step.stop.spectrum
    trusted = max(first.error, second.error) < _TRUSTED
    decided = first.marginal == 0, second.marginal == 0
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
        return orbit.parameter_rate / scale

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
    fewer, more = sorted(each.spectrum.sides[0] for each in (step.start, step.stop))
    if more - fewer < 2:
        return
    rank = fewer
    while rank < more:
        place, orbit, exact = step.root(partial(_growth, rank))
        paired = _is_complex(orbit, rank) or _passes_as_double(step, orbit, rank)
        if paired:
            yield Located(CycleBifurcation.TORUS, place, orbit, exact)
        rank += 1 + paired


def _is_complex(orbit: Orbit, rank: int) -> bool:
    return rank < len(orbit.spectrum.others) and orbit.spectrum.others[rank].imag != 0


def _passes_as_double(step: Step, orbit: Orbit, rank: int) -> bool:
    """Whether a complex pair crosses right at 1 or -1, where rounding may make it two reals."""
    pair = orbit.spectrum.others[rank : rank + 2]
    double = len(pair) == 2 and abs(pair[0] - pair[1]) < _DOUBLE
    return double and _is_complex(step.start, rank) and _is_complex(step.stop, rank)


def _passes(step: Step, unit: float) -> bool:
    return _gap(unit, step.start) * _gap(unit, step.stop) < 0


def _gap(unit: float, orbit: Orbit) -> float:
    """The nearest multiplier's distance from 1 or -1, negative if an odd number lie beyond."""
    sign, nearest = 1, 1.0
    for z in orbit.spectrum.others:
        nearest = min(nearest, abs(z - unit))
        if z.imag == 0 and z.real * unit > 1:
            sign = -sign
    return sign * nearest


def _growth(rank: int, orbit: Orbit) -> float:
    growth = orbit.spectrum.growth
    return growth[rank] if rank < len(growth) else -1.0
