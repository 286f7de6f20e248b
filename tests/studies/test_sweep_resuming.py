"""Whatever befalls a sweep, resuming it gives the very file of an undisturbed run."""

import os
import random
import re
import resource
import shutil
import signal
import subprocess
import time
from functools import partial
from pathlib import Path

import pytest
from sweeping import (
    CASES,
    ENDLESS,
    FOCUS,
    HOPFMAP,
    PATIENCE,
    PLANE,
    SWEEP,
    assert_identical,
    has_ended,
    hopfmap,
    pieces,
    running,
    shown,
    started,
    wait_for,
    write,
)

import hopfmap.studies as studies
from hopfmap.results import load_sweep
from hopfmap.studies import load_study, run_sweep


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write(tmp_path_factory.mktemp("study"), FOCUS + PLANE + SWEEP)


@pytest.fixture(scope="module")
def reference(study):
    return run_sweep(load_study(study), study.parent / "reference", jobs=1).path.parent


@pytest.fixture(scope="module")
def stopped(study):
    class Stop(Exception):
        pass

    def progress(stage, done, total):
        if done >= 4:
            raise Stop

    with pytest.raises(Stop):
        run_sweep(load_study(study), study.parent / "stopped", jobs=1, progress=progress)
    return study.parent / "stopped"


@pytest.fixture
def unfinished(stopped, tmp_path):
    return shutil.copytree(stopped, tmp_path / "out")


def busy_worker(process):
    """A worker whose second thread, which listens for tasks, has started."""
    return wait_for(lambda: [w for w in process.children() if w.num_threads() > 1])[0]


def test_kill_9_at_random_moments(study, reference, tmp_path):
    """As it starts, among its cases, and while it assembles the file."""
    chance = random.Random(seed := random.randrange(10**6))
    print(f"seed {seed}")

    def has_reached(process, enough):
        is_there = (tmp_path / ".lock").exists() and len(pieces(tmp_path)) >= enough
        return is_there or has_ended(process)

    for enough in (0, chance.randint(1, 5), CASES):
        with started(*running(study, tmp_path, "--jobs", 1)) as process:
            wait_for(partial(has_reached, process, enough))
            workers = process.children()
            time.sleep(chance.uniform(0, 0.03))
            process.kill()
            assert process.wait() == -signal.SIGKILL or enough == CASES
        wait_for(lambda workers=workers: all(map(has_ended, workers)))
    assert f"Reusing {CASES} of {CASES} cases" in hopfmap(*running(study, tmp_path)).stderr
    assert_identical(tmp_path, reference)
    assert not list(tmp_path.glob(".*.tmp"))


def test_a_killed_worker_is_replaced(study, reference, tmp_path):
    with started(*running(study, tmp_path, "--jobs", 1)) as process:
        wait_for(lambda: pieces(tmp_path))
        process.children()[0].kill()
        assert process.wait(PATIENCE) == 0
    assert_identical(tmp_path, reference)


def test_damaged_pieces_are_computed_again(study, reference, unfinished):
    cut, flipped, emptied, *whole = pieces(unfinished)
    data = flipped.read_bytes()
    flipped.write_bytes(data[:999] + bytes([data[999] ^ 0xFF]) + data[1000:])
    cut.write_bytes(cut.read_bytes()[:-5])
    emptied.write_bytes(b"")
    said = hopfmap(*running(study, unfinished, "--jobs", 1)).stderr
    assert f"Reusing {len(whole)} of {CASES} cases" in said
    assert_identical(unfinished, reference)


def test_failing_writes_of_a_piece_and_of_the_file(study, reference, unfinished):
    command, kept = running(study, unfinished, "--jobs", 1), len(pieces(unfinished))
    for size, name, count in ((1000, r"\d+\.h5\.gz", kept), (100_000, r"result\.h5", CASES)):

        def limit(size=size):
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        said = hopfmap(*command, status=2, preexec_fn=limit).stderr
        assert re.search(f"Cannot write .*{name}: File too large", said)
        assert sum(case.has_result for case in load_sweep(unfinished).cases) == count
    hopfmap(*command)
    assert_identical(unfinished, reference)


def test_an_unfinished_sweep_is_shown_and_drawn(unfinished):
    summary, done = shown(unfinished), len(pieces(unfinished))
    assert summary["status"] == "unfinished"
    assert summary["sweep"]["counts"]["pending"] == CASES - done
    assert summary["sweep"]["cases"][0]["stable_share"] == pytest.approx(0.25, abs=1e-5)
    hopfmap("plot", unfinished, "--format", "svg")
    assert (unfinished / "planes.svg").read_text().count(">pending<") == CASES - done


