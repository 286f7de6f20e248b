"""Walk along a branch of equilibria and bracket every place where its stability can change.

A sample holds the count of unstable roots and, from the velocities of the roots near the axis and
of the domain's margins and the switching functions, how soon one of them could cross in either
direction. An interval is split while its ends' counts differ or something could cross inside it.
So two crossings that cancel, or happen together, are still found, and no test function has to
change sign.
"""

import math
from typing import NamedTuple

from ...kernels.arrays import Complexes, Floats
from ...kernels.codegen import switch_row
from ...kernels.compiler.jit import entry, inner
from ..base.domain import is_inside, margin
from ..curves.corrector import move_to
from ..curves.hermite import Path
from ..curves.kinks import side_of
from ..curves.systems import System
from ..curves.workspace import TANGENT, Workspace, depth, differentiate, linearise
from ..spectrum.characteristic import load
from ..spectrum.counting import OUTSIDE, UNDECIDED, axis_tolerance, count_roots, label_of
from ..spectrum.neutral import (
    BAND_EDGE,
    ESSENTIAL_EDGE,
    essential_radius,
    level,
    radius_rate,
    watch_work,
)
from ..spectrum.roots import motion_of, near_roots

#: The width of a bracket, in arclength. Where rounding flips the count to and fro, brackets
#: widen up to the second figure so that they stay few.
_BRACKET, _WIDEST_BRACKET = 1e-8, 1e-4
#: Intervals are split off centre, so that samples do not fall on round parameter values.
_SPLIT = 0.4871
#: A bound on the work on one branch, of about a second.
_MOST_SAMPLES = 300_000
#: After so many brackets in a row that only flip the count back, each further one is so much wider.
_CROWD, _WIDENING = 30, 1.5
#: After this arclength without a bracket, the crowd is forgotten.
_QUIET = 10.0 * _WIDEST_BRACKET
#: A crossing that is foreseen within so many widths may be inside an interval, unless both ends put
#: it at one place beyond, to this share of the width.
_FORESIGHT, _AGREED = 1.5, 0.05
#: A sample is aimed past a foreseen crossing by this factor and this share of a bracket, if that
#: leaves less than the last share of the interval.
_PAST, _PAST_BRACKETS, _WORTH_AIMING = 1.013, 0.3, 0.7
#: A root that circles can reach the axis if it is within so many radii of it.
_SWINGS = 3.0


class Sample(NamedTuple):
    position: float
    label: float
    ahead: float
    behind: float


class Notes(NamedTuple):
    """What a survey writes to."""

    changes: Floats  # a row (start, stop, label at start, label at stop) for each bracket
    pending: Floats  # a stack of samples to the right


