"""The one-parameter diagram."""

from collections.abc import Iterable

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Floats
from ...kernels.model import translation_of
from ..axis import DEFAULT_POINTS, Axis, StretchedAxis, is_discrete, scale_of
from ..curves.chart import STRIDE, Chart
from ..curves.systems import Equations, System
from ..curves.track import Track
from ..records import UNDECIDED, Bifurcation, Branch, Event, Segment
from ..spectrum.counting import MARGINAL, OUTSIDE
from ..spectrum.normal_forms import lyapunov
from .events import examine
from .findings import Findings, Located
from .junctions import JUNCTION_NOTE, clear_of, is_multiple
from .line import Line
from .remarks import (
    COLLISION_NOTE,
    JUMP_NOTE,
    KINK_DOUBT,
    LINE_NOTE,
    MARGINAL_NOTE,
    UNNAMED,
    blurred_note,
    causal_notes,
    has_jump,
    hides_stability,
    jump_doubts,
    limit_doubt,
    neutral_doubts,
    neutral_notes,
    never_inside,
)
from .start import Start, find_start, is_too_wide
from .unfollowed import stable_beyond
from .widening import with_affordable_band

#: The types of event at which branches meet, and how near two must be to be the same.
_SAME_JUNCTION = {Bifurcation.BRANCH_POINT: 1e-4, Bifurcation.CORNER: 1e-7}
_ONLY_OF_CURVES = (Bifurcation.PRECISION_LIMIT, Bifurcation.PILE_UP)
#: Shares of the window from a multiple zero root at which its branches are searched for: near
#: enough that few others exist yet, and far enough that they are regular.
_BESIDE = (-0.03, -0.01, 0.01, 0.03)
#: A stretched axis is linear only below the parameter's own value over this.
_KNEE = 100
#: Where along the axis further branches are searched for: not on its ends, nor on round values.
_SEARCHED = np.linspace(0.004, 0.993, 12)
#: The stepper stops within this share of an axis from an edge at which the equations degenerate.
_AT_EDGE = 1e-8
#: Intervals that share an end differ there by this share of their length at most.
_ADJOINING = 1e-11


def map_branch(model: Model, axis: Axis, everything: bool) -> Branch:
    return with_affordable_band(
        lambda: find_start(model, [_resolving(model, axis)], everything, stride_of(axis)),
        lambda start: branch_from(start, searched_line(start, everything), axis, everything),
    )


def stride_of(axis: Axis) -> float:
    return 1 / (len(axis.values) - 1) if len(axis.values) > DEFAULT_POINTS else STRIDE


def branch_from(start: Start, line: Line, axis: Axis, everything: bool) -> Branch:
    chart, model = start.chart, start.chart.model
    located: list[Located] = []
    on_kink = False
    notes = list(start.notes)
    discrete = is_discrete(model, axis)
    if discrete:
        segments, labels = _steps(line, axis)
    else:
        segments, labels = [], set()
        examined = examine_all(line, everything)
        if everything:
            _search_beside_multiple_roots(start, line)
            examined += examine_all(line, True, len(examined))
        else:
            notes += stable_beyond(start, {line: examined})
        for track, findings in examined:
            segments += segments_of(track, findings)
            labels |= {stretch.label for stretch in findings.stretches}
            notes += [blurred_note(axis)] if findings.blurred else []
            notes += [JUNCTION_NOTE] * findings.short_of_junction
            located += findings.events
            on_kink |= findings.on_kink
    if not segments:
        raise never_inside()

    limits = [event for event in located if event.type is Bifurcation.PRECISION_LIMIT]
    listed = (each for each in located if each.type not in _ONLY_OF_CURVES)
    events = _distinct([describe(chart, each) for each in listed], chart)
    doubts = [
        f"The branch changes or ends at {axis.parameter} = {event.parameters[axis.parameter]:.8g} "
        + UNNAMED
        for event in events
        if event.type is Bifurcation.UNEXPLAINED
    ]
    doubts += [limit_doubt(chart, event) for event in limits] + [KINK_DOUBT] * on_kink
    doubts += ["The roots could not be counted on part of the branch."] * (UNDECIDED in labels)
    doubts += ["Some branches could not be followed."] * line.incomplete
    doubts += jump_doubts(model, located) + neutral_doubts(chart, labels)
    notes += neutral_notes(chart, labels) + causal_notes(model, located)
    notes += [MARGINAL_NOTE] * (MARGINAL in labels and not hides_stability(limits))
    notes += [LINE_NOTE] * line.meets_line_of_equilibria + [JUMP_NOTE] * has_jump(located)
    notes += [COLLISION_NOTE] * any(event.collision for event in located)
    return Branch(
        axis=axis,
        discrete=discrete,
        segments=tuple(segments),
        events=tuple(events),
        stable=union_of(_extent(s, chart.axes[0]) for s in segments if s.unstable == 0),
        notes=tuple(dict.fromkeys(notes)),
        doubts=tuple(dict.fromkeys(doubts)),
    )


def _resolving(model: Model, axis: Axis) -> Axis:
    """The axis, stretched near zero if it is too wide for the parameter's own value."""
    if not is_too_wide(model, axis) or is_discrete(model, axis):
        return axis
    knee = abs(model.parameters[axis.parameter]) / _KNEE
    return StretchedAxis(axis.parameter, axis.range, False, axis.points, knee)


def searched_line(start: Start, everything: bool) -> Line:
    """The branches through the start, and if `everything` those that a search along it finds."""
    chart, line = start.chart, start.base_line(0)
    if everything:
        for value in scale_of(chart.axes[0]).value(_SEARCHED):
            line.add(start.search([value]))
    return line


