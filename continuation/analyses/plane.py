"""The stability of equilibria, and of cycles, over two parameters."""

from collections.abc import Mapping
from typing import Any

from ...kernels import Model
from ...kernels.model import working_model
from ..axis import Axis, resolve_axes
from ..base.workers import Progress, Workers, no_progress, one_blas_thread, workers_for
from ..cycles.plane.options import read_options
from ..periodic.request import require_forced
from ..records import Plane
from .equilibria import Which, means_all
from .written import as_written


def map_plane(
    model: Model,
    x: Axis,
    y: Axis,
    *,
    equilibria: Which = "guess",
    cycles: bool | Mapping[str, Any] = False,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Plane:
    """Map the stability of equilibria over two parameters, and audit the map.

    Look at the result's `doubts`: it is empty only if the map is complete and its audit clean.

    Parameters
    ----------
    equilibria
        As in `follow_branch`.
    cycles
        Whether to add the curves of cycles and the connections, and to count the stable cycles of
        each region. A mapping may set ``doublings`` and ``effort`` as in `follow_cycles`, and the
        ``points`` a side at which simulation audits the regions.
    jobs
        Threads to use; by default one for each core that the process may use. The result
        does not depend on it.
    progress
        Called as ``progress(stage, done, total)``.

    Raises
    ------
    InputError
        As `follow_branch` does, and with `cycles` as `follow_cycles` does.
    """
    everything = means_all(equilibria)
    threads = workers_for(jobs)
    x, y = resolve_axes(model, [x, y], [("plane", "x"), ("plane", "y")])
    options, workers = (
        read_options(model, (x, y), cycles),
        Workers(threads, progress or no_progress),
    )
    from ..equilibria.plane.diagram import map_window

    working = working_model(model, forced=True)
    with one_blas_thread():
        if model.period:
            require_forced(model, [x, y], [("plane", "x"), ("plane", "y")])
            from ..periodic.responses import response_diagram, response_plane

            return as_written(
                response_plane(response_diagram(working, (x, y), everything, workers)), working
            )
        equilibria_map = map_window(working, (x, y), everything, workers)
        if options is None:
            return as_written(equilibria_map.record(), working)
        from ..cycles.plane.diagram import with_cycles

        return as_written(with_cycles(equilibria_map, options, workers), working)
