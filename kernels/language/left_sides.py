"""What each statement of a model defines, as its left-hand side tells."""

import unicodedata
from collections import Counter
from collections.abc import Collection, Sequence
from enum import Enum
from typing import NamedTuple

from .. import limits
from ..errors import InputError
from .names import folded, is_name, upright
from .tokens import Kind, Source, Token, statements

_DOT, _TWO_DOTS = "\u0307", "\u0308"
#: To Unicode these primes are letters, so they come as part of a name.
_PRIMES = "ʹʼ"


class Role(Enum):
    FLOW = "a differential equation"
    MAP = "a map"
    DEFINITION = "a named expression"


class Statement(NamedTuple):
    role: Role
    name: Token
    right: list[Token]


def read_statements(
    source: Source, parameters: Collection[str], elsewhere: Collection[str]
) -> list[Statement]:
    """The statements, with valid left-hand sides. `elsewhere` are the names used in the domain."""
    lines, states = [], 0
    for tokens in statements(source):
        lines.append(_split(source, tokens))
        states += lines[-1].role is not Role.DEFINITION
        if states > limits.STATES:
            break
    lines = _with_upright_states(_with_dots_read(source, lines, parameters, elsewhere), parameters)
    _check(source, lines, parameters)
    return lines


def _split(source: Source, tokens: list[Token]) -> Statement:
    equals = next((k for k, token in enumerate(tokens) if token.text == "="), 0)
    first, right = tokens[0], tokens[equals + 1 :]
    if first.kind is Kind.NAME and is_name(first.text):
        match [folded(token.text) for token in tokens[:equals]]:
            case [_]:
                return Statement(Role.DEFINITION, first, right)
            case [_, "'"] | [_, "'", "(", "t", ")"]:
                return Statement(Role.FLOW, first, right)
            case [name, "(", "t", ")"] if state := _under(_DOT, first.text):
                return Statement(Role.FLOW, first._replace(text=state), right)
            case [name, "/", "dt"] | [name, "(", "t", ")", "/", "dt"] if _is_differential(name):
                return Statement(Role.FLOW, first._replace(text=first.text[1:]), right)
            case [_, "[", "t", "+", "1", "]"]:
                return Statement(Role.MAP, first, right)
            case [name, "'", "'", *_]:
                raise _second_order(source, first, name)
    raise source.error(
        first.start,
        "A line must start with x' = or dx/dt = (a differential equation), x[t+1] = (a map), "
        "or name = (a named expression). To continue the line above, start with an operator.",
    )


def _is_differential(name: str) -> bool:
    return name.startswith("d") and is_name(name[1:])


def _second_order(source: Source, token: Token, name: str) -> InputError:
    return source.error(
        token.start, f"Write a second-order equation as two of first order: {name}' = v, v' = ..."
    )


def _under(accent: str, name: str) -> str | None:
    """The name without `accent`, if its first letter has that."""
    parts = unicodedata.normalize("NFD", name)
    return unicodedata.normalize("NFC", parts[0] + parts[2:]) if parts[1:2] == accent else None


def _with_dots_read(
    source: Source, lines: list[Statement], parameters: Collection[str], elsewhere: Collection[str]
) -> list[Statement]:
    """A dotted letter on the left is a derivative, unless the model uses it as a name."""
    if source.text.isascii():
        return lines
    used = {*map(folded, elsewhere), *(folded(word.text) for line in lines for word in line.right)}
    defined = {*map(folded, parameters), *(folded(line.name.text) for line in lines)}
    missing = used - defined

    def read(line: Statement) -> Statement:
        name = line.name.text
        if folded(twice := _under(_TWO_DOTS, name) or "#") in missing:
            raise _second_order(source, line.name, twice)
        state = name[:-1] if name[-1] in _PRIMES else _under(_DOT, name)
        if not state:
            return line
        is_symbol = not any(map(str.isalpha, state[1:])) or folded(state) in used
        if folded(state) in missing or (is_symbol and folded(name) not in used):
            return Statement(Role.FLOW, line.name._replace(text=state), line.right)
        return line

    return [read(line) if line.role is Role.DEFINITION else line for line in lines]


def _with_upright_states(lines: list[Statement], parameters: Collection[str]) -> list[Statement]:
    """A state pasted in italics goes by its plain letters, if no other name looks like it."""
    alike = Counter(map(folded, ("t", *parameters, *(line.name.text for line in lines))))
    return [
        line._replace(name=line.name._replace(text=upright(line.name.text)))
        if line.role is not Role.DEFINITION and alike[folded(line.name.text)] == 1
        else line
        for line in lines
    ]


def _check(source: Source, lines: Sequence[Statement], parameters: Collection[str]) -> None:
    dynamic = [line for line in lines if line.role is not Role.DEFINITION]
    needs = f"A model needs from 1 to {limits.STATES:,} equations such as x' = -x, but this one has"
    if not dynamic:
        raise InputError(f"{needs} none. Add one for each state.", source.key)
    if len(dynamic) > limits.STATES:
        raise source.error(
            dynamic[limits.STATES].name.start,
            f"{needs} more: the limit is passed here. A long chain of stages is one lag(x, T, m).",
        )
    if "t" in parameters:
        raise InputError("'t' is reserved for time. Rename this parameter.", ("parameters", "t"))
    seen = set()
    for line in lines:
        name = line.name.text
        if name == "t":
            message = "'t' is reserved for time. Choose another name."
        elif name in seen:
            message = f"'{name}' is defined twice. Remove or rename one of the two."
        elif name in parameters:
            message = (
                f"'{name}' is defined here and also under [parameters]. Remove one of the two; "
                "a starting value for a state belongs under [guess]."
            )
        elif line.role not in (dynamic[0].role, Role.DEFINITION):
            message = (
                f"This line is {line.role.value}, but the first equation is "
                f"{dynamic[0].role.value}. Write all equations in one form."
            )
        else:
            seen.add(name)
            continue
        raise source.error(line.name.start, message)
