"""Name what happens in one bracket, and locate it by Newton's method."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.model import translation_of
from ..base.counts import CROWDED, INFINITE, is_count
from ..base.linearised import Linearised
from ..curves.chart import Chart
from ..curves.systems import Equations, System
from ..curves.track import Track
from ..curves.workspace import FREQUENCY
from ..records import Bifurcation
from ..spectrum.counting import OUTSIDE
from ..spectrum.leading import Spectrum
from ..spectrum.neutral import BAND_EDGE, ESSENTIAL_EDGE
from ..spectrum.normal_forms import scaled
from .brackets import TOGETHER, TOGETHER_ON_AXIS, Bracket, Root, length_on_axis
from .corners import Kink, kink_between
from .findings import Located

#: The order of a zero root is read this far from it, as a share of the matrices' norm. They may
#: vanish at the point itself, so those at the second distance from it count too.
_BESIDE_ZERO, _NEARBY = 1e-7, 0.01
#: A branch's heading is read this far from a bracket: further out only if it is very flat.
_ASIDE = (2e-5, 1e-3, 1e-2, 0.1)
#: A smaller slope of the parameter has no sign.
_FLAT = 1e-10
#: For a neutral equation: how many of the two edges lie before each label, and their events.
_EDGES_BEFORE = {CROWDED: 1, INFINITE: 2}
_EDGES = ((BAND_EDGE, Bifurcation.PILE_UP), (ESSENTIAL_EDGE, Bifurcation.ESSENTIAL))


def explain(track: Track, free: int, bracket: Bracket) -> list[Located]:
    """The events in a bracket. At a kink they are a corner, unless roots on the axis explain it."""
    before, after = bracket.before, bracket.after
    if before == after == OUTSIDE:
        return []
    growing, turns = _heading(track, free, bracket)
    kink = kink_between(track, bracket.start, bracket.stop)
    first, last = sorted(_EDGES_BEFORE.get(label, 0) for label in (before, after))
    if first < last and not kink and OUTSIDE not in (before, after):
        return [_on_edge(track, free, bracket, edge, kind) for edge, kind in _EDGES[first:last]]
    if not kink or OUTSIDE in (before, after):
        return _smooth_events(track, free, bracket, growing, turns)
    if bracket.zero or bracket.flip or bracket.pairs:
        events = _smooth_events(track, free, bracket, growing, turns)
        if events and all(event.system for event in events):
            return events
    if before == after and not turns:
        return []
    jump = (after - before) * (1 if turns else growing) * (is_count(before) and is_count(after))
    return [as_corner(track, event_in(track, free, bracket, Bifurcation.CORNER, None, jump), kink)]


def _on_edge(track: Track, free: int, bracket: Bracket, edge: int, kind: Bifurcation) -> Located:
    event = event_in(track, free, bracket, kind, None, 0)
    return _solved(track, track.chart, event, System(Equations.ESSENTIAL.value, edge))


def _smooth_events(
    track: Track, free: int, bracket: Bracket, growing: int, turns: bool
) -> list[Located]:
    """The events of a smooth model. Their jumps must add up to the change in the count."""
    before, after = bracket.before, bracket.after
    locate = partial(event_in, track, free, bracket)
    leaves = OUTSIDE in (before, after)
    boundary = partial(locate, Bifurcation.DOMAIN_BOUNDARY, Equations.BOUNDARY, 0)
    if leaves and not (bracket.zero or turns):
        return [boundary()]

    change = after - before if is_count(before) and is_count(after) else None
    pair = Bifurcation.NEIMARK_SACKER if track.chart.model.is_map else Bifurcation.HOPF
    if bracket.is_collision and (gained := _gained_across(track, bracket)):
        event = locate(pair, None, growing * gained)
        omega = float(np.mean([root.value.imag for root in bracket.pairs]))
        event.point[FREQUENCY] = track.chart.frequency_coordinate(omega)
        return [replace(event, collision=True)]
    events = [locate(pair, Equations.HOPF, 2 * growing * r.direction, r) for r in bracket.pairs]
    if flip := bracket.flip:
        events.append(locate(Bifurcation.FLIP, Equations.FLIP, growing * flip.direction, flip))
    if change == 0 and len(events) == 1 and not bracket.zero:
        events = []  # the root touches the axis and turns back

    rest = None if change is None else change - growing * sum(event.jump for event in events)
    if turns or (bracket.zero and (before != after or before in _EDGES_BEFORE) and rest != 0):
        jump = rest if rest is not None else bracket.zero.direction if bracket.zero else 0
        event = locate(Bifurcation.BRANCH_POINT, None, 0 if turns else growing * jump)
        zeros = max(abs(jump), bracket.zeros, bracket.zero.multiplicity if bracket.zero else 1)
        event = _as_branch_point(track, event, zeros)
        if turns and (rest in (1, -1) or (rest is None and event.system is None)):
            event = locate(Bifurcation.FOLD, Equations.FOLD, jump)
        elif leaves and event.system is None:
            return [boundary()]
        events.append(event)
    elif rest or (before != after and not events and not _at_end(track, bracket)):
        events.append(locate(Bifurcation.UNEXPLAINED, None, growing * (rest or 0)))
    return events


def _gained_across(track: Track, bracket: Bracket) -> int:
    """The change in the number of unstable roots along the track, whatever others are marginal."""
    places = np.clip([bracket.start - TOGETHER, bracket.stop + TOGETHER], 0, track.length)
    model = track.chart.model
    tables = Linearised(model, track.chart.points(track.at(places)[0])).tables
    before, after = (Spectrum(translation_of(model).code, table).unstable for table in tables)
    return after - before if is_count(before) and is_count(after) else 0


def _heading(track: Track, free: int, bracket: Bracket) -> tuple[int, bool]:
    """The sign of the parameter's change before a bracket, and whether it turns back there."""
    for aside in _ASIDE:
        sides = np.clip([bracket.start - aside, bracket.stop + aside], 0, track.length)
        slopes = track.at(sides)[1][:, track.chart.n + free]
        if abs(slopes).min() > _FLAT:
            break
    return 1 if slopes[0] > 0 else -1, bool(slopes[0] * slopes[1] < 0)


