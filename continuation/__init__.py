"""The mathematics: equilibria, their stability, and where it changes."""

from .api import find_equilibria, follow_branch, map_plane
from .axis import Axis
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
    "Audit",
    "Axis",
    "Bifurcation",
    "Branch",
    "Curve",
    "End",
    "Equilibrium",
    "Event",
    "Plane",
    "Point",
    "Region",
    "Segment",
    "find_equilibria",
    "follow_branch",
    "map_plane",
]
