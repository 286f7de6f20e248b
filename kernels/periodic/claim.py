"""The claim that the equations have a period in time, read and tried."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError, brief
from ..language.graph import Graph, Node
from ..language.program import Program
from ..language.tokens import Source
from ..rewrites.rebuilding import Rebuilder
from ..rewrites.trials import TRIALS, random_states, tried

KEY = ("period",)
#: Times are tried in so many rounds, which meet a pulse that lasts a few thousandths of the period.
_ROUNDS = 12
#: Each is compared with a time up to so many periods later, to see a forcing that changes slowly.
_MOST_PERIODS = 1e4
_TIME = "(time)"


def period_text(period: Any) -> str | None:
    if isinstance(period, bool) or not isinstance(period, str | int | float | np.number | None):
        raise InputError(
            f'The period must be a number, or a text such as "2*pi/w", not {brief(period)}.', KEY
        )
    return None if period is None else str(period)


def period_node(program: Program, text: str, graph: Graph) -> int:
    """Add the period to a copy of the program's graph."""
    source = Source(text, KEY)
    node = program.read(source, graph)
    if any(place < len(program.states) for place in graph.inputs_of([node])):
        raise source.error(0, "The period may use numbers and parameters only, not the states.")
    return node


def period_at(program: Program, text: str, values: Mapping[str, Any]) -> Floats:
    """For parameters that may be arrays."""
    graph = program.graph.copy()
    node = period_node(program, text, graph)
    return np.asarray(replace(program, graph=graph).evaluate([node], values)[0], float)


def check_period(
    program: Program, text: str, parameters: Mapping[str, Any], varied: Mapping[str, Floats]
) -> None:
    """Refuse a period that is not positive, or not the equations', at any `varied` values."""
    if program.is_map:
        raise InputError(
            "'period' is for differential equations, and this model is a map. Remove it. To "
            "analyse a seasonal map, write all its seasons as one step.",
            KEY,
        )
    if not program.has_time:
        raise InputError(
            "'period' is the period of a forcing, but the equations do not contain t. Remove it, "
            "and use [cycles] for the model's own oscillations.",
            KEY,
        )
    periods, *places = np.broadcast_arrays(
        period_at(program, text, {**parameters, **varied}), *varied.values()
    )
    if len(wrong := np.flatnonzero(~((periods > 0) & (periods < np.inf)))):
        place = {name: each.flat[wrong[0]] for name, each in zip(varied, places, strict=True)}
        raise InputError(
            f"The period must be positive and finite, but {text} is {periods.flat[wrong[0]]:g}"
            f"{_at(place)}. Change it{', or the range' * bool(varied)}.",
            KEY,
        )
    _check_repeats(program, text, parameters, varied)


def _check_repeats(
    program: Program, text: str, parameters: Mapping[str, Any], varied: Mapping[str, Floats]
) -> None:
    builder = Rebuilder(program, program.states, [_TIME])
    builder.known[program.graph.numbers[Node("time")]] = builder.names[_TIME]
    timeless = builder.program(builder.take(program.right_sides))
    nodes = [*timeless.right_sides, *(kernel.mean for kernel in timeless.kernels)]
    subjects = [f"the equation of {name}" for name in program.states]
    subjects += [f"the delay of {kernel.term}" for kernel in program.kernels]
    random, states = np.random.default_rng(0), random_states(program)
    for turn in range(_ROUNDS):
        place = {name: random.choice(np.ravel(each), TRIALS) for name, each in varied.items()}
        values = {**parameters, **place}
        period = period_at(program, text, values)
        first = period * random.random(TRIALS)
        later = first + period * np.floor(_MOST_PERIODS ** (random.random(TRIALS) * bool(turn)))
        (a, a_error), (b, b_error) = (
            tried(timeless, nodes, states, {**values, _TIME: times}) for times in (first, later)
        )
        with np.errstate(invalid="ignore"):
            differing = np.argwhere(abs(a - b) > a_error + b_error)
        if len(differing):
            row, k = differing[0]
            raise InputError(
                f"The equations do not have the period {text}"
                f"{_at({name: each[k] for name, each in place.items()})}: {subjects[row]} differs "
                f"between t = {first[k]:.6g} and t = {later[k]:.6g}. Give the period exactly, as "
                'an expression such as "2*pi/w", or remove it and use [simulation].',
                KEY,
            )


def _at(place: Mapping[str, float]) -> str:
    return " at " * bool(place) + ", ".join(f"{name} = {x:.6g}" for name, x in place.items())
