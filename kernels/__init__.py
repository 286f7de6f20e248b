"""From equations to machine code."""

from .errors import InputError
from .model import Model

__all__ = ["InputError", "Model"]