def event_in(
    track: Track,
    free: int,
    bracket: Bracket,
    kind: Bifurcation,
    equations: Equations | None,
    jump: int,
    root: Root | None = None,
) -> Located:
    """An event in the middle of its bracket, or where its `equations` hold near there."""
    chart, guess = track.chart, bracket.point.copy()
    if root and equations is Equations.HOPF:
        guess[FREQUENCY] = chart.frequency_coordinate(root.value.imag)
    event = Located(kind, None, guess, bracket.tangent, free, bracket.middle, jump)
    if equations is None:
        return event
    which = bracket.condition if equations is Equations.BOUNDARY else -1
    system = System(equations.value, which, root.multiplicity if root else 1)
    return _solved(track, chart, event, system)


def _solved(track: Track, chart: Chart, event: Located, system: System) -> Located:
    """The event as a solution of a system, with the other axis held; unchanged if none is near."""
    (point,), _, (done,) = chart.correct(system, event.point, chart.unit(1 - event.free))
    exact = done and np.linalg.norm(point - event.point) < length_on_axis(track, event.free)
    return replace(event, system=system, point=point) if exact else event


def as_corner(track: Track, event: Located, kink: Kink) -> Located:
    corner = replace(event, type=Bifurcation.CORNER, kink=kink)
    system = System(Equations.CORNER.value, kink.switch)
    return _solved(track, track.chart.holding(kink.before), corner, system)


def _as_branch_point(track: Track, event: Located, zeros: int) -> Located:
    """Solve for a branch point with up to so many zero roots, as symmetry brings.

    The system for too great a loss of rank has no solution, so the greatest is tried first.
    """
    chart = track.chart
    for lost in range(min(zeros, chart.n), 0, -1):
        found = _solved(track, chart, event, System(Equations.BRANCH_POINT.value, lost))
        if found.system:
            order = max(lost, min(_order_of_zero(chart, found.point), zeros)) if zeros > 1 else 1
            return replace(found, system=found.system._replace(multiplicity=order))
    return event


def _order_of_zero(chart: Chart, point: Floats) -> int:
    """The multiplicity of the root at zero: the power of s in D(s), just beside it."""
    u = np.array([point, point, point + _NEARBY * np.sin(np.arange(chart.size) ** 2 + 1)])
    linear, sizes = Linearised(chart.model, chart.points(u)), chart.sizes(u)
    s = _BESIDE_ZERO * np.linalg.norm(scaled(abs(linear.blocks).sum(axis=0), sizes))
    delta = scaled(linear.characteristic(s * np.array([1, 2, 0j]))[0], sizes)
    here, twice, _ = np.linalg.slogdet(delta).logabsdet
    return round((twice - here) / math.log(2)) if np.isfinite([here, twice]).all() else 1


def _at_end(track: Track, bracket: Bracket) -> bool:
    return min(bracket.stop, track.length - bracket.start) < TOGETHER_ON_AXIS
