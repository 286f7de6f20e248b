"""Charts of forced systems: Mathieu's beside `solve_ivp` per node, and three as whole commands."""

from collections.abc import Iterator

import numpy as np
from scipy.integrate import solve_ivp

from hopfmap.continuation import Axis, find_responses, map_plane
from hopfmap.kernels import Model

from .harness import Comparison, medians, timed
from .processes import new_bench, row

MATHIEU = "x'' + 0.1*x' + (d + e*cos(t))*x = 0"
AXES = Axis("d", (-1, 5), points=200), Axis("e", (0, 3), points=200)
STUDY = f"""equations = "{MATHIEU}"
period = "2*pi"
parameters = {{ d = 1, e = 1 }}
plane = {{ x = {{ parameter = "d", range = [-1, 5] }}, y = {{ parameter = "e", range = [0, 3] }} }}
"""
#: SciPy is timed at so many nodes, and both sides' errors are measured at so many of those.
TIMED, MEASURED = 400, 40


def monodromy(d: float, e: float, tolerance: float) -> np.ndarray:
    def rates(t: float, y: np.ndarray) -> list[float]:
        stiffness = d + e * np.cos(t)
        return [y[2], y[3], -0.1 * y[2] - stiffness * y[0], -0.1 * y[3] - stiffness * y[1]]

    solution = solve_ivp(
        rates, (0, 2 * np.pi), [1, 0, 0, 1], "DOP853", rtol=tolerance, atol=tolerance
    )
    return solution.y[:, -1].reshape(2, 2)


def counts_by_scipy() -> np.ndarray:
    """At every node, a row of the chart in each integration."""
    d, rows = AXES[0].values, []
    for e in AXES[1].values:

        def rates(t: float, flat: np.ndarray, e: float = e) -> np.ndarray:
            x, v = flat.reshape(2, 2, -1)
            return np.ravel([v, -0.1 * v - (d + e * np.cos(t)) * x])

        start = np.repeat(np.eye(2).ravel(), len(d))
        end = solve_ivp(rates, (0, 2 * np.pi), start, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]
        rows.append((abs(np.linalg.eigvals(np.moveaxis(end.reshape(2, 2, -1), 2, 0))) > 1).sum(1))
    return np.array(rows)


def comparisons() -> Iterator[Comparison]:
    model = Model(MATHIEU, {"d": 1, "e": 1}, period="2*pi")
    plane = map_plane(model, *AXES, jobs=1)
    if differing := int((plane.unstable != counts_by_scipy()).sum()):
        raise SystemExit(f"Mathieu's chart differs from SciPy's at {differing} nodes.")

    random = np.random.default_rng(0)
    nodes = np.column_stack([random.choice(axis.values, TIMED) for axis in AXES])
    some = nodes[:MEASURED]
    exact = np.array([np.trace(monodromy(d, e, 2.3e-14)) for d, e in some])

    def error(traces: list) -> float:
        return float(np.median(abs(np.array(traces) - exact) / np.maximum(abs(exact), 1)))

    ours = error(
        [find_responses(model.with_parameters(d=d, e=e))[0].multipliers.sum() for d, e in some]
    )
    # The finest tolerance at which SciPy is no more accurate than we are.
    for tolerance in 10.0 ** np.arange(-13, -6, 0.5):
        if (theirs := error([np.trace(monodromy(d, e, tolerance)) for d, e in some])) >= ours:
            break
    times = medians(
        timed(lambda: map_plane(model, *AXES, jobs=1), plane.unstable.size),
        timed(lambda: [np.linalg.eigvals(monodromy(d, e, tolerance)) for d, e in nodes], TIMED),
        rounds=5,
    )
    yield Comparison(
        "A node of Mathieu's chart, with all curves and the audit",
        f"DOP853 at {tolerance:.0e}",
        *times,
        100,
        f"every count; errors {ours:.0e} and {theirs:.0e}",
    )


def table() -> Iterator[tuple[str, str, str]]:
    with new_bench() as bench:
        studies = {
            "Mathieu": bench.write(STUDY),
            "Delayed Mathieu": "delayed-mathieu",
            "Duffing": "duffing",
        }
        for name, study in studies.items():
            bench.run(study, "--set", "plane.x.points=5", "--set", "plane.y.points=5")  # to compile
            yield row(f"{name}, 200 x 200", [bench.run(study)])
