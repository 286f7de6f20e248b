"""What each statement of a model defines, as its left-hand side tells."""

from collections import Counter
from collections.abc import Collection, Sequence
from enum import Enum
from typing import NamedTuple

from .. import limits
from ..errors import InputError
from .cursor import Cursor
from .names import folded, is_name, upright
from .primes import DOT, TWO_DOTS, under, with_primes
from .tokens import Kind, Source, Token, closed, statements

#: To Unicode these primes are letters, so they come as part of a name.
_PRIMES = "ʹʼ"
NEEDS = f"A model needs from 1 to {limits.STATES:,} equations such as x' = -x, but this one has"
TOO_MANY = f"{NEEDS} more: the limit is passed here. A long chain of stages is one lag(x, T, m)."


class Role(Enum):
    FLOW = "a differential equation"
    MAP = "a map"
    DEFINITION = "a named expression"
    FUNCTION = "a function"


class Statement(NamedTuple):
    """A flow has a `left` side if that is more than its derivative of this `order`.

    The `arguments` of a map are its word for time.
    """

    role: Role
    name: Token
    right: list[Token]
    subscript: Sequence[Token] = ()
    loop: Sequence[Token] = ()
    order: int = 1
    left: Sequence[Token] = ()
    arguments: tuple[str, ...] = ()

    @property
    def is_dynamic(self) -> bool:
        return self.role in (Role.FLOW, Role.MAP)


def read_statements(
    source: Source, parameters: Collection[str], elsewhere: Collection[str]
) -> list[Statement]:
    """The statements, with valid left-hand sides. `elsewhere` are the names used in the domain."""
    lines, states = [], 0
    for tokens in statements(source):
        tokens, loop = without_loop(tokens)
        lines.append(_split(source, tokens, parameters)._replace(loop=loop))
        states += lines[-1].is_dynamic
        if states > limits.STATES:
            raise source.error(lines[-1].name.start, TOO_MANY)
    lines = _with_upright_states(_with_dots_read(source, lines, parameters, elsewhere), parameters)
    _check(source, lines, parameters)
    defined = {*map(folded, parameters), *(folded(line.name.text) for line in lines)}
    if any(line.role is Role.MAP for line in lines):
        return lines
    return [
        line._replace(right=with_primes(line.right, lambda name: folded(name) not in defined))
        for line in lines
    ]


def without_loop(tokens: list[Token]) -> tuple[list[Token], list[Token]]:
    """A statement, and the ``for i in 1..N`` that may end it."""
    depth = 0
    for place, token in enumerate(tokens):
        depth += (token.text in ("(", "[")) - (token.text in (")", "]"))
        if token.text == "for" and place and not depth and tokens[place + 1].kind is Kind.NAME:
            return closed(tokens[: place - (place > 1 and tokens[place - 1].text == ",")]), tokens[
                place:
            ]
    return tokens, []


def _split(source: Source, tokens: list[Token], parameters: Collection[str]) -> Statement:
    if equals := next((k for k, token in enumerate(tokens) if token.text == "="), 0):
        left, right = closed(tokens[:equals]), tokens[equals + 1 :]
        if line := _named(source, left, right, parameters):
            return line
        left = with_primes(left, lambda name: name == "dt" or name not in parameters)
        if line := _flow(source, left, right, left) or _flow(source, left, right, right):
            return line
    raise source.error(
        tokens[0].start,
        "A line must start with x' = or dx/dt = (a differential equation), x[t+1] = (a map), "
        "name = (a named expression) or f(u) = (a function). To continue the line above, start "
        "with an operator. A starting value belongs in 'initial', under [simulation].",
    )


def _entry(cursor: Cursor, time: str = "t") -> tuple[Token, list[Token]]:
    """The name that comes next, and the tokens of its index."""
    name, start = cursor.next, cursor.position + 1
    cursor.position = start
    while cursor.next.text == "[" and folded(cursor.ahead(1)) != time and cursor.take("["):
        cursor.position = cursor.find()
        cursor.take("]")
    return name, cursor.tokens[start : cursor.position]


