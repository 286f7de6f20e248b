"""Cycles of published models, against AUTO-07p, DDE-BifTool, DOP853 and simulation."""

from functools import cache

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.interpolate import CubicSpline

from hopfmap.continuation import Axis, follow_branch, follow_cycles
from hopfmap.kernels import Model, simulate
from support import INF, island, model, stirred_tank, two_neurons


def cycles_of(system, name, low, high, **options):
    found = follow_cycles(system, follow_branch(system, Axis(name, (low, high))), **options)
    assert found.doubts == ()
    return found


def events(found):
    return [(event.type, *event.parameters.values()) for event in found.events]


def extremes(cycle):
    return [bound[name] for name in cycle.min for bound in (cycle.min, cycle.max)]


def mackey_glass(tau=1):
    return Model.bundled("mackey-glass").with_parameters(beta=2, gamma=1, tau=tau)


@cache
def weak_island():
    return cycles_of(island(), "T", 1, 60, at=[11, 10.82])


@pytest.mark.parametrize(
    ("which", "period", "ranges", "multiplier"),
    [
        (0, 206.443801, [1233.1685, 10838.535, 99.5483, 13635.035], 1.03196),
        (1, 343.652976, [122.650, 11860.845, 0.140038, 15323.393], 0.885345),
        (2, 153.306644, [3953.9420, 8434.1241, 1773.1012, 8736.7493], 1.01465),
    ],
)
def test_island_cycles_match_auto(which, period, ranges, multiplier):
    cycle = weak_island().at[which]
    assert cycle.period == approx(period, rel=1e-8)
    assert extremes(cycle) == approx(ranges, rel=3e-6)
    assert cycle.multipliers[:2] == approx([1, multiplier], abs=5e-6)
    assert cycle.unstable == (multiplier > 1) and not cycle.doubtful


def test_island_folds_once_and_its_period_blows_up_as_in_auto():
    found = weak_island()
    (family,) = found.families
    assert events(found) == [("cycle-fold", approx(10.8007663, rel=1e-8))]
    assert found.events[0].period == approx(249.4853, rel=1e-6)
    assert family.ends == ("hopf", "infinite-period")
    assert family.limits == approx((11.0701107, 10.837239), rel=1e-7)
    assert np.ravel(found.stable) == approx([10.8007663, 10.837239], rel=1e-7)


def test_user_expanded_chain_gives_the_same_fold():
    found = cycles_of(island(T=5).expand_chains(), "T", 1, 60)
    assert events(found) == [("cycle-fold", approx(10.8007663, rel=1e-8))]


@pytest.mark.parametrize(("prey", "predator", "time"), [(1, 1, 1), (1e9, 1e-12, 1e6)])
def test_rosenzweig_macarthur_matches_dop853_in_any_units(prey, predator, time):
    equations = """
    x' = x*(10*(1 - x/(K*X)) - 20*(y/Y)/(x/X + 4))/time
    y' = y*(4*x/(x + 4*X) - 2)/time
    """
    guess = {"x": 4 * prey, "y": 3 * predator}
    system = model(equations, ["x > 0", "y > 0"], guess, K=16, X=prey, Y=predator, time=time)
    mild, wild = cycles_of(system, "K", 5, 30, at=[16, 30]).at
    units = np.array([prey, prey, predator, predator])
    assert [mild.period / time, wild.period / time] == approx([3.10430028, 5.11312366], rel=1e-8)
    assert extremes(mild) / units == approx([0.408804, 12.86974311, 1.03615981, 4.28594235], 1e-7)
    assert extremes(wild) / units == approx([3.77049e-4, 29.2186557, 0.16435104, 8.19200365], 1e-6)
    assert mild.multipliers[1] == approx(0.00767292, rel=1e-5)
    assert wild.multipliers[1] == approx(6.2613e-8, rel=1e-4)


def test_a_minimum_of_1e_minus_23_keeps_its_digits_against_dop853():
    (cycle,) = cycles_of(Model.bundled("rosenzweig-macarthur"), "K", 5, 100, at=[100]).at

    def rates(_, u):
        """In logarithms, with the divergence: its integral gives the multiplier."""
        x, y = np.exp(u[:2])
        divergence = x * (20 * y / (x + 4) ** 2 - 0.1)
        return [10 - 0.1 * x - 20 * y / (x + 4), 4 * x / (x + 4) - 2, divergence]

    start = np.log([cycle.state["x"][0], cycle.state["y"][0], 1])
    span, turning = (0, cycle.period), lambda t, u: rates(t, u)[0]
    run = solve_ivp(rates, span, start, "DOP853", events=turning, rtol=1e-12, atol=1e-12)
    assert run.y[:2, -1] == approx(start[:2], abs=1e-6)
    assert np.log(cycle.min["x"]) == approx(run.y_events[0][:, 0].min(), abs=1e-6)
    assert np.log(cycle.multipliers[1].real) == approx(run.y[2, -1], abs=1e-4)


