"""Continue the events that the scan found into curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from ....kernels.arrays import Floats
from ...base.ends import End
from ...curves.chart import Chart
from ...curves.systems import System
from ...curves.track import Track
from ...plane.kind import SAGITTA
from ...records import Bifurcation, Curve
from ..branch import criticality
from ..findings import FRINGE, Located
from ..widening import require_affordable
from .corners import Piece, corner_pieces

#: More curves than this could not be told apart in a figure.
MOST_CURVES = 1000
#: A coefficient that vanishes on this share of a curve does so on all of it. The rest is rounding,
#: which grows towards an end where the pair turns real.
_DEGENERATE = 0.9
PAIRS = (Bifurcation.HOPF, Bifurcation.NEIMARK_SACKER)
#: A step whose tangents agree may still bend by this much between them, at an inflection.
_LEAST_BEND = 1e-3
#: An event this near to the window's edge is on it.
_ON_EDGE = 1e-9
#: An event this near to a polyline is on its curve.
_ON_CURVE = 10 * SAGITTA


@dataclass(frozen=True, eq=False)
class Polyline:
    """A curve as a polyline of solutions. If continued, `positions` place them on `track`.

    A corner curve is only a `piece` of its track.
    """

    chart: Chart
    type: Bifurcation
    system: System | None
    points: Floats
    track: Track | None = None
    positions: Floats | None = None
    piece: Piece | None = None

    @classmethod
    def along(cls, kind: Bifurcation, track: Track, piece: Piece | None = None) -> "Polyline":
        _, tangents, positions = track.path
        bends = np.linalg.norm(np.diff(track.chart.plane(tangents), axis=0), axis=1) + _LEAST_BEND
        dense = track.subdivided(np.sqrt(bends * np.diff(positions) / (8 * SAGITTA)))
        if piece:
            after, before = dense > piece.start, dense < piece.stop
            wraps = piece.stop < piece.start
            inner = np.r_[dense[after], dense[before][1:]] if wraps else dense[after & before]
            dense = np.r_[piece.start, inner, piece.stop]
        points = track.at(dense)[0]
        points[dense == 0], points[dense == track.length] = track.path.points[[0, -1]]
        np.clip(track.chart.plane(points), 0, 1, out=track.chart.plane(points))
        return cls(track.chart, kind, track.system, points, track, dense, piece)

    @property
    def exact(self) -> bool:
        return self.system is not None

    @property
    def places(self) -> Floats:
        return self.chart.plane(self.points)

    @cached_property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.places)

    def solve_on(self, chord: int, share: float, normal: Floats) -> tuple[Floats, Floats] | None:
        if not self.track:
            return None
        chart, (start, stop) = self.chart, self.points[chord : chord + 2]
        across = np.zeros(chart.size)
        chart.plane(across)[:] = normal
        (u,), _, (done,) = chart.correct(self.track.system, start + share * (stop - start), across)
        return (chart.plane(u), u[: chart.n]) if done else None

    @cached_property
    def lyapunov(self) -> Floats | None:
        values = criticality(self.chart, self.system, self.points) if self.system else None
        if values is not None and np.mean(values == 0) > _DEGENERATE:
            values[np.isfinite(values)] = 0.0
        return values

    @property
    def crossing(self) -> int:
        """How many roots cross the axis here; 0 if none does, or if that is not known."""
        if self.piece:
            return self.piece.crossing
        single = (Bifurcation.FOLD, Bifurcation.FLIP, Bifurcation.BRANCH_POINT)
        roots = 2 if self.type in PAIRS else int(self.type in single)
        return roots * self.system.multiplicity if self.system else 0

    @property
    def ends(self) -> tuple[End, End]:
        if self.piece:
            return self.piece.ends
        if self.track:
            return self.track.stops
        closed = len(self.points) > 2 and np.array_equal(self.points[0], self.points[-1])
        return (End.CLOSED, End.CLOSED) if closed else (End.LAST_POINT, End.LAST_POINT)

    def record(self) -> Curve:
        parameters, state = self.chart.named(self.points)
        return Curve(
            type=self.type,
            parameters=parameters,
            state=state,
            ends=self.ends,
            crossing=self.crossing,
            omega=self.chart.omega(self.points) if self.type in PAIRS else None,
            lyapunov=self.lyapunov,
            exact=self.exact,
        )


class Continued:
    """The curves so far, and the `loose` events that no curve could be continued from."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.curves: list[Polyline] = []
        self.loose: list[Located] = []
        self._followed: list[tuple[Located, Track]] = []

    def explain(self, events: list[Located]) -> None:
        """Continue each of these events that is on no known curve."""
        inward = [0.5 - abs(self.chart.plane(event.point) - 0.5).max() for event in events]
        waiting = []
        for event, depth in zip(events, inward, strict=True):
            if event.system is None:
                self.loose += [event] if depth > FRINGE else []
            elif (
                depth > _ON_EDGE or event.type in PAIRS
            ):  # a threshold along the edge bounds nothing
                waiting.append(event)
        for seed, known in self._followed:
            waiting = _not_on(seed, known, waiting)
        while waiting and len(self.curves) < MOST_CURVES:
            require_affordable(self.chart, sum(End.PILE_UP in each.ends for each in self.curves))
            event, *waiting = waiting
            assert event.system is not None
            across = self.chart.unit(1 - event.free)
            chart = self.chart.holding(event.kink.before) if event.kink else self.chart
            track = Track.through(chart, event.system, event.point, across)
            if track is None or (track.length < FRINGE and End.WINDOW not in track.stops):
                self.loose.append(event)
            else:
                pieces = corner_pieces(track, event.kink) if event.kink else [None]
                self.curves += [Polyline.along(event.type, track, each) for each in pieces]
                self._followed.append((event, track))
                waiting = _not_on(event, track, waiting)

        # Newton's method may fail just where a line meets a special point of a known curve. But an
        # escape is another equilibrium's, except along the line of equilibria at a branch point.
        escapes = [event for event in self.loose if event.type is Bifurcation.ESCAPE]
        others = [event for event in self.loose if event.type is not Bifurcation.ESCAPE]
        junctions = [each for each in self.curves if each.type is Bifurcation.BRANCH_POINT]
        self.loose = self._away_from(junctions, escapes) + self._away_from(self.curves, others)

    def _away_from(self, curves: list[Polyline], events: list[Located]) -> list[Located]:
        if not (events and curves):
            return events
        places = shapely.points([self.chart.plane(event.point) for event in events])
        known = shapely.multilinestrings([curve.line for curve in curves])
        on_curves = shapely.dwithin(known, places, _ON_CURVE)
        return [event for event, on in zip(events, on_curves, strict=True) if not on]


def _not_on(seed: Located, track: Track, events: list[Located]) -> list[Located]:
    """The events that are not on the curve that was continued from `seed`."""
    alike = [
        event
        for event in events
        if event.type is seed.type and (not event.kink or event.kink.is_like(seed.kink))
    ]
    if not alike:
        return events
    on = track.contains(np.array([event.point for event in alike]))
    explained = {event for event, found in zip(alike, on, strict=True) if found}
    return [event for event in events if event not in explained]
