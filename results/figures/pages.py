"""The figures of a whole result, each with its title."""

import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..analyses.cycle_table import verdict_on
from ..figure_options import FigureOptions
from ..formatting import printable
from ..result import Result, context_of, in_drawing_order
from ..terms import Terms
from .cycles import draw_profiles
from .fitting import fit_legend
from .lettering import relabel
from .style import INK, legend_beside, new_axes, note_states, warning_for

#: So many letters of a title fit on a line.
_LETTERS_PER_INCH, _LONGEST_LINE = 10, 70


def pages(result: Result) -> Iterator[tuple[str, Figure]]:
    """Each figure with the name of its file. A result with no analysis shows its roots.

    If it is forced, it shows its responses too.
    """
    context, drawn = context_of(result), False
    for field, analysis in in_drawing_order().items():
        if field in context.records:
            for name, ax in analysis.figures(context.records[field], context):
                drawn = True
                yield name, finished(ax, context.figure, result.title)
    if not drawn and result.responses:
        panels = new_axes(len(context.shown), context.figure.size)
        named = {f"response {k}: {verdict_on(e)}": e for k, e in enumerate(result.responses, 1)}
        entries = draw_profiles(panels, named, context.shown, context.terms)
        entries |= note_states(panels[0], len(panels), len(result.states))
        legend_beside(panels[0], entries, warning_for(result.doubts))
        yield "response", finished(panels[0], context.figure, result.title)
    if not drawn:
        (ax,) = new_axes(size=context.figure.size)
        _draw_roots(ax, result, context.terms)
        yield "roots", finished(ax, context.figure, result.title)


def finished(ax: Axes, options: FigureOptions, title: str = "") -> Figure:
    """The figure of these axes, with the user's labels, a legend that fits, and its title."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    relabel(figure.axes, options.labels)
    if options.size:
        fit_legend(figure)
    if options.title:
        letters = min(int(_LETTERS_PER_INCH * figure.get_figwidth()), _LONGEST_LINE)
        lines = textwrap.fill(printable(title), letters, max_lines=3, placeholder=" …")
        ax.set_title(lines, loc="left", fontsize=10, parse_math=False)
    return figure


def _draw_roots(ax: Axes, result: Result, terms: Terms) -> None:
    """The leading roots of each equilibrium, and the line that parts stable from unstable."""
    if terms.is_map or terms.is_forced:
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 361))
        ax.plot(circle.real, circle.imag, color=INK, lw=0.8)
        ax.set_aspect("equal", "datalim")
    else:
        ax.axvline(0, color=INK, lw=0.8)
    entries: dict[str, Artist] = {}
    spectra = [e.roots for e in result.equilibria] + [e.multipliers for e in result.responses or ()]
    for k, (roots, marker) in enumerate(zip(spectra, "os^Dv<>p", strict=False), 1):
        (entries[terms.said(f"equilibrium {k}")],) = ax.plot(roots.real, roots.imag, marker, ms=5)
    ax.set(xlabel=terms.said("real part of the root"), ylabel="imaginary part")
    if len(entries) > 1:
        legend_beside(ax, entries)
