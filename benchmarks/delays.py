"""Maps with the further delays, beside one of a fixed delay that has about as many curves."""

from collections.abc import Iterator

from hopfmap.continuation import Axis, Plane, map_plane
from hopfmap.kernels import Model

from .harness import Comparison, medians, timed

#: Each may take up to three times as long.
TARGET = 1 / 3
FIXED = "x' = -x - b*x(t - tau)"
NEUTRAL = "x' + c*x'(t - tau) = -x - b*x(t - tau)"
GAIN, DELAY = Axis("b", (0, 6)), Axis("tau", (0.1, 8))
#: The equations and the window, and the window of the fixed delay.
CASES = {
    "uniform kernel": ("x' = -x - b*uniform(x, tau, 0.05)", (GAIN, DELAY), DELAY),
    "gamma kernel after a gap": ("x' = -x - b*lag(x(t - tau), 0.05, 2.5)", (GAIN, DELAY), DELAY),
    "state-dependent delay": ("x' = -x - b*x(t - tau - x)", (GAIN, DELAY), DELAY),
    "neutral term of 0.5": (NEUTRAL, (GAIN, DELAY), Axis("tau", (0.1, 9))),
    "neutral term from -1.5 to 1.5": (
        NEUTRAL,
        (Axis("c", (-1.5, 1.5)), Axis("tau", (0.1, 5))),
        Axis("tau", (0.1, 26.5)),
    ),
}


def comparisons() -> Iterator[Comparison]:
    for name, (equations, window, delay) in CASES.items():
        yield _compared(name, equations, window, (GAIN, delay))


def _compared(
    name: str, equations: str, window: tuple[Axis, Axis], fixed: tuple[Axis, Axis]
) -> Comparison:
    ours, theirs = (lambda: _mapped(equations, window)), (lambda: _mapped(FIXED, fixed))
    curves = f"{len(ours().curves)} and {len(theirs().curves)} curves, both audited"
    times = medians(timed(ours), timed(theirs), rounds=3)
    return Comparison(f"200 x 200 map, {name}", "fixed delay", *times, TARGET, curves)


def _mapped(equations: str, window: tuple[Axis, Axis]) -> Plane:
    model = Model(equations, {"b": 2, "c": 0.5, "tau": 1}, guess={"x": 0})
    plane = map_plane(model, *window, jobs=1)
    if plane.doubts:
        raise SystemExit(f"The map is in doubt: {plane.doubts}")
    return plane
