"""The periodic responses of a forced system at the base parameters, in place of equilibria."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ...continuation import Cycle
from ..formatting import assignments, leading_roots, shortened
from ..tables.orbits import of_responses
from .base import Analysis, Context
from .cycle_table import cycle_summary, put_table, ranges_of, read_table, verdict_on

if TYPE_CHECKING:
    import h5py

Responses = tuple[Cycle, ...]


def start_of(response: Cycle) -> dict[str, float]:
    """Its state at t = 0."""
    return {name: float(values[0]) for name, values in response.state.items()}


def _write(group: h5py.Group, found: Responses) -> None:
    put_table(group, found, None, list(found[0].state) if found else [])


def _report(found: Responses, _: Context) -> list[str]:
    return shortened([_lines(each) for each in found])


def _lines(response: Cycle) -> str:
    return (
        f"Response of period {response.period:.10g}: {verdict_on(response)}"
        f"{', doubtful' * response.doubtful}\n"
        f"  range: {ranges_of(response)}\n"
        f"  at t = 0: {assignments(start_of(response))}\n"
        f"  leading multipliers: {leading_roots(response.multipliers)}"
    )


def _doubts(found: Responses) -> Iterator[str]:
    for each in (each for each in found if each.doubtful):
        cause = "could not be counted" if each.unstable < 0 else f"may be off by {each.error:.0e}"
        yield f"The multipliers of the response with {ranges_of(each)} {cause}."


# They are drawn only where nothing else is, as the roots of equilibria are.
RESPONSES = Analysis[Responses](
    write=_write,
    read=lambda group, states: read_table(group, None, states),
    summary=lambda found: [cycle_summary(each) for each in found],
    report=_report,
    tables=of_responses,
    doubts=_doubts,
)
