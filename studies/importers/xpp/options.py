"""The options behind ``@``. XPPAUT knows each by its first letters, and the last value holds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from .lines import Line
from .remarks import Remarks, listed, quoted, refusal
from .values import Item, is_number, items, leading_number, written

#: The numerical options that bear on the translation, with XPPAUT's defaults.
_DEFAULTS = {
    **{"total": 20.0, "t0": 0.0, "dt": 0.05, "delay": 0.0},
    **{"parmin": 0.0, "parmax": 2.0, "tor_per": 2 * math.pi},
}
#: The first letters of XPPAUT's methods for differential equations.
_INTEGRATORS = tuple("emragvbqsc582y")


class Setting(NamedTuple):
    line: int
    text: str


@dataclass
class Options:
    given: dict[str, Setting] = field(default_factory=dict)
    #: The states that are taken modulo `tor_per`.
    folded: list[Setting] = field(default_factory=list)

    def number(self, name: str) -> float:
        return leading_number(self.given[name].text) if name in self.given else _DEFAULTS[name]

    def line(self, name: str) -> int | None:
        return self.given[name].line if name in self.given else None

    @property
    def is_discrete(self) -> bool:
        return "meth" in self.given and self.given["meth"].text.lower().startswith("d")


def read_options(lines: Iterable[Line], remarks: Remarks) -> Options:
    options, unused = Options(), []
    for line in lines:
        for item in items(line.text.strip()[1:]):
            word = item.name.lower()
            if word.startswith("dll_") and not item.in_comment:
                raise refusal(
                    line.number,
                    f"{quoted(item.name)} would load a C library, which hopfmap never does. Write "
                    "the equations in the file.",
                )
            name = next(filter(word.startswith, (*_DEFAULTS, "meth", "fold")), None)
            if name in ("dt", "delay", "total") and word.startswith(("dtm", "delay_")):
                name = None
            if name is None or not item.value:
                unused += [word] * (not item.in_comment)
            elif _is_taken(line, item, name, remarks):
                setting = Setting(line.number, item.value)
                options.given[name] = setting
                options.folded += [setting] * (name == "fold")
    method = options.given.get("meth")
    if method and not method.text.lower().startswith(("d", *_INTEGRATORS)):
        remarks.warn(
            method.line,
            f"XPPAUT has no method {quoted(method.text)}, and then iterates the equations as a "
            "map. Here they are read as they are written.",
        )
    if unused:
        remarks.note(None, f"These options are not used: {listed(unused)}.")
    return options


def _is_taken(line: Line, item: Item, name: str, remarks: Remarks) -> bool:
    text = item.value or ""
    shown = quoted(f"{item.name}={text}")
    if item.in_comment:
        if name != "dt":
            remarks.warn(line.number, f"{shown} is read as a comment. XPPAUT applies it.")
        return False
    if name != "dt" and (item.is_spaced or item.is_hidden or not line.text.startswith("@")):
        remarks.warn(
            line.number,
            f"{shown} is applied. XPPAUT 6.11b skips it: it wants '@ ' at the very start of the "
            "line, a space or a comma before each option, and no space around the =.",
        )
    if name in _DEFAULTS and not math.isfinite(leading_number(text)):
        raise refusal(line.number, f"{shown} is not finite. Give a number.")
    if name in _DEFAULTS and not is_number(text):
        remarks.warn(
            line.number,
            f"XPPAUT reads {shown} as {written(leading_number(text))}, since a value ends at its "
            "first non-number. So do we.",
        )
    return True
