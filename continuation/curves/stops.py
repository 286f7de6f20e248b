"""The ends of a curve as compiled code names them, and those that lie at infinity in u."""

import math

from ...kernels.arrays import Floats
from ...kernels.compiler.jit import inner
from ...kernels.linalg.dense import dot
from ..base.ends import End
from .hermite import Path
from .workspace import EXTRA, FIRST_AXIS, FREQUENCY, LOWERED, SECOND_AXIS, Workspace

#: The logarithm of how far a state is followed from its usual size: a factor of 1e100.
_LARGEST_SIZE = 230.0
#: Compiled code names an end by its place in this list.
ENDS = tuple(End)
CLOSED = ENDS.index(End.CLOSED)
CORNER = ENDS.index(End.CORNER)
DOMAIN = ENDS.index(End.DOMAIN)
ESCAPE = ENDS.index(End.ESCAPE)
TURNS_REAL = ENDS.index(End.FREQUENCY)
OUT_OF_RANGE = ENDS.index(End.OUT_OF_RANGE)
PILE_UP = ENDS.index(End.PILE_UP)
STALLED = ENDS.index(End.STALLED)
TOO_LONG = ENDS.index(End.TOO_LONG)
UNDEFINED = ENDS.index(End.UNDEFINED)
VANISHING = ENDS.index(End.VANISHING)
WINDOW = ENDS.index(End.WINDOW)
#: At a fold the axes only pause. At a limit they stay within so many tolerances over this length.
_REST_LENGTH, _REST_SLACK = 0.1, 10.0
#: A state leads a curve to infinity if it has this part of an even share of the tangent, and the
#: logarithm of its size over its knee is above the second figure.
_LEADING, _ESCAPING_SIZE = 0.1, 5.0


@inner
def drift(tangent: Floats) -> float:
    """The part of a tangent that lies along the two axes."""
    return math.sqrt(tangent[FIRST_AXIS] ** 2 + tangent[SECOND_AXIS] ** 2)


@inner
def limit_ahead(work: Workspace, path: Path, k: int, tolerance: float) -> int:
    """The end's code of a curve that runs to infinity in u while the axes stand still, or -1."""
    u, tangent = path.points[k], path.tangents[k]
    n = len(u) - EXTRA
    if math.sqrt(dot(tangent[:FREQUENCY], tangent[:FREQUENCY])) < _REST_SLACK * tolerance:
        return TURNS_REAL
    at_rest = drift(tangent) < tolerance and _has_stood_still(path, k, _REST_SLACK * tolerance)
    for i in range(n):
        size = work.span * abs(u[i]) - (LOWERED if work.logarithmic[i] else 0.0)
        growing = u[i] * tangent[i] > 0.0
        if abs(tangent[i]) > _LEADING / n and (growing or work.logarithmic[i]):
            if (size if growing else -size) > _LARGEST_SIZE:
                return OUT_OF_RANGE
            if at_rest and (size > _ESCAPING_SIZE or work.logarithmic[i]):
                return ESCAPE if growing else VANISHING
    return -1


@inner
def _has_stood_still(path: Path, k: int, tolerance: float) -> bool:
    """Whether the axes have hardly moved for a while. At a fold they only pause."""
    first = k
    while first > 0 and path.positions[k] - path.positions[first] < _REST_LENGTH:
        first -= 1
    here, there = path.points[k], path.points[first]
    return (
        first > 0
        and math.hypot(here[FIRST_AXIS] - there[FIRST_AXIS], here[SECOND_AXIS] - there[SECOND_AXIS])
        < tolerance
    )
