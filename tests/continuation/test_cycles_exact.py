"""Cycles whose every property has a closed form, and the ways in which a family ends."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import lambertw

from hopfmap.continuation import Axis, follow_branch, follow_cycles
from hopfmap.kernels import InputError, Model, simulate
from support import INF, island, model

#: With g a function of r = x^2 + y^2, the cycles are the circles on which g = 0, of period 2 pi.
CIRCLES = "r = x^2 + y^2; x' = x*g - y; y' = y*g + x; "


def cycles_of(equations, low, high, domain=(), **options):
    states = model(equations, p=low).states
    system = model(equations, domain, dict.fromkeys(states, 0), p=low)
    return follow_cycles(system, follow_branch(system, Axis("p", (low, high))), probes=0, **options)


def events(found):
    return [(event.type, event.parameters["p"]) for event in found.events]


def test_profile_extremes_and_multipliers_far_below_rounding():
    found = cycles_of(CIRCLES + "g = p - r; u' = x - 10*u; v' = u - 30*v", -1, 2, at=[1.5])
    (cycle,) = found.at
    assert cycle.period == approx(2 * np.pi, rel=1e-12)
    assert np.hypot(cycle.state["x"], cycle.state["y"]) == approx(1.5**0.5, rel=1e-8)
    assert cycle.max["u"] == approx((1.5 / 101) ** 0.5, rel=1e-8)
    assert np.log(cycle.multipliers.real) == approx(-2 * np.pi * np.r_[0, 3, 10, 30], abs=1e-5)


@pytest.mark.parametrize("stages", [8, 16], ids=["condensed", "sparse"])
def test_many_states(stages):
    chain = "; ".join(f"z{k + 1}' = 3*(z{k} - z{k + 1})" for k in range(stages))
    (cycle,) = cycles_of(CIRCLES + "g = p - r; z0 = x; " + chain, -1, 1, at=[1]).at
    assert cycle.max[f"z{stages}"] == approx(0.9 ** (stages / 2), rel=1e-7)
    assert cycle.multipliers[1] == approx(np.exp(-4 * np.pi), rel=1e-5)


def test_torus_and_branch_point_but_no_neutral_saddle():
    spiral = "u' = (r - 0.5)*u - 0.3*v; v' = (r - 0.5)*v + 0.3*u; "
    # The multipliers of w and of the radius have the product 1 at p = 1.05.
    found = cycles_of(CIRCLES + spiral + "g = p - r; w' = w*(6*(r - 0.7) - w)", -1, 1.2)
    # The family with w = 6 (p - 0.7), which crosses there, has the same torus point.
    assert events(found) == [("torus", approx(0.5))] * 2 + [("cycle-branch-point", approx(0.7))]
    assert np.ravel(found.stable) == approx([0, 0.5]) and found.doubts == ()
    assert found.families[0].cycles[-1].unstable == 3


@pytest.mark.parametrize("slope", [0.1, 0.2, 0.3, 0.4])
def test_a_complex_pair_that_crosses_right_at_minus_one_is_a_torus_point(slope):
    spiral = f"a = r - 0.5; w = 0.5 + {slope}*a; u' = a*u - w*v; v' = a*v + w*u"
    found = cycles_of(CIRCLES + "g = p - r; " + spiral, -1, 1)
    assert events(found) == [("torus", approx(0.5))] and found.doubts == ()


def test_a_brief_loss_of_stability_is_not_stepped_over():
    spiral = "a = 1e-4 - (r - 0.6)^2; u' = a*u - 0.3*v; v' = a*v + 0.3*u"
    found = cycles_of(CIRCLES + "g = p - r; " + spiral, -1, 5)
    assert events(found) == [("torus", approx(0.59)), ("torus", approx(0.61))]


def test_two_folds_close_together():
    found = cycles_of(CIRCLES + "g = p - (r - 1)^3 + 0.0075*(r - 1)", -2, 2)
    assert events(found) == [("cycle-fold", approx(p, rel=1e-6)) for p in (-0.00025, 0.00025)]


def test_a_family_between_two_hopf_points_is_traced_once():
    found = cycles_of(CIRCLES + "g = 1 - p^2 - r", -2, 2, at=[0, 1 - 1e-7])
    (family,) = found.families
    assert family.ends == ("hopf", "hopf") and family.limits == approx((-1, 1), abs=1e-12)
    assert [cycle.max["x"] ** 2 for cycle in found.at] == approx([1, 2e-7], rel=1e-5)


def test_an_isola_from_a_simulation_closes():
    system = model(CIRCLES + "g = 1 - p^2 - (r - 2)^2", p=0)
    run = simulate(system, 60, {"x": 2, "y": 0})
    found = follow_cycles(system, Axis("p", (-2, 2)), at=[0], start=run)
    assert found.families[0].ends == ("closed", "closed")
    assert events(found) == [("cycle-fold", approx(-1)), ("cycle-fold", approx(1))]
    assert sorted(cycle.max["x"] ** 2 for cycle in found.at) == approx([1, 3])


def test_a_state_that_is_constant_on_the_cycle_and_dies_out_along_the_family():
    """z^2 = p - 1/2 on one family, which meets the Hopf point's where z = 0."""
    system = model(
        CIRCLES + "g = p - r; z' = z*(r - 0.5 - z^2)", (), dict.fromkeys("xyz", 0), p=1.1
    )
    run = simulate(system, 100, {"x": 1, "y": 0, "z": 1})
    found = follow_cycles(system, follow_branch(system, Axis("p", (-1, 2))), at=[1.5], start=run)
    assert found.families[1].ends == ("domain", "window")
    assert found.families[1].limits[0] == approx(0.5)
    assert sorted(cycle.max["z"] for cycle in found.at) == approx([-1, 0, 1])


