"""Neutral equations: counts, the edge of strong stability, and the Lyapunov coefficient."""

import numpy as np
import pytest

from hopfmap.continuation import Axis, find_equilibria, follow_branch, follow_cycles, map_plane
from hopfmap.continuation.equilibria import widening
from hopfmap.continuation.records import INFINITE
from hopfmap.kernels import InputError, Model
from support import assert_clean, curves, events, generator_roots, model, with_entries

LINEAR = model("x' + c*x'(t - tau) = -a*x - b*x(t - tau)", guess={"x": 0}, a=1, b=2, c=0.5, tau=1)
LOGISTIC = model("N' = N*(1 - N(t - tau) - 0.2*N'(t - tau))", guess={"N": 1}, tau=1.9)
TWO = {"a": "{}", "b": "{}(t - p)", "c": "{}'(t - q)", "d": "{}'(t - r)"}


def torus_radius(c, d):
    """The largest spectral radius of c + d exp(i theta), from a fine grid."""
    turns = np.exp(1j * np.linspace(0, np.pi, 4001))[:, None, None]
    return abs(np.linalg.eigvals(c + turns * d)).max()


def linear_count(c, tau, a=1, b=2):
    """All pairs cross at one frequency, and to the right."""
    omega = np.sqrt((b * b - a * a) / (1 - c * c))
    first = -np.angle(-(1j * omega + a) / (1j * omega * c + b)) % (2 * np.pi)
    return 2 * np.ceil((omega * tau - first) / (2 * np.pi)).clip(min=0)


def test_hopf_points_of_the_linear_equation():
    branch = follow_branch(LINEAR, Axis("tau", (0, 5)))
    assert events(branch) == pytest.approx([1.2490457724, 4.3906384260], abs=1e-9)
    assert [event.omega for event in branch.events] == pytest.approx([2, 2])


def test_the_lyapunov_coefficient_of_the_neutral_logistic_equation():
    (hopf,) = follow_branch(LOGISTIC, Axis("tau", (0.1, 4))).events
    assert hopf.parameters["tau"] == pytest.approx(1.7363494608, abs=1e-9)
    assert hopf.lyapunov == pytest.approx(-0.2252710, abs=1e-7)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_counts_agree_with_collocation(n):
    random, build = np.random.default_rng(n), with_entries(n, **TWO)
    for _ in range(8):
        a, b, c, d = random.normal(size=(4, n, n)) / np.sqrt(n)
        c, d = np.array([c, d]) * random.uniform(0.2, 0.8) / torus_radius(c, d)
        p, q, r = random.uniform(0.5, 2, 3)
        (found,) = find_equilibria(build(a, 2 * b, c, d, p=p, q=q, r=r))
        expected = generator_roots([(0, a), (p, 2 * b)], [(q, c), (r, d)], degree=50)
        assert found.unstable == np.sum(expected.real > 0)
        assert found.roots[: found.unstable] == pytest.approx(expected[: found.unstable], abs=1e-5)


def test_a_ring_has_the_roots_of_its_fourier_modes():
    n, weights = 9, np.exp(2j * np.pi * np.arange(9) / 9)
    ring = "x[i]' = -x[i] - 3*x[i](t - 1) + 0.6*x[mod(i, 9) + 1]'(t - 1.3) for i in 1..9"
    (found,) = find_equilibria(Model(ring, guess={"x": 0}))
    one, turn = np.eye(2), np.array([[0, -1], [1, 0]])  # a complex mode, with its conjugate
    modes = [[(1.3, 0.6 * (w.real * one + w.imag * turn))] for w in weights]
    counts = [(generator_roots([(0, -one), (1, -3 * one)], each).real > 0).sum() for each in modes]
    assert found.unstable == sum(counts) / 2 > n


def test_strong_stability_is_lost_where_the_radius_on_the_torus_is_one():
    c, d = np.random.default_rng(6).normal(size=(2, 2, 2))
    radius = torus_radius(c, d)
    assert radius > 1.01 * max(abs(np.linalg.eigvals([c + d, c - d])).ravel())
    build = with_entries(2, **{**TWO, "c": "k*{}'(t - q)", "d": "k*{}'(t - r)"})
    system = build(-np.eye(2), 0 * c, c, d, p=1, q=1, r=1.7, k=0.1)
    branch = follow_branch(system, Axis("k", (0, 2 / radius)))
    assert events(branch, "essential") == pytest.approx([1 / radius], rel=1e-6)
    assert branch.doubts == ()


