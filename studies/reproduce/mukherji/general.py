"""The general system 3, tried on its members 4 and 5 and on the paper's other models."""

from collections.abc import Callable

import numpy as np

from ....continuation import Axis, Bifurcation, Fate, Outcome
from ..comparing import are_near, listed, named, number, proved, same, typeset
from ..lab import Lab, Run, Values, model, present, require
from ..statements import Amendment, Basis, Comparison, Evidence, statement
from .planes import E1, E2, E3, REACH, closes, equilibria, has_fate, has_type, portrait, survey

_FIGURES = {"figure 3A": "mukherji-figure-3a", "figure 3B": "mukherji-figure-3b"}
_CENSUS = f"All equilibria with x and y up to {REACH} are found, and the list is proved complete."


def _figures(lab: Lab) -> dict[str, Run]:
    """System 4 without and with coexistence. Both meet the conditions of the claims."""
    runs = {case: lab.bundled(name) for case, name in _FIGURES.items()}
    for case, run in runs.items():
        require(run.analysis.p1.proved and run.analysis.p3.proved, f"P1 and P3 in {case}")
    return runs


def _existing(case: str, published: list[str], run: Run) -> Comparison:
    return same(case, ", ".join(published), ", ".join(equilibria(run)), Basis.PROOF)


def _linear(lab: Lab, coexist: Callable[[Values], bool]) -> list[Comparison]:
    cases: list[Values] = [{"c": 0.5}, {"c": 2}, {"c": 5}, {"alpha": 0}]
    comparisons = []
    for values in cases:
        run = survey(lab, "kolmogorov-linear", values)
        p = run.model.parameters
        published = [E1, E3] if p["alpha"] == 0 else [E1, E2, *[E3] * coexist(p)]
        comparisons.append(_existing(named(values), published, run))
    return comparisons


@statement(
    "Claim 6",
    "Linear rates: which equilibria exist",
    says="In system 4, M = a − αx − by and N = dx − βy − c, both E_{2} and E_{3} exist just if α > "
    "0 and αc < αd. With α = 0 there is no E_{2}, and with αc > αd no E_{3}.",
    method=f"{_CENSUS} The transcription has α for a elsewhere too, so this slip may not be the "
    "paper's.",
)
def claim_6(lab: Lab) -> Evidence:
    yield from _linear(lab, lambda p: p["alpha"] * p["c"] < p["alpha"] * p["d"])
    yield Amendment(
        "The condition is αc < ad, with a in the place of the second α.",
        _linear(lab, lambda p: p["alpha"] * p["c"] < p["a"] * p["d"]),
    )


@statement(
    "Claim 7",
    "Saturating rates: which equilibria exist",
    says="System 5, M = (1 + ax)/(1 + x) − by and N = (1 + dx)/(1 + x) − βy − c, has no E_{2}. If "
    "a/b > (d − c)/β, it has no E_{3} either.",
    method=_CENSUS,
)
def claim_7(lab: Lab) -> Evidence:
    cases: list[Values] = [{}, {"d": 2.1}, {"b": 0.1}]
    for values in cases:
        run = survey(lab, "kolmogorov-saturating", values)
        p, found = run.model.parameters, equilibria(run)
        absent = [E2, *[E3] * (p["a"] / p["b"] > (p["d"] - p["c"]) / p["beta"])]
        published, agrees = f"no {' and no '.join(absent)}", not found.keys() & absent
        yield Comparison(named(values), published, f"only {', '.join(found)}", agrees, Basis.PROOF)


@statement(
    "Claim 8",
    "At most three equilibria",
    says="Under P1 and P3 there are at most three equilibria, and E_{1} and E_{2} always exist.",
    method="For system 4, P1 and P3 are proved, and all equilibria in the window of each figure "
    "are found.",
)
def claim_8(lab: Lab) -> Evidence:
    for case, run in _figures(lab).items():
        found = equilibria(run)
        agrees = len(found) <= 3 and {E1, E2} <= found.keys()
        yield Comparison(case, f"{E1}, {E2}, perhaps {E3}", ", ".join(found), agrees, Basis.PROOF)


