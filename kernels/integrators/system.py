"""The right-hand side that both integrators follow, y' = F(t, y).

y holds the model's states, or their logarithms, and then the stages of its kernels. F depends
on t through a state that is a clock, and through the fixed delays, which it reads from a ring of
the latest steps. The slot after the newest step holds the step being tried, so a delay shorter than
the step reads the step itself. A neutral term reads the slopes of those polynomials.

A uniform kernel has one stage, the *area* under its feed since the step began. Its slope is kept in
a ring of its own, and integrated over the kernel's window. So no error outlasts the window.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..compiler.jit import call, inlined, inner
from .pieces import TERMS, gradient, value

EPSILON = float(np.finfo(float).eps)
#: A delayed time this near to the end of a piece, relative to t, is taken to be on it.
_ON_EDGE = 32 * EPSILON
#: What a delay that varies is taken to be where it vanishes, since zero marks a kernel's stages.
_NO_DELAY = 1e-300
#: A piece is continued across a kink by at most its own width, beyond which it means little.
_OVERHANG = 1.0
NO_SIDE = -1


class Halt(IntEnum):
    """Why compiled code will take no further step."""

    NONE = 0
    STIFF = 1
    OUTSIDE = 2
    OVERFLOW = 3
    UNDERFLOW = 4
    SLIDING = 5
    ADVANCED = 6  # a delay is negative
    FORGOTTEN = 7  # a delay reaches beyond the ring


#: A delayed term. One with a `delay` reads the ring, where it last used the step `cursor`. It then
#: passes through the stages of its bank and its chain, of which there may be none.
LAG = np.dtype(
    [
        ("delay", float),
        *((name, int) for name in ("cursor", "bank", "chain", "stop")),
        ("gap", float),  # the delay as it is, which may be negative; or where a window begins
        ("window", float),  # the width of a uniform kernel, whose stage is `area`
        ("area", int),
        ("side", int),  # if the delay depends on the states, the switch that counts its kinks
    ]
)
#: A component of y. A kernel's stage has a `rate`, and in a bank a `weight`.
STAGE = np.dtype([("rate", float), ("weight", float), ("logarithmic", int)])
CLOCK = np.dtype(
    [
        *((name, float) for name in ("rtol", "atol", "max_step", "shortest_delay", "huge")),
        ("time", float),
        ("target", float),  # where to stop
        ("proposal", float),  # the width that the error control would like next
        ("width", float),  # of the step being tried, which ends at `end`
        ("end", float),
        ("last_width", float),
        ("count", int),  # of pieces so far, the history's included
        ("oldest", int),  # the first piece still in the ring
        ("attempts_left", int),  # before Python is given a turn
        ("next_break", int),
        ("smooth", int),  # whether the last step's end may be carried into the next
        ("retried", int),  # whether the last attempt was rejected
        ("stiffness", int),  # the evidence for it; negative if none is wanted
        ("logarithms", int),  # whether any component of y is one
        ("conditions", int),  # how many of the domain's are watched
        ("broken", int),  # the one that ended the run
        ("crept", int),  # whether it was within the tolerance of zero for two steps
        ("varying", int),  # how deeply delays that vary are nested; 0 if there is none
        ("timed", int),  # whether the last state is the time
        ("overlapped", int),  # whether, with such delays, the step being tried has read itself
        ("earliest", float),  # the earliest time that it has read
        ("known", float),  # the earliest that may be read
        ("longest", float),  # the longest of those delays so far
        ("released", int),  # whether the switches are free for the step being tried
        ("chatter", int),  # how many switches have followed each other with no time between
        ("halt", int),
        *((name, int) for name in ("steps", "rejected", "evaluations")),
    ]
)


class System(NamedTuple):
    """What F needs. Piece k of the solution is in slot k modulo the ring's size, a power of 2.

    `kinks` has a row of increasing times at which the solution is not smooth, from -inf to inf, and
    a row with the number of delays that each has passed through.
    """

    clock: Any
    rates: int
    observe: int
    switching: int
    delaying: int
    lags: Any
    stages: Any
    point: Floats
    held: Floats
    velocities: Floats
    observed: Floats
    kinks: Floats
    spans: Any
    ring: Floats
    feeds: Floats


@inner
def slot(system: System, piece: int) -> int:
    return piece & (len(system.spans) - 1)


@inner
def derivative(system: System, time: float, y: Floats, out: Floats) -> None:
    """Write F(time, y) to `out`, and leave the model's point at those arguments."""
    lags, point = system.lags, system.point
    first = len(point) - len(lags)
    # Each pass gets those delays right that depend on the terms of the pass before.
    for _ in range(max(system.clock.varying, 1)):
        recalled, filtered = 0.0, False
        if system.clock.varying:
            _update_delays(system, time, y)
        for j in range(len(lags)):
            if lags[j].delay == 0.0:
                filtered = True
                continue
            if lags[j].delay != recalled or lags[j].side != NO_SIDE:
                recalled = lags[j].delay
                recall(system, lags[j], time)
            point[first + j] = system.observed[j]
            if lags[j].stop:
                point[first + j] = _filter(lags[j], system.stages, system.observed[j], y, out)
        for i in range(system.ring.shape[1]):
            point[i] = y[i]
            out[i] = 0.0
        if filtered:
            call(system.observe, (point, system.observed))
            for j in range(len(lags)):
                if lags[j].window:
                    out[lags[j].area] = system.stages[lags[j].area].rate * system.observed[j]
                    point[first + j] = _average(system, lags[j], time, len(y) - lags[j].area)
                elif lags[j].delay == 0.0:
                    point[first + j] = _filter(lags[j], system.stages, system.observed[j], y, out)
    call(system.rates, (point, out))
    system.clock.evaluations += 1


