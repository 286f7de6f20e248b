"""The audit must fail when the map is wrong."""

from dataclasses import replace

import pytest

from hopfmap.continuation import Axis, Bifurcation, map_plane
from hopfmap.continuation.plane import audit, outlines
from support import assert_clean, model

AXES = Axis("a", (0, 1), points=20), Axis("b", (0, 1), points=20)


@pytest.fixture
def diagonal():
    return model("x' = (a - b - 0.01)*x - y; y' = x + (a - b - 0.01)*y", a=0, b=1)


def test_a_missing_curve_is_reported_and_the_grid_keeps_its_own_counts(diagonal, monkeypatch):
    assert_clean(map_plane(diagonal, *AXES))
    monkeypatch.setattr(outlines.Outlines, "explain", lambda *_: None)
    plane = map_plane(diagonal, *AXES)
    assert plane.audit.mismatches in (190, 210)
    assert "audit failed" in plane.doubts[0]
    assert (plane.unstable == 2).sum() == 190


def test_a_curve_of_the_wrong_type_is_reported(diagonal, monkeypatch):
    along = outlines.Outline.along
    monkeypatch.setattr(
        outlines.Outline,
        "along",
        lambda *given: replace(
            found := along(*given), system=found.system._replace(multiplicity=2)
        ),
    )
    plane = map_plane(diagonal, *AXES)
    assert plane.audit.mismatches == plane.audit.jumps_checked > 0
    assert plane.doubts


@pytest.mark.parametrize(
    ("kind", "left", "right", "fits"),
    [
        ("hopf", (0, 1), (1, 2), True),
        ("hopf", (0,), (0,), False),
        ("hopf", (0,), (1,), False),
        ("fold", (0,), (0, 0, 1), True),
        ("fold", (0,), (0, 0, 2), False),
        ("fold", (0,), (1,), False),
        ("branch-point", (0,), (0, 0, 1), True),
        ("branch-point", (0,), (2,), False),
        ("domain-boundary", (), (2,), True),
        ("domain-boundary", (0,), (2,), False),
    ],
)
def test_what_each_type_of_curve_predicts(kind, left, right, fits):
    assert audit.fits(Bifurcation(kind), 2, left, right) is fits
    assert audit.fits(Bifurcation(kind), 2, right, left) is fits