def _coexistence(lab: Lab, rule: Callable[[float, float], bool]) -> list[Comparison]:
    comparisons = []
    for case, run in _figures(lab).items():
        p = run.model.parameters
        threshold, capacity = p["c"] / p["d"], p["a"] / p["alpha"]
        values = named({"x_{N}": threshold, "x_{M}": capacity})
        if rule(threshold, capacity):
            comparisons.append(_existing(f"{case}: {values}", [E1, E2, E3], run))
    return comparisons


@statement(
    "Proof of claim 8",
    "When both species can live",
    says="E_{3} exists if x_{N} > x_{M}, where N(x_{N}, 0) = 0 is the predator's threshold and "
    "M(x_{M}, 0) = 0 the prey's capacity.",
    method="System 4 is tried with values that meet the condition. The paper's next section, which "
    "refers back to it, has the inequality the other way round.",
)
def claim_8_condition(lab: Lab) -> Evidence:
    yield from _coexistence(lab, lambda threshold, capacity: threshold > capacity)
    yield Amendment(
        "The threshold lies below the capacity: x_{N} < x_{M}.",
        _coexistence(lab, lambda threshold, capacity: threshold < capacity),
    )


@statement(
    "After claim 8",
    "Local stability under P1 and P3",
    says="E_{1} is a saddle. If E_{3} exists, it is stable and E_{2} is a saddle. Otherwise E_{2} "
    "is stable.",
    method="The equilibria of system 4 are classified by their eigenvalues.",
)
def local_stability(lab: Lab) -> Evidence:
    for case, run in _figures(lab).items():
        rest = {E2: "saddle", E3: "stable"} if E3 in equilibria(run) else {E2: "stable"}
        yield from (
            has_type(case, run, name, kind) for name, kind in {E1: "saddle", **rest}.items()
        )


def _corner(p: Values) -> tuple[float, float]:
    """The far corner of the paper's rectangle Q, for system 4."""
    x = max(p["a"] / p["alpha"], (p["beta"] * p["a"] / p["b"] + p["c"]) / p["d"])
    return x, (p["d"] * x - p["c"]) / p["beta"]


@statement(
    "Claim 9, figures 3A and 3B",
    "The invariant rectangle",
    says="Under P1 and P3, no solution leaves the rectangle Q from the origin to (x*, y*).",
    method="Q is built as the paper prescribes. The engine finds its own rectangle, moves the "
    "corner a little outward, and proves it invariant. The two must agree to 0.5%.",
)
def claim_9(lab: Lab) -> Evidence:
    for case, run in _figures(lab).items():
        published, rectangle = _corner(run.model.parameters), run.analysis.rectangle
        require(rectangle.outcome is not Outcome.OPEN, "a proof or a counterexample")
        corner = [high for _, high in rectangle.box or ()]
        agrees = rectangle.proved and are_near(published, corner, 0.005)
        yield Comparison(
            case, f"corner ({listed(published)})", typeset(rectangle.reason), agrees, Basis.PROOF
        )
        yield portrait(run, f"System 4, after the sketch in {case}.")


@statement(
    "Remark 1",
    "Every solution enters the rectangle",
    says="Every solution enters Q, and tends to an equilibrium or to a limit cycle there.",
    method="The solutions that the two figures show from outside Q are followed. Their fate is the "
    "subject of the next two remarks.",
)
def remark_1(lab: Lab) -> Evidence:
    for case, run in _figures(lab).items():
        corner = _corner(run.model.parameters)
        for orbit in run.portrait.trajectories:
            outside = np.flatnonzero((orbit.states > corner).any(axis=1))
            if len(outside):
                enters = bool(outside[-1] + 1 < len(orbit.times))
                when = f"in Q after t = {number(orbit.times[outside[-1]], '.2g')}"
                start = f"{case}, from ({listed(orbit.states[0])})"
                yield Comparison(
                    start, "enters Q", when if enters else "outside Q", enters, Basis.SAMPLES
                )


@statement(
    "Remark 2",
    "With no E_{3}, the predator dies out",
    says="If there is no E_{3}, every positive solution tends to E_{2}.",
    method="A proof is sought for system 4.",
)
def remark_2(lab: Lab) -> Evidence:
    yield has_fate("figure 3A", _figures(lab)["figure 3A"], Fate.PREY_ONLY)


