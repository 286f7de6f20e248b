"""Where solutions end up, for many values of the parameters.

Each run is watched in stretches of doubling length. A stretch that looks like rest, a cycle or
irregular motion is only a candidate: near a Hopf point, a decay can be too slow to see. So the
solution is then pushed aside, and the candidate is accepted only if the solution comes back to
it. What neither comes back nor escapes is undecided; so are neutral orbits, as round a centre,
and motion whose timing is left to numerical error.
"""

import math
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from ..checks import check_kernels
from ..errors import InputError
from ..model import Model, require_parameter, translation_of
from .field import Problem, field_of
from .flows import Flow
from .inputs import Settings, Start, fault, positive, whole
from .kinds import Attractor
from .laps import Stretch, watch_flow, watch_orbit
from .maps import Orbit
from .pieces import Pieces
from .recurrence import (
    REPEATS,
    SAME_RANGE,
    is_irregular,
    leading_state,
    period_of,
    same_range,
    state_scales,
)
from .reruns import Attempt, best_attempt
from .small_states import SmallStateWatch
from .trajectory import Status

#: Where infinitely many roots are unstable, a solution grows ever rougher and its steps shorter. So
#: a neutral equation's run is left undecided after so many, several times what a smooth one takes.
_NEUTRAL_STEPS = 500_000


@dataclass(frozen=True, eq=False)
class Attractors:
    """For each point: its `Attractor`, the range of each state, and the period of a cycle.

    An undecided point has the range of its last stretch, and one that escaped has NaN. `samples`
    holds the last iterates of a map, as (point, iterate, state), for the orbit diagram.
    """

    kinds: Ints
    minima: Floats
    maxima: Floats
    periods: Floats
    samples: Floats

    @classmethod
    def blank(cls, kind: Attractor, points: int, samples: int, states: int) -> "Attractors":
        """A table to fill in: every point is of one kind, and all its numbers are NaN."""
        return cls(
            np.full(points, kind, np.int64),
            np.full((points, states), np.nan),
            np.full((points, states), np.nan),
            np.full(points, np.nan),
            np.full((points, samples, states), np.nan),
        )


#: From rows of states, and the parameters, to rows of other states.
Shown = Callable[[Floats, Floats], Floats]


class _Finding(NamedTuple):
    kind: Attractor
    stretch: Stretch | None = None
    period: float = math.nan


#: The stretches, as shares of `until`. The last serves only to confirm a candidate.
_STRETCHES = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0)
#: Motion within this many tolerances is rest: an explicit method jitters at a few.
_NOISE = 1e3
#: The push: for an equilibrium in units of the noise, else as a share of the amplitude. It is well
#: beyond what a drift too slow to be seen beforehand could make up for afterwards.
_PUSH = {
    Attractor.EQUILIBRIUM: 1e3,
    Attractor.CYCLE: 100 * REPEATS,
    Attractor.OTHER: 5 * SAME_RANGE,
}
#: How near the solution must come back, in the same units.
_RETURN = {Attractor.EQUILIBRIUM: 10.0, Attractor.CYCLE: 5 * REPEATS}
#: A state within the noise is on its way back if its logarithm gains this much in a stretch.
_RECOVERY = 1.0
#: A step is looked at in so many points for the range of a state that is not integrated.
_POINTS = 16
_GOLDEN = (math.sqrt(5) - 1) / 2


def find_attractors(
    model: Model,
    parameters: Mapping[str, Floats],
    starts: Floats,
    until: float,
    *,
    samples: int = 0,
    workers: int = 1,
    rtol: float = 1e-9,
    atol: float = 1e-12,
    stop_at_domain: bool = True,
    shown: Shown | None = None,
) -> Attractors:
    """Simulate and classify each point, which has a row of `starts` and a value of `parameters`.

    The history is constant. A start that is not finite or not in the domain is undecided, and one
    on an unstable equilibrium is pushed off it. No run goes beyond twice `until`, which should
    span some twenty periods to find a cycle and a thousand to find irregular motion. The ranges and
    samples are those of the states as they were written, which `shown` gives for a working model.
    """
    until = positive(until, "until")
    settings = Settings(rtol, atol, stop_at_domain=stop_at_domain)
    if translation_of(model).program.has_neutral_term:
        settings = replace(settings, max_steps=_NEUTRAL_STEPS)
    starts, table = _read_points(model, parameters, starts)
    field = field_of(model)
    kernels = field.kernels(table)
    translation = translation_of(model)
    count, n = len(starts), len((translation.origin or translation).program.states)
    kept = whole(samples, "samples", 1) if samples and model.is_map else 0
    found = Attractors.blank(Attractor.UNDECIDED, count, kept, n)
    points, turn = iter(np.flatnonzero(np.isfinite(starts).all(axis=1)).tolist()), threading.Lock()
    abandoned = threading.Event()

    def work() -> None:
        while not abandoned.is_set():
            with turn:
                k = next(points, None)
            if k is None:
                return
            problem = Problem(field, table[k], kernels[k])
            _fill(found, k, problem, Start.at_rest(starts[k]), settings, until, shown)

    if whole(workers, "workers", 1) == 1:
        work()
        return found
    with ThreadPoolExecutor(workers) as pool:
        try:
            for job in [pool.submit(work) for _ in range(workers)]:
                job.result()
        finally:
            abandoned.set()
    return found


