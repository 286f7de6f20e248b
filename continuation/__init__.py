"""The mathematics: equilibria, their stability, where it changes, and where solutions go."""

from ..kernels.integrators.kinds import Attractor
from .api import find_equilibria, follow_branch, map_plane
from .attractors import AttractorMap, map_attractors
from .axis import Axis
from .cycles.api import follow_cycles
from .cycles.records import Cycle, CycleBifurcation, CycleEnd, CycleEvent, Cycles, Family
from .phase.analysis import global_analysis
from .phase.portrait import phase_portrait
from .phase.records import Fate, GlobalAnalysis, Outcome, Portrait, Verdict
from .records import (
    Audit,
    Bifurcation,
    Branch,
    Curve,
    End,
    Equilibrium,
    Event,
    Plane,
    Point,
    Region,
    Segment,
)

__all__ = [
    "Attractor",
    "AttractorMap",
    "Audit",
    "Axis",
    "Bifurcation",
    "Branch",
    "Curve",
    "Cycle",
    "CycleBifurcation",
    "CycleEnd",
    "CycleEvent",
    "Cycles",
    "End",
    "Equilibrium",
    "Event",
    "Family",
    "Fate",
    "GlobalAnalysis",
    "Outcome",
    "Plane",
    "Point",
    "Portrait",
    "Region",
    "Segment",
    "Verdict",
    "find_equilibria",
    "follow_branch",
    "follow_cycles",
    "global_analysis",
    "map_attractors",
    "map_plane",
    "phase_portrait",
]
