"""A model as collocation sees it: y' = f(y(t), y(t - tau_1), ..., y(t - tau_K); p).

y holds the model's states and then the stages of its kernels, by the linear chain trick. A
fixed delay is moved inside the expression that it delays. One compiled function of a *point*
(y through each channel in turn, the present first, and then the parameters) fills a *table*.

If a delay depends on the states, the point ends with y' through each channel. The Jacobian then
includes -(df/dy_k) y'(t - tau_k) times the derivatives of tau_k. At rest those terms vanish.
"""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ....kernels import Model
from ....kernels.arrays import Floats, Ints
from ....kernels.codegen import compile_nodes
from ....kernels.compiler.jit import call, entry
from ....kernels.language.calculus import gradients
from ....kernels.language.graph import ZERO, Node
from ....kernels.language.switches import switching_functions
from ....kernels.model import moved_model, translation_of
from ...axis import Axis
from .terms import FEWEST_NODES, Term, read_term, rule_error


class Row(IntEnum):
    """The rows of a table. Slopes are derivatives by the axis's parameter."""

    RATE = 0
    RATE_SLOPE = 1
    DELAY = 2  # of each channel
    DELAY_SLOPE = 3
    JACOBIAN = 4  # the entries that a `Pattern` lists
    MARGIN = 5  # of each condition of the domain
    SWITCH = 6  # each expression at whose zero the equations have a kink


class Pattern(NamedTuple):
    """The Jacobian's entries: that of rate `row` by state `column`, seen through `channel`.

    The present channel's diagonal comes first.
    """

    channel: Ints
    row: Ints
    column: Ints


