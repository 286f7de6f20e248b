"""Draw a one-parameter diagram: solid where stable, dashed where not, with its events.

A forced response is drawn as its least and its greatest value.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from ...continuation import Branch, Event, Segment
from ...continuation.axis import scale_of
from ...kernels.arrays import Floats
from ..states import MOST_PANELS
from ..terms import Terms
from .cycle_curves import look_of
from .fitting import MARKER, share_shown, thinned
from .lettering import label
from .style import (
    DASHED,
    DOTTED,
    MULTISTABLE,
    lay_out,
    legend_beside,
    note_states,
    warning_for,
)

_LINES = {
    0: ("stable", MULTISTABLE, "-"),
    1: ("unstable", "#B35806", DASHED),
    -1: ("marginal or undecided", "#777777", DOTTED),
}
#: A state is constant if it varies by less than this share of its size, and zero below this size.
_CONSTANT, _ZERO = 1e-9, 1e-14
#: A state has a pole if its whole range is this many times that which it mostly keeps to.
_POLE = 30
#: Beside two panels, and beside more, a longer legend is set tighter or it would push them apart.
_ROWS_THAT_FIT = (10, 8)
#: Adds to the panel of a state, and returns its entries for the legend.
Overlay = Callable[[Axes, str], dict[str, Artist]]


def draw(
    panels: Sequence[Axes],
    branch: Branch,
    states: Sequence[str],
    terms: Terms,
    overlays: Sequence[Overlay] = (),
    doubts: tuple[str, ...] = (),
    *,
    points: bool = True,
) -> None:
    """`doubts` are those of the overlays."""
    axis = branch.axis
    low, high = axis.range
    padding = 0.3 if branch.discrete and not axis.log else 0
    entries: dict[str, Artist] = {}
    for ax, state in zip(panels, states, strict=True):
        lay_out(ax, "x", axis, branch.discrete, (low - padding, high + padding))
        label(ax.yaxis, state)
        for segment in sorted(branch.segments, key=lambda each: abs(each.unstable)):
            name, line = _segment(ax, segment, state, branch.discrete)
            entries[f"response, {name}" if terms.is_forced else name] = line
        _limit(ax, branch, state)
        if points:
            marked = _events(ax, branch, state, terms)
            entries |= marked if ax is panels[0] else {}
        for overlay in overlays:
            entries |= _overlaid(ax, overlay, state)
        ax.xaxis.label.set_visible(ax is panels[-1])
    if terms.is_forced:
        is_range = any(segment.min for segment in branch.segments)
        shown = "least and greatest values" if is_range else "values at t = 0,\nand once a period"
        (entries[shown],) = panels[0].plot([], [], " ")
    if branch.segments and len(branch.segments[0].state) > MOST_PANELS:
        entries |= note_states(panels[0], len(states), len(branch.segments[0].state))
    rows, many = sum(1 + name.count("\n") for name in entries), len(panels[0].figure.axes)
    is_long = len(panels) > 1 and rows > _ROWS_THAT_FIT[many > len(_ROWS_THAT_FIT)]
    options: dict[str, Any] = {"fontsize": "small", "labelspacing": 0.25} if is_long else {}
    legend_beside(panels[0], entries, warning_for(branch.doubts + doubts), **options)


def at_start(branch: Branch) -> Branch:
    """A forced response without its extremes, so that its states at t = 0 are drawn."""
    segments = tuple(replace(each, min=None, max=None) for each in branch.segments)
    return replace(branch, segments=segments)


def heights_of(segment: Segment, state: str) -> list[Floats]:
    """The one or two lines that show a segment."""
    if segment.min and segment.max:
        return [segment.min[state], segment.max[state]]
    return [segment.state[state]]


def heights_at(branch: Branch, event: Event, state: str) -> list[float]:
    """An event has no extremes of its own, and takes those of the nearest place on a segment."""
    segments = [each for each in branch.segments if each.min]
    if not segments:
        return [event.state[state]]
    lines = [np.column_stack([each.values, *each.state.values()]) for each in segments]
    place = np.array([*event.parameters.values(), *event.state.values()])
    units = np.ptp(np.vstack([*lines, place]), axis=0) + _CONSTANT * abs(place) + _ZERO
    nearest = []
    for segment, line in zip(segments, lines, strict=True):
        starts = (line - place) / units
        chords = np.diff(starts, axis=0, append=starts[-1:])
        shares = np.clip(-(starts * chords).sum(1) / ((chords**2).sum(1) + _ZERO**2), 0, 1)
        gaps = np.linalg.norm(starts + shares[:, None] * chords, axis=1)
        k, steps = gaps.argmin(), np.arange(len(line))
        heights = [float(np.interp(k + shares[k], steps, y)) for y in heights_of(segment, state)]
        nearest.append((gaps[k], heights))
    return min(nearest)[1]


def _overlaid(ax: Axes, overlay: Overlay, state: str) -> dict[str, Artist]:
    """Draw an overlay, and widen the view to hold it."""
    (low, high), first = ax.get_ylim(), len(ax.lines)
    entries = overlay(ax, state)
    values = np.concatenate(
        [[low, high], *(np.ravel(line.get_ydata()) for line in ax.lines[first:])]
    )
    least, most = np.nanmin(values), np.nanmax(values)
    room = 0.04 * (most - least)
    ax.set_ylim(least - room * (least < low), most + room * (most > high))
    return entries


def _segment(ax: Axes, segment: Segment, state: str, discrete: bool) -> tuple[str, Artist]:
    name, colour, dashes = _LINES[int(np.sign(segment.unstable))]
    heights = np.column_stack(heights_of(segment, state))
    line, *_ = ax.plot(segment.values, heights, color=colour, ls=dashes, lw=1.6)
    if discrete:
        line.set(marker="o", ls="", ms=5, mfc="white" if segment.unstable else colour)
    return name, line


def _events(ax: Axes, branch: Branch, state: str, terms: Terms) -> dict[str, Artist]:
    alike: dict[tuple, list[Event]] = defaultdict(list)
    for event in branch.events:
        alike[event.type, event.criticality].append(event)
    entries: dict[str, Artist] = {}
    ax.get_ylim()  # settles the limits, on which the thinning depends
    for (kind, criticality), events in alike.items():
        look = look_of(kind)
        face = {"subcritical": "white", "degenerate": "#AAAAAA"}.get(criticality, look.colour)
        values = [each.parameters[branch.axis.parameter] for each in events]
        heights = [heights_at(branch, each, state) for each in events]
        shown, size = thinned(ax, [(x, ys[-1]) for x, ys in zip(values, heights, strict=True)])
        name = terms.said(look.name) + (f", {criticality}" if criticality else "")
        for k in shown:
            (entries[name + share_shown(len(shown), len(events))],) = ax.plot(
                [values[k]] * len(heights[k]), heights[k], look.marker, ms=size, mew=size / MARKER
            )
            ax.lines[-1].set(mec=look.colour, mfc=face, zorder=4)
    return entries


def _limit(ax: Axes, branch: Branch, state: str) -> None:
    """Keep in view what the state does over most of the range, not its rounding or its poles."""
    lines = [(each.values, line) for each in branch.segments for line in heights_of(each, state)]
    values = np.concatenate([line for _, line in lines])
    shares = [scale_of(branch.axis).fraction(along) for along, _ in lines]
    weights = np.concatenate([abs(np.diff(share, prepend=share[0])) for share in shares]) + 1e-300
    values, weights = values[np.isfinite(values)], weights[np.isfinite(values)]
    low, high = np.quantile(values, [0.02, 0.98], weights=weights, method="inverted_cdf")
    spread = max(high - low, 1e-6 * abs(high))
    if np.ptp(values) <= _CONSTANT * abs(values).max() or abs(values).max() < _ZERO:
        room = 0.1 * abs(high) if abs(high) > _ZERO else 1
        ax.set_ylim(high - room, high + room)
    elif np.ptp(values) > _POLE * spread:
        ax.set_ylim(
            max(values.min(), low - spread) - 0.05 * spread,
            min(values.max(), high + spread) + 0.05 * spread,
        )
