"""What the plane asks of a kind of solution.

A *place* is a point of the window as two fractions of its axes. A *label* is a solution's count of
unstable roots or multipliers, or one of the negative values of `spectrum.counting`. Branches, seeds
and events are the kind's own types, which the plane only hands back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import shapely

from ...kernels.arrays import Floats, Ints
from ..axis import Axis, scale_of

#: A curve's chords stay within this share of the window from the true curve.
SAGITTA = 1e-6
#: Where a curve has no defining system, it is drawn through the events of so many lines each way.
DENSE_LINES = 160
#: Such events are on different curves if they are further apart, and an end is this near to what
#: it meets.
GAP = 2.0 / DENSE_LINES
#: A place this near to such a curve may lie on either side of its polyline.
ON_INEXACT = GAP / 8


class Window(NamedTuple):
    """The two axes, and which of them take whole values only."""

    axes: Sequence[Axis]
    discrete: Sequence[bool]

    def values(self, places: Floats) -> Floats:
        columns = [scale_of(axis).value(places[..., k]) for k, axis in enumerate(self.axes)]
        return np.stack(columns, -1)

    def name(self, place: Floats) -> str:
        pairs = zip(self.axes, self.values(place), strict=True)
        return ", ".join(f"{axis.parameter} = {value:.6g}" for axis, value in pairs)


class ScanLine(Protocol):
    """The axis `free` varies, and the other is held at `position`. `branches` only grows."""

    free: int
    position: float
    branches: list[Any]


class Boundary(Protocol):
    """A curve as the regions and the audit see it. An `exact` one has been continued."""

    @property
    def type(self) -> StrEnum: ...
    @property
    def exact(self) -> bool: ...
    @property
    def places(self) -> Floats: ...
    @property
    def line(self) -> shapely.LineString: ...

    @property
    def crossing(self) -> int:
        """How many roots or multipliers become unstable across it; 0 if that is not known."""

    def solve_on(self, chord: int, share: float, normal: Floats) -> tuple[Floats, Floats] | None:
        """The exact place and scaled state where a line with this normal cuts a chord, if known.

        That tells the curves of mirror images from curves that merely run close.
        """


L = TypeVar("L", bound=ScanLine)
B = TypeVar("B", bound=Boundary, covariant=True)
#: For the row at a position and its seeds, two rows: each solution's node, and its label.
Labeller = Callable[[float, Any], Ints]
#: Lays rows and columns at these positions, and returns the events that they meet.
Extender = Callable[[Sequence[Iterable[float]]], list[Any]]


class Scannable(Protocol[L]):
    """Solutions that can be followed along a line. `stage` is what progress calls that."""

    window: Window
    stage: str

    def line(self, free: int, position: float) -> L:
        """A scan line with no branch yet."""

    def first_branches(self, free: int) -> list[Any]:
        """Those along an axis through the start."""

    def search(self, rows: Sequence[L], columns: Sequence[L]) -> None:
        """Add to the first lines any branches that are not connected to the start."""

    def crossings(self, branches: list[Any], free: int, positions: Floats) -> list[Any]:
        """The seeds at which branches along an axis pass each of the sorted positions."""

    def add(self, line: L, seeds: Any, generation: int) -> None:
        """Follow the new branches through seeds that are so many crossings from the start."""

    def survey(self, line: L, first: int) -> list[Any]:
        """The events on a line's branches from `first` on. It may add those that cross them."""


class Kind(Scannable[L], Protocol[L, B]):
    """Those that are cheap enough to be labelled at every node of the grid."""

    #: How many scan lines to lay each way. A curve that is wider than their spacing meets one.
    meshes: int

    @property
    def labels_all(self) -> bool:
        """False if only stable solutions are labelled, so that no curve's type can be checked."""

    def curves(self, events: list[Any], extend: Extender) -> Sequence[B]:
        """All curves so far, once these further events are on one."""

    def labeller(self, fractions: Floats) -> Labeller:
        """For rows with nodes at these fractions. It knows no curve, and one thread uses it."""

    def is_noisy(self) -> bool:
        """Whether further lines would only meet more rounding."""
