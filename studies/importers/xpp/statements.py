"""Sort a file's statements by what they define. A keyword goes by its first letters."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from .lines import Line
from .remarks import Remarks, quoted, refusal
from .values import Item, items, leading_number

#: XPPAUT keeps so many characters of a name.
NAME_LENGTH = 10

_NAME = r"([^\s=/'(),#;@!]++)"
_FLOW = re.compile(rf"{_NAME}\s*+'(?:\([tT]\))?\s*+=|[dD]\s*+{_NAME}\s*+/([^=]*+)=")
_BRACKETED = re.compile(rf"{_NAME}\s*+\(([^()=]*+)\)\s*+=")
_NAMED = re.compile(rf"(!?)\s*+{_NAME}\s*+=")
_KEYWORD = re.compile(r"([^\s=/'(]++)(\s.*+|$)", re.DOTALL)
_INTEGRAL = re.compile(r"(?i)(?<!\w)int\s*[\[{]")
#: By the first letters of its keyword: what a statement asks for, and what to do about it.
_REFUSED = {
    "gr": ("a group", "Remove it."),
    "g": ("an event", "Remove it to study the equations between events."),
    "ma": ("a Markov process", "Write equations for the probabilities of its states."),
    "ta": ("a table", "Write it as a function."),
    "specia": ("a network operation", "Write it with sum(...)of(...)."),
    "so": ("an algebraic equation", "Solve it, or give the variable a fast equation."),
    "v": ("an integral equation", "Write it as differential equations."),
    "ex": ("code from a C library", "Write the equations in the file."),
    "op": ("options from another file", "Write them here, behind @."),
}
#: Statements that have no bearing on the equations or on the file's own run.
_UNUSED = {
    "b": "The boundary conditions on {} are not used.",
    "se": "The named sets on {} are not applied. Give their values with --set.",
    "on": "'only' on {} is not used: all states are stored.",
}


class Kind(Enum):
    STATE = "a state"
    NAMED = "a named quantity"
    DERIVED = "a derived parameter"
    PARAMETER = "a parameter"
    FUNCTION = "a function"
    AUX = "an aux quantity"
    NOISE = "noise"


class Definition(NamedTuple):
    """`text` is a formula, or a parameter's value."""

    kind: Kind
    name: str
    line: Line
    text: str
    arguments: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return self.name.lower()


class Start(NamedTuple):
    """An initial value: an `item` of ``init``, or else the text behind ``name(0)=``."""

    line: Line
    item: Item
    is_init: bool


@dataclass
class Source:
    """A file's statements. `definitions` are in its order, by their names in lower case."""

    definitions: dict[str, Definition] = field(default_factory=dict)
    aux: list[Definition] = field(default_factory=list)
    starts: list[Start] = field(default_factory=list)
    options: list[Line] = field(default_factory=list)
    #: For each state, whether its equation is written as a map.
    is_map: dict[str, bool] = field(default_factory=dict)
    #: Parameters that stand in a comment or have no value. They count only if they are used.
    doubtful: dict[str, Definition] = field(default_factory=dict)

    def of_kind(self, *kinds: Kind) -> list[Definition]:
        return [each for each in self.definitions.values() if each.kind in kinds]

    def define(self, new: Definition) -> None:
        if new.key == "t":
            raise refusal(
                new.line.number,
                f"'{new.name}' is time, since names ignore case. Choose another name.",
            )
        old = self.definitions.setdefault(new.key, new)
        is_repeat = old.kind is new.kind is Kind.PARAMETER and old.text == new.text
        if old is not new and not is_repeat:
            hint = f", as '{old.name}': names ignore case" * (old.name != new.name)
            raise refusal(
                new.line.number,
                f"'{new.name}' is already {old.kind.value} on line {old.line.number}{hint}. "
                "Remove or rename one of the two.",
            )


def read_source(lines: Iterable[Line], remarks: Remarks) -> Source:
    source = Source()
    for count, line in enumerate(lines):
        text = line.text.strip()
        if not count and text.isdecimal():
            raise refusal(
                line.number,
                "The file starts with a number, as in XPPAUT's old format. Write each equation "
                "as x'=..., or have `xppaut -convert` do it.",
            )
        if text.startswith("@"):
            source.options.append(line)
        elif _INTEGRAL.search(text.partition("#")[0]):
            raise _unsupported(line, *_REFUSED["v"])
        elif re.match(r"0\s*=", text):
            raise _unsupported(line, *_REFUSED["so"])
        elif not _read_definition(source, line, text, remarks):
            _read_command(source, line, text, remarks)
    for function in source.of_kind(Kind.FUNCTION):
        _warn_of_spaces(source, function, remarks)
    if not source.is_map:
        raise refusal(None, "The file has no equation such as x'=-x. Check that it is a model.")
    return source