@inner
def _update_delays(system: System, time: float, y: Floats) -> None:
    clock, lags, delays, n = system.clock, system.lags, system.observed, system.ring.shape[1]
    for i in range(n):
        system.point[i] = time if clock.timed and i == n - 1 else y[i]
    for j in range(len(lags)):
        delays[j] = lags[j].gap
    call(system.delaying, (system.point, delays))
    for j in range(len(lags)):
        if lags[j].delay != 0.0:
            lags[j].gap, lags[j].delay = delays[j], max(delays[j], _NO_DELAY)
        if lags[j].delay != 0.0 or lags[j].window:
            clock.overlapped |= time - delays[j] > clock.time
        if lags[j].side != NO_SIDE:
            clock.earliest = min(clock.earliest, time - delays[j])


@inner
def recall(system: System, lag: Any, time: float) -> None:
    """Observe the state one delay ago. At a jump, take the side on which the step lies."""
    spans, then, overhang = system.spans, time - lag.delay, 0.0
    probe = then + _ON_EDGE * (time if time == system.clock.time else -time)
    if lag.side != NO_SIDE and system.held[lag.side] >= 0.0:
        kinks, passed, overhang = system.kinks[0], int(system.held[lag.side]), _OVERHANG
        probe = max(probe, kinks[passed] * (1.0 + _ON_EDGE))
        probe = min(probe, kinks[passed + 1] * (1.0 - _ON_EDGE) - _NO_DELAY)
    k = slot(system, _seek(system, lag, probe))
    theta = min(max((then - spans[k].start) / spans[k].width, -overhang), 1.0 + overhang)
    for i in range(system.ring.shape[1]):
        system.point[i] = value(system.ring[k, i], theta)
    for i in range(len(system.velocities)):
        system.velocities[i] = gradient(system.ring[k, i], theta) / spans[k].width
    call(system.observe, (system.point, system.observed))


@inlined
def _seek(system: System, lag: Any, time: float) -> int:
    """The piece that holds a time."""
    clock, spans = system.clock, system.spans
    piece = max(lag.cursor, clock.oldest)
    while piece < clock.count and spans[slot(system, piece + 1)].start <= time:
        piece += 1
    while piece > clock.oldest and spans[slot(system, piece)].start > time:
        piece -= 1
    lag.cursor = piece
    return piece


@inner
def _average(system: System, lag: Any, time: float, from_last: int) -> float:
    """The mean of a feed over its window. It is so many `from_last` in the ring of feeds."""
    near = time - lag.gap
    far, total, length = near - lag.window, 0.0, 0.0
    for piece in range(_seek(system, lag, near - _ON_EDGE * time), system.clock.oldest - 1, -1):
        k = slot(system, piece)
        start, width = system.spans[k].start, system.spans[k].width
        low, high = min(max((far - start) / width, 0.0), 1.0), min((near - start) / width, 1.0)
        mean = mean_between(system.feeds[k, -from_last], low, high)
        if far >= start and length == 0.0:
            return mean
        total, length = total + (high - low) * width * mean, length + (high - low) * width
        if far >= start:
            break
    return total / length


@inner
def mean_between(c: Floats, a: float, b: float) -> float:
    """That of a polynomial, with no cancellation however near the two ends are."""
    total, power, sums = c[0], 1.0, 1.0
    for degree in range(1, TERMS):
        power *= a
        sums = sums * b + power
        total += c[degree] * sums * (1.0 / (degree + 1))
    return total


@inner
def _filter(lag: Any, stages: Any, feed: float, y: Floats, out: Floats) -> float:
    """Write the rates of a kernel's stages, and return its output."""
    signal = feed if lag.bank == lag.chain else 0.0
    for i in range(lag.bank, lag.chain):
        out[i] = stages[i].rate * (feed - y[i])
        signal += stages[i].weight * y[i]
    for i in range(lag.chain, lag.stop):
        out[i] = stages[i].rate * (signal - y[i])
        signal = y[i]
    return signal
