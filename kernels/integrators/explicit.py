"""y' = F(t, y) by the Dormand-Prince pair of orders 5 and 4, with Shampine's quartic between steps.

A step that is longer than a delay depends on its own polynomial, and is repeated until that
settles. Stiffness shows as steps that stay at the edge of the method's region of stability.
"""

import math
from typing import Any

import numpy as np

from ..arrays import Floats
from ..compiler.jit import entry, inner
from .error_control import (
    Stepper,
    choose_step,
    conclude,
    expose_trial,
    predict,
    read_rows,
    tolerance,
    worse,
)
from .pieces import value
from .system import Halt, System, derivative, mean_between, slot

STAGES = 7
_C = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_A = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
#: The weights of theta^2 (1 - theta)^2, which lifts Hermite's cubic to order 4.
_BULGE = np.array(
    [
        -12715105075 / 11282082432,
        0,
        87487479700 / 32700410799,
        -10690763975 / 1880347072,
        701980252875 / 199316789632,
        -1453857185 / 822651844,
        69997945 / 29380423,
    ]
)

#: A step that overlaps a delay has settled when a pass moves it by this share of the tolerance.
_SETTLED, _PASSES = 0.1, 6
#: Width times rate of decay. Stability ends at 3.3, and accuracy alone keeps well below this.
_EDGE = 1.5
#: Steps at the edge must outnumber the others by this many, and the rest of the run must be
#: long enough for the implicit method to pay.
_EVIDENCE, _WORTHWHILE = 30, 2000


@entry
def advance_explicitly(system: System, stepper: Stepper, k: Floats) -> None:
    """Step until the clock says to stop. `k` is room for the stages' slopes."""
    clock = system.clock
    while choose_step(system, stepper):
        overlaps = clock.width > clock.shortest_delay
        if overlaps:
            predict(system, stepper, read_rows(system, stepper))
        if not clock.smooth:
            derivative(system, clock.time, stepper.y, k[0])
        error, stiff = _attempt(system, stepper, k)
        if overlaps and (clock.overlapped or not clock.varying):
            error, stiff = _iterate_overlap(system, stepper, k, error, stiff)
        if conclude(system, stepper, error, 1 / 5):
            for i in range(len(stepper.y)):
                k[0, i] = k[STAGES - 1, i]
            _note_stiffness(clock, 1 if stiff else -1)
        elif overlaps and stiff:
            _note_stiffness(clock, _PASSES)


@inner
def _attempt(system: System, stepper: Stepper, k: Floats) -> tuple[float, bool]:
    """One pass over the stages: the error, and whether the step is at the edge of stability."""
    clock, y, ahead, h = system.clock, stepper.y, stepper.ahead, system.clock.width
    for stage in range(1, STAGES):
        for i in range(len(y)):
            total = 0.0
            for j in range(stage):
                total += _A[stage, j] * k[j, i]
            stepper.trial[i, 0] = ahead[i]  # the stage before, for the test of stiffness
            ahead[i] = y[i] + h * total
        time = clock.end if _C[stage] == 1.0 else clock.time + _C[stage] * h
        derivative(system, time, ahead, k[stage])
    error = moved = turned = 0.0
    for i in range(len(y)):
        scale = tolerance(system, i, y[i], ahead[i])
        moved = max(moved, abs(ahead[i] - stepper.trial[i, 0]) / scale)
        turned = max(turned, abs(k[STAGES - 1, i] - k[STAGES - 2, i]) / scale)
        miss = bulge = 0.0
        for j in range(STAGES):
            miss += _ERROR[j] * k[j, i]
            bulge += _BULGE[j] * k[j, i]
        error = worse(error, h * miss / scale if math.isfinite(ahead[i]) else math.nan)
        _interpolate(stepper.trial[i], y[i], ahead[i], (h * k[0, i], h * k[-1, i]), h * bulge)
    return error, h * turned > _EDGE * moved


@inner
def _interpolate(
    c: Floats, start: float, end: float, slopes: tuple[float, float], bulge: float
) -> None:
    rise = end - start
    c[0], c[1] = start, slopes[0]
    c[2] = 3.0 * rise - 2.0 * slopes[0] - slopes[1] + bulge
    c[3] = slopes[0] + slopes[1] - 2.0 * (rise + bulge)
    c[4] = bulge


@inner
def _iterate_overlap(
    system: System, stepper: Stepper, k: Floats, error: float, stiff: bool
) -> tuple[float, bool]:
    """Repeat a step until it agrees with the polynomials that its delays read."""
    place = slot(system, system.clock.count)
    read, feeds = system.ring[place], system.feeds[place]
    for _ in range(_PASSES):
        change = 0.0
        for i in range(len(read)):
            scale = tolerance(system, i, stepper.y[i], stepper.ahead[i])
            for theta in (0.5, 1.0):
                gap = value(stepper.trial[i], theta) - value(read[i], theta)
                change = worse(change, gap / scale)
        for j in range(-len(feeds), 0):
            area = system.stages[j].rate * system.clock.width * mean_between(feeds[j], 0.0, 1.0)
            change = worse(change, (stepper.ahead[j] - area) / tolerance(system, j, area, area))
        if change <= _SETTLED:
            return error, stiff
        expose_trial(system, stepper)
        error, stiff = _attempt(system, stepper, k)
    return math.inf, True


@inner
def _note_stiffness(clock: Any, evidence: int) -> None:
    if clock.stiffness < 0:
        return
    clock.stiffness = max(clock.stiffness + evidence, 0)
    far = clock.target - clock.time > _WORTHWHILE * clock.width
    if clock.stiffness >= _EVIDENCE and far and clock.halt == Halt.NONE:
        clock.halt = Halt.STIFF
