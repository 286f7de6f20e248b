"""Exact derivatives of an expression graph, by the chain rule applied forwards.

A directional derivative is a few times as large as its expression, however many states there
are, so even the third derivatives of a large model stay small.
"""

import math
from collections.abc import Collection, Sequence

from .graph import ONE, ZERO, Graph, Node

#: A partial derivative is taken by (channel, place of the input). Channel 0 is the present;
#: channel k + 1 is the state as seen through kernel k. Parameters use channel 0.
Partials = dict[tuple[int, int], int]
#: The operations that are constant between their jumps, or from one state of rest to another.
STEPS = frozenset({"sign", "heav", "not", "floor", "side", "stair", "held", "rate"})


def gradients(graph: Graph, outputs: list[int], states: int) -> list[Partials]:
    """Every partial derivative of each output that is not identically zero.

    In the channel of a neutral kernel, they are those by the states' rates.
    """
    found: dict[int, Partials] = {}
    for number in graph.needed_for(outputs):
        node = graph.nodes[number]
        inner = [found[argument] for argument in node.arguments]
        if node.operation == "input":
            found[number] = {(0, node.label): ONE}
        elif node.operation == "lag":
            found[number] = {
                (node.label[0] + 1 if place < states else 0, place): partial
                for (_, place), partial in inner[0].items()
            }
        elif node.operation == "rate":
            found[number] = {key: partial for key, partial in inner[0].items() if key[1] < states}
        else:
            found[number] = {
                key: _chain(graph, number, [partials.get(key, ZERO) for partials in inner])
                for key in sorted(set().union(*inner))
            }
    return [found[output] for output in outputs]


def along_rates(graph: Graph, rate: int, states: int, first: int) -> int:
    """A "rate" by the chain rule, where the inputs from `first` on are those of the states."""
    total = ZERO
    for (_, k), partial in gradients(graph, [rate], states)[0].items():
        speed = graph.add(Node("input", label=first + k))
        total = graph.apply("+", total, graph.apply("*", partial, speed))
    return total


def directional(graph: Graph, outputs: list[int], tag: int, moving: Collection[int]) -> list[int]:
    """The derivative of each output along direction `tag`, in which the inputs `moving` vary."""
    found: dict[int, int] = {}
    for number in graph.needed_for(outputs):
        node = graph.nodes[number]
        inner = [found[argument] for argument in node.arguments]
        if node.operation == "input" and node.label in moving:
            found[number] = graph.add(Node("direction", label=(tag, node.label)))
        elif not any(inner):
            found[number] = ZERO
        elif node.operation == "lag":
            kernel, tags = node.label
            found[number] = graph.add(Node("lag", (inner[0],), (kernel, (*tags, tag))))
        else:
            found[number] = _chain(graph, number, inner)
    return [found[output] for output in outputs]


def rounding_errors(graph: Graph, outputs: list[int]) -> list[int]:
    """A bound on each output's error, to first order, in units of the rounding of one operation."""
    op = graph.apply
    found: dict[int, int] = {}
    for number in graph.needed_for(outputs):
        node = graph.nodes[number]
        error = ZERO if node.operation in ("number", "lag") else op("abs", number)
        for k, argument in enumerate(node.arguments):
            inner = [found[argument] if j == k else ZERO for j in range(len(node.arguments))]
            passed = inner[0] if node.operation == "lag" else _chain(graph, number, inner)
            error = op("+", error, op("abs", passed))
        found[number] = error
    return [found[output] for output in outputs]


def affine(graph: Graph, output: int, variables: Sequence[int]) -> tuple[list[int], int] | None:
    """The coefficients and the rest of an expression that is affine in some leaves, or None."""
    op, zeros = graph.apply, [ZERO] * len(variables)
    forms = {leaf: [*zeros[:k], ONE, *zeros[k:]] for k, leaf in enumerate(variables)}
    for number in graph.needed_for([output]):
        operation, arguments, _ = graph.nodes[number]
        varying = [k for k, argument in enumerate(arguments) if argument in forms]
        if not varying:
            continue
        parts = [forms.get(argument, [*zeros, argument]) for argument in arguments]
        if operation in ("+", "-", "neg"):
            forms[number] = [op(operation, *each) for each in zip(*parts, strict=True)]
        elif varying == [0] and operation in ("*", "/"):
            forms[number] = [op(operation, each, arguments[1]) for each in parts[0]]
        elif varying == [1] and operation in ("*", "gate"):
            forms[number] = [op(operation, arguments[0], each) for each in parts[1]]
        else:
            return None
    *coefficients, rest = forms.get(output, [*zeros, output])
    return coefficients, rest


def _chain(graph: Graph, result: int, inner: list[int]) -> int:
    """The derivative of node `result`, given those of its arguments."""
    op = graph.apply
    operation, arguments, _ = graph.nodes[result]
    if operation in ("+", "-", "neg"):
        return op(operation, *inner)
    if operation in STEPS:
        return ZERO
    if len(arguments) == 1:
        product = "gate" if operation in ("sqrt", "log") else "*"
        return op(product, inner[0], _slope(graph, operation, arguments[0], result))
    (a, b), (da, db) = arguments, inner
    if operation == "/":
        return op("/", op("-", da, op("*", result, db)), b)
    if operation == "atan2":
        turn = op("-", op("*", b, da), op("*", a, db))
        return op("/", turn, op("+", op("*", a, a), op("*", b, b)))
    if operation == "^":
        by_base = op("gate", b, op("^", a, op("-", b, ONE)))
        by_exponent = op("gate", result, op("log", a))
        return op("+", op("gate", da, by_base), op("gate", db, by_exponent))
    return op("+", op(operation, da, b), op(operation, a, db))


def _slope(graph: Graph, function: str, x: int, value: int) -> int:
    """The derivative of `function` at `x`, where it takes `value`."""
    op = graph.apply
    return {
        "exp": lambda: value,
        "log": lambda: op("/", ONE, x),
        "sqrt": lambda: op("/", graph.number(0.5), value),
        "sin": lambda: op("cos", x),
        "cos": lambda: op("neg", op("sin", x)),
        "tan": lambda: op("+", ONE, op("*", value, value)),
        "sinh": lambda: op("cosh", x),
        "cosh": lambda: op("sinh", x),
        "tanh": lambda: op("-", ONE, op("*", value, value)),
        "atan": lambda: op("/", ONE, op("+", ONE, op("*", x, x))),
        "asin": lambda: op("/", ONE, op("sqrt", op("*", op("-", ONE, x), op("+", ONE, x)))),
        "acos": lambda: op("neg", _slope(graph, "asin", x, value)),
        "erf": lambda: op(
            "*", graph.number(2 / math.sqrt(math.pi)), op("exp", op("neg", op("*", x, x)))
        ),
        "abs": lambda: op("sign", x),
    }[function]()
