"""Read a whole model: its equations, its named sub-expressions and its domain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from graphlib import CycleError, TopologicalSorter

from ..errors import InputError
from .expressions import Kernel, LagTerm, Reader, Scope
from .graph import Graph, Node
from .tokens import Kind, Source, Token, statements

MAX_STATES = 1000


@dataclass(frozen=True)
class Condition:
    """One inequality of the domain: `margin` is positive inside, or, if not `strict`, zero."""

    margin: int
    strict: bool
    text: str


@dataclass(frozen=True)
class Program:
    """A model as an expression graph, whose inputs are the states and then the parameters."""

    graph: Graph
    states: tuple[str, ...]
    parameters: tuple[str, ...]
    names: Mapping[str, int]
    is_map: bool
    right_sides: tuple[int, ...]
    conditions: tuple[Condition, ...]
    kernels: tuple[Kernel, ...]
    lags: tuple[LagTerm, ...]

    def parameters_of(self, nodes: Sequence[int]) -> set[str]:
        """The parameters that `nodes` depend on."""
        first = len(self.states)
        return {self.parameters[k - first] for k in self.graph.inputs_of(nodes) if k >= first}

    def evaluate(self, nodes: Sequence[int], values: Mapping[str, object]) -> list:
        """The `nodes` at an equilibrium, for states and parameters that may be arrays."""
        return _evaluate(self.graph, nodes, (*self.states, *self.parameters), values)

    def constant(self, source: Source, values: Mapping[str, float]) -> float:
        """The value of an expression in the parameters."""
        scope = Scope(self.graph.copy(), self.states, dict(self.names))
        node = Reader(source, _only_statement(source), scope).whole()
        if scope.has_state(node):
            raise source.error(0, "This may use numbers and parameters only, not the states.")
        return float(_evaluate(scope.graph, [node], (*self.states, *self.parameters), values)[0])

    def read(self, source: Source, graph: Graph, **more: int) -> int:
        """Add an expression with no delay to `graph`, a copy of ours. It may use `more` names."""
        scope = Scope(graph, self.states, {**self.names, **more})
        node = Reader(source, _only_statement(source), scope).whole()
        if scope.has_lag(node):
            raise source.error(0, "A delayed term has no meaning here. Remove it.")
        return node


class _Role(Enum):
    FLOW = "a differential equation"
    MAP = "a map"
    DEFINITION = "a named expression"


@dataclass(frozen=True)
class _Statement:
    role: _Role
    name: Token
    right: list[Token]


def read_number(source: Source) -> float:
    """The value of a text such as ``1/3`` or ``inf``."""
    scope = Scope(Graph(), (), {})
    return float(scope.graph.nodes[Reader(source, _only_statement(source), scope).whole()].label)


def read_program(equations: str, parameters: Sequence[str], domain: Sequence[str]) -> Program:
    """Parse a model, or raise `InputError` pointing at the first fault."""
    source = Source(equations, ("equations",))
    lines = [_split(source, tokens) for tokens in statements(source)]
    dynamic = [line for line in lines if line.role is not _Role.DEFINITION]
    _check_left_sides(source, lines, dynamic, parameters)

    graph = Graph()
    states = tuple(line.name.text for line in dynamic)
    names = {
        name: graph.add(Node("input", label=place))
        for place, name in enumerate((*states, *parameters))
    }
    scope = Scope(graph, states, names, dynamic[0].role is _Role.MAP)
    for line in _definitions_in_order(source, lines):
        names[line.name.text] = Reader(source, line.right, scope).whole()
    right_sides = tuple(Reader(source, line.right, scope).whole() for line in dynamic)
    conditions = tuple(each for text in domain for each in _conditions(text, scope))
    return Program(
        graph,
        states,
        tuple(parameters),
        names,
        scope.is_map,
        right_sides,
        conditions,
        tuple(scope.kernels),
        tuple(scope.lags),
    )


def _evaluate(
    graph: Graph, nodes: Sequence[int], inputs: Sequence[str], values: Mapping[str, object]
) -> list:
    return graph.evaluate(
        list(nodes), lambda node: 1.0 if node.operation == "lag" else values[inputs[node.label]]
    )


def _only_statement(source: Source) -> list[Token]:
    found = statements(source)
    if len(found) != 1:
        raise source.error(0, "Expected one expression here.")
    return found[0]


def _split(source: Source, tokens: list[Token]) -> _Statement:
    words = [token.text for token in tokens]
    equals = words.index("=") if "=" in words else 0
    first, right = tokens[0], tokens[equals + 1 :]
    if first.kind is Kind.NAME:
        match words[:equals]:
            case [_]:
                return _Statement(_Role.DEFINITION, first, right)
            case [_, "'"] | [_, "'", "(", "t", ")"]:
                return _Statement(_Role.FLOW, first, right)
            case [name, "/", "dt"] if name.startswith("d") and name[1:].isidentifier():
                state = Token(Kind.NAME, name[1:], first.start + 1, first.stop)
                return _Statement(_Role.FLOW, state, right)
            case [_, "[", "t", "+", "1", "]"]:
                return _Statement(_Role.MAP, first, right)
            case [name, "'", "'", *_]:
                raise source.error(
                    first.start,
                    f"Write a second-order equation as two of first order: {name}' = v, v' = ...",
                )
    raise source.error(
        first.start,
        "A line must start with x' = or dx/dt = (a differential equation), x[t+1] = (a map), "
        "or name = (a named expression).",
    )


def _check_left_sides(
    source: Source, lines: list[_Statement], dynamic: list[_Statement], parameters: Sequence[str]
) -> None:
    if not 0 < len(dynamic) <= MAX_STATES:
        raise InputError(
            f"A model needs from 1 to {MAX_STATES} equations such as x' = -x, "
            f"but this one has {len(dynamic)}.",
            source.key,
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
        elif line.role not in (dynamic[0].role, _Role.DEFINITION):
            message = (
                f"This line is {line.role.value}, but the first equation is "
                f"{dynamic[0].role.value}. Write all equations in one form."
            )
        else:
            seen.add(name)
            continue
        raise source.error(line.name.start, message)


def _definitions_in_order(source: Source, lines: list[_Statement]) -> list[_Statement]:
    """The named expressions, each after those that it uses."""
    named = {line.name.text: line for line in lines if line.role is _Role.DEFINITION}
    uses = {
        name: [token.text for token in line.right if token.text in named]
        for name, line in named.items()
    }
    try:
        return [named[name] for name in TopologicalSorter(uses).static_order()]
    except CycleError as error:
        cycle = error.args[1]
        raise source.error(
            named[cycle[0]].name.start,
            f"'{cycle[0]}' is defined in terms of itself ({' -> '.join(cycle)}). "
            f"If it is a state, write {cycle[0]}' = ...",
        ) from None


def _conditions(text: str, scope: Scope) -> list[Condition]:
    """The inequalities of one entry of the domain: ``x > 0``, or a chain such as ``0 < x < 1``."""
    source = Source(text, ("domain",))
    reader = Reader(source, _only_statement(source), scope)
    lags = len(scope.lags)
    found = []
    left = reader.sum()
    while sign := reader.take(">", ">=", "<", "<="):
        right = reader.sum()
        larger, smaller = (left, right) if sign.startswith(">") else (right, left)
        found.append(Condition(scope.graph.apply("-", larger, smaller), "=" not in sign, text))
        left = right
    if not found or len(scope.lags) > lags:
        raise source.error(0, "An entry of the domain is an inequality with no delay, as in x > 0.")
    if reader.next.text in ("and", ","):
        raise reader.error(reader.next, 'List inequalities one by one: ["x > 0", "y > 0"].')
    reader.expect("", "the end of the inequality")
    return found
