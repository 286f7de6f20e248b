"""Turn the records of a working model into those of the model as it was written, and back.

A working model has no conserved sum, and each angle as its cosine and sine; see `kernels.rewrites`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

from ...kernels import Model, Trajectory
from ...kernels.arrays import Complexes, Floats
from ...kernels.integrators.trajectory import Extremes
from ...kernels.model import translation_of
from ...kernels.rewrites.angles import RETURN_RATE
from ..axis import Axis
from ..base.written import written_states
from ..cycles.records import Cycle, Cycles
from ..records import Branch, Equilibrium, Segment

T = TypeVar("T")
_Convert = Callable[[Any, Mapping[str, Any]], Any]

#: The root or the multiplier of a circle's radius is computed to this share. A multiplier below the
#: second figure is only known to be small.
_SAME_ROOT, _SMALL = 1e-3, 1e-9
#: An extreme between the nodes of a cycle is read from a spline of this degree, at so many points.
_DEGREE, _FINE = 5, 400


def as_written(record: T, working: Model) -> T:
    if translation_of(working).origin is None:
        return record
    result = _each(
        record, lambda each, values: _written(each, values, working), working.parameters, {}
    )
    if isinstance(result, Cycles) and (names := _rotating(result, working)):
        note = (
            f"Some cycles are rotations, on which {', '.join(names):.200} goes round by a multiple "
            "of 2 pi in each period."
        )
        return replace(result, notes=(*result.notes, note))  # type: ignore[return-value]
    return result


def working_branch(branch: Branch, working: Model) -> Branch:
    translation = translation_of(working)
    if translation.origin is None:
        return branch
    return _each(
        branch, lambda each, _: replace(each, state=translation.own_states(each.state)), {}, {}
    )


def working_run(run: Trajectory, working: Model) -> Trajectory:
    translation = translation_of(working)
    if translation.origin is None:
        return run
    states, final = (
        np.stack(
            list(translation.own_states(dict(zip(run.names, each.T, strict=True))).values()),
            axis=-1,
        )
        for each in (run.states, run.final)
    )
    minima = Extremes(states.min(axis=0), run.times[states.argmin(axis=0)])
    maxima = Extremes(states.max(axis=0), run.times[states.argmax(axis=0)])
    return replace(
        run, names=working.states, states=states, final=final, minima=minima, maxima=maxima
    )


def _each(item: Any, convert: _Convert, values: Mapping[str, Any], done: dict[int, Any]) -> Any:
    """Convert every record that has a `state`. One that stands in two places stays one."""
    if isinstance(item, tuple) and any(map(is_dataclass, item)):
        return tuple(_each(each, convert, values, done) for each in item)
    if not is_dataclass(item) or isinstance(item, Axis | type):
        return item
    if isinstance(item, Branch):
        values = {**values, "": item.axis.parameter}
    if id(item) not in done:
        if hasattr(item, "state"):
            own = (
                {values.get("", ""): item.values}
                if isinstance(item, Segment)
                else getattr(item, "parameters", {})
            )
            done[id(item)] = convert(item, {**values, **own, **item.state})
        else:
            parts = {
                each.name: _each(getattr(item, each.name), convert, values, done)
                for each in fields(item)
            }
            done[id(item)] = replace(item, **parts)
    return done[id(item)]


def _written(record: Any, values: Mapping[str, Any], working: Model) -> Any:
    # The points of a map's orbit lie apart, so there is no way from one to the next to follow.
    state = written_states(working, values, not (working.is_map and isinstance(record, Cycle)))
    circles = len(translation_of(working).program.angles)
    rate = values.get(RETURN_RATE, 0.0)
    if isinstance(record, Equilibrium):
        roots = _without(record.roots, 0.0 if working.is_map else -rate, circles, working.is_map)
        return replace(record, state=state, roots=roots)
    if isinstance(record, Cycle):
        radial, first = math.exp(-rate * record.period) * (not working.is_map), record.has_trivial
        others = _without(record.multipliers[first:], radial, circles, True)
        return replace(
            record,
            state=state,
            min={
                k: record.min[k] if k in record.min else -_peak(record.times, -x)
                for k, x in state.items()
            },
            max={
                k: record.max[k] if k in record.max else _peak(record.times, x)
                for k, x in state.items()
            },
            multipliers=np.r_[record.multipliers[:first], others],
        )
    return replace(record, state=state)


def _without(roots: Complexes, radial: float, count: int, are_multipliers: bool) -> Complexes:
    """With a delay only the leading ones are listed, and the radial ones may not be among them."""
    gaps = abs(roots - radial)
    nearest = np.argsort(gaps)[:count]
    return np.delete(
        roots, nearest[gaps[nearest] <= _SAME_ROOT * abs(radial) + _SMALL * are_multipliers]
    )


def _peak(times: Floats, values: Floats) -> float:
    from scipy.interpolate import make_interp_spline

    k = int(values.argmax())
    spline = make_interp_spline(times, values, _DEGREE)
    sides = {(k - 1) % (len(times) - 1), k % (len(times) - 1)}
    return float(max(spline(np.linspace(times[j], times[j + 1], _FINE)).max() for j in sides))


def _rotating(cycles: Cycles, working: Model) -> list[str]:
    firsts = [family.cycles[0].state for family in cycles.families if family.cycles]
    return [
        name
        for name in translation_of(working).program.angles
        if any(abs(each[name][-1] - each[name][0]) > math.pi for each in firsts)
    ]
