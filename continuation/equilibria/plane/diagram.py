"""The map of the equilibria over a window, with all that the user must be told of it."""

from collections.abc import Iterator

import numpy as np
import shapely

from ....kernels import Model
from ....kernels.arrays import Ints
from ...axis import Axis
from ...base.ends import End
from ...base.workers import Workers
from ...plane.audit import nodes_in
from ...plane.kind import ON_INEXACT
from ...plane.mapping import Map
from ...plane.regions import dangles
from ...records import NO_EQUILIBRIUM, UNDECIDED, Bifurcation, Plane
from ...spectrum.counting import MARGINAL
from ..findings import FRINGE, Located
from ..junctions import JUNCTION_NOTE
from ..remarks import (
    COLLISION_NOTE,
    JUMP_NOTE,
    KINK_DOUBT,
    LINE_NOTE,
    MARGINAL_NOTE,
    UNNAMED,
    blurred_note,
    causal_notes,
    has_jump,
    hides_stability,
    jump_doubts,
    limit_doubt,
    neutral_doubts,
    neutral_notes,
    never_inside,
)
from ..start import find_start, is_too_wide
from ..unfollowed import stable_beyond
from ..widening import with_affordable_band
from .codim2 import special_points
from .curves import MOST_CURVES
from .kind import Equilibria
from .strips import strip_curves, strip_faces
from .unknown import beyond_lost_ends

_NOISY = (
    "Rounding makes the counts flicker at thousands of places, so the map was not refined: curves "
    "may be missing, and equilibria missed or counted twice. That happens where equilibria are "
    "nearly a continuum, as beside a multiple branch point. Follow one sheet from a guess, or "
    "keep the window away from such points."
)
#: The ends of a curve that leave a doubt unless it meets another there.
_UNFINISHED = {
    End.STALLED: "stalls at",
    End.TOO_LONG: "stalls at",
    End.CORNER: "could not be followed across a kink at",
    End.OUT_OF_RANGE: "has a state too large or too small to follow beyond",
}


def map_window(
    model: Model, axes: tuple[Axis, Axis], everything: bool, workers: Workers
) -> "Diagram":
    workers.announce("Following the equilibria")
    return with_affordable_band(
        lambda: find_start(model, axes, everything),
        lambda start: Diagram(Equilibria(start, everything), workers),
    )


