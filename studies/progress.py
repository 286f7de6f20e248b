"""Progress on stderr: a bar on a terminal, and now and then a plain line in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from ..continuation.api import Progress

#: A log gets a line this many seconds after the last.
_LOG_INTERVAL = 5.0


@contextmanager
def showing_progress() -> Iterator[Progress]:
    from ..kernels.jit import on_compile

    @cache
    def compiling() -> None:
        print("Compiling the engine. This takes about a minute, once.", file=sys.stderr)

    with on_compile(compiling), _bar() if sys.stderr.isatty() else _log() as report:
        yield report


@contextmanager
def _bar() -> Iterator[Progress]:
    from rich import progress
    from rich.console import Console

    columns = ("{task.description}", progress.BarColumn(), progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total + 1
        )


@contextmanager
def _log() -> Iterator[Progress]:
    last = time.monotonic()

    def report(stage: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _LOG_INTERVAL:
            last = time.monotonic()
            print(
                f"{stage}: {done} of {total}" if total > 1 else stage, file=sys.stderr, flush=True
            )

    yield report
