"""The table [imported]: the file that a study's equations come from, and what was said of it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from ..schema import Origin
from .naming import one_line
from .records import Imported, Remark

#: So many warnings, and as many notes, are kept in full. A remark may be this long.
_MOST_REMARKS, _REMARK_LENGTH = 100, 1000


def said(origin: Origin | None, part: Literal["warnings", "notes"]) -> list[str]:
    """Each with the file's name before it."""
    if origin is None:
        return []
    return [
        one_line(f"{origin.file}{',' if text.startswith('line ') else ':'} {text}", _REMARK_LENGTH)
        for text in getattr(origin, part)
    ]


def origin_keys(path: Path, imported: Imported) -> dict[str, Any]:
    return {
        "file": one_line(path.name),
        "ignore_case": imported.ignore_case,
        "warnings": _texts(imported.warnings),
        "notes": _texts(imported.notes),
    }


def _texts(remarks: Sequence[Remark]) -> list[str]:
    texts = [f"line {line}: {text}" if line else text for line, text in remarks[:_MOST_REMARKS]]
    if rest := remarks[_MOST_REMARKS:]:
        lines = ", ".join(dict.fromkeys(str(line) for line, _ in rest if line))
        texts.append(f"There are {len(rest):,} more such remarks. Their lines: {lines or 'none'}.")
    return [one_line(text, _REMARK_LENGTH) for text in texts]
