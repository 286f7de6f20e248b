"""Solve an ODE's collocation equations, bordered by two dense rows and by the columns of T and p.

The matrix is a cyclic staircase, and is condensed at a cost that is linear in the mesh. First each
interval's inner nodes are eliminated, which leaves n equations that link its two ends. Then the
breaks are eliminated in turn, by Householder reflections: Gaussian elimination, even with row
pivoting, can grow exponentially along an orbit that lingers at a saddle. What remains is a *core*
of n + 2 equations for the first node, T and p.

Two right-hand sides are solved for: the residual, which gives Newton's update, and a one in the
last row, which gives the tangent.
"""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats, Ints
from ..linear import factor, solve
from .blocks import column_of, eliminate, fill, substitute
from .collocation import Equations
from .compiling import inner
from .lanes import LANES, aligned_zeros, gather, load, padded, store

#: Blocks and links end with the columns of T, p and the residual.
_EXTRA = 3


class Condensation(NamedTuple):
    """A link's rows are n that are carried from the link before, its interval's n, and the two
    borders. Its columns belong to the interval's start, to its end, and to the period's start."""

    blocks: Floats
    links: Floats
    core: Floats
    pivots: Ints
    #: The unknowns of a block's columns, and of the core's with the residual's weight.
    values: Floats
    ends: Floats

    @classmethod
    def empty(cls, intervals: int, m: int, n: int) -> "Condensation":
        columns = (m + 1) * n + _EXTRA
        return cls(
            aligned_zeros(padded(intervals) // LANES, m * n + 2, columns, LANES),
            aligned_zeros(intervals + 1, 2 * n + 2, padded(3 * n + _EXTRA)),
            np.empty((n + 2, n + 2)),
            np.empty(n + 2, np.int64),
            aligned_zeros(columns, LANES),
            np.empty(n + _EXTRA),
        )


@inner
def solve_condensed(equations: Equations, borders: Floats, work: Condensation, out: Floats) -> None:
    """The update and the tangent, as two rows; not finite if the matrix is singular."""
    m, n = len(equations.stencil.points), equations.rates.shape[1]
    _open(borders, n, work.links[0])
    for j in range(len(work.links) - 1):
        block = work.blocks[j // LANES]
        if j % LANES == 0:
            fill(equations, j, block)
            _border(equations, borders, j, block)
            eliminate(block, (m - 1) * n, m * n)
        _join(block, j % LANES, n, work.links[j])
        _reflect(work.links[j], n)
        _carry(work.links[j], n, work.links[j + 1])
    _close(work.links[-1], n, work.core)
    singular = factor(work.core, work.pivots) == 0
    for side in range(2):
        for i in range(n + 2):
            residual = work.links[-1, i if i < n else n + i, 3 * n + 2]
            work.ends[i] = math.nan if singular else 1.0 * (i == n + 1) if side else residual
        solve(work.core, work.pivots, work.ends)
        work.ends[n + 2] = side - 1.0
        _recover_breaks(work, m, n, out[side])
        _recover_inner_nodes(work, m, n, out[side])


@inner
def _border(equations: Equations, borders: Floats, first: int, block: Floats) -> None:
    """Complete a block with its last columns, and with its share of the two dense rows."""
    m, n = len(equations.stencil.points), equations.rates.shape[1]
    extra = (m + 1) * n
    for point in range(m):
        for i in range(n):
            row, at = point * n + i, (first, i, point)
            store(block, (row, extra), gather(equations.by_period, at, n * LANES))
            store(block, (row, extra + 1), gather(equations.by_parameter, at, n * LANES))
            store(block, (row, extra + 2), gather(equations.residual, at, n * LANES))
            for b in range(2):
                entries = gather(borders, (b, first * m * n + row), m * n)
                store(block, (m * n + b, column_of(point, m, n) + i), entries)


@inner
def _open(borders: Floats, n: int, link: Floats) -> None:
    """The first link carries in that its interval starts where the period does."""
    _clear(link)
    for i in range(n):
        link[i, i], link[i, 2 * n + i] = 1.0, -1.0
    for b in range(2):
        link[2 * n + b, 3 * n], link[2 * n + b, 3 * n + 1] = borders[b, -2], borders[b, -1]


@inner
def _join(block: Floats, lane: int, n: int, link: Floats) -> None:
    """Add the rows that elimination has left in one lane of a block."""
    done = len(block) - n - 2
    for i in range(n + 2):
        for k in range(n):
            link[n + i, k] += block[done + i, done + n + k, lane]
            link[n + i, n + k] += block[done + i, done + k, lane]
        for k in range(_EXTRA):
            link[n + i, 3 * n + k] += block[done + i, done + 2 * n + k, lane]


@inner
def _reflect(link: Floats, n: int) -> None:
    """Clear the first n columns below the diagonal. The borders take no part in the reflections.

    Columns are updated from the right, since the one being cleared defines the reflection.
    """
    for k in range(n):
        square = 0.0
        for i in range(k, 2 * n):
            square += link[i, k] * link[i, k]
        pivot = -math.copysign(math.sqrt(square), link[k, k])
        head = link[k, k] - pivot
        scale, reciprocal = 1.0 / (pivot * head), 1.0 / pivot
        for j in range(link.shape[1] - LANES, k - LANES, -LANES):
            image = head * load(link, (k, j))
            for i in range(k + 1, 2 * n):
                image += link[i, k] * load(link, (i, j))
            image *= scale
            top = load(link, (k, j)) + head * image
            store(link, (k, j), top)
            for i in range(k + 1, 2 * n):
                store(link, (i, j), load(link, (i, j)) + link[i, k] * image)
            for i in range(2 * n, 2 * n + 2):
                store(link, (i, j), load(link, (i, j)) - link[i, k] * reciprocal * top)


@inner
def _carry(link: Floats, n: int, following: Floats) -> None:
    """Hand on the rows that remain. This interval's end is the next one's start."""
    _clear(following)
    for i in range(n + 2):
        row = i if i < n else n + i
        for k in range(n):
            following[row, k] = link[n + i, n + k]
            following[row, 2 * n + k] = link[n + i, 2 * n + k]
        for k in range(_EXTRA):
            following[row, 3 * n + k] = link[n + i, 3 * n + k]


@inner
def _close(link: Floats, n: int, core: Floats) -> None:
    """The last interval ends where the period starts."""
    for i in range(n + 2):
        row = i if i < n else n + i
        for k in range(n + 2):
            core[i, k] = link[row, 2 * n + k] + (link[row, k] if k < n else 0.0)


@inner
def _recover_breaks(work: Condensation, m: int, n: int, x: Floats) -> None:
    links, ends = work.links, work.ends
    for i in range(n):
        x[i] = ends[i]
    x[-2], x[-1] = ends[n], ends[n + 1]
    after = 0
    for j in range(len(links) - 2, 0, -1):
        here = j * m * n
        for i in range(n - 1, -1, -1):
            rest = 0.0
            for k in range(n + _EXTRA):
                rest += links[j, i, 2 * n + k] * ends[k]
            for k in range(n):
                rest += links[j, i, n + k] * x[after + k]
            for k in range(i + 1, n):
                rest += links[j, i, k] * x[here + k]
            x[here + i] = rest * (-1.0 / links[j, i, i])
        after = here


@inner
def _recover_inner_nodes(work: Condensation, m: int, n: int, x: Floats) -> None:
    values, count, inside = work.values, len(work.links) - 1, (m - 1) * n
    for k in range(_EXTRA):
        store(values, (inside + 2 * n + k, 0), work.ends[n + k])
    for batch in range(len(work.blocks)):
        first = batch * LANES
        for lane in range(min(LANES, count - first)):
            j = first + lane
            after = (j + 1) * m * n if j + 1 < count else 0
            for i in range(n):
                values[inside + i, lane] = x[after + i]
                values[inside + n + i, lane] = x[j * m * n + i]
        substitute(work.blocks[batch], np.int64(0), inside, values)
        for lane in range(min(LANES, count - first)):
            for k in range(inside):
                x[((first + lane) * m + 1) * n + k] = values[k, lane]


@inner
def _clear(link: Floats) -> None:
    for i in range(len(link)):
        for j in range(0, link.shape[1], LANES):
            store(link, (i, j), 0.0)