@statement(
    "Remark 3",
    "With an E_{3}, both species persist",
    says="If E_{3} exists, every positive solution tends to it or to a cycle round it. Under P3, "
    "there is no such cycle.",
    method="A proof is sought for system 4.",
)
def remark_3(lab: Lab) -> Evidence:
    yield has_fate("figure 3B", _figures(lab)["figure 3B"], Fate.COEXISTENCE)


def _divergence(run: Run) -> str:
    """The sign of x M_x + y N_y, which is that of the divergence under Dulac's usual weight."""
    dulac = run.analysis.dulac
    require(dulac.outcome is not Outcome.OPEN, "the sign of the divergence")
    if dulac.proved:
        return "keeps one sign"
    return "changes sign" if len(dulac.points) == 2 else "is zero everywhere"


@statement(
    "Claim 10",
    "What a cycle needs",
    says="If system 3 has a periodic solution, xM_{x} + yN_{y} changes sign in the positive "
    "quadrant.",
    method="The sign is examined in the paper's two systems with periodic solutions. The text "
    "before the claim, and the conclusion, set aside an expression that is zero everywhere; only "
    "the wording of the claim does not.",
)
def claim_10(lab: Lab) -> Evidence:
    cycling, closed = lab.bundled("mukherji-figure-4"), lab.bundled("mukherji-figure-1")
    require(cycling.analysis.fate is Fate.CYCLE, "a cycle in system 13")
    require(closes(lab, "lotka-volterra", {"x": 1, "y": 2.6}, 50).agrees, "a cycle in system 1")
    signs = {"system 13": _divergence(cycling), "system 1": _divergence(closed)}
    yield from (same(case, "changes sign", sign, Basis.PROOF) for case, sign in signs.items())
    allowed = ("changes sign", "is zero everywhere")
    yield Amendment(
        "It changes sign, or is zero everywhere.",
        [
            Comparison(case, " or ".join(allowed), sign, sign in allowed, Basis.PROOF)
            for case, sign in signs.items()
        ],
    )


@statement(
    "Claim 11",
    "No cycles under crowding",
    says="Under P1, with M_{x} and N_{y} negative, no bounded solution is periodic. The text "
    "before the claim adds that P2 is enough, if the two are not both zero everywhere.",
    method="For three systems, P1 and P2 are proved, and then Dulac's criterion.",
)
def claim_11(lab: Lab) -> Evidence:
    studies = {2: "mukherji-figure-2", 4: "mukherji-figure-3b", 5: "kolmogorov-saturating"}
    for system, study in studies.items():
        analysis = lab.bundled(study).analysis
        require(analysis.p1.proved and analysis.p2.proved, f"P1 and P2 in system {system}")
        yield proved(f"system {system}", "no closed orbit", analysis.dulac)


@statement(
    "Claim 12",
    "What suffices for a cycle",
    says="If solutions are bounded and xM_{x} + yN_{y} ≥ 0 at E_{3}, each solution is a closed "
    "orbit or tends to a limit cycle.",
    method="The expression is the trace at E_{3}. System 13 is tried where it is positive, and at "
    "the Hopf point, where it is zero. There, a negative first Lyapunov coefficient means that "
    "E_{3} attracts the solutions near it.",
)
def claim_12(lab: Lab) -> Evidence:
    run = lab.bundled("mukherji-figure-4")
    require(run.equilibrium.roots.sum().real > 0, "a positive trace in figure 4")
    positive = has_fate(f"{named({'K': run.model.parameters['K']})}: trace > 0", run, Fate.CYCLE)
    yield positive
    yield _at_zero_trace(lab)
    yield Amendment("The inequality is strict.", [positive])


def _at_zero_trace(lab: Lab) -> Comparison:
    line = lab.run(model("rosenzweig-macarthur"), branch=Axis("K", (1, 30)))
    hopf = present(next(iter(line.events(Bifurcation.HOPF)), None), "a Hopf point")
    values = {"K": hopf.parameters["K"]}
    bounded = survey(lab, "rosenzweig-macarthur", values, proofs=True).analysis.bounded
    require(bounded.proved and hopf.lyapunov, "bounded solutions and a Lyapunov coefficient")
    attracts = hopf.criticality == "supercritical"
    computed = f"{E3} {'attracts' if attracts else 'repels'}: the Hopf point is {hopf.criticality}"
    return Comparison(f"{named(values)}: trace = 0", Fate.CYCLE, computed, not attracts)
