"""What forced systems and maps have in common: return maps, orbits on them, and runs.

Time is counted in periods of the forcing, or in steps of the map, and is called the *phase*.
"""

from __future__ import annotations

import threading
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Complexes, Floats, Ints
from ..codegen import Code
from ..compiler.closures import Closure
from ..language.program import Program
from ..model import Model, bare_model
from ..translation import Translation

#: A run's record covers at least so many periods.
RECORDED = 96


class Orbit(ABC):
    """A solution over so many `periods`, beyond which it is taken to repeat."""

    periods: int
    #: Phases from 0 to `periods` that show it well, and those at which it passes a switch.
    mesh: Floats
    switches: Floats

    @abstractmethod
    def at(self, phases: Floats) -> Floats:
        """A row of the system's states for each phase."""


class Run(NamedTuple):
    """The point from which to go on, the last stretch, and whether the run kept to the domain."""

    point: Floats
    last: Orbit
    inside: bool


class ReturnMap(Translation, ABC):
    """It stands in a `model` for the engine of equilibria, with its table but no equations.

    Each of its states is one of the system's, its entry of `owners`, at the phase in `ages`. Unless
    it was given no knees, it is undefined at orbits of a shorter period.
    """

    has_forms = False

    def __init__(
        self, program: Program, system: System, periods: int, owners: Ints, ages: Floats
    ) -> None:
        super().__init__(program)
        self.system, self.periods, self.owners, self.ages = system, periods, owners, ages
        self.model = bare_model(self, system.model.parameters)
        self._local = threading.local()

    @abstractmethod
    def _new_closure(self) -> tuple[Closure, Code]:
        """A work space, and the sizes of the table."""

    @abstractmethod
    def orbit(self, point: Floats, finely: bool = False) -> Orbit | None:
        """The solution from a point, or None if it is not defined.

        It is accurate at whole phases, and if `finely` between them too.
        """

    @property
    def closure(self) -> Closure:
        return self._own()[0]

    @property
    def code(self) -> Code:
        """Each thread has its own, and must not use another's."""
        return self._own()[1]

    def _own(self) -> tuple[Closure, Code]:
        if not hasattr(self._local, "pair"):
            closure, sizes = self._new_closure()
            code = sizes._replace(linearise=closure.linearise, differentiate=closure.differentiate)
            self._local.pair = closure, code
        return self._local.pair

    def uncapped(self, multipliers: Complexes) -> Complexes:
        """The true ones, from those of this thread's last table; see `invasion`."""
        return multipliers

    def point_on(self, orbit: Orbit, phase: float, parameters: Floats) -> Floats:
        """The point at a whole phase of an orbit, which may be of another return map."""
        states = orbit.at(phase + self.ages)[np.arange(len(self.owners)), self.owners]
        return np.r_[states, parameters]

    def point_at_rest(self, state: Floats, parameters: Floats) -> Floats:
        """The point whose past is constant."""
        return np.r_[state[self.owners], parameters]


class System(ABC):
    """A forced system or a map. `model` is the working model, and `states` has any stages too."""

    model: Model
    states: tuple[str, ...]
    #: The states' rough sizes.
    sizes: Floats

    @abstractmethod
    def return_map(self, periods: int, knees: Floats | None = None) -> ReturnMap:
        """`knees` are the sizes below which the states' differences count as absolute."""

    @property
    @abstractmethod
    def simulator(self) -> ReturnMap:
        """The return map whose points start a `run`."""

    @abstractmethod
    def run(self, point: Floats, periods: int) -> Run | None:
        """Simulate for at least so long. None if the solution blows up, or cannot be followed."""

    @abstractmethod
    def period(self, values: Mapping[str, Any]) -> Any:
        """How much time one period takes, for parameters that may be arrays."""

    def _keeps_to_domain(self, margins: Floats) -> bool:
        conditions = self.simulator.program.conditions
        strict = np.array([each.strict for each in conditions], bool)
        return bool(np.all((margins > 0) | ((margins == 0) & ~strict)))
