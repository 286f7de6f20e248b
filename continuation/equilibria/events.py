"""Name what happens in each bracket of a survey, and locate it by Newton's method."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats
from ..curves.stepper import Stop
from ..curves.systems import Equations, System
from ..curves.track import Track
from ..records import Bifurcation
from ..spectrum.counting import MARGINAL, OUTSIDE, UNDECIDED
from .survey import Notes, moving_roots, survey

#: Brackets are one event if they are this near; or, with a zero root in both, whose sign rounding
#: can flip, this near; or, with only marginal or undecided samples between them, this near.
_TOGETHER, _TOGETHER_AT_ZERO, _TOGETHER_ON_AXIS = 1e-6, 1e-4, 1e-3
_MOST_BRACKETS = 8192
_DEAD_ENDS = {
    Stop.ESCAPE: Bifurcation.ESCAPE,
    Stop.UNDEFINED: Bifurcation.UNDEFINED,
    Stop.STALLED: Bifurcation.UNEXPLAINED,
    Stop.TOO_LONG: Bifurcation.UNEXPLAINED,
}


@dataclass(frozen=True, eq=False)
class Located:
    """An event in a chart's coordinates. `system` is the one it solves, None if it is bracketed."""

    type: Bifurcation
    system: System | None
    point: Floats
    tangent: Floats  # of the branch that it was found on
    free: int  # the axis along which that branch runs
    position: float
    jump: int = 0


class Stretch(NamedTuple):
    """The positions between which a track has one label."""

    start: float
    stop: float
    label: int


class Findings(NamedTuple):
    events: list[Located]
    stretches: list[Stretch]


class _Root(NamedTuple):
    value: complex
    velocity: complex
    multiplicity: int

    @property
    def direction(self) -> int:
        return self.multiplicity * (1 if self.velocity.real > 0 else -1)


class _Bracket:
    """A short piece of a track, and the roots that are on the axis within it."""

    def __init__(self, track: Track, start: float, stop: float, before: int, after: int) -> None:
        self.start, self.stop, self.before, self.after = start, stop, before, after
        self.middle = (start + stop) / 2
        (self.point,), (self.tangent,) = track.at(np.array([self.middle]))
        scratch = track.chart.scratch
        rows = np.empty((len(scratch.work.matrix.roots), 4), complex)
        found, self.condition = moving_roots(
            scratch.work, scratch.lapack, self.point, self.tangent, rows
        )

        self.zero: _Root | None = None
        self.flip: _Root | None = None
        self.pairs: list[_Root] = []
        width = stop - start + _TOGETHER
        for value, velocity, multiplicity, tolerance in rows[:found].tolist():
            root = _Root(value, velocity, max(int(multiplicity.real), 1))
            reach = tolerance.real + (width * abs(velocity) if velocity == velocity else 0)
            if abs(value) <= reach:
                self.zero = root
            elif track.chart.model.is_map and abs(value - 1j * math.pi) <= reach:
                self.flip = root
            elif self._crosses(root, tolerance.real + width * abs(velocity.real)):
                self.pairs.append(root)

    def _crosses(self, root: _Root, reach: float) -> bool:
        """Whether a new pair crosses here. A centre's pair only slides along the axis."""
        sliding = abs(root.velocity.real) <= 1e-6 * abs(root.velocity)
        known = any(abs(root.value - other.value) < 1e-7 * abs(root.value) for other in self.pairs)
        centre = sliding and MARGINAL in (self.before, self.after)
        return abs(root.value.real) <= reach and root.value.imag > 0 and not known and not centre


def examine(track: Track, free: int) -> Findings:
    """The events on a branch along the axis `free`, and its label between them."""
    marks, scratch = _marks(track, free), track.chart.scratch
    notes = Notes(
        np.empty((_MOST_BRACKETS, 4)), np.empty((128, 4)), np.empty((3, track.chart.size))
    )
    label, found, reached = survey(
        scratch.work, scratch.lapack, track.system, track.path, marks, notes
    )
    rows = notes.changes[:found].tolist()
    if reached < marks[-1]:
        rows.append([reached, reached, rows[-1][3] if rows else label, UNDECIDED])

    events, stretches, start = [], [], 0.0
    for bracket in _merged(track, rows):
        inside = _explain(track, free, bracket)
        if inside or bracket.after != label:
            stretches.append(Stretch(start, bracket.middle, label))
            start, label = bracket.middle, bracket.after
        events += inside
    stretches.append(Stretch(start, track.length, label))

    for end, stop in zip((0, -1), track.stops, strict=True):
        points, tangents, positions = track.path
        if stop in _DEAD_ENDS and stretches[end].label != OUTSIDE:
            events.append(
                Located(_DEAD_ENDS[stop], None, points[end], tangents[end], free, positions[end])
            )
    return Findings(events, [each for each in stretches if _is_real(each, track)])