def _warn_of_spaces(source: Source, function: Definition, remarks: Remarks) -> None:
    for typed in re.split("[()]", function.line.text)[1].split(","):
        if typed != (name := typed.strip()) and (
            name.lower() in source.definitions or name in "tT"
        ):
            remarks.warn(
                function.line.number,
                f"{name} is the argument of {function.name} here. XPPAUT misses an argument that "
                f"has a space beside it, and takes the model's own {name} instead.",
            )


def _read_definition(source: Source, line: Line, text: str, remarks: Remarks) -> bool:
    if found := _NAMED.match(text):
        kind = Kind.DERIVED if found[1] else Kind.NAMED
        source.define(Definition(kind, found[2], line, text[found.end() :]))
        return True
    if not (found := _FLOW.match(text) or _BRACKETED.match(text)):
        return False
    name, right = found[1] or found[2], text[found.end() :]
    if re.match(r"[^/'(]* ", text):
        remarks.warn(
            line.number,
            f"{quoted(found[0])} is read as if it had no spaces. XPPAUT takes its first word for a "
            "keyword, and so skips or misreads the line.",
        )
    inside = "".join(found[2].split()) if found.re is _BRACKETED else None
    if inside == "0":
        source.starts.append(Start(line, Item(name, right), is_init=False))
    elif inside is None or inside.lower() == "t+1":
        if inside is None and found[2] and found[3].strip().lower() != "dt":
            remarks.warn(line.number, f"XPPAUT reads {quoted(found[0])} as {name}'=. So do we.")
        source.define(Definition(Kind.STATE, name, line, right))
        source.is_map[name.lower()] = inside is not None
    else:
        arguments = tuple(inside.split(","))
        keys = {each.lower() for each in arguments if re.fullmatch(r"[^\W\d][\w.]*", each)}
        if len(keys) < len(arguments):
            raise refusal(
                line.number,
                f"{quoted(found[0])} is neither a function of different names, as f(u,v)= is, nor "
                "x(0)= or x(t+1)=. Write one of these.",
            )
        source.define(Definition(Kind.FUNCTION, name, line, right, arguments))
    return True


def _read_command(source: Source, line: Line, text: str, remarks: Remarks) -> None:
    if not (found := _KEYWORD.match(text)):
        raise refusal(
            line.number,
            f"{quoted(text)} is no statement. Write x'=..., name=..., f(u)=... or a keyword such "
            "as par, and start a comment with #. A second derivative needs two equations.",
        )
    word, rest = found[1].lower(), found[2]
    if word.startswith(("p", "n")) and rest.strip():
        _read_parameters(source, line, rest, remarks)
    elif word.startswith("i") and rest.strip():
        source.starts += [Start(line, each, is_init=True) for each in items(rest)]
    elif word.startswith("w") and rest.strip():
        for item in (each for each in items(rest) if not each.in_comment):
            source.define(Definition(Kind.NOISE, item.name, line, ""))
    elif word.startswith("au"):
        name, equals, formula = rest.partition("=")
        if not (equals and name.strip()):
            raise refusal(line.number, f"{quoted(text)} is incomplete. Write aux name=formula.")
        source.aux.append(Definition(Kind.AUX, name.strip(), line, formula))
    elif start := next(filter(word.startswith, _UNUSED), None):
        remarks.tally(line.number, _UNUSED[start])
    elif start := next(filter(word.startswith, _REFUSED), None):
        raise _unsupported(line, *_REFUSED[start])
    else:
        is_harmless = word == "end" or not any(map(str.isalnum, text))
        (remarks.note if is_harmless else remarks.warn)(
            line.number, f"{quoted(text)} is no statement. XPPAUT skips it, and so do we."
        )


def _read_parameters(source: Source, line: Line, text: str, remarks: Remarks) -> None:
    for item in items(text):
        new = Definition(Kind.PARAMETER, item.name, line, item.value or "")
        if not re.search(r"[^\W\d]", item.name) or re.search(r"[()/*^]", item.name):
            if not item.in_comment:
                shown = item.name if item.value is None else f"{item.name}={item.value}"
                remarks.warn(
                    line.number,
                    f"{quoted(shown)} sets nothing, and is skipped: a space or a comma ends a "
                    "value. XPPAUT makes it a name, which can change what formulas compute.",
                )
        elif item.in_comment or item.value is None:
            source.doubtful.setdefault(new.key, new)
            if not item.in_comment:
                remarks.note(line.number, f"{quoted(item.name)} has no value. If used, it is 0.")
        else:
            source.define(new)
            if item.is_detached and leading_number(new.text):
                remarks.warn(
                    line.number,
                    f"{item.name} is {quoted(new.text)} here. XPPAUT 6.11b reads it as 0, because "
                    "of the space behind the =.",
                )


def _unsupported(line: Line, what: str, remedy: str) -> Exception:
    return refusal(line.number, f"{quoted(line.text)} is {what}, which hopfmap lacks. {remedy}")
