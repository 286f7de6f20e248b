"""What this paper's checks ask of a phase plane."""

import numpy as np
from scipy.signal import argrelmax

from ....continuation import Fate
from ....continuation.phase.records import PointType, RestPoint
from .. import figures
from ..comparing import are_near, listed, named, number, same
from ..lab import Lab, Run, Values, model, present, require
from ..statements import Basis, Comparison, Figure

#: Equilibria are sought, and proved to be all, with both states from zero to this.
REACH = 100
E1, E2, E3 = "E_{1}", "E_{2}", "E_{3}"
_KINDS = {(False, False): E1, (True, False): E2, (True, True): E3}
_STABILITY = {
    PointType.STABLE_NODE: "stable",
    PointType.STABLE_FOCUS: "stable",
    PointType.UNSTABLE_NODE: "source",
    PointType.UNSTABLE_FOCUS: "source",
}


def survey(lab: Lab, name: str, values: Values, *, proofs: bool = False) -> Run:
    """The equilibria of a model, and if asked its global analysis."""
    phase = {"window": [[0, REACH], [0, REACH]], "global_analysis": proofs}
    return lab.run(model(name, values), phase=phase)


def equilibria(run: Run) -> dict[str, RestPoint]:
    """All those in the window, by the paper's names."""
    require(run.portrait.census.proved, "a complete list of the equilibria")
    found = {}
    for point in run.portrait.equilibria:
        x, y = point.state
        found[_KINDS.get((x > 1e-9, y > 1e-9), "predator alone")] = point
    require(len(found) == len(run.portrait.equilibria), "at most one equilibrium of each kind")
    return dict(sorted(found.items()))


def equilibrium(run: Run, name: str) -> RestPoint:
    return present(equilibria(run).get(name), f"the equilibrium {name}")


def has_type(case: str, run: Run, name: str, published: str) -> Comparison:
    kind = equilibrium(run, name).type
    return same(f"{case}: {name}", published, _STABILITY.get(kind, kind))


def has_fate(case: str, run: Run, published: Fate) -> Comparison:
    fate = run.analysis.fate
    if fate is Fate.UNKNOWN:
        return Comparison(case, published, run.analysis.conclusion.reason, None, Basis.PROOF)
    return same(case, published, fate, Basis.PROOF)


def closes(lab: Lab, name: str, start: Values, until: float) -> Comparison:
    """That an orbit is closed: the first state's last peak is as high as its first."""
    options = {"until": until, "initial": dict(start), "rtol": 1e-11}
    series = lab.run(model(name), simulation=options).simulation.states[:, 0]
    peaks = series[argrelmax(series)]
    require(len(peaks) > 2, "an orbit that goes round three times")
    computed = f"{len(peaks)} peaks; first and last: {listed(peaks[[0, -1]])}"
    closed = are_near(peaks[:1], peaks[-1:])
    return Comparison(f"from {named(start)}", "a closed orbit", computed, closed, Basis.SAMPLES)


def converges(lab: Lab, name: str, start: Values, until: float) -> Comparison:
    run = lab.run(model(name), simulation={"until": until, "initial": dict(start), "rtol": 1e-10})
    limit, final = np.array(list(run.equilibrium.state.values())), run.simulation.final
    computed = f"({listed(final)}) at t = {number(run.simulation.end)}"
    case, published = f"from {named(start)}", f"tends to ({listed(limit)})"
    return Comparison(case, published, computed, are_near(limit, final), Basis.SAMPLES)


def portrait(run: Run, caption: str) -> Figure:
    found = run.portrait
    kinds = ", ".join(point.type for point in found.equilibria)
    alt = (
        f"A phase portrait in {' and '.join(found.names)}, with the flow, the nullclines and "
        f"sample trajectories. Its equilibria: {kinds}."
    )
    return figures.of_run(run, "phase", caption, alt)
