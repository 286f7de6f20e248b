"""Turn libSBML's trees of MathML into formulas, and read the functions that they call."""

import math
from collections.abc import Mapping
from typing import Any

import libsbml

from ....kernels import InputError
from ..naming import RESERVED, one_line
from ..records import Remark
from .formulas import TIME, Formula, name, number, product, total
from .network import Function, Network, concerning
from .operators import OPERATORS, exact_factorial, piecewise, stirling

_TYPES = {getattr(libsbml, each): each[4:] for each in dir(libsbml) if each.startswith("AST_")}
#: Before Level 3 had words for them, programs marked these by a function's annotation.
_RANDOM, _DERIVATIVE = "sbml.org/annotations/distribution", "wikipedia.org/wiki/Derivative"
#: Our language reads these as its own words unless the model, not just a function, defines them.
_NO_ARGUMENTS = ("dt", "Inf", "INF", "infinity", "Infinity")


class MathReader:
    """Adds to the network each function that is called, and writes out those that must be."""

    def __init__(self, network: Network, definitions: Mapping[str, Any]) -> None:
        self.network, self.definitions = network, definitions
        self.called: set[str] = set()
        self._calling: list[str] = []
        self._factorial = ""
        self._line = 0

    def read(self, element: Any, subject: str, scope: Mapping[str, Formula]) -> Formula:
        """The math of an element. `scope` has the meaning of each id."""
        self._line = element.getLine()
        with concerning(subject, self._line):
            return self._formula(element.getMath(), scope)

    def _formula(self, node: Any, scope: Mapping[str, Formula]) -> Formula:
        kind = _TYPES.get(node.getType())
        if kind in ("PLUS", "MINUS", "TIMES") and node.getNumChildren() == 2:
            return self._chain(node, scope)
        if kind == "NAME":
            if (found := scope.get(node.getName())) is None:
                raise InputError(
                    f"'{one_line(node.getName() or '', 60)}' is not defined here. Define it, or "
                    "correct the name."
                )
            return found
        if kind == "NAME_TIME":
            return TIME
        if node.isNumber() or kind == "NAME_AVOGADRO":
            return _number(node)
        parts = [self._formula(node.getChild(k), scope) for k in range(node.getNumChildren())]
        if kind == "FUNCTION":
            return self._call(node.getName() or "", parts)
        if kind == "FUNCTION_PIECEWISE":
            return self._piecewise(parts)
        if kind == "FUNCTION_FACTORIAL" and len(parts) == 1:
            return exact_factorial(parts[0]) or Formula("user", tuple(parts), self._gamma())
        word = one_line(node.getName() or node.getOperatorName() or str(kind), 60)
        if kind not in OPERATORS:
            raise InputError(f"'{word}' is not supported. Write the formula without it.")
        least, most, build = OPERATORS[kind]
        if not least <= len(parts) <= most:
            raise InputError(f"'{word}' cannot take {len(parts)} arguments. Correct the formula.")
        return build(*parts)

    def _chain(self, node: Any, scope: Mapping[str, Formula]) -> Formula:
        """A sum or a product of nested pairs, which may be too long for recursion."""
        is_product = node.getType() == libsbml.AST_TIMES
        links = (libsbml.AST_TIMES,) if is_product else (libsbml.AST_PLUS, libsbml.AST_MINUS)
        members, waiting = [], [node]
        while waiting:
            node = waiting.pop()
            if isinstance(node, Formula):
                members.append(node)
            elif node.getType() not in links or node.getNumChildren() != 2:
                members.append(self._formula(node, scope))
            elif node.getType() == libsbml.AST_MINUS:
                waiting += [-self._formula(node.getChild(1), scope), node.getChild(0)]
            else:
                waiting += [node.getChild(1), node.getChild(0)]
        return product(members) if is_product else total(members)

    def _piecewise(self, parts: list[Formula]) -> Formula:
        if len(parts) % 2 == 0:
            parts.append(number(math.inf))
            remark = "This piecewise has no otherwise. Where no piece holds, it is inf."
            self.network.notes.append(Remark(self._line, remark))
        pieces, otherwise = list(zip(parts[::2], parts[1::2], strict=False)), parts[-1]
        while otherwise.operation == "if":
            condition, value, otherwise = otherwise.arguments
            pieces.append((value, condition))
        return piecewise(pieces, otherwise)

    def _gamma(self) -> str:
        if not self._factorial:
            self._factorial = self.network.names.fresh("factorial")
            self.network.functions[self._factorial] = Function(("n",), stirling("n"), self._line)
            remark = "A factorial is Stirling's series, to 12 digits, between whole numbers too."
            self.network.notes.append(Remark(self._line, remark))
        return self._factorial

    def _call(self, source: str, parts: list[Formula]) -> Formula:
        if source not in self.definitions:
            raise InputError(
                f"The function '{one_line(source, 60)}' is not defined. Define it, or write it out."
            )
        ours = self.network.names[source]
        if source not in self.called:
            self.network.functions[ours] = self._function(source)
            self.called.add(source)
        arguments = self.network.functions[ours].arguments
        if len(parts) != len(arguments):
            raise InputError(
                f"'{source}' takes {len(arguments)} arguments, but has {len(parts)} here. "
                "Correct the call."
            )
        if is_written_out(self.network.functions[ours]):
            return self.network.inlined(ours, parts)
        return Formula("user", tuple(parts), ours)

    def _function(self, source: str) -> Function:
        definition = self.definitions[source]
        line, annotation = definition.getLine(), definition.getAnnotationString()
        with concerning(f"the function '{source}'", line):
            if source in self._calling:
                raise InputError("It calls itself. Write it without recursion.")
            if _RANDOM in annotation:
                raise InputError("It draws random numbers, and noise is not supported. Remove it.")
            if _DERIVATIVE in annotation and definition.getNumArguments() == 1:
                return Function(("x",), Formula("rate", (name("x"),)), line)
            if definition.getBody() is None:
                raise InputError("It has no formula. Give it one.")
            given = [definition.getArgument(k) for k in range(definition.getNumArguments())]
            scope = {each.getName(): name(self._argument(each.getName())) for each in given}
            if len(scope) < len(given):
                raise InputError("Two of its arguments have one name. Rename one of them.")
            self._calling.append(source)
            body = self._formula(definition.getBody(), scope)
            self._calling.pop()
        return Function(tuple(each.label for each in scope.values()), body, line)

    def _argument(self, source: str | None) -> str:
        if not source or not libsbml.SyntaxChecker.isValidSBMLSId(source):
            raise InputError(
                f"'{one_line(source or '', 60)}' is no name for an argument. Rename it."
            )
        is_taken = source in RESERVED or source in _NO_ARGUMENTS or source in self.definitions
        names = self.network.names
        return names.fresh(f"{source}_") if is_taken or source.endswith("_") else source


def is_written_out(function: Function) -> bool:
    """Our functions have arguments, give numbers, and know nothing of time."""
    body = function.body
    return not function.arguments or body.is_condition or body.has("delay", "rate", "time")


def _number(node: Any) -> Formula:
    value = node.getValue()
    if node.getType() == libsbml.AST_REAL_E and math.isfinite(node.getMantissa()):
        mantissa, _, exponent = f"{node.getMantissa()!r}".partition("e")
        value = float(f"{mantissa}e{int(exponent or 0) + node.getExponent()}")  # rounded once
    if math.isnan(value):
        raise InputError("It holds a value that is not a number. Give it one.")
    if node.isRational() and node.getDenominator():
        return number(node.getNumerator()) / number(node.getDenominator())
    return number(value)
