"""Follow every family of cycles once: from Hopf points, from a simulation, and from doublings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...kernels import Model, Trajectory
from ..records import Bifurcation, Event
from . import remarks, starts
from .api import Request
from .ends import depth
from .equations.field import Field
from .family import Trace, are_same, follow, value_of
from .orbit import Orbit, describe
from .profiles.gauge import SIZE
from .records import Cycle, CycleBifurcation, CycleEnd, CycleEvent, Cycles, Family

#: A family that ends this near to a seed, in period and in the seed's units, ends at that seed.
_MEETS = 0.02
#: The rounding of the parameter, as a share of the axis, on a cycle of hardly any amplitude.
_ON_EDGE = 1e-8


@dataclass(eq=False)
class _Seed:
    """The singular orbit from which a family branches off. It is `spent` once that is followed."""

    kind: CycleEnd
    orbit: Orbit
    parameter: float
    doublings: int
    spent: bool = False


def survey(
    model: Model, request: Request, events: Sequence[Event], start: Trajectory | None
) -> Cycles:
    with np.errstate(all="ignore"):
        work = _Survey(model, request, start is not None)
        for event in events:
            if event.type is Bifurcation.HOPF:
                work.add_hopf(event)
        work.follow_seeds()
        if start is not None:
            work.follow_simulation(start)
            work.follow_seeds()
        return work.result()


class _Survey:
    def __init__(self, model: Model, request: Request, simulated: bool) -> None:
        self.request, self.name = request, request.axis.parameter
        self.field = Field(model, request.axis)
        # Landing where the simulation ran shows whether a family holds its cycle.
        self.targets = sorted({*request.at, *[model.parameters[self.name]] * simulated})
        self.seeds: list[_Seed] = []
        self.traces: list[Trace] = []
        self.families: list[Family] = []
        self.events: list[CycleEvent] = []
        self.landed: list[Cycle] = []
        self.notes: list[str] = []
        self.doubts: list[str] = []

    def add_hopf(self, event: Event) -> None:
        value = event.parameters[self.name]
        if abs(event.jump) > 2 or event.omega is None:
            self.doubts.append(
                f"Several pairs of roots cross together at {self.name} = {value:.8g}, so no single "
                "family starts there, and none was followed. Start from a simulation."
            )
            return
        orbit = starts.at_hopf(self.field, event, self.request.controls)
        self.seeds.append(_Seed(CycleEnd.HOPF, orbit, value, 0))

    def follow_seeds(self) -> None:
        while seed := next((each for each in self.seeds if not each.spent), None):
            seed.spent = True
            trace = self._walk(seed.orbit, seed.doublings)
            if not self._leaves_at_once(seed, trace):
                ends, limits = (seed.kind, trace.end), (seed.parameter, trace.limit)
                self._add(trace.cycles, ends, limits, seed.doublings)

    def follow_simulation(self, run: Trajectory) -> None:
        orbit = starts.in_simulation(self.field, run, self.request.controls)
        if orbit is None or depth(orbit) < 0:
            self.doubts.append(remarks.NO_CYCLE_IN_SIMULATION)
            return
        home = describe(orbit, parameter=self.field.model.parameters[self.name])
        if any(_twins(home, each) for each in self.landed):
            self.notes.append("The simulation's cycle lies on a family that was followed already.")
            return
        self.landed.append(home)
        ahead = self._walk(orbit, 0, home)
        behind = Trace(end=ahead.end, limit=ahead.limit)
        if ahead.end is not CycleEnd.CLOSED:
            behind = self._walk(orbit.heading(-orbit.tangent), 0, home)
        cycles = [*behind.cycles[::-1], home, *ahead.cycles]
        self._add(cycles, (behind.end, ahead.end), (behind.limit, ahead.limit), 0)

    def result(self) -> Cycles:
        at = [cycle for cycle in self.landed if value_of(cycle) in self.request.at]
        found = Cycles(
            axis=self.request.axis,
            families=tuple(self.families),
            events=tuple(sorted(self.events, key=lambda each: value_of(each.cycle))),
            at=tuple(sorted(at, key=lambda each: (value_of(each), each.period))),
            stable=remarks.stable_intervals(self.families),
            notes=(),
            doubts=(),
        )
        notes = [*self.notes, *remarks.notes(found, self.request.at)]
        doubts = [*self.doubts, *remarks.doubts(found, self.request.at)]
        return replace(
            found, notes=tuple(dict.fromkeys(notes)), doubts=tuple(dict.fromkeys(doubts))
        )

    def _leaves_at_once(self, seed: _Seed, trace: Trace) -> bool:
        """Whether a seed lies on an edge, and its family beyond."""
        values = np.array([value_of(cycle) for cycle in trace.cycles])
        moved = abs(self.request.axis._fraction(values) - seed.orbit.fraction) > _ON_EDGE
        left = trace.end is CycleEnd.WINDOW or (trace.end is CycleEnd.DOMAIN and not trace.cycles)
        return left and not moved.any()

    def _add(
        self,
        cycles: list[Cycle],
        ends: tuple[CycleEnd, CycleEnd],
        limits: tuple[float, float],
        doublings: int,
    ) -> None:
        family = Family(cycles=tuple(cycles), ends=ends, limits=limits, doublings=doublings)
        self.families.append(family)

    def _walk(self, start: Orbit, doublings: int, home: Cycle | None = None) -> Trace:
        """Follow a family one way, keep what it passes, and spend the seed that it ends at."""
        trace = follow(start, self.targets, home)
        self.traces.append(trace)
        self.landed += [new for new in trace.landed if not any(_twins(new, c) for c in self.landed)]
        for event, orbit in trace.events:
            if any(_repeats(event, other) for other in self.events):
                continue
            self.events.append(event)
            doubles = event.type is CycleBifurcation.PERIOD_DOUBLING
            if doubles and doublings < self.request.doublings:
                self._add_doubling(orbit, doublings + 1)
        seed = min(self.seeds, key=partial(_distance, trace), default=None)
        if seed and _distance(trace, seed) < _MEETS:
            seed.spent, trace.limit = True, seed.parameter
        self.doubts += [
            f"A family passes {self.name} = {value:.10g}, but its cycle there could not be found."
            for value in trace.missed
        ]
        self.doubts += [
            f"The stability of a cycle changes near {self.name} = {value:.8g}, at a bifurcation "
            "that could not be located."
            for value in trace.unexplained
        ]
        return trace

    def _add_doubling(self, orbit: Orbit, doublings: int) -> None:
        """A family that was followed before may have ended here: then it is the doubled one."""
        kind = CycleEnd.PERIOD_DOUBLING
        seed = _Seed(kind, starts.at_doubling(orbit), orbit.parameter, doublings)
        seed.spent = any(_distance(trace, seed) < _MEETS for trace in self.traces)
        self.seeds.append(seed)


def _distance(trace: Trace, seed: _Seed) -> float:
    """How far from a seed a walk has ended."""
    if trace.end is not seed.kind:
        return np.inf
    last, orbit = trace.cycles[-1], seed.orbit
    slack = abs(value_of(last) - trace.limit) + 1e-7 * abs(trace.limit)
    if abs(seed.parameter - trace.limit) > slack + 1e-9 * orbit.parameter_slope:
        return np.inf
    extremes = np.array([list(last.min.values()), list(last.max.values())])
    coordinates, sizes = orbit.problem.coordinates, orbit.measures.gauge.columns[:, SIZE]
    units = abs(coordinates.states(sizes) - coordinates.centre)[: extremes.shape[1]]
    apart = float((abs(extremes - orbit.outline.extremes) / units).max())
    return max(abs(last.period / orbit.period - 1), 0.1 * apart)


def _twins(first: Cycle, second: Cycle) -> bool:
    """Whether two walks have landed on one cycle."""
    return value_of(first) == value_of(second) and are_same(first, second)


def _repeats(event: CycleEvent, other: CycleEvent) -> bool:
    """Whether an event has been met before, as a branch point is on each of its families."""
    near = abs(value_of(event.cycle) - value_of(other.cycle)) <= 1e-7 * abs(value_of(other.cycle))
    return event.type is other.type and near and are_same(event.cycle, other.cycle)
