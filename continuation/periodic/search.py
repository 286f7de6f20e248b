"""Find the response of a forced system that the guess points to, or as many as can be found.

Newton's method starts from the guess, from the equilibria that the system has while its forcing
stands still, and from where a simulation comes nearest to repeating.
"""

from collections.abc import Iterator, Mapping
from itertools import chain

import numpy as np

from ...kernels import InputError, Model
from ...kernels.arrays import Floats
from ...kernels.model import bare_model, guessed_state
from ...kernels.periodic.forced import ForcedSystem, PeriodMap
from ...kernels.periodic.lap import Failure
from ...kernels.periodic.phased import PHASE
from ..base.linearised import Linearised
from ..equilibria import search
from .newton import fixed_point
from .systems import sizes_at, stays_positive

#: The forcing is held at these phases: where a cosine is zero, where a sine is, and at neither.
_HELD = (0.25, 0.0, 0.6)
#: The starts of a search for all equilibria with the forcing held.
_HELD_STARTS = 63
#: So many starts are scattered round the others, by up to this factor, if those fail or if all
#: responses are asked for.
_SCATTERED, _SCATTER = 24, 8.0
#: Of a run of so many periods, so many of the closest returns are tried.
_RUN, _RETURNS = 96, 3
#: Two responses are one to this share of their states.
_SAME = 1e-6
#: Nearness to the guess is logarithmic down to this share of it.
_LOGARITHMIC_FROM = 0.1
_CAUSES = {
    Failure.TOO_MANY_STEPS: "One period takes too many steps: the solution may blow up, or "
    "oscillate thousands of times.",
    Failure.SLIDING: "The solution slides along a jump of the equations, as with dry friction. "
    "Smooth the jump, as with tanh(x/0.001) for sign(x).",
    Failure.ON_KINK: "The solution rests on a kink of the equations, where it has no multipliers.",
}


