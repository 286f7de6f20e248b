"""Write the conserved sums of a network, each with its total.

It is amounts that are conserved, so a concentration weighs as much as its compartment, and any
species less by its conversion factor. A total is a parameter, unless initial assignments compute it
from other parameters.
"""

from collections import Counter
from collections.abc import Collection, Hashable, Mapping
from fractions import Fraction
from typing import NamedTuple

from ..records import Remark
from .formulas import ONE, ZERO, Formula, name, number, product, total
from .kinetics import exact
from .moieties import Echelon, Sum, conserved_sums
from .network import Network, listed
from .system import System

#: A product of powers of compartments and conversion factors.
Powers = Mapping[str, int]


class Total(NamedTuple):
    """A sum's entry in `conserved`, and the state that makes up the rest of it at the start."""

    text: str
    remainder: str


def add_totals(
    network: Network, system: System, aside: Collection[str], start: Mapping[str, float]
) -> list[Total]:
    """The system gains the totals. `start` has the value of each state at t = 0."""
    matrix = {
        each: _row(network, system, each)
        for each in system.rates
        if each in network.species and network.species[each].changes and each not in aside
    }
    found, echelon = [], Echelon()
    for weights in conserved_sums(matrix):
        homes = {network.species[each].compartment or "" for each in weights}
        if moving := sorted(homes & {*system.rates, *system.variables}):
            remark = (
                f"A sum of the amounts of {listed(weights)} is conserved. As the size of "
                f"{moving[0]} varies, it is no sum of states, and equilibria are not isolated."
            )
            network.notes.append(Remark(None, remark))
            continue
        # Rounding in a total does least harm to the largest of its states.
        remainder = str(echelon.add(weights, sorted(weights, key=lambda each: -abs(start[each]))))
        found.append(Total(_written(network, system, weights, start), remainder))
    return found


def _row(network: Network, system: System, species: str) -> dict[Hashable, Fraction]:
    """A stoichiometry that is a formula may have any value, so it has a column of its own."""
    row: Counter[Hashable] = Counter()
    conversion = network.species[species].conversion
    own = conversion if conversion in system.rates or conversion in system.variables else None
    for reaction, count in network.species[species].changes.items():
        for term in count.arguments if count.operation == "+" else (count,):
            if (value := exact(term)) is not None:
                row[reaction, own, ONE] += value  # type: ignore[assignment]
            elif term.operation == "neg":
                row[reaction, own, -term] -= 1
            else:
                row[reaction, own, term] += 1
    return {column: Fraction(value) for column, value in row.items() if value}


def _written(network: Network, system: System, weights: Sum, start: Mapping[str, float]) -> str:
    largest = max(weights, key=lambda each: abs(start[each]))
    unit = _powers(network, system, largest)
    factors = {each: _over(_powers(network, system, each), unit) for each in weights}
    terms = {each: _scaled(number(weights[each]), factors[each]) for each in weights}
    left = total([_scaled(number(weights[k]) * name(k), factors[k]) for k in weights])
    ours = network.derived(next(iter(weights)), "total")
    present = {k: system.initial[k] for k in weights if system.initial[k] != ZERO}
    if any(
        initial.names() != ([] if each not in network.converted else network.starts[each].names())
        or initial.has("user")
        for each, initial in present.items()
    ):
        system.constants[ours] = total([terms[k] * initial for k, initial in present.items()])
        sources = dict.fromkeys(system.constants[ours].names())
        remark = f"{left} is conserved. Its total, {ours}, follows from {listed(sources)}."
        network.notes.append(Remark(None, remark))
        return f"{left} = {ours}"

    # Each term is a number times powers. The parameter leaves out those of the largest.
    shares = {k: _over(factors[k], _given_in(initial)) for k, initial in present.items()}
    scale = shares.get(largest, {})
    rest = {each: _over(share, scale) for each, share in shares.items()}
    held = sorted({each for powers in rest.values() for each in powers})
    value = total(
        [_scaled(number(weights[each]) * _given(present[each]), rest[each]) for each in present]
    )
    if not set(held) <= system.parameters.keys():
        system.constants[ours] = value
        remark = f"{left} is conserved. Its total, {ours}, follows from {listed(held)}."
    else:
        numbers = {each: number(system.parameters[each]) for each in held}
        system.add_constant(ours, value.substituted(numbers))
        remark = f"{left} is conserved. Its total is the parameter {ours}"
        remark += f", which does not follow a change in {listed(held)}." if held else "."
    network.notes.append(Remark(None, remark))
    return f"{left} = {_scaled(name(ours), scale)}"


def _powers(network: Network, system: System, symbol: str) -> Powers:
    """What turns a species into the amount that the reactions count."""
    species = network.species[symbol]
    powers = {species.compartment: 1} if species.compartment else {}
    if species.conversion in system.parameters or species.conversion in system.constants:
        powers[str(species.conversion)] = -1
    return powers


def _given(initial: Formula) -> Formula:
    """An initial value without the size that converts it."""
    return initial.substituted(dict.fromkeys(initial.names(), ONE))


def _given_in(initial: Formula) -> Powers:
    """What turns an initial value back into the number that was given."""
    return dict.fromkeys(initial.names(), 1 if initial.operation == "/" else -1)


def _over(above: Powers, below: Powers) -> Powers:
    powers = {each: above.get(each, 0) - below.get(each, 0) for each in (*above, *below)}
    return {each: power for each, power in powers.items() if power}


def _scaled(value: Formula, powers: Powers) -> Formula:
    above = [name(each) for each, power in powers.items() for _ in range(power)]
    below = [name(each) for each, power in powers.items() for _ in range(-power)]
    if value.operation == "neg":
        return -_scaled(-value, powers)
    return product([value, *above]) / product(below)
