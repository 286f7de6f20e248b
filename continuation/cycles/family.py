"""Follow one family of cycles from its start to a named end."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from . import ends
from .events import Located, examine, is_uneventful
from .multipliers.floquet import SAFETY
from .orbit import Orbit, correct, describe
from .records import Cycle, CycleEnd, CycleEvent
from .step import Step
from .stepping import Stepper, sharpen

_MOST_STEPS = 4000
#: So near to a wall, in fractions of the axis, a family that can go no further has reached it.
_AT_WALL = 1e-9
#: Two cycles whose periods and extremes agree to this are one.
_SAME_CYCLE = 1e-4


@dataclass
class Trace:
    """What one walk along a family has found. It lands on the `targets`, and ends at `home`."""

    targets: Sequence[float] = ()
    home: Cycle | None = None
    cycles: list[Cycle] = field(default_factory=list)
    events: list[tuple[CycleEvent, Orbit]] = field(default_factory=list)
    landed: list[Cycle] = field(default_factory=list)
    #: Values of the parameter: targets that were passed but not reached, and changes of stability
    #: that no event accounts for.
    missed: list[float] = field(default_factory=list)
    unexplained: list[float] = field(default_factory=list)
    end: CycleEnd = CycleEnd.TOO_LONG
    limit: float = np.nan


def follow(start: Orbit, targets: Sequence[float], home: Cycle | None = None) -> Trace:
    """Walk along the tangent, landing on the targets.

    The start is a Hopf point or a period doubling, unless it is the ordinary cycle `home`. Then
    its parameter must be a target, and the walk ends if it returns there.
    """
    trace, history = Trace(targets, home), ends.History(start)
    stepper = Stepper(start, ends.box_of(start.problem.field), singular=home is None)
    junctions = ends.Junctions(targets)
    for _ in range(_MOST_STEPS):
        singular = stepper.singular
        step = None if _leaves_window(stepper) else stepper.advance()
        if step is None:
            trace.end = _name_failure(stepper, history)
            break
        history.add(step.stop)
        suspect = not (singular or is_uneventful(step) or history.is_at_limit())
        events = examine(step, history.scale) if suspect else []
        if end := _record(trace, step, events):
            trace.end = end
            break
        if suspect and not events and _changes_stability(step):
            trace.unexplained.append(step.stop.parameter)
        if junction := junctions.reached(step.stop):
            trace.end, trace.limit = junction
            return trace
        if end := _final_end(step.stop, history):
            trace.end = end
            break
    trace.limit = value_of(trace.cycles[-1]) if trace.cycles else start.parameter
    return trace


def value_of(cycle: Cycle) -> float:
    (value,) = cycle.parameters.values()
    return value


def are_same(first: Cycle, second: Cycle) -> bool:
    """Whether two cycles have the same period and the same extremes."""
    a, b = (np.array([[*c.min.values()], [*c.max.values()]]) for c in (first, second))
    ranges = np.ptp(a, axis=0)
    absent = np.maximum(abs(a), abs(b)) < 1e-12 * ranges.max()
    near = absent | (abs(a - b) <= _SAME_CYCLE * (ranges + 1e-3 * abs(a)))
    return abs(first.period / second.period - 1) <= _SAME_CYCLE and bool(near.all())


def _record(trace: Trace, step: Step, events: list[Located]) -> CycleEnd | None:
    """Add a step's cycles in order, as far as the domain or `home`, and say if it ends there."""
    last, stop, end = 1.0, step.stop, None
    if ends.depth(stop) < 0:
        end = CycleEnd.DOMAIN
        if not ends.depth(step.start) > 0:
            return end
        last, stop, _ = step.root(ends.depth)
    low, first = 0.0, step.start
    for event in events:
        if event.place > last:
            break
        if _land_all(trace, step, (low, first), (event.place, event.orbit)):
            return CycleEnd.CLOSED
        trace.cycles.append(describe(event.orbit, critical=True))
        found = CycleEvent(type=event.type, cycle=trace.cycles[-1], exact=event.exact)
        trace.events.append((found, event.orbit))
        low, first = event.place, event.orbit
    if trace.targets and _land_all(trace, step, (low, first), (last, stop)):
        return CycleEnd.CLOSED
    if not trace.cycles or value_of(trace.cycles[-1]) != stop.parameter:
        trace.cycles.append(describe(stop))
    return end


def _land_all(
    trace: Trace, step: Step, after: tuple[float, Orbit], until: tuple[float, Orbit]
) -> bool:
    """Add the cycles at the targets between two places. Returns whether one of them is `home`."""
    home = trace.home
    for target in _targets_between(after[1], until[1], trace.targets, fresh=not trace.cycles):
        cycle = _land(step, target, after[0], until[0])
        if cycle is None:
            trace.missed.append(target)
        elif home and target == value_of(home) and are_same(cycle, home):
            trace.cycles.append(home)
            return True
        else:
            trace.cycles.append(cycle)
            trace.landed.append(cycle)
    return False


def _targets_between(
    first: Orbit, second: Orbit, targets: Sequence[float], fresh: bool
) -> list[float]:
    """Those after the first orbit and up to the second. A `fresh` walk's own start is none."""
    a, b = first.parameter, second.parameter
    rounding = fresh * (1e-11 * abs(a) + 1e-14 * first.parameter_slope)
    passed = [t for t in targets if min(a, b) <= t <= max(a, b) and abs(t - a) > rounding]
    return sorted(passed, reverse=b < a)


def _land(step: Step, target: float, low: float, high: float) -> Cycle | None:
    fraction = float(step.stop.problem.field.axis._fraction(target))
    _, orbit, exact = step.root(lambda each: each.parameter - target, low, high)
    landed = correct(orbit.placed(fraction), held=True) if exact else None
    if landed is not None and orbit.norm(landed.vector - orbit.vector) < 0.01 * step.length:
        orbit, _ = sharpen(landed, min(landed.measures.error, orbit.problem.tolerance), True)
    elif not abs(orbit.fraction - fraction) < 1e-10:
        return None
    return describe(orbit, parameter=target)


def _changes_stability(step: Step) -> bool:
    before, after = step.start.spectrum, step.stop.spectrum
    return before.unstable != after.unstable and not before.marginal and not after.marginal


def _leaves_window(stepper: Stepper) -> bool:
    (low, high), orbit = stepper.box, stepper.orbit
    slope = orbit.tangent.item(-1)
    return (orbit.fraction <= low and slope < 0) or (orbit.fraction >= high and slope > 0)


def _final_end(last: Orbit, history: ends.History) -> CycleEnd | None:
    if history.period_blows_up(ends.CONCLUSIVE):
        return CycleEnd.INFINITE_PERIOD
    largest = last.mesh.intervals >= last.problem.controls.most_intervals
    if largest and last.measures.error > SAFETY * last.problem.tolerance:
        nearly = history.period_blows_up(ends.SUGGESTIVE)
        return CycleEnd.INFINITE_PERIOD if nearly else CycleEnd.UNRESOLVED
    return ends.runs_off(last)


def _name_failure(stepper: Stepper, history: ends.History) -> CycleEnd:
    if min(abs(wall - stepper.orbit.fraction) for wall in stepper.box) < _AT_WALL:
        return CycleEnd.WINDOW
    nearly = history.period_blows_up(ends.SUGGESTIVE)
    return CycleEnd.INFINITE_PERIOD if nearly else CycleEnd.STALLED
