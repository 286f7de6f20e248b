"""The table [simulation], whose keys are the arguments of `simulate`."""

from dataclasses import asdict

from ...kernels import Model
from ...kernels.integrators.inputs import Settings
from ...kernels.integrators.simulation import MAX_POINTS, plan_run
from ..schema import SimulationTable
from . import Options, pick, read_table


def checked(model: Model, options: Options) -> Options:
    """With the tolerances written out, so that a stored study does not depend on the defaults."""
    keys = read_table(SimulationTable, options, "simulation")
    settings = Settings(**pick(keys, *asdict(Settings())))
    plan_run(
        model,
        keys["until"],
        keys["initial"],
        keys.get("history"),
        keys.get("times"),
        keys.get("max_points", MAX_POINTS),
        settings,
    )
    return keys if model.is_map else keys | pick(asdict(settings), "rtol", "atol")
