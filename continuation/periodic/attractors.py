"""Where the solutions of a forced system end up, seen once in each period of the forcing.

The samples are the iterates of the stroboscopic map, and are judged as a map's are: they stand
still, repeat after k periods, or vary with no trend. That is only a candidate until the solution
has been pushed aside and has come back, so a slow drift or a neutral motion stays undecided.

The integrators of `simulate` do the work. They stop at the edge of the domain, tell a blow-up from
a failure, and follow a population through a trough of any depth.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...kernels import InputError, Model
from ...kernels.arrays import Floats
from ...kernels.integrators.attractors import Attractors, Shown
from ...kernels.integrators.field import Problem, problem_of
from ...kernels.integrators.flows import Flow
from ...kernels.integrators.inputs import Settings, Start
from ...kernels.integrators.kinds import Attractor
from ...kernels.integrators.laps import Stretch, watch_flow
from ...kernels.integrators.recurrence import (
    REPEATS,
    SAME_RANGE,
    is_irregular,
    period_of,
    same_range,
    state_scales,
)
from ...kernels.integrators.reruns import Attempt, best_attempt
from ...kernels.integrators.small_states import SmallStateWatch
from ...kernels.integrators.timed import with_longest_delays
from ...kernels.integrators.trajectory import Status
from ...kernels.model import moved_model, translation_of
from ...kernels.periodic.claim import period_at
from ...kernels.periodic.returns import ReturnMap
from ..attractors.starts import Nodes, followed_points
from ..axis import Axis
from ..base.workers import Workers
from .start import find_start

#: The solution at a node, made only when it is due. None where there is none.
Starter = Callable[[int], Start | None]

#: Irregular motion takes about this many periods to recognise.
_PERIODS = 1000
#: The stretches, as shares of `until`. The last serves only to confirm a candidate. Of each, the
#: second half is watched, which is never so short that a single sample passes for a repeat.
_STRETCHES, _FEWEST_WATCHED = (1 / 16, 1 / 8, 1 / 4, 1 / 2, 1.0), 4
#: Of a longer one, only the last so many periods are watched, which bounds the memory.
_MOST_WATCHED = 4096
#: A period is sampled at its end, and at these earlier phases too, since at any one phase a state
#: may lie in a trough where all periods look alike. No symmetry of a wave relates them.
_PHASES = np.array([0.236, 0.472, 0.764, 1.0])
#: Samples within this many tolerances of one another stand still.
_NOISE = 1e3
#: The push, and how near the samples must come back: in units of the noise if they stood still,
#: and else as shares of their spread. The first is well beyond what an unseen drift could undo.
_OFF_A_POINT, _BACK_TO_A_POINT = 1e3, 10.0
_OFF_A_CYCLE, _BACK_TO_A_CYCLE, _OFF_IRREGULAR = 100 * REPEATS, 5 * REPEATS, 5 * SAME_RANGE
#: In chaos, the nearest samples are this many times further apart after so many periods. Two such
#: stretches are alike if no value has ranks in them that differ by the last share.
_PARTING, _PARTING_TIME, _SAME_DISTRIBUTION = 4.0, 12, 0.25
#: On a torus, each pattern of up to so many periods is missed by at least the second figure, as a
#: share of the spread, and in two stretches by the same to within the third.
_LONGEST_SLIP, _LEAST_SLIP, _SAME_SLIP = 48, 10 * REPEATS, 0.1
#: A logarithm is pushed by no more than this, as its past shrinks by the second share.
_LONGEST_PUSH, _SHRINKING = 0.2, 1e-3
#: A state within the noise is on its way back if its logarithm gains this much while it is watched.
_RECOVERY = 1e-3
#: A step is looked at in so many points for the range of a state that is not integrated.
_POINTS = 16
_GOLDEN = (math.sqrt(5) - 1) / 2


class _Watched(NamedTuple):
    """A row of `samples` for each period: the states at the first of `_PHASES`, and so on."""

    samples: Floats
    noise: Floats
    #: False if something grows unseen below the noise.
    is_settled: bool

    @property
    def stretch(self) -> Stretch:
        rows = self.samples
        return Stretch(rows.min(axis=0), rows.max(axis=0), np.ones(len(rows)), rows, rows)


class _Finding(NamedTuple):
    kind: Attractor
    watched: _Watched | None = None
    #: The period of a cycle, in periods of the forcing.
    multiple: int = 0


def periods_at(model: Model, nodes: Nodes) -> Floats:
    """The period of the forcing at each node."""
    assert model.period is not None
    found = period_at(translation_of(model).program, model.period, {**model.parameters, **nodes})
    return found * np.ones(len(next(iter(nodes.values()))))


def settling_time(periods: Floats) -> float:
    """Many of the longest period, to two digits."""
    return float(f"{_PERIODS * periods.max():.1e}")


def at_rest(states: Floats) -> Starter:
    """From a row for each node, with a constant past."""
    return lambda node: Start.at_rest(states[node]) if np.isfinite(states[node]).all() else None


def on_responses(model: Model, axes: Sequence[Axis], everything: bool) -> Starter:
    """At each node the least unstable of the followed responses, with its own past."""
    start = find_start(model, axes, everything)
    points = followed_points(start, axes, everything)
    return lambda node: _on_response(start.iterate, points[node])


def _on_response(iterate: ReturnMap, point: Floats) -> Start | None:
    if np.isnan(point).any() or (orbit := iterate.orbit(point, finely=True)) is None:
        return None
    model = iterate.system.model
    values = dict(zip(model.parameters, point[len(iterate.owners) :], strict=True))
    period, n = iterate.system.period(values), len(model.states)
    return Start(point[:n], lambda times: orbit.at(times / period)[:, :n], varies=True)


def find_attractors(
    model: Model,
    nodes: Nodes,
    starter: Starter,
    until: float,
    settings: Settings,
    samples: int,
    workers: Workers,
    shown: Shown | None,
) -> Attractors:
    """As `kernels.integrators.attractors.find_attractors`, for a working model with a period.

    The last `samples` states at whole periods are kept. A solution that is constant is an
    equilibrium, and one with the forcing's period a cycle.
    """
    periods, translation = periods_at(model, nodes), translation_of(model)
    count, n = len(periods), len((translation.origin or translation).program.states)
    found = Attractors.blank(Attractor.NO_START, count, samples, n)
    problem_of(model)  # compiles the equations once, and not in every thread

    def fill(k: int) -> None:
        if (start := starter(k)) is None:
            return
        found.kinds[k] = Attractor.UNDECIDED
        moved = moved_model(model, {name: float(values[k]) for name, values in nodes.items()})
        with suppress(InputError):  # a kernel or a history that only this node cannot have
            problem = with_longest_delays(problem_of(moved), periods[k])
            run, finding = _fate(problem, start, settings, periods[k], until)
            _describe(found, k, run, finding, periods[k], shown)

    workers.map("Simulating attractors", fill, range(count))
    return found


def _fate(
    problem: Problem, start: Start, asked: Settings, period: float, until: float
) -> tuple[Flow, _Finding]:
    # Noise and pushes are multiples of atol, and must stay far below a state in small units.
    sizes = abs(start.history(-period * _PHASES)).max(axis=0)
    asked = replace(asked, atol=asked.atol * sizes[sizes > 0].min(initial=1.0))
    best = best_attempt(partial(_attempt, asked, period, until), problem, start.with_clock(), asked)
    run, finding = best.run, best.outcome
    assert isinstance(run, Flow)
    is_lost = best.doubt and (finding.watched is None or best.small.latest > run.time / 2)
    return run, _Finding(Attractor.UNDECIDED, finding.watched) if is_lost or run.doubt else finding


def _attempt(
    asked: Settings, period: float, until: float, problem: Problem, start: Start, settings: Settings
) -> Attempt[_Finding]:
    run, small = (
        Flow(problem, start, settings),
        SmallStateWatch(problem, start.state, settings.atol),
    )
    run.observer, finding = small.add, _Finding(Attractor.UNDECIDED)
    if run.allows(start.state):
        finding = _classify(run, asked, period, until)
    small.end(run.state)
    return Attempt(finding, run, small)


def _classify(run: Flow, settings: Settings, period: float, until: float) -> _Finding:
    """Watch a run until a candidate survives its push, or the time is up."""
    candidate: _Finding | None = None
    watched: _Watched | None = None
    for share in _STRETCHES:
        if share == _STRETCHES[-1] and candidate is None:
            break
        # The push may throw a solution off a true attractor, and what follows is not its fate. But
        # only a push moves it off an unstable response that it started on.
        is_committed = candidate is not None and candidate.multiple != 1
        earlier = watched if share >= _STRETCHES[-2] else None
        if (watched := _watch(run, settings, period, round(share * until / period))) is None:
            escaped = run.status in (Status.LEFT_DOMAIN, Status.BLOW_UP) and not run.in_doubt
            return _Finding(
                Attractor.ESCAPE if escaped and not is_committed else Attractor.UNDECIDED
            )
        finding = _judge(watched, earlier)
        is_first_point = finding.multiple == 1 and candidate is None
        if finding.kind is Attractor.UNDECIDED or not (watched.is_settled or is_first_point):
            continue
        if candidate is not None and _came_back(candidate, finding):
            return finding
        if is_committed or not _push(run, finding, watched):
            break
        candidate = finding
    return _Finding(Attractor.UNDECIDED, watched)


def _watch(run: Flow, settings: Settings, period: float, periods: int) -> _Watched | None:
    """Let a run settle for half of so many periods, and sample the rest. None if it ends."""
    many = min(max(periods // 2, _FEWEST_WATCHED), _MOST_WATCHED)
    first = round(run.time / period) + max(periods - many, many)
    for _ in run.advance(first * period):
        pass
    times = period * (first + np.arange(many)[:, None] + _PHASES).ravel()
    before, sizes, rows, taken = run.position, abs(run.state), [], 0
    for pieces in run.advance(times[-1]):
        starts, widths = pieces.spans["start"], pieces.spans["width"]
        due = times[taken : times.searchsorted(run.time, "right")]
        steps = np.maximum(starts.searchsorted(due, "right") - 1, 0)
        rows.append(pieces.at(steps, (due - starts[steps]) / widths[steps]))
        reached = run.coordinates.to_states(pieces.polynomials[..., 0])
        sizes, taken = np.maximum(sizes, abs(reached).max(axis=0)), taken + len(due)
    if run.status is not Status.FINISHED:
        return None
    states = run.coordinates.to_states(np.concatenate(rows))[:, :-1]  # the last is the clock
    noise = _NOISE * (settings.atol + settings.rtol * sizes)
    recovering = (run.position - before > _RECOVERY) & run.coordinates.logarithmic
    is_unstable = any(each.end > first * period for each in run.instabilities)
    is_settled = not (is_unstable or recovering[sizes <= noise].any())
    return _Watched(states.reshape(many, -1), np.tile(noise[:-1], len(_PHASES)), is_settled)


def _judge(watched: _Watched, earlier: _Watched | None) -> _Finding:
    """Irregular motion counts only if it keeps an `earlier` range."""
    stretch, noise = watched.stretch, watched.noise
    if (stretch.amplitude <= noise).all():
        return _Finding(Attractor.CYCLE, watched, 1)
    if (multiple := period_of(stretch, noise)) > 1:
        return _Finding(Attractor.CYCLE, watched, round(multiple))
    if (
        earlier
        and _are_alike(earlier, watched)
        and (is_irregular(stretch, noise) or _slips(earlier, watched))
    ):
        return _Finding(Attractor.OTHER, watched)
    return _Finding(Attractor.UNDECIDED, watched)


def _are_alike(old: _Watched, new: _Watched) -> bool:
    """Whether irregular motion keeps its range or, as rare bursts set that in chaos, its ranks."""
    if same_range(old.stretch, new.stretch, new.noise):
        return True
    if len(old.samples) < 2 * _LONGEST_SLIP or not _is_sensitive(new):
        return False
    moving = new.stretch.amplitude > new.noise
    first, second = (np.sort(each.samples[:, moving], axis=0) for each in (old, new))
    shares = (np.arange(len(second)) + 0.5) / len(second)
    below = [a.searchsorted(b) / len(a) for a, b in zip(first.T, second.T, strict=True)]
    return bool(abs(below - shares).max() < _SAME_DISTRIBUTION)


def _is_sensitive(watched: _Watched) -> bool:
    """Whether the nearest samples go on to part, as they do not on a torus or a slow spiral."""
    from scipy.spatial import KDTree

    rows = watched.samples / state_scales(watched.stretch, watched.noise)
    early = rows[:-_PARTING_TIME]
    gaps, nearest = (each[:, 1] for each in KDTree(early).query(early, 2))
    later = np.linalg.norm(rows[_PARTING_TIME:] - rows[nearest + _PARTING_TIME], axis=1)
    return bool(np.median(later) > _PARTING * np.median(gaps))


def _slips(old: _Watched, new: _Watched) -> bool:
    """Whether every pattern is missed by as much as it was earlier, as it is on a torus.

    A torus that is nearly locked follows some pattern too closely for `is_irregular`.
    """
    if len(old.samples) < 2 * _LONGEST_SLIP:
        return False
    scales = state_scales(new.stretch, new.noise)
    before, after = (
        np.array([np.abs(x[k:] - x[:-k]).mean() for k in range(1, _LONGEST_SLIP + 1)])
        for x in (old.samples / scales, new.samples / scales)
    )
    return bool(after.min() > _LEAST_SLIP and (abs(after - before) < _SAME_SLIP * after).all())


def _push(run: Flow, finding: _Finding, watched: _Watched) -> bool:
    """Towards the middle of the samples, or if they stand still in no special direction.

    Returns False if that leaves the domain.
    """
    state, n = run.state, run.size - 1
    shift = np.zeros(run.size)
    if finding.multiple == 1:
        sizes = _OFF_A_POINT * watched.noise[:n] * (0.5 + np.arange(n) * _GOLDEN % 1)
        for step in np.eye(n, run.size) * sizes[:, None]:
            shift += step if run.allows(state + shift + step) else -step
    else:
        share = _OFF_A_CYCLE if finding.multiple else _OFF_IRREGULAR
        shift[:n] = share * (watched.stretch.centre[-n:] - state[:n])
    if not (in_logs := run.coordinates.logarithmic).any():
        run.displace(state, state + shift, 1.0)
        return run.allows(run.state)
    # To shift a logarithm would flatten its past. So it is drawn a little towards a far centre.
    with np.errstate(all="ignore"):
        gains = np.clip(np.nan_to_num(shift / state), -_LONGEST_PUSH, _LONGEST_PUSH)
    centre = np.where(in_logs, state * np.exp(gains / _SHRINKING), state)
    run.displace(centre, np.where(in_logs, centre, state + shift), 1 - _SHRINKING)
    return run.allows(run.state)


def _came_back(before: _Finding, after: _Finding) -> bool:
    if (before.kind, before.multiple) != (after.kind, after.multiple):
        return False
    assert before.watched and after.watched
    old, new, noise = before.watched.stretch, after.watched.stretch, after.watched.noise
    if after.kind is Attractor.OTHER:
        return _are_alike(before.watched, after.watched)
    gaps = np.maximum(abs(new.low - old.low), abs(new.high - old.high))
    if after.multiple == 1:
        return bool((gaps <= _BACK_TO_A_POINT * np.maximum(noise, before.watched.noise)).all())
    return bool((gaps <= _BACK_TO_A_CYCLE * state_scales(new, noise)).all())


def _describe(
    found: Attractors, k: int, run: Flow, finding: _Finding, period: float, shown: Shown | None
) -> None:
    """Enter a finding. The run goes on for the range: once round a cycle, or as long as watched."""
    kind, watched, multiple = finding
    found.kinds[k] = kind
    if watched is None:
        return
    n, wanted, parameters = run.size - 1, found.samples.shape[1], run.problem.parameters
    if wanted:
        latest = watched.samples[-(multiple or wanted) :, -n:]
        latest = np.resize(latest, (wanted, n)) if multiple else latest[-wanted:]
        # One row at a time, or an angle would be unwound from each sample to the next.
        rows = [shown(row[None], parameters)[0] for row in latest] if shown else latest
        found.samples[k, : len(latest)] = rows
    if kind is Attractor.UNDECIDED:
        return
    stop = run.time + period * (multiple or len(watched.samples))
    if shown:
        states = shown(_course(run, stop), parameters)
        low, high = states.min(axis=0), states.max(axis=0)
    else:
        stretch = _ranges(run, stop)
        low, high = stretch.low[:n], stretch.high[:n]
    if run.status is not Status.FINISHED:  # what looked like an attractor was a long transient
        found.kinds[k] = Attractor.UNDECIDED
        return
    found.minima[k], found.maxima[k] = low, high
    if multiple == 1 and (_ranges(run, run.time + period).amplitude[:n] <= watched.noise[:n]).all():
        found.kinds[k] = Attractor.EQUILIBRIUM
    elif multiple:
        found.periods[k] = multiple * period


def _ranges(run: Flow, stop: float) -> Stretch:
    with np.errstate(invalid="ignore"):  # its level of infinity has no logarithm, and needs none
        return watch_flow(run, stop)


def _course(run: Flow, stop: float) -> Floats:
    rows = [run.state[None]]
    for pieces in run.advance(stop):
        steps, parts = np.divmod(np.arange(len(pieces.spans) * _POINTS), _POINTS)
        rows.append(run.coordinates.to_states(pieces.at(steps, (parts + 1) / _POINTS)))
    return np.concatenate(rows)[:, :-1]