def test_mackey_glass_matches_dde_biftool():
    found = cycles_of(mackey_glass(), "tau", 0, 1.7, at=[1])
    (cycle,) = found.at
    pair = -0.01154454 + 0.01362398j
    assert cycle.period == approx(3.1165444129, rel=1e-8)
    assert extremes(cycle) == approx([0.672061801, 1.21137201], rel=1e-7)
    assert cycle.multipliers[:4] == approx([1, -0.534279843, pair, pair.conjugate()], abs=1e-6)
    assert events(found) == [
        ("period-doubling", approx(t, 1e-7)) for t in (1.324921526, 1.57929619)
    ]
    assert [family.doublings for family in found.families] == [0, 1]


def test_no_doubled_family_is_followed_at_depth_zero():
    found = cycles_of(mackey_glass(), "tau", 0, 1.7, doublings=0)
    assert len(found.families) == len(found.events) == 1


def test_two_neurons_match_dde_biftool():
    (cycle,) = cycles_of(two_neurons(), "a21", 0, 2, at=[1.5]).at
    assert cycle.period == approx(11.3486161, rel=1e-8)
    assert cycle.multipliers[1:3] == approx([0.2936335, 0.00176406 + 0.00590749j], abs=1e-6)


def test_stirred_tank_matches_auto_with_no_false_fold():
    found = cycles_of(stirred_tank(), "D", 0, 0.2, at=[0.12])
    (family,) = found.families
    assert found.at[0].period == approx(2.672766141, rel=1e-8)
    assert family.ends[1] == "infinite-period" and found.events == ()
    assert family.limits[1] == approx(0.105507, abs=5e-7)


def test_lorenz_matches_auto_on_both_wings():
    equations = "x' = 10*(y - x); y' = x*(rho - z) - y; z' = x*y - 8/3*z"
    found = cycles_of(
        model(equations, (), {"x": 7, "y": 7, "z": 19}, rho=20), "rho", 2, 30, at=[24]
    )
    assert len(found.at) == 2 and found.events == () and found.stable == ()
    for cycle, family in zip(found.at, found.families, strict=True):
        assert cycle.period == approx(0.6793367642, rel=1e-8)
        assert cycle.multipliers == approx([1, 1.03209, 8.99863e-5], rel=3e-6)
        assert family.limits[1] == approx(13.926557, rel=1e-7)


@pytest.mark.parametrize(("m", "n", "delay"), [(INF, INF, 9.66), (1, INF, 9.55)])
def test_stable_island_cycle_with_a_fixed_delay_agrees_with_simulation(m, n, delay):
    system = island(m=m, n=n, T=delay)
    (cycle,) = [each for each in cycles_of(system, "T", 1, 60, at=[delay]).at if each.stable]
    top = np.argmax(cycle.state["S"])
    initial = {name: values[top] for name, values in cycle.state.items()}
    until = 500 * cycle.period
    times = np.linspace(until - 3 * cycle.period, until, 60_001)
    run = simulate(system, until, initial, rtol=1e-11, atol=1e-12, times=times)
    assert [f(run[name]) for name in "SL" for f in (min, max)] == approx(extremes(cycle), rel=1e-5)
    rises = CubicSpline(times, run["S"]).solve(6250, extrapolate=False)[::2]
    assert np.diff(rises) == approx(cycle.period, rel=1e-6)


def test_a_family_that_halves_its_period_is_not_traced_again_from_the_doubling():
    found = cycles_of(island(n=INF, K=13200, r=12), "T", 2.7, 4, doublings=1)
    halving = [family for family in found.families if "period-doubling" in family.ends]
    assert [family.ends for family in halving] == [("hopf", "period-doubling")]


def test_a_simulation_finds_the_doubled_family_and_its_birth_as_in_dde_biftool():
    system = mackey_glass(1.5)
    run = simulate(system, 300, {"x": 0.5})
    (family,) = follow_cycles(system, Axis("tau", (1, 1.55)), start=run).families
    assert family.ends == ("period-doubling", "window")
    assert family.limits[0] == approx(1.324921526, rel=1e-7)


def test_a_simulation_on_a_known_family_adds_none():
    system = Model.bundled("rosenzweig-macarthur")
    found = cycles_of(system, "K", 5, 20, start=simulate(system, 60, {"x": 5, "y": 3}))
    assert len(found.families) == 1 and found.at == ()


def test_a_chaotic_simulation_is_a_doubt_and_no_cycle():
    system = mackey_glass(2)
    found = follow_cycles(system, Axis("tau", (1, 2)), start=simulate(system, 300, {"x": 0.5}))
    assert found.families == () and "No stable cycle" in found.doubts[0]
