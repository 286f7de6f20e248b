"""The work space of one integration over whole periods, and the past as it looks up from there.

A *column* is a derivative: by a state of the return map, as each of the map's own delays sees
it, and then by each varied parameter. Rows of them are padded to whole blocks of lanes. The
table of the `flow` is that of `phased`.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

from ..arrays import Floats, Ints
from ..codegen import Code
from ..compiler.jit import call, inlined, inner
from ..compiler.lanes import load, total
from ..compiler.shared import Shared
from ..linalg.blocks import add_multiple, clear
from .gauss import END, RISE_POLYNOMIALS, RISES, SHARES, STAGES, START
from .history import History

#: The entries of `Lap.counts`: the present step, the switches passed, the moving stops, and why
#: the last integration failed.
STEP, EVENTS, ECHOES, FAILURE = range(4)
#: At its ends, a step reads the past from this far inside, so as to keep to its side of an edge.
_INSIDE = 1e-11


class Failure(IntEnum):
    NONE = 0
    UNDEFINED = 1
    TOO_MANY_STEPS = 2
    SLIDING = 3
    ON_KINK = 4
    #: See `shorter`.
    BEYOND_END = 5


@dataclass(frozen=True, eq=False)
class Lap(Shared):
    flow: Code
    history: History
    periods: int
    size: int  # how many states the return map has
    channels: int  # 1, or 1 more than the return map has delays
    tolerance: float
    longest_step: float
    varied: Ints  # the parameters' places in `point`
    owners: Ints  # for each column but the parameters', the system's state that it belongs to
    sizes: Floats  # of the states, roughly
    floors: Floats  # below which their errors count as absolute
    stops: Floats  # the phases on which steps end
    stop_nodes: Ints  # the node of the history that each of those is, or -1
    echoes: Floats  # further stops, which move with the delays
    events: Floats  # the phases at which switches were passed
    counts: Ints

    start: Floats  # the return map's states
    point: Floats  # of the flow
    tables: Floats  # of the flow, at each place of a step
    delays: Floats  # for each copy, its delay and the derivatives by the varied parameters
    # The steps so far, the present one included:
    phases: Floats
    widths: Floats
    states: Floats  # at the start
    rates: Floats  # at the stages
    past_columns: Floats  # for the kept states, at the start and then the rates at the stages
    # The present step:
    columns: Floats  # of the states at its start
    new_columns: Floats  # and at its end
    column_rates: Floats  # a row for each state and stage
    spare_columns: Floats
    matrix: Floats
    lower: Floats
    pivots: Ints
    update: Floats
    rises: Floats  # two rows, for `find_rises`
    samples: Floats  # of one function: at the places, as coefficients, and on the fine mesh
    extents: Floats  # rows for the error control


@inner
def find_rises(lap: Lap, share: float) -> None:
    """The weights of the stages' rates in the solution and in its slope, anywhere on a step."""
    z = 2.0 * share - 1.0
    for j in range(STAGES):
        value = slope = 0.0
        for power in range(STAGES, -1, -1):
            slope = slope * z + value
            value = value * z + RISE_POLYNOMIALS[j, power]
        lap.rises[0, j], lap.rises[1, j] = value, 2.0 * slope


@inner
def step_at(lap: Lap, phase: float) -> int:
    """The step that holds a phase. Leaves its `rises` there."""
    low, high = 0, lap.counts[STEP]
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if lap.phases[middle] <= phase else (low, middle - 1)
    find_rises(lap, (phase - lap.phases[low]) / lap.widths[low])
    return low


@inlined
def state_on(lap: Lap, step: int, state: int, rises: Floats) -> float:
    rise = total(load(rises, (0,)) * load(lap.rates, (step, state, 0)))
    return lap.states[step, state] + lap.widths[step] * rise


@inner
def place_of_node(lap: Lap, row: int, node: int) -> int:
    """Among the states of the return map."""
    length = len(lap.history.nodes) - 1
    return lap.history.kept[row] if node == length else len(lap.sizes) + row * length + node


@inner
def delayed_phase(lap: Lap, copy: int, place: int) -> float:
    k = lap.counts[STEP]
    inwards = _INSIDE if place == START else -_INSIDE if place == END else 0.0
    return lap.phases[k] + SHARES[place] * lap.widths[k] - lap.delays[copy, 0] + inwards


