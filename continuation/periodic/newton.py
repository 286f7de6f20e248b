"""A damped Newton method for a fixed point of a return map, at fixed parameters."""

import numpy as np

from ...kernels.arrays import Bools, Floats
from ...kernels.periodic.returns import ReturnMap
from ..base.linearised import Linearised

#: A start that needs more iterations, or a step that needs more halvings, seldom gets anywhere.
_ITERATIONS, _HALVINGS = 30, 6
#: The last step is below the first share of the states, or has stopped shrinking below the second.
_CONVERGED, _NOISE = 1e-10, 1e-7
#: A state counts as at least this share of its rough size, and is zero below the second.
FLOOR, _NEGLIGIBLE = 1e-2, 1e-11
#: No step moves a state by more than so many units, or e-folds: far out, a period costs far more.
_LONGEST_STEP = 3.0
#: Directions in which the matrix is this singular are left alone.
_SINGULAR = 1e-12


def fixed_point(
    iterate: ReturnMap, start: Floats, sizes: Floats, positive: Bools | None = None
) -> Floats | None:
    """`sizes` are the system's states', roughly. The `positive` ones go by their logarithms."""
    n, point, previous = len(iterate.owners), start.copy(), np.inf
    floor = FLOOR * sizes[iterate.owners]
    logarithmic = np.zeros(n, bool) if positive is None else positive[iterate.owners]
    logarithmic = logarithmic & (start[:n] > 0)

    def residual(linear: Linearised, units: Floats) -> Floats:
        images, states = linear.tables[0, :n, 0], linear.points[0, :n]
        return np.where(logarithmic, np.log(images / states), (images - states) / units)

    with np.errstate(all="ignore"):
        here = Linearised(iterate.model, point[None])
        for _ in range(_ITERATIONS):
            units = abs(point[:n]) + floor * ~logarithmic
            rows = np.where(logarithmic, here.tables[0, :n, 0], units)
            matrix = here.blocks.sum(axis=0)[0] * units / rows[:, None] - np.eye(n)
            error = residual(here, units)
            if not (np.isfinite(matrix).all() and np.isfinite(error).all()):
                return None
            inverse = np.linalg.pinv(matrix, _SINGULAR)
            step = -inverse @ error
            length = abs(step).max()
            if length < _CONVERGED or _NOISE > length > previous / 2:
                solved = abs(error + matrix @ step).max() < _NOISE
                return (
                    _with_zeros(iterate, _moved(point, step, units, logarithmic), sizes)
                    if solved
                    else None
                )
            for share in min(1.0, _LONGEST_STEP / length) * 0.5 ** np.arange(_HALVINGS):
                moved = _moved(point, share * step, units, logarithmic)
                here = Linearised(iterate.model, moved[None])
                following = abs(inverse @ residual(here, units)).max()
                if following <= (1 - share / 4) * length + _NOISE:
                    break
            else:
                return None
            point, previous = moved, length
    return None


def _moved(point: Floats, step: Floats, units: Floats, logarithmic: Bools) -> Floats:
    moved, states = point.copy(), point[: len(step)]
    moved[: len(step)] = np.where(logarithmic, states * np.exp(step), states + step * units)
    return moved


def _with_zeros(iterate: ReturnMap, point: Floats, sizes: Floats) -> Floats:
    """With the states that are only rounding made zero, if they then stay exactly so."""
    n, cleared = len(iterate.owners), point.copy()
    absent = abs(point[:n]) < _NEGLIGIBLE * sizes[iterate.owners]
    while absent.any():
        cleared[:n] = np.where(absent, 0.0, point[:n])
        stays = Linearised(iterate.model, cleared[None]).residual[0] == 0
        if stays[absent].all():
            return cleared
        absent &= stays
    return point
