"""The mathematics: equilibria, their stability, where it changes, and where solutions go."""

from ..kernels.integrators.kinds import Attractor
from .analyses.attractors import map_attractors
from .analyses.branch import follow_branch
from .analyses.cycles import follow_cycles
from .analyses.equilibria import find_equilibria
from .analyses.plane import map_plane
from .analyses.portrait import phase_portrait
from .analyses.predator_prey import global_analysis
from .analyses.responses import find_responses
from .attractors.records import AttractorMap
from .axis import Axis
from .base.ends import End
from .cycles.records import Cycle, CycleBifurcation, CycleEvent, Cycles, Family
from .phase.records import Fate, GlobalAnalysis, Outcome, Portrait, Verdict
from .records import (
    Audit,
    Bifurcation,
    Branch,
    Curve,
    CycleAudit,
    Equilibrium,
    Event,
    Plane,
    Point,
    Region,
    Sampled,
    Segment,
)

#: The ends of families of cycles are among the others.
CycleEnd = End

__all__ = [
    "Attractor",
    "AttractorMap",
    "Audit",
    "Axis",
    "Bifurcation",
    "Branch",
    "Curve",
    "Cycle",
    "CycleAudit",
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
    "Sampled",
    "Segment",
    "Verdict",
    "find_equilibria",
    "find_responses",
    "follow_branch",
    "follow_cycles",
    "global_analysis",
    "map_attractors",
    "map_plane",
    "phase_portrait",
]
