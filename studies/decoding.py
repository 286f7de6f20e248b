"""From the bytes of a file to its text, whichever way an editor has saved it."""

import codecs
import re
from pathlib import Path

from ..kernels import limits
from ..kernels.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (b"%PDF-", b"PK\x03\x04", b"{\\rtf", b"\x89HDF")
#: Bytes at the start of a file: so many are searched for the NUL of a binary file, and so many are
#: enough to show the zeros of UTF-16.
_SEARCHED, _SAMPLE = 1000, 400
_REMEDY = "Save the file as UTF-8."

#: No Western text has these: a byte that the code page lacks, a character of UTF-8, or a sign in
#: the middle of a word.
_FOREIGN = re.compile(
    rb"[\x81\x8d\x8f\x90\x9d]|[\xc2\xc3\xce\xcf][\x80-\xbf]|\xe2[\x80-\xbf]{2}"
    rb"|[a-z][\x88\x8e\x8f\x9f\xa3\xa5]|[a-z][\xb3\xb9\xbe\xbf][a-z]"
)
#: A word of accented letters alone is what Greek or Cyrillic looks like in the Western code page.
_ACCENTED = re.compile(rb"(?<![A-Za-z\xc0-\xff])[\xc0-\xd6\xd8-\xf6\xf8-\xff]++(?![A-Za-z])")
_WESTERN_WORDS = {word.encode("cp1252") for word in "àèéåíóøÀÈÉÅØ"}


def read_text(path: Path, name: str, *, is_strict: bool = True) -> str:
    """The text of a study or model file, which messages call `name`."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(
            f"{path} is larger than {limits.FILE_BYTES:,} bytes, the limit for a study or "
            "model file. Check that it is one, and shorten it."
        )
    return decoded(data, name, is_strict=is_strict)


def decoded(data: bytes, name: str, *, is_strict: bool = True) -> str:
    """UTF-8, UTF-16 or UTF-32, or else the Western Windows code page.

    If `is_strict`, the text must then look Western.
    """
    encoding = next((each for mark, each in _MARKS if data.startswith(mark)), _unmarked(data))
    if data.startswith(_NOT_TEXT) or (encoding == "utf-8-sig" and b"\0" in data[:_SEARCHED]):
        raise InputError(
            f"{name} is not a text file. Give a study saved as plain text, or a result named *.h5."
        )
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8-sig":
            raise InputError(
                f"{name} starts as {encoding.upper()}, but is cut short or damaged. {_REMEDY}"
            ) from None
        data = data.removeprefix(codecs.BOM_UTF8)
        text = _western(data, name) if is_strict else data.decode("cp1252", "replace")
    return re.sub(r"\r++\n?", _line_ends, text).rstrip("\x1a")


def _line_ends(found: re.Match[str]) -> str:
    return "\n" if found[0].endswith("\n") else "\n" * len(found[0])


def _unmarked(data: bytes) -> str:
    """With no byte-order mark, UTF-16 shows by a zero in every other byte, or most of them."""
    even, odd = data[:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if abs(even - odd) > len(data[:_SAMPLE]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _western(data: bytes, name: str) -> str:
    for number, line in enumerate(data.splitlines(), 1):
        is_title = line.lstrip().startswith(b"title")
        code = line if is_title else line.partition(b"#")[0]
        words = [
            word for word in _ACCENTED.findall(code) if not is_title or word not in _WESTERN_WORDS
        ]
        if doubtful := words or _FOREIGN.findall(code):
            western, greek, cyrillic = (
                doubtful[0][:20].decode(page, "replace") for page in ("cp1252", "cp1253", "cp1251")
            )
            raise InputError(
                f"{name}, line {number}: The file is not all UTF-8, and does not say which code "
                f"page it has: '{western}' (Western) may as well be '{greek}' (Greek) or "
                f"'{cyrillic}' (Cyrillic). {_REMEDY}"
            )
    return data.decode("cp1252", "replace")
