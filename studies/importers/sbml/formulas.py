"""A formula as a tree, and its text in our language.

========================== =========================================================
number, name, time         leaves; the first two have a label
+ * (any number), neg / ^  arithmetic
call, user                 a built-in function and one of the file's, by their label
if, compare, and, or, not  choices and conditions; a comparison's label is its sign
delay, rate                SBML's delay(e, d) and rateOf(x), which have no text
lagged                     our x(t - d), with x as its label
========================== =========================================================
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, SupportsFloat

from ....kernels import InputError, limits

#: A formula that grows beyond this, as functions and delays are written out, grows exponentially.
FORMULA_SIZE = 100_000
_CONDITIONS = ("compare", "and", "or", "not")
#: How tightly each operation binds. Whatever is not listed needs no brackets.
_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
_BINDING = {"or": _OR, "and": _AND, "not": _NOT, "compare": _COMPARE, "+": _SUM, "neg": _SUM}
_BINDING |= {"*": _PRODUCT, "/": _PRODUCT, "^": _POWER}


@dataclass(frozen=True)
class Formula:
    operation: str
    arguments: tuple["Formula", ...] = ()
    label: Any = None
    size: int = field(init=False, compare=False)
    depth: int = field(init=False, compare=False)

    def __post_init__(self) -> None:
        size = 1 + sum(each.size for each in self.arguments)
        depth = 1 + max((each.depth for each in self.arguments), default=0)
        if size > FORMULA_SIZE or depth > limits.NESTING:
            raise InputError(
                f"This formula is nested more than {limits.NESTING} deep, or has more than "
                f"{FORMULA_SIZE:,} parts when it is written out. Give its parts rules of their own."
            )
        vars(self).update(size=size, depth=depth)

    @property
    def is_condition(self) -> bool:
        return self.operation in _CONDITIONS

    def parts(self) -> Iterator["Formula"]:
        """Itself, and all that it is made of."""
        waiting = [self]
        while waiting:
            yield (part := waiting.pop())
            waiting += reversed(part.arguments)

    def names(self) -> list[str]:
        return [each.label for each in self.parts() if each.operation in ("name", "lagged")]

    def has(self, *operations: str) -> bool:
        return any(each.operation in operations for each in self.parts())

    def mapped(self, change: Callable[["Formula"], "Formula"]) -> "Formula":
        """With `change` applied to each of its arguments."""
        if not self.arguments:
            return self
        return Formula(self.operation, tuple(map(change, self.arguments)), self.label)

    def substituted(self, values: Mapping[str, "Formula"]) -> "Formula":
        if self.operation == "name":
            return values.get(self.label, self)
        return self.mapped(lambda each: each.substituted(values))

    def __add__(self, other: "Formula") -> "Formula":
        return total([self, other])

    def __sub__(self, other: "Formula") -> "Formula":
        return total([self, -other])

    def __neg__(self) -> "Formula":
        if self.operation == "number":
            return number(-self.label)
        return self.arguments[0] if self.operation == "neg" else Formula("neg", (self,))

    def __mul__(self, other: "Formula") -> "Formula":
        return product([self, other])

    def __truediv__(self, other: "Formula") -> "Formula":
        return self if other == ONE else Formula("/", (self, other))

    def __pow__(self, other: "Formula") -> "Formula":
        return self if other == ONE else Formula("^", (self, other))

    def __str__(self) -> str:
        return _text(self, _SUM)


def number(value: SupportsFloat) -> Formula:
    return Formula("number", label=float(value) + 0.0)


def name(label: str) -> Formula:
    return Formula("name", label=label)


def call(function: str, *arguments: Formula) -> Formula:
    return Formula("call", arguments, function)


ZERO, ONE, TWO, TIME = number(0), number(1), number(2), Formula("time")


def total(terms: Sequence[Formula]) -> Formula:
    return _joined("+", terms, ZERO)


def product(factors: Sequence[Formula]) -> Formula:
    if factors and _is_negative(factors[0]):
        return -product([-factors[0], *factors[1:]])
    return _joined("*", factors, ONE)


def compare(sign: str, left: Formula, right: Formula) -> Formula:
    return Formula("compare", (left, right), sign)


def truth(formula: Formula) -> Formula:
    """As a condition. In SBML, any number but zero is true."""
    is_plain = formula.is_condition or formula in (ZERO, ONE)
    return formula if is_plain else compare("!=", formula, ZERO)


def all_of(conditions: Sequence[Formula]) -> Formula:
    return _joined("and", [truth(each) for each in conditions], ONE)


def any_of(conditions: Sequence[Formula]) -> Formula:
    return _joined("or", [truth(each) for each in conditions], ZERO)


def negation(condition: Formula) -> Formula:
    return Formula("not", (truth(condition),))


def choice(condition: Formula, chosen: Formula, otherwise: Formula) -> Formula:
    return Formula("if", (truth(condition), chosen, otherwise))


def _joined(operation: str, members: Sequence[Formula], neutral: Formula) -> Formula:
    flat = [
        part
        for each in members
        for part in (each.arguments if each.operation == operation else (each,))
        if part.arguments or part != neutral
    ]
    return Formula(operation, tuple(flat)) if len(flat) > 1 else next(iter(flat), neutral)


def _is_negative(formula: Formula) -> bool:
    return formula.operation == "neg" or (formula.operation == "number" and formula.label < 0)


def _text(formula: Formula, needed: int) -> str:
    """In brackets, unless it binds at least as tightly as is `needed`."""
    binding = _SUM if _is_negative(formula) else _BINDING.get(formula.operation, _ATOM)
    return _bare(formula) if binding >= needed else f"({_bare(formula)})"


def _bare(formula: Formula) -> str:
    parts, label = formula.arguments, formula.label
    match formula.operation:
        case "number":
            return repr(label).removesuffix(".0")
        case "name":
            return label
        case "time":
            return "t"
        case "lagged":
            return f"{label}({TIME - parts[0]})"
        case "call" | "user" | "if":
            inside = ", ".join(_text(each, _OR) for each in parts)
            return f"{label or 'if'}({inside})" if parts else label
        case "+":
            return _text(parts[0], _SUM) + "".join(
                f" - {_text(-each, _PRODUCT)}" if _is_negative(each) else f" + {_text(each, _SUM)}"
                for each in parts[1:]
            )
        case "neg":
            return f"-{_text(parts[0], _PRODUCT)}"
        case "*" | "/":
            rest = (_text(each, _POWER) for each in parts[1:])
            return formula.operation.join([_text(parts[0], _PRODUCT), *rest])
        case "^":
            return "^".join(_text(each, _ATOM) for each in parts)
        case "compare":
            return f" {label} ".join(_text(each, _SUM) for each in parts)
        case "and" | "or":
            return f" {formula.operation} ".join(_text(each, _NOT) for each in parts)
        case "not":
            return f"not {_text(parts[0], _ATOM)}"
    raise AssertionError(f"'{formula.operation}' is to be resolved before it is written.")
