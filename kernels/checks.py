"""What a model's parameters must meet, at their own values and wherever an axis takes them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import limits
from .arrays import Floats
from .delays.contract import MEAN, Family, Rule
from .errors import InputError
from .rewrites.angles import check_angles
from .rewrites.conserved import check_totals
from .rewrites.trials import TRIALS
from .translation import Translation

#: A map's delay this near to a whole number differs from it by rounding.
_WHOLE = 1e-9


def check_claims(
    translation: Translation, parameters: Mapping[str, Any], varied: Mapping[str, Floats]
) -> None:
    """Refuse sums that are not conserved, and false angles, at any of the `varied` values."""
    program = translation.program
    if program.totals or program.angles:
        random = np.random.default_rng(0)
        values = {
            **parameters,
            **{k: random.choice(np.ravel(v), TRIALS) for k, v in varied.items()},
        }
        check_angles(program, values)
        if program.totals:
            check_totals(program, translation.elimination, values)


def check_kernels(
    translation: Translation,
    parameters: Mapping[str, Any],
    varied: Mapping[str, Floats],
    window: bool = False,
) -> None:
    """Refuse kernels that are not valid while `varied` run over their values.

    If those make up a `window`, a rule that bounds the domain need hold in only a part of it.
    """
    values: dict[str, float | Floats] = {**parameters, **varied}
    program = translation.program
    for kernel in program.given_kernels:
        own = program.evaluate(kernel.parameters, values)
        for place, valid, rule, bounds, shown in _kernel_rules(kernel.family, own, program.is_map):
            if not (np.any if bounds and window else np.all)(valid):
                part = "delay" if place == MEAN else kernel.family.arguments[place - MEAN]
                part, value = shown or (part, own[place - MEAN])
                value = np.broadcast_to(value, np.shape(valid))
                names = sorted(
                    program.parameters_of([kernel.node_at(place)])
                    or program.parameters_of([kernel.mean] * bounds)
                )
                culprit = " or ".join(names) or "it in the equations"
                raise InputError(
                    f"{rule}, but the {part} of {kernel.term} "
                    f"{'reaches' if varied else 'is'} {np.extract(~valid, value)[0]:g}. "
                    f"Change {'the range of ' if varied else ''}{culprit}.",
                    ("parameters", *names) if names else ("equations",),
                )


def _kernel_rules(family: Family, parameters: list[Floats], is_map: bool) -> list[Rule]:
    mean = parameters[0]
    rules = [
        Rule(MEAN, ~np.less(mean, 0), "A delay cannot be negative"),
        Rule(MEAN, np.isfinite(mean), "A delay must be a finite number"),
        *family.rules(*parameters),
    ]
    if is_map:
        whole = np.isclose(mean, np.round(mean), rtol=0, atol=_WHOLE)
        short = np.less_equal(mean, limits.MAP_DELAY)
        rules.append(Rule(MEAN, whole, "A delay in a map must be a whole number"))
        rules.append(Rule(MEAN, short, f"A map's delay is at most {limits.MAP_DELAY}"))
    return rules
