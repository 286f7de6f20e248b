"""Two-parameter maps, against closed forms, published values and brute-force eigenvalues."""

import math

import numpy as np
import pytest

from hopfmap.continuation import Axis, map_plane
from hopfmap.kernels import InputError, Model
from support import (
    INF,
    areas,
    assert_clean,
    chebyshev_roots,
    curves,
    island,
    model,
    points,
    stirred_tank,
    two_neurons,
)


def log_axes(delays, rates, points=40):
    return Axis("T", delays, True, points), Axis("r", rates, True, points)


POCKET = log_axes((0.1, 20), (0.1, 100))


def test_island_pocket():
    plane = map_plane(island(n=INF, K=13200), *POCKET)
    assert_clean(plane)
    assert [region.unstable for region in plane.regions] == [0, 0, 2, 4, 6, 8]
    shares = [sum(areas(plane, count)) for count in (0, 2, 4, 6, 8)]
    assert shares == pytest.approx([0.570, 0.332, 0.059, 0.032, 0.007], abs=0.003)
    (tip,) = (point for point in plane.points if point.type == "double-hopf")
    assert tip.parameters == pytest.approx({"T": 4.6159660818, "r": 9.5098838815}, rel=1e-9)
    assert tip.frequencies == pytest.approx((0.70129354765, 1.1656696827), rel=1e-9)


@pytest.mark.parametrize("points", [2, 40])
def test_island_stripes_has_its_thin_band_on_any_grid(points):
    plane = map_plane(island(m=INF, K=7500), *log_axes((10, 1e4), (0.005, 5), points))
    assert_clean(plane)
    assert [region.unstable for region in plane.regions] == [0, 0, 0, 2, 4]
    shares = [sum(areas(plane, count)) for count in (0, 2, 4)]
    assert shares == pytest.approx([0.580, 0.416, 0.004], abs=0.003)


def test_island_strong_lies_on_the_routh_hurwitz_cubic():
    plane = map_plane(island(m=2, n=2), *log_axes((0.03, 100), (0.01, 300)))
    assert_clean(plane)
    assert [region.unstable for region in plane.regions] == [0, 0, 2]
    assert areas(plane, 2) == pytest.approx([0.394], abs=0.003)
    k, c = 0.192, -0.1
    for curve in plane.curves:
        delay, r = curve.parameters.values()
        cubic = r**2 * (k + c) * (k + 2 * c) ** 2 * delay**3
        cubic -= 4 * r * (k + 2 * c) * (2 * k * (k + c) + r * (k + 2 * c)) * delay**2
        cubic += 4 * k * (4 * k * (k + c) + r * (5 * k + 9 * c)) * delay
        assert cubic == pytest.approx(16 * k**2, rel=1e-7)


@pytest.mark.parametrize("chain", [False, True])
def test_the_weak_island_has_one_bautin_point_by_either_route(chain):
    system = island().expand_chains() if chain else island()
    plane = map_plane(system, *log_axes((1, 100), (0.005, 1)))
    assert_clean(plane)
    assert points(plane, "bautin") == [pytest.approx((10.9488095015, 0.0159808589), rel=1e-7)]
    assert len(plane.points) == 1
    (hopf,) = plane.curves
    assert np.all((hopf.lyapunov > 0) == (hopf.parameters["r"] > 0.0159808589))


@pytest.mark.parametrize("units", [(1e6, 1), (1, 1e-6), (1e-6, 1e6)])
def test_changing_units_changes_no_map(units):
    rescaled = """
    S' = r*S*(1 - S/p/13200) - 4e-6*p*L/q*lag(S/p, T, 1)
    L' = L*(-0.1 + 1.6e-5*S(t - T)/p)
    """
    guess = {"S": "5000*p", "L": "3000*q"}
    system = model(rescaled, ["S > 0", "L > 0"], guess, r=0.04, T=1, p=units[0], q=units[1])
    plane, plain = map_plane(system, *POCKET), map_plane(island(n=INF, K=13200), *POCKET)
    assert_clean(plane)
    assert np.array_equal(plane.unstable, plain.unstable)
    assert [r.area for r in plane.regions] == pytest.approx([r.area for r in plain.regions])
    assert np.ravel(points(plane, "bautin")) == pytest.approx(np.ravel(points(plain, "bautin")))


def test_rosenzweig_macarthur_has_its_two_straight_lines():
    axes = Axis("K", (1, 30), points=30), Axis("h", (1, 10), points=10)
    plane = map_plane(Model.bundled("rosenzweig-macarthur"), *axes)
    assert_clean(plane)
    assert len(plane.curves) == 2
    for kind, slope in (("hopf", 3), ("branch-point", 1)):
        (curve,) = curves(plane, kind)
        assert curve.parameters["K"] == pytest.approx(slope * curve.parameters["h"], rel=1e-10)
    capacity, h = np.meshgrid(axes[0].values, axes[1].values)
    expected = np.select([capacity < h, capacity < 3 * h, capacity > 3 * h], [-1, 0, 2], -2)
    assert np.array_equal(plane.unstable[capacity != h], expected[capacity != h])
    assert areas(plane, -1) == pytest.approx([40.5 / 261], abs=1e-5)


