"""Cut the window along all curves, and give each face its label and its simulations."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import NamedTuple, Protocol

import numpy as np
import shapely

from ....kernels.arrays import Ints
from ...equilibria.plane.diagram import Diagram
from ...plane.audit import nodes_in
from ...plane.kind import Boundary, Window
from ...plane.regions import Face, cut
from ...records import UNDECIDED, Region, Sampled
from .audit import Sample
from .labels import Label, inradius, label_faces
from .landmarks import ON_CURVE
from .lines import CycleLine
from .polyline import CycleCurve

#: A node this near to a curve is too slow to settle, or may lie on either side.
BESIDE_CURVE = 2e-3


class CycleFace(NamedTuple):
    face: Face
    label: Label
    samples: list[Sample]

    @property
    def stable_cycles(self) -> int:
        return UNDECIDED if self.label.cycles is None or self.label.disputed else self.label.cycles

    def record(self, window: Window, whole: float) -> Region:
        found = reduce(or_, (each.found for each in self.samples), Sampled(0))
        region = self.face.record(window, whole)
        return replace(region, stable_cycles=self.stable_cycles, sampled=found)


def cycle_faces(
    equilibria: Diagram,
    curves: Sequence[CycleCurve],
    lines: Sequence[CycleLine],
    nodes: Sequence[Sample],
    added: Sequence[Sample],
) -> list[CycleFace]:
    """Of the grid's `nodes`, those beside a curve are left out. The `added` samples all count."""
    boundaries: list[Boundary] = [*equilibria.map.curves, *curves]
    whole = [equilibria.unknown.get(k, face) for k, face in enumerate(equilibria.map.faces)]
    tree = shapely.STRtree([face.polygon for face in whole])
    faces = cut(boundaries, lambda at: whole[tree.nearest(shapely.Point(at))].labels)
    # Curves that run closer than their polylines' error cut slivers that are not there.
    own = shapely.MultiLineString([curve.line for curve in curves])
    faces = [
        face
        for face in faces
        if inradius(face) > ON_CURVE / 2 or not shapely.dwithin(own, face.polygon, ON_CURVE)
    ]
    everything = shapely.MultiLineString([curve.line for curve in boundaries])
    samples = [s for s in nodes if not everything.dwithin(shapely.Point(s.place), BESIDE_CURVE)]
    samples += added
    places = np.reshape([each.place for each in samples], (-1, 2))
    result = []
    for face, label in zip(faces, label_faces(faces, lines, own), strict=True):
        inside = [samples[k] for k in np.flatnonzero(shapely.contains_xy(face.polygon, places))]
        result.append(
            CycleFace(face, Label(UNDECIDED, []) if _has_windows(inside) else label, inside)
        )
    return result


def _has_windows(samples: Sequence[Sample]) -> bool:
    """Stable cycles amid irregular motion are the windows of chaos, or tongues on a torus."""
    irregular = any(Sampled.IRREGULAR in each.found for each in samples)
    return irregular and any(s.past_doublings or s.unconfirmed or s.strays for s in samples)


class Counted(Protocol):
    @property
    def face(self) -> Face: ...
    @property
    def stable_cycles(self) -> int: ...


def counts_on_grid(equilibria: Diagram, faces: Sequence[Counted]) -> Ints:
    """At the nodes of the plane's own grid. One on a curve takes the count of the nearest face."""
    grid, missing = equilibria.map.grid, UNDECIDED - 1
    polygons, counts = [each.face.polygon for each in faces], [each.stable_cycles for each in faces]
    values = np.full(grid.unstable.shape, missing, np.int64)
    for polygon, count in zip(polygons, counts, strict=True):
        values[nodes_in(grid, polygon)] = count
    j, i = np.nonzero(values == missing)
    nearest = shapely.STRtree(polygons).nearest(shapely.points(grid.x[i], grid.y[j]))
    values[j, i] = np.array(counts)[nearest]
    return values
