"""What the pointer may find on a page, and the words and numbers for each thing.

A *target* is a curve or a set of points. Its read-out gives the values at its nearest computed
point, and says so where it can give only an interpolation.
"""

from collections.abc import Callable, Iterator, Mapping
from itertools import groupby, islice, pairwise
from typing import Any

import numpy as np

from ...continuation import Bifurcation, Branch, Curve, Cycle, Cycles, Event, Plane, Region
from ...continuation.cycles.records import unstable_between, value_of
from ...continuation.records import UNDECIDED
from ...kernels.arrays import Floats
from ..figures import branch as branch_figure
from ..figures import cycles as cycle_figure
from ..figures.cycle_curves import LINES, look_of
from ..figures.regimes import fill_of
from ..formatting import MOST_STATES, region_name, unstable_count
from ..regimes import counts_in_words, has_cycles, sampled_words
from ..terms import Terms
from ..which_equilibrium import ONLY, PlaneEquilibria, stable_in
from .artists import places

#: Takes rows of (x, y) to shares of a panel's axes.
ToShares = Callable[[Floats], Floats]
Target = dict[str, Any]
#: The values of a read-out keep so many digits. Curves of cycles are good to no more.
_DIGITS = 7
#: By the sign of the Lyapunov coefficient.
_CRITICALITY = {-1: "supercritical", 0: "degenerate", 1: "subcritical"}


def region_lines(plane: Plane, region: Region, terms: Terms) -> list[str]:
    """A region's name, and then what else is known of it."""
    lines = [region_name(region, terms.roots)]
    if has_cycles(plane):
        sampled = ", ".join(sampled_words(region.sampled))
        lines = [fill_of(region).name, counts_in_words(region)]
        lines.append(f"as sampled: {sampled}" if sampled else "not sampled")
    if len(region.counts) > 1 or (has_cycles(plane) and region.counts):
        lines.append(f"followed equilibria: {counts_of(region.counts, terms.roots)}")
    return [terms.said(line) for line in lines]


def counts_of(counts: tuple[int, ...], roots: str) -> str:
    """As in "stable (2 of them); 1 unstable root"."""
    tally = ((count, len(list(alike))) for count, alike in groupby(sorted(counts)))
    return "; ".join(
        _stability(count, roots) + f" ({many} of them)" * (many > 1) for count, many in tally
    )


def regions_of(
    plane: Plane,
    terms: Terms,
    to_shares: ToShares,
    named: PlaneEquilibria | None,
    alone: str | None,
) -> list[dict[str, Any]]:
    """`alone` names the one equilibrium that the plane is drawn for, if it is."""
    regions = []
    for k, region in enumerate(plane.regions):
        lines = region_lines(plane, region, terms)
        if alone:
            lines[0] = f"{alone}: {lines[0] if region.counts else 'does not exist'}"
        stable = [each.name for each in stable_in(named.regions[k])] if named else []
        if stable and stable != [ONLY]:
            lines.append(f"which is stable: {'; '.join(stable)}")
        regions.append(
            {"rings": [places(to_shares(ring)) for ring in region.rings], "lines": lines}
        )
    return regions


def plane_targets(
    plane: Plane, terms: Terms, to_shares: ToShares, whole: Plane
) -> Iterator[Target]:
    """`plane` is the part of the `whole` that is drawn, whose curves may be cut between points."""
    computed = {place for curve in whole.curves for place in _places_on(curve)}
    names = (plane.x.parameter, plane.y.parameter)

    def at(name: str, values: Mapping[str, Any], *more: tuple[str, Any]) -> Target:
        xy = [values[each] for each in names]
        return _target(name, to_shares, xy, [*zip(names, xy, strict=True), *more])

    for curve in plane.curves:
        own = [("omega", curve.omega), ("period", curve.period)]
        # The state on a curve of cycles is an arbitrary point of the orbit.
        is_periodic = curve.type in LINES or curve.period is not None
        state = [] if is_periodic and not terms.is_forced else _state(curve.state, terms)
        target = at(
            _name(curve.type, terms) + _of_period(curve, terms), curve.parameters, *own, *state
        )
        yield target | _along(plane, curve, computed)
    for point in plane.points:
        frequencies = [("omega", each) for each in point.frequencies]
        yield at(
            _name(point.type, terms), point.parameters, *frequencies, *_state(point.state, terms)
        )
    audits = {"audit mismatch": plane.audit, "mismatch with simulation": plane.cycle_audit}
    for name, audit in audits.items():
        if audit and audit.mismatches:
            yield at(name, dict(zip(names, audit.failures.T, strict=True))) | {"alarm": True}


