"""Figures show what the result holds, and the user's text as text."""

from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

from hopfmap.continuation import Axis, map_plane
from hopfmap.results import draw_branch, draw_plane, save_figures
from hopfmap.results.figures.style import STABLE
from hopfmap.studies import load_study, run_study
from support import model


@pytest.fixture(scope="module")
def tank():
    return run_study(load_study("stirred-tank", {"plane.x.points": 9, "plane.y.points": 9}))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_legend_names_all_that_is_drawn_and_hides_none_of_it(tank):
    ax = draw_plane(tank.plane)
    assert set(legend(ax)) == {
        *("stable", "bistable", "1 unstable root", "2 unstable roots", "fold", "cusp"),
        *("Hopf, supercritical", "Hopf, subcritical", "Bogdanov–Takens"),
    }
    FigureCanvasAgg(ax.figure).draw()
    box = ax.get_legend().get_window_extent()
    assert ax.bbox.x1 < box.x0 < box.x1 <= ax.figure.bbox.x1
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("D", "B")


def test_a_region_inside_another_is_not_painted_over():
    ring = model("g = (a - 2)^2 + (b - 2)^2 - 0.5; x' = g*x - y; y' = x + g*y", a=2, b=2)
    ax = draw_plane(map_plane(ring, Axis("a", (1, 3), True, 5), Axis("b", (1, 3), points=5)))
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    (i, j), (k, m) = ax.transData.transform([(2, 2), (2.9, 1.1)]).astype(int)
    assert pixels[j, i] == pytest.approx(to_rgb(STABLE), abs=0.01)
    assert pixels[m, k] != pytest.approx(to_rgb(STABLE), abs=0.1)


def test_a_branch_is_solid_where_stable_and_dashed_where_not(tank):
    ax = draw_branch(tank.branch, state="v")
    dashed = [line.is_dashed() for line in ax.lines if len(line.get_xdata()) > 1]
    assert dashed == [False, False, True, True]


def test_a_failed_audit_is_drawn_and_announced(tank):
    audit = replace(tank.plane.audit, failures=np.array([[0.1, 2.0]]))
    ax = draw_plane(replace(tank.plane, audit=audit, doubts=("The audit failed.",)))
    assert "audit mismatch" in legend(ax)
    assert "Incomplete" in ax.get_legend().get_title().get_text()


def test_a_title_stays_text(tank, tmp_path):
    title = r"From $5 to $\10 <script>alert(1)</script> & 50%"
    paths = save_figures(replace(tank, title=title), tmp_path, ["svg", "pdf"])
    assert sorted(path.name for path in paths) == [
        "branch.pdf",
        "branch.svg",
        "plane.pdf",
        "plane.svg",
    ]
    assert title in [text.text for text in ElementTree.parse(tmp_path / "plane.svg").iter()]
