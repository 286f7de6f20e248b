"""What the two integrators share: the choice of a step, and its acceptance or rejection.

A method fills `trial` with the step's polynomials and `ahead` with y at its end, and returns its
error in units of the tolerance, atol + rtol |y|, in the component where that is largest.
"""

import math
from typing import NamedTuple

from ..arrays import Floats
from ..compiler.jit import call, entry, inlined, inner
from .pieces import HALVINGS, PARTS, TERMS, turning_point, value
from .switching import Switches, first_switch, hold, note_switch, release
from .system import EPSILON, Halt, System, slot

#: The next width aims below the tolerance, and changes by bounded factors.
_SAFETY, _SHRINK, _GROW = 0.85, 0.2, 5.0
#: A step may be stretched by this factor rather than leave a sliver before a breakpoint.
_STRETCH = 1.01
#: The stages of a step narrower than this, relative to t, fall on the same few times.
_NARROWEST = 16 * EPSILON
#: The same at t = 0, where a narrower step's polynomials would underflow.
_TINY = 1e-290
#: A state is outside the domain once this many tolerances could not put it back inside. Less
#: may be the error of a solution that only approaches the boundary.
_DOUBT = 10.0
#: A logarithm's tolerance never falls below this share of it, which rounding would use up.
_ROUNDING = 1e3 * EPSILON
#: Above atol, a logarithm may change by so much in a step. It can be smooth while its state is a
#: spike that falls between the stages.
_LOGARITHM_RANGE = 2.0
#: A step cut to this share of its proposal has an error that is all rounding, and says nothing.
_SLIVER = 0.01
#: A state-dependent delay is continued only a short way past a kink. A step that meets one before
#: the first share of itself may have no stage on the near side, and is tried again, so many times
#: as long as the way there. Not so if that way is below the last share.
_EARLY, _PAST_KINK, _NEGLIGIBLE = 0.5, 1.25, 1e-9


class Stepper(NamedTuple):
    """The solution now, the step being tried, the step before it, and the breakpoints."""

    y: Floats
    ahead: Floats
    trial: Floats
    previous: Floats
    breaks: Floats
    switches: Switches


@inlined
def tolerance(system: System, i: int, a: float, b: float) -> float:
    """That of component i between two of its values. An error in a logarithm is a relative one."""
    clock, size = system.clock, max(abs(a), abs(b))
    if system.stages[i].logarithmic:
        return clock.rtol + _ROUNDING * size
    return clock.atol + clock.rtol * size


@inner
def worse(error: float, other: float) -> float:
    """The larger of two errors, where NaN counts as infinite."""
    return math.inf if math.isnan(other) else max(error, abs(other))


@inner
def choose_step(system: System, stepper: Stepper) -> bool:
    """Set the span of the next attempt, or return False if there is to be none for now."""
    clock = system.clock
    if clock.halt != Halt.NONE or clock.time >= clock.target or clock.attempts_left == 0:
        return False
    width = min(clock.proposal, clock.max_step)
    if width < _NARROWEST * clock.time + _TINY:
        clock.halt = Halt.UNDERFLOW
        return False
    clock.attempts_left -= 1
    clock.overlapped, clock.earliest = False, math.inf
    stop = min(stepper.breaks[clock.next_break], clock.target)
    clock.end = stop if clock.time + _STRETCH * width >= stop else clock.time + width
    clock.width = clock.end - clock.time
    span = system.spans[slot(system, clock.count)]
    span.start, span.width = clock.time, clock.width
    if len(system.held) and not clock.smooth:
        if clock.shortest_delay == 0.0:  # a delay that vanishes reads this step's own start
            predict(system, stepper, read_rows(system, stepper))
        hold(system, stepper.switches, clock.time, stepper.y)
    if clock.released:
        release(system)
    return clock.halt == Halt.NONE


@inner
def read_rows(system: System, stepper: Stepper) -> int:
    """How many components of y it takes to include all that delays read."""
    return len(stepper.y) if system.feeds.shape[1] else system.ring.shape[1]


