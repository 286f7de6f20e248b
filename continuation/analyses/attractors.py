"""Attractor maps: what a simulation from each node of a grid settles on."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...kernels import InputError, Model
from ...kernels.arrays import Floats
from ...kernels.integrators.inputs import (
    Settings,
    Values,
    positive,
    read_start,
    require_inside,
    whole,
)
from ...kernels.integrators.kinds import Attractor
from ...kernels.model import translation_of, working_model
from ..attractors.records import AttractorMap
from ..axis import Axis, require_few_nodes, resolve_axes
from ..base.workers import Progress, no_progress, one_blas_thread, workers_for
from ..base.written import written_states
from .equilibria import Which, means_all

#: Iterates kept of a map along one axis, for its orbit diagram.
_ORBIT = 256
#: Nodes for each worker between two reports of progress.
_BATCH = 32


def map_attractors(
    model: Model,
    x: Axis,
    y: Axis | None = None,
    *,
    until: float | None = None,
    initial: Values | None = None,
    rtol: float = 1e-9,
    atol: float = 1e-12,
    stop_at_domain: bool = True,
    equilibria: Which = "guess",
    jobs: int | None = None,
    progress: Progress | None = None,
) -> AttractorMap:
    """Simulate from every value of one axis, or every node of two, and classify the outcome.

    Each verdict is about one start and a finite time, so other attractors may exist beside it.
    A node costs 10 ms or more: choose the axes' `points` with that in mind.

    Parameters
    ----------
    until
        The time to settle in. By default, a thousand periods of the typical leading root.
    initial
        For every state, a number or an expression in the parameters; the history is constant. By
        default each solution starts beside the least unstable of the followed equilibria.
    rtol, atol, stop_at_domain
        As in `hopfmap.kernels.simulate`.
    equilibria, jobs, progress
        As in `map_plane`.

    Raises
    ------
    InputError
        If an argument cannot be used, or a default needs an equilibrium and there is none.
    """
    axes = resolve_axes(model, [x, y] if y else [x], [("x",), ("y",)][: 2 if y else 1])
    require_few_nodes(axes)
    check_options(model, until, initial, rtol, atol, stop_at_domain)
    everything, report = means_all(equilibria), progress or no_progress
    workers = workers_for(jobs)

    from ...kernels.integrators.attractors import find_attractors
    from ..attractors import starts as attractor_starts

    nodes, working = attractor_starts.nodes_of(model, axes), working_model(model)
    report("Choosing the starts of the simulations", 0, 1)
    with one_blas_thread():
        starts = np.empty(0)
        if initial is None or until is None:
            starts = attractor_starts.followed_equilibria(working, axes, everything)
        if until is None:
            until = attractor_starts.settling_time(working, nodes, starts)
        if initial is not None:
            given = attractor_starts.given_starts(model, nodes, initial, stop_at_domain)
            own = translation_of(working).own_states(dict(zip(model.states, given.T, strict=True)))
            starts = np.column_stack(list(own.values()))
        parts = []
        for first in range(0, len(starts), _BATCH * workers):
            some = slice(first, first + _BATCH * workers)
            report("Simulating attractors", first, len(starts))
            parts.append(
                find_attractors(
                    working,
                    {name: values[some] for name, values in nodes.items()},
                    starts[some],
                    until,
                    samples=0 if y else _ORBIT,
                    workers=workers,
                    rtol=rtol,
                    atol=atol,
                    stop_at_domain=stop_at_domain,
                    shown=partial(_as_written, working) if translation_of(working).origin else None,
                )
            )
    report("Simulating attractors", len(starts), len(starts))
    return _assembled(model, axes, float(until), starts, parts)


def check_options(
    model: Model,
    until: float | None = None,
    initial: Values | None = None,
    rtol: float = 1e-9,
    atol: float = 1e-12,
    stop_at_domain: bool = True,
) -> None:
    """Refuse what `map_attractors` would, without loading the engine."""
    try:
        Settings(rtol, atol)
        if until is not None:
            whole(until, "until", 1) if model.is_map else positive(until, "until")
        if initial is not None:
            state = read_start(model, initial, None).state
            if stop_at_domain and not any(isinstance(each, str) for each in initial.values()):
                require_inside(model, state)
    except InputError as error:
        raise InputError(str(error), error.key[1:]) from None


def _as_written(working: Model, states: Floats, parameters: Floats) -> Floats:
    values = dict(
        zip((*working.states, *working.parameters), (*states.T, *parameters), strict=True)
    )
    return np.column_stack(list(written_states(working, values, not working.is_map).values()))


def _assembled(
    model: Model, axes: Sequence[Axis], until: float, starts: Floats, parts: Sequence[object]
) -> AttractorMap:
    """One record from the classifier's batches."""
    shape = [len(axis.values) for axis in reversed(axes)]

    def joined(field: str) -> np.ndarray:
        rows = np.concatenate([getattr(part, field) for part in parts])
        return rows.reshape(*shape, *rows.shape[1:])

    def by_state(values: Floats) -> dict[str, Floats]:
        return dict(zip(model.states, np.moveaxis(values, -1, 0), strict=True))

    kind = np.where(np.isnan(starts[:, 0]).reshape(shape), Attractor.NO_START, joined("kinds"))
    # The last stretch of an undecided run is a transient, and must not pass for an attractor.
    unsettled = np.where(kind == Attractor.UNDECIDED, np.nan, 0.0)[..., None]
    samples = joined("samples")
    return AttractorMap(
        axes=tuple(axes),
        until=until,
        kind=kind,
        minimum=by_state(joined("minima") + unsettled),
        maximum=by_state(joined("maxima") + unsettled),
        period=joined("periods"),
        orbit=by_state(samples) if samples.size else {},
    )
