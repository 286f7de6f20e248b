"""Cycles along a branch: those of a flow, the subharmonics of a forced system, or a map's orbits.

In the file, each family, the events and the cycles asked for are one table of cycles.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...continuation import Cycle, CycleBifurcation, CycleEvent, Cycles, End, Family
from ...continuation.axis import scale_of
from ..datasets import (
    as_texts,
    members,
    numbered,
    put_axis,
    put_remarks,
    put_stable,
    read_axis,
    read_remarks,
    read_stable,
)
from ..duplicates import SAME_PLACE, grouped
from ..formatting import (
    MOST_LINES,
    assignments,
    axis_summary,
    shortened,
    stable_line,
)
from ..integrity import read_pair
from ..tables.orbits import of_cycles
from ..terms import Terms
from .base import Analysis, Context
from .cycle_table import cycle_summary, put_table, ranges_of, read_table, verdict_on

if TYPE_CHECKING:
    import h5py

T = TypeVar("T")

#: Duplicate cycles agree in period to this: at a fold, far less well than in the parameter.
_SAME_PERIOD = 1e-5


def write(parent: h5py.Group, found: Cycles) -> None:
    name = found.axis.parameter
    states = next((list(each.cycles[0].state) for each in found.families if each.cycles), [])
    put_axis(parent, found.axis)
    put_remarks(parent, found)
    put_stable(parent, found.stable)
    parent.attrs["probes"] = found.probes
    for group, family in numbered(parent, "families", found.families):
        group.attrs.update(ends=" ".join(family.ends), limits=family.limits)
        group.attrs["doublings"] = family.doublings
        put_table(group, family.cycles, name, states)
    put_table(parent.create_group("at"), found.at, name, states)
    put_table(
        parent.create_group("events"),
        [event.cycle for event in found.events],
        name,
        states,
        type=as_texts([event.type.value for event in found.events]),
        exact=np.array([event.exact for event in found.events], "i4"),
    )
    # An attribute, since a parameter may have any name that a further column could take.
    parent["events"].attrs["crossing"] = np.array([each.crossing for each in found.events], "i4")


def read(parent: h5py.Group, states: tuple[str, ...]) -> Cycles:
    axis, table = read_axis(parent), parent["events"]
    crossing = _crossings(table)
    families = (
        Family(
            cycles=read_table(group, axis.parameter, states),
            ends=_ends(*group.attrs["ends"].split()),
            limits=read_pair(group, "limits"),
            doublings=int(group.attrs["doublings"]),
        )
        for group in members(parent, "families")
    )
    events = (
        CycleEvent(
            type=CycleBifurcation(table["type"].asstr()[k]),
            cycle=cycle,
            exact=bool(table["exact"][k]),
            crossing=int(crossing[k]),
        )
        for k, cycle in enumerate(read_table(table, axis.parameter, states))
    )
    return Cycles(
        axis=axis,
        families=tuple(families),
        events=tuple(events),
        at=read_table(parent["at"], axis.parameter, states),
        stable=read_stable(parent),
        probes=int(parent.attrs.get("probes", 0)),
        **read_remarks(parent),
    )


def _crossings(table: h5py.Group) -> np.ndarray:
    """Format version 1 does not have them, nor any multiple events."""
    if "crossing" in table.attrs:
        return table.attrs["crossing"]
    return 1 + (table["type"].asstr()[()] == CycleBifurcation.TORUS.value)


def _ends(first: str, last: str) -> tuple[End, End]:
    return End(first), End(last)


def _summary(found: Cycles) -> dict[str, Any]:
    """Profiles, and the cycles along each family, are left to the file."""
    return {
        **axis_summary(found.axis),
        "events": [
            {"type": e.type, **cycle_summary(e.cycle), "crossing": e.crossing, "exact": e.exact}
            for e in found.events
        ],
        "at": [cycle_summary(each) for each in found.at],
        "stable": found.stable,
        "probes": found.probes,
        "families": [
            {
                "ends": each.ends,
                "limits": each.limits,
                "doublings": each.doublings,
                "cycles": len(each.cycles),
                "doubtful": sum(cycle.doubtful for cycle in each.cycles),
            }
            for each in found.families
        ],
    }


def _extend_summary(summary: dict[str, Any], found: Cycles, context: Context) -> None:
    """Where periods are whole multiples of a step or of the forcing's period, say which."""
    firsts = [family.cycles[0] if family.cycles else None for family in found.families]
    parts: tuple[Sequence[Cycle | None], ...] = (
        firsts,
        [each.cycle for each in found.events],
        [*found.at],
    )
    for key, cycles in zip(("families", "events", "at"), parts, strict=True):
        for entry, cycle in zip(summary[key], cycles, strict=True):
            if cycle and context.terms.unit:
                entry["multiple"] = context.terms.multiple(cycle)


