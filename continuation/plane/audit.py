"""Check the faces against the grid, and against each other across every curve."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import shapely

from ...kernels.arrays import Bools, Floats
from ..records import UNDECIDED, Bifurcation
from .faces import Face
from .grid import Grid, signature_of
from .outlines import SAGITTA, Outline
from .stitching import GAP

#: A node this near to a curve may lie on either side of its polyline.
_ON_CURVE, _ON_STITCHED = 10 * SAGITTA, GAP / 8
_PLACES_PER_CURVE = 64


class NodeCheck(NamedTuple):
    """Masks over the grid: nodes that disagree; those excused; of these, those left undecided."""

    wrong: Bools
    excused: Bools
    unknown: Bools


def check_nodes(grid: Grid, faces: list[Face], outlines: list[Outline]) -> NodeCheck:
    agrees = np.zeros(grid.unstable.shape, bool)
    expected = np.full(grid.unstable.shape, -1, np.int16)
    for face in faces:
        left, bottom, right, top = face.polygon.bounds
        rows, columns = _between(grid.y, bottom, top), _between(grid.x, left, right)
        within = _covered(face.polygon, grid.x[columns], grid.y[rows])
        agrees[rows, columns] |= within & (
            grid.signature[rows, columns] == signature_of(face.labels)
        )
        expected[rows, columns][within] = len(face.labels)

    # On an edge such as r = 0 equilibria may merge or vanish; the web's outermost line vouches.
    (x_edge, x_zero), (y_edge, y_zero) = (_edges(grid, k) for k in (0, 1))
    lost = (grid.unstable == UNDECIDED) | ((grid.followed != expected) & (expected >= 0))
    degenerate = ~agrees & ((x_zero | y_zero[:, None]) | (lost & (x_edge | y_edge[:, None])))
    unknown = degenerate & ~(grid.outside & (grid.followed == 0))

    excused = degenerate.copy()
    j, i = np.nonzero(~agrees & ~degenerate)
    nodes = shapely.STRtree(shapely.points(grid.x[i], grid.y[j]))
    for outline in outlines:
        places = outline.chart.plane(outline.points)
        shape = shapely.multipoints(places) if any(outline.chart.discrete) else outline.line
        if not outline.system:
            shape = shape.union(shapely.buffer(shapely.multipoints(places[[0, -1]]), GAP / 2))
        near = nodes.query(shape, "dwithin", _ON_CURVE if outline.system else _ON_STITCHED)
        excused[j[near], i[near]] = True
    return NodeCheck(~agrees & ~excused, excused, unknown)


def check_jumps(faces: list[Face], outlines: list[Outline]) -> tuple[int, Floats]:
    """How many places on curves were checked, and those where the two sides contradict the type."""
    polygons = shapely.STRtree([face.polygon for face in faces])
    lines = shapely.STRtree([outline.line for outline in outlines])
    checked, failures = 0, []
    for outline in outlines:
        if outline.system is None:
            continue
        distances = (np.arange(_PLACES_PER_CURVE) + 0.5) / _PLACES_PER_CURVE * outline.line.length
        behind, ahead = (
            shapely.get_coordinates(shapely.line_interpolate_point(outline.line, distances + shift))
            for shift in (-SAGITTA, SAGITTA)
        )
        normals = (ahead - behind)[:, ::-1] * [1, -1] * (_ON_CURVE / SAGITTA)
        for middle, normal in zip((ahead + behind) / 2, normals, strict=True):
            probe = shapely.LineString([middle - normal, middle + normal])
            alone = len(lines.query(probe, "dwithin", _ON_CURVE)) == 1
            sides = [polygons.query(end, "within") for end in shapely.points(probe.coords)]
            if (
                alone
                and all(map(len, sides))
                and probe.intersection(outline.line).geom_type == "Point"
            ):
                left, right = (faces[side[0]].labels for side in sides)
                if min((*left, *right), default=0) >= 0:
                    checked += 1
                    failures += (
                        [] if fits(outline.type, outline.crossing, left, right) else [middle]
                    )
    return checked, np.reshape(failures, (-1, 2))


def fits(kind: Bifurcation, crossing: int, left: tuple[int, ...], right: tuple[int, ...]) -> bool:
    """Whether the equilibria's counts on the two sides differ as this type of curve predicts."""
    lost = sorted((Counter(left) - Counter(right)).elements())
    gained = sorted((Counter(right) - Counter(left)).elements())
    changed = lost + gained
    if kind is Bifurcation.BRANCH_POINT:
        return not changed or max(changed) - min(changed) <= 1
    if kind is Bifurcation.DOMAIN_BOUNDARY:
        return len(changed) == 1
    if kind is Bifurcation.FOLD:
        return len(changed) == 2 and not (lost and gained) and changed[1] - changed[0] == 1
    return len(lost) == len(gained) == 1 and abs(lost[0] - gained[0]) == crossing


def _edges(grid: Grid, k: int) -> tuple[Bools, Bools]:
    """Which nodes of an axis are on the window's edge, and which of those have the value zero."""
    chart = grid.web.chart
    edge = np.zeros(len((grid.x, grid.y)[k]), bool)
    edge[[0, -1]] = not chart.discrete[k]
    return edge, edge & (chart.axes[k].values == 0)


def _covered(polygon: shapely.Polygon, x: Floats, y: Floats) -> Bools:
    """Which nodes (y, x) lie in a polygon: those with an odd number of its edges to their left.

    This is many times faster than testing the nodes one by one.
    """
    x, y = (np.clip(nodes, 1e-12, 1 - 1e-12) for nodes in (x, y))  # faces reach the window's edge
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
    (x0, y0), (x1, y1) = (
        np.concatenate([ring[part] for ring in rings]).T for part in (slice(-1), slice(1, None))
    )
    first, last = np.sort(np.searchsorted(y, [y0, y1]), axis=0)
    edge = np.repeat(np.arange(len(first)), last - first)
    row = np.arange(len(edge)) + (last - np.cumsum(last - first))[edge]
    crossing = x0[edge] + (y[row] - y0[edge]) / (y1 - y0)[edge] * (x1 - x0)[edge]
    flips = np.zeros((len(y), len(x) + 1), bool)
    np.logical_xor.at(flips, (row, np.searchsorted(x, crossing)), True)
    return np.logical_xor.accumulate(flips[:, :-1], axis=1)


def _between(nodes: Floats, low: float, high: float) -> slice:
    return slice(np.searchsorted(nodes, low), np.searchsorted(nodes, high, "right"))
