"""States that sink below atol and grow again, as a population does that nearly dies out.

Down there a state has no correct digits, so the time of its return is noise, and so is all that
follows. The remedy is to repeat the run with a tolerance that is relative alone. A state that
others feed, such as a gate that opens, forgets how low it was and needs none.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Bools, Floats
from .field import Problem
from .inputs import Settings

#: A state has grown again once it is this many times atol, and so has three digits.
_RISEN = 1e3
#: A rate of growth below this share of the fastest rate may be zero.
_ROUNDING = 1e-6
#: As near to zero as an atol can be, and still be divided by.
FINEST_ATOL = 1e-300
#: A state that is mere rounding cannot be followed so closely, and would take steps without end.
#: So the repeat may take this many times the steps of the first run, counted as at least `_FEW`.
_PATIENCE, _FEW = 100, 1000


class Sinking:
    """Watches the points of a run. A state that starts at zero must rise before it can sink.

    `sank` is when each state first did so, or infinity; `regrew` whether it then grew from itself.
    """

    def __init__(self, problem: Problem, state: Floats, atol: float) -> None:
        self._problem, self._atol, self._alive = problem, atol, state != 0
        self.sank, self.regrew = np.full(len(state), np.inf), np.zeros(len(state), bool)
        self._down, self._tiny = np.zeros(len(state), bool), np.zeros((2, len(state)), bool)

    def add(self, times: Floats, states: Floats) -> None:
        sizes = abs(states)
        risen = sizes > _RISEN * self._atol
        alive = self._alive | np.logical_or.accumulate(risen)
        tiny = np.vstack([self._tiny, (sizes < self._atol) & (sizes > 0) & alive])
        lingers = tiny[:-2] & tiny[1:-1] & tiny[2:]  # fewer points may be a passage through zero
        self._tiny, self._alive = tiny[-2:], self._alive | risen.any(axis=0)
        if not len(times) or not (lingers.any() or self._down.any()):
            return
        self.sank = np.minimum(self.sank, np.where(lingers, times[:, None], np.inf).min(axis=0))
        down = _latest(np.vstack([self._down, lingers])) > _latest(np.vstack([~self._down, risen]))
        self._down, returns = down[-1], down[:-1] & risen
        if (rows := returns.any(axis=1)).any():
            unfed = _is_unfed(self._problem, states[rows], self.sank <= times[rows, None])
            self.regrew |= (returns[rows] & unfed).any(axis=0)

    def end(self, state: Floats) -> None:
        """Count a state that is still down but should be growing, which long steps can hide."""
        down = np.flatnonzero(self._down & (abs(state) < self._atol))
        if not len(down):
            return
        probes = np.tile(state, (1 + len(down), 1))
        probes[:, down] = np.vstack([np.zeros(len(down)), self._atol * np.eye(len(down))])
        with np.errstate(all="ignore"):
            rates = _rates(self._problem, probes)[:, down]
            slopes = (rates[1:] - rates[0]).T / self._atol
        roots, vectors = np.linalg.eig(np.where(np.isfinite(slopes), slopes, 0.0))
        # Real roots only: the delays are left out here, and may steady a pair that spirals out.
        growing = (roots.imag == 0) & (roots.real > _ROUNDING * abs(roots).max())
        self.regrew[down[abs(vectors[:, growing]).argmax(axis=0)]] = True

    def finding(self) -> str:
        """Which state sank and grew again, as a clause; or nothing."""
        if not self.regrew.any():
            return ""
        k = int(np.where(self.regrew, self.sank, np.inf).argmin())
        name = self._problem.field.program.states[k]
        return f"{name} fell below atol = {self._atol:g} at t = {self.sank[k]:.6g} and grows again"


def has_sunk(problem: Problem, low: Floats, high: Floats, atol: float) -> bool:
    """Whether a state that nothing feeds ranges from within `atol` of zero to far beyond."""
    near, far = np.sort(np.abs([low, high]), axis=0)
    if not (sunk := (near > 0) & (near < atol) & (far > _RISEN * atol)).any():
        return False
    states = np.where(sunk, _RISEN * atol, [low, (low + high) / 2, high])
    return bool((sunk & _is_unfed(problem, states, sunk).all(axis=0)).any())


def deeper(settings: Settings, steps: int) -> Settings:
    """The settings with which to repeat a run that took so many steps."""
    most = min(settings.max_steps, _PATIENCE * max(steps, _FEW))
    return replace(settings, atol=min(settings.atol, FINEST_ATOL), max_steps=most)


def _latest(flags: Bools) -> np.ndarray:
    """For each entry, the last row so far in which its column is set, or -1."""
    return np.maximum.accumulate(np.where(flags, np.arange(len(flags))[:, None], -1))


def _is_unfed(problem: Problem, states: Floats, sunk: Bools) -> Bools:
    """For each row of `states`, which rates would lose half or more if those `sunk` were zero."""
    without, whole = (abs(_rates(problem, x)) for x in (np.where(sunk, 0.0, states), states))
    return ~(without > whole / 2)  # NaN counts as unfed


def _rates(problem: Problem, states: Floats) -> Floats:
    """The right-hand sides for each row of `states`, as if it had always been so."""
    program = problem.field.program
    names, values = (*program.states, *program.parameters), (*states.T, *problem.parameters)
    columns = program.evaluate(program.right_sides, dict(zip(names, values, strict=True)))
    return np.column_stack([np.broadcast_to(each, len(states)) for each in columns])
