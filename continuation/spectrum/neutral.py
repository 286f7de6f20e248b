"""What a count of roots asks of a neutral equation's difference operator D.

Delta(s) = s D(s) - R(s), where R holds the blocks that multiply no rate. If |D^-1| <= K, no root
lies beyond |s| = K |R|. With gamma as in `difference`, there are three cases:

==================  ==============================================================
gamma < 1 - band    the roots are counted
up to 1             they pile up beside the axis, and are not counted: `CROWDED`
from 1 on           infinitely many are unstable: `INFINITE`
==================  ==============================================================
"""

import math
from collections.abc import Iterable

from ...kernels.arrays import Floats
from ...kernels.codegen import Code, state_column
from ...kernels.compiler.jit import call_deferred, inner
from ...kernels.delays.contract import MEAN
from ...kernels.language.calculus import gradients
from ...kernels.language.program import Program
from ..base.counts import CROWDED, INFINITE
from .characteristic import Characteristic
from .difference import BAND, GAVE_UP, NARROW_BAND, STEPS, WIDTH, Task

#: The two levels of gamma that bound regions, as the `which` of their systems.
BAND_EDGE, ESSENTIAL_EDGE = range(2)
#: Below this K, it is not the neutral terms that make a count long.
_AMPLIFIED = 12.0


def band_of(program: Program, varied: Iterable[str]) -> float:
    """Its width in a diagram over the `varied` parameters."""
    if not program.has_neutral_term:
        return BAND
    graph, n = program.graph.copy(), len(program.states)
    entries = [
        entry
        for row in gradients(graph, list(program.right_sides), n)
        for (channel, _), entry in row.items()
        if channel and program.kernels[channel - 1].neutral
    ]
    moving = {*range(n), *(n + program.parameters.index(name) for name in varied)}
    return BAND if moving & graph.inputs_of(entries) else NARROW_BAND


@inner
def _run(matrix: Characteristic, task: int, argument: complex) -> float:
    return call_deferred(matrix.difference.addresses[task], matrix.difference, argument)


@inner
def _weigh(matrix: Characteristic, shift: float, factor: float) -> None:
    factors = matrix.difference.factors
    for k in range(len(factors)):
        factors[k] = factor * math.exp(-shift * matrix.kernels[matrix.retarded + k, MEAN])


@inner
def level(matrix: Characteristic, edge: int) -> float:
    return 1.0 - matrix.difference.band[WIDTH] if edge == BAND_EDGE else 1.0


@inner
def essential_radius(matrix: Characteristic, shift: float) -> float:
    """gamma, for the operator along Re s = `shift`."""
    _weigh(matrix, shift, 1.0)
    return _run(matrix, Task.RADIUS.value, complex(math.inf, 0.0))


@inner
def radius_rate(matrix: Characteristic, code: Code, change: Floats) -> float:
    """The rate of gamma when the table moves at the rate `change`, after `essential_radius`."""
    rates, scale = matrix.difference.rates, matrix.scale
    for k in range(len(rates)):
        for i in range(code.states):
            for j in range(code.states):
                column = state_column(code, 1 + matrix.retarded + k, j)
                rates[k, i, j] = change[i, column] * scale[j] / scale[i]
    return _run(matrix, Task.RADIUS_RATE.value, 0j)


@inner
def inverse_bound(matrix: Characteristic, shift: float, factor: float) -> float:
    """K from Re s = `shift` on, with the B_k times a `factor`; infinite if there is none."""
    if matrix.retarded == len(matrix.kernels):
        return 1.0
    _weigh(matrix, shift, factor)
    return _run(matrix, Task.INVERSE_BOUND.value, 1.0 + 0j)


@inner
def uncounted(matrix: Characteristic) -> int:
    """`CROWDED` or `INFINITE` for a loaded matrix; or 0 if its roots are to be counted."""
    if matrix.retarded == len(matrix.kernels):
        return 0
    _weigh(matrix, 0.0, 1.0 / level(matrix, BAND_EDGE))
    if _run(matrix, Task.INVERSE_BOUND.value, 0j) < math.inf:
        return 0
    _weigh(matrix, 0.0, 1.0)
    radius = _run(matrix, Task.RADIUS.value, 1.0 + 0j)
    return INFINITE if radius >= 1.0 else CROWDED if radius >= level(matrix, BAND_EDGE) else 0


@inner
def has_given_up(matrix: Characteristic) -> bool:
    return matrix.difference.band[GAVE_UP] != 0.0


@inner
def note_work(matrix: Characteristic, bound: float, steps: int) -> None:
    """Of one count, whose K was this `bound`."""
    if bound > _AMPLIFIED:
        matrix.difference.steps[0] += steps


@inner
def watch_work(matrix: Characteristic, is_first: bool) -> None:
    """Before each sample of a line: have all counts give up if that line has cost too much."""
    band, steps = matrix.difference.band, matrix.difference.steps
    if is_first:
        steps[0] = 0.0
    elif 0.0 < band[STEPS] < steps[0]:
        band[GAVE_UP] = 1.0


@inner
def far_phase(matrix: Characteristic, s: complex) -> float:
    """That of det(Delta/s), continued from the far right, after `evaluate` beyond the last root."""
    return _run(matrix, Task.PHASE.value, s)
