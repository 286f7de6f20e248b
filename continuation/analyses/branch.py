"""Equilibria along one parameter."""

from ...kernels import Model
from ...kernels.model import working_model
from ..axis import Axis, resolve_axes
from ..base.workers import one_blas_thread
from ..periodic.request import require_forced
from ..records import Branch
from .equilibria import Which, means_all
from .written import as_written


def follow_branch(model: Model, axis: Axis, *, equilibria: Which = "guess") -> Branch:
    """Follow equilibria along one parameter, round folds, and locate every change of stability.

    With a `period`, the model's periodic response takes the place of the equilibrium.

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
    from ..equilibria.branch import map_branch

    everything = means_all(equilibria)
    (axis,) = resolve_axes(model, [axis], [("branch",)])
    working = working_model(model, forced=True)
    with one_blas_thread():
        if not model.period:
            return as_written(map_branch(working, axis, everything), working)
        require_forced(model, [axis], [("branch",)])
        from ..periodic.responses import response_branch

        return as_written(response_branch(working, axis, everything), working)