def test_a_window_that_starts_at_delay_zero_and_rate_zero():
    plane = map_plane(island(), Axis("T", (0, 60), points=31), Axis("r", (0, 1), points=31))
    assert_clean(plane)
    (hopf,) = curves(plane, "hopf")
    expected = 0.192 / (-0.008 * hopf.parameters["r"] + 0.192 * 0.092)
    assert hopf.parameters["T"] == pytest.approx(expected, rel=1e-6)
    assert np.all(plane.unstable[1:, 0] == 0)


def test_a_kernels_shape_is_an_axis():
    system = model("x' = -x - k*lag(x, 1, m)", k=1, m=INF)
    plane = map_plane(system, Axis("m", (0.5, 40), True, 20), Axis("k", (0, 30), points=20))
    assert_clean(plane)
    for curve in plane.curves:
        shape, gain = curve.parameters.values()
        s = 1j * curve.omega
        assert -gain * (1 + s / shape) ** -shape == pytest.approx(1 + s, rel=1e-9)
    assert plane.curves


def test_a_plane_with_no_curve():
    axes = Axis("a", (1, 2), points=9), Axis("b", (1, 2), points=5)
    plane = map_plane(model("x' = a - b*x", a=1, b=1), *axes)
    assert_clean(plane)
    assert plane.curves == plane.points == ()
    assert [(region.unstable, region.area) for region in plane.regions] == [(0, 1)]
    assert plane.unstable.shape == (5, 9)


def test_twenty_states():
    # A ring of 20 stages with gain g closed through a delay: (1 + s)^20 = -g exp(-s tau).
    stages = "\n".join(f"x{k}' = x{k - 1} - x{k}" for k in range(1, 20))
    ring = model(f"x0' = -g*tanh(x19(t - tau)) - x0\n{stages}", g=1, tau=1)
    plane = map_plane(ring, Axis("g", (0.5, 4), points=12), Axis("tau", (0, 10), points=12))
    assert_clean(plane)
    assert [region.unstable for region in plane.regions] == [0, 2, 4]
    for curve in plane.curves:
        gain, delay = curve.parameters.values()
        s = 1j * curve.omega
        assert (1 + s) ** 20 == pytest.approx(-gain * np.exp(-s * delay), rel=1e-9)


def test_the_stirred_tank_has_a_cusp_a_bogdanov_takens_point_and_two_stable_states():
    plane = map_plane(stirred_tank(), Axis("D", (0, 0.2), points=41), Axis("B", (1, 3), points=41))
    assert_clean(plane)
    assert points(plane, "cusp") == [pytest.approx((math.exp(-2), 2.5), rel=1e-9)]
    assert points(plane, "bogdanov-takens") == [pytest.approx((0.1095432676, 2.0731849), rel=1e-7)]
    assert [region.counts for region in plane.regions if region.stable_equilibria == 2] == [
        (0, 0, 1)
    ]
    assert plane.stable_equilibria.max() == 2


def test_the_cusp_normal_form_is_bistable_inside_its_wedge():
    axes = Axis("a", (-1, 1), points=40), Axis("b", (-1, 1), points=41)
    plane = map_plane(model("x' = a + b*x - x^3", a=0, b=0), *axes)
    assert_clean(plane)
    a, b = np.meshgrid(axes[0].values, axes[1].values)
    assert np.array_equal(plane.stable_equilibria, 1 + (27 * a**2 < 4 * b**3))
    assert plane.regions[1].area == pytest.approx(2 / (5 * math.sqrt(27)), abs=1e-5)


@pytest.mark.parametrize("which", ["guess", "all"])
def test_two_neurons(which):
    axes = Axis("a21", (0, 3), points=20), Axis("taus", (0, 10), points=20)
    plane = map_plane(two_neurons(), *axes, equilibria=which)
    assert_clean(plane)
    double, takens = plane.points
    assert double.parameters == pytest.approx({"a21": 0.20729626607, "taus": 8.6340742189})
    assert double.frequencies == pytest.approx((0.32871540661, 0.91571158786))
    assert (takens.type, *takens.parameters.values()) == pytest.approx(
        ("bogdanov-takens", 2.25, 1.3)
    )
    assert plane.stable_equilibria.max() == (2 if which == "all" else 1)


def test_zero_hopf_and_bautin_of_their_normal_forms():
    system = "z' = a - z^2; g = b + z + (a - 0.25)*(x^2 + y^2); x' = g*x - 2*y; y' = 2*x + g*y"
    start = model(system, guess={"z": 1, "x": 0, "y": 0}, a=0.8, b=0)
    plane = map_plane(start, Axis("a", (-1, 1), points=20), Axis("b", (-1.3, 1.2), points=20))
    assert_clean(plane)
    assert points(plane, "zero-hopf") == [pytest.approx((0, 0), abs=1e-9)]
    assert np.ravel(sorted(points(plane, "bautin"), key=lambda p: p[1])) == pytest.approx(
        [0.25, -0.5, 0.25, 0.5]
    )


