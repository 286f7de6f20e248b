"""What `follow_cycles` returns: plain, frozen records."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from ...kernels.arrays import Complexes, Floats
from ..axis import Axis
from ..base.ends import End
from ..base.reprs import shown_by


class CycleBifurcation(StrEnum):
    """How multipliers cross the unit circle."""

    FOLD = "cycle-fold"
    PERIOD_DOUBLING = "period-doubling"
    TORUS = "torus"
    #: Another family crosses this one, as where a symmetry breaks or a species invades.
    BRANCH_POINT = "cycle-branch-point"
    #: A point of a map's orbit meets a kink: a border collision.
    CORNER = "corner"


@shown_by("parameters", "period", "unstable", "marginal", "doubtful")
@dataclass(frozen=True, kw_only=True, eq=False)
class Cycle:
    """One periodic orbit.

    Attributes
    ----------
    times, state
        The profile, from 0 to `period`, at the nodes of the mesh.
    min, max
        The extremes of each state, between the nodes too.
    multipliers
        The trivial multiplier as it was computed, and then the others, largest first.
    unstable, marginal
        How many of the others lie outside the unit circle, and how many on it to within their
        accuracy.
    error
        The estimated error of the profile, relative to the range of each state.
    doubtful
        Whether the profile or the multipliers fall short of the accuracy that was aimed at.
    has_trivial
        False for a forced response and an orbit of a map, whose `multipliers` all count.
    """

    parameters: Mapping[str, float]
    period: float
    times: Floats
    state: Mapping[str, Floats]
    min: Mapping[str, float]
    max: Mapping[str, float]
    multipliers: Complexes
    unstable: int
    marginal: int
    error: float
    doubtful: bool
    has_trivial: bool = True

    @property
    def stable(self) -> bool:
        return self.unstable == 0 and self.marginal == 0

    @property
    def trivial_error(self) -> float:
        """How far from 1 the trivial multiplier came out: a measure of the others' accuracy."""
        return float(abs(self.multipliers[0] - 1)) if self.has_trivial else 0.0


@shown_by("type", "parameters", "period")
@dataclass(frozen=True, kw_only=True, eq=False)
class CycleEvent:
    """A bifurcation of a cycle. `exact` is false if it could only be bracketed.

    `crossing` multipliers pass the unit circle: two at a torus point, more than the type asks for
    under a symmetry, and none where the two halves of a pitchfork meet.
    """

    type: CycleBifurcation
    cycle: Cycle
    exact: bool = True
    crossing: int = 1

    @property
    def parameters(self) -> Mapping[str, float]:
        return self.cycle.parameters

    @property
    def period(self) -> float:
        return self.cycle.period


@shown_by("cycles", "ends", "limits")
@dataclass(frozen=True, kw_only=True, eq=False)
class Family:
    """A connected branch of cycles, in the order in which it was followed.

    `ends` says what lies at its two ends, and `limits` at which values of the parameter.
    `doublings` counts the period doublings that lead to it.
    """

    cycles: tuple[Cycle, ...]
    ends: tuple[End, End]
    limits: tuple[float, float]
    doublings: int


@shown_by("axis", "families", "events", "stable", "doubts")
@dataclass(frozen=True, kw_only=True, eq=False)
class Cycles:
    """The periodic orbits along one parameter.

    `at` holds every cycle that a family has at the values asked for. `stable` lists the intervals
    in which some cycle is stable. `notes` and `doubts` are as in `Branch`. `probes` counts the
    simulations that looked for further stable cycles: without any, `stable` speaks only of the
    families that were reached from the starts given.
    """

    axis: Axis
    families: tuple[Family, ...]
    events: tuple[CycleEvent, ...]
    at: tuple[Cycle, ...]
    stable: tuple[tuple[float, float], ...]
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    probes: int = 0


def value_of(cycle: Cycle) -> float:
    (value,) = cycle.parameters.values()
    return value


def unstable_between(first: Cycle, second: Cycle) -> int | None:
    """The count on the stretch between two neighbours of a family, or None if it is not known."""
    known = {cycle.unstable for cycle in (first, second) if not cycle.marginal}
    if 0 in known:
        return 0 if known == {0} else None
    return max(first.unstable, second.unstable) or None