def test_a_changed_study_neither_uses_nor_destroys_the_old_work(study, unfinished):
    before = pieces(unfinished)
    said = hopfmap(*running(study, unfinished, "--set", "x=0.2", "--jobs", 1)).stderr
    assert "Reusing" not in said and "result.1.h5" in said
    assert load_sweep(unfinished).cases[0].measures["growth"] == pytest.approx(0.2 - 0.25)
    assert pieces(unfinished) == before
    earlier = load_sweep(unfinished / "result.1.h5")
    assert earlier.cases[0].measures["growth"] == pytest.approx(0.1 - 0.25)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_case_that_would_take_hours(tmp_path, number):
    def as_on_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    command = running(write(tmp_path, ENDLESS), tmp_path, "--jobs", 1)
    with started(*command, preexec_fn=as_on_a_terminal) as process:
        worker = busy_worker(process)
        process.send_signal(number)
        said = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 128 + number
    assert "the same command resumes" in said and "Traceback" not in said
    assert has_ended(worker)
    assert load_sweep(tmp_path).cases[0].status == "pending"


def test_a_folder_takes_one_run_at_a_time_and_no_worker_outlives_it(tmp_path):
    with started(*running(write(tmp_path, ENDLESS), tmp_path, "--jobs", 1)) as process:
        worker = busy_worker(process)
        said = hopfmap(*running("island", tmp_path), status=2).stderr
        assert "Another hopfmap is writing" in said
        assert process.poll() is None and load_sweep(tmp_path).status == "unfinished"
    wait_for(lambda: has_ended(worker))


def test_a_case_that_crashes_or_overruns_is_recorded_and_can_be_retried(tmp_path):
    command = running(write(tmp_path, ENDLESS), tmp_path, "--jobs", 1)
    with started(*command) as process:
        for _ in range(2):
            worker = busy_worker(process)
            time.sleep(0.5)
            worker.kill()
            wait_for(lambda worker=worker: not worker.is_running())
        assert process.wait(PATIENCE) == 3
    crashed, other = load_sweep(tmp_path).cases
    assert "died twice" in crashed.reason and other.has_result
    assert "Reusing 2 of 2" in hopfmap(*command, status=3).stderr

    said = hopfmap(*command, "--retry", "--time-limit", 0.5, status=3)
    assert "Reusing 1 of 2" in said.stderr and "over the time limit of 0.5 s" in said.stdout
    assert load_sweep(tmp_path).cases[1] == other


def test_eight_workers_on_a_cold_cache_with_a_read_only_install_and_home(tmp_path):
    """The time limit is shorter than eight compilations on two cores, which must not count."""
    home, scratch = tmp_path / "home", tmp_path / "scratch"
    scratch.mkdir()
    for layer in ("kernels", "continuation", "results", "studies"):
        source = Path(studies.__file__).parents[1] / layer
        shutil.copytree(source, home / "hopfmap" / layer, ignore=lambda *_: ["__pycache__"])
    files = sorted(home.rglob("*"))
    subprocess.run(["chmod", "-R", "a-w", home], check=True)
    # Root would write there all the same, unless it gives up that right.
    humble = ["setpriv", "--bounding-set=-dac_override"] * (os.geteuid() == 0)
    env = {k: v for k, v in os.environ.items() if k not in ("HOPFMAP_CACHE", "XDG_CACHE_HOME")}
    env |= {"HOME": str(home), "PYTHONPATH": str(home), "TMPDIR": str(scratch), "NUMBA_OPT": "0"}
    study = write(tmp_path, FOCUS + "[sweep]\nw = { range = [1, 8], points = 8 }")
    command = running(study, tmp_path / "out", "--jobs", 8, "--time-limit", 15)
    with started(*command, program=humble + HOPFMAP, env=env) as process:
        wait_for(lambda: len(process.children()) == 8 or process.poll() is not None)
        workers = {worker.pid for worker in process.children()}
        while process.poll() is None and len(workers) == 8:
            workers |= {worker.pid for worker in process.children()}
            time.sleep(0.2)
        said = process.communicate(timeout=PATIENCE)[1]
    subprocess.run(["chmod", "-R", "u+w", home], check=True)
    assert (process.returncode, len(workers)) == (0, 8), said
    assert "Compiling" in said and list(scratch.rglob("*.nbc"))
    assert sorted(home.rglob("*")) == files
    assert load_sweep(tmp_path / "out").result(7).equilibria[0].roots[0] == pytest.approx(-0.4 + 8j)
