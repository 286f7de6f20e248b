"""The ways to compare a published value with a computed one, and to write numbers for a reader."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ... import continuation
from ...continuation import Outcome
from .lab import Values
from .statements import Basis, Comparison

#: The relative difference within which a formula and the engine agree. The engine does far better.
TOLERANCE = 1e-6
_SYMBOLS = {
    "alpha": "α",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
    "eta": "η",
    "phi": "φ",
    "mu": "μ",
    "rho": "ρ",
    "sigma": "σ",
    "Delta": "Δ",
    "b0": "b_{0}",
    "c_hat": "ĉ",
}

Numbers = Sequence[complex] | np.ndarray


def number(value: complex, style: str = ".7g") -> str:
    text = format(value.real + 0.0, style)
    if value.imag:
        text += f" {'+' if value.imag > 0 else '-'} {abs(value.imag):{style}}i"
    text = re.sub(r"e\+?(-?)0*(\d+)", r"×10^{\1\2}", text)
    return text.replace("-", "−").replace("inf", "∞")


def listed(values: Iterable[complex], style: str = ".7g") -> str:
    return ", ".join(number(value, style) for value in values) or "none"


def named(values: Values) -> str:
    """A case, by the parameters that differ from the defaults."""
    pairs = (f"{_SYMBOLS.get(name, name)} = {number(v, '.6g')}" for name, v in values.items())
    return ", ".join(pairs) or "defaults"


def typeset(text: str) -> str:
    """One of the engine's sentences, with its signs as they are in print."""
    for plain, sign in (("<=", "≤"), (">=", "≥"), (", inf)", ", ∞)"), ("] x [", "] × [")):
        text = text.replace(plain, sign)
    return text.replace(") x (", ") × (").replace("*", "")


def spans(intervals: Iterable[tuple[float, float]]) -> str:
    return "; ".join(f"{number(low)} to {number(high)}" for low, high in intervals) or "nowhere"


def are_near(first: Numbers, second: Numbers, tolerance: float = TOLERANCE) -> bool:
    return len(first) == len(second) and bool(np.allclose(first, second, tolerance, 1e-12))


def near(case: str, published: Numbers, computed: Numbers) -> Comparison:
    """Two lists of numbers, which must be as long as each other."""
    return Comparison(case, listed(published), listed(computed), are_near(published, computed))


def to_digits(case: str, published: complex, computed: complex, decimals: int) -> Comparison:
    """A printed number, which must be the computed one rounded."""
    error = complex(published - computed)
    agrees = max(abs(error.real), abs(error.imag)) <= 0.5 * 10.0**-decimals
    shown = number(published, f".{decimals}f"), number(computed, f".{decimals + 3}f")
    return Comparison(case, *shown, agrees)


def same(
    case: str, published: object, computed: object, basis: Basis = Basis.NUMBERS
) -> Comparison:
    """Two words, or two counts."""
    return Comparison(case, str(published), str(computed), bool(published == computed), basis)


def proved(
    case: str, published: str, verdict: continuation.Verdict, expected: Outcome = Outcome.PROVED
) -> Comparison:
    """A statement that the engine has tried to prove."""
    claim = typeset(verdict.statement.split(": ")[-1])
    agrees = None if verdict.outcome is Outcome.OPEN else verdict.outcome is expected
    computed = f"{verdict.outcome.capitalize()} that {claim}. {typeset(verdict.reason)}"
    return Comparison(case, published, computed, agrees, Basis.PROOF)
