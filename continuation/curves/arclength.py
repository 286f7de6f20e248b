"""The pseudo-arclength stepper: predict along the tangent, correct at right angles to it.

Beside the rules of `base.steps`, Newton's method must contract at once and the orientation be kept.
Folds and branch points fail that at any length, and are passed in a very short step.
No step crosses a kink: the curve closes in on it, and is taken across by `kinks`.
"""

import math
from typing import NamedTuple

from ...kernels.arrays import Floats
from ...kernels.compiler.jit import entry, inner
from ...kernels.linalg.dense import assign, dot
from ..base.domain import is_inside
from ..base.steps import CUT, FINE, growth, is_smooth
from ..spectrum.neutral import uncounted
from .corrector import Correction, correct
from .hermite import SHORT_STEP, Path, cubic, distance_between, part_of, project, reverse
from .kinks import KINK_REACH, cross_kink, has_crossed, is_at_kink, keep_to_piece, note_sides
from .stops import (
    CLOSED,
    CORNER,
    DOMAIN,
    PILE_UP,
    STALLED,
    TOO_LONG,
    UNDEFINED,
    WINDOW,
    drift,
    limit_ahead,
)
from .systems import Equations, System, is_oriented
from .workspace import AXES, EXTRA, FIRST_AXIS, FREQUENCY, SECOND_AXIS, Workspace, depth

#: The first step is not round, lest it land on a special point. The longest, in the states, keeps
#: chords short enough to draw. Below the third, a corner may be turned. The last is a stall.
_FIRST_STEP, _LONGEST_STEP, _CORNER_STEP, _SHORTEST_STEP = 0.0037, 0.05, 1e-7, 1e-9
#: A branch of equilibria that has not come back to the domain in so many steps is let go.
_STEPS_OUTSIDE = 500
#: The rounding of a coordinate after a few steps.
_ROUNDING = 1e-12
#: A kink or a fold takes a few dozen steps shorter than the second figure. So many in a row are a
#: stall.
_MOST_TINY_STEPS, _TINY_STEP = 200, 10.0 * _CORNER_STEP
#: After a step this long, whatever held up the earlier ones has been left behind.
_CLEAR_STEP = 100.0 * SHORT_STEP
#: Only a step below this may pass a fold or a branch point. It is a `SHORT_STEP` once corrected.
_SINGULAR_STEP = 0.9 * SHORT_STEP
#: Steps that have been halved to this have brought any kink ahead within reach.
_NEAR_KINK = 0.25 * KINK_REACH
#: A curve that runs along the domain's edge is outside it by no more than Newton's tolerance.
_ON_EDGE = 1e-9
#: Outside the window, the stride grows by this share of the distance.
_STRIDE_GROWTH = 0.2
#: A corrected step so many times longer than predicted has landed on another curve.
_OVERSHOOT = 10.0
#: The error of a point, which tilts a very short chord.
_POINT_ERROR = 1e-8
#: Newton's second update is at most this share of the first when the nearest curve is the right
#: one.
_CONTRACTION = 0.25
#: A curve has closed if it passes its start in a direction with at least this cosine, and within
#: this share of a step.
_ALIGNED, _THROUGH_START = 0.9, 1e-3
#: The axes are at rest if their part of the tangent is below the first. More is allowed once
#: rounding makes it grow again, and more still when no further step succeeds.
_AT_REST, _AT_REST_NOISY, _AT_REST_STALLED = 1e-9, 1e-6, 1e-5


class Box(NamedTuple):
    """Bounds on the two axes' coordinates."""

    low: tuple[float, float]
    high: tuple[float, float]


