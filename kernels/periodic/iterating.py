"""Apply a map several times, and fill the table of that iterate by the chain rule.

The iterate has each margin's least value, and the switching functions of every step, so that the
engine meets a border collision as it meets any corner.
"""

import math
from dataclasses import dataclass

from ..arrays import Floats, Ints
from ..codegen import Code, switch_row
from ..compiler.jit import call, entry, inner
from ..compiler.shared import Shared
from .shorter import WILDEST, is_repeat


@dataclass(frozen=True, eq=False)
class Iteration(Shared):
    """`step` is the map, which has no delay, and `code` has the sizes of its iterate's table."""

    step: Code
    code: Code
    shifts: Ints  # the periods at which an orbit must not repeat
    knees: Floats
    orbit: Floats  # a point of the map for each step, and the one reached
    direction: Floats
    # For the table and for its derivative:
    local: Floats  # of one step
    reached: Floats  # of the steps so far
    following: Floats


def fill_table(
    work: Iteration, differentiating: int, point: Floats, direction: Floats, table: Floats
) -> None:
    """The arrays are bare addresses; see `compiler.closures`."""
    step, orbit, reached, n = work.step, work.orbit, work.reached, work.step.states
    width = reached.shape[2]
    for j in range(width - 1):
        work.direction[j] = direction[j]
        for k in range(len(orbit)):
            orbit[k, j] = point[j]
    for i in range(n):
        for j in range(width):
            reached[0, i, j], reached[1, i, j] = j == 1 + i, 0.0
    for k in range(len(orbit) - 1):
        for switch in range(step.switches):
            held = table[(switch_row(work.code, k * step.switches + switch) + 1) * width]
            work.local[0, switch_row(step, switch) + 1, 0] = held
            work.local[1, switch_row(step, switch) + 1, 0] = held
        call(step.linearise, (orbit[k], work.local[0]))
        if differentiating:
            call(step.differentiate, (orbit[k], work.direction, work.local[1]))
        _take_step(work, k, differentiating)
    undefined = _is_beyond_end(work)
    for i in range(reached.shape[1]):
        if i < n + step.conditions or (i - n - step.conditions) % 2 == 0:
            for j in range(width):
                table[i * width + j] = (
                    math.nan if undefined and i < n else reached[differentiating, i, j]
                )


@inner
def _take_step(work: Iteration, k: int, differentiating: int) -> None:
    step, n, local, reached = work.step, work.step.states, work.local, work.reached
    for row in range(n, n + step.conditions):
        if k == 0 or not local[0, row, 0] >= reached[0, row, 0]:
            _chain(work, row, reached, row, differentiating)
    for switch in range(step.switches):
        own = switch_row(work.code, k * step.switches + switch)
        _chain(work, switch_row(step, switch), reached, own, differentiating)
    for i in range(n):
        _chain(work, i, work.following, i, differentiating)
    for i in range(n):
        work.orbit[k + 1, i], work.direction[i] = local[0, i, 0], local[1, i, 0]
        for order in range(1 + differentiating):
            for j in range(reached.shape[2]):
                reached[order, i, j] = work.following[order, i, j]


@inner
def _chain(work: Iteration, row: int, out: Floats, target: int, differentiating: int) -> None:
    """A row of one step's tables, in terms of the first point."""
    n, local, reached = work.step.states, work.local, work.reached
    for j in range(reached.shape[2]):
        direct = j == 0 or j > n
        value, change = local[0, row, j] if direct else 0.0, local[1, row, j] if direct else 0.0
        for m in range(n if j else 0):
            value += local[0, row, 1 + m] * reached[0, m, j]
            if differentiating:
                change += local[1, row, 1 + m] * reached[0, m, j]
                change += local[0, row, 1 + m] * reached[1, m, j]
        out[0, target, j], out[1, target, j] = value, change


@inner
def _is_beyond_end(work: Iteration) -> bool:
    trace = 0.0
    for i in range(work.step.states):
        trace += work.reached[0, i, 1 + i]
    for shift in work.shifts:
        repeats = True
        for k in range(len(work.orbit) - shift):
            for i in range(len(work.knees)):
                repeats &= is_repeat(work.orbit[k, i], work.orbit[k + shift, i], work.knees[i])
        if repeats:
            return True
    return len(work.shifts) > 0 and abs(trace) > WILDEST


@entry
def iterate(code: Code, point: Floats, table: Floats, out: Floats) -> int:
    """Move a point on by a map with no delay, and leave its states and margins in rows of `out`.

    Returns how many steps had a finite result.
    """
    for k in range(len(out)):
        call(code.linearise, (point, table))
        for i in range(out.shape[1]):
            out[k, i] = table[i, 0]
            if not math.isfinite(table[i, 0]):
                return k
        for i in range(code.states):
            point[i] = table[i, 0]
    return len(out)
