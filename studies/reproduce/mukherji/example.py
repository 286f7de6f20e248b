"""System 13, the example of a robust cycle, and Hsu and Huang's system from the conclusion."""

from collections.abc import Callable

import numpy as np

from ....continuation import Axis, Bifurcation, Fate, Outcome
from .. import figures
from ..comparing import named, near, number, proved, same, spans
from ..lab import Lab, Values, model, require
from ..statements import Amendment, Comparison, Evidence, Observation, statement
from .planes import E2, converges, has_fate, has_type, portrait, survey

_MODEL = "rosenzweig-macarthur"
#: The K at which the paper has the equilibrium lose its stability.
BIFURCATION = 12


def _prey(p: Values) -> float:
    """The paper's x*."""
    return p["d"] * p["h"] / (p["b"] - p["d"])


def _cycling_capacity(p: Values) -> float:
    """The K at which K(b - d) = (b + d)h."""
    return (p["b"] + p["d"]) * p["h"] / (p["b"] - p["d"])


def _along_capacity(
    lab: Lab, kind: Bifurcation, formula: Callable[[Values], float]
) -> list[Comparison]:
    cases: list[Values] = [{}, {"h": 2, "d": 3}]
    runs = [lab.run(model(_MODEL, values), branch=Axis("K", (1, 30))) for values in cases]
    return [
        near(f"{named(values)}: least K", [formula(run.model.parameters)], run.places(kind))
        for values, run in zip(cases, runs, strict=True)
    ]


@statement(
    "Equation 13",
    "The example: its equilibrium",
    says="With M = r(1 − x/K) − βy/(x + h) and N = bx/(x + h) − d, E_{3} is x* = dh/(b − d), "
    "y* = r(1 − x*/K)(x* + h)/β. To be meaningful, it needs K(b − d) > (b + d)h.",
    method="It is solved for, and followed along K to where y* reaches zero.",
)
def example_equilibrium(lab: Lab) -> Evidence:
    run = lab.run(model(_MODEL))
    p, x = run.model.parameters, _prey(run.model.parameters)
    published = x, p["r"] * (1 - x / p["K"]) * (x + p["h"]) / p["beta"]
    yield near("defaults: x*, y*", published, list(run.equilibrium.state.values()))
    yield from _along_capacity(lab, Bifurcation.BRANCH_POINT, _cycling_capacity)
    yield Amendment(
        "It is positive for K(b − d) > dh.", _along_capacity(lab, Bifurcation.BRANCH_POINT, _prey)
    )


def _trace_values(lab: Lab, factor: Callable[[Values], float]) -> list[Comparison]:
    """The printed trace, with a `factor` before its last term."""
    run = lab.run(model(_MODEL))
    p, (x, y) = run.model.parameters, run.equilibrium.state.values()
    square = (x + p["h"]) ** 2
    published = x * (p["K"] * p["beta"] * y - factor(p) * square) / (p["K"] * square)
    return [near("defaults", [published], [run.equilibrium.roots.sum().real])]


@statement(
    "After equation 13",
    "The example: the trace",
    says="The trace at E_{3} is x*(Kβy* − (x* + h)²)/(K(x* + h)²).",
    method="It is set beside the sum of the computed eigenvalues.",
)
def trace_value(lab: Lab) -> Evidence:
    yield from _trace_values(lab, lambda p: 1)
    yield Amendment("The numerator is x*(Kβy* − r(x* + h)²).", _trace_values(lab, lambda p: p["r"]))


def _trace_signs(lab: Lab, formula: Callable[[Values], float]) -> list[Comparison]:
    comparisons = []
    for capacity in (6, 10, 16):
        run = lab.run(model(_MODEL, {"K": capacity}))
        sign, trace = formula(run.model.parameters), run.equilibrium.roots.sum().real
        published = "positive" if sign > 0 else "negative"
        agrees = bool(sign * trace > 0)
        comparisons.append(Comparison(f"K = {capacity}: trace", published, number(trace), agrees))
    return comparisons


@statement(
    "After equation 13",
    "The example: the sign of the trace",
    says="The trace at E_{3} has the sign of K − h²/x*.",
    method="The trace is the sum of the computed eigenvalues.",
)
def trace_sign(lab: Lab) -> Evidence:
    yield from _trace_signs(lab, lambda p: p["K"] - p["h"] ** 2 / _prey(p))
    yield Amendment(
        "It has the sign of K − h − 2x*, which is the paper's own condition K(b − d) > (b + d)h.",
        _trace_signs(lab, lambda p: p["K"] - p["h"] - 2 * _prey(p)),
    )