@inner
def recall(
    lap: Lap, copy: int, phase: float, columns: Floats, factor: float
) -> tuple[float, float]:
    """A copy's value and slope at an earlier phase. Adds `factor` times its derivatives."""
    row = lap.history.rows[copy]
    if phase > 0.0:
        step, state = step_at(lap, phase), lap.history.kept[row]
        value = state_on(lap, step, state, lap.rises[0])
        slope = total(load(lap.rises, (1, 0)) * load(lap.rates, (step, state, 0)))
        if factor != 0.0:
            add_multiple(columns, lap.past_columns[step, row, STAGES], factor)
            for j in range(STAGES):
                weight = factor * lap.widths[step] * lap.rises[0, j]
                add_multiple(columns, lap.past_columns[step, row, j], weight)
    else:
        value, slope = _interpolate(lap, copy, phase, columns, factor)
    for k in range(len(lap.varied) if factor != 0.0 else 0):
        columns[lap.channels * lap.size + k] -= factor * slope * lap.delays[copy, 1 + k]
    return value, slope


@inner
def channel_of(lap: Lap, copy: int, back: int) -> int:
    """Where a delay reads the history of so many whole steps before the return map's last.

    A delay reaches into two such steps. It keeps the even one and the odd one apart, so that a
    channel is empty just when its own delay changes.
    """
    return 1 + 2 * lap.history.delays[copy] + back % 2 if lap.channels > 1 else 0


@inner
def _interpolate(
    lap: Lap, copy: int, phase: float, columns: Floats, factor: float
) -> tuple[float, float]:
    history, row = lap.history, lap.history.rows[copy]
    back = math.floor(-phase / lap.periods) if lap.channels > 1 else 0
    phase += back * lap.periods
    element = len(history.firsts) - 2
    while element > 0 and phase < history.nodes[history.firsts[element]]:
        element -= 1
    first, last = history.firsts[element], history.firsts[element + 1]
    for node in range(first, last + 1):
        if abs(phase - history.nodes[node]) < 1e-3 * _INSIDE:  # the formula divides by that
            phase += 2e-3 * _INSIDE
    value = weights = slope = 0.0
    for node in range(first, last + 1):
        weight = history.weights[element, node - first] / (phase - history.nodes[node])
        value += weight * lap.start[place_of_node(lap, row, node)]
        weights += weight
    value /= weights
    offset = channel_of(lap, copy, back) * lap.size
    for node in range(first, last + 1):
        gap, place = phase - history.nodes[node], place_of_node(lap, row, node)
        weight = history.weights[element, node - first] / (gap * weights)
        slope += weight * (value - lap.start[place]) / gap
        if factor != 0.0:
            columns[offset + place] += factor * weight
    return value, slope


@inlined
def evaluate(lap: Lap, place: int) -> None:
    """Fill the flow's table at a place of the present step."""
    k, n, point = lap.counts[STEP], len(lap.sizes), lap.point
    for i in range(n):
        point[i] = state_on(lap, k, i, RISES[place])
    if len(lap.delays):
        _recall_all(lap, place)
    point[lap.flow.states - 1] = lap.phases[k] + SHARES[place] * lap.widths[k]
    call(lap.flow.linearise, (point, lap.tables[place]))


@inner
def _recall_all(lap: Lap, place: int) -> None:
    for copy in range(len(lap.delays)):
        phase = delayed_phase(lap, copy, place)
        lap.point[len(lap.sizes) + copy] = recall(lap, copy, phase, lap.point, 0.0)[0]


@inlined
def differentiate_row(lap: Lap, place: int, row: int, columns: Floats, out: Floats) -> None:
    """The derivatives of a row of the flow's table at a place, given those of the states."""
    n, slopes = len(lap.sizes), lap.tables[place, row]
    clear(out)
    for i in range(n):
        if slopes[1 + i] != 0.0:
            add_multiple(out, columns[i], slopes[1 + i])
    if len(lap.delays):
        _add_recalled(lap, place, slopes, out)
    for k in range(len(lap.varied)):
        if slopes[1 + lap.varied[k]] != 0.0:  # a store to one lane would stall the next load of all
            out[lap.channels * lap.size + k] += slopes[1 + lap.varied[k]]


@inner
def _add_recalled(lap: Lap, place: int, slopes: Floats, out: Floats) -> None:
    for copy in range(len(lap.delays)):
        slope = slopes[1 + len(lap.sizes) + copy]
        if slope != 0.0:
            recall(lap, copy, delayed_phase(lap, copy, place), out, slope)
