"""Read a whole model: write out its families, and give each name its node.

A state of order k is k states, x to the (k - 1)th derivative. The kth is a named expression.
"""

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from .. import limits
from ..arrays import Floats
from ..errors import InputError
from .calculus import affine
from .claims import read_angles, read_conditions, read_totals
from .composing import causal_conditions, settle_kernels
from .expressions import Reader
from .graph import ZERO, Graph, Node
from .left_sides import NEEDS, TOO_MANY, Role, Statement, defined_twice, read_statements
from .names import split_entry
from .program import Member, Program, only_statement
from .scope import Function, NotYetReadError, Scope, entry_name
from .tokens import Source, closed


class Text(NamedTuple):
    """All that the user says of a model but its numbers."""

    equations: str
    domain: tuple[str, ...] = ()
    conserved: tuple[str, ...] = ()
    angles: tuple[str, ...] = ()


class _Entry(NamedTuple):
    """One equation or named expression, with the values of its line's indices."""

    line: Statement
    subscript: tuple[int, ...]
    indices: dict[str, int]

    def name(self, primes: int = 0) -> str:
        return entry_name(self.line.name.text, self.subscript, primes)

    @property
    def result(self) -> str:
        """The name of what its right side gives."""
        return f"{self.name()}[t+1]" if self.line.role is Role.MAP else self.name(self.order)

    @property
    def order(self) -> int:
        return self.line.order * self.line.is_dynamic


def read_program(text: Text, values: Mapping[str, float], lists: Mapping[str, Floats]) -> Program:
    """Parse a model, or raise `InputError` pointing at the first fault."""
    source, domain = (
        Source(text.equations, ("equations",)),
        [Source(each, ("domain",)) for each in text.domain],
    )
    in_domain = {token.text for entry in domain for token in only_statement(entry)}
    lines = read_statements(source, {*values, *lists}, in_domain)
    first = next(line for line in lines if line.is_dynamic)
    functions = _functions(source, [line for line in lines if line.role is Role.FUNCTION])

    def new_scope(states: tuple[str, ...], pending: Mapping[str, _Entry]) -> Scope:
        graph, inputs = Graph(), (*states, *values)
        names = {name: graph.add(Node("input", label=k)) for k, name in enumerate(inputs)}
        scope = Scope(graph, states, names, first.role is Role.MAP, pending, functions, lists)
        scope.values, scope.time = values, next(iter(first.arguments), "t")
        for stem, index in map(split_entry, dict.fromkeys([*inputs, *pending])):
            if index:
                scope.families.setdefault(stem, []).append(index)
        return scope

    ranges = new_scope((), {})
    entries = list(_written_out(source, lines, ranges))
    dynamic = [each for each in entries if each.order]
    members = {
        each.name(k): Member(entry_name(each.line.name.text, (), k), each.indices)
        for each in dynamic
        for k in range(each.order)
    }
    if not members:
        raise source.error(first.name.start, f"{NEEDS} none: this range is empty. Lengthen it.")
    scope = new_scope(tuple(members), {each.result: each for each in entries})
    scope.structural, scope.spent = ranges.structural, ranges.spent
    _read_all(source, [*_in_order(entries, scope), *dynamic], scope)
    right_sides = [
        scope.names[each.name(k) if k < each.order else each.result]
        for each in dynamic
        for k in range(1, each.order + 1)
    ]
    settle_kernels(scope, right_sides)
    conditions = (*read_conditions(domain, scope), *causal_conditions(scope, right_sides))
    totals = read_totals(text.conserved, scope)
    return Program(
        scope.graph,
        scope.states,
        tuple(values),
        scope.names,
        scope.is_map,
        tuple(right_sides),
        conditions,
        tuple(scope.kernels),
        tuple(scope.lags),
        scope,
        {name: values[name] for name in sorted(scope.structural)},
        members,
        totals,
        read_angles(text.angles, members),
    )


