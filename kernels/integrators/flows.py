"""A run of a differential equation: the arrays that compiled code works in, and its pauses.

Compiled code returns whenever the ring has no more room, or after a bounded amount of work. The
new steps are then handed on and forgotten, but for those within the longest delay. That bounds
the memory of a run, and lets Python act on Ctrl-C.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..arrays import Floats
from ..delays.contract import Filter
from .endings import ending
from .error_control import Stepper, domain_side
from .explicit import STAGES, advance_explicitly
from .field import Problem
from .implicit import RadauWork, advance_implicitly
from .inputs import HUGE, Settings, Start, fault
from .instability import Instability, RootWatch
from .passage import PassageWatch
from .past import Ring, Terms
from .pieces import TERMS, Pieces
from .schedule import Schedule
from .stage_history import starting_values
from .switching import Switches
from .system import CLOCK, Halt, System
from .trajectory import Method, Status, Work

#: Steps between two pauses, for a small model; and the limit on steps times size for a large one.
_BATCH, _BATCH_WORK = 2000, 500_000
#: The first step's share of the run. The error control needs few steps to correct it.
_FIRST_STEP = 1e-6
#: So many steps are always kept, to tell why a run has stalled.
_REMEMBERED = 500
#: For a delay that depends on the states: so many values of states are kept, and the steps within
#: so many times the longest delay so far.
_KEPT_VALUES, _KEPT_DELAYS = 200_000, 4.0


class Flow:
    """A solution being computed. `status` stays `FINISHED` for as long as it can go on.

    Its pieces are in the field's coordinates. An `observer` is shown the times and the states at
    which the steps start.
    """

    observer: Callable[[Floats, Floats], None] | None = None

    def __init__(self, problem: Problem, start: Start, settings: Settings) -> None:
        self.problem, self.settings = problem, settings
        self.size = n = len(start.state)
        self.coordinates = problem.field.coordinates
        self.status, self.reason, self.doubt = Status.FINISHED, "", ""
        self.method = Method.IMPLICIT if settings.method == "implicit" else Method.EXPLICIT
        self._start = moved = start.in_coordinates(self.coordinates)
        first = moved.state[None]
        self._terms = terms = Terms(
            problem.frozen_at(first, problem.feeds(first)) if problem.field.sides else problem,
            settings.rtol,
        )
        self.kernel_error = max((each.error for each in terms.filters.values()), default=0.0)
        held = [self._held(j, each, start) for j, each in terms.filters.items()]
        y = np.concatenate([moved.state, *held, np.zeros(len(terms.averaged))])
        self._batch = int(np.clip(_BATCH_WORK // (len(y) + n * n), 2, _BATCH))
        self._longest_step = min(settings.max_step, terms.neutral.min(initial=np.inf))

        history = terms.history(moved, terms.reach, settings)
        self._clock = _new_clock(terms, settings, len(history.spans))
        self._clock["max_step"] = self._longest_step
        self._system = System(
            self._clock,
            problem.field.rates,
            problem.field.observe,
            problem.field.switching,
            problem.field.delaying,
            *terms.laid_out(self.coordinates.logarithmic),
            *problem.new_point(),
            problem.new_observation(),
            terms.kinks(),
            *Ring.holding(history, n, 0, self._batch),
        )
        polynomials = np.zeros((2, len(y), TERMS))
        self._schedule = Schedule(problem, terms.delays, moved.varies, terms.neutral)
        switches = Switches.empty(problem.field.owners, self._schedule.echoes, len(y))
        breaks = self._schedule.first()
        self._stepper = Stepper(y, y.copy(), polynomials[0], polynomials[1], breaks, switches)
        self._slopes = np.zeros((STAGES, len(y)))
        self._radau = RadauWork.empty(len(y), n, len(terms.gaps), self._batch)
        self._watch = RootWatch(terms.problem, settings, self._batch)
        self._passages = PassageWatch(terms.problem, settings)
        self._moving = (history.polynomials[:, :n, 0] != moved.state).any(axis=0)

    @property
    def time(self) -> float:
        return float(self._clock["time"])

    @property
    def position(self) -> Floats:
        """The coordinates of the state."""
        return self._stepper.y[: self.size].copy()

    @property
    def state(self) -> Floats:
        return self.coordinates.to_states(self.position)

    @property
    def instabilities(self) -> list[Instability]:
        """Where the solution was unstable to disturbances that the tolerance cannot see."""
        return self._watch.found

    @property
    def work(self) -> Work:
        return Work(*(int(self._clock[name]) for name in ("steps", "rejected", "evaluations")))

    @property
    def in_doubt(self) -> bool:
        """Whether an exit from the domain may be no more than the integrator's error."""
        return bool(self._clock["crept"])

    def advance(self, until: float) -> Iterator[Pieces]:
        """Go on to `until`, yielding the steps in batches."""
        clock = self._clock
        self._until = until
        if clock["proposal"] == 0:
            limit = self.settings.max_step
            clock["proposal"] = limit if limit < until else _FIRST_STEP * until
        while self.status is Status.FINISHED and self.time < until:
            self._make_room()
            clock["next_break"], clock["target"] = self._schedule.refill(
                self._stepper.breaks, int(clock["next_break"]), self.time, until
            )
            self.doubt = self._schedule.doubt
            first = int(clock["count"])
            if explicit := self.method is Method.EXPLICIT:
                self._allow_attempts()
                advance_explicitly(self._system, self._stepper, self._slopes)
                pieces = self._latest(first)
            else:
                pieces = self._advance_implicitly(first)
            self._read_clock()
            if len(pieces.spans):
                self._watch.found += self._passages.review(pieces, self._moving, explicit)
                if self.observer:
                    states = self.coordinates.to_states(pieces.polynomials[..., 0])
                    self.observer(pieces.spans["start"], states)
                yield pieces

    def displace(self, centre: Floats, target: Floats, factor: float) -> None:
        """Move the solution, its past included, from x to target + factor (x - centre)."""
        y, ring = self._stepper.y, self._system.ring
        factors, shifts = self.coordinates.pushed(centre, target, factor)
        y[: self.size] = factors * self.position + shifts
        ring *= factors[:, None]
        ring[..., 0] += shifts
        self._moving |= target != centre
        self._watch.restart()
        self._passages.restart()
        for j, lag in enumerate(self._system.lags):
            if len(stages := y[lag["bank"] : lag["stop"]]) or lag["window"]:
                ends = np.array([centre, target])
                old, new = self.problem.field.feed(j, ends, self.problem.parameters)
                stages[:] = new + factor * (stages - old)
                if lag["window"]:
                    feeds = self._system.feeds[:, lag["area"] - len(y)]
                    feeds *= factor
                    feeds[:, 0] += new - factor * old
        self._clock["smooth"] = False

    def allows(self, state: Floats) -> bool:
        """Whether `state` is in the domain, as far as the tolerance can tell."""
        self._system.point[: self.size] = self.coordinates.from_states(state)
        sides = (domain_side(self._system, k) for k in range(self._clock["conditions"]))
        return self.coordinates.admits(state) and all(each >= 0 for each in sides)

    def _allow_attempts(self) -> None:
        clock = self._clock
        clock["attempts_left"] = min(self._batch, self.settings.max_steps - clock["steps"])

    def _advance_implicitly(self, first: int) -> Pieces:
        """A batch of steps, cut short where they became too long for a mode that grows."""
        clock, stepper, until = self._clock, self._stepper, float(self._clock["target"])
        self._allow_attempts()
        clock["max_step"] = min(self._longest_step, self._watch.longest_step)
        system = self._system
        arrays = (
            stepper.y,
            stepper.previous,
            stepper.breaks,
            system.lags,
            system.held,
            system.kinks,
        )
        before, copies = clock.item(), [each.copy() for each in arrays]
        advance_implicitly(self._system, stepper, self._radau)
        pieces = self._latest(first)
        if not len(pieces.spans):
            return pieces
        delayed = self._radau.delayed.take(range(first, clock["count"]), axis=0, mode="wrap")
        if (onset := self._watch.review(pieces, delayed, self._moving)) is None:
            return pieces
        for k, entry in enumerate(before):
            clock[k] = entry
        for array, copy in zip(arrays, copies, strict=True):
            array[:] = copy
        clock["target"] = onset
        advance_implicitly(self._system, stepper, self._radau)
        clock["target"] = until
        return self._pieces(first)

    def _latest(self, first: int) -> Pieces:
        """The new steps, with a note of the states that have begun to move in them."""
        pieces = self._pieces(first)
        for i in np.flatnonzero(~self._moving):
            self._moving[i] = pieces.polynomials[:, i, 1:].any()
        return pieces

    def _held(self, term: int, stages: Filter, start: Start) -> Floats:
        """The values of a kernel's stages at t = 0."""
        field = self.problem.field
        feed = partial(field.feed, term, parameters=self.problem.parameters)
        text, gap = field.terms[term].kernel.term, self._terms.gaps[term]
        if start.varies:
            return starting_values(
                stages, lambda t: feed(start.history(t - gap)), self.settings, text
            )
        if not np.isfinite(value := feed(start.history(np.zeros(1)))[0]):
            raise fault("history", f"{text} is undefined on this history. Choose another.")
        return np.full(len(stages.rates), value)

    def _pieces(self, first: int) -> Pieces:
        system = self._system
        slots = np.arange(first, self._clock["count"]) % len(system.spans)
        return Pieces(system.spans[slots], system.ring[slots])

    def _kept(self) -> Pieces:
        """All that the ring holds, with the averaged feeds after the states."""
        system = self._system
        slots = np.arange(self._clock["oldest"], self._clock["count"]) % len(system.spans)
        return Pieces(system.spans[slots], np.hstack([system.ring[slots], system.feeds[slots]]))

    def _make_room(self) -> None:
        """Forget what no delay can reach, and enlarge the ring if a batch would not fit."""
        clock, spans, unbounded = self._clock, self._system.spans, bool(self.problem.field.sides)
        starts = spans["start"][np.arange(clock["oldest"], clock["count"]) % len(spans)]
        reach = max(self._terms.reach, _KEPT_DELAYS * clock["longest"])
        stale = np.searchsorted(starts, self.time - reach) - 2
        least = max(_REMEMBERED, unbounded * _KEPT_VALUES // self.size)
        clock["oldest"] += (forgotten := max(min(stale, len(starts) - least), 0))
        if unbounded and (self._start.varies or starts[forgotten] >= 0):
            clock["known"] = starts[forgotten]
        if clock["count"] - clock["oldest"] + self._batch >= len(spans):
            self._refill(self._kept())

    def _refill(self, kept: Pieces) -> None:
        ring = Ring.holding(kept, self.size, int(self._clock["oldest"]), self._batch)
        self._system = self._system._replace(**ring._asdict())

    def _extend_history(self) -> None:
        clock, kept = self._clock, self._kept()
        more = self._terms.earlier(self._start, clock["known"], clock["earliest"], self.settings)
        clock["oldest"] -= len(more.spans)
        clock["longest"] = max(clock["longest"], self.time - clock["earliest"])
        self._refill(Pieces(*map(np.concatenate, zip(more, kept, strict=True))))

    def _read_clock(self) -> None:
        clock = self._clock
        match Halt(clock["halt"]):
            case Halt.STIFF:
                self.method = Method.SWITCHED
                clock["halt"], clock["smooth"] = Halt.NONE, False
            case Halt.FORGOTTEN if clock["known"] < 0:
                self._extend_history()
                clock["halt"], clock["smooth"] = Halt.NONE, False
            case Halt.NONE:
                if clock["steps"] >= self.settings.max_steps and self.time < self._until:
                    self.status = Status.STEP_LIMIT
                    self.reason = (
                        f"{clock['steps']} steps reached only t = {self.time:.9g}. Raise max_steps "
                        "or the tolerances, or look for a jump in the equations there."
                    ) + " No step is longer than a neutral delay." * bool(len(self._terms.neutral))
            case _:
                kept = self._pieces(int(clock["oldest"]))
                self.status, self.reason = ending(
                    self.problem.field, self._system, self.state, kept
                )
                if self.in_doubt:
                    self.doubt = (
                        "it was already within the tolerance of the boundary, so this "
                        "may be numerical error: lower atol and rtol to be sure."
                    )


def _new_clock(terms: Terms, settings: Settings, pieces: int) -> np.void:
    clock, field = np.zeros(1, CLOCK)[0], terms.problem.field
    clock["rtol"], clock["atol"] = settings.rtol, settings.atol
    clock["huge"], clock["known"] = HUGE, -np.inf
    clock["varying"], clock["timed"] = field.nesting, field.has_clock
    clock["shortest_delay"] = 0.0 if clock["varying"] else terms.shortest
    clock["count"], clock["logarithms"] = pieces, any(field.coordinates.signs)
    clock["stiffness"] = 0 if settings.method == "auto" else -1
    clock["conditions"] = len(field.equations.margins) if settings.stop_at_domain else 0
    return clock
