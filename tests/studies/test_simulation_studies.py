"""Simulations, phase planes and attractor maps, from a study file to the command's answer."""

import json
import subprocess
import sys

import numpy as np
import pytest

from hopfmap.continuation import Attractor, Axis, map_attractors
from hopfmap.kernels import InputError, Model
from hopfmap.results import summarise
from hopfmap.studies import Study, load_study, run_study
from hopfmap.studies.catalogue import bundled_study_files
from hopfmap.studies.cli import main
from hopfmap.studies.template import commented

PREDATOR = 'model = "rosenzweig-macarthur"\n'
SIMULATION = PREDATOR + "[simulation]\nuntil = 5\n"
START = "initial = { x = 1, y = 1 }\n"
DELAYED = 'model = "mackey-glass"\n[simulation]\nuntil = 200\ninitial = { x = 1.2 }\n'
PHASE = PREDATOR + "[phase]\nwindow = [[0, 18], [0, 6]]\n"
BRANCH = PREDATOR + '[branch]\nparameter = "K"\nrange = [2, 30]\n'
EVERYTHING = (
    SIMULATION
    + START
    + 'history = { x = "1 + t" }\nstop_at_domain = false\n'
    + PHASE.removeprefix(PREDATOR)
    + 'trajectories = [{ x = "K/2", y = 1 }]\nweight = "1/y"\nbox = [[0, inf], [1, 2]]\n'
    + BRANCH.removeprefix(PREDATOR)
    + 'attractors = true\n[plane]\nx = { parameter = "K", range = [2, 30] }\n'
    + 'y = { parameter = "h", range = [1, 9] }\n'
    + "attractors = { points = [4, 3], until = 50, initial = { x = 1, y = 1 } }\n"
)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return tmp_path / "study.toml"

    return save


