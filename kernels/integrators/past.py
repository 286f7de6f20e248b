"""What a run keeps of its past, and how each delayed term reads that.

The ring holds the history's pieces and then the steps, as far back as a delay can reach. A delay
that depends on the states has no known reach. For it the history is extended on demand, and many
steps are kept.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Floats
from ..delays.contract import MEAN, ROUNDING, Filter, Use
from ..delays.families import family_of, require_usable
from ..errors import InputError
from .field import Problem
from .history import fit_history
from .inputs import Settings, Start, fault, require_neutral_delay
from .pieces import SPAN, TERMS, Pieces
from .system import LAG, NO_SIDE, STAGE

#: A delay below this is no delay: the squares of its stages' rates would overflow.
_INSTANT = 1e-100
#: A history is fitted this much further back than is needed; or, where it ends, by the later ones.
_SPARE = (2.0, 1.1, 1.001, 1.0)
#: So many kinks of the solution are tracked through delays that depend on the states.
_KINKS = 256


class Terms:
    """The delayed terms of a problem, as the integrators take them.

    Each has a `gap`, which is all of a fixed delay. Then come the stages of one of the `filters`,
    or an even average over one of the `windows`, or nothing.
    """

    def __init__(self, problem: Problem, rtol: float) -> None:
        self.problem, field = problem, problem.field
        self.gaps, self.windows = problem.means.copy(), np.zeros(len(field.terms))
        self.filters: dict[int, Filter] = {}
        for j, kernel in enumerate(problem.kernels):
            family, term = family_of(kernel), field.terms[j].kernel
            require_neutral_delay(term, kernel[MEAN])
            if problem.recalled[j] or kernel[MEAN] - family.gap(kernel) <= _INSTANT:
                continue
            self.gaps[j] = family.gap(kernel)
            if self.gaps[j] < -2 * ROUNDING * kernel[MEAN]:
                raise fault("until", f"{term.term} reaches into the future. Narrow it.")
            if family.is_even:
                self.windows[j] = 2 * (kernel[MEAN] - self.gaps[j])
            else:
                require_usable(kernel, Use.SIMULATION, term.term, ("simulation",))
                self.filters[j] = family.filter(kernel, rtol)
        self.gaps[self.gaps <= _INSTANT] = 0.0
        self.gaps[(self.gaps == 0) & field.state_dependent] = _INSTANT
        self.averaged = np.flatnonzero(self.windows)
        self.reach = float((self.gaps + self.windows).max(initial=0.0))
        constant = ~np.array(field.equations.delays, bool)
        edges = np.r_[self.gaps[constant], (self.gaps + self.windows)[self.averaged]]
        #: The delays that pass a jump on, and those of them that do not smooth it.
        self.delays = np.unique(edges[edges > 0])
        self.neutral = np.unique(self.gaps[field.neutral])
        self.shortest = float(np.r_[self.delays, self.gaps[self.averaged]].min(initial=math.inf))

    def laid_out(self, logarithmic: Bools) -> tuple[np.ndarray, np.ndarray]:
        """The `LAG` of each term, and the `STAGE` of each component of y."""
        stop = len(logarithmic)
        size = stop + sum(len(each.rates) for each in self.filters.values()) + len(self.averaged)
        lags, stages = np.zeros(len(self.gaps), LAG), np.zeros(size, STAGE)
        lags["delay"] = np.where(self.windows, 0.0, self.gaps)
        lags["gap"], lags["window"] = self.gaps, self.windows
        lags["side"] = self.problem.field.sides or NO_SIDE
        stages["logarithmic"][:stop] = logarithmic
        for j, each in self.filters.items():
            bank, chain, stop = stop, stop + len(each.weights), stop + len(each.rates)
            lags["bank"][j], lags["chain"][j], lags["stop"][j] = bank, chain, stop
            stages["rate"][bank:stop] = each.rates
            stages["weight"][bank:chain] = each.weights
        lags["area"][self.averaged] = np.arange(stop, size)
        stages["rate"][stop:] = 1 / self.problem.means[self.averaged]
        return lags, stages

    def kinks(self) -> Floats:
        """The first ones, as `System` has them: t = 0, and its echoes through constant delays."""
        if not self.problem.field.sides:
            return np.zeros((2, 0))
        kinks = np.full((2, _KINKS), math.inf)
        times = np.r_[-math.inf, 0.0, self.delays[: _KINKS // 4]]
        kinks[:, : len(times)] = times, times > 0
        return kinks

    def history(self, start: Start, reach: float, settings: Settings) -> Pieces:
        """The pieces of the states, and after those of the feeds that are averaged."""
        if not len(self.averaged):
            return fit_history(start, reach, settings)

        def with_feeds(times: Floats) -> Floats:
            y = start.history(times)
            feeds = self.problem.feeds(y)[:, self.averaged]
            for j in self.averaged[~np.isfinite(feeds).all(axis=0)]:
                text = self.problem.field.terms[j].kernel.term
                raise fault("history", f"{text} is undefined on this history. Choose another.")
            return np.hstack([y, feeds])

        wider = replace(start, state=with_feeds(np.zeros(1))[0], history=with_feeds)
        return fit_history(wider, reach, settings)

    def earlier(self, start: Start, known: float, needed: float, settings: Settings) -> Pieces:
        """More of the history: from before the time `needed` to where it is `known`."""
        shifted = replace(start, history=lambda times: start.history(times + known))
        for spare in _SPARE[:-1]:
            with suppress(InputError):
                return _moved(self.history(shifted, known - spare * needed, settings), known)
        return _moved(self.history(shifted, known - needed, settings), known)


def _moved(pieces: Pieces, time: float) -> Pieces:
    pieces.spans["start"] += time
    return pieces


class Ring(NamedTuple):
    """The spans of the pieces, and the polynomials of the states and of the averaged feeds."""

    spans: np.ndarray
    ring: Floats
    feeds: Floats

    @classmethod
    def holding(cls, kept: Pieces, states: int, first: int, batch: int) -> "Ring":
        """The pieces `kept` are numbered from `first`, and there is room for a batch more."""
        size = 1 << (len(kept.spans) + batch + 2).bit_length()
        spans, both = np.zeros(size, SPAN), np.zeros((size, kept.polynomials.shape[1], TERMS))
        slots = (first + np.arange(len(kept.spans))) % size
        spans[slots], both[slots] = kept
        return cls(spans, np.ascontiguousarray(both[:, :states]), both[:, states:].copy())
