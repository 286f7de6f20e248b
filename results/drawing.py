"""Figures as users call for them. Matplotlib is imported only when one is drawn."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..continuation import Branch, Plane
from ..kernels import InputError
from ..kernels.errors import brief
from .analyses.base import Context
from .atomic import replacing
from .figure_options import FigureOptions, changed_figure, options_from, read_figure
from .formatting import first_states
from .notebook import show_after_cell
from .result import Result, context_of, in_drawing_order
from .sweep.reading import SweepResult, states_of
from .terms import terms_of_record

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURES = (
    *(name for each in in_drawing_order().values() for name in each.figure_names),
    "response",
    "roots",
)
SWEEP_FIGURES = ("sweep", "planes", "branches", "simulations")
FORMATS = ("png", "pdf", "svg", "html")
DEFAULT_FORMATS = ("png", "pdf")

#: Keys of the table [figure], with their values.
Keys = Mapping[str, Any]
Found = TypeVar("Found", Result, SweepResult)


def draw_plane(
    plane: Plane | Result, ax: Axes | None = None, *, figure: Keys | None = None
) -> Axes:
    """Draw a map, with its legend beside it, on `ax` or on a new figure.

    Given a whole `Result`, it follows the study's ``[figure]`` and says which equilibria are
    stable. `figure` has keys of that table, such as ``{"curves": "stability"}``.
    """
    from .figures.plane import draw

    record, context = _unpacked(plane, "plane", figure)
    named = context.records.get("plane_equilibria")
    with _drawing_on(ax, context.figure) as panel:
        draw(panel, record, context.terms, named, context.figure)
    return panel


def draw_branch(
    branch: Branch | Result,
    ax: Axes | None = None,
    *,
    state: str | None = None,
    figure: Keys | None = None,
) -> Axes:
    """Draw one state of a branch (the first, if none is named) on `ax` or on a new figure.

    `figure`, and a whole `Result`, serve as in `draw_plane`.
    """
    from .figures.branch import draw

    record, context = _unpacked(branch, "branch", figure)
    if state is not None and state not in context.states:
        raise InputError(
            f"'{state}' is not a state. The states are {first_states(context.states)}."
        )
    with _drawing_on(ax, context.figure) as panel:
        draw(
            [panel],
            record,
            [state or context.shown[0]],
            context.terms,
            points=context.figure.points,
        )
    return panel


def _unpacked(found: Any, field: str, keys: Keys | None) -> tuple[Any, Context]:
    """The record of a `field` of `Result`, given that or the whole, and what surrounds it."""
    if isinstance(found, Result):
        if (record := getattr(found, field)) is None:
            raise InputError(f"The result has no {field}. Add [{field}] to its study.")
        return record, context_of(restyled(found, keys))
    if not isinstance(found, Plane if field == "plane" else Branch):
        raise InputError(f"Give a {field.title()} or a Result to draw, not {brief(found)}.")
    if isinstance(found, Plane):
        axes, parts = [found.x, found.y], [each.state for each in found.curves]
    else:
        axes, parts = [found.axis], [each.state for each in found.segments]
    states = tuple(parts[0]) if parts else ()
    table = read_figure(keys or {}, [axis.parameter for axis in axes], states)
    return found, Context(
        states, False, 0.0, {field: found}, options_from(table), terms_of_record(found)
    )


@contextmanager
def _drawing_on(ax: Axes | None, options: FigureOptions) -> Iterator[Axes]:
    """The user's own figure keeps its size, and the labels of its other axes."""
    from .figures.lettering import relabel
    from .figures.pages import finished
    from .figures.style import new_axes

    panel = ax or new_axes(size=options.size)[0]
    yield panel
    if ax:
        relabel([ax], options.labels)
    else:
        show_after_cell(finished(panel, options))


def restyled(found: Found, keys: Keys | None) -> Found:
    """With these keys of its study's [figure] changed."""
    if keys is None:
        return found
    states = found.states if isinstance(found, Result) else states_of(found)
    return replace(found, study=changed_figure(found.study, states, keys))


def save_figures(
    result: Result | SweepResult,
    folder: str | os.PathLike[str],
    formats: Sequence[str] = DEFAULT_FORMATS,
    *,
    figure: Keys | None = None,
) -> list[Path]:
    """Write the figures into `folder`, as any of png, pdf, svg and html, and return their paths.

    `figure` changes keys of the study's ``[figure]``. A result with no analysis gets a figure of
    its equilibria's roots, or figures of its responses and their multipliers.
    """
    result = restyled(result, figure)  # type: ignore[type-var]
    formats = read_formats(formats)
    from .figures.pages import pages
    from .figures.style import paper
    from .sweep.pages import pages as sweep_pages

    figures = sweep_pages(result) if isinstance(result, SweepResult) else pages(result)
    paths = []
    if "html" in formats:
        from .pages.page import save_pages

        formats = [suffix for suffix in formats if suffix != "html"]
        paths = save_pages(result, folder, required=not formats)
        if not formats:
            return paths
    with paper():
        for name, page in figures:
            for suffix in formats:
                paths.append(Path(folder, f"{name}.{suffix}"))
                with replacing(paths[-1]) as temporary:
                    page.savefig(temporary, format=suffix)
                page.set_layout_engine("none")
    return paths


def read_formats(formats: Sequence[str]) -> tuple[str, ...]:
    """A list of formats, or a text such as ``"png,svg"``, checked."""
    names = formats.split(",") if isinstance(formats, str) else formats
    wanted = tuple(dict.fromkeys(name.strip().lower() for name in names))
    if not wanted or set(wanted) - set(FORMATS):
        raise InputError(
            f"Cannot draw the format '{','.join(wanted)}'. Choose among {', '.join(FORMATS)}."
        )
    return wanted
