"""Loops over long vectors. Unlike the rest of this package, LLVM may vectorise them as it likes."""

from ...kernels.arrays import Floats
from ...kernels.jit import inner
from .lanes import LANES, load, spread, total


@inner
def long_dot(a: Floats, b: Floats) -> float:
    """In lanes, for LLVM will not reorder a sum by itself."""
    whole, sums = len(a) - len(a) % LANES, spread(0.0)
    for i in range(0, whole, LANES):
        sums += load(a, (i,)) * load(b, (i,))
    result = total(sums)
    for i in range(whole, len(a)):
        result += a[i] * b[i]
    return result


@inner
def subtract_multiple(factor: float, source: Floats, target: Floats) -> None:
    for k in range(len(target)):
        target[k] -= factor * source[k]


@inner
def scale(factor: float, source: Floats, target: Floats) -> None:
    for k in range(len(target)):
        target[k] = factor * source[k]


@inner
def multiply(a: Floats, b: Floats, target: Floats) -> None:
    for k in range(len(target)):
        target[k] = a[k] * b[k]
