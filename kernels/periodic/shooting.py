"""Integrate a forced system over whole periods, and fill the table of its return map.

The table's own derivative is a forward difference. It only steers Newton's method and the search
for crossings, so no point that is found depends on it.
"""

import math
from dataclasses import dataclass

from ..arrays import Bools, Floats, Ints
from ..codegen import Code, kernel_row, parameter_column
from ..compiler.jit import call, inner
from ..compiler.shared import Shared
from ..delays.contract import MEAN
from ..linalg.blocks import clear, copy_blocks
from ..linalg.dense import assign
from .gauss import END, RISES, STAGES, START
from .invasion import cap_invasions
from .lap import (
    ECHOES,
    EVENTS,
    FAILURE,
    STEP,
    Failure,
    Lap,
    channel_of,
    place_of_node,
    state_on,
    step_at,
)
from .shorter import WILDEST_FORCED, is_repeat
from .steps import (
    COLUMN,
    EXPONENT,
    LARGEST,
    LARGEST_COLUMN,
    LOCAL,
    error_of_step,
    fastest_rate,
    solve_columns,
    solve_step,
)
from .switches import (
    UNRESOLVED,
    choose_piece,
    first_switch,
    hold,
    lower_margins,
    pass_switch,
    rests_on_kink,
)

#: A period may take so many steps, which is enough for some hundreds of oscillations.
STEPS_PER_PERIOD = 3000
#: Phases this near are one.
_SAME_PHASE = 3e-14
#: A step is aimed at this share of what its error allows. It grows by at most the second factor,
#: and is cut by the third if it fails.
_SAFETY, _MOST_GROWTH, _CUT = 0.9, 3.0, 0.3
#: The first step is so many radians of the fastest rate.
_FIRST_RADIANS = 3.0
#: A step this short is taken whatever its error: a state that starts as a high power of the time
#: has no relative accuracy on any first step.
_SHORTEST_STEP = 1e-9
#: So many switches in a row with no step between them mean that the solution slides along one.
_MOST_AT_ONCE = 8
#: A kink in the past comes back smoother after each delay, and is minded so many times.
_ECHOES = 3
#: A delay may pass the ends of the history by this share, as a difference quotient makes it do.
_SPARE = 1e-5
#: The difference quotient's step, in the engine's coordinates: about the root of the table's noise.
_INCREMENT = 2e-7
#: Two parts of an orbit are compared at these shares of a period.
_COMPARED = (0.0, 0.29, 0.67)


@dataclass(frozen=True, eq=False)
class Shooting(Shared):
    """`code` has the sizes of the return map's table, and `varied` its places in a point."""

    lap: Lap
    code: Code
    is_affine: bool
    varied: Ints
    units: Floats  # for each varied parameter, a share of its value and a constant
    shifts: Ints  # the periods at which an orbit must not repeat
    knees: Floats
    capped: Floats  # see `invasion`
    reached: Floats  # the map's values and margins, each with its columns
    point: Floats  # where `table` was filled
    table: Floats
    moved_point: Floats
    moved_tables: Floats  # one for any direction, and then the derivative by each varied parameter
    known: Bools  # which of those derivatives are of `point`


def fill_table(
    work: Shooting, differentiating: int, point: Floats, direction: Floats, table: Floats
) -> None:
    """The arrays are bare addresses; see `compiler.closures`."""
    fresh = False
    for j in range(len(work.point)):
        fresh |= work.point[j] != point[j]
        work.point[j] = point[j]
    if fresh:
        _tabulate(work, work.point, work.table)
        for k in range(len(work.known)):
            work.known[k] = False
    source, (rows, width) = work.table, work.table.shape
    if differentiating:
        source, rows = work.moved_tables[0], len(work.reached)
        if work.is_affine:
            _combine(work, direction, source)
        else:
            for j in range(len(work.point)):
                work.moved_point[j] = direction[j]
            _difference(work, source)
    for i in range(rows):
        for j in range(width):
            table[i * width + j] = source[i, j]


@inner
def _difference(work: Shooting, out: Floats) -> None:
    """Along the direction in `moved_point`. It goes backwards if the map ends just ahead."""
    moved, step = work.moved_point, _INCREMENT
    for j in range(len(moved)):
        moved[j] = work.point[j] + step * moved[j]
    for _ in range(2):
        _tabulate(work, moved, out)
        if not math.isnan(out[0, 0]) or math.isnan(work.table[0, 0]) or step < 0.0:
            break
        step = -step
        for j in range(len(moved)):
            moved[j] = 2.0 * work.point[j] - moved[j]
    for i in range(len(work.reached)):
        for j in range(out.shape[1]):
            out[i, j] = (out[i, j] - work.table[i, j]) / step


