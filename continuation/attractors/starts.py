"""Where the simulations of an attractor map start, and how long they run.

The nodes of the grid are in one flat list, x varying fastest. A start is a row of states, NaN at
a node that has none.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from ...kernels import InputError, Model
from ...kernels.arrays import Floats
from ...kernels.integrators.inputs import Values, read_start, require_inside
from ...kernels.model import moved_model, translation_of
from ..axis import Axis, is_discrete, scale_of
from ..base.linearised import Linearised, base_point
from ..base.workers import Workers, no_progress
from ..equilibria.branch import examine_all, searched_line
from ..equilibria.line import Line
from ..equilibria.plane.kind import Equilibria
from ..equilibria.start import Start, find_start
from ..plane.scan import Scan
from ..spectrum.counting import OUTSIDE
from ..spectrum.leading import Spectrum

Nodes = Mapping[str, Floats]

#: The classifier needs about this many periods to recognise irregular motion.
_PERIODS = 1000
#: The nodes whose leading roots set the time scale.
_PROBES = 15
#: No multiplier turns faster than once in two steps, and a step is cheap.
_FEWEST_STEPS = 10_000
#: A state below this share of the largest is zero, unless it has one sign at all such nodes.
_ROUNDING = 1e-13


def nodes_of(model: Model, axes: Sequence[Axis]) -> Nodes:
    """The value of each axis's parameter at every node."""
    values = [axis.values.round() if is_discrete(model, axis) else axis.values for axis in axes]
    grids = np.meshgrid(*values)
    return {axis.parameter: grid.ravel() for axis, grid in zip(axes, grids, strict=True)}


def followed_equilibria(model: Model, axes: Sequence[Axis], everything: bool) -> Floats:
    """At each node, the least unstable of the equilibria that a diagram over `axes` follows."""
    points = followed_points(find_start(model, axes, everything), axes, everything)
    states = points[:, : len(model.states)]
    # A simulation takes its tolerance from the smallest state, which must not be mere rounding.
    tiny = abs(states) < _ROUNDING * abs(states).max(axis=1, keepdims=True)
    keeps_sign = ~(tiny & (states <= 0)).any(axis=0) | ~(tiny & (states >= 0)).any(axis=0)
    return np.where(tiny & ~keeps_sign, 0.0, states)


def followed_points(start: Start, axes: Sequence[Axis], everything: bool) -> Floats:
    """At each node, the states and the parameters of the least unstable fixed point."""
    x, *y = axes
    lines = _rows(start, y[0], everything) if y else [_line(start, x, everything)]
    return np.concatenate([_least_unstable(line, scale_of(x).nodes) for line in lines])


def given_starts(model: Model, nodes: Nodes, initial: Values, stop_at_domain: bool) -> Floats:
    """The user's initial values at each node where they are finite and allowed."""
    table = np.column_stack(list(nodes.values()))
    starts = np.full((len(table), len(model.states)), np.nan)
    for start, values in zip(starts, table.tolist(), strict=True):
        moved = moved_model(model, dict(zip(nodes, values, strict=True)))
        with suppress(InputError):
            state = read_start(moved, initial, None).state
            if stop_at_domain:
                require_inside(moved, state)
            start[:] = state
    return starts


def settling_time(model: Model, nodes: Nodes, equilibria: Floats) -> float:
    """Many times the median of 2 pi/|s|, s being the leading root, to one digit."""
    present = np.flatnonzero(~np.isnan(equilibria[:, 0]))
    rates = []
    for k in present[:: 1 + len(present) // _PROBES]:
        point = base_point(
            moved_model(model, {name: float(each[k]) for name, each in nodes.items()})
        )
        point[: len(model.states)] = equilibria[k]
        roots = Spectrum(
            translation_of(model).code, Linearised(model, point[None]).tables[0]
        ).leading_roots()
        rates += [abs(np.log(s) if model.is_map else s) for s in roots[:1] if s != 0]
    rate = np.median(rates) if rates else 0.0
    time = float(f"{_PERIODS * 2 * math.pi / rate:.0e}") if rate > 0 else 0.0
    if model.is_map:
        return max(time, _FEWEST_STEPS)
    if not time:
        raise InputError(
            "No equilibrium on this grid gives the simulations a time scale. Give `until`, "
            "long enough for some hundreds of oscillations.",
            ("until",),
        )
    return time


def _line(start: Start, axis: Axis, everything: bool) -> Line:
    line = searched_line(start, everything)
    if everything and not is_discrete(start.chart.model, axis):
        examine_all(line, switch=True)
    return line


def _rows(start: Start, y: Axis, everything: bool) -> list[Line]:
    kind = Equilibria(start, everything)
    scan, positions = Scan(kind, Workers(1, no_progress)), scale_of(y).nodes
    scan.begin(kind.meshes)
    return [kind.row(*each) for each in zip(positions, scan.seeds_for(0, positions), strict=True)]


def _least_unstable(line: Line, positions: Floats) -> Floats:
    which, points, labels = line.counts(positions)
    order = np.argsort(np.where(labels < 0, np.inf, labels), kind="stable")
    order = order[labels[order] != OUTSIDE]
    reached, first = np.unique(which[order], return_index=True)
    found = line.chart.points(points[order[first]])
    rows = np.full((len(positions), found.shape[1]), np.nan)
    rows[reached] = found
    return rows
