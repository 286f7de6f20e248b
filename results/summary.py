"""A result in brief, for scripts."""

import math
from typing import Any

from ..continuation import Axis, Branch, Event, Plane
from .result import Result


def summarise(result: Result) -> dict[str, Any]:
    """What ``hopfmap show --json`` prints: plain lists and dictionaries, fit for strict JSON."""
    summary: dict[str, Any] = {
        "title": result.title,
        "status": result.status,
        "doubts": result.doubts,
        "notes": all_notes(result),
        "equilibria": [
            {
                "state": each.state,
                "unstable": each.unstable,
                "marginal": each.marginal,
                "stable": each.stable,
                "roots": [[root.real, root.imag] for root in each.roots.tolist()],
            }
            for each in result.equilibria
        ],
    }
    if result.branch:
        summary["branch"] = _branch(result.branch)
    if result.plane:
        summary["plane"] = _plane(result.plane)
    return _strict(summary)


def all_notes(result: Result) -> list[str]:
    notes = [*result.notes, *(each.note for each in result.equilibria if each.unstable >= 0)]
    notes += [note for part in (result.branch, result.plane) if part for note in part.notes]
    return [note for note in dict.fromkeys(notes) if note]


def _branch(branch: Branch) -> dict[str, Any]:
    events = [_event(event) for event in branch.events]
    return {**_axis(branch.axis), "events": events, "stable": branch.stable}


def _event(event: Event) -> dict[str, Any]:
    names = ("type", "parameters", "state", "omega", "jump", "lyapunov", "criticality", "exact")
    return {name: value for name in names if (value := getattr(event, name)) is not None}


def _plane(plane: Plane) -> dict[str, Any]:
    def fields(record: object, *names: str) -> dict[str, Any]:
        return {name: getattr(record, name) for name in names}

    region = ("unstable", "area", "stable_equilibria", "counts", "marginal", "inside")
    return {
        "x": _axis(plane.x),
        "y": _axis(plane.y),
        "regions": [fields(each, *region) for each in plane.regions],
        "curves": [fields(each, "type", "closed", "ends", "exact") for each in plane.curves],
        "points": [fields(p, "type", "parameters", "state", "frequencies") for p in plane.points],
        "audit": fields(plane.audit, "checked", "mismatches", "on_curves", "jumps_checked"),
    }


def _axis(axis: Axis) -> dict[str, Any]:
    return {"parameter": axis.parameter, "range": axis.range, "log": axis.log}


def _strict(value: Any) -> Any:
    """JSON has no infinity, which becomes a string, and no NaN, which becomes null."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return str(value) if isinstance(value, str) else value
