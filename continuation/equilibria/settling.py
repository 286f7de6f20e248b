"""Starts for Newton's method from a simulation, for a guess that is far from any equilibrium.

A solution that settles ends beside a stable equilibrium. One that oscillates usually goes round an
unstable one, which then lies near its mean.
"""

import numpy as np

from ...kernels import InputError, Model, simulate
from ...kernels.arrays import Floats
from ..base.linearised import Linearised, base_point

#: A run lasts for so many of the shortest times at the guess, which outlasts the slowest process of
#: a stiff model. One that oscillates is stopped by the steps instead, and so is a map's.
_SPAN, _STEPS = 1e10, 20_000
#: A start needs few digits, since Newton's method supplies the rest. No state is taken to matter
#: below the second share of the smallest guess.
_RTOL, _NEGLIGIBLE = 1e-6, 1e-9
#: So many points of a run are tried, besides its mean.
_SAMPLES = 24


def along_a_run(model: Model, guess: Floats) -> Floats:
    """Rows of states and parameters: where a run from the guess ends, its mean, and its course."""
    n, point = len(guess), base_point(model)
    point[:n] = np.where(np.isnan(guess), 1.0, guess)
    rates = abs(Linearised(model, point[None]).jacobian)
    fastest = rates[np.isfinite(rates)].max(initial=0.0) or 1.0
    try:
        run = simulate(
            model,
            _STEPS if model.is_map else _SPAN / fastest,
            dict(zip(model.states, point[:n].tolist(), strict=True)),
            rtol=_RTOL,
            atol=_NEGLIGIBLE * abs(point[:n][point[:n] != 0]).min(initial=1.0),
            max_points=max(_STEPS, 4 * n),
            max_steps=_STEPS,
            stop_at_domain=False,
        )
    except InputError:  # such as a kernel that cannot be simulated
        return np.empty((0, len(point)))
    late = slice(len(run.times) // 2, None)
    weights = np.gradient(run.times)[late] if len(run.times) > 1 else np.ones(1)
    picked = np.linspace(len(run.times) - 1, 0, _SAMPLES).astype(int)
    states = np.vstack([run.final, weights @ run.states[late] / weights.sum(), run.states[picked]])
    states = states[np.isfinite(states).all(axis=1)]
    return np.column_stack([states, np.tile(point[n:], (len(states), 1))])