@statement(
    "Before figure 4",
    "The example: the prey alone",
    says="In the case K > h²/x*, E_{2} = (K, 0) is a saddle if b + d > 1.",
    method="The paper means K(b − d) > (b + d)h by the first condition, and assumes that "
    "throughout, so the statement is tried only there. The amended form is tried elsewhere too.",
)
def prey_alone(lab: Lab) -> Evidence:
    cases: list[Values] = [{}, {"h": 2, "d": 3}, {"d": 3, "K": 8}, {"b": 0.4, "d": 0.2}]
    amended = []
    for values in cases:
        run = survey(lab, _MODEL, values)
        p = run.model.parameters
        if p["K"] > _cycling_capacity(p) and p["b"] + p["d"] > 1:
            yield has_type(named(values), run, E2, "saddle")
        amended.append(
            has_type(named(values), run, E2, "saddle" if p["K"] > _prey(p) else "stable")
        )
    yield Amendment("The condition on b + d is not needed: it is a saddle just if K > x*.", amended)


@statement(
    "After figure 4",
    "The example: the bifurcation",
    says=f"E_{{3}} is unstable for K(b − d) > (b + d)h. At the paper's values that is K > "
    f"{BIFURCATION}, and an attracting closed orbit appears there.",
    method="The equilibrium is followed along K, and the cycles from its Hopf point.",
)
def bifurcation(lab: Lab) -> Evidence:
    run = lab.bundled("rosenzweig-macarthur-cycles")
    yield near("defaults: Hopf point", [BIFURCATION], run.places(Bifurcation.HOPF))
    yield from _along_capacity(lab, Bifurcation.HOPF, _cycling_capacity)[1:]
    kinds = ", ".join(str(point.criticality) for point in run.events(Bifurcation.HOPF))
    yield same("defaults: its kind", "supercritical", kinds)
    for cycle in run.cycles.at:
        extent = spans([(cycle.min["x"], cycle.max["x"])])
        multiplier = number(abs(cycle.multipliers[1]), ".4g")
        yield Observation(
            f"The cycle at {named({'K': cycle.parameters['K']})}",
            f"period {number(cycle.period)}, x from {extent}, multiplier {multiplier}",
        )
    yield figures.of_run(
        run,
        "branch",
        "The equilibrium of system 13 and the extremes of its cycles along K.",
        "Three panels against K: the range of x, the range of y, and the period of the cycles.",
    )


@statement(
    "Figure 4",
    "The example: a robust cycle",
    says="At K = 16, positive solutions settle on a limit cycle, and small changes of the "
    "parameters do not remove it.",
    method="A proof is sought at the paper's values, and with all six changed by 5%, up and down "
    "in turn.",
)
def figure_4(lab: Lab) -> Evidence:
    run = lab.bundled("mukherji-figure-4")
    yield has_fate("figure 4", run, Fate.CYCLE)
    for step in (0.05, -0.05):
        pairs = enumerate(run.model.parameters.items())
        values = {name: round(value * (1 + step * (-1) ** k), 6) for k, (name, value) in pairs}
        yield has_fate(named(values), survey(lab, _MODEL, values, proofs=True), Fate.CYCLE)
    yield portrait(run, "Figure 4, drawn anew.")


def _meets_hsu_and_huang(p: Values, state: Values) -> bool:
    """Their extra condition, for g = 1 - x and p = x/(a + x), at points between 0 and 1."""
    x = np.linspace(0, 1, 1000)[1:-1]
    return bool(((x - state["x"]) * ((1 - x) * (p["a"] + x) - state["y"]) < 0).all())


@statement(
    "Conclusion",
    "Hsu and Huang's system",
    says="For x′ = xg(x) − p(x)y and y′ = y(δ − βy/x), P2 fails. Yet the equilibrium is globally "
    "stable if (x − x*)(xg(x)/p(x) − y*) < 0 for all other x between 0 and 1.",
    method="With g = 1 − x and p = x/(a + x), the condition is checked at 998 points, and three "
    "solutions are followed. N is not defined at x = 0, which puts a proof beyond the engine.",
)
def hsu_and_huang(lab: Lab) -> Evidence:
    usual = model("holling-tanner")
    starts = [{"x": 0.02, "y": 0.02}, {"x": 0.9, "y": 0.05}, {"x": 0.1, "y": 0.95}]
    run = lab.run(
        usual, phase={"window": [[0.01, 1], [0, 1]], "trajectories": starts, "until": 200}
    )
    require(_meets_hsu_and_huang(usual.parameters, run.equilibrium.state), "the extra condition")
    yield proved("P2", "fails", run.analysis.p2, Outcome.REFUTED)
    yield from (converges(lab, "holling-tanner", start, 1000) for start in starts)
    yield portrait(run, "Hsu and Huang's system at the defaults.")
