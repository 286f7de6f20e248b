"""Write out what our language does not have: XPPAUT's sums, and its shifts along the variables.

``shift(u0, 2)`` is the variable defined two places after ``u0``. So the bounds of a sum and the
distance of a shift must be constant, and the parameters in them become fixed numbers. So does
one that turns noise off.
"""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from typing import Any

import numpy as np

from ....kernels.language.graph import OPERATIONS
from .order import resolvable
from .remarks import Remarks, listed, quoted, refusal
from .statements import Kind, Source
from .terms import COMPARISONS, RANDOM, TERMS, Term, number
from .values import leading_number

_NAMES = ("lt", "gt", "le", "ge", "eq", "ne")
_COMPUTED: dict[str, Callable[..., Any]] = {
    **OPERATIONS,
    "ln": np.log,
    "log10": np.log10,
    "erfc": math.erfc,
    "flr": np.floor,
    "ceil": np.ceil,
    "max": max,
    "min": min,
    "mod": np.mod,
    "pi": lambda: math.pi,
    "not": operator.not_,
    "&": np.logical_and,
    "|": np.logical_or,
    **{sign: getattr(operator, name) for sign, name in zip(COMPARISONS, _NAMES, strict=True)},
}


class NotConstantError(Exception):
    """A formula depends on a state, on time or on chance."""