def _search_beside_multiple_roots(start: Start, line: Line) -> None:
    """Many branches leave such a point, and switching there finds only some of them."""
    chart, (axis,) = line.chart, line.chart.axes
    places = [chart.plane(each.point)[0] for each in line.junctions if is_multiple(each)]
    beside = np.add.outer(np.unique(np.round(places, 4)), _BESIDE).ravel()
    for value in scale_of(axis).value(beside[(beside > 0) & (beside < 1)]):
        line.add(start.search([value]))


def examine_all(line: Line, switch: bool, first: int = 0) -> list[tuple[Track, Findings]]:
    """Examine the tracks from `first` on, adding the branches that cross them if `switch`."""
    examined: list[tuple[Track, Findings]] = []
    while first + len(examined) < len(line.branches):
        track = line.branches[first + len(examined)]
        findings = examine(track, line.free)
        examined.append((track, findings))
        for event in (each for each in findings.events if each.is_junction):
            line.junctions.append(event)
            if switch:
                line.add(line.sidesteps(event.point, event.tangent))
    return [(track, clear_of(line.junctions, track, findings)) for track, findings in examined]


def describe(chart: Chart, event: Located) -> Event:
    """An event in the user's own terms."""
    u = event.point[None]
    parameters, state = chart.named(u)
    oscillates = event.type in (Bifurcation.HOPF, Bifurcation.NEIMARK_SACKER)
    coefficients = criticality(chart, event.system, u) if event.system else None
    known = coefficients is not None and np.isfinite(coefficients[0])
    return Event(
        type=event.type,
        parameters={name: float(values[0]) for name, values in parameters.items()},
        state={name: float(values[0]) for name, values in state.items()},
        jump=int(event.jump),
        omega=float(chart.omega(event.point)) if oscillates else None,
        lyapunov=float(coefficients[0]) if coefficients is not None and known else None,
        exact=event.system is not None,
    )


def criticality(chart: Chart, system: System, u: Floats) -> Floats | None:
    """The Lyapunov coefficient at solutions of a system, if it has one."""
    if system.equations not in (Equations.HOPF, Equations.FLIP):
        return None
    if system.multiplicity > 1 or not translation_of(chart.model).has_forms:
        return np.full(len(u), np.nan)
    omega = chart.omega(u) if system.equations == Equations.HOPF else np.full(len(u), np.pi)
    return lyapunov(chart.model, chart.points(u), chart.sizes(u), omega)


def segments_of(track: Track, findings: Findings, free: int = 0) -> list[Segment]:
    _, tangents, positions = track.path
    turns = np.linalg.norm(np.diff(tangents, axis=0), axis=1)
    coarseness = np.maximum(np.diff(positions), turns / 3) / STRIDE
    positions = track.subdivided(np.minimum(4 * coarseness, 4))
    exact = {0.0: track.path.points[0], track.length: track.path.points[-1]}
    exact |= {event.position: event.point for event in findings.events}
    segments = []
    for start, stop, label in findings.stretches:
        if label != OUTSIDE:
            u, _ = track.at(np.r_[start, positions[(positions > start) & (positions < stop)], stop])
            u[0], u[-1] = exact.get(start, u[0]), exact.get(stop, u[-1])
            segments.append(_segment(track.chart, u, label, free))
    return segments


def _steps(line: Line, axis: Axis) -> tuple[list[Segment], set[int]]:
    """For a map's delay: runs of whole values with one count."""
    which, points, labels = line.counts(scale_of(axis).nodes)
    breaks = np.flatnonzero((abs(np.diff(which)) != 1) | (np.diff(labels) != 0)) + 1
    runs = np.split(np.arange(len(which)), breaks) if len(which) else []
    inside = [run for run in runs if labels[run[0]] != OUTSIDE]
    return [_segment(line.chart, points[run], int(labels[run[0]])) for run in inside], set(labels)


def _segment(chart: Chart, u: Floats, label: int, free: int = 0) -> Segment:
    parameters, state = chart.named(u)
    return Segment(
        values=parameters[chart.axes[free].parameter], state=state, unstable=max(label, UNDECIDED)
    )


def _distinct(events: list[Event], chart: Chart) -> list[Event]:
    """In order of the parameter. A point that is met on several branches is listed once."""
    (axis,) = chart.axes

    def place(event: Event) -> Floats:
        states = np.arcsinh(np.array(list(event.state.values())) / chart.knees) / chart.span
        return np.r_[scale_of(axis).fraction(event.parameters[axis.parameter]), states]

    kept: list[Event] = []
    for event in sorted(events, key=lambda each: -abs(each.jump)):
        alike = (other for other in kept if other.type is event.type)
        near = _SAME_JUNCTION.get(event.type, 0.0)
        if not any(np.linalg.norm(place(event) - place(other)) < near for other in alike):
            kept.append(event)
    return sorted(kept, key=lambda each: each.parameters[axis.parameter])


def _extent(segment: Segment, axis: Axis) -> tuple[float, float]:
    """A segment's interval. One that only a degenerate edge keeps from the edge reaches it."""
    low, high = segment.values.min(), segment.values.max()
    return (
        axis.range[0] if scale_of(axis).fraction(low) < _AT_EDGE else low,
        axis.range[1] if scale_of(axis).fraction(high) > 1 - _AT_EDGE else high,
    )


def union_of(intervals: Iterable[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    ordered = sorted(intervals)
    merged: list[tuple[float, float]] = []
    for low, high in ordered:
        if merged and low <= merged[-1][1] + _ADJOINING * (high - merged[-1][0]):
            low, high = merged[-1][0], max(merged.pop()[1], high)
        merged.append((float(low), float(high)))
    return tuple(merged)