def _is_real(stretch: Stretch, track: Track) -> bool:
    """False for the marginal stub that an event exactly at a track's end leaves."""
    stub = stretch.stop - stretch.start < min(_TOGETHER_ON_AXIS, track.length)
    return not (stub and stretch.label in (MARGINAL, UNDECIDED))


def _marks(track: Track, free: int) -> Floats:
    """The track's nodes, less those on the last of its way to infinity."""
    values = track.path.points[:, track.chart.n + free]
    far = np.ones(len(values), bool)
    for order, stop in zip((1, -1), track.stops, strict=True):
        if stop is Stop.ESCAPE:
            far[::order] &= np.logical_or.accumulate(
                abs(values - values[::order][0])[::order] > 1e-6
            )
    return track.path.positions[far] if far.sum() > 1 else track.path.positions


def _merged(track: Track, rows: list[list[float]]) -> list[_Bracket]:
    joined: list[list[float]] = []
    for start, stop, before, after in rows:
        allowed = _TOGETHER_ON_AXIS if before in (MARGINAL, UNDECIDED) else _TOGETHER
        if joined and start - joined[-1][1] < allowed:
            joined[-1][1::2] = stop, after
        else:
            joined.append([start, stop, before, after])
    brackets: list[_Bracket] = []
    for start, stop, before, after in joined:
        bracket = _Bracket(track, start, stop, int(before), int(after))
        last = brackets[-1] if brackets else None
        if last and last.zero and bracket.zero and start - last.stop < _TOGETHER_AT_ZERO:
            bracket = _Bracket(track, brackets.pop().start, stop, last.before, int(after))
        brackets.append(bracket)
    return brackets


def _explain(track: Track, free: int, bracket: _Bracket) -> list[Located]:
    """The events in a bracket. Their jumps must add up to the change in the count."""
    before, after, j = bracket.before, bracket.after, track.chart.n + free
    if before == after == OUTSIDE:
        return []
    sides = np.clip([bracket.start - 2e-5, bracket.stop + 2e-5], 0, track.length)
    slopes = track.at(sides)[1][:, j]
    turns, growing = slopes[0] * slopes[1] < 0, 1 if slopes[0] > 0 else -1
    change = after - before if min(before, after) >= 0 else None

    def located(kind: Bifurcation, system: System, jump: int, omega: float = 0.0) -> Located:
        guess = bracket.point.copy()
        guess[-1] = track.chart.frequency_coordinate(omega) if omega else 0.0
        (point,), _, (done,) = track.chart.correct(system, guess, track.chart.unit(1 - free))
        exact = done and np.linalg.norm(point - guess) < _TOGETHER_ON_AXIS
        event = Located(kind, system, point, bracket.tangent, free, bracket.middle, jump)
        return event if exact else replace(event, system=None, point=guess)

    if OUTSIDE in (before, after) and not (bracket.zero or turns):
        return [
            located(
                Bifurcation.DOMAIN_BOUNDARY, System(Equations.BOUNDARY.value, bracket.condition), 0
            )
        ]

    pair = Bifurcation.NEIMARK_SACKER if track.chart.model.is_map else Bifurcation.HOPF
    crossing = [(pair, Equations.HOPF, root, 2) for root in bracket.pairs]
    crossing += [(Bifurcation.FLIP, Equations.FLIP, bracket.flip, 1)] if bracket.flip else []
    if change == 0 and len(crossing) == 1 and not bracket.zero:
        crossing = []  # it touches the axis and turns back
    events = []
    for kind, equations, root, roots in crossing:
        system = System(equations.value, -1, root.multiplicity)
        omega = root.value.imag if roots == 2 else 0.0
        events.append(located(kind, system, roots * root.direction * growing, omega))

    rest = None if change is None else change - growing * sum(event.jump for event in events)
    if turns or (bracket.zero and before != after and rest != 0):
        jump = rest if rest is not None else bracket.zero.direction if bracket.zero else 0
        fold = System(Equations.FOLD.value)
        event = located(
            Bifurcation.BRANCH_POINT, System(Equations.BRANCH_POINT.value), jump * growing
        )
        if turns and (rest in (1, -1) or event.system is None):
            event = located(Bifurcation.FOLD, fold, jump)
        events.append(replace(event, jump=0) if turns and event.type != Bifurcation.FOLD else event)
    elif rest or (before != after and not events and not _at_end(track, bracket)):
        unexplained = (bracket.point, bracket.tangent, free, bracket.middle, growing * (rest or 0))
        events.append(Located(Bifurcation.UNEXPLAINED, None, *unexplained))
    return events


def _at_end(track: Track, bracket: _Bracket) -> bool:
    return min(bracket.stop, track.length - bracket.start) < _TOGETHER_ON_AXIS