def test_periodic_equations_and_many_hopf_points():
    """Mode k has the period 2/(2k + 1) but for the relaxation, and 2k unstable multipliers."""
    found = cycles_of("x' = -50*(x + p*sin(x(t - 1)))", 0.5, 1.1, at=[1.1])
    assert [cycle.unstable for cycle in found.at] == [6, 4, 2, 0] and found.doubts == ()
    assert [cycle.period for cycle in found.at] == approx(2.04 / np.r_[7, 5, 3, 1], rel=2e-3)


def test_the_domain_ends_a_family_where_the_circle_touches_it():
    (family,) = cycles_of(CIRCLES + "g = p - r", -1, 2, ["x + y < 1"]).families
    assert family.ends[1] == "domain" and family.limits[1] == approx(0.5, rel=1e-6)


def test_a_saddle_node_on_the_circle_makes_the_period_blow_up():
    equations = "g = p - x^2 - y^2; x' = x*g - y*(1 - y); y' = y*g + x*(1 - y)"
    found = cycles_of(equations, -1, 2, at=[0.99])
    assert found.at[0].period == approx(2 * np.pi / 0.1, rel=1e-8)
    assert found.families[0].ends[1] == "infinite-period" and found.events == ()
    assert found.families[0].limits[1] == approx(1, rel=1e-6)


def test_a_canard_explosion_is_passed_and_not_taken_for_an_end():
    """By symmetry, van der Pol's family joins its two Hopf points."""
    system = model("x' = 20*(y - x^3/3 + x); y' = p - x", guess={"x": 1.2, "y": -0.6}, p=1.2)
    found = follow_cycles(system, follow_branch(system, Axis("p", (-1.5, 1.5))))
    assert [family.ends for family in found.families] == [("hopf", "hopf")]
    assert found.events == found.doubts == ()


def test_a_stiff_relaxation_cycle_agrees_with_lsoda():
    system = model("x' = 500*(y - x^3/3 + x); y' = p - x", p=0.05)
    run = simulate(system, 10, {"x": 2, "y": 0})
    (cycle,) = follow_cycles(system, Axis("p", (0, 0.1)), at=[0], start=run).at

    def rates(_, u):
        return [500 * (u[1] - u[0] ** 3 / 3 + u[0]), -u[0]]

    peer = solve_ivp(
        rates, (0, 3), [2, 0], "LSODA", events=lambda _, u: u[0], rtol=1e-10, atol=1e-10
    )
    assert cycle.period == approx(2 * np.diff(peer.t_events[0])[-1], rel=1e-6) and cycle.stable


