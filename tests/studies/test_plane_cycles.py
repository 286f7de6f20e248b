"""The key `cycles` of [plane], from a study file to a sweep."""

import dataclasses

import numpy as np
import pytest
import xarray
from sweeping import write

from hopfmap.continuation import Axis
from hopfmap.kernels import InputError, Model
from hopfmap.results import load_result, save_figures, save_result, summarise
from hopfmap.results.sweep.report import report_sweep
from hopfmap.studies import Study, load_study, run_study, run_sweep
from hopfmap.studies.cli import main
from hopfmap.studies.template import commented, described

#: A cycle of radius r has b1 + b2 r^2 = r^4, so the cycles fold on b1 = -b2^2 / 4 for b2 > 0.
BAUTIN = '''equations = """
R = x^2 + y^2
x' = b1*x - w*y + b2*x*R - x*R^2
y' = w*x + b1*y + b2*y*R - y*R^2
"""
parameters = { b1 = -0.5, b2 = 0, w = 1 }
guess = { x = 0, y = 0 }
[plane]
x = { parameter = "b1", range = [-0.7, 0.3], points = 12 }
y = { parameter = "b2", range = [-0.8, 1.2], points = 9 }
'''
ISLAND = """model = "island"
parameters = { m = 1 }
[plane]
x = { parameter = "T", range = [9.5, 12] }
y = { parameter = "r", range = [0.005, 0.1] }
cycles = true
"""
MAP = """equations = "u[t+1] = a*u[t]*(1 - u[t - 500]) + b"
parameters = { a = 2, b = 0 }
[plane]
x = { parameter = "a", range = [1, 3] }
y = { parameter = "b", range = [0, 1] }
cycles = true
"""
DEFAULTS = {"doublings": 1, "points": 16, "effort": 1}


@pytest.mark.parametrize(
    ("line", "changes", "keys"),
    [
        ("cycles = true", {}, {}),
        ("cycles = { points = 8, effort = 1/2 }", {}, {"points": 8, "effort": 0.5}),
        ("", {"plane.cycles": True}, {}),
        ("", {"plane.cycles.doublings": 0}, {"doublings": 0}),
        ("cycles = true", {"plane.cycles.doublings": 2}, {"doublings": 2}),
    ],
)
def test_the_key_is_read_and_written_out(line, changes, keys, tmp_path):
    study = load_study(write(tmp_path, BAUTIN + line), changes)
    assert study.plane_cycles == DEFAULTS | keys
    assert "plane in b1 and b2, with cycles" in described(study)
    for text in (study.to_toml(), commented(study)):
        assert load_study(write(tmp_path, text)).plane_cycles == study.plane_cycles


def test_a_study_without_it_keeps_its_text(tmp_path):
    plain = load_study(write(tmp_path, BAUTIN))
    assert "cycles" not in plain.to_toml() + " ".join(described(plain))
    assert "`cycles = true`" in commented(plain)
    switched_off = load_study(write(tmp_path, BAUTIN + "cycles = true"), {"plane.cycles": False})
    assert switched_off.to_toml() == plain.to_toml()


def test_from_python():
    model, plane = Model.bundled("island"), (Axis("T", (9, 12)), Axis("r", (0.01, 0.1)))
    for given, kept in ((True, DEFAULTS), ({}, DEFAULTS), (False, None)):
        assert Study(model, plane=plane, plane_cycles=given).plane_cycles == kept
    with pytest.raises(InputError, match="plane_cycles needs a plane"):
        Study(model, plane_cycles=True)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (BAUTIN + "cycles = 2", 11, "true, false or a table"),
        (BAUTIN + "cycles = { doubling = 2 }", 11, "Did you mean 'doublings'?"),
        (BAUTIN + "[plane.cycles]\neffort = 1\npoints = 3", 13, "from 4 to 200"),
        (BAUTIN + "cycles = { doublings = 1.5 }", 11, "a whole number"),
        (MAP, 6, "past values"),
        (ISLAND.replace("m = 1", "m = 1.5"), 2, "whole"),
        (ISLAND.replace('"r", range = [0.005, 0.1]', '"m", range = [1, 3]'), 5, "along m"),
        (ISLAND + "[sweep]\nn = [1, 2.5]", 7, "n = 2.5"),
    ],
)
def test_check_refuses_with_the_line(text, line, words, tmp_path, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["check", str(write(tmp_path, text))])
    message = " ".join(capsys.readouterr().err.split())
    assert f"study.toml, line {line}:" in message and words in message


#: Of a window of area 2: b1 > 0 oscillates, and so does -b2^2 / 4 < b1 < 0 for b2 > 0.
OSCILLATION, BOTH = 0.3, 1.2**3 / 12 / 2


def test_a_study_is_mapped_stored_and_drawn_again(tmp_path):
    result = run_study(load_study(write(tmp_path, BAUTIN + "cycles = { points = 4 }")), jobs=1)
    save_result(result, tmp_path / "result.h5")
    stored = load_result(tmp_path)
    np.testing.assert_equal(dataclasses.asdict(stored), dataclasses.asdict(result))
    summary = summarise(stored)
    assert summary["status"] == "complete"
    shares = {"rest": 1 - OSCILLATION - BOTH, "oscillation": OSCILLATION, "both": BOTH}
    assert summary["plane"]["shares"] == pytest.approx(
        shares | {"neither": 0, "unknown": 0}, abs=2e-4
    )
    (fold,) = (curve for curve in summary["plane"]["curves"] if curve["type"] == "cycle-fold")
    assert set(fold["ends"]) == {"bautin", "window"}
    assert fold["periods"] == pytest.approx([2 * np.pi] * 2)
    with pytest.raises(SystemExit, match="0"):
        main(["plot", str(tmp_path), "--format", "svg"])
    assert ">fold of cycles<" in (tmp_path / "plane.svg").read_text("utf-8")


def test_a_sweep_stacks_the_cycles_and_measures_them(tmp_path):
    text = BAUTIN + "cycles = { points = 4 }\n[sweep]\nw = [1, 2]"
    sweep = run_sweep(load_study(write(tmp_path, text)), tmp_path / "out", jobs=1)
    assert sweep.status == "complete"
    assert sweep.measure("oscillating_share") == pytest.approx([OSCILLATION + BOTH] * 2, abs=2e-4)
    assert sweep.measure("bistable_share") == pytest.approx([BOTH] * 2, abs=2e-4)
    assert sweep.measure("unknown_share").tolist() == [0, 0]
    assert sweep.measure("stable_regions").tolist() == [1, 1]  # though the fold of cycles cuts it
    plane = xarray.load_dataset(sweep.path, group="plane", engine="h5netcdf")
    assert plane.stable_cycles.dims == ("w", "b2", "b1")
    assert (plane.stable_cycles == (plane.b1 > -(plane.b2.clip(0) ** 2) / 4)).all()
    heading = report_sweep(sweep).splitlines()[4]
    assert "resting share  oscillating share  bistable share  resting regions" in heading
    _, planes = save_figures(sweep, tmp_path, ["svg"])
    assert ">both: rest or oscillation<" in planes.read_text("utf-8")
