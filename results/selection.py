"""The part of a plane that a figure shows: one equilibrium, or the edges of stability.

Both are cuts of one kind. Each region has a label, and a stretch of a curve is kept if the labels
on its two sides differ.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely

from ..continuation import Bifurcation as B
from ..continuation import Curve, End, Plane, Region, Sampled
from ..continuation.axis import scale_of
from ..continuation.records import CONNECTIONS, UNDECIDED
from ..kernels import InputError
from ..kernels.arrays import Bools, Floats, Ints
from ..kernels.errors import brief, suggestion
from .figure_options import FigureOptions
from .geometry import as_drawn, from_drawn, polygons_of
from .regimes import attractors_in
from .terms import Terms
from .which_equilibrium import PlaneEquilibria, stable_in

#: As shares of the window: a curve is probed at such steps, and so far to each side. That is
#: beyond the cut between two regions, which is 2e-6 wide on either side.
_STEP, _ASIDE = 2e-3, 6e-6
#: So many halvings of a step place the end of a stretch to within that cut.
_HALVINGS = 10
#: A point this near to a stretch lies on it. Where curves cross at a small angle, ends fall short.
_ON_A_CURVE = 3e-4
#: Across these a stable cycle may hand over to another, and the count stay as it is.
_EXCHANGES_OF_CYCLES = (B.PERIOD_DOUBLING, B.CYCLE_BRANCH_POINT)


def selected(
    plane: Plane, named: PlaneEquilibria | None, options: FigureOptions, terms: Terms
) -> tuple[Plane, PlaneEquilibria | None]:
    """What is to be drawn. The grids are left as they are, since no figure of regions uses them."""
    if options.equilibrium is not None:
        if terms.is_forced:
            raise InputError(
                "'equilibrium' in [figure] picks one by its name, and the responses of a forced "
                "model have no names. Remove the key.",
                ("figure",),
            )
        plane, named = _alone(plane, named, options.equilibrium), None
    if options.curves == "stability":
        plane, named = _edges_of_stability(plane, named, terms)
    return (plane if options.points else replace(plane, points=())), named


def merged(plane: Plane, labels: Sequence[Hashable]) -> list[tuple[int, Region]]:
    """Neighbours with one label as one region, each with the number of a region of that label."""
    polygons, joined = polygons_of(plane), []
    insides = as_drawn(plane, np.array([region.inside for region in plane.regions]))
    for label in dict.fromkeys(labels):
        numbers = [k for k, each in enumerate(labels) if each == label]
        whole = shapely.union_all(shapely.buffer(polygons[numbers], _ASIDE, quad_segs=1))
        for part in shapely.get_parts(whole):
            members = np.array(numbers)[shapely.contains_xy(part, *insides[numbers].T)].tolist()
            if len(members) == 1:
                joined.append((members[0], plane.regions[members[0]]))
                continue
            centre = shapely.maximum_inscribed_circle(part, part.area / part.length / 4).coords[0]
            x, y = from_drawn(plane, np.array([centre]))[0].tolist()
            rings = tuple(from_drawn(plane, np.array(r.coords)) for r in shapely.get_rings(part))
            region = replace(plane.regions[numbers[0]], area=part.area, inside=(x, y), rings=rings)
            joined.append((numbers[0], region))
    return joined


def _alone(plane: Plane, named: PlaneEquilibria | None, name: str) -> Plane:
    if named is None or name not in named.names:
        choice = (
            f"{suggestion(name, named.names)} The names are: {'; '.join(named.names)}."
            if named
            else " This plane has no named equilibria. Remove the key; or, if it has several, "
            "run the study again and draw the whole result."
        )
        raise InputError(f"No equilibrium is called {brief(name)}.{choice}", ("figure",))
    regions, labels = [], []
    for region, equilibria in zip(plane.regions, named.regions, strict=True):
        own = [each for each in equilibria or () if each.answers_to(name)]
        counts = (UNDECIDED,) if equilibria is None else tuple(sorted(e.unstable for e in own))
        marginal = region.marginal and UNDECIDED in counts
        plain: dict[str, Any] = {"stable_cycles": UNDECIDED, "sampled": Sampled(0)}
        regions.append(replace(region, counts=counts, marginal=marginal, **plain))
        # Where its rivals come or go, the name may pass to another equilibrium.
        labels.append((counts, tuple(each.ranks for each in own)))
    curves = tuple(curve for curve in plane.curves if not _is_of_cycles(curve))
    plane = replace(
        plane, regions=tuple(regions), curves=curves, stable_cycles=None, cycle_audit=None
    )
    plane = _cut(plane, labels, [[False] * len(labels)] * len(curves))[0]
    return replace(plane, regions=tuple(region for _, region in merged(plane, labels)))


def _is_of_cycles(curve: Curve) -> bool:
    return curve.period is not None or curve.type in CONNECTIONS


def _edges_of_stability(
    plane: Plane, named: PlaneEquilibria | None, terms: Terms
) -> tuple[Plane, PlaneEquilibria | None]:
    equilibria = named.regions if named else [None] * len(plane.regions)
    presences = [tuple(each.presence for each in stable_in(region)) for region in equilibria]
    labels = [
        (min(region.unstable, 1), region.stable_equilibria, region.stable_cycles, presence)
        for region, presence in zip(plane.regions, presences, strict=True)
    ]
    # Unless absent states tell, a stable equilibrium may likewise hand over at a branch point.
    untold = [
        region.stable_equilibria > 0 and not any(presence)
        for region, presence in zip(plane.regions, presences, strict=True)
    ]
    beside = {kind: [r.stable_cycles > 0 for r in plane.regions] for kind in _EXCHANGES_OF_CYCLES}
    beside[B.BRANCH_POINT] = untold
    if terms.is_forced:
        beside[B.CYCLE_BRANCH_POINT] = [attractors_in(region) > 0 for region in plane.regions]
    nowhere = [False] * len(labels)
    plane, sources = _cut(plane, labels, [beside.get(c.type, nowhere) for c in plane.curves])
    return plane, named and replace(named, curves=tuple(named.curves[k] for k in sources))


def _cut(
    plane: Plane, labels: Sequence[Hashable], kept_beside: Sequence[Sequence[bool]]
) -> tuple[Plane, list[int]]:
    """The plane with the stretches that part two labels, and the curve that each comes from.

    For each curve, `kept_beside` marks the regions along which it is kept whatever the labels.
    """
    sides, curves, sources = _Sides(plane, labels), list[Curve](), list[int]()
    for k, (curve, forced) in enumerate(zip(plane.curves, kept_beside, strict=True)):
        stretches = [_stretch(plane, curve, steps) for steps in sides.spans(curve, forced)]
        curves += stretches
        sources += [k] * len(stretches)
    lines = [as_drawn(plane, _places(curve)) for curve in curves]
    drawn = shapely.MultiLineString([np.vstack([line, line[-1]]) for line in lines])
    places = as_drawn(plane, np.reshape([[*p.parameters.values()] for p in plane.points], (-1, 2)))
    near = shapely.dwithin(drawn, shapely.points(places), _ON_A_CURVE)
    points = tuple(point for point, is_near in zip(plane.points, near, strict=True) if is_near)
    return replace(plane, curves=tuple(curves), points=points), sources


class _Sides:
    """Places along a curve are given in steps: 2.5 is halfway from its point 2 to its point 3."""

    def __init__(self, plane: Plane, labels: Sequence[Hashable]) -> None:
        self._plane, self._polygons = plane, polygons_of(plane)
        self._tree = shapely.STRtree(self._polygons)
        shapely.prepare(self._polygons)
        numbers = {label: k for k, label in enumerate(labels)}
        self._labels = np.array([numbers[label] for label in labels])

    def spans(self, curve: Curve, forced: Sequence[bool]) -> list[Floats]:
        """The steps of each stretch that is kept."""
        line, marked = as_drawn(self._plane, _places(curve)), np.array(forced)
        points = np.arange(len(line), dtype=float)
        if any(self._plane.discrete):  # each point stands for the line across a strip
            across = np.eye(2)[int(self._plane.discrete[0])]
            kept = points[self._differ(line, across, marked)]
            return [kept] if len(kept) else []
        chords = np.diff(line, axis=0)
        lengths = np.linalg.norm(chords, axis=1)
        if not lengths.any():
            return []
        normals = chords[:, ::-1] * [-1, 1] / np.maximum(lengths, np.finfo(float).tiny)[:, None]

        def is_kept(steps: Floats) -> Bools:
            k = np.minimum(steps.astype(int), len(chords) - 1)
            return self._differ(line[k] + (steps - k)[:, None] * chords[k], normals[k], marked)

        along = np.r_[0, np.cumsum(lengths)]
        many = int(along[-1] / _STEP) + 1
        probes = np.interp((np.arange(many) + 0.5) / many * along[-1], along, points)
        kept = is_kept(probes)
        changes = np.flatnonzero(np.diff(kept))
        low, high = probes[changes], probes[changes + 1]
        for _ in range(_HALVINGS if len(changes) else 0):
            middle = (low + high) / 2
            same = is_kept(middle) == kept[changes]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        ends = np.r_[[0.0] * int(kept[0]), high, [points[-1]] * int(kept[-1])].reshape(-1, 2)
        return [np.r_[a, points[(a < points) & (points < b)], b] for a, b in ends]

    def _differ(self, places: Floats, normals: Floats, marked: Bools) -> Bools:
        left, right = (self._regions_at(places + side * _ASIDE * normals) for side in (1, -1))
        return (self._labels[left] != self._labels[right]) | marked[left] | marked[right]

    def _regions_at(self, places: Floats) -> Ints:
        """A place in the cut between regions goes to the nearest."""
        points, found = shapely.points(places), np.full(len(places), -1)
        which, boxes = self._tree.query(points)
        within = shapely.contains_xy(self._polygons[boxes], *places[which].T)
        found[which[within]] = boxes[within]
        found[found < 0] = self._tree.nearest(points[found < 0])
        return found


def _places(curve: Curve) -> Floats:
    return np.column_stack(list(curve.parameters.values()))


def _stretch(plane: Plane, curve: Curve, steps: Floats) -> Curve:
    """At an end between two points, all but the place is that of the earlier point."""
    earlier, points = steps.astype(int), np.arange(len(_places(curve)))
    scales = {axis.parameter: scale_of(axis) for axis in (plane.x, plane.y)}
    own: dict[str, Any] = {
        name: values[earlier]
        for name in ("omega", "lyapunov", "period")
        if (values := getattr(curve, name)) is not None
    }
    return replace(
        curve,
        parameters={
            name: scales[name].value(np.interp(steps, points, scales[name].fraction(values)))
            for name, values in curve.parameters.items()
        },
        state={name: values[earlier] for name, values in curve.state.items()},
        ends=(End.LAST_POINT, End.LAST_POINT),
        **own,
    )
