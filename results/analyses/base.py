"""What the file, the summary, the report and the figures need to know of an analysis."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar

from ..figure_options import FigureOptions
from ..states import shown_states
from ..tables.columns import Table
from ..terms import FLOW, Terms

if TYPE_CHECKING:
    import h5py
    from matplotlib.axes import Axes

Record = TypeVar("Record")


@dataclass(frozen=True)
class Context:
    """The rest of the result that a record belongs to."""

    states: tuple[str, ...]
    is_map: bool
    longest_delay: float
    #: The records of all analyses that were run, by their fields in `Result`.
    records: Mapping[str, Any]
    figure: FigureOptions = field(default_factory=FigureOptions)
    terms: Terms = FLOW

    @property
    def shown(self) -> tuple[str, ...]:
        """The states that get a panel."""
        return shown_states(self.states, self.figure.states)


def _none(*_: object) -> tuple[()]:
    return ()


@dataclass(frozen=True, kw_only=True)
class Analysis(Generic[Record]):
    """The name of its field in `Result` is also that of its group and of its key in the summary."""

    write: Callable[[h5py.Group, Record], None]
    #: From the group and the names of the states.
    read: Callable[[h5py.Group, tuple[str, ...]], Record]
    #: For scripts: lists, dictionaries, numbers and texts.
    summary: Callable[[Record], Any]
    #: For people: a heading, and indented lines. With no heading, they continue the section above.
    report: Callable[[Record, Context], Iterable[str]]
    #: Adds to its `summary` whatever depends on the rest of the result.
    extend_summary: Callable[[Any, Record, Context], object] = _none
    notes: Callable[[Record], Iterable[str]] = _none
    #: Any doubt makes the result incomplete.
    doubts: Callable[[Record], Iterable[str]] = _none
    #: By the names of their CSV files, given the names of the states.
    tables: Callable[[Record, tuple[str, ...], Terms], Mapping[str, Table]] = lambda *_: {}
    #: The name of each figure, and the axes that take its title.
    figures: Callable[[Record, Context], Iterable[tuple[str, Axes]]] = _none
    #: All names that `figures` may give. By these a run finds the figures of an earlier one.
    figure_names: tuple[str, ...] = ()
    #: The field that this one directly follows in the report and among the figures.
    follows: str | None = None
    #: Whether its figures come before all others.
    is_drawn_first: bool = False


class _Ordered(Protocol):
    @property
    def follows(self) -> str | None: ...


_T = TypeVar("_T", bound=_Ordered)


def in_reading_order(analyses: Mapping[str, _T]) -> dict[str, _T]:
    """As given, but with each moved up behind the one that it `follows`."""
    names: list[str] = []
    for name, analysis in analyses.items():
        names.insert(names.index(analysis.follows) + 1 if analysis.follows else len(names), name)
    return {name: analyses[name] for name in names}
