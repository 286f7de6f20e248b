"""The linear chain trick: a gamma kernel of whole shape m is the last of m stages

    z1' = (m/T) (h(x) - z1),   z2' = (m/T) (z1 - z2),   ...

The expansion edits the user's own text, so the new model reads like the old one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from . import limits
from .delays.contract import MEAN, Use
from .delays.families import require_usable
from .errors import InputError
from .language.names import folded, is_name
from .language.program import Program
from .language.scope import LagTerm

_KEY = ("chain",)


@dataclass(frozen=True)
class Expansion:
    """The new equations, the node that each new state equals at rest, and what is now fixed."""

    equations: str
    stages: dict[str, int]
    fixed: set[str]


def expand(equations: str, program: Program, values: Mapping[str, float]) -> Expansion:
    """Replace every gamma kernel by its chain. Fixed delays, gaps and other kernels stay."""
    chains: dict[tuple[int, ...], str] = {}
    stages: dict[str, int] = {}
    fixed: set[str] = set()
    added, edits, graph = [], [], program.graph.copy()
    for term in program.lags:
        length = _length(term, program, values)
        if length is None:
            continue
        fixed |= program.parameters_of(term.kernel.structural)
        argument = program.graph.nodes[term.node].arguments[0]
        key = (argument, length, term.kernel.mean, term.kernel.gap(graph))
        if key not in chains:
            limits.require_within(
                len(program.states) + len(stages) + length,
                limits.STATES,
                "With its chains the model has {} states or more",
                "Use the model as it is: any shape works.",
                _KEY,
            )
            feed, mean = (
                _bracketed(equations[slice(*span)]) for span in (term.argument, term.mean)
            )
            stem = f"{feed if is_name(feed) else 'z'}_lag"
            while any(folded(name).startswith(folded(stem)) for name in (*program.names, *stages)):
                stem += "_"
            for stage in range(1, length + 1):
                name = f"{stem}{stage}"
                added.append(f"{name}' = {length}/{mean}*({feed} - {name})")
                stages[name] = argument
                feed = name
            chains[key] = feed
        edits.append((term.whole, chains[key]))
    for (start, stop), name in sorted(edits, reverse=True):
        equations = equations[:start] + name + equations[stop:]
    return Expansion("\n".join([equations.rstrip(), *added, ""]), stages, fixed)


def _length(term: LagTerm, program: Program, values: Mapping[str, float]) -> int | None:
    if term.kernel.state_dependent or term.kernel.family.is_even:
        return None
    family, kernel = term.kernel.family, program.kernel_at(term.kernel, values)
    if family.is_fixed_delay(kernel):
        return None
    require_usable(kernel, Use.CHAIN_TRICK, term.kernel.term, _KEY)
    if kernel[MEAN] == 0:
        raise InputError(
            f"The chain trick divides by the mean delay, which is 0 in {term.kernel.term}. "
            "Give it a positive value, or use the model as it is.",
            _KEY,
        )
    return round(family.chain_length(kernel))


def _bracketed(text: str) -> str:
    return text if is_name(text) else f"({text})"
