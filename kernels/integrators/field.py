"""A model as the integrators see it: two compiled functions of one *point*.

A point holds the states, then the parameters, then the value of each delayed term. ``rates``
writes the right-hand sides. ``observe`` writes the *feed* of each delayed term (the expression
that is delayed) and then the margins of the domain. Neither depends on the parameters' values,
so a change of a kernel's parameters compiles nothing.

Behind the point lie the values at which the switches are held; see `switching`. Before it,
at negative places, lie the states' rates, of which the feed of a neutral term is made.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..codegen import compile_nodes
from ..delays.contract import MEAN
from ..delays.families import ROW_LENGTH, family_of
from ..language.calculus import along_rates, gradients
from ..language.graph import ZERO, Graph, Node
from ..language.program import Program
from ..language.scope import LagTerm
from ..language.switches import holdable
from ..model import Model, translation_of
from ..rewrites.clock import CLOCK
from ..translation import Translation
from .coordinates import Coordinates
from .system import NO_SIDE


class Equations(NamedTuple):
    """What the two functions compute, as nodes of a graph whose inputs are a point's entries."""

    graph: Graph
    rates: list[int]
    feeds: list[int]
    margins: list[int]
    #: The value that each switch would have if it were not held.
    switches: list[int]
    #: For each delayed term, its delay if that depends on time or on the states.
    delays: list[int]

    @property
    def outputs(self) -> list[int]:
        return [*self.rates, *self.feeds, *self.margins, *self.switches, *self.delays]


@dataclass(frozen=True, eq=False)
class Field:
    """The two functions, compiled when first used, and the delayed terms in a point's order."""

    program: Program
    terms: tuple[LagTerm, ...]
    equations: Equations
    coordinates: Coordinates
    #: For each switch, the delayed term in whose feed it is, or -1.
    owners: tuple[int, ...]
    #: If any delay depends on the states, the `side` of each delayed term.
    sides: tuple[int, ...] = ()

    @cached_property
    def state_dependent(self) -> Bools:
        return np.array([term.kernel.state_dependent for term in self.terms], bool)

    @cached_property
    def neutral(self) -> Bools:
        """Which feeds are made of rates."""
        graph, feeds = self.equations.graph, self.equations.feeds
        pairs = zip(self.terms, feeds, strict=True)
        found = [t.kernel.neutral and min(graph.inputs_of([k]), default=0) < 0 for t, k in pairs]
        return np.array(found, bool)

    @cached_property
    def nesting(self) -> int:
        """How many delays that vary there can be inside one another."""
        first, depths = self.point_size - len(self.terms), list[int]()
        for delay in self.equations.delays:
            inner = [k - first for k in self.equations.graph.inputs_of([delay]) if k >= first]
            outer = 1 + max((max(depths[k], 1) for k in inner if k < len(depths)), default=0)
            depths.append(outer if delay else 0)
        return max(depths, default=0)

    @cached_property
    def rates(self) -> int:
        return self._compiled(self.equations.rates)

    @cached_property
    def observe(self) -> int:
        return self._compiled([*self.equations.feeds, *self.equations.margins])

    @cached_property
    def switching(self) -> int:
        return self._compiled(self.equations.switches) if self.owners else self.rates

    @cached_property
    def delaying(self) -> int:
        return self._compiled(self.equations.delays) if any(self.equations.delays) else self.rates

    @property
    def has_clock(self) -> bool:
        return self.program.states[-1] == CLOCK

    @property
    def point_size(self) -> int:
        return len(self.program.states) + len(self.program.parameters) + len(self.terms)

    def _compiled(self, nodes: list[int]) -> int:
        held = range(self.point_size, self.point_size + len(self.owners))
        return compile_nodes(self.equations.graph, nodes, held)

    @cached_property
    def derivatives(self) -> tuple[Graph, dict[tuple[int, int], int]]:
        """The entries of `Problem.slopes` that are not always zero, as nodes of a graph."""
        graph, n = self.equations.graph.copy(), len(self.program.states)
        first = n + len(self.program.parameters)
        rows = gradients(graph, [*self.equations.rates, *self.equations.feeds], n)
        return graph, {
            (row, place % n if place < n else place - first + n): node
            for row, partials in enumerate(rows)
            for (_, place), node in partials.items()
            if (
                place < 0
                if row >= n and self.neutral[row - n]
                else 0 <= place < n or place >= first
            )
        }

    def kernels(self, parameters: Floats) -> Floats:
        """The rows of the delayed terms' kernels, for each row of `parameters`.

        A delay that depends on the states has no meaning until the problem is `frozen_at` some.
        """
        values = {
            **dict.fromkeys(self.program.states, 0.0),
            **dict(zip(self.program.parameters, parameters.T, strict=True)),
        }
        rows = np.empty((len(parameters), len(self.terms), ROW_LENGTH))
        for j, term in enumerate(self.terms):
            rows[:, j] = self.program.kernel_at(term.kernel, values)
        return rows

    def feed(self, term: int, states: Floats, parameters: Floats) -> Floats:
        """The feed of one delayed term, for each row of `states`."""
        graph, inputs = self.program.graph, [*states.T, *parameters]
        argument = graph.nodes[self.terms[term].node].arguments[0]
        return graph.evaluate([argument], lambda node: inputs[node.label])[0] * np.ones(len(states))


