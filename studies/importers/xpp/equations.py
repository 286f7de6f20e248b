"""Write a file's definitions as our equations, in its order and with its comments.

What the equations need must be translated, or is refused. The rest, such as ``aux``, is kept as a
named expression where that is plain, and otherwise as a comment.
"""

from collections.abc import Iterator

from ..naming import Names, one_line
from .expansion import Expansion, NotConstantError
from .formulas import SUPPORTED, Formulas
from .options import Options
from .order import reached, require_no_cycle, resolvable, warn_of_stale
from .remarks import Remarks, listed, quoted, refusal
from .statements import Definition, Kind, Source
from .terms import RANDOM, Term, Writer, number
from .values import leading_number, written

_CHANGING = (Kind.STATE, Kind.NAMED, Kind.NOISE)
_FORMULAS = (Kind.STATE, Kind.NAMED, Kind.DERIVED, Kind.FUNCTION)


class Equations:
    def __init__(self, source: Source, options: Options, is_map: bool, remarks: Remarks) -> None:
        self.source, self.options, self.is_map, self.remarks = source, options, is_map, remarks
        self.formulas = Formulas(source, remarks)
        #: By their keys, and once they are `needed`, with no sum or shift.
        self.terms = {each.key: self._parsed(each) for each in source.of_kind(*_FORMULAS)}
        self._aux = [(each, self._parsed(each)) for each in source.aux]
        self._uses = {key: term.uses() for key, term in self.terms.items()}
        self._inner = {each.key for each in source.of_kind(*_FORMULAS[1:])}
        self._circular = self._inner - set(resolvable(self._inner, self._uses))
        self.expansion = Expansion(source, dict(self.terms), remarks)
        self.needed: set[str] = set()
        self._need([each.key for each in source.of_kind(Kind.STATE)])
        arguments = [name for each in source.of_kind(Kind.FUNCTION) for name in each.arguments]
        spellings = [
            each.name for each in (*source.definitions.values(), *source.doubtful.values())
        ]
        self._names = Names([*spellings, *(name for name in arguments)])
        self._time = f"({Writer(str).text(self._clock())})" if options.number("t0") else "t"

    def _parsed(self, found: Definition) -> Term:
        return self.formulas.parse(found.text, found.line.number, found.arguments)

    def _clock(self) -> Term:
        start = self.options.number("t0")
        return Term("+", (Term("time"), number(abs(start))), "+" if start > 0 else "-")

    def _need(self, keys: list[str]) -> None:
        """Take these in, and all that they use. A shift shows its use only once written out."""
        while keys := [key for key in keys if key not in self.needed]:
            self._require_resolvable({used for key in keys for used in self._uses[key]})
            self.needed.update(keys)
            for key in keys:
                self.terms[key] = self._checked(self.terms[key], self.line(key))
                self._uses[key] = self.terms[key].uses()
            keys = sorted({used for key in keys for used in self._uses[key]} & self._inner)

    def _require_resolvable(self, keys: set[str]) -> None:
        if circular := keys & self._circular:
            below = reached(circular, self._uses, self._inner)
            require_no_cycle(self.source, below & self._inner, self._uses)

    def _checked(self, term: Term, line: int) -> Term:
        term = self.expansion.expanded(term, line)
        if lacking := _lacking(term):
            what = "noise, which" if lacking in RANDOM else "a function that"
            raise refusal(
                line, f"{lacking}(...) is {what} hopfmap lacks. Write a formula in its place."
            )
        return term

    def line(self, key: str) -> int:
        return self.source.definitions[key].line.number

    def spelt(self, key: str) -> str:
        return self._names[self.source.definitions[key].name]

    def _writer(self, arguments: tuple[str, ...] = ()) -> Writer:
        known = self.source.definitions
        names = [self.spelt(k.lower()) if k.lower() in known else self._names[k] for k in arguments]
        return Writer(self.spelt, self.is_map, self._time, names)

    def constant(self, term: Term, line: int) -> str:
        """The text of an initial value or a history."""
        self._require_resolvable(term.uses())
        term = self._checked(term, line)
        self._need(sorted(term.uses() & self._inner))
        for key in sorted(reached(term.uses(), self._uses, self._inner)):
            if (found := self.source.definitions[key]).kind in _CHANGING:
                raise refusal(
                    line,
                    f"{quoted(found.name)} is {found.kind.value}, which has no value before the "
                    "start. Use numbers, parameters and t here.",
                )
        return self._writer().text(term)

    def delayed(self) -> set[str]:
        """The states whose past is read, with warnings where XPPAUT would not read it."""
        targets, longest = set(), self.options.number("delay")
        for key, term in self._needed_terms():
            for target, delay in (each.parts for each in term.walk() if each.operation == "delay"):
                found, line = self.source.definitions[target.label], self.line(key)
                targets.add(found.key)
                if found.kind in (Kind.PARAMETER, Kind.DERIVED):
                    raise refusal(line, f"{quoted(found.name)} has no past. Delay a state.")
                if found.kind is Kind.NAMED:
                    fault = f"XPPAUT keeps no past of {found.name}, which is a named quantity."
                elif longest <= 0:
                    fault = "With no option @ delay=..., XPPAUT takes the present value instead."
                elif (self._value(delay, line) or 0) > longest:
                    fault = f"XPPAUT stops, as it is longer than @ delay={written(longest)}."
                else:
                    continue
                self.remarks.warn(line, f"The delay is read as it is written. {fault}")
        return reached(targets, self._uses, self._inner)

    def _value(self, term: Term, line: int) -> float | None:
        try:
            return None if term.has("argument") else self.expansion.value(term, line)
        except NotConstantError:
            return None

    def _needed_terms(self) -> Iterator[tuple[str, Term]]:
        return ((key, term) for key, term in self.terms.items() if key in self.needed)

    def review(self) -> None:
        """Say where XPPAUT's evaluation is not that of the formulas."""
        used = {each for key in self.needed for each in self._uses[key]}
        for noise in self.source.of_kind(Kind.NOISE):
            if noise.key in used or noise.key not in self.expansion.silenced:
                raise refusal(
                    noise.line.number,
                    f"{quoted(noise.line.text)} makes {noise.name} noise (a Wiener process), which "
                    "hopfmap lacks. To go without it, declare it with par, and the value 0.",
                )
        require_no_cycle(self.source, self.needed & self._inner, self._uses)
        warn_of_stale(self.source, self.needed, self._uses, self.remarks)
        changing = {each.key for each in self.source.of_kind(*_CHANGING)}
        for key in resolvable(self.needed & self._inner, self._uses):
            if self.terms[key].has("time") or not changing.isdisjoint(self._uses[key]):
                changing.add(key)
        for found in self.source.of_kind(Kind.DERIVED):
            if found.key in changing:
                self.remarks.warn(
                    found.line.number,
                    f"{quoted(found.name)} uses t, a state or a named quantity, and follows "
                    "them here. XPPAUT computes it once before a run, when named quantities are 0.",
                )
        for key, term in self._needed_terms():
            divisors = (
                k.parts[1] for k in term.walk() if (k.operation, k.label) == ("call", "mod")
            )
            if any((self._value(each, self.line(key)) or 0) < 0 for each in divisors):
                self.remarks.warn(
                    self.line(key),
                    "mod(a,b) with b < 0 lies between b and 0 here. XPPAUT's is b less for a < 0, "
                    "and -b more for a > 0.",
                )
        if self._time != "t" and any(term.has("time") for _, term in self._needed_terms()):
            self.remarks.note(
                self.options.line("t0"),
                f"A simulation starts at t = 0, so the file's t is written as {self._time}.",
            )
        defined = {each.name for each in self.source.definitions.values()}
        if changed := [f"{k} is {new}" for k, new in self._names.renamed.items() if k in defined]:
            self.remarks.note(None, f"Some names had to change: {listed(changed)}.")

    def text(self) -> Iterator[tuple[int, str]]:
        """Each of our lines, with the line of the file that it comes from."""
        kept, left_out = self.needed | self._plain_extras(), []
        entries = [(each, self.terms.get(key)) for key, each in self.source.definitions.items()]
        for found, term in (*entries, *self._aux):
            line = found.line.number
            if term is None:
                if found.key in self.expansion.fixed:
                    yield line, f"{self.spelt(found.key)} = {written(leading_number(found.text))}"
                continue
            yield from ((line, f"# {k}") for k in map(one_line, found.line.comments) if k)
            if found.kind is not Kind.AUX and found.key in kept:
                yield line, f"{self._left_side(found)} = {self._writer(found.arguments).text(term)}"
            elif found.kind is Kind.AUX and term == Term("name", label=found.key):
                continue
            elif (
                found.kind is Kind.AUX
                and self._is_plain(term)
                and term.uses() & self._inner <= kept
            ):
                yield line, f"{self._aux_name(found)} = {self._writer().text(term)}  # aux"
            else:
                yield line, f"# {one_line(found.line.text)}"
                left_out += [found.name] * (found.key not in self.expansion.inlined)
        if self._aux:
            self.remarks.note(
                None,
                "A result holds the states, and not the aux quantities "
                f"{listed(each.name for each, _ in self._aux)}.",
            )
        if left_out:
            self.remarks.note(
                None, f"The equations do not need {listed(left_out)}, kept only as comments."
            )

    def _plain_extras(self) -> set[str]:
        kept = set[str]()
        for key in resolvable(self._inner - self.needed, self._uses):
            used = self._uses[key] & self._inner
            if self._is_plain(self.terms[key]) and all(k in kept or k in self.needed for k in used):
                kept.add(key)
        return kept

    def _is_plain(self, term: Term) -> bool:
        """Even an unused delay would make the model a delay equation."""
        kinds = {self.source.definitions[key].kind for key in term.uses()}
        is_special = term.has("delay", "shift", "sum", "index") or Kind.NOISE in kinds
        return not (is_special or _lacking(term) or term.uses() & self.expansion.inlined)

    def _left_side(self, found: Definition) -> str:
        name = self.spelt(found.key)
        if found.kind is Kind.FUNCTION:
            return f"{name}({', '.join(self._writer(found.arguments).arguments)})"
        if found.kind is Kind.STATE:
            return f"{name}[t+1]" if self.is_map else f"{name}'"
        return name

    def _aux_name(self, found: Definition) -> str:
        """An aux may repeat any other name."""
        is_taken = found.key in self.source.definitions or found.key == "t"
        return self._names.fresh(f"{found.name}_aux" if is_taken else found.name)


def _lacking(term: Term) -> str | None:
    calls = (each.label for each in term.walk() if each.operation == "call")
    return next((name for name in calls if name not in SUPPORTED), None)
