"""A model over a window, in the coordinates u of `workspace`: the engine as Python sees it."""

import copy
import math
import threading
from collections.abc import Sequence

import numpy as np

from ...kernels import Model
from ...kernels.arrays import Bools, Floats
from ...kernels.codegen import switch_rows
from ...kernels.model import translation_of
from ..axis import Axis, is_discrete, scale_of
from ..base.ends import End
from ..base.linearised import base_point, strictness
from ..spectrum.difference import new_band
from ..spectrum.neutral import band_of
from .arclength import Box, trace, trace_through
from .corrector import correct_all
from .hermite import Path
from .stops import ENDS
from .systems import System
from .workspace import AXES, EXTRA, FREQUENCY, LOG_SPAN, LOWERED, NO_RULER, Ruler, new_workspace

#: A curve may take this many steps of the usual length each way.
MOST_STEPS = 20_000
#: The longest step across the window, unless a finer one is asked for.
STRIDE = 0.02
WINDOW = Box((0.0, 0.0), (1.0, 1.0))
#: A piece of a model: for each switching function 1 or -1, or 0 to go by its sign.
Sides = tuple[int, ...]
#: A finer stride gets further room, for a curve that crosses the window so many times.
_FINE_LENGTH = 20
#: A map's delay is rounded to so many decimals, which leaves it whole.
_WHOLE_DIGITS = 9
#: Central differences over this share of an axis are good to eight digits.
_INCREMENT = 1e-4


def _ruler(axis: Axis, place: int) -> Ruler:
    low, high, log, knee, _ = scale_of(axis)
    if log:
        high = math.log(high / low)
    elif knee:
        low, high = math.asinh(low / knee), math.asinh(high / knee)
    return Ruler(place, low, high, log, knee)


class _Scratch(threading.local):
    """Each thread's own work arrays."""

    def __init__(self, chart: "Chart") -> None:
        model, size = chart.model, chart.size
        self.work = new_workspace(
            translation_of(model).code,
            chart.rulers,
            chart.span,
            chart.stride,
            chart.knees,
            chart.logarithmic,
            strictness(model),
            base_point(model),
            chart.band,
        )
        for table in (self.work.table, self.work.change):
            switch_rows(translation_of(model).code, table)[1][:] = chart.sides
        room = 2 * (chart.most_steps + round(_FINE_LENGTH / chart.stride - _FINE_LENGTH / STRIDE))
        self.path = Path(np.empty((room, size)), np.empty((room, size)), np.empty(room))