def _report(found: Cycles, context: Context) -> Iterator[str]:
    name, fraction, terms = found.axis.parameter, scale_of(found.axis).fraction, context.terms

    def together(one: Cycle, other: Cycle) -> bool:
        apart = abs(fraction(one.parameters[name]) - fraction(other.parameters[name]))
        alike = math.isclose(one.period, other.period, rel_tol=_SAME_PERIOD)
        return apart < SAME_PLACE and alike and one.unstable == other.unstable

    def copies_at(one: Cycle, other: Cycle) -> bool:
        """Unrelated orbits may share a whole period, but hardly a multiplier."""
        first, second = (abs(each.multipliers).max(initial=0.0) for each in (one, other))
        alike = one.has_trivial or math.isclose(first, second, rel_tol=_SAME_PERIOD)
        return alike and together(one, other)

    yield f"{terms.said('Cycles')} in {name}"
    spans = Counter(
        f"{_of_period(family, terms)}from {name} = {_span(family)}" for family in found.families
    )
    yield from shortened([f"  {_families(many)} {span}" for span, many in spans.items()])
    events = grouped(found.events, lambda a, b: a.type is b.type and together(a.cycle, b.cycle))
    events = _kept_first(events, key=lambda copies: copies[0].period)
    yield from shortened([_event_line(copies, terms) for copies in events])
    yield stable_line(found.stable, "nowhere" if found.probes else "on no family that was followed")
    at = _kept_first(grouped(found.at, copies_at), key=lambda g: (not g[0].stable, g[0].period))
    yield from shortened([_cycle_line(copies, terms) for copies in at])


def _kept_first(items: Sequence[T], key: Callable[[T], Any]) -> list[T]:
    """First those for `shortened` to keep, in their order. Long periods lie deep in cascades."""
    kept = sorted(range(len(items)), key=lambda k: key(items[k]))
    return [items[k] for k in (*sorted(kept[:MOST_LINES]), *kept[MOST_LINES:])]


def _families(many: int) -> str:
    return "family" if many == 1 else f"{many} families"


def _of_period(family: Family, terms: Terms) -> str:
    words = terms.period_in_words(family.cycles[0]) if family.cycles else ""
    return f"of {words} " * bool(words)


def _span(family: Family) -> str:
    ends = zip(family.limits, family.ends, strict=True)
    span = " to ".join(f"{value:.10g} ({end})" for value, end in ends)
    if family.limits[0] != family.limits[1] or not family.cycles:
        return span
    values = [value for each in family.cycles for value in each.parameters.values()]
    return f"{span}, spanning {min(values):.6g} to {max(values):.6g}"


def _event_line(copies: Sequence[CycleEvent], terms: Terms) -> str:
    event = copies[0]
    usual = 2 if event.type is CycleBifurcation.TORUS else 1
    return (
        f"  {event.type} at {assignments(event.parameters)}, {_period(event.cycle, terms)}"
        + f", {event.crossing} multipliers cross" * (event.crossing > usual)
        + ", only bracketed" * (not event.exact)
        + terms.said(f", on {len(copies)} cycles") * (len(copies) > 1)
    )


def _cycle_line(copies: Sequence[Cycle], terms: Terms) -> str:
    cycle = copies[0]
    others = cycle.multipliers[int(cycle.has_trivial) :]
    largest = [f", largest modulus {abs(each):.6g}" for each in others[:1]]
    return (
        f"  at {assignments(cycle.parameters)}: {_period(cycle, terms)}, {verdict_on(cycle)}"
        f"{''.join(largest)}{', doubtful' * cycle.doubtful}"
        + terms.said(f", one of {len(copies)} such cycles") * (len(copies) > 1)
        + f"\n    {ranges_of(cycle)}"
    )


def _period(cycle: Cycle, terms: Terms) -> str:
    words = terms.period_in_words(cycle)
    if not words:
        return f"period {cycle.period:.10g}"
    return words + f" = {cycle.period:.10g}" * terms.is_forced


# The branch draws the cycles, in its own figure.
CYCLES = Analysis[Cycles](
    write=write,
    read=read,
    summary=_summary,
    extend_summary=_extend_summary,
    report=_report,
    tables=of_cycles,
    notes=lambda found: found.notes,
    doubts=lambda found: found.doubts,
    follows="branch",
)
