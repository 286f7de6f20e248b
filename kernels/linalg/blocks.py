"""LU for matrices whose rows are whole blocks of `LANES` numbers, a block at a time.

The factors are kept apart, so that an elimination may start anywhere in a row's block.
"""

from ..arrays import Floats, Ints
from ..compiler.jit import inlined, inner
from ..compiler.lanes import LANES, load, store


@inlined
def add_multiple(target: Floats, source: Floats, factor: float) -> None:
    for j in range(0, len(target), LANES):
        store(target, (j,), load(target, (j,)) + factor * load(source, (j,)))


@inlined
def copy_blocks(target: Floats, source: Floats) -> None:
    for j in range(0, len(target), LANES):
        store(target, (j,), load(source, (j,)))


@inlined
def clear(target: Floats) -> None:
    for j in range(0, len(target), LANES):
        store(target, (j,), 0.0)


@inner
def factor(a: Floats, lower: Floats, pivots: Ints) -> bool:
    """With partial pivoting. `lower` has each step's ratios, and 1/pivot. False if singular."""
    n = len(a)
    for k in range(n):
        p, largest, first = k, abs(a[k, k]), k - k % LANES
        for i in range(k + 1, n):
            if abs(a[i, k]) > largest:
                p, largest = i, abs(a[i, k])
        if not largest > 0.0:
            return False
        pivots[k] = p
        for j in range(first, n if p != k else 0, LANES):
            block = load(a, (k, j))
            store(a, (k, j), load(a, (p, j)))
            store(a, (p, j), block)
        scale = lower[k, k] = 1.0 / a[k, k]
        for i in range(k + 1, n):
            ratio = lower[k, i] = a[i, k] * scale
            if ratio != 0.0:
                for j in range(first, n, LANES):
                    store(a, (i, j), load(a, (i, j)) - ratio * load(a, (k, j)))
    return True


@inner
def solve(a: Floats, lower: Floats, pivots: Ints, b: Floats) -> None:
    """Overwrite a vector with the solution, given the output of `factor`."""
    n = len(a)
    for k in range(n):
        value = b[pivots[k]]
        b[pivots[k]], b[k] = b[k], value
        for i in range(k + 1, n):
            b[i] -= lower[k, i] * value
    for k in range(n - 1, -1, -1):
        value = b[k] = b[k] * lower[k, k]
        for i in range(k):
            b[i] -= a[i, k] * value


@inner
def solve_rows(a: Floats, lower: Floats, pivots: Ints, b: Floats) -> None:
    """`solve` for a matrix of right sides, whose rows are whole blocks too."""
    n = len(a)
    for j in range(0, b.shape[1], LANES):
        for k in range(n):
            block = load(b, (pivots[k], j))
            store(b, (pivots[k], j), load(b, (k, j)))
            store(b, (k, j), block)
            for i in range(k + 1, n):
                store(b, (i, j), load(b, (i, j)) - lower[k, i] * block)
        for k in range(n - 1, -1, -1):
            block = load(b, (k, j)) * lower[k, k]
            store(b, (k, j), block)
            for i in range(k):
                store(b, (i, j), load(b, (i, j)) - a[i, k] * block)