@inner
def predict(system: System, stepper: Stepper, rows: int) -> None:
    """Guess the trial step by continuing the previous one."""
    clock = system.clock
    usable = clock.smooth and clock.width <= 2 * _GROW * clock.last_width
    r = clock.width / clock.last_width if usable else 0.0
    for i in range(rows):
        old, new = stepper.previous[i], stepper.trial[i]
        new[0] = stepper.y[i]
        new[1] = r * (old[1] + 2.0 * old[2] + 3.0 * old[3] + 4.0 * old[4])
        new[2] = r * r * (old[2] + 3.0 * old[3] + 6.0 * old[4])
        new[3] = r * r * r * (old[3] + 4.0 * old[4])
        new[4] = r * r * r * r * old[4]
    expose_trial(system, stepper)


@inner
def expose_trial(system: System, stepper: Stepper) -> None:
    """Put the trial step where the delays can read it."""
    k = slot(system, system.clock.count)
    for i in range(system.ring.shape[1]):
        for power in range(TERMS):
            system.ring[k, i, power] = stepper.trial[i, power]
    for j in range(-system.feeds.shape[1], 0):  # the areas are the last components of y
        scale = 1.0 / (system.stages[j].rate * system.clock.width)
        for power in range(1, TERMS):
            system.feeds[k, j, power - 1] = power * scale * stepper.trial[j, power]
        system.feeds[k, j, TERMS - 1] = 0.0


@inner
def conclude(system: System, stepper: Stepper, error: float, exponent: float) -> bool:
    """Accept or reject the trial step, whose error goes as the width to the power 1/`exponent`."""
    clock = system.clock
    if clock.logarithms:
        error = max(error, (_logarithm_range(system, stepper) / _LOGARITHM_RANGE) ** (1 / exponent))
    factor = max(_SHRINK, _SAFETY * error**-exponent)
    if error > 1.0:
        clock.proposal = clock.width * factor
        clock.rejected += 1
        clock.retried = True
        for i in range(len(stepper.y) if len(system.held) else 0):
            if not (clock.released or math.isfinite(stepper.trial[i, 2])):
                clock.released, clock.proposal = True, clock.width
        return False
    if clock.earliest < clock.known:
        clock.halt = Halt.FORGOTTEN
        return False
    expose_trial(system, stepper)
    switched, theta = clock.released != 0, math.nan
    if len(system.held) and not switched:
        theta = first_switch(system, stepper.switches, stepper.trial)
        wide = theta * clock.width > _NEGLIGIBLE * (clock.width + _NEGLIGIBLE**0.5 * clock.time)
        if system.kinks.shape[1] and theta < _EARLY and wide:
            clock.proposal = _PAST_KINK * theta * clock.width
            clock.rejected += 1
            return False
    clock.longest = max(clock.longest, clock.end - clock.earliest)
    longest = max(clock.width * (1.0 if clock.retried else _GROW), clock.proposal)
    clock.proposal = min(clock.width * factor, longest)
    if clock.width < _SLIVER * longest:
        clock.proposal = longest
    clock.retried = clock.released = False
    if theta <= 1.0:
        switched = True
        _cut_step(system, stepper, theta)
        note_switch(system, stepper.switches, theta, stepper.ahead, stepper.breaks)
    if clock.conditions:
        _watch_domain(system, stepper)
    _accept(system, stepper)
    if switched:
        clock.smooth = False
    return True


@inner
def _logarithm_range(system: System, stepper: Stepper) -> float:
    """The widest range that a logarithm covers in the trial step while its state is above atol."""
    floor, widest = math.log(system.clock.atol), 0.0
    for i in range(system.ring.shape[1]):
        if system.stages[i].logarithmic:
            low = high = stepper.y[i]
            for part in range(PARTS + 1):
                theta = turning_point(stepper.trial[i], part) if part < PARTS else 1.0
                if not math.isnan(theta):
                    reached = value(stepper.trial[i], theta)
                    low, high = min(low, reached), max(high, reached)
            widest = max(widest, high - max(low, floor))
    return widest


