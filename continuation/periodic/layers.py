"""The orbits of one period as a kind of solution for the plane.

They are followed, cut into regions and audited on the grid just as equilibria are. A sheet of them
is often a thin band, which few scan lines cross. So a line is also seeded at the band's edges: the
doublings from which it is born, and its own folds.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ...kernels.arrays import Floats, Ints
from ..base.ends import End
from ..curves.track import Track
from ..equilibria.findings import Located
from ..equilibria.line import Line
from ..equilibria.plane.curves import Continued, Polyline
from ..equilibria.plane.kind import Equilibria
from ..plane.kind import Extender, Labeller
from ..records import Bifurcation
from .resolution import Sample
from .sheets import Sheet, sample_at

#: So many of the samples get a row and a column of their own.
_MOST_LINES = 12
#: Two folds have merged if they come within the first share of the window, no further than the
#: second from an end: one of them usually stalls before the other.
_MERGED, _TAIL = 1e-5, 0.05


class Orbits(Equilibria):
    """Those born on the `doublings` of half the period, and those through the `samples`."""

    stage, meshes = "Surveying lines for orbits", 12

    def __init__(
        self, sheet: Sheet, doublings: Sequence[Polyline], samples: Sequence[Sample]
    ) -> None:
        super().__init__(sheet, everything=True)
        self.sheet, self._doublings = sheet, doublings
        self._continued = _ContinuedOnce(sheet)
        self._seeds = [sheet.coordinates(each)[0] for each in samples][:_MOST_LINES]
        self._at_edges: dict[tuple[Polyline, int, float], list[Floats]] = {}
        #: The doublings as this sheet sees them: curves at which its orbits begin.
        self.births = [self._birth(each) for each in doublings]
        self._has_merged = False
        self._unlaid = [sheet.chart.plane(u) for u in self._seeds]

    @property
    def labels_all(self) -> bool:
        """Unless some orbits end on no curve: they are too unstable, or their tongue too thin."""
        tracks = (track for line in self.findings for track in line.branches)
        return not (self._has_merged or any(End.UNRESOLVED in track.stops for track in tracks))

    def labeller(self, fractions: Floats) -> Labeller:
        labels = super().labeller(fractions)

        def stable_ones(position: float, seeds: Floats) -> Ints:
            found = labels(position, seeds)
            return np.ascontiguousarray(found[:, found[1] <= 0])

        return labels if self.labels_all else stable_ones

    def first_branches(self, free: int) -> list[Track]:
        lines = [self.sheet.line(free, self.chart.plane(u)[1 - free]) for u in self._seeds]
        return [t for line, u in zip(lines, self._seeds, strict=True) for t in line.add(u[None])]

    def search(self, rows: Sequence[Line], columns: Sequence[Line]) -> None:
        """The samples have come from a search."""

    def crossings(self, branches: list[Track], free: int, positions: Floats) -> list[Floats]:
        found = [[each] for each in super().crossings(branches, free, positions)]
        folds = [each for each in self._continued.curves if each.type is Bifurcation.FOLD]
        for curve in (*self._doublings, *folds):
            new = np.array([at for at in positions if (curve, free, at) not in self._at_edges])
            self._at_edges |= {(curve, free, at): [] for at in new}
            if curve.track and len(new):
                which, points, exact = curve.track.crossings(free, new)
                for k, u in zip(which[exact], points[exact], strict=True):
                    self._at_edges[curve, free, new[k]].append(self._beside(curve, u, 1 - free))
            for seeds, at in zip(found, positions, strict=False):
                seeds += self._at_edges[curve, free, at]
        return [np.concatenate(each) for each in found]

    def curves(self, events: list[Located], extend: Extender) -> list[Polyline]:
        if self._unlaid:
            (x, y), self._unlaid = np.transpose(self._unlaid), []
            events = [*events, *extend([np.unique(y), np.unique(x)])]
        curves = super().curves(events, extend)
        curves = [_with_merged_ends(each, curves) for each in curves]
        self._has_merged = any(End.MERGED in each.ends for each in curves)
        return [*curves, *self.births]

    def _beside(self, curve: Polyline, u: Floats, free: int) -> Floats:
        if (sample := sample_at(curve.chart, u)) is None:
            return np.empty((0, self.chart.size))
        (own,) = self.sheet.coordinates(sample)
        self.chart.plane(own)[:] = curve.chart.plane(u)
        return self.sheet.beside(own, free)

    def _birth(self, doubling: Polyline) -> Polyline:
        points = np.zeros((len(doubling.points), self.chart.size))
        self.chart.plane(points)[:] = doubling.places
        return Polyline(self.chart, Bifurcation.DOMAIN_BOUNDARY, doubling.system, points)


def _with_merged_ends(curve: Polyline, curves: Sequence[Polyline]) -> Polyline:
    """A fold stalls where the other side of its tongue has come nearer than can be resolved."""
    if curve.type is not Bifurcation.FOLD or not curve.track:
        return curve
    others = [each for each in curves if each.type is Bifurcation.FOLD and each is not curve]
    stops = list(curve.track.stops)
    for end in (k for k in (0, -1) if stops[k] in (End.STALLED, End.TOO_LONG)):
        here = shapely.Point(curve.places[end])
        tail = here.buffer(_TAIL).intersection(curve.line)
        if any(each.line.dwithin(tail, _MERGED) for each in others):
            stops[end] = End.MERGED
    return replace(curve, track=replace(curve.track, stops=(stops[0], stops[1])))


class _ContinuedOnce(Continued):
    """An event may be met at any point of its orbit, and is on one curve all the same."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__(sheet.chart)
        self._sheet = sheet

    def explain(self, events: list[Located]) -> None:
        super().explain([each for each in events if each.system is None])
        for event in (each for each in events if each.system):
            copies = np.vstack([event.point, self._sheet.copies(event.point)])
            alike = (track for seed, track in self._followed if seed.type is event.type)
            if not any(track.contains(copies).any() for track in alike):
                known = len(self.curves)
                super().explain([event])
                self.curves[known:] = map(self._with_named_ends, self.curves[known:])

    def _with_named_ends(self, curve: Polyline) -> Polyline:
        if curve.piece or not curve.track:
            return curve
        track = self._sheet.with_named_ends(curve.track)
        if track.path is curve.track.path:
            return replace(curve, track=track)
        return Polyline.along(curve.type, track)