def branch_targets(
    branch: Branch, state: str, terms: Terms, to_shares: ToShares
) -> Iterator[Target]:
    parameter = branch.axis.parameter
    for segment in branch.segments:
        name = terms.said(f"equilibrium, {_stability(segment.unstable, terms.roots)}")
        lines = branch_figure.heights_of(segment, state)
        ends = zip((f"min {state}", f"max {state}"), lines, strict=True) if segment.min else ()
        columns = [(parameter, segment.values), *ends, *_state(segment.state, terms)]
        for heights in lines:
            target = _target(name, to_shares, [segment.values, heights], columns)
            yield target | {"joined": not branch.discrete}
    for event in branch.events:
        value = event.parameters[parameter]
        values = [(parameter, value), ("omega", event.omega), *_state(event.state, terms)]
        for height in branch_figure.heights_at(branch, event, state):
            yield _target(_event_name(event, terms), to_shares, [value, height], values)


def cycle_targets(
    found: Cycles, state: str | None, terms: Terms, to_shares: ToShares
) -> Iterator[Target]:
    """On the panel of a `state`, or with None on that of the period."""

    def at(name: str, cycles: list[Cycle]) -> Iterator[Target]:
        values, periods = [value_of(each) for each in cycles], [each.period for each in cycles]
        columns: list[tuple[str, Any]] = [(found.axis.parameter, values), ("period", periods)]
        if state:
            columns.append((f"min {state}", [each.min[state] for each in cycles]))
            columns.append((f"max {state}", [each.max[state] for each in cycles]))
        remarks = ["short of the accuracy aimed at" * each.doubtful for each in cycles]
        name += _of_period(cycles[0], terms)
        for heights in np.transpose([cycle_figure.heights_of(terms, state, c) for c in cycles]):
            own = [*columns[:2], (state, heights)] if state and terms.is_map else columns
            yield _target(name, to_shares, [values, heights], own) | {"remarks": remarks}

    for family in found.families:
        for count, run in groupby(pairwise(family.cycles), lambda two: unstable_between(*two)):
            pairs = list(run)
            name = f"cycle, {_stability(UNDECIDED if count is None else count, 'multipliers')}"
            cycles = [pairs[0][0], *(second for _, second in pairs)]
            yield from (target | {"joined": True} for target in at(terms.said(name), cycles))
    for event in found.events:
        name = _name(Bifurcation(event.type.value), terms)
        yield from at(name + ", only bracketed" * (not event.exact), [event.cycle])


def _target(
    name: str, to_shares: ToShares, xy: list[Any], columns: list[tuple[str, Any]]
) -> Target:
    return {
        "name": name,
        "at": places(to_shares(np.column_stack(xy))),
        "columns": [
            [label, [float(f"{x:.{_DIGITS}g}") for x in np.atleast_1d(values)]]
            for label, values in columns
            if values is not None and np.isfinite(values).any()
        ],
    }


def _places_on(curve: Curve) -> list[tuple[float, ...]]:
    return list(zip(*curve.parameters.values(), strict=True))


def _along(plane: Plane, curve: Curve, computed: set[tuple[float, ...]]) -> Target:
    """How a curve's points are joined, and what is said at each. A strip is crossed by each."""
    size = len(curve.parameters[plane.x.parameter])
    signs = np.full(size, np.nan) if curve.lyapunov is None else np.sign(curve.lyapunov)
    inexact = "" if curve.exact else "drawn through separately located points"
    cuts = ["interpolated" * (place not in computed) for place in _places_on(curve)]
    remarks = [
        ", ".join(filter(None, [_CRITICALITY.get(sign), inexact, cut]))
        for sign, cut in zip(signs, cuts, strict=True)
    ]
    if not any(plane.discrete):
        return {"joined": True, "remarks": remarks}
    whole = int(plane.discrete[1])
    half = 0.5 / len((plane.x, plane.y)[whole].values)
    return {"across": [half * (k == whole) for k in range(2)], "remarks": remarks}


def _state(state: Mapping[str, Any], terms: Terms) -> list[tuple[str, Any]]:
    """The first few. Those of a forced system are taken at t = 0."""
    return [(name + "(0)" * terms.is_forced, x) for name, x in islice(state.items(), MOST_STATES)]


def _name(kind: Bifurcation, terms: Terms) -> str:
    return terms.said(look_of(kind).name)


def _of_period(found: Cycle | Curve, terms: Terms) -> str:
    words = terms.period_in_words(found)
    return f", {words}" if words else ""


def _event_name(event: Event, terms: Terms) -> str:
    parts = [_name(event.type, terms), event.criticality, "" if event.exact else "only bracketed"]
    return ", ".join(part for part in parts if part)


def _stability(count: int, roots: str) -> str:
    if count > 0:
        return unstable_count(count, roots)
    return "marginal or undecided" if count else "stable"
