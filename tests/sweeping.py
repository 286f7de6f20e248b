"""What the tests of sweeps share: a tiny study, and the command as a real process."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import h5py
import numpy as np
import psutil

HOPFMAP = [sys.executable, "-m", "hopfmap.studies"]
#: Seconds after which a test gives up; enough to compile the engine on a busy machine.
PATIENCE = 600

#: The roots are mu +/- i w with mu = x - a, so a share `a` of the window is stable.
FOCUS = '''
title = "Focus"
equations = """
u' = (x - a)*u - (w + y)*v - u*(u^2 + v^2)
v' = (w + y)*u + (x - a)*v - v*(u^2 + v^2)
"""
[parameters]
x = 0.1
y = 0
a = 0.5
w = 1
[guess]
u = 0
v = 0
'''
PLANE = """
[plane]
x = { parameter = "x", range = [0, 1], points = 6 }
y = { parameter = "y", range = [0, 1], points = 4 }
"""
SWEEP = """
[sweep]
a = [0.25, 0.5, 0.75]
w = { range = [1, 4], points = 4 }
"""
CASES = 12
#: With n = inf this window holds many thousands of Hopf curves, which take hours.
ENDLESS = """
model = "island"
[plane]
x = { parameter = "T", range = [0.1, 1e5], log = true, points = 4 }
y = { parameter = "r", range = [0.1, 100], log = true, points = 4 }
[sweep]
n = [inf, 1]
"""


def write(folder, text, name="study"):
    path = folder / f"{name}.toml"
    path.write_text(text, encoding="utf-8")
    return path


def hopfmap(*arguments, status=0, **options):
    command = [*HOPFMAP, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def running(study, out, *more):
    return ["run", study, "--out", out, "--no-plot", *more]


def shown(path, *more):
    return json.loads(hopfmap("show", path, "--json", *more).stdout)


@contextmanager
def started(*arguments, program=HOPFMAP, **options):
    """A process in the background, which does not outlive the test."""
    command = [*program, *map(str, arguments)]
    options = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | options
    with psutil.Popen(command, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                process.kill()


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return found


def pieces(out):
    return sorted(out.glob("pieces/*/[0-9]*.gz"))


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def contents(out):
    """Every array and attribute of a result, but for HDF5's own references."""
    found = {}

    def note(name, node):
        found.update({f"{name}@{k}": node.attrs[k] for k in node.attrs if not k.endswith("_LIST")})
        if isinstance(node, h5py.Dataset):
            found[name] = node[()]

    with h5py.File(out / "result.h5") as file:
        note("/", file)
        file.visititems(note)
    return found


def assert_identical(out, reference):
    np.testing.assert_equal(contents(out), contents(reference))
    assert not (out / "pieces").exists()
