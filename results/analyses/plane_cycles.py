"""What the cycles of a plane add to its group, its summary and its report."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Any

import numpy as np

from ...continuation import Bifurcation as B
from ...continuation import Curve, CycleAudit, Plane, Region, Sampled
from ...continuation.records import UNDECIDED
from ..datasets import escaped, put_columns, put_grid, put_scale
from ..formatting import assignments, shortened
from ..integrity import DamageError, read_text
from ..regimes import Regime, counts_in_words, has_cycles, regime_of, sampled_words, shares_of
from ..terms import Terms
from .base import Context

if TYPE_CHECKING:
    import h5py

#: The curves that are there only if cycles were mapped, or the system is forced.
_CURVES = (
    *(B.CYCLE_FOLD, B.PERIOD_DOUBLING, B.TORUS, B.CYCLE_BRANCH_POINT, B.CYCLE_BOUNDARY),
    *(B.HOMOCLINIC, B.HETEROCLINIC, B.SNIC),
)
#: The points that lie on them.
POINTS_OF_CYCLES = (
    *(B.CYCLE_CUSP, B.SADDLE_NODE_HOMOCLINIC, B.TONGUE_TIP),
    *(B.RESONANCE_1_1, B.RESONANCE_1_2, B.RESONANCE_1_3, B.RESONANCE_1_4),
)
_IN_AUDIT = ("sampled", "failure", "failure_x", "failure_y")
#: A curve's points are good to 1e-6 of the window, so more digits of its ends would be noise.
_DIGITS = 7


def write_audit(group: h5py.Group, audit: CycleAudit, plane: Plane) -> None:
    group.attrs.update(simulations=audit.simulations, mismatches=audit.mismatches)
    scales = []
    for key, axis, values in (("y", plane.y, audit.y), ("x", plane.x, audit.x)):
        name = group.attrs[key] = escaped(axis.parameter, _IN_AUDIT)
        scales.append(put_scale(group, name, values))
    put_grid(group, "sampled", audit.sampled.astype("i4"), scales)
    group["sampled"].attrs.update(
        flag_masks=np.array([flag.value for flag in Sampled], "i4"),
        flag_meanings=" ".join(sampled_words(~Sampled(0))),
    )
    put_columns(group, "failure", failure_x=audit.failures[:, 0], failure_y=audit.failures[:, 1])


def read_audit(group: h5py.Group) -> CycleAudit:
    x, y = (group[read_text(group, key)][()] for key in "xy")
    if group["sampled"].shape != (len(y), len(x)):
        raise DamageError(f"the grid of {group.name} does not fit its axes")
    return CycleAudit(
        x=x,
        y=y,
        sampled=group["sampled"][()].astype(np.int64),
        simulations=int(group.attrs["simulations"]),
        failures=np.column_stack([group["failure_x"][()], group["failure_y"][()]]),
    )


def extend_summary(summary: dict[str, Any], plane: Plane, context: Context) -> None:
    terms = context.terms
    if has_cycles(plane) or terms.is_forced:
        for entry, curve in zip(summary["curves"], plane.curves, strict=True):
            entry.update(end_points=_end_points(curve), periods=_periods(curve))
            entry.update({"multiple": terms.multiple(curve)} if terms.unit else {})
    if not has_cycles(plane):
        return
    for entry, region in zip(summary["regions"], plane.regions, strict=True):
        entry.update(stable_cycles=region.stable_cycles, settles_on=terms.said(regime_of(region)))
        entry.update(sampled=list(map(terms.said, sampled_words(region.sampled))))
    summary["shares"] = {terms.said(each.value): share for each, share in shares_of(plane).items()}
    if audit := plane.cycle_audit:
        summary["cycle_audit"] = {
            "checked": audit.sampled.size,
            "simulations": audit.simulations,
            "mismatches": audit.mismatches,
            "failures": audit.failures.tolist(),
            "sampled": _tally(audit, terms),
        }


def region_lines(plane: Plane, terms: Terms) -> Iterator[str]:
    """A line for each pair of counts that occurs, in the order of `Regime`."""
    alike = defaultdict(list)
    for region in sorted(plane.regions, key=_rank):
        alike[regime_of(region), counts_in_words(region)].append(region)
    yield from shortened([terms.said(_region_line(*key, each)) for key, each in alike.items()])
    if any(region.stable_cycles == UNDECIDED for region in plane.regions):
        why = "past the last doubling followed, or amid irregular motion"
        yield terms.said(f"    cycles not known: {why}") + ", or as a doubt says" * bool(
            plane.doubts
        )


def curve_lines(plane: Plane, terms: Terms) -> list[str]:
    """Those of the shortest periods first, where periods are whole numbers."""
    curves = [each for each in plane.curves if each.type in _CURVES or each.period is not None]
    curves.sort(key=lambda each: terms.multiple(each) or 0)
    return shortened([_curve_line(curve, terms, any(plane.discrete)) for curve in curves])


def audit_lines(audit: CycleAudit, terms: Terms) -> Iterator[str]:
    yield terms.said(
        f"  audit of cycles: {audit.mismatches} mismatches in {audit.simulations} simulations "
        f"at {audit.sampled.size} nodes ({len(audit.x)} x {len(audit.y)})"
    )
    if found := [f"{word} at {many}" for word, many in _tally(audit, terms).items() if many]:
        yield f"    sampled: {', '.join(found)} of them"


def _rank(region: Region) -> tuple[int, int, int]:
    return list(Regime).index(regime_of(region)), region.stable_equilibria, region.stable_cycles


def _region_line(regime: Regime, counts: str, regions: list[Region]) -> str:
    share, many = sum(region.area for region in regions), len(regions)
    words = sampled_words(reduce(or_, (region.sampled for region in regions)))
    sampled = f"as sampled: {', '.join(words)}" if words else "not sampled"
    return (
        f"  {regime} ({counts}): {100 * share:.3g}% in {many} region{'s' * (many > 1)}; {sampled}"
    )


def _curve_line(curve: Curve, terms: Terms, in_strips: bool) -> str:
    first, last = (assignments(place, _DIGITS) for place in _end_points(curve))
    course = (
        f"closed, through {first}"
        if curve.closed
        else f"from {first} ({curve.ends[0]}) to {last} ({curve.ends[1]})"
    )
    if in_strips:  # it has a point in each, and no ends
        course = f"at {first}" if first == last else f"from {first} to {last}"
    periods = " to ".join(dict.fromkeys(f"{each:.4g}" for each in _periods(curve) or ()))
    words = terms.period_in_words(curve) or f"period {periods}"
    return f"  {curve.type} {course}" + f", {words}" * bool(periods)


def _end_points(curve: Curve) -> list[dict[str, float]]:
    return [{name: float(along[k]) for name, along in curve.parameters.items()} for k in (0, -1)]


def _periods(curve: Curve) -> tuple[float, float] | None:
    """The shortest and the longest, if any is finite."""
    if curve.period is None or not len(finite := curve.period[np.isfinite(curve.period)]):
        return None
    return float(finite.min()), float(finite.max())


def _tally(audit: CycleAudit, terms: Terms) -> dict[str, int]:
    """At how many nodes each outcome was found."""
    return {
        terms.said(sampled_words(flag)[0]): int(np.count_nonzero(audit.sampled & flag.value))
        for flag in Sampled
    }
