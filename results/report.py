"""A result in brief, for people."""

from ..continuation import Equilibrium
from .analyses.base import in_reading_order
from .formatting import assignments, leading_roots, printable, shortened, unstable_count
from .result import ANALYSES, Result, context_of
from .summary import all_notes


def report(result: Result) -> str:
    context = context_of(result)
    lines = [printable(result.title), ""]
    lines += shortened([_equilibrium(each, context.terms.roots) for each in result.equilibria])
    for name, analysis in in_reading_order(ANALYSES).items():
        if name in context.records:
            section = list(analysis.report(context.records[name], context))
            has_heading = section and not section[0].startswith(" ")
            lines += ["", *section] if has_heading and lines[-1] else section
    lines += ["", *(f"Note: {note}" for note in all_notes(result))]
    lines += [f"Doubt: {doubt}" for doubt in shortened(result.doubts)]
    return "\n".join([*lines, f"Status: {result.status}"])


def _equilibrium(equilibrium: Equilibrium, roots: str) -> str:
    if equilibrium.unstable:
        verdict = (
            unstable_count(equilibrium.unstable, roots) if equilibrium.unstable > 0 else "undecided"
        )
    else:
        verdict = "marginal" if equilibrium.marginal else "stable"
    state = assignments(equilibrium.state)
    return f"Equilibrium {state}: {verdict}\n  leading {roots}: {leading_roots(equilibrium.roots)}"
