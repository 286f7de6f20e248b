"""Run a study's analyses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..continuation import Cycle, Equilibrium, find_equilibria, find_responses
from ..continuation.base.workers import Progress, no_progress
from ..kernels import InputError, Model, Trajectory
from ..kernels.model import translation_of
from ..results import Result
from .advice import remarks_on, warnings_on
from .analyses.base import Run
from .analyses.simulation import longest_delay
from .reduction import without_states
from .study import ANALYSES, Study, asked_of, model_for, origin_of, reduction_of

_NO_PROOF = "The search for {} used many starts. It is not a proof that there are no more."
#: A run has come to rest, and two equilibria are one, to within this share of each state's range.
_AT_REST = 1e-2


def run_study(study: Study, *, jobs: int | None = None, progress: Progress | None = None) -> Result:
    """Compute all that a study asks for. `jobs` and `progress` are as in `map_plane`.

    Raises
    ------
    InputError
        If there is no equilibrium to follow, or none to report and nothing else to do.
    """
    if study.sweep:
        raise InputError("The study has a [sweep]. Run it with run_sweep.")
    model, which, asked = reduction_of(study).model, study.equilibria, asked_of(study)
    report = progress or no_progress
    notes = [_NO_PROOF.format("responses" if model.period else "equilibria")] * (which == "all")
    notes += [*(f"Warning: {each}" for each in warnings_on(study)), *remarks_on(study)]

    report(f"Finding the {'response' if model.period else 'equilibrium'}", 0, 1)
    equilibria: tuple[Equilibrium, ...] = ()
    responses: tuple[Cycle, ...] | None = () if model.period else None
    try:
        if model.period:
            responses = find_responses(model, equilibria=which)
        else:
            equilibria = find_equilibria(model, equilibria=which)
    except InputError as error:
        if not asked:
            raise
        notes += [str(error)] * bool(model.period or not translation_of(model).program.has_time)

    found: dict[str, Any] = {}
    for name, value in asked.items():
        seen = {k: without_states(v, model) if k == "simulation" else v for k, v in found.items()}
        try:
            run = Run(model_for(study, name), which, jobs, report, asked, seen)
            found |= ANALYSES[name].run(value, run)
        except InputError as error:
            if not _is_the_files_own(study, name):
                raise
            notes.append(f"The file's own branch could not be followed. {error}")

    if origin_of(study) and (rest := _other_rest(model, found.get("simulation"), equilibria)):
        equilibria = (rest, *equilibria)

    return Result(
        name=study.name,
        title=study.title,
        study=study.to_toml(),
        states=model.states,
        is_map=model.is_map,
        longest_delay=longest_delay(study.model),
        equilibria=equilibria,
        responses=responses,
        notes=tuple(notes),
        **found,
    )


def _is_the_files_own(study: Study, analysis: str) -> bool:
    """Whether this is the branch that an imported file names, which the user has not asked for."""
    origin, axis = origin_of(study), study.branch
    if not (analysis == "branch" and origin and axis and study.cycles is None):
        return False
    return origin.branch == {"parameter": axis.parameter, "range": list(axis.range)}


def _other_rest(
    model: Model, run: Trajectory | None, known: Sequence[Equilibrium]
) -> Equilibrium | None:
    """The equilibrium at which a run has settled, unless it is known.

    An imported file has initial values but no guess, and the equilibrium nearest to them need not
    be the one that its author saw.
    """
    if run is None or not np.isfinite((run := without_states(run, model)).final).all():
        return None
    near = _AT_REST * (run.maxima.values - run.minima.values + _AT_REST * abs(run.final))

    def is_the_end(each: Equilibrium) -> bool:
        return bool(np.all(abs(np.array(list(each.state.values())) - run.final) <= near))

    if not known or any(map(is_the_end, known)):
        return None
    try:
        end = dict(zip(run.names, run.final.tolist(), strict=True))
        (found,) = find_equilibria(replace(model, guess=end))
    except InputError:
        return None
    note = "The simulation settles at the first equilibrium. Diagrams start from the guess."
    return replace(found, note=note) if found.stable and is_the_end(found) else None
