"""Check the sums that are said to be conserved, and remove a state with each."""

from collections.abc import Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..language.graph import ZERO, Graph
from ..language.program import Program
from .rebuilding import Rebuilder
from .trials import random_states, tried

#: A weight below this share of a sum's largest has cancelled.
_CANCELLED = 1e-10


class Elimination(NamedTuple):
    """For each state that is removed, its node in terms of the others, in a copy of the graph."""

    graph: Graph
    removed: dict[str, int]


def eliminate(program: Program) -> Elimination:
    """Gauss-Jordan elimination, whose pivots are chosen at parameters of no special value.

    A state is removed last if its rate vanishes with it, as a species that may be absent is best
    followed itself. Otherwise the later equation goes.
    """
    graph, n = program.graph.copy(), len(program.states)
    generic = np.random.default_rng(1).uniform(0.5, 1.5, len(program.parameters))
    values, op = dict(zip(program.parameters, generic, strict=True)), graph.apply
    rows, pivots = [[*total.weights, total.value] for total in program.totals], list[int]()
    order = (
        sorted(range(n - 1, -1, -1), key=_absent_states(program, values).__getitem__)
        if rows
        else []
    )
    for r, total in enumerate(program.totals):
        sizes = np.abs(
            replace(program, graph=graph).evaluate([*rows[r][:n], *total.weights], values)
        )
        present = [k for k in order if sizes[k] > _CANCELLED * sizes.max()]
        if not present or r == n - 1:
            cause = "leaves no state free to change" if present else "follows from those before it"
            raise total.source.error(0, f"This sum {cause}. Remove it.")
        pivots.append(pivot := present[0])
        rows[r] = row = [op("/", each, rows[r][pivot]) for each in rows[r]]
        for other in (each for each in rows if each is not row and each[pivot] != ZERO):
            other[:] = [
                op("-", a, op("*", other[pivot], b)) for a, b in zip(other, row, strict=True)
            ]
    kept = [(k, program.names[name]) for k, name in enumerate(program.states) if k not in pivots]
    return Elimination(
        graph,
        {
            program.states[pivot]: reduce(
                lambda rest, each: op("-", rest, op("*", row[each[0]], each[1])), kept, row[n]
            )
            for pivot, row in zip(pivots, rows, strict=True)
        },
    )


def _absent_states(program: Program, values: Mapping[str, float]) -> list[bool]:
    """For each state, whether it stays at zero once it is there."""
    n = len(program.states)
    states = np.where(np.eye(n), 0.0, np.linspace(0.6, 0.9, n)[:, None])
    rates = program.evaluate(
        program.right_sides, {**values, **dict(zip(program.states, states, strict=True))}
    )
    return [bool(np.broadcast_to(rate, n)[k] == 0) for k, rate in enumerate(rates)]


def reduced(program: Program, elimination: Elimination) -> Program:
    """The program without the removed states, which become named expressions."""
    kept = [name for name in program.states if name not in elimination.removed]
    builder = Rebuilder(replace(program, graph=elimination.graph), kept)
    for name, node in elimination.removed.items():
        builder.known[program.names[name]] = builder.take([node])[0]
    rates = dict(zip(program.states, program.right_sides, strict=True))
    return builder.program(builder.take(rates[name] for name in kept))


def check_totals(program: Program, elimination: Elimination, values: Mapping[str, object]) -> None:
    """Refuse a sum that changes while all sums have their values. Parameters may vary by trial."""
    graph, states = elimination.graph.copy(), random_states(program)
    op, removed = graph.apply, {program.names[name]: k for name, k in elimination.removed.items()}
    changes = []
    for total in program.totals:
        terms = (
            op("*", w, rate) for w, rate in zip(total.weights, program.right_sides, strict=True)
        )
        change = reduce(lambda a, b: op("+", a, b), terms, ZERO)
        changes.append(op("-", change, total.value) if program.is_map else change)
    changes = graph.substitute(changes, removed)
    lags = [replace(term, node=graph.substitute([term.node], removed)[0]) for term in program.lags]
    on_totals = replace(program, graph=graph, lags=tuple(lags))
    for total, change, noise in zip(
        program.totals, *tried(on_totals, changes, states, values), strict=True
    ):
        wrong = np.flatnonzero(abs(change) > noise)
        if len(wrong) or not np.isfinite(change).any():
            where = (
                _example(program, elimination, states[0, :, wrong[0]], change[wrong[0]])
                if len(wrong)
                else ""
            )
            raise total.source.error(
                0,
                f"This sum is not conserved: {where or 'its terms are undefined'}. "
                "Look for births, "
                "deaths or delays that do not balance, or remove it from 'conserved'.",
            )


def _example(program: Program, elimination: Elimination, state: Floats, change: float) -> str:
    pairs = zip(program.states, state, strict=True)
    shown = ", ".join(f"{name} = {x:.3g}" for name, x in pairs if name not in elimination.removed)
    return f"it changes {'by' if program.is_map else 'at the rate'} {change:.3g} where {shown:.200}"
