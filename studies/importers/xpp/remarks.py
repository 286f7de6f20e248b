"""What there is to say of a file's lines: warnings, notes and refusals."""

from collections.abc import Iterable

from ....kernels import InputError
from ..naming import one_line
from ..records import Remark

#: So many names fit in a sentence, and a quote of this length leaves it readable.
_LISTED, _QUOTED = 12, 80
#: An array repeats a line's fault for each index, and a few show the pattern.
_MOST_ON_A_LINE = 3


class Remarks:
    def __init__(self) -> None:
        self._warnings: dict[int | None, dict[str, None]] = {}
        self._notes: dict[int | None, dict[str, None]] = {}
        self._tallies: dict[str, dict[int, None]] = {}

    def warn(self, line: int | None, text: str) -> None:
        self._warnings.setdefault(line, {})[text] = None

    def note(self, line: int | None, text: str) -> None:
        self._notes.setdefault(line, {})[text] = None

    def tally(self, line: int, text: str) -> None:
        """One note for many lines, which go in the place ``{}`` of its text."""
        self._tallies.setdefault(text, {})[line] = None

    @property
    def warnings(self) -> tuple[Remark, ...]:
        return _in_order(self._warnings)

    @property
    def notes(self) -> tuple[Remark, ...]:
        tallies = (
            Remark(None, text.format(f"line{'s' * (len(lines) > 1)} {listed(lines)}"))
            for text, lines in self._tallies.items()
        )
        return (*_in_order(self._notes), *tallies)


def _in_order(by_line: dict[int | None, dict[str, None]]) -> tuple[Remark, ...]:
    found = []
    for line in sorted(by_line, key=lambda line: (line is None, line)):
        texts = list(by_line[line])
        if line is not None and (more := len(texts) - _MOST_ON_A_LINE) > 0:
            texts[_MOST_ON_A_LINE - 1 :] = [
                f"{texts[_MOST_ON_A_LINE - 1]} This line has {more:,} more such remarks."
            ]
        found += [Remark(line, text) for text in texts]
    return tuple(found)


def refusal(line: int | None, message: str) -> InputError:
    return InputError(message, line=line)


def quoted(text: str) -> str:
    return f"'{one_line(text, _QUOTED)}'"


def listed(names: Iterable[object]) -> str:
    texts = list(dict.fromkeys(one_line(str(name), _QUOTED) for name in names))
    more = f" and {len(texts) - _LISTED:,} more" * (len(texts) > _LISTED)
    return ", ".join(texts[:_LISTED]) + more
