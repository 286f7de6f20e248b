"""A model's values and first derivatives at many points, as NumPy arrays."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Bools, Complexes, Floats
from ...kernels.codegen import Code, resting_channels, switch_rows
from ...kernels.compiler.jit import call, entry
from ...kernels.model import translation_of
from .domain import is_inside


def base_point(model: Model) -> Floats:
    """Zero states, then the model's parameters."""
    return np.array([0.0] * len(model.states) + list(model.parameters.values()))


def strictness(model: Model) -> Bools:
    return np.array(
        [condition.strict for condition in translation_of(model).program.conditions], bool
    )


class Linearised:
    """The model at `points`, each a row of states and then parameters.

    With `sides`, it is the piece of the model on those sides of its kinks.
    """

    def __init__(self, model: Model, points: Floats, sides: Sequence[int] | Floats = ()) -> None:
        self.model, self.points = model, np.ascontiguousarray(points)
        code, self.n = translation_of(model).code, len(model.states)
        self.tables = np.zeros((len(points), *code.new_table().shape))
        if len(sides):
            switch_rows(code, self.tables)[1][:] = sides
        self.inside = np.empty(len(points), bool)
        _tabulate(code, strictness(model), self.points, self.tables, self.inside)

    @property
    def residual(self) -> Floats:
        """F, which is zero at an equilibrium."""
        return self.tables[:, : self.n, 0] - (self.points[:, : self.n] if self.model.is_map else 0)

    @cached_property
    def blocks(self) -> Floats:
        """A_0, A_1, ..., along the first axis."""
        n, channels = self.n, 1 + translation_of(self.model).code.kernels
        columns = self.tables[:, :n, 1 : 1 + channels * n]
        return np.moveaxis(columns.reshape(len(self.points), n, channels, n), 2, 0)

    @property
    def jacobian(self) -> Floats:
        """The derivative of F by the states."""
        resting = self.blocks[: resting_channels(translation_of(self.model).code)]
        return resting.sum(axis=0) - self.model.is_map * np.eye(self.n)

    @property
    def sensitivity(self) -> Floats:
        """The derivative of F by the parameters."""
        return self.tables[:, : self.n, 1 + len(self.blocks) * self.n :]

    def characteristic(self, s: Complexes) -> tuple[Complexes, Complexes]:
        """Delta and its derivative by s, at one s for each point."""
        lead = np.stack([np.exp(s)] * 2 if self.model.is_map else [s, np.ones_like(s)])
        both = lead[:, :, None, None] * np.eye(self.n)
        both[0] -= self.blocks[0]
        translation = translation_of(self.model)
        for k, block in enumerate(self.blocks[1:]):
            gains = translation.forms.gains(self.points, k, s)
            if translation.program.kernels[k].neutral:
                gains = np.stack([s * gains[0], gains[0] + s * gains[1]])
            both -= gains[:, :, None, None] * block
        return both[0], both[1]


@entry
def _tabulate(code: Code, strict: Bools, points: Floats, tables: Floats, inside: Bools) -> None:
    for k in range(len(points)):
        call(code.linearise, (points[k], tables[k]))
        inside[k] = is_inside(code, strict, tables[k], points[k])
