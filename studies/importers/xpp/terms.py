"""A formula as a tree, and that tree as text in our language."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from .values import written

#: The names, numbers and signs of all formulas, and their operations with the sums written out.
TERMS = 500_000

COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
#: XPPAUT's random numbers, with the numbers of their arguments.
RANDOM = {"ran": 1, "normal": 2, "poisson": 1}


class Term(NamedTuple):
    """An operation on `parts`.

    ============================ ================================================================
    number                       `label` is its value
    name, function               `label` is the key of a definition; a function has its arguments
    argument                     `label` is its place among those of the function that it is in
    time, pi, index              t, pi and a sum's i'
    +, *                         a chain; `label` has the sign before each part but the first
    neg, ^, &, |, not, if, <, …  as usual
    call                         `label` is one of XPPAUT's functions
    delay, shift                 a name, and by how much
    sum                          the first index, the last one, and the summand
    ============================ ================================================================
    """

    operation: str
    parts: tuple["Term", ...] = ()
    label: Any = None

    def walk(self) -> Iterator["Term"]:
        waiting = [self]
        while waiting:
            yield (term := waiting.pop())
            waiting += term.parts

    def uses(self) -> set[str]:
        """The keys of the definitions that it names."""
        return {each.label for each in self.walk() if each.operation in ("name", "function")}

    def has(self, *operations: str) -> bool:
        return any(each.operation in operations for each in self.walk())

    def rebuilt(self, change: Callable[["Term"], "Term | None"]) -> "Term":
        """With each outermost part for which `change` gives another replaced by that."""
        return change(self) or self._replace(parts=tuple(k.rebuilt(change) for k in self.parts))


def number(value: float) -> Term:
    return Term("neg", (number(-value),)) if value < 0 else Term("number", label=float(value))


_SUM, _PRODUCT, _POWER, _ATOM = range(4)
_OURS = {"flr": "floor", "ln": "log"}


class Writer(NamedTuple):
    """`spelt` gives our name for a key."""

    spelt: Callable[[str], str]
    is_map: bool = False
    time: str = "t"
    arguments: Sequence[str] = ()

    def text(self, term: Term, least: int = _SUM) -> str:
        """In brackets if it binds more loosely than `least`."""
        text, level = self._written(term)
        return text if level >= least else f"({text})"

    def _written(self, term: Term) -> tuple[str, int]:
        operation, parts, label = term
        match operation:
            case "+" | "*":
                level, gap = (_SUM, " ") if operation == "+" else (_PRODUCT, "")
                rest = (
                    f"{gap}{sign}{gap}{self.text(part, _POWER if _is_signed(part) else level + 1)}"
                    for sign, part in zip(label, parts[1:], strict=True)
                )
                return self.text(parts[0], level) + "".join(rest), level
            case "neg":
                return f"-{self.text(parts[0], _POWER)}", _PRODUCT
            case "^":
                return "^".join(self.text(part, _ATOM) for part in parts), _POWER
            case "call" if label == "erfc":
                return f"1 - erf({self.text(parts[0])})", _SUM
        return self._atom(term), _ATOM

    def _atom(self, term: Term) -> str:
        operation, parts, label = term
        match operation:
            case "number":
                return written(label)
            case "name":
                return self.spelt(label)
            case "argument":
                return self.arguments[label]
            case "time" | "pi" | "index":
                return {"time": self.time, "pi": "pi", "index": "i'"}[operation]
            case "delay":
                moment = self.text(Term("+", (Term("time"), parts[1]), "-"))
                moment = "t" + moment.removeprefix(self.time)
                return self.text(parts[0]) + (f"[{moment}]" if self.is_map else f"({moment})")
            case "if":
                return f"if({self._condition(parts[0])}, {', '.join(map(self.text, parts[1:]))})"
            case "function" | "call" | "shift" | "sum":
                name = self.spelt(label) if operation == "function" else _OURS.get(label, label)
                return f"{name or operation}({', '.join(map(self.text, parts))})"
        return f"({self._condition(term)})"

    def _condition(self, term: Term) -> str:
        """XPPAUT takes any number but zero for true."""
        operation, parts, label = term
        if operation in COMPARISONS:
            return f" {operation} ".join(map(self.text, parts))
        if operation in ("&", "|", "not"):
            texts = [
                self.text(part) if part.operation in ("&", "|", "not") else self._condition(part)
                for part in parts
            ]
            word = {"&": " and ", "|": " or ", "not": ""}[operation]
            return word.join(texts) if word else f"not {texts[0]}"
        if (operation, label) == ("call", "heav"):
            return f"{self.text(parts[0])} >= 0"
        return f"{self.text(term)} != 0"


def _is_signed(term: Term) -> bool:
    return term.operation == "neg" or (term.operation == "*" and _is_signed(term.parts[0]))
