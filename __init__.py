"""Audited stability maps of ODEs, delay equations and delayed maps.

``import hopfmap as hm`` gives the everyday names. The four packages within have all the others.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .continuation import (
        Axis,
        find_equilibria,
        find_responses,
        follow_branch,
        follow_cycles,
        global_analysis,
        map_attractors,
        map_plane,
        phase_portrait,
    )
    from .kernels import InputError, Model, simulate
    from .results import (
        draw_branch,
        draw_plane,
        load_result,
        load_sweep,
        save_figures,
        save_result,
        save_tables,
        summarise,
        to_xarray,
    )
    from .studies import Study, explore_study, load_study, run_study, run_sweep

__all__ = [
    "Axis",
    "InputError",
    "Model",
    "Study",
    "draw_branch",
    "draw_plane",
    "explore_study",
    "find_equilibria",
    "find_responses",
    "follow_branch",
    "follow_cycles",
    "global_analysis",
    "load_result",
    "load_study",
    "load_sweep",
    "map_attractors",
    "map_plane",
    "phase_portrait",
    "run_study",
    "run_sweep",
    "save_figures",
    "save_result",
    "save_tables",
    "simulate",
    "summarise",
    "to_xarray",
]
_LAYERS = ("kernels", "continuation", "results", "studies")


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command answers `--help` without loading NumPy."""
    if name in _LAYERS:
        return import_module(f".{name}", __name__)
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return next(
        getattr(layer, name) for layer in map(__getattr__, _LAYERS) if name in layer.__all__
    )


def __dir__() -> list[str]:
    return [*__all__, *_LAYERS]


if "ipykernel" in sys.modules and __name__ == "hopfmap":  # pytest imports this under other names
    import_module(".results.display", __name__).teach_notebook()