@inner
def _combine(work: Shooting, direction: Floats, out: Floats) -> None:
    """An affine map's second derivatives are all among the table's derivatives by parameters."""
    size, columns, moves = work.lap.size, work.lap.channels * work.lap.size, False
    for j in range(size):
        moves |= direction[j] != 0.0
    for i in range(len(work.reached)):
        for j in range(out.shape[1]):
            out[i, j] = 0.0
        for j in range(columns if moves else 0):
            out[i, 0] += work.table[i, 1 + j] * direction[j % size]
    for k, place in enumerate(work.varied):
        if not moves and direction[place] == 0.0:
            continue
        unit = work.units[k, 0] * abs(work.point[place]) + work.units[k, 1]
        slopes, column = work.moved_tables[1 + k], parameter_column(work.code, place)
        if not work.known[k]:
            for j in range(len(work.point)):
                work.moved_point[j] = unit if j == place else 0.0
            _difference(work, slopes)
            work.known[k] = True
        for i in range(len(work.reached)):
            for j in range(out.shape[1]):
                out[i, j] += slopes[i, j] * (direction[place] / unit)
            for j in range(columns if moves else 0):
                out[i, column] += slopes[i, 1 + j] * (direction[j % size] / unit)


@inner
def _tabulate(work: Shooting, point: Floats, table: Floats) -> None:
    lap, code, reached = work.lap, work.code, work.reached
    assign(lap.start, point)
    assign(lap.point[lap.flow.states :], point[lap.size :])
    failure = _integrate(lap, work.is_affine, reached)
    if not failure and _is_beyond_end(work):
        failure = Failure.BEYOND_END.value
    lap.counts[FAILURE] = failure
    if not failure and len(lap.owners) and not len(lap.delays):
        cap_invasions(lap.start, reached, lap.extents[EXPONENT], work.capped)
    first = 1 + len(lap.owners)
    for i in range(len(reached)):
        for j in range(first):
            table[i, j] = math.nan if failure and i < lap.size else reached[i, j]
        for k, place in enumerate(work.varied):
            table[i, parameter_column(code, place)] = reached[i, first + k]
    for copy in range(len(lap.delays) if code.kernels and not failure else 0):
        newest = math.floor(lap.delays[copy, 0] / lap.periods)
        for back in (newest - 1, newest):
            table[kernel_row(code, channel_of(lap, copy, back) - 1, MEAN), 0] = max(back, 0)


@inner
def _is_beyond_end(work: Shooting) -> bool:
    lap, trace = work.lap, 0.0
    for i in range(lap.size if len(work.shifts) else 0):
        trace += work.reached[i, 1 + i]
    for shift in work.shifts:
        repeats = True
        for phase in _COMPARED:
            for i in range(len(work.knees)):
                here = state_on(lap, step_at(lap, phase), i, lap.rises[0])
                there = state_on(lap, step_at(lap, phase + shift), i, lap.rises[0])
                repeats &= is_repeat(here, there, work.knees[i])
        if repeats:
            return True
    return abs(trace) > WILDEST_FORCED


@inner
def _integrate(lap: Lap, is_affine: bool, reached: Floats) -> int:
    """Returns the `Failure`. The step that `counts` then names is the last."""
    if not _begin(lap, reached):
        return Failure.UNDEFINED.value
    width = _FIRST_RADIANS / max(fastest_rate(lap, START), _FIRST_RADIANS / lap.longest_step)
    stop, at_once, limit = 0, 0, math.inf
    for _ in range(2 * len(lap.phases)):
        k = lap.counts[STEP]
        phase = lap.phases[k]
        while lap.stops[stop] <= phase + _SAME_PHASE:
            _leave_node(lap, lap.stop_nodes[stop], reached)
            stop += 1
            if stop == len(lap.stops):
                lap.counts[STEP] = k - 1
                return _finish(lap, k, reached)
        if k + 2 >= min(len(lap.phases), STEPS_PER_PERIOD * (phase + 1.0) + 3 * len(lap.stops)):
            break
        room = _next_echo(lap, phase, lap.stops[stop]) - phase
        taken = lap.widths[k] = min(room / math.ceil(room / width), limit)

        error = math.nan
        if solve_step(lap, is_affine):
            if len(lap.owners):
                solve_columns(lap)
            error = error_of_step(lap) / lap.tolerance
        share, switch = first_switch(lap) if error < math.inf else (math.inf, -1)
        factor = min(_SAFETY * error ** (-1.0 / (2 * STAGES + 1)), _MOST_GROWTH)
        if taken < _SHORTEST_STEP and not error < math.inf:
            return Failure.UNDEFINED.value
        if share == UNRESOLVED or not (error <= 1.0 or taken < _SHORTEST_STEP):
            width, limit = taken * (factor if _CUT < factor < 1.0 else _CUT), math.inf
            continue
        if share * taken > _SAME_PHASE and (1.0 - share) * taken > _SAME_PHASE:
            limit = share * taken
            continue
        limit = math.inf
        if share * taken > _SAME_PHASE:
            lower_margins(lap, reached[lap.size :])
            if rests_on_kink(lap):
                return Failure.ON_KINK.value
            _advance(lap)
            if taken > _SHORTEST_STEP:
                at_once = 0
            width = min(max(taken * factor, width * min(factor, 1.0)), lap.longest_step)
            width = max(width, 0.5 * _SHORTEST_STEP)
        if switch >= 0 and lap.phases[lap.counts[STEP]] < lap.periods - _SAME_PHASE:
            at_once += 1
            if at_once > _MOST_AT_ONCE:
                return Failure.SLIDING.value
            pass_switch(lap, switch)
            _note_event(lap)
    return Failure.TOO_MANY_STEPS.value


