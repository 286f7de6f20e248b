"""Jumps and kinks on the way round, and the domain's margins.

A step keeps to one piece of the equations, and ends where a switching function g changes sign.
Moving a state or a parameter moves that moment, which gives the derivatives the jump

    (f_after - f_before) dg / g'.

A switch in time alone, such as the start of a school term, is a case of the same.
"""

import math

from ..arrays import Floats
from ..codegen import switch_row
from ..compiler.jit import call, inner
from ..compiler.lanes import store
from ..linalg.blocks import add_multiple
from ..linalg.dense import dot
from .gauss import END, FINE, PLACES, SLOPES, STAGES, START, TO_FINE, TO_POLYNOMIAL
from .lap import (
    STEP,
    Lap,
    delayed_phase,
    differentiate_row,
    evaluate,
    find_rises,
    recall,
    state_on,
)
from .steps import columns_on

#: The piece that follows a switch is the one that holds this much later, in periods.
_JUST_AFTER = 1e-11
#: A step resolves a switching function if the stages foretell its ends to this share. One below
#: the second width has only rounding left to resolve.
_RESOLVED, _TOO_SHORT_TO_TELL = 1e-3, 1e-9
#: What stands for the share at which a switch is passed, if the step is too long to tell.
UNRESOLVED = -1.0
#: Bisection takes a fine interval to rounding.
_BISECTIONS = 50
#: Between its samples, a margin dips by less than this share of their range.
_DIP = 0.1
#: The rows of `Lap.samples`.
_VALUES, _POLYNOMIAL, _SAMPLES = range(3)


@inner
def hold(lap: Lap, switch: int, side: float) -> None:
    for place in range(PLACES):
        lap.tables[place, switch_row(lap.flow, switch) + 1, 0] = side


@inner
def choose_piece(lap: Lap, heading: Floats) -> None:
    """Hold the piece into which the present step sets out with these rates."""
    k = lap.counts[STEP]
    lap.widths[k] = _JUST_AFTER
    for i in range(len(lap.sizes)):
        store(lap.rates, (k, i, 0), heading[i])
    for switch in range(lap.flow.switches):
        hold(lap, switch, 0.0)
    evaluate(lap, STAGES - 1)
    for switch in range(lap.flow.switches):
        g = lap.tables[STAGES - 1, switch_row(lap.flow, switch), 0]
        hold(lap, switch, 1.0 if g > 0.0 else -1.0 if g < 0.0 else 0.0)
    evaluate(lap, START)


@inner
def first_switch(lap: Lap) -> tuple[float, int]:
    """The share of the present step at which it first passes a switch, or infinity; and which."""
    first, which, values = math.inf, -1, lap.samples[_VALUES, :PLACES]
    for switch in range(lap.flow.switches):
        row = switch_row(lap.flow, switch)
        side = lap.tables[0, row + 1, 0]
        if side == 0.0:
            continue
        largest, least, miss = 0.0, math.inf, 0.0
        for place in range(PLACES):
            values[place] = side * lap.tables[place, row, 0]
            largest, least = max(largest, abs(values[place])), min(least, values[place])
        for end in (START, END):
            miss += abs(dot(SLOPES[end], values) - values[end])
        wide = lap.widths[lap.counts[STEP]] > _TOO_SHORT_TO_TELL
        if wide and miss > _RESOLVED * largest and miss > _DIP * least:
            return UNRESOLVED, switch
        share = _first_zero(lap) if least < largest - least else math.inf
        if share < first:
            first, which = share, switch
    return first, which


@inner
def _first_zero(lap: Lap) -> float:
    """Of the polynomial through the `_VALUES`, which counts as positive at the step's start."""
    polynomial, fine = lap.samples[_POLYNOMIAL], lap.samples[_SAMPLES]
    _sample(lap)
    for m in range(PLACES):
        polynomial[m] = dot(TO_POLYNOMIAL[m], lap.samples[_VALUES])
    for m in range(1, FINE + 1):
        low, high = (m - 1) / FINE, m / FINE
        if fine[m] >= 0.0:
            if m == FINE or fine[m] > min(fine[m - 1], fine[m + 1]):
                continue
            high = _vertex(fine, m)
            if not _horner(polynomial, high) < 0.0:
                continue
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            low, high = (low, middle) if _horner(polynomial, middle) < 0.0 else (middle, high)
        return high
    return math.inf