def _read_points(
    model: Model, parameters: Mapping[str, Floats], starts: Floats
) -> tuple[Floats, Floats]:
    """A row of states and a row of all the parameters for each point."""
    starts = np.array(starts, float)
    if starts.ndim != 2 or starts.shape[1] != len(model.states):
        raise fault("initial", f"Give a row of {', '.join(model.states)} for each point.")
    table = np.tile(np.array(list(model.parameters.values()), float), (len(starts), 1))
    for name, values in parameters.items():
        require_parameter(model, name, ("simulation", name))
        if np.shape(values) != (len(starts),):
            raise fault(name, f"Give '{name}' a value for each of the {len(starts)} starts.")
        table[:, list(model.parameters).index(name)] = values
    varied = dict(zip(model.parameters, table.T, strict=True))
    check_kernels(translation_of(model), model.parameters, varied, window=True)
    return starts, table


def _fill(
    found: Attractors,
    k: int,
    problem: Problem,
    start: Start,
    settings: Settings,
    until: float,
    shown: Shown | None,
) -> None:
    # Noise and pushes are multiples of atol, and must stay far below a state in small units.
    smallest = abs(start.state[start.state != 0]).min(initial=1.0)
    settings = replace(settings, atol=settings.atol * smallest)
    try:
        best = best_attempt(partial(_attempt, settings, until), problem, start, settings)
    except InputError:  # a kernel or a history that only this point cannot have
        return
    run, finding = best.run, best.outcome
    if best.doubt and (finding.stretch is None or best.small.latest > run.time / 2):
        finding = _Finding(Attractor.UNDECIDED, finding.stretch)
    found.kinds[k], found.periods[k] = finding.kind, finding.period
    if finding.stretch is None:
        return
    if shown:
        states = shown(_course(run, finding, until), problem.parameters)
        found.minima[k], found.maxima[k] = states.min(axis=0), states.max(axis=0)
    else:
        found.minima[k], found.maxima[k] = finding.stretch.low, finding.stretch.high
    if isinstance(run, Orbit) and (wanted := found.samples.shape[1]):
        latest = finding.stretch.lows[-wanted:]
        more = list(run.advance(run.time + wanted - len(latest)))
        iterates = np.concatenate([latest, *more])
        found.samples[k, : len(iterates)] = (
            shown(iterates, problem.parameters) if shown else iterates
        )


def _course(run: Flow | Orbit, finding: _Finding, until: float) -> Floats:
    """Rows of states on an attractor that a run has reached, for one period if it has one."""
    length = {Attractor.CYCLE: finding.period, Attractor.OTHER: _STRETCHES[0] * until}
    rows = [run.state[None]]
    for batch in run.advance(run.time + length.get(finding.kind, 0.0)):
        if isinstance(batch, Pieces):
            steps, parts = np.divmod(np.arange(len(batch.spans) * _POINTS), _POINTS)
            batch = run.coordinates.to_states(batch.at(steps, (parts + 1) / _POINTS))
        rows.append(batch)
    return np.concatenate(rows)


def _attempt(
    asked: Settings, until: float, problem: Problem, start: Start, settings: Settings
) -> Attempt[_Finding]:
    """A repeat has finer steps, but what counts as rest is still set by the atol `asked` for."""
    run = (Orbit if problem.field.program.is_map else Flow)(problem, start, settings)
    small = SmallStateWatch(problem, start.state, settings.atol)
    run.observer = small.add
    finding = _classify(run, asked, until) if run.allows(start.state) else None
    small.end(run.state)
    return Attempt(finding or _Finding(Attractor.UNDECIDED), run, small)


