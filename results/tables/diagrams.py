"""The tables of equilibria: at the base parameters, along a branch and over a plane."""

from collections.abc import Sequence

import numpy as np

from ...continuation import Branch, Equilibrium, Plane
from ..regimes import has_cycles, regime_of
from ..terms import Terms
from ..which_equilibrium import PlaneEquilibria
from .columns import Block, Table, extreme_names, extremes_of, table, values_of


def of_equilibria(found: Sequence[Equilibrium], states: Sequence[str]) -> dict[str, Table]:
    rows = (Block([k], values_of(e.state), [e.unstable, e.marginal]) for k, e in enumerate(found))
    roots = (Block([k], [], [e.roots.real, e.roots.imag]) for k, e in enumerate(found))
    return {
        "equilibria": table("equilibrium", states, "unstable marginal", rows),
        "roots": table("equilibrium", [], "real imag", roots),
    }


def of_branch(branch: Branch, states: Sequence[str], terms: Terms) -> dict[str, Table]:
    names, ranged = [branch.axis.parameter, *states], states if terms.is_forced else ()
    segments = (
        Block(
            [k],
            [each.values, *values_of(each.state)],
            [each.unstable, *extremes_of(each.min, each.max, ranged)],
        )
        for k, each in enumerate(branch.segments)
    )
    events = (
        Block(
            [k, e.type.value],
            values_of(e.parameters, e.state),
            [e.jump, e.omega, e.lyapunov, e.criticality, e.exact],
        )
        for k, e in enumerate(branch.events)
    )
    return {
        "branch": table("segment", names, " ".join(["unstable", *extreme_names(ranged)]), segments),
        "events": table("event type", names, "jump omega lyapunov criticality exact", events),
    }


def of_plane(plane: Plane, states: Sequence[str], terms: Terms) -> dict[str, Table]:
    axes, with_cycles = [plane.x.parameter, plane.y.parameter], has_cycles(plane)
    periods = ["period"] * (with_cycles or terms.is_forced) + ["multiple"] * terms.is_forced
    curves = (
        Block(
            [k, each.type.value],
            values_of(each.parameters, each.state),
            [
                each.omega,
                each.lyapunov,
                *[each.period, terms.multiple(each)][: len(periods)],
                each.exact,
            ],
        )
        for k, each in enumerate(plane.curves)
    )
    points = (
        Block([k, e.type.value], values_of(e.parameters, e.state), [*e.frequencies, None, None][:2])
        for k, e in enumerate(plane.points)
    )
    regions = (
        Block(
            [k],
            each.inside,
            [each.area, each.unstable, each.stable_equilibria]
            + [each.stable_cycles, terms.said(regime_of(each).value)] * with_cycles,
        )
        for k, each in enumerate(plane.regions)
    )
    outlines = (
        Block([k, number], list(ring.T))
        for k, each in enumerate(plane.regions)
        for number, ring in enumerate(each.rings)
    )
    counts = "unstable stable_equilibria" + " stable_cycles" * with_cycles
    grid = Block(
        [], np.meshgrid(plane.x.values, plane.y.values), [*map(vars(plane).get, counts.split())]
    )
    along = f"omega lyapunov {' '.join(periods)} exact"
    return {
        "curves": table("curve type", [*axes, *states], along, curves),
        "points": table("point type", [*axes, *states], "omega omega2", points),
        "regions": table("region", axes, f"area {counts} {'settles_on' * with_cycles}", regions),
        "outlines": table("region ring", axes, "", outlines),
        "grid": table("", axes, counts, [grid]),
    }


def of_plane_equilibria(
    found: PlaneEquilibria, states: Sequence[str], _: Terms
) -> dict[str, Table]:
    rows = (
        Block([k, each.name], values_of(each.state), [each.unstable])
        for k, region in enumerate(found.regions)
        for each in region or ()
    )
    return {"region-equilibria": table("region name", states, "unstable", rows)}
