"""Try a claim about the equations at random states, each delay seeing states of its own."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..language.calculus import along_rates, rounding_errors
from ..language.graph import Node
from ..language.program import Program

#: Half of the trials are near 1. The others span so many decades either way, to reach each side of
#: a switch whatever the units.
TRIALS, _DECADES = 96, 6
#: A difference is real if it is so many times the bound on its rounding.
_CLEAR = 1e3 * float(np.finfo(float).eps)


def random_states(program: Program) -> Floats:
    """Indexed (channel, state, trial), the present first. A quarter of the trials have any sign."""
    random = np.random.default_rng(0)
    shape = (1 + len(program.kernels), len(program.states), TRIALS)
    states = random.uniform(0.05, 1, shape)
    states[..., 1::2] *= 10 ** random.uniform(-_DECADES, _DECADES, TRIALS // 2)
    states[..., TRIALS * 3 // 4 :] *= random.choice([-1, 1], (*shape[:2], TRIALS // 4))
    return states


def tried(
    program: Program, nodes: Sequence[int], states: Floats, values: Mapping[str, object]
) -> tuple[Floats, Floats]:
    """The nodes' values in each trial, and the differences in them that rounding cannot explain."""
    graph, n = program.graph.copy(), len(program.states)
    first, used = n + len(program.parameters), set(program.graph.needed_for(nodes))
    changes = {}
    for term in (each for each in program.lags if each.node in used):
        _, (feed,), (kernel, _) = graph.nodes[term.node]
        if term.kernel.neutral:
            changes[term.node] = along_rates(graph, feed, n, first + kernel * n)
            continue
        seen = {
            program.names[program.states[k]]: graph.add(Node("input", label=first + kernel * n + k))
            for k in graph.inputs_of([feed])
            if k < n
        }
        changes[term.node] = graph.substitute([feed], seen)[0]
    outputs = graph.substitute(list(nodes), changes)
    # A neutral channel holds rates, which stay as they are when a caller moves the states.
    rates = np.array([False, *(kernel.neutral for kernel in program.kernels)])
    states = (
        np.where(rates[:, None, None], random_states(program), states) if any(rates) else states
    )
    inputs = [
        *states[0],
        *(values[name] for name in program.parameters),
        *states[1:].reshape(-1, TRIALS),
    ]
    times = np.geomspace(10.0**-_DECADES, 10.0**_DECADES, TRIALS)
    found = graph.evaluate(
        [*outputs, *rounding_errors(graph, outputs)],
        lambda node: times if node.operation == "time" else inputs[node.label],
    )
    rows = np.array([np.broadcast_to(each, TRIALS) for each in found]).reshape(2, -1, TRIALS)
    return rows[0], _CLEAR * rows[1]
