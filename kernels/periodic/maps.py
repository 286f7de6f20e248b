"""A map, with or without delays, and its iterates."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..codegen import Code
from ..compiler.closures import Closure
from ..model import Model, translation_of
from .iterating import Iteration, fill_table, iterate
from .returns import RECORDED, Orbit, ReturnMap, Run, System
from .shorter import shorter_periods
from .stacked import delays_of, stacked


class Points(Orbit):
    def __init__(self, states: Floats) -> None:
        self._states, self.periods = states, len(states)
        self.mesh, self.switches = np.arange(self.periods + 1.0), np.empty(0)

    def at(self, phases: Floats) -> Floats:
        return self._states[np.round(phases).astype(int) % self.periods]


class MapSystem(System):
    def __init__(self, model: Model, sizes: Floats) -> None:
        translation = translation_of(model)
        self.model, self.states, self.sizes = model, model.states, sizes
        self.stacked = stacked(translation, delays_of(translation.program, model.parameters))

    def return_map(self, periods: int, knees: Floats | None = None) -> ReturnMap:
        return Iterate(self, periods, knees)

    @cached_property
    def simulator(self) -> ReturnMap:
        return Iterate(self, 1, None)

    def run(self, point: Floats, periods: int) -> Run | None:
        recorded = RECORDED + max(self.stacked.ages)
        point, rows = self.steps_from(point, max(periods, recorded))
        if rows is None:
            return None
        last, margins = rows[-recorded:, : len(self.states)], rows[:, len(self.stacked.ages) :]
        return Run(point, Points(last), self._keeps_to_domain(margins))

    def period(self, values: Mapping[str, Any]) -> Any:
        return 1.0

    def steps_from(self, point: Floats, count: int) -> tuple[Floats, Floats | None]:
        """The last point, and rows of the states and the margins, unless some are not finite."""
        code, point = self.stacked.translation.code, point.copy()
        rows = np.empty((count, code.states + code.conditions))
        return point, rows if iterate(code, point, code.new_table(), rows) == count else None


class Iterate(ReturnMap):
    system: MapSystem

    def __init__(self, system: MapSystem, periods: int, knees: Floats | None) -> None:
        translation, owners, ages = system.stacked
        super().__init__(
            translation.program, system, periods, np.array(owners), -np.array(ages, float)
        )
        self._knees = knees

    def _new_closure(self) -> tuple[Closure, Code]:
        step, knees = self.system.stacked.translation.code, self._knees
        code = step._replace(switches=step.switches * self.periods)
        size, tables = step.states + step.parameters, np.array([code.new_table()] * 2)
        work = Iteration(
            step,
            code,
            shorter_periods(1 if knees is None else self.periods),
            np.empty(0) if knees is None else knees[self.owners],
            np.zeros((self.periods + 1, size)),
            np.zeros(size),
            np.array([step.new_table()] * 2),
            tables,
            tables.copy(),
        )
        return Closure(fill_table, work), code

    def orbit(self, point: Floats, finely: bool = False) -> Orbit | None:
        rows = self.system.steps_from(point, self.periods)[1]
        n = len(self.system.states)
        return None if rows is None else Points(np.vstack([point[:n], rows[:-1, :n]]))
