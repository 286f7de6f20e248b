"""Correct what the engine finds on a branch of orbits, where it expects an equilibrium's scales."""

from dataclasses import replace

import numpy as np

from ..base.ends import End
from ..curves.systems import Equations, System
from ..curves.track import Track
from ..equilibria.findings import Findings, Located
from ..records import Bifurcation

#: A family's last stub is this long in the engine's coordinates: ten of its shortest steps.
_STUB = 1e-4
#: A branch has turned at an event if it is on one side of it at this distance both ways.
_AROUND = 1e-3


def cleaned(track: Track, findings: Findings) -> Findings:
    findings = _to_the_ends(track, findings)
    return findings._replace(events=[_as_fold(track, each) for each in findings.events])


def _to_the_ends(track: Track, findings: Findings) -> Findings:
    """Where the return map ends, a stub's count means nothing. Its neighbour takes it in."""
    first, last = (_STUB * (stop in (End.PERIOD_DOUBLING, End.UNRESOLVED)) for stop in track.stops)
    last = track.length - last
    inner = [each for each in findings.stretches if each.stop > first and each.start < last]
    stretches = (
        inner or [max(findings.stretches, key=lambda each: each.stop - each.start)]
        if findings.stretches
        else []
    )
    if stretches and first:
        stretches[0] = stretches[0]._replace(start=0.0)
    if stretches and last < track.length:
        stretches[-1] = stretches[-1]._replace(stop=track.length)
    events = [
        each
        for each in findings.events
        if first <= each.position <= last
        or (each.system and each.type is not Bifurcation.BRANCH_POINT)
    ]
    return findings._replace(events=events, stretches=stretches)


def _as_fold(track: Track, event: Located) -> Located:
    """A long orbit's window can be so thin that the parameter seems not to turn at its fold."""
    if event.type is not Bifurcation.BRANCH_POINT or event.system:
        return event
    chart, sides = track.chart, event.position + np.array([-_AROUND, _AROUND])
    moves = track.at(np.clip(sides, 0, track.length))[0][:, chart.n] - event.point[chart.n]
    if moves.prod() <= 0:
        return event
    system = System(Equations.FOLD.value)
    (point,), _, (done,) = chart.correct(system, event.point, chart.unit(1))
    exact = done and np.linalg.norm(point - event.point) < _AROUND
    fold = replace(event, type=Bifurcation.FOLD)
    return replace(fold, system=system, point=point) if exact else fold
