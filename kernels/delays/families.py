"""The families of kernels, and the way between a family and the rows of its kernels."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats
from ..errors import InputError
from .contract import FAMILY, MEAN, Family, Use
from .gamma import GAMMA
from .gapped import GAPPED
from .uniform import UNIFORM

#: Import each as ``from .module import NAME``, which is how the cache of compiled code sees it.
FAMILIES: tuple[Family, ...] = (GAMMA, UNIFORM, GAPPED)

#: A name belongs to the first family that has it.
NOTATIONS = {each.name: next(f for f in FAMILIES if f.name == each.name) for each in FAMILIES}
#: The family that ``x(t - tau)`` belongs to, and its parameters after the mean.
FIXED_DELAY = GAMMA, (math.inf,)
#: Every row has room for so many parameters. Those that its family lacks are zero.
PARAMETERS = max(len(family.arguments) for family in FAMILIES)
ROW_LENGTH = MEAN + PARAMETERS


def family_of(kernel: Floats) -> Family:
    return FAMILIES[int(kernel[FAMILY])]


def kernel_rows(family: Family, parameters: Sequence[ArrayLike]) -> Floats:
    """A kernel's row, along the last axis, for parameters that may be arrays."""
    rows = np.zeros((*np.broadcast(*parameters).shape, ROW_LENGTH))
    rows[..., FAMILY] = FAMILIES.index(family)
    for place, values in enumerate(parameters, MEAN):
        rows[..., place] = values
    return rows


def require_usable(kernel: Floats, use: Use, term: str, key: tuple[str, ...]) -> None:
    if refusal := family_of(kernel).refusal(kernel, use, term):
        raise InputError(refusal, key)
