"""Subharmonics, and orbits of maps, along the parameter of a branch."""

from collections.abc import Sequence

import numpy as np

from ...kernels import Model, Trajectory
from ...kernels.arrays import Floats
from ...kernels.periodic.maps import MapSystem, Points
from ...kernels.periodic.returns import Orbit
from ..axis import Axis, scale_of
from ..base.linearised import base_point
from ..base.workers import Progress
from ..cycles.records import Cycles
from ..cycles.request import Request
from ..records import Branch
from .families import Record
from .newton import fixed_point
from .resolution import Sample, samples_of
from .sheets import Sheets
from .start import find_start
from .survey import Survey
from .systems import sizes_at

#: Each segment of the branch is sampled at these shares of its points.
_SAMPLED = (0.5, 0.1, 0.9)


class _Simulated(Orbit):
    """A trajectory, joined by straight lines."""

    def __init__(self, run: Trajectory, period: float) -> None:
        self._phases, self._states = run.times / period, run.states

    def at(self, phases: Floats) -> Floats:
        return np.column_stack([np.interp(phases, self._phases, each) for each in self._states.T])


def orbits_along(
    model: Model, request: Request, branch: Branch, run: Trajectory | None, report: Progress
) -> Cycles:
    axis, n = request.axis, len(model.states)
    points = _points_on(model, branch)
    if model.is_map:
        sheets = sheets_of_map(model, [axis], points)
    else:
        start = find_start(model, [axis], False)
        iterate, system = start.iterate, start.iterate.system
        # A record has the states at one time, and no stages: Newton's method supplies the rest.
        stages = start.chart.points(start.anchors)[0, n : len(system.states)]
        guesses = (iterate.point_at_rest(np.r_[each[:n], stages], each[n:]) for each in points)
        found = [fixed_point(iterate, each, system.sizes) for each in guesses]
        rows = np.vstack([start.chart.points(start.anchors), *(x for x in found if x is not None)])
        sheets = Sheets(system, [axis], samples_of(iterate, rows))
    with np.errstate(all="ignore"):
        survey = Survey(sheets, request.doublings, request.effort, report)
        if run is not None:
            _take_run(survey, run, sheets.first[0])
        if request.probes:
            survey.probe(request.probes, [float(scale_of(axis).fraction(x)) for x in request.at])
        return Record(survey, request.at).cycles()


def sheets_of_map(model: Model, axes: Sequence[Axis], points: Floats) -> Sheets:
    """From some of its fixed points, as rows of states and parameters."""
    n = len(model.states)
    first = [Sample(Points(each[None, :n]), each[n:]) for each in points]
    return Sheets(MapSystem(model, sizes_at(model, points)), axes, first)


def _points_on(model: Model, branch: Branch) -> Floats:
    rows = []
    for segment in branch.segments:
        for k in (int(share * len(segment.values)) for share in _SAMPLED):
            values = {**model.parameters, branch.axis.parameter: segment.values[k]}
            rows.append([*(segment.state[name][k] for name in model.states), *values.values()])
    return np.array(rows)


def _take_run(survey: Survey, run: Trajectory, response: Sample) -> None:
    """Go on from its last whole period. Any stages start from those of a `response`."""
    system, axis = survey.sheets.system, survey.axis
    model, simulator = system.model, system.simulator
    period, parameters = system.period(model.parameters), base_point(model)[len(model.states) :]
    point = simulator.point_on(response.orbit, 0.0, parameters)
    (own,) = np.nonzero(simulator.owners < len(model.states))
    past = _Simulated(run, period).at(np.floor(run.end / period) + simulator.ages[own])
    point[own] = past[np.arange(len(own)), simulator.owners[own]]
    place = float(scale_of(axis).fraction(model.parameters[axis.parameter]))
    survey.take(place, survey.prober.settle(point), is_wanted=True)