@inner
def _begin(lap: Lap, reached: Floats) -> bool:
    """False if a delay is outside the history."""
    n, history, table = len(lap.sizes), lap.history, lap.tables[START]
    lap.counts[STEP] = lap.counts[EVENTS] = lap.counts[ECHOES] = 0
    lap.phases[0] = 0.0
    assign(lap.states[0], lap.start)
    for i in range(n):
        lap.update[i] = lap.extents[LARGEST, i] = lap.extents[LARGEST_COLUMN, i] = 0.0
        lap.extents[EXPONENT, i] = 0.0
        for column in range(lap.columns.shape[1]):
            lap.columns[i, column] = column == i
    for row in range(lap.size, len(reached)):
        reached[row, 0] = math.inf
    for switch in range(lap.flow.switches):
        hold(lap, switch, 0.0)
    call(lap.flow.linearise, (lap.point, table))
    longest = math.inf if lap.channels > 1 else -history.nodes[0] * (1.0 + _SPARE)
    for copy in range(len(lap.delays)):
        delay = table[n + copy, 0]
        if not 0.0 <= delay <= longest:
            return False
        lap.delays[copy, 0] = delay
        for k, place in enumerate(lap.varied):
            lap.delays[copy, 1 + k] = table[n + copy, 1 + place]
        for node in history.firsts:
            for times in range(1, _ECHOES):
                _add_echo(lap, (history.nodes[node] + times * delay) % lap.periods)
    choose_piece(lap, lap.update)
    if lap.flow.switches:  # now that the heading is known
        for i in range(n):
            lap.update[i] = table[i, 0]
        choose_piece(lap, lap.update)
    return table[lap.flow.states - 1, 0] > 0.0


@inner
def _advance(lap: Lap) -> None:
    k, extents = lap.counts[STEP], lap.extents
    for i in range(len(lap.sizes)):
        lap.states[k + 1, i] = state_on(lap, k, i, RISES[END])
        copy_blocks(lap.columns[i], lap.new_columns[i])
        extents[LARGEST, i] = max(extents[LARGEST, i], extents[LOCAL, i])
        extents[LARGEST_COLUMN, i] = max(extents[LARGEST_COLUMN, i], extents[COLUMN, i])
        clear(lap.rates[k + 1, i])
        for j in range(STAGES):
            extents[EXPONENT, i] += lap.widths[k] * RISES[END, j] * lap.tables[j, i, 1 + i]
    for row, state in enumerate(lap.history.kept):
        assign(lap.past_columns[k + 1, row, STAGES], lap.columns[state])
    lap.phases[k + 1], lap.counts[STEP] = lap.phases[k] + lap.widths[k], k + 1


@inner
def _leave_node(lap: Lap, node: int, reached: Floats) -> None:
    """Write the kept states at a node of the next history."""
    for row in range(len(lap.history.kept) if node >= 0 else 0):
        state, out = lap.history.kept[row], reached[place_of_node(lap, row, node)]
        out[0] = lap.states[lap.counts[STEP], state]
        assign(out[1:], lap.columns[state])


@inner
def _finish(lap: Lap, k: int, reached: Floats) -> int:
    for i in range(len(lap.sizes)):
        reached[i, 0] = lap.states[k, i]
        assign(reached[i, 1:], lap.columns[i])
    return Failure.NONE.value


@inner
def _note_event(lap: Lap) -> None:
    phase, count = lap.phases[lap.counts[STEP]], lap.counts[EVENTS]
    if count < len(lap.events):
        lap.events[count], lap.counts[EVENTS] = phase, count + 1
    for copy in range(len(lap.delays)):
        for times in range(1, 1 + _ECHOES):
            _add_echo(lap, phase + times * lap.delays[copy, 0])


@inner
def _add_echo(lap: Lap, phase: float) -> None:
    count = lap.counts[ECHOES]
    if count < len(lap.echoes) and phase < lap.periods:
        lap.echoes[count], lap.counts[ECHOES] = phase, count + 1


@inner
def _next_echo(lap: Lap, phase: float, stop: float) -> float:
    """The first that lies between a phase and a stop, or else the stop."""
    for j in range(lap.counts[ECHOES]):
        if phase + _SAME_PHASE < lap.echoes[j] < stop - _SAME_PHASE:
            stop = lap.echoes[j]
    return stop