class Chart:
    """Coordinates for a model's states and one or two axes. Other parameters stay as they are."""

    def __init__(
        self,
        model: Model,
        axes: Sequence[Axis],
        knees: Floats,
        logarithmic: Bools,
        stride: float,
        most_steps: int = MOST_STEPS,
    ) -> None:
        self.model, self.axes, self.logarithmic = model, tuple(axes), logarithmic
        self.stride, self.most_steps = stride, most_steps
        self.knees = knees * np.exp(-LOWERED * logarithmic)
        self.n = len(model.states)
        self.size = self.n + EXTRA
        self.discrete = [is_discrete(model, axis) for axis in axes]
        # Many states that move together should not make the steps many times shorter.
        self.span = LOG_SPAN * math.sqrt(max(1.0, self.n / 4))
        names = list(model.parameters)
        rulers = [_ruler(axis, self.n + names.index(axis.parameter)) for axis in axes]
        self.rulers = (rulers[0], rulers[1] if len(axes) > 1 else NO_RULER)
        self.sides: Sides = (0,) * translation_of(model).code.switches
        varied = [axis.parameter for axis in axes]
        self.band = new_band(band_of(translation_of(model).program, varied))
        self.scratch = _Scratch(self)
        self._pieces: dict[Sides, Chart] = {}

    def holding(self, sides: Sides) -> "Chart":
        """The same coordinates for one piece of the model, continued smoothly across its kinks."""
        if sides not in self._pieces:
            piece = copy.copy(self)
            piece.sides = sides
            piece.scratch = _Scratch(piece)
            self._pieces[sides] = piece
        return self._pieces[sides]

    def coordinates(self, points: Floats) -> Floats:
        """u for rows of states and parameters."""
        u = np.zeros((len(points), self.size))
        u[:, : self.n] = np.arcsinh(points[:, : self.n] / self.knees) / self.span
        for k, axis in enumerate(self.axes):
            u[:, self.n + k] = scale_of(axis).fraction(points[:, self.rulers[k].place])
        return u

    def points(self, u: Floats) -> Floats:
        """The states and all parameters, for rows of u."""
        points = np.tile(base_point(self.model), (len(u), 1))
        parameters, states = self.named(u)
        places = [*range(self.n), *(ruler.place for ruler in self.rulers)]
        for place, column in zip(places, [*states.values(), *parameters.values()], strict=False):
            points[:, place] = column
        return points

    def named(self, u: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The axes' parameters and the states, by name. Adding zero clears the sign of -0."""
        parameters = {}
        for k, axis in enumerate(self.axes):
            values = scale_of(axis).value(u[:, self.n + k])
            parameters[axis.parameter] = (
                values.round(_WHOLE_DIGITS) if self.discrete[k] else values
            ) + 0.0
        states = {
            name: self.knees[i] * np.sinh(self.span * u[:, i]) + 0.0
            for i, name in enumerate(self.model.states)
        }
        return parameters, states

    def plane(self, u: Floats) -> Floats:
        """The two axes' part of u."""
        return u[..., self.n : self.n + AXES]

    def sizes(self, u: Floats) -> Floats:
        """A natural unit for each state, at rows of u."""
        return self.knees * np.cosh(self.span * u[:, : self.n])

    def stretch(self, axis: int, u: Floats) -> Floats:
        """The derivative of an axis's parameter by its coordinate, to some eight digits."""
        at, step = u[..., self.n + axis], _INCREMENT
        return (
            scale_of(self.axes[axis]).value(at + step) - scale_of(self.axes[axis]).value(at - step)
        ) / (2 * step)

    def omega(self, u: Floats) -> Floats:
        growth = np.exp(LOG_SPAN * u[..., FREQUENCY])
        return 2 * np.arctan(growth) if self.model.is_map else growth

    def frequency_coordinate(self, omega: float) -> float:
        return math.log(math.tan(omega / 2) if self.model.is_map else omega) / LOG_SPAN

    def unit(self, axis: int) -> Floats:
        """The direction of an axis."""
        direction = np.zeros(self.size)
        direction[self.n + axis] = 1.0
        return direction

    def correct(
        self, system: System, guesses: Floats, normals: Floats
    ) -> tuple[Floats, Floats, Bools]:
        """Points on the curve, their tangents, and which converged. The others keep their guess."""
        points = np.array(guesses, ndmin=2, order="C")
        tangents, done = np.empty_like(points), np.empty(len(points), bool)
        tangents[:] = normals
        correct_all(self.scratch.work, system, points, tangents.copy(), tangents, done)
        if not done.all():
            points[~done] = np.atleast_2d(guesses)[~done]
        return points, tangents, done

    def trace(self, system: System, start: Floats, tangent: Floats, box: Box) -> tuple[Path, End]:
        """Follow a curve one way."""
        path = self.scratch.path
        path.points[0], path.tangents[0] = start, tangent
        count, stop = trace(self.scratch.work, system, box, path, np.empty(self.size))
        return _kept(path, count), ENDS[stop]

    def trace_through(
        self, system: System, guess: Floats, normal: Floats, box: Box
    ) -> tuple[Path, tuple[End, End]]:
        """Follow a curve both ways. The path is empty if the guess leads to no regular point."""
        path = self.scratch.path
        path.points[0] = guess
        count, first, last = trace_through(self.scratch.work, system, box, path, normal.copy())
        return _kept(path, count), (ENDS[first], ENDS[last])


def _kept(path: Path, count: int) -> Path:
    return Path(
        path.points[:count].copy(), path.tangents[:count].copy(), path.positions[:count].copy()
    )