@pytest.fixture
def command(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as exit_:
            main([str(each) for each in arguments])
        return exit_.value.code, capsys.readouterr().out

    return call


def answer(source, changes=None):
    return summarise(run_study(load_study(source, changes)))


def test_the_island_overshoots():
    """Values from DOP853 at 1e-13."""
    run = answer("island-overshoot")["simulation"]
    assert (run["status"], run["time"]) == ("finished", 140)
    assert run["final"] == pytest.approx({"S": 5599.9443479, "L": 3211.9436415}, rel=1e-9)
    assert (run["max"]["L"], run["max_time"]["L"]) == pytest.approx((10161.7509, 80.315758))


def test_the_collapse_is_an_answer_and_is_regenerated(command, tmp_path):
    """The time is that of an independent integration of the chain."""
    assert command("run", "island-collapse", "--out", tmp_path / "a", "--no-plot")[0] == 0
    assert command("run", tmp_path / "a/result.h5", "--out", tmp_path / "b", "--no-plot")[0] == 0
    first, second = (json.loads(command("show", tmp_path / k, "--json")[1]) for k in "ab")
    assert first == second
    assert first["simulation"]["status"] == "left-domain"
    assert first["simulation"]["time"] == pytest.approx(7276.79, abs=0.005)


def test_mackey_glass_agrees_with_jitcdde(saved):
    assert answer(saved(DELAYED))["simulation"]["final"]["x"] == pytest.approx(1.19032, abs=5e-6)


@pytest.mark.parametrize(("start", "status"), [(72, "finished"), (73, "blow-up")])
def test_the_epidemics_published_threshold(saved, start, status):
    path = saved(
        f'model = "adaptive-sis"\n[simulation]\nuntil = 5000\ninitial = {{ I = {start} }}\n'
        "history = { I = 0 }\nstop_at_domain = false"
    )
    assert answer(path)["simulation"]["status"] == status


@pytest.mark.parametrize(
    ("extra", "code", "words"), [("", 0, "blow-up"), ("max_steps = 3", 3, "Doubt: The simulation")]
)
def test_a_run_needs_no_equilibrium_but_must_not_give_up(saved, command, extra, code, words):
    """The solution is tan(t)."""
    path = saved(f'equations = "x\' = 1 + x^2"\n[simulation]\nuntil = 2\ninitial.x = 0\n{extra}')
    status, out = command("run", path, "--out", path.parent, "--no-plot")
    assert status == code
    assert words in out and "Note: No equilibrium" in out
    assert ("1.570796" in out) == (code == 0)


def test_a_portrait_needs_no_equilibrium(saved):
    found = answer(saved("equations = \"x' = 1; y' = x\"\n[phase]\nwindow = [[0, 1], [0, 1]]"))
    assert found["status"] == "complete"
    assert found["phase"]["equilibria"] == []
    assert found["phase"]["census"]["outcome"] == "proved"


@pytest.mark.parametrize(
    ("name", "dulac", "fate"),
    [
        ("mukherji-figure-1", "refuted", "unknown"),
        ("mukherji-figure-2", "proved", "coexistence"),
        ("mukherji-figure-3a", "proved", "prey-only"),
        ("mukherji-figure-3b", "proved", "coexistence"),
        ("mukherji-figure-4", "refuted", "cycle"),
        ("island-overshoot", "proved", "coexistence"),
        ("flaschel", "proved", "unknown"),
    ],
)
def test_the_papers_conclusions(name, dulac, fate):
    found = answer(name)
    analysis = found["global_analysis"]
    assert (analysis["dulac"]["outcome"], analysis["fate"]) == (dulac, fate)
    assert (analysis["rectangle"]["outcome"] == "proved") == ("figure-3" in name)
    assert found["status"] == "complete"


def test_the_users_weight_and_box_reach_the_proof():
    changes = {"K": 8, "phase.weight": "(x + h)*y^2/x", "phase.box": {"y": [0, 9], "x": [0, 8]}}
    dulac = answer("mukherji-figure-4", changes)["global_analysis"]["dulac"]
    assert (dulac["outcome"], dulac["box"]) == ("proved", {"x": [0, 8], "y": [0, 9]})


def test_both_rosenzweig_macarthur_cycles_on_a_branch(saved):
    """Values from DOP853 at 1e-13. At K = 2 the predator has no equilibrium to start from."""
    found = answer(saved(BRANCH + "attractors = true"), {"branch.attractors.points": 3})
    none, *cycles = found["branch_attractors"]["points"]
    assert [each["kind"] for each in (none, *cycles)] == ["no-start", "cycle", "cycle"]
    assert [each["period"] for each in cycles] == pytest.approx([3.10430028, 5.11312366])
    assert [each["max"]["x"] for each in cycles] == pytest.approx([12.86974311, 29.2186557])


def test_attractors_on_a_plane_follow_the_closed_forms_whatever_the_jobs():
    """The predator persists for K > h, and cycles for K > 3h."""
    model, stages = Model.bundled("rosenzweig-macarthur"), []
    x, y = Axis("K", (2.3, 26.3), points=7), Axis("h", (3, 8), points=3)
    one = map_attractors(model, x, y, jobs=1, progress=lambda *stage: stages.append(stage))
    ratio = x.values / y.values[:, None]
    expected = np.select([ratio < 1, ratio < 3], [Attractor.NO_START, Attractor.EQUILIBRIUM], 2)
    np.testing.assert_array_equal(one.kind, expected)
    np.testing.assert_array_equal(map_attractors(model, x, y, jobs=3).period, one.period)
    assert stages[-1][1:] == (21, 21)


def test_a_given_start_may_depend_on_the_axis():
    """The origin attracts exactly the starts with |x| < 1."""
    model = Model("x' = a*(x^3 - x)", {"a": 1}, guess={"x": 0})
    found = map_attractors(model, Axis("a", (0.6, 1.5), points=4), initial={"x": "a"})
    assert found.kind.tolist() == [Attractor.EQUILIBRIUM] * 2 + [Attractor.ESCAPE] * 2


def test_the_epidemic_for_each_delay(saved):
    """A delay's axis keeps its whole values. The range is that of a plain loop."""
    path = saved(
        'model = "adaptive-sis"\n[branch]\nparameter = "Delta"\nrange = [0, 4]\n'
        "attractors = { initial = { I = 1 } }"
    )
    points = answer(path)["branch_attractors"]["points"]
    assert [p["kind"] for p in points] == ["equilibrium"] * 2 + ["other"] + ["escape"] * 2
    assert (points[2]["min"]["I"], points[2]["max"]["I"]) == pytest.approx((14.2764, 57.5615), 1e-4)


def test_a_centre_is_undecided_and_given_no_amplitude():
    study = Study(
        Model.bundled("lotka-volterra"),
        branch=Axis("a", (1, 2)),
        branch_attractors={"points": 2, "until": 100, "initial": {"x": 2, "y": 2}},
    )
    found = summarise(run_study(study))
    assert found["branch_attractors"]["points"][0]["max"] == {"x": None, "y": None}
    assert any("2 of 2 simulations are undecided" in note for note in found["notes"])


@pytest.mark.parametrize("name", [None, *bundled_study_files()])
@pytest.mark.parametrize("text_of", [Study.to_toml, commented])
def test_a_study_survives_being_written(saved, name, text_of):
    study = load_study(name or saved(EVERYTHING))
    again = load_study(saved(text_of(study)))
    for part in ("simulation", "phase", "branch_attractors", "plane_attractors"):
        assert getattr(again, part) == getattr(study, part)
        assert name or getattr(again, part)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (SIMULATION, 2, "'initial' is missing"),
        (SIMULATION + "initial = { x = 1 }", 4, "no value for y"),
        (SIMULATION + "initial = { x = -1, y = 1 }", 4, "stop_at_domain"),
        (SIMULATION + START + "rtoll = 1", 5, "Did you mean 'rtol'"),
        (SIMULATION + START + "rtol = 1", 5, "Choose it from"),
        (SIMULATION + START + "times = [1, 9]", 5, "from 0 to until"),
        (SIMULATION + START + 'times = ["soon"]', 5, "Each item of 'times'"),
        (SIMULATION + START + 'history = { x = "y" }', 5, "not the states"),
        (DELAYED + 'history = { x = "sqrt(t + 5)" }', 5, "nan at t = -17"),
        (PREDATOR + "[phase]\nwindow = { x = [0, 1], z = [0, 1] }", 3, "states are x and y"),
        (PREDATOR + "[phase]\nwindow = [[0, inf], [0, 1]]", 3, "finite range"),
        (PHASE + 'weight = "1/z"', 4, "'z'"),
        (PHASE + 'weight = "1"\nglobal_analysis = false', 4, "which is off"),
        (PHASE + "until = 0", 4, "above zero"),
        (PHASE + "trajectories = [{ x = 1, y = 1 }, { x = 1 }]", 4, "trajectory 2 has no value"),
        (PHASE + "trajectories = [{ x = 1, y = -1 }]", 4, "outside the domain"),
        ('model = "island"\n[phase]\nwindow = [[0, 1], [0, 1]]', 2, "has a delay"),
        (BRANCH + 'attractors = "yes"', 5, "true, false or a table"),
        (BRANCH + "attractors = { pints = 3 }", 5, "Did you mean 'points'"),
        (BRANCH + "[branch.attractors]\npoints = [3, 3]", 6, "one for each axis"),
        (BRANCH + "[branch.attractors]\npoints = 1", 6, "from 2 to"),
        (BRANCH + "[branch.attractors]\nuntil = -1", 6, "above zero"),
        (BRANCH + "[branch.attractors]\ninitial = { x = 1, z = 1 }", 6, "not a state"),
    ],
)
def test_errors_point_at_their_line(saved, text, line, words):
    with pytest.raises(InputError, match=rf"(?s)study\.toml, line {line}: .*{words}"):
        load_study(saved(text))


def test_checking_loads_no_heavy_library(saved):
    script = (
        "import sys, hopfmap.continuation, hopfmap.studies as s; s.load_study(sys.argv[1]);"
        "print(*{'numba', 'scipy', 'sympy', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, saved(EVERYTHING)], capture_output=True, check=True
    )
    assert done.stdout.split() == []
