"""Whole maps, curves and audit included, beside eigenvalues computed cell by cell in NumPy."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hopfmap.continuation import Axis, Plane, map_plane
from hopfmap.kernels import Model

from .harness import Comparison, Growth, Run, medians, timed

Floats = NDArray[np.float64]
SIDE, SAMPLE, DEGREE = 1000, 2000, 20
ISLAND = Model.bundled("island")
POCKET = ISLAND.with_parameters(K=13200, n="inf")


def comparisons() -> Iterator[Comparison]:
    yield _weak_kernels()
    yield _pocket()


def growth() -> Iterator[Growth]:
    yield _growth(
        "Nodes of `island-pocket`",
        {f"{side} x {side}": _run(POCKET, *_window(20, side)) for side in (200, 632, 2000)},
    )
    yield _growth(
        "Its longest delay, at 400 x 400",
        {f"T to {delay}": _run(POCKET, *_window(delay, 400)) for delay in (2, 20, 200)},
    )
    shapes = {f"{m}": ISLAND.with_parameters(m=m, n=m) for m in (1, 2, 2.5, 10, 100, 1000)}
    window = Axis("T", (1, 30), points=400), Axis("r", (0.01, 0.2), points=400)
    yield _growth(
        "Shape of both the island's kernels, at 400 x 400",
        {shape: _run(model, *window) for shape, model in shapes.items()},
    )
    window = Axis("T", (0.1, 4), points=200), Axis("r", (0.1, 1.5), points=200)
    yield _growth(
        "States of a delayed metapopulation, at 200 x 200",
        {f"{n}": _run(_patches(n), *window) for n in (2, 10, 50)},
    )


def _growth(work: str, runs: dict[str, Run]) -> Growth:
    return Growth(work, dict(zip(runs, medians(*runs.values(), rounds=3), strict=True)))


def _window(delay: float, side: int) -> tuple[Axis, Axis]:
    return Axis("T", (0.1, delay), True, side), Axis("r", (0.1, 100), True, side)


def _mapped(model: Model, x: Axis, y: Axis) -> Plane:
    plane = map_plane(model, x, y, jobs=1)
    if plane.doubts:
        raise SystemExit(f"The map is in doubt: {plane.doubts}")
    return plane


def _run(model: Model, x: Axis, y: Axis) -> Run:
    return timed(lambda: _mapped(model, x, y))


def _patches(n: int) -> Model:
    """A row of logistic patches with migration, the first of which regulates with a delay."""
    lines = []
    for i in range(n):
        crowding = f"x{i}(t - T)" if i == 0 else f"x{i}"
        migration = " + ".join(f"x{j} - x{i}" for j in (i - 1, i + 1) if 0 <= j < n)
        lines.append(f"x{i}' = r*x{i}*(1 - {crowding}) + 0.1*({migration})")
    return Model("\n".join(lines), {"r": 1, "T": 1}, guess={f"x{i}": 1 for i in range(n)})


def _weak_kernels() -> Comparison:
    x, y = Axis("T", (0.1, 100), True, SIDE), Axis("r", (0.001, 10), True, SIDE)
    ours = _mapped(ISLAND, x, y).unstable.ravel()
    jacobians = _chain_jacobians(
        ISLAND, *(part.ravel() for part in np.meshgrid(x.values, y.values))
    )
    agreed = _same_counts(ours, np.linalg.eigvals(jacobians))
    times = medians(_run(ISLAND, x, y), timed(lambda: np.linalg.eigvals(jacobians)))
    return Comparison("1000 x 1000 weak-kernel map", "batched `eigvals`", *times, 2, agreed)


def _pocket() -> Comparison:
    x, y = _window(20, SIDE)
    rows, columns = np.random.default_rng(0).integers(SIDE, size=(2, SAMPLE))

    def eigenvalues() -> NDArray[np.complex128]:
        return np.linalg.eigvals(_chebyshev(x.values[columns], y.values[rows]))

    agreed = _same_counts(_mapped(POCKET, x, y).unstable[rows, columns], eigenvalues())
    times = medians(timed(lambda: _mapped(POCKET, x, y), SIDE**2), timed(eigenvalues, SAMPLE))
    return Comparison("1000 x 1000 `island-pocket`, per cell", "Chebyshev", *times, 100, agreed)


def _same_counts(ours: NDArray[np.int64], eigenvalues: NDArray[np.complex128]) -> str:
    if differing := np.count_nonzero(ours != (eigenvalues.real > 0).sum(axis=1)):
        raise SystemExit(f"The counts of unstable roots differ in {differing} cells.")
    return f"counts in all {len(ours):,} cells"


def _chain_jacobians(model: Model, delay: Floats, r: Floats) -> Floats:
    """Of the island's S, L and weakly delayed S, derived by hand."""
    p = model.parameters
    a = p["alpha"] * p["beta"]
    stock = -p["c"] / (a * p["phi"])
    people = r / a * (1 - stock / p["K"])
    jacobians = np.zeros((len(r), 3, 3))
    jacobians[:, 0] = np.column_stack(
        [r * (1 - 2 * stock / p["K"]), 0 * r - a * stock, -a * people]
    )
    jacobians[:, 1, 2] = a * p["phi"] * people
    jacobians[:, 2, 0], jacobians[:, 2, 2] = 1 / delay, -1 / delay
    return jacobians


def _chebyshev(delay: Floats, r: Floats) -> Floats:
    """The pocket's generator on Chebyshev points, with the past of both S and L: 43 x 43."""
    nodes = np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)
    weights = np.r_[2, np.ones(DEGREE - 1), 2] * (-1.0) ** np.arange(DEGREE + 1)
    slopes = np.outer(weights, 1 / weights) / (nodes[:, None] - nodes + np.eye(DEGREE + 1))
    slopes -= np.diag(slopes.sum(axis=1))
    size = 2 * (DEGREE + 1)
    matrices = np.zeros((len(r), size + 1, size + 1))
    matrices[:, 2:size, :size] = np.kron(slopes[1:], np.eye(2)) * (2 / delay)[:, None, None]
    chain = _chain_jacobians(POCKET, delay, r)
    matrices[:, 1, size - 2], chain[:, 1, 2] = chain[:, 1, 2], 0  # births see S(t - T)
    present = np.array([0, 1, size])
    matrices[:, present[:, None], present] = chain
    return matrices