def _named(
    source: Source, left: list[Token], right: list[Token], parameters: Collection[str]
) -> Statement | None:
    """A named expression, a function or a map. That may count its time by another letter."""
    if left[0].kind is not Kind.NAME or not is_name(left[0].text):
        return None
    words = [folded(token.text) for token in left[:-1]]
    is_bare = len(words) == 6 and words[2] not in parameters and words[2] in ("n", "k")
    name, index = _entry(
        Cursor(source, left), words[2] if is_bare and words[3:5] == ["+", "1"] else "t"
    )
    match words[1 + len(index) :]:
        case []:
            return Statement(Role.DEFINITION, name, right, index)
        case ["[", time, "+", "1", "]"] | ["(", time, "+", "1", ")"] if time == "t" or is_bare:
            return Statement(Role.MAP, name, right, index, arguments=(time,))
        case ["(", "t", ")"] if under(DOT, name.text) or under(TWO_DOTS, name.text):
            return None
        case ["(", *inside, ")"] if not index and len(inside) % 2 and set(inside[1::2]) <= {","}:
            if all(map(is_name, inside[::2])):
                arguments = tuple(token.text for token in left[2:-1:2])
                return Statement(Role.FUNCTION, name, right, arguments=arguments)
    return None


def _flow(
    source: Source, left: list[Token], right: list[Token], side: list[Token]
) -> Statement | None:
    """The equation of the first among the highest derivatives on one `side`."""
    cursor, found = Cursor(source, side), []
    for place, token in enumerate(side):
        if token.kind is Kind.NAME and is_name(token.text):
            cursor.position, order = place, 0
            name, index = _entry(cursor)
            while cursor.take("'"):
                order += 1
            rest = [folded(each.text) for each in side[cursor.position : cursor.position + 4]]
            if rest[:3] in (["(", "t", "-"], ["(", "t", "+"]):  # a neutral term
                continue
            alone = side is left and place == 0 and rest in ([""], ["(", "t", ")", ""])
            found.append(Statement(Role.FLOW, name, right, index, (), order, () if alone else left))
    best = max(found, key=lambda each: each.order, default=None)
    return best if best and best.order else None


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
        if folded(twice := under(TWO_DOTS, name) or "#") in missing:
            return line._replace(role=Role.FLOW, name=line.name._replace(text=twice), order=2)
        state = name[:-1] if name[-1] in _PRIMES else under(DOT, name)
        if not state:
            return line
        is_symbol = not any(map(str.isalpha, state[1:])) or folded(state) in used
        if folded(state) in missing or (is_symbol and folded(name) not in used):
            return line._replace(role=Role.FLOW, name=line.name._replace(text=state))
        return line

    return [read(line) if line.role is Role.DEFINITION else line for line in lines]


def _with_upright_states(lines: list[Statement], parameters: Collection[str]) -> list[Statement]:
    """A state pasted in italics goes by its plain letters, if no other name looks like it."""
    alike = Counter(map(folded, ("t", *parameters, *(line.name.text for line in lines))))
    return [
        line._replace(name=line.name._replace(text=upright(line.name.text)))
        if line.is_dynamic and alike[folded(line.name.text)] == 1
        else line
        for line in lines
    ]


def defined_twice(name: str, line: Statement) -> str:
    hint = " An equation is for the first of its highest derivatives." * bool(line.left)
    return f"'{name}' is defined twice. Remove or rename one of the two.{hint}"


def _check(source: Source, lines: Sequence[Statement], parameters: Collection[str]) -> None:
    dynamic = [line for line in lines if line.is_dynamic]
    if not dynamic:
        hint = " In a map, write x(t+1) = on the left." * any(
            line.subscript or "_" in line.name.text for line in lines
        )
        raise InputError(f"{NEEDS} none. Add one for each state.{hint}", source.key)
    if "t" in parameters:
        raise InputError("'t' is reserved for time. Rename this parameter.", ("parameters", "t"))
    seen: dict[str, Statement] = {}
    for line in lines:
        name = line.name.text
        if name == "t":
            message = "'t' is reserved for time. Choose another name."
        elif name in seen and not (line.subscript and seen[name].subscript):
            message = defined_twice(name, line)
        elif line.loop and not line.subscript:
            message = "A range needs an index on the left, in square brackets, as in x[i]. Add one."
        elif len(set(line.arguments)) < len(line.arguments):
            message = f"Two arguments of {name} have one name. Rename one of them."
        elif name in parameters:
            message = (
                f"'{name}' is defined here and also under [parameters]. Remove one of the two; "
                "a starting value for a state belongs under [guess]."
            )
        elif line.is_dynamic and (line.role, line.arguments) != (
            dynamic[0].role,
            dynamic[0].arguments,
        ):
            message = (
                f"This line is {line.role.value}, but the first equation is "
                f"{dynamic[0].role.value}. Write all equations in one form."
            )
        else:
            seen[name] = line
            continue
        raise source.error(line.name.start, message)