@entry
def trace(work: Workspace, system: System, box: Box, path: Path, normal: Floats) -> tuple[int, int]:
    """Follow a curve from the first point and tangent of `path`, and fill the rest.

    Returns the number of points and the end's code. `normal` is work space.
    """
    points, tangents = path.points, path.tangents
    assign(points[1], points[0])
    orientation = correct(work, system, points[1], tangents[0], tangents[1]).orientation
    work.sides[:] = 0.0
    note_sides(work, tangents[0])
    path.positions[0] = 0.0
    k, h, outside, tiny_steps = 0, _FIRST_STEP, 0, 0
    obstacle = STALLED
    while k + 2 < len(points):
        if work.code.switches > 0 and h < _NEAR_KINK:
            beyond = cross_kink(work, system, path, k, normal)
            if beyond != 0 and _is_within(box, points[k + 2]):
                note_sides(work, tangents[k + 2])
                for j in range(k, k + 2):
                    length = distance_between(points[j], points[j + 1])
                    path.positions[j + 1] = path.positions[j] + length
                k, h, orientation = k + 2, _FIRST_STEP, beyond
                continue
        h = min(h, _longest_step(points[k], tangents[k], work.stride))
        room, wall = _room(box, points[k], tangents[k])
        if room <= _ROUNDING:
            return k + 1, WINDOW
        if h < _SHORTEST_STEP or tiny_steps > _MOST_TINY_STEPS:
            return k + 1, _name_failure(work, system, box, path, k, obstacle)
        h = min(h, room)
        _predict(box, path, k, h, wall if h == room else -1, normal)
        keep_to_piece(work, 1.0 if h > _CORNER_STEP else 0.0)
        result = correct(work, system, points[k + 1], normal, tangents[k + 1])
        keep_to_piece(work, 0.0)
        length = distance_between(points[k], points[k + 1])
        angle = distance_between(tangents[k], tangents[k + 1])
        if not result.defined:
            obstacle = UNDEFINED
        sound = _is_sound(system, box, path, k, h, result, orientation)
        if not sound or (h > _CORNER_STEP and has_crossed(work)):
            h *= CUT
            continue
        if system.equations == Equations.HOPF and uncounted(work.matrix):
            h, obstacle = CUT * h, PILE_UP
            continue
        if _is_in_domain(work, system):
            outside = 0
        elif system.equations == Equations.EQUILIBRIUM:
            outside += 1
        else:
            h, obstacle = CUT * h, DOMAIN
            continue

        if k > 1 and _passes_start(path, k, length):
            assign(points[k + 1], points[0])
            assign(tangents[k + 1], tangents[0])
            path.positions[k + 1] = path.positions[k] + distance_between(points[k], points[0])
            return k + 2, CLOSED
        path.positions[k + 1] = path.positions[k] + length
        k, orientation = k + 1, result.orientation
        note_sides(work, tangents[k])
        # On the way to a limit the axes' drift dies away, until rounding makes it grow again.
        noisy = drift(tangents[k]) > drift(tangents[k - 1])
        limit = limit_ahead(work, path, k, _AT_REST_NOISY if noisy else _AT_REST)
        if limit >= 0 or outside > _STEPS_OUTSIDE:
            return k + 1, limit if limit >= 0 else DOMAIN
        tiny_steps = tiny_steps + 1 if h < _TINY_STEP else 0
        if h > _CLEAR_STEP:
            obstacle = STALLED
        h *= growth(FINE, angle)
    return k + 1, TOO_LONG


@entry
def trace_through(
    work: Workspace, system: System, box: Box, path: Path, normal: Floats
) -> tuple[int, int, int]:
    """Correct the first point of `path` across `normal`, and follow its curve both ways.

    Returns the number of points, 0 if the start is singular, and the end's code of each end.
    """
    if correct(work, system, path.points[0], normal, path.tangents[0]).orientation == 0:
        return 0, STALLED, STALLED
    room = len(path.points) // 2
    ahead, last = trace(work, system, box, part_of(path, 0, room), normal)
    if last == CLOSED:
        return ahead, last, last
    reverse(part_of(path, 0, ahead))
    behind, first = trace(work, system, box, part_of(path, ahead - 1, ahead - 1 + room), normal)
    count = ahead - 1 + behind
    reverse(part_of(path, 0, count))
    for k in range(count - 1, -1, -1):
        path.positions[k] -= path.positions[0]
    return count, first, last


@inner
def _is_in_domain(work: Workspace, system: System) -> bool:
    """A threshold may run along the domain's edge. An oscillation must not turn on to it."""
    if system.equations in (Equations.HOPF.value, Equations.FLIP.value):
        return is_inside(work.code, work.strict, work.table, work.point)
    return depth(work)[0] >= -_ON_EDGE


@inner
def _is_within(box: Box, u: Floats) -> bool:
    return (
        box.low[0] <= u[FIRST_AXIS] <= box.high[0] and box.low[1] <= u[SECOND_AXIS] <= box.high[1]
    )


