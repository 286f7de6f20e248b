"""The tables of solutions that move: cycles, simulations, attractors and phase portraits."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...continuation import Attractor, AttractorMap, Cycle, Cycles, Portrait
from ...kernels import Trajectory
from ..terms import Terms
from .columns import Block, Table, extreme_names, extremes_of, table, values_of

_OF_A_CYCLE = ("period", "unstable", "marginal", "doubtful")


def of_responses(found: Sequence[Cycle], states: Sequence[str], _: Terms) -> dict[str, Table]:
    own = " ".join([*_OF_A_CYCLE, *extreme_names(states)])
    rows = (Block([k], [], _described(each, states)) for k, each in enumerate(found))
    roots = (Block([k], [], [e.multipliers.real, e.multipliers.imag]) for k, e in enumerate(found))
    profiles = (Block([k, each.times], values_of(each.state)) for k, each in enumerate(found))
    return {
        "responses": table("response", [], own, rows),
        "multipliers": table("response", [], "real imag", roots),
        "response-profiles": table("response t", states, "", profiles),
    }


def _described(cycle: Cycle, states: Sequence[str]) -> list[Any]:
    return [*map(vars(cycle).get, _OF_A_CYCLE), *extremes_of(cycle.min, cycle.max, states)]


def of_cycles(found: Cycles, states: Sequence[str], terms: Terms) -> dict[str, Table]:
    name = found.axis.parameter
    own = " ".join([*_OF_A_CYCLE, *extreme_names(states), *["multiple"] * terms.is_forced])

    def row(cycle: Cycle, *keys: Any) -> Block:
        multiple = [terms.multiple(cycle)] * terms.is_forced
        return Block(keys, [cycle.parameters[name]], [*_described(cycle, states), *multiple])

    families = (row(each, k) for k, family in enumerate(found.families) for each in family.cycles)
    events = (row(each.cycle, k, each.type.value) for k, each in enumerate(found.events))
    profiles = (
        Block([k], values_of(each.parameters, each.state), [each.times, each.period, each.unstable])
        for k, each in enumerate(found.at)
    )
    tables = {
        "cycles": table("family", [name], own, families),
        "cycle-events": table("event type", [name], own, events),
        "profiles": table("cycle", [name, *states], "t period unstable", profiles),
    }
    if terms.is_map:
        tables["orbits"] = table("family t", [name, *states], "period unstable", _points(found))
    return tables


def _points(found: Cycles) -> Iterator[Block]:
    """Those of each orbit of a map, without the last, which repeats the first."""
    for k, family in enumerate(found.families):
        for each in family.cycles:
            named = [*each.parameters.values(), *(values[:-1] for values in each.state.values())]
            yield Block([k, each.times[:-1]], named, [each.period, each.unstable])


def of_simulation(run: Trajectory, _states: Sequence[str], _: Terms) -> dict[str, Table]:
    return {"simulation": table("t", run.names, "", [Block([run.times], list(run.states.T))])}


def of_attractors(found: AttractorMap, states: Sequence[str], _: Terms) -> dict[str, Table]:
    names = [axis.parameter for axis in found.axes]
    kinds = np.vectorize(lambda kind: Attractor(kind).label)(found.kind)
    extremes = extremes_of(found.minimum, found.maximum, states)
    multiples = [] if found.multiple is None else [found.multiple]
    nodes = np.meshgrid(*(axis.values for axis in found.axes))
    own = " ".join(["kind", "period", *["multiple"] * len(multiples), *extreme_names(states)])
    rows = [Block([], nodes, [kinds, found.period, *multiples, *extremes])]
    tables = {f"{'plane' if names[1:] else 'branch'}-attractors": table("", names, own, rows)}
    if found.orbit:
        orbits = values_of(found.orbit)
        rows = [Block([np.arange(orbits[0].shape[1])], [nodes[0][:, None], *orbits])]
        tables["orbit-diagram"] = table("iterate", [*names, *states], "", rows)
    return tables


def of_portrait(portrait: Portrait, states: Sequence[str], _: Terms) -> dict[str, Table]:
    rates = [
        (name, line)
        for name, lines in zip(states, portrait.nullclines, strict=True)
        for line in lines
    ]
    nullclines = (Block([k, name], list(line.T)) for k, (name, line) in enumerate(rates))
    points = (
        Block([k, e.type.value], e.state, [e.verified]) for k, e in enumerate(portrait.equilibria)
    )
    separatrices = (
        Block([k, each.saddle, each.stable], list(each.points.T))
        for k, each in enumerate(portrait.separatrices)
    )
    runs = (Block([k, e.times], list(e.states.T)) for k, e in enumerate(portrait.trajectories))
    return {
        "nullclines": table("nullcline state", states, "", nullclines),
        "phase-equilibria": table("equilibrium type", states, "verified", points),
        "separatrices": table("separatrix saddle stable", states, "", separatrices),
        "trajectories": table("trajectory t", states, "", runs),
    }
