"""Check the faces against the grid, and against each other across every curve."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ...kernels.arrays import Bools, Floats
from ..base.counts import is_count
from ..records import UNDECIDED
from .grid import Grid, signature_of
from .jumps import Passage, all_fit
from .kind import GAP, ON_INEXACT, SAGITTA, Boundary
from .regions import Face

#: A node this near to a curve may lie on either side of its polyline.
_ON_CURVE = 10 * SAGITTA
#: Enough to meet every stretch between a curve's special points, and cheap beside the grid.
_PLACES_PER_CURVE = 64
#: Twin curves coincide in the plane to within the error of Newton's method.
_TWINS = 1e-10
#: Twin curves belong to one solution if their scaled states are this near.
_ONE_SOLUTION = 1e-3
#: Nodes on the window's edge are moved this far in, so that they lie inside the face there.
_INWARDS = 1e-12


class NodeCheck(NamedTuple):
    """Masks over the grid: nodes that disagree; those excused; of these, those left undecided."""

    wrong: Bools
    excused: Bools
    unknown: Bools


def check_nodes(grid: Grid, faces: list[Face], curves: Sequence[Boundary]) -> NodeCheck:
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

    # On an edge such as r = 0 solutions may merge or vanish; the scan's outermost line vouches.
    (x_edge, x_zero), (y_edge, y_zero) = (_edges(grid, k) for k in (0, 1))
    lost = (grid.unstable == UNDECIDED) | ((grid.followed != expected) & (expected >= 0))
    degenerate = ~agrees & ((x_zero | y_zero[:, None]) | (lost & (x_edge | y_edge[:, None])))
    unknown = degenerate & ~(grid.outside & (grid.followed == 0))

    excused = degenerate.copy()
    j, i = np.nonzero(~agrees & ~degenerate)
    nodes = shapely.STRtree(shapely.points(grid.x[i], grid.y[j]))
    for curve in curves:
        places = curve.places
        shape = shapely.multipoints(places) if any(grid.window.discrete) else curve.line
        if not curve.exact:
            shape = shape.union(shapely.buffer(shapely.multipoints(places[[0, -1]]), GAP / 2))
        near = nodes.query(shape, "dwithin", _ON_CURVE if curve.exact else ON_INEXACT)
        excused[j[near], i[near]] = True
    return NodeCheck(~agrees & ~excused, excused, unknown)


def nodes_in(grid: Grid, polygon: shapely.Polygon) -> Bools:
    return _covered(polygon, grid.x, grid.y)


def check_jumps(faces: list[Face], curves: Sequence[Boundary]) -> tuple[int, Floats]:
    """How many places on curves were checked, and those where the two sides contradict the type."""
    continued = [curve for curve in curves if curve.exact]
    if not continued:
        return 0, np.empty((0, 2))
    probes = np.concatenate([_probes(curve) for curve in continued])
    sides = np.full(probes.shape[:2], -1)
    for number, face in enumerate(faces):
        shapely.prepare(face.polygon)
        sides[shapely.contains_xy(face.polygon, probes[..., 0], probes[..., 1])] = number
    checked, failures = 0, []
    for k, crossed in _clean_crossings(probes, curves).items():
        if sides[k].min() < 0:
            continue
        left, right = (faces[side].labels for side in sides[k])
        passages = _passages(probes[k], crossed)
        if passages and all(map(is_count, (*left, *right))):
            checked += 1
            if not all_fit(passages, left, right):
                failures.append(probes[k].mean(axis=0))
    return checked, np.reshape(failures, (-1, 2))


def _probes(curve: Boundary) -> Floats:
    """Short segments across a curve, at even distances along it: (place, end, axis)."""
    distances = (np.arange(_PLACES_PER_CURVE) + 0.5) / _PLACES_PER_CURVE * curve.line.length
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(curve.line, distances + shift))
        for shift in (-SAGITTA, SAGITTA)
    )
    middles, normals = (ahead + behind) / 2, (ahead - behind)[:, ::-1] * [1, -1]
    return middles[:, None] + normals[:, None] * [[-1], [1]] * (_ON_CURVE / SAGITTA)


def _clean_crossings(
    probes: Floats, curves: Sequence[Boundary]
) -> dict[int, list[tuple[Boundary, int]]]:
    """The curves and chords that each probe crosses, if it crosses once whatever it comes near."""
    places = [curve.places for curve in curves]
    counts = [len(each) - 1 for each in places]
    owners, firsts = np.repeat(np.arange(len(places)), counts), np.cumsum(counts) - counts
    ends = np.concatenate([np.stack([each[:-1], each[1:]], axis=1) for each in places])
    chords, lines = shapely.linestrings(ends), shapely.linestrings(probes)
    near = shapely.STRtree(chords).query(lines, "dwithin", _ON_CURVE)
    probe, chord = near[:, np.lexsort(near[::-1])]
    crosses = shapely.intersects(lines[probe], chords[chord])

    # A run of consecutive chords is one passage of a curve, which may pass a probe several times.
    fresh = np.diff([probe, chord, owners[chord]], prepend=-2) != [[0], [1], [0]]
    runs = np.cumsum(fresh.any(axis=0)) - 1
    spoilt = probe[np.bincount(runs, crosses)[runs] != 1]
    clean = crosses & ~np.isin(probe, spoilt)
    found = defaultdict(list)
    for k, number in zip(probe[clean].tolist(), chord[clean].tolist(), strict=True):
        found[k].append((curves[owners[number]], number - firsts[owners[number]]))
    return found


def _passages(probe: Floats, crossed: list[tuple[Boundary, int]]) -> list[list[Passage]]:
    """The curves that a probe crosses, by solution; none if they are several and not twins."""
    passages = [Passage(curve.type, curve.crossing) for curve, _ in crossed]
    if len(crossed) == 1:
        return [passages]
    solved = [each for curve, k in crossed if (each := _solved_on(probe, curve, k))]
    if len(solved) < len(crossed):
        return []
    places, states = map(np.array, zip(*solved, strict=True))
    if np.ptp(places, axis=0).max() > _TWINS:
        return []
    firsts = np.argmax(np.linalg.norm(states[:, None] - states, axis=2) < _ONE_SOLUTION, axis=1)
    return [[passages[k] for k in np.flatnonzero(firsts == first)] for first in np.unique(firsts)]


def _solved_on(probe: Floats, curve: Boundary, k: int) -> tuple[Floats, Floats] | None:
    """The exact place and state at which a probe's line crosses chord k of a curve."""
    normal, (start, stop) = (probe[1] - probe[0])[::-1] * [1, -1], curve.places[k : k + 2]
    share = (probe[0] - start) @ normal / ((stop - start) @ normal)
    return curve.solve_on(k, share, normal / np.linalg.norm(normal))


def _edges(grid: Grid, k: int) -> tuple[Bools, Bools]:
    """Which nodes of an axis are on the window's edge, and which of those have the value zero."""
    axes, discrete = grid.window
    edge = np.zeros(len((grid.x, grid.y)[k]), bool)
    edge[[0, -1]] = not discrete[k]
    return edge, edge & (axes[k].values == 0)


def _covered(polygon: shapely.Polygon, x: Floats, y: Floats) -> Bools:
    """Which nodes (y, x) lie in a polygon: those with an odd number of its edges to their left.

    This is many times faster than testing the nodes one by one.
    """
    x, y = (np.clip(nodes, _INWARDS, 1 - _INWARDS) for nodes in (x, y))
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
