"""Count the unstable roots of every followed equilibrium at the nodes of the grid.

Each row is traced anew from the web's columns, and knows nothing of the curves that it will audit.
"""

import numpy as np
from numpy.typing import NDArray

from ...kernels.arrays import Floats, Ints
from ..records import NO_EQUILIBRIUM, UNDECIDED
from ..spectrum.counting import OUTSIDE
from .web import Web


class Grid:
    """Arrays indexed (y, x). `signature` is a hash of the counts of all equilibria at a node."""

    def __init__(self, web: Web) -> None:
        self.web = web
        self.x, self.y = (axis._nodes() for axis in web.chart.axes)
        shape = (len(self.y), len(self.x))
        self.unstable = np.full(shape, NO_EQUILIBRIUM, np.int32)
        self.stable = np.zeros(shape, np.int16)
        self.followed = np.zeros(shape, np.int16)
        self.outside = np.zeros(shape, bool)
        self.signature = np.zeros(shape, np.uint64)

    def count(self, rows: Ints) -> None:
        seeds = dict(zip(rows, self.web.seeds_for_rows(self.y[rows]), strict=False))
        stage = "Counting roots on the grid"
        self.web.crew.map(stage, lambda row: self._count_row(row, seeds[row]), list(rows))

    def counts_at(self, point: Floats) -> tuple[int, ...]:
        """The sorted labels of the equilibria in the domain at any point of the window."""
        (seeds,) = self.web.seeds_for_rows(point[1:])
        labels = self._labels(point[1], seeds, point[:1])[1]
        return tuple(sorted(labels[labels != OUTSIDE].tolist()))

    def _labels(self, position: float, seeds: Floats, nodes: Floats) -> tuple[Ints, Ints]:
        line = self.web.start.line(0, position)
        line.add(seeds, look_beyond=False)
        which, _, labels = line.counts(nodes)
        if line.incomplete and not len(which):
            return np.arange(len(nodes)), np.full(len(nodes), UNDECIDED)
        return which, labels

    def _count_row(self, row: int, seeds: Floats) -> None:
        which, labels = self._labels(self.y[row], seeds, self.x)
        size, inside = len(self.x), labels != OUTSIDE
        self.outside[row] = np.bincount(which[~inside], minlength=size) > 0
        which, labels = which[inside], labels[inside]
        self.followed[row] = followed = np.bincount(which, minlength=size)
        self.stable[row] = stable = np.bincount(which[labels == 0], minlength=size)
        least = np.full(size, np.iinfo(np.int64).max)
        np.minimum.at(least, which, np.maximum(labels, UNDECIDED))
        self.unstable[row] = np.where(followed == 0, NO_EQUILIBRIUM, np.where(stable > 0, 0, least))
        self.signature[row] = 0
        np.add.at(self.signature[row], which, _mixed(labels))


def signature_of(labels: tuple[int, ...]) -> np.uint64:
    return _mixed(np.array(labels, np.int64)).sum(dtype=np.uint64)


def _mixed(labels: Ints) -> NDArray[np.uint64]:
    """Scrambled labels, whose sum tells one collection of labels from another."""
    bits = (labels + 17).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    return (bits ^ (bits >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)
