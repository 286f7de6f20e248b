"""Read one expression into the graph, by recursive descent.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom ["^" signed]
atom    = number | "(" sum ")" | name | name "(" arguments ")" | name "[" time "]"
"""

import math
from dataclasses import dataclass, field

from ..errors import InputError, suggestion
from .graph import FUNCTIONS, ZERO, Graph, Node
from .tokens import Kind, Source, Token

MAX_NESTING = 100
_CONSTANTS = {"pi": math.pi, "inf": math.inf}
_HINTS = {
    "ln": " Did you mean 'log'?",
    "e": " Write e^x as exp(x).",
    "min": " Write min(a, b) as (a + b - abs(a - b))/2.",
    "max": " Write max(a, b) as (a + b + abs(a - b))/2.",
}

Span = tuple[int, int]


@dataclass(frozen=True)
class Kernel:
    """A distribution of delays: the nodes of its mean and shape, and a term that uses it."""

    mean: int
    shape: int
    term: str


@dataclass(frozen=True)
class LagTerm:
    """One delayed term, and where it and its parts stand in the text."""

    node: int
    kernel: Kernel
    whole: Span
    argument: Span
    mean: Span


@dataclass
class Scope:
    """What names mean, and what the expressions read so far have used."""

    graph: Graph
    states: tuple[str, ...]
    names: dict[str, int]
    is_map: bool = False
    kernels: list[Kernel] = field(default_factory=list)
    lags: list[LagTerm] = field(default_factory=list)

    def has_state(self, node: int) -> bool:
        return any(place < len(self.states) for place in self.graph.inputs_of([node]))

    def has_lag(self, node: int) -> bool:
        return any(self.graph.nodes[k].operation == "lag" for k in self.graph.needed_for([node]))


