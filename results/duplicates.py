"""Give one line of a report to events that would print the same, as those of mirror images do."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from ..continuation import Axis, Bifurcation, Event, Point
from ..continuation.axis import scale_of
from .formatting import MOST_LINES

#: Events are duplicates if they agree to this share of the window and of omega.
SAME_PLACE = 1e-8

T = TypeVar("T")
Special = TypeVar("Special", Event, Point)


def once_each(
    found: Sequence[Special],
    axes: Sequence[Axis],
    line: Callable[[Special], str],
    on: str = "equilibria",
) -> list[str]:
    """A line for each event or point, and only one for duplicates."""
    groups = grouped(found, partial(_are_duplicates, axes=axes))
    return [f"  {line(g[0])}" + f", on {len(g)} {on}" * (len(g) > 1) for g in groups]


def grouped(found: Sequence[T], alike: Callable[[T, T], bool]) -> list[list[T]]:
    """Groups of those that are `alike`, which must lie close in the list."""
    groups: list[list[T]] = []
    for each in found:
        if group := next((g for g in groups[-MOST_LINES:] if alike(g[0], each)), None):
            group.append(each)
        else:
            groups.append([each])
    return groups


def _are_duplicates(one: Special, other: Special, axes: Sequence[Axis]) -> bool:
    (kind, frequencies), (other_kind, others) = _signature(one), _signature(other)
    places = (
        [scale_of(axis).fraction(e.parameters[axis.parameter]) for axis in axes]
        for e in (one, other)
    )
    return (
        kind == other_kind
        and one.state != other.state
        and math.dist(*places) < SAME_PLACE
        and math.dist(frequencies, others) <= SAME_PLACE * math.hypot(*others)
    )


def _signature(found: Event | Point) -> tuple[tuple, tuple[float, ...]]:
    """What duplicates have exactly in common, and their frequencies."""
    if isinstance(found, Point):
        return (found.type, len(found.frequencies)), found.frequencies
    # Where a branch turns, the sign of the jump depends on the way that it was followed.
    may_turn = found.type in (Bifurcation.FOLD, Bifurcation.CYCLE_FOLD, Bifurcation.CORNER)
    jump = abs(found.jump) if may_turn else found.jump
    return (found.type, jump, found.criticality, found.exact), (found.omega or 0.0,)
