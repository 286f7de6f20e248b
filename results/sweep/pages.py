"""The figures of a sweep: the summary, and small multiples of its diagrams."""

import math
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator

from ...continuation import Plane
from ...continuation.axis import scale_of
from ...kernels.integrators.trajectory import Status
from ..figure_options import FigureOptions
from ..figures import branch, plane, regimes, regions
from ..figures.counts import add_bar, counts_in, needs_bar
from ..figures.fitting import entries_of
from ..figures.lettering import as_text, label, relabel
from ..figures.style import ALARM, MULTISTABLE
from ..formatting import printable
from ..regimes import has_cycles
from ..result import Result, terms_of
from ..selection import selected
from ..states import shown_states
from .reading import SweepResult, figure_of, labels_of
from .records import shape_of
from .summary_figure import MISSING, short, spread, summary_figure

_ROWS, _COLUMNS = 9, 6
#: In points: the widest and the thinnest curve, and about a quarter of the side of a panel.
_WIDEST, _THINNEST, _QUARTER = 0.6, 0.04, 25
#: The marks of samples have this share of their size in a single figure.
_MARKS = 0.45
#: In inches: the height of an entry of the legend, and the room for the title above it.
_ENTRY, _TITLE = 0.19, 0.8
#: A gap is measured to so many neighbours, so that the two edges of a thin band are no crowd.
_CROWD = 4
#: So many cases stand in one row; more are laid out as a square.
_ONE_ROW = 3
#: So many letters of a title fit on a line.
_LETTERS_PER_INCH, _LONGEST_LINE = 13, 80
#: A log axis that spans more than this ratio has room for its major ticks only.
_WIDE = 30


def pages(sweep: SweepResult) -> Iterator[tuple[str, Figure]]:
    options = figure_of(sweep)
    yield "sweep", _finished(summary_figure(sweep), sweep, _key_of_summary(sweep), options)
    kinds = [
        (name, draw)
        for name, measure, draw in (
            ("planes", "stable_share", _draw_planes),
            ("branches", "branch_stable_share", _draw_branches),
            ("simulations", "end_time", _draw_simulations),
        )
        if measure in labels_of(sweep)
    ]
    numbers = _chosen(shape_of(sweep.axes))
    shown = [sweep.cases[number] for number in numbers.flat if number >= 0]
    results = {
        case.number: sweep.result(case.number) for case in shown if kinds and case.has_result
    }
    note = f"{len(shown)} of {len(sweep.cases)} cases are shown." * (len(shown) < len(sweep.cases))
    for name, draw in kinds:
        figure, panels = _panels(sweep, numbers)
        if entries := draw({panels[k]: result for k, result in results.items()}, options):
            key = figure.legend(
                entries.values(), entries, loc="outside right center", frameon=False
            )
            for text in key.get_texts():
                text.set(parse_math=False, usetex=False)
            for line in key.get_lines():
                line.set_linewidth(max(line.get_linewidth(), _WIDEST))
            if name == "planes" and "oscillating_share" in labels_of(sweep):
                figure.set_figheight(max(figure.get_figheight(), _ENTRY * len(entries) + _TITLE))
        _tidy(list(panels.values()), numbers.shape[1])
        is_whole = name == "planes" and options.equilibrium is not None
        more = " All equilibria are drawn; `plot --case` draws one alone." * is_whole
        yield name, _finished(figure, sweep, note + more, options)


def _chosen(shape: Sequence[int]) -> np.ndarray:
    """The cases to show, in rows and columns; -1 pads the last row.

    The longest axis runs across and the others down, and both are thinned to fit.
    """
    across = int(np.argmax(shape))
    numbers = np.arange(math.prod(shape)).reshape(shape)
    table = np.moveaxis(numbers, across, -1).reshape(-1, shape[across])
    if len(table) > 1:
        return table[np.ix_(spread(len(table), _ROWS), spread(shape[across], _COLUMNS))]
    chosen = spread(table.size, _COLUMNS**2)
    columns = len(chosen) if len(chosen) <= _ONE_ROW else math.ceil(math.sqrt(len(chosen)))
    return np.array(chosen + [-1] * (-len(chosen) % columns)).reshape(-1, columns)


def _panels(sweep: SweepResult, numbers: np.ndarray) -> tuple[Figure, dict[int, Axes]]:
    rows, columns = numbers.shape
    figure = Figure(figsize=(max(1.6 * columns, 4) + 2.4, 1.5 * rows + 1.2), layout="constrained")
    grid = figure.add_gridspec(rows, columns)
    values = [column for axis in sweep.axes for column in axis.values.T]
    panels = {}
    for place, number in enumerate(numbers.ravel().tolist()):
        if number < 0:
            break
        case, ax = sweep.cases[number], figure.add_subplot(grid[place])
        numerals = map(short, case.parameters.values(), values)
        names = map("{}={}".format, map(as_text, case.parameters), numerals)
        title = textwrap.fill(", ".join(names), 28)
        ax.set_title(title, fontsize=7, pad=3, parse_math=False)
        if not case.has_result:
            ax.set(facecolor=MISSING, xticks=[], yticks=[])
        if case.status != "complete":
            box = {"facecolor": "white", "linewidth": 0}
            ax.text(
                0.5,
                0.5,
                case.status,
                color=ALARM,
                ha="center",
                bbox=box,
                transform=ax.transAxes,
                zorder=9,
            )
        panels[number] = ax
    return figure, panels


