"""Equations for the logarithms of states, which stay right when the states underflow.

If x = exp(u), then u' = f/x. That quotient is finite as x tends to zero if f vanishes with x, or
with a group of states that feed only one another, their fixed delays included. It must not be
computed by dividing, since both its parts underflow. So every expression is rewritten as

    m exp(e),

where e is a sum of logarithms of states, and cancels before anything is evaluated. A product adds
the exponents, and a sum takes out the larger. A map's u[t+1] is log(m) + e.
"""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..language.graph import ONE, ZERO, Graph, Node
from .coordinates import Coordinates
from .field import Equations, Field, Problem

#: Functions that vanish at zero with slope 1. The last two are exp(a) - 1 and log(1 + a).
_LIKE_IDENTITY = ("sin", "tan", "sinh", "tanh", "atan", "expm1", "log1p")
#: Outweighs any exponent, so that a term which is exactly zero is never the larger of two.
_OVERWHELMING = 1e300


def vanishing(problem: Problem, groups: Bools) -> Bools:
    """For each row of `groups`, the rates that vanish at least linearly with those states."""
    equations = _without_cancellation(problem.field)
    graph, n = equations.graph, groups.shape[1]
    first = n + len(problem.parameters)
    orders: dict[int, Floats] = {}
    constants = _constants(problem)
    none = np.zeros(len(groups))
    with np.errstate(invalid="ignore"):
        for number in _in_order(equations):
            operation, arguments, label = graph.nodes[number]
            inner = [orders[argument] for argument in arguments]
            if number in constants:
                order = none + (np.inf if constants[number] == 0 else 0.0)
            elif operation == "input" and label < n:
                order = groups[:, label].astype(float)
            elif operation == "input":
                j = label - first
                order = orders[equations.feeds[j]] if problem.recalled[j] else none
            elif operation == "^" and arguments[1] in constants:
                order = np.nan_to_num(inner[0] * constants[arguments[1]], posinf=np.inf)
            else:
                order = _order_of(operation, inner)
            orders[number] = order
    return np.column_stack([orders[rate] >= 1 for rate in equations.rates])


def in_logarithms(problem: Problem, coordinates: Coordinates) -> Problem:
    """The problem in other coordinates. Each term that is recalled gains one for its exponent."""
    recalled = problem.recalled
    return Problem(
        _rewrite(problem.field, coordinates, tuple(recalled.tolist())),
        problem.parameters,
        np.concatenate([problem.kernels, problem.kernels[recalled]]),
    )


def _order_of(operation: str, inner: list[Floats]) -> Floats:
    """The power with which a result vanishes, given those of its arguments."""
    match operation:
        case "+" | "-":
            return np.minimum(*inner)
        case "*":
            return inner[0] + inner[1]
        case "gate":
            return inner[1]
        case "/":
            return inner[0] - inner[1]
        case "neg" | "abs":
            return inner[0]
        case "sqrt":
            return inner[0] / 2
    return np.maximum(inner[0], 0) if operation in _LIKE_IDENTITY else np.zeros_like(inner[0])


def _constants(problem: Problem) -> dict[int, float]:
    """The values of the nodes that depend on the parameters alone."""
    equations, n = _without_cancellation(problem.field), len(problem.field.program.states)
    graph, known = equations.graph, set[int]()
    for number in _in_order(equations):
        operation, arguments, label = graph.nodes[number]
        varies = operation == "input" and not n <= label < n + len(problem.parameters)
        if not varies and operation not in ("expm1", "log1p") and known.issuperset(arguments):
            known.add(number)
    values = graph.evaluate(list(known), lambda node: problem.parameters[node.label - n])
    return dict(zip(known, values, strict=True))


def _in_order(equations: Equations) -> list[int]:
    """Every node once, with the feeds before the delayed terms that stand for them."""
    needed = equations.graph.needed_for
    return list(dict.fromkeys([*needed(equations.feeds), *needed(equations.outputs)]))


