"""The start of a run and its settings, read from what the user gave and checked."""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..language.graph import ZERO, Graph
from ..language.scope import Kernel
from ..language.tables import by_state
from ..language.tokens import Source
from ..model import Model, translation_of
from ..parameters import as_number
from .coordinates import Coordinates

#: Below this, rounding in a step is as large as the error that the step is allowed.
FINEST_RTOL = 1e-13
COARSEST_RTOL = 0.1
#: A state beyond this has blown up: the product of two such would overflow.
HUGE = 1e150
#: Floating point holds every whole number up to this one.
_LARGEST_WHOLE = 2**53
#: A start is on a conserved sum to the first share. A remainder below the second is rounding.
_ON_TOTAL, _CANCELLED = 1e-9, 1e-15

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Settings:
    """How closely, and at what cost at most, a differential equation is followed."""

    rtol: float = 1e-8
    atol: float = 1e-10
    method: str = "auto"
    max_step: float = math.inf
    max_steps: int = 10_000_000
    stop_at_domain: bool = True

    def __post_init__(self) -> None:
        for name in ("rtol", "atol"):
            positive(getattr(self, name), name)
        if self.max_step != math.inf:
            positive(self.max_step, "max_step")
        whole(self.max_steps, "max_steps", 1)
        if not FINEST_RTOL <= self.rtol <= COARSEST_RTOL:
            raise fault(
                "rtol",
                f"'rtol' is {self.rtol:g}. Choose it from {FINEST_RTOL:g} to {COARSEST_RTOL:g}.",
            )
        if self.method not in ("auto", "explicit", "implicit"):
            raise fault(
                "method",
                f"There is no method {self.method!r}. Choose 'auto', 'explicit' or 'implicit'.",
            )


@dataclass(frozen=True)
class Start:
    """The state at t = 0, and the history: a row of states for each of some times before it."""

    state: Floats
    history: Callable[[Floats], Floats]
    varies: bool = False

    @classmethod
    def at_rest(cls, state: Floats) -> "Start":
        return cls(state, lambda times: np.tile(state, (len(times), 1)))

    def with_clock(self) -> "Start":
        def history(times: Floats) -> Floats:
            return np.column_stack([self.history(times), times])

        return Start(np.append(self.state, 0.0), history, varies=True)

    def in_coordinates(self, coordinates: Coordinates) -> "Start":
        if not any(coordinates.signs):
            return self

        def history(times: Floats) -> Floats:
            if not coordinates.admits(states := self.history(times)):
                raise fault("history", "The history changes sign, and so has no logarithm.")
            return coordinates.from_states(states)

        return Start(coordinates.from_states(self.state), history, self.varies)


def fault(key: str, message: str) -> InputError:
    return InputError(message, ("simulation", key))


def positive(value: object, key: str) -> float:
    """`value`, if it is a finite number above zero."""
    if not isinstance(value, numbers.Real) or isinstance(value, bool):
        raise fault(key, f"'{key}' needs a number, not {value!r}. Write it like 140 or 1e-8.")
    if not 0 < (number := math.nan if value != value else as_number(value, (key,))) < math.inf:
        raise fault(key, f"'{key}' is {number:g}. Give it a finite value above zero.")
    return number


def whole(value: object, key: str, least: int) -> int:
    """`value`, if it is a whole number of at least `least`."""
    number = positive(value, key)
    if number != round(number) or not least <= number <= _LARGEST_WHOLE:
        raise fault(key, f"'{key}' is {number:g}. Give it a whole value from {least} to 2^53.")
    return round(number)


def read_times(times: object, until: float, is_map: bool) -> Floats:
    """The times at which output is wanted."""
    try:
        wanted = np.array(times, float)
    except (TypeError, ValueError):
        wanted = np.array(np.nan)
    if wanted.ndim != 1 or not ((wanted >= 0) & (wanted <= until)).all():
        raise fault("times", f"'times' must be a list of numbers from 0 to until = {until:g}.")
    if (np.diff(wanted) <= 0).any():
        raise fault("times", "'times' must increase. Sort them and remove repeats.")
    if is_map and (wanted != np.round(wanted)).any():
        raise fault("times", "A map has states at whole times only. Round 'times'.")
    return wanted


