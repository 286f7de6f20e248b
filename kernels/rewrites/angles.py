"""Put each angle on a circle, as its cosine c and its sine s, with r^2 = c^2 + s^2:

    c' = k (1/r - 1) c - s f,    s' = k (1/r - 1) s + c f,    where the angle's rate is f.

An equilibrium is then one point and a rotation a closed orbit, so no solver need know of angles.
The radius obeys r' = k (1 - r), whatever the rest does. It adds the root -k, and in a map the
multiplier 0, which results leave out.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..delays.families import FIXED_DELAY
from ..errors import InputError
from ..language.calculus import gradients
from ..language.graph import ONE
from ..language.program import Program
from ..language.scope import Kernel
from .rebuilding import Rebuilder
from .trials import random_states, tried

#: The parameter k. No user can have this name.
RETURN_RATE = "(return to the circle)"
#: It is this multiple of a typical root of the model's own, so that it coincides with none.
_APART = 1.37
#: A root below this share of the largest is taken for zero.
_ZERO = 1e-9


def coordinates_of(angle: str) -> tuple[str, str]:
    return f"cos({angle})", f"sin({angle})"


def on_circles(program: Program) -> Program:
    states = [
        each
        for name in program.states
        for each in (coordinates_of(name) if name in program.angles else [name])
    ]
    builder = Rebuilder(program, states, [RETURN_RATE])
    op, names, rates = builder.graph.apply, builder.names, []
    for angle in program.angles:
        c, s = (names[each] for each in coordinates_of(angle))
        builder.known[program.names[angle]] = op("atan2", s, c)
    for name, rate in zip(program.states, builder.take(program.right_sides), strict=True):
        if name not in program.angles:
            rates.append(rate)
        elif program.is_map:
            rates += [op("cos", rate), op("sin", rate)]
        else:
            c, s = (names[each] for each in coordinates_of(name))
            radius = op("sqrt", op("+", op("*", c, c), op("*", s, s)))
            pull = op("*", names[RETURN_RATE], op("-", op("/", ONE, radius), ONE))
            rates += [
                op("-", op("*", pull, c), op("*", s, rate)),
                op("+", op("*", pull, s), op("*", c, rate)),
            ]
    return builder.program(rates)


def return_rate(program: Program, values: Mapping[str, float]) -> float:
    """A rate in the model's own units of time, at the states among the `values`."""
    graph, n = program.graph.copy(), len(program.states)
    program, jacobian = replace(program, graph=graph), np.zeros((n, n))
    for i, partials in enumerate(gradients(graph, list(program.right_sides), n)):
        entries = {key: node for key, node in partials.items() if key[1] < n}
        found = program.evaluate(list(entries.values()), values)
        for (_, place), value in zip(entries, found, strict=True):
            jacobian[i, place] += value
    sizes = abs(np.linalg.eigvals(np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)))
    return _APART * float(np.median(sizes[sizes > _ZERO * sizes.max()])) if sizes.any() else _APART


def check_angles(program: Program, values: Mapping[str, object]) -> None:
    """Refuse an angle in which the model does not have the period 2 pi."""
    for angle in program.angles:
        if any(total.weights[program.states.index(angle)] for total in program.totals):
            raise InputError(
                f"{angle} is an angle, so it cannot be part of a conserved sum. "
                "Remove one of the two.",
                ("angles",),
            )
        if part := _aperiodic_part(program, angle, values):
            raise InputError(
                f"{angle} is listed under 'angles', but {part} changes when {angle} grows by 2 pi. "
                f"Let {angle} enter only through functions such as sin and cos, or remove it from "
                "'angles'. An angle needs no bounds in the domain.",
                ("angles",),
            )


def likely_angles(program: Program, values: Mapping[str, object]) -> list[str]:
    """The states that could be listed as angles, and are not."""
    graph = program.graph
    nodes = (graph.nodes[k] for k in graph.needed_for(program.right_sides))
    turned = graph.inputs_of(
        each.arguments[0] for each in nodes if each.operation in ("sin", "cos", "tan")
    )
    names = [
        name for k, name in enumerate(program.states) if k in turned and name not in program.angles
    ]
    return [name for name in names if not _aperiodic_part(program, name, values)]


def turns_freely(program: Program, values: Mapping[str, object]) -> bool:
    """Whether the equations are the same after all angles have turned by one amount."""
    places = [
        program.states.index(name) for name in (*program.angles, *likely_angles(program, values))
    ]
    before = random_states(program)
    after = before.copy()
    after[:, places] += 1.0
    (old, noise), (new, more) = (
        tried(program, program.right_sides, each, values) for each in (before, after)
    )
    new[places] -= program.is_map
    return bool(places) and not (abs(new - old) > noise + more).any()


def _aperiodic_part(program: Program, angle: str, values: Mapping[str, object]) -> str:
    """A kernel averages what it is fed, so that must be periodic too. A fixed delay does not."""
    graph, place = program.graph, program.states.index(angle)
    spread = [each for each in program.lags if not _is_fixed_delay(program, each.kernel)]
    parts = [
        *(
            (f"the equation of {name}", rate)
            for name, rate in zip(program.states, program.right_sides, strict=True)
        ),
        *((f"'{each.text}' of the domain", each.margin) for each in program.conditions),
        *(
            (f"what {each.kernel.term} averages", graph.nodes[each.node].arguments[0])
            for each in spread
        ),
    ]
    wraps = [program.is_map and name in (angle, *program.angles) for name in program.states]
    for channel in range(1 + len(program.kernels)):
        changed = _changed(program, [node for _, node in parts], (channel, place), wraps, values)
        if changed.any():
            return parts[int(changed.argmax())][0]
    return ""


def _is_fixed_delay(program: Program, kernel: Kernel) -> bool:
    labels = tuple(program.graph.nodes[node].label for node in kernel.parameters[1:])
    return (kernel.family, labels) == FIXED_DELAY and not program.parameters_of(
        kernel.parameters[1:]
    )


def _changed(
    program: Program,
    nodes: list[int],
    turned: tuple[int, int],
    wraps: Sequence[bool],
    values: Mapping[str, object],
) -> np.ndarray:
    """Which nodes change with one turn of a state. Those that wrap may gain whole turns."""
    before = random_states(program)
    after = before.copy()
    after[turned] += 2 * math.pi
    (old, noise), (new, more) = (tried(program, nodes, each, values) for each in (before, after))
    with np.errstate(all="ignore"):
        gaps, angular = new - old, np.flatnonzero(wraps)
        gaps[angular] -= 2 * math.pi * np.round(gaps[angular] / (2 * math.pi))
        return np.asarray((abs(gaps) > noise + more).any(axis=1))
