"""What the parts of a result are called: for a flow, for a map, and for a forced system.

Reports and figures are worded for a flow, with equilibria, roots and cycles. `Terms.said` puts such
a text into the words of the other two. It is for our own words only, and never for a user's names.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..continuation import AttractorMap, Branch, Curve, Cycle, Cycles, Plane
from ..continuation import Bifurcation as B
from ..kernels import InputError, Model
from ..kernels.model import translation_of
from ..kernels.periodic.claim import period_at
from .figure_options import keys_in


@dataclass(frozen=True)
class Terms:
    #: In place of a flow's words. A longer phrase has precedence.
    words: Mapping[str, str] = field(default_factory=dict)
    is_map: bool = False
    is_forced: bool = False
    #: What every period is a whole multiple of: as a legend says it, and at some parameters.
    unit_note: str = ""
    unit: Callable[[Mapping[str, float]], float] | None = None

    def said(self, text: str) -> str:
        if not self.words:
            return text
        phrases = "|".join(sorted(self.words, key=len, reverse=True))
        return re.sub(rf"(?<![\w-])({phrases})(?![\w-])", lambda old: self.words[old[0]], text)

    @property
    def roots(self) -> str:
        return self.said("roots")

    def multiple(self, found: Cycle | Curve) -> int | None:
        """Its period in steps of the map or in periods of the forcing. A flow has no such unit."""
        if self.unit is None or found.period is None:
            return None
        place = {name: float(np.ravel(each)[0]) for name, each in found.parameters.items()}
        ratio = np.ravel(found.period)[0] / self.unit(place)
        return round(ratio) if np.isfinite(ratio) else None

    def period_in_words(self, found: Cycle | Curve) -> str:
        """As in "period 2". It is empty where there is no `multiple`."""
        multiple = self.multiple(found)
        return (f"period {multiple}" + " x the forcing's" * self.is_forced) * bool(multiple)


_MULTIPLIERS = {"root": "multiplier", "roots": "multipliers"}
FLOW = Terms()
MAP = Terms(
    {**_MULTIPLIERS, "cycle": "orbit", "cycles": "orbits", "Cycles": "Orbits"},
    is_map=True,
    unit_note="periods are in steps",
    unit=lambda _: 1.0,
)
FORCED = Terms(
    {
        **_MULTIPLIERS,
        **dict.fromkeys(("equilibrium", "rest"), "response"),
        **dict.fromkeys(("cycle", "oscillation"), "subharmonic"),
        "an equilibrium": "a response",
        "Equilibrium": "Response",
        "equilibria": "responses",
        "cycles": "subharmonics",
        "Cycles": "Subharmonics",
        "rest, several equilibria": "several responses",
        "oscillation, several cycles": "several subharmonics",
        "neither rest nor oscillation found": "nothing stable found",
        "resting": "stable response",
        "oscillating": "subharmonic",
        "resting regions": "regions of stable response",
        # The response has these bifurcations too, and not only its subharmonics.
        "fold of cycles": "fold",
        "cusp of cycles": "cusp",
        "branch point of cycles": "branch point",
        "cycle at the edge of the domain": "edge of the domain",
    },
    is_forced=True,
    unit_note="periods are multiples\nof the forcing's",
)


def forced_terms(study: str) -> Terms:
    """With the period of the forcing of a stored study, which may depend on the axes."""
    return replace(FORCED, unit=partial(_forcing_period, study))


def terms_of_record(record: Any) -> Terms:
    """As far as a record tells that comes without the rest of its result."""
    if isinstance(record, Cycles):
        record = next((each.cycles[0] for each in record.families if each.cycles), None)
    if isinstance(record, Cycle) and not record.has_trivial:
        return MAP if np.array_equal(record.times, np.arange(record.period + 1)) else FORCED
    if isinstance(record, Branch) and any(each.min for each in record.segments):
        return FORCED
    if isinstance(record, AttractorMap) and record.multiple is not None:
        return FORCED
    if isinstance(record, Plane):
        if any(record.discrete) or {c.type for c in record.curves} & {B.FLIP, B.NEIMARK_SACKER}:
            return MAP
        if record.stable_cycles is None and any(c.period is not None for c in record.curves):
            return FORCED
    return FLOW


def _forcing_period(study: str, place: Mapping[str, float]) -> float:
    model = _model_in(study)
    if model is None or model.period is None:
        return np.nan
    program = translation_of(model).program
    return float(period_at(program, model.period, {**model.parameters, **place}))


@lru_cache(maxsize=4)  # each curve and each cycle asks again
def _model_in(study: str) -> Model | None:
    """None for a result made by hand, which may have any text in place of a study."""
    keys = keys_in(study)
    try:
        return Model(keys["equations"], parameters=keys["parameters"], period=keys["period"])
    except (InputError, KeyError):
        return None
