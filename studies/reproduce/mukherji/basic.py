"""Systems 1 and 2: Lotka and Volterra's equations, and the same with a prey that crowds itself."""

from ....continuation import Fate
from ..comparing import near
from ..lab import Lab
from ..statements import Evidence, statement
from .planes import E1, E2, E3, closes, equilibria, equilibrium, has_fate, has_type, portrait


@statement(
    "Claim 1",
    "Lotka–Volterra: the equilibria",
    says="In system 1, x′ = x(a − αy) and y′ = y(βx − b), the origin is a saddle and (b/β, a/α) a "
    "centre.",
    method="The equilibria are found and classified by their eigenvalues.",
)
def claim_1(lab: Lab) -> Evidence:
    run = lab.bundled("mukherji-figure-1")
    p = run.model.parameters
    yield has_type("figure 1", run, E1, "saddle")
    yield has_type("figure 1", run, E3, "centre")
    published = p["b"] / p["beta"], p["a"] / p["alpha"]
    yield near(f"figure 1: place of {E3}", published, equilibrium(run, E3).state)


@statement(
    "Claim 2 (the first), figure 1",
    "Lotka–Volterra: closed orbits",
    says="Every positive solution of system 1 is a closed orbit round the centre.",
    method="Three solutions are followed for several laps, and their peaks compared.",
)
def claim_2_orbits(lab: Lab) -> Evidence:
    yield from (closes(lab, "lotka-volterra", {"x": 1, "y": y}, 50) for y in (2.6, 4.3, 9))
    yield portrait(lab.bundled("mukherji-figure-1"), "Figure 1, drawn anew.")


@statement(
    "Claim 2 (the second)",
    "Logistic prey: the equilibria",
    says="System 2, x′ = x(a − γx − αy) and y′ = y(βx − b), has the equilibria (0, 0), (a/γ, 0) "
    "and (b/β, δ), where δ = (aβ − bγ)/(αβ).",
    method="All equilibria in the window of figure 2 are found. The d in the printed claim is read "
    "as δ.",
)
def claim_2_equilibria(lab: Lab) -> Evidence:
    run = lab.bundled("mukherji-figure-2")
    a, b, alpha, beta, gamma = (
        run.model.parameters[n] for n in ("a", "b", "alpha", "beta", "gamma")
    )
    delta = (a * beta - b * gamma) / (alpha * beta)
    found = {name: point.state for name, point in equilibria(run).items()}
    for name, published in ((E1, (0, 0)), (E2, (a / gamma, 0)), (E3, (b / beta, delta))):
        yield near(f"figure 2: {name}", published, found.get(name, ()))


@statement(
    "Claim 3",
    "Logistic prey: local stability",
    says="In system 2, the two equilibria on the axes are saddles, and the interior one is stable.",
    method="They are classified by their eigenvalues.",
)
def claim_3(lab: Lab) -> Evidence:
    run = lab.bundled("mukherji-figure-2")
    for name, published in ((E1, "saddle"), (E2, "saddle"), (E3, "stable")):
        yield has_type("figure 2", run, name, published)


@statement(
    "Claim 4, figure 2",
    "Logistic prey: global stability",
    says="Every positive solution of system 2 tends to the interior equilibrium.",
    method="A proof is sought from boundedness, Dulac's criterion and the Poincaré–Bendixson "
    "theorem.",
)
def claim_4(lab: Lab) -> Evidence:
    run = lab.bundled("mukherji-figure-2")
    yield has_fate("figure 2", run, Fate.COEXISTENCE)
    yield portrait(run, "Figure 2, drawn anew.")
