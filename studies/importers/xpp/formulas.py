"""Parse a formula as XPPAUT does, and tell where a reader would group it otherwise.

XPPAUT has three levels, each grouped from the left: ``+ - |``, then ``* / &``, then ``^`` and the
comparisons. So ``t>a+b`` is ``(t>a)+b``, and ``2^3^2`` is 64.
"""

import math
import re
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace

from ....kernels import limits
from ....kernels.errors import suggestion
from ....kernels.language.typography import plain
from .remarks import Remarks, quoted, refusal
from .statements import NAME_LENGTH, Definition, Kind, Source
from .terms import COMPARISONS, RANDOM, TERMS, Term, Writer
from .values import NUMBER

#: The functions that we have too, with the numbers of their arguments.
SUPPORTED = {
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"), 1),
    **dict.fromkeys(("exp", "ln", "log", "log10", "sqrt", "erf", "erfc"), 1),
    **dict.fromkeys(("abs", "heav", "sign", "flr", "floor", "ceil"), 1),
    **dict.fromkeys(("atan2", "max", "min", "mod"), 2),
}
_OTHERS = {"besselj": 2, "bessely": 2, "besseli": 2, "lgamma": 1, "hom_bcs": 1, "ishift": 2}
_ON_A_NAME = {"delay": 2, "shift": 2, "del_shft": 3}
_ARITY = {**SUPPORTED, **RANDOM, **_OTHERS, **_ON_A_NAME, "set": 3}

