"""Sections 5 and 6: a weak kernel in one term, and a fixed delay in the other."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..comparing import listed, named, near, number, same
from ..lab import Lab, Values, model, present, require
from ..statements import Amendment, Basis, Comparison, Evidence, statement
from . import printed
from .lines import BIRTHS, HARVEST, SHORTEST, Line, along_delay
from .printed import Angle, DelayedBirths, DelayedHarvest, Island, positive_roots

Coefficients = DelayedBirths | DelayedHarvest
Lemma = Callable[[float, float, float], int | None]
#: The roots of f or g are counted at this many values of T along a line.
_SAMPLES = 400
_IMPLICIT = (
    "The coefficients on the right depend on T, so the formula can only be an equation for T. It "
    "is given its best chance: they are taken at each computed Hopf point, with its frequency, "
    "and the nearest j is chosen."
)


@dataclass(frozen=True)
class Section:
    """A section's kernels and formulas, and the cases on which it is tried, each up to some T."""

    shapes: tuple[float, float]
    coefficients: type[DelayedBirths] | type[DelayedHarvest]
    cases: tuple[tuple[Values, float], ...]

    def lines(self, lab: Lab) -> list[Line]:
        return [along_delay(lab, self.shapes, values, top) for values, top in self.cases]

    def hopf_points(self, lab: Lab) -> Iterator[tuple[str, Coefficients, float]]:
        """The first two of each line: their names, the coefficients there, and omega."""
        for line in self.lines(lab):
            for point in line.hopf_points[:2]:
                T, omega = point.parameters["T"], present(point.omega, "a frequency")
                yield (
                    f"{named(line.values)}; T = {number(T)}",
                    self.coefficients(line.island, T),
                    omega,
                )

    def root_counts(self, line: Line) -> set[int]:
        """The numbers of positive roots that the cubic has along a line."""
        delays = np.geomspace(SHORTEST, line.top, _SAMPLES)
        return {len(positive_roots(self.coefficients(line.island, T).cubic())) for T in delays}


_FIVE = Section(BIRTHS, DelayedBirths, (({}, 60), ({"K": 13200, "r": 12}, 8)))
_SIX = Section(HARVEST, DelayedHarvest, (({}, 60), ({"K": 7500}, 3000), ({"K": 15000}, 850)))


@statement(
    "Equations 23, 34",
    "One fixed delay: the frequencies",
    says="At a Hopf point, z = ω² is a root of a cubic z³ + pz² + qz + s: of f for (m, n) = (1, "
    "∞), and of g for (∞, 1).",
    method="The cubic is formed at the T of each Hopf point, and its nearest root is taken.",
)
def frequencies(lab: Lab) -> Evidence:
    for name, section in (("f", _FIVE), ("g", _SIX)):
        for case, at, omega in section.hopf_points(lab):
            roots = np.sqrt(positive_roots(at.cubic()))
            nearest = roots[np.argsort(abs(roots - omega))[:1]]
            yield near(f"{name}, {case}: ω", nearest, [omega])


def _lemma(section: Section, lemma: Lemma, cases: list[Values], sign: int = 1) -> list[Comparison]:
    """A lemma's counts against the cubic's roots, with its discriminant times `sign`."""
    comparisons = []
    for values in cases:
        cubic = section.coefficients(
            Island.of(model("island", values).parameters), values["T"]
        ).cubic()
        p, q, delta = cubic.coef[2], cubic.coef[1], printed.discriminant(cubic)
        signs = (
            f"{n} {'>' if v > 0 else '<'} 0" for n, v in zip("pqΔ", (p, q, delta), strict=True)
        )
        case = f"{named(values)} ({', '.join(signs)})"
        count = present(lemma(p, q, sign * delta), f"a case that the lemma covers, at {case}")
        comparisons.append(same(case, count, len(positive_roots(cubic))))
    return comparisons


_ALGEBRA = "This is algebra alone: the cubic is formed at points of the model, and solved."
_EXCHANGED = "The conditions Δ > 0 and Δ < 0 change places."


