"""Points of codimension two: zeros of test functions along the curves, and curves that cross."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from ....kernels import Model
from ....kernels.arrays import Floats
from ....kernels.model import translation_of
from ...base.ends import End
from ...base.linearised import Linearised
from ...curves.chart import Chart
from ...curves.corrector import SAME_POINT
from ...curves.track import Track
from ...curves.workspace import FREQUENCY
from ...records import Bifurcation as B
from ...records import Point
from ...spectrum.normal_forms import scaled
from ..branch import criticality
from ..corners import kink_between
from .curves import PAIRS, Polyline

Test = Callable[[Floats, Floats], Floats]
_WITH_ZERO = {B.HOPF: B.ZERO_HOPF, B.FLIP: B.FOLD_FLIP, B.NEIMARK_SACKER: B.FOLD_NEIMARK_SACKER}
#: The point at which two curves cross on one equilibrium. Those with a real root are needed only
#: if that root is multiple: otherwise a determinant changes sign along the other curve.
_CROSSINGS = {
    (B.HOPF, B.HOPF): B.DOUBLE_HOPF,
    (B.NEIMARK_SACKER, B.NEIMARK_SACKER): B.DOUBLE_NEIMARK_SACKER,
    (B.NEIMARK_SACKER, B.FLIP): B.FLIP_NEIMARK_SACKER,
    **{(kind, B.BRANCH_POINT): point for kind, point in _WITH_ZERO.items()},
}
#: How many roots a point has on the axis, where that is more than any one curve through it has.
_ROOTS_NEEDED = {
    B.BOGDANOV_TAKENS: 2,
    B.RESONANCE_1_1: 2,
    B.RESONANCE_1_2: 2,
    B.FOLD_FLIP: 2,
    B.ZERO_HOPF: 3,
    B.FOLD_NEIMARK_SACKER: 3,
    B.FLIP_NEIMARK_SACKER: 3,
    B.DOUBLE_HOPF: 4,
    B.DOUBLE_NEIMARK_SACKER: 4,
}
#: A pair is turning real at a curve's end if its frequency's coordinate, a logarithm, moves by the
#: first figure within the second of that end in the plane.
_TURNING_REAL, _LAST_STRETCH = 0.05, 1e-3
#: At a cusp, the directions of a fold curve's two arms agree to within this angle.
_REVERSED = 1e-4
#: A fold curve is on a branch-point curve if it is this near to it in the plane, and in the states.
_TOUCHING, _TOUCHING_STATES = 1e-4, 1e-2
#: Two points at one place are on one equilibrium if their states are this near: beside a double
#: zero, states are found far less sharply than parameters.
_SAME_STATES = 0.01
#: A point is at a curve's end if this near in the plane, with a frequency's coordinate within the
#: second figure.
_AT_END, _SAME_DECADES = 1e-5, 2
#: A curve of pairs stops short of the double zero that ends it, by up to the first figure from that
#: one's curve and the second from the point itself.
_ON_CURVE, _AT_PAIRS_END = 1e-4, 1e-3
#: Round a true zero, within the first share of a chord, so many samples of a test lie on a line to
#: within the last share of their range.
_PROBE, _SAMPLES, _STRAIGHT = 0.01, 9, 0.1
#: The test for a double root is a cosine, and below this it is the noise of a computed table.
_ALWAYS_DOUBLE = 1e-9
#: A zero nearer than this to an end of a curve is that end's.
_INNER = 10 * SAME_POINT
#: Chords that cross are solved for their meeting only if their frequencies differ by the first
#: figure, and their states by less than the second.
_TWO_FREQUENCIES, _NEAR_STATES = 1e-5, 0.2
#: Newton's method brings two curves together to rounding in half so many steps.
_ITERATIONS, _MET = 12, 1e-13


class _Found(NamedTuple):
    type: B
    point: Floats
    frequencies: tuple[float, ...] = ()


def special_points(chart: Chart, curves: list[Polyline]) -> list[Point]:
    found = [each for curve in curves for each in _along(chart, curve, curves)]
    found += _crossings(chart, curves)
    kept: list[_Found] = []
    roots = _most_roots(chart.model)
    for each in (each for each in found if _ROOTS_NEEDED.get(each.type, 0) <= roots):
        gaps = [abs(each.point - other.point) for other in kept if other.type is each.type]
        known = any(
            chart.plane(gap).max() < SAME_POINT and gap[:FREQUENCY].max() < _SAME_STATES
            for gap in gaps
        )
        if not known and not _is_vanishing(chart, each, curves):
            kept.append(each)
    return [_record(chart, each) for each in sorted(kept, key=lambda e: e.point[chart.n])]


def _most_roots(model: Model) -> float:
    """How many roots an equilibrium has: one for each state, or with a delay any number."""
    return math.inf if translation_of(model).program.kernels else len(model.states)


def _is_vanishing(chart: Chart, found: _Found, curves: list[Polyline]) -> bool:
    """Whether a point lies where its pair is turning real, and every test is mere rounding."""
    ends = [
        point
        for curve in curves
        for point, end in zip(curve.points[[0, -1]], curve.ends, strict=True)
        if end is End.FREQUENCY and abs(point[FREQUENCY] - found.point[FREQUENCY]) < _SAME_DECADES
    ]
    near = any(np.linalg.norm(chart.plane(end - found.point)) < _AT_END for end in ends)
    return near and bool(found.frequencies)


def _record(chart: Chart, found: _Found) -> Point:
    parameters, state = (
        {name: float(values[0]) for name, values in part.items()}
        for part in chart.named(found.point[None])
    )
    return Point(type=found.type, parameters=parameters, state=state, frequencies=found.frequencies)


def _along(chart: Chart, curve: Polyline, curves: list[Polyline]) -> Iterator[_Found]:
    if curve.type in PAIRS:
        yield from _multiple_double_roots(chart, curve, curves)
    for kind, test in _tests(chart, curve).items():
        for point in _zeros(curve, test):
            # On a branch-point curve, a double zero may be two unrelated thresholds that meet.
            if curve.type is not B.BRANCH_POINT or _ends_a_pair(point, curves):
                yield _Found(kind, point, _frequencies(curve, point))
    if curve.type is B.FOLD:
        # A fold curve also turns back where it touches a branch-point curve; that is no cusp.
        cusps = (p for p in _cusps(chart, curve) if not _touches_branch_point(p, curves))
        yield from (_Found(B.CUSP, point) for point in cusps)
    if curve.type in _WITH_ZERO:  # a curve that leaves the domain at a threshold ends on one
        for k, (point, end) in enumerate(zip(curve.points[[0, -1]], curve.ends, strict=True)):
            on_threshold = end in (End.DOMAIN, End.STALLED) and _is_branch_point(point, curves)
            if on_threshold and not _turns_real(chart, curve.points[:: -1 if k else 1]):
                yield _Found(_WITH_ZERO[curve.type], point, _frequencies(curve, point))


def _turns_real(chart: Chart, points: Floats) -> bool:
    """Whether the pair turns real at the first of a curve's points, and is itself the zero root."""
    near = np.linalg.norm(chart.plane(points - points[0]), axis=1) < _LAST_STRETCH
    return bool(np.ptp(points[np.logical_and.accumulate(near), FREQUENCY]) > _TURNING_REAL)


