"""What a click asks: the equilibria at a point, whether the map agrees, and a time series.

A forced model has responses in place of equilibria.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import shapely

from ...continuation import Branch, Cycle, Equilibrium, Plane, find_equilibria, find_responses
from ...continuation.analyses.equilibria import Which
from ...continuation.records import UNDECIDED
from ...kernels import InputError, Model, Trajectory, simulate
from ...kernels.arrays import Complexes, Floats
from ...kernels.model import guessed_state, translation_of
from ...kernels.periodic.claim import period_at
from ...results import Result
from ...results.analyses.responses import start_of
from ...results.geometry import as_drawn
from ...results.pages.readout import counts_of, region_lines
from ...results.regimes import has_cycles
from ...results.result import terms_of
from ...results.terms import FLOW, FORCED, MAP, Terms

#: With more states, a search of the whole domain takes too long to be made unasked.
_FEW_STATES = 16
#: Two equilibria are one if each state agrees to this share of itself, or to the second of all.
_SAME, _SAME_OF_ALL = 1e-6, 1e-10
#: A solution lasts until its leading mode has grown or shrunk by e to this power...
_E_FOLDS = 10
#: ...but if that mode oscillates, for no fewer and no more periods than a small plot can show.
_FEWEST_PERIODS, _MOST_PERIODS = 15, 80
#: The time where no root gives a scale, and the fewest steps of a map.
_PLAIN_TIME = 50
#: A solution cannot be interrupted, so its steps are limited. A plot has room for so many points.
MOST_STEPS, _MOST_POINTS = 100_000, 4000
#: The fractional parts of its multiples are all unlike, so a push breaks any symmetry.
_GOLDEN = (math.sqrt(5) - 1) / 2


#: What a click lists: equilibria, or else responses; and the orbits of a map.
Solution = Equilibrium | Cycle


class Found(NamedTuple):
    """The equilibria at a point, that of the guess first. `remark` says how they were sought.

    `orbits` are those of a longer period, if any were asked for.
    """

    model: Model
    equilibria: tuple[Solution, ...]
    remark: str
    orbits: tuple[Cycle, ...] = ()

    @property
    def solutions(self) -> tuple[Solution, ...]:
        return *self.equilibria, *self.orbits


def terms_for(model: Model) -> Terms:
    return FORCED if model.period else MAP if model.is_map else FLOW


def state_of(solution: Solution) -> Mapping[str, float]:
    """At t = 0."""
    return start_of(solution) if isinstance(solution, Cycle) else solution.state


def roots_of(solution: Solution) -> Complexes:
    return solution.multipliers if isinstance(solution, Cycle) else solution.roots


def equilibria_at(model: Model, everything: bool) -> Found:
    """A map follows its sheet round folds, so the guess alone would miss some of its equilibria."""
    found, failure = _sought(model, "guess")
    if searches := everything or len(model.states) <= _FEW_STATES:
        others, failure = _sought(model, "all")
        found += [each for each in others if not any(_is_same(each, old) for old in found)]
    if not found:
        return Found(model, (), failure or terms_for(model).said("No equilibrium was found."))
    remark = (
        "Sought from many starts, which is no proof that there are no more."
        if searches
        else 'Sought from the guess alone. With equilibria = "all" the domain is searched.'
    )
    return Found(model, tuple(found), remark)


def with_orbits(found: Found) -> Found:
    """The cycles of a flow are not sought: their multipliers would keep a click waiting."""
    model = found.model
    if not (found.equilibria and (model.is_map or model.period)):
        return found
    from .orbits import STARTS, orbits_at

    remark = terms_for(model).said(
        f" The cycles are the stable ones that {STARTS} simulations settle on, and may not be all."
    )
    orbits = tuple(orbits_at(model, found.equilibria))
    return found._replace(orbits=orbits, remark=found.remark + remark)


def _sought(model: Model, which: Which) -> tuple[list[Solution], str]:
    find = find_responses if model.period else find_equilibria
    try:
        return list(find(model, equilibria=which)), ""
    except InputError as error:
        return [], str(error)


def _is_same(first: Solution, second: Solution) -> bool:
    a, b = (np.array(list(state_of(each).values())) for each in (first, second))
    return np.allclose(a, b, rtol=_SAME, atol=_SAME_OF_ALL * max(abs(a).max(), abs(b).max()))


class Comparison(NamedTuple):
    """What the diagram says of a point, and any `difference` from what was found there."""

    says: str = ""
    difference: str = ""
    is_doubt: bool = False


def compare(result: Result, found: Found) -> Comparison:
    point, terms = found.model.parameters, terms_of(result)
    says, counts = "", None
    if result.plane:
        says, counts = _on_plane(result.plane, point, terms)
    elif result.branch:
        counts = _on_branch(result.branch, point[result.branch.axis.parameter])
    if counts is None:
        return Comparison(says)
    here = Counter(
        UNDECIDED if each.marginal or each.unstable < 0 else each.unstable
        for each in found.equilibria
    )
    followed = counts_of(counts, terms.roots) or "none"
    if Counter(counts) - here:
        return Comparison(
            says,
            f"The map and this list differ. The map's {terms.said('equilibria')} here: {followed}. "
            "The point may be on a curve, or the search has missed one, or the map is wrong here.",
            is_doubt=True,
        )
    if here - Counter(counts):
        return Comparison(says, f"The map follows only some of these: {followed}.")
    return Comparison(says)


def _on_plane(
    plane: Plane, point: Mapping[str, float], terms: Terms
) -> tuple[str, tuple[int, ...] | None]:
    values = [point[axis.parameter] for axis in (plane.x, plane.y)]
    for axis, value, discrete in zip((plane.x, plane.y), values, plane.discrete, strict=True):
        if not axis.range[0] <= value <= axis.range[1]:
            return "outside the window", None
        if discrete and value not in axis.values.round():
            return "between the strips", None
    place = as_drawn(plane, np.array([values]))[0]
    for region in plane.regions:
        outline, *holes = (as_drawn(plane, ring) for ring in region.rings)
        if shapely.intersects_xy(shapely.Polygon(outline, holes), *place):
            lines = region_lines(plane, region, terms)[: 1 + has_cycles(plane)]
            return "; ".join(lines), region.counts
    return "too near a curve to tell the region", None


def _on_branch(branch: Branch, value: float) -> tuple[int, ...] | None:
    """The count of each equilibrium, unless the value is outside or at the end of a segment."""
    low, high = branch.axis.range
    if branch.discrete:
        counts = tuple(each.unstable for each in branch.segments if value in each.values.round())
        return counts if value in branch.axis.values.round() else None
    if not low < value < high or any(value in each.values[[0, -1]] for each in branch.segments):
        return None
    return tuple(
        segment.unstable
        for segment in branch.segments
        for _ in np.flatnonzero(np.diff(segment.values > value))
    )


def solution_from(
    model: Model, equilibrium: Solution | None, push: float, until: float | None
) -> Trajectory:
    """From beside an equilibrium, by the share `push` of each state; with none, from the guess."""
    if equilibrium is None:
        starts = [guessed_state(model)]
        if np.isnan(starts[0]).any():
            raise InputError(
                f"With no {terms_for(model).said('equilibrium')}, a time series starts from the "
                "guess. Give every state a value under [guess]."
            )
    else:
        state = np.array([state_of(equilibrium)[name] for name in model.states])
        starts = _pushed(model, state, _amplitudes(equilibrium, model.states), push)
    if until is None:
        until = _time_to_show(model, equilibrium)
    if model.is_map and until > MOST_STEPS:
        raise InputError(
            f"The explorer iterates at most {MOST_STEPS} steps. Give fewer, or use a [simulation]."
        )

    def run(start: Floats) -> Trajectory:
        initial = dict(zip(model.states, start.tolist(), strict=True))
        for name in translation_of(model).elimination.removed:
            del initial[name]  # its conserved sum sets it
        points = max(_MOST_POINTS, 20 * len(start))
        return simulate(model, until, initial, max_points=points, max_steps=MOST_STEPS)

    for start in starts[:-1]:
        with suppress(InputError):  # outside the domain; any other fault is met again below
            return run(start)
    return run(starts[-1])


def _amplitudes(solution: Solution, states: Sequence[str]) -> Floats:
    if isinstance(solution, Cycle):
        return np.array([max(-solution.min[name], solution.max[name]) for name in states])
    return abs(np.array([solution.state[name] for name in states]))


def _time_to_show(model: Model, solution: Solution | None) -> float:
    """A forced model is shown for as many whole periods as its multipliers need, within reason."""
    roots = roots_of(solution) if solution else np.empty(0)
    if not model.period:
        steps = solution.period if isinstance(solution, Cycle) else 1
        return duration(roots.astype(complex) ** (1 / steps) if steps > 1 else roots, model.is_map)
    period = float(period_at(translation_of(model).program, model.period, model.parameters))
    with np.errstate(divide="ignore"):
        growth = np.log(abs(roots[0])) if len(roots) else 0.0
        periods = _E_FOLDS / abs(growth) * (1 + (growth > 0)) if growth else math.inf
    period = solution.period if isinstance(solution, Cycle) else period
    return period * round(min(max(periods, _FEWEST_PERIODS), _MOST_PERIODS))


def _pushed(model: Model, state: Floats, amplitudes: Floats, push: float) -> list[Floats]:
    """Starts to try in turn, for one in the domain. A state at zero has the size of its guess."""
    guess = np.nan_to_num(abs(guessed_state(model)))
    sizes = np.where(guess > 0, guess, amplitudes.max() or 1.0)
    is_zero = amplitudes <= _SAME_OF_ALL * sizes
    weights = 1 - (np.arange(len(state)) * _GOLDEN % 1) / 2
    step = push * weights * np.where(is_zero, sizes, amplitudes)
    return [state + step, state + np.where(is_zero, step, -step), state - step]


def duration(roots: Sequence[complex] | np.ndarray, is_map: bool) -> float:
    """Long enough to see the leading mode die out, or grow into whatever follows."""
    rates = [complex(np.log(complex(s))) if is_map else complex(s) for s in roots if s != 0]
    rates = [s for s in rates if s != 0]
    time = float(_PLAIN_TIME)
    if rates:
        growth, period = rates[0].real, 2 * math.pi / (abs(rates[0].imag) or math.nan)
        time = _E_FOLDS / abs(growth) if growth else math.inf
        if growth > 0:  # what follows may be as slow as the slowest mode
            time = 2 * max(time, _E_FOLDS / min(map(abs, rates)))
        if period > 0:
            time = min(max(time, _FEWEST_PERIODS * period), _MOST_PERIODS * period)
    time = float(f"{time:.2g}")
    return min(max(round(time), _PLAIN_TIME), MOST_STEPS) if is_map else time
