"""Imported files in studies and in the command, t held fixed, and states that are set aside."""

import json
import math
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import brentq

from hopfmap.continuation import find_equilibria
from hopfmap.continuation.equilibria import search
from hopfmap.kernels import InputError, Model
from hopfmap.results import load_result
from hopfmap.studies import load_study, run_study
from hopfmap.studies.cli import main
from hopfmap.studies.study import case_of, reduction_of
from support import events

#: The Brusselator, whose equilibrium (A, B/A) has a Hopf point at B = 1 + A^2.
BRUSSELATOR = """\
par B=1, A=1/2, pulse=0
X'=a-(b+1)*x+x^2*y+pulse*heav(t-5)
y'=b*x-x^2*y
made'=x
init x=1,y=1
@ total=4,parmin=.5,parmax=3
"""
PLANE = """
[plane]
x = { parameter = "a", range = [0.5, 2], points = 12 }
y = { parameter = "b", range = [1, 6], points = 12 }
"""
DECAY = """<?xml version="1.0"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model name="Decay">
<listOfCompartments><compartment id="c" size="1"/></listOfCompartments>
<listOfSpecies><species id="S" compartment="c" initialConcentration="3"/>
<species id="P" compartment="c" initialConcentration="0"/></listOfSpecies>
<listOfParameters><parameter id="k" value="0.5"/></listOfParameters>
<listOfReactions><reaction id="r" reversible="false">
<listOfReactants><speciesReference species="S"/></listOfReactants>
<listOfProducts><speciesReference species="P"/></listOfProducts>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><ci>k</ci><ci>S</ci></apply></math></kineticLaw>
</reaction></listOfReactions></model></sbml>
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cell.ode").write_text(BRUSSELATOR)


@pytest.fixture
def hopfmap(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code or 0, *capsys.readouterr()

    return command


def study(text, changes=None):
    Path("study.toml").write_text(text)
    return load_study("study.toml", changes)


def test_a_file_runs_and_its_result_runs_again_without_it(hopfmap):
    status, _, warned = hopfmap("run", "cell.ode", "--no-plot", "--set", "b=1.5")
    assert status == 0 and "Warning: cell.ode, line 1: XPPAUT reads 'A=1/2' as 1" in warned
    first = load_result("out/cell")
    assert events(first.branch, "hopf") == pytest.approx([2])
    assert first.equilibria[0].state == pytest.approx({"X": 1, "y": 1.5})
    assert (first.simulation.end, first.simulation.names) == (4, ("X", "y", "made"))
    assert hopfmap("export", "out/cell")[0] == 0
    assert Path("out/cell/simulation.csv").read_text().startswith("t,X,y,made")

    Path("cell.ode").unlink()
    assert hopfmap("run", "out/cell", "--no-plot", "--out", "again", "--set", "a=1.2")[0] == 0
    summary = json.loads(hopfmap("show", "again", "--json")[1])
    assert summary["branch"]["events"][0]["parameters"]["B"] == pytest.approx(1 + 1.2**2)
    for words in ("line 1: XPPAUT reads", "set aside: made", "holds t at 0"):
        assert words in " ".join(summary["notes"])


def test_a_written_study_is_the_same_study(hopfmap):
    Path("cell.ode").write_text(f"# “quotes” \"\"\" and 12,000\n{BRUSSELATOR}say “'''” ½ 0,5")
    status, _, warned = hopfmap(
        "new",
        "own",
        "--from",
        "cell.ode",
    )
    assert status == 0 and "line 2" in warned
    direct, written = load_study("cell.ode"), load_study("own.toml")
    assert tomllib.loads(written.to_toml()) == tomllib.loads(direct.to_toml())
    Path("cell.ode").unlink()
    assert "line 2" in hopfmap("check", "own.toml", "--set", "PULSE=1")[2]
    inherited = study(f'model = "own.toml"\n{PLANE}')
    assert reduction_of(inherited).model.states == ("X", "y") and "line 2" in inherited.to_toml()


def test_a_map_of_a_file_needs_its_time_held():
    with pytest.raises(InputError, match=r"study\.toml.*depend on time.*hold_t = 0"):
        study(f'model = "cell.ode"\n{PLANE}')
    result = run_study(study(f'model = "cell.ode"\n{PLANE}', {"T": 9, "Pulse": 0.25}), jobs=1)
    (curve,) = result.plane.curves
    assert curve.parameters["B"] == pytest.approx(1 + (curve.parameters["A"] + 0.25) ** 2)
    assert (result.status, result.simulation, result.branch) == ("complete", None, None)


def test_a_study_changes_the_files_values_in_any_case():
    text = 'model = "cell.ode"\ndomain = "x > Pulse"\n[simulation]\ninitial = { Y = "2*a" }\n'
    found = study(f"{text}[sweep]\nb = [1, 2]", {"simulation.initial.x": 3, "parameters.a": 2})
    assert found.simulation["initial"] == {"X": 3, "y": "2*A", "made": 0}
    assert (found.simulation["until"], found.model.domain) == (4, ("X > pulse",))
    assert reduction_of(case_of(found, {"B": 2})).model.parameters == {"B": 2, "A": 2, "pulse": 0}
    assert load_study("cell.ode", {"branch.range": [1, 9], "t": 0}).branch.parameter == "B"
    with pytest.raises(InputError, match="line 4: 'A' is given twice"):
        study('model = "cell.ode"\n[parameters]\na = 1\nA = 2')
    with pytest.raises(InputError, match="line 3: 'c' is not a parameter"):
        study('model = "cell.ode"\n[parameters]\nc = 1')
    with pytest.raises(InputError, match="not a parameter"):
        load_study("mackey-glass", {"TAU": 1})


def test_an_sbml_file_simulates_what_its_equilibrium_leaves_out(hopfmap):
    pytest.importorskip("libsbml")
    Path("decay.xml").write_text(DECAY)
    assert hopfmap("run", "decay.xml", "--no-plot", "--set", "simulation.until=2")[0] == 0
    result = load_result("out/decay")
    assert (result.title, result.equilibria[0].roots) == ("Decay", pytest.approx([-0.5]))
    assert result.simulation["P"][-1] == pytest.approx(3 - 3 / math.e)


def test_a_folder_stands_for_its_models_unless_it_has_studies(hopfmap):
    Path("notes.xml").write_text("<notes/>")
    Path("other.ode").write_text("x'=-x")
    listed = hopfmap("run", ".", "--dry-run")[1]
    assert listed.count("would be computed") == 2 and "== other" in listed
    Path("mine.toml").write_text('model = "cell.ode"')
    assert hopfmap("run", ".", "--dry-run")[1].count("would be computed") == 1


def test_a_refusal_names_the_models_line(hopfmap):
    Path("cell.ode").write_text("x'=1\n\nglobal 1 x-1 {x=0}")
    Path("study.toml").write_text('model = "cell.ode"')
    for source in ("cell.ode", "study.toml"):
        status, _, message = hopfmap("check", source)
        assert status == 2 and message.startswith("Error: cell.ode, line 3: 'global")


def test_a_file_with_no_equilibrium_still_gets_its_run():
    Path("cell.ode").write_text("par a=2\nx'=a+sin(x)\n@ parmin=2,parmax=3")
    result = run_study(load_study("cell.ode"))
    assert result.simulation.end == 20 and "branch could not be followed" in str(result.notes)
    with pytest.raises(InputError, match="No equilibrium"):
        run_study(load_study("cell.ode", {"branch.range": [2, 4]}))


def test_the_equilibrium_where_the_files_run_settles_is_reported_too():
    Path("cell.ode").write_text("x'=x-x^3\ninit x=.1")
    found = run_study(load_study("cell.ode")).equilibria
    assert [each.state["x"] for each in found] == pytest.approx([1, 0])


def test_holding_t_keeps_delays_sums_and_families():
    text = '''
        equations = """
        u[i]' = k(t)*(u[3 - i] - u[i]) for i in 1..2
        k(s) = 1 + s
        x' = u[1] - x(t - 1 - t/2)
        q' = x*t
        """
        conserved = "u[1] + u[2] = 2*c"
        aside = "q"
        hold_t = "pi - 2"
        parameters = { c = 3 }
    '''
    (found,) = run_study(study(text)).equilibria
    assert found.state == pytest.approx({"u[1]": 3, "u[2]": 3, "x": 3})
    assert found.roots[0] == pytest.approx(1j, abs=1e-9)  # the delay is pi/2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('aside = ["x"]', "the equation of y uses it"),
        ('aside = ["z"]', "not a state"),
        ('aside = ["x", "y"]', "no state"),
        ('aside = ["y"]\ndomain = ["y > 0"]', "the domain uses it"),
        ("hold_t = inf", "finite"),
        ("hold_t = -1", "cannot be used at t = -1"),
        ('hold_t = "soon"', "a number"),
    ],
)
def test_bad_keys_are_refused_at_their_line(keys, words):
    with pytest.raises(InputError, match=f"line 2: .*{words}"):
        study(f"equations = \"x' = 1/(1 + t) - x; y' = x\"\n{keys}")


def test_a_simulation_finds_a_start_where_newtons_method_fails(monkeypatch):
    """The rates are flat to rounding but for a narrow slope, which a solution runs into."""
    model = Model("x' = 0.5 - tanh(x - 777*u); y' = tanh(x - y)", {"u": 13}, guess={"x": 0, "y": 5})
    (found,) = find_equilibria(model)
    rest = brentq(lambda x: 0.5 - np.tanh(x - 777 * 13), 0, 1e5)
    assert found.state == pytest.approx({"x": rest, "y": rest})
    monkeypatch.setattr(search, "along_a_run", lambda *_: [])
    with pytest.raises(InputError, match="No equilibrium"):
        find_equilibria(model)
