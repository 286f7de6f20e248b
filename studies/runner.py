"""Run a study's analyses."""

from ..continuation import Equilibrium, find_equilibria, follow_branch, map_plane
from ..continuation.api import Progress
from ..kernels import InputError
from ..results import Result
from .study import Study

_NO_PROOF = "The search for equilibria used many starts. It is not a proof that there are no more."


def run_study(study: Study, *, jobs: int | None = None, progress: Progress | None = None) -> Result:
    """Compute all that a study asks for. `jobs` and `progress` are as in `map_plane`.

    Raises
    ------
    InputError
        If there is no equilibrium to report or to follow.
    """
    model, which = study.model, study.equilibria
    report = progress or (lambda *_: None)
    notes = [_NO_PROOF] if which == "all" else []

    report("Finding the equilibrium", 0, 1)
    equilibria: tuple[Equilibrium, ...] = ()
    try:
        equilibria = find_equilibria(model, equilibria=which)
    except InputError as error:
        if not study.branch and not study.plane:
            raise
        notes.append(str(error))

    branch = plane = None
    if study.branch:
        report("Following the branch", 0, 1)
        branch = follow_branch(model, study.branch, equilibria=which)
    if study.plane:
        plane = map_plane(model, *study.plane, equilibria=which, jobs=jobs, progress=report)
    return Result(
        name=study.name,
        title=study.title,
        study=study.to_toml(),
        states=model.states,
        is_map=model.is_map,
        equilibria=equilibria,
        branch=branch,
        plane=plane,
        notes=tuple(notes),
    )