def _draw_planes(panels: Mapping[Axes, Result], options: FigureOptions) -> dict[str, Artist]:
    """A count has the same colour in every panel. Names of equilibria hold only within a case."""
    planes, edges_only = {}, options.curves == "stability"
    terms = {ax: terms_of(result) for ax, result in panels.items()}
    for ax, result in panels.items():
        assert result.plane
        plane.frame(ax, result.plane)
        whole = replace(options, equilibrium=None)
        planes[ax] = selected(result.plane, result.plane_equilibria, whole, terms[ax])[0]
    plain = [each for each in planes.values() if not (has_cycles(each) or edges_only)]
    counts = counts_in([region for each in plain for region in each.regions])
    painted, marks = dict[regimes.Fill, Artist](), dict[str, Artist]()
    for ax, each in planes.items():
        fills = regions.fills_of(each, counts, terms[ax])
        painted |= regions.paint_all(ax, each, fills, joined=edges_only)
        marks |= regimes.mark_samples(ax, each, _MARKS)
    for ax, each in planes.items():
        marks |= _with_no_tallies(plane.curves_and_points(ax, each, terms[ax], _widths(each)))
        for line in ax.lines:
            line.set(markersize=2.5, markeredgewidth=0.5)
    if needs_bar(counts):
        add_bar(list(planes), counts, next(iter(terms.values())).roots)
    return regions.listed(painted, counts) | marks


def _with_no_tallies(entries: Mapping[str, Artist]) -> dict[str, Artist]:
    """How many markers were left out differs from panel to panel."""
    return {re.sub(r"\(\d+ of \d+\)$", "(thinned)", name): each for name, each in entries.items()}


def _widths(found: Plane) -> list[float]:
    """For each curve, a quarter of the gap beside it at most, or a crowd would merge to black."""
    import shapely

    if any(found.discrete) or len(found.curves) <= _CROWD:
        return [_WIDEST] * len(found.curves)
    lines = []
    for curve in found.curves:
        x, y = curve.parameters.values()
        points = np.column_stack([scale_of(found.x).fraction(x), scale_of(found.y).fraction(y)])
        lines.append(shapely.LineString(np.vstack([points, points[-1]])))  # it may be one point
    # At three places, since another curve may cross at one.
    places = shapely.line_interpolate_point(np.c_[lines], [0.25, 0.5, 0.75], normalized=True)
    gaps = np.sort(shapely.distance(places[..., None], lines))[..., _CROWD] / (_CROWD / 2)
    return np.clip(_QUARTER * np.median(gaps, axis=1), _THINNEST, _WIDEST).tolist()


def _draw_branches(panels: Mapping[Axes, Result], options: FigureOptions) -> dict[str, Artist]:
    entries: dict[str, Artist] = {}
    for ax, result in panels.items():
        assert result.branch
        states = shown_states(result.states, options.states)[:1]
        branch.draw([ax], result.branch, states, terms_of(result), points=options.points)
        if legend := ax.get_legend():
            entries |= _with_no_tallies(entries_of(legend))
            legend.remove()
    return entries


def _draw_simulations(panels: Mapping[Axes, Result], options: FigureOptions) -> dict[str, Artist]:
    for ax, result in panels.items():
        assert result.simulation
        state = shown_states(result.states, options.states)[0]
        ax.plot(result.simulation.times, result.simulation[state], color=MULTISTABLE, lw=0.7)
        if result.simulation.status is not Status.FINISHED:
            ax.text(0.04, 0.86, result.simulation.status, color=ALARM, transform=ax.transAxes)
        label(ax.xaxis, "t")
        label(ax.yaxis, state)
    return {}


def _tidy(panels: Sequence[Axes], columns: int) -> None:
    """Small ticks, and names only on the outer panels."""
    for place, ax in enumerate(panels):
        ax.tick_params(labelsize=7, length=2, pad=1)
        for side in (ax.xaxis, ax.yaxis):
            side.get_offset_text().set_fontsize(7)
            low, high = side.get_view_interval()
            if side.get_scale() == "log" and high > _WIDE * low:
                side.set(major_locator=LogLocator(numticks=4), minor_locator=NullLocator())
        ax.xaxis.label.set_visible(place + columns >= len(panels))
        ax.yaxis.label.set_visible(place % columns == 0)


def _key_of_summary(sweep: SweepResult) -> str:
    statuses = {case.status for case in sweep.cases}
    no_value = "Grey: no value. " * bool(statuses & {"failed", "pending"})
    return no_value + "Red cross: a case with doubts." * ("incomplete" in statuses)


def _finished(figure: Figure, sweep: SweepResult, note: str, options: FigureOptions) -> Figure:
    relabel(figure.axes, options.labels)
    if options.size:
        figure.set_size_inches(options.size)
    words = printable(sweep.title) * options.title
    letters = min(int(_LETTERS_PER_INCH * figure.get_figwidth()), _LONGEST_LINE)
    title = textwrap.fill(words, letters, max_lines=2, placeholder=" …")
    status = "" if sweep.status == "complete" else f"The sweep is {sweep.status}. "
    figure.suptitle(
        f"{title}\n{status}{note}".strip(), x=0.01, ha="left", fontsize=10, parse_math=False
    )
    return figure
