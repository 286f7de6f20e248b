"""Follow a model forward in time."""

import math
from typing import Literal

from numpy.typing import ArrayLike

from .. import limits
from ..arrays import Floats
from ..delays.contract import MEAN, Use
from ..delays.families import require_usable
from ..model import Model, translation_of
from .inputs import (
    Settings,
    Start,
    Values,
    positive,
    read_start,
    read_times,
    require_inside,
    require_neutral_delay,
    whole,
)
from .trajectory import Trajectory

MAX_POINTS = 100_000


def simulate(
    model: Model,
    until: float,
    initial: Values,
    *,
    history: Values | None = None,
    rtol: float = 1e-8,
    atol: float = 1e-10,
    times: ArrayLike | None = None,
    max_points: int = MAX_POINTS,
    method: Literal["auto", "explicit", "implicit"] = "auto",
    max_step: float = math.inf,
    max_steps: int = 10_000_000,
    stop_at_domain: bool = True,
) -> Trajectory:
    """Solve a differential equation, or iterate a map, from t = 0.

    A blow-up or an exit from the domain is no error: it ends the run, and the result says when
    and why.

    Parameters
    ----------
    until
        The final time; for a map, a whole number.
    initial
        For every state, a number or an expression in the parameters. One value, or a list,
        serves a family. One state of each conserved sum may be left out.
    history
        For any of the states, its value before t = 0: a number, or an expression in the
        parameters and ``t``. The others have always had their initial value.
    rtol, atol
        Each step's error in a state x is kept below ``atol + rtol*|x|``. The error of the whole
        run is usually larger, and a state below `atol` has no correct digits. If one sinks
        there and grows again, the run is repeated in its logarithm, or failing that with a far
        lower `atol`, and `reason` says so.
    times
        The times at which to report the state. By default, those that a smooth plot needs and
        every turning point of every state.
    max_points
        The most points that the default output may have. Beyond it, the envelope is kept.
    method
        ``"auto"`` starts with the explicit method, and switches if the problem proves stiff.
    max_step, max_steps
        Limits on the width of a step and on their number. A map has no use for these, nor for
        the tolerances and the method.
    stop_at_domain
        Whether the run ends where the solution leaves the model's domain.

    Raises
    ------
    InputError
        If a setting, an initial value or the history cannot be used.

    Examples
    --------
    >>> run = simulate(Model("x' = -x(t - 1)"), 2, {"x": 1})
    >>> round(float(run["x"][-1]), 9)
    -0.5
    """
    settings = Settings(rtol, atol, method, max_step, max_steps, stop_at_domain)
    plan = plan_run(model, until, initial, history, times, max_points, settings)

    from .field import problem_of  # Numba is slow to import; validation needs none
    from .recording import record
    from .timed import with_longest_delays, without_clock

    problem = problem_of(model)
    if not problem.field.has_clock:
        return record(problem, *plan)
    start, settings, until, wanted, limit = plan
    problem, limit = with_longest_delays(problem, until), max(limit, 2 * len(start.state) + 4)
    return without_clock(record(problem, start.with_clock(), settings, until, wanted, limit))


def plan_run(
    model: Model,
    until: float,
    initial: Values,
    history: Values | None,
    times: ArrayLike | None,
    max_points: int,
    settings: Settings,
) -> tuple[Start, Settings, float, Floats | None, int]:
    """The arguments of `simulate`, checked and in the form that the recorder takes."""
    until = whole(until, "until", 1) if model.is_map else positive(until, "until")
    wanted = None if times is None else read_times(times, until, model.is_map)
    limit = whole(max_points, "max_points", 2 * len(model.states) + 2)
    _require_within_limits(model, until, limit, wanted)
    start = read_start(model, initial, history)
    if settings.stop_at_domain:
        require_inside(model, start.state)
    return start, settings, until, wanted, limit


def _require_within_limits(model: Model, until: float, points: int, wanted: Floats | None) -> None:
    program, remedy = translation_of(model).program, "Lower it."
    for kernel in program.given_kernels:
        row = program.kernel_at(kernel, model.parameters)
        require_neutral_delay(kernel, row[MEAN])
        if row[MEAN] > 0:
            require_usable(row, Use.SIMULATION, kernel.term, ("simulation",))
    if model.is_map:
        key = ("simulation", "until")
        limits.require_within(until, limits.MAP_STEPS, "'until' asks for {} steps", remedy, key)
    # A large max_points is a way to ask for every point, and only a map's are known beforehand.
    known = min(points, until + 1) if model.is_map else 0
    limits.require_within(
        (known if wanted is None else len(wanted)) * len(model.states),
        limits.SIMULATION_VALUES,
        "The simulation would keep {} values",
        "Ask for fewer points.",
        ("simulation", "max_points" if wanted is None else "times"),
    )
