"""What the engine finds of a return map's fixed points, in the words of cycles."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import numpy as np

from ...kernels import InputError, Model
from ..base.ends import End
from ..records import Bifurcation as B

TYPES = {
    B.FOLD: B.CYCLE_FOLD,
    B.FLIP: B.PERIOD_DOUBLING,
    B.NEIMARK_SACKER: B.TORUS,
    B.BRANCH_POINT: B.CYCLE_BRANCH_POINT,
    B.DOMAIN_BOUNDARY: B.CYCLE_BOUNDARY,
    B.CUSP: B.CYCLE_CUSP,
}
ENDS = {End.FREQUENCY: End.RESONANCE}
LINEAR_NOTE = "The equations are linear, so they have no isolated subharmonics."
#: A key of the study keeps its name, and the return map's further states are not the user's.
_KEY, _INNER_STATE = 'equilibria = "all"', re.compile(r", \([^()]*\) = [-+.\de]+")


def noun_for(model: Model) -> str:
    """What a solution of more than one period is called."""
    return "orbit" if model.is_map else "subharmonic"


@contextmanager
def said_of(noun: str) -> Iterator[None]:
    """Reword the errors that the engine raises meanwhile, and expect tables that are undefined."""
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise InputError(reworded([str(error)], noun)[0], error.key) from None


def reworded(remarks: Iterable[str], noun: str) -> tuple[str, ...]:
    """The engine's remarks on equilibria, said of a "response" or an "orbit"."""
    article = "an" if noun[0] in "aeiou" else "a"
    words = {
        _KEY: _KEY,
        "An equilibrium": f"{article.capitalize()} {noun}",
        "an equilibrium": f"{article} {noun}",
        "Equilibria": f"{noun.capitalize()}s",
        "equilibria": f"{noun}s",
        "equilibrium": noun,
        "on the axis, as at a centre": "on the unit circle, as with no damping",
        "on the axis": "on the unit circle",
        "the real part of a root is below 1e-13 of the model's fastest rate, or 1e-10 of its "
        "frequency": "a multiplier is on the unit circle to within 1e-13 of the largest, or 1e-10",
        "roots": "multipliers",
        **{f"{old} curve": f"{new} curve" for old, new in TYPES.items()},
    }
    pattern = re.compile("|".join(map(re.escape, words)))
    return tuple(
        pattern.sub(lambda found: words[found[0]], _INNER_STATE.sub("", each)) for each in remarks
    )