@lru_cache(maxsize=64)
def _without_cancellation(field: Field) -> Equations:
    """The equations with 1 - exp(a) and log(1 + a), which lose a small a, as single nodes."""
    equations = field.equations
    graph, new = equations.graph.copy(), dict[int, int]()
    for number in graph.needed_for(equations.outputs):
        node = graph.nodes[number]
        arguments = tuple(new[argument] for argument in node.arguments)
        new[number] = graph.add(node._replace(arguments=arguments))
        match node.operation, [graph.nodes[argument] for argument in arguments]:
            case "-", [("exp", (a,), _), ("number", _, 1)]:
                new[number] = graph.add(Node("expm1", (a,)))
            case "-", [("number", _, 1), ("exp", (a,), _)]:
                new[number] = graph.apply("neg", graph.add(Node("expm1", (a,))))
            case "log", [("+", (1, a) | (a, 1), _)]:
                new[number] = graph.add(Node("log1p", (a,)))
    return Equations(graph, *([new[node] for node in nodes] for nodes in equations[1:]))


@lru_cache(maxsize=64)
def _rewrite(field: Field, coordinates: Coordinates, recalled: tuple[bool, ...]) -> Field:
    equations, program = _without_cancellation(field), field.program
    algebra = _Algebra(graph := equations.graph.copy())
    first = len(program.states) + len(program.parameters)
    doubled = [j for j, flag in enumerate(recalled) if flag]

    def place(label: int) -> int:
        return graph.add(Node("input", label=label))

    forms = {
        place(i): _Scaled(graph.number(sign), {place(i): 1.0})
        for i, sign in enumerate(coordinates.signs)
        if sign
    }
    for i in np.flatnonzero(coordinates.signs).tolist() * program.has_neutral_term:
        speed = place(i - len(program.states))  # x' is x u'
        signed = graph.apply("*", graph.number(coordinates.signs[i]), speed)
        forms[speed] = _Scaled(signed, {place(i): 1.0})
    for label, j in enumerate(doubled, first + len(recalled)):
        forms[place(first + j)] = _Scaled(place(first + j), {place(label): 1.0})
    for number in graph.needed_for(equations.outputs):
        operation, arguments, _ = graph.nodes[number]
        if arguments:
            forms[number] = algebra.apply(operation, [forms[argument] for argument in arguments])
        forms.setdefault(number, _Scaled(number, {}))

    rates = []
    for i, (sign, node) in enumerate(zip(coordinates.signs, equations.rates, strict=True)):
        if sign and program.is_map:
            size = algebra.apply("*", [forms[node], _Scaled(graph.number(sign), {})])
            rates.append(algebra.apply("log", [size]).mantissa)
        else:
            rate = algebra.apply("/", [forms[node], forms[place(i)]]) if sign else forms[node]
            rates.append(algebra.value(rate))
    fed = [forms[node] for node in equations.feeds]
    feeds = [
        x.mantissa if flag else algebra.value(x) for x, flag in zip(fed, recalled, strict=True)
    ]
    feeds += [algebra.total(fed[j].exponent) for j in doubled]
    margins, switches, delays = (
        [algebra.value(forms[node]) for node in each] for each in equations[3:]
    )
    delays += [delays[j] for j in doubled]
    return replace(
        field,
        terms=(*field.terms, *(field.terms[j] for j in doubled)),
        equations=Equations(graph, rates, feeds, margins, switches, delays),
        coordinates=coordinates,
        sides=field.sides and (*field.sides, *(field.sides[j] for j in doubled)),
    )


#: A sum of nodes, each with its coefficient.
_Exponent = dict[int, float]


class _Scaled(NamedTuple):
    """mantissa exp(exponent)."""

    mantissa: int
    exponent: _Exponent


