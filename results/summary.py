"""A result in brief, for scripts."""

from typing import Any

from .formatting import strict_json
from .result import ANALYSES, Result, context_of, records_of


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
    context = context_of(result)
    for name, record in context.records.items():
        summary[name] = ANALYSES[name].summary(record)
        ANALYSES[name].extend_summary(summary[name], record, context)
    return strict_json(summary)


def all_notes(result: Result) -> list[str]:
    notes = [*result.notes, *(each.note for each in result.equilibria if each.unstable >= 0)]
    for name, record in records_of(result).items():
        notes += ANALYSES[name].notes(record)
    return [note for note in dict.fromkeys(notes) if note]
