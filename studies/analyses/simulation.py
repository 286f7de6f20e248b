"""The table [simulation], whose keys are the arguments of `simulate`."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, Literal

import numpy as np

from ...kernels import Model, simulate
from ...kernels.integrators.inputs import Settings
from ...kernels.integrators.simulation import MAX_POINTS, plan_run
from ...kernels.model import translation_of
from ..schema import Number, Table
from .base import Analysis, Options, Run, pick


class SimulationTable(Table):
    until: Number
    initial: dict[str, Any]
    history: dict[str, Any] | None = None
    rtol: Number | None = None
    atol: Number | None = None
    times: list[Number] | None = None
    max_points: Number | None = None
    method: Literal["auto", "explicit", "implicit"] | None = None
    max_step: Number | None = None
    max_steps: Number | None = None
    stop_at_domain: bool | None = None


def _check(model: Model, options: Options, _asked: Mapping[str, Any]) -> Options:
    """With the tolerances written out, so that a stored study does not depend on the defaults."""
    keys = dict(options)
    settings = Settings(**pick(keys, *asdict(Settings())))
    start, *_ = plan_run(
        model,
        keys["until"],
        keys["initial"],
        keys.get("history"),
        keys.get("times"),
        keys.get("max_points", MAX_POINTS),
        settings,
    )
    if delay := longest_delay(model):
        start.history(np.array([-delay]))  # refuses a history that does not reach so far back
    return keys if model.is_map else keys | pick(asdict(settings), "rtol", "atol")


def longest_delay(model: Model) -> float:
    """The largest mean delay at the model's parameters, or zero."""
    program = translation_of(model).program
    means = program.evaluate([kernel.mean for kernel in program.given_kernels], model.parameters)
    return float(max(means, default=0))


def _run(options: Options, run: Run) -> dict[str, Any]:
    run.progress("Simulating", 0, 1)
    return {"simulation": simulate(run.model, **options)}


SIMULATION = Analysis[Options](
    place=("simulation",),
    table=SimulationTable,
    check=_check,
    run=_run,
    comment="# One solution from t = 0. `history` gives its past, and may use t.",
    example="# [simulation]\n# until = 100\n# initial = { x = 1 }",
)
