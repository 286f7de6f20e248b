"""A run of equations that depend on time, which the integrators see as one more state."""

from dataclasses import replace

import numpy as np

from ..delays.contract import MEAN
from ..errors import InputError
from .field import Problem
from .forcing import Forcing
from .trajectory import Extremes, Trajectory

#: A delay may pass its samples by a few hundredths of its range, so this much more past is kept.
_SPARE = 0.05
#: A delay that is negative by less than this share of the longest is zero, but for rounding.
_ROUNDING = 1e-12


def with_longest_delays(problem: Problem, until: float) -> Problem:
    """The problem in which a delay that varies with time alone has its greatest value as mean."""
    kernels, forcing = problem.kernels.copy(), Forcing(problem)
    for j in np.flatnonzero(
        np.array(problem.field.equations.delays, bool) & ~problem.field.state_dependent
    ):
        kernel = problem.field.terms[j].kernel
        if (samples := forcing.sampled(0.0, until, [kernel.mean])) is None:
            raise InputError(
                f"The delay of {kernel.term} swings too often for its range to be "
                "found. Lower 'until'.",
                ("simulation", "until"),
            )
        (delays,) = samples.values
        if len(
            wrong := np.flatnonzero(~np.isfinite(delays) | (delays < -_ROUNDING * delays.max()))
        ):
            raise InputError(
                f"A delay must be finite and cannot be negative, but that of {kernel.term} is "
                f"{delays[wrong[0]]:g} at t = {samples.times[wrong[0]]:g}. Change it, "
                "or lower 'until'.",
                ("equations",),
            )
        kernels[j, MEAN] = delays.max() + _SPARE * np.ptp(delays)
    return replace(problem, kernels=kernels)


def without_clock(run: Trajectory) -> Trajectory:
    minima, maxima = (
        Extremes(each.values[:-1], each.times[:-1]) for each in (run.minima, run.maxima)
    )
    states, final = run.states[:, :-1].copy(), run.final[:-1]
    return replace(
        run, names=run.names[:-1], states=states, final=final, minima=minima, maxima=maxima
    )
