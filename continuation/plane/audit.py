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
    continued = [outline for outline in outlines if outline.system]
    if not continued:
        return 0, np.empty((0, 2))
    probes = np.concatenate([_probes(outline) for outline in continued])
    sides = np.full(probes.shape[:2], -1)
    for number, face in enumerate(faces):
        shapely.prepare(face.polygon)
        sides[shapely.contains_xy(face.polygon, probes[..., 0], probes[..., 1])] = number
    checked, failures = 0, []
    for k in np.flatnonzero(_cross_one_curve(probes, outlines) & (sides >= 0).all(axis=1)):
        outline = continued[k // _PLACES_PER_CURVE]
        left, right = (faces[side].labels for side in sides[k])
        if min((*left, *right), default=0) >= 0:
            checked += 1
            if not fits(outline.type, outline.crossing, left, right):
                failures.append(probes[k].mean(axis=0))
    return checked, np.reshape(failures, (-1, 2))


def _probes(outline: Outline) -> Floats:
    """Short segments across a curve, at even distances along it: (place, end, axis)."""
    distances = (np.arange(_PLACES_PER_CURVE) + 0.5) / _PLACES_PER_CURVE * outline.line.length
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(outline.line, distances + shift))
        for shift in (-SAGITTA, SAGITTA)
    )
    middles, normals = (ahead + behind) / 2, (ahead - behind)[:, ::-1] * [1, -1]
    return middles[:, None] + normals[:, None] * [[-1], [1]] * (_ON_CURVE / SAGITTA)


def _cross_one_curve(probes: Floats, outlines: list[Outline]) -> Bools:
    """Which probes cross one chord, and come near no other curve."""
    places = [outline.chart.plane(outline.points) for outline in outlines]
    owners = np.repeat(np.arange(len(places)), [len(each) - 1 for each in places])
    chords = np.concatenate([np.stack([each[:-1], each[1:]], axis=1) for each in places])
    tree, lines = shapely.STRtree(shapely.linestrings(chords)), shapely.linestrings(probes)
    probe, chord = tree.query(lines, "dwithin", _ON_CURVE)
    near = np.bincount(np.unique([probe, owners[chord]], axis=1)[0], minlength=len(probes))
    crossed = np.bincount(tree.query(lines, "intersects")[0], minlength=len(probes))
    return (near == 1) & (crossed == 1)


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
