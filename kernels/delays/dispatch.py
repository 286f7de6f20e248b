"""The static methods of `Family` for compiled code, each chosen by the family in a kernel's row."""

from collections.abc import Callable, Sequence
from typing import Any

from ..arrays import Complexes, Floats
from ..compiler.jit import either, entry, inlined, inner
from .contract import FAMILY
from .families import FAMILIES


def by_family(methods: Sequence[Callable[..., Any]], first: int = 0) -> Callable[..., Any]:
    """One compiled function from the methods of the families numbered `first` and up.

    It is a ladder of tests, of which the last family needs none. Only the first rung is inlined.
    """
    compiled = inner if first else inlined
    method = compiled(methods[0])
    if len(methods) == 1:
        return method
    others = by_family(methods[1:], first + 1)

    def choose(kernel: Floats, *arguments: Any) -> Any:
        if kernel[FAMILY] == first:
            return method(kernel, *arguments)
        return others(kernel, *arguments)

    choose.__qualname__ = f"{methods[0].__qualname__}_or_later"  # names the symbol in machine code
    return compiled(choose)


for _helper in dict.fromkeys(helper for family in FAMILIES for helper in family.helpers):
    either(_helper)

transfer = by_family([family.transfer for family in FAMILIES])
transfer_change = by_family([family.transfer_change for family in FAMILIES])
abscissa = by_family([family.abscissa for family in FAMILIES])
phase_lag = by_family([family.phase_lag for family in FAMILIES])
envelope = by_family([family.envelope for family in FAMILIES])
nearby_gain = by_family([family.nearby_gain for family in FAMILIES])
sensitivity = by_family([family.sensitivity for family in FAMILIES])


@entry
def transfers(kernels: Floats, s: Complexes, out: Complexes) -> None:
    """`transfer` for arrays: G into ``out[0]`` and dG/ds into ``out[1]``."""
    for k in range(len(s)):
        out[0, k], out[1, k] = transfer(kernels[k], s[k])
