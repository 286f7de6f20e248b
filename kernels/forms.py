"""The multilinear forms of a model at an equilibrium, for many points at once.

The k-th derivative of the right-hand side is applied to k modes q exp(s t). A product of modes
that passes through a kernel is multiplied by G at the sum of their exponents, so a nonlinear
expression inside `lag` is treated exactly. A derivative by time multiplies it by that sum.

A delay that depends on the states, and differs by d from its value tau at rest, is expanded:

    h(t - tau - d) = h(t - tau) - d h'(t - tau) + d^2 h''(t - tau)/2 + terms of fourth order.
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Complexes, Floats
from .delays.dispatch import transfers
from .delays.families import kernel_rows
from .language.calculus import directional, rounding_errors
from .language.graph import ZERO, Graph, Node
from .language.program import Program
from .language.switches import switching_functions

#: In the label of a lag, this stands for the derivative by time, whose transform is s.
_RATE = -1
#: A delay is on a kink if the switching function is below this share of its terms.
_ON_KINK = 1e-10


class Mode(NamedTuple):
    """The perturbation ``vector * exp(exponent * t)``, with one row for each point."""

    vector: Complexes
    exponent: Complexes

    def conjugate(self) -> "Mode":
        return Mode(self.vector.conj(), self.exponent.conj())


class Forms:
    """The derivatives of a model's right-hand side, up to the third."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._graph = program.graph.copy()
        self._orders = [_expanded(program, self._graph)]
        self._kinks = switching_functions(self._graph, program.state_dependent_delays)
        self._kinks += rounding_errors(self._graph, self._kinks)
        for tag in range(3):
            moving = range(len(program.states))
            self._orders.append(directional(self._graph, self._orders[-1], tag, moving))

    def __call__(self, points: Floats, *modes: Mode) -> Complexes:
        """The form of order ``len(modes)``. A row of `points` holds states, then parameters.

        It is not a number where a delay has a kink.
        """

        def supply(node: Node) -> Any:
            if node.operation == "input":
                return points[:, node.label]
            if node.operation == "direction":
                return modes[node.label[0]].vector[:, node.label[1]]
            kernel, tags = node.label
            s = np.sum([modes[k].exponent for k in tags], axis=0)
            if kernel == _RATE:
                return s
            return self.gains(points, kernel, s)[0] if tags else 1.0

        columns = self._graph.evaluate(self._orders[len(modes)], supply)
        form = np.stack([np.broadcast_to(column, len(points)) for column in columns], axis=1) + 0j
        kinks = self._graph.evaluate(self._kinks, supply)
        for switch, terms in zip(kinks, kinks[len(kinks) // 2 :], strict=False):
            form[np.broadcast_to(abs(switch) <= _ON_KINK * terms, len(points))] = np.nan
        return form

    def gains(self, points: Floats, kernel: int, s: Complexes) -> Complexes:
        """G(s) and dG/ds of one kernel, as two rows."""
        chosen, ones = self._program.kernels[kernel], np.ones(len(points))
        values = self._graph.evaluate(
            list(chosen.parameters), lambda node: 1.0 if node.arguments else points[:, node.label]
        )
        rows = kernel_rows(chosen.family, [value * ones for value in values])
        out = np.empty((2, len(points)), complex)
        transfers(rows, s * ones + 0j, out)
        return out


def _expanded(program: Program, graph: Graph) -> list[int]:
    """The right sides, with constant delays only, and with each rate as a lag."""
    op, new = graph.apply, dict[int, int]()

    def lagged(feed: int, kernel: int) -> int:
        return graph.add(Node("lag", (feed,), (kernel, ())))

    # A delay is read before its term, so it has the lower number.
    for number in graph.needed_for([*program.right_sides, *program.state_dependent_delays]):
        node = graph.nodes[number]
        arguments = tuple(new[argument] for argument in node.arguments)
        new[number] = graph.add(node._replace(arguments=arguments))
        if node.operation == "rate":
            new[number] = lagged(arguments[0], _RATE)
        elif node.operation == "lag" and program.kernels[k := node.label[0]].state_dependent:
            delay, slope = new[program.kernels[k].mean], lagged(arguments[0], _RATE)
            excess = op("-", delay, graph.add(Node("held", (ZERO, delay))))
            bend = op("*", op("*", graph.number(0.5), excess), lagged(lagged(slope, _RATE), k))
            new[number] = op("+", new[number], op("*", excess, op("-", bend, lagged(slope, k))))
    return [new[rate] for rate in program.right_sides]
