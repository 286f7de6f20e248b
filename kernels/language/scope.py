"""What the names in an expression mean, and the delays that have been met so far."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from ..arrays import Floats
from ..delays.contract import MEAN, Family
from ..delays.families import NOTATIONS
from .functions import BUILT_INS
from .graph import ONE, ZERO, Graph
from .names import folded, upright
from .tokens import Kind, Source, Token

CONSTANTS = {"pi": math.pi, "inf": math.inf}
_OWN_WORDS = {word: word for word in ("t", *NOTATIONS, *BUILT_INS, *CONSTANTS)} | {
    "π": "pi",
    "√": "sqrt",
    **dict.fromkeys(("∞", "Inf", "INF", "infinity", "Infinity"), "inf"),
}

Span = tuple[int, int]


@dataclass(frozen=True)
class Kernel:
    """A distribution of delays: the nodes of its parameters, and a term that uses it.

    A fixed delay is `neutral` if what it delays are rates, and may be `state_dependent` if not.
    """

    family: Family
    parameters: tuple[int, ...]
    term: str
    neutral: bool = False
    state_dependent: bool = False

    @property
    def mean(self) -> int:
        return self.node_at(MEAN)

    @property
    def structural(self) -> list[int]:
        """The nodes that set the length of its chain."""
        return [self.node_at(place) for place in self.family.structural]

    def gap(self, graph: Graph) -> int:
        """The node of the delay before which it has no weight, unless it is a fixed delay."""
        total = ZERO
        for weight, node in zip(self.family.gap_weights, self.parameters, strict=False):
            total = graph.apply("+", total, graph.apply("*", graph.number(weight), node))
        return total

    def node_at(self, place: int) -> int:
        """The node for a place in the kernel's row."""
        return self.parameters[place - MEAN]


@dataclass(frozen=True)
class LagTerm:
    """One delayed term, and where it and its parts stand in the text.

    Those places say all there is to it only if it is `plain`: in no function, family or sum.
    """

    node: int
    kernel: Kernel
    whole: Span
    argument: Span
    mean: Span
    plain: bool = True


@dataclass(frozen=True)
class Function:
    """One of the user's. `size` counts its tokens with those of all that it calls."""

    source: Source
    arguments: tuple[str, ...]
    body: list[Token]
    size: int


class NotYetReadError(Exception):
    """A named expression is used that has no node yet. Its reader is to read that one first."""


def nodes_in_use(graph: Graph, kernels: Sequence[Kernel], outputs: Iterable[int]) -> set[int]:
    """Those that `outputs` need, with those that their state-dependent delays do."""
    used: set[int] = set()
    while fresh := set(graph.needed_for(outputs)) - used:
        used |= fresh
        lags = (graph.nodes[k].label[0] for k in fresh if graph.nodes[k].operation == "lag")
        outputs = [kernels[k].mean for k in lags if kernels[k].state_dependent]
    return used


def entry_name(stem: str, index: Iterable[int], primes: int = 0) -> str:
    """Such as ``x``, ``w[1,2]`` or ``x[3]'``."""
    numbers = ",".join(map(str, index))
    return (f"{stem}[{numbers}]" if numbers else stem) + "'" * primes


@dataclass
class Scope:
    """`names` have their nodes; `pending` are the named expressions, which get theirs in turn."""

    graph: Graph
    states: tuple[str, ...]
    names: dict[str, int]
    is_map: bool = False
    pending: Collection[str] = ()
    functions: Mapping[str, Function] = field(default_factory=dict)
    #: The parameters that are lists. Their entries are numbers of the graph, so that zeros vanish.
    lists: Mapping[str, Floats] = field(default_factory=dict)
    #: The indices of each family of states, named expressions or parameters.
    families: dict[str, list[tuple[int, ...]]] = field(default_factory=dict)
    #: The values of the parameters, and which of them have set a range or an index.
    values: Mapping[str, float] = field(default_factory=dict)
    structural: set[str] = field(default_factory=set)
    #: What time is called here, if it may be used.
    time: str | None = None
    #: The nodes that conditions have given, and the tokens that have been read.
    truths: set[int] = field(default_factory=lambda: {ZERO, ONE})
    spent: int = 0
    kernels: list[Kernel] = field(default_factory=list)
    lags: list[LagTerm] = field(default_factory=list)
    #: The place among `kernels` of each family with its parameters, neutral or not.
    places: dict[tuple[Family, tuple[int, ...], bool], int] = field(default_factory=dict)
    #: The places of those that have become part of a kernel after a gap.
    absorbed: set[int] = field(default_factory=set)
    _with_state: set[int] = field(default_factory=set)
    _with_lag: set[int] = field(default_factory=set)
    _sorted: int = 0

    def beside(self, graph: Graph, time: str | None = None) -> "Scope":
        """The same names, for one more expression that is to be added to a copy of the graph."""
        found = {"kernels": [], "lags": [], "places": {}, "structural": set(), "spent": 0}
        sorted_ = {"absorbed": set(), "_with_state": set(), "_with_lag": set(), "_sorted": 0}
        return replace(self, graph=graph, time=time, truths=set(self.truths), **found, **sorted_)  # type: ignore[arg-type]

    def knows(self, name: str) -> bool:
        """Whether the user has defined a value, or a family of them, by this name."""
        return (
            name in self.names
            or name in self.pending
            or name in self.families
            or name in self.lists
        )

    def respelt(self, token: Token) -> Token:
        """The token, with a name spelt as where it is defined."""
        name = token.text
        if token.kind is not Kind.NAME or self.knows(name) or name in self.functions:
            return token
        if _OWN_WORDS.get(name) == name:
            return token
        alike = self._spellings.get(folded(name), ())
        if len(alike) == 1:
            return token._replace(text=alike[0])
        return token._replace(text=_OWN_WORDS.get(upright(name), name))

    def has_state(self, node: int) -> bool:
        self._sort_new_nodes()
        return node in self._with_state

    def has_lag(self, node: int) -> bool:
        self._sort_new_nodes()
        return node in self._with_lag

    @cached_property
    def parameter_at(self) -> dict[int, str]:
        return {self.names[name]: name for name in self.values}

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for name in {*self.names, *self.pending, *self.families, *self.lists, *self.functions}:
            found[folded(name)].append(name)
        return found

    def _sort_new_nodes(self) -> None:
        """Each node is looked at once, so that many delays in a large model cost no more."""
        for number, node in enumerate(self.graph.nodes[self._sorted :], self._sorted):
            is_state = node.operation == "input" and node.label < len(self.states)
            if is_state or not self._with_state.isdisjoint(node.arguments):
                self._with_state.add(number)
            if node.operation == "lag" or not self._with_lag.isdisjoint(node.arguments):
                self._with_lag.add(number)
        self._sorted = len(self.graph.nodes)
