"""A reaction network with its rules, in our names and with nothing of libSBML."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from enum import StrEnum
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from ....kernels import InputError, limits
from ..naming import Names
from ..records import Remark
from .formulas import Formula

#: A remark names so many things, and counts the rest.
_LISTED = 12


class Kind(StrEnum):
    SPECIES = "species"
    COMPARTMENT = "compartment"
    PARAMETER = "parameter"
    STOICHIOMETRY = "stoichiometry"
    REACTION = "reaction"


class Symbol(NamedTuple):
    """Something that a formula may name. Its `title` is the file's free text for it."""

    kind: Kind
    line: int
    title: str = ""


class Species(NamedTuple):
    """`compartment` is None if the species stands for an amount."""

    compartment: str | None
    conversion: str | None
    #: The factor of each reaction's rate in the rate of its amount.
    changes: dict[str, Formula]


class Function(NamedTuple):
    arguments: tuple[str, ...]
    body: Formula
    line: int


@dataclass
class Network:
    """A symbol has an assignment, or else a start and perhaps a rate."""

    title: str
    names: Names
    symbols: dict[str, Symbol] = field(default_factory=dict)
    species: dict[str, Species] = field(default_factory=dict)
    functions: dict[str, Function] = field(default_factory=dict)
    #: What holds at all times: assignment rules, kinetic laws, and stoichiometries with an id.
    assignments: dict[str, Formula] = field(default_factory=dict)
    #: What holds up to t = 0: initial assignments, and else the values that are given.
    starts: dict[str, Formula] = field(default_factory=dict)
    #: The species given as an amount that stand for a concentration, or the other way round.
    converted: set[str] = field(default_factory=set)
    rates: dict[str, Formula] = field(default_factory=dict)
    #: The symbols that stand for the rateOf a state, each with that state.
    state_rates: dict[str, str] = field(default_factory=dict)
    warnings: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)
    _spent: int = 0

    def derived(self, origin: str, suffix: str) -> str:
        """A new symbol, which is named after another and has its line."""
        made = self.names.fresh(f"{origin}_{suffix}")
        self.symbols[made] = Symbol(Kind.PARAMETER, self.symbols[origin].line)
        return made

    def concerning(self, symbol: str) -> AbstractContextManager[None]:
        return concerning(f"the formula for '{symbol}'", self.symbols[symbol].line)

    def spend(self, formula: Formula) -> Formula:
        """Count a formula that is written out in place of a name, so that the work is bounded."""
        self._spent += formula.size
        if self._spent > limits.EQUATION_TOKENS:
            raise InputError(
                f"With its functions and delays written out, the model passes the limit of "
                f"{limits.EQUATION_TOKENS:,} parts. Give the parts that repeat rules of their own."
            )
        return formula

    def inlined(self, function: str, arguments: Iterable[Formula]) -> Formula:
        known = self.functions[function]
        values = dict(zip(known.arguments, arguments, strict=True))
        return self.spend(known.body.substituted(values))

    def in_order(self, uses: Mapping[str, Iterable[str]]) -> list[str]:
        """The symbols, each after those that it `uses`."""
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            cycle = error.args[1][::-1]
            raise InputError(
                f"'{cycle[0]}' is defined in terms of itself ({' -> '.join(cycle):.200}), which "
                "makes an algebraic equation. Solve that, or give one of these a rate rule.",
                line=self.symbols[cycle[0]].line,
            ) from None


@contextmanager
def concerning(subject: str, line: int) -> Iterator[None]:
    """Give a name and a line to an error that has none."""
    try:
        yield
    except RecursionError:
        raise InputError(
            f"In {subject}: This formula is nested too deep, with the functions and rules that it "
            "uses. Flatten it.",
            line=line,
        ) from None
    except InputError as error:
        if error.line is not None:
            raise
        raise InputError(f"In {subject}: {error}", line=line) from None


def listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _LISTED} more" if len(names) > _LISTED else ""
    return ", ".join(names[:_LISTED]) + more