@inner
def _accept(system: System, stepper: Stepper) -> None:
    clock = system.clock
    for i in range(len(stepper.y)):
        stepper.y[i] = stepper.ahead[i]
        size = math.exp(stepper.y[i]) if system.stages[i].logarithmic else abs(stepper.y[i])
        if size > clock.huge:
            clock.halt = Halt.OVERFLOW
        for power in range(TERMS):
            stepper.previous[i, power] = stepper.trial[i, power]
    for j in range(-system.feeds.shape[1], 0):
        stepper.y[j] = 0.0
    clock.time, clock.last_width = clock.end, clock.width
    clock.count += 1
    clock.steps += 1
    clock.smooth = clock.time < stepper.breaks[clock.next_break]
    if not clock.smooth:
        clock.next_break += 1


@inner
def _watch_domain(system: System, stepper: Stepper) -> None:
    """Look along the step, and at each turning point in it, for an exit from the domain."""
    states = system.ring.shape[1]
    for part in range(PARTS):
        for i in range(states + 1):
            theta = turning_point(stepper.trial[i], part) if i < states else (part + 1) / PARTS
            if math.isnan(theta):
                continue
            _observe_at(system, stepper.trial, theta)
            for condition in range(system.clock.conditions):
                if not _margin(system, condition) >= 0.0 and domain_side(system, condition) < 0:
                    _end_on_boundary(system, stepper, condition, theta)
                    return


@inner
def _observe_at(system: System, polynomials: Floats, theta: float) -> None:
    for i in range(system.ring.shape[1]):
        system.point[i] = value(polynomials[i], theta)
    call(system.observe, (system.point, system.observed))


@inner
def _margin(system: System, condition: int) -> float:
    return system.observed[len(system.lags) + condition]


@entry
def domain_side(system: System, condition: int) -> int:
    """1 if the point clearly meets a condition, -1 if it clearly does not, and else 0."""
    point = system.point
    call(system.observe, (point, system.observed))
    margin, doubt = _margin(system, condition), 0.0
    for i in range(system.ring.shape[1]):
        kept = point[i]
        point[i] += _DOUBT * tolerance(system, i, kept, kept)
        call(system.observe, (point, system.observed))
        doubt += abs(_margin(system, condition) - margin)
        point[i] = kept
    call(system.observe, (point, system.observed))
    if abs(margin) <= doubt:
        return 0
    return 1 if margin > 0.0 else -1


@inner
def _end_on_boundary(system: System, stepper: Stepper, broken: int, outside: float) -> None:
    """Cut the step short where the first condition breaks, found by bisection."""
    clock = system.clock
    for condition in range(broken, clock.conditions):
        _observe_at(system, stepper.trial, outside)
        if domain_side(system, condition) < 0:
            clock.broken, inside = condition, 0.0
            for _ in range(HALVINGS):
                middle = 0.5 * (inside + outside)
                _observe_at(system, stepper.trial, middle)
                if _margin(system, condition) >= 0.0:
                    inside = middle
                else:
                    outside = middle
    clock.crept = clock.time > 0.0
    for polynomials in (stepper.previous, stepper.trial):
        _observe_at(system, polynomials, 0.0)
        clock.crept = clock.crept and domain_side(system, clock.broken) == 0
    clock.halt = Halt.OUTSIDE
    _cut_step(system, stepper, outside)


@inner
def _cut_step(system: System, stepper: Stepper, share: float) -> None:
    clock = system.clock
    if share < 1.0:
        clock.width *= share
        clock.end = clock.time + clock.width
    system.spans[slot(system, clock.count)].width = clock.width
    for i in range(len(stepper.y)):
        stepper.ahead[i] = value(stepper.trial[i], share)
        for power in range(1, TERMS):
            stepper.trial[i, power] *= share**power
    expose_trial(system, stepper)