def test_a_centre_is_marginal_and_has_no_folds():
    found = cycles_of("x' = p*x - y; y' = x + p*y", -1, 1)
    assert found.families[0].ends[1] == "escape" and found.events == found.stable == ()


def test_a_hopf_point_on_the_edge_of_the_range():
    assert cycles_of(CIRCLES + "g = p - r", -1, 0).families == ()


def test_a_hopf_point_too_near_to_a_mean_of_zero_is_a_doubt():
    system = island()
    found = follow_cycles(system, follow_branch(system, Axis("T", (0, 2e6))))
    assert "given up at T = 11.07" in found.doubts[0]


def test_undefined_equations_are_a_doubt():
    found = cycles_of(CIRCLES + "g = p - r; z' = sqrt(1 - x) - 1 - z", -1, 2)
    assert found.families[0].ends[1] == "stalled" and "given up at p = 1" in found.doubts[0]
    assert "undefined" in found.doubts[0]


@pytest.mark.parametrize("delay", [0, 0.01, 2, 20])
def test_multipliers_with_short_and_long_delays_are_lambert_w_roots(delay):
    """A change of r obeys rho' = -2 p rho(t - delay)."""
    found = cycles_of(CIRCLES + f"g = p - lag(r, {delay}, inf)", -0.1, 0.1, at=[0.1], doublings=0)
    roots = lambertw(-0.2 * delay, np.arange(-30, 30)) / delay if delay else np.array([-0.2])
    expected = np.sort(np.exp(2 * np.pi * roots.real))[::-1]
    (cycle,) = found.at
    assert abs(cycle.multipliers[1:7]) == approx(expected[: len(cycle.multipliers[1:7])], abs=1e-6)
    assert cycle.unstable == np.sum(expected > 1) and len(cycle.multipliers) > 1
    assert events(found) == [("torus", approx(np.pi / 80, rel=1e-6))] * (delay == 20)


@pytest.mark.parametrize(("shape", "threshold"), [(2, 4), (3, 8 / 3), (INF, np.pi / 2)])
def test_the_mean_of_a_kernel_as_the_axis_from_zero(shape, threshold):
    """rho' = -lag(rho, p, shape) loses its stability at the threshold."""
    system = model(CIRCLES + "g = (1 - lag(r, p, m))/2", p=0.5, m=shape)
    run = simulate(system, 80, {"x": 1.1, "y": 0})
    found = follow_cycles(system, Axis("p", (0, 4.5)), start=run)
    assert found.families[0].ends == ("window", "window") and found.doubts == ()
    assert events(found) == [("torus", approx(threshold, rel=1e-6))]


@pytest.mark.parametrize(
    ("system", "axis", "options", "words"),
    [
        (Model.bundled("adaptive-sis"), Axis("Delta", (0, 4)), {}, "varies smoothly"),
        (island(m=2.5), Axis("T", (1, 60)), {}, "has shape 2.5"),
        (island(), Axis("m", (1, 6)), {}, "along m"),
        (island(), Axis("T", (1, 60)), {"at": [70]}, "outside the branch's range"),
        (island(), Axis("T", (1, 60)), {"doublings": -1}, "whole number from 0"),
        (island(), Axis("T", (1, 60)), {"tolerance": 0}, "The tolerance is 0"),
        (island(), Axis("T", (1, 60)), {"probes": 2.5}, "probes is 2.5"),
        (island(), Axis("T", (1, 60)), {"effort": 0}, "The effort is 0"),
        (island(), Axis("T", (1, 60)), {}, "somewhere to start"),
    ],
)
def test_what_is_not_covered_is_refused(system, axis, options, words):
    with pytest.raises(InputError, match=words):
        follow_cycles(system, axis, **options)