class Reader:
    """A cursor over the tokens of one statement."""

    def __init__(self, source: Source, tokens: list[Token], scope: Scope) -> None:
        self.source, self.tokens, self.scope = source, tokens, scope
        self.graph = scope.graph
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self, *signs: str) -> str | None:
        """Consume the next token if it is one of `signs`."""
        if self.next.text not in signs:
            return None
        self.position += 1
        return self.tokens[self.position - 1].text

    def whole(self) -> int:
        """An expression that takes up all the remaining tokens."""
        node = self.sum()
        self.expect("", "the end of the line")
        return node

    def sum(self) -> int:
        return self._terms(self._product())

    def expect(self, sign: str, wanted: str) -> None:
        token = self.next
        if self.take(sign) is not None:
            return
        if token.kind in (Kind.NAME, Kind.NUMBER) or token.text == "(":
            before = self.tokens[self.position - 1].text
            raise self.error(
                token,
                f"An operator is missing between '{before}' and '{token.text}'. "
                "Write every product with *, as in 2*x or r*(1 - x).",
            )
        found = f"'{token.text}'" if token.text else "nothing more"
        raise self.error(token, f"Expected {wanted} here, but found {found}.")

    def error(self, token: Token, message: str) -> InputError:
        return self.source.error(token.start, message)

    def _terms(self, node: int) -> int:
        while sign := self.take("+", "-"):
            node = self.graph.apply(sign, node, self._product())
        return node

    def _product(self) -> int:
        node = self._signed()
        while sign := self.take("*", "/"):
            token = self.tokens[self.position - 1]
            node = self._checked(token, sign, node, self._signed())
        return node

    def _signed(self) -> int:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self.error(
                self.next,
                f"The expression is nested more than {MAX_NESTING} deep. Give its parts names.",
            )
        if sign := self.take("+", "-"):
            node = self.graph.apply(sign, ZERO, self._signed())
        else:
            node = self._atom()
            token = self.next
            if self.take("^"):
                node = self._checked(token, "^", node, self._signed())
        self.depth -= 1
        return node

    def _checked(self, token: Token, operation: str, *arguments: int) -> int:
        node = self.graph.apply(operation, *arguments)
        made = self.graph.nodes[node]
        if made.operation == "number" and not math.isfinite(made.label):
            raise self.error(token, f"This '{token.text}' gives {made.label}. Check its numbers.")
        return node

    def _atom(self) -> int:
        token = self.next
        if self.take("("):
            node = self.sum()
            self.expect(")", "a closing ')'")
            return node
        if token.kind not in (Kind.NUMBER, Kind.NAME):
            found = f"'{token.text}'" if token.text else "nothing more"
            raise self.error(token, f"Expected a number, a name or '(' here, but found {found}.")
        self.position += 1
        if token.kind is Kind.NUMBER:
            if math.isinf(float(token.text)):
                raise self.error(token, "This number is too large. The limit is about 1e308.")
            return self.graph.number(float(token.text))
        if self.next.text in ("(", "["):
            return self._call(token)
        return self._name(token)

    def _name(self, token: Token) -> int:
        name = token.text
        if name in self.scope.names:
            return self.scope.names[name]
        if name in _CONSTANTS:
            return self.graph.number(_CONSTANTS[name])
        if name == "t":
            raise self.error(
                token,
                "Time 't' may stand only in a delay such as x(t - tau): a model that depends on "
                "time has no equilibria. If this is a parameter, rename it.",
            )
        raise self.error(
            token,
            f"Unknown name '{name}'.{_HINTS.get(name) or suggestion(name, self.scope.names)} "
            "If it is a parameter, it has no value: give it one under [parameters].",
        )

    def _call(self, token: Token) -> int:
        name = token.text
        known = name in self.scope.names
        if known and self.tokens[self.position + 1].text == "t":
            return self._shifted(token)
        if self.next.text == "(" and name == "lag":
            return self._distributed(token)
        if name in FUNCTIONS and self.take("("):
            argument = self.sum()
            self.expect(")", f"a closing ')': {name} takes one argument")
            return self._checked(token, name, argument)
        if known:
            delay = f"{name}[t - d]" if self.scope.is_map else f"{name}(t - tau)"
            raise self.error(
                token,
                f"'{name}' is not a function. Write a product as {name}*(...), "
                f"or a delay as {delay}.",
            )
        if self.tokens[self.position + 1].text == "t" and name not in FUNCTIONS:
            self._name(token)
        functions = [*FUNCTIONS, "lag"]
        hint = _HINTS.get(name) or suggestion(name, functions)
        raise self.error(
            token, f"Unknown function '{name}'.{hint} The functions are {', '.join(functions)}."
        )

    def _shifted(self, token: Token) -> int:
        """``x(t - tau)``, or in a map ``x[t - d]``."""
        opening, closing = "[]" if self.scope.is_map else "()"
        if not self.take(opening):
            kind = "a map" if self.scope.is_map else "a differential equation"
            raise self.error(self.next, f"In {kind}, write {token.text}{opening}t - d{closing}.")
        self.take("t")
        delay = self.graph.apply("neg", self._terms(ZERO))
        self.expect(closing, f"'{closing}' or a delay such as 't - tau'")
        span = (token.start, token.stop)
        shape = self.graph.number(math.inf)
        return self._lag(token, self._name(token), delay, shape, (span, span))

    def _distributed(self, token: Token) -> int:
        """``lag(x, T, m)``."""
        if self.scope.is_map:
            raise self.error(token, "lag() is for differential equations. In a map write x[t - d].")
        nodes, spans = [], []
        self.take("(")
        for closing in ",,)":
            start = self.next.start
            nodes.append(self.sum())
            spans.append((start, self.tokens[self.position - 1].stop))
            self.expect(closing, f"'{closing}', as in lag(expression, mean, shape),")
        return self._lag(token, nodes[0], nodes[1], nodes[2], (spans[0], spans[1]))

    def _lag(
        self, token: Token, argument: int, mean: int, shape: int, spans: tuple[Span, Span]
    ) -> int:
        scope = self.scope
        if mean == ZERO and token.text != "lag":
            return argument
        if scope.has_state(mean) or scope.has_state(shape):
            raise self.error(
                token, "A delay and its shape may depend on parameters only, not on the states."
            )
        if scope.has_lag(argument):
            raise self.error(
                token,
                "A delayed term cannot be delayed again. Add the delays, as in x(t - a - b), "
                "or make the inner term a state of its own.",
            )
        whole = (token.start, self.tokens[self.position - 1].stop)
        pairs = [(kernel.mean, kernel.shape) for kernel in scope.kernels]
        if (mean, shape) not in pairs:
            pairs.append((mean, shape))
            scope.kernels.append(Kernel(mean, shape, self.source.text[slice(*whole)]))
        index = pairs.index((mean, shape))
        node = self.graph.add(Node("lag", (argument,), (index, ())))
        scope.lags.append(LagTerm(node, scope.kernels[index], whole, *spans))
        return node
