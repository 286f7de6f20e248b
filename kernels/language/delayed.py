"""Read the delayed terms: ``x(t - tau)``, ``x'(t - tau)``, a map's ``x[t - d]``, and kernels.

A kernel and a fixed delay commute, so one inside the other is a single kernel, after a gap.
"""

from .. import limits
from ..delays.contract import Family
from ..delays.families import FIXED_DELAY
from ..delays.gamma import GAMMA
from ..delays.gapped import GAPPED
from .arithmetic import DEEP
from .calculus import affine
from .graph import ONE, ZERO, Node
from .loops import Loops
from .scope import Kernel, LagTerm, NotYetReadError, Span
from .tokens import Token


def shifted(reader: Loops, token: Token, entry: str, argument: int, is_constant: bool) -> int:
    """An `entry`, typed from `token` on, at the time in the brackets that come next."""
    scope, graph, span = reader.scope, reader.graph, (token.start, reader.last.stop)
    name = reader.source.text[slice(*span)]
    delay = _delay(reader, token, name)
    if delay == ZERO:
        return argument
    if scope.is_map and entry in scope.states and graph.nodes[delay] == Node("number", label=-1.0):
        if (following := f"{entry}[t+1]") not in scope.names:
            raise NotYetReadError(following)
        return scope.names[following]
    if is_constant:
        raise reader.error(
            token,
            f"'{name}' is a parameter, so it has no past. Delay a state instead, or write a "
            f"product as {name}*(...).",
        )
    if scope.is_map and graph.has({"time"}, [delay]):
        raise reader.error(
            token, "A map's delay cannot depend on t. Choose among delays with if()."
        )
    if scope.is_map and scope.has_state(delay):
        raise reader.error(
            token, "A map's delay cannot depend on the states. Choose among delays with if()."
        )
    inner = graph.nodes[argument]
    if inner.operation == "lag" and _is_plain(reader, delay):
        kernel = scope.kernels[inner.label[0]]
        if not _is_fixed(reader, kernel.family, kernel.parameters):
            scope.absorbed.add(inner.label[0])
            form = _after_gap(reader, kernel.family, kernel.parameters, delay)
            return _lag(reader, token, inner.arguments[0], *form, (span, span), plain=False)
    return _lag(reader, token, argument, *_fixed(reader, delay), (span, span))


def neutral(reader: Loops, token: Token, state: int) -> int:
    """The rate of a `state`, typed from `token` on, at the time in the brackets that come next."""
    span = token.start, reader.last.stop
    name = reader.source.text[slice(*span)]
    delay = _delay(reader, token, name)
    if delay == ZERO:
        raise reader.error(token, f"This delay is zero. Write {name} with no brackets.")
    if not _is_plain(reader, delay):
        raise reader.error(
            token,
            f"{name} is the highest derivative of its state, so its delay makes a neutral term. "
            "That delay may depend on parameters only, not on the states or on t.",
        )
    rate = reader.graph.apply("rate", state)
    return _lag(reader, token, rate, *_fixed(reader, delay), (span, span))


def _delay(reader: Loops, token: Token, name: str) -> int:
    """How long ago the time in the next brackets is."""
    scope, graph = reader.scope, reader.graph
    if scope.time is None or reader.source.key != ("equations",):
        raise reader.error(
            token, f"No delayed term may stand here. Write a product as {name}*(...)."
        )
    closing = ")" if reader.take("(") else "]"
    if closing == "]" and not (scope.is_map and reader.take("[")):
        raise reader.error(reader.next, f"In a differential equation, write {name}(t - d).")
    reader.depth += DEEP
    time, moment = graph.add(Node("time")), reader.sum()
    reader.depth -= DEEP
    reader.expect(closing, f"'{closing}' or a delay such as 't - tau'")
    form = affine(graph, moment, [time])
    if form and form[0] == [ONE]:
        return graph.apply("neg", form[1])
    return graph.apply("-", time, moment)


def _fixed(reader: Loops, delay: int) -> tuple[Family, tuple[int, ...]]:
    family, others = FIXED_DELAY
    return family, (delay, *map(reader.graph.number, others))


def _is_fixed(reader: Loops, family: Family, parameters: tuple[int, ...]) -> bool:
    """Whether a kernel is a fixed delay whatever the values of the model's parameters."""
    return (family, parameters) == _fixed(reader, parameters[0])


def _is_plain(reader: Loops, delay: int) -> bool:
    return not (reader.scope.has_state(delay) or reader.graph.has({"time"}, [delay]))


