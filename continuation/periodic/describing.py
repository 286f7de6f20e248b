"""A fixed point of a return map as the record of a cycle."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...kernels.arrays import Complexes, Floats
from ...kernels.model import translation_of
from ...kernels.periodic.returns import Orbit, ReturnMap, System
from ..base.linearised import Linearised
from ..base.written import written_states
from ..cycles.records import Cycle
from ..spectrum.leading import Spectrum
from .newton import FLOOR
from .resolution import DOUBTFUL, history_error

#: A multiplier is on the unit circle to within this, unless its history's error is larger.
_ON_CIRCLE = 1e-9
#: With a delay, the multipliers listed are so many leading ones and all above the first modulus,
#: less those below the second.
_LISTED, _LARGE, _NEGLIGIBLE = 8, 0.7, 1e-9
#: An extreme is closed in on so many times, among so many samples.
_ZOOMS, _SAMPLES = 3, 21
#: Of phases nearer than this, a profile keeps one.
_SAME_PHASE = 1e-7


def describe(
    iterate: ReturnMap, point: Floats, varied: Sequence[str], measured: bool = True
) -> Cycle | None:
    """The error of a history takes long to find, and is left out unless it is `measured`."""
    system, n = iterate.system, len(iterate.owners)
    if (orbit := iterate.orbit(point, finely=True)) is None:
        return None
    values = dict(zip(system.model.parameters, point[n:].tolist(), strict=True))
    phases = orbit.mesh[np.diff(orbit.mesh, append=math.inf) > _SAME_PHASE]
    phases[0], period = 0.0, float(system.period(values))
    states = orbit.at(phases)
    table = Linearised(iterate.model, point[None]).tables[0]
    scales = abs(states).max(axis=0) + FLOOR * system.sizes
    reached = table[: len(scales), 0] if system.model.is_map else states[-1]
    error = float((abs(reached - states[0]) / scales).max())
    error = max(error, history_error(iterate, point)) if measured else error

    spectrum = Spectrum(iterate.code, table)
    multipliers = _listed(iterate.uncapped(spectrum.leading_roots()), bool(iterate.ages.any()))
    beyond = abs(multipliers) - 1
    marginal = max(int(np.sum(abs(beyond) <= max(_ON_CIRCLE, error))), spectrum.marginal)
    low, high = extremes(system, orbit, values)
    return Cycle(
        parameters={name: values[name] for name in varied},
        period=orbit.periods * period,
        times=phases * period,
        state=dict(zip(system.model.states, states.T + 0.0, strict=False)),
        min=low,
        max=high,
        multipliers=multipliers,
        unstable=min(spectrum.unstable, int(np.sum(beyond > max(_ON_CIRCLE, error))))
        if marginal
        else spectrum.unstable,
        marginal=marginal,
        error=error,
        doubtful=not error <= DOUBTFUL or spectrum.unstable < 0,
        has_trivial=False,
    )


def _listed(multipliers: Complexes, has_history: bool) -> Complexes:
    if not has_history:
        return multipliers
    sizes = abs(multipliers)
    least = sizes[min(_LISTED, len(sizes)) - 1] if len(sizes) else 0.0
    return multipliers[
        (sizes >= min(least, _LARGE)) & (sizes >= min(_NEGLIGIBLE, sizes.max(initial=0)))
    ]


def extremes(
    system: System, orbit: Orbit, values: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, float]]:
    """The least and the greatest values of the states, as the model was written."""
    model = system.model
    angles = translation_of(model).program.angles

    def written(phases: Floats, continuous: bool) -> dict[str, Floats]:
        states = dict(zip(model.states, orbit.at(phases).T, strict=False))
        if translation_of(model).origin is None:
            return states
        return written_states(model, {**values, **states}, continuous)

    coarse = written(orbit.mesh, not model.is_map)
    signed = np.array([sign * each for sign in (-1, 1) for each in coarse.values()])
    best, rows = signed.max(axis=1), np.arange(len(signed))
    k, mesh = signed.argmax(axis=1), orbit.mesh
    # A rotation is not periodic in its angle, whose extremes may then be its ends.
    is_angle = np.array([name in angles for name in coarse] * 2)
    before = np.where(is_angle & (k == 0), 0.0, np.r_[mesh[-2] - orbit.periods, mesh][k])
    after = np.r_[mesh, orbit.periods + mesh[1]][k + 1]
    after = np.where(is_angle, np.minimum(after, orbit.periods), after)
    for _ in range(0 if model.is_map else _ZOOMS):
        phases = np.linspace(before, after, _SAMPLES, axis=1)
        fine = np.array(list(written(phases.ravel(), False).values()))
        fine = np.r_[-fine, fine].reshape(len(rows), len(rows), _SAMPLES)[rows, rows]
        fine -= is_angle[:, None] * 2 * math.pi * np.round((fine - best[:, None]) / (2 * math.pi))
        k, best = fine.argmax(axis=1), np.maximum(best, fine.max(axis=1))
        before, after = (phases[rows, np.clip(k + side, 0, _SAMPLES - 1)] for side in (-1, 1))
    low, high = np.split(best, 2)
    return (
        dict(zip(coarse, (0.0 - low).tolist(), strict=True)),
        dict(zip(coarse, (high + 0.0).tolist(), strict=True)),
    )