def test_a_separate_sheet_is_found_only_by_the_search():
    system = model("x' = -(x - 5)*(x^2 + a^2 + b^2 - 0.25)", guess={"x": 5}, a=0.9, b=0.9)
    axes = Axis("a", (-1, 1), points=20), Axis("b", (-1, 1), points=20)
    assert map_plane(system, *axes).curves == ()
    plane = map_plane(system, *axes, equilibria="all")
    assert_clean(plane)
    assert [(curve.type, curve.closed) for curve in plane.curves] == [("fold", True)]
    assert plane.regions[1].area == pytest.approx(math.pi / 16, abs=1e-5)


@pytest.mark.parametrize(
    ("equation", "domain", "kind"),
    [
        ("a - b^2 - x", ["x > 0"], "domain-boundary"),
        ("x*(a - b^2 - x)", ["x > 0"], "branch-point"),
        ("1 - (a - b^2)*x", [], "escape"),
        ("sqrt(a - b^2) - x", [], "undefined"),
    ],
)
def test_each_way_of_losing_the_equilibrium_bounds_a_region(equation, domain, kind):
    axes = Axis("a", (-1, 2), points=30), Axis("b", (-1, 1), points=30)
    plane = map_plane(model(f"x' = {equation}", domain, a=1, b=0), *axes)
    assert_clean(plane)
    (curve,) = plane.curves
    assert curve.type == kind
    assert curve.parameters["a"] == pytest.approx(curve.parameters["b"] ** 2, abs=1e-6)
    assert areas(plane, -1) == pytest.approx([4 / 9], abs=1e-3)


def test_base_parameters_with_no_equilibrium_still_give_the_map():
    system = Model.bundled("rosenzweig-macarthur").with_parameters(K=2)
    plane = map_plane(system, Axis("K", (1, 30), points=9), Axis("h", (1, 10), points=9))
    assert [region.unstable for region in plane.regions] == [0, 2, -1]
    assert "starts from the equilibrium found at" in plane.notes[0]
    with pytest.raises(InputError, match="No equilibrium"):
        map_plane(system, Axis("K", (1, 2)), Axis("h", (3, 4)))


def test_the_number_of_threads_changes_nothing():
    one, three = (map_plane(island(n=INF, K=13200), *POCKET, jobs=jobs) for jobs in (1, 3))
    assert np.array_equal(one.unstable, three.unstable)
    assert [region.area for region in one.regions] == [region.area for region in three.regions]


@pytest.mark.parametrize("seed", range(4))
def test_regions_of_random_delay_equations_agree_with_chebyshev_collocation(seed):
    equations = """
    x' = p*x + q*y + k*(r*x(t - tau) + s*y(t - tau)) - x^3
    y' = u*x + v*y + k*w*x(t - tau)
    """
    p, q, r, s, u, v, w = values = np.random.default_rng(seed).normal(size=7)
    entries = dict(zip("pqrsuvw", values, strict=True))
    system = model(equations, guess={"x": 0, "y": 0}, k=0.1, tau=1, **entries)
    plane = map_plane(system, Axis("k", (-3, 3), points=15), Axis("tau", (0, 5), points=15))
    assert_clean(plane)
    for region in plane.regions:
        gain, delay = region.inside
        roots = chebyshev_roots(
            np.array([[p, q], [u, v]]), gain * np.array([[r, s], [w, 0]]), delay
        )
        assert region.counts == (np.sum(roots.real > 0),)


def test_a_ratio_dependent_model_whose_equilibrium_runs_into_zero_over_zero():
    equations = "x' = x*(1 - x) - a*x*y/(x + y); y' = x*y/(x + y) - d*y"
    system = model(equations, ["x > 0", "y > 0"], a=1.2, d=0.5)
    axes = Axis("a", (0.1, 3), points=20), Axis("d", (0.1, 1.2), points=20)
    plane = map_plane(system, *axes, equilibria="all")
    assert_clean(plane)
    a, d = np.meshgrid(axes[0].values, axes[1].values)
    assert np.array_equal(plane.unstable >= 0, (d < 1) & (a * (1 - d) < 1))


@pytest.mark.parametrize(
    ("equations", "domain"),
    [
        ("x' = a - (b + 1)*x + x^2*y; y' = b*x - x^2*y", []),  # y = b/a escapes at the edge
        ("x[t+1] = x*exp(a*(1 - x/b) - y); y[t+1] = x*(1 - exp(-y))", ["x > 0", "y > 0"]),
        ("x' = a/(1 + y^3) - x; y' = b/(1 + x^3) - y", ["x >= 0", "y >= 0"]),
    ],
)
def test_an_edge_at_zero_brings_no_false_curves(equations, domain):
    axes = Axis("a", (0, 3), points=20), Axis("b", (0, 10), points=20)
    plane = map_plane(model(equations, domain, a=1, b=3), *axes, equilibria="all")
    assert_clean(plane)
    assert all(curve.exact and curve.type != "domain-boundary" for curve in plane.curves)
    assert len(plane.points) <= 4