def _classify(run: Flow | Orbit, settings: Settings, until: float) -> _Finding:
    """Watch a run until a candidate survives its push, or the time is up."""
    candidate: _Finding | None = None
    stretch: Stretch | None = None
    for share in _STRETCHES:
        if share == _STRETCHES[-1] and candidate is None:
            break
        earlier, (stretch, settled) = stretch, _watch(run, settings, share * until)
        committed = candidate is not None and candidate.kind is not Attractor.EQUILIBRIUM
        if run.status is not Status.FINISHED:
            escaped = run.status in (Status.LEFT_DOMAIN, Status.BLOW_UP) and not run.in_doubt
            return _Finding(Attractor.ESCAPE if escaped and not committed else Attractor.UNDECIDED)
        noise = _noise(stretch, settings)
        finding = _judge(stretch, noise, earlier if share >= _STRETCHES[-2] else None)
        # Only a push moves a solution off an unstable equilibrium that it started on.
        pushable = finding.kind is Attractor.EQUILIBRIUM and candidate is None
        if finding.kind is Attractor.UNDECIDED or not (settled or pushable):
            continue
        if candidate is not None and _came_back(candidate, finding, noise):
            return finding
        # The push may have thrown a solution off a true cycle: what follows is not its fate.
        if committed or not _push(run, finding.kind, stretch, noise):
            break
        candidate = finding
    return _Finding(Attractor.UNDECIDED, stretch)


def _watch(run: Flow | Orbit, settings: Settings, length: float) -> tuple[Stretch, bool]:
    """Let a run settle for half of `length`, and sum up the other half.

    Also returns whether that half is what it seems, with nothing growing unseen below the noise.
    """
    begun = run.time
    for _ in run.advance(begun + length / (2 if isinstance(run, Orbit) else 4)):
        pass
    if isinstance(run, Orbit):
        halfway, before = float(run.time), run.position
        stretch = watch_orbit(run, max(begun + length, run.time + 1))
    else:
        survey = watch_flow(run, begun + length / 2)
        leader = leading_state(survey, _noise(survey, settings))
        halfway, before = float(run.time), run.position
        stretch = watch_flow(run, begun + length, leader, float(survey.centre[leader]))
    dormant = run.coordinates.logarithmic & (stretch.amplitude <= _noise(stretch, settings))
    recovering = (run.position - before > _RECOVERY)[dormant].any()
    return stretch, not (recovering or any(each.end > halfway for each in run.instabilities))


def _noise(stretch: Stretch, settings: Settings) -> Floats:
    size = np.maximum(np.abs(stretch.low), np.abs(stretch.high))
    return _NOISE * (settings.atol + settings.rtol * size)


def _judge(stretch: Stretch, noise: Floats, earlier: Stretch | None) -> _Finding:
    """What a stretch looks like. Irregular motion counts only if it keeps an `earlier` range."""
    if (stretch.amplitude <= noise).all():
        return _Finding(Attractor.EQUILIBRIUM, stretch)
    if not math.isnan(period := period_of(stretch, noise)):
        return _Finding(Attractor.CYCLE, stretch, period)
    steady = earlier is not None and same_range(earlier, stretch, noise)
    irregular = steady and is_irregular(stretch, noise)
    return _Finding(Attractor.OTHER if irregular else Attractor.UNDECIDED, stretch)


def _push(run: Flow | Orbit, kind: Attractor, stretch: Stretch, noise: Floats) -> bool:
    """Shrink a motion towards its centre, or shift a state of rest in no special direction.

    Returns False if that would leave the domain.
    """
    centre = target = stretch.centre
    factor = 1 - _PUSH[kind]
    if kind is Attractor.EQUILIBRIUM:
        factor, uneven = 1.0, 0.5 + np.arange(len(centre)) * _GOLDEN % 1
        for shift in np.diag(_PUSH[kind] * noise * uneven):
            target = target + (shift if run.allows(target + shift) else -shift)
    run.displace(centre, target, factor)
    return run.allows(run.state)


def _came_back(before: _Finding, after: _Finding, noise: Floats) -> bool:
    old, new = before.stretch, after.stretch
    if before.kind is not after.kind or old is None or new is None:
        return False
    if after.kind is Attractor.OTHER:
        return same_range(old, new, noise)
    unit = noise if after.kind is Attractor.EQUILIBRIUM else state_scales(new, noise)
    gaps = np.maximum(np.abs(new.low - old.low), np.abs(new.high - old.high)) / unit
    slip = abs(after.period / before.period - 1) if after.kind is Attractor.CYCLE else 0.0
    return max(gaps.max(), slip) <= _RETURN[after.kind]
