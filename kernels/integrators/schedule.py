"""The times on which steps must end: breakpoints, the peaks of a forcing, and their echoes."""

import math

import numpy as np

from ..arrays import Floats
from .field import Problem
from .forcing import Forcing
from .history import SAME_TIME, breakpoints, distinct

#: A switch or a peak comes back after so many of the shortest sums of delays.
_ECHOES = 48
#: So many times are handed to compiled code at once, with as much room for echoes of switches.
_ROOM = 4096
#: A span that is too full to search is cut by this factor, and one that was searched grows by 2.
_CUT = 8.0
#: The search is given up below this share of the time asked for.
_SHORTEST_SPAN = 1e-12
#: And if it takes so many samples for each peak: its terms then cancel, or it is all rounding.
_FRUITLESS = 5000


class Schedule:
    """`doubt` says so if a pulse may have been missed."""

    def __init__(self, problem: Problem, delays: Floats, varies: bool, neutral: Floats) -> None:
        self._forcing = Forcing(problem) if problem.field.has_clock else None
        self._is_static = not (self._forcing or problem.field.owners)
        self._waiting = breakpoints(delays, varies, neutral.tolist())
        self.echoes = np.unique(np.r_[delays, breakpoints(delays, False)[:-1][:_ECHOES]])
        self._searched, self._span, self.doubt = -float(delays.max(initial=0.0)), math.inf, ""

    def first(self) -> Floats:
        return self._waiting if self._is_static else np.full(2 * _ROOM, math.inf)

    def refill(self, breaks: Floats, passed: int, time: float, until: float) -> tuple[int, float]:
        """Bring `breaks` up to date. Returns how many of them are passed, and how far they hold."""
        if self._is_static:
            return passed, until
        while self._forcing and self._searched <= time:
            self._search(self._forcing, until)
        times = np.unique(np.r_[breaks[passed:], self._waiting])
        times = distinct(times[times > time * (1 + SAME_TIME)])
        breaks[:], self._waiting = math.inf, np.append(times[_ROOM:], math.inf)
        breaks[: min(len(times), _ROOM)] = times[:_ROOM]
        return 0, min(until, self._waiting[0], self._searched if self._forcing else math.inf)

    def _search(self, forcing: Forcing, until: float) -> None:
        stop = min(self._searched + self._span, until)
        if (samples := forcing.sampled(self._searched, stop)) is None:
            self._span = (stop - self._searched) / _CUT
            if self._span < _SHORTEST_SPAN * until:
                self._give_up()
            return
        peaks = np.append(samples.peaks, stop)  # a peak may be at the seam between two searches
        if stop < until and len(samples.times) > _FRUITLESS * len(peaks):
            self._give_up()
            return
        self._waiting = np.r_[self._waiting, np.add.outer(peaks, np.r_[0, self.echoes]).ravel()]
        self._searched, self._span = stop, 2 * self._span

    def _give_up(self) -> None:
        self.doubt = (
            "the forcing could not be searched for short pulses from "
            f"t = {max(0, self._searched):.9g} on, so one may have been missed. "
            "Set max_step below the shortest."
        )
        self._searched = math.inf
