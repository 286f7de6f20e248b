"""The wall time and the memory of whole commands. Needs Linux, and an otherwise idle machine."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    """Seconds, and peak megabytes of the command alone and together with its workers."""

    wall: float
    alone: float
    together: float


class Bench:
    """A folder to run commands in, with a cache that starts cold."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.environment = os.environ | {"HOPFMAP_CACHE": str(folder / "cache")}
        self.environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has bytecode

    def run(self, study: str, *options: str, cores: int = 2) -> Cost:
        """Into a fresh folder, so that no earlier result is reused."""
        out = tempfile.mkdtemp(dir=self.folder)
        return self.command("run", study, *options, "--out", out, cores=cores)

    def write(self, study: str) -> str:
        with tempfile.NamedTemporaryFile(
            "w", suffix=".toml", dir=self.folder, delete=False
        ) as file:
            file.write(study)
        return file.name

    def command(self, *arguments: str, cores: int = 2) -> Cost:
        allowed = sorted(os.sched_getaffinity(0))[:cores]
        start, alone, together = time.perf_counter(), 0.0, 0.0
        process = psutil.Popen(
            [sys.executable, "-m", "hopfmap.studies", *arguments],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes = [each.memory_info().rss / 1e6 for each in (process, *process.children())]
                alone, together = max(alone, sizes[0]), max(together, sum(sizes))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.05)
        if process.returncode:
            raise SystemExit(f"hopfmap {' '.join(arguments)} ended with {process.returncode}.")
        return Cost(time.perf_counter() - start, alone, together)


@contextmanager
def new_bench() -> Iterator[Bench]:
    with tempfile.TemporaryDirectory() as folder:
        yield Bench(Path(folder))


def row(name: str, costs: Iterable[Cost]) -> tuple[str, str, str]:
    wall, alone, together = (statistics.median(column) for column in zip(*costs, strict=True))
    workers = f"; {together:.0f} MB with its workers" if together > 1.1 * alone else ""
    return name, f"{wall:.{2 if wall < 1 else 1}f} s", f"{alone:.0f} MB{workers}"
