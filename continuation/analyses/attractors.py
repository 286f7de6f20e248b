"""Attractor maps: what a simulation from each node of a grid settles on."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...kernels import InputError, Model
from ...kernels.arrays import Bools, Floats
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
from ..base.workers import Progress, Workers, no_progress, one_blas_thread, workers_for
from ..base.written import written_states
from ..periodic.request import require_forced
from .equilibria import Which, means_all

#: Iterates kept of a map, or periods of a forcing, along one axis, for its orbit diagram.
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
    A node costs 10 ms or more: choose the axes' `points` with that in mind. A model with a `period`
    is seen once in each, and the record's `multiple` says after how many a cycle repeats.

    Parameters
    ----------
    until
        The time to settle in. By default, a thousand periods of the typical leading root, or
        of the forcing.
    initial
        For every state, a number or an expression in the parameters; the history is constant. By
        default each solution starts beside the least unstable of the followed equilibria or
        responses.
    rtol, atol, stop_at_domain
        As in `hopfmap.kernels.simulate`.
    equilibria, jobs, progress
        As in `map_plane`.

    Raises
    ------
    InputError
        If an argument cannot be used, or a default needs an equilibrium and there is none.
    """
    keys = [("x",), ("y",)][: 2 if y else 1]
    axes = resolve_axes(model, [x, y] if y else [x], keys)
    require_few_nodes(axes)
    check_options(model, until, initial, rtol, atol, stop_at_domain)
    if model.period and initial is None:
        require_forced(model, axes, keys)
    everything, report = means_all(equilibria), progress or no_progress
    workers = workers_for(jobs)
    report("Choosing the starts of the simulations", 0, 1)
    if model.period:
        settings = Settings(rtol, atol, stop_at_domain=stop_at_domain)
        with one_blas_thread():
            return _of_forced(
                model, axes, until, initial, settings, everything, Workers(workers, report)
            )

    from ...kernels.integrators.attractors import find_attractors
    from ..attractors import starts as attractor_starts

    nodes, working = attractor_starts.nodes_of(model, axes), working_model(model)
    with one_blas_thread():
        starts = np.empty(0)
        if initial is None or until is None:
            starts = attractor_starts.followed_equilibria(working, axes, everything)
        if until is None:
            until = attractor_starts.settling_time(working, nodes, starts)
        if initial is not None:
            starts = _given(model, working, nodes, initial, stop_at_domain)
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
                    shown=_shown(working),
                )
            )
    report("Simulating attractors", len(starts), len(starts))
    return _assembled(model, axes, float(until), parts, np.isnan(starts[:, 0]))


def _of_forced(
    model: Model,
    axes: Sequence[Axis],
    until: float | None,
    initial: Values | None,
    settings: Settings,
    everything: bool,
    workers: Workers,
) -> AttractorMap:
    from ..attractors.starts import nodes_of
    from ..periodic import attractors as forced

    nodes, working = nodes_of(model, axes), working_model(model, forced=True)
    periods = forced.periods_at(working, nodes)
    if initial is None:
        starter = forced.on_responses(working, axes, everything)
    else:
        starter = forced.at_rest(_given(model, working, nodes, initial, settings.stop_at_domain))
    until = forced.settling_time(periods) if until is None else float(until)
    samples = 0 if axes[1:] else _ORBIT
    part = forced.find_attractors(
        working, nodes, starter, until, settings, samples, workers, _shown(working)
    )
    found = _assembled(model, axes, until, [part], part.kinds == Attractor.NO_START)
    multiple = np.nan_to_num(found.period / periods.reshape(found.kind.shape))
    return replace(found, multiple=multiple.round().astype(np.int64))


def _given(
    model: Model, working: Model, nodes: Mapping[str, Floats], initial: Values, stop_at_domain: bool
) -> Floats:
    """The user's starts, as rows of the working model's states."""
    from ..attractors.starts import given_starts

    given = given_starts(model, nodes, initial, stop_at_domain)
    own = translation_of(working).own_states(dict(zip(model.states, given.T, strict=True)))
    return np.column_stack(list(own.values()))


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


def _shown(working: Model) -> Callable[[Floats, Floats], Floats] | None:
    return partial(_as_written, working) if translation_of(working).origin else None


def _as_written(working: Model, states: Floats, parameters: Floats) -> Floats:
    values = dict(
        zip((*working.states, *working.parameters), (*states.T, *parameters), strict=True)
    )
    return np.column_stack(list(written_states(working, values, not working.is_map).values()))


def _assembled(
    model: Model, axes: Sequence[Axis], until: float, parts: Sequence[object], unstarted: Bools
) -> AttractorMap:
    """One record from the classifier's batches."""
    shape = [len(axis.values) for axis in reversed(axes)]

    def joined(field: str) -> np.ndarray:
        rows = np.concatenate([getattr(part, field) for part in parts])
        return rows.reshape(*shape, *rows.shape[1:])

    def by_state(values: Floats) -> dict[str, Floats]:
        return dict(zip(model.states, np.moveaxis(values, -1, 0), strict=True))

    kind = np.where(unstarted.reshape(shape), Attractor.NO_START, joined("kinds"))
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
