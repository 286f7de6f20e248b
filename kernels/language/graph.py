"""An expression graph in which equal sub-expressions are one node.

Nodes are numbered in the order of their making, so every node comes after its arguments and no
walk needs recursion. Only rewritings that hold wherever the expression is defined are applied: a
computer algebra system would turn d(x^n)/dx into n x^n / x, which fails at the equilibrium x = 0.
"""

from collections.abc import Callable, Container, Iterable
from typing import Any, NamedTuple

import numpy as np


def _erf(x: Any) -> Any:
    from scipy.special import erf  # slow to import

    return erf(x)


#: The functions of one argument that are operations of their own.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "erf": _erf,
    "abs": np.absolute,
    "sign": np.sign,
    "heav": lambda x: np.heaviside(x, 1.0),
    "floor": np.floor,
}

#: What each operation computes. "gate" is a product that is zero whenever its first factor is,
#: even if the second is infinite or undefined. "held" is a switch that an integrator may hold.
#: "rate" is the derivative by time, which is zero at rest. Only a neutral term's lag has one.
OPERATIONS: dict[str, Callable[..., Any]] = {
    **FUNCTIONS,
    "atan2": np.arctan2,
    "not": lambda truth: 1.0 - truth,
    "rate": lambda x: np.zeros_like(x),
    "held": lambda _, value: value,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "gate": lambda a, b: np.where(a == 0, 0.0, a * b),
}

ZERO, ONE = 0, 1


class Node(NamedTuple):
    """An operation and its arguments. Leaves, lags and sides carry a `label`:

    ========= ==================================================================
    number    its value
    input     its place among the states and then the parameters
    time      none
    direction (which differentiation, place of the input)
    lag       (number of the kernel, the differentiations made through it so far)
    side      the number of its switching function; see `switches`
    ========= ==================================================================
    """

    operation: str
    arguments: tuple[int, ...] = ()
    label: Any = None


class Graph:
    """A growing set of expressions, each known by its number."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.numbers: dict[Node, int] = {}
        self.number(0.0)
        self.number(1.0)

    def copy(self) -> "Graph":
        twin = Graph()
        twin.nodes, twin.numbers = list(self.nodes), dict(self.numbers)
        return twin

    def add(self, node: Node) -> int:
        if node not in self.numbers:
            self.numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self.numbers[node]

    def number(self, value: float) -> int:
        return self.add(Node("number", label=float(value)))

    def apply(self, operation: str, *arguments: int) -> int:
        """The node for `operation` on `arguments`, with constants folded."""
        nodes = [self.nodes[argument] for argument in arguments]
        if all(node.operation == "number" for node in nodes):
            with np.errstate(all="ignore"):
                return self.number(OPERATIONS[operation](*(node.label for node in nodes)))
        match operation, arguments:
            case ("+", (0, a) | (a, 0)) | ("-", (a, 0)) | ("/" | "^", (a, 1)):
                return a
            case "*" | "gate", (1, a) | (a, 1):
                return a
            case ("*" | "gate", (0, _) | (_, 0)) | ("/", (0, _)):
                return ZERO
            case "-", (0, a):
                return self.apply("neg", a)
            case "^", (_, 0):
                return ONE
            case "gate", _ if nodes[0].operation == "number":
                return self.apply("*", *arguments)
        return self.add(Node(operation, arguments))

    def needed_for(self, outputs: Iterable[int]) -> list[int]:
        """The nodes that `outputs` are computed from, themselves included, in order."""
        seen = set(outputs)
        waiting = list(seen)
        while waiting:
            fresh = set(self.nodes[waiting.pop()].arguments) - seen
            seen |= fresh
            waiting += fresh
        return sorted(seen)

    def substitute(self, outputs: list[int], changes: dict[int, int]) -> list[int]:
        """The `outputs`, rebuilt with each node in `changes` replaced."""
        new = dict(changes)
        for number in self.needed_for(outputs):
            if number not in new:
                node = self.nodes[number]
                arguments = tuple(new[argument] for argument in node.arguments)
                new[number] = self.add(node._replace(arguments=arguments))
        return [new[output] for output in outputs]

    def take(self, other: "Graph", outputs: Iterable[int], known: dict[int, int]) -> list[int]:
        """Copy expressions from `other`. `known` has our nodes for some of its own, and grows."""
        outputs = list(outputs)
        for number in other.needed_for(outputs):
            if number not in known:
                node = other.nodes[number]
                known[number] = self.add(
                    node._replace(arguments=tuple(known[k] for k in node.arguments))
                )
        return [known[output] for output in outputs]

    def has(self, operations: Container[str], outputs: Iterable[int]) -> bool:
        """Whether any of the `outputs` is computed with one of these operations."""
        return any(self.nodes[k].operation in operations for k in self.needed_for(outputs))

    def inputs_of(self, outputs: Iterable[int]) -> set[int]:
        """The places of the states and parameters that `outputs` depend on."""
        nodes = (self.nodes[number] for number in self.needed_for(outputs))
        return {node.label for node in nodes if node.operation == "input"}

    def evaluate(self, outputs: list[int], supply: Callable[[Node], Any]) -> list[Any]:
        """Compute `outputs` with NumPy.

        `supply` gives the value of each input and direction, and the factor that each lag applies.
        """
        values: dict[int, Any] = {}
        with np.errstate(all="ignore"):
            for number in self.needed_for(outputs):
                node = self.nodes[number]
                arguments = [values[argument] for argument in node.arguments]
                if node.operation == "number":
                    values[number] = node.label
                elif node.operation == "lag":
                    values[number] = supply(node) * arguments[0]
                elif arguments:
                    values[number] = OPERATIONS[node.operation](*arguments)
                else:
                    values[number] = supply(node)
        return [values[output] for output in outputs]
