"""Cap the multiplier with which something that is absent would invade.

A disease that is absent may grow by 1e80 in a year. Beside that, the engine could not tell any
other multiplier from 1. Such states are exactly zero and depend on no others, so their columns of
the monodromy matrix can be scaled down with no effect on a fixed point or on the other multipliers.
That is done for one state, and for a pair whose second multiplier Liouville's formula shows to be
negligible.
"""

import math

from ..arrays import Floats
from ..compiler.jit import inner

#: A multiplier is capped at this, and the second of a pair is negligible below the other figure.
CAP, _NEGLIGIBLE = 1e6, 1e-9


@inner
def cap_invasions(start: Floats, reached: Floats, exponents: Floats, capped: Floats) -> None:
    """`exponents` integrate the Jacobian's diagonal. The true multipliers are left in `capped`."""
    for i in range(len(capped)):
        capped[i] = 0.0
        j = _partner(start, reached, i)
        if j < i or _partner(start, reached, j) != i:
            continue
        leading, cap = reached[i, 1 + i], CAP
        if j != i:
            leading += reached[j, 1 + j]
            cap = max(CAP, math.exp(exponents[i] + exponents[j]) / _NEGLIGIBLE)
        if cap < abs(leading) < math.inf:
            capped[i], scale = leading, cap / abs(leading)
            for row in range(len(reached)):
                reached[row, 1 + i] *= scale
                reached[row, 1 + j] *= scale if j != i else 1.0


@inner
def _partner(start: Floats, reached: Floats, i: int) -> int:
    """The one other state that an absent state depends on, or itself if none; or else -1."""
    partner = i if start[i] == 0.0 and reached[i, 0] == 0.0 else -1
    for j in range(len(start)):
        if j != i and reached[i, 1 + j] != 0.0:
            partner = j if partner == i else -1
    return partner
