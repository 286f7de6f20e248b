"""The periodic responses of a forced model at its own parameters."""

from ...kernels import InputError, Model
from ...kernels.model import working_model
from ..base.workers import one_blas_thread
from ..cycles.records import Cycle
from ..periodic.request import require_forced
from .equilibria import Which, means_all
from .written import as_written


def find_responses(model: Model, *, equilibria: Which = "guess") -> tuple[Cycle, ...]:
    """The solutions that have the model's `period`, with their Floquet multipliers.

    Parameters
    ----------
    equilibria
        ``"guess"`` for the one in the domain that the model's guess points to. ``"all"`` searches
        from many starts, which is no proof that there are no others.

    Raises
    ------
    InputError
        If the model has no period, has a delay that cannot be served, or no response is found.
    """
    everything = means_all(equilibria)
    if not model.period:
        raise InputError(
            'Only a forced model has responses. Give it its period, as in period = "2*pi/w".',
            ("period",),
        )
    require_forced(model, (), ())
    from ..periodic.responses import base_responses

    with one_blas_thread():
        working = working_model(model, forced=True)
        return as_written(base_responses(working, everything), working)
