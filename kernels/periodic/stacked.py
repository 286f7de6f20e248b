"""A delayed map as one with no delay, whose further states are the past values of its own."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ..language.program import Program
from ..rewrites.rebuilding import Rebuilder
from ..translation import Translation


class Stacked(NamedTuple):
    """For each of its states, the map's own state that it holds, and from how many steps back."""

    translation: Translation
    owners: tuple[int, ...]
    ages: tuple[int, ...]


def delays_of(program: Program, values: Mapping[str, object]) -> tuple[int, ...]:
    means = program.evaluate([kernel.mean for kernel in program.kernels], values)
    return tuple(round(float(mean)) for mean in means)


def depths_of(program: Program, delays: tuple[int, ...]) -> list[int]:
    """For each state, the longest delay through which it is seen."""
    graph, depths = program.graph, [0] * len(program.states)
    for node in (graph.nodes[k] for k in graph.needed_for(program.right_sides)):
        if node.operation == "lag":
            for place in graph.inputs_of(node.arguments) & set(range(len(depths))):
                depths[place] = max(depths[place], delays[node.label[0]])
    return depths


@lru_cache(maxsize=64)
def stacked(translation: Translation, delays: tuple[int, ...]) -> Stacked:
    old, depths = translation.program, depths_of(translation.program, delays)
    pairs = [(i, 0) for i in range(len(depths))]
    pairs += [(i, age) for i, depth in enumerate(depths) for age in range(1, depth + 1)]
    spelt = {
        (i, age): f"({old.states[i]} {age} back)" if age else old.states[i] for i, age in pairs
    }
    builder = Rebuilder(old, list(spelt.values()))
    leaves = {pair: builder.names[name] for pair, name in spelt.items()}
    for number in old.graph.needed_for(old.right_sides):
        operation, arguments, label = old.graph.nodes[number]
        if operation == "lag":
            age = delays[label[0]]
            changes = {
                leaves[i, 0]: leaves[i, age] for i in range(len(depths)) if (i, age) in leaves
            }
            builder.known[number] = builder.graph.substitute(builder.take(arguments), changes)[0]
    shifted = [leaves[i, age - 1] for i, age in pairs if age]
    program = builder.program([*builder.take(old.right_sides), *shifted])
    owners, ages = zip(*pairs, strict=True)
    return Stacked(Translation(replace(program, kernels=(), lags=(), angles=())), owners, ages)
