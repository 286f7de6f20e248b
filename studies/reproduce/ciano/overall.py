"""The abstract, the model of section 2, and the characteristic equations."""

import math
from collections.abc import Callable

from scipy.optimize import newton

from ....continuation import Axis, Bifurcation
from ....kernels import Model
from .. import figures
from ..comparing import are_near, listed, named, near, same, spans
from ..lab import Lab, Run, Values, model
from ..statements import Amendment, Comparison, Evidence, Observation, statement
from . import printed
from .lines import BIRTHS, COARSE, HARVEST, STRONG, WEAK, along_delay
from .printed import DelayedBirths, DelayedHarvest, Island


@statement(
    "Abstract",
    "Stability can alternate",
    says="Under some conditions, stable and unstable ranges of the delay follow one another. The "
    "paper gives no example.",
    method="For three pairs of kernels, the equilibrium is followed along T, and its stability is "
    "mapped over T and r.",
)
def alternation(lab: Lab) -> Evidence:
    for study, shapes, values, top in (
        ("island-strong", STRONG, {"K": 11700, "r": 9}, 100),
        ("island-pocket", BIRTHS, {"K": 13200, "r": 12}, 8),
        ("island-stripes", HARVEST, {"K": 7500, "r": 0.5}, 10000),
    ):
        line = along_delay(lab, shapes, values, top)
        stable = line.run.branch.stable
        case = f"{named({'m': shapes[0], 'n': shapes[1]})}, {line.case}"
        yield Comparison(case, "several stable ranges of T", spans(stable), len(stable) > 1)
        yield from _map(lab.bundled(study, COARSE))


def _map(run: Run) -> Evidence:
    case = named({name: run.model.parameters[name] for name in ("m", "n", "K")})
    areas = [region.area for region in run.plane.regions if region.unstable == 0]
    shares = listed(sorted(areas, reverse=True), ".3f")
    yield Observation(f"Stable regions at {case}, as shares of the map", shares)
    for point in run.plane.points:
        if point.type is Bifurcation.DOUBLE_HOPF and _borders_on_stability(run, point.parameters):
            yield Observation(
                f"A stable region's double Hopf point at {case}", named(point.parameters)
            )
    yield figures.of_run(
        run,
        "plane",
        f"Stability over the delay T and the growth rate r, at {case}.",
        f"A map over T and r, coloured by the number of unstable roots. It has {len(areas)} "
        "stable regions, in blue, bounded by Hopf curves.",
    )


def _borders_on_stability(run: Run, point: Values) -> bool:
    outlines = (region.rings[0] for region in run.plane.regions if region.unstable == 0)
    place = point["T"], point["r"]
    return any(are_near(corner, place, 1e-3) for outline in outlines for corner in outline)


@statement(
    "Section 2",
    "The equilibrium",
    says="The interior equilibrium is S = −c/(αβφ), L = r(k + c)/(α²β²φK), whatever the delay. It "
    "exists for k + c > 0.",
    method="It is solved for, and followed along K to where it meets the state with no people.",
)
def island_equilibrium(lab: Lab) -> Evidence:
    cases: list[Values] = [{}, {"K": 7500, "r": 0.5, "T": 30, "m": 2, "n": math.inf}]
    for values in cases:
        run = lab.run(model("island", values))
        state = list(run.equilibrium.state.values())
        yield near(f"{named(values)}: S, L", printed.equilibrium(run.model.parameters), state)
    run = lab.run(model("island"), branch=Axis("K", (1000, 12000)))
    least = printed.least_capacity(run.model.parameters)
    yield near("defaults: the least K", [least], run.places(Bifurcation.BRANCH_POINT))


@statement(
    "Equation 3",
    "The shapes of the two kernels",
    says="The weak kernel has the shape l = 0, and the strong kernel l = 1.",
    method="Systems 5 and 13, which the paper derives from the two kernels, are entered as "
    "printed. Each is matched to the shape, of 1, 2 and 3, that has the same Hopf point. Sections "
    "3 and 4 do not rely on this sentence.",
)
def kernel_shapes(lab: Lab) -> Evidence:
    delays = {shape: along_delay(lab, (shape, shape), {}, 60).delays for shape in (1, 2, 3)}
    matches = {}
    for kernel in printed.SHAPES:
        found = lab.run(_chain(kernel), branch=Axis("T", (1, 60))).places(Bifurcation.HOPF)
        matches[kernel] = listed(shape for shape in delays if are_near(delays[shape], found))

    def compare(shapes: dict[str, int]) -> list[Comparison]:
        return [same(f"{name} kernel: l", str(shapes[name]), matches[name]) for name in shapes]

    yield from compare(printed.SHAPES)
    yield Amendment("The shapes are l = 1 and l = 2.", compare({"weak": 1, "strong": 2}))


def _chain(kernel: str) -> Model:
    values = {name: v for name, v in model("island").parameters.items() if name not in ("m", "n")}
    equations = f"{printed.CHAIN_ENDS}; {printed.CHAINS[kernel]}"
    S, L = printed.equilibrium(values)
    guess = dict.fromkeys(Model(equations, values).states, S) | {"L": L}
    return Model(equations, values, domain=["S > 0", "L > 0"], guess=guess)


@statement(
    "Equations 6, 14, 19, 30",
    "The characteristic equations",
    says="These four equations give the characteristic roots for the shapes (m, n) = (1, 1), "
    "(2, 2), (1, ∞) and (∞, 1).",
    method="The leading root is computed from the model. The printed equation is then solved, "
    "starting from that root.",
)
def characteristic_equations(lab: Lab) -> Evidence:
    T = 5
    island = Island.of(model("island").parameters)
    equations: dict[tuple[float, float], Callable] = {
        WEAK: island.weak_polynomial(T),
        STRONG: island.strong_polynomial(T),
        BIRTHS: DelayedBirths(island, T).characteristic,
        HARVEST: DelayedHarvest(island, T).characteristic,
    }
    for (m, n), equation in equations.items():
        values = {"m": m, "n": n, "T": T}
        root = lab.run(model("island", values)).equilibrium.roots[0]
        yield near(named(values), [newton(equation, root, tol=1e-13)], [root])
