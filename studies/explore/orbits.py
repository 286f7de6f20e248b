"""The stable orbits of a map at one point, or the stable subharmonics of a forced system.

Simulations start round the solutions of period 1, and Newton's method confirms what they settle on.
"""

from collections.abc import Sequence

import numpy as np

from ...continuation import Cycle, Equilibrium
from ...continuation.analyses.written import as_written
from ...continuation.base.linearised import base_point
from ...continuation.base.workers import one_blas_thread
from ...continuation.periodic.along import sheets_of_map
from ...continuation.periodic.describing import describe
from ...continuation.periodic.probes import Prober
from ...continuation.periodic.resolution import samples_of
from ...continuation.periodic.sheets import Sheets
from ...continuation.periodic.start import find_responses
from ...kernels import Model
from ...kernels.model import translation_of, working_model

#: So many simulations are made. More would keep a click waiting.
STARTS = 8
#: Two orbits of one period are one if their extremes agree to this share of their size.
_SAME = 1e-5


def orbits_at(model: Model, known: Sequence[Equilibrium | Cycle]) -> list[Cycle]:
    """The shortest first. `known` are the fixed points or the responses, and not empty."""
    working, found = working_model(model, forced=True), list[Cycle]()
    with one_blas_thread(), np.errstate(all="ignore"):
        sheets = _sheets(working, known)
        if sheets is None or sheets.is_linear:
            return []
        parameters = base_point(working)[len(working.states) :]
        for outcome in Prober(sheets).outcomes(parameters, sheets.first, STARTS, 0):
            if outcome.sample and outcome.periods > 1:
                iterate = sheets.system.return_map(outcome.periods)
                orbit = describe(iterate, iterate.point_on(outcome.sample.orbit, 0, parameters), ())
                if orbit and not any(_is_same(orbit, old) for old in found):
                    found.append(orbit)
    return sorted(as_written(tuple(found), working), key=lambda each: each.period)


def _sheets(model: Model, known: Sequence[Equilibrium | Cycle]) -> Sheets | None:
    if model.is_map:
        points = np.tile(base_point(model), (len(known), 1))
        for point, each in zip(points, known, strict=True):
            point[: len(model.states)] = [*translation_of(model).own_states(each.state).values()]
        return sheets_of_map(model, (), points)
    search, points = find_responses(model, (), {}, everything=len(known) > 1)
    samples = samples_of(search.iterate, points)
    return Sheets(search.system, (), samples) if samples else None


def _is_same(one: Cycle, other: Cycle) -> bool:
    a, b = (np.array([[*each.min.values()], [*each.max.values()]]) for each in (one, other))
    return one.period == other.period and bool((abs(a - b) <= _SAME * abs(a).max(axis=0)).all())
