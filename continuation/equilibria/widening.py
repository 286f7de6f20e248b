"""Widen the band in which a neutral equation's roots are not counted, until a diagram is in reach.

How many roots crowd beside the axis at the band's edge grows with the delays, and with a defective
difference operator. Once a line has cost too much, the diagram is given up and starts afresh.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ...kernels.model import translation_of
from ..curves.chart import Chart
from ..spectrum.difference import BAND, GAVE_UP, STEPS, WIDTH
from .start import Start

T = TypeVar("T")

#: The band grows by this factor, up to this width. Then every count is made, however long.
_WIDENING, _WIDEST = 2.0, 1 / 8
#: By the number of axes: how many steps the counts along one line may take, which
#: is some seconds or a tenth of one.
_MOST_STEPS = {1: 2e7, 2: 1.5e6}
#: So many times more if the neutral terms are constant, since a wider band then leaves no count.
_PATIENCE = 30
#: So many Hopf curves may run into the band. If they cross, regions go as their square.
_MOST_PILED = 80


class _TooCrowdedError(Exception):
    pass


def require_affordable(chart: Chart, piled: int = 0) -> None:
    """Give up a diagram whose counts have given up, or with too many curves `piled` up."""
    if chart.band[GAVE_UP] or (chart.band[STEPS] and piled > _MOST_PILED):
        raise _TooCrowdedError


def with_affordable_band(new_start: Callable[[], Start], diagram: Callable[[Start], T]) -> T:
    width = 0.0
    while True:
        start = new_start()
        band = start.chart.band
        if not translation_of(start.chart.model).code.neutral:
            return diagram(start)
        most = _MOST_STEPS[len(start.chart.axes)] * (_PATIENCE if band[WIDTH] < BAND else 1)
        band[WIDTH] = max(width, band[WIDTH])
        band[STEPS] = most * (band[WIDTH] < _WIDEST)
        with suppress(_TooCrowdedError):
            found = diagram(start)
            require_affordable(start.chart)
            band[STEPS] = 0.0
            return found
        width = min(max(_WIDENING * band[WIDTH], BAND), _WIDEST)
