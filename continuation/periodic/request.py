"""What a model must meet for its periodic solutions to be followed, checked without Numba."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ...kernels import InputError, Model, limits
from ...kernels.arrays import Floats
from ...kernels.delays.contract import MEAN
from ...kernels.model import translation_of
from ...kernels.periodic.phased import stages_of
from ...kernels.periodic.stacked import delays_of, depths_of
from ..axis import Axis, is_discrete, scale_of

#: The work on an orbit of a delayed map grows with the cube of its past values.
MOST_PAST_VALUES = 200
#: A window is sampled at these shares of each axis: its ends, and two places that are not round.
_SAMPLED = np.array([0.0, 0.37, 0.71, 1.0])


def places_in(model: Model, axes: Sequence[Axis]) -> dict[str, Floats]:
    """All parameters: at their own values first, and then at a few places across the window."""
    rows = [[model.parameters[axis.parameter] for axis in axes]]
    if not np.isfinite(rows).all():
        rows = []
    rows += map(list, product(*(scale_of(axis).value(_SAMPLED) for axis in axes))) if axes else []
    fixed = {name: np.full(len(rows), x) for name, x in model.parameters.items() if np.isscalar(x)}
    return fixed | dict(zip((axis.parameter for axis in axes), np.transpose(rows), strict=True))


def require_forced(model: Model, axes: Sequence[Axis], keys: Sequence[tuple[str, ...]]) -> None:
    """Each kernel must be a fixed delay, or one chain of ODEs all over the window."""
    program = translation_of(model).program
    for (axis, key), kernel in product(zip(axes, keys, strict=True), program.kernels):
        for place in kernel.family.structural:
            if axis.parameter in program.parameters_of([kernel.node_at(place)]):
                part = kernel.family.arguments[place - MEAN]
                raise InputError(
                    f"A periodic response needs a whole-number {part} in {kernel.term}, so it "
                    f"cannot be followed along {axis.parameter}. Choose another parameter.",
                    (*key, "parameter"),
                )
    stages_of(program, {**model.parameters, **places_in(model, axes)})


def require_short_memory(model: Model, axes: Sequence[Axis], key: tuple[str, ...]) -> None:
    """An orbit of a delayed map is solved for together with its whole past."""
    program = translation_of(model).program
    if all(is_discrete(model, axis) for axis in axes):
        raise InputError(
            "Orbits are followed along a parameter that varies smoothly, and a map's delay does "
            "not. Choose another parameter.",
            key,
        )
    places = places_in(model, axes)
    longest = max(
        sum(depths_of(program, delays_of(program, dict(zip(places, values, strict=True)))))
        for values in zip(*places.values(), strict=True)
    )
    what = "The orbits of this map would be solved for with {} past values"
    limits.require_within(longest, MOST_PAST_VALUES, what, "Use attractors = true instead.", key)
