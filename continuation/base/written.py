"""The states of a working model as they were written: with all of each sum, and with angles."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...kernels import Model
from ...kernels.model import translation_of

#: An angle this near to -pi is given as pi, so that rounding does not choose between the two.
_AT_CUT = 1e-9


def written_states(
    working: Model, values: Mapping[str, Any], continuous: bool = True
) -> dict[str, Any]:
    """From states and parameters that may be arrays. Along those, an angle may be `continuous`."""
    states = translation_of(working).written_states(values)
    shape = np.shape(values[working.states[0]])
    states = {name: np.add(each, np.zeros(shape)) for name, each in states.items()}
    for name in translation_of(working).program.angles:
        angle = np.unwrap(np.atleast_1d(states[name])) if continuous else states[name]
        middle = np.nanmean(angle) if continuous and angle.size else angle
        turns = np.ceil((middle - _AT_CUT) / (2 * math.pi) - 0.5)
        states[name] = (angle - 2 * math.pi * turns).reshape(shape)
    return states if shape else {name: float(each) for name, each in states.items()}
