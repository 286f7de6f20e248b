"""Section 4: strong kernels in both terms."""

from numpy.polynomial import Polynomial

from .. import figures
from ..comparing import listed, named, near, same
from ..lab import Lab, Values, model, require
from ..statements import Amendment, Comparison, Evidence, Observation, statement
from .lines import COARSE, STRONG, Line, along_delay, over_map
from .printed import Island, positive_roots

#: Cases with k + 2c zero, negative and positive.
_BALANCED: list[Values] = [{"K": 12500}, {"K": 12500, "r": 1}]
_NEGATIVE: list[Values] = [{}, {"K": 11700, "r": 9}]
_POSITIVE: list[Values] = [{"K": 13200, "r": 12}, {"K": 20000}]
_TOP = 100


def _balanced(lab: Lab) -> list[Line]:
    lines = [along_delay(lab, STRONG, values, _TOP) for values in _BALANCED]
    for island in (line.island for line in lines):
        require(island.tilt == 0 and 16 * island.c + island.r < 0, "k + 2c = 0 and 16c + r < 0")
    return lines


def _negative(lab: Lab) -> list[Line]:
    lines = [along_delay(lab, STRONG, values, _TOP) for values in _NEGATIVE]
    require(all(line.island.tilt < 0 for line in lines), "k + 2c < 0")
    return lines


def _positive(lab: Lab) -> list[Line]:
    """Each as far as the bound on T."""
    islands = [Island.of(model("island", values).parameters) for values in _POSITIVE]
    require(all(island.tilt > 0 for island in islands), "k + 2c > 0")
    pairs = zip(_POSITIVE, islands, strict=True)
    return [along_delay(lab, STRONG, values, island.strong_limit()) for values, island in pairs]


def _zeros(line: Line, psi: Polynomial) -> Comparison:
    zeros = [T for T in positive_roots(psi) if line.top >= T]
    return near(f"{line.case}: Hopf points", zeros, line.delays)


def _cubic(island: Island) -> Polynomial:
    k, c, r, tilt = island.k, island.c, island.r, island.tilt
    return Polynomial(
        [
            -16 * k**2,
            4 * k * (4 * k * (k + c) + r * (5 * k + 9 * c)),
            -4 * r * tilt * (2 * k * (k + c) + r * tilt),
            r**2 * (k + c) * tilt**2,
        ]
    )


@statement(
    "Section 4",
    "Strong kernels: the quintic ψ(T)",
    says="For m = n = 2, stability can change where ψ = a₁a₂a₃ − a₃² − a₁²a₄ is zero, and ψ(T) = "
    "4k²(k + 2c)²r²T⁵ − 20k³(k + 2c)rT⁴ + 4k²(4k² + cr)T³ − (k + c)(k + 2c)²r²T² + "
    "8k(k + c)(k + 2c)rT − 16k²(k + c).",
    method="The positive roots of the quintic are set beside the Hopf points along T.",
)
def quintic(lab: Lab) -> Evidence:
    lines = [*_negative(lab), _balanced(lab)[0], _positive(lab)[0]]
    yield from (_zeros(line, line.island.quintic()) for line in lines)
    yield Amendment(
        "With the coefficients of equation 14, ψ is zero at the roots of the cubic "
        "r²(k + c)(k + 2c)²T³ − 4r(k + 2c)(2k(k + c) + r(k + 2c))T² + "
        "4k(4k(k + c) + r(5k + 9c))T − 16k², which allows three switches at most.",
        [_zeros(line, _cubic(line.island)) for line in lines],
    )
    run = lab.bundled("island-strong", COARSE)
    yield figures.of_run(
        run,
        "plane",
        "The computed map for strong kernels, with the roots of the quintic as red circles.",
        "A stability map over T and r, with its Hopf curves and the roots of the printed quintic.",
        over_map(run, "roots of the quintic", lambda island: positive_roots(island.quintic())),
    )


@statement(
    "Lemma 1 (1)",
    "The zero of ψ for k + 2c = 0",
    says="If k + 2c = 0 and 16c + r < 0, then ψ is zero at T_{1}* = ∛(−4/(16c + r)).",
    method="Here and in the next two cases, ψ is taken as it is defined, a₁a₂a₃ − a₃² − a₁²a₄, "
    "since Theorem 2 uses it so. While a₁ > 0, its zeros are the Hopf points. The lemma is right "
    "about the printed quintic, so a difference here is that error again, and no new one.",
)
def lemma_1_1(lab: Lab) -> Evidence:
    lines = _balanced(lab)
    yield from (near(line.case, [line.island.balanced_threshold()], line.delays) for line in lines)
    yield Observation(
        "The roots of the printed quintic in these cases",
        listed(T for line in lines for T in positive_roots(line.island.quintic())),
    )
    yield Amendment(
        "The zero is T = 8/(r − 8c), for any r.",
        [
            near(line.case, [8 / (line.island.r - 8 * line.island.c)], line.delays)
            for line in (*lines, along_delay(lab, STRONG, {"K": 12500, "r": 5}, _TOP))
        ],
    )


