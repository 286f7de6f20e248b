"""Some cycles as one table in the file, and one cycle in a summary and in a report.

Profiles differ in length, so they follow one another along `sample`. Rows of multipliers are padded
with NaN.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...continuation import Cycle
from ..datasets import escaped, put_columns, put_grid, put_labels, put_scale
from ..formatting import first_states, unstable_count

if TYPE_CHECKING:
    import h5py

#: Attributes of a `Cycle` that are one column each.
_COLUMNS = {
    **dict.fromkeys(("period", "error", "trivial_error"), "f8"),
    **dict.fromkeys(("unstable", "marginal", "doubtful"), "i4"),
}
_RESERVED = (
    *_COLUMNS,
    *("cycle", "state", "min", "max", "sample", "samples", "time", "profile", "type", "exact"),
    *("multiplier", "multipliers", "multiplier_real", "multiplier_imag"),
)


def put_table(
    group: h5py.Group,
    cycles: Sequence[Cycle],
    name: str | None,
    states: list[str],
    **more: np.ndarray,
) -> None:
    """`name` is that of the parameter along which the cycles lie, if there is one."""
    if not all(each.has_trivial for each in cycles):
        group.attrs["has_trivial"] = 0
    columns = {key: np.array([getattr(c, key) for c in cycles], t) for key, t in _COLUMNS.items()}
    if name:
        columns[escaped(name, _RESERVED)] = np.array([each.parameters[name] for each in cycles])
    columns["samples"] = np.array([len(each.times) for each in cycles], "i4")
    columns["multipliers"] = np.array([len(each.multipliers) for each in cycles], "i4")
    put_columns(group, "cycle", **columns, **more)

    by_cycle, by_state = group["cycle"], put_labels(group, "state", states)
    for key in ("min", "max"):
        rows = [[getattr(each, key)[state] for state in states] for each in cycles]
        put_grid(group, key, np.reshape(rows, (len(cycles), len(states))), [by_cycle, by_state])

    padded = np.full((len(cycles), columns["multipliers"].max(initial=0)), complex(np.nan, np.nan))
    for row, each in zip(padded, cycles, strict=True):
        row[: len(each.multipliers)] = each.multipliers
    by_rank = put_scale(group, "multiplier", np.arange(padded.shape[1], dtype="i4"))
    put_grid(group, "multiplier_real", padded.real, [by_cycle, by_rank])
    put_grid(group, "multiplier_imag", padded.imag, [by_cycle, by_rank])

    profiles = [np.column_stack([each.times, *each.state.values()]) for each in cycles]
    samples = np.concatenate([np.empty((0, 1 + len(states))), *profiles])
    put_columns(group, "sample", time=samples[:, 0])
    put_grid(group, "profile", samples[:, 1:], [group["sample"], by_state])


def read_table(group: h5py.Group, name: str | None, states: tuple[str, ...]) -> tuple[Cycle, ...]:
    data = {key: dataset[()] for key, dataset in group.items()}
    multipliers = data["multiplier_real"] + 1j * data["multiplier_imag"]
    has_trivial = bool(int(group.attrs.get("has_trivial", 1)))
    edges = np.r_[0, np.cumsum(data["samples"])]

    def cycle(k: int) -> Cycle:
        rows = slice(edges[k], edges[k + 1])
        return Cycle(
            parameters={name: float(data[escaped(name, _RESERVED)][k])} if name else {},
            period=float(data["period"][k]),
            times=data["time"][rows],
            state=dict(zip(states, data["profile"][rows].T, strict=True)),
            min=dict(zip(states, data["min"][k].tolist(), strict=True)),
            max=dict(zip(states, data["max"][k].tolist(), strict=True)),
            multipliers=multipliers[k, : data["multipliers"][k]],
            unstable=int(data["unstable"][k]),
            marginal=int(data["marginal"][k]),
            error=float(data["error"][k]),
            doubtful=bool(data["doubtful"][k]),
            has_trivial=has_trivial,
        )

    return tuple(cycle(k) for k in range(len(data["cycle"])))


def cycle_summary(cycle: Cycle) -> dict[str, Any]:
    verdict = ("unstable", "marginal", "stable", "error", "trivial_error", "doubtful")
    return {
        **{name: getattr(cycle, name) for name in ("parameters", "period", "min", "max")},
        "multipliers": [[each.real, each.imag] for each in cycle.multipliers.tolist()],
        **{name: getattr(cycle, name) for name in verdict},
    }


def verdict_on(cycle: Cycle) -> str:
    if cycle.unstable > 0:
        return unstable_count(cycle.unstable, "multipliers")
    return "undecided" if cycle.unstable else "marginal" if cycle.marginal else "stable"


def ranges_of(cycle: Cycle, digits: int = 8) -> str:
    ends = ((name, low, cycle.max[name]) for name, low in cycle.min.items())
    return first_states(
        [f"{name} {low:.{digits}g} to {high:.{digits}g}" for name, low, high in ends]
    )
