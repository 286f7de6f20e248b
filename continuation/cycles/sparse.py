"""Solve the bordered collocation equations with SuperLU: for delays, and for many states.

The right-hand sides are those of `condensation`.
"""

import numpy as np

from ...kernels.arrays import Floats
from .collocation import Equations

#: Scaled by this, the dense rows become pivots only at the last, and so cause no fill.
_BORDER = 2.0**-30


def solve_sparse(equations: Equations, borders: Floats) -> Floats:
    """The update and the tangent, as two rows; not finite if the matrix is singular."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    count, n = equations.residual.shape
    size, m = count * n, len(equations.stencil.points)
    channel, row, column = equations.pattern
    values = -equations.couplings[:, :, None] * equations.shapes[:, channel, : m + 1]
    values[:, :n] += np.tile(equations.stencil.shapes[:, 1:, : m + 1], (count // m, 1, 1))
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
