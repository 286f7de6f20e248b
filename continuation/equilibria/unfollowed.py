"""Stable equilibria on the branches that cross at branch points, which the default leaves out.

A diagram that is unstable where they exist would be read as "nothing is stable here". So some of
those branches are traced and examined, until one is found to be stable inside the domain. The
branch point itself may lie beyond the window.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice

import numpy as np

from ...kernels.arrays import Floats
from ..axis import scale_of
from ..base.ends import End
from ..base.linearised import Linearised
from ..curves.track import Track
from ..records import Bifurcation
from .events import examine
from .findings import FRINGE, Findings, Located
from .line import Line
from .start import Start

Examined = Mapping[Line, Sequence[tuple[Track, Findings]]]
#: Equilibria from which to trace other branches along a line.
Seeds = Iterator[tuple[Line, Floats]]

#: So many branch points are tried: about every other line across a curve of them.
_MOST_TRIED = 24
#: Lines are followed beyond the window until so many in a row have met no branch point there. Such
#: points cost more to locate, so fewer lines are tried; very few if the window has some of its own.
_PATIENCE, _MOST_OUTSIDE, _FEW_OUTSIDE = 3, 12, 2
#: Several branches cross where a multiple root is zero. A search finds them, at so many such
#: points and this share of the window to either side.
_MOST_SEARCHED, _BESIDE = 2, 0.05
#: Successive multiples of this, modulo 1, spread evenly however few of them are taken.
_GOLDEN = (5**0.5 - 1) / 2
#: So many states are named in the example.
_NAMED = 8


def stable_beyond(start: Start, examined: Examined) -> list[str]:
    """A note with an example, if a branch that these lines do not follow is found to be stable."""
    order = np.argsort((0.5 + _GOLDEN * np.arange(len(examined))) % 1)
    lines = [list(examined)[k] for k in order]
    events = _branch_points(examined, lines)
    simple = ((line, line.sidesteps(event.point, event.tangent)) for line, event in events)
    outside = _outside(lines, _FEW_OUTSIDE if events else _MOST_OUTSIDE)
    for line, seeds in chain(simple, _at_multiple_roots(start, events), outside):
        if (point := _stable_point(line, seeds)) is not None:
            place, example = (
                ", ".join(f"{name} = {x[0]:.6g}" for name, x in islice(named.items(), _NAMED))
                for named in line.chart.named(point[None])
            )
            return [
                "There are stable equilibria that this diagram does not show, on a branch that "
                f"crosses at a branch point and is not followed: for example {example} at {place}. "
                'Set equilibria = "all" to follow them.'
            ]
    return []


def _branch_points(examined: Examined, lines: list[Line]) -> list[tuple[Line, Located]]:
    """Those to try. At least half are where stability is lost, since it often passes over there."""
    bordering: list[tuple[Line, Located]] = []
    others: list[tuple[Line, Located]] = []
    for line in lines:
        for _, findings in examined[line]:
            edges = {end for each in findings.stretches if each.label == 0 for end in each[:2]}
            for event in findings.events:
                if event.type is Bifurcation.BRANCH_POINT:
                    (bordering if event.position in edges else others).append((line, event))
    share = max(_MOST_TRIED // 2, _MOST_TRIED - len(others))
    return [*bordering[:share], *others][:_MOST_TRIED]


def _at_multiple_roots(start: Start, events: list[tuple[Line, Located]]) -> Seeds:
    for line, event in islice((each for each in events if abs(each[1].jump) > 1), _MOST_SEARCHED):
        chart = line.chart
        for side in (_BESIDE, -_BESIDE):
            place = chart.plane(event.point + side * chart.unit(line.free))
            if 0 < place[line.free] < 1:
                values = [
                    scale_of(axis).value(at) for axis, at in zip(chart.axes, place, strict=False)
                ]
                yield line, start.search(values)


def _outside(lines: list[Line], most: int) -> Seeds:
    """Beside the branch points that so many lines each way meet beyond the window."""
    for free in (0, 1):
        fruitless = 0
        along = (each for each in lines if each.free == free and not each.chart.discrete[free])
        for line in islice(along, most):
            fruitless += 1
            for track in _extensions(line):
                for point, tangent in _singular_points(track, free):
                    fruitless = 0
                    yield line, line.sidesteps(point, tangent)
            if fruitless == _PATIENCE:
                break


def _extensions(line: Line) -> Iterator[Track]:
    """The line's branches from where they leave the window, as far as it reaches."""
    chart = line.chart
    for track in line.branches:
        for end, outwards, stop in zip((0, -1), (-1, 1), track.stops, strict=True):
            point, tangent = track.path.points[end], outwards * track.path.tangents[end]
            edge = int(point[chart.n + line.free] > 0.5)
            if stop is End.WINDOW and abs(line.reach[edge] - edge) > FRINGE:
                box = line.box(*sorted((edge, line.reach[edge])))
                path, last = chart.trace(line.system, point, tangent, box)
                yield Track(chart, line.system, path, (stop, last))


def _singular_points(track: Track, free: int) -> Iterator[tuple[Floats, Floats]]:
    """The first branch point: the Jacobian's determinant changes sign, other than at a fold."""
    chart, path = track.chart, track.path

    def test(points: Floats, tangents: Floats) -> Floats:
        with np.errstate(all="ignore"):
            determinants = np.linalg.det(Linearised(chart.model, chart.points(points)).jacobian)
            return np.arcsinh(determinants / tangents[:, chart.n + free])

    signs = np.sign(test(path.points, path.tangents))
    for k in np.flatnonzero(signs[:-1] * signs[1:] < 0)[:1]:
        with np.errstate(all="ignore"):
            position = track.locate(test, *path.positions[k : k + 2])
        if np.isfinite(position):
            (point,), (tangent,) = track.at(np.array([position]))
            yield point, tangent


def _stable_point(followed: Line, seeds: Floats) -> Floats | None:
    """Midway along the longest stable stretch of the new branches through `seeds`."""
    line = followed.copy()
    stable = [
        (stop - start, start, track)
        for track in line.add(seeds)
        if Linearised(line.chart.model, line.chart.points(track.path.points)).inside.any()
        for start, stop, label in examine(track, line.free).stretches
        if label == 0 and stop - start > FRINGE
    ]
    if not stable:
        return None
    length, start, track = max(stable, key=lambda each: each[0])
    points, _ = track.at(start + length * np.linspace(0.05, 0.95, 19))
    places = line.chart.plane(points)[:, line.free]
    return points[abs(places - (places.min() + places.max()) / 2).argmin()]
