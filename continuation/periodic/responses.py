"""The periodic response of a forced system: at its own parameters, along a branch, over a plane."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Floats
from ...kernels.periodic.returns import ReturnMap
from ..axis import Axis
from ..base.workers import Workers
from ..cycles.records import Cycle
from ..equilibria.branch import branch_from, searched_line, stride_of
from ..equilibria.plane.diagram import Diagram
from ..records import Bifurcation, Branch, Curve, Event, Plane, Point, Segment
from .absence import absence_notes
from .constant import Responses
from .describing import describe, extremes
from .resolution import DOUBTFUL, history_error, samples_of
from .start import ResponseStart, find_responses, find_start
from .wording import ENDS, TYPES, reworded, said_of

Special = TypeVar("Special", Event, Point)
#: The history's error is measured at so many of a diagram's special points.
_MEASURED = 16
#: An error above this, short of a doubt, gets a note.
_NOTED = 1e-6
_LOST = (
    "The {} could not be followed beyond {}: over one period it blows up, slides along a "
    "jump, or leaves where the equations are defined. It may well exist there."
)


@said_of("response")
def base_responses(model: Model, everything: bool) -> tuple[Cycle, ...]:
    search, points = find_responses(model, (), {}, everything)
    found = tuple(filter(None, (describe(search.iterate, point, ()) for point in points)))
    if not found:
        raise search.not_found("at these parameters")
    return found


@said_of("response")
def response_branch(model: Model, axis: Axis, everything: bool) -> Branch:
    start = find_start(model, [axis], everything, stride_of(axis))
    branch = branch_from(start, searched_line(start, everything), axis, everything)
    iterate, segments = start.iterate, branch.segments
    middles = [_point(iterate, {axis.parameter: each.values}, each.state) for each in segments]
    places = [each[len(each) // 2] for each in middles]
    places += [_point(iterate, each.parameters, each.state)[0] for each in branch.events]
    return replace(
        branch,
        segments=tuple(map(_segment, [iterate] * len(segments), segments, middles)),
        events=tuple(special(iterate, each) for each in branch.events),
        **_remarks(iterate, branch, places, branch.events),
    )


@said_of("response")
def response_diagram(
    model: Model, axes: tuple[Axis, Axis], everything: bool, workers: Workers
) -> Diagram:
    workers.announce("Following the response")
    start = find_start(model, axes, everything)
    diagram = Diagram(Responses(start, everything), workers)
    # The history was chosen on a few lines, and a curve may need a finer one.
    points = _measured(inner_points(start.iterate, [each.record() for each in diagram.map.curves]))
    if hard := [each for each in points if history_error(start.iterate, each) > _NOTED]:
        finer = find_start(model, axes, everything, hard=samples_of(start.iterate, np.array(hard)))
        if finer.chart.n > start.chart.n:
            return Diagram(Responses(finer, everything), workers)
    return diagram


@said_of("response")
def response_plane(diagram: Diagram) -> Plane:
    start, plane = diagram.kind.start, diagram.record()
    assert isinstance(start, ResponseStart)
    iterate = start.iterate
    plane = replace(plane, notes=(*plane.notes, *absence_notes(diagram, iterate)))
    return replace(
        plane,
        curves=tuple(curve_record(iterate, each) for each in plane.curves),
        points=tuple(special(iterate, each) for each in plane.points),
        **_remarks(iterate, plane, inner_points(iterate, plane.curves), plane.curves),
    )


def special(iterate: ReturnMap, record: Special) -> Special:
    kind = TYPES.get(record.type, record.type)
    return replace(record, type=kind, state=_own(iterate, record.state))


def curve_record(iterate: ReturnMap, curve: Curve) -> Curve:
    system, first = iterate.system, next(iter(curve.parameters.values()))
    period = iterate.periods * system.period({**system.model.parameters, **curve.parameters})
    return replace(
        curve,
        type=TYPES.get(curve.type, curve.type),
        state=_own(iterate, curve.state),
        ends=(ENDS.get(curve.ends[0], curve.ends[0]), ENDS.get(curve.ends[1], curve.ends[1])),
        lyapunov=None,
        period=period * np.ones(len(first)),
    )


def inner_points(iterate: ReturnMap, curves: Sequence[Curve]) -> list[Floats]:
    """A few points of each curve that was continued, away from its ends."""
    rows = [_point(iterate, each.parameters, each.state) for each in curves if each.exact]
    return [each[int(share * len(each))] for each in rows for share in (0.1, 0.5, 0.9)]


def accuracy_remarks(iterate: ReturnMap, points: Sequence[Floats]) -> tuple[list[str], list[str]]:
    """Notes and doubts on the error of a history, measured at some of these points."""
    error = max((history_error(iterate, point) for point in _measured(points)), default=0.0)
    remark = (
        f"The past of the solution is resolved to about {error:.0e} only, and so are the "
        "multipliers. That happens where it turns dozens of times in a period, or where kinks move "
        "as the parameters change. A smaller range may help."
    )
    return [remark] * (_NOTED < error <= DOUBTFUL), [remark] * (not error <= DOUBTFUL)


def _measured(points: Sequence[Floats]) -> Sequence[Floats]:
    return points[:: 1 + len(points) // (_MEASURED + 1)]


def lost_doubts(records: Sequence[Event | Curve], noun: str) -> list[str]:
    """An equilibrium ends where its equations do. A return map may merely have failed."""
    places = (each.parameters for each in records if each.type is Bifurcation.UNDEFINED)
    middles = ({k: np.ravel(x)[np.size(x) // 2] for k, x in at.items()} for at in places)
    return [
        _LOST.format(noun, ", ".join(f"{k} = {x:.6g}" for k, x in at.items())) for at in middles
    ]


def _remarks(
    iterate: ReturnMap,
    record: Branch | Plane,
    points: Sequence[Floats],
    ends: Sequence[Event | Curve],
) -> dict[str, Any]:
    notes, doubts = accuracy_remarks(iterate, points)
    doubts += lost_doubts(ends, "response")
    return {
        "notes": (*reworded(record.notes, "response"), *notes),
        "doubts": (*reworded(record.doubts, "response"), *doubts),
    }


def _own(iterate: ReturnMap, state: Mapping[str, Any]) -> dict[str, Any]:
    return {name: state[name] for name in iterate.system.model.states}


def _point(iterate: ReturnMap, parameters: Mapping[str, Any], state: Mapping[str, Any]) -> Floats:
    """Rows of the return map's points, from the numbers or arrays of an engine's record."""
    columns = [*state.values(), *{**iterate.model.parameters, **parameters}.values()]
    return np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))


def _segment(iterate: ReturnMap, segment: Segment, points: Floats) -> Segment:
    lows, highs = zip(*_ranges(iterate, points), strict=True)
    names = max(lows, key=len)
    low, high = (
        {name: np.array([each.get(name, np.nan) for each in part]) for name in names}
        for part in (lows, highs)
    )
    return replace(segment, state=_own(iterate, segment.state), min=low, max=high)


def _ranges(iterate: ReturnMap, points: Floats) -> Iterator[tuple[dict, dict]]:
    for point in points:
        orbit = iterate.orbit(point, finely=True)
        values = dict(zip(iterate.model.parameters, point[len(iterate.owners) :], strict=True))
        yield extremes(iterate.system, orbit, values) if orbit else ({}, {})
