"""The stability of equilibria, and of cycles, over two parameters."""

from collections.abc import Mapping
from typing import Any

from ...kernels import Model
from ...kernels.model import working_model
from ..axis import Axis, resolve_axes
from ..base.workers import Progress, Workers, no_progress, one_blas_thread, workers_for
from ..cycles.plane.options import CycleOptions, read_options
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

    With a `period`, the model's periodic response takes the place of the equilibrium, and its
    cycles are subharmonics. A map's cycles are its periodic orbits.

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
    working = working_model(model, forced=True)
    if model.period:
        require_forced(model, [x, y], [("plane", "x"), ("plane", "y")])
    with one_blas_thread():
        return as_written(_mapped(working, (x, y), everything, options, workers), working)


def _mapped(
    model: Model,
    axes: tuple[Axis, Axis],
    everything: bool,
    options: CycleOptions | None,
    workers: Workers,
) -> Plane:
    """The engines are imported only when needed, since they are slow to load."""
    if model.period:
        from ..periodic.responses import response_diagram, response_plane

        plane = response_plane(diagram := response_diagram(model, axes, everything, workers))
    else:
        from ..equilibria.plane.diagram import map_window

        diagram = map_window(model, axes, everything, workers)
        if options and not model.is_map:
            from ..cycles.plane.diagram import with_cycles

            return with_cycles(diagram, options, workers)
        plane = diagram.record()
    if options is None:
        return plane
    from ..periodic.overlay import with_orbits
    from ..periodic.strips import with_strips

    return (with_strips if any(plane.discrete) else with_orbits)(diagram, plane, options, workers)
