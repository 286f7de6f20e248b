"""What the rates say of the states: which feed back on nothing, and which stay positive."""

from collections import Counter
from collections.abc import Iterable, Mapping

import numpy as np

from ...kernels import Model
from ...kernels.model import translation_of

#: A rate's sign is tried at so many states, from the start down to so many decades below it. Above
#: the start, terms such as 1 - x turn negative in models that never go there.
_TRIALS, _DECADES = 32, 3


def without_feedback(model: Model) -> tuple[str, ...]:
    """The states that no rate uses, not even their own, but for the rates of other such states.

    They have no equilibrium, or a line of them. If that is true of all, none is returned.
    """
    program = translation_of(model).program
    count, graph = len(program.states), program.graph
    uses = [{k for k in graph.inputs_of([rate]) if k < count} for rate in program.right_sides]
    readers = Counter(k for each in uses for k in each)
    readers.update(graph.inputs_of([k for each in program.kernels for k in each.parameters]))
    found = [k for k in range(count) if not readers[k]]
    for unread in found:
        readers.subtract(uses[unread])
        found += [k for k in uses[unread] if not readers[k]]
    return tuple(program.states[k] for k in sorted(found)) if len(found) < count else ()


def staying_positive(model: Model, species: Iterable[str], start: Mapping[str, float]) -> list[str]:
    """Those that start at 0 or above, and were not seen to fall when at 0.

    Some files use a species for a voltage, or for a deviation.
    """
    program, random = translation_of(model).program, np.random.default_rng(0)
    smallest = min((abs(x) for x in start.values() if x), default=1.0)
    values = {
        each: (x or smallest) * 10 ** random.uniform(-_DECADES, 0, _TRIALS)
        for each, x in start.items()
    }
    values, rates = (
        {**model.parameters, **values},
        dict(zip(start, program.right_sides, strict=True)),
    )
    return [
        each
        for each in species
        if start[each] >= 0
        and not np.any(program.evaluate([rates[each]], values | {each: np.zeros(1)})[0] < 0)
    ]
