"""Read an SBML file of any level into a network, and refuse what is no differential equation."""

import math
import re
from collections import ChainMap, Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import libsbml

from ....kernels import InputError
from ..naming import Names, one_line
from ..records import Remark
from .formulas import ONE, ZERO, Formula, name, number
from .mathml import MathReader
from .network import Kind, Network, Species, Symbol, listed
from .screening import DESCRIPTIVE, screened

#: libSBML's numbers for faults in what has no bearing on the equations: metaids, SBO terms and the
#: ids of units; annotations and units; notes. From the last on, they are those of packages.
_HARMLESS = (range(10307, 10310), range(10311, 10312), range(10401, 10600), range(10701, 10806))
_OF_PACKAGES = 100_000
#: A fault in declaring a drawing has a number of the core, and only its message tells.
_OF_DRAWINGS = re.compile(rf"\b[Pp]ackage '?({'|'.join(DESCRIPTIVE)})")


def read_network(path: Path) -> Network:
    text, packages = screened(path)
    document = libsbml.readSBMLFromString(text)
    _refuse_errors(document)
    if (model := document.getModel()) is None:
        raise InputError("This SBML file holds no model. Export it again.", line=document.getLine())
    _refuse_unsupported(model)
    network = _Reader(model).network
    network.notes += [
        Remark(line, f"The package '{package}' does not affect the equations, and is not read.")
        for package, line in packages.items()
    ]
    return network


def _refuse_errors(document: Any) -> None:
    for error in map(document.getError, range(document.getNumErrors())):
        code = error.getErrorId()
        is_harmless = code >= _OF_PACKAGES or any(code in each for each in _HARMLESS)
        is_harmless |= bool(_OF_DRAWINGS.search(error.getMessage()))
        if error.isFatal() or (error.isError() and not is_harmless):
            detail = one_line(error.getMessage().strip().rpartition("\n")[2], 300)
            raise InputError(
                f"This is not valid SBML: {one_line(error.getShortMessage())} (rule {code}). "
                f"{detail} Correct it, or export the model again.",
                line=max(error.getLine(), 1),
            )


def _refuse_unsupported(model: Any) -> None:
    algebraic = [rule for rule in model.getListOfRules() if rule.isAlgebraic()]
    fast = [each for each in model.getListOfReactions() if each.isSetFast() and each.getFast()]
    for elements, what, remedy in (
        (list(model.getListOfEvents()), "event", "Remove it, or write it as a piecewise in time"),
        (algebraic, "algebraic rule", "Solve it for one variable, as an assignment rule"),
        (fast, "fast reaction", 'Set fast="false", with large rate constants'),
    ):
        if elements:
            first = elements[0]
            called = first.getIdAttribute() or first.getName() or first.getMetaId()
            if not called and elements is algebraic and first.isSetMath():
                called = f"0 = {libsbml.formulaToL3String(first.getMath())}"
            subject = f"The {what} '{one_line(called, 60)}'" if called else f"This {what}"
            others = f" The file has {len(elements)} of them." * (len(elements) > 1)
            raise InputError(
                f"{subject} cannot be translated: {what}s are not supported.{others} {remedy}.",
                line=first.getLine(),
            )


def _references(reaction: Any) -> Iterator[tuple[Any, bool]]:
    """Each reactant and product, and whether it is consumed."""
    yield from ((each, True) for each in reaction.getListOfReactants())
    yield from ((each, False) for each in reaction.getListOfProducts())


