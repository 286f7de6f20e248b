"""Solve the collocation equations, bordered by two dense rows and by the columns of T and p.

Two right-hand sides are solved for at once: the residual, which gives Newton's update, and a one
in the last row, which gives the tangent.

Without delays the matrix is a cyclic staircase, and is condensed interval by interval at a cost
that is linear in the mesh. Givens rotations do that: Gaussian elimination, even with row
pivoting, can grow exponentially along an orbit that lingers at a saddle. With delays, or with
many states, the matrix goes to SuperLU.
"""

import math

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import splu

from ...kernels.arrays import Floats, Ints
from ...kernels.jit import entry, inner
from ..linear import factor, solve
from .collocation import Equations

#: Condensation treats an interval's block as dense, which stops paying at about this many states.
_FEW_STATES = 8
#: Scaled by this, the dense rows become pivots only at the last, and so cause no fill.
_BORDER = 2.0**-30


def solve_bordered(equations: Equations, borders: Floats) -> Floats:
    """The update and the tangent, as two rows; not finite if the matrix is singular."""
    count, n = equations.residual.shape
    _, channels, _, nodes = equations.shapes.shape
    if channels > 1 or n > _FEW_STATES:
        return _solve_sparse(equations, borders)
    solutions = np.full((2, count * n + 2), np.nan)
    blocks = np.zeros((count // (nodes - 1) + 1, nodes * n + 2, (nodes + 1) * n + 4))
    _condense(equations, borders, blocks)
    _expand(blocks, np.empty((n + 2, n + 2)), np.empty(n + 2, np.int64), np.empty(n + 2), solutions)
    return solutions


def _solve_sparse(equations: Equations, borders: Floats) -> Floats:
    count, n = equations.residual.shape
    size, m = count * n, equations.shapes.shape[-1] - 1
    channel, row, column = equations.pattern
    values = -equations.couplings[:, :, None] * equations.shapes[:, channel, 0]
    values[:, (channel == 0) & (row == column)] += equations.shapes[:, :1, 1]
    nodes = (equations.intervals[:, channel, None] * m + np.arange(m + 1)) % count
    rows = np.broadcast_to(np.arange(0, size, n)[:, None, None] + row[:, None], values.shape)
    inside, across = np.arange(size), np.arange(size + 2)
    entries = [
        (values, rows, nodes * n + column[:, None]),
        (equations.by_period, inside, np.full(size, size)),
        (equations.by_parameter, inside, np.full(size, size + 1)),
        (_BORDER * borders, np.repeat([size, size + 1], size + 2), np.tile(across, 2)),
    ]
    data, i, j = (
        np.concatenate([np.ravel(x) for x in part]) for part in zip(*entries, strict=True)
    )
    sides = np.zeros((2, size + 2))
    sides[0, :size], sides[1, -1] = equations.residual.ravel(), _BORDER
    if not np.isfinite(data).all():
        return sides * np.nan
    try:
        return splu(csc_array((data, (i, j)))).solve(sides.T).T
    except RuntimeError:  # exactly singular
        return sides * np.nan


# An interval's block has these rows: n carried over from the last interval, its own equations,
# and the two borders. Its columns are those of its nodes, of the period's first node, of T and p,
# and the two right-hand sides. All nodes but the last are eliminated.


@entry
def _condense(equations: Equations, borders: Floats, blocks: Floats) -> None:
    """Leave each block triangular, and in the spare last one the rows that are carried out."""
    n = equations.residual.shape[1]
    _, rows, columns = blocks.shape
    own = rows - n - 2
    for i in range(n):
        blocks[0, i, i], blocks[0, i, own + n + i] = 1.0, -1.0
    for b in range(2):
        for k in range(2):
            blocks[0, rows - 2 + b, columns - 4 + k] = borders[b, borders.shape[1] - 2 + k]
    blocks[0, rows - 1, columns - 1] = 1.0
    for j in range(len(blocks) - 1):
        block = blocks[j]
        _fill(equations, j, block)
        for b in range(2):
            for k in range(own):
                block[rows - 2 + b, k] += borders[b, j * own + k]
        _triangulate(block, own)
        for i in range(n + 2):
            for k in range(own, columns):
                blocks[j + 1, i if i < n else own + i, k - own if k < own + n else k] = block[
                    own + i, k
                ]


@inner
def _fill(equations: Equations, j: int, block: Floats) -> None:
    n, m = equations.residual.shape[1], equations.shapes.shape[3] - 1
    pattern, last = equations.pattern, block.shape[1] - 1
    for point in range(m):
        c, top = j * m + point, (point + 1) * n
        for node in range(m + 1):
            for i in range(n):
                block[top + i, node * n + i] = equations.shapes[c, 0, 1, node]
            for e in range(len(pattern.row)):
                entry_ = equations.couplings[c, e] * equations.shapes[c, 0, 0, node]
                block[top + pattern.row[e], node * n + pattern.column[e]] -= entry_
        for i in range(n):
            block[top + i, last - 3] = equations.by_period[c, i]
            block[top + i, last - 2] = equations.by_parameter[c, i]
            block[top + i, last - 1] = equations.residual[c, i]


@inner
def _triangulate(block: Floats, count: int) -> None:
    """Clear the first columns below the diagonal. The borders take no part in the rotations."""
    rows, columns = block.shape
    for k in range(count):
        for i in range(k + 1, rows - 2):
            if block[i, k] != 0.0:
                scale = 1.0 / math.sqrt(block[k, k] ** 2 + block[i, k] ** 2 + 1e-300)
                cos, sin = block[k, k] * scale, block[i, k] * scale
                if cos * cos + sin * sin > 0.5:
                    for j in range(k, columns):
                        a, b = block[k, j], block[i, j]
                        block[k, j], block[i, j] = cos * a + sin * b, cos * b - sin * a
        for i in range(rows - 2, rows):
            ratio = block[i, k] / block[k, k]
            for j in range(k, columns):
                block[i, j] -= ratio * block[k, j]


@entry
def _expand(blocks: Floats, core: Floats, pivots: Ints, ends: Floats, solutions: Floats) -> None:
    """Close the cycle, solve for the first node, T and p, and substitute back."""
    n, last = len(core) - 2, blocks[len(blocks) - 1]
    own, size = len(last) - n - 2, solutions.shape[1] - 2
    for i in range(n + 2):
        row = last[i if i < n else own + i]
        for k in range(n + 2):
            core[i, k] = row[own + n + k] + (row[k] if k < n else 0.0)
    if factor(core, pivots) == 0:
        return
    for side in range(2):
        x, right = solutions[side], last.shape[1] - 2 + side
        for i in range(n + 2):
            ends[i] = last[i if i < n else own + i, right]
        solve(core, pivots, ends)
        for place in range(size - 1, -1, -1):
            first = place - place % own
            row = blocks[place // own, place - first]
            total = row[right]
            for k in range(n + 2):
                total -= row[own + n + k] * ends[k]
            for k in range(place - first + 1, own + n):
                total -= row[k] * (x[first + k] if first + k < size else ends[k - own])
            x[place] = total / row[place - first]
        x[size], x[size + 1] = ends[n], ends[n + 1]
