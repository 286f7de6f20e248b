"""Simulate from several starts, and confirm each orbit that a run settles on by Newton's method."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Floats
from ...kernels.model import translation_of
from ...kernels.periodic.returns import Orbit
from ..base.linearised import Linearised
from ..records import Sampled
from ..spectrum.leading import Spectrum
from .newton import fixed_point
from .resolution import Sample
from .sheets import Sheets

#: No longer period is looked for. A run that has one counts as irregular.
LONGEST_PERIOD = 32
#: A run is looked at after each of these stretches, in periods of a forcing or steps of a map.
_FORCED_STRETCHES, _MAP_STRETCHES = (96, 192, 384), (200, 800, 4000, 15000)
#: The starts lie these shares of the states' sizes from a solution of period 1. For a state that
#: stays positive, that many times the second figure is the spread of its logarithm.
_RADII, _E_FOLDS = (0.03, 1.0, 0.3, 3.0, 0.1, 2.0, 0.6, 5.0), 1.5
#: It starts no more than so many e-folds up, from where the next step of a map could underflow.
_MOST_E_FOLDS = 2.0
#: So many draws may fall outside the domain.
_DRAWS = 12
#: A run may be settling if it returns to within the first share of the states. It has reached an
#: orbit within the second, or within the first if it has been closing in.
_RETURNS, _REACHED = 1e-2, 1e-6
#: A run that does not repeat has not settled if its range has changed by more than this factor.
_STILL_CHANGING = 1.3


class Outcome(NamedTuple):
    """`sample` is the stable solution that a run has reached, if there is one."""

    kind: Sampled
    sample: Sample | None = None

    @property
    def periods(self) -> int:
        return self.sample.orbit.periods if self.sample else 0


class Prober:
    def __init__(self, sheets: Sheets) -> None:
        self.sheets, self.system = sheets, sheets.system
        self._return_map = cache(self.system.return_map)
        self._floor = sheets.knees * ~sheets.positive + 1e-300

    def outcomes(
        self, parameters: Floats, centres: Sequence[Sample], count: int, seed: int
    ) -> list[Outcome]:
        """Of `count` runs that start round the `centres`. Each `seed` draws other directions."""
        starts = self._starts(parameters, centres, count, np.random.default_rng(seed))
        simulator = self.system.simulator
        return [self.settle(simulator.point_at_rest(state, parameters)) for state in starts]

    def settle(self, point: Floats) -> Outcome:
        """From a point of the system's simulator."""
        parameters = point[len(self.system.simulator.owners) :]
        ranges = []
        for stretch in _MAP_STRETCHES if self.system.model.is_map else _FORCED_STRETCHES:
            run = self.system.run(point, stretch)
            if run is None or not run.inside:
                return Outcome(Sampled.ESCAPE)
            point, states = run.point, run.last.at(np.arange(run.last.periods, dtype=float))
            sizes = abs(states).max(axis=0) + self._floor
            if found := self._orbit_reached(run.last, states / sizes, sizes, parameters):
                return found
            ranges.append(np.ptp(states, axis=0))
        before, now = (float((each / sizes).max()) for each in ranges[-2:])
        steady = before < _STILL_CHANGING * now and now < _STILL_CHANGING * before
        returns = self._returns(states / sizes).min() < _RETURNS * now / 10
        return Outcome(Sampled.IRREGULAR if steady and not returns else Sampled.UNSETTLED)

    @staticmethod
    def _returns(states: Floats) -> Floats:
        """For each period from 1 on, how far the last of the states are from having it."""
        last = states[-LONGEST_PERIOD:]
        shifts = range(1, 1 + LONGEST_PERIOD)
        return np.array([abs(last - states[-LONGEST_PERIOD - k : -k]).max() for k in shifts])

    def _orbit_reached(
        self, run: Orbit, states: Floats, sizes: Floats, parameters: Floats
    ) -> Outcome | None:
        """Of the periods that the run nearly has, a few that are better than all shorter ones."""
        returns = self._returns(states)
        best = (returns < _RETURNS) & (
            returns <= np.minimum.accumulate(np.r_[np.inf, returns[:-1]]) / 2
        )
        for periods in (1 + np.flatnonzero(best)[:4]).tolist():
            iterate, end = self._return_map(periods), len(states) - 1
            start = iterate.point_on(run, end, parameters)
            point = fixed_point(iterate, start, sizes, self.sheets.positive)
            point = fixed_point(iterate, start, sizes) if point is None else point
            if point is None or (orbit := iterate.orbit(point)) is None:
                continue
            gaps = abs(orbit.at(np.arange(-end, 1.0)) / sizes - states).max(axis=1)
            earlier, latest = gaps[:LONGEST_PERIOD].max(), gaps[-LONGEST_PERIOD:].max()
            linear = Linearised(iterate.model, point[None])
            spectrum = Spectrum(iterate.code, linear.tables[0])
            near = latest < _REACHED or latest < min(_RETURNS, earlier)
            if near and not (spectrum.unstable or spectrum.marginal):
                return self._named(Sample(orbit, parameters), sizes, linear.inside[0])
        return None

    def _named(self, sample: Sample, sizes: Floats, inside: bool) -> Outcome:
        """With its least period. An orbit on the domain's edge is an extinction."""
        orbit = sample.orbit
        states = orbit.at(orbit.mesh)
        for k in (k for k in range(1, orbit.periods) if orbit.periods % k == 0):
            if np.all(abs(orbit.at(orbit.mesh + k) - states) <= _REACHED * sizes):
                iterate = self._return_map(k)
                orbit = iterate.orbit(iterate.point_on(orbit, 0.0, sample.parameters)) or orbit
                break
        if not inside:
            return Outcome(Sampled.ESCAPE)
        kind = Sampled.REST if orbit.periods == 1 else Sampled.CYCLE
        return Outcome(kind, Sample(orbit, sample.parameters))

    def _starts(
        self, parameters: Floats, centres: Sequence[Sample], count: int, random: np.random.Generator
    ) -> Iterator[Floats]:
        model, sheets = self.system.model, self.sheets
        program, values = (
            translation_of(model).program,
            dict(zip(model.parameters, parameters, strict=True)),
        )
        margins = [each.margin for each in program.conditions]
        for k in range(count):
            orbit = centres[int(random.integers(len(centres)))].orbit
            (centre,), radius = orbit.at(np.zeros(1)), _RADII[k % len(_RADII)]
            sizes = np.maximum(abs(orbit.at(orbit.mesh)).max(axis=0), sheets.knees)
            for _ in range(_DRAWS):
                push = radius * random.normal(size=len(centre))
                state = np.where(
                    sheets.positive,
                    centre * np.exp(np.minimum(_E_FOLDS * push, _MOST_E_FOLDS)),
                    centre + sizes * push,
                )
                known = values | dict(zip(model.states, state, strict=False))
                if all(margin > 0 for margin in program.evaluate(margins, known)):
                    yield state
                    break
                radius *= 0.8
