"""An orbit in the model's own states: its samples, its extremes, and its depth in the domain."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.compiler.jit import call, direct, inner
from ...kernels.compiler.views import rows_of
from .equations.field import Field, Row
from .equations.system import System, parameter_at, state_at
from .floats import HUGE, TINY
from .profiles.basis import lagrange
from .profiles.extrema import maximum
from .profiles.mesh import FRACTION, LOG_PERIOD, Mesh, combine, node_of
from .profiles.metric import HIGH, LOW

#: A margin that hardly varies along an orbit is measured by what this move in u would do to it.
_NUDGE = 1e-3
#: Margins that are only sampled are so on a mesh this many times finer.
_PARTS = 8


class Samples(NamedTuple):
    """The samples run to the end of the period, and `states` has a row for each state."""

    times: Floats
    states: Floats
    extremes: Floats  # a row for `LOW` and one for `HIGH`
    #: The least margin of the domain along the orbit, relative to its greatest.
    depth: float


def sample(field: Field, system: System, mesh: Mesh, vector: Floats) -> Samples:
    nodes, n = mesh.intervals * mesh.degree, len(field.model.states)
    arrays = np.empty(nodes + 1), np.empty((n, nodes + 1)), np.empty((2, n))
    margins = np.empty((nodes, 0 if field.is_nested else field.conditions))
    depth = _sample(system, mesh, vector, arrays, margins)
    return Samples(
        *arrays, _nested_depth(field, system, mesh, vector) if field.is_nested else depth
    )


def _nested_depth(field: Field, system: System, mesh: Mesh, vector: Floats) -> float:
    """Where a delay depends on delayed states, its margin needs the orbit's past too."""

    def states_at(times: Floats) -> Floats:
        return system.coordinates.states(mesh.values_at(vector, times))

    parameter, _ = parameter_at(system.span, vector[FRACTION])
    times = mesh.subdivided(np.full(mesh.intervals, _PARTS)).times
    tables = field.along(states_at, times, math.exp(vector[LOG_PERIOD]), parameter)
    margins = np.nan_to_num(tables[:, Row.MARGIN, : field.conditions], nan=-1.0)
    return float((margins.min(axis=0) / (abs(margins).max(axis=0) + TINY)).min())


@direct
def _sample(
    system: System, mesh: Mesh, vector: Floats, out: tuple[Floats, Floats, Floats], margins: Floats
) -> float:
    times, states, extremes = out
    profile, m = rows_of(vector, len(system.coordinates.unit)), mesh.degree
    period = times[-1] = math.exp(vector[LOG_PERIOD])
    for j in range(mesh.intervals):
        for k in range(m):
            width = mesh.breaks[j + 1] - mesh.breaks[j]
            times[j * m + k] = period * (mesh.breaks[j] + width * mesh.basis.nodes[k])
    for i in range(len(states)):
        for node in range(len(times)):
            states[i, node] = state_at(system.coordinates, i, profile[node_of(profile, node), i])[0]
        first = state_at(system.coordinates, i, -maximum(mesh, profile, i, -1.0)[0])[0]
        second = state_at(system.coordinates, i, maximum(mesh, profile, i, 1.0)[0])[0]
        extremes[LOW, i], extremes[HIGH, i] = min(first, second), max(first, second)
    if margins.size == 0:
        return math.inf
    system.point[system.place] = parameter_at(system.span, vector[FRACTION])[0]
    _tabulate_margins(system, states, margins)
    depth = math.inf
    for q in range(margins.shape[1]):
        lowest = _lowest_margin(system, mesh, profile, margins, q)
        depth = min(depth, lowest / _margin_scale(system, profile, margins, q))
    return depth


@inner
def _tabulate_margins(system: System, states: Floats, margins: Floats) -> None:
    for node in range(len(margins)):
        for i in range(len(states)):
            system.point[i] = states[i, node]
        call(system.address, (system.point, system.tables))
        for q in range(margins.shape[1]):
            margins[node, q] = _margin(system.tables, q)


@inner
def _lowest_margin(system: System, mesh: Mesh, profile: Floats, margins: Floats, q: int) -> float:
    """The true margin, at the time when its interpolant is least."""
    m = mesh.degree
    _, j, theta = maximum(mesh, margins, q, -1.0)
    lagrange(mesh.basis, theta)
    for i in range(profile.shape[1]):
        u = combine(profile, j * m, m, i, mesh.basis.shapes)[0]
        system.point[i] = state_at(system.coordinates, i, u)[0]
    call(system.address, (system.point, system.tables))
    return _margin(system.tables, q)


@inner
def _margin_scale(system: System, profile: Floats, margins: Floats, q: int) -> float:
    greatest = nudged = 0.0
    for node in range(len(margins)):
        greatest = max(greatest, abs(margins[node, q]))
    for moved in range(profile.shape[1]):
        for i in range(profile.shape[1]):
            u = profile[0, i] + _NUDGE * (i == moved)
            system.point[i] = state_at(system.coordinates, i, u)[0]
        call(system.address, (system.point, system.tables))
        nudged = max(nudged, abs(_margin(system.tables, q) - margins[0, q]))
    return greatest + nudged + TINY


@inner
def _margin(tables: Floats, q: int) -> float:
    """One that is undefined counts as outside, and one that is infinite as the largest."""
    margin = tables[0, Row.MARGIN.value, q]
    return -1.0 if math.isnan(margin) else min(max(margin, -HUGE), HUGE)
