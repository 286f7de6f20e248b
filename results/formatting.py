"""The pieces that reports and summaries are built from."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from ..continuation import Axis, Region
from ..continuation.records import INFINITE, NO_EQUILIBRIUM, UNDECIDED
from ..kernels.arrays import Complexes

#: A report cuts longer lists short; the file and the JSON hold all of them.
MOST_LINES, MOST_STATES = 24, 8
#: So many stable intervals are printed, the widest.
_MOST_INTERVALS = 8
#: So many roots or pairs fit on a line.
_MOST_ROOTS = 3


def printable(text: str) -> str:
    """The user's text with nothing left in it that could drive a terminal."""
    return "".join(sign if sign.isprintable() or sign == "\n" else " " for sign in text)


def leading_roots(roots: Complexes) -> str:
    """The first few, with each conjugate pair as one."""
    leading = [
        f"{root.real:.6g} +/- {root.imag:.6g}i" if root.imag else f"{root.real:.6g}"
        for root in roots
        if root.imag >= 0
    ]
    return ", ".join(leading[:_MOST_ROOTS])


def region_name(region: Region, roots: str) -> str:
    if region.unstable == NO_EQUILIBRIUM:
        return "no equilibrium"
    if region.unstable == UNDECIDED:
        return "marginal" if region.marginal else "undecided"
    if region.unstable == 0:
        many = region.stable_equilibria
        return {1: "stable", 2: "bistable"}.get(many, f"{many} stable equilibria")
    return unstable_count(region.unstable, roots)


def unstable_count(count: int, roots: str) -> str:
    many = "infinitely many" if count == INFINITE else count
    return f"{many} unstable {roots if count > 1 else roots[:-1]}"


def stable_line(intervals: Sequence[tuple[float, float]], otherwise: str = "nowhere") -> str:
    widest = sorted(sorted(intervals, key=lambda each: each[0] - each[1])[:_MOST_INTERVALS])
    spans = [f"{start:.10g} to {stop:.10g}" for start, stop in widest]
    if more := len(intervals) - len(widest):
        spans.append(f"and {more} narrower; see `hopfmap show --json`")
    return f"  stable: {', '.join(spans) or otherwise}"


def assignments(named: Mapping[str, float], digits: int = 10) -> str:
    return first_states([f"{name} = {value:.{digits}g}" for name, value in named.items()])


def first_states(parts: Sequence[str]) -> str:
    """On one line, with the number of those that are left out."""
    more = len(parts) - MOST_STATES
    return ", ".join([*parts[:MOST_STATES], *[f"... ({more} more)"] * (more > 0)])


def shortened(lines: Sequence[str]) -> list[str]:
    more = len(lines) - MOST_LINES
    return [
        *lines[:MOST_LINES],
        *[f"  ... and {more} more; see `hopfmap show --json`"] * (more > 0),
    ]


def by_state(states: Sequence[str], values: Any) -> dict[str, float]:
    return dict(zip(states, map(float, values), strict=True))


def axis_summary(axis: Axis) -> dict[str, Any]:
    return {"parameter": axis.parameter, "range": axis.range, "log": axis.log}


def strict_json(value: Any) -> Any:
    """JSON has no infinity, which becomes a string, and no NaN, which becomes null."""
    if isinstance(value, dict):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, str) else value
