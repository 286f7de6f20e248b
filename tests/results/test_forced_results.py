"""What is stored, said and drawn of a forced system, against closed forms."""

import csv
import json
import math
import re

import numpy as np
import pytest
from pytest import approx

from hopfmap.continuation import Axis
from hopfmap.kernels import InputError, Model
from hopfmap.results import (
    draw_branch,
    draw_plane,
    load_result,
    save_figures,
    save_result,
    save_tables,
    summarise,
)
from hopfmap.results.pages.scene import scene_of
from hopfmap.results.report import report
from hopfmap.results.sweep.report import report_sweep
from hopfmap.studies import Study, run_study, run_sweep
from hopfmap.studies.explore.examining import compare, equilibria_at, solution_from

#: Its response has y = 0 and x = Re exp(i w t)/(1 + i w), with w = 2 pi/period. The multipliers are
#: exp(-period) and exp((a - period) period). The file has a dataset of that parameter's name.
MODEL = Model(
    "x' = -x + cos(2*pi*t/period)\ny' = (a - period + x)*y",
    {"a": 1.5, "period": 2},
    guess={"x": 0, "y": 0},
    period="period",
)
AXES = Axis("period", (1, 3), points=8), Axis("a", (0.5, 2.5), points=8)
FALSE_WORDS = re.compile(r"\b(equilibri\w+|roots?|rest\w*)\b", re.IGNORECASE)


def amplitude(period):
    return 1 / np.hypot(1, 2 * np.pi / period)


def stored(study, folder):
    save_result(run_study(study, jobs=1), folder / "result.h5")
    return load_result(folder)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return stored(Study(MODEL, branch=AXES[0], plane=AXES), tmp_path_factory.mktemp("forced"))


def test_the_response_takes_the_place_of_the_equilibrium(result):
    summary = summarise(result)
    (entry,), (response,) = summary["responses"], result.responses
    assert summary["equilibria"] == [] and result.plane_equilibria is None
    assert (entry["period"], entry["stable"], entry["trivial_error"]) == (2, True, 0)
    assert np.ravel(entry["multipliers"]) == approx([math.exp(-1), 0, math.exp(-2), 0])
    assert entry["max"]["x"] == approx(amplitude(2))
    wave = np.exp(1j * np.pi * response.times) / (1 + 1j * np.pi)
    assert response.state["x"] == approx(wave.real, abs=1e-8)
    assert "leading multipliers: 0.367879, 0.135335" in report(result)
    assert not FALSE_WORDS.search(report(result))


def test_extremes_and_periods_are_stored_and_exported(result, tmp_path):
    (curve,) = result.plane.curves
    assert curve.period == approx(curve.parameters["a"])
    assert curve.parameters["period"] == approx(curve.parameters["a"])
    assert summarise(result)["plane"]["curves"][0]["multiple"] == 1
    tables = {
        path.stem: list(csv.DictReader(path.read_text().splitlines()))
        for path in save_tables(result, tmp_path)
    }
    assert "equilibria" not in tables
    for row in tables["branch"]:
        assert -float(row["min.x"]) == approx(amplitude(float(row["period"])))
    assert all(float(row["period"]) == approx(float(row["a"])) for row in tables["curves"])
    assert float(tables["responses"][0]["max.x"]) == approx(amplitude(2))


@pytest.mark.parametrize("whole", [True, False])
def test_figures_show_the_extremes_and_count_multipliers(result, whole):
    lines = draw_branch(result if whole else result.branch).lines
    drawn = [line.get_xydata() for line in lines if len(line.get_xydata())]
    assert len(drawn) == 5  # the two extremes of two segments, and of the event between them
    for periods, heights in (each.T for each in drawn):
        assert abs(heights) == approx(amplitude(periods), rel=1e-5)
    legend = draw_plane(result if whole else result.plane).get_legend()
    names = [text.get_text() for text in legend.get_texts()]
    assert names == ["stable", "1 unstable multiplier", "branch point"]


def test_pages_read_out_the_response(result):
    for diagram in ("plane", "branch"):
        assert not FALSE_WORDS.search(scene_of(result, diagram))
    target = json.loads(scene_of(result, "branch"))["panels"][0]["targets"][0]
    columns = {name: np.array(values) for name, values in target["columns"]}
    assert columns["max x"] == approx(amplitude(columns["period"]), rel=1e-5)
    assert columns["x(0)"] == approx(amplitude(columns["period"]) ** 2, rel=1e-5)


def test_a_click_finds_the_response_and_agrees_with_the_map(result):
    model = MODEL.with_parameters(a=2.2, period=1.2)
    found = equilibria_at(model, everything=False)
    (response,) = found.equilibria
    assert response.multipliers[0] == approx(math.exp(1.2))
    assert compare(result, found) == ("1 unstable multiplier", "", False)
    run = solution_from(model, response, 0.01, None)
    assert run.end / 1.2 == approx(round(run.end / 1.2))
    assert run.final[0] == approx(amplitude(1.2) ** 2, rel=1e-5)


def test_a_sweep_measures_the_response(tmp_path):
    sweep = run_sweep(Study(MODEL, sweep={"a": [1.5, 3]}), tmp_path, jobs=1)
    assert sweep.measure("growth") == approx([-0.5, 1])
    assert sweep.measure("unstable").tolist() == [0, 1]
    assert "unstable multipliers" in report_sweep(sweep)
    names = [path.stem for path in save_figures(sweep.result(0), tmp_path, ["png"])]
    assert names == ["response", "roots"]


def test_a_simulation_runs_where_there_is_no_response(tmp_path):
    model = Model("x' = a + cos(t)", {"a": 1}, guess={"x": 0}, period="2*pi")
    result = stored(Study(model, simulation={"until": 3, "initial": {"x": 0}}), tmp_path)
    assert result.simulation.final == approx([3 + math.sin(3)])
    assert result.responses == () and "No periodic response was found" in report(result)


def test_what_cannot_run_is_refused_before_it_does():
    with pytest.raises(InputError, match=r"Remove \[phase\]"):
        Study(MODEL, phase={"window": [[0, 1], [0, 1]]})
    chain = Model("x' = a*cos(b*t) - lag(x, 1, m)", {"m": 2, "a": 1, "b": 1}, period="2*pi/b")
    with pytest.raises(InputError, match="whole-number shape"):
        Study(chain, branch=Axis("m", (1, 3)))
    with pytest.raises(InputError, match="whole"):
        Study(chain.with_parameters(m=1.5), plane=(Axis("a", (1, 3)), Axis("b", (1, 3))))
