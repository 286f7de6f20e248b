"""The plane maps a kind of solution that it has never heard of, written here in closed form."""

from dataclasses import dataclass, field

import numpy as np
import pytest
import shapely

from hopfmap.continuation import Axis, CycleBifurcation
from hopfmap.continuation.base.workers import Workers, no_progress
from hopfmap.continuation.plane.kind import Window
from hopfmap.continuation.plane.mapping import Map


@dataclass(eq=False)
class Line:
    free: int
    position: float
    branches: list = field(default_factory=list)


class Circle:
    exact, crossing = True, 2

    def __init__(self, disc, kind):
        angles = np.linspace(0, 2 * np.pi, 4000)
        self.type = kind
        self.places = disc[:2] + disc[2] * np.column_stack([np.cos(angles), np.sin(angles)])
        self.line = shapely.LineString(self.places)


class Discs:
    """One solution everywhere, with two unstable multipliers inside each disc (x, y, radius)."""

    window = Window([Axis("a", (0, 2), points=41), Axis("b", (0, 1), points=41)], [False, False])
    stage, meshes, labels_all = "Surveying", 2, True

    def __init__(self, *discs, kind=CycleBifurcation.TORUS):
        self.discs, self.kind, self.met = np.array(discs), kind, set()

    line = Line

    def first_branches(self, free):
        return ["the solution"]

    def search(self, rows, columns):
        """There is no other."""

    def crossings(self, branches, free, positions):
        return [branches[:1] for _ in positions]

    def add(self, line, seeds, generation):
        line.branches = line.branches or seeds

    def survey(self, line, first):
        return list(np.flatnonzero(abs(self.discs[:, 1 - line.free] - line.position) < self.radii))

    def curves(self, events, extend):
        self.met |= set(events)
        return [Circle(self.discs[k], self.kind) for k in sorted(self.met)]

    def labeller(self, fractions):
        def labels(position, seeds):
            gaps = np.hypot(fractions[:, None] - self.discs[:, 0], position - self.discs[:, 1])
            return np.array([np.arange(len(fractions)), 2 * (gaps < self.radii).sum(axis=1)])

        return labels

    def is_noisy(self):
        return False

    @property
    def radii(self):
        return self.discs[:, 2]


def mapped(kind):
    found = Map(kind, Workers(1, no_progress))
    found.complete()
    return found


def test_the_audit_finds_and_repairs_a_curve_that_the_scan_missed():
    found = mapped(Discs((0.25, 0.3, 0.2), (0.55, 0.55, 0.04)))
    audit, regions = found.audit(), found.regions({})
    assert (audit.mismatches, audit.checked, audit.jumps_checked) == (0, 41**2, 128)
    assert len(found.scan.lines[0]) > Discs.meshes + 2
    assert [region.unstable for region in regions] == [0, 2, 2]
    areas = [region.area for region in regions[1:]]
    assert areas == pytest.approx([np.pi * 0.2**2, np.pi * 0.04**2], rel=1e-3)


def test_a_curve_whose_type_does_not_fit_its_sides_fails_the_audit():
    audit = mapped(Discs((0.25, 0.3, 0.2), kind=CycleBifurcation.FOLD)).audit()
    assert audit.mismatches == audit.jumps_checked == 64
