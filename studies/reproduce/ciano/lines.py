"""The island along its delay T, which is where nearly every check of this paper looks."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....continuation import Axis, Bifurcation, Event
from .. import figures
from ..comparing import are_near, named, number, same, spans
from ..lab import Lab, Run, Values, model, present
from ..statements import Comparison
from .printed import Island

#: The shapes (m, n) of sections 3 to 6.
WEAK, STRONG, BIRTHS, HARVEST = (1, 1), (2, 2), (1, math.inf), (math.inf, 1)
SHORTEST = 0.01
#: A map's grid only audits it, so a coarser one than the bundled studies' draws the same curves.
COARSE = {"plane.x.points": 100, "plane.y.points": 100}


@dataclass(frozen=True)
class Line:
    """The equilibrium from the `SHORTEST` delay to `top`."""

    values: Values
    top: float
    run: Run

    @property
    def case(self) -> str:
        return f"{named(self.values)}; T ≤ {number(self.top, '.5g')}"

    @property
    def island(self) -> Island:
        return Island.of(self.run.model.parameters)

    @property
    def hopf_points(self) -> list[Event]:
        return self.run.events(Bifurcation.HOPF)

    @property
    def delays(self) -> list[float]:
        """T at each Hopf point."""
        return self.run.places(Bifurcation.HOPF)

    @property
    def first(self) -> Event:
        return present(next(iter(self.hopf_points), None), f"a Hopf point at {self.case}")

    @property
    def switches(self) -> list[float]:
        """T wherever stability is lost or gained."""
        ends = np.ravel(self.run.branch.stable)
        return [T for T in ends if not np.isclose(T, (SHORTEST, self.top)).any()]

    def stable_until(self, limit: float) -> Comparison:
        """That the equilibrium is stable below `limit`, and nowhere else."""
        published, stable = (SHORTEST, min(limit, self.top)), self.run.branch.stable
        agrees = are_near(published, np.ravel(stable))
        return Comparison(f"{self.case}: stable T", spans([published]), spans(stable), agrees)

    def crossing(self, point: Event, sign: float) -> Comparison:
        """That the roots cross to the right at `point` just if `sign` is positive."""
        case = f"{named(self.values)}; T = {number(point.parameters['T'])}"
        return same(case, _direction(sign), _direction(point.jump))


def along_delay(lab: Lab, shapes: tuple[float, float], values: Values, top: float) -> Line:
    island = model("island", {"m": shapes[0], "n": shapes[1], **values})
    return Line(values, top, lab.run(island, branch=Axis("T", (SHORTEST, top), log=True)))


def over_map(run: Run, name: str, delays: Callable[[Island], list[float]]) -> figures.Layer:
    """Mark the `delays` that a formula gives on a map over T and r."""
    island, rates = Island.of(run.model.parameters), np.geomspace(*run.plane.y.range, 30)
    return figures.published_curve(name, rates, lambda r: delays(replace(island, r=r)))


def _direction(sign: float) -> str:
    return "left to right" if sign > 0 else "right to left"
