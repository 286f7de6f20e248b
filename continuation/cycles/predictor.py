"""Predict the next cycle of a family, letting the mesh slide with steep fronts.

A step along the tangent t moves a front by adding a multiple of its slope, which is good for less
than the front's own width. But if the node at s moves at the rate w(s), its value changes at the
rate t + w u', and to first order that is the same step whatever w. So w is chosen to minimise

    integral of |t + w u'|^2 + w'^2,

and the mesh then carries a front along for many times its width.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.sparse import csc_array
from scipy.sparse.linalg import spsolve

from ...kernels.arrays import Floats
from .mesh import Mesh
from .orbit import Orbit

#: A front is steeper than this many of a state's sizes a period.
_STEEP = 30.0
#: The mesh slides only if that leaves less than this share of the tangent's length.
_WORTHWHILE = 0.5
#: No interval may grow or shrink by more than this share in a step.
_LARGEST_STRAIN = 0.3


class Predictor:
    """The line through an orbit. `drift` is w at the breaks of its mesh."""

    def __init__(self, orbit: Orbit) -> None:
        self.orbit, self.drift = orbit, _drift(orbit)
        self.velocity = orbit.tangent + self.carried(orbit)
        if orbit.norm(self.velocity) > _WORTHWHILE:
            self.drift, self.velocity = 0 * self.drift, orbit.tangent

    @property
    def reach(self) -> float:
        """The longest step that the mesh can follow."""
        strain = abs(np.diff(self.drift) / self.orbit.mesh.widths).max()
        return _LARGEST_STRAIN / strain if strain else math.inf

    def mesh(self, length: float) -> Mesh:
        """The mesh after a step. Time is counted from its first break, wherever that has slid."""
        mesh, drift = self.orbit.mesh, self.drift
        return Mesh(mesh.breaks + length * (drift - drift[0]), mesh.degree) if drift.any() else mesh

    def guess(self, length: float) -> Orbit:
        vector = self.orbit.vector + length * self.velocity
        return replace(self.orbit, mesh=self.mesh(length), vector=vector)

    def carried(self, orbit: Orbit) -> Floats:
        """The term w u', for an orbit on one of these meshes."""
        if not self.drift.any():
            return 0 * orbit.vector
        mesh = self.orbit.mesh
        drift = np.interp(mesh.times, mesh.breaks, self.drift)
        return np.append(drift[:, None] * orbit.slopes, [0.0, 0.0])


def _drift(orbit: Orbit) -> Floats:
    """The minimiser among piecewise linear w. A mesh that repeats must go on doing so."""
    mesh, slopes = orbit.mesh, orbit.slopes / orbit.sizes
    if abs(slopes).max() < _STEEP or mesh.repeats:
        return 0 * mesh.breaks
    change = orbit.rows(orbit.tangent) / orbit.sizes
    count, m = len(mesh), mesh.degree
    here, share = np.arange(count), mesh.basis.nodes[:-1]
    after = (here + 1) % count
    squares, products = (
        (mesh.weights * (slopes * other).mean(axis=1)).reshape(count, m)
        for other in (slopes, change)
    )
    springs = 1 / mesh.widths
    across = squares @ (share * (1 - share)) - springs
    entries = [squares @ (1 - share) ** 2 + springs, squares @ share**2 + springs, across, across]
    places = np.r_[here, after, here, after], np.r_[here, after, after, here]
    forces = products @ (1 - share) + np.roll(products @ share, 1)
    drift = -spsolve(csc_array((np.concatenate(entries), places)), forces)
    return np.append(drift, drift[0])
