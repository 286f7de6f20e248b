"""The orbits of a map whose delay is one axis of a plane: a survey for each whole value."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely

from ...kernels.model import moved_model
from ..axis import scale_of
from ..base.ends import End
from ..base.linearised import Linearised
from ..base.workers import Workers, no_progress
from ..curves.corrector import SAME_POINT
from ..cycles.plane.faces import counts_on_grid
from ..cycles.plane.options import CycleOptions
from ..equilibria.line import Line, crossings
from ..equilibria.plane.diagram import Diagram
from ..equilibria.plane.strips import cell_edges, intervals_on
from ..plane.regions import Face
from ..records import UNDECIDED, Bifurcation, Curve, CycleAudit, Plane, Sampled
from .along import sheets_of_map
from .families import Record
from .overlay import Labelled, uncounted_note
from .survey import Survey
from .whole import LONGEST_MAPPED, has_flipped


class Strip:
    """Along the axis that varies smoothly. Places are fractions of it."""

    def __init__(self, base: Diagram, line: Line, options: CycleOptions) -> None:
        chart, self.line = base.chart, line
        self.axis, held = chart.axes[line.free], chart.axes[1 - line.free]
        self.held = {held.parameter: float(round(scale_of(held).value(line.position)))}
        self.intervals = list(intervals_on(base.kind, line))
        middles = [each.at(each.length * np.array([0.2, 0.5, 0.8]))[0] for each in line.branches]
        sheets = sheets_of_map(
            moved_model(chart.model, self.held), [self.axis], chart.points(np.vstack(middles))
        )
        self.survey = Survey(sheets, options.doublings, options.effort, no_progress, LONGEST_MAPPED)
        self.survey.probe(options.points, ())
        self.record = Record(self.survey, ())

    def pieces(self) -> Iterator[tuple[float, float, tuple[int, ...], int, Sampled]]:
        """From where to where the counts, the stable orbits and what was sampled hold."""
        survey, fraction = self.survey, scale_of(self.axis).fraction
        stable = fraction(np.reshape(self.record.stable_stretches(), (-1, 2)))
        for first, last, labels in self.intervals:
            inner = np.sort(stable[(stable > first + SAME_POINT) & (stable < last - SAME_POINT)])
            cuts = [first, *inner[np.diff(inner, prepend=-1) > SAME_POINT], last]
            for start, stop in pairwise(cuts):
                middle, sampled = (start + stop) / 2, Sampled(0)
                for place in (each for each in survey.outcomes if start < each < stop):
                    sampled |= survey.found_at(place)
                count = int(np.sum((stable[:, 0] < middle) & (middle < stable[:, 1])))
                unfollowed = any(start < at < stop for at in (*survey.cascade, *survey.windows))
                unknown = unfollowed or self._is_past_doublings(middle)
                yield start, stop, labels, UNDECIDED if unknown else count, sampled

    def _is_past_doublings(self, place: float) -> bool:
        for walk in {walk for walk, _ in self.survey.last}:
            chart = walk.track.chart
            points = chart.points(crossings(chart, [walk.track], 0, np.array([place]))[1])
            code = walk.line.sheet.iterate.code
            if any(has_flipped(code, each) for each in Linearised(chart.model, points).tables):
                return True
        return False


def with_strips(base: Diagram, plane: Plane, options: CycleOptions, workers: Workers) -> Plane:
    lines = base.map.scan.lines[0 if base.window.discrete[1] else 1]

    def surveyed(line: Line) -> Strip | None:
        with np.errstate(all="ignore"):
            return Strip(base, line, options) if line.branches else None

    strips = workers.map("Following orbits", surveyed, lines)
    faces = _faces(lines, strips)
    area = sum(each.face.polygon.area for each in faces)
    regions = [each.record(base.window, area) for each in faces]
    found = [each for each in strips if each]
    doubts = [
        f"At {name} = {value:g}: {doubt}"
        for strip in found
        for name, value in strip.held.items()
        for doubt in strip.record.doubts(unfollowed=True)
    ]
    return replace(
        plane,
        regions=tuple(sorted(regions, key=lambda e: (e.unstable < 0, e.unstable, -e.area))),
        curves=(*plane.curves, *(mark for strip in found for mark in _marks(plane, strip))),
        stable_cycles=counts_on_grid(base, faces),
        cycle_audit=_audit(plane, lines, strips, options.points),
        notes=(*plane.notes, *uncounted_note(faces, "orbit", options.doublings)),
        doubts=(*plane.doubts, *doubts),
    )


def _faces(lines: list[Line], strips: list[Strip | None]) -> list[Labelled]:
    """Neighbouring pieces with the same counts form one face."""
    edges, alike = cell_edges(np.array([line.position for line in lines])), defaultdict(list)
    order = slice(None, None, -1 if lines[0].free else 1)
    for line, strip, across in zip(lines, strips, pairwise(edges), strict=True):
        pieces = strip.pieces() if strip else [(0.0, 1.0, (), UNDECIDED, Sampled(0))]
        for start, stop, labels, count, sampled in pieces:
            box = shapely.box(*np.transpose([(start, stop), across][order]).ravel())
            middle = np.array([(start + stop) / 2, line.position])[order]
            alike[labels, count].append((box, middle, sampled))
    faces = []
    for (labels, count), boxes in alike.items():
        for polygon in shapely.get_parts(shapely.union_all([box for box, *_ in boxes])):
            own = [each for each in boxes if shapely.contains_xy(polygon, *each[1])]
            sampled = Sampled(int(np.bitwise_or.reduce([int(each[2]) for each in own])))
            faces.append(Labelled(Face(polygon, own[0][1], labels), count, sampled))
    return faces


def _marks(plane: Plane, strip: Strip) -> Iterator[Curve]:
    """Curves of one point each: an orbit has nothing to do with one at the next delay."""
    for event in strip.record.events():
        place = {**strip.held, **event.parameters}
        yield Curve(
            type=Bifurcation(event.type.value),
            parameters={k: np.array([place[k]]) for k in (plane.x.parameter, plane.y.parameter)},
            state={name: values[:1] for name, values in event.cycle.state.items()},
            ends=(End.LAST_POINT, End.LAST_POINT),
            crossing=event.crossing,
            exact=event.exact,
            period=np.array([event.period]),
        )


def _audit(plane: Plane, lines: list[Line], strips: list[Strip | None], count: int) -> CycleAudit:
    """At the evenly spaced probes. Every orbit that a probe finds is followed, or is a doubt."""
    free, places = lines[0].free, Survey.even_places(count)
    axes = [plane.x, plane.y]
    values = [scale_of(axes[free]).value(places), axes[1 - free].values][:: -1 if free else 1]
    sampled = np.array(
        [[strip.survey.found_at(at) if strip else 0 for at in places] for strip in strips], np.int64
    )
    failures = [
        [scale_of(strip.axis).value(at), *strip.held.values()][:: -1 if free else 1]
        for strip in filter(None, strips)
        for at in (*strip.survey.lost, *strip.survey.others)
    ]
    return CycleAudit(
        x=values[0],
        y=values[1],
        sampled=sampled.T if free else sampled,
        simulations=sum(len(x) for s in filter(None, strips) for x in s.survey.outcomes.values()),
        failures=np.reshape(failures, (-1, 2)),
    )
