"""A forced system, and its maps over whole periods."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Bools, Complexes, Floats
from ..codegen import FAMILY_COLUMN, Code, kernel_row
from ..compiler.closures import Closure
from ..compiler.lanes import LANES, aligned_zeros
from ..delays.contract import FAMILY, MEAN
from ..delays.families import FIXED_DELAY, kernel_rows
from ..language.graph import ZERO, Graph, Node
from ..language.program import Member, Program
from ..model import Model
from .gauss import FINE, PLACES, SHARES, STAGES, rises_at
from .history import History, new_history
from .invasion import CAP
from .iterating import iterate
from .lap import EVENTS, FAILURE, STEP, Failure, Lap
from .phased import Phased
from .returns import RECORDED, Orbit, ReturnMap, Run, System
from .shooting import STEPS_PER_PERIOD, Shooting, fill_table
from .shorter import shorter_periods
from .steps import EXTENTS

#: The error allowed in a step: for a return map, whose noise must stay below the engine's
#: tolerances; for a run; and for a profile, whose values between the steps' ends are coarser.
_TOLERANCE, _RUN_TOLERANCE, _PROFILE_TOLERANCE = 1e-11, 1e-9, 1e-17
#: Below this share of its size, a state that can change sign may be all rounding.
_FLOOR = 1e-4
#: There is room for so many switches and their echoes. Further ones are left to the error control.
_MOST_EVENTS = 256
#: A delay that passes a whole number of periods by less than this share is that number.
_ROUNDING = 1e-9


class Varied(NamedTuple):
    """A parameter with derivatives. Its unit is a share of its value, plus a constant."""

    name: str
    share: float
    constant: float


class Profile(Orbit):
    """The collocation polynomials of one integration."""

    def __init__(self, lap: Lap) -> None:
        steps, self.periods = slice(lap.counts[STEP] + 1), lap.periods
        self._phases, self._widths = lap.phases[steps].copy(), lap.widths[steps].copy()
        self._states, self._rates = lap.states[steps].copy(), lap.rates[steps].copy()
        self.switches = lap.events[: lap.counts[EVENTS]].copy()
        inner = self._phases[:, None] + self._widths[:, None] * np.r_[0, SHARES[:STAGES]]
        self.mesh = np.unique(np.r_[inner.ravel(), self.periods])

    def at(self, phases: Floats) -> Floats:
        phases = np.where(phases == self.periods, phases, phases % self.periods)
        k = np.maximum(self._phases.searchsorted(phases, "right") - 1, 0)
        rises = rises_at((phases - self._phases[k]) / self._widths[k]) * self._widths[k, None]
        return self._states[k] + np.einsum("kj,kij->ki", rises, self._rates[k])


@dataclass(frozen=True, eq=False)
class ForcedSystem(System):
    model: Model
    phased: Phased
    varied: Sequence[Varied]
    #: The longest delay in the window, in periods.
    reach: float
    #: Phases on which a step must end, so as not to miss a pulse; and failing that its longest.
    peaks: Sequence[float]
    longest_step: float
    sizes: Floats
    #: Which states can change sign. The others keep their digits however small they get.
    signed: Bools
    #: The history's mesh: the phases at which it may have a kink, and its nodes to a period.
    breaks: Sequence[float]
    density: float

    @property
    def states(self) -> tuple[str, ...]:  # type: ignore[override]
        return self.phased.states

    def return_map(self, periods: int, knees: Floats | None = None) -> PeriodMap:
        return PeriodMap(self, periods, min(self.reach, periods), _TOLERANCE, knees, True)

    @cached_property
    def simulator(self) -> PeriodMap:
        periods = RECORDED + math.ceil(self.reach)
        return PeriodMap(self, periods, self.reach, _RUN_TOLERANCE, None, False)

    def run(self, point: Floats, periods: int) -> Run | None:
        simulator, point = self.simulator, point.copy()
        code, count = simulator.code, math.ceil(periods / simulator.periods)
        rows = np.empty((count, code.states + code.conditions))
        if iterate(code, point, code.new_table(), rows) < count:
            return None
        return Run(point, Profile(simulator.lap), self._keeps_to_domain(rows[:, code.states :]))

    def period(self, values: Mapping[str, Any]) -> Any:
        return self.phased.period(values)


class PeriodMap(ReturnMap):
    system: ForcedSystem

    def __init__(
        self,
        system: ForcedSystem,
        periods: int,
        span: float,
        tolerance: float,
        knees: Floats | None,
        has_columns: bool,
    ) -> None:
        self._settings = span, tolerance, knees, has_columns
        self.history = history = new_history(
            system.phased.copies, span, system.breaks, system.density
        )
        n, past = len(system.states), history.nodes[:-1]
        owners = np.r_[np.arange(n), np.repeat(history.kept, len(past))]
        ages = np.r_[np.zeros(n), np.tile(past, len(history.kept))]
        names = (*system.states, *(f"(node {k})" for k in range(len(owners) - n)))
        super().__init__(_identity(system.phased.program, names), system, periods, owners, ages)
        delays = int(history.delays.max(initial=-1)) + 1
        self._kernels = 2 * delays * (system.reach > span * (1 + _ROUNDING))

    @property
    def lap(self) -> Lap:
        """This thread's, as the last integration left it."""
        assert isinstance(self.closure.work, Shooting)
        return self.closure.work.lap

    @property
    def failure(self) -> Failure:
        return Failure(int(self.lap.counts[FAILURE]))

    def uncapped(self, multipliers: Complexes) -> Complexes:
        assert isinstance(self.closure.work, Shooting)
        true, restored = self.closure.work.capped, multipliers.copy()
        for value in sorted(true[true != 0], key=abs):
            # The capped ones are those that are not below the cap, and not yet restored.
            candidates = np.flatnonzero((abs(restored) > CAP / 2) & (restored == multipliers))
            restored[candidates[abs(restored[candidates]).argmin()]] = value
        return restored[np.argsort(-abs(restored), kind="stable")]

    @property
    def forms(self) -> PeriodMap:  # type: ignore[override]
        return self

    def gains(self, points: Floats, kernel: int, s: Complexes) -> Complexes:
        """As in `Forms`, for the channels of `lap.channel_of`."""
        values = dict(zip(self.program.parameters, points.T[len(self.owners) :], strict=True))
        copy = int(np.argmax(self.history.delays == kernel // 2))
        newest = np.floor(self.system.phased.delays(values)[copy] / self.periods)
        back = np.maximum(newest - (newest - kernel) % 2, 0)
        return np.exp(-s * back) * np.array([np.ones(len(points)), -back * np.ones(len(points))])

    @cached_property
    def _recorder(self) -> PeriodMap:
        span = self._settings[0]
        return PeriodMap(self.system, self.periods, span, _PROFILE_TOLERANCE, None, False)

    def orbit(self, point: Floats, finely: bool = False) -> Orbit | None:
        if finely and (orbit := self._recorder.orbit(point)):
            return orbit
        work = self.closure.work
        assert isinstance(work, Shooting)
        work.point[0] = np.nan  # or a table that is kept would do
        done = iterate(self.code, point.copy(), self.code.new_table(), np.empty((1, 1)))
        return Profile(work.lap) if done else None

    def _new_closure(self) -> tuple[Closure, Code]:
        system, (_, tolerance, knees, has_columns) = self.system, self._settings
        flow, size = system.phased.translation.code, len(self.owners)
        code = flow._replace(states=size, kernels=self._kernels, is_map=True, switches=0)
        varied = system.varied if has_columns else ()
        places = np.array([self.program.parameters.index(each.name) for each in varied], np.int64)
        owners = np.tile(self.owners, (1 + code.kernels) * has_columns).astype(np.int64)
        lap = _new_lap(self, flow, 1 + code.kernels, tolerance, flow.states + places, owners)
        table = _new_table(code)
        work = Shooting(
            lap,
            code,
            system.phased.is_affine,
            size + places,
            np.reshape([each[1:] for each in varied], (-1, 2)).astype(float),
            shorter_periods(1 if knees is None else self.periods),
            np.empty(0) if knees is None else knees,
            np.zeros(len(system.states)),
            np.zeros((size + code.conditions, 1 + lap.columns.shape[1])),
            np.full(size + code.parameters, np.nan),
            table,
            np.zeros(size + code.parameters),
            np.array([table] * (1 + len(varied))),
            np.zeros(len(varied), bool),
        )
        return Closure(fill_table, work), code


def _identity(program: Program, states: Sequence[str]) -> Program:
    """A map that leaves these states as they are, with the program's parameters and conditions."""
    graph = Graph()
    inputs = enumerate((*states, *program.parameters))
    names = {name: graph.add(Node("input", label=k)) for k, name in inputs}
    return replace(
        program,
        graph=graph,
        states=tuple(states),
        names=names,
        is_map=True,
        right_sides=tuple(names[name] for name in states),
        conditions=tuple(replace(each, margin=ZERO) for each in program.conditions),
        members={name: Member(name, {}) for name in states},
    )


def _new_table(code: Code) -> Floats:
    """With the kernels' rows of fixed delays, whose means are still to be filled."""
    table, (family, rest) = code.new_table(), FIXED_DELAY
    row = kernel_rows(family, (0.0, *rest))
    for kernel in range(code.kernels):
        table[kernel_row.py_func(code, kernel, MEAN), FAMILY_COLUMN] = row[FAMILY]  # type: ignore[attr-defined]
        for place in range(MEAN, MEAN + code.places):
            table[kernel_row.py_func(code, kernel, place), 0] = row[place]  # type: ignore[attr-defined]
    return table


def _stops(periods: int, peaks: Sequence[float], history: History) -> tuple[Floats, np.ndarray]:
    """The phases on which steps end, and the node of the next history that each is, or -1."""
    others = np.add.outer(np.arange(periods), [*peaks, 1.0]).ravel()
    phases = np.r_[periods + history.nodes[:-1], others]
    nodes = np.r_[np.arange(history.length), np.full(len(others), -1)]
    order = np.argsort(phases, kind="stable")
    return phases[order], nodes[order].astype(np.int64)


def _new_lap(
    owner: PeriodMap,
    flow: Code,
    channels: int,
    tolerance: float,
    varied: np.ndarray,
    owners: np.ndarray,
) -> Lap:
    system, history, periods = owner.system, owner.history, owner.periods
    n, width = len(system.states), LANES * math.ceil((len(owners) + len(varied)) / LANES)
    stops, nodes = _stops(periods, system.peaks, history)
    steps = STEPS_PER_PERIOD * (periods + 1) + 3 * len(stops)
    return Lap(
        flow=flow,
        history=history,
        periods=periods,
        size=len(owner.owners),
        channels=channels,
        tolerance=tolerance,
        longest_step=system.longest_step,
        varied=varied,
        owners=owners,
        sizes=system.sizes,
        floors=_FLOOR * system.sizes * system.signed,
        stops=stops,
        stop_nodes=nodes,
        echoes=np.zeros(_MOST_EVENTS * periods),
        events=np.zeros(_MOST_EVENTS),
        counts=np.zeros(FAILURE + 1, np.int64),
        start=np.zeros(len(owner.owners)),
        point=np.zeros(flow.states + flow.parameters),
        tables=np.array([flow.new_table()] * PLACES),
        delays=np.zeros((len(history.rows), 1 + len(varied))),
        phases=np.zeros(steps),
        widths=np.zeros(steps),
        states=np.zeros((steps, n)),
        rates=np.zeros((steps, n, STAGES)),
        past_columns=np.zeros((steps, len(history.kept), STAGES + 1, width)),
        columns=np.zeros((n, width)),
        new_columns=np.zeros((n, width)),
        column_rates=aligned_zeros(STAGES * n, width),
        spare_columns=np.zeros((n, width)),
        matrix=aligned_zeros(STAGES * n, STAGES * n),
        lower=np.zeros((STAGES * n, STAGES * n)),
        pivots=np.zeros(STAGES * n, np.int64),
        update=np.zeros(STAGES * n),
        rises=np.zeros((2, STAGES)),
        samples=np.zeros((3, FINE + 1)),
        extents=np.zeros((EXTENTS, n)),
    )
