"""A plane with a map's delay on one axis: a strip for each whole value, cut at its events."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import shapely

from ....kernels.arrays import Floats
from ...axis import scale_of
from ...base.ends import End
from ...curves.corrector import SAME_POINT
from ...plane.regions import Face
from ...spectrum.counting import OUTSIDE
from ..findings import Located
from ..line import Line
from ..nodes import nodes_of
from .corners import Piece
from .curves import Polyline
from .kind import Equilibria


def strip_faces(kind: Equilibria, lines: list[Line]) -> list[Face]:
    """Neighbouring pieces of strips with the same counts form one face."""
    free = lines[0].free
    edges = cell_edges(np.array([line.position for line in lines]))
    pieces = defaultdict(list)
    for line, (low, high) in zip(lines, pairwise(edges), strict=True):
        for start, stop, labels in intervals_on(kind, line):
            box, middle = (start, low, stop, high), np.array([(start + stop) / 2, line.position])
            if free == 1:
                box, middle = (low, start, high, stop), middle[::-1]
            pieces[labels].append((shapely.box(*box), middle))
    faces = []
    for labels, alike in pieces.items():
        for polygon in shapely.get_parts(shapely.union_all([box for box, _ in alike])):
            inside = next(middle for _, middle in alike if shapely.contains_xy(polygon, *middle))
            faces.append(Face(polygon, inside, labels))
    return faces


def strip_curves(kind: Equilibria, lines: list[Line]) -> list[Polyline]:
    """The events of consecutive strips, linked where they are alike and come in the same order."""
    free = lines[0].free
    j = kind.chart.n + free
    chains: list[list[Located]] = []
    growing: dict[tuple, list[Located]] = {}
    for line in lines:
        events = [event for _, findings in kind.findings[line] for event in findings.events]
        ranks: Counter[tuple] = Counter()
        previous, growing = growing, {}
        for event in sorted(events, key=lambda each: each.point[j]):
            like = (event.type, event.system, event.jump)
            ranks[like] += 1
            chain = growing[*like, ranks[like]] = previous.get((*like, ranks[like]), [])
            chains += [] if chain else [chain]
            chain.append(event)
    return [_polyline(kind, chain) for chain in chains]


def _polyline(kind: Equilibria, chain: list[Located]) -> Polyline:
    first, points = chain[0], np.array([event.point for event in chain])
    piece = Piece(0, 0, abs(first.jump), (End.LAST_POINT, End.LAST_POINT)) if first.kink else None
    return Polyline(kind.chart, first.type, first.system, points, piece=piece)


def cell_edges(nodes: Floats) -> Floats:
    middles = (nodes[1:] + nodes[:-1]) / 2
    return np.r_[2 * nodes[0] - middles[0], middles, 2 * nodes[-1] - middles[-1]]


def intervals_on(kind: Equilibria, line: Line) -> Iterator[tuple[float, float, tuple[int, ...]]]:
    """The pieces of a line, each with the labels of the equilibria over it."""
    if kind.chart.discrete[line.free]:
        nodes = scale_of(kind.chart.axes[line.free]).nodes
        which, labels = line.labels(nodes_of(kind.chart, line.free, nodes))
        cuts = cell_edges(nodes)
        spans = [(cuts[k], cuts[k + 1], int(label)) for k, label in zip(which, labels, strict=True)]
    else:
        spans = []
        for track, findings in kind.findings[line]:
            for start, stop, label in findings.stretches:
                ends = track.at(np.array([start, stop]))[0][:, kind.chart.n + line.free]
                spans.append((ends.min(), ends.max(), label))
        ends = np.sort(
            [0.0, *(end for span in spans for end in span[:2] if 0 < end < 1 - SAME_POINT)]
        )
        cuts = np.r_[ends[np.diff(ends, prepend=-1) > SAME_POINT], 1.0]
    for start, stop in pairwise(cuts):
        over = [label for low, high, label in spans if low < (start + stop) / 2 < high]
        yield start, stop, tuple(sorted(label for label in over if label != OUTSIDE))