@entry
def survey(work: Workspace, system: System, path: Path, notes: Notes) -> tuple[int, int, float]:
    """Sample a path at its nodes, and between them wherever that is called for.

    Returns the first label, the number of brackets, and the position reached.
    """
    left = Sample(path.positions[0], 0.0, 0.0, 0.0)
    first = found = waiting = node = crowd = 0
    bracket, last = _BRACKET, -math.inf
    for _ in range(_MOST_SAMPLES):
        if waiting > 0:
            top = notes.pending[waiting - 1]
            right = Sample(top[0], top[1], top[2], top[3])
            width = right.position - left.position
            suspect = _is_suspect(left, right)
            if not suspect or width <= bracket:
                if suspect and found == len(notes.changes):
                    break
                if suspect:
                    _store(
                        notes.changes[found], left.position, right.position, left.label, right.label
                    )
                    crowd += right.label in (left.label, notes.changes[max(found - 1, 0), 2])
                    found, last = found + 1, right.position
                elif right.position - last > _QUIET:
                    crowd = 0
                bracket = min(_BRACKET * _WIDENING ** max(crowd - _CROWD, 0), _WIDEST_BRACKET)
                left, waiting = right, waiting - 1
                continue
            position = _split(left, right, bracket, waiting < len(notes.pending) // 2)
            move_to(work, system, path, position)
            differentiate(work, work.probe[TANGENT])
        elif node < len(path.positions):
            linearise(work, path.points[node])
            differentiate(work, path.tangents[node])
            position, node = path.positions[node], node + 1
        else:
            break
        watch_work(work.matrix, node == 1)
        sample = _sample(work, position)
        if node == 1:
            left, first = sample, int(sample.label)
        else:
            _store(
                notes.pending[waiting], sample.position, sample.label, sample.ahead, sample.behind
            )
            waiting += 1
    return first, found, left.position


@entry
def moving_roots(work: Workspace, u: Floats, tangent: Floats, rows: Complexes) -> tuple[int, int]:
    """Fill a row (root, velocity, multiplicity, tolerance) for each root near the axis.

    Returns their number, and the condition of the domain that is nearest to failing.
    """
    linearise(work, u)
    differentiate(work, tangent)
    size = load(work.matrix, work.code, work.table)
    found = near_roots(work.matrix, count_roots(work.matrix, size).seeds, size)
    for k in range(found):
        root = work.matrix.roots[k]
        motion = motion_of(work.matrix, work.code, work.change, root, size)
        rows[k, 0], rows[k, 1] = root, motion.velocity
        rows[k, 2], rows[k, 3] = motion.multiplicity, axis_tolerance(root, size)
    return found, depth(work)[1]


@inner
def _is_suspect(left: Sample, right: Sample) -> bool:
    width = right.position - left.position
    from_left = _may_cross(width, left.ahead, right.ahead)
    return left.label != right.label or from_left or _may_cross(width, right.behind, left.behind)


@inner
def _may_cross(width: float, from_near: float, from_far: float) -> bool:
    """Whether a crossing foreseen from one end may be inside. Not if both ends put it beyond."""
    agreed = from_near > width and abs(from_near - width - from_far) < _AGREED * width
    return from_near < _FORESIGHT * width and not agreed


@inner
def _split(left: Sample, right: Sample, bracket: float, aim: bool) -> float:
    """Where to sample next: just past a crossing that is foreseen, or else near the middle."""
    width = right.position - left.position
    reach = _PAST * min(left.ahead, right.behind) + _PAST_BRACKETS * bracket
    if aim and left.label != right.label and reach < _WORTH_AIMING * width:
        return left.position + reach if left.ahead < right.behind else right.position - reach
    return left.position + _SPLIT * width


@inner
def _store(row: Floats, a: float, b: float, c: float, d: float) -> None:
    row[0], row[1], row[2], row[3] = a, b, c, d


@inner
def _sample(work: Workspace, position: float) -> Sample:
    code, matrix = work.code, work.matrix
    reach = (math.inf, math.inf)
    for k in range(code.conditions):
        value = margin(code, work.table, work.point, k)
        reach = _sooner(reach, value, work.change[code.states + k, 0])
    if not is_inside(code, work.strict, work.table, work.point):
        return Sample(position, float(OUTSIDE), reach[0], reach[1])
    for k in range(code.switches):
        if side_of(work, k) != 0.0:
            row = switch_row(code, k)
            reach = _sooner(reach, work.table[row, 0], work.change[row, 0])

    size = load(matrix, code, work.table)
    if code.neutral and not math.isnan(size):
        radius = essential_radius(matrix, 0.0)
        rate = radius_rate(matrix, code, work.change)
        for edge in (BAND_EDGE, ESSENTIAL_EDGE):
            reach = _sooner(reach, radius - level(matrix, edge), rate)
    count = count_roots(matrix, size)
    for k in range(near_roots(matrix, count.seeds, size) if count.unstable != UNDECIDED else 0):
        root = matrix.roots[k]
        motion = motion_of(matrix, code, work.change, root, size)
        if motion.multiplicity > 0 and abs(root.real) > axis_tolerance(root, size):
            reach = _sooner(reach, root.real, motion.velocity.real)
            # A root that a turning kernel swings in circles must be sampled once a radian.
            # Those of a neutral equation rush along their vertical line, which is no swing.
            speed = abs(motion.velocity.real) if code.neutral else abs(motion.velocity)
            if abs(root.real) * motion.turning < _SWINGS * speed:
                radian = _FORESIGHT / motion.turning
                reach = (min(reach[0], radian), min(reach[1], radian))
    return Sample(position, float(label_of(count)), reach[0], reach[1])


@inner
def _sooner(reach: tuple[float, float], value: float, rate: float) -> tuple[float, float]:
    """Shorten the reach ahead or behind to where a value, going straight on, would be zero."""
    time = -value / rate
    if 0.0 < time < reach[0]:
        return time, reach[1]
    if 0.0 < -time < reach[1]:
        return reach[0], -time
    return reach
