"""The few numbers by which the cases of a sweep are compared."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...continuation import Branch, Plane
from ...continuation.axis import scale_of
from ...continuation.records import NO_EQUILIBRIUM, UNDECIDED
from ...kernels.arrays import Floats
from ...kernels.integrators.trajectory import Status
from ..geometry import as_drawn
from ..regimes import Regime, attractors_in, has_cycles, shares_of
from ..result import Result

#: Switches are counted on so many lines across a plane, and on one through each region.
_LINES = 256
#: A stretch shorter than this share of an axis is rounding at a corner or a joint.
_SLIVER = 1e-9
#: Neighbouring regions lie up to twice this share of the window apart: the width of the cuts along
#: two curves that run together, and of the sliver between them.
_HALF_A_CUT = 1e-5


class Measure(NamedTuple):
    """How reports and figures name a measure. `{x}` and `{y}` stand for the plane's axes."""

    label: str
    is_count: bool = False
    #: The label where cycles were mapped, and "stable" alone would not say what is.
    beside_cycles: str = ""


MEASURES = {
    "stable_share": Measure("stable share", beside_cycles="resting share"),
    "oscillating_share": Measure("oscillating share"),
    "bistable_share": Measure("bistable share"),
    "unknown_share": Measure("unknown share"),
    "stable_regions": Measure("stable regions", True, "resting regions"),
    "switches_x": Measure("switches along {x}", True),
    "switches_y": Measure("switches along {y}", True),
    "branch_stable_share": Measure("stable share of branch", False, "resting share of branch"),
    "branch_switches": Measure("switches on branch", True),
    "end_time": Measure("end time"),
    "unstable": Measure("unstable roots", True),
    "growth": Measure("growth rate"),
}
#: Before the name of a state. No parameter has a dot in its name, so none can collide with these.
FINAL = "final."


def measure(result: Result) -> dict[str, float]:
    """Those of `MEASURES` that the result has, and the final state of a finished simulation."""
    found: dict[str, float] = {}
    if result.plane:
        found |= _of_plane(result.plane)
        found |= _of_cycles(result.plane) if has_cycles(result.plane) else {}
    if result.branch:
        found |= _of_branch(result.branch)
    if run := result.simulation:
        found["end_time"] = float(run.end)
        if run.status is Status.FINISHED:
            found |= {
                FINAL + name: x for name, x in zip(run.names, run.final.tolist(), strict=True)
            }
    return found | _of_equilibria(result)


def _of_equilibria(result: Result) -> dict[str, float]:
    """Of the most stable equilibrium or response. The count follows the rule of a plane's grid."""
    solutions = result.responses or result.equilibria
    counts = [
        UNDECIDED if each.marginal and not each.unstable else each.unstable for each in solutions
    ]
    found: dict[str, float] = {
        "unstable": 0 if 0 in counts else int(min(counts, default=NO_EQUILIBRIUM))
    }
    leading = np.array([each.roots[0] for each in result.equilibria if len(each.roots)])
    with np.errstate(divide="ignore"):
        rates = [*(np.log(abs(leading)) if result.is_map else leading.real)]
        for each in result.responses or ():  # per unit of time, so that periods can be compared
            rates += [*np.log(abs(each.multipliers[:1])) / each.period]
    return found | ({"growth": float(min(rates))} if rates else {})


def _of_branch(branch: Branch) -> dict[str, float]:
    axis = branch.axis
    stable = np.reshape(branch.stable, (-1, 2))
    others = [segment.values for segment in branch.segments if segment.unstable > 0]
    unstable = np.reshape([(values.min(), values.max()) for values in others], (-1, 2))
    if branch.discrete:
        places = axis.values
    else:
        ends = np.unique(np.r_[axis.range, stable.ravel(), unstable.ravel()])
        widths = np.diff(scale_of(axis).fraction(ends))
        places = ((ends[:-1] + ends[1:]) / 2)[widths > _SLIVER]
    is_stable = _within(places, stable)
    share = is_stable.mean() if branch.discrete else np.diff(scale_of(axis).fraction(stable)).sum()
    decided = is_stable[is_stable | _within(places, unstable)]
    return {"branch_stable_share": float(share), "branch_switches": _changes(decided)}


def _within(places: Floats, intervals: Floats) -> np.ndarray:
    return ((intervals[:, :1] <= places) & (places <= intervals[:, 1:])).sum(axis=0) > 0


def _of_plane(plane: Plane) -> dict[str, float]:
    """From the regions' boundaries, which hold bands that are thinner than the grid."""
    import shapely

    regions = [region for region in plane.regions if region.unstable >= 0]
    polygons = [[as_drawn(plane, ring) for ring in region.rings] for region in regions]
    is_stable = [region.unstable == 0 for region in regions]
    inside = as_drawn(plane, np.reshape([region.inside for region in regions], (-1, 2)))
    even = (np.arange(_LINES) + 0.5) / _LINES
    # Stable and bistable regions that touch are one stable region.
    stable = shapely.union_all(
        [
            shapely.make_valid(shapely.Polygon(rings[0], rings[1:]))
            for rings, wanted in zip(polygons, is_stable, strict=True)
            if wanted
        ]
    )
    stable = shapely.buffer(stable, _HALF_A_CUT, quad_segs=1)
    return {
        "stable_share": float(sum(region.area for region in regions if region.unstable == 0)),
        "stable_regions": int(np.count_nonzero(shapely.area(shapely.get_parts(stable)))),
        "switches_x": _most_switches(polygons, is_stable, 0, np.r_[even, inside[:, 1]]),
        "switches_y": _most_switches(polygons, is_stable, 1, np.r_[even, inside[:, 0]]),
    }


def _of_cycles(plane: Plane) -> dict[str, float]:
    """What is not known counts for neither of the first two, so they are lower bounds."""
    return {
        "oscillating_share": float(sum(r.area for r in plane.regions if r.stable_cycles > 0)),
        "bistable_share": float(sum(r.area for r in plane.regions if attractors_in(r) > 1)),
        "unknown_share": shares_of(plane)[Regime.UNKNOWN],
    }


def _most_switches(
    polygons: Sequence[Sequence[Floats]], is_stable: Sequence[bool], along: int, levels: Floats
) -> int:
    """The most changes between stable and unstable on the lines at `levels` of the other axis."""
    met: list[list[tuple[float, bool]]] = [[] for _ in levels]
    for rings, stable in zip(polygons, is_stable, strict=True):
        lines, places = _crossings(rings, along, levels)
        # A line enters a region at its even crossings, and leaves at the odd ones.
        for line, entry, leaving in zip(lines[::2], places[::2], places[1::2], strict=True):
            if leaving - entry > _SLIVER:
                met[line].append(((entry + leaving) / 2, stable))
    return max(_changes(np.array([stable for _, stable in sorted(line)])) for line in met)


def _crossings(rings: Sequence[Floats], along: int, levels: Floats) -> tuple[np.ndarray, Floats]:
    """Which line crosses the closed `rings` and where, in order of line and then of place."""
    starts = np.concatenate([ring[:-1] for ring in rings])
    stops = np.concatenate([ring[1:] for ring in rings])
    first, second = starts[:, 1 - along], stops[:, 1 - along]
    lines, edges = np.nonzero((first <= levels[:, None]) != (second <= levels[:, None]))
    share = (levels[lines] - first[edges]) / (second[edges] - first[edges])
    places = starts[edges, along] + share * (stops[edges, along] - starts[edges, along])
    order = np.lexsort((places, lines))
    return lines[order], places[order]


def _changes(flags: np.ndarray) -> int:
    return int(np.count_nonzero(flags[1:] != flags[:-1]))