def read_start(model: Model, initial: Values, history: Values | None) -> Start:
    """Parse the initial values and the history. A state with no history rests at its start."""
    program = translation_of(model).program
    graph, inputs = program.graph.copy(), [*program.states, *program.parameters]

    def evaluate(nodes: list[int], times: Floats) -> Floats:
        values = model.parameters
        columns = graph.evaluate(
            nodes, lambda node: times if node.label is None else values[inputs[node.label]]
        )
        return np.stack([np.broadcast_to(column, times.shape) for column in columns], axis=1)

    given = _read_table(model, graph, initial, "initial")
    missing = [name for name in model.states if name not in given]
    if len(missing) > len(program.totals):
        raise fault(
            "initial",
            f"'initial' has no value for {', '.join(missing):.500}. Give one for every state"
            f"{', but for one in each conserved sum' * bool(program.totals)}.",
        )
    state = evaluate([given.get(name, ZERO) for name in model.states], np.zeros(1))[0]
    _require_finite(model, state[None], np.zeros(1), "initial")
    _meet_totals(model, state, [name in missing for name in model.states])
    before = _read_table(model, graph, {} if history is None else history, "history")
    nodes = [before.get(name, graph.number(x)) for name, x in zip(model.states, state, strict=True)]

    def past(times: Floats) -> Floats:
        states = evaluate(nodes, times)
        _require_finite(model, states, times, "history")
        return states

    return Start(state, past, graph.has({"time"}, nodes))


def _meet_totals(model: Model, state: Floats, missing: list[bool]) -> None:
    """Fill in the states that the conserved sums determine, and refuse a start that breaks one."""
    if not (totals := translation_of(model).program.totals):
        return
    evaluate = translation_of(model).program.evaluate
    rows = np.array([evaluate([*each.weights, each.value], model.parameters) for each in totals])
    weights, values = rows[:, :-1], rows[:, -1]
    if any(missing):
        state[missing], _, rank, _ = np.linalg.lstsq(weights[:, missing], values - weights @ state)
        if rank < sum(missing):
            names = ", ".join(np.array(model.states)[missing])
            raise fault(
                "initial", f"The conserved sums do not determine {names}. Give more in 'initial'."
            )
        # Once more, since the rounding of a large total may swamp a small one.
        state[missing] += np.linalg.lstsq(weights[:, missing], values - weights @ state)[0]
        state[missing] *= abs(state[missing]) > _CANCELLED * abs(values).max()
    sums, sizes = weights @ state, abs(weights) @ abs(state)
    for total, found, value, size in zip(totals, sums, values, sizes, strict=True):
        if not abs(found - value) <= _ON_TOTAL * size:
            raise fault(
                "initial",
                f"'initial' breaks '{total.source.text}': the sum is {found:.9g}, not {value:.9g}. "
                "Leave one of its states out, and that will make up the rest.",
            )


def require_inside(model: Model, state: Floats) -> None:
    """Refuse a start outside the domain. Its boundary is allowed: an axis is often an orbit."""
    program = translation_of(model).program
    values = {**model.parameters, **dict(zip(model.states, state, strict=True))}
    for condition in program.own_conditions:
        if not program.evaluate([condition.margin], values)[0] >= 0:
            raise fault(
                "initial",
                f"The initial state breaks '{condition.text}' of the model's domain. "
                "Start inside it, or set stop_at_domain to false.",
            )


def require_neutral_delay(kernel: Kernel, delay: float) -> None:
    if kernel.neutral and not delay > 0:
        raise InputError(
            f"The delay of {kernel.term} is zero, which leaves the equations unsolved for that "
            "derivative. Give it a positive value, or write the term with no delay.",
            ("simulation",),
        )


def _read_table(model: Model, graph: Graph, table: Values, part: str) -> dict[str, int]:
    if not isinstance(table, Mapping):
        raise fault(part, f"'{part}' must give values by name, as in {{'{model.states[0]}': 1}}.")
    nodes, program = {}, translation_of(model).program
    for name, (value, key, indices) in by_state(
        program, table, ("simulation", part), f"'{part}'"
    ).items():
        if not isinstance(value, str):
            nodes[name] = graph.number(as_number(value, key))
            continue
        source = Source(value, key)
        nodes[name] = program.read(source, graph, "t", **indices)
        if any(place < len(model.states) for place in graph.inputs_of([nodes[name]])):
            raise source.error(0, "This may use numbers, parameters and t, but not the states.")
    return nodes


def _require_finite(model: Model, states: Floats, times: Floats, part: str) -> None:
    if not (usable := np.abs(states) <= HUGE).all():
        row, column = np.argwhere(~usable)[0]
        name = model.states[column]
        raise InputError(
            f"'{part}' gives {name} = {states[row, column]} at t = {times[row]:g}. "
            f"Write it so that it is finite there, and below {HUGE:g} in size.",
            ("simulation", part, name),
        )
