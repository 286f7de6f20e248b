"""Stop on Ctrl-C or SIGTERM at a moment of our choosing, with workers and batch jobs ended."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from .progress import say


@contextmanager
def stopping_cleanly(farewell: str) -> Iterator[Callable[[], None]]:
    """Give a function to call often, which exits once a signal has come.

    An exception raised in the handler itself could land in a destructor and be lost, or cut the
    clean-up short. A second signal ends the process at once.
    """
    received: list[int] = []

    def note(number: int, _: object) -> None:
        received.append(number)
        signal.signal(number, signal.SIG_DFL)

    def stop_if_asked() -> None:
        if received:
            raise SystemExit(128 + received[0])

    numbers = [signal.SIGINT, signal.SIGTERM, getattr(signal, "SIGHUP", signal.SIGTERM)]
    previous = {
        number: signal.signal(number, note)
        for number in set(numbers)
        if signal.getsignal(number) != signal.SIG_IGN  # as under nohup
        and threading.current_thread() is threading.main_thread()
    }
    try:
        yield stop_if_asked
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        if received:
            with suppress(OSError):  # the terminal may be gone
                say(f"Stopped. {farewell}")
        stop_if_asked()
