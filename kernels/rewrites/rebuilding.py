"""A program over other states."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ..language.graph import Graph, Node
from ..language.program import Member, Program
from ..language.scope import nodes_in_use


class Rebuilder:
    """Fill `known` with a node for each old leaf that has lost its name, and then take the rest."""

    def __init__(
        self, old: Program, states: Sequence[str], more_parameters: Sequence[str] = ()
    ) -> None:
        self.old, self.graph = old, Graph()
        self._states, self._parameters = tuple(states), (*old.parameters, *more_parameters)
        inputs = enumerate((*self._states, *self._parameters))
        self.names = {name: self.graph.add(Node("input", label=k)) for k, name in inputs}
        self.known = {
            old.names[name]: self.names[name]
            for name in (*old.states, *old.parameters)
            if name in self.names
        }

    def take(self, nodes: Iterable[int]) -> list[int]:
        """A delay that depends on the states keeps a lower number than its terms, and than any
        delay that depends on those."""
        old, nodes = self.old, list(nodes)
        if old.has_state_dependent_delay:
            used = nodes_in_use(old.graph, old.kernels, nodes)
            means = [term.kernel.mean for term in old.lags if term.node in used]
            self.graph.take(old.graph, [*used, *means], self.known)
        return self.graph.take(old.graph, nodes, self.known)

    def program(self, right_sides: Sequence[int]) -> Program:
        old, known = self.old, self.known
        parts = [node for kernel in old.kernels for node in kernel.parameters]
        self.take([*old.names.values(), *parts, *(term.node for term in old.lags)])
        margins = self.take(each.margin for each in old.conditions)
        kernels = {
            kernel: replace(kernel, parameters=tuple(known[node] for node in kernel.parameters))
            for kernel in old.kernels
        }
        names = {name: known[node] for name, node in old.names.items()} | self.names
        return replace(
            old,
            graph=self.graph,
            states=self._states,
            parameters=self._parameters,
            names=names,
            right_sides=tuple(right_sides),
            conditions=tuple(
                replace(each, margin=k) for each, k in zip(old.conditions, margins, strict=True)
            ),
            kernels=tuple(kernels.values()),
            lags=tuple(
                replace(each, node=known[each.node], kernel=kernels[each.kernel])
                for each in old.lags
            ),
            scope=replace(
                old.scope.beside(self.graph), states=self._states, names=names, truths={0, 1}
            ),
            members={name: old.members.get(name, Member(name, {})) for name in self._states},
            totals=(),
        )