class _Algebra:
    """The operations of a graph, on `_Scaled` values."""

    def __init__(self, graph: Graph) -> None:
        self._op, self._number = graph.apply, graph.number

    def total(self, exponent: _Exponent) -> int:
        node = ZERO
        for term, weight in sorted(exponent.items()):
            node = self._op("+", node, self._op("*", self._number(weight), term))
        return node

    def value(self, x: _Scaled) -> int:
        if not x.exponent:
            return x.mantissa
        return self._op("gate", x.mantissa, self._op("exp", self.total(x.exponent)))

    def apply(self, operation: str, arguments: list[_Scaled]) -> _Scaled:
        op, a, b = self._op, arguments[0], arguments[-1]
        match operation:
            case "+" | "-":
                return self._sum(operation, a, b)
            case "*" | "/":
                exponent = _combined(a.exponent, b.exponent, 1 if operation == "*" else -1)
                return _Scaled(op(operation, a.mantissa, b.mantissa), exponent)
            case "gate":
                return _Scaled(op("gate", self.value(a), b.mantissa), b.exponent)
            case "sign" | "heav":
                return _Scaled(op(operation, a.mantissa), {})
            case "neg" | "abs":
                return _Scaled(op(operation, a.mantissa), a.exponent)
            case "sqrt":
                return _Scaled(op("sqrt", a.mantissa), _combined({}, a.exponent, 0.5))
            case "^" if a.exponent:
                power = self.value(b)
                exponent = {op("*", power, self.total(a.exponent)): 1.0}
                return _Scaled(op("^", a.mantissa, power), exponent)
            case "exp":
                return _Scaled(ONE, {self.value(a): 1.0})
            case "log":
                return _Scaled(op("+", op("log", a.mantissa), self.total(a.exponent)), {})
        if operation in _LIKE_IDENTITY:
            return _Scaled(op("*", a.mantissa, self._slope(operation, self.value(a))), a.exponent)
        return _Scaled(op(operation, *(self.value(each) for each in arguments)), {})

    def _sum(self, operation: str, a: _Scaled, b: _Scaled) -> _Scaled:
        op = self._op
        if a.exponent == b.exponent:
            return _Scaled(op(operation, a.mantissa, b.mantissa), a.exponent)
        common = {k: min(w, b.exponent[k]) for k, w in a.exponent.items() if k in b.exponent}
        p, q = (self.total(_combined(x.exponent, common, -1)) for x in (a, b))
        presence = op("-", self._is_zero(b.mantissa), self._is_zero(a.mantissa))
        lead = op("+", op("-", p, q), op("*", self._number(_OVERWHELMING), presence))
        share = op("*", self._number(0.5), op("+", ONE, op("sign", lead)))
        larger = op("+", op("gate", share, p), op("gate", op("-", ONE, share), q))
        left = op("gate", a.mantissa, op("exp", op("-", p, larger)))
        right = op("gate", b.mantissa, op("exp", op("-", q, larger)))
        return _Scaled(op(operation, left, right), _combined(common, {larger: 1.0}, 1))

    def _slope(self, function: str, x: int) -> int:
        """function(x)/x to full precision, and 1 at zero."""
        op = self._op
        if function == "expm1":
            half = op("tanh", op("*", self._number(0.5), x))
            rise = op("*", half, op("+", ONE, op("exp", x)))
        elif function == "log1p":  # Kahan's way: divide by what is left of x after rounding
            rise, x = op("log", op("+", ONE, x)), op("-", op("+", ONE, x), ONE)
        else:
            rise = op(function, x)
        # Subnormal numbers have too few digits to divide. Their squares are zero.
        vanished = self._is_zero(op("*", x, x))
        return op("/", op("+", rise, vanished), op("+", x, vanished))

    def _is_zero(self, x: int) -> int:
        return self._op("-", ONE, self._op("abs", self._op("sign", x)))


def _combined(a: _Exponent, b: _Exponent, weight: float) -> _Exponent:
    """a + weight b."""
    total = defaultdict(float, a)
    for term, coefficient in b.items():
        total[term] += weight * coefficient
    return {term: coefficient for term, coefficient in total.items() if coefficient}
