"""Prove that one count holds for all nearby matrices, by Rouché's theorem.

A *centre* is counted as in `counting`, but in steps that use only part of the bound on |M|. Another
matrix Delta + E has the same count if |X E| stays below the other part on every step, since then no
root can reach the axis on the way from one to the other. |X E| is at most a weighted sum of the
changes in the model's table, and the centre's count finds those weights. A node of a grid is so
counted from its own table, with no loss of rigour, for the cost of that sum.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.codegen import FAMILY_COLUMN, Code, kernel_row, state_column, switch_row
from ...kernels.compiler.jit import inlined, inner
from ...kernels.compiler.shared import Shared
from ...kernels.delays.contract import DRIFT, MEAN
from ...kernels.delays.dispatch import nearby_gain, sensitivity
from ...kernels.linalg.dense import square
from .characteristic import (
    Characteristic,
    evaluate,
    frobenius,
    load,
    longest_delay,
    shrink_delayed,
)
from .counting import (
    UNDECIDED,
    advance,
    axis_tolerance,
    count_roots,
    inverse_norm,
    is_far,
    label_of,
    safe_step,
    total_count,
)
from .neutral import BAND_EDGE, inverse_bound, level, uncounted

#: The shares of the bound that a step and a neighbour may use. The rest absorbs rounding.
_STEP, _NEIGHBOUR = 0.4, 0.58
#: A new centre lies this many radii ahead of each old one that is within the second figure.
_AHEAD, _JUST_MISSED = 0.4, 2.0
#: A root within so many tolerances of the axis is left to `count_roots`, which may call it
#: marginal. So is a centre of more steps than the second figure, whose neighbourhood would be tiny.
_CLEAR, _MOST_STEPS = 1000.0, 5000
#: Centres are paid for by the counts that they save, and by this share of those that are made, so
#: a grid too coarse for them is hardly slowed. Savings are kept up to the second figure.
_ALLOWANCE, _MOST_BUDGET = 0.1, 200.0
#: What a centre costs, in plain counts.
_CENTRE_COST = 3.0
#: So many entries of tables, and as many weights, take 32 MB.
_MOST_ENTRIES = 2_000_000


@dataclass(frozen=True, eq=False)
class Neighbourhoods(Shared):
    """A ring of centres, and hints at which of them to try. A wrong hint costs only time."""

    tables: Floats
    weights: Floats  # a neighbour's changes from the table, times these, add up to less than 1
    counts: Ints
    hints: Ints  # the centre that served each equilibrium of the last line
    cursor: Ints  # the centres used and made last
    budget: Floats  # what may be spent on new centres, in plain counts


_USED, _MADE = range(2)


def new_neighbourhoods(code: Code, nodes: int) -> Neighbourhoods:
    """Room for the centres that lines of so many nodes need."""
    table = code.new_table()
    centres = max(min(nodes, _MOST_ENTRIES // table.size), 1)
    return Neighbourhoods(
        tables=np.zeros((centres, *table.shape)),
        weights=np.zeros((centres, *table.shape)),
        counts=np.full(centres, UNDECIDED),
        hints=np.zeros(4 * nodes + 1, np.int64),
        cursor=np.zeros(2, np.int64),
        budget=np.zeros(1),
    )


@inlined
def recall(known: Neighbourhoods, code: Code, table: Floats, turn: int) -> int:
    """The count for a line's equilibrium number `turn`, or UNDECIDED if no centre proves it."""
    turn = min(turn, len(known.hints) - 1)
    centre = known.cursor[_USED]
    if not _distance(known, centre, code, table) < 1.0:
        centre = known.hints[turn]
        if not _distance(known, centre, code, table) < 1.0:
            return UNDECIDED
    known.cursor[_USED] = known.hints[turn] = centre
    known.budget[0] = min(known.budget[0] + 1.0, _MOST_BUDGET)
    return known.counts[centre]


@inner
def count_anew(
    known: Neighbourhoods, matrix: Characteristic, code: Code, table: Floats, turn: int
) -> int:
    """Count the roots of a table, from a new centre if those have been paying."""
    known.budget[0] += _ALLOWANCE
    if known.budget[0] > 0.0:
        centre = _place_centre(known, code, table, known.hints[min(turn, len(known.hints) - 1)])
        size = load(matrix, code, known.tables[centre])
        known.counts[centre] = _count_centre(matrix, code, size, known.weights[centre])
        known.cursor[_USED] = centre
        # With no delay, the plain count is by eigenvalues, and cheaper the larger the model.
        known.budget[0] -= _CENTRE_COST * (1 if longest_delay(matrix) > 0.0 else code.states)
        count = recall(known, code, table, turn)
        if count != UNDECIDED:
            return count
    return label_of(count_roots(matrix, load(matrix, code, table)))