@inner
def _sample(lap: Lap) -> None:
    for m in range(FINE + 1):
        lap.samples[_SAMPLES, m] = dot(TO_FINE[m], lap.samples[_VALUES])


@inner
def _vertex(fine: Floats, m: int) -> float:
    """The share at which the parabola through three fine samples round m is least."""
    m = min(max(m, 1), FINE - 1)
    bend = fine[m - 1] - 2.0 * fine[m] + fine[m + 1]
    if not bend > 0.0:
        return (m + (1 if fine[m + 1] < fine[m - 1] else -1)) / FINE
    return min(max((m + (fine[m - 1] - fine[m + 1]) / (2.0 * bend)) / FINE, 0.0), 1.0)


@inner
def _horner(polynomial: Floats, share: float) -> float:
    value = 0.0
    for m in range(PLACES - 1, -1, -1):
        value = value * (2.0 * share - 1.0) + polynomial[m]
    return value


@inner
def pass_switch(lap: Lap, switch: int) -> None:
    """At the start of the present step, change to the next piece."""
    n, row, before, shift = (
        len(lap.sizes),
        switch_row(lap.flow, switch),
        lap.update,
        lap.spare_columns[0],
    )
    table = lap.tables[START]
    lap.widths[lap.counts[STEP]] = _JUST_AFTER
    evaluate(lap, START)
    speed = table[row, lap.flow.states]
    for i in range(n):
        before[i] = table[i, 0]
        speed += table[row, 1 + i] * before[i]
    for copy in range(len(lap.delays)):
        slope = recall(lap, copy, delayed_phase(lap, copy, START), shift, 0.0)[1]
        speed += table[row, 1 + n + copy] * slope
    if len(shift):
        differentiate_row(lap, START, row, lap.columns, shift)
    choose_piece(lap, before)
    for i in range(n):
        if table[i, 0] != before[i]:
            add_multiple(lap.columns[i], shift, (table[i, 0] - before[i]) / speed)


@inner
def rests_on_kink(lap: Lap) -> bool:
    """Whether the step stays on a switch whose two sides differ. One that it leaves is held."""
    inputs, here, there = lap.flow.states - 1, lap.tables[0], lap.tables[1]
    for switch in range(lap.flow.switches):
        row = switch_row(lap.flow, switch)
        if here[row + 1, 0] != 0.0:
            continue
        if lap.tables[END, row, 0] != 0.0:
            hold(lap, switch, math.copysign(1.0, lap.tables[END, row, 0]))
        elif dot(here[row, 1 : 1 + inputs], here[row, 1 : 1 + inputs]) > 0.0:
            here[row + 1, 0], there[row + 1, 0] = 1.0, -1.0
            call(lap.flow.linearise, (lap.point, here))
            call(lap.flow.linearise, (lap.point, there))
            hold(lap, switch, 0.0)
            for i in range(len(lap.sizes)):
                for m in range(1 + inputs):
                    if here[i, m] != there[i, m]:
                        return True
    return False


@inner
def lower_margins(lap: Lap, margins: Floats) -> None:
    """Keep each margin's least value so far, with its derivatives, in a row of `margins`."""
    k, n, values = lap.counts[STEP], len(lap.sizes), lap.samples[_VALUES]
    for condition in range(lap.flow.conditions):
        row, least, most = lap.flow.states + condition, math.inf, -math.inf
        for place in range(PLACES):
            values[place] = lap.tables[place, row, 0]
            least, most = min(least, values[place]), max(most, values[place])
        if not least - _DIP * (most - least) < margins[condition, 0]:
            continue
        _sample(lap)
        fine, lowest = lap.samples[_SAMPLES], 0
        for m in range(FINE + 1):
            lowest = m if fine[m] < fine[lowest] else lowest
        find_rises(lap, _vertex(fine, lowest))
        for i in range(n):
            lap.point[i] = state_on(lap, k, i, lap.rises[0])
        table = lap.tables[START]
        call(lap.flow.linearise, (lap.point, table))
        if table[row, 0] < margins[condition, 0]:
            margins[condition, 0] = table[row, 0]
            if len(lap.owners):
                columns_on(lap, lap.rises[0], lap.spare_columns)
                differentiate_row(lap, START, row, lap.spare_columns, margins[condition, 1:])