def _multiple_double_roots(
    chart: Chart, curve: Polyline, curves: list[Polyline]
) -> Iterator[_Found]:
    """Where a curve of multiple pairs turns real, on a curve whose test for that has no sign."""
    at_one = B.RESONANCE_1_1 if chart.model.is_map else B.BOGDANOV_TAKENS
    for point, end in zip(curve.points[[0, -1]], curve.ends, strict=True):
        if end is End.FREQUENCY:
            for other in curves:
                real = other.type not in PAIRS and _is_multiple(other)
                if (
                    real
                    and other.track
                    and other.track.distance(np.r_[point[:FREQUENCY], 0]) < _ON_CURVE
                ):
                    yield _Found(B.RESONANCE_1_2 if other.type is B.FLIP else at_one, point)


def _is_multiple(curve: Polyline) -> bool:
    return curve.system is not None and curve.system.multiplicity > 1


def _frequencies(curve: Polyline, point: Floats) -> tuple[float, ...]:
    return (float(curve.chart.omega(point)),) if curve.type in PAIRS else ()


def _tests(chart: Chart, curve: Polyline) -> dict[B, Test]:
    system = curve.system
    assert system is not None

    def cubic(u: Floats, _: Floats) -> Floats:
        values = curve.lyapunov if u is curve.points else criticality(chart, system, u)
        assert values is not None
        return values

    def angle(fraction: int) -> Test:
        return lambda u, _: chart.omega(u) - 2 * math.pi / fraction

    root_at_one, root_at_minus_one = (partial(_singular, chart, s) for s in (0, 1j * math.pi))

    def double(kind: B, s: complex) -> dict[B, Test]:
        test, some = partial(_double, chart, s), curve.points[:: 1 + len(curve.points) // _SAMPLES]
        # With no damping, the root is double all along the curve.
        is_always = _is_multiple(curve) or np.median(abs(test(some, some))) < _ALWAYS_DOUBLE
        return {} if is_always else {kind: test}

    at_one = B.RESONANCE_1_1 if chart.model.is_map else B.BOGDANOV_TAKENS
    double_zero = double(at_one, 0) if curve.type in (B.FOLD, B.BRANCH_POINT) else {}
    tests: dict[B, dict] = {
        B.FOLD: double_zero,
        B.BRANCH_POINT: double_zero,
        B.HOPF: {B.ZERO_HOPF: root_at_one, B.BAUTIN: cubic},
        B.FLIP: {
            B.FOLD_FLIP: root_at_one,
            **(double(B.RESONANCE_1_2, 1j * math.pi) if curve.type is B.FLIP else {}),
            B.GENERALISED_FLIP: cubic,
        },
        B.NEIMARK_SACKER: {
            B.FOLD_NEIMARK_SACKER: root_at_one,
            B.FLIP_NEIMARK_SACKER: root_at_minus_one,
            B.RESONANCE_1_3: angle(3),
            B.RESONANCE_1_4: angle(4),
            B.CHENCINER: cubic,
        },
    }
    return tests.get(curve.type, {})


def _zeros(curve: Polyline, test: Test) -> Iterator[Floats]:
    """Where a test runs smoothly through zero. Poles, jumps and rounding change its sign too."""
    track, positions = curve.track, curve.positions
    assert track is not None and positions is not None
    values = test(curve.points, curve.points)
    signed = np.flatnonzero(np.isfinite(values) & (values != 0))
    flips = (np.diff(np.sign(values[signed])) != 0) & (np.diff(signed) <= 2)
    for a, b in zip(signed[:-1][flips], signed[1:][flips], strict=True):
        position = track.locate(test, positions[a], positions[b])
        reach = min(_PROBE * (positions[b] - positions[a]), position, track.length - position)
        points, tangents = track.at(position + reach * np.linspace(-1, 1, _SAMPLES))
        around = test(points, tangents)
        inner = _INNER < position < track.length - _INNER or track.closed
        if inner and np.all(
            abs(around - np.linspace(around[0], -around[0], _SAMPLES)) < _STRAIGHT * abs(around[0])
        ):
            yield points[_SAMPLES // 2]


def _real_matrices(chart: Chart, s: complex, u: Floats) -> tuple[Floats, Floats]:
    delta, slope = Linearised(chart.model, chart.points(u)).characteristic(np.full(len(u), s + 0j))
    return scaled(delta, chart.sizes(u)).real, scaled(slope, chart.sizes(u)).real


def _singular(chart: Chart, s: complex, u: Floats, _: Floats) -> Floats:
    """The smallest singular value of Delta(s), with the sign of its determinant."""
    delta = _real_matrices(chart, s, u)[0]
    return np.linalg.slogdet(delta).sign * np.linalg.svd(delta, compute_uv=False)[:, -1]


def _double(chart: Chart, s: complex, u: Floats, _: Floats) -> Floats:
    """A positive multiple of D'(s), where D(s) is zero."""
    delta, slope = _real_matrices(chart, s, u)
    left, _, right = np.linalg.svd(delta)
    signs = np.sign(np.linalg.det(left) * np.linalg.det(right))
    return signs * np.einsum("ki,kij,kj->k", left[:, :, -1], slope, right[:, -1])


def _cusps(chart: Chart, curve: Polyline) -> Iterator[Floats]:
    """Where a fold curve stands still in the plane and turns back; not at an angle, at a kink."""
    assert curve.track is not None
    _, tangents, positions = curve.track.path
    headings = chart.plane(tangents)
    for k in np.flatnonzero(np.sum(headings[:-1] * headings[1:], axis=1) < 0):
        angle = np.linalg.norm(np.sum([h / np.linalg.norm(h) for h in headings[k : k + 2]], 0))
        if angle > _REVERSED and kink_between(curve.track, positions[k], positions[k + 1]):
            continue
        onwards = partial(_along_heading, chart, headings[k])
        position = curve.track.locate(onwards, positions[k], positions[k + 1])
        yield curve.track.at(np.array([position]))[0][0]


def _along_heading(chart: Chart, heading: Floats, _: Floats, tangents: Floats) -> Floats:
    return chart.plane(tangents) @ heading


def _ends_a_pair(point: Floats, curves: list[Polyline]) -> bool:
    ends = [end for curve in curves if curve.type in PAIRS for end in curve.points[[0, -1]]]
    return any(np.linalg.norm((end - point)[:FREQUENCY]) < _AT_PAIRS_END for end in ends)


def _is_branch_point(point: Floats, curves: list[Polyline]) -> bool:
    tracks = [each.track for each in curves if each.type is B.BRANCH_POINT and each.track]
    return any(track.distance(np.r_[point[:FREQUENCY], 0]) < _ON_CURVE for track in tracks)


def _touches_branch_point(point: Floats, curves: list[Polyline]) -> bool:
    """A fold curve is tangent to a branch-point curve, so the states are the less sure there."""
    place = shapely.Point(curves[0].chart.plane(point))
    return any(
        each.line.distance(place) < _TOUCHING and each.track.distance(point) < _TOUCHING_STATES
        for each in curves
        if each.type is B.BRANCH_POINT and each.track
    )


def _crossings(chart: Chart, curves: list[Polyline]) -> Iterator[_Found]:
    """Where two curves, or two parts of one, cross on the same equilibrium."""
    oscillating = (*PAIRS, B.FLIP) if any(map(_is_multiple, curves)) else PAIRS
    curves = [each for each in curves if each.type in oscillating or _is_multiple(each)]
    if not curves:
        return
    owners = [(curve, k) for curve in curves for k in range(len(curve.points) - 1)]
    steps = np.concatenate([np.stack([o.points[:-1], o.points[1:]], axis=1) for o in curves])
    chords = shapely.linestrings(chart.plane(steps))
    first, second = shapely.STRtree(chords).query(chords, "crosses")
    gaps = abs(steps[first] - steps[second]).min(axis=1)
    paired = np.array([curve.type in PAIRS for curve, _ in owners])
    distinct = ~(paired[first] & paired[second]) | (
        (first < second) & (gaps[:, FREQUENCY] > _TWO_FREQUENCIES)
    )
    plausible = distinct & (gaps[:, : chart.n].max(axis=1) < _NEAR_STATES)
    for pair in zip(first[plausible], second[plausible], strict=True):
        (one, i), (other, j) = owners[pair[0]], owners[pair[1]]
        kind = _CROSSINGS.get((one.type, other.type))
        if not kind or not (other.type in PAIRS or _is_multiple(other)):
            continue
        assert (
            one.track and other.track and one.positions is not None and other.positions is not None
        )
        a, b = _meet(one.track, other.track, np.array([one.positions[i], other.positions[j]]))
        one_pair = other.type in PAIRS and abs(a[FREQUENCY] - b[FREQUENCY]) <= SAME_POINT
        if np.linalg.norm((a - b)[:FREQUENCY]) < SAME_POINT and not one_pair:
            yield _Found(kind, a, tuple(sorted(_frequencies(one, a) + _frequencies(other, b))))


def _meet(one: Track, other: Track, positions: Floats) -> tuple[Floats, Floats]:
    """Newton's method for the positions at which two curves have the same parameters."""
    plane = one.chart.plane
    for _ in range(_ITERATIONS):
        (a,), (along_a,) = one.at(positions[:1])
        (b,), (along_b,) = other.at(positions[1:])
        step = np.linalg.lstsq(np.column_stack([plane(along_a), -plane(along_b)]), plane(b - a))[0]
        if abs(step).max() < _MET:
            break
        positions = np.clip(positions + step, 0, [one.length, other.length])
    return a, b
