"""Attractor maps of forced systems, against closed forms and SciPy."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from hopfmap.continuation import Attractor, Axis, map_attractors
from hopfmap.kernels import Model
from hopfmap.results import load_result, save_figures, save_result, summarise
from hopfmap.results.report import report
from hopfmap.studies import Study, run_study

#: In a frame that turns at half the forcing's frequency, z' = (r + i d - |z|^2) z + e conj(z). For
#: d < e it locks at |z|^2 = r + sqrt(e^2 - d^2), with twice the period; for d > e it slips.
PARAMETRIC = Model(
    """
    x' = (r - x^2 - y^2)*x - (w/2 + d)*y + e*(x*cos(w*t) + y*sin(w*t))
    y' = (r - x^2 - y^2)*y + (w/2 + d)*x + e*(x*sin(w*t) - y*cos(w*t))
    """,
    {"r": 0.1, "d": 0, "e": 0.25, "w": 2},
    guess={"x": 0, "y": 0},
    period="2*pi/w",
)


def kinds(found):
    return [Attractor(kind).label for kind in found.kind.ravel()]


def test_a_locked_cycle_and_a_torus_are_told_from_a_constant(tmp_path):
    axes = Axis("r", (-0.4, 0.2), points=6), Axis("d", (0.15, 0.4), points=6)
    result = run_study(Study(PARAMETRIC, plane=axes, plane_attractors={"points": 2}), jobs=1)
    save_result(result, tmp_path / "result.h5")
    result = load_result(tmp_path)
    found = result.plane_attractors
    assert kinds(found) == ["equilibrium", "cycle", "equilibrium", "other"]
    assert found.multiple.tolist() == [[0, 2], [0, 0]]
    assert found.maximum["x"][0, 1] == approx(math.sqrt(0.2 + 0.2), rel=1e-6)
    assert summarise(result)["plane_attractors"]["multiples"] == {"2": 1}
    assert "1 of period 2" in report(result)
    assert "attractors.png" in [path.name for path in save_figures(result, tmp_path, ["png"])]


def test_the_period_follows_the_axis_and_the_orbit_has_its_points():
    found = map_attractors(PARAMETRIC, Axis("w", (1, 3), points=3), jobs=1)
    assert found.period == approx(4 * math.pi / np.array([1, 2, 3]))
    for samples in found.orbit["x"]:
        assert abs(samples) == approx(math.sqrt(0.35), rel=1e-6)
        assert samples[1:] == approx(-samples[:-1], rel=1e-6)


def test_duffing_against_scipy():
    equation = "x'' + 0.3*x' - x + x^3 = F*cos(1.2*t)"
    model, period = Model(equation, {"F": 0.2}, period="2*pi/1.2"), 2 * math.pi / 1.2
    axis = Axis("F", (0.23, 0.47), points=5)
    found = map_attractors(model, axis, initial={"x": 1, "x'": 0}, jobs=1)
    for k, force in enumerate(axis.values):

        def rates(t, u, force=force):
            return [u[1], force * math.cos(1.2 * t) - 0.3 * u[1] + u[0] - u[0] ** 3]

        times = period * np.arange(90, 130)
        x = solve_ivp(rates, (0, times[-1]), [1, 0], "DOP853", times, rtol=1e-9, atol=1e-9).y[0]
        multiple = next((n for n in range(1, 20) if abs(x[n:] - x[:-n]).max() < 1e-4), 0)
        if multiple:
            assert found.multiple[k] == multiple
            assert np.sort(found.orbit["x"][k, :multiple]) == approx(
                np.sort(x[:multiple]), abs=1e-4
            )
    assert found.multiple.tolist()[:2] == [1, 4]
    assert kinds(found)[-1] == "other" and not multiple


def test_neutral_motion_is_undecided_and_growth_escapes():
    """With no damping each solution has twice the period, and none attracts."""
    model = Model("x'' + c*x' + x = cos(2*t)", {"c": 0}, period="pi")
    axis = Axis("c", (-0.5, 0.5), points=3)
    found = map_attractors(model, axis, initial={"x": 0.2, "x'": 0}, jobs=1)
    assert kinds(found) == ["escape", "undecided", "cycle"]
    assert found.maximum["x"][2] == approx(1 / math.hypot(3, 1), rel=1e-6)
    assert np.isnan(found.maximum["x"][:2]).all()


@pytest.mark.parametrize("initial", [None, {"x": 1}])
def test_a_delayed_response(initial):
    model = Model("x' = -x - b*x(t - 1) + cos(t)", {"b": 0.5}, guess={"x": 0}, period="2*pi")
    axis = Axis("b", (0.5, 1), points=2)
    found = map_attractors(model, axis, initial=initial, jobs=1)
    assert found.multiple.tolist() == [1, 1]
    assert found.maximum["x"] == approx(1 / abs(1j + 1 + axis.values * np.exp(-1j)), rel=1e-6)
