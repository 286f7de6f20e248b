"""Set up the probes at one value of the parameter: the model's scales there, and the starts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Bools, Floats
from ...kernels.model import moved_model, translation_of
from ..records import Branch
from .comparison import EXTREMES, KnownFamilies
from .equations.field import Field, Row
from .scaling import size_of_absent

#: No time scale is taken to be more than so many times the fastest. A rate below that may be zero.
_STIFFEST = 1e8
#: Near starts lie this share of each state's size from an unstable equilibrium or cycle.
_BESIDE = 0.02
#: Far starts lie so many sizes from any equilibrium, to reach other basins.
_FAR = (2.0, 0.5, 4.0, 1.0)
#: A start moves each state by at least this share of that, so it lies in no invariant plane.
_LEAST_COMPONENT = 0.5
#: A state that is positive all along the branch may be a population though the equations would let
#: it turn negative. It starts below zero only at this distance.
_CROSSING = 2.0
#: Starts lie beside so many equilibria, and as many cycles.
_MOST_CENTRES = 2
#: A start is drawn up to so many times, until it is in the domain.
_DRAWS = 12
#: Each draw is nearer to the centre by this factor.
_NEARER = 0.8
#: A state below this share of the largest may be zero but for rounding.
_ZERO = 1e-14


@dataclass(frozen=True)
class ProbeSetup:
    """The model at one `value`, with the branch's `equilibria` there and their `counts`.

    If it has none, its nearest point stands in, with no count. `sizes` says how large each state
    gets, and `slowest` is the longest of the model's time scales. The `positive` states are so all
    along the branch.
    """

    model: Model
    value: float
    equilibria: Floats
    counts: list[int]
    sizes: Floats
    slowest: float
    positive: Bools

    def evaluated(self, nodes: Sequence[int], states: Floats) -> list[Any]:
        """Expressions of the model, for a value or a row of values of each state."""
        values = {**self.model.parameters, **dict(zip(self.model.states, states, strict=True))}
        return translation_of(self.model).program.evaluate(list(nodes), values)

    def contains(self, state: Floats) -> bool:
        program = translation_of(self.model).program
        margins = self.evaluated([each.margin for each in program.conditions], state)
        rates = self.evaluated(program.right_sides, state)
        return all(margin > 0 for margin in margins) and bool(np.isfinite(rates).all())


class ProbePlanner:
    """Sets up probes along one branch, drawing on the families that are `known` by then."""

    def __init__(self, field: Field, branch: Branch, known: KnownFamilies) -> None:
        self._field, self._branch, self._known = field, branch, known
        self._random = np.random.default_rng(0)
        self._segments = [np.column_stack(list(each.state.values())) for each in branch.segments]
        everywhere = np.concatenate(self._segments)
        self._lowest, self._typical = everywhere.min(axis=0), np.median(abs(everywhere), axis=0)
        self._natural: Floats | None = None

    def at(self, value: float) -> ProbeSetup:
        states, counts = self._equilibria(value)
        slowest, fastest = self._time_scales(states, value)
        sizes = self._sizes(states, value, 2 * math.pi / math.sqrt(slowest * fastest))
        model = moved_model(self._field.model, {self._field.axis.parameter: value})
        return ProbeSetup(model, value, states, counts, sizes, slowest, self._lowest > 0)

    def starts(self, setup: ProbeSetup) -> Iterator[Floats]:
        """In pairs on opposite sides of a centre, near and far ones in turn."""
        pairs = zip(setup.equilibria, setup.counts, strict=False)
        centres = [state for state, count in pairs if count][:_MOST_CENTRES]
        centres += self._known.states_near(setup.value, _MOST_CENTRES)
        near = [(centre, _BESIDE) for centre in centres]
        far = [(setup.equilibria[k % len(setup.equilibria)], each) for k, each in enumerate(_FAR)]
        invariant = self._stay_positive(setup)
        for centre, distance in filter(None, chain(*zip_longest(near, far))):
            positive = invariant if distance == _CROSSING else invariant | setup.positive
            direction = self._direction(len(centre))
            for side in (1, -1):
                for draw in range(_DRAWS):
                    move = side * distance * _NEARER**draw * direction
                    scaled = np.where(centre > 0, centre * np.exp(move), setup.sizes * abs(move))
                    start = np.where(positive, scaled, centre + setup.sizes * move)
                    if setup.contains(start):
                        yield start
                        break
                    direction = self._direction(len(centre))

    def _equilibria(self, value: float) -> tuple[Floats, list[int]]:
        states, counts, least_gap, nearest = [], [], math.inf, self._segments[0][0]
        for segment, rows in zip(self._branch.segments, self._segments, strict=True):
            gaps = segment.values - value
            if abs(gaps).min() < least_gap:
                least_gap, nearest = abs(gaps).min(), rows[abs(gaps).argmin()]
            for k in np.flatnonzero((gaps[:-1] < 0) != (gaps[1:] < 0))[:1]:
                states.append(rows[k] + (rows[k + 1] - rows[k]) * gaps[k] / (gaps[k] - gaps[k + 1]))
                counts.append(segment.unstable)
        return np.array(states or [nearest]), counts

    def _time_scales(self, states: Floats, value: float) -> tuple[float, float]:
        field = self._field
        whole = np.vstack([field.with_stages(state[None], 1.0, value) for state in states])
        tables = field.undelayed(whole, value)
        blocks = field.matrices(tables[:, Row.JACOBIAN])
        blocks[~np.isfinite(blocks)] = 0.0
        rates = abs(np.linalg.eigvals(np.concatenate([blocks[:, 0], blocks.sum(axis=1)])))
        fastest = float(rates.max()) or 1.0
        slowest = float(rates[rates > fastest / _STIFFEST].min(initial=fastest))
        longest = np.nan_to_num(tables[:, Row.DELAY], posinf=0.0).max()
        return max(2 * math.pi / slowest, longest), 2 * math.pi / fastest

    def _sizes(self, states: Floats, value: float, omega: float) -> Floats:
        """How large each state gets here: at rest, on the known cycles, or before it matters."""
        n, sizes = states.shape[1], np.maximum(abs(states).max(axis=0), self._typical)
        for _, _, signatures in self._known.passing(value):
            sizes = np.maximum(sizes, abs(signatures[:, EXTREMES]).reshape(-1, n).max(axis=0))
        if self._natural is None:  # a state's level says nothing of its size if it can be zero
            whole, self._natural = self._field.with_stages(states[:1], 1.0, value)[0], np.zeros(n)
            for i in np.flatnonzero(self._lowest <= _ZERO * self._typical.max()).tolist():
                self._natural[i] = size_of_absent(self._field, whole, i, value, omega, otherwise=0)
        sizes = np.maximum(sizes, self._natural)
        unknown = (self._natural == 0) & (sizes <= _ZERO * sizes.max()) & (self._lowest <= 0)
        return np.where(unknown, sizes.max() or 1.0, sizes)

    def _direction(self, n: int) -> Floats:
        return self._random.choice([-1.0, 1.0], n) * self._random.uniform(_LEAST_COMPONENT, 1.0, n)

    def _stay_positive(self, setup: ProbeSetup) -> Bools:
        """Which states the equations keep from turning negative, as they do a population.

        A start below zero would say nothing about the model, whether or not it has a domain.
        """
        n, rates = len(setup.sizes), translation_of(setup.model).program.right_sides
        samples = setup.sizes * np.exp(self._random.uniform(-max(_FAR), max(_FAR), (_DRAWS, n)))
        signs, kept = self._random.choice([-1, 1], samples.shape), self._lowest >= 0
        for _ in range(n):
            signed, before = np.where(kept, samples, signs * samples), kept.copy()
            for i in np.flatnonzero(kept):
                (rate,) = setup.evaluated([rates[i]], (signed * (np.arange(n) != i)).T)
                kept[i] = not np.any(rate < 0)
            if (kept == before).all():
                break
        return kept
