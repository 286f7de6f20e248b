"""A planar ODE, x' = f(x, y), y' = g(x, y), as nodes of a graph that an analysis may add to."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ...kernels import InputError, Model
from ...kernels.language.calculus import gradients
from ...kernels.language.graph import ONE, ZERO, Graph, Node
from ...kernels.language.tokens import Source
from ...kernels.model import translation_of, working_model
from .records import Box

#: The numbers of the two states: in a point, a box or a gradient, and among the graph's inputs.
X, Y = range(2)
STATES = 2


class _ExactGraph(Graph):
    """A copy of a graph that does not fold constants as it grows, since that would round."""

    def __init__(self, graph: Graph) -> None:
        vars(self).update(vars(graph.copy()))

    def apply(self, operation: str, *arguments: int) -> int:
        if any(self.nodes[argument].operation != "number" for argument in arguments):
            return super().apply(operation, *arguments)
        if operation in ("*", "gate") and ZERO in arguments:
            return ZERO
        if operation in ("+", "-", "neg") and not any(arguments):
            return ZERO
        return self.add(Node(operation, arguments))


class Planar:
    """The graph of a model, whose nodes `x` and `y` are the states and `f` and `g` their rates."""

    def __init__(self, model: Model) -> None:
        model = working_model(model, circles=False)
        program = translation_of(model).program
        means = program.evaluate([each.mean for each in program.given_kernels], model.parameters)
        delayed = any(means) or program.has_state_dependent_delay or program.has_neutral_term
        if model.is_map or len(model.states) != STATES or delayed:
            fault = "is a map" if model.is_map else "has a delay"
            if len(model.states) != STATES:
                fault = f"has {len(model.states)} state{'s' * (len(model.states) != 1)}"
            raise InputError(
                f"A phase plane needs two differential equations with no delay, but this model "
                f"{fault}. Set any delay to zero, or plot a simulation instead.",
                ("phase",),
            )
        self.model, self.names, self._program = model, model.states, program
        self.graph = _ExactGraph(program.graph)
        self.x, self.y = (program.names[name] for name in model.states)
        self._parameters = list(model.parameters.values())
        undelayed = {term.node: self.graph.nodes[term.node].arguments[0] for term in program.lags}
        self.f, self.g = self.graph.substitute(list(program.right_sides), undelayed)

    def read(self, text: str, key: tuple[str, ...]) -> int:
        """The node of an expression of the user's."""
        if not isinstance(text, str):
            raise InputError(f"'{key[-1]}' must be an expression in quotes, as in \"1/x\".", key)
        return self._program.read(Source(text, key), self.graph)

    def gradient(self, node: int) -> tuple[int, int]:
        partials = gradients(self.graph, [node], STATES)[0]
        return partials.get((0, X), ZERO), partials.get((0, Y), ZERO)

    def dot(self, left: Sequence[int], right: Sequence[int]) -> int:
        """The node of the sum of the products of `left` and `right`."""
        total = ZERO
        for a, b in zip(left, right, strict=True):
            total = self.graph.apply("+", total, self.graph.apply("*", a, b))
        return total

    def constant(self, node: Node) -> float | None:
        """The value of a node that is a number or a parameter."""
        if node.operation == "number":
            return node.label
        if node.operation == "input" and node.label >= STATES:
            return self._parameters[node.label - STATES]
        return None

    def values(self, nodes: Sequence[int], x: Any, y: Any) -> Any:
        """The `nodes` in floating point, stacked, at states that may be arrays."""
        inputs: list[Any] = [*np.broadcast_arrays(np.asarray(x, float), y), *self._parameters]
        found = self.graph.evaluate(list(nodes), lambda node: inputs[node.label])
        return np.array([np.broadcast_to(each, inputs[0].shape) for each in found], float)

    def fold(self, nodes: Sequence[int], rule: Callable[[int, list[Any]], Any]) -> list[Any]:
        """Compute `nodes` in any arithmetic: `rule` gives a node from its arguments' values."""
        found: dict[int, Any] = {}
        for number in self.graph.needed_for(nodes):
            found[number] = rule(number, [found[k] for k in self.graph.nodes[number].arguments])
        return [found[node] for node in nodes]

    def per_head(self, rate: int, state: int) -> int | None:
        """The node of rate/state, if the state is a factor of each of the rate's terms."""

        def divide(number: int, parts: list[int | None]) -> int | None:
            operation, arguments, _ = self.graph.nodes[number]
            if number in (state, ZERO):
                return ONE if number == state else ZERO
            if operation in ("+", "-", "neg") and None not in parts:
                return self.graph.apply(operation, *(part for part in parts if part is not None))
            if operation in ("*", "/") and parts[0] is not None:
                return self.graph.apply(operation, parts[0], arguments[1])
            if operation == "*" and parts[1] is not None:
                return self.graph.apply("*", arguments[0], parts[1])
            power = self.constant(self.graph.nodes[arguments[1]]) if operation == "^" else None
            if power is not None and power >= 1 and parts[0] is not None:
                lower = self.graph.apply(
                    "^", arguments[0], self.graph.apply("-", arguments[1], ONE)
                )
                return self.graph.apply("*", parts[0], lower)
            return None

        return self.fold([rate], divide)[0]


def as_written(number: float) -> Fraction:
    """The shortest decimal that rounds to `number`: 0.1 is one tenth in a proof."""
    return Fraction(repr(float(number)))


def read_box(box: object, key: tuple[str, ...], finite: bool) -> Box:
    """A pair of ranges that the user gave."""
    try:
        (a, b), (c, d) = np.array(box, float).tolist()
    except (TypeError, ValueError):
        a = b = c = d = math.nan
    if not (a < b and c < d) or (finite and not math.isfinite(b - a + d - c)):
        raise InputError(
            f"'{key[-1]}' needs a {'finite ' * finite}range for each of the two states, from low "
            f"to high, as in [[0, 10], [0, 5]], not {box!r}.",
            key,
        )
    return (a, b), (c, d)


def format_point(planar: Planar, point: Sequence[float]) -> str:
    """A point, for a sentence."""
    return f"({', '.join(planar.names)}) = ({point[X]:.10g}, {point[Y]:.10g})"
