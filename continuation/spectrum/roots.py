"""Find single roots of D(s) = det Delta(s), and how they move.

The secant method runs on D/D', whose zeros are simple whatever the multiplicity of the root.
"""

import math
from typing import NamedTuple

from ...kernels.arrays import Complexes, Floats
from ...kernels.codegen import Code
from ...kernels.compiler.jit import either, entry, inner
from ...kernels.linalg.dense import reciprocal
from .characteristic import (
    GAIN,
    Characteristic,
    evaluate,
    gain_change,
    load,
    log_change,
    log_slope,
    longest_delay,
)
from .counting import Count, count_roots, sweep
from .neutral import essential_radius

#: Of a large ODE's eigenvalues, this many of the nearest to the axis are watched.
_WATCHED = 12
#: The secant method needs a handful of steps from a good start, and is given up after so many.
_ITERATIONS = 25
#: It has converged at a step of this share of the root, or within the rounding of the blocks.
_CONVERGED, _ROUNDING = 1e-11, 1e-15
#: Roots are told apart at a thousand times those errors: these shares of a root and of the blocks.
_OF_MODULUS, _OF_SIZE = 1e-8, 1e-12
#: Keeps Delta regular beside a zero root when all of the blocks are zero too.
_LEAST_OFFSET = 1e-60
#: An order beyond this comes from overflow, and not from a root.
_HIGHEST_ORDER = 1e6


class Motion(NamedTuple):
    """A root's velocity and multiplicity, and how fast the kernels turn at its frequency."""

    velocity: complex
    multiplicity: int
    turning: float


@inner
def polish(matrix: Characteristic, s: complex, size: float) -> complex:
    """The root near s, mirrored into the upper half plane; NaN if none is found."""
    before, ratio_before = s, 0j
    for iteration in range(_ITERATIONS):
        evaluate(matrix, s)
        ratio = reciprocal(log_slope(matrix, s))
        step = ratio
        if iteration > 0 and ratio != ratio_before:
            step *= (s - before) * reciprocal(ratio - ratio_before)
        before, ratio_before = s, ratio
        s -= step
        if max(abs(step), abs(ratio)) <= _CONVERGED * abs(s) + _ROUNDING * size:
            omega = abs(s.imag) % (2.0 * math.pi) if matrix.is_map else abs(s.imag)
            return complex(s.real, min(omega, 2.0 * math.pi - omega) if matrix.is_map else omega)
    return complex(math.nan, math.nan)


@either
def resolution_of(modulus: float, size: float) -> float:
    """The distance within which two roots of this modulus are one."""
    return _OF_MODULUS * modulus + _OF_SIZE * size


@inner
def offset_of(root: complex, size: float) -> float:
    """A distance from a root at which Delta can be inverted, and the root still dominates it."""
    return resolution_of(abs(root.real) + abs(root.imag), size) + _LEAST_OFFSET


@inner
def multiplicity_of(matrix: Characteristic, root: complex, size: float) -> int:
    """The order of the zero of D; not positive at a pole. Leaves Delta evaluated just beside."""
    offset = offset_of(root, size)
    evaluate(matrix, root + offset)
    order = offset * log_slope(matrix, root + offset).real
    return round(order) if abs(order) < _HIGHEST_ORDER else 0


@inner
def motion_of(
    matrix: Characteristic, code: Code, change: Floats, root: complex, size: float
) -> Motion:
    """How a root moves when the model's table moves at the rate `change`."""
    multiplicity = multiplicity_of(matrix, root, size)
    s = root + offset_of(root, size)
    turning = 0.0
    for k in range(code.kernels):
        rate = gain_change(matrix, code, change, s, k) * reciprocal(matrix.terms[k, GAIN])
        if abs(rate.imag) > turning:
            turning = abs(rate.imag)
    velocity = -log_change(matrix, code, change, s) * reciprocal(log_slope(matrix, s))
    return Motion(velocity, multiplicity, turning)


@inner
def near_roots(matrix: Characteristic, seeds: int, size: float) -> int:
    """Turn the starts that a count left in `roots` into roots. Returns their number."""
    roots = matrix.roots
    if longest_delay(matrix) == 0.0:
        for k in range(min(seeds, _WATCHED)):
            for other in range(k + 1, seeds):
                if abs(roots[other].real) < abs(roots[k].real):
                    roots[k], roots[other] = roots[other], roots[k]
        return min(seeds, _WATCHED)
    found = 0
    for k in range(seeds):
        root = polish(matrix, roots[k], size)
        if not math.isnan(root.real):
            roots[found] = root
            found += 1
    return found


@entry
def count_beyond(
    matrix: Characteristic, code: Code, table: Floats, shift: float
) -> tuple[Count, float]:
    """Load a table and count the roots with Re s > `shift`. Returns the blocks' size too."""
    size = load(matrix, code, table)
    return (count_roots(matrix, size) if shift == 0.0 else sweep(matrix, shift, 0.0)), size


@entry
def radius_beyond(matrix: Characteristic, shift: float) -> float:
    """`essential_radius`, for a neutral equation whose table is loaded."""
    return essential_radius(matrix, shift)


@entry
def polish_all(matrix: Characteristic, size: float, roots: Complexes, orders: Floats) -> None:
    """Replace each start by the root near it, and give its multiplicity (0 for none)."""
    for k in range(len(roots)):
        roots[k] = polish(matrix, roots[k], size)
        orders[k] = multiplicity_of(matrix, roots[k], size)
