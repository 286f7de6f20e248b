"""Read lists such as ``a=1, b=2 c``, in which a value ends at its first non-number."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

_DIGITS = r"(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?"
NUMBER = re.compile(_DIGITS)
_LEADING = re.compile(rf"\s*+[-+]?(?:{_DIGITS}|(?i:inf(?:inity)?))")
_ITEM = re.compile(
    r"([^\s,;=]++)(?:(\s*+)=(\s*+)(?:(?<==)|(?![^\s,;=]++\s*+=))([^\s,;]*+)|\s*+=)?|="
)


class Item(NamedTuple):
    """One ``name=value``. `value` is None for a bare name.

    XPPAUT 6.11b splits a list at spaces and commas alone, and knows no comment in it. So it reads
    a value that `is_detached` from its = as 0, and misses an item that `is_hidden` behind a tab or
    a semicolon. It refuses a space before the =, unless that is in an option, which it then skips.
    """

    name: str
    value: str | None
    is_spaced: bool = False
    is_detached: bool = False
    is_hidden: bool = False
    in_comment: bool = False


def items(text: str) -> Iterator[Item]:
    """`text` starts with what separates it from its keyword."""
    comment = re.search(r"#|%|//", text)
    end = 0
    for found in _ITEM.finditer(re.sub(r"#|%", " ", text)):
        gap, end = text[end : found.start()], found.end()
        yield Item(
            found[1] or "=",
            found[4] if found[4] is not None or "=" not in found[0] else "",
            is_spaced=bool(found[2] or found[3]),
            is_detached=not found[2] and " " in (found[3] or ""),
            is_hidden=not {" ", ","} & set(gap),
            in_comment=comment is not None and found.start() >= comment.start(),
        )


def leading_number(text: str) -> float:
    """As C's atof: the number that the text starts with, or zero."""
    found = _LEADING.match(text)
    return float(found[0]) if found else 0.0


def is_number(text: str) -> bool:
    return _LEADING.fullmatch(text.rstrip()) is not None


def written(value: float) -> str:
    """The shortest text that gives the number back."""
    return repr(value + 0.0).removesuffix(".0") if math.isfinite(value) else str(value)
