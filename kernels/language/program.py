"""A whole model as an expression graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..arrays import Floats
from ..delays.contract import MEAN
from ..delays.families import ROW_LENGTH, kernel_rows
from .expressions import Reader
from .graph import Graph, Node
from .scope import Kernel, LagTerm, Scope, nodes_in_use
from .switches import SWITCHES
from .tokens import Source, Token, statements


@dataclass(frozen=True)
class Condition:
    """One inequality of the domain: `margin` is positive inside, or, if not `strict`, zero.

    One that a delay implies comes after the user's own, and has a `note` on what its edge means.
    """

    margin: int
    strict: bool
    text: str
    note: str = ""


class Member(NamedTuple):
    """A state's family, with the state's own primes, and the indices of its line."""

    family: str
    indices: dict[str, int]


class Total(NamedTuple):
    """A conserved sum: the nodes of each state's weight, and of its value."""

    weights: list[int]
    value: int
    source: Source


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
    #: What any further expression may use, and the values of the parameters that shaped the graph.
    scope: Scope
    structure: Mapping[str, float]
    members: Mapping[str, Member]
    totals: tuple[Total, ...] = ()
    angles: tuple[str, ...] = ()

    def parameters_of(self, nodes: Sequence[int]) -> set[str]:
        """The parameters that `nodes` depend on."""
        first = len(self.states)
        return {self.parameters[k - first] for k in self.graph.inputs_of(nodes) if k >= first}

    def evaluate(self, nodes: Sequence[int], values: Mapping[str, object]) -> list:
        """The `nodes` at an equilibrium, for states and parameters that may be arrays."""
        return _evaluate(self.graph, nodes, (*self.states, *self.parameters), values)

    def kernel_at(self, kernel: Kernel, values: Mapping[str, object]) -> Floats:
        """A kernel's row, along the last axis, for parameters that may be arrays."""
        return kernel_rows(kernel.family, self.evaluate(kernel.parameters, values))

    def kernel_at_longest(self, kernel: Kernel, values: Mapping[str, object]) -> Floats:
        """The one of those rows that has the largest mean after its gap, or else in all."""
        rows = self.kernel_at(kernel, values).reshape(-1, ROW_LENGTH)
        spreads = rows[:, MEAN] - kernel.family.gap(rows)
        return rows[(spreads if spreads.any() else rows[:, MEAN]).argmax()]

    @cached_property
    def used_lags(self) -> tuple[LagTerm, ...]:
        """Each delayed term that the equations use, once."""
        used = nodes_in_use(self.graph, self.kernels, self.right_sides)
        return tuple({term.node: term for term in self.lags if term.node in used}.values())

    @property
    def own_conditions(self) -> tuple[Condition, ...]:
        """Those of the domain as it was written."""
        return tuple(each for each in self.conditions if not each.note)

    @property
    def given_kernels(self) -> tuple[Kernel, ...]:
        """Those whose rows are known without a state."""
        return tuple(each for each in self.kernels if not each.state_dependent)

    @property
    def state_dependent_delays(self) -> list[int]:
        return [each.mean for each in self.kernels if each.state_dependent]

    @property
    def has_state_dependent_delay(self) -> bool:
        return bool(self.state_dependent_delays)

    @property
    def has_neutral_term(self) -> bool:
        return any(each.neutral for each in self.kernels)

    @cached_property
    def has_time(self) -> bool:
        means = [kernel.mean for kernel in self.kernels]
        return self.graph.has({"time"}, [*self.right_sides, *means])

    @cached_property
    def may_jump(self) -> bool:
        """Whether it has any switch but abs. A min or a max is made of jumps that cancel."""
        return self.graph.has(SWITCHES - {"abs"}, [*self.right_sides, *self.state_dependent_delays])

    def constant(self, source: Source, values: Mapping[str, object], **indices: int) -> float:
        """The value of an expression in the parameters."""
        graph = self.graph.copy()
        node = self.read(source, graph, **indices)
        if any(place < len(self.states) for place in graph.inputs_of([node])):
            raise source.error(0, "This may use numbers and parameters only, not the states.")
        return float(_evaluate(graph, [node], (*self.states, *self.parameters), values)[0])

    def read(self, source: Source, graph: Graph, time: str | None = None, /, **indices: int) -> int:
        """Add an expression with no delay to `graph`, a copy of ours. It may use any `time`."""
        reader = Reader(source, only_statement(source), self.scope.beside(graph, time))
        reader.bind(indices)
        return undelayed(reader, reader.whole())


def read_number(source: Source) -> float:
    """The value of a text such as ``1/3`` or ``inf``."""
    reader = Reader(source, only_statement(source), Scope(Graph(), (), {}))
    node = undelayed(reader, reader.whole())
    return float(reader.graph.nodes[node].label)


def undelayed(reader: Reader, node: int) -> int:
    """A node that stands outside the equations, once it is seen to need no past and no clock."""
    if reader.graph.has({"lag"}, [node]):
        raise reader.source.error(0, "A delayed term has no meaning here. Remove it.")
    if reader.scope.time is None and reader.graph.has({"time"}, [node]):
        raise reader.source.error(
            0, "This depends on time, which has no meaning here. Remove that."
        )
    return node


def only_statement(source: Source) -> list[Token]:
    found = list(statements(source))
    if len(found) != 1:
        raise source.error(0, "Expected one expression here.")
    return found[0]


def _evaluate(
    graph: Graph, nodes: Sequence[int], inputs: Sequence[str], values: Mapping[str, object]
) -> list:
    def supply(node: Node) -> object:
        if node.operation == "time":
            return values.get("t", 0.0)
        return 1.0 if node.operation == "lag" else values[inputs[node.label]]

    return graph.evaluate(list(nodes), supply)
