"""The initial values and the history, as XPPAUT takes them from ``init x=…`` and ``x(0)=…``.

Both forms give the number that their text starts with. Only ``x(0)=`` gives a history, and for that
it is a whole formula. Only its form for an array, ``x[1..3](0)=``, computes an initial value.
"""

import math
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field

from ....kernels import InputError
from .expansion import Expansion, NotConstantError
from .formulas import Formulas
from .remarks import Remarks, listed, quoted, refusal
from .statements import Definition, Kind, Start
from .terms import Term
from .values import NUMBER, is_number, leading_number, written


@dataclass
class Starts:
    """`write` gives the text of a formula in the parameters and t, or refuses any other."""

    formulas: Formulas
    expansion: Expansion
    remarks: Remarks
    write: Callable[[Term, int], str]
    t0: float
    initial: dict[str, float | str] = field(default_factory=dict)
    history: dict[str, float | str] = field(default_factory=dict)

    def read(self, delayed: Collection[str]) -> None:
        """Fill the tables, by the keys of the states. `delayed` are those that need a history."""
        source = self.formulas.source
        self.initial = {each.key: 0.0 for each in source.of_kind(Kind.STATE)}
        starts = [(key, each) for each in source.starts if (key := self._state_of(each))]
        last = dict(sorted(starts, key=lambda pair: _is_computed(pair[1])))
        for key, start in last.items():
            read = self._listed if start.is_init else self._formula
            self.initial[key] = self._computed(start) if _is_computed(start) else read(start)
        pasts = {key: each for key, each in starts if not (each.is_init or _is_computed(each))}
        for key in (key for key in self.initial if key in delayed):
            self.history[key] = self._past(pasts[key]) if key in pasts else 0.0
            if key not in pasts and self.initial[key]:
                name = source.definitions[key].name
                self.remarks.warn(
                    last[key].line.number,
                    f"Before the start {name} is 0, in XPPAUT and here, and not its initial value. "
                    f"For a constant history, write {name}(0)=... on a line of its own.",
                )

    def _state_of(self, start: Start) -> str | None:
        item, source = start.item, self.formulas.source
        key = item.name.lower().removesuffix("(0)")
        if item.in_comment:
            return None
        if key in source.is_map:
            return key
        if _is_computed(start):
            self.remarks.warn(
                start.line.number,
                f"{quoted(item.name)} is no state. XPPAUT skips it, and so do we.",
            )
            return None
        found = source.definitions.get(key)
        cause = f"is {found.kind.value}" if found else "has no equation"
        raise refusal(
            start.line.number,
            f"{quoted(item.name)} gets an initial value, but {cause}. Remove it. The states are "
            f"{listed(each.name for each in source.of_kind(Kind.STATE))}.",
        )

    def _listed(self, start: Start) -> float:
        item, line = start.item, start.line.number
        text, value = item.value or "", leading_number(item.value or "")
        if item.is_hidden and value:
            self.remarks.warn(
                line,
                f"{item.name} starts at {written(value)} here. XPPAUT 6.11b misses that behind a "
                "tab or a semicolon, and starts it at 0.",
            )
        if text and not is_number(text):
            self.warn_of_cut(f"{item.name}={text}", text, value, line)
        return value

    def _formula(self, start: Start) -> float:
        name, text, line = start.item.name, start.item.value or "", start.line.number
        value, code = _as_xppaut(text), "".join(re.split("[#%]", text)[0].split()).rstrip(";,")
        if not is_number(code):
            if self._as_written(code, line) != value:
                self.warn_of_cut(f"{name}(0)={text}", code, value, line)
            return value
        if (meant := leading_number(code)) != value:
            self.remarks.warn(
                line,
                f"{name} starts at {written(meant)} here. XPPAUT starts it at {written(value)}, "
                f"since it reads only a bare number right behind {name}(0)=.",
            )
        elif start.line.has_lone_index:
            self.remarks.warn(
                line,
                f"{name} starts at {written(meant)} here. XPPAUT skips a line of the form "
                "x[1](0)=, which has an index but no range.",
            )
        return meant

    def _computed(self, start: Start) -> float | str:
        line = start.line.number
        term = self.formulas.parse(text := start.item.value or "", line)
        if re.search("[#%;]", text):
            self.remarks.warn(
                line, "These initial values are read. XPPAUT skips them, for what ends the line."
            )
        if (mean := term.rebuilt(_without_chance)) != term:
            self.remarks.warn(
                line, "XPPAUT draws these initial values at random. We take each draw's mean."
            )
        if mean.uses() or mean.has("time"):
            return self.write(mean, line)
        try:
            return self.expansion.value(self.expansion.expanded(mean, line), line)
        except NotConstantError:
            return self.write(mean, line)

    def _past(self, start: Start) -> float | str:
        text, line = start.item.value or "", start.line.number
        if is_number(code := re.split("[#%]", text)[0].rstrip("; ")):
            return leading_number(code)
        return self.write(self.formulas.parse(text, line), line)

    def _as_written(self, text: str, line: int) -> float | None:
        """The value that a text would have as a formula, if any."""
        with suppress(InputError, NotConstantError):
            value = self.expansion.value(self.formulas.silent().parse(text, line), line, self.t0)
            return value if math.isfinite(value) else None
        return None

    def warn_of_cut(self, shown: str, text: str, value: float, line: int) -> None:
        meant = self._as_written(text, line)
        if meant == value:
            return
        other = "The rest is dropped. Write a plain number."
        if meant is not None:
            other = f"As written it is {meant:.10g}. For that, write the number."
        self.remarks.warn(
            line,
            f"XPPAUT reads {quoted(shown)} as {written(value)}, since a value ends at its first "
            f"non-number. So do we. {other}",
        )

    def parameter(self, found: Definition) -> float:
        value = leading_number(found.text)
        if found.text and not is_number(found.text):
            self.warn_of_cut(f"{found.name}={found.text}", found.text, value, found.line.number)
        return value


def _is_computed(start: Start) -> bool:
    """XPPAUT applies these after all others."""
    return start.line.is_ranged and not start.is_init


def _as_xppaut(text: str) -> float:
    """The number that XPPAUT makes of the text behind ``x(0)=``."""
    if re.match(r"-[0-9.]", text):
        return leading_number(text)
    found = re.match(rf"({NUMBER.pattern})(?:[-+*/^,)|&<>=]|$)", "".join(text.split()))
    return float(found[1]) if found else 0.0


def _without_chance(term: Term) -> Term | None:
    if term.operation != "call" or term.label not in ("ran", "normal"):
        return None
    first = term.parts[0].rebuilt(_without_chance)
    return first if term.label == "normal" else Term("*", (first, Term("number", label=2.0)), "/")
