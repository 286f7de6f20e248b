"""Draw cycles on a one-parameter diagram: their extremes and their period, solid where stable.

An orbit of a map is drawn as all its points.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import groupby, pairwise

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import LogFormatter, MaxNLocator

from ...continuation import Bifurcation, Cycle, Cycles
from ...continuation.cycles.records import unstable_between
from ..terms import Terms
from .cycle_curves import look_of
from .lettering import label
from .style import DASHED, DOTTED, INK, Look, lay_out

#: By whether the cycle is unstable.
_LINES = {
    False: Look("stable cycle", "", "#00694B"),
    True: Look("unstable cycle", "", "#C2477F", DASHED),
    None: Look("cycle, undecided", "", "#777777", DOTTED),
}
#: Periods that span more than this factor are drawn on a log axis.
_WIDE = 8
#: More events than this get smaller markers, or those of a spiral would hide its lines.
_CROWD = 30
#: Where periods are whole, unstable cycles lie behind all else. More lines than `_CROWD`, as in the
#: chaos of a map, make theirs this thin.
_BEHIND, _THIN = 1.5, 0.3
#: Periods that differ by less than this share are constant: the axis must not magnify their error.
_CONSTANT = 1e-6


def heights_of(terms: Terms, state: str | None, cycle: Cycle) -> tuple[float, ...]:
    """Where a cycle is drawn on the panel of a `state`, or with None on that of the period."""
    if state is None:
        return (terms.multiple(cycle) or cycle.period,)
    if terms.is_map:
        return tuple(np.sort(cycle.state[state][:-1]).tolist())
    return cycle.min[state], cycle.max[state]


def draw_strobed(found: Cycles, terms: Terms, ax: Axes, state: str) -> dict[str, Artist]:
    """The states of a forced system's subharmonics at whole periods of the forcing."""

    def heights(cycle: Cycle) -> tuple[float, ...]:
        times = np.linspace(0, cycle.period, terms.multiple(cycle) or 1, endpoint=False)
        return tuple(np.sort(np.interp(times, cycle.times, cycle.state[state])).tolist())

    return _draw(ax, found, terms, heights)


def draw_envelope(found: Cycles, terms: Terms, ax: Axes, state: str) -> dict[str, Artist]:
    """The least and the greatest value of a state on each cycle, or each point of an orbit."""
    return _draw(ax, found, terms, partial(heights_of, terms, state))


def draw_periods(found: Cycles, terms: Terms, ax: Axes) -> None:
    lay_out(ax, "x", found.axis, False, found.axis.range)
    cycles = [cycle for family in found.families for cycle in family.cycles]
    is_whole = terms.multiple(cycles[0]) is not None
    label(ax.yaxis, "period", after=" /\nthe forcing's" * (is_whole and terms.is_forced))
    ax.yaxis.label.set_fontstyle("normal")
    periods = [heights_of(terms, None, cycle)[0] for cycle in cycles]
    if is_whole and max(periods) <= _WIDE * min(periods):
        ax.set_ylim(min(periods) - 0.7, max(periods) + 0.7)
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif max(periods) > _WIDE * min(periods):
        ax.set_yscale("log")
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(LogFormatter(minor_thresholds=(1.5, 0.4)))
    elif np.ptp(periods) < _CONSTANT * periods[0]:
        ax.set_ylim(0.9 * periods[0], 1.1 * periods[0])
    _draw(ax, found, terms, partial(heights_of, terms, None))


def draw_profiles(
    panels: Sequence[Axes], cycles: Mapping[str, Cycle], states: Sequence[str], terms: Terms
) -> dict[str, Artist]:
    """Named cycles over one period, solid where stable. An orbit of a map is only its points."""
    entries: dict[str, Artist] = {}
    for ax, state in zip(panels, states, strict=True):
        for name, cycle in cycles.items():
            dashes = "-" if cycle.stable else DASHED
            (entries[name],) = ax.plot(cycle.times, cycle.state[state], ls=dashes)
            if terms.is_map:
                ax.lines[-1].set(ls="", marker="o")
                ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        label(ax.yaxis, state)
    label(panels[-1].xaxis, "t")
    return entries


def _draw(
    ax: Axes, found: Cycles, terms: Terms, heights: Callable[[Cycle], tuple[float, ...]]
) -> dict[str, Artist]:
    name, entries = found.axis.parameter, dict[str, Artist]()
    many = sum(len(heights(family.cycles[0])) for family in found.families if family.cycles)
    is_crowd = terms.unit is not None and many > _CROWD
    for family in found.families:
        for look, stretches in groupby(pairwise(family.cycles), key=_look):
            pairs = list(stretches)
            cycles = [pairs[0][0], *(second for _, second in pairs)]
            values, rows = [c.parameters[name] for c in cycles], [heights(c) for c in cycles]
            lines = ax.plot(values, rows, color=look.colour, ls=look.dashes, lw=1.3)
            entries[terms.said(look.name)] = lines[0]
            for line in lines if terms.unit and look != _LINES[False] else ():
                line.set(zorder=_BEHIND, lw=_THIN if is_crowd else 1.3)
    marks = sum(len(heights(each.cycle)) if terms.is_map else 1 for each in found.events)
    size = 4 if marks <= _CROWD else 1.5 if terms.is_map else 2
    for event in found.events:
        look, row = look_of(Bifurcation(event.type.value)), heights(event.cycle)
        values = [event.parameters[name]] * len(row)
        (entries[_event_name(look, terms)],) = ax.plot(
            values, row, look.marker, ms=size, color=INK, zorder=4
        )
    return entries


def _event_name(look: Look, terms: Terms) -> str:
    """Apart from the like event of the branch: a response has them all, an equilibrium a corner."""
    is_shared = terms.is_forced or look == look_of(Bifurcation.CORNER)
    return terms.said(look.name) + terms.said(" of cycles") * is_shared


def _look(neighbours: tuple[Cycle, Cycle]) -> Look:
    unstable = unstable_between(*neighbours)
    return _LINES[None if unstable is None else unstable > 0]
