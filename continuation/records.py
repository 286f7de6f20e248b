"""What the analyses return: plain, frozen records.

`unstable` is always the number of characteristic roots with positive real part, or for a map of
multipliers outside the unit circle. Two negative values stand in where there is no such number,
and `INFINITE` where a neutral equation has infinitely many.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag, StrEnum

from ..kernels.arrays import Complexes, Floats, Ints
from .axis import Axis
from .base.counts import INFINITE as INFINITE
from .base.ends import End
from .base.reprs import shown_by

#: In place of a count: no equilibrium lies in the domain; or a root is on the axis, or unknown.
NO_EQUILIBRIUM, UNDECIDED = -1, -2


class Bifurcation(StrEnum):
    """The type of an event, a curve or a point."""

    HOPF = "hopf"
    FOLD = "fold"
    BRANCH_POINT = "branch-point"
    FLIP = "flip"
    NEIMARK_SACKER = "neimark-sacker"
    #: The branch turns, ends or changes its count at a kink of the equations.
    CORNER = "corner"
    #: A neutral equation's difference operator loses strong stability: infinitely many roots cross.
    ESSENTIAL = "essential"
    #: Only of a curve: from here to the essential one, roots pile up and are not counted.
    PILE_UP = "pile-up"

    #: The equilibrium leaves the domain, and no root crosses.
    DOMAIN_BOUNDARY = "domain-boundary"
    #: A state goes to infinity.
    ESCAPE = "escape"
    #: The equations stop being defined, as at the end of a `log` or `sqrt`.
    UNDEFINED = "undefined"
    #: Only of a curve: beyond it, double precision cannot follow the equilibrium or its roots.
    PRECISION_LIMIT = "precision-limit"
    #: Something changes here that none of the other types accounts for.
    UNEXPLAINED = "unexplained"

    #: Curves on which a cycle bifurcates, as in `CycleBifurcation`.
    CYCLE_FOLD = "cycle-fold"
    PERIOD_DOUBLING = "period-doubling"
    TORUS = "torus"
    CYCLE_BRANCH_POINT = "cycle-branch-point"
    #: A cycle touches the edge of the domain.
    CYCLE_BOUNDARY = "cycle-boundary"
    #: Curves on which a cycle's period is infinite: it passes through one saddle, through several,
    #: or through a saddle-node.
    HOMOCLINIC = "homoclinic"
    HETEROCLINIC = "heteroclinic"
    SNIC = "snic"

    CUSP = "cusp"
    BOGDANOV_TAKENS = "bogdanov-takens"
    BAUTIN = "bautin"
    ZERO_HOPF = "zero-hopf"
    DOUBLE_HOPF = "double-hopf"
    CYCLE_CUSP = "cycle-cusp"
    #: A homoclinic curve meets a fold, along which a SNIC may go on.
    SADDLE_NODE_HOMOCLINIC = "saddle-node-homoclinic"
    #: The two folds of a resonant orbit meet on a torus or a Neimark-Sacker curve.
    TONGUE_TIP = "tongue-tip"

    RESONANCE_1_1 = "resonance-1:1"
    RESONANCE_1_2 = "resonance-1:2"
    RESONANCE_1_3 = "resonance-1:3"
    RESONANCE_1_4 = "resonance-1:4"
    CHENCINER = "chenciner"
    GENERALISED_FLIP = "generalised-flip"
    FOLD_FLIP = "fold-flip"
    FOLD_NEIMARK_SACKER = "fold-neimark-sacker"
    FLIP_NEIMARK_SACKER = "flip-neimark-sacker"
    DOUBLE_NEIMARK_SACKER = "double-neimark-sacker"


CONNECTIONS = (Bifurcation.HOMOCLINIC, Bifurcation.HETEROCLINIC, Bifurcation.SNIC)


class Sampled(IntFlag):
    """What simulations from several starts have settled on."""

    REST = 1
    CYCLE = 2
    #: Chaos, a torus, or a cycle past the last doubling that was followed.
    IRREGULAR = 4
    #: The solution grew without bound, left the domain, or came to rest on its edge.
    ESCAPE = 8
    #: Some run had not settled when it was stopped.
    UNSETTLED = 16


_NOT_SAMPLED = Sampled(0)


@shown_by("state", "unstable", "marginal")
@dataclass(frozen=True, kw_only=True, eq=False)
class Equilibrium:
    """An equilibrium, or a map's fixed point, at the model's parameters.

    `roots` are the leading roots or multipliers, most unstable first. `marginal` counts those on
    the axis, which `unstable` leaves out. `note` says what is degenerate, if anything.
    """

    state: Mapping[str, float]
    unstable: int
    marginal: int
    roots: Complexes
    note: str = ""

    @property
    def stable(self) -> bool:
        return self.unstable == 0 and self.marginal == 0


@shown_by("type", "parameters", "omega", "criticality")
@dataclass(frozen=True, kw_only=True)
class Event:
    """A special point of a branch.

    `jump` is the change in `unstable` as the parameter grows; where the branch turns, as it is
    followed. `omega` is the frequency, or a map's angle per step. `lyapunov` is negative where the
    oscillation is supercritical, positive where it is subcritical, and zero where it is degenerate.
    `exact` is false if Newton's method failed, and the point is only bracketed to about 1e-6.
    """

    type: Bifurcation
    parameters: Mapping[str, float]
    state: Mapping[str, float]
    jump: int
    omega: float | None = None
    lyapunov: float | None = None
    exact: bool = True

    @property
    def criticality(self) -> str | None:
        """``"supercritical"``, ``"subcritical"`` or ``"degenerate"``, where that has a meaning."""
        if self.lyapunov is None:
            return None
        if self.lyapunov == 0:
            return "degenerate"
        return "supercritical" if self.lyapunov < 0 else "subcritical"


@shown_by("unstable", "values")
@dataclass(frozen=True, kw_only=True, eq=False)
class Segment:
    """A piece of a branch with one count. `values` are the parameter's.

    For a forced response, `state` is taken at t = 0, and `min` and `max` are the extremes.
    """

    values: Floats
    state: Mapping[str, Floats]
    unstable: int
    min: Mapping[str, Floats] | None = None
    max: Mapping[str, Floats] | None = None


@shown_by("axis", "events", "stable", "doubts")
@dataclass(frozen=True, kw_only=True, eq=False)
class Branch:
    """A one-parameter diagram.

    `stable` lists the intervals in which some followed equilibrium is stable. `discrete` is true
    for a map's delay. `doubts` says what is missing or unsure, `notes` what else is worth knowing.
    """

    axis: Axis
    discrete: bool
    segments: tuple[Segment, ...]
    events: tuple[Event, ...]
    stable: tuple[tuple[float, float], ...]
    notes: tuple[str, ...]
    doubts: tuple[str, ...]


@shown_by("type", "parameters", "ends")
@dataclass(frozen=True, kw_only=True, eq=False)
class Curve:
    """A curve of a plane. Each of its points solves the defining system.

    `crossing` is the number of roots that cross there, and `lyapunov` is as in `Event`, NaN where
    it is not defined. `exact` is false for a curve that joins separately located points.

    On a curve of cycles, `state` is a point of each cycle, `period` its period, `crossing` counts
    multipliers, and `omega` is the angle of a torus's pair. On a connection, `state` is an
    equilibrium that the orbit passes through.
    """

    type: Bifurcation
    parameters: Mapping[str, Floats]
    state: Mapping[str, Floats]
    ends: tuple[End, End]
    crossing: int
    omega: Floats | None = None
    lyapunov: Floats | None = None
    exact: bool = True
    period: Floats | None = None

    @property
    def closed(self) -> bool:
        return self.ends[0] is End.CLOSED


@shown_by("type", "parameters")
@dataclass(frozen=True, kw_only=True)
class Point:
    """A point of codimension two, with the frequencies of its critical pairs, lowest first."""

    type: Bifurcation
    parameters: Mapping[str, float]
    state: Mapping[str, float]
    frequencies: tuple[float, ...] = ()


@shown_by("counts", "area", "inside")
@dataclass(frozen=True, kw_only=True, eq=False)
class Region:
    """A part of the window that no curve crosses.

    `counts` holds `unstable` for each followed equilibrium in the domain, taken at the point
    `inside`. `area` is the share of the window as drawn. `rings` are the outline and then the
    holes, as rows of (x, y). A `marginal` region has an equilibrium with a root on the axis.

    `stable_cycles` is -2 unless cycles were mapped, and also past the last doubling that was
    followed. `sampled` is what the audit's simulations found in the region, if any lay in it.
    """

    counts: tuple[int, ...]
    marginal: bool
    area: float
    inside: tuple[float, float]
    rings: tuple[Floats, ...]
    stable_cycles: int = UNDECIDED
    sampled: Sampled = _NOT_SAMPLED

    @property
    def unstable(self) -> int:
        """The smallest of `counts`: as in the grid of a `Plane`."""
        return 0 if 0 in self.counts else min(self.counts, default=NO_EQUILIBRIUM)

    @property
    def stable_equilibria(self) -> int:
        return self.counts.count(0)


@shown_by("checked", "mismatches")
@dataclass(frozen=True, kw_only=True, eq=False)
class Audit:
    """The comparison of the grid's counts with the regions, and of regions across each curve.

    Of the `checked` nodes, `on_curves` lie on a curve or a degenerate edge, where no region's label
    applies. `failures` holds a row (x, y) for each node or place on a curve that disagrees.
    """

    checked: int
    on_curves: int
    jumps_checked: int
    failures: Floats

    @property
    def mismatches(self) -> int:
        return len(self.failures)


@shown_by("simulations", "mismatches")
@dataclass(frozen=True, kw_only=True, eq=False)
class CycleAudit:
    """The comparison of the regions' attractors with simulation, on a coarse grid.

    `x` and `y` are the grid's values, and `sampled` has the flags of `Sampled` at each node,
    indexed (y, x). `failures` holds a row (x, y) for each place that contradicts its region.
    """

    x: Floats
    y: Floats
    sampled: Ints
    simulations: int
    failures: Floats

    @property
    def mismatches(self) -> int:
        return len(self.failures)


@shown_by("x", "y", "regions", "curves", "points", "doubts")
@dataclass(frozen=True, kw_only=True, eq=False)
class Plane:
    """A two-parameter map.

    The grids are indexed (y, x). `unstable` is the smallest count among the followed equilibria in
    the domain: -1 where there is none, -2 where it could not be decided or is marginal.
    `discrete`, for x and for y, and `notes` and `doubts` are as in `Branch`.

    `stable_cycles` and `cycle_audit` are None unless cycles were mapped. The first then holds the
    regions' counts at the grid's nodes, -2 where they are not known.
    """

    x: Axis
    y: Axis
    discrete: tuple[bool, bool]
    unstable: Ints
    stable_equilibria: Ints
    regions: tuple[Region, ...]
    curves: tuple[Curve, ...]
    points: tuple[Point, ...]
    audit: Audit
    notes: tuple[str, ...]
    doubts: tuple[str, ...]
    stable_cycles: Ints | None = None
    cycle_audit: CycleAudit | None = None
