"""A diagram as the scripts of a page take it: its drawing, its read-outs and its doubts."""

import json
import threading
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...continuation import Axis
from ..figure_options import keys_in, with_figure
from ..figures.pages import pages
from ..figures.style import paper
from ..formatting import printable, strict_json
from ..result import Result, context_of
from ..selection import selected
from ..summary import all_notes
from .artists import PIXELS_PER_INCH, layers_of, legends_of, lettering
from .readout import branch_targets, cycle_targets, plane_targets, regions_of

#: The figures that have a page. Each is named like its field of `Result`.
DIAGRAMS = ("plane", "branch")
#: Matplotlib's settings are global, and the explorer draws from several threads.
_DRAWING = threading.Lock()


def diagrams_in(result: Result) -> list[str]:
    return [name for name in DIAGRAMS if getattr(result, name) is not None]


def scene_of(result: Result, diagram: str) -> str:
    """The plane or the branch of a result, as JSON that may stand inside a script element."""
    table = dict(keys_in(result.study).get("figure", {}))
    table.pop("size", None)  # a page fills its window
    result = replace(result, study=with_figure(result.study, table))
    with _DRAWING, paper():
        figure = next(figure for name, figure in pages(result) if name == diagram)
        scene = _recorded(result, diagram, figure)
    scene["title"] = printable(result.title)
    scene["doubts"] = [printable(doubt) for doubt in result.doubts]
    scene["notes"] = [printable(note) for note in all_notes(result)]
    return json.dumps(strict_json(scene), separators=(",", ":")).replace("<", "\\u003c")


def _recorded(result: Result, diagram: str, figure: Figure) -> dict[str, Any]:
    figure.set_dpi(PIXELS_PER_INCH)
    first, hatches = figure.axes[0], dict[str, str]()
    axes = [ax for ax in figure.axes if ax is first or ax.get_shared_x_axes().joined(ax, first)]
    panels = [{"y": _ruler(ax, "y"), "layers": layers_of(ax, hatches)} for ax in axes]
    x, context = _ruler(axes[-1], "x"), context_of(result)
    terms = context.terms
    shares = [(ax.transScale + ax.transLimits).transform for ax in axes]
    if diagram == "plane" and (plane := result.plane):
        x |= _parameter(plane.x, plane.discrete[0])
        drawn, named = selected(plane, result.plane_equilibria, context.figure, terms)
        panels[0] |= {
            "y": _ruler(first, "y") | _parameter(plane.y, plane.discrete[1]),
            "regions": regions_of(drawn, terms, shares[0], named, context.figure.equilibrium),
            "targets": list(plane_targets(drawn, terms, shares[0], plane)),
        }
    elif branch := result.branch:
        x |= _parameter(branch.axis, branch.discrete)
        cycles = result.cycles
        periodic = bool(cycles and any(family.cycles for family in cycles.families))
        states = [*context.shown, *[None] * periodic]
        for panel, state, to_shares in zip(panels, states, shares, strict=True):
            panel["targets"] = [
                *(branch_targets(branch, state, terms, to_shares) if state else ()),
                *(cycle_targets(cycles, state, terms, to_shares) if cycles else ()),
            ]
    return {
        "x": x,
        "panels": panels,
        "hatches": hatches,
        "tile": PIXELS_PER_INCH,
        "legends": legends_of(figure, axes),
    }


def _ruler(ax: Axes, side: str) -> dict[str, Any]:
    return {
        "label": lettering(getattr(ax, f"{side}axis").label),
        "limits": [float(end) for end in getattr(ax, f"get_{side}lim")()],
        "log": getattr(ax, f"get_{side}scale")() == "log",
    }


def _parameter(axis: Axis, discrete: bool) -> dict[str, Any]:
    """A discrete axis takes only its `steps`."""
    steps = np.round(axis.values).tolist() if discrete else None
    return {"parameter": axis.parameter, "range": axis.range, "steps": steps}
