"""The coordinates in which curves are followed, and the arrays that compiled code works in.

Every curve lives in one space, u = (states, first axis, second axis, frequency):

- a state is asinh(x/knee)/span, linear near zero and logarithmic beyond its knee. One that
  cannot pass zero, because of a `log` or a fractional power, is logarithmic throughout;
- an axis runs from 0 to 1 across the window, as it is drawn;
- the frequency is log(omega)/4, or for a map log(tan(omega/2))/4. Zero and pi are infinitely far,
  so a Hopf curve cannot run through a Bogdanov-Takens point on to neutral saddles.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...kernels.arrays import Bools, Floats, Ints
from ...kernels.codegen import Code, parameter_column, resting_channels, state_column, switch_row
from ...kernels.compiler.jit import call, inner
from ...kernels.compiler.shared import Shared
from ..spectrum.characteristic import Characteristic, new_characteristic

#: Where the coordinates that follow the states are in u, counted from its end.
FIRST_AXIS, SECOND_AXIS, FREQUENCY = -3, -2, -1
#: How many axes there are, and how many coordinates that are no states.
AXES, EXTRA = 2, 3
#: The rows of a work space's `probe`.
POINT, TANGENT, NORMAL = range(3)
#: One unit of a logarithmic coordinate is a factor of exp(LOG_SPAN).
LOG_SPAN = 4.0
#: A logarithmic state is one whose knee is lowered by the factor exp(-LOWERED).
LOWERED = 280.0


class Ruler(NamedTuple):
    """An axis: its parameter's place in a point, and its window.

    On a `log` axis, `high` is the logarithm of the window's ratio. With a `knee`, the axis is even
    in asinh(value/knee), and both ends are in those terms.
    """

    place: int
    low: float
    high: float
    log: bool
    knee: float


NO_RULER = Ruler(-1, 0.0, 1.0, False, 0.0)


@dataclass(frozen=True, eq=False)
class Workspace(Shared):
    code: Code
    rulers: tuple[Ruler, Ruler]
    span: float
    stride: float  # the longest step across the window
    knees: Floats
    logarithmic: Bools
    strict: Bools  # for each condition of the domain
    point: Floats  # the states and parameters at the last u
    slopes: Floats  # their derivatives by u
    direction: Floats
    table: Floats  # the model's table at the last u
    change: Floats  # its derivative along `direction`
    newton: Floats  # the Jacobian of a defining system, whose last row is the hyperplane's
    residual: Floats
    pivots: Ints
    reduced: Floats  # for the eliminations at a branch point
    columns: Ints  # the order of the columns in each of the two
    sides: Floats  # of each kink, where a curve last was
    headings: Floats  # a curve's slope across each kink that it is about to cross
    probe: Floats  # a point on a path, its tangent, and a normal
    matrix: Characteristic


def new_workspace(
    code: Code,
    rulers: tuple[Ruler, Ruler],
    span: float,
    stride: float,
    knees: Floats,
    logarithmic: Bools,
    strict: Bools,
    point: Floats,
    band: Floats | None = None,
) -> Workspace:
    n = code.states
    return Workspace(
        code,
        rulers,
        span,
        stride,
        knees,
        logarithmic,
        strict,
        point.copy(),
        np.zeros(n + AXES),
        np.zeros(len(point)),
        code.new_table(),
        code.new_table(),
        np.zeros((n + EXTRA, n + EXTRA)),
        np.zeros(n + EXTRA),
        np.zeros(n + EXTRA, np.int64),
        np.zeros((4 * n + AXES, 2 * n + AXES + 1)),
        np.zeros((2, n + AXES), np.int64),
        np.zeros(code.switches),
        np.zeros(code.switches),
        np.zeros((3, n + EXTRA)),
        new_characteristic(code, band),
    )


@inner
def linearise(work: Workspace, u: Floats) -> None:
    """Fill `point`, `slopes` and `table` at u."""
    n = work.code.states
    for i in range(n):
        sinh, cosh = _hyperbolic(work.span * u[i])
        work.point[i], work.slopes[i] = work.knees[i] * sinh, work.span * work.knees[i] * cosh
    for k in range(2):
        place, low, high, log, knee = work.rulers[k]
        if place >= 0 and log:
            work.point[place] = low * math.exp(high * u[n + k])
            work.slopes[n + k] = high * work.point[place]
        elif place >= 0 and knee > 0.0:
            sinh, cosh = _hyperbolic(low + (high - low) * u[n + k])
            work.point[place], work.slopes[n + k] = knee * sinh, (high - low) * knee * cosh
        elif place >= 0:
            work.point[place] = low * (1.0 - u[n + k]) + high * u[n + k]
            work.slopes[n + k] = high - low
    call(work.code.linearise, (work.point, work.table))


@inner
def _hyperbolic(x: float) -> tuple[float, float]:
    """sinh and cosh, from one exponential where that loses no digits."""
    if abs(x) < 0.5:
        sinh = math.sinh(x)
        return sinh, math.sqrt(1.0 + sinh * sinh)
    growth = math.exp(x)
    return 0.5 * growth - 0.5 / growth, 0.5 * growth + 0.5 / growth


@inner
def differentiate(work: Workspace, tangent: Floats) -> None:
    """Fill `change` with the table's derivative along a direction in u."""
    n = work.code.states
    for j in range(n + AXES):
        place = j if j < n else work.rulers[j - n].place
        if place >= 0:
            work.direction[place] = tangent[j] * work.slopes[j]
    call(work.code.differentiate, (work.point, work.direction, work.change))


@inner
def gradient(work: Workspace, table: Floats, row: int, out: Floats) -> None:
    """The derivatives by u of a row of `table`, with every kernel at rest."""
    code, n = work.code, work.code.states
    for j in range(n):
        total = 0.0
        for c in range(resting_channels(code)):
            total += table[row, state_column(code, c, j)]
        out[j] = total * work.slopes[j]
    for k in range(2):
        place = work.rulers[k].place
        out[n + k] = (
            table[row, parameter_column(code, place)] * work.slopes[n + k] if place >= 0 else 0.0
        )


@inner
def hold(work: Workspace, switch: int, side: float) -> None:
    """Keep to the piece of the model on one side of a kink; with 0, go by the switch's sign."""
    row = switch_row(work.code, switch) + 1
    work.table[row, 0] = work.change[row, 0] = side


@inner
def is_free(work: Workspace, switch: int) -> bool:
    return work.table[switch_row(work.code, switch) + 1, 0] == 0.0


@inner
def frequency(is_map: bool, coordinate: float) -> tuple[float, float]:
    """Omega, and its derivative by its coordinate."""
    growth = math.exp(LOG_SPAN * coordinate)
    if is_map:
        return 2.0 * math.atan(growth), 2.0 * LOG_SPAN / (growth + 1.0 / growth)
    return growth, LOG_SPAN * growth


@inner
def depth(work: Workspace) -> tuple[float, int]:
    """The distance in u to the domain's nearest boundary, negative outside; and which that is."""
    n, slope = work.code.states, work.residual
    least, nearest = math.inf, -1
    for k in range(work.code.conditions):
        gradient(work, work.table, n + k, slope)
        steepest = 1e-300
        for j in range(n + AXES):
            steepest = max(steepest, abs(slope[j]))
        distance = work.table[n + k, 0] / steepest
        if not distance >= least:
            least, nearest = (-math.inf if math.isnan(distance) else distance), k
    return least, nearest
