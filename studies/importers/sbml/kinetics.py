"""Give a rate to each species that reacts, and put formulas in place of rateOf.

With the stoichiometry N, the reactions' rates v and a conversion factor c, an amount changes at the
rate c N v. Its concentration x in a compartment of size V has x' = (c N v - x V')/V.
"""

from collections.abc import Callable
from fractions import Fraction

from ....kernels import InputError
from ..records import Remark
from .formulas import ONE, TIME, TWO, ZERO, Formula, call, name, number, product, total
from .network import Kind, Network, listed

_DERIVATIVES: dict[str, Callable[[Formula], Formula]] = {
    "exp": lambda x: call("exp", x),
    "log": lambda x: ONE / x,
    "log10": lambda x: ONE / (x * call("log", number(10))),
    "sqrt": lambda x: ONE / (TWO * call("sqrt", x)),
    "sin": lambda x: call("cos", x),
    "cos": lambda x: -call("sin", x),
    "tan": lambda x: ONE / call("cos", x) ** TWO,
    "sinh": lambda x: call("cosh", x),
    "cosh": lambda x: call("sinh", x),
    "tanh": lambda x: ONE - call("tanh", x) ** TWO,
    "asin": lambda x: ONE / call("sqrt", ONE - x**TWO),
    "acos": lambda x: -ONE / call("sqrt", ONE - x**TWO),
    "atan": lambda x: ONE / (ONE + x**TWO),
}
PEER_DIFFERS = "libroadrunner computes something else"
_SMOOTH = ("number", "name", "time", "+", "neg", "*", "/", "^")


def exact(count: Formula) -> Fraction | None:
    """A stoichiometry as it was written, if it is made of numbers alone."""
    if count.operation == "number":
        return Fraction(repr(count.label)) if abs(count.label) < float("inf") else None
    parts = [value for value in map(exact, count.arguments) if value is not None]
    if len(parts) == len(count.arguments):
        match count.operation:
            case "+":
                return sum(parts, Fraction(0))
            case "neg":
                return -parts[0]
            case "/" if parts[1]:
                return parts[0] / parts[1]
    return None


def add_rates(network: Network) -> None:
    """Afterwards the network's `rates` are those of all its states."""
    _Kinetics(network)


