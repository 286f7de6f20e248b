"""Bad sweeps are refused when they are read, and several studies redo only what has changed."""

import h5py
import pytest
from sweeping import FOCUS, PLANE, SWEEP, hopfmap, write

from hopfmap.kernels import InputError
from hopfmap.results import load_result, load_sweep
from hopfmap.studies import load_study
from hopfmap.studies.cli import main
from hopfmap.studies.progress import _Tally

ISLAND = 'model = "island"\n[sweep]\n'
CLUSTER = {"system": "slurm", "jobs": 2, "cores": 4, "memory": "4GB", "walltime": "01:00:00"}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("k = [1, 2]", "line 3.*Did you mean 'K'"),
        ("K = []", "line 3.*needs a list"),
        ("K = 5", "needs a list"),
        ("K = [1, nan]", "needs a number"),
        ("K = [[1, 2]]", "needs a number"),
        ("K = [1, 2, 1.0]", "has 1 more than once"),
        ("K = { range = [1, 2] }", "needs a range and its points"),
        ("K = { range = [1, 2], point = 3 }", "Did you mean 'points'"),
        ("K = { range = [0, 2], points = 3, log = true }", "log axis"),
        ('"m, n" = [1, 2]', "lists of 2 values"),
        ('"m, n" = [[1, 2]]\nm = [3]', "line 4.*swept twice"),
        ("m = [1, 0, 2]", "line 3.*shape must be positive"),
        ("r = [1, inf]", "In the case r = inf"),
        ("K = {range=[1, 2], points=1001}\nr = {range=[1, 2], points=100}", "limit is 100,000"),
        ("", "has 0 entries"),
        (
            'T = [1]\n[plane]\nx={parameter="T", range=[1, 2]}\ny={parameter="r", range=[1, 2]}',
            "axis of the plane",
        ),
    ],
)
def test_a_bad_sweep_is_refused(tmp_path, entry, words):
    with pytest.raises(InputError, match=words):
        load_study(write(tmp_path, ISLAND + entry))


def test_a_sweep_that_something_else_would_undo_is_refused(tmp_path):
    with pytest.raises(InputError, match="would change nothing"):
        load_study(write(tmp_path, ISLAND + "K = [1, 2]"), {"K": 3})
    with pytest.raises(InputError, match="m cannot be swept"):
        load_study(write(tmp_path, "chain = true\n" + ISLAND + "m = [1, 2]"))


@pytest.mark.parametrize(
    "change",
    [
        {"queue": "short\ntouch x"},
        {"account": "$(touch x)"},
        {"interface": "lo; touch x"},
        {"walltime": "01:00:00\n"},
        {"memory": "lots"},
        {"system": "lsf"},
        {"jobs": 0},
    ],
)
def test_only_plain_text_may_reach_a_job_script(tmp_path, change):
    changes = {f"cluster.{key}": value for key, value in (CLUSTER | change).items()}
    with pytest.raises(InputError, match=f"'{next(iter(change))}' in .cluster. must be"):
        load_study(write(tmp_path, ISLAND + "K = [1, 2]"), changes)


def test_check_and_new_know_of_sweeps(tmp_path):
    hopfmap("new", "mine", "--from", "island-sweep", cwd=tmp_path)
    assert load_study(tmp_path / "mine").to_toml() == load_study("island-sweep").to_toml()
    assert "m,n (4) x K (11): 44 cases" in hopfmap("check", tmp_path / "mine").stdout


def test_time_left_leaves_out_the_start_and_the_reused_cases(monkeypatch):
    tally = _Tally()
    for now, done in ((0, 500), (60, 501), (80, 511)):
        monkeypatch.setattr("time.monotonic", lambda now=now: now)
        words = tally.words("Cases", done, 1000)
    assert words == "Cases: 511 of 1000, 0:16:18 left"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run the command here, and give its exit status and the results that it wrote."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "all").mkdir()
    write(tmp_path / "all", FOCUS, "model")
    write(tmp_path / "all", 'model = "model.toml"', "one")
    write(tmp_path / "all", FOCUS + PLANE, "two")

    def run(*arguments):
        before = {path: path.stat() for path in tmp_path.glob("out/*/result.h5")}
        with pytest.raises(SystemExit) as stop:
            main(["run", "--jobs", "1", *arguments])
        fresh = {
            path.parent.name
            for path in tmp_path.glob("out/*/result.h5")
            if path not in before or path.stat().st_mtime_ns != before[path].st_mtime_ns
        }
        return stop.value.code, fresh

    return run


def test_a_folder_redoes_only_what_is_out_of_date(run, tmp_path):
    write(tmp_path / "all", FOCUS + SWEEP, "many")
    assert run("all", "--no-plot") == (0, {"one", "two", "many"})
    assert run("all", "--no-plot") == (0, set())
    write(tmp_path / "all", FOCUS.replace("w = 1", "w = 2"), "model")
    assert run("all", "--no-plot", "--dry-run") == (0, set())
    assert run("all", "--no-plot") == (0, {"one"})
    assert load_result("out/one").equilibria[0].roots[0].imag == pytest.approx(2)
    for name in ("two", "many"):
        with h5py.File(f"out/{name}/result.h5", "r+") as file:
            file.attrs["build"] = "0.0.1+0123456789abcdef"
    assert run("all", "--no-plot") == (0, {"two", "many"})
    assert run("all/one", "--no-plot") == (0, {"one"})
    assert run("all/one", "all/two", "--no-plot", "--force") == (0, {"one", "two"})
    assert run("all/one", "all/two") == (0, set())
    assert (tmp_path / "out/one/roots.png").exists()

    assert run("all/one", "--no-plot", "--out", "out/many") == (0, {"many"})
    assert load_sweep("out/many/result.2.h5").status == "complete"


def test_a_slip_stops_all_studies_but_a_failure_only_its_own(run, tmp_path):
    assert run("all", "--no-plot", "--retry") == (2, set())
    write(tmp_path, FOCUS, "one")
    assert run("all", "one.toml", "--no-plot") == (2, set())
    write(tmp_path / "all", 'model = "iland"', "zz")
    assert run("all", "--no-plot") == (2, set())
    (tmp_path / "all/zz.toml").unlink()
    write(tmp_path / "all", 'model = "island"\n[parameters]\nK = 5000', "barren")
    assert run("all", "--no-plot") == (2, {"one", "two"})