@inner
def _longest_step(u: Floats, tangent: Floats, stride: float) -> float:
    """Outside the window, the stride grows with the distance."""
    n = len(u) - EXTRA
    longest = _LONGEST_STEP / math.sqrt(dot(tangent[:n], tangent[:n]) + tangent[FREQUENCY] ** 2)
    for j in range(n, n + AXES):
        beyond = max(-u[j], u[j] - 1.0, 0.0)
        longest = min(longest, (stride + _STRIDE_GROWTH * beyond) / abs(tangent[j]))
    return longest


@inner
def _room(box: Box, u: Floats, tangent: Floats) -> tuple[float, int]:
    """How far the tangent runs before it leaves the box, and by which axis."""
    n = len(u) - EXTRA
    room, wall = math.inf, -1
    for axis in range(AXES):
        slope = tangent[n + axis]
        if abs(slope) > _ROUNDING:
            gap = (box.high if slope > 0.0 else box.low)[axis] - u[n + axis]
            distance = gap / slope if abs(gap) > _ROUNDING else 0.0
            if distance < room:
                room, wall = distance, axis
    return room, wall


@inner
def _predict(box: Box, path: Path, k: int, h: float, wall: int, normal: Floats) -> None:
    """Step along the tangent. On a wall, the corrector is held to it."""
    n = len(normal) - EXTRA
    tangent, u = path.tangents[k], path.points[k + 1]
    for j in range(n + EXTRA):
        u[j] = path.points[k, j] + h * tangent[j]
        normal[j] = tangent[j] if wall < 0 else 0.0
    if wall >= 0:
        normal[n + wall] = math.copysign(1.0, tangent[n + wall])
        u[n + wall] = (box.high if tangent[n + wall] > 0.0 else box.low)[wall]


@inner
def _is_sound(
    system: System, box: Box, path: Path, k: int, h: float, result: Correction, orientation: int
) -> bool:
    before, after = path.tangents[k], path.tangents[k + 1]
    length = distance_between(path.points[k], path.points[k + 1])
    if result.orientation == 0 or not 0.0 < length < _OVERSHOOT * h:
        return False
    beyond, turns = _inspect_axes(box, path, k, length)
    if beyond or h <= _CORNER_STEP:
        return not beyond
    if h > _SINGULAR_STEP:
        flipped = result.orientation != orientation and is_oriented(system)
        if flipped or (turns and system.equations == Equations.EQUILIBRIUM):
            return False
    angle = distance_between(before, after)
    mean = math.sqrt(4.0 - angle * angle)
    skew = 0.0
    for j in range(len(before)):
        chord = (path.points[k + 1, j] - path.points[k, j]) / length
        skew += (chord - (before[j] + after[j]) / mean) ** 2
    return (
        is_smooth(FINE, angle, math.sqrt(skew), _POINT_ERROR / length)
        and result.contraction <= _CONTRACTION
    )


@inner
def _inspect_axes(box: Box, path: Path, k: int, length: float) -> tuple[bool, bool]:
    """Whether, anywhere on step k, the curve leaves the box, and whether an axis turns back."""
    n = path.points.shape[1] - EXTRA
    beyond = turns = False
    for axis in range(AXES):
        for eighth in range(1, 9):
            value, slope = cubic(path, k, length, n + axis, eighth / 8.0)
            beyond |= not box.low[axis] - _ROUNDING <= value <= box.high[axis] + _ROUNDING
            turns |= slope * path.tangents[k, n + axis] < 0.0 and abs(slope) > _ROUNDING / length
    return beyond, turns


@inner
def _passes_start(path: Path, k: int, length: float) -> bool:
    fraction, distance = project(path, k, length, path.points[0])
    aligned = dot(path.tangents[k], path.tangents[0]) > _ALIGNED
    return aligned and fraction > 0.0 and distance <= _THROUGH_START * length


@inner
def _name_failure(
    work: Workspace, system: System, box: Box, path: Path, k: int, obstacle: int
) -> int:
    """Systems grow singular towards the ends of their curves: name an end that is very near."""
    u, tangent = path.points[k], path.tangents[k]
    n = len(u) - EXTRA
    for axis in range(AXES):
        near = min(u[n + axis] - box.low[axis], box.high[axis] - u[n + axis]) < 0.5 * SHORT_STEP
        if near and tangent[n + axis] != 0.0:
            return WINDOW
    limit = limit_ahead(work, path, k, _AT_REST_STALLED)
    singular = obstacle == STALLED or system.equations != Equations.EQUILIBRIUM
    if limit < 0 and singular and is_at_kink(work, u, tangent):
        return CORNER
    return limit if limit >= 0 else obstacle
