"""Split the text of equations into statements of tokens that remember where they stood."""

import re
import unicodedata
from dataclasses import dataclass
from enum import Enum

from ..errors import InputError

#: Typographic signs that have exactly one meaning in an equation.
_PLAIN = str.maketrans("−–×·⋅∗′’", "--****''")
_SPELLINGS = {"**": "^", "≥": ">=", "≤": "<="}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_CONTINUES = frozenset("+-*/^=,")

_TOKEN = re.compile(
    rf"""
      (?P<skip>    [^\S\n]+ | \#[^\n]* | \\[^\S\n]*\n )
    | (?P<end>     [\n;] )
    | (?P<number>  (?:[0-9]+\.?[0-9]*|\.[0-9]+) (?:[eE][+-]?[0-9]+)? )
    | (?P<name>    [^\W\d{_SUPERSCRIPTS}] [^\W{_SUPERSCRIPTS}]* )
    | (?P<sign>    \*\* | >= | <= | [-+*/^()\[\],='<>≥≤] )
    """,
    re.VERBOSE,
)


class Kind(Enum):
    NUMBER = "number"
    NAME = "name"
    SIGN = "sign"
    END = "end"


@dataclass(frozen=True)
class Token:
    kind: Kind
    text: str
    start: int
    stop: int


@dataclass(frozen=True)
class Source:
    """A piece of the user's text, and the study key that it stands under."""

    text: str
    key: tuple[str, ...]

    def error(self, position: int, message: str) -> InputError:
        """An error that quotes the line and points at `position`."""
        start = self.text.rfind("\n", 0, position) + 1
        line = self.text[start:].partition("\n")[0].replace("\t", " ")
        first = max(0, position - start - 70)
        quote = f"\n    {line[first : first + 100]}\n    {' ' * (position - start - first)}^"
        number = self.text.count("\n", 0, position) + 1 if self.key == ("equations",) else None
        return InputError(message + quote, self.key, number)


def statements(source: Source) -> list[list[Token]]:
    """The statements of the text, each closed by an END token.

    A statement runs on to the next line inside brackets, after an operator, and when that line
    starts with an operator.
    """
    tokens = _tokens(source)
    found: list[list[Token]] = []
    current: list[Token] = []
    depth = 0
    for index, token in enumerate(tokens):
        if token.kind is not Kind.END:
            depth += (token.text in "([") - (token.text in ")]")
            current.append(token)
        elif current:
            following = tokens[index + 1].text if index + 1 < len(tokens) else ""
            open_ended = depth > 0 or current[-1].text in _CONTINUES or following in _CONTINUES
            if token.text != "\n" or not open_ended or _starts_statement(tokens, index + 1):
                found.append([*current, Token(Kind.END, "", current[-1].stop, current[-1].stop)])
                current, depth = [], 0
    return found


def _starts_statement(tokens: list[Token], index: int) -> bool:
    """Whether the line from `index` on has a left-hand side of its own."""
    for position in range(index, len(tokens)):
        if tokens[position].kind is Kind.END:
            break
        if tokens[position].text == "=":
            return position > index
    return False


def _tokens(source: Source) -> list[Token]:
    text = source.text.translate(_PLAIN)
    tokens = []
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            sign = text[position]
            remedy = "Write a power as x^2." if sign in _SUPERSCRIPTS else "Remove or replace it."
            name = unicodedata.name(sign, "a control character").lower()
            raise source.error(
                position, f"{sign!r} ({name}) has no meaning in an equation. {remedy}"
            )
        if match.lastgroup != "skip":
            word = _SPELLINGS.get(match.group(), match.group())
            tokens.append(Token(Kind(match.lastgroup), word, position, match.end()))
        position = match.end()
    return [*tokens, Token(Kind.END, ";", len(text), len(text))]