class Diagram:
    def __init__(self, kind: Equilibria, workers: Workers) -> None:
        self.kind, self.chart, self.window = kind, kind.chart, kind.window
        self.map = found = Map(kind, workers)
        if any(self.window.discrete):
            lines = found.scan.lines[0 if self.window.discrete[1] else 1]
            found.audit_nodes(strip_curves(kind, lines), strip_faces(kind, lines))
        else:
            found.complete()
        if not any(face.labels for face in found.faces) and not found.grid.followed.any():
            raise never_inside()
        self._findings = [each for line in kind.findings.values() for _, each in line]
        self._events = [e for each in self._findings for e in each.events if self._is_inner(e)]
        self._labels = {label for face in found.faces for label in face.labels}
        self.unknown = beyond_lost_ends(self.chart, found.faces, self._events)

    def record(self) -> Plane:
        found, (x, y), discrete = self.map, self.window.axes, self.window.discrete
        found.announce("Locating special points")
        return Plane(
            x=x,
            y=y,
            discrete=(discrete[0], discrete[1]),
            unstable=self._least_counts(),
            stable_equilibria=found.grid.stable.astype(np.int64),
            regions=found.regions(self.unknown),
            curves=tuple(curve.record() for curve in found.curves),
            points=tuple(special_points(self.chart, [each for each in found.curves if each.track])),
            audit=found.audit(),
            notes=(*self.kind.start.notes, *self._notes()),
            doubts=tuple(dict.fromkeys(self._doubts())),
        )

    def _is_inner(self, event: Located) -> bool:
        """Whether an event is clear of the window's edges, where models are often degenerate."""
        clear = abs(self.chart.plane(event.point) - 0.5) < 0.5 - FRINGE
        return bool(np.all(clear | self.chart.discrete))

    def _least_counts(self) -> Ints:
        """The grid's counts, undecided where an equilibrium that was lost might be the stablest."""
        grid, nodes = self.map.grid, self.map.nodes
        counts = np.where(nodes.unknown, UNDECIDED, grid.unstable).astype(np.int64)
        for face in self.unknown.values():
            beside = nodes_in(grid, face.polygon.buffer(ON_INEXACT)) & nodes.excused
            counts[nodes_in(grid, face.polygon) & (counts != 0)] = UNDECIDED
            counts[beside & (counts == NO_EQUILIBRIUM)] = UNDECIDED
        return counts

    def _notes(self) -> Iterator[str]:
        findings, events = self._findings, self._events
        yield from (blurred_note(a) for a in self.chart.axes if is_too_wide(self.chart.model, a))
        if not self.kind.everything:
            yield from stable_beyond(self.kind.start, self.kind.findings)
        if any(MARGINAL in face.labels for face in self.map.faces) and not hides_stability(events):
            yield MARGINAL_NOTE
        yield from neutral_notes(self.chart, self._labels) + causal_notes(self.chart.model, events)
        if has_jump(events):
            yield JUMP_NOTE
        if any(event.collision for event in events):
            yield COLLISION_NOTE
        if any(each.short_of_junction for each in findings):
            yield JUNCTION_NOTE
        if any(line.meets_line_of_equilibria for lines in self.map.scan.lines for line in lines):
            yield LINE_NOTE
        for kind in dict.fromkeys(each.type for each in self.map.curves if not each.exact):
            yield f"The {kind} curve is not continued, but drawn through separately located points."

    def _doubts(self) -> Iterator[str]:
        events, failures, unknown = self._events, self.map.failures, self.unknown.values()
        yield from jump_doubts(self.chart.model, events) + neutral_doubts(self.chart, self._labels)
        given_up = self.map.given_up or self.kind.lacks_lines
        limits = [event for event in events if event.type is Bifurcation.PRECISION_LIMIT]
        for stop in dict.fromkeys(event.stop for event in limits):
            alike = [event for event in limits if event.stop is stop]
            yield limit_doubt(self.chart, min(alike, key=self._off_centre))
        if any(each.on_kink for each in self._findings):
            yield KINK_DOUBT
        if given_up:
            yield _NOISY
        if len(failures):
            cause = ": a curve is missing or misplaced there. A smaller window may resolve it."
            yield (
                f"The audit failed at {len(failures)} places, such as "
                + self.window.name(failures[0])
                + ("." if given_up else cause)
            )
        for face in self.map.faces:
            if UNDECIDED in face.labels:
                yield f"The roots could not be counted around {self.window.name(face.inside)}."
        for curve in self.map.curves:
            places, name = curve.places, self.window.name
            if curve.type is Bifurcation.UNEXPLAINED:
                yield (
                    f"Along a curve through {name(places[len(places) // 2])} the equilibrium "
                    f"changes {UNNAMED}"
                )
            for end, reason in zip((0, -1), curve.ends, strict=True):
                lost = any(shapely.intersects_xy(face.polygon, *places[end]) for face in unknown)
                if reason in _UNFINISHED and not lost and dangles(curve, end, self.map.curves):
                    yield f"A {curve.type} curve {_UNFINISHED[reason]} {name(places[end])}."
        if len(self.map.curves) >= MOST_CURVES and not any(self.chart.discrete):
            yield f"There are more than {MOST_CURVES} curves. Choose a smaller window."
        if any(line.incomplete for lines in self.map.scan.lines for line in lines[1:-1]):
            yield "Some branches of equilibria could not be followed."

    def _off_centre(self, event: Located) -> float:
        return float(np.linalg.norm(self.chart.plane(event.point) - 0.5))
