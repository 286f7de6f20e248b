"""Read the families as a whole: where a cycle is stable, and what the user must be told."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..axis import Axis
from ..equilibria.branch import union_of
from .family import value_of
from .records import Cycle, CycleBifurcation, CycleEnd, Cycles, Family, unstable_between

NO_CYCLE_IN_SIMULATION = (
    "No stable cycle was found at the end of the simulation. It may have come to rest, be "
    "chaotic or quasi-periodic, or circle a centre; if it is still settling, run it for longer."
)
_FAILURES = {
    CycleEnd.STALLED: "no step succeeded. The equations may not be smooth, or defined, there",
    CycleEnd.UNRESOLVED: "the largest mesh no longer resolves the orbit. Try a looser tolerance",
    CycleEnd.TOO_LONG: "it took too many steps. Try a narrower range",
}
#: Within this relative distance of a blow-up of the period, multipliers are expected to fail.
_NEAR_BLOW_UP = 1e-3


def stable_intervals(families: Sequence[Family]) -> tuple[tuple[float, float], ...]:
    stretches = []
    for family in families:
        cycles = family.cycles
        values = [family.limits[0], *map(value_of, cycles), family.limits[1]]
        padded = [*cycles[:1], *cycles, *cycles[-1:]]
        for (first, second), ends in zip(pairwise(padded), pairwise(values), strict=False):
            if unstable_between(first, second) == 0:
                stretches.append((min(ends), max(ends)))
    return union_of(stretches)


def notes(cycles: Cycles, targets: Sequence[float]) -> Iterator[str]:
    name = cycles.axis.parameter
    if not cycles.families:
        yield "No family of cycles starts in this range. One that no Hopf point leads to may exist."
    reached = {value_of(cycle) for cycle in cycles.at}
    if cycles.families and (empty := [f"{t:.10g}" for t in targets if t not in reached]):
        yield f"No family that was followed has a cycle at {name} = {', '.join(empty)}."
    for event in cycles.events:
        if event.type is CycleBifurcation.BRANCH_POINT:
            yield (
                f"Another family of cycles crosses at {name} = {value_of(event.cycle):.8g}. "
                "To follow it, start from a simulation of one of its cycles."
            )
    for family in cycles.families:
        if _gaps(family, cycles.axis):
            yield f"A family stops just short of the {name} at which a kernel's mean is zero."
        for end, limit in zip(family.ends, family.limits, strict=True):
            if end is CycleEnd.PERIOD_DOUBLING and not _has_doubling(cycles, limit):
                yield (
                    f"At {name} = {limit:.8g} a family meets one of half its period, which was not "
                    "followed. To follow it, start from a simulation of one of its cycles."
                )
        if _is_neutral(family):
            yield (
                f"The cycles that start at {name} = {family.limits[0]:.8g} have a multiplier that "
                "stays on the unit circle, as round a centre. It does not decide their stability."
            )
        if wild := [each for each in _inaccurate(family) if each.unstable]:
            yield (
                f"{_span(wild)} are unstable, but their multipliers are inaccurate: they are "
                "flagged as doubtful, and further bifurcations among them may be missing."
            )
        if tail := [each for each in family.cycles if each.doubtful and _in_tail(each, family)]:
            yield (
                f"Where the period blows up, at {name} = {value_of(tail[-1]):.8g}, the multipliers "
                "lose their accuracy. The cycles concerned are flagged as doubtful."
            )


def doubts(cycles: Cycles, targets: Sequence[float]) -> Iterator[str]:
    name = cycles.axis.parameter
    for family in cycles.families:
        for end, limit in zip(family.ends, family.limits, strict=True):
            if end in _FAILURES:
                yield f"A family of cycles was given up at {name} = {limit:.8g}: {_FAILURES[end]}."
            if end is CycleEnd.INFINITE_PERIOD and any(
                abs(target - limit) < 1e-6 * abs(limit) for target in targets
            ):
                yield f"Cycles this near to {name} = {limit:.8g}, of huge period, may be missing."
        for low, high in _gaps(family, cycles.axis):
            for target in (each for each in targets if low <= each <= high):
                yield (
                    f"The cycle at {name} = {target:.10g} was not reached, as a kernel's mean is "
                    "zero or nearly so there. With the shape inf it can be."
                )
        if unsure := [each for each in _inaccurate(family) if not each.unstable]:
            yield f"{_span(unsure)} are less accurate than was aimed at, and flagged as doubtful."
    for cycle in cycles.at:
        if cycle.doubtful:
            yield f"The cycle at {name} = {value_of(cycle):.10g} is doubtful: {_shortfall(cycle)}."
    for event in cycles.events:
        where = f"The {event.type} at {name} = {value_of(event.cycle):.8g}"
        if not event.exact:
            yield f"{where} could only be bracketed."
        elif event.cycle.doubtful:
            yield f"{where} is doubtful: {_shortfall(event.cycle)}."


def _shortfall(cycle: Cycle) -> str:
    return (
        f"the profile's error is about {cycle.error:.0e}, "
        f"and the trivial multiplier's {cycle.trivial_error:.0e}"
    )


def _gaps(family: Family, axis: Axis) -> list[list[float]]:
    """The stretches by which a family that ends at the window falls short of the range."""
    walls = (x for x, end in zip(family.limits, family.ends, strict=True) if end is CycleEnd.WINDOW)
    pairs = ((wall, axis.range[int(axis._fraction(wall) > 0.5)]) for wall in walls)
    return [sorted(pair) for pair in pairs if abs(np.ptp(axis._fraction(np.array(pair)))) > 1e-8]


def _has_doubling(cycles: Cycles, value: float) -> bool:
    doublings = (each for each in cycles.events if each.type is CycleBifurcation.PERIOD_DOUBLING)
    return any(math.isclose(value_of(each.cycle), value, rel_tol=1e-5) for each in doublings)


def _span(cycles: Sequence[Cycle]) -> str:
    (name,), values = cycles[0].parameters, [value_of(cycle) for cycle in cycles]
    return f"Cycles from {name} = {min(values):.8g} to {max(values):.8g} ({len(cycles)} in all)"


def _inaccurate(family: Family) -> list[Cycle]:
    return [cycle for cycle in family.cycles if cycle.doubtful and not _in_tail(cycle, family)]


def _is_neutral(family: Family) -> bool:
    sure = [cycle for cycle in family.cycles if not cycle.doubtful]
    return bool(sure) and all(cycle.marginal for cycle in sure)


def _in_tail(cycle: Cycle, family: Family) -> bool:
    span = abs(family.limits[1] - family.limits[0])
    return any(
        end is CycleEnd.INFINITE_PERIOD
        and abs(value_of(cycle) - limit) <= _NEAR_BLOW_UP * max(span, 0.1 * abs(limit))
        for end, limit in zip(family.ends, family.limits, strict=True)
    )
