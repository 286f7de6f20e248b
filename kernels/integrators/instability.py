"""Growing modes that a stiff run could step over.

A long implicit step damps a growing mode as readily as a decaying one, and the error control
cannot object while the mode is smaller than the tolerance. So the roots of the frozen equations
are sampled along each batch of steps. Where a mode should have grown and the steps were too long
for it, they are taken back and shortened.

That lets the mode grow, but from a size that is numerical error. If it has far to grow before the
error control sees it, the time at which the solution departs is not known, and the run is in doubt.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats
from .field import Problem
from .frozen_roots import frozen_roots
from .inputs import Settings
from .pieces import Pieces

#: Growth is counted in e-folds. So much may be lost to long steps before they are shortened.
_LOST = 1.0
#: A mode that grew a hundredfold before the error control saw it began below the tolerance.
_UNSEEN = math.log(100)
#: Rounding itself would have grown to the size of the solution by now, so nothing excites the
#: mode, as when the start has a symmetry. Short steps are then of no further use.
_UNEXCITED = 50.0
#: Over one step, Radau's method damps an oscillation by less than (h |s|)^5 over this number, with
#: or without delays. Steps are kept so short that the mode's growth exceeds that damping by
#: the second factor.
_DAMPING, _GROWTH_OVER_DAMPING = 900.0, 30
#: Steps this many times as long as a mode needs lose its growth. If they are below the second
#: share of it, the error control is following the mode.
_TOO_LONG, _FOLLOWED = 1.5, 0.5
#: A mode is hidden only if it is so many times faster than the solution itself changes.
_FASTER = 3.0
#: Frozen roots tell little of a solution that changes by this share over a delay, unless they grow
#: by so many e-folds within it. They then shorten the steps, but raise no doubt.
_UNSTEADY, _WITHIN_DELAY = 0.1, 3.0
#: A real part below this share of the largest root may be rounding.
_ROUNDING = 1e-13
#: Steps from one sample to the next: without delays, and with them, when a sample costs more.
_SPACING = (8, 32)
#: Slopes that agree to about this many binary digits have the same roots.
_SAME_SLOPES = 16
#: A gap in which growth sets in or ends is cut into so many parts, so many times at most.
_PARTS, _REFINEMENTS = 8, 8
#: More e-folds than any threshold above, which keeps sums finite.
_PLENTY = 1e3
#: An imaginary part below this share of the real one is beyond the three digits of a message.
_SHOWN = 1e-3
#: A solution that has moved by less than this share has the roots that it had.
_AT_REST = 1e-6


class Instability(NamedTuple):
    """A hidden mode that began to grow at `onset`, had this `root` at `time`, and grew to `end`."""

    onset: float
    time: float
    root: complex
    end: float

    def __str__(self) -> str:
        root = f"{self.root.real:.3g}"
        if abs(self.root.imag) > _SHOWN * self.root.real:
            root += f" +/- {abs(self.root.imag):.3g}i"
        return (
            f"the solution is unstable from about t = {self.onset:.3g}: linearised about it at "
            f"t = {self.time:.3g}, the equations have the root {root}. Disturbances smaller than "
            "the tolerance grow there, so numerical error decides when the solution departs, and "
            "with that what follows."
        )


class _Modes(NamedTuple):
    """At each time: the rightmost hidden root, the step that it needs, and the step taken.

    `certain` is whether the solution is steady enough there for that root to tell of its growth,
    and `stable` whether no root grows at all, hidden or not.
    """

    times: Floats
    roots: Complexes
    needed: Floats
    widths: Floats
    certain: Bools
    stable: Bools


class RootWatch:
    """Reviews the implicit steps of a run. No step may be longer than `longest_step`.

    `found` lists the instabilities that leave the run in doubt.
    """

    def __init__(self, problem: Problem, settings: Settings, batch: int) -> None:
        self._problem, self._settings = problem, settings
        self._spacing = _SPACING[bool(problem.means.any())]
        self._even_samples = max(batch // (4 * self._spacing), 4)
        self.found: list[Instability] = []
        self.restart()

    def restart(self) -> None:
        """Forget the growth so far, as when the solution has been moved."""
        self.longest_step, self._onset = math.inf, 0.0
        self._lost = self._growth = 0.0
        self._at_rest: Floats | None = None

    def review(self, pieces: Pieces, delayed: Floats, moving: Bools) -> float | None:
        """None if the steps stand, or else the time from which they must be taken again.

        `delayed` holds the delayed terms at the start of each step. States that are not `moving`
        have never changed at all, like an absent species, so no mode of theirs is excited.
        """
        if not moving.any() or self._still_at_rest(pieces):
            return None
        starts, end = pieces.spans["start"], sum(pieces.spans[-1].item())
        if end == starts[0]:  # the steps are below the rounding of the time
            return None
        even = np.linspace(starts[0], end, self._even_samples + 1)
        times = np.union1d(starts[:: self._spacing], even)
        for refinement in range(_REFINEMENTS + 1):
            modes = self._modes(pieces, delayed, moving, times)
            if not (self._growth or self._lost or (modes.roots.real > 0).any()):
                self.longest_step = math.inf
                self._at_rest = pieces.polynomials[-1].sum(axis=1) if modes.stable[-1] else None
                return None
            rates, gaps = modes.roots.real, np.diff(times)
            unresolved = (modes.widths > _TOO_LONG * modes.needed) | (rates <= 0)
            missed = np.where(unresolved, rates, 0.0)[1:] * gaps
            lost = _accumulate(self._lost, missed)
            stand = self._growth > _UNEXCITED or lost.max() <= _LOST
            if stand:
                edges = (rates[:-1] > 0) != (rates[1:] > 0)
                coarse = edges & (np.maximum(rates[:-1], rates[1:]) * gaps > _LOST)
            else:
                k = int((lost > _LOST).argmax())
                coarse = (np.arange(len(gaps)) == k) & (missed > _LOST / 2)
            if not coarse.any() or refinement == _REFINEMENTS:
                break
            cuts = np.linspace(times[:-1][coarse], times[1:][coarse], _PARTS + 1)
            times = np.union1d(times, cuts)
        if stand:
            self._accept(modes, float(lost[-1]))
            return None
        if k:
            self._accept(_Modes._make(each[: k + 1] for each in modes), 0.0)
        self.longest_step, self._lost, self._at_rest = float(modes.needed[k + 1]), 0.0, None
        return float(times[k])

    def _still_at_rest(self, pieces: Pieces) -> bool:
        """Whether the solution has stayed where no mode was found to grow."""
        if self._at_rest is None:
            return False
        c = pieces.polynomials
        drift = abs(c[..., 0] - self._at_rest) + abs(c[..., 1:]).sum(axis=2)
        return bool((drift <= _AT_REST * abs(self._at_rest) + self._settings.atol).all())

    def _accept(self, modes: _Modes, lost: float) -> None:
        """Add up the growth that was hidden, taking the slower end of each gap."""
        times, rates = modes.times, np.where(modes.certain, modes.roots.real, -np.inf)
        gained = np.minimum(rates[:-1], rates[1:]) * np.diff(times)
        growth = np.r_[self._growth, _accumulate(self._growth, gained)]
        onsets = np.maximum.accumulate(np.where(growth > 0, self._onset, times))
        for k in 1 + np.flatnonzero((growth[:-1] <= _UNSEEN) & (growth[1:] > _UNSEEN))[:1]:
            self.found.append(Instability(onsets[k], times[k], complex(modes.roots[k]), times[k]))
        if (unseen := growth > _UNSEEN).any():
            self.found[-1] = self.found[-1]._replace(end=times[unseen][-1])
        self._growth, self._onset = min(float(growth[-1]), 2 * _UNEXCITED), float(onsets[-1])
        self._lost, self._at_rest = lost, None
        if self.longest_step < math.inf:
            self.longest_step = float(modes.needed[-1]) if self._growth <= _UNEXCITED else math.inf

    def _modes(self, pieces: Pieces, delayed: Floats, moving: Bools, times: Floats) -> _Modes:
        starts, widths = pieces.spans["start"], pieces.spans["width"]
        steps = np.searchsorted(starts, times, side="right") - 1
        y = pieces.at(steps, (times - starts[steps]) / widths[steps])
        feeds, delayed = self._delayed_at(times, y, pieces, delayed)
        roots = roots_along(self._problem, y, delayed, moving)
        # The last step is often cut short to end the run, and says nothing of the error control.
        widths = np.r_[widths[:-1], widths[-2:].max()][steps]

        c, to_states = pieces.polynomials[steps], self._problem.field.coordinates.to_states
        before, after = to_states(c[..., 0]), to_states(c.sum(axis=2))
        change = self._change(before, after).max(axis=1, keepdims=True)
        with np.errstate(all="ignore"):
            speeds = abs(roots)
            growing = roots.real > _ROUNDING * np.nan_to_num(speeds).max(axis=1, keepdims=True)
            reach = np.minimum(_DAMPING / _GROWTH_OVER_DAMPING * roots.real / speeds, 1.0) ** 0.25
            needed = np.where(growing, reach, 1.0) / speeds
            hidden = widths[:, None] > np.maximum(_FOLLOWED * needed, _FASTER * change / speeds)
        roots = np.where(growing, roots, np.minimum(roots.real, 0.0))
        roots, needed = np.where(hidden, roots, -np.inf), np.where(hidden & growing, needed, np.inf)
        rightmost = np.arange(len(times)), roots.real.argmax(axis=1)
        unsteady = self._change(feeds, delayed) > _UNSTEADY
        slow = np.maximum(roots[rightmost].real, 0.0)[:, None] * self._problem.means < _WITHIN_DELAY
        certain = ~(unsteady & slow).any(axis=1)
        return _Modes(
            times, roots[rightmost], needed[rightmost], widths, certain, ~growing.any(axis=1)
        )

    def _change(self, a: Floats, b: Floats) -> Floats:
        """The relative difference, as the tolerance measures it."""
        floor = self._settings.atol / self._settings.rtol
        return abs(a - b) / (np.maximum(abs(a), abs(b)) + floor)

    def _delayed_at(
        self, times: Floats, y: Floats, pieces: Pieces, delayed: Floats
    ) -> tuple[Floats, Floats]:
        """The feeds and the delayed terms between the steps. What varies least is their gap."""
        if not delayed.size:
            return y[:, :0], y[:, :0]
        both = self._problem.feeds(np.vstack([y, pieces.polynomials[..., 0]]))
        feeds, gaps, starts = both[: len(y)], delayed - both[len(y) :], pieces.spans["start"]
        return feeds, feeds + np.column_stack([np.interp(times, starts, gap) for gap in gaps.T])


def roots_along(problem: Problem, y: Floats, delayed: Floats, moving: Bools) -> Complexes:
    """A row of frozen roots for each point of a solution, without the states that never moved."""
    kept = np.flatnonzero(np.r_[moving, np.ones(len(problem.means), bool)])
    slopes = problem.slopes(y, delayed)[:, kept[:, None], kept]
    slopes[~np.isfinite(slopes)] = 0.0
    # The leading bits of a float are its sign, its exponent and its first digits.
    coarse = np.ascontiguousarray(slopes).view(np.int64) >> (52 - _SAME_SLOPES)
    new = np.r_[True, (coarse[1:] != coarse[:-1]).any(axis=(1, 2))]
    kernels = problem.frozen_at(y, delayed).kernels
    return frozen_roots(slopes[new], kernels, problem.field.neutral)[np.cumsum(new) - 1]


def _accumulate(start: float, gains: Floats) -> Floats:
    """Running sums that never fall below zero: a mode cannot shrink below numerical error."""
    sums = start + np.cumsum(np.clip(gains, -_PLENTY, _PLENTY / 10))
    return sums - np.minimum(np.minimum.accumulate(sums), 0.0)
