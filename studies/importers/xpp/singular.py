"""Starts at which the equations divide by zero.

XPPAUT then divides by 2.23e-15, so that 0/0 is 0, and a run goes on from a point such as v = -40
in Hodgkin and Huxley's rates. We start a little beside it.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....kernels import Model
from ....kernels.model import guessed_state, translation_of
from ..records import Imported
from .remarks import Remarks, listed

#: A state moves by this share of itself, or by so much from zero: well above the rounding of a
#: quotient like v/(1 - exp(-v)), and well below what a plot shows.
_BESIDE = 1e-9


def off_singular_start(
    imported: Imported, model: Model, lines: Mapping[str, int], remarks: Remarks
) -> Imported:
    """`lines` has that of each state's equation."""
    program, start = translation_of(model).program, guessed_state(model)
    graph = program.graph

    def at(nodes: list[int], state: np.ndarray) -> np.ndarray:
        values = {**model.parameters, **dict(zip(model.states, state, strict=True))}
        return np.array(program.evaluate(nodes, values), float)

    rates = list(program.right_sides)
    undefined = np.flatnonzero(~np.isfinite(at(rates, start)))
    nodes = (graph.nodes[k] for k in graph.needed_for(rates[k] for k in undefined))
    divisors = [node.arguments[1] for node in nodes if node.operation == "/"]
    zeros = [node for node, value in zip(divisors, at(divisors, start), strict=True) if value == 0]
    if not zeros:
        return imported
    places = sorted(k for k in graph.inputs_of(zeros) if k < len(start))
    moved = start.copy()
    # Unequal steps, since a divisor may be the difference of two states.
    moved[places] += _BESIDE * np.linspace(1, 2, len(places)) * (abs(start) + (start == 0))[places]
    names = [model.states[k] for k in places]
    if is_mended := bool(np.isfinite(at(rates, moved)).all()):
        ours = f"We start {listed(names)} a share of about {_BESIDE:g} away instead."
    else:
        ours = "Here it is undefined, and a simulation cannot start. Change the values."
    remarks.warn(
        lines[model.states[undefined[0]]],
        "At the start this equation divides by zero. XPPAUT then divides by 2.23e-15, so that 0/0 "
        f"is 0. {ours}",
    )
    if not is_mended:
        return imported
    initial = {**imported.guess, **dict(zip(names, moved[places].tolist(), strict=True))}
    return replace(imported, guess=initial, simulation={**imported.simulation, "initial": initial})
