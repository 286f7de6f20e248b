"""Results: stored, summarised and drawn. Nothing here runs a solver."""

from .drawing import draw_branch, draw_plane, save_figures
from .result import Result
from .store import load_result, save_result
from .summary import summarise

__all__ = [
    "Result",
    "draw_branch",
    "draw_plane",
    "load_result",
    "save_figures",
    "save_result",
    "summarise",
]
