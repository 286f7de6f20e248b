"""Each stated limit is the one in force, and is met on reading, before any work."""

import re
from pathlib import Path

import pytest

from hopfmap.continuation import Axis, map_attractors
from hopfmap.kernels import InputError, Model, limits, simulate
from hopfmap.studies import Study, load_study

ISLAND = 'model = "island"\n'
MAP = 'equations = "x[t+1] = x[t - d]/2"\n[parameters]\nd = 1\n'
PLANE = '[plane]\nx = {parameter = "T", range = [1, 2], points = N}\n'
PLANE += PLANE[8:].replace("x", "y").replace("T", "r")
START = "[simulation]\ninitial = { S = 1, L = 1 }\nuntil = 1\n"


def equations(*lines):
    return 'equations = """\n' + "\n".join(lines) + '"""\n'


def delays(count):
    return "z' = " + " + ".join(f"z(t - {k + 1})" for k in range(count))


BEYOND = {
    "FILE_BYTES": "#" * (limits.FILE_BYTES + 1),
    "TABLE_DEPTH": "a = " + "[" * 100_000,
    "TABLE_DEPTH by dots": "a." * 500 + "a = 1",
    "TITLE_LENGTH": f'title = "{"a" * 10_001}"\n{ISLAND}',
    "NESTING": equations("x' = " + "-" * 5000 + "x"),
    "NESTING by powers": equations("x' = " + "x^" * 5000 + "x"),
    "STATES": equations(*(f"x{k}' = 1" for k in range(50_000))),
    "STATES by a chain": f"chain = true\n{ISLAND}[parameters]\nm = 1e12",
    "STATES by two chains": f"chain = true\n{ISLAND}[parameters]\nm = 600\nn = 700",
    "PARAMETERS": equations("x' = 1")
    + "[parameters]\n"
    + "".join(f"p{k}=1\n" for k in range(20_001)),
    "DELAYS": equations(delays(2001)),
    "MAP_DELAY": MAP.replace("d = 1", "d = 1e12"),
    "AXIS_POINTS": ISLAND + PLANE.replace("N", "1_000_000_000_000"),
    "ATTRACTOR_NODES": ISLAND + PLANE.replace("N", "9") + "attractors.points = 5000",
    "MAP_STEPS": MAP + "[simulation]\ninitial = { x = 1 }\nuntil = 1e15",
    "SIMULATION_VALUES": MAP + "[simulation]\ninitial = { x = 1 }\nuntil = 1e10\nmax_points = 1e10",
    "SIMULATED_SHAPE": f"{ISLAND}{START}[parameters]\nm = 1e9",
    "PHASE_TRAJECTORIES": 'model = "lotka-volterra"\n[phase]\nwindow = [[0, 1], [0, 1]]\n'
    f"trajectories = [{'{},' * 10_001}]",
    "SWEEP_AXES": ISLAND + "[sweep]\n" + "".join(f"p{k} = [1]\n" for k in range(13)),
    "SWEEP_CASES": ISLAND
    + "[sweep]\nK = {range = [1, 2], points = 10000}\nr = {range = [1, 2], points = 10000}",
    "SWEEP_NODES": ISLAND
    + PLANE.replace("N", "10000")
    + "[sweep]\nK = {range = [1, 2], points = 10000}",
}


@pytest.mark.parametrize("case", BEYOND)
def test_a_study_beyond_a_limit_is_refused_with_that_limit(tmp_path, case):
    (tmp_path / "a.toml").write_text(BEYOND[case])
    with pytest.raises(InputError, match=r"a\.toml") as caught:
        load_study(tmp_path / "a.toml")
    words = str(caught.value).removeprefix(str(tmp_path)).replace(",", "")
    assert re.search(rf"\b{getattr(limits, case.split()[0])}\b", words)
    assert len(words) < 600


def test_python_callers_meet_the_same_limits(monkeypatch):
    island = Model.bundled("island")
    with pytest.raises(InputError, match="2 to 10000"):
        Axis("T", (1, 2), points=10**5000)
    with pytest.raises(InputError, match="two numbers"):
        Axis("T", range(10**30))
    with pytest.raises(InputError, match="limit is 100,000"):
        Study(island, sweep={"K": range(10**30)})
    with pytest.raises(InputError, match="limit is 4,000,000"):
        map_attractors(island, Axis("T", (1, 2), points=9000), Axis("r", (1, 2), points=9000))
    with pytest.raises(InputError, match="finite"):
        simulate(island, 10**400, {"S": 1, "L": 1})
    with pytest.raises(InputError, match="limit of 100 different delays"):
        Model("\n".join([*(f"x{k}' = 1" for k in range(999)), delays(101)]))
    with pytest.raises(InputError, match="limit is 4,000,000"):
        Model(" " * 4_000_001)
    monkeypatch.setattr(limits, "EQUATION_TOKENS", 50)
    with pytest.raises(InputError, match="limit of 50 names"):
        Model("x' = " + "x + " * 50 + "x")


def test_the_page_states_every_limit_as_it_is():
    page = (Path(__file__).parents[2] / "docs/limits.md").read_text("utf-8")
    rows = re.findall(r"^\|.*\| ([\d,]+) \| `([A-Z_]+)` \|$", page, re.MULTILINE)
    stated = {name: int(value.replace(",", "")) for value, name in rows}
    assert stated == {name: value for name, value in vars(limits).items() if name.isupper()}
