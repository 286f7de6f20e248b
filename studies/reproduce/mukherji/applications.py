"""The two applications: Goodwin's growth cycle, and Easter Island."""

from collections.abc import Callable

from ....continuation import Fate
from .. import figures
from ..comparing import named, near, number, proved
from ..lab import Lab, Values, model
from ..statements import Amendment, Comparison, Evidence, statement
from .planes import E3, closes, has_fate, has_type, portrait


@statement(
    "Equation 9",
    "Goodwin's model: closed orbits",
    says="In Goodwin's model of employment v and the workers' share u, every positive solution is "
    "a closed orbit round a centre.",
    method="The equilibrium is classified, and two solutions are followed for several laps.",
)
def goodwin(lab: Lab) -> Evidence:
    run = lab.bundled("goodwin")
    yield has_type("defaults", run, E3, "centre")
    yield from (closes(lab, "goodwin", {"v": v, "u": 0.91}, 150) for v in (0.89, 0.93))
    yield portrait(run, "Goodwin's model, system 9.")


@statement(
    "Claim 13",
    "Money illusion removes the cycles",
    says="System 10, v′ = v(s(u)/σ − α − β) and u′ = u(f(v) − α − ηg(u)), has no closed orbit when "
    "g′ > 0 and η is not zero.",
    method="The paper leaves the functions open. With f = ρv − γ, g = μu and s = 1 − u, Dulac's "
    "criterion is tried for both signs of η.",
)
def claim_13(lab: Lab) -> Evidence:
    run = lab.bundled("flaschel")
    for each in (run, lab.bundled("flaschel", {"eta": -0.2, "phase.trajectories": []})):
        case = named({"eta": each.model.parameters["eta"]})
        yield proved(case, "no closed orbit", each.analysis.dulac)
    yield portrait(run, "Flaschel's model, system 10, at the defaults.")


def _divergences(lab: Lab, formula: Callable[[Values, float], float]) -> list[Comparison]:
    cases: list[Values] = [{}, {"rho": 1.2}]
    comparisons = []
    for values in cases:
        run = lab.run(model("flaschel", values))
        v, u = run.equilibrium.state.values()
        computed = run.equilibrium.roots.sum().real / (v * u)
        published = formula(run.model.parameters, v)
        comparisons.append(near(f"{named(values)}; at {named({'v': v})}", [published], [computed]))
    return comparisons


@statement(
    "Proof of claim 13",
    "The divergence in that proof",
    says="Under the weight 1/(vu), the divergence of system 10 is −ηg′(u).",
    method="At an equilibrium, that divergence is the weight times the sum of the eigenvalues. The "
    "proof needs only its sign.",
)
def claim_13_divergence(lab: Lab) -> Evidence:
    yield from _divergences(lab, lambda p, v: -p["eta"] * p["mu"])
    yield Amendment("It is −ηg′(u)/v.", _divergences(lab, lambda p, v: -p["eta"] * p["mu"] / v))


@statement(
    "Equations 11, 12",
    "Easter Island: overshoot, but no cycles",
    says="Brander and Taylor's model meets P1 and P2 and has no cycles. From a small start, the "
    "population can overshoot its equilibrium on the way there.",
    method="The conditions and the convergence are put to proof, and one solution is followed.",
)
def easter_island(lab: Lab) -> Evidence:
    run = lab.bundled("island-overshoot")
    for name, verdict in (("P1", run.analysis.p1), ("P2", run.analysis.p2)):
        yield proved(name, "is met", verdict)
    yield has_fate("positive solutions", run, Fate.COEXISTENCE)
    peak, when = run.simulation.maxima.values[1], run.simulation.maxima.times[1]
    level, start = run.equilibrium.state["L"], run.simulation.states[0]
    case = f"from {named(dict(zip(run.model.states, start, strict=True)))}"
    computed = f"L peaks at {number(peak)}, at t = {number(when)}"
    yield Comparison(case, f"L passes {number(level)}", computed, bool(peak > level))
    yield figures.of_run(
        run, "simulation", f"The island {case}.", "The resource S and the population L in time."
    )
    yield portrait(run, "The same solution, for longer, in the phase plane.")


@statement(
    "After equation 12",
    "Easter Island: slower regrowth",
    says="In Brander and Taylor's model, a resource that grows more slowly gives an equilibrium "
    "with less of both the resource and the population.",
    method="The equilibrium is computed for the default r and for half of it. The remark is right "
    "in general where N_{y} < 0, but in this model N_{y} = 0.",
)
def slower_regrowth(lab: Lab) -> Evidence:
    usual = lab.run(model("brander-taylor"))
    slow = lab.run(model("brander-taylor", {"r": usual.model.parameters["r"] / 2}))
    for name, before in usual.equilibrium.state.items():
        after = slow.equilibrium.state[name]
        computed = f"from {number(before)} to {number(after)}"
        yield Comparison(f"r is halved: {name}", "falls", computed, after < before * (1 - 1e-9))
