"""Locate the switches of the equations, so that no step straddles a jump or a kink.

During a step each switch is held at the value that it had at the start, which makes the equations
smooth. If a switch would have changed, the step is cut short there. Each delay then brings that
moment back as a breakpoint. A piece that is undefined past its switch, as a root may be, is instead
left to the error control.

A delay that depends on the states has a switch of its own: how many kinks of the solution its
delayed time has passed. So each kink comes back as a breakpoint, which is itself a milder kink.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..compiler.jit import call, inner
from .history import GENERATIONS
from .pieces import HALVINGS, PARTS, turning_point, value
from .system import EPSILON, NO_SIDE, Halt, System, derivative, recall

#: Two switches follow each other at once if the step between keeps less than this share of itself.
_AT_ONCE = 1e-9
#: After so many in a row, beyond two for each switch, the solution is sent back from both sides.
_CHATTER = 6
#: That is sliding if the rates differ by this share, and otherwise rounding at a kink.
_JUMP = 1e-6
#: A delay is negative beyond so many times atol. Less may be the error of one that tends to zero.
_NEGATIVE = 10.0
#: The value of its switch then.
_ADVANCED = -1.0


class Switches(NamedTuple):
    """Each one's `owners` as in `Field`, the sums of delays that echo it, and room to work in."""

    owners: Ints
    echoes: Floats
    values: Floats
    scratch: Floats
    y: Floats
    slopes: Floats

    @classmethod
    def empty(cls, owners: tuple[int, ...], echoes: Floats, size: int) -> "Switches":
        values = np.zeros((2, len(owners)))
        return cls(
            np.array(owners, np.int64),
            echoes,
            values[0],
            values[1],
            np.zeros(size),
            np.zeros((2, size)),
        )


@inner
def hold(system: System, switches: Switches, time: float, y: Floats) -> None:
    """Hold each switch at the value that it has here."""
    release(system)
    _read(system, switches, time, y)
    for k in range(len(system.held)):
        system.held[k] = switches.values[k]
    for j in range(len(system.lags)):
        if system.lags[j].side != NO_SIDE and system.held[system.lags[j].side] == _ADVANCED:
            system.clock.halt, system.clock.broken = Halt.ADVANCED, j


@inner
def release(system: System) -> None:
    for k in range(len(system.held)):
        system.held[k] = math.nan


@inner
def first_switch(system: System, switches: Switches, trial: Floats) -> float:
    """The least fraction of the trial step at which a switch has changed, or NaN if none has."""
    clock, states, before = system.clock, system.ring.shape[1], 0.0
    for part in range(PARTS):
        after = math.inf
        for i in range(states + 1):
            theta = turning_point(trial[i], part) if i < states else (part + 1) / PARTS
            if 0.0 < theta < after and _has_changed(system, switches, trial, theta):
                after = theta
        if after <= 1.0:
            for _ in range(HALVINGS):
                middle = 0.5 * (before + after)
                if _has_changed(system, switches, trial, middle):
                    after = middle
                else:
                    before = middle
            return min(max(after, 4 * EPSILON * clock.time / clock.width), 1.0)
        before = (part + 1) / PARTS
    clock.chatter = 0
    return math.nan


@inner
def note_switch(
    system: System, switches: Switches, theta: float, y: Floats, breaks: Floats
) -> None:
    """A step has been cut to the share `theta` of itself, and now ends at `y`."""
    clock = system.clock
    at_once = theta < _AT_ONCE or clock.width < 64 * EPSILON * clock.time
    clock.chatter = clock.chatter + 1 if at_once else 0
    if clock.chatter > _CHATTER + 2 * len(system.held):
        clock.chatter, clock.released = 0, True
        if _jumps(system, switches, y):
            clock.halt = Halt.SLIDING
    if not at_once:
        for echo in switches.echoes:
            _insert(breaks, clock.next_break, clock.end + echo)
        if system.kinks.shape[1]:
            _note_kink(system, switches, y)


@inner
def _note_kink(system: System, switches: Switches, y: Floats) -> None:
    """The step's end is a kink, one generation later than any that a delay has just passed."""
    times, generations, now = system.kinks[0], system.kinks[1], system.clock.end
    _read(system, switches, now, y)
    parent = math.inf
    for j in range(len(system.lags)):
        k = system.lags[j].side
        if k != NO_SIDE and abs(switches.values[k] - system.held[k]) > 0.0:
            parent = min(parent, generations[int(max(switches.values[k], system.held[k]))])
    generation = parent + 1.0 if parent < math.inf else 1.0
    if generation < GENERATIONS and times[-2] == math.inf:
        k = len(times) - 2
        while times[k - 1] > now:
            times[k], generations[k] = times[k - 1], generations[k - 1]
            k -= 1
        times[k], generations[k] = now, generation


@inner
def _jumps(system: System, switches: Switches, y: Floats) -> bool:
    clock, (old, new) = system.clock, (switches.slopes[0], switches.slopes[1])
    derivative(system, clock.end, y, old)
    hold(system, switches, clock.end, y)
    derivative(system, clock.end, y, new)
    for i in range(len(y)):
        gap = abs(new[i] - old[i])
        if gap > _JUMP * abs(old[i]) and gap * clock.proposal > clock.atol + clock.rtol * abs(y[i]):
            return True
    return False


@inner
def _insert(breaks: Floats, first: int, time: float) -> None:
    """Keep the times in order, and their last entry infinite. With no room, the latest is lost."""
    for k in range(first, len(breaks) - 1):
        if abs(breaks[k] - time) <= 64 * EPSILON * time < math.inf:
            return
        if breaks[k] > time:
            breaks[k], time = time, breaks[k]
        if time == math.inf:
            return


@inner
def _has_changed(system: System, switches: Switches, trial: Floats, theta: float) -> bool:
    clock = system.clock
    for i in range(len(switches.y)):
        switches.y[i] = value(trial[i], theta)
    _read(
        system,
        switches,
        clock.end if theta == 1.0 else clock.time + theta * clock.width,
        switches.y,
    )
    changed = False
    for k in range(len(system.held)):
        changed |= abs(switches.values[k] - system.held[k]) > 0.0
    return changed


@inner
def _read(system: System, switches: Switches, time: float, y: Floats) -> None:
    """Write what each switch would be. One in a fixed delay's feed is read that delay ago."""
    derivative(system, time, y, switches.slopes[1])
    call(system.switching, (system.point, switches.values))
    for j in range(len(system.lags)):
        lag = system.lags[j]
        if lag.side != NO_SIDE:
            passed = 0
            while system.kinks[0, passed + 1] <= time - lag.delay:
                passed += 1
            is_negative = lag.gap < -_NEGATIVE * system.clock.atol
            switches.values[lag.side] = _ADVANCED if is_negative else passed
    recalled = -1
    for k in range(len(switches.owners)):
        owner = switches.owners[k]
        if owner >= 0 and system.lags[owner].delay != 0.0:
            if owner != recalled:
                recalled = owner
                recall(system, system.lags[owner], time)
                call(system.switching, (system.point, switches.scratch))
            switches.values[k] = switches.scratch[k]
