"""How long users wait: whole processes, from a cold cache and then a warm one.

Run `python benchmarks/waiting.py` on an idle Linux machine. It takes about three minutes.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

NEW_MODEL = """
equations = "x' = -a*x(t - b) + {constant}"
parameters = {{ a = 1, b = 1 }}
"""
RUNS = 3


def measure(folder: Path, *arguments: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of one command."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "hopfmap.studies", *arguments],
        cwd=folder,
        env=os.environ | {"HOPFMAP_CACHE": str(folder / "cache")},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"hopfmap {' '.join(arguments)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def report(name: str, runs: list[tuple[float, float]]) -> None:
    seconds, megabytes = (statistics.median(column) for column in zip(*runs, strict=True))
    print(f"| {name} | {seconds:.2g} s | {megabytes:.0f} MB |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(*arguments: str) -> tuple[float, float]:
            # A fresh output folder, so that no earlier result is reused.
            return measure(folder, "run", *arguments, "--out", tempfile.mkdtemp(dir=folder))

        report("First `run island-pocket`, cold cache", [run("island-pocket")])
        report("`--help`", [measure(folder, "--help") for _ in range(RUNS)])
        for command in (
            "island-pocket",
            "island-pocket --jobs 1",
            "island-pocket --no-plot",
            "island-stripes",
            "island-pocket --set plane.x.points=2000 --set plane.y.points=2000",
        ):
            repeats = 1 if "2000" in command else RUNS
            report(f"`run {command}`", [run(*command.split()) for _ in range(repeats)])
        for k in range(RUNS):
            (folder / f"{k}.toml").write_text(NEW_MODEL.format(constant=k + 1))
        for state in ("new", "known"):
            runs = [run(f"{k}.toml", "--no-plot") for k in range(RUNS)]
            report(f"The equilibrium of a {state} model", runs)


if __name__ == "__main__":
    main()
