"""The model whose equilibria a study is about: with t held, and without the states set aside.

A stimulus leaves a model with no equilibrium, and so does a state that only accumulates. Both are
still simulated as they are written.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ..kernels import InputError, Model, Trajectory
from ..kernels.errors import suggestion
from ..kernels.integrators.trajectory import Extremes
from ..kernels.language.graph import ZERO, Node
from ..kernels.language.names import spelt_as_in
from ..kernels.language.program import Program
from ..kernels.language.writing import written_out
from ..kernels.model import guessed_state, translation_of
from ..kernels.rewrites.rebuilding import Rebuilder


def states_aside(model: Model, names: Sequence[str]) -> tuple[str, ...]:
    """The states that these names stand for, once it is seen that they feed back on nothing."""
    program, found = translation_of(model).program, set[str]()
    for name in names:
        name = spelt_as_in([*model.states, *(k.family for k in program.members.values())], name)
        members = {k for k, member in program.members.items() if name in (k, member.family)}
        if not members:
            raise InputError(
                f"'aside' names '{name:.100}', which is not a state."
                f"{suggestion(name, model.states)} Name states that no other equation uses.",
                ("aside",),
            )
        found |= members
    if len(found) == len(model.states):
        raise InputError("'aside' leaves no state to analyse. Name fewer.", ("aside",))
    places = {model.states.index(name) for name in found}
    for user, nodes in _users(program, found) if found else ():
        if used := places & program.graph.inputs_of(nodes):
            raise InputError(
                f"'{model.states[min(used)]}' cannot be set aside, since {user} uses it. Remove it "
                "from 'aside'.",
                ("aside",),
            )
    return tuple(name for name in model.states if name in found)


def _users(program: Program, aside: set[str]) -> Iterator[tuple[str, list[int]]]:
    for name, rate in zip(program.states, program.right_sides, strict=True):
        if name not in aside:
            yield f"the equation of {name}", [rate]
    yield "a delay", [node for kernel in program.kernels for node in kernel.parameters]
    yield "the domain", [condition.margin for condition in program.conditions]
    for total in program.totals:
        pairs = zip(program.states, total.weights, strict=True)
        yield "a conserved sum", [program.names[name] for name, weight in pairs if weight != ZERO]


def reduced_model(model: Model, aside: Sequence[str], time: float | None) -> Model:
    """The model without the states `aside`, and with t at `time` unless that is None."""
    if time is not None and not math.isfinite(time):
        raise InputError(f"'hold_t' is {time}. Give a finite time.", ("hold_t",))
    if time is not None and model.period:
        raise InputError(
            "'hold_t' stops the forcing, and 'period' follows the response to it. Remove one.",
            ("hold_t",),
        )
    program = translation_of(model).program
    time = time if program.has_time else None
    if time is None and not aside:
        return model
    text = written_out(_reduced(program, aside, time), model.parameters)
    pairs = zip(model.states, guessed_state(model).tolist(), strict=True)
    try:
        plain = Model(
            parameters={
                k: model.parameters[k] for k in program.parameters if k not in program.structure
            },
            guess={k: x for k, x in pairs if k not in aside and not math.isnan(x)},
            period=model.period,
            **text._asdict(),
        )
    except InputError as error:
        if time is None:
            raise InputError(f"Without the states set aside: {error}", ("aside",)) from None
        raise InputError(
            f"The equations cannot be used at t = {time:g}. Give 'hold_t' another time. {error}",
            ("hold_t",),
        ) from None
    with suppress(InputError):  # messages quote these, but they may use a named expression
        return replace(plain, domain=model.domain, conserved=model.conserved)
    return plain


def _reduced(program: Program, aside: Sequence[str], time: float | None) -> Program:
    kept = [k for k, name in enumerate(program.states) if name not in aside]
    builder = Rebuilder(program, [program.states[k] for k in kept])
    builder.known |= dict.fromkeys((program.names[name] for name in aside), ZERO)
    if time is not None:
        builder.known[program.graph.numbers[Node("time")]] = builder.graph.number(time)
    reduced = builder.program(builder.take(program.right_sides[k] for k in kept))
    totals = (
        total._replace(
            weights=builder.take(total.weights[k] for k in kept),
            value=builder.take([total.value])[0],
        )
        for total in program.totals
    )
    angles = tuple(name for name in program.angles if name not in aside)
    return replace(reduced, totals=tuple(totals), angles=angles)


def without_states(run: Trajectory, reduced: Model) -> Trajectory:
    """A simulation with only the states of the `reduced` model."""
    if run.names == reduced.states:
        return run
    kept = [run.names.index(name) for name in reduced.states]
    minima, maxima = (Extremes(k.values[kept], k.times[kept]) for k in (run.minima, run.maxima))
    states, final = run.states[:, kept], run.final[kept]
    return replace(
        run, names=reduced.states, states=states, final=final, minima=minima, maxima=maxima
    )


def notes_on(model: Model, aside: Sequence[str], time: float | None) -> Iterator[str]:
    if aside:
        yield (
            f"{'Responses' if model.period else 'Equilibria'} leave out what feeds back on "
            f"nothing, and is set aside: {', '.join(aside):.500}."
        )
    if time is not None and translation_of(model).program.has_time:
        yield (
            f"The equations depend on time. All but a simulation holds t at {time:g}. "
            "--set t=VALUE chooses another time."
        )
