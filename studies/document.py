"""A TOML file as people save it, and the place in it that an error belongs to."""

import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..kernels import InputError
from ..kernels.errors import pointing_at
from ..kernels.language.names import folded
from .decoding import read_text
from .lenient_toml import normalised

#: What to advise for a line that is not TOML: the first whose pattern it has.
_REMEDIES = {
    r"[{,] *\w+(?:\[[\d, ]+\]'*|'+) *=": 'Put this name in quotes, as in "x\'" = 0 or "x[1]" = 0.',
    r"[0-9](?:,[0-9]| [0-9]{3})|[=,\[] *0[0-9]": (
        "Write a number with a decimal point and no commas, spaces or leading zeros, "
        "as in 12000 or 0.5."
    ),
    r"\\": "A backslash in double quotes starts an escape. Write / in a path, and beta for \\beta.",
    r"^\s*+[^\s=]+(?:['′’]|/dt|\[t *\+ *1\]) *=": (
        'Equations stand between equations = """ and a closing """. As a key, put x\' in quotes.'
    ),
    r"^[^=:]*+:": "Write key = value, with no colon.",
    r"\{[^}]*+$|, *+\}": "A table in braces stands on one line, with no comma at its end.",
    r'"""': 'Close the text with """.',
    r"": 'Write key = value, with text and expressions in quotes ("K/2").',
}
_SETTING = re.compile(r"\s*+(?:\[([^\]]*+)\]|([^=#]++)=)")


@dataclass(frozen=True)
class Document:
    """`name` is what messages call it; `folder` is where the paths in it start."""

    name: str
    text: str
    folder: Path

    @classmethod
    def read(cls, path: Path, name: str | None = None) -> "Document":
        return cls(name or str(path), read_text(path, name or str(path)), path.parent)

    def keys(self) -> dict[str, Any]:
        try:
            text = normalised(self.text)
        except InputError as error:
            raise InputError(f"{self.name}, line {error.line}: {error}") from None
        try:
            return tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise self._not_toml(text.split("\n"), str(error)) from None

    def located(self, error: InputError) -> InputError:
        """The error with this file's name, and the line if it can be told."""
        line = self.line_of(error.key)
        if line and (quote := re.search(r"\n    (.*)\n *\^$", str(error))):
            line = self._line_quoted(quote[1].strip(), line, error.line)
        place = f"{self.name}, line {line}" if line else self.name
        return InputError(f"{place}: {error}", error.key, error.line)

    def line_of(self, key: tuple[str, ...]) -> int | None:
        """The line that sets the most of `key`, by a scan that is good enough for a message."""
        best, longest = None, 0
        table: tuple[str, ...] = ()
        quoted, wanted = False, tuple(folded(str(name)) for name in key)
        for number, line in enumerate(self.text.split("\n"), 1):
            match = None if quoted else _SETTING.match(line)
            quoted ^= len(re.findall("[\"“”]{3}|'''", line)) % 2 == 1
            if match:
                parts = match[match.lastindex or 1].split(".")
                names = tuple(folded(folded(part).strip("\"'“”")) for part in parts)
                table = names if match[1] is not None else table
                path = names if match[1] is not None else table + names
                if wanted[: len(path)] == path and len(path) > longest:
                    best, longest = number, len(path)
        return best

    def _line_quoted(self, quote: str, opening: int, within: int | None) -> int:
        """The line with `quote`, which is line `within` of the value that starts at `opening`."""
        lines = self.text.split("\n")
        skips_one = re.search("([\"“”]{3}|''')$", lines[opening - 1].rstrip()) is not None
        expected = opening + (within - 1 + skips_one if within else 0)
        wanted = "".join(quote.split())
        # A backslash that ends a line joins two, so the place may lie further down.
        for number in (*range(expected, len(lines) + 1), opening):
            if wanted in "".join(lines[number - 1].split()):
                return number
        return min(expected, len(lines))

    def _not_toml(self, lines: list[str], message: str) -> InputError:
        cause, _, place = message.partition(" (at ")
        if found := re.match(r"line (\d+), column (\d+)", place):
            number, column = int(found[1]), int(found[2]) - 1
        else:  # the end of the text: a quote or bracket is still open
            filled = [k for k, line in enumerate(lines, 1) if line.strip()]
            opened = [k for k in filled if '"""' in lines[k - 1] and "string" in cause]
            number = (opened or filled or [1])[-1]
            column = len(lines[number - 1])
        line = lines[number - 1]
        code = line.partition("#")[0][max(0, column - 200) : column + 200]
        remedy = next(words for form, words in _REMEDIES.items() if re.search(form, code))
        if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            remedy = "This is given twice. Remove one of the two."
        return InputError(
            f"{self.name}, line {number}: This is not valid TOML: {cause:.200}. "
            f"{remedy}{pointing_at(line, column)}"
        )


def read_value(text: str) -> Any:
    """What `text` would mean after a key in a file, or else the text itself."""
    proper = normalised(f"value = {text}")
    with suppress(ValueError, RecursionError):
        (value,) = tomllib.loads(proper).values()
        return value
    return text
