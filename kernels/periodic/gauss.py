"""Collocation at Gauss points, on a step that runs from c = 0 to 1.

The method is symplectic, so the multipliers of a system with no damping stay on the unit circle
to rounding. It is implicit, so a stiff system takes no more than a few extra steps.
"""

import numpy as np
from numpy.polynomial import legendre

from ..arrays import Floats
from ..compiler.lanes import LANES

#: The order is twice this, which suits twelve digits. A state's stages fill one block of lanes.
STAGES = LANES
#: A step is evaluated at its stages, and then at its two ends.
START, END, PLACES = STAGES, STAGES + 1, STAGES + 2
#: A switching function or a margin is searched at so many even intervals of a step.
FINE = 32

_NODES = legendre.leggauss(STAGES)[0]
_BASIS = np.linalg.inv(legendre.legvander(_NODES, STAGES - 1))
_INTEGRALS = legendre.legint(_BASIS, lbnd=-1, scl=0.5)
SHARES = np.r_[(_NODES + 1) / 2, 0.0, 1.0]
#: For each place, the weights of the stages' rates in the solution there, and in its derivative.
RISES = np.ascontiguousarray(legendre.legval(2 * SHARES - 1, _INTEGRALS).T)
RISES[START] = 0.0
SLOPES = np.ascontiguousarray(legendre.legval(2 * SHARES - 1, _BASIS).T)
#: The same weights anywhere: for each stage, a polynomial in 2c - 1 with its constant first.
RISE_POLYNOMIALS = np.array([legendre.leg2poly(each) for each in _INTEGRALS.T])

_THROUGH_PLACES = np.linalg.inv(np.vander(2 * SHARES - 1, increasing=True))
#: From values at the places to the coefficients of their polynomial, and to its fine samples.
TO_POLYNOMIAL = np.ascontiguousarray(_THROUGH_PLACES)
TO_FINE = np.vander(np.linspace(-1, 1, FINE + 1), PLACES, increasing=True) @ _THROUGH_PLACES


def rises_at(shares: Floats) -> Floats:
    """`RISES`, for any shares of a step."""
    return np.vander(2 * shares - 1, STAGES + 1, increasing=True) @ RISE_POLYNOMIALS.T
