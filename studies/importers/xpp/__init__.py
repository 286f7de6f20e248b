"""XPPAUT files.

`lines` and `statements` read the text, `formulas` parses it into `terms`, `expansion` writes out
sums and shifts, and `equations`, `starts` and `options` give the parts that `translation` joins.

Spaces and comments are read as they are meant. Numbers and formulas are read as XPPAUT computes
them, since its results are those that were published. Where the two differ there is a warning.
"""

from pathlib import Path

from ...decoding import read_text
from ..records import Imported
from .remarks import refusal
from .translation import translate_text

__all__ = ["translate_ode"]


def translate_ode(path: Path) -> Imported:
    try:
        return translate_text(read_text(path, str(path), is_strict=False))
    except RecursionError:
        raise refusal(
            None, "The file's functions and named quantities are nested too deep. Join some."
        ) from None