class Search:
    """At one value of the parameters. Points are those of `iterate`, the map over one period."""

    def __init__(self, iterate: PeriodMap, values: Mapping[str, float]) -> None:
        self.iterate, self.system = iterate, iterate.system
        self.values = {**self.system.model.parameters, **values}
        self.parameters = np.array(list(self.values.values()))
        given = np.full(len(self.system.states), np.nan)
        given[: len(self.system.model.states)] = guessed_state(self.system.model)
        self._held = [held_model(self.system, self.values, given, phase) for phase in _HELD]
        found = (search.guessed(model, tries=0) for model in self._held)
        self._rest = next((each[:, : len(given)] for each in found if len(each)), given[None][:0])
        self.guess = _completed(self.system, self.values, given, self._rest)
        self.sizes = self.sizes_at(self.guess)
        self._positive = stays_positive(self.system, self.guess[None], self.values)

    def sizes_at(self, state: Floats) -> Floats:
        """One that is zero, or only rounding, gets the size at which the equations bend."""
        return sizes_at(self._held[0], np.r_[state, self.parameters, _HELD[0]][None])

    def use(self, system: ForcedSystem) -> None:
        """Go on with the same system on another mesh, or with other sizes."""
        self.system, self.iterate = system, system.return_map(1)

    def guessed(self) -> Floats:
        """One row, or none."""
        found = self._solved(map(self._at_rest, [self.guess, *self._rest]))
        if not self._has_expected_signs(found):
            found += self._solved(self._returns())
        if not self._has_expected_signs(found):
            found += self._solved(self._scattered([self.guess]))
        return self._rows(sorted(found, key=self._distance)[:1])

    def everywhere(self) -> Floats:
        n = len(self.guess)
        centres = [self.guess, *search.everywhere(self._held[0], _HELD_STARTS)[:, :n]]
        centres = centres[: search.MOST_EQUILIBRIA]
        found = self._solved(chain(map(self._at_rest, centres), self._returns()))
        for orbit in filter(None, map(self.iterate.orbit, found)):
            centres.append(abs(orbit.at(orbit.mesh)).max(axis=0))
        found += self._solved(self._scattered(centres))
        kept: list[Floats] = []
        floor = np.r_[self.sizes[self.iterate.owners] * _SAME, self.parameters * 0]
        for point in sorted(found, key=self._distance):
            if not any(np.all(abs(point - x) <= _SAME * (abs(x) + floor)) for x in kept):
                kept.append(point)
        return self._rows(kept)

    def not_found(self, where: str) -> InputError:
        Linearised(self.iterate.model, self._at_rest(self.guess)[None])
        cause = _CAUSES.get(self.iterate.failure) or (
            "Newton's method failed from the guess, from a simulation and from a spread of starts. "
            "Give a rough value at t = 0 for each state under [guess], or start from a weaker "
            "forcing."
        )
        inside = " in the domain" * bool(self.system.model.domain)
        return InputError(f"No periodic response was found{inside} {where}. {cause}", ("guess",))

    def not_isolated(self) -> InputError:
        return InputError(
            "The periodic response is not isolated: a multiplier is 1 at all parameters, as it is "
            "where a sum of states is conserved, or where a state drifts freely. Declare the sum "
            "under `conserved`, or remove the state that nothing depends on.",
            ("equations",),
        )

    def _rows(self, points: list[Floats]) -> Floats:
        return np.reshape(points, (-1, len(self.iterate.owners) + len(self.parameters)))

    def _at_rest(self, state: Floats) -> Floats:
        return self.iterate.point_at_rest(state, self.parameters)

    def _solved(self, starts: Iterator[Floats]) -> list[Floats]:
        """A state that cannot turn negative is kept positive at first, and then let go."""
        found = []
        for start in starts:
            for positive in [self._positive, None] if self._positive.any() else [None]:
                point = fixed_point(self.iterate, start, self.sizes, positive)
                if point is not None and Linearised(self.iterate.model, point[None]).inside[0]:
                    found.append(point)
                    break
        return found

    def _returns(self) -> Iterator[Floats]:
        system = self.system
        run = system.run(system.simulator.point_at_rest(self.guess, self.parameters), _RUN)
        if run is not None:
            phases = np.arange(np.ceil(system.reach), run.last.periods + 1, dtype=float)
            states = run.last.at(phases)
            moves = abs(np.diff(states, axis=0)) / (abs(states[1:]) + abs(states[:-1]) + 1e-300)
            for k in np.argsort(moves.max(axis=1))[:_RETURNS]:
                yield self.iterate.point_on(run.last, phases[k], self.parameters)

    def _scattered(self, centres: list[Floats]) -> Iterator[Floats]:
        random, n = np.random.default_rng(0), len(self.guess)
        for k in range(_SCATTERED):
            centre, factor = centres[-1 - k % len(centres)], _SCATTER ** random.uniform(-1, 1)
            sizes = np.where(centre == 0, self.sizes, abs(centre))
            anywhere = centre * (k % 2) + factor * sizes * random.normal(size=n)
            alike = sizes * _SCATTER ** random.uniform(-1, 1, n)
            yield self._at_rest(np.where(self._positive, alike, anywhere))

    def _has_expected_signs(self, points: list[Floats]) -> bool:
        n = len(self.guess)
        return any(
            np.all(each[:n][self._positive & (self._rest > 0).all(0)] > 0) for each in points
        )

    def _distance(self, point: Floats) -> float:
        unit = _LOGARITHMIC_FROM * np.where(
            self.guess == 0, self.sizes / _LOGARITHMIC_FROM, abs(self.guess)
        )
        gaps = np.arcsinh(point[: len(unit)] / unit) - np.arcsinh(self.guess / unit)
        return float(np.linalg.norm(gaps))


def held_model(
    system: ForcedSystem, values: Mapping[str, float], guess: Floats, phase: float = _HELD[0]
) -> Model:
    """The ODE of a system whose forcing stands still, and whose delays are zero."""
    known = {name: x for name, x in zip(system.states, guess, strict=True) if not np.isnan(x)}
    return bare_model(system.phased.frozen, {**values, PHASE: phase}, known)


def _completed(
    system: ForcedSystem, values: Mapping[str, float], given: Floats, rest: Floats
) -> Floats:
    """The guess, with the first state of `rest` where it has none, and with its stages at rest."""
    guess = np.where(np.isnan(given), rest[0] if len(rest) else 1.0, given)
    program, feeds = system.phased.program, system.phased.feeds
    inputs = [*guess, *(guess[copy.state] for copy in system.phased.copies), 0.0]
    known = {**values, **dict(zip(program.states, inputs, strict=True))}
    guess[len(guess) - len(feeds) :] = program.evaluate(list(feeds.values()), known)
    return np.nan_to_num(guess)
