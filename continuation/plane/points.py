"""Points of codimension two: zeros of test functions along the curves, and curves that cross."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from ...kernels.arrays import Floats
from ..curves.chart import Chart
from ..curves.corrector import SAME_POINT
from ..curves.track import Track
from ..equilibria.branch import criticality
from ..linearised import Linearised
from ..normal_forms import scaled
from ..records import Bifurcation as B
from ..records import End, Point
from .outlines import PAIRS, Outline

Test = Callable[[Floats, Floats], Floats]
_WITH_ZERO = {B.HOPF: B.ZERO_HOPF, B.FLIP: B.FOLD_FLIP, B.NEIMARK_SACKER: B.FOLD_NEIMARK_SACKER}


class _Found(NamedTuple):
    type: B
    point: Floats
    frequencies: tuple[float, ...] = ()


def special_points(chart: Chart, outlines: list[Outline]) -> list[Point]:
    found = [each for outline in outlines for each in _along(chart, outline, outlines)]
    found += _double_pairs(chart, [outline for outline in outlines if outline.type in PAIRS])
    kept: list[_Found] = []
    for each in found:
        gaps = [abs(each.point - other.point) for other in kept if other.type is each.type]
        known = any(chart.plane(gap).max() < SAME_POINT and gap[:-1].max() < 0.01 for gap in gaps)
        if not known and not _is_vanishing(chart, each, outlines):
            kept.append(each)
    return [_record(chart, each) for each in sorted(kept, key=lambda e: e.point[chart.n])]


def _is_vanishing(chart: Chart, found: _Found, outlines: list[Outline]) -> bool:
    """Whether a point lies where its pair is turning real, and every test is mere rounding."""
    ends = [
        point
        for outline in outlines
        for point, end in zip(outline.points[[0, -1]], outline.ends, strict=True)
        if end is End.FREQUENCY and abs(point[-1] - found.point[-1]) < 2
    ]
    near = any(np.linalg.norm(chart.plane(end - found.point)) < 1e-5 for end in ends)
    return near and bool(found.frequencies)


def _record(chart: Chart, found: _Found) -> Point:
    parameters, state = (
        {name: float(values[0]) for name, values in part.items()}
        for part in chart.named(found.point[None])
    )
    return Point(type=found.type, parameters=parameters, state=state, frequencies=found.frequencies)


def _along(chart: Chart, outline: Outline, outlines: list[Outline]) -> Iterator[_Found]:
    for kind, test in _tests(chart, outline).items():
        for point in _zeros(outline, test):
            # On a branch-point curve, a double zero may be two unrelated thresholds that meet.
            if outline.type is not B.BRANCH_POINT or _ends_a_pair(point, outlines):
                yield _Found(kind, point, _frequencies(outline, point))
    if outline.type is B.FOLD:
        # A fold curve also turns back where it touches a branch-point curve; that is no cusp.
        cusps = (p for p in _cusps(chart, outline) if not _is_branch_point(p, outlines))
        yield from (_Found(B.CUSP, point) for point in cusps)
    if outline.type in _WITH_ZERO:  # a curve that leaves the domain at a threshold ends on one
        for point, end in zip(outline.points[[0, -1]], outline.ends, strict=True):
            if end in (End.DOMAIN, End.STALLED) and _is_branch_point(point, outlines):
                yield _Found(_WITH_ZERO[outline.type], point, _frequencies(outline, point))


def _frequencies(outline: Outline, point: Floats) -> tuple[float, ...]:
    return (float(outline.chart.omega(point)),) if outline.type in PAIRS else ()


def _tests(chart: Chart, outline: Outline) -> dict[B, Test]:
    system = outline.system
    assert system is not None

    def cubic(u: Floats, _: Floats) -> Floats:
        values = outline.lyapunov if u is outline.points else criticality(chart, system, u)
        assert values is not None
        return values

    def angle(fraction: int) -> Test:
        return lambda u, _: chart.omega(u) - 2 * math.pi / fraction

    root_at_one, root_at_minus_one = (partial(_singular, chart, s) for s in (0, 1j * math.pi))
    double = {
        B.RESONANCE_1_1 if chart.model.is_map else B.BOGDANOV_TAKENS: partial(_double, chart, 0)
    }
    tests: dict[B, dict] = {
        B.FOLD: double,
        B.BRANCH_POINT: double,
        B.HOPF: {B.ZERO_HOPF: root_at_one, B.BAUTIN: cubic},
        B.FLIP: {
            B.FOLD_FLIP: root_at_one,
            B.RESONANCE_1_2: partial(_double, chart, 1j * math.pi),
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
    return tests.get(outline.type, {})


def _zeros(outline: Outline, test: Test) -> Iterator[Floats]:
    """Where a test runs smoothly through zero. Poles, jumps and rounding change its sign too."""
    track, positions = outline.track, outline.positions
    assert track is not None and positions is not None
    values = test(outline.points, outline.points)
    signed = np.flatnonzero(np.isfinite(values) & (values != 0))
    flips = (np.diff(np.sign(values[signed])) != 0) & (np.diff(signed) <= 2)
    for a, b in zip(signed[:-1][flips], signed[1:][flips], strict=True):
        position = track.locate(test, positions[a], positions[b])
        reach = min(0.01 * (positions[b] - positions[a]), position, track.length - position)
        points, tangents = track.at(position + reach * np.linspace(-1, 1, 9))
        around = test(points, tangents)
        inner = 10 * SAME_POINT < position < track.length - 10 * SAME_POINT or track.closed
        if inner and np.all(
            abs(around - np.linspace(around[0], -around[0], 9)) < 0.1 * abs(around[0])
        ):
            yield points[4]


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


def _cusps(chart: Chart, outline: Outline) -> Iterator[Floats]:
    """Where a fold curve stands still in the plane, and turns back."""
    assert outline.track is not None
    _, tangents, positions = outline.track.path
    headings = chart.plane(tangents)
    for k in np.flatnonzero(np.sum(headings[:-1] * headings[1:], axis=1) < 0):
        onwards = partial(_along_heading, chart, headings[k])
        position = outline.track.locate(onwards, positions[k], positions[k + 1])
        yield outline.track.at(np.array([position]))[0][0]


def _along_heading(chart: Chart, heading: Floats, _: Floats, tangents: Floats) -> Floats:
    return chart.plane(tangents) @ heading


def _ends_a_pair(point: Floats, outlines: list[Outline]) -> bool:
    ends = [end for outline in outlines if outline.type in PAIRS for end in outline.points[[0, -1]]]
    return any(np.linalg.norm((end - point)[:-1]) < 1e-3 for end in ends)


def _is_branch_point(point: Floats, outlines: list[Outline]) -> bool:
    tracks = [each.track for each in outlines if each.type is B.BRANCH_POINT and each.track]
    return any(track.distance(np.r_[point[:-1], 0]) < 1e-4 for track in tracks)


def _double_pairs(chart: Chart, outlines: list[Outline]) -> Iterator[_Found]:
    """Where two Hopf curves, or two parts of one, cross on the same equilibrium."""
    if not outlines:
        return
    owners = [(outline, k) for outline in outlines for k in range(len(outline.points) - 1)]
    steps = np.concatenate([np.stack([o.points[:-1], o.points[1:]], axis=1) for o in outlines])
    chords = shapely.linestrings(chart.plane(steps))
    first, second = shapely.STRtree(chords).query(chords, "crosses")
    gaps = abs(steps[first] - steps[second]).min(axis=1)
    plausible = (first < second) & (gaps[:, : chart.n].max(axis=1) < 0.2) & (gaps[:, -1] > 1e-5)
    kind = B.DOUBLE_NEIMARK_SACKER if chart.model.is_map else B.DOUBLE_HOPF
    for pair in zip(first[plausible], second[plausible], strict=True):
        (one, i), (other, j) = owners[pair[0]], owners[pair[1]]
        assert (
            one.track and other.track and one.positions is not None and other.positions is not None
        )
        a, b = _meet(one.track, other.track, np.array([one.positions[i], other.positions[j]]))
        if np.linalg.norm((a - b)[:-1]) < SAME_POINT < abs(a[-1] - b[-1]):
            yield _Found(kind, a, tuple(sorted(chart.omega(np.array([a, b])).tolist())))


def _meet(one: Track, other: Track, positions: Floats) -> tuple[Floats, Floats]:
    """Newton's method for the positions at which two curves have the same parameters."""
    plane = one.chart.plane
    for _ in range(12):
        (a,), (along_a,) = one.at(positions[:1])
        (b,), (along_b,) = other.at(positions[1:])
        step = np.linalg.lstsq(np.column_stack([plane(along_a), -plane(along_b)]), plane(b - a))[0]
        if abs(step).max() < 1e-13:
            break
        positions = np.clip(positions + step, 0, [one.length, other.length])
    return a, b
