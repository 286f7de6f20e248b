"""The answer to a click, as it is shown: equilibria, their roots, and a time series."""

from collections.abc import Mapping
from itertools import count

import numpy as np
from bokeh.models import ColumnDataSource, DataRange1d, PlainText
from bokeh.models.annotations import Span
from bokeh.plotting import figure
from markupsafe import Markup

from ...continuation import Cycle, Equilibrium
from ...continuation.records import INFINITE
from ...kernels import Trajectory
from ...kernels.integrators.trajectory import Status, is_in_doubt
from ...results.analyses.cycle_table import ranges_of
from ...results.figures.style import INK, MULTISTABLE
from ...results.formatting import assignments, unstable_count
from ...results.terms import Terms
from .examining import Comparison, Found, Solution, roots_of, state_of
from .texts import new_text, paragraph, write

#: Digits of a state or a root; and so many roots, of those with no negative frequency, are listed.
_DIGITS, _LISTED_ROOTS = 7, 3
#: The colour of what is unstable on a branch, and of what is neither.
_UNSTABLE, _MARGINAL = "#B35806", "#777777"
_PLUS_OR_MINUS = "\N{NO-BREAK SPACE}±\N{NO-BREAK SPACE}"
#: In pixels.
_PLOT_HEIGHT = 200


def verdict_of(equilibrium: Solution, terms: Terms) -> str:
    if equilibrium.unstable > 0:
        return unstable_count(equilibrium.unstable, terms.roots)
    if equilibrium.unstable < 0:
        return "undecided"
    return "marginal" if equilibrium.marginal else "stable"


class Answers:
    def __init__(self, terms: Terms) -> None:
        self._terms, self._is_map = terms, terms.is_map
        self.heading, self.listing = new_text("point"), new_text("equilibria")
        self.remark = new_text("solution")
        self._roots = ColumnDataSource(name="roots")
        self._series = ColumnDataSource(name="series")
        self.roots_plot, self.series_plot = self._new_roots_plot(), self._new_series_plot()
        self.clear()

    def _new_roots_plot(self) -> figure:
        plot = _new_plot(f"real part of the {self._terms.roots[:-1]}", "imaginary part")
        if self._is_map or self._terms.is_forced:
            circle = np.exp(1j * np.linspace(0, 2 * np.pi, 361))
            plot.line(circle.real, circle.imag, color=INK)
            plot.match_aspect = True
        else:
            plot.add_layout(Span(location=0, dimension="height", line_color=INK))
            plot.scatter([0], [0], alpha=0)  # keeps the imaginary axis in view
        plot.scatter("re", "im", source=self._roots, size=7, color="colour")
        return plot

    def _new_series_plot(self) -> figure:
        plot = _new_plot("t", "")
        plot.x_range = DataRange1d(range_padding=0)
        plot.line("t", "value", source=self._series, color=INK, alpha=0.3 if self._is_map else 1)
        if self._is_map:
            plot.scatter("t", "value", source=self._series, color=INK, size=3)
        return plot

    def clear(self) -> None:
        """No number outlasts the point that it belongs to."""
        write(self.listing)
        self.show_roots(None)
        self.clear_series()

    def clear_series(self) -> None:
        self._series.data = {"t": [], "value": []}
        write(self.remark)

    def show_point(self, point: Mapping[str, float], says: str = "") -> None:
        place = Markup("<p><b>At {}</b></p>").format(assignments(point, 14))
        write(self.heading, place, paragraph(says and f"On the map: {says}"))

    def show_equilibria(self, found: Found, comparison: Comparison) -> None:
        names = [self._terms.said("Equilibrium")] * len(found.equilibria)
        names += [self._terms.said("cycle").capitalize()] * len(found.orbits)
        entries = Markup().join(map(self._entry, names, count(1), found.solutions))
        write(
            self.listing,
            Markup('<div class="list">{}</div>').format(entries),
            paragraph(comparison.difference, "doubt" if comparison.is_doubt else ""),
            paragraph(found.remark, "remark" if found.equilibria else ""),
        )

    def _entry(self, name: str, number: int, equilibrium: Solution) -> Markup:
        leading = [
            f"{s.real:.{_DIGITS}g}" + f"{_PLUS_OR_MINUS}{s.imag:.{_DIGITS}g}i" * bool(s.imag)
            for s in roots_of(equilibrium)
            if s.imag >= 0
        ]
        entry = '<p class="equilibrium">{} {}: <b>{}</b><br>{}<br>leading {}: {}</p>{}'
        if isinstance(equilibrium, Equilibrium):
            where, note = assignments(equilibrium.state, _DIGITS), equilibrium.note
        else:
            where = self._course(equilibrium)
            note = "It falls short of the accuracy aimed at." * equilibrium.doubtful
        return Markup(entry).format(
            name,
            number,
            verdict_of(equilibrium, self._terms),
            where,
            self._terms.roots,
            ", ".join(leading[:_LISTED_ROOTS]) or "none found",
            paragraph(note, "remark"),
        )

    def _course(self, cycle: Cycle) -> Markup:
        return Markup("period {}; {}<br>at t = 0: {}").format(
            f"{cycle.period:.{_DIGITS}g}",
            ranges_of(cycle, _DIGITS),
            assignments(state_of(cycle), _DIGITS),
        )

    def show_roots(self, equilibrium: Solution | None) -> None:
        """Coloured by the engine's counts, since a marginal root's sign is only rounding."""
        roots, colours = np.empty(0, complex), []
        if equilibrium:
            roots, unstable = roots_of(equilibrium), equilibrium.unstable
            unstable = int((roots.real > 0).sum()) if unstable == INFINITE else unstable
            colours = [_UNSTABLE] * unstable + [_MARGINAL] * equilibrium.marginal
            colours += [_MARGINAL if equilibrium.unstable < 0 else MULTISTABLE] * len(roots)
        self._roots.data = {"re": roots.real, "im": roots.imag, "colour": colours[: len(roots)]}

    def show_series(self, run: Trajectory, state: str) -> None:
        self._series.data = {"t": run.times, "value": np.ascontiguousarray(run[state])}
        self.series_plot.yaxis.axis_label = PlainText(text=state)
        start = assignments(dict(zip(run.names, run.states[0].tolist(), strict=True)), _DIGITS)
        is_plain = run.status is Status.FINISHED and not run.doubt
        write(
            self.remark,
            paragraph(f"From {start}." + " Only its envelope is drawn." * run.thinned, "remark"),
            paragraph("" if is_plain else run.reason, "doubt" if is_in_doubt(run) else ""),
        )


def _new_plot(x_label: str, y_label: str) -> figure:
    """With no tools, so that its ranges always follow its data."""
    plot = figure(height=_PLOT_HEIGHT, sizing_mode="stretch_width", tools="", toolbar_location=None)
    plot.xaxis.axis_label, plot.yaxis.axis_label = PlainText(text=x_label), PlainText(text=y_label)
    plot.axis.axis_label_text_font_style = "normal"
    plot.min_border_right = 20
    return plot
