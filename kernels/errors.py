"""The errors that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Attributes
    ----------
    key
        Where in a study the fault lies, such as ``("plane", "x", "range")``; may be empty.
    line
        For a fault in the equations, its line among them, counted from 1.
    """

    def __init__(self, message: str, key: tuple[str, ...] = (), line: int | None = None) -> None:
        super().__init__(message)
        self.key = key
        self.line = line


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the known name nearest to a misspelt one, or nothing."""
    names = list(known)
    close = [other for other in names if other.lower() == name.lower()]
    close = close or get_close_matches(name, names, n=1)
    return f" Did you mean '{close[0]}'?" if close else ""
