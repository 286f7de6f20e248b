"""A model as the integrators see it: two compiled functions of one *point*.

A point holds the states, then the parameters, then the value of each delayed term. ``rates``
writes the right-hand sides. ``observe`` writes the *feed* of each delayed term (the expression
that is delayed) and then the margins of the domain. Neither depends on the parameters' values,
so a change of a kernel's mean or shape compiles nothing.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..arrays import Floats
from ..codegen import compile_nodes
from ..language.expressions import LagTerm
from ..language.graph import Node
from ..language.program import Program, read_program
from ..model import Model


@dataclass(frozen=True)
class Field:
    """The addresses of the two functions, and the delayed terms in the order of a point."""

    program: Program
    terms: tuple[LagTerm, ...]
    rates: int
    observe: int

    def kernels(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The means and the shapes of the delayed terms, a row for each row of `parameters`."""
        values = dict(zip(self.program.parameters, parameters.T, strict=True))
        table = np.empty((2, len(parameters), len(self.terms)))
        for j, term in enumerate(self.terms):
            nodes = [term.kernel.mean, term.kernel.shape]
            table[0, :, j], table[1, :, j] = self.program.evaluate(nodes, values)
        return table[0], table[1]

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
    means: Floats
    shapes: Floats

    def new_point(self) -> Floats:
        states = np.zeros(len(self.field.program.states))
        return np.concatenate([states, self.parameters, np.zeros(len(self.means))])

    def new_observation(self) -> Floats:
        return np.zeros(len(self.means) + len(self.field.program.conditions))


def problem_of(model: Model, backwards: bool = False) -> Problem:
    """The model at its own parameters. Only an ODE can be run `backwards`."""
    field, parameters = field_of(model, backwards), np.array(list(model.parameters.values()), float)
    means, shapes = field.kernels(parameters[None])
    return Problem(field, parameters, means[0], shapes[0])


def field_of(model: Model, backwards: bool = False) -> Field:
    """Compile a model's two functions, or fetch them from the cache."""
    return _compile(model.equations, tuple(model.parameters), model.domain, backwards)


@lru_cache(maxsize=64)
def _compile(
    equations: str, parameters: tuple[str, ...], domain: tuple[str, ...], backwards: bool
) -> Field:
    program = read_program(equations, parameters, domain)
    graph = program.graph.copy()
    used = set(graph.needed_for(program.right_sides))
    distinct = {term.node: term for term in program.lags if term.node in used}
    terms = sorted(distinct.values(), key=lambda term: term.kernel.mean)
    first = len(program.states) + len(parameters)
    places = {term.node: graph.add(Node("input", label=first + j)) for j, term in enumerate(terms)}
    feeds = [graph.nodes[term.node].arguments[0] for term in terms]
    rates = graph.substitute(list(program.right_sides), places)
    return Field(
        program,
        tuple(terms),
        compile_nodes(graph, [graph.apply("neg", rate) for rate in rates] if backwards else rates),
        compile_nodes(graph, [*feeds, *(condition.margin for condition in program.conditions)]),
    )
