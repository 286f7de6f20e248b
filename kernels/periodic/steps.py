"""One step of collocation, for the solution and for its derivatives, and the error that it leaves.

The derivatives are those of the discrete step, from the same factors as Newton's method. The error
is estimated from the *defect* D at the step's ends: how far the polynomial's slope is from the
equations'. The defect is orthogonal to low degrees, so the end's error is far below it: about D
times the larger of D itself and of what a linear problem leaves of it.
"""

import math

import numpy as np

from ..arrays import Floats
from ..compiler.jit import inner
from ..compiler.lanes import load, store, total
from ..linalg.blocks import add_multiple, clear, copy_blocks, factor, solve, solve_rows
from .gauss import END, RISES, SLOPES, STAGES, START
from .lap import STEP, Lap, delayed_phase, differentiate_row, evaluate, step_at

#: Newton's method has converged at an update of the first size, whose square is the error left.
#: The derivatives are only as good as the solution before that update, and need the second.
_CONVERGED, _CONVERGED_FOR_COLUMNS, _ITERATIONS = 1e-7, 1e-11, 9
#: A rate's rounding, as a share of its terms.
_ROUNDING = 1e-14
#: A state or a derivative is followed to its own digits down to this share of its largest so far.
_DEEPEST = 1e-100
#: Of a defect, the rate z leaves z^s s!/(2s + 1)! on a step, and at most one part in so many.
_LEFT, _LEAST_DAMPING = math.factorial(STAGES) / math.factorial(2 * STAGES + 1), 200.0
#: The rows of `Lap.extents`: each state's size on this step and its largest so far; the same of
#: the derivatives by each state; the defects of those; and the integral of the Jacobian's diagonal.
LOCAL, LARGEST, COLUMN, LARGEST_COLUMN, _DEFECT, _SUM, _RATE, EXPONENT = range(8)
EXTENTS = 8
#: The rows of the identity, and then one of zeros.
_UNITS = np.eye(STAGES + 1, STAGES)


@inner
def solve_step(lap: Lap, is_affine: bool) -> bool:
    """Find the present step's rates, and leave the tables at all its places. False on failure."""
    k, n, update = lap.counts[STEP], len(lap.sizes), lap.update
    rates, width, local = lap.rates[k], lap.widths[k], lap.extents[LOCAL]
    for i in range(n):
        clear(rates[i])
    previous = math.inf
    for iteration in range(_ITERATIONS):
        at_rest = True
        for j in range(STAGES):
            evaluate(lap, j)
            for i in range(n):
                update[i * STAGES + j] = lap.tables[j, i, 0] - rates[i, j]
                at_rest &= update[i * STAGES + j] == 0.0
        if iteration == 0 or not is_affine:
            _assemble(lap)
            if not factor(lap.matrix, lap.lower, lap.pivots):
                return False
        if not at_rest:
            solve(lap.matrix, lap.lower, lap.pivots, update)
        length = 0.0
        for i in range(n):
            size = change = 0.0
            for j in range(0 if at_rest and iteration == 0 else STAGES):
                rates[i, j] += update[i * STAGES + j]
                size, change = max(size, abs(rates[i, j])), change + abs(update[i * STAGES + j])
            floor = lap.floors[i] + _DEEPEST * lap.extents[LARGEST, i]
            local[i] = abs(lap.states[k, i]) + width * size + floor
            if not change <= _rounding(lap, 0, i):
                length += width * change / (STAGES * local[i])
        if length <= (_CONVERGED_FOR_COLUMNS if len(lap.owners) else _CONVERGED):
            evaluate(lap, START)
            evaluate(lap, END)
            return True
        if iteration > 1 and not length < previous:
            return False
        previous = length
    return False


@inner
def _rounding(lap: Lap, place: int, i: int) -> float:
    """That of rate i, added up over the stages."""
    result, states = 0.0, lap.states[lap.counts[STEP]]
    for m in range(len(states)):
        result += abs(lap.tables[place, i, 1 + m] * states[m])
    return _ROUNDING * result


