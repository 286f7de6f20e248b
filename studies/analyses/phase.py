"""The table [phase]: a portrait, and the global analysis."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator

from ...continuation import global_analysis, phase_portrait
from ...continuation.analyses.portrait import check_arrows
from ...continuation.phase.planar import Planar, read_box
from ...continuation.phase.records import Box
from ...kernels import InputError, Model, limits
from ...kernels.integrators.inputs import positive, read_start, require_inside
from ...kernels.language.names import respelt
from ..schema import Count, Number, Table, read_numbers
from .base import Analysis, Options, Run, pick


class PhaseTable(Table):
    window: Annotated[Any, BeforeValidator(read_numbers)]
    trajectories: list[dict[str, Any]] = []  # noqa: RUF012  (pydantic copies its defaults)
    until: Number | None = None
    arrows: Count | None = None
    global_analysis: bool = True
    weight: str | None = None
    box: Annotated[Any, BeforeValidator(read_numbers)] = None


def _check(model: Model, options: Options, _: Mapping[str, Any]) -> Options:
    """With the window and the box as a range for each state, by name."""
    if model.period:
        raise InputError(
            "A phase plane needs equations that do not depend on time, and these have a 'period'. "
            "Remove [phase]. [simulation] draws a solution in the plane of two states.",
            ("phase",),
        )
    keys, planar = dict(options), Planar(model)
    for name, ranges in pick(keys, "window", "box").items():
        keys[name] = dict(
            zip(planar.names, map(list, _box(planar.model, ranges, name)), strict=True)
        )
    if "arrows" in keys:
        check_arrows(keys["arrows"])
    if "weight" in keys:
        planar.read(keys["weight"], ("phase", "weight"))
    if not keys["global_analysis"] and (unused := list(pick(keys, "weight", "box"))):
        raise InputError(
            f"'{unused[0]}' is for the global analysis, which is off. Remove one or the other.",
            ("phase", unused[0]),
        )
    try:
        positive(keys.get("until", 1), "until")
    except InputError as error:
        raise InputError(str(error), ("phase", "until")) from None
    what, key = "There are {} trajectories", ("phase", "trajectories")
    limits.require_within(
        len(keys["trajectories"]), limits.PHASE_TRAJECTORIES, what, "Give fewer.", key
    )
    for k, start in enumerate(keys["trajectories"], 1):
        _check_start(model, start, k)
    return keys


def _run(options: Options, run: Run) -> dict[str, Any]:
    model, planar = run.model, Planar(run.model).model
    run.progress("Tracing the phase portrait", 0, 1)
    window, starts = _box(planar, options["window"], "window"), options["trajectories"]
    portrait = phase_portrait(model, window, starts=starts, **pick(options, "until", "arrows"))
    if not options["global_analysis"]:
        return {"phase": portrait}
    run.progress("Trying the global proofs", 0, 1)
    box = _box(planar, options["box"], "box") if "box" in options else None
    proofs = global_analysis(model, weight=options.get("weight"), box=box)
    return {"phase": portrait, "global_analysis": proofs}


def _box(model: Model, ranges: Any, name: str) -> Box:
    """Two ranges, given by the names of the states or in their order."""
    if isinstance(ranges, dict):
        ranges = respelt(ranges, model.states, ("phase", name))
        if set(ranges) != set(model.states):
            x, y = model.states
            raise InputError(
                f"'{name}' names {', '.join(ranges) or 'nothing'}, but the states are {x} and {y}. "
                f"Write it like {{ {x} = [0, 10], {y} = [0, 5] }}.",
                ("phase", name),
            )
        ranges = [ranges[state] for state in model.states]
    return read_box(ranges, ("phase", name), finite=name == "window")


def _check_start(model: Model, start: Options, number: int) -> None:
    key, place = ("phase", "trajectories"), f"The start of trajectory {number}"
    try:
        state = read_start(model, start, None).state
    except InputError as error:
        raise InputError(str(error).replace("'initial'", place), key) from None
    try:
        require_inside(model, state)
    except InputError:
        raise InputError(
            f"{place} is outside the domain ({', '.join(model.domain)}). Move it inside.", key
        ) from None


PHASE = Analysis[Options](
    place=("phase",),
    table=PhaseTable,
    check=_check,
    run=_run,
    comment="# The portrait and global analysis of two differential equations with no delay.",
    example="# [phase]\n# window = { x = [0, 4], y = [0, 5] }\n# trajectories = [{ x = 1, y = 1 }]",
)