class Field:
    """The compiled right-hand side of `size` states, with `channels` - 1 delays.

    Each uniform kernel has a rule of so many `nodes`.
    """

    def __init__(self, model: Model, axis: Axis, nodes: int = FEWEST_NODES) -> None:
        self.model, self.axis, self.nodes = model, axis, nodes
        self._program = program = translation_of(model).program
        self._graph = graph = program.graph.copy()
        values = {**model.parameters, axis.parameter: axis.values}
        self._terms = {
            term.node: read_term(program, graph, term, values, nodes) for term in program.used_lags
        }
        self.chains = list(dict.fromkeys(t for t in self._terms.values() if t.length))
        self.averages = [term for term in self._terms.values() if len(term.delays) > 1]
        varying = sorted({t.kernel.mean for t in program.used_lags if t.kernel.state_dependent})
        fixed = (k for term in self._terms.values() for k in term.delays if k not in varying)
        self._delays = [*dict.fromkeys([ZERO, *fixed]), *varying]
        self.size = len(model.states) + sum(chain.length for chain in self.chains)
        self.channels, self.conditions = len(self._delays), len(program.conditions)
        #: The delays of the channels from this one on depend on the states in those before them.
        self.varying = self.channels - len(varying)
        self.is_nested = graph.has({"lag"}, varying)
        first = self.size * self.channels
        self.place = first + list(model.parameters).index(axis.parameter)
        self.speeds = first + len(model.parameters)
        self.pattern, rows = self._differentiate(*self._rates())
        self.switches = len(rows[Row.SWITCH])
        self.may_jump = program.may_jump
        self._width = max(len(row) for row in rows)
        padded = [node for row in rows for node in row + [ZERO] * (self._width - len(row))]
        self.address = compile_nodes(graph, padded)
        speeds = np.zeros(first * bool(varying))
        self._point = np.r_[np.zeros(first), list(model.parameters.values()), speeds]
        self._first_model, self._finer = model, list[Field]()

    def finer(self) -> "Field":
        """The same field with twice the nodes in each uniform kernel."""
        if not self._finer:  # the list is shared with those that are `moved`
            self._finer.append(Field(self._first_model, self.axis, 2 * self.nodes))
        field = self._finer[0]
        for name, value in self.model.parameters.items():
            field = field if field.model.parameters[name] == value else field.moved(name, value)
        return field

    def moved(self, name: str, value: float) -> "Field":
        """The same field at another value of a parameter that sets no chain's length."""
        moved, point = object.__new__(Field), self._point.copy()
        point[self.size * self.channels + self._program.parameters.index(name)] = value
        vars(moved).update(vars(self), model=moved_model(self.model, {name: value}), _point=point)
        return moved

    def new_point(self, parameter: float) -> Floats:
        point = self._point.copy()
        point[self.place] = parameter
        return point

    def new_tables(self, count: int) -> Floats:
        return np.zeros((count, len(Row), self._width))

    def tables(self, states: Floats, parameter: float) -> Floats:
        """A table for each of `states`, which are indexed (which, channel, state)."""
        points = np.tile(self.new_point(parameter), (len(states), 1))
        points[:, : self.size * self.channels] = states.reshape(len(states), -1)
        tables = self.new_tables(len(states))
        _tabulate(self.address, points, tables)
        return tables

    def along(
        self, states_at: Callable[[Floats], Floats], times: Floats, period: float, parameter: float
    ) -> Floats:
        """`tables` at some times of an orbit, as shares of its period."""
        lags = self.delays(parameter) / period
        states = states_at((times[:, None] - lags).ravel())
        states = states.reshape(len(times), self.channels, self.size)
        for k in range(self.varying, self.channels):
            delays = np.nan_to_num(self.tables(states, parameter)[:, Row.DELAY, k], posinf=0.0)
            states[:, k] = states_at(times - delays / period)
        return self.tables(states, parameter)

    def delays(self, parameter: float) -> Floats:
        """The delay of each channel; zero if it depends on the states."""
        nowhere = np.zeros((1, self.channels, self.size))
        delays = self.tables(nowhere, parameter)[0, Row.DELAY, : self.channels]
        delays[self.varying :] = 0.0
        return delays

    def averaging_error(
        self, states_at: Callable[[Floats], Floats], times: Floats, period: float, parameter: float
    ) -> float:
        """The relative error of the uniform kernels' rules, at some times of an orbit."""

        def error(term: Term) -> float:
            def feed_at(moments: Floats) -> Floats:
                return self.evaluate([term.feed], states_at(moments), parameter)[:, 0]

            delays = self.evaluate(list(term.delays), np.zeros((1, self.size)), parameter)[0]
            return rule_error(feed_at, times, delays / period)

        return max(map(error, self.averages), default=0.0)

    def undelayed(self, states: Floats, parameter: float) -> Floats:
        """`tables` for rows of states, each as if it had always been so."""
        return self.tables(np.repeat(states[:, None], self.channels, axis=1), parameter)

    def matrices(self, entries: Floats) -> Floats:
        """Dense Jacobians, indexed (which, channel, row, column), from rows of their entries."""
        dense = np.zeros((len(entries), self.channels, self.size, self.size))
        dense[:, *self.pattern] = entries[:, : len(self.pattern.row)]
        return dense

    def evaluate(self, nodes: list[int], states: Floats, parameter: float) -> Floats:
        """Expressions of the model, a column each, for rows of `states`."""
        values = {**self.model.parameters, self.axis.parameter: parameter}
        inputs = [*states.T[: len(self.model.states)], *values.values()]
        columns = np.empty((len(nodes), len(states)))
        for k, column in enumerate(self._graph.evaluate(nodes, lambda at: inputs[at.label])):
            columns[k] = column
        return columns.T

    def with_stages(self, states: Floats, period: float, parameter: float) -> Floats:
        """Add the stages to the model's states, sampled evenly over one period."""
        columns = list(states.T)
        s = 2j * np.pi * np.fft.rfftfreq(len(states), period / len(states))
        for chain in self.chains:
            nodes = [chain.feed, chain.mean, *chain.delays]
            feed, mean, gap = self.evaluate(nodes, states, parameter).T
            harmonics = np.fft.rfft(feed) * np.exp(-s * gap[0])
            for _ in range(chain.length):
                harmonics = harmonics / (1 + s * mean[0] / chain.length)
                columns.append(np.fft.irfft(harmonics, len(states)))
        return np.column_stack(columns)

    def _input(self, place: int) -> int:
        return self._graph.add(Node("input", label=place))

    def _seen(self, node: int, channel: int = 0, terms: dict[int, int] | None = None) -> int:
        """An expression of the model in terms of a point, its states seen through a channel."""
        n, first = len(self.model.states), self.size * self.channels
        places = [*range(channel * self.size, channel * self.size + n)]
        places += range(first, first + len(self.model.parameters))
        inputs = {self._input(old): self._input(new) for old, new in enumerate(places)}
        return self._graph.substitute([node], inputs | (terms or {}))[0]

    def _rates(self) -> tuple[list[int], dict[int, int]]:
        """Those of the states and the stages; and what stands for each delayed term."""
        op, number, n = self._graph.apply, self._graph.number, len(self.model.states)
        stages: list[int] = []
        outputs = dict.fromkeys(self._terms.values(), ZERO)
        for term in outputs:
            signal = ZERO
            for weight, delay in zip(term.weights, term.delays, strict=True):
                reading = self._seen(term.feed, self._delays.index(delay))
                signal = op("+", signal, op("*", number(weight), reading))
            for _ in range(term.length):
                stage = self._input(n + len(stages))
                rate = op("/", number(term.length), self._seen(term.mean))
                stages.append(op("*", rate, op("-", signal, stage)))
                signal = stage
            outputs[term] = signal
        terms = {node: outputs[term] for node, term in self._terms.items()}
        return [self._seen(node, 0, terms) for node in self._program.right_sides] + stages, terms

    def _differentiate(
        self, rates: list[int], terms: dict[int, int]
    ) -> tuple[Pattern, list[list[int]]]:
        """The Jacobian's pattern, which includes the diagonal, and the nodes of each `Row`."""
        delays = [self._seen(mean, 0, terms) for mean in self._delays]
        partials = gradients(self._graph, rates + delays, 0)
        slopes = [each.get((0, self.place), ZERO) for each in partials]
        by_states = [
            {place: node for (_, place), node in each.items() if place < self.size * self.channels}
            for each in partials
        ]
        entries = {(0, i, i): ZERO for i in range(self.size)}
        for i in range(self.size):
            for place, node in self._through_delays(by_states[i], by_states[self.size :]).items():
                entries[place // self.size, i, place % self.size] = node
        rows = [rates, slopes[: self.size], delays, slopes[self.size :], list(entries.values())]
        margins = [self._seen(each.margin, 0, terms) for each in self._program.conditions]
        kinks = self._kinks(rates + delays)
        return Pattern(*np.array(list(entries)).T.copy()), [*rows, margins, kinks]

    def _through_delays(self, rate: dict[int, int], delays: list[dict[int, int]]) -> dict[int, int]:
        """A rate's derivatives by the states, with what those do to it by moving the delays."""
        op, total = self._graph.apply, dict(rate)
        for k in reversed(range(self.varying, self.channels)):
            by_delay = ZERO
            for place in range(k * self.size, (k + 1) * self.size):
                speed = self._input(self.speeds + place)
                by_delay = op("-", by_delay, op("*", total.get(place, ZERO), speed))
            for place, node in delays[k].items() if by_delay else ():
                total[place] = op("+", total.get(place, ZERO), op("*", by_delay, node))
        return total

    def _kinks(self, rates: list[int]) -> list[int]:
        """The switching functions that depend on a state."""
        graph, states = self._graph, set(range(self.size * self.channels))
        return [g for g in switching_functions(graph, rates) if graph.inputs_of([g]) & states]


@entry
def _tabulate(address: int, points: Floats, tables: Floats) -> None:
    for k in range(len(points)):
        call(address, (points[k], tables[k]))
