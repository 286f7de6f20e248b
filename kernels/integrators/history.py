"""The history as fixed delays need it: quartic pieces, and the breakpoints that follow its end.

The solution's derivative jumps at t = 0, and each delay passes that jump on to a derivative one
higher. A step that straddled such a *breakpoint* would lose its order. A neutral delay passes it on
to the same derivative, for ever.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Bools, Floats
from .inputs import Settings, Start, fault
from .pieces import SPAN, TERMS, Pieces

#: After this many delays even a jump in the state is beyond the order of the methods.
GENERATIONS = 6
#: With very many delays the later, milder jumps are left to the error control.
_MAX_BREAKPOINTS = 2000
#: Neutral delays add up to so many each, the earliest. Later jumps have mostly died away.
_MAX_NEUTRAL = 10_000
#: Sums of delays that differ by rounding alone are one breakpoint.
SAME_TIME = 8 * np.finfo(float).eps
#: A varying history is looked at in at least this many pieces, and crossed in as many steps.
_LEAST_PIECES = 64
_MAX_PIECES = 200_000
_MAX_SPLITS = 40

_NODES = (1 - np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS)) / 2
_CHECKS = np.array([1e-9, 0.1, 0.35, 0.65, 0.9, 1 - 1e-9])
_FIT = np.linalg.inv(np.vander(_NODES, TERMS, increasing=True))
_CHECK = np.vander(_CHECKS, TERMS, increasing=True)


def breakpoints(delays: Floats, varies: bool, neutral: Iterable[float] = ()) -> Floats:
    """The times on which a step must end, closed by infinity. Some `delays` may be `neutral`."""
    found, latest = {np.inf}, {0.0}
    for _ in range(GENERATIONS):
        latest = {time + delay for time in latest for delay in delays.tolist()}
        found |= latest
        if len(latest) * len(delays) > _MAX_BREAKPOINTS:
            break
    for delay in neutral:
        found.update(_repeated(distinct(np.array(sorted(found)))[:-1], delay).tolist())
    if varies:  # or a solution at rest could stride over a pulse in its history
        found.update(np.outer(delays, np.arange(1, _LEAST_PIECES) / _LEAST_PIECES).flat)
    return distinct(np.array(sorted(found)))


def distinct(times: Floats) -> Floats:
    """Sorted times, less those that differ from the next by rounding."""
    return times[np.append(times[:-1] < times[1:] * (1 - SAME_TIME), True)]


def _repeated(times: Floats, delay: float) -> Floats:
    """The earliest sums of one of the sorted `times` and a multiple of the delay."""
    horizon = _MAX_NEUTRAL * delay
    while (repeats := (np.maximum(horizon - times, 0) / delay).astype(int)).sum() > _MAX_NEUTRAL:
        horizon *= 0.8
    multiples = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats) + 1
    return np.repeat(times, repeats) + multiples * delay


def fit_history(start: Start, reach: float, settings: Settings) -> Pieces:
    """Pieces that follow the history from -`reach` to 0, halved until they meet the tolerance."""
    if not start.varies or reach == 0:
        polynomials = np.zeros((1, len(start.state), TERMS))
        polynomials[0, :, 0] = start.history(np.zeros(1))[0] if reach else start.state
        return Pieces(np.array([(-1.0 - reach, 1.0 + reach)], SPAN), polynomials)
    width = reach / _LEAST_PIECES
    waiting: Floats = np.linspace(-reach, 0.0, _LEAST_PIECES, endpoint=False)
    spans, fitted = [], []
    for splits in range(_MAX_SPLITS + 1):
        polynomials, good = _fit(start, waiting, width, settings)
        good |= splits == _MAX_SPLITS  # a jump, by now confined to a negligible time
        spans += [(time, width) for time in waiting[good]]
        fitted.append(polynomials[good])
        width /= 2
        waiting = np.concatenate([waiting[~good], waiting[~good] + width])
        if not len(waiting):
            break
        if len(spans) + len(waiting) > _MAX_PIECES:
            raise fault(
                "history",
                "The history varies too fast to be followed to the tolerance over the longest "
                "delay. Give a smoother one, or raise rtol and atol.",
            )
    table = np.array(spans, SPAN)
    order = np.argsort(table["start"])
    return Pieces(table[order], np.concatenate(fitted)[order])


def _fit(start: Start, starts: Floats, width: float, settings: Settings) -> tuple[Floats, Bools]:
    """The interpolant on each span, and whether it holds between its nodes."""
    times = starts[:, None] + width * np.concatenate([_NODES, _CHECKS])
    values = start.history(times.ravel()).reshape(*times.shape, -1).transpose(0, 2, 1)
    base = values[..., :1]
    polynomials = (values[..., :TERMS] - base) @ _FIT.T
    polynomials[..., :1] += base
    error = np.abs(polynomials @ _CHECK.T - values[..., TERMS:])
    allowed = settings.atol + settings.rtol * np.abs(values).max(axis=2, keepdims=True)
    return polynomials, (error <= allowed).all(axis=(1, 2))
