"""The analyses as users call them. The compiled engine is imported only when one runs."""

import os
from collections.abc import Callable
from functools import cache
from typing import Any, Literal

from ..kernels import InputError, Model
from .axis import Axis, resolve_axes
from .records import Branch, Equilibrium, Plane

Which = Literal["guess", "all"]
#: Called with the name of a stage, how much of it is done, and its total.
Progress = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """The `Progress` that tells nobody."""


def find_equilibria(model: Model, *, equilibria: Which = "guess") -> tuple[Equilibrium, ...]:
    """The equilibria at the model's parameters, with their leading roots.

    Parameters
    ----------
    equilibria
        ``"guess"`` for the one in the domain that the model's guess points to. ``"all"`` searches
        the domain from many starts, which is no proof that there are no others.

    Raises
    ------
    InputError
        If no equilibrium is found in the domain.
    """
    from .equilibria.base import base_equilibria

    everything = means_all(equilibria)
    with one_blas_thread():
        return base_equilibria(model, everything)


def follow_branch(model: Model, axis: Axis, *, equilibria: Which = "guess") -> Branch:
    """Follow equilibria along one parameter, round folds, and locate every change of stability.

    Parameters
    ----------
    equilibria
        ``"guess"`` follows the branch through the equilibrium at the model's parameters. ``"all"``
        also searches the domain along the range, and switches branches at branch points.

    Raises
    ------
    InputError
        If the axis does not suit the model, or there is no isolated equilibrium to follow.
    """
    from .equilibria.branch import map_branch

    everything = means_all(equilibria)
    (axis,) = resolve_axes(model, [axis], [("branch",)])
    with one_blas_thread():
        return map_branch(model, axis, everything)


def map_plane(
    model: Model,
    x: Axis,
    y: Axis,
    *,
    equilibria: Which = "guess",
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Plane:
    """Map the stability of equilibria over two parameters, and audit the map.

    Look at the result's `doubts`: it is empty only if the map is complete and its audit clean.

    Parameters
    ----------
    equilibria
        As in `follow_branch`.
    jobs
        Threads to use; by default one for each core that the process may use. The result
        does not depend on it.
    progress
        Called as ``progress(stage, done, total)``.

    Raises
    ------
    InputError
        As `follow_branch` does.
    """
    from .plane.crew import Crew
    from .plane.mapping import map_window

    everything = means_all(equilibria)
    workers = workers_for(jobs)
    x, y = resolve_axes(model, [x, y], [("plane", "x"), ("plane", "y")])
    crew = Crew(workers, progress or no_progress)
    with one_blas_thread():
        return map_window(model, (x, y), everything, crew)


def workers_for(jobs: int | None) -> int:
    """`jobs`, checked; by default the cores that this process may use, which a scheduler limits."""
    if jobs is not None and jobs < 1:
        raise InputError(f"The number of jobs is {jobs}. Give 1 or more.", ("jobs",))
    if jobs is not None:
        return jobs
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def means_all(equilibria: str) -> bool:
    if equilibria not in ("guess", "all"):
        raise InputError(f'equilibria is {equilibria!r}. Write "guess" or "all".', ("equilibria",))
    return equilibria == "all"


def one_blas_thread() -> Any:
    """The matrices are small, and BLAS's own threads would only contend with ours."""
    return _thread_pools().limit(limits=1, user_api="blas")


@cache
def _thread_pools() -> Any:
    import scipy.linalg  # noqa: F401  (a library must be loaded before it can be limited)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
