"""A TOML file as people save it, and the place in it that an error belongs to."""

import codecs
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..kernels import InputError

LARGEST_FILE = 4_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Document:
    """`name` is what messages call it; `folder` is where the paths in it start."""

    name: str
    text: str
    folder: Path

    @classmethod
    def read(cls, path: Path, name: str | None = None) -> "Document":
        try:
            with path.open("rb") as file:
                data = file.read(LARGEST_FILE + 1)
        except OSError as error:
            raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
        if len(data) > LARGEST_FILE:
            raise InputError(
                f"{path} is larger than {LARGEST_FILE:,} bytes, so it is no study file."
            )
        text = _decoded(data).replace("\r\n", "\n").replace("\r", "\n")
        return cls(name or str(path), text, path.parent)

    def keys(self) -> dict[str, Any]:
        try:
            return tomllib.loads(self.text)
        except (ValueError, RecursionError) as error:
            found = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
            cause = str(error).replace(found[0], "") if found else str(error)
            place, quote = self.name, ""
            if found:
                line = self.text.split("\n")[int(found[1]) - 1]
                place, quote = f"{place}, line {found[1]}", f"\n    {line[:100]}"
            raise InputError(
                f"{place}: This is not valid TOML: {cause}. Text and fractions need plain quotes "
                f'("1/3"), and numbers are written like 12000 or 0.5.{quote}'
            ) from None

    def located(self, error: InputError) -> InputError:
        """The error with this file's name, and the line if it can be told."""
        line = self.line_of(error.key)
        if line and error.line:
            opening = self.text.split("\n")[line - 1].rstrip()
            line += error.line - 1 + opening.endswith(('"""', "'''"))
        place = f"{self.name}, line {line}" if line else self.name
        return InputError(f"{place}: {error}", error.key, error.line)

    def line_of(self, key: tuple[str, ...]) -> int | None:
        """The line that sets the most of `key`, by a scan that is good enough for a message."""
        best, longest = None, 0
        table: tuple[str, ...] = ()
        quoted = False
        for number, line in enumerate(self.text.split("\n"), 1):
            match = None if quoted else re.match(r"\s*(?:\[([^\]]*)\]|([^=#]+)=)", line)
            quoted ^= (line.count('"""') + line.count("'''")) % 2 == 1
            if match:
                names = tuple(
                    part.strip(" \t\"'") for part in match[match.lastindex or 1].split(".")
                )
                table = names if match[1] is not None else table
                path = names if match[1] is not None else table + names
                if key[: len(path)] == path and len(path) > longest:
                    best, longest = number, len(path)
        return best


def _decoded(data: bytes) -> str:
    """UTF-8, or what a byte-order mark says, or else the Western Windows code page."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8-sig")
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")
