"""Find the equilibria of each region again, since a `Plane` holds only their counts.

Newton's method starts from those of the nearest regions, then from the states on the curves too,
and last comes a full search. What is found is taken only if its counts are exactly the region's.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...continuation import Plane, Region, find_equilibria
from ...continuation.base.linearised import Linearised, base_point
from ...continuation.base.workers import one_blas_thread
from ...continuation.base.written import written_states
from ...continuation.equilibria.newton import solve
from ...continuation.records import CONNECTIONS, UNDECIDED
from ...continuation.spectrum.leading import Spectrum
from ...continuation.spectrum.neutral import band_of
from ...kernels import InputError, Model
from ...kernels.arrays import Floats
from ...kernels.model import moved_model, translation_of, working_model
from ...results.geometry import as_drawn
from ...results.which_equilibrium import Found, PlaneEquilibria, name_equilibria
from .base import Run

#: Starts are taken from so many of the nearest regions, and of the nearest curves.
_NEIGHBOURS = 4
#: A curve's state is a start at these multiples, which lie on both sides of a fold.
_MULTIPLES = (1.02, 0.98, 1.3, 0.7)
#: Two solutions are one to within the first share of a state, or the second of its terms' size.
_SAME, _SAME_BY_SIZE = 1e-6, 1e-10
#: A state that stays below this share of the largest may be zero but for rounding.
_ROUNDING = 1e-9
#: A full search takes seconds beyond so many states; and after so many in vain, none is tried.
_MOST_STATES, _MOST_IN_VAIN = 20, 12


def equilibria_of(plane: Plane, run: Run) -> PlaneEquilibria | None:
    """None unless some region has several. A forced model has responses, which get no names."""
    if run.model.period or all(len(region.counts) <= 1 for region in plane.regions):
        return None
    finder = _Finder(plane, run.model, run.equilibria == "all")
    # The large regions come first, as their points lie furthest from any bifurcation.
    order = sorted(range(len(plane.regions)), key=lambda k: -plane.regions[k].area)
    with one_blas_thread():
        for done, number in enumerate(order):
            run.progress("Naming the equilibria", done, len(order))
            finder.find(number)
    return name_equilibria(plane, run.model.states, finder.found)


class _Finder:
    def __init__(self, plane: Plane, model: Model, everything: bool) -> None:
        self.found: list[Found | None] = [None] * len(plane.regions)
        self._plane, self._model, self._in_vain = plane, model, 0
        self._band = band_of(translation_of(model).program, (plane.x.parameter, plane.y.parameter))
        self._places = as_drawn(plane, np.array([region.inside for region in plane.regions]))
        self._curves = [
            (
                as_drawn(plane, np.column_stack(list(curve.parameters.values()))),
                np.column_stack(list(curve.state.values())),
            )
            for curve in plane.curves
            if curve.period is None and curve.type not in CONNECTIONS
        ]
        # One sheet has no equilibrium without a state that its curves have.
        sizes = np.zeros(len(model.states))
        for _, states in () if everything else self._curves:
            sizes = np.maximum(sizes, abs(states).max(axis=0))
        self._needed = sizes > _ROUNDING * sizes.max()

    def find(self, number: int) -> None:
        region, plane = self._plane.regions[number], self._plane
        axes = (plane.x.parameter, plane.y.parameter)
        values = zip(axes, region.inside, plane.discrete, strict=True)
        model = moved_model(self._model, {k: float(round(x)) if d else x for k, x, d in values})
        for found in self._attempts(model, region, self._places[number]):
            kept = found.states[:, self._needed].all(axis=1)
            counts = np.array(found.counts, int)[kept].tolist()
            if sorted(counts) == sorted(region.counts):
                self.found[number] = Found(found.states[kept], counts)
                return

    def _attempts(self, model: Model, region: Region, place: Floats) -> Iterator[Found]:
        none = np.empty((0, len(model.states)))
        if not region.counts:
            yield Found(none, [])
        nearest = np.argsort(np.linalg.norm(self._places - place, axis=1))
        known = [found.states for k in nearest if (found := self.found[k])][:_NEIGHBOURS]
        if len(starts := np.concatenate([none, *known])):
            yield _solved(model, starts, self._band)
        if len(starts := np.concatenate([starts, *self._beside_curves(place)])):
            yield _solved(model, starts, self._band)
        if len(model.states) <= _MOST_STATES and self._in_vain < _MOST_IN_VAIN:
            with suppress(InputError):
                searched = find_equilibria(model, equilibria="all")
                yield Found(
                    np.array([list(each.state.values()) for each in searched]),
                    [_count(each.unstable, each.marginal) for each in searched],
                )
            self._in_vain += 1

    def _beside_curves(self, place: Floats) -> list[Floats]:
        nearest = []
        for places, states in self._curves:
            gaps = np.linalg.norm(places - place, axis=1)
            nearest.append((gaps.min(), states[gaps.argmin()]))
        nearest.sort(key=lambda pair: pair[0])
        return [np.outer(_MULTIPLES, state) for _, state in nearest[:_NEIGHBOURS]]


def _solved(model: Model, states: Floats, band: float) -> Found:
    """The distinct equilibria in the domain that Newton's method reaches from these states."""
    written, model = model.states, working_model(model)
    own = translation_of(model).own_states(dict(zip(written, states.T, strict=True)))
    n, starts = len(own), np.tile(base_point(model), (len(states), 1))
    starts[:, :n] = np.column_stack(list(own.values()))
    points, sizes, converged = solve(model, starts)
    linear = Linearised(model, points)
    kept: list[int] = []
    for k in np.flatnonzero(converged & linear.inside):
        tolerance = _SAME * abs(points[k, :n]) + _SAME_BY_SIZE * (sizes[k] + sizes[kept])
        if not np.all(abs(points[kept, :n] - points[k, :n]) <= tolerance, axis=1).any():
            kept.append(int(k))
    spectra = (Spectrum(translation_of(model).code, linear.tables[k], band) for k in kept)
    values = (dict(zip((*model.states, *model.parameters), points[k], strict=True)) for k in kept)
    rows = np.reshape(
        [[*written_states(model, each).values()] for each in values], (-1, len(written))
    )
    return Found(rows, [_count(each.unstable, each.marginal) for each in spectra])


def _count(unstable: int, marginal: int) -> int:
    """As a region has it."""
    return UNDECIDED if unstable < 0 or (marginal and not unstable) else int(unstable)