@dataclass(frozen=True)
class Problem:
    """A field at one value of the parameters, with the kernels that these give."""

    field: Field
    parameters: Floats
    kernels: Floats

    @property
    def means(self) -> Floats:
        return self.kernels[:, MEAN]

    @cached_property
    def recalled(self) -> Bools:
        """Which delayed terms are their feed at one time, and so pass through no stages."""
        fixed = [family_of(kernel).is_fixed_delay(kernel) for kernel in self.kernels]
        return np.array(fixed, bool) | (self.means == 0)

    def frozen_at(self, y: Floats, delayed: Floats) -> "Problem":
        """With each delay that depends on the states at its median over some rows of them."""
        if not self.field.sides:
            return self
        equations, kernels, varying = (
            self.field.equations,
            self.kernels.copy(),
            self.field.state_dependent,
        )
        delays = np.median(self._evaluate(equations.graph, equations.delays, y, delayed), axis=0)
        kernels[varying, MEAN] = np.nan_to_num(delays[varying], posinf=0.0).clip(min=0.0)
        return replace(self, kernels=kernels)

    def quantiles(self, shares: Floats) -> list[Floats]:
        """For each delayed term, the delays at these `shares` of its weight, or its only one."""
        return [
            kernel[[MEAN]] if recalled else family_of(kernel).quantiles(kernel, shares)
            for kernel, recalled in zip(self.kernels, self.recalled, strict=True)
        ]

    def feeds(self, y: Floats) -> Floats:
        """The feeds of the delayed terms, for each row of the states' coordinates."""
        equations = self.field.equations
        return self._evaluate(equations.graph, equations.feeds, y, y[:, :0])

    def rates(self, y: Floats, delayed: Floats) -> Floats:
        """The rates, for each row of the states' coordinates and of the delayed terms."""
        equations = self.field.equations
        return self._evaluate(equations.graph, equations.rates, y, delayed)

    def slopes(self, y: Floats, delayed: Floats) -> Floats:
        """The exact derivatives of the rates and the feeds by those two, for each of their rows.

        Those of a neutral feed are by the states' rates.
        """
        graph, entries = self.field.derivatives
        slopes = np.zeros((len(y), *[y.shape[1] + delayed.shape[1]] * 2))
        rows, columns = np.array(list(entries), int).reshape(-1, 2).T
        slopes[:, rows, columns] = self._evaluate(graph, list(entries.values()), y, delayed)
        return slopes

    def _evaluate(self, graph: Graph, nodes: list[int], y: Floats, delayed: Floats) -> Floats:
        inputs, table = (
            [*y.T, *self.parameters, *delayed.T, *[0.0] * y.shape[1]],
            np.empty((len(y), len(nodes))),
        )
        for k, column in enumerate(graph.evaluate(nodes, lambda node: inputs[node.label])):
            table[:, k] = column
        return table

    def new_point(self) -> tuple[Floats, Floats, Floats]:
        """A point; the switches behind it, none of which is held; and any rates before it."""
        field, n = self.field, len(self.field.program.states)
        before, free = n * field.program.has_neutral_term, np.full(len(field.owners), np.nan)
        whole = np.r_[np.zeros(before + n), self.parameters, np.zeros(len(self.means)), free]
        stop = before + field.point_size
        return whole[before:stop], whole[stop:], whole[:before]

    def new_observation(self) -> Floats:
        return np.zeros(len(self.means) + len(self.field.equations.margins))


