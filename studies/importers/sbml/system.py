"""Sort a network into parameters, named expressions and states, with their starts and their past.

In SBML, the rules and the initial assignments hold at all times up to 0. So an initial assignment
that uses time is a history too, even that of a constant, and a delay may reach back into it.
Whatever is computed from parameters stays a formula, and so follows them when they are varied.
"""

from dataclasses import dataclass, field

from ....kernels import InputError
from ....kernels.language.program import read_number
from ....kernels.language.tokens import Source
from ..records import Remark
from .formulas import ONE, TIME, ZERO, Formula, choice, compare, name
from .network import Kind, Network, Symbol, listed


@dataclass
class System:
    """All of its formulas can be written in our language."""

    parameters: dict[str, float] = field(default_factory=dict)
    #: The named expressions in the parameters alone, and the others.
    constants: dict[str, Formula] = field(default_factory=dict)
    variables: dict[str, Formula] = field(default_factory=dict)
    rates: dict[str, Formula] = field(default_factory=dict)
    initial: dict[str, Formula] = field(default_factory=dict)
    history: dict[str, Formula] = field(default_factory=dict)

    def add_constant(self, symbol: str, value: Formula) -> None:
        """As a parameter, if it is made of numbers alone."""
        if value.operation == "number":
            self.parameters[symbol] = value.label
        elif value.has("name", "user"):
            self.constants[symbol] = value
        else:
            self.parameters[symbol] = read_number(Source(str(value), ()))


def as_system(network: Network) -> System:
    """The network must have all its rates."""
    system = _Builder(network).system
    if not system.rates:
        clock = network.names.fresh("clock")
        network.symbols[clock] = Symbol(Kind.PARAMETER, 1)
        system.rates[clock], system.initial[clock] = ONE, ZERO
        remark = f"No reaction or rate rule changes anything. The only state, {clock}, is the time."
        network.notes.append(Remark(None, remark))
    return system


class _Builder:
    def __init__(self, network: Network) -> None:
        self.network, self.system = network, System()
        self._convert_constant_species()
        #: What each symbol is up to t = 0.
        self.sources = network.starts | network.assignments
        #: What changes after 0, what changes before it, and what holds a delay.
        self.varying, self.timed, self.delayed = set(network.rates), set[str](), set[str]()
        self._sort()
        self.needs_history = any(self.delayed) or any(
            k.has("delay") for k in network.rates.values()
        )
        #: The names for the values at 0 of what varies, as far as other symbols use them.
        self._start_names: dict[str, str] = {}
        self._waiting: list[str] = []
        for each in [each for each in network.symbols if each in self.sources]:
            with network.concerning(each):
                self._add(each)
        while self._waiting:
            with network.concerning(each := self._waiting.pop()):
                value = self._before(self.sources[each], ZERO)
                self.system.add_constant(self._start_names[each], value)
        for each in self._start_names.keys() & self.system.initial.keys():
            self.system.initial[each] = name(self._start_names[each])

    def _convert_constant_species(self) -> None:
        """One that is given in the other unit is a parameter all the same, so that it can vary."""
        network, fixed = self.network, []
        for each in (each for each in network.starts if each in network.converted):
            home = network.starts[each].names()[0]
            size = network.starts.get(home, TIME)
            if network.rates.keys().isdisjoint((each, home)) and size.operation == "number":
                network.starts[each] = network.starts[each].substituted({home: size})
                fixed.append(each)
        if fixed:
            remark = (
                "These constant species were converted between amount and concentration once, and "
                f"do not follow a change in their compartment's size: {listed(fixed)}."
            )
            network.notes.append(Remark(None, remark))

    def _sort(self) -> None:
        uses = {each: formula.names() for each, formula in self.sources.items()}
        for each in self.network.in_order(uses):
            formula = self.sources[each]
            is_timed = formula.has("time") or each in self.network.state_rates
            if is_timed or not self.timed.isdisjoint(uses[each]):
                self.timed.add(each)
            if each in self.network.assignments:
                if formula.has("delay") or not self.delayed.isdisjoint(uses[each]):
                    self.delayed.add(each)
                if formula.has("time", "delay") or not self.varying.isdisjoint(uses[each]):
                    self.varying.add(each)

    def _add(self, symbol: str) -> None:
        system, source = self.system, self.sources[symbol]
        if symbol in self.network.rates:
            system.rates[symbol] = self._delayed(self.network.rates[symbol], ZERO)
            system.initial[symbol] = self._before(source, ZERO)
            if symbol in self.timed and self.needs_history:
                system.history[symbol] = self._before(source, TIME)
        elif symbol in self.varying:
            system.variables[symbol] = self._delayed(source, ZERO)
        elif symbol in self.network.starts:
            system.add_constant(symbol, self._before(source, ZERO))
        elif self.network.symbols[symbol].kind in (Kind.REACTION, Kind.STOICHIOMETRY):
            system.constants[symbol] = source
        else:
            system.add_constant(symbol, source)

    def _before(self, formula: Formula, time: Formula) -> Formula:
        """At a `time` that is not after 0, in terms of the parameters."""
        match formula.operation:
            case "time":
                return time
            case "delay":
                value, delay = formula.arguments
                return self._before(value, time - self._before(delay, time))
            case "name" if formula.label in self.network.state_rates and time != ZERO:
                return self._at_rest_before(formula.label, time, self._before(formula, ZERO))
            case "name" if formula.label in self.timed and time != ZERO:
                return self.network.spend(self._before(self.sources[formula.label], time))
            case "name" if formula.label in self.varying:
                if formula.label not in self._start_names:
                    self._start_names[formula.label] = self.network.derived(formula.label, "0")
                    self._waiting.append(formula.label)
                return name(self._start_names[formula.label])
        return formula.mapped(lambda each: self._before(each, time))

    def _at_rest_before(self, rate: str, time: Formula, value: Formula) -> Formula:
        """A state does not move before 0, whatever its rule says."""
        if (state := self.network.state_rates[rate]) in self.timed:
            raise InputError(
                f"It needs the rate of '{state}' before t = 0, where an initial assignment moves "
                "that state. Write the rate out."
            )
        return choice(compare("<", time, ZERO), ZERO, value)

    def _delayed(self, formula: Formula, delay: Formula) -> Formula:
        """At the time t - `delay`, with no delay left but those of single names."""
        if formula.operation == "delay":
            value, further = formula.arguments
            return self._delayed(value, delay + self._delayed(further, delay))
        if formula.operation == "time":
            return TIME - delay
        if formula.operation != "name" or delay == ZERO:
            return formula.mapped(lambda each: self._delayed(each, delay))
        symbol, network = formula.label, self.network
        if symbol in network.assignments and (symbol in self.timed or symbol in self.delayed):
            value = network.spend(self._delayed(self.sources[symbol], delay))
            is_rate = symbol in network.state_rates
            return self._at_rest_before(symbol, TIME - delay, value) if is_rate else value
        if symbol in self.varying:
            return Formula("lagged", (delay,), symbol)
        if symbol in self.timed:
            return choice(compare("<", TIME, delay), self._before(formula, TIME - delay), formula)
        return formula
