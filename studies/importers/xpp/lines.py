"""From a file's text to its statements: join continued lines, and write out the arrays.

An array is a matter of text. ``x[1..3]'=-x[j-1]`` is three lines, in which each bracket has given
way to its number, and ``%[1..3]`` repeats all lines up to the next ``%``.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from ....kernels import limits
from .remarks import Remarks, quoted, refusal
from .values import leading_number, written

#: The statements of a file once its arrays are written out, and the characters of one.
STATEMENTS, STATEMENT_LENGTH = 20_000, 20_000

_RANGE = re.compile(r"\[ *([-+]?[0-9]{1,9}) *\.\. *([-+]?[0-9]{1,9}) *\]")
_BLOCK = re.compile(rf"% *{_RANGE.pattern}")
_BRACKET = re.compile(r"(?<![iI][nN][tT])\[([^][]*+)\]|(?<=\w[iI][nN][tT])\[([^][]*+)\]")
_PLAIN_INDEX = re.compile(r"j(?:[-+*][0-9]{1,9})?|[-+]?[0-9]{1,9}")
#: Some tools keep a parameter's range behind its value, as in ``g=1.0[0,2]``.
_ANNOTATED = re.compile(r"= *+([-+]?[0-9.]++)\[([^][,]*+),[^][]*+\]")
#: What starts like a statement, if it stands where none is read.
_LIKE_A_STATEMENT = re.compile(r"@|[!\w]\S*+\s*+(?<==)|[!\w][^\s=]*+(?: +\w++)? *=")
_DONE = re.compile(r"[dD][^\s=/'(]*+(?:$| ++(?![=/'(]|\w++ */ *[dD][tT]))")
_HIDDEN_STATE = re.compile(r"%\w++' *=")


class Line(NamedTuple):
    """`comments` stand right above it.

    It `is_ranged` if it had a range such as [1..3] of its own, and `has_lone_index` if it started
    like x[1]( outside any range.
    """

    number: int
    text: str
    comments: tuple[str, ...] = ()
    is_ranged: bool = False
    has_lone_index: bool = False


def read_lines(text: str, remarks: Remarks) -> Iterator[Line]:
    """The statements up to ``done``."""
    size = 0
    for count, line in enumerate(_written_out(_joined(text, remarks), remarks)):
        size += len(line.text)
        if count >= STATEMENTS or size > limits.FILE_BYTES:
            raise refusal(
                line.number,
                f"With its arrays written out, the file passes the limit of {STATEMENTS:,} "
                f"statements or {limits.FILE_BYTES:,} characters here. Shorten the ranges.",
            )
        yield line


def _joined(text: str, remarks: Remarks) -> Iterator[Line]:
    """A backslash ends its line and continues it with the next, even in a comment."""
    rows = enumerate(text.replace("\xa0", " ").split("\n"), 1)
    for first, row in rows:
        parts, is_comment = [], _is_comment(row)
        while "\\" in row:
            row, _, rest = row.partition("\\")
            parts.append(row)
            if rest.strip(" \t\\") and not is_comment:
                remarks.warn(first, f"XPPAUT drops {quoted(rest)} behind a backslash. So do we.")
            number, row = next(rows, (first, ""))
            if (is_comment or "#" in parts[-1]) and _LIKE_A_STATEMENT.match(row.strip()):
                remarks.warn(
                    number,
                    f"{quoted(row)} looks like a statement, but a backslash in the comment above "
                    "makes it part of that comment, in XPPAUT and here. Remove the backslash to "
                    "have it read.",
                )
        yield Line(first, "".join([*parts, row]).rstrip())


def _is_comment(text: str) -> bool:
    return text.lstrip()[:1] in ("#", '"', "%")


def _written_out(lines: Iterator[Line], remarks: Remarks) -> Iterator[Line]:
    comments: list[str] = []
    for line in lines:
        text = line.text.strip()
        if block := _BLOCK.match(text):
            inside = takewhile(lambda each: not each.text.lstrip().startswith("%"), lines)
            body = list(takewhile(lambda each: not _is_done(each, lines, remarks), inside))
            body = [each for each in body if _is_statement(each, remarks)]
            for index in _indices(block) if body else ():
                yield from (_at(each, index, remarks) for each in body)
        elif not _is_statement(line, remarks):
            comments = [*comments[-2:], text[1:]] if text.startswith("#") else []
            continue
        elif _is_done(line, lines, remarks):
            return
        elif found := _RANGE.search(line.text.partition("#")[0]):
            rest = f"{line.text[: found.start()]}[j]{line.text[found.end() :]}"
            for index in _indices(found):
                yield _at(Line(line.number, rest, tuple(comments), True), index, remarks)
                comments = []
        else:
            yield _at(
                Line(line.number, line.text, tuple(comments), False, "](" in text), None, remarks
            )
        comments = []


def _is_statement(line: Line, remarks: Remarks) -> bool:
    text = line.text.strip()
    if text.startswith("#include"):
        raise refusal(
            line.number, f"{quoted(text)} would read another file. Paste that file's lines here."
        )
    if _HIDDEN_STATE.match(text):
        remarks.warn(
            line.number,
            f"{quoted(text)} is read as a comment. XPPAUT makes it one more state, whose name "
            "starts with %.",
        )
    elif text.startswith('"') and "{" in text:
        remarks.tally(line.number, "The settings in the comments on {} are not applied.")
    if len(text) > STATEMENT_LENGTH and not _is_comment(text):
        raise refusal(
            line.number,
            f"This statement has more than {STATEMENT_LENGTH:,} characters, which is the limit. "
            "Give its parts names.",
        )
    return bool(text) and not _is_comment(text)


def _is_done(line: Line, rest: Iterator[Line], remarks: Remarks) -> bool:
    """Any word in d ends the file. The `rest` is then used up."""
    if not _DONE.match(text := line.text.strip().replace("\t", " ")):
        return False
    if unread := [each for each in rest if _LIKE_A_STATEMENT.match(each.text.strip())]:
        is_meant = re.match(r"(?i)done|(?:d|do|don)$", text)
        (remarks.note if is_meant else remarks.warn)(
            line.number,
            f"{quoted(text)} ends the file, as any word in d does in XPPAUT. So "
            f"{quoted(unread[0].text)} on line {unread[0].number} is not read, nor what follows.",
        )
    return True


def _indices(found: re.Match[str]) -> range:
    first, last = int(found[1]), int(found[2])
    return range(first, last + 1) if first <= last else range(first, last - 1, -1)


def _at(line: Line, index: int | None, remarks: Remarks) -> Line:
    """The line with a number for each bracket."""
    if "[" not in line.text or line.text.lstrip().startswith("@"):
        return line
    code, sign, comment = line.text.partition("#")

    def number(found: re.Match[str]) -> str:
        typed = found[found.lastindex or 1]
        inside = "".join(typed.split())
        if inside.startswith("j") and not typed.startswith("j") and index is not None:
            remarks.warn(
                line.number, f"{quoted(found[0])} is read without its space. XPPAUT takes it for 0."
            )
        if index is None and inside.startswith("j"):
            if "%" in code[: found.start()]:
                return found[0]
            raise refusal(
                line.number,
                f"{quoted(found[0])} needs a range in whole numbers on this line, as in x[1..5], "
                "or a block that starts with %[1..5].",
            )
        if ".." in inside:
            raise refusal(
                line.number,
                f"{quoted(found[0])} cannot be read. A line may have one range, in whole numbers, "
                "as in x[1..5]. Write [j] in its other places.",
            )
        value = _index_value(inside, index or 0)
        before, after = code[found.start() - 1 : found.start()], code[found.end() :].lstrip()
        if not _PLAIN_INDEX.fullmatch(inside):
            remarks.warn(
                line.number,
                f"XPPAUT puts {value} in the place of {quoted(found[0])}, and so do we. It "
                "computes only [j], [j+2], [j-2] and [j*2], with a small j.",
            )
        elif value < 0 and (before.isalnum() or after.startswith(("^", "**"))):
            remarks.warn(
                line.number,
                f"XPPAUT pastes {value} as text in the place of {quoted(found[0])}, and so do we. "
                "Its minus is then an operator, and no part of a name or of a power's base.",
            )
        return str(value)

    def without_range(found: re.Match[str]) -> str:
        value = leading_number(f"{found[1]}{_leading_integer(found[2])}")
        if value != leading_number(found[1]):
            remarks.warn(
                line.number,
                f"XPPAUT reads {quoted(found[0][1:])} as {written(value)}, since it pastes the "
                f"bracket's first number to the value. So do we. For {found[1]}, drop the bracket.",
            )
        return f"={written(value)}"

    code = _ANNOTATED.sub(without_range, code)
    return line._replace(text=_BRACKET.sub(number, code) + sign + comment)


def _index_value(inside: str, index: int) -> int:
    """XPPAUT takes the last sign, and all the digits, of whatever follows a j."""
    if not inside.startswith("j"):
        return _leading_integer(inside)
    number, signs = _leading_integer(re.sub(r"[-+*]", "", inside[1:])), re.findall("[-+]", inside)
    if "*" in inside:
        return index * number
    return index - number if signs[-1:] == ["-"] else index + number


def _leading_integer(text: str) -> int:
    found = re.match(r" *[-+]?[0-9]{1,9}", text)
    return int(found[0]) if found else 0
