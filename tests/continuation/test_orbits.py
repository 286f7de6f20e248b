"""Orbits of maps and subharmonics, against the peers, closed forms and plain iteration."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hopfmap.continuation import Axis, Sampled, follow_branch, follow_cycles, map_plane
from hopfmap.kernels import Model, simulate
from support import curves, points

HENON = Model("x[t+1] = 1 - a*x^2 + y; y[t+1] = b*x", {"a": 0.2, "b": 0.3})
LOGISTIC = Model("x[t+1] = r*x*(1 - x)", {"r": 2.5}, guess={"x": 0.6})
DELAYED_LOGISTIC = Model("x[t+1] = r*x*(1 - x[t - 1]) + eps", {"r": 1.9, "eps": 0})


def orbits(model, name, window, **options):
    found = follow_cycles(model, follow_branch(model, Axis(name, window)), **options)
    assert found.doubts == ()
    return found


def values(cycles, kind, period):
    found = [e for e in cycles.events if e.type == kind and e.period == pytest.approx(period)]
    return [next(iter(each.parameters.values())) for each in found]


def test_henons_cascade_and_its_window_of_seven():
    found = orbits(HENON, "a", (0, 1.27), doublings=3)
    doublings = [values(found, "period-doubling", k) for k in (2, 4, 8)]
    assert np.ravel(doublings) == pytest.approx([0.9125, 1.025855405074, 1.051125662035], abs=1e-11)
    assert values(found, "cycle-fold", 7) == pytest.approx([1.226617378075], abs=1e-11)
    assert found.stable[0] == pytest.approx((0.3675, 1.051125662035), abs=1e-11)


def test_an_orbit_is_listed_once_with_its_points():
    found = orbits(LOGISTIC, "r", (2.8, 3.85), at=[3.2, 3.83])
    assert values(found, "cycle-fold", 3) == pytest.approx([1 + math.sqrt(8)], abs=1e-12)
    assert values(found, "period-doubling", 2) == pytest.approx([1 + math.sqrt(6)], abs=1e-12)
    (two,) = [each for each in found.at if each.parameters["r"] == 3.2]
    low, high = (4.2 + np.array([-1, 1]) * math.sqrt(0.2 * 4.2)) / 6.4
    assert sorted(two.state["x"][:2]) == pytest.approx([low, high], abs=1e-12)
    assert (two.min["x"], two.max["x"]) == pytest.approx((low, high), abs=1e-12)
    assert two.multipliers == pytest.approx([4 + 2 * 3.2 - 3.2**2], abs=1e-11)
    assert sorted(each.unstable for each in found.at if each.period == 3) == [0, 1]
    assert any("raise doublings" in note for note in found.notes)


def test_the_logistic_map_has_only_folds_and_doublings_however_thin_its_windows():
    found = orbits(LOGISTIC, "r", (2.8, 4), doublings=6)
    assert {each.type for each in found.events} == {"cycle-fold", "period-doubling"}
    assert found.stable[0] == pytest.approx((3, 3.569891259378), abs=1e-11)


def test_a_tongue_is_one_closed_family():
    found = orbits(DELAYED_LOGISTIC, "r", (1.9, 2.21))
    folds = values(found, "cycle-fold", 7)
    assert folds == pytest.approx([2.176398114442, 2.200660929288], abs=1e-11)
    (family,) = [each for each in found.families if each.cycles[0].period == 7]
    assert family.ends == ("closed", "closed")
    assert pytest.approx(tuple(folds)) in found.stable


def test_an_orbit_at_the_seam_of_a_closed_family_is_listed_once():
    found = orbits(DELAYED_LOGISTIC, "r", (1.9, 2.21), at=[2.19], probes=1)
    assert sorted(each.unstable for each in found.at) == [0, 1]


@pytest.mark.parametrize("angles", [[], ["q"]])
def test_the_standard_map_doubles_from_a_state_that_is_only_rounding(angles):
    """The orbit is at q = pi + x and pi - x, where K sin x = 4 x."""
    equations = "p[t+1] = p + K*sin(q); q[t+1] = q + p + K*sin(q)"
    model = Model(equations, {"K": 1}, guess={"p": 0, "q": 3}, angles=angles)
    found = orbits(model, "K", (0.5, 6), at=[5], probes=0)
    (orbit,) = found.at
    x = math.pi - abs(orbit.state["q"][0] - 2 * math.pi * (orbit.state["q"][0] > math.pi))
    assert x > 1 and 5 * math.sin(x) == pytest.approx(4 * x, abs=1e-10)
    assert found.events == () and orbit.marginal == 2


def test_a_simulation_leads_to_its_orbit():
    model = LOGISTIC.with_parameters(r=3.74)
    found = follow_cycles(model, Axis("r", (3.7, 3.75)), start=simulate(model, 500, {"x": 0.3}))
    assert values(found, "cycle-fold", 5) == pytest.approx([3.7381723752], abs=1e-9)


def test_a_border_collision_is_a_corner():
    """The orbit of period 2 has x = (1 + r + sqrt((r - 3)(r + 1)))/(2 r) until that is 0.86."""
    model = Model("x[t+1] = min(r*x*(1 - x), 0.86)", {"r": 2.5}, guess={"x": 0.6})
    (r,) = values(orbits(model, "r", (2.8, 3.6)), "corner", 2)
    assert (1 + r + math.sqrt((r - 3) * (r + 1))) / (2 * r) == pytest.approx(0.86, abs=1e-9)


def test_henons_plane_has_its_closed_form_and_counts_what_iteration_finds():
    x, y = Axis("a", (0, 1.3), points=30), Axis("b", (0.05, 0.4), points=30)
    plane = map_plane(HENON, x, y, cycles={"points": 6})
    assert plane.doubts == () and plane.cycle_audit.mismatches == 0
    (curve,) = curves(plane, "period-doubling")
    b = curve.parameters["b"]
    assert curve.parameters["a"] == pytest.approx((1 - b) ** 2 + (1 + b) ** 2 / 4, abs=1e-10)
    assert (curve.period == 2).all()
    a, b = np.meshgrid(x.values, y.values)
    first, second = 0.75 * (1 - b) ** 2, (1 - b) ** 2 + (1 + b) ** 2 / 4
    assert (plane.stable_cycles == np.select([a < first, a < second], [0, 1], -2)).all()


def test_a_tongue_in_the_plane_runs_to_its_tip():
    x, y = Axis("r", (2.15, 2.27), points=20), Axis("eps", (-0.12, 0.005), points=20)
    plane = map_plane(DELAYED_LOGISTIC.with_parameters(r=2.18), x, y, cycles={"points": 8})
    assert plane.doubts == ()
    tip = pytest.approx((2.246979603717, -0.109916264175), abs=1e-10)
    assert tip in points(plane, "tongue-tip")
    folds = [each for each in curves(plane, "cycle-fold") if each.period[0] == 7]
    at_zero = []
    for fold in folds:
        order = np.argsort(eps := fold.parameters["eps"])
        assert (fold.parameters["r"][order[0]], eps[order[0]]) == tip
        at_zero.append(np.interp(0, eps[order], fold.parameters["r"][order]))
    assert sorted(at_zero) == pytest.approx([2.176398114442, 2.200660929288], abs=1e-6)
    assert any(each.stable_cycles == 1 and Sampled.CYCLE in each.sampled for each in plane.regions)


def test_arnolds_tongues_thin_out_without_a_doubt():
    """To second order, the tongue of period 2 reaches K^2/4 to either side of pi."""
    model = Model("th[t+1] = th + w + K*sin(th)", {"w": 0.1, "K": 0.9}, angles=["th"])
    x, y = Axis("w", (0, 3.5), points=30), Axis("K", (0, 1), points=30)
    plane = map_plane(model, x, y, cycles={"points": 8})
    assert plane.doubts == ()
    folds = [each.parameters for each in curves(plane, "cycle-fold") if each.period[0] == 2]
    w, k = (np.concatenate([each[name] for each in folds]) for name in ("w", "K"))
    small = (k > 0.01) & (k < 0.1)
    assert small.any() and abs(w[small] - math.pi) == pytest.approx(k[small] ** 2 / 4, rel=0.01)


def test_a_plane_along_a_maps_delay_has_the_orbits_of_each_strip():
    model = Model("x[t+1] = r*x*(1 - x[t - d])", {"r": 1.5, "d": 0}, domain=["x > 0"])
    plane = map_plane(model, Axis("r", (1.2, 3.5)), Axis("d", (0, 1)), cycles=True)
    assert plane.doubts == ()
    marks = {
        (each.type, each.period[0], each.parameters["d"][0]): each.parameters["r"][0]
        for each in plane.curves
        if each.period is not None
    }
    assert marks["period-doubling", 2, 0] == pytest.approx(1 + math.sqrt(6), abs=1e-11)
    assert min(abs(marks["cycle-fold", 7, 1] - np.array([2.176398114442, 2.200660929288]))) < 1e-11
    r = plane.x.values
    assert (plane.stable_cycles[0] == np.select([r < 3, r < 1 + math.sqrt(6)], [0, 1], -2)).all()


def test_a_subharmonic_and_its_multipliers_by_scipy():
    model = Model("x'' + 0.1*x' + (0.25 + e*cos(t))*x + x^3 = 0", {"e": 0}, period="2*pi")
    found = orbits(model, "e", (0, 0.4), at=[0.3], probes=2)
    ((family,), (cycle,)) = found.families, found.at
    assert family.ends == ("period-doubling", "window") and family.doublings == 1
    assert cycle.period == pytest.approx(4 * math.pi) and cycle.stable

    def rates(t, y):
        jacobian = np.array([[0, 1], [-0.25 - 0.3 * np.cos(t) - 3 * y[0] ** 2, -0.1]])
        own = [y[1], -0.1 * y[1] - (0.25 + 0.3 * np.cos(t)) * y[0] - y[0] ** 3]
        return np.r_[own, (jacobian @ y[2:].reshape(2, 2)).ravel()]

    start = [values[0] for values in cycle.state.values()]
    end = solve_ivp(rates, (0, cycle.period), [*start, 1, 0, 0, 1], rtol=1e-12, atol=1e-13).y[:, -1]
    assert end[:2] == pytest.approx(start, abs=1e-9) and cycle.max["x"] > 0.1
    assert cycle.multipliers.sum() == pytest.approx(end[2] + end[5], abs=1e-8)


def test_a_subharmonic_with_a_delay_agrees_with_simulation():
    model = Model(
        "x' = r*x*(1 - x(t - 0.5)/(1 + 0.3*sin(2*pi*t)))", {"r": 2}, period=1, guess={"x": 1}
    )
    found = orbits(model, "r", (2.4, 3), at=[2.9], probes=0)
    (cycle,) = found.at
    times = 400 + np.linspace(0, 2, 20_001)
    run = simulate(model.with_parameters(r=2.9), 402, {"x": 1}, times=times, rtol=1e-10, atol=1e-12)
    assert cycle.period == 2 and cycle.stable
    assert (cycle.min["x"], cycle.max["x"]) == pytest.approx(
        (run["x"].min(), run["x"].max()), abs=1e-6
    )


def test_linear_equations_have_no_subharmonics():
    model = Model("x'' + 0.1*x' + (d + cos(t))*x = 0", {"d": 1}, period="2*pi")
    found = orbits(model, "d", (0, 1))
    assert found.families == () and "linear" in found.notes[0]