def problem_of(model: Model, backwards: bool = False) -> Problem:
    """The model at its own parameters. Only an ODE can be run `backwards`."""
    field = field_of(model, backwards)
    parameters = np.array([model.parameters[name] for name in field.program.parameters], float)
    return Problem(field, parameters, field.kernels(parameters[None])[0])


def field_of(model: Model, backwards: bool = False) -> Field:
    """The field of a model's equations, which is the same for all values of its parameters."""
    return _field(translation_of(model).clocked, backwards)


@lru_cache(maxsize=64)
def _field(translation: Translation, backwards: bool) -> Field:
    program = translation.program
    graph = program.graph.copy()
    terms = sorted(program.used_lags, key=lambda term: term.kernel.mean)
    n = len(program.states)
    first = n + len(program.parameters)
    places = {term.node: graph.add(Node("input", label=first + j)) for j, term in enumerate(terms)}
    feeds = [_feed(graph, term, n) for term in terms]
    rates = graph.substitute(list(program.right_sides), places)
    if backwards:
        rates = [graph.apply("neg", rate) for rate in rates]
    margins = [condition.margin for condition in program.own_conditions]
    means = [term.kernel.mean for term in terms]
    delays = [mean if min(graph.inputs_of([mean]), default=n) < n else ZERO for mean in means]
    delays = graph.substitute(delays, places)
    dependent = [j for j, term in enumerate(terms) if term.kernel.state_dependent]
    switches: list[int] = []
    owners: list[int] = []
    # Across a lone abs the rates are continuous, and the error control finds its way.
    if (any(delays) or program.may_jump) and not program.is_map:
        op, clock = graph.apply, program.names[program.states[-1]]
        timed = [delay for j, delay in enumerate(delays) if delay and j not in dependent]
        past_history = [op("heav", op("-", clock, delay)) for delay in timed]
        held = holdable(graph, [*rates, *(delays[j] for j in dependent), *past_history], switches)
        rates = held[:n]
        for j, delay in zip(dependent, held[n:], strict=False):
            delays[j] = delay
        owners = [-1] * len(switches)
        for j, feed in enumerate(feeds):
            (feeds[j],) = holdable(graph, [feed], switches)
            owners += [j] * (len(switches) - len(owners))
    # The terms that share such a delay share the switch that counts its kinks.
    counters = {delay: len(owners) + k for k, delay in enumerate({delays[j]: 0 for j in dependent})}
    sides = tuple(counters.get(delay, NO_SIDE) for delay in delays) if dependent else ()
    owners += [-1] * len(counters)
    plain = Coordinates((0,) * n)
    equations = Equations(graph, rates, feeds, margins, switches, delays)
    return Field(program, tuple(terms), equations, plain, tuple(owners), sides)


def _feed(graph: Graph, term: LagTerm, states: int) -> int:
    """What a term delays. If that is a rate, it is written with those of the states."""
    (feed,) = graph.nodes[term.node].arguments
    return along_rates(graph, feed, states, -states) if term.kernel.neutral else feed
