"""States that sink below atol and grow again, as a population does that nearly dies out.

Down there a state has no correct digits, so the time of its return is noise, and so is all that
follows. The remedy is to repeat the run with a tolerance that is relative alone.
"""

from dataclasses import replace

import numpy as np

from ..arrays import Floats
from .inputs import Settings

#: A state has grown again once it is this many times atol, and so has three digits.
_RISEN = 1e3
#: As near to zero as an atol can be, and still be divided by.
FINEST_ATOL = 1e-300
#: A state that is mere rounding cannot be followed so closely, and would take steps without end.
#: So the repeat may take this many times the steps of the first run, counted as at least `_FEW`.
_PATIENCE, _FEW = 100, 1000


class Sinking:
    """Watches the points of a run. A state that starts at zero must rise before it can sink."""

    def __init__(self, state: Floats, atol: float) -> None:
        self._atol, self._alive = atol, state != 0
        self._sank = np.full(len(state), np.inf)
        self._returned = np.zeros(len(state), bool)
        self._times, self._sizes = np.zeros(0), np.zeros((0, len(state)))

    def add(self, times: Floats, states: Floats) -> None:
        times, sizes = np.append(self._times, times), np.vstack([self._sizes, abs(states)])
        self._times, self._sizes = times[-2:], sizes[-2:]
        risen = sizes > _RISEN * self._atol
        tiny = (sizes < self._atol) & (sizes > 0) & (self._alive | np.logical_or.accumulate(risen))
        lingers = tiny[:-2] & tiny[1:-1] & tiny[2:]  # fewer points may be a passage through zero
        first = np.where(lingers, times[:-2, None], np.inf).min(axis=0, initial=np.inf)
        self._sank = np.minimum(self._sank, first)
        self._returned |= (risen & (times[:, None] > self._sank)).any(axis=0)
        self._alive |= risen.any(axis=0)

    def finding(self, names: tuple[str, ...]) -> str:
        """Which state sank and grew again, as a clause; or nothing."""
        if not self._returned.any():
            return ""
        k = np.where(self._returned, self._sank, np.inf).argmin()
        return (
            f"{names[k]} fell below atol = {self._atol:g} at t = {self._sank[k]:.6g} and grew again"
        )


def has_sunk(low: Floats, high: Floats, atol: float) -> bool:
    """Whether the range of some state reaches from within `atol` of zero to far beyond."""
    ends = np.sort(np.abs([low, high]), axis=0)
    return bool(((ends[0] > 0) & (ends[0] < atol) & (ends[1] > _RISEN * atol)).any())


def deeper(settings: Settings, steps: int) -> Settings:
    """The settings with which to repeat a run that took so many steps."""
    most = min(settings.max_steps, _PATIENCE * max(steps, _FEW))
    return replace(settings, atol=min(settings.atol, FINEST_ATOL), max_steps=most)