class _Kinetics:
    def __init__(self, network: Network) -> None:
        self.network = network
        for each in [each for each, rate in network.rates.items() if rate == ZERO]:
            if each not in network.species or not self._home_may_vary(each):
                del network.rates[each]
        for species in network.species.values():
            for reaction, count in list(species.changes.items()):
                if (net := exact(count)) == 0:
                    del species.changes[reaction]
                elif net is not None and net.denominator == 1:
                    species.changes[reaction] = number(net.numerator)
        #: What changes in time, and what may do so by a jump or has no derivative that we know.
        self.varying, self.rough = set[str](), set[str]()
        self._sort()
        self._rate_names: dict[str, str] = {}
        self._waiting: list[str] = []
        for each in [each for each in network.species if not self._has_rule(each)]:
            with network.concerning(each):
                self._add_species(each)
        self._warn_of_rate_rules()
        for table in (network.assignments, network.starts, network.rates):
            for each in list(table):
                with network.concerning(each):
                    table[each] = self._resolved(table[each])
        while self._waiting:
            with network.concerning(each := self._waiting.pop()):
                self._define_rate(each)

    def _home_may_vary(self, species: str) -> bool:
        home = self.network.species[species].compartment
        return home is not None and self._has_rule(home)

    def _has_rule(self, symbol: str) -> bool:
        return symbol in self.network.assignments or symbol in self.network.rates

    def _warn_of_rate_rules(self) -> None:
        network = self.network
        for each, (home, _, changes) in network.species.items():
            is_ruled = each in network.rates and not changes
            if is_ruled and home in network.assignments and home in self.varying:
                remark = (
                    f"The rate rule of '{each}' is that of its concentration, as SBML specifies. "
                    f"{PEER_DIFFERS}: it also dilutes the species as {home} grows."
                )
                network.warnings.append(Remark(network.symbols[each].line, remark))

    def _sort(self) -> None:
        network = self.network
        uses = {each: formula.names() for each, formula in network.assignments.items()}
        for each, species in network.species.items():
            if species.compartment and not self._has_rule(each):
                uses[each] = [species.compartment]
        self.varying |= {*network.rates, *(k for k, one in network.species.items() if one.changes)}
        for each in (each for each in network.in_order(uses) if each in uses):
            formula = network.assignments.get(each, ZERO)
            if formula.has("time", "delay", "rate") or not self.varying.isdisjoint(uses[each]):
                self.varying.add(each)
                if not self.rough.isdisjoint(uses[each]) or not self._is_smooth(formula):
                    self.rough.add(each)

    def _is_smooth(self, formula: Formula) -> bool:
        waiting, seen = [formula], set[str]()
        while waiting:
            for part in waiting.pop().parts():
                if part.operation == "user":
                    waiting += (
                        [] if part.label in seen else [self.network.functions[part.label].body]
                    )
                    seen.add(part.label)
                elif part.operation not in _SMOOTH and part.label not in (*_DERIVATIVES, "pi"):
                    return False
        return True

    def _add_species(self, symbol: str) -> None:
        network, species = self.network, self.network.species[symbol]
        home = species.compartment
        flow = total([count * name(reaction) for reaction, count in species.changes.items()])
        flow = name(species.conversion) * flow if species.conversion else flow
        if home in self.varying and (home in self.rough or not species.changes):
            self._follow_amount(symbol, flow)
        elif species.changes and home is None:
            network.rates[symbol] = flow
        elif species.changes and home is not None:
            network.rates[symbol] = (flow - _times(name(symbol), self._rate(home))) / name(home)

    def _follow_amount(self, symbol: str, flow: Formula) -> None:
        """The species becomes its amount over the size of its compartment."""
        network, species = self.network, self.network.species.pop(symbol)
        amount, home = network.derived(symbol, "amount"), name(str(species.compartment))
        network.symbols[amount] = network.symbols[amount]._replace(kind=Kind.SPECIES)
        network.species[amount] = species._replace(compartment=None)
        start = network.starts.pop(symbol)
        network.starts[amount] = start.arguments[0] if symbol in network.converted else start * home
        network.assignments[symbol] = name(amount) / home
        if species.changes:
            network.rates[amount] = flow
            self.varying.add(amount)
            remark = f"The size of {home} may jump, so the state is {amount}, and not {symbol}."
            network.notes.append(Remark(network.symbols[symbol].line, remark))

    def _resolved(self, formula: Formula) -> Formula:
        if formula.operation != "rate":
            return formula.mapped(self._resolved)
        (target,) = formula.arguments
        if not self._is_smooth(target) or not self.rough.isdisjoint(target.names()):
            raise InputError(
                f"It takes the rate of {listed(target.names()) or 'a formula'}, which may jump or "
                "is delayed. Write that rate out."
            )
        return self._derivative(target)

    def _rate(self, symbol: str) -> Formula:
        if symbol not in self.varying:
            return ZERO
        if symbol not in self._rate_names:
            self._rate_names[symbol] = self.network.derived(symbol, "rate")
            self._waiting.append(symbol)
        return name(self._rate_names[symbol])

    def _define_rate(self, symbol: str) -> None:
        network, ours = self.network, self._rate_names[symbol]
        if symbol in network.rates:
            network.assignments[ours], network.rates[symbol] = network.rates[symbol], name(ours)
            network.state_rates[ours] = symbol
        else:
            network.assignments[ours] = network.spend(self._derivative(network.assignments[symbol]))

    def _derivative(self, formula: Formula) -> Formula:
        """By time, of a formula that is smooth."""
        parts = formula.arguments
        if formula.operation == "name":
            return self._rate(formula.label)
        if formula.operation == "user":
            return self._derivative(self.network.inlined(formula.label, parts))
        rates = [self._derivative(each) for each in parts]
        if all(rate == ZERO for rate in rates):
            return ONE if formula == TIME else ZERO
        match formula.operation:
            case "+":
                return total(rates)
            case "neg":
                return -rates[0]
            case "*":
                moving = [k for k, rate in enumerate(rates) if rate != ZERO]
                terms = (product([*parts[:k], rates[k], *parts[k + 1 :]]) for k in moving)
                return total([self.network.spend(each) for each in terms])
            case "/":
                return (rates[0] - _times(formula, rates[1])) / parts[1]
            case "^":
                base, power = parts
                by_base = _times(power * base ** (power - ONE), rates[0])
                return by_base + _times(formula * call("log", base), rates[1])
        return _DERIVATIVES[formula.label](parts[0]) * rates[0]


def _times(factor: Formula, rate: Formula) -> Formula:
    return ZERO if rate == ZERO else factor * rate