@statement(
    "Lemma 2",
    "The number of positive roots of f",
    says="f has one positive root if p ≥ 0 or q ≤ 0. Otherwise it has one if its discriminant Δ is "
    "positive, and three if Δ ≤ 0.",
    method=_ALGEBRA,
)
def lemma_2(lab: Lab) -> Evidence:
    cases: list[Values] = [{"T": 5}, {"K": 13200, "r": 12, "T": 2}, {"K": 13200, "r": 12, "T": 0.5}]
    yield from _lemma(_FIVE, printed.lemma_2, cases)
    yield Amendment(_EXCHANGED, _lemma(_FIVE, printed.lemma_2, cases, sign=-1))


def _delays(lab: Lab, section: Section, angle: Callable[..., Angle]) -> list[Comparison]:
    comparisons = []
    for case, at, omega in section.hopf_points(lab):
        found = angle(at, omega)
        if abs(found.cosine) > 1:
            published = f"no value: the arccosine of {number(found.cosine, '.4g')}"
            comparisons.append(Comparison(case, published, number(at.T), False))
        else:
            delays = [found.delay(omega, j) for j in range(math.ceil(omega * at.T))]
            comparisons.append(near(case, [min(delays, key=lambda T: abs(T - at.T))], [at.T]))
    return comparisons


def _births_angle(at: DelayedBirths, w: float) -> Angle:
    """Equations 20 and 21, solved."""
    A, B, C, D = at.A, at.B, at.C, at.D
    cosine = (D * w**2 + A * C - B * D) * w**2 / (D**2 * w**2 + C**2)
    return Angle(cosine, (A * D - C) * w**2 + B * C)


def _harvest_angle(at: DelayedHarvest, w: float) -> Angle:
    """Equations 31 and 32, solved."""
    return at.angle(w)._replace(side=at.R * w**4 + (at.M * at.Q - at.N * at.R) * w**2 - at.P * at.Q)


@statement(
    "Equation 25",
    "Delayed births: the critical delays",
    says="For (m, n) = (1, ∞), roots lie on the axis at T = (θ + 2jπ)/ω, where cos θ = "
    "(Dω² + AC − BD)/(D²ω² + C²), and θ ≤ π if (AD + C)ω³ − BC ≥ 0.",
    method=_IMPLICIT,
)
def equation_25(lab: Lab) -> Evidence:
    yield from _delays(lab, _FIVE, DelayedBirths.angle)
    yield Amendment(
        "From equations 20 and 21, cos θ = (Dω² + AC − BD)ω²/(D²ω² + C²), and θ ≤ π if "
        "(AD − C)ω² + BC ≥ 0. This is still implicit in T.",
        _delays(lab, _FIVE, _births_angle),
    )


def _crossings(lab: Lab, section: Section, rule: Callable[..., float]) -> list[Comparison]:
    return [
        line.crossing(point, rule(section, line.island, point.parameters["T"], point.omega))
        for line in section.lines(lab)
        for point in line.hopf_points
    ]


def _printed_rule(section: Section, island: Island, T: float, omega: float) -> float:
    return printed.crossing_sign(section.coefficients(island, T).cubic(), omega)


def _whole_derivative(section: Section, island: Island, T: float, omega: float) -> float:
    """Re d(lambda)/dT by central differences, with the coefficients free to change with T."""

    def chi(s: complex, delay: float) -> complex:
        return section.coefficients(island, delay).characteristic(s)

    s, up, down = 1j * omega, 1 + 1e-6, 1 - 1e-6
    along_delay = (chi(s, T * up) - chi(s, T * down)) / T
    along_root = (chi(s * up, T) - chi(s * down, T)) / s
    return (-along_delay / along_root).real


_DIRECTIONS = (
    "The rule is set beside the change in the number of unstable roots at each Hopf point."
)


@statement(
    "Proposition 1",
    "Delayed births: the crossing rule",
    says="For (m, n) = (1, ∞), roots cross from left to right as T grows if f′(ω²) > 0, and back "
    "if f′(ω²) < 0.",
    method=_DIRECTIONS,
)
def proposition_1(lab: Lab) -> Evidence:
    yield from _crossings(lab, _FIVE, _printed_rule)
    yield Amendment(
        "The direction is the sign of Re dλ/dT from equation 19, with A, B and C differentiated "
        "too. Equation 26 holds them constant.",
        _crossings(lab, _FIVE, _whole_derivative),
    )


