"""Periodic orbits along one parameter."""

from collections.abc import Iterable

from ...kernels import InputError, Model, Trajectory
from ...kernels.model import working_model
from ..axis import Axis
from ..base.workers import Progress, no_progress, one_blas_thread
from ..cycles.records import Cycles
from ..cycles.request import (
    DEFAULT_DOUBLINGS,
    DEFAULT_EFFORT,
    DEFAULT_PROBES,
    DEFAULT_TOLERANCE,
    read_request,
    require_start_in_range,
)
from ..records import Branch
from .branch import follow_branch
from .written import as_written, working_branch, working_run


def follow_cycles(
    model: Model,
    branch: Branch | Axis,
    *,
    at: Iterable[float] = (),
    doublings: int = DEFAULT_DOUBLINGS,
    tolerance: float = DEFAULT_TOLERANCE,
    start: Trajectory | None = None,
    probes: int = DEFAULT_PROBES,
    effort: float = DEFAULT_EFFORT,
    progress: Progress | None = None,
) -> Cycles:
    """Follow periodic orbits along one parameter, and locate every change of their stability.

    Look at the result's `doubts`: it is empty only if every family was followed to a proper end,
    its events account for its changes of stability, and every probe's cycle was followed.

    For a model with a `period` these are its subharmonics, and for a map its periodic orbits.
    Their families start at the period doublings of the branch, and `tolerance` has no effect.

    Parameters
    ----------
    branch
        What `follow_branch` returned for this model: a family starts at each of its Hopf points.
        An `Axis` will do if there is a `start`; nothing is probed then.
    at
        Values of the parameter on which to land exactly.
    doublings
        How many period doublings in a row to follow. The next one is still located.
    tolerance
        The mesh keeps each profile's estimated error below this share of each state's range.
    start
        A simulation of this model that has settled on a cycle, whose family is then followed too.
    probes
        At how many evenly spaced values to look for further stable cycles by simulation. Up to as
        many again go where nothing stable is known.
    effort
        A factor on the work that is allowed before families are given up.
    progress
        As in `map_plane`.

    Raises
    ------
    InputError
        If an option cannot be used, or a gamma kernel's shape is not a fixed whole number.
    """
    axis = branch.axis if isinstance(branch, Branch) else branch
    request = read_request(model, axis, at, doublings, tolerance, probes, effort)
    if start is not None:
        require_start_in_range(model, request.axis)
        if start.names != model.states:
            raise InputError("The start is a simulation of another model. Simulate this one.")
    elif not isinstance(branch, Branch):
        raise InputError(
            "Cycles need somewhere to start. Give the result of follow_branch, or a simulation "
            "as start."
        )
    working, report = working_model(model, forced=True), progress or no_progress
    run = None if start is None else working_run(start, working)
    with one_blas_thread():
        if model.is_map or model.period:
            from ..periodic.along import orbits_along

            if not isinstance(branch, Branch):
                branch, request = follow_branch(model, axis), request._replace(probes=0)
            found = orbits_along(working, request, working_branch(branch, working), run, report)
            return as_written(found, working)
        from ..cycles.survey import survey

        followed = working_branch(branch, working) if isinstance(branch, Branch) else None
        return as_written(survey(working, request, followed, run, report), working)
