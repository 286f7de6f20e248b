"""Work in the background, of which only the newest request counts."""

import logging
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from ...continuation.base.workers import Progress
from ...kernels import InputError
from ...kernels.compiler.events import on_compile

#: Seconds between two reports of progress: often enough to look alive.
_INTERVAL = 0.15
#: A new request need not wait for the last to notice that it is abandoned, but no more pile up.
_AT_ONCE = 2
_THREAD = "hopfmap request"
_COMPILING = "Compiling a part of the engine. This takes up to a minute, once"

#: Has a function called in the thread of the page.
Post = Callable[[Callable[[], None]], Any]


class _AbandonedError(Exception):
    """Raised through the engine by its report of progress."""


def is_at_work() -> bool:
    """Whether any request is still running, abandoned or not."""
    return any(each.name == _THREAD for each in threading.enumerate())


def explained(error: Exception) -> str:
    """The words for the page. A fault that is not the user's also leaves its trace in the log."""
    if isinstance(error, InputError):
        return str(error)
    logging.getLogger(__name__).error("The explorer met a fault.", exc_info=error)
    return f"hopfmap failed, through no fault of yours: {type(error).__name__}: {error}"


class Requests:
    """Its methods and all callbacks run in the thread of the page; only the work does not."""

    def __init__(self, post: Post, on_progress: Progress, on_error: Callable[[str], None]) -> None:
        self._post, self._on_progress, self._on_error = post, on_progress, on_error
        self._newest: object | None = None
        self._room = threading.Semaphore(_AT_ONCE)

    def submit(self, work: Callable[[Progress], Any], on_done: Callable[[Any], None]) -> None:
        self._newest = ticket = object()
        arguments = ticket, work, on_done
        threading.Thread(target=self._run, args=arguments, name=_THREAD, daemon=True).start()

    def abandon(self) -> None:
        self._newest = None

    def _run(self, ticket: object, work: Callable[[Progress], Any], on_done: Callable) -> None:
        reported, is_compiling = time.monotonic(), False

        def deliver(callback: Callable[[], None]) -> None:
            if ticket is self._newest:
                self._post(lambda: callback() if ticket is self._newest else None)

        def progress(stage: str, done: int, total: int) -> None:
            nonlocal reported, is_compiling
            if ticket is not self._newest:
                raise _AbandonedError
            if total == 1 or is_compiling or time.monotonic() - reported > _INTERVAL:
                reported, is_compiling = time.monotonic(), False
                deliver(partial(self._on_progress, stage, done, total))

        def compiling() -> None:
            nonlocal is_compiling
            if not is_compiling:
                is_compiling = True
                deliver(partial(self._on_progress, _COMPILING, 0, 1))

        try:
            with self._room, on_compile(compiling):
                if ticket is self._newest:
                    deliver(partial(self._finish, on_done, work(progress)))
        except _AbandonedError:
            return
        except Exception as error:
            deliver(partial(self._on_error, explained(error)))

    def _finish(self, on_done: Callable[[Any], None], outcome: Any) -> None:
        try:
            on_done(outcome)
        except Exception as error:
            self._on_error(explained(error))