def _count(line: Line, allowed: tuple[int, ...]) -> Comparison:
    computed = f"{len(line.delays)}, at T = {listed(line.delays)}"
    published = " or ".join(map(str, allowed))
    return Comparison(f"{line.case}: zeros", published, computed, len(line.delays) in allowed)


@statement(
    "Lemma 1 (2)",
    "The zeros of ψ for k + 2c < 0",
    says="If k + 2c < 0, then ψ has exactly one positive zero, T_{2}*.",
    method="The Hopf points along T are counted. The printed quintic does have just one zero.",
)
def lemma_1_2(lab: Lab) -> Evidence:
    yield from (_count(line, (1,)) for line in _negative(lab))


@statement(
    "Lemma 1 (3)",
    "The zeros of ψ for k + 2c > 0",
    says="If k + 2c > 0, then ψ has one, three or five zeros below T = 4k/((k + 2c)r).",
    method="The Hopf points below that bound are counted. Any of the three counts is accepted, so "
    "this does not show that each of them occurs.",
)
def lemma_1_3(lab: Lab) -> Evidence:
    yield from (_count(line, (1, 3, 5)) for line in _positive(lab))


@statement(
    "Equation 16",
    "Strong kernels: the crossing rule",
    says="As T grows, roots cross from left to right where ψ′ < 0, and back where ψ′ > 0.",
    method="ψ is formed from the coefficients of equation 14, not from the quintic. Its slope is "
    "set beside the change in the number of unstable roots at each Hopf point.",
)
def equation_16(lab: Lab) -> Evidence:
    for line in _negative(lab):
        slope = line.island.determinant().deriv()
        yield from (line.crossing(p, -slope(p.parameters["T"])) for p in line.hopf_points)


@statement(
    "Theorem 2 (1)",
    "Strong kernels: chaos for k + 2c = 0",
    says="If k + 2c = 0 and 16c + r < 0, the equilibrium is stable just for T < T_{1}*, and "
    "bifurcates to chaos there.",
    method="The equilibrium is followed along T, and the point at which it loses stability is "
    "classified. At a Hopf point that is not degenerate, what branches off is a periodic orbit.",
)
def theorem_2_1(lab: Lab) -> Evidence:
    lines = _balanced(lab)
    yield from (line.stable_until(line.island.balanced_threshold()) for line in lines)
    for line in lines:
        kind = line.first.criticality
        require(kind in ("subcritical", "supercritical"), "a Hopf point that is not degenerate")
        yield same(f"{named(line.values)}: what branches off", "chaos", f"a cycle ({kind} Hopf)")


def _first_zero(line: Line) -> float:
    return positive_roots(line.island.determinant())[0]


@statement(
    "Theorem 2 (2)",
    "Strong kernels: one switch for k + 2c < 0",
    says="If k + 2c < 0, the equilibrium is stable for T < T_{2}*. If ψ′(T_{2}*) < 0, that is a "
    "Hopf point, and the equilibrium is unstable beyond it.",
    method="T_{2}* is taken as the first zero of ψ as defined, so that the quintic is not counted "
    "twice. The theorem prints ψ′ < 0 for both outcomes; it is read as equation 16 has it.",
)
def theorem_2_2(lab: Lab) -> Evidence:
    yield from (line.stable_until(_first_zero(line)) for line in _negative(lab))


@statement(
    "Theorem 2 (3)",
    "Strong kernels: the first switch for k + 2c > 0",
    says="If k + 2c > 0 and T < 4k/((k + 2c)r), the equilibrium is stable up to the first zero of "
    "ψ, which is a Hopf point.",
    method="ψ is taken as defined, and not as the quintic.",
)
def theorem_2_3(lab: Lab) -> Evidence:
    for line in _positive(lab):
        zero = _first_zero(line)
        yield near(f"{line.case}: first switch", [zero], line.switches[:1])
        yield near(f"{line.case}: first Hopf point", [zero], line.delays[:1])