def _functions(source: Source, lines: Sequence[Statement]) -> dict[str, Function]:
    by_name = {line.name.text: line for line in lines}
    calls = {
        name: [
            each.text
            for each in line.right
            if each.text in by_name and each.text not in line.arguments
        ]
        for name, line in by_name.items()
    }
    functions: dict[str, Function] = {}
    try:
        for name in TopologicalSorter(calls).static_order():
            line = by_name[name]
            size = len(line.right) + sum(functions[each].size for each in calls[name])
            functions[name] = Function(source, line.arguments, line.right, size)
    except CycleError as error:
        cycle = error.args[1][::-1]
        raise source.error(
            next(each for each in by_name[cycle[0]].right if each.text == cycle[1]).start,
            f"The function {cycle[0]} calls itself ({' -> '.join(cycle):.200}). Write a recurrence "
            "as a family, c[i] = c[i - 1] + ... for i in 1..N, "
            f"and a map as {cycle[0]}(t + 1) = ...",
        ) from None
    return functions


def _written_out(source: Source, lines: Sequence[Statement], scope: Scope) -> Iterator[_Entry]:
    seen, states = {*scope.values}, 0
    for line in (each for each in lines if each.role is not Role.FUNCTION):
        reader = Reader(source, closed([*line.subscript, line.name, *line.loop[:-1]]), scope)
        reader.position = len(line.subscript) + 1
        for _ in reader.loop(len(line.left) + len(line.right)):
            reader.position = 0
            entry = _Entry(line, reader.index(), reader.indices)
            if entry.name() in seen:
                raise reader.error(line.name, defined_twice(entry.name(), line))
            seen.add(entry.name())
            if (states := states + entry.order) > limits.STATES:
                raise source.error(line.name.start, TOO_MANY)
            yield entry
        reader.expect("", "the end of the line")


def _in_order(entries: Sequence[_Entry], scope: Scope) -> list[_Entry]:
    """The named expressions, each line after those that it uses, as far as lines can be so."""
    named: dict[str, list[_Entry]] = {}
    for entry in (each for each in entries if not each.order):
        named.setdefault(entry.line.name.text, []).append(entry)
    uses = {
        stem: [
            token.text
            for line in {id(each.line): each.line for each in members}.values()
            for token in map(scope.respelt, line.right)
            if token.text in named and token.text != stem
        ]
        for stem, members in named.items()
    }
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError:
        order = list(named)
    return [entry for stem in order for entry in named[stem]]


def _read_all(source: Source, entries: Sequence[_Entry], scope: Scope) -> None:
    """All that can be are read in turn. Then each that meets an unread one waits for that."""
    by_result = {each.result: each for each in entries}

    def attempt(name: str) -> str | None:
        """Returns the entry that it needs first, if any."""
        lags = len(scope.lags)
        try:
            scope.names[name] = _read(source, by_result[name], scope)
        except NotYetReadError as error:
            del scope.lags[lags:]
            return str(error)
        return None

    for first in [name for name in by_result if attempt(name)]:
        waiting = dict.fromkeys([] if first in scope.names else [first])
        while waiting:
            if (needed := attempt(next(reversed(waiting)))) is None:
                waiting.popitem()
            elif needed in waiting:
                raise _circular(source, by_result[needed], [*waiting][[*waiting].index(needed) :])
            else:
                waiting[needed] = None


def _circular(source: Source, entry: _Entry, cycle: list[str]) -> InputError:
    remedy = f"If it is a state, write {entry.result}' = ..."
    if entry.order:
        remedy = "Solve the equations for these, so that each has one of its own."
    path = " -> ".join([*cycle, cycle[0]])
    message = f"'{entry.result}' is defined in terms of itself ({path:.200}). {remedy}"
    return source.error(entry.line.name.start, message)


def _read(source: Source, entry: _Entry, scope: Scope) -> int:
    """The node of a right side, once its equation is solved for the highest derivative."""
    graph, line = scope.graph, entry.line
    leaf, sides = graph.add(Node("derivative")), []
    for tokens in (line.left, line.right):
        reader = Reader(source, list(tokens), scope)
        reader.bind(entry.indices)
        reader.highest = (entry.result, leaf) if line.role is Role.FLOW else None
        sides.append(reader.whole() if tokens else leaf)
    if not line.left and not any(each.text == "'" for each in line.right) and not scope.functions:
        return sides[1]
    left, right = (affine(graph, side, [leaf]) for side in sides)
    if left is None or right is None:
        raise reader.error(
            line.name,
            f"This equation is not linear in its highest derivative, {entry.result}. "
            "Solve it for that.",
        )
    if (factor := graph.apply("-", left[0][0], right[0][0])) == ZERO:
        raise reader.error(
            line.name, f"{entry.result} cancels from this equation. Check its factor."
        )
    return graph.apply("/", graph.apply("-", right[1], left[1]), factor)