def _after_gap(
    reader: Loops, family: Family, parameters: tuple[int, ...], gap: int
) -> tuple[Family, tuple[int, ...]]:
    mean, *others = parameters
    later = reader.graph.apply("+", gap, mean)
    return (GAPPED, (later, *others, mean)) if family is GAMMA else (family, (later, *others))


def _common_gap(reader: Loops, argument: int) -> tuple[int, int] | None:
    """If an expression is another one at a single, constant delay: that one, and the delay."""
    scope, graph = reader.scope, reader.graph
    lags = [k for k in graph.needed_for([argument]) if graph.nodes[k].operation == "lag"]
    places = {graph.nodes[k].label[0] for k in lags}
    (rest,) = graph.substitute([argument], dict.fromkeys(lags, ONE))
    if len(places) != 1 or not _is_plain(reader, rest):
        return None
    kernel = scope.kernels[min(places)]
    is_gap = _is_fixed(reader, kernel.family, kernel.parameters) and _is_plain(reader, kernel.mean)
    if kernel.neutral or not is_gap:
        return None
    scope.absorbed |= places
    undelayed = {k: graph.nodes[k].arguments[0] for k in lags}
    return graph.substitute([argument], undelayed)[0], kernel.mean


def distributed(reader: Loops, token: Token, family: Family) -> int:
    """A kernel by its name, such as ``lag(x, T, m)``."""
    if reader.scope.is_map:
        raise reader.error(
            token, f"{family.name}() is for differential equations. In a map write x[t - d]."
        )
    usage = f"{family.name}(expression, {', '.join(family.arguments)})"
    nodes, spans = [], []
    reader.take("(")
    reader.depth += DEEP
    for closing in "," * len(family.arguments) + ")":
        start = reader.next.start
        nodes.append(reader.sum())
        spans.append((start, reader.last.stop))
        reader.expect(closing, f"'{closing}', as in {usage},")
    reader.depth -= DEEP
    if reader.graph.has({"time"}, nodes[1:]):
        raise reader.error(token, "A kernel cannot depend on t. A fixed delay can: x(t - tau(t)).")
    argument, parameters = nodes[0], tuple(nodes[1:])
    if reader.scope.has_lag(argument) and (found := _common_gap(reader, argument)):
        argument, (family, parameters) = found[0], _after_gap(reader, family, parameters, found[1])
    return _lag(reader, token, argument, family, parameters, (spans[0], spans[1]))


def _lag(
    reader: Loops,
    token: Token,
    argument: int,
    family: Family,
    parameters: tuple[int, ...],
    spans: tuple[Span, Span],
    plain: bool = True,
) -> int:
    scope, graph = reader.scope, reader.graph
    varies = any(scope.has_state(node) or scope.has_lag(node) for node in parameters)
    if varies and not _is_fixed(reader, family, parameters):
        raise reader.error(
            token,
            "A kernel may depend on parameters only, not on the states. A fixed delay may depend "
            "on both, as in x(t - a - c*x).",
        )
    if scope.has_lag(argument):
        raise reader.error(
            token,
            "A delayed term cannot be delayed again, unless all that a kernel averages has one "
            "constant delay, as in lag(x(t - d), T, m). Add the delays, as in x(t - a - b), "
            "or make the inner term a state of its own.",
        )
    if graph.has({"derivative", "rate"}, parameters):
        raise reader.error(
            token, "A delay cannot depend on a highest derivative. Write it with the states."
        )
    whole = (token.start, reader.last.stop)
    key = family, parameters, graph.nodes[argument].operation == "rate"
    if key not in scope.places:
        _require_room(reader, token)
        scope.places[key] = len(scope.kernels)
        text = reader.source.text[slice(*whole)]
        scope.kernels.append(Kernel(family, parameters, text, key[-1], varies))
    index, plain = scope.places[key], plain and not reader.local
    node = graph.add(Node("lag", (argument,), (index, ())))
    scope.lags.append(LagTerm(node, scope.kernels[index], whole, *spans, plain=plain))
    return node


def _require_room(reader: Loops, token: Token) -> None:
    states = len(reader.scope.states)
    most = min(limits.DELAYS, limits.STATES_TIMES_DELAYS // max(states, 1))
    if len(reader.scope.kernels) >= most:
        raise reader.error(
            token,
            f"This passes the limit of {most:,} different delays for {states:,} states. "
            "Let terms share a delay, or write a distribution as lag(x, T, m).",
        )
