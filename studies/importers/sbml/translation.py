"""The steps from an SBML file to a model with its simulation."""

import math
from collections.abc import Mapping
from pathlib import Path
from statistics import median_low
from typing import Any

from ....kernels import InputError, Model, limits
from ....kernels.integrators.inputs import Settings
from ....kernels.model import guessed_state
from ..feedback import staying_positive, without_feedback
from ..records import Imported, Remark
from .formulas import Formula
from .kinetics import add_rates
from .network import Network, listed
from .reading import read_network
from .system import System, as_system
from .totals import add_totals
from .writing import equations_of

#: SBML gives no length for a run. Most models are in a unit of time for which this shows something.
_UNTIL = 100
#: A start below the first, or below the second times the median start, stands for "next to none".
#: A tolerance to match it would only slow the run.
_LEAST_SCALE, _TRACE = 1e-30, 1e-3


def translated(path: Path) -> Imported:
    network = read_network(path)
    add_rates(network)
    system = as_system(network)
    model, start = _first_model(network, system)
    aside = without_feedback(model)
    totals = add_totals(network, system, aside, start)
    species = [each for each in system.rates if each in network.species and each not in aside]
    positive = staying_positive(model, species, start)
    if positive:
        others = listed(each for each in species if each not in positive)
        remark = "Only equilibria with no negative species count"
        remark += f", but these may have either sign: {others}." if others else "."
        network.notes.append(Remark(None, remark))
    remark = f"SBML gives no length for a run. It is {_UNTIL}, unless simulation.until is set."
    network.notes.append(Remark(None, remark))
    equations, lines = equations_of(network, system)
    return Imported(
        title=network.title,
        equations=equations,
        parameters=system.parameters,
        guess=_values(system.initial),
        domain=tuple(f"{each} >= 0" for each in positive),
        conserved=tuple(each.text for each in totals),
        aside=aside,
        simulation=_simulation(system, {each.remainder for each in totals}, start),
        warnings=tuple(dict.fromkeys(network.warnings)),
        notes=tuple(dict.fromkeys(network.notes)),
        lines=lines,
    )


def _first_model(network: Network, system: System) -> tuple[Model, dict[str, float]]:
    """The model with no claims made of it yet, and its start as numbers."""
    remedy = "Reduce the model."
    limits.require_within(len(system.rates), limits.STATES, "There are {} states", remedy, ())
    equations, lines = equations_of(network, system)
    try:
        model = Model(equations, system.parameters, guess=_values(system.initial))
    except InputError as error:
        symbol = network.symbols.get(error.key[-1]) if len(error.key) > 1 else None
        line = symbol.line if symbol else lines.get(error.line or 0)
        raise InputError(f"Its translation cannot be used. {error}", line=line) from None
    start = dict(zip(model.states, guessed_state(model).tolist(), strict=True))
    for each in (each for each, x in start.items() if not math.isfinite(x)):
        raise InputError(
            f"The initial value of '{each}', {system.initial[each]!s:.100}, is not a finite "
            "number. Correct it.",
            line=network.symbols[each].line,
        )
    return model, start


def _values(formulas: Mapping[str, Formula]) -> dict[str, float | str]:
    return {
        k: each.label if each.operation == "number" else str(each) for k, each in formulas.items()
    }


def _simulation(system: System, remainders: set[str], start: Mapping[str, float]) -> dict[str, Any]:
    initial = {each: x for each, x in system.initial.items() if each not in remainders}
    keys = {"until": _UNTIL, "initial": _values(initial), "stop_at_domain": False}
    if system.history:
        keys["history"] = _values(system.history)
    # Concentrations in molar, and amounts in mole, can all lie below the usual tolerance.
    sizes = [abs(x) for x in start.values() if abs(x) >= _LEAST_SCALE] or [1.0]
    scale = max(min(sizes), _TRACE * median_low(sizes))
    if (decades := round(math.log10(scale))) < 0:
        keys["atol"] = float(f"{Settings.atol * 10.0**decades:.0e}")
    return keys
