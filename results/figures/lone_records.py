"""The figures of a record that comes without the rest of a result."""

from collections.abc import Iterator
from functools import singledispatch
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...continuation import AttractorMap, Branch, Cycle, Cycles, Plane, Portrait
from ...kernels import Trajectory
from ...kernels.integrators.trajectory import Method
from ..analyses.base import Context
from ..figure_options import FigureOptions
from ..result import ANALYSES
from ..states import shown_states
from ..terms import terms_of_record
from . import attractors, cycles
from .lettering import label
from .pages import finished
from .style import lay_out, legend_beside, new_axes, note_states, warning_for


def figures_of(record: Any) -> Iterator[Figure]:
    return (finished(ax, FigureOptions()) for ax in _drawn(record))


@singledispatch
def _drawn(record: Any) -> Iterator[Axes]:
    """A plane, a branch, a trajectory or a portrait is drawn as in a result."""
    states: tuple[str, ...]
    if isinstance(record, Plane):
        field, states = "plane", ()
    elif isinstance(record, Branch):
        field, states = "branch", tuple(record.segments[0].state) if record.segments else ()
    else:
        field, states = "phase" if isinstance(record, Portrait) else "simulation", record.names
    if states or field == "plane":
        is_map = isinstance(record, Trajectory) and record.method is Method.ITERATION
        context = Context(states, is_map, 0.0, {field: record}, terms=terms_of_record(record))
        yield from (ax for _, ax in ANALYSES[field].figures(record, context))


@_drawn.register
def _cycles(found: Cycles) -> Iterator[Axes]:
    if first := next((each.cycles[0] for each in found.families if each.cycles), None):
        states, terms = shown_states(list(first.state)), terms_of_record(found)
        *panels, last = new_axes(len(states) + 1)
        for ax, state in zip(panels, states, strict=True):
            entries = cycles.draw_envelope(found, terms, ax, state)
            label(ax.yaxis, state)
        cycles.draw_periods(found, terms, last)
        entries |= note_states(last, len(states), len(first.state))
        legend_beside(panels[0], entries, warning_for(found.doubts))
        yield last


@_drawn.register
def _cycle(cycle: Cycle) -> Iterator[Axes]:
    states = shown_states(list(cycle.state))
    panels = new_axes(len(states))
    cycles.draw_profiles(panels, {"": cycle}, states, terms_of_record(cycle))
    yield panels[-1]


@_drawn.register
def _attractors(found: AttractorMap) -> Iterator[Axes]:
    (ax,), state = new_axes(), next(iter(found.minimum))
    for side, axis in zip("xy", found.axes, strict=False):
        lay_out(ax, side, axis, False, axis.range)
    if found.axes[1:]:
        legend_beside(ax, attractors.draw_cells(ax, found))
    else:
        label(ax.yaxis, state)
        draw = attractors.draw_orbits if found.orbit else attractors.draw_ranges
        legend_beside(ax, draw(found, ax, state))
    yield ax