def test_a_large_block_that_is_nilpotent_does_no_harm():
    """Written with x' = -x + y, the second equation is retarded."""
    neutral, retarded = (
        Model(f"x' = -x + y; y' = -x - y - 9*{term}", guess={"x": 0, "y": 0})
        for term in ("x'(t - 1)", "(y(t - 1) - x(t - 1))")
    )
    (ours,), (theirs,) = find_equilibria(neutral), find_equilibria(retarded)
    assert ours.unstable == theirs.unstable > 0
    assert ours.roots[:4] == pytest.approx(theirs.roots[:4])


def test_a_map_has_a_region_of_infinitely_many_roots_and_its_boundary():
    x, y = Axis("c", (-1.3, 1.4), points=70), Axis("tau", (0.1, 2), points=50)
    plane = map_plane(LINEAR, x, y)
    assert_clean(plane)
    edges = sorted(curve.parameters["c"].mean() for curve in curves(plane, "essential"))
    assert edges == pytest.approx([-1, 1], abs=1e-12)
    counted = abs(x.values) < 0.99
    expected = linear_count(x.values[counted], y.values[:, None])
    assert np.array_equal(plane.unstable[:, counted], expected)
    assert (plane.unstable[:, abs(x.values) > 1] == INFINITE).all()
    assert all(abs(curve.parameters["c"]).max() < 1 for curve in curves(plane, "hopf"))


def test_two_neutral_delays_add_their_strengths():
    two = model("x' + c*x'(t - 1) + d*x'(t - 1.7) = -x", guess={"x": 0}, c=0.2, d=0.2)
    plane = map_plane(two, Axis("c", (-1.2, 1.2), points=40), Axis("d", (-0.3, 1.2), points=40))
    assert_clean(plane)
    for curve in curves(plane, "essential"):
        assert abs(curve.parameters["c"]) + abs(curve.parameters["d"]) == pytest.approx(1)
    assert sum(region.unstable == INFINITE for region in plane.regions) == 1


def test_the_band_widens_where_too_many_roots_pile_up(monkeypatch):
    monkeypatch.setitem(widening._MOST_STEPS, 1, 1e3)
    branch = follow_branch(LINEAR.with_parameters(b=0.5), Axis("c", (0, 1.2)))
    ((_, edge),) = branch.stable
    assert 0.87 < edge < 0.99
    assert events(branch) == pytest.approx([1])
    assert any(f"from {edge:.4f} to 1" in note for note in branch.notes)


def test_a_constant_radius_beside_one_is_still_counted():
    branch = follow_branch(LINEAR.with_parameters(c=0.995), Axis("tau", (0.1, 1)))
    assert [each.unstable for each in branch.segments] == [
        linear_count(0.995, each.values.mean()) for each in branch.segments
    ]
    assert len(branch.events) == 3


def test_a_fold_is_found_among_infinitely_many_roots():
    folded = model("x' = 2*x'(t - 1) + p - x^2", guess={"x": 1}, p=1)
    branch = follow_branch(folded, Axis("p", (-1, 2)))
    assert events(branch, "fold") == pytest.approx([0], abs=1e-10)
    assert {segment.unstable for segment in branch.segments} == {INFINITE}


def test_a_neutral_term_with_no_delay_moves_to_the_left_side():
    (found,) = find_equilibria(LINEAR.with_parameters(tau=0))
    assert found.roots == pytest.approx([-2])


@pytest.mark.parametrize("term", ["x'(t - 1)", "uniform(x, 1, 1)", "x(t - 1 - x)"])
def test_a_forced_response_refuses_the_further_delays(term):
    forced = Model(f"x' = -x + a*cos(t) + 0.1*{term}", {"a": 1}, period="2*pi")
    with pytest.raises(InputError, match="periodic response is followed with fixed delays"):
        follow_branch(forced, Axis("a", (0, 1)))


def test_cycles_are_refused():
    with pytest.raises(InputError, match=r"neutral equations, and N'\(t - tau\)"):
        follow_cycles(LOGISTIC, follow_branch(LOGISTIC, Axis("tau", (1, 2))))
