"""A forced working model as a `System` that suits a whole window."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Bools, Floats
from ...kernels.integrators.field import problem_of
from ...kernels.integrators.forcing import Forcing
from ...kernels.model import guessed_state, moved_model, translation_of
from ...kernels.periodic.forced import ForcedSystem, Varied
from ...kernels.periodic.maps import MapSystem
from ...kernels.periodic.phased import PHASE, phased, stages_of
from ...kernels.periodic.returns import System
from ..axis import Axis
from ..equilibria.scales import natural_sizes
from .request import places_in

#: A history starts with so many nodes, and gets more if it needs them.
_FIRST_NODES = 8.0
#: No step is longer than the first share of a period. A pulse that moves with the axes shortens
#: them all, to so many of its samples' spacings but not below the last share.
_LONGEST_STEP, _SPACINGS, _SHORTEST_LIMIT = 0.5, 16, 1 / 500
#: A peak of the forcing is a pulse if its samples are this dense, and a jump if far denser.
_PULSE, _JUMP = 1 / 128, 1e-9
#: A state below the first figure is the rounding of zero, such as the sine of pi, if it is also
#: below the second share of the size that it would get as zero.
_PERHAPS_ZERO, ROUNDING = 1e-9, 1e-12
#: The sign of a state is tried at so many points, whose other states are off by up to this factor.
_TRIALS, _SPREAD = 64, 30.0


def system_of(model: Model, axes: Sequence[Axis]) -> ForcedSystem:
    assert model.period is not None
    translation, places = translation_of(model), places_in(model, axes)
    form = phased(translation, model.period, stages_of(translation.program, places))
    reach = max((float(np.nanmax(each)) for each in form.delays(places)), default=0.0)
    rows = [dict(zip(places, row, strict=True)) for row in zip(*places.values(), strict=True)]
    rows = rows or [{}]  # of a model with no parameters
    peaks, longest = _pulses(model, [(row, form.period(row)) for row in rows])
    varied = [
        Varied(axis.parameter, float(axis.log), 0.0 if axis.log else np.ptp(axis.range))
        for axis in axes
    ]
    sizes = np.ones(len(form.states))
    sizes[: len(model.states)] = np.nan_to_num(abs(guessed_state(model)))
    sizes[sizes == 0] = 1.0
    density = _FIRST_NODES / min(reach or 1.0, 1.0)
    signed = np.zeros(len(sizes), bool)
    return ForcedSystem(model, form, varied, reach, peaks, longest, sizes, signed, (), density)


def _pulses(model: Model, places: list[tuple[dict, float]]) -> tuple[list[float], float]:
    """The phases of the forcing's narrow peaks, and the longest step that sees any that move."""
    found = []
    for values, period in places:
        forcing = Forcing(problem_of(moved_model(model, values)))
        # A little more than a period, so that a peak at its start is an inner one.
        if (samples := forcing.sampled(0.0, 1.1 * period)) is None:
            return [], _SHORTEST_LIMIT
        k, gaps = samples.times.searchsorted(samples.peaks), np.diff(samples.times) / period
        widths = np.minimum(gaps[k - 1], gaps[k])
        narrow = (widths < _PULSE) & (widths > _JUMP)
        found.append((samples.peaks[narrow] / period % 1, widths[narrow]))
    peaks, longest = found[0][0], _LONGEST_STEP
    for phases, widths in found:
        gaps = abs((phases[:, None] - peaks + 0.5) % 1 - 0.5).min(axis=1, initial=np.inf)
        longest = (_SPACINGS * widths[gaps > 4 * widths]).min(initial=longest)
    return peaks.tolist(), max(longest, _SHORTEST_LIMIT)


def sizes_at(model: Model, points: Floats) -> Floats:
    """`natural_sizes`, also for the rounding of zero in a state that enters linearly."""
    n, cleared = len(model.states), points.copy()
    found = abs(points[:, :n]).max(axis=0)
    cleared[:, :n] *= found > _PERHAPS_ZERO
    otherwise = natural_sizes(model, cleared)
    return np.where(found > ROUNDING * otherwise, natural_sizes(model, points), otherwise)


def stays_positive(system: System, states: Floats, parameters: Mapping[str, Floats]) -> Bools:
    """Which states are positive in these rows, and cannot pass through zero.

    A rate must not be negative where its state is zero. A map's next value must be zero there, or
    else positive everywhere. The other states take both signs, unless they stay positive too.
    """
    if isinstance(system, ForcedSystem):
        program, n = system.phased.program, len(system.states)
        owners = [*range(n), *(copy.state for copy in system.phased.copies)]
    else:
        assert isinstance(system, MapSystem)
        program, owners = system.stacked.translation.program, list(system.stacked.owners)
    random = np.random.default_rng(0)
    sizes = states[random.integers(len(states), size=_TRIALS)][:, owners]
    sizes = sizes * _SPREAD ** random.uniform(-1, 1, sizes.shape)
    signs = random.choice([-1, 1], sizes.shape)
    values = {name: random.choice(np.ravel(each), _TRIALS) for name, each in parameters.items()}
    values[PHASE] = random.random(_TRIALS)
    positive: Bools = states.min(axis=0) > 0
    while True:
        trials = np.where(positive[owners], sizes, sizes * signs)
        values |= zip(program.states, trials.T, strict=False)
        kept = positive.copy()
        for i in np.flatnonzero(positive):
            (anywhere,), (at_zero,) = (
                program.evaluate([program.right_sides[i]], values | held)
                for held in ({}, {program.states[i]: 0.0})
            )
            kept[i] = not np.any(at_zero < 0)
            if system.model.is_map:
                kept[i] &= not np.any(at_zero > 0) or not np.any(anywhere < 0)
        if (kept == positive).all():
            return positive
        positive = kept