def _locals(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [] if law is None else [law.getParameter(k) for k in range(law.getNumParameters())]


class _Reader:
    def __init__(self, model: Any) -> None:
        self.model, reactions = model, list(model.getListOfReactions())
        references = [each for one in reactions for each, _ in _references(one) if each.isSetId()]
        self.elements = {
            Kind.COMPARTMENT: list(model.getListOfCompartments()),
            Kind.SPECIES: list(model.getListOfSpecies()),
            Kind.PARAMETER: list(model.getListOfParameters()),
            Kind.REACTION: reactions,
            Kind.STOICHIOMETRY: references if model.getLevel() > 2 else [],
        }
        functions = list(model.getListOfFunctionDefinitions())
        self.ids = _by_id([*functions, *(each for one in self.elements.values() for each in one)])
        uses = Counter(source for one in reactions for source in _by_id(_locals(one)))
        #: The local parameters that can keep their ids.
        self.unique = dict.fromkeys(k for k, n in uses.items() if n == 1 and k not in self.ids)
        self.names = Names([*self.ids, *self.unique])
        self.network = network = Network(one_line(model.getName() or model.getId()), self.names)
        self.scope: dict[str, Formula] = {}
        for kind, elements in self.elements.items():
            for each in elements:
                self.scope[each.getId()] = self._declare(self.names[each.getId()], kind, each)
        self.math = MathReader(network, _by_id(functions))
        self._read_rules()
        self._read_values()
        for reaction in reactions:
            self._read_reaction(reaction)
        self._drop_unset()
        self._remark([each.getId() for each in functions if each.getId() not in self.math.called])

    def _declare(self, ours: str, kind: Kind, element: Any) -> Formula:
        title = one_line(element.getName(), 80) if element.getName() != element.getId() else ""
        self.network.symbols[ours] = Symbol(kind, element.getLine(), title)
        return name(ours)

    def _warn(self, element: Any, text: str) -> None:
        self.network.warnings.append(Remark(element.getLine(), text))

    def _named(self, element: Any, source: str, *kinds: Kind) -> str:
        """Our name for an id that the `element` refers to."""
        if source not in self.scope or self.network.symbols[self.names[source]].kind not in kinds:
            raise InputError(
                f"This {element.getElementName()} names '{one_line(source, 60)}', which is no "
                f"{' or '.join(kinds)} of the model. Define it, or correct the name.",
                line=element.getLine(),
            )
        return self.names[source]

    def _read_rules(self) -> None:
        network = self.network
        rules = [
            (each, each.getVariable(), network.rates if each.isRate() else network.assignments)
            for each in self.model.getListOfRules()
        ]
        starts = self.model.getListOfInitialAssignments()
        for rule, source, table in [*rules, *((k, k.getSymbol(), network.starts) for k in starts)]:
            ours = self._named(rule, source, *(kind for kind in Kind if kind is not Kind.REACTION))
            rivals = network.rates if table is network.assignments else network.assignments
            if not rule.isSetMath():
                self._warn(rule, f"This rule for '{source}' has no formula, and so no effect.")
                continue
            if ours in table or ours in rivals:
                raise InputError(
                    f"'{source}' is set by another rule already. Remove one of the two.",
                    line=rule.getLine(),
                )
            table[ours] = self.math.read(rule, f"the rule for '{source}'", self.scope)
            if table is not network.starts or ours not in network.rates:
                network.symbols[ours] = network.symbols[ours]._replace(line=rule.getLine())

    def _is_set(self, ours: str) -> bool:
        return ours in self.network.assignments or ours in self.network.starts

    def _read_values(self) -> None:
        starts = self.network.starts
        for each in self.elements[Kind.PARAMETER]:
            if self._is_set(ours := self.names[each.getId()]):
                continue
            if _has_value(each):
                starts[ours] = number(each.getValue())
            elif ours in self.network.rates:
                starts[ours] = ZERO
                self._warn(each, f"'{each.getId()}' has no initial value. It is 0 here.")
        for each in self.elements[Kind.COMPARTMENT]:
            if not self._is_set(ours := self.names[each.getId()]):
                has_size = (each.isSetSize() or each.getLevel() == 1) and not math.isnan(
                    each.getSize()
                )
                starts[ours] = number(each.getSize()) if has_size else ONE
                if not has_size and each.getSpatialDimensionsAsDouble() != 0:
                    self._warn(each, f"The compartment '{each.getId()}' has no size. It is 1 here.")
        for each in self.elements[Kind.SPECIES]:
            self._read_species(each)

    def _read_species(self, species: Any) -> None:
        network, ours = self.network, self.names[species.getId()]
        home = self._named(species, species.getCompartment(), Kind.COMPARTMENT)
        compartment = self.ids[species.getCompartment()]
        is_point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
        is_amount = species.getHasOnlySubstanceUnits() or is_point
        factor = species.getConversionFactor() or self.model.getConversionFactor()
        conversion = self._named(species, factor, Kind.PARAMETER) if factor else None
        network.species[ours] = Species(None if is_amount else home, conversion, {})
        if self._is_set(ours):
            return
        has_amount = species.isSetInitialAmount()
        value = species.getInitialAmount() if has_amount else species.getInitialConcentration()
        if math.isnan(value) or not (has_amount or species.isSetInitialConcentration()):
            self._warn(
                species, f"The species '{species.getId()}' has no initial value. It is 0 here."
            )
            value = 0.0
        network.starts[ours] = start = number(value)
        if value and has_amount != is_amount:
            network.starts[ours] = start / name(home) if has_amount else start * name(home)
            network.converted.add(ours)

    def _read_reaction(self, reaction: Any) -> None:
        network, source, law = self.network, reaction.getId(), reaction.getKineticLaw()
        ours, local = self.names[source], {}
        for each in _locals(reaction):
            own = each.getId()
            made = self.names[own] if own in self.unique else self.names.fresh(f"{source}_{own}")
            local[own] = self._declare(made, Kind.PARAMETER, each)
            if _has_value(each):
                network.starts[made] = number(each.getValue())
        if has_law := law is not None and law.isSetMath():
            scope = ChainMap(local, self.scope)
            network.assignments[ours] = self.math.read(law, f"the reaction '{source}'", scope)
        else:
            network.assignments[ours] = ZERO
            self._warn(reaction, f"The reaction '{source}' has no kinetic law. Its rate is 0 here.")
        for reference, is_consumed in _references(reaction):
            species = self._named(reference, reference.getSpecies(), Kind.SPECIES)
            count = self._stoichiometry(reference, source)
            if has_law and self._may_react(reference.getSpecies(), reaction):
                changes = network.species[species].changes
                changes[ours] = changes.get(ours, ZERO) + (-count if is_consumed else count)

    def _may_react(self, source: str, reaction: Any) -> bool:
        species, ours = self.ids[source], self.names[source]
        if species.getBoundaryCondition():
            return False
        if ours in self.network.assignments or ours in self.network.rates or species.getConstant():
            raise InputError(
                f"The reaction '{reaction.getId()}' changes '{source}', which is constant or has a "
                'rule. Give that species boundaryCondition="true", or leave it to the reactions.',
                line=reaction.getLine(),
            )
        return True

    def _stoichiometry(self, reference: Any, reaction: str) -> Formula:
        subject = f"the stoichiometry of '{reference.getSpecies()}' in '{reaction}'"
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            return self.math.read(reference.getStoichiometryMath(), subject, self.scope)
        has_id = reference.isSetId() and reference.getLevel() > 2
        ours = self.names[reference.getId()] if has_id else ""
        if has_id and self._is_set(ours):
            return name(ours)
        if math.isnan(value := reference.getStoichiometry()):
            self._warn(reference, f"The file does not give {subject}. It is 1 here.")
            value = 1.0
        if ours in self.network.rates:
            self.network.starts[ours] = number(value)
            return name(ours)
        if has_id:
            self.network.assignments[ours] = number(value)
        return number(value) / number(reference.getDenominator())

    def _drop_unset(self) -> None:
        """A parameter needs no value if nothing uses it."""
        network = self.network
        formulas = [
            *network.assignments.values(),
            *network.starts.values(),
            *network.rates.values(),
            *(count for each in network.species.values() for count in each.changes.values()),
        ]
        used = {each for formula in formulas for each in formula.names()}
        used |= {each.conversion or "" for each in network.species.values()}
        for ours in [each for each in network.symbols if not self._is_set(each)]:
            line = network.symbols.pop(ours).line
            if ours in used:
                raise InputError(f"The parameter '{ours}' has no value. Give it one.", line=line)
            network.notes.append(
                Remark(line, f"'{ours}' has no value and no use, and is left out.")
            )

    def _remark(self, uncalled: list[str]) -> None:
        notes = self.network.notes
        for source, ours in self.names.renamed.items():
            line = self.ids[source].getLine() if source in self.ids else None
            notes.append(Remark(line, f"'{source}' is a word of our language, so it is '{ours}'."))
        if uncalled:
            notes.append(Remark(None, f"Functions never called are left out: {listed(uncalled)}."))
        for each in self.model.getListOfConstraints():
            text = libsbml.formulaToL3String(each.getMath()) if each.isSetMath() else "empty"
            self._warn(
                each,
                f"The constraint ({one_line(text, 80)}) is not checked, though the file's author "
                "holds the model valid only while it is met. An inequality can go in 'domain'.",
            )


def _has_value(parameter: Any) -> bool:
    return parameter.isSetValue() and not math.isnan(parameter.getValue())


def _by_id(elements: list[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for each in elements:
        source = each.getId()
        if source in found or not source or not libsbml.SyntaxChecker.isValidSBMLSId(source):
            raise InputError(
                f"The id '{one_line(source, 60)}' of this {each.getElementName()} is "
                f"{'taken' if source in found else 'not valid'}. Rename it.",
                line=each.getLine(),
            )
        found[source] = each
    return found
