"""The chaotic Mackey-Glass equation to t = 10000, beside jitcdde, at no greater error."""

import warnings
from collections.abc import Iterator
from contextlib import chdir
from tempfile import TemporaryDirectory

import numpy as np
from scipy.integrate import solve_ivp

from hopfmap.kernels import Model, simulate

from .harness import Comparison, MissingPeer, medians, timed

DELAY, HISTORY, TOLERANCE = 17.0, 1.2, 1e-8
TIMES = np.arange(100.0, 10_001, 100)
#: Errors are compared before chaos has magnified them.
EARLY = TIMES <= 300


def comparisons() -> Iterator[Comparison]:
    try:
        from jitcdde import jitcdde, t, y
    except ImportError:
        raise MissingPeer("jitcdde needs `pip install '.[benchmark]'` and a C compiler.") from None
    peer = jitcdde([_rate(y(0), y(0, t - DELAY))], verbose=False)
    with TemporaryDirectory() as folder, chdir(folder):  # or its build reads our pyproject.toml
        peer.compile_C(simplify=False)
    model = Model(f"x' = 0.25*x(t - {DELAY})/(1 + x(t - {DELAY})^10) - 0.1*x")

    def theirs() -> np.ndarray:
        peer.purge_past()
        peer.constant_past([HISTORY])
        peer.set_integration_parameters(rtol=TOLERANCE, atol=TOLERANCE / 100)
        with warnings.catch_warnings(action="ignore"):
            peer.adjust_diff(1e-10)
            return np.array([peer.integrate(time)[0] for time in TIMES])

    def ours(tolerance: float) -> np.ndarray:
        run = simulate(model, TIMES[-1], {"x": HISTORY}, rtol=tolerance, times=TIMES)
        return run["x"]

    exact = _by_steps(TIMES[EARLY])
    allowed = abs(theirs()[EARLY] - exact).max()
    for tolerance in TOLERANCE / 10 ** np.arange(0, 4, 0.5):
        if (error := abs(ours(tolerance)[EARLY] - exact).max()) <= allowed:
            break
    if not error <= allowed < 1e-4:
        raise SystemExit(f"The errors are {error:.1e} and {allowed:.1e}.")
    times = medians(timed(lambda: ours(tolerance)), timed(theirs))
    agreed = f"errors {error:.0e} and {allowed:.0e}"
    yield Comparison("Mackey-Glass to t = 10000", "jitcdde", *times, 1, agreed)


def _rate(now: object, then: object) -> object:
    return 0.25 * then / (1 + then**10) - 0.1 * now


def _by_steps(times: np.ndarray) -> np.ndarray:
    """The reference: one ODE for each length of the delay, by SciPy at 1e-13."""
    pieces = [lambda _: np.array([HISTORY])]
    for start in np.arange(0, times[-1], DELAY):
        solution = solve_ivp(
            lambda t, x, past=pieces[-1]: _rate(x, past(t - DELAY)),
            (start, start + DELAY),
            pieces[-1](start),
            "DOP853",
            dense_output=True,
            rtol=1e-13,
            atol=1e-13,
        )
        pieces.append(solution.sol)
    return np.array([pieces[1 + int(time // DELAY)](time)[0] for time in times])
