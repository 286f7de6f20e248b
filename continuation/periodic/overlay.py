"""Lay the layers of all periods over each other, as one record of a plane."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from ...kernels.arrays import Floats
from ..axis import scale_of
from ..base.ends import End
from ..base.workers import Workers
from ..cycles.plane.faces import BESIDE_CURVE, counts_on_grid
from ..cycles.plane.options import CycleOptions
from ..equilibria.plane.curves import Polyline
from ..equilibria.plane.diagram import Diagram
from ..plane.kind import Window
from ..plane.regions import Face, cut
from ..records import UNDECIDED, Bifurcation, Curve, CycleAudit, Plane, Point, Region, Sampled
from .along import sheets_of_map
from .resolution import samples_of
from .responses import accuracy_remarks, curve_record, inner_points, lost_doubts, special
from .sheets import Sheets, sample_at
from .start import ResponseStart
from .tongues import Tip, tip_ahead, tips_on
from .whole import LONGEST_MAPPED, Layer, Node, Whole
from .wording import LINEAR_NOTE, noun_for, reworded

#: A fold wavers within this share of the window from an end at which its orbit shrinks.
_BESIDE_END = 1e-4
#: The sizes of the states are taken from so many of the scan's lines.
_SIZED_LINES = 5
#: The tips of tongues of up to so many periods are strong resonances, and have their own names.
_STRONG = 4
_UNFINISHED = (End.STALLED, End.UNDEFINED, End.RESONANCE, End.TOO_LONG, End.MERGED)


def with_orbits(base: Diagram, plane: Plane, options: CycleOptions, workers: Workers) -> Plane:
    """`plane` is the record of `base`."""
    start, chart = base.kind.start, base.chart
    rows = base.map.scan.lines[0][:: len(base.map.scan.lines[0]) // _SIZED_LINES]
    middles = [t.at(t.length * np.array([0.2, 0.5, 0.8]))[0] for row in rows for t in row.branches]
    points = chart.points(np.vstack([start.anchors, *middles]))
    if isinstance(start, ResponseStart):
        sheets = Sheets(start.iterate.system, chart.axes, samples_of(start.iterate, points))
    else:
        sheets = sheets_of_map(chart.model, chart.axes, points)
    if sheets.is_linear:
        regions = tuple(replace(each, stable_cycles=0) for each in plane.regions)
        none = CycleAudit(
            x=np.empty(0),
            y=np.empty(0),
            sampled=np.empty((0, 0), np.int64),
            simulations=0,
            failures=np.empty((0, 2)),
        )
        notes = (*plane.notes, LINEAR_NOTE)
        return replace(
            plane, regions=regions, stable_cycles=0 * plane.unstable, cycle_audit=none, notes=notes
        )
    with np.errstate(all="ignore"):
        return Overlay(Whole(base, sheets, options, workers), plane).record()


@dataclass(frozen=True, eq=False)
class _Edge:
    """A curve of orbits, taken on to the tips of its tongue. It is a `Boundary` for cutting."""

    curve: Polyline
    tips: tuple[Tip | None, Tip | None]

    @cached_property
    def places(self) -> Floats:
        first, last = ([tip.place] if tip else [] for tip in self.tips)
        return np.vstack([*first, self.curve.places, *last])

    @cached_property
    def line(self) -> shapely.LineString:
        return shapely.LineString(self.places)

    @property
    def exact(self) -> bool:
        return self.curve.exact


@dataclass(frozen=True, eq=False)
class Labelled:
    face: Face
    stable_cycles: int
    sampled: Sampled
    nodes: Sequence[Node] = ()

    def record(self, window: Window, area: float) -> Region:
        region = self.face.record(window, area)
        return replace(region, stable_cycles=self.stable_cycles, sampled=self.sampled)


def uncounted_note(faces: Sequence[Labelled], noun: str, doublings: int) -> Iterator[str]:
    areas = np.array([each.face.polygon.area for each in faces])
    if unknown := areas[[each.stable_cycles == UNDECIDED for each in faces]].sum():
        yield (
            f"On {unknown / areas.sum():.1%} of the window the stable {noun}s are not counted: it "
            f"lies past the last period doubling that was followed (doublings = {doublings}), or "
            f"has windows of periodic motion amid irregular motion, or {noun}s of more than "
            f"{LONGEST_MAPPED} periods."
        )


class Overlay:
    def __init__(self, whole: Whole, plane: Plane) -> None:
        self.whole, self.plane, self.window = whole, plane, whole.window
        self.base, *self.layers = (whole.layers[k] for k in sorted(whole.layers))
        self.noun = noun_for(whole.sheets.system.model)
        self.edges = {layer: self._edges(layer) for layer in self.layers}
        curves: list[Any] = [
            *self.base.curves,
            *(edge for each in self.edges.values() for edge in each),
        ]
        whole.workers.announce("Labelling the regions")
        everything = shapely.MultiLineString([curve.line for curve in curves])
        clear = [
            n for n in whole.nodes if not everything.dwithin(shapely.Point(n.place), BESIDE_CURVE)
        ]
        self._strays: dict[Node, set[int]] = {node: set() for node in whole.nodes}
        for node, sample in whole.strays():
            self._strays[node].add(sample.orbit.periods)
        faces = cut(curves, self.base.labels_at)
        self.faces = [self._labelled(face, clear) for face in faces]

    def record(self) -> Plane:
        plane, area = self.plane, sum(each.face.polygon.area for each in self.faces)
        regions = [each.record(self.window, area) for each in self.faces]
        curves, points = list(plane.curves), list(plane.points)
        notes = list(uncounted_note(self.faces, self.noun, self.whole.options.doublings))
        doubts = list(self._doubts())
        for layer in self.layers:
            iterate, own = self.whole.sheets[layer.periods].iterate, layer.diagram.record()
            records = dict(zip(layer.diagram.map.curves, own.curves, strict=True))
            curves += [self._curve(layer, e, records[e.curve]) for e in self.edges[layer]]
            points += [special(iterate, each) for each in own.points if self._is_clear(layer, each)]
            points += self._tips(layer)
            measured = inner_points(iterate, [records[e.curve] for e in self.edges[layer]])
            more_notes, more_doubts = accuracy_remarks(iterate, measured)
            more_doubts += lost_doubts(own.curves, self.noun)
            prefix = f"Of the {self.noun}s of period {layer.periods}: "
            notes += [prefix + each for each in more_notes]
            doubts += [prefix + each for each in (*reworded(own.doubts, self.noun), *more_doubts)]
        x, y = (scale_of(axis) for axis in self.window.axes)
        audit = CycleAudit(
            x=x.value(self.whole.x),
            y=y.value(self.whole.y),
            sampled=np.reshape([self._found(n) for n in self.whole.nodes], (len(self.whole.y), -1)),
            simulations=sum(len(node.outcomes) for node in self.whole.nodes),
            failures=self.window.values(np.reshape([at for at, _ in self._mismatches()], (-1, 2))),
        )
        return replace(
            plane,
            regions=tuple(sorted(regions, key=lambda e: (e.unstable < 0, e.unstable, -e.area))),
            curves=tuple(curves),
            points=tuple(sorted(points, key=lambda each: each.parameters[plane.x.parameter])),
            stable_cycles=counts_on_grid(self.base.diagram, self.faces),
            cycle_audit=audit,
            notes=(*plane.notes, *notes),
            doubts=(*plane.doubts, *doubts),
        )

    def _edges(self, layer: Layer) -> list[_Edge]:
        tips = [
            tip
            for lower in (self.base, *self.layers)
            if layer.periods % lower.periods == 0
            for tip in tips_on(lower.curves, layer.periods // lower.periods)
        ]

        def tip_at(curve: Polyline, end: int) -> Tip | None:
            is_open = curve.type is Bifurcation.FOLD and curve.ends[end] in _UNFINISHED
            return tip_ahead(curve.places[:: 1 if end else -1], tips) if is_open else None

        return [_Edge(curve, (tip_at(curve, 0), tip_at(curve, 1))) for curve in layer.curves]

    def _labelled(self, face: Face, clear: list[Node]) -> Labelled:
        nodes = [node for node in clear if shapely.contains_xy(face.polygon, *node.place)]
        sampled = Sampled(0)
        for node in nodes:
            sampled |= self._found(node)
        labels = [label for layer in self.layers for label in layer.labels_at(face.inside)]
        longer = [k for node in nodes for k in self._strays[node] if k > 1]
        unknown = (
            self.whole.is_past_doublings(face.inside)
            or min(labels, default=0) < 0
            or any(k > LONGEST_MAPPED or k in self.whole.abandoned for k in longer)
            or (longer and any(Sampled.IRREGULAR in node.found for node in nodes))
        )
        return Labelled(face, UNDECIDED if unknown else labels.count(0), sampled, nodes)

    def _found(self, node: Node) -> Sampled:
        """An orbit that is not followed counts as irregular motion, as it does for cycles."""
        kinds = {
            Sampled.IRREGULAR
            if each.periods > 1 and each.periods in self._strays[node]
            else each.kind
            for each in node.outcomes
        }
        return Sampled(sum(kinds))

    def _mismatches(self) -> Iterator[tuple[Floats, int]]:
        for each in self.faces:
            for node in each.nodes:
                for periods in self._strays[node]:
                    if periods == 1 or each.stable_cycles != UNDECIDED:
                        yield node.place, periods

    def _curve(self, layer: Layer, edge: _Edge, record: Curve) -> Curve:
        iterate, ends = self.whole.sheets[layer.periods].iterate, list(record.ends)
        parameters, state = dict(record.parameters), dict(record.state)
        for end, tip in enumerate(edge.tips):
            if tip is not None:
                ends[end], own = End.RESONANCE, tip.torus.chart.named(tip.point[None])
                for old, new in zip((parameters, state), own, strict=True):
                    for name, values in old.items():
                        old[name] = np.insert(
                            values, len(values) * end, new.get(name, values[-end])
                        )
        record = replace(record, parameters=parameters, state=state, ends=(ends[0], ends[1]))
        return curve_record(iterate, record)

    def _is_clear(self, layer: Layer, point: Point) -> bool:
        """Whether a point is away from the ends at which orbits shrink, and all tests are noise."""
        place = [scale_of(a).fraction(point.parameters[a.parameter]) for a in self.window.axes]
        return not any(
            end in (End.PERIOD_DOUBLING, *_UNFINISHED) and math.dist(at, place) < _BESIDE_END
            for curve in layer.curves
            if curve.type is Bifurcation.FOLD
            for at, end in zip(curve.places[[0, -1]], curve.ends, strict=True)
        )

    def _tips(self, layer: Layer) -> list[Point]:
        tips = {id(tip): tip for edge in self.edges[layer] for tip in edge.tips if tip}
        points = []
        for tip in tips.values():
            chart, sample = tip.torus.chart, sample_at(tip.torus.chart, tip.point)
            if sample and layer.periods > _STRONG * sample.orbit.periods:
                parameters, state = chart.named(tip.point[None])
                points.append(
                    Point(
                        type=Bifurcation.TONGUE_TIP,
                        parameters={name: float(x[0]) for name, x in parameters.items()},
                        state={
                            k: float(state[k][0]) for k in self.whole.sheets.system.model.states
                        },
                        frequencies=(float(chart.omega(tip.point)),),
                    )
                )
        return points

    def _doubts(self) -> Iterator[str]:
        causes = {
            True: "simulation settles on a solution of period 1 that is not followed. "
            'Set equilibria = "all"',
            False: f"simulation finds a stable {self.noun} that its region does not count",
        }
        for is_first, cause in causes.items():
            if places := [at for at, periods in self._mismatches() if (periods == 1) == is_first]:
                name = self.window.name(places[len(places) // 2])
                where = f"at {len(places)} places, such as {name}" if places[1:] else f"at {name}"
                yield f"The audit of the {self.noun}s failed {where}: {cause}."
        for periods in sorted(self.whole.lost):
            yield f"The {self.noun}s of period {periods} could not be picked up."
        if self.whole.abandoned:
            yield (
                f"No work was left for the {self.noun}s of period "
                f"{', '.join(map(str, sorted(self.whole.abandoned)))}. Raise effort, or choose a "
                "smaller window."
            )
