"""The difference operator of a neutral equation, D(s) = I - sum_k B_k exp(-s tau_k).

Far up the plane the roots of Delta tend to those of D. They stay left of the axis, whatever small
changes the delays suffer, if and only if D is *strongly stable* (Hale and Verduyn Lunel):

    gamma = max over the angles of the spectral radius of B(theta) < 1,
    B(theta) = sum_k B_k exp(i theta_k).

`radius` finds gamma, and `resolvent` has the proofs on which a count rests. The engine reaches both
by their addresses, so only a neutral model compiles them.
"""

import math
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...kernels.arrays import Complexes, Floats, Ints
from ...kernels.compiler.jit import inner
from ...kernels.compiler.shared import Shared
from ...kernels.linalg.lapack import Lapack

#: A count takes about 1/(1 - gamma) steps, and as many Hopf curves may pile up. So in a diagram,
#: roots are not counted where gamma is within the first figure of 1. The second serves where gamma
#: cannot move, as in a single count.
BAND, NARROW_BAND = 1 / 128, 1e-4
#: The entries of a band, which all threads of a diagram share: its width; how many steps the
#: counts along one line may take, or 0 for any number; and whether that was passed.
WIDTH, STEPS, GAVE_UP = range(3)


class Task(IntEnum):
    """The places of the functions' addresses."""

    RADIUS = 0
    RADIUS_RATE = 1
    INVERSE_BOUND = 2
    PHASE = 3


@dataclass(frozen=True, eq=False)
class Difference(Shared):
    blocks: Floats  # the B_k: a view of the characteristic matrix's own
    factors: Floats  # on each block
    rates: Floats  # at which the blocks change
    band: Floats  # in which roots are not counted
    steps: Floats  # its one entry counts them along the line in hand
    inverse: Complexes  # that of Delta, shared likewise
    addresses: Ints
    angles: Floats
    boxes: Floats  # a stack, indexed (box, centre or half-width, angle)
    scratch: Complexes
    pivots: Ints
    lapack: Lapack


def new_band(width: float) -> Floats:
    return np.array([width, 0.0, 0.0])


@inner
def combine(d: Difference, angles: Floats, step: float) -> None:
    """Leave B at these angles in the first of the scratch."""
    b = d.scratch[0]
    for k in range(len(d.blocks)):
        turn = d.factors[k] * complex(math.cos(angles[k]), math.sin(angles[k]))
        for i in range(len(b)):
            for j in range(len(b)):
                entry = d.blocks[k, i, j] + (step * d.rates[k, i, j] if step else 0.0)
                b[i, j] = turn * entry + (b[i, j] if k else 0j)


@inner
def comparison(d: Difference, i: int, j: int) -> float:
    total = 0.0
    for k in range(len(d.blocks)):
        total += d.factors[k] * abs(d.blocks[k, i, j])
    return total