@inner
def _assemble(lap: Lap) -> None:
    k, n, matrix = lap.counts[STEP], len(lap.sizes), lap.matrix
    width = lap.widths[k]
    for j in range(STAGES):
        for i in range(n):
            row = i * STAGES + j
            for m in range(n):
                slope = -width * lap.tables[j, i, 1 + m]
                unit = load(_UNITS, (j if m == i else STAGES, 0))
                store(matrix, (row, m * STAGES), unit + slope * load(RISES, (j, 0)))
        for copy in range(len(lap.delays)):
            phase = delayed_phase(lap, copy, j)
            if phase > lap.phases[k]:  # within this very step
                step_at(lap, phase)
                m = lap.history.kept[lap.history.rows[copy]]
                for i in range(n):
                    slope = width * lap.tables[j, i, 1 + n + copy]
                    place = (i * STAGES + j, m * STAGES)
                    store(matrix, place, load(matrix, place) - slope * load(lap.rises, (0, 0)))


@inner
def solve_columns(lap: Lap) -> None:
    """The derivatives' rates and their values at the end, after `solve_step`."""
    k, n, kept, rates = lap.counts[STEP], len(lap.sizes), lap.history.kept, lap.column_rates
    for row in range(len(kept)):
        past = lap.past_columns[k, row]
        copy_blocks(past[STAGES], lap.columns[kept[row]])
        for j in range(STAGES):
            clear(past[j])
    for j in range(STAGES):
        for i in range(n):
            differentiate_row(lap, j, i, lap.columns, rates[i * STAGES + j])
    solve_rows(lap.matrix, lap.lower, lap.pivots, rates)
    for row in range(len(kept)):
        for j in range(STAGES):
            copy_blocks(lap.past_columns[k, row, j], rates[kept[row] * STAGES + j])
    columns_on(lap, RISES[END], lap.new_columns)


@inner
def columns_on(lap: Lap, rises: Floats, out: Floats) -> None:
    """The states' derivatives where the present step has these `rises`."""
    n, width = len(lap.sizes), lap.widths[lap.counts[STEP]]
    for i in range(n):
        copy_blocks(out[i], lap.columns[i])
        for j in range(STAGES):
            add_multiple(out[i], lap.column_rates[i * STAGES + j], width * rises[j])


@inner
def fastest_rate(lap: Lap, place: int) -> float:
    """About the Jacobian's largest eigenvalue, in a form that no change of units alters."""
    n, table, result = len(lap.sizes), lap.tables[place], 0.0
    for i in range(n):
        for m in range(n):
            result += abs(table[i, 1 + m] * table[m, 1 + i])
    return math.sqrt(result)


@inner
def error_of_step(lap: Lap) -> float:
    """The larger of the solution's relative error and its derivatives'. NaN if undefined."""
    k, n, defect = lap.counts[STEP], len(lap.sizes), 0.0
    width = lap.widths[k]
    for place in (START, END):
        for i in range(n):
            slope = total(load(SLOPES, (place, 0)) * load(lap.rates, (k, i, 0)))
            gap = slope - lap.tables[place, i, 0]
            if not math.isfinite(gap):
                return math.nan
            if abs(gap) > _rounding(lap, place, i):
                defect = max(defect, width * abs(gap) / lap.extents[LOCAL, i])
    if len(lap.owners):
        defect += width * _defect_of_columns(lap)
    z = width * fastest_rate(lap, STAGES // 2)
    return defect * max(defect, 1.0 / (1.0 / (_LEFT * z**STAGES) + _LEAST_DAMPING + z))


@inner
def _defect_of_columns(lap: Lap) -> float:
    """At the step's end, for a shift of each state together with its whole past."""
    n, extents, gap = len(lap.sizes), lap.extents, lap.spare_columns[0]
    for m in range(n):
        extents[COLUMN, m], extents[_DEFECT, m] = _DEEPEST * extents[LARGEST_COLUMN, m], 0.0
    for i in range(n):
        differentiate_row(lap, END, i, lap.new_columns, gap)
        for j in range(STAGES):
            add_multiple(gap, lap.column_rates[i * STAGES + j], -SLOPES[END, j])
        for m in range(n):
            extents[_SUM, m] = extents[_RATE, m] = 0.0
        for column in range(lap.channels * lap.size):
            m = lap.owners[column]
            extents[_SUM, m] += abs(lap.columns[i, column]) + abs(lap.new_columns[i, column])
            extents[_RATE, m] += gap[column]
        for m in range(n):
            extents[COLUMN, m] += extents[_SUM, m] / lap.sizes[i]
            extents[_DEFECT, m] += abs(extents[_RATE, m]) / lap.sizes[i]
    result = 0.0
    for m in range(n):
        share = extents[_DEFECT, m] / extents[COLUMN, m]
        result = result if share <= result else share
    return result
