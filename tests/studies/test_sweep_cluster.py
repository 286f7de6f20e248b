"""Sweeps on a real Dask cluster on loopback, and the job scripts of batch systems."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack

import psutil
import pytest
from sweeping import (
    FOCUS,
    PATIENCE,
    PLANE,
    SWEEP,
    assert_identical,
    has_ended,
    hopfmap,
    pieces,
    running,
    started,
    wait_for,
    write,
)

from hopfmap.results import load_sweep
from hopfmap.studies import load_study, run_sweep

CLUSTER = """
[cluster]
system = "slurm"
jobs = 1
cores = 1
memory = "2GiB"
walltime = "01:30:00"
queue = "short"
interface = "lo"
"""
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write(tmp_path_factory.mktemp("study"), FOCUS + PLANE + SWEEP + CLUSTER)


@pytest.fixture(scope="module")
def reference(study):
    folder = study.parent / "reference"
    return run_sweep(load_study(study), folder, jobs=1, scheduler="local").path.parent


def dask(part, *arguments, **options):
    program = [sys.executable, "-m", f"distributed.cli.dask_{part}"]
    return started(*LOOPBACK, *arguments, program=program, stderr=subprocess.DEVNULL, **options)


def on_path(folder, **scripts):
    """An environment in which these shell scripts are commands."""
    for name, text in scripts.items():
        (folder / name).write_text(f"#!/bin/bash\n{text}\n")
        (folder / name).chmod(0o755)
    return os.environ | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


def test_a_killed_dask_worker_loses_nothing(study, reference, tmp_path):
    file, out = tmp_path / "scheduler.json", tmp_path / "out"
    worker = [
        "--scheduler-file",
        file,
        "--nthreads",
        1,
        "--no-nanny",
        "--local-directory",
        tmp_path,
    ]
    with ExitStack() as stack:
        stack.enter_context(dask("scheduler", "--port", 0, "--scheduler-file", file))
        first = stack.enter_context(dask("worker", *worker))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        process = stack.enter_context(started(*running(study, out, "--scheduler", file)))
        wait_for(lambda: pieces(out))
        first.kill()
        second = stack.enter_context(dask("worker", *worker))
        wait_for(second.children)
        assert process.wait(PATIENCE) == 0
        assert not second.children()
    assert_identical(out, reference)


def test_jobs_are_submitted_speak_tls_on_loopback_and_are_cancelled(study, reference, tmp_path):
    """A stand-in for sbatch runs the real script here, with an empty environment."""
    env = on_path(
        tmp_path,
        sbatch='cp "$1" job.sh; env -i HOPFMAP_CACHE="$HOPFMAP_CACHE" PYTHONPATH="$PYTHONPATH" '
        'HOME="$HOME" setsid bash job.sh >job.log 2>&1 & echo $! | tee job.id',
        scancel='kill -KILL -- "-$1"; touch cancelled',
    )
    with started(*running(study, "out"), env=env, cwd=tmp_path) as process:
        wait_for(lambda: pieces(tmp_path / "out") or process.poll() is not None)
        job = psutil.Process(int((tmp_path / "job.id").read_text()))
        family = [process, job, *job.children(recursive=True)]
        sockets = [each for member in family for each in member.net_connections()]
        said = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 0, said
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}
    assert "tls://127.0.0.1" in (tmp_path / "job.log").read_text()
    assert "--tls-key" not in (tmp_path / "job.sh").read_text()
    assert (tmp_path / "cancelled").exists()
    wait_for(lambda: all(map(has_ended, family)))
    assert_identical(tmp_path / "out", reference)


def test_a_lost_scheduler_stops_the_run_and_fails_no_case(study, tmp_path):
    file, out = tmp_path / "scheduler.json", tmp_path / "out"
    with dask("scheduler", "--port", 0, "--scheduler-file", file) as scheduler:
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        env = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "1s"}
        with started(*running(study, out, "--scheduler", address), env=env) as process:
            assert "Waiting for Dask workers: 0 of 12" in process.stderr.readline()
            scheduler.kill()
            said = process.communicate(timeout=PATIENCE)[1]
    assert process.returncode == 2
    assert "The Dask cluster failed" in said and "Traceback" not in said
    assert {case.status for case in load_sweep(out).cases} == {"pending"}


def test_a_refused_job_is_explained(study, tmp_path):
    env = on_path(tmp_path, sbatch="echo 'invalid partition' >&2; exit 1")
    said = hopfmap(*running(study, tmp_path / "out"), status=2, env=env).stderr
    assert "invalid partition" in said and "--scheduler local" in said


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("slurm", ["#SBATCH -p short", "#SBATCH -t 01:30:00", '#SBATCH -o "{}/logs/%j.log"']),
        ("pbs", ["#PBS -q short", "#PBS -l select=1:ncpus=1:mem=2048MB"]),
    ],
)
def test_a_dry_run_prints_the_script_and_writes_nothing(study, tmp_path, system, lines):
    out = tmp_path / "my results"
    script = hopfmap(*running(study, out, "--dry-run", "--set", f"cluster.system={system}")).stdout
    assert {line.format(out) for line in lines} <= set(script.splitlines())
    assert "12 of 12 cases" in script and not out.exists()


def test_a_folder_that_a_script_cannot_name_is_refused(study, tmp_path):
    said = hopfmap(*running(study, tmp_path / "a\nb", "--dry-run"), status=2).stderr
    assert "Choose another --out" in said


def test_a_missing_scheduler_file_is_explained(study, tmp_path):
    said = hopfmap(*running(study, tmp_path, "--scheduler", "none.json"), status=2).stderr
    assert "neither a file nor an address" in said
