"""All that one run of a study found."""

# ruff: noqa: RUF009  (`_record` gives a field, not a shared default)

from dataclasses import dataclass, field, fields
from itertools import chain
from typing import Any

from ..continuation import (
    AttractorMap,
    Branch,
    Cycle,
    Cycles,
    Equilibrium,
    GlobalAnalysis,
    Plane,
    Portrait,
)
from ..kernels import Trajectory
from .analyses.attractors import BRANCH_ATTRACTORS, PLANE_ATTRACTORS
from .analyses.base import Analysis, Context, in_reading_order
from .analyses.branch import BRANCH
from .analyses.cycles import CYCLES
from .analyses.global_analysis import GLOBAL_ANALYSIS
from .analyses.phase import PHASE
from .analyses.plane import PLANE
from .analyses.plane_equilibria import PLANE_EQUILIBRIA
from .analyses.responses import RESPONSES
from .analyses.simulation import SIMULATION
from .figure_options import options_in
from .terms import FLOW, MAP, Terms, forced_terms
from .which_equilibrium import PlaneEquilibria


def _record(analysis: Analysis) -> Any:
    """A field for the record of an analysis. Nothing else in this layer has to name it."""
    return field(default=None, metadata={"analysis": analysis})


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """All that one run of a study found. An analysis that was not asked for is None.

    Look at `doubts` before trusting the rest. `study` is the complete study as TOML, equations
    included; running it gives this again. A model with a `period` has no `equilibria`, and has
    `responses` instead, which are empty if none was found.
    """

    name: str
    title: str
    study: str
    states: tuple[str, ...]
    is_map: bool
    equilibria: tuple[Equilibrium, ...]
    responses: tuple[Cycle, ...] | None = _record(RESPONSES)
    branch: Branch | None = _record(BRANCH)
    plane: Plane | None = _record(PLANE)
    cycles: Cycles | None = _record(CYCLES)
    branch_attractors: AttractorMap | None = _record(BRANCH_ATTRACTORS)
    plane_attractors: AttractorMap | None = _record(PLANE_ATTRACTORS)
    plane_equilibria: PlaneEquilibria | None = _record(PLANE_EQUILIBRIA)
    simulation: Trajectory | None = _record(SIMULATION)
    phase: Portrait | None = _record(PHASE)
    global_analysis: GlobalAnalysis | None = _record(GLOBAL_ANALYSIS)
    #: The largest mean delay at the base parameters, or zero.
    longest_delay: float = 0.0
    #: Remarks on the run as a whole. Each analysis may have its own.
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        base = f"{len(self.responses or self.equilibria)} {terms_of(self).said('equilibria')}"
        held = ", ".join([base, *(name for name in records_of(self) if name != "responses")])
        return f"Result(name={self.name!r}, status={self.status!r}, holds=<{held}>)"

    @property
    def doubts(self) -> tuple[str, ...]:
        """Everything that is missing or failed its audit."""
        uncounted = [each.note for each in self.equilibria if each.unstable < 0]
        doubts = (ANALYSES[name].doubts(record) for name, record in records_of(self).items())
        return (*uncounted, *chain.from_iterable(doubts))

    @property
    def status(self) -> str:
        """``"complete"``, or ``"incomplete"`` if there are `doubts`."""
        return "incomplete" if self.doubts else "complete"


#: By the names of their fields, in the order of the file and of the summary.
ANALYSES: dict[str, Analysis] = {
    each.name: each.metadata["analysis"] for each in fields(Result) if each.metadata
}


def records_of(result: Result) -> dict[str, Any]:
    """The records of the analyses that were run."""
    return {name: record for name in ANALYSES if (record := getattr(result, name)) is not None}


def terms_of(result: Result) -> Terms:
    if result.responses is not None:
        return forced_terms(result.study)
    return MAP if result.is_map else FLOW


def context_of(result: Result) -> Context:
    figure = options_in(result.study, result.states)
    records, terms = records_of(result), terms_of(result)
    return Context(result.states, result.is_map, result.longest_delay, records, figure, terms)


def in_drawing_order() -> dict[str, Analysis]:
    first = {name: each for name, each in ANALYSES.items() if each.is_drawn_first}
    return in_reading_order(first | ANALYSES)
