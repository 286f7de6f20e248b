"""A return map over several periods ends just short of the orbits that have a shorter period.

Those are fixed points too, and meet the others in branch points, where Newton's method is singular.
With the map undefined around them, a branch ends there instead, and cannot jump on to them. It also
ends where orbits are so unstable that following them would cost much and tell nothing.
"""

import numpy as np

from ..arrays import Ints
from ..compiler.jit import inner

#: Two states are the same to this share. A doubled orbit has that amplitude within about its
#: square of the doubling, which is below what a map resolves and above the noise of a count.
SAME_STATE = 1e-4
#: The map ends where the multipliers add up to this, either way. A branch takes steps in proportion
#: to them, and each step of a forced system costs a thousand times a map's.
WILDEST, WILDEST_FORCED = 1e6, 200.0


def shorter_periods(period: int) -> Ints:
    """The divisors of a period that divide no other."""
    divisors = [k for k in range(1, period) if period % k == 0]
    return np.array([k for k in divisors if sum(m % k == 0 for m in divisors) == 1], np.int64)


@inner
def is_repeat(here: float, there: float, knee: float) -> bool:
    return abs(here - there) <= SAME_STATE * (abs(here) + knee)