def _switches(line: Line, roots: set[int], least: int, most: float) -> Comparison:
    case = f"{line.case}; positive roots: {' or '.join(map(str, sorted(roots)))}"
    published = f"{'exactly' if least == most else 'at least'} {least}"
    count = len(line.switches)
    computed = f"{count}, at T = {listed(line.switches)}" if count else "0"
    return Comparison(
        f"{case}; switches", published, computed, least <= count <= most, Basis.SAMPLES
    )


@statement(
    "Theorem 3",
    "Delayed births: the number of switches",
    says="If f has one or two positive roots, stability switches exactly once. If it has three, "
    "stability switches at least once.",
    method="The number of roots can change with T, which the theorem does not allow for. They are "
    f"counted at {_SAMPLES} values of T, and the first part is applied only if none has three.",
)
def theorem_3(lab: Lab) -> Evidence:
    for line in (*_FIVE.lines(lab), along_delay(lab, BIRTHS, {"K": 7500, "r": 0.5}, 1000)):
        roots = _FIVE.root_counts(line)
        yield _switches(line, roots, 1, math.inf if 3 in roots else 1)


@statement(
    "Lemma 3",
    "The number of positive roots of g",
    says="g has no positive root if p ≥ 0 and q ≥ 0, or else if its discriminant Δ is positive. It "
    "has two if p < 0, q < 0 and Δ ≤ 0.",
    method=_ALGEBRA,
)
def lemma_3(lab: Lab) -> Evidence:
    cases: list[Values] = [
        {"K": 7500, "r": 0.5, "T": 1},
        {"K": 11700, "r": 9, "T": 1},
        {"K": 15000, "T": 60},
    ]
    yield from _lemma(_SIX, printed.lemma_3, cases)
    yield Amendment(_EXCHANGED, _lemma(_SIX, printed.lemma_3, cases, sign=-1))


@statement(
    "Equation 35",
    "Delayed harvest: the critical delays",
    says="For (m, n) = (∞, 1), roots lie on the axis at T = (θ + 2jπ)/ω, where cos θ = "
    "((Q − MR)ω² + PR − NQ)/(R²ω² + Q²), and θ ≤ π if Rω⁴ + (MQ + NR)ω³ − PQ ≥ 0.",
    method=_IMPLICIT,
)
def equation_35(lab: Lab) -> Evidence:
    yield from _delays(lab, _SIX, DelayedHarvest.angle)
    yield Amendment(
        "From equations 31 and 32, θ ≤ π if Rω⁴ + (MQ − NR)ω² − PQ ≥ 0. This is still implicit in "
        "T.",
        _delays(lab, _SIX, _harvest_angle),
    )


@statement(
    "Proposition 2",
    "Delayed harvest: the crossing rule",
    says="For (m, n) = (∞, 1), roots cross from left to right as T grows if g′(ω²) > 0, and back "
    "if g′(ω²) < 0.",
    method=_DIRECTIONS,
)
def proposition_2(lab: Lab) -> Evidence:
    yield from _crossings(lab, _SIX, _printed_rule)
    yield Amendment(
        "The direction is the sign of Re dλ/dT from equation 30, with M, N, P and Q "
        "differentiated too.",
        _crossings(lab, _SIX, _whole_derivative),
    )


@statement(
    "Theorem 4",
    "Delayed harvest: the number of switches",
    says="If g has no positive root, stability never switches. If it has one or two, stability "
    "switches at least once.",
    method=f"The number of roots can change with T, so they are counted at {_SAMPLES} values of T. "
    "The first part is applied to a range in which g has none, and says nothing of longer delays.",
)
def theorem_4(lab: Lab) -> Evidence:
    short = along_delay(lab, HARVEST, {"K": 7500}, 50)
    require(_SIX.root_counts(short) == {0}, "a range of T in which g has no positive root")
    for line in (short, *_SIX.lines(lab)):
        roots = _SIX.root_counts(line)
        yield _switches(line, roots, 1, math.inf) if any(roots) else _switches(line, roots, 0, 0)
