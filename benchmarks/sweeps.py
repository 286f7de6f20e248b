"""How a sweep scales: memory and time with the number of cases, and speed with the cores.

    python benchmarks/sweeps.py [size] [cores]

Needs Linux, two cores and the extra `test`. Wall times mean little on a machine in use.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

#: About the least that a case can be: one equilibrium, so the sweep's own costs show.
CHEAP = """
equations = "x' = a - x"
[parameters]
a = 1
[guess]
x = "a"
[sweep]
a = {{ range = [1, 2], points = {cases} }}
"""
PLANES = """
model = "island"
[parameters]
n = inf
[plane]
x = {{ parameter = "T", range = [0.1, 20], log = true }}
y = {{ parameter = "r", range = [0.1, 100], log = true }}
[sweep]
K = {{ range = [13000, 13400], points = {cases} }}
"""


class Cost(NamedTuple):
    """Seconds, and peak megabytes of the command alone and together with its workers."""

    wall: float
    cpu: float
    command: float
    together: float


def cost(study: str, cases: int, cores: int) -> Cost:
    """Of the whole command, from its start to its finished file, held to so many cores."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(study.format(cases=cases))
        began, before = time.monotonic(), os.times()
        process = psutil.Popen(
            [sys.executable, "-m", "hopfmap.studies", "run", "study.toml", "--no-plot"],
            cwd=folder,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        alone, together = peak_memory(process)
        wall, after = time.monotonic() - began, os.times()
    if process.returncode:
        sys.exit(f"The sweep of {cases} cases ended with status {process.returncode}.")
    cpu = after.children_user + after.children_system
    return Cost(wall, cpu - before.children_user - before.children_system, alone, together)


def peak_memory(process: psutil.Popen) -> tuple[float, float]:
    alone = together = 0.0
    while process.poll() is None:
        with suppress(psutil.Error):
            sizes = [each.memory_info().rss / 1e6 for each in (process, *process.children())]
            alone, together = max(alone, sizes[0]), max(together, sum(sizes))
        time.sleep(0.1)
    return alone, together


def size() -> None:
    cost(CHEAP, 2, 1)  # compile
    small, large = (cost(CHEAP, cases, 2) for cases in (1000, 10_000))
    print(f"{'':24}{'1,000':>8}{'10,000':>8}{'ratio':>8}")
    names = ("wall time, s", "CPU time, s", "memory of command, MB", "with its workers, MB")
    for name, first, second in zip(names, small, large, strict=True):
        print(f"{name:24}{first:8.1f}{second:8.1f}{second / first:8.2f}", flush=True)


def cores(cases: int = 40) -> None:
    cost(PLANES, 2, 1)  # compile
    one, two = (cost(PLANES, cases, many) for many in (1, 2))
    for name, each in (("one core", one), ("two cores", two)):
        print(f"{cases} planes on {name}: {each.wall:.1f} s, with {each.cpu:.1f} s of CPU time")
    print(f"two cores are {one.wall / two.wall:.2f} times as fast")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("size", "cores"):
        {"size": size, "cores": cores}[part]()
