"""Label the equilibria at which a traced branch passes the nodes of an axis.

Most nodes of a fine grid lie on a plain step, where the states are a function of the parameter.
There Newton's method runs on F alone, in the model's own units, and the count is proved from a
neighbour's. Any other node goes through the corrector, and its roots are counted anew.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.codegen import resting_channels, state_column
from ...kernels.compiler.jit import call, entry, inlined, inner
from ...kernels.compiler.shared import Shared
from ...kernels.linalg.dense import factor, solve
from ...kernels.model import translation_of
from ..axis import scale_of
from ..base.domain import is_inside
from ..curves.chart import Chart
from ..curves.corrector import correct
from ..curves.hermite import SHORT_STEP, Path, fraction_at, interpolate, values_on_step
from ..curves.systems import System
from ..curves.workspace import NORMAL, POINT, TANGENT, Workspace, linearise
from ..spectrum.counting import OUTSIDE, UNDECIDED
from ..spectrum.neighbourhoods import Neighbourhoods, count_anew, new_neighbourhoods, recall

#: An equation holds if it is off by no more than this share of its terms.
_SOLVED = 1e-13
#: In u: the longest update on a plain step, as a share of the step; and how near to zero a
#: state is left to the corrector, which tells absent from rare.
_NEAR, _NEARLY_ZERO = 0.01, 1e-8
#: From a cubic's estimate, Newton's method needs two.
_ITERATIONS = 4
#: On a plain step, the parameter's rate at the ends is within this factor of its mean.
_EVEN_PACE = 0.8


@dataclass(frozen=True, eq=False)
class Nodes(Shared):
    """The nodes of the axis `free`, and what labelling them needs. One thread may use it."""

    free: int
    fractions: Floats
    values: Floats
    known: Neighbourhoods
    cubics: Floats  # for each state, four coefficients and its unit, on the present step
    jacobian: Floats


_UNIT = 4


def nodes_of(chart: Chart, free: int, fractions: Floats) -> Nodes:
    n = chart.n
    return Nodes(
        free,
        np.ascontiguousarray(fractions),
        scale_of(chart.axes[free]).value(fractions),
        new_neighbourhoods(translation_of(chart.model).code, len(fractions)),
        np.empty((n, 5)),
        np.empty((n, n)),
    )


@entry
def label_nodes(
    work: Workspace, system: System, path: Path, nodes: Nodes, out: Ints, found: int
) -> int:
    """Add a column (node, label) to `out` for each crossing, after the `found` that it has.

    Returns their new number. Those that there is no room for are only counted.
    """
    j = work.code.states + nodes.free
    for k in range(len(path.points) - 1):
        first, last = values_on_step(path, k, j, nodes.fractions)
        if found + last - first > out.shape[1]:
            found += last - first
            continue
        plain = last - first > 2 and _fit(work, path, k, nodes)
        start, rise = path.points[k, j], path.points[k + 1, j] - path.points[k, j]
        near = _NEAR * (path.positions[k + 1] - path.positions[k])
        for node in range(first, last):
            label = UNDECIDED
            if plain and _settle(work, nodes, node, (nodes.fractions[node] - start) / rise, near):
                label = _recalled(work, nodes.known, found)
            if label == UNDECIDED and _locate(work, system, path, k, nodes, node):
                label = _counted(work, nodes.known, found)
            out[0, found], out[1, found] = node, label
            found += 1
    return found


@entry
def label_points(work: Workspace, points: Floats, known: Neighbourhoods, labels: Ints) -> None:
    """The labels of equilibria that have been solved for already."""
    for k in range(len(points)):
        linearise(work, points[k])
        labels[k] = _counted(work, known, k)


@inlined
def _counted(work: Workspace, known: Neighbourhoods, turn: int) -> int:
    label = _recalled(work, known, turn)
    if label == UNDECIDED:
        return count_anew(known, work.matrix, work.code, work.table, turn)
    return label


@inlined
def _recalled(work: Workspace, known: Neighbourhoods, turn: int) -> int:
    if not is_inside(work.code, work.strict, work.table, work.point):
        return OUTSIDE
    return recall(known, work.code, work.table, turn)


@inner
def _locate(work: Workspace, system: System, path: Path, k: int, nodes: Nodes, node: int) -> bool:
    """Leave the table at a node on step k, by the corrector. False if that fails."""
    j = work.code.states + nodes.free
    u, tangent, normal = work.probe[POINT], work.probe[TANGENT], work.probe[NORMAL]
    length = path.positions[k + 1] - path.positions[k]
    fraction = fraction_at(path, k, length, j, nodes.fractions[node])
    loose = interpolate(path, path.positions[k] + length * fraction, u, tangent) > SHORT_STEP
    u[j] = nodes.fractions[node]
    for i in range(len(normal)):
        normal[i] = i == j
    if loose:
        return correct(work, system, u, normal, tangent).orientation != 0
    linearise(work, u)
    return True


@inner
def _fit(work: Workspace, path: Path, k: int, nodes: Nodes) -> bool:
    """If step k is plain, fit each state as a cubic in the share of the way along the axis."""
    n, cubics = work.code.states, nodes.cubics
    j, length = n + nodes.free, path.positions[k + 1] - path.positions[k]
    rise = path.points[k + 1, j] - path.points[k, j]
    for end in range(2):
        pace = rise / (length * path.tangents[k + end, j])
        if not (length > SHORT_STEP and _EVEN_PACE < pace < 1 / _EVEN_PACE):
            return False
        linearise(work, path.points[k + end])
        for i in range(n):
            cubics[i, 2 * end] = work.point[i]
            cubics[i, 2 * end + 1] = work.slopes[i] * path.tangents[k + end, i] * pace * length
    for i in range(n):
        start, leaving, stop, arriving = cubics[i, 0], cubics[i, 1], cubics[i, 2], cubics[i, 3]
        if start == stop:  # a state that stands still, perhaps at zero, must do so exactly
            leaving = arriving = cubics[i, 1] = 0.0
        cubics[i, 2] = 3.0 * (stop - start) - 2.0 * leaving - arriving
        cubics[i, 3] = leaving + arriving - 2.0 * (stop - start)
        cubics[i, _UNIT] = work.slopes[i]
    return True


@inlined
def _settle(work: Workspace, nodes: Nodes, node: int, share: float, near: float) -> bool:
    """Leave the table at a node on a plain step. False if it is a case for the corrector."""
    code, x, c = work.code, work.point, nodes.cubics
    x[work.rulers[nodes.free].place] = nodes.values[node]
    for i in range(code.states):
        x[i] = c[i, 0] + share * (c[i, 1] + share * (c[i, 2] + share * c[i, 3]))
    for _ in range(_ITERATIONS):
        call(code.linearise, (x, work.table))
        if _is_solved(work, nodes):
            return True
        if not _improve(work, nodes, near):
            break
    return False


@inlined
def _is_solved(work: Workspace, nodes: Nodes) -> bool:
    """Whether F is zero to rounding. Leaves F in `residual`, and its derivative in `jacobian`."""
    code, x, table = work.code, work.point, work.table
    solved = True
    for i in range(code.states):
        own = 1.0 if code.is_map else 0.0
        terms = own * abs(x[i])
        for j in range(code.states):
            slope = -own if i == j else 0.0
            for channel in range(resting_channels(code)):
                slope += table[i, state_column(code, channel, j)]
            nodes.jacobian[i, j] = slope
            terms += abs(slope * x[j])
        work.residual[i] = table[i, 0] - own * x[i]
        solved &= abs(work.residual[i]) <= _SOLVED * terms < math.inf
        solved &= not 0.0 < abs(x[i]) < _NEARLY_ZERO * nodes.cubics[i, _UNIT]
    return solved


@inner
def _improve(work: Workspace, nodes: Nodes, near: float) -> bool:
    """One step of Newton's method, in the states' units. False if it is longer than `near`."""
    a, update, units = nodes.jacobian, work.residual, nodes.cubics[:, _UNIT]
    for i in range(len(a)):
        largest = 0.0
        for j in range(len(a)):
            a[i, j] *= units[j]
            largest = max(largest, abs(a[i, j]))
        scale = 1.0 / largest
        update[i] *= scale
        for j in range(len(a)):
            a[i, j] *= scale
    if factor(a, work.pivots) == 0:
        return False
    solve(a, work.pivots, update)
    for i in range(len(a)):
        if not abs(update[i]) < near:
            return False
        if work.point[i] != 0.0:
            work.point[i] -= update[i] * units[i]
    return True
