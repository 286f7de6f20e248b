"""Which definitions the equations need, and where the order of the lines matters to XPPAUT.

XPPAUT computes named quantities from the top down, so one that is used above its line has the
value of the evaluation before. That depends on the method and the step, and cannot be reproduced.
"""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter

from .remarks import Remarks, quoted, refusal
from .statements import Kind, Source

#: For each definition, the keys of those that its formula names. A state's name stands for its
#: value, so a walk along these stops at a state.
Uses = Mapping[str, Collection[str]]


def reached(starts: Iterable[str], uses: Uses, through: Collection[str]) -> set[str]:
    """The `starts` and all that they use, by way of the definitions `through`."""
    seen = set(starts)
    waiting = list(seen)
    while waiting:
        if (key := waiting.pop()) in through:
            fresh = set(uses[key]) - seen
            seen |= fresh
            waiting += fresh
    return seen


def resolvable(keys: Collection[str], uses: Uses) -> list[str]:
    """Those of the `keys` that lead into no cycle among them, each after those that it uses."""
    sorter, found = _sorter(keys, uses), list[str]()
    with suppress(CycleError):  # the sorter still gives all the others
        sorter.prepare()
    while ready := sorter.get_ready():
        found += ready
        sorter.done(*ready)
    return found


def _sorter(keys: Collection[str], uses: Uses) -> TopologicalSorter[str]:
    return TopologicalSorter(
        {key: sorted(k for k in uses[key] if k in keys) for key in sorted(keys)}
    )


def require_no_cycle(source: Source, keys: Collection[str], uses: Uses) -> None:
    try:
        _sorter(keys, uses).prepare()
    except CycleError as error:
        cycle = [source.definitions[key] for key in reversed(error.args[1])]
        path = quoted(" -> ".join(each.name for each in cycle))
        remedy = "XPPAUT uses its value from the step before. Make it a state, or solve for it."
        if all(each.kind is Kind.FUNCTION for each in cycle):
            remedy = "hopfmap has no recursion. Write it out."
        raise refusal(
            cycle[0].line.number,
            f"{quoted(cycle[0].name)} is defined in terms of itself: {path}. {remedy}",
        ) from None


def warn_of_stale(source: Source, needed: Collection[str], uses: Uses, remarks: Remarks) -> None:
    functions = {each.key for each in source.of_kind(Kind.FUNCTION)}
    places = {key: place for place, key in enumerate(source.definitions)}
    told: set[str] = set()
    for user in source.of_kind(Kind.NAMED, Kind.DERIVED):
        for key in sorted(reached(uses[user.key], uses, functions)) if user.key in needed else ():
            used = source.definitions[key]
            is_below = used.kind is user.kind and places[key] > places[user.key]
            if is_below and key not in told:
                told.add(key)
                remarks.warn(
                    user.line.number,
                    f"{quoted(user.name)} uses {quoted(used.name)}, which is defined below, on "
                    f"line {used.line.number}. XPPAUT takes its stale value from the evaluation "
                    "before, at first 0. We take its present value.",
                )