_XPPAUT = {"+": 4, "-": 4, "|": 4, "*": 6, "/": 6, "&": 6, "^": 7, **dict.fromkeys(COMPARISONS, 7)}
_USUAL = {**_XPPAUT, "|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 3)}
#: A minus or a `not` in front applies to all that binds at least so tightly.
_UNARY = 7
_WORD = r"[^\W\d]\w*+"
_TOKEN = rf"i'|{NUMBER.pattern}|{_WORD}|\*\*|[<>=!]=|."


class Formulas:
    """Parses the formulas of one file."""

    def __init__(self, source: Source, remarks: Remarks) -> None:
        self.source, self.remarks, self._count = source, remarks, 0
        # XPPAUT takes the longest name that fits, which may hold a point or start with a digit.
        names = [*source.definitions]
        names += [name for each in source.of_kind(Kind.FUNCTION) for name in each.arguments]
        odd = sorted({name for name in names if not re.fullmatch(_WORD, name)}, key=len)
        forms = [rf"{re.escape(name)}(?!\w)" for name in reversed(odd)]
        self._token = re.compile("|".join([*forms, _TOKEN]), re.IGNORECASE | re.DOTALL)
        long = (key for key in reversed(source.definitions) if len(key) > NAME_LENGTH)
        self._by_start = {key[:NAME_LENGTH]: key for key in long}

    def silent(self) -> "Formulas":
        """A twin for trying a text out, which makes no remark and defines nothing."""
        twin = copy(self)
        twin.remarks, twin.source = Remarks(), replace(self.source, doubtful={})
        return twin

    def parse(self, text: str, line: int, arguments: Sequence[str] = ()) -> Term:
        tokens = self._tokens(text, line)
        self._count += len(tokens)
        if self._count > TERMS:
            raise refusal(
                line,
                f"The formulas pass the limit of {TERMS:,} names, numbers and signs here. Give "
                "names to the parts that repeat.",
            )
        term = _Parser(self, tokens, line, arguments, _XPPAUT).whole()
        if tokens.count("^") > 1 or not {"&", "|", *COMPARISONS}.isdisjoint(tokens):
            usual = _Parser(self, tokens, line, arguments, _USUAL).whole()
            if usual != term:
                writer = Writer(lambda key: self.source.definitions[key].name, arguments=arguments)
                ours, other = (quoted(writer.text(each)) for each in _difference(term, usual))
                self.remarks.warn(
                    line,
                    f"XPPAUT computes {ours}, and so do we. The line appears to say {other}. "
                    "For that, add brackets.",
                )
        return term

    def _tokens(self, text: str, line: int) -> list[str]:
        """XPPAUT drops all spaces first."""
        code, sign, comment = re.split(r"([#%]|$)", plain(text), maxsplit=1)
        if sign == "%":
            self.remarks.warn(
                line, f"{quoted(sign + comment)} is read as a comment. A remainder is mod(a,b)."
            )
        tokens: list[str] = []
        words = re.sub(r"(?<![\w.]) | (?![\w.])", "", " ".join(code.split())).rstrip(";").split()
        for word in words:
            first, *rest = self._token.findall(word)
            joined = "".join([*tokens[-1:], first])
            if tokens and (joined.lower() in self.source.definitions or NUMBER.fullmatch(joined)):
                self.remarks.warn(
                    line,
                    f"XPPAUT drops spaces, and reads {quoted(f'{tokens.pop()} {first}')} as "
                    f"{quoted(joined)}. So do we.",
                )
                first = joined
            tokens += [first, *rest]
        return ["^" if token == "**" else token for token in tokens]

    def definition(self, name: str, line: int) -> Definition | None:
        source, key = self.source, name.lower()
        if key not in source.definitions and key in source.doubtful:
            source.define(found := source.doubtful[key])
            if found.text:
                self.remarks.warn(
                    found.line.number,
                    f"{quoted(f'{found.name}={found.text}')} appears to stand in a comment. XPPAUT "
                    f"reads it, and so do we, since line {line} needs it.",
                )
        if longer := self._by_start.get(key):
            whole, own = source.definitions[longer], source.definitions.get(key)
            if own is None or own.line.number > whole.line.number:
                verdict = "Here they are two names" if own else "So do we"
                self.remarks.warn(
                    line,
                    f"XPPAUT cuts names to {NAME_LENGTH} characters, and so may take '{name}' for "
                    f"{quoted(whole.name)}. {verdict}.",
                )
            return own or whole
        return source.definitions.get(key)


def _difference(first: Term, second: Term) -> tuple[Term, Term]:
    """The smallest parts that hold all the difference between two trees."""
    while (first.operation, first.label) == (second.operation, second.label):
        pairs = [pair for pair in zip(first.parts, second.parts, strict=True) if pair[0] != pair[1]]
        if len(pairs) != 1:
            break
        first, second = pairs[0]
    return first, second


class _Parser:
    def __init__(
        self,
        formulas: Formulas,
        tokens: list[str],
        line: int,
        arguments: Sequence[str],
        levels: Mapping[str, int],
    ) -> None:
        self.formulas, self.tokens, self.line, self.levels = formulas, [*tokens, ""], line, levels
        self.arguments = [name.lower() for name in arguments]
        self.position = self.depth = 0

    def whole(self) -> Term:
        term = self.above(0)
        if self.next:
            raise self.unexpected("an operator")
        return term

    @property
    def next(self) -> str:
        return self.tokens[self.position]

    def take(self, word: str) -> bool:
        found = self.next.lower() == word
        self.position += found
        return found

    def expect(self, word: str) -> None:
        if not self.take(word):
            raise self.unexpected(f"'{word}'")

    def unexpected(self, wanted: str) -> Exception:
        before = "".join(self.tokens[max(0, self.position - 12) : self.position])
        place = f"after {quoted(before)}" if before else "at the start of the formula"
        found = quoted(self.next) if self.next else "nothing more"
        return refusal(self.line, f"Expected {wanted} {place}, but found {found}. Correct that.")

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise refusal(
                self.line,
                f"The formula is nested more than {limits.NESTING} deep. Give its parts names.",
            )

    def above(self, least: int) -> Term:
        """All that the operators of at least this level join."""
        outer, compared = self.depth, None
        self.descend()
        left = self.signed()
        while (level := self.levels.get(sign := self.next, -1)) >= least:
            self.position += 1
            is_usual = self.levels is _USUAL
            right = self.above(level + (not (is_usual and sign == "^")))
            chain = "+" if sign in "+-" else "*" if sign in "*/" else None
            if chain and left.operation == chain:
                left = Term(chain, (*left.parts, right), left.label + sign)
            elif is_usual and compared and sign in COMPARISONS:
                left = Term("&", (left, Term(sign, (compared, right))))
            else:
                self.descend()
                left = Term(chain or sign, (left, right), sign if chain else None)
            compared = right if sign in COMPARISONS else None
        self.depth = outer
        return left

    def signed(self) -> Term:
        before = self.tokens[self.position - 1].lower()
        if self.take("+"):
            return self.above(_UNARY)
        if self.take("-"):
            return Term("neg", (self.above(_UNARY),))
        if self.take("not"):
            is_minus = before == "-" and self.tokens[self.position - 3] in ("", "(", ",")
            if is_minus or before == "not" or _XPPAUT.get(before, 0) >= _XPPAUT["*"]:
                self.formulas.remarks.warn(
                    self.line,
                    f"'not' is read as written. Behind '{before}', XPPAUT applies the two in the "
                    "wrong order, and computes nonsense unless (not(...)) has its own brackets.",
                )
            return Term("not", (self.above(_UNARY),))
        return self.atom()

    def bracketed(self) -> list[Term]:
        self.expect("(")
        terms = [self.above(0)]
        while self.take(","):
            terms.append(self.above(0))
        self.expect(")")
        return terms

    def operands(self, name: str, count: int) -> tuple[Term, ...]:
        if len(terms := self.bracketed()) != count:
            raise refusal(
                self.line,
                f"{quoted(name)} takes {count} argument{'s' * (count > 1)}, but has {len(terms)} "
                "here. Check the commas.",
            )
        return tuple(terms)

    def atom(self) -> Term:
        if self.take("("):
            term = self.above(0)
            self.expect(")")
            return term
        name, key = self.next, self.next.lower()
        if not any(map(str.isalnum, name)) and key not in self.formulas.source.definitions:
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if NUMBER.fullmatch(name):
            if math.isinf(float(name)):
                raise refusal(self.line, f"{quoted(name)} is too large. The limit is about 1e308.")
            return Term("number", label=float(name))
        if self.next == "(":
            return self.call(name, key)
        if key in self.arguments:
            return Term("argument", label=self.arguments.index(key))
        if key in ("t", "i'") or (key == "pi" and key not in self.formulas.source.definitions):
            return Term({"t": "time", "i'": "index"}.get(key, key))
        found = self.formulas.definition(name, self.line)
        if found is None or found.kind is Kind.FUNCTION:
            raise self.misused(name, found)
        return Term("name", label=found.key)

    def call(self, name: str, key: str) -> Term:
        found = self.formulas.source.definitions.get(key)
        if key not in (*_ARITY, "if", "sum"):
            found = self.formulas.definition(name, self.line)
        if found and found.kind is Kind.FUNCTION:
            return Term("function", self.operands(name, len(found.arguments)), found.key)
        if key in ("if", "sum"):
            parts = self.operands(name, 1 if key == "if" else 2)
            for word in ("then", "else") if key == "if" else ("of",):
                self.expect(word)
                parts += self.operands(word, 1)
            return Term(key, parts)
        if key not in _ARITY:
            raise self.misused(name, found)
        parts = self.operands(name, _ARITY[key])
        if key not in _ON_A_NAME:
            return Term("call", parts, key)
        if parts[0].operation != "name":
            raise refusal(self.line, f"The first argument of {key} must name a variable. Give one.")
        if key == "del_shft":
            return Term("delay", (Term("shift", parts[:2]), parts[2]))
        return Term(key, parts)

    def misused(self, name: str, found: Definition | None) -> Exception:
        source = self.formulas.source
        if found and found.kind is Kind.FUNCTION:
            return refusal(self.line, f"{quoted(name)} is a function. Give it its arguments.")
        if found or name.lower() in ("t", "pi", *self.arguments):
            return refusal(self.line, f"{quoted(name)} is no function. Write {name}*(...).")
        if aux := next((each for each in source.aux if each.key == name.lower()), None):
            return refusal(
                self.line,
                f"{quoted(name)} is an aux quantity, which no formula can use. Remove the word "
                f"aux on line {aux.line.number}.",
            )
        known = [*(each.name for each in source.definitions.values()), *SUPPORTED]
        return refusal(
            self.line, f"{quoted(name)} is not defined.{suggestion(name, known)} Define it."
        )