@inner
def _place_centre(known: Neighbourhoods, code: Code, table: Floats, above: int) -> int:
    """Put a centre beyond the table, as seen from the two that just failed to reach it.

    It need not be the table of any equilibrium, and there it serves more of the nodes to come.
    """
    beside, tables = known.cursor[_USED], known.tables
    gaps = _distance(known, beside, code, table), _distance(known, above, code, table)
    a, b = _extrapolation(gaps[0]), _extrapolation(gaps[1])
    centre = known.cursor[_MADE] = (known.cursor[_MADE] + 1) % len(tables)
    for i in range(len(table)):
        for j in range(state_column(code, 1 + code.kernels, 0) if i < code.states else 1):
            value = table[i, j]
            shift = a * (value - tables[beside, i, j]) + b * (value - tables[above, i, j])
            # An infinite parameter stays so, and a map's delay stays a whole number.
            movable = math.isfinite(shift) and (i < code.states or not code.is_map)
            tables[centre, i, j] = value + shift if movable else value
    for k in range(code.kernels):
        row = kernel_row(code, k, MEAN)
        tables[centre, row, FAMILY_COLUMN] = table[row, FAMILY_COLUMN]
    return centre


@inner
def _extrapolation(gap: float) -> float:
    return _AHEAD / gap if gap < _JUST_MISSED else 0.0


@inlined
def _distance(known: Neighbourhoods, centre: int, code: Code, table: Floats) -> float:
    """A table's weighted differences from a centre's, or its drift: below 1 for a neighbour."""
    if known.counts[centre] == UNDECIDED:
        return math.inf
    total, weights, middle = 0.0, known.weights[centre], known.tables[centre]
    for i in range(code.states):
        for j in range(1, state_column(code, 1 + code.kernels, 0)):
            total += weights[i, j] * abs(table[i, j] - middle[i, j])
    drift = 0.0
    for i in range(code.states + code.conditions, switch_row(code, 0)):
        if table[i, 0] != middle[i, 0]:  # a kernel's parameter may be infinite, or zero
            share = abs(table[i, 0] / middle[i, 0] - 1.0)
            total, drift = total + weights[i, 0] * share, max(drift, share)
    return drift / DRIFT if drift > DRIFT * total else total


@inner
def _count_centre(matrix: Characteristic, code: Code, size: float, weights: Floats) -> int:
    """The count of a loaded matrix, or UNDECIDED; and the weights of its neighbourhood."""
    for i in range(len(weights)):
        weights[i, 0] = 0.0
        for channel in range(1 + code.kernels):
            weights[i, state_column(code, channel, 0)] = 0.0
    if uncounted(matrix):
        return UNDECIDED
    shrink_delayed(matrix)
    # A neighbour must be clear of the band of a neutral equation too.
    inflation = 1.0 / level(matrix, BAND_EDGE)
    tail = inverse_bound(matrix, 0.0, inflation) * (inflation if code.neutral else 1.0)
    present = frobenius(matrix.blocks[0])
    s, windings = 0j, 0
    first = phase = evaluate(matrix, s)
    for _ in range(_MOST_STEPS if tail < math.inf else 0):
        last = s.imag == math.pi if matrix.is_map else is_far(matrix, s, present, _STEP / tail)
        step = safe_step(matrix, s, inverse_norm(matrix), _STEP)
        if not (last or step > _CLEAR * axis_tolerance(s, size)):
            break
        stop = s.imag if last else min(s.imag + step, math.pi if matrix.is_map else math.inf)
        _cover_step(matrix, code, (s.imag, stop), tail * (last and not matrix.is_map), weights)
        if last:
            _unbalance(matrix, code, weights)
            return total_count(matrix, s, (first, phase), windings)
        phase, winding = advance(matrix, s, 1j * stop, phase)
        s, windings = 1j * stop, windings + winding
    return UNDECIDED


@inlined
def _cover_step(
    matrix: Characteristic, code: Code, step: tuple[float, float], far: float, weights: Floats
) -> None:
    """Raise the weights to cover a step, or the rest of the axis, where |X| is about `far`/|s|.

    A row of a block has one weight, in its first column. A kernel's parameter has its weight for
    a change by a share of itself.
    """
    low, high = step
    n, gains = code.states, matrix.gains
    for k in range(code.kernels):
        kernel = matrix.kernels[k]
        gains[k] = nearby_gain(kernel, low) if k < matrix.retarded else high
        swing = gains[k] * (far * matrix.norms[k] / low if far else matrix.couplings[k])
        if far and k >= matrix.retarded:
            continue  # there the bound holds whatever the neutral delays
        for place in range(MEAN, MEAN + code.places):
            weight = swing * sensitivity(kernel, place, high)
            _raise(weights, kernel_row(code, k, place), 0, weight)
    for i in range(n):
        column = 0.0
        for j in range(n):
            column += square(matrix.inverse[j, i])
        norm = far / low if far else math.sqrt(column)
        _raise(weights, i, state_column(code, 0, 0), norm)
        for k in range(code.kernels):
            _raise(weights, i, state_column(code, k + 1, 0), norm * gains[k])


@inlined
def _raise(weights: Floats, i: int, j: int, weight: float) -> None:
    if not weight <= weights[i, j]:
        weights[i, j] = weight


@inner
def _unbalance(matrix: Characteristic, code: Code, weights: Floats) -> None:
    """Turn the weights of balanced rows into those of the table's entries, for a sum below 1."""
    n = code.states
    for channel in range(1 + code.kernels):
        for i in range(n):
            weight = weights[i, state_column(code, channel, 0)] / (_NEIGHBOUR * matrix.scale[i])
            for j in range(n):
                weights[i, state_column(code, channel, j)] = weight * matrix.scale[j]
    for i in range(n + code.conditions, switch_row(code, 0)):
        weights[i, 0] /= _NEIGHBOUR
