"""Uniform kernels, and gamma kernels after a gap: counts, maps and cycles."""

import numpy as np
import pytest

from hopfmap.continuation import Axis, find_equilibria, follow_branch, follow_cycles, map_plane
from hopfmap.kernels import InputError, Model
from support import INF, assert_clean, curves, events, generator_roots, model, with_entries

LOGISTIC = model("x' = r*x*(1 - uniform(x, T, w))", guess={"x": 1}, r=2, T=1, w=0.5)
GAPPED = model("x' = r*x*(1 - lag(x(t - d)^2, T, m))", guess={"x": 1}, r=1, d=0.5, T=0.6, m=2)


def uniform_roots(present, delayed, mean, width):
    places, weights = np.polynomial.legendre.leggauss(40)
    taps = [
        (mean + width * x, delayed * weight / 2) for x, weight in zip(places, weights, strict=True)
    ]
    return generator_roots([(0, present), *taps])


def gapped_roots(present, delayed, gap, mean, shape):
    """Of the system with a chain of stages for each state, the first fed through the gap."""
    n, rate = len(present), shape / mean
    now = np.kron(rate * (np.eye(shape + 1, k=-1) - np.eye(shape + 1)), np.eye(n))
    then = np.zeros_like(now)
    now[:n, :n], now[:n, -n:] = present, delayed
    now[n : 2 * n, :n], then[n : 2 * n, :n] = 0, rate * np.eye(n)
    return generator_roots([(0, now), (gap, then)], degree=30)


@pytest.mark.parametrize("n", [1, 3])
def test_a_uniform_kernel_agrees_with_collocation(n):
    random, build = np.random.default_rng(n), with_entries(n, a="{}", b="uniform({}, T, w)")
    for share in (0, 1, *random.random(10)):
        a, b = random.normal(size=(2, n, n)) * [[[1]], [[4]]]
        mean = random.uniform(0.1, 2)
        (found,) = find_equilibria(build(a, b, T=mean, w=share * mean))
        expected = uniform_roots(a, b, mean, share * mean)
        assert found.unstable == np.sum(expected.real > 0)
        assert found.roots[:4] == pytest.approx(expected[:4], abs=1e-6)


@pytest.mark.parametrize("n", [1, 2])
def test_a_kernel_after_a_gap_agrees_with_collocation_of_its_chain(n):
    random, build = np.random.default_rng(n), with_entries(n, a="{}", b="lag({}(t - d), T, m)")
    for shape in random.integers(1, 5, 10).tolist():
        a, b = random.normal(size=(2, n, n)) * [[[1]], [[4]]]
        gap, mean = random.uniform(0.1, 2, 2)
        (found,) = find_equilibria(build(a, b, d=gap, T=mean, m=shape))
        expected = gapped_roots(a, b, gap, mean, shape)
        assert found.unstable == np.sum(expected.real > 0)
        assert found.roots[0] == pytest.approx(expected[0], abs=1e-6)


def test_the_hopf_point_of_a_uniform_kernel():
    (hopf,) = follow_branch(LOGISTIC, Axis("r", (0.5, 3))).events
    omega = np.pi / 2
    assert hopf.parameters["r"] == pytest.approx(omega**2 * 0.5 / np.sin(omega / 2), abs=1e-11)
    assert hopf.lyapunov == pytest.approx(-0.1729311, abs=1e-7)


def test_a_map_ends_where_the_kernel_would_reach_into_the_future():
    x, y = Axis("w", (0, 1.5), points=60), Axis("r", (0.5, 7), points=60)
    plane = map_plane(LOGISTIC, x, y)
    assert_clean(plane)
    (edge,), (hopf,) = curves(plane, "domain-boundary"), curves(plane, "hopf")
    assert edge.parameters["w"] == pytest.approx(1, abs=1e-10)
    assert any("future" in note for note in plane.notes)
    threshold = np.pi / 2 / np.sinc(x.values / 2)
    expected = np.where(x.values > 1, -1, 2 * (y.values[:, None] > threshold))
    assert np.array_equal(plane.unstable, expected)
    assert hopf.parameters["r"] == pytest.approx(np.pi / 2 / np.sinc(hopf.parameters["w"] / 2))


def test_a_kernel_that_only_reaches_into_the_future_is_refused():
    with pytest.raises(InputError, match=r"future.*half-width of uniform\(x, T, w\) is 1.2"):
        LOGISTIC.with_parameters(w=1.2)
    with pytest.raises(InputError, match="future"):
        follow_branch(LOGISTIC, Axis("w", (1.1, 2)))


def test_a_negative_gap_is_refused():
    with pytest.raises(InputError, match=r"negative, but the gap of lag.* is -0.1"):
        GAPPED.with_parameters(d=-0.1)


@pytest.mark.parametrize("axes", [("d", "r"), ("T", "d"), ("m", "T")])
def test_a_map_with_a_gap_has_its_hopf_curves_on_the_characteristic_equation(axes):
    ranges = {"d": (0, 4), "r": (0.1, 4), "T": (0, 3), "m": (0.3, 9)}
    plane = map_plane(GAPPED, *(Axis(name, ranges[name], points=80) for name in axes))
    assert_clean(plane)
    assert curves(plane, "hopf")
    for curve in plane.curves:
        p, s = {**GAPPED.parameters, **curve.parameters}, 1j * curve.omega
        gain = np.exp(-s * p["d"]) * (1 + s * p["T"] / p["m"]) ** -p["m"]
        assert abs(s + 2 * p["r"] * gain).max() < 1e-9


@pytest.mark.parametrize(
    ("changes", "term"),
    [({"d": 0}, "lag(x^2, T, m)"), ({"T": 0}, "x(t - d)^2"), ({"m": INF}, "x(t - d - T)^2")],
)
def test_the_limits_of_a_kernel_after_a_gap(changes, term):
    gapped = GAPPED.with_parameters(**changes)
    plain = Model(f"x' = r*x*(1 - {term})", gapped.parameters, guess={"x": 1})
    ours, theirs = (follow_branch(each, Axis("r", (0.1, 5))).events[0] for each in (gapped, plain))
    assert ours.parameters == pytest.approx(theirs.parameters, rel=1e-11)
    assert ours.lyapunov == pytest.approx(theirs.lyapunov, rel=1e-9)


def test_a_kernel_after_a_gap_has_the_cycle_of_its_chain():
    found = []
    for each in (GAPPED, GAPPED.expand_chains()):
        branch = follow_branch(each, Axis("d", (0, 0.8)))
        (cycle,) = follow_cycles(each, branch, at=[0.7], probes=0).at
        found.append([*events(branch), cycle.period, cycle.max["x"], abs(cycle.multipliers[1])])
    assert found[0] == pytest.approx(found[1], rel=1e-7)


def test_the_cycles_of_a_uniform_kernel():
    branch = follow_branch(LOGISTIC, Axis("w", (0, 1.2)))
    cycles = follow_cycles(LOGISTIC, branch, at=[0.5], probes=0)
    (cycle,) = cycles.at
    assert cycles.doubts == ()
    found = cycle.period, cycle.min["x"], cycle.max["x"]
    assert found == pytest.approx((4.153750046, 0.190025646, 2.392069824), abs=1e-8)
    assert cycle.stable and not cycle.doubtful


def test_a_users_own_name_wins():
    for text in ("uniform' = -uniform(t - 1)", "uniform(u) = -u; x' = uniform(x(t - 1))"):
        (found,) = find_equilibria(Model(text))
        assert found.roots[0] == pytest.approx(-0.3181315052 + 1.3372357014j)
