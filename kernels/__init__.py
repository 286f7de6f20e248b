"""From equations to machine code."""

from .errors import InputError
from .integrators.simulation import simulate
from .integrators.trajectory import Trajectory
from .model import Model

__all__ = ["InputError", "Model", "Trajectory", "simulate"]