class Expansion:
    """`terms` are the formulas of the definitions, by their keys."""

    def __init__(self, source: Source, terms: Mapping[str, Term], remarks: Remarks) -> None:
        self._source, self._terms, self._remarks = source, terms, remarks
        self._spent = 0
        #: The parameters whose values have shaped the formulas, and so cannot change.
        self.fixed: set[str] = set()
        #: The Wiener processes that were met with an amplitude of zero.
        self.silenced: set[str] = set()
        #: The functions that are written out where they are called.
        self.inlined = self._functions_to_inline()
        rows = (
            source.of_kind(Kind.STATE) + source.of_kind(Kind.NAMED),
            source.of_kind(Kind.PARAMETER, Kind.DERIVED, Kind.NOISE),
        )
        self._places = {each.key: (row, k) for row in rows for k, each in enumerate(row)}

    def _functions_to_inline(self) -> set[str]:
        functions = {
            each.key: self._terms[each.key] for each in self._source.of_kind(Kind.FUNCTION)
        }
        inlined = {key for key, term in functions.items() if term.has("shift", "sum", "index")}
        calls = {key: term.uses() & functions.keys() for key, term in functions.items()}
        for key in resolvable(functions, calls):
            if calls[key] & inlined:
                inlined.add(key)
        return inlined

    def value(self, term: Term, line: int, time: float | None = None) -> float:
        """A formula's value at the file's parameters, or `NotConstantError`."""
        if time is not None:
            term = term.rebuilt(lambda each: number(time) if each.operation == "time" else None)
        with np.errstate(all="ignore"):
            return self._value(term, line, (), set())

    def _value(self, term: Term, line: int, given: Sequence[float], used: set[str]) -> float:
        self._spend(1, line)
        operation, parts, label = term
        if operation in ("number", "argument"):
            return label if operation == "number" else given[label]
        if operation == "name":
            found = self._source.definitions[label]
            if found.kind is Kind.PARAMETER:
                used.add(label)
                return leading_number(found.text)
            if found.kind in (Kind.STATE, Kind.NOISE):
                raise NotConstantError
            return self._value(self._terms[label], line, (), used)
        if operation == "if":
            chosen = parts[1 if self._value(parts[0], line, given, used) else 2]
            return self._value(chosen, line, given, used)
        values = [self._value(part, line, given, used) for part in parts]
        if operation == "function":
            return self._value(self._terms[label], line, values, used)
        if operation in ("+", "*"):
            steps = zip(label, values[1:], strict=True)
            return float(reduce(lambda a, step: _COMPUTED[step[0]](a, step[1]), steps, values[0]))
        if (name := label if operation == "call" else operation) not in _COMPUTED:
            raise NotConstantError
        return float(_COMPUTED[name](*values))

    def expanded(self, term: Term, line: int, index: int | None = None) -> Term:
        """With no sum, shift or index."""
        self._spend(1, line)
        operation, parts, label = term
        if operation == "index":
            if index is None:
                raise refusal(line, "i' has a value only inside sum(...)of(...). Remove it here.")
            return number(index)
        if operation == "sum":
            first, last = (self._whole(self.expanded(k, line, index), line) for k in parts[:2])
            self._spend(max(0, last - first), line)
            terms = tuple(self.expanded(parts[2], line, k) for k in range(first, last + 1))
            return Term("+", terms, "+" * (len(terms) - 1)) if terms else number(0)
        if operation == "if":
            test = self.expanded(parts[0], line, index)
            if not test.has("name", "function", "time", "argument", "call"):
                return self.expanded(parts[1 if self.value(test, line) else 2], line, index)
            return Term("if", (test, *(self.expanded(part, line, index) for part in parts[1:])))
        parts = tuple(self.expanded(part, line, index) for part in parts)
        if operation == "shift":
            return self._shifted(parts[0].label, self._whole(parts[1], line), line)
        if operation == "function" and label in self.inlined:
            body = self._terms[label].rebuilt(
                lambda each: parts[each.label] if each.operation == "argument" else None
            )
            return self.expanded(body, line, index)
        if operation == "*" and self._is_silent_noise(parts, label, line):
            return number(0)
        if operation == "delay" and parts[0].operation != "name":
            return parts[0]
        return Term(operation, parts, label)

    def _whole(self, term: Term, line: int) -> int:
        """XPPAUT drops the fraction."""
        used: set[str] = set()
        try:
            with np.errstate(all="ignore"):
                value = int(self._value(term, line, (), used))
        except (NotConstantError, OverflowError, ValueError):
            raise refusal(
                line,
                "The bounds of a sum and the distance of a shift must be finite, and cannot depend "
                "on a state, on t or on chance. Choose among the variables with if().",
            ) from None
        for key in sorted(used - self.fixed):
            name = self._source.definitions[key].name
            self._remarks.note(line, f"{name} sets a sum or a shift, so it is fixed as a number.")
        self.fixed |= used
        return value

    def _is_noise(self, term: Term) -> bool:
        if term.operation == "name":
            return self._source.definitions[term.label].kind is Kind.NOISE
        return term.operation == "call" and term.label in RANDOM

    def _is_silent_noise(self, parts: Sequence[Term], signs: str, line: int) -> bool:
        """Whether a product is noise times an amplitude that the file's parameters make zero."""
        factors = [part for part, sign in zip(parts, f"*{signs}", strict=True) if sign == "*"]
        noises = [each for each in factors if self._is_noise(each)]
        for factor in (each for each in factors if noises and not each.has("argument")):
            used: set[str] = set()
            with suppress(NotConstantError), np.errstate(all="ignore"):
                if self._value(factor, line, (), used) == 0:
                    known = self._source.definitions
                    zeros = {key for key in used if not leading_number(known[key].text)} or used
                    self.fixed |= zeros
                    self.silenced |= {each.label for each in noises}
                    names = listed(known[key].name for key in sorted(zeros)) or "that"
                    self._remarks.warn(
                        line,
                        "The noise on this line has an amplitude of 0, in XPPAUT and here. Since "
                        f"hopfmap has no noise, {names} is fixed as a number.",
                    )
                    return True
        return False

    def _shifted(self, key: str, distance: int, line: int) -> Term:
        row, place = self._places[key]
        start = row[place]
        shift = quoted(f"shift({start.name},{distance})")
        if not 0 <= place + distance < len(row):
            if distance < 0:
                raise refusal(line, f"{shift} lies before the first variable. Check the index.")
            self._remarks.warn(line, f"{shift} lies past the last variable. It is 0, as in XPPAUT.")
            return number(0)
        found = row[place + distance]
        if found.name.rstrip("0123456789").lower() != start.key.rstrip("0123456789"):
            self._remarks.warn(
                line, f"{shift} leaves its array. In XPPAUT and here it is {quoted(found.name)}."
            )
        return Term("name", label=found.key)

    def _spend(self, count: int, line: int) -> None:
        self._spent += count
        if self._spent > TERMS:
            raise refusal(
                line,
                f"With their sums written out, the formulas pass the limit of {TERMS:,} operations "
                "here. Shorten the sums, or give names to the parts that repeat.",
            )
