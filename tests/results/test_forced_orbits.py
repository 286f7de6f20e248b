"""What is stored, said and drawn of a map's orbits and of subharmonics, against closed forms."""

import csv
import json
import math

import numpy as np
import pytest
from pytest import approx

from hopfmap.continuation import Axis
from hopfmap.kernels import Model
from hopfmap.results import draw_plane, load_result, save_result, save_tables, summarise
from hopfmap.results.figures.lone_records import figures_of
from hopfmap.results.figures.pages import pages
from hopfmap.results.pages.scene import scene_of
from hopfmap.results.report import report
from hopfmap.studies import Study, run_study
from hopfmap.studies.explore.examining import equilibria_at, with_orbits

#: With s = r*c, its orbit of period 2 has the multiplier 4 + 2 s - s^2, and the points below.
LOGISTIC = Model("x[t+1] = r*c*x*(1 - x)", {"r": 2.8, "c": 1}, guess={"x": 0.6})
#: Zero doubles at r = -0.25, into a circle of radius sqrt(r + 0.25) that takes twice the period.
PARAMETRIC = Model(
    """
    x' = (r - x^2 - y^2)*x - w/2*y + (x*cos(w*t) + y*sin(w*t))/4
    y' = (r - x^2 - y^2)*y + w/2*x + (x*sin(w*t) - y*cos(w*t))/4
    """,
    {"r": -0.3, "w": 2},
    guess={"x": 0, "y": 0},
    period="2*pi/w",
)


def two_points(s):
    return [(s + 1 + sign * np.sqrt((s - 3) * (s + 1))) / (2 * s) for sign in (-1, 1)]


def stored(study, folder):
    save_result(run_study(study, jobs=1), folder / "result.h5")
    return load_result(folder)


@pytest.fixture(scope="module")
def logistic(tmp_path_factory):
    study = Study(
        LOGISTIC,
        branch=Axis("r", (2.8, 3.5)),
        cycles={"at": [3.2], "doublings": 2, "probes": 0},
        plane=(Axis("r", (2.8, 3.56), points=6), Axis("c", (0.99, 1.009), points=6)),
        plane_cycles={"points": 4, "doublings": 2},
    )
    return stored(study, tmp_path_factory.mktemp("logistic"))


def test_an_orbit_has_a_whole_period_and_no_trivial_multiplier(logistic):
    assert not logistic.cycles.at[0].has_trivial
    assert "at r = 3.2: period 2, stable, largest modulus 0.16\n" in report(logistic)
    summary = summarise(logistic)["cycles"]
    assert [each["multiple"] for each in summary["families"]] == [2, 4]
    assert summary["at"][0]["trivial_error"] == 0


def test_every_point_of_an_orbit_is_drawn_and_exported(logistic, tmp_path):
    for figure in (dict(pages(logistic))["branch"], next(figures_of(logistic.cycles))):
        lines = [line.get_xydata() for line in figure.axes[0].lines if line.get_marker() == "None"]
        ends = sorted(y for line in lines for r, y in line[[0, -1]] if r == approx(3.5))
        fours = [y for y in ends if min(abs(y - x) for x in (*two_points(3.5), 5 / 7)) > 1e-6]
        assert len(fours) == 4
        assert sorted(3.5 * y * (1 - y) for y in fours) == approx(fours)
    save_tables(logistic, tmp_path)
    rows = csv.DictReader((tmp_path / "orbits.csv").read_text().splitlines())
    pairs = [(float(row["r"]), float(row["x"])) for row in rows if float(row["period"]) == 2]
    assert sorted(x for r, x in pairs if r == approx(3.5)) == approx(two_points(3.5))


def test_each_curve_shows_its_period(logistic):
    ax = draw_plane(logistic)
    doublings = {"2": 1 + math.sqrt(6), "4": 3.5440903596}
    numbers = {text.get_text(): math.prod(text.get_position()) for text in ax.texts}
    assert numbers == approx(doublings, rel=1e-4)
    assert {"period 2", "period 4"} <= {text.get_text() for text in ax.get_legend().get_texts()}
    targets = json.loads(scene_of(logistic, "plane"))["panels"][0]["targets"]
    assert "period doubling, period 4" in [target["name"] for target in targets]


def test_a_subharmonic_is_counted_in_periods_of_the_forcing(tmp_path):
    study = Study(PARAMETRIC, branch=Axis("r", (-0.4, 0.2)), cycles={"at": [0], "probes": 0})
    result = stored(study, tmp_path)
    (entry,) = summarise(result)["cycles"]["at"]
    assert (entry["multiple"], entry["period"], entry["max"]["x"]) == approx((2, 2 * math.pi, 0.5))
    assert "Subharmonics in r" in report(result)
    assert f"largest modulus {math.exp(-math.pi):.6g}" in report(result)
    periods = dict(pages(result))["branch"].axes[-1]
    assert {y for line in periods.lines for y in line.get_ydata()} == {2}


def test_a_click_lists_the_stable_orbits():
    (orbit,) = with_orbits(equilibria_at(LOGISTIC.with_parameters(r=3.2), False)).orbits
    assert [orbit.min["x"], orbit.max["x"]] == approx(two_points(3.2))
    assert orbit.multipliers == approx([0.16])
    (circle,) = with_orbits(equilibria_at(PARAMETRIC.with_parameters(r=0.11), False)).orbits
    assert (circle.period, circle.max["x"]) == approx((2 * math.pi, 0.6))
