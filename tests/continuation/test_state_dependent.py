"""Delays that depend on the states. The peer's values are DDE-BifTool's, after Humphries."""

import numpy as np
import pytest

from hopfmap.continuation import Axis, find_equilibria, follow_branch, follow_cycles, map_plane
from hopfmap.kernels import InputError, Model, simulate
from support import assert_clean, events, generator_roots, model, points, with_entries

TWO_DELAYS = model(
    "u' = -4.75*u - k1*u(t - 1.3 - u) - k2*u(t - 6 - u)", guess={"u": 0}, k1=5, k2=2.3
)
#: The delay depends on a delayed state, and on a second state.
NESTED = model(
    "x' = -r*x(t - 1 - 0.3*tanh(x(t - 0.4 - y/5)) - y/4); y' = x - x^2 - y",
    guess={"x": 0, "y": 0},
    r=1.5,
)


def test_hopf_points_and_their_lyapunov_coefficients():
    first, second = branch_events = follow_branch(TWO_DELAYS, Axis("k1", (0, 7))).events
    found = [*(each.parameters["k1"] for each in branch_events), first.omega]
    assert found == pytest.approx([4.2736696624, 5.9549858844, 2.3911363798], abs=1e-9)
    assert [first.lyapunov, second.lyapunov] == pytest.approx([-0.6115063, -1.2305911], abs=1e-7)


def test_a_kink_in_the_delay_leaves_no_lyapunov_coefficient():
    kinked = model("x' = -r*x(t - 1 - abs(x)) - x^3", guess={"x": 0}, r=1)
    (hopf,) = follow_branch(kinked, Axis("r", (1, 2))).events
    assert hopf.lyapunov is None


@pytest.mark.parametrize(
    ("equations", "claim", "plain"),
    [
        (
            "x' = 0.3 - k*sin(x(t - 1 - 0.3*cos(x(t - 0.5)))) + 0.3*x'(t - 1)",
            {"angles": ["x"]},
            None,
        ),
        (
            "f = 0.3 - k*x(t - 1 - y(t - y/2)^2) + 0.3*y'(t - 1); x' = f; y' = -f",
            {"conserved": ["x + y = 1"]},
            "y = 1 - x; x' = 0.3 - k*x(t - 1 - y(t - y/2)^2) - 0.3*x'(t - 1)",
        ),
    ],
)
def test_angles_and_conserved_sums_move_no_hopf_point(equations, claim, plain):
    ours, theirs = (
        follow_branch(Model(text, {"k": 1}, guess={"x": 0.3}, **keys), Axis("k", (0.5, 2))).events[
            0
        ]
        for text, keys in ((equations, claim), (plain or equations, {}))
    )
    assert ours.parameters == pytest.approx(theirs.parameters, rel=1e-9)
    assert ours.lyapunov == pytest.approx(theirs.lyapunov, rel=1e-6)


def test_the_double_hopf_point():
    plane = map_plane(TWO_DELAYS, Axis("k1", (0, 5), points=50), Axis("k2", (2, 4.5), points=50))
    assert_clean(plane)
    assert points(plane, "double-hopf") == [pytest.approx((2.0809202271, 3.7868009234), abs=1e-9)]


def test_counts_are_those_of_the_delay_at_rest():
    random, build = (
        np.random.default_rng(0),
        with_entries(2, a="{}", b="{}(t - p*exp(1 + x0 - x1))"),
    )
    for _ in range(8):
        a, b = random.normal(size=(2, 2, 2))
        (found,) = find_equilibria(build(a, b, p=(p := random.uniform(0.1, 1.5))))
        assert found.unstable == np.sum(generator_roots([(0, a), (p * np.e, b)]).real > 0)


def test_the_cycle_of_two_delays():
    branch = follow_branch(TWO_DELAYS, Axis("k1", (4, 5.1)))
    (cycle,) = follow_cycles(TWO_DELAYS, branch, at=[5], probes=0).at
    found = cycle.period, cycle.min["u"], cycle.max["u"]
    assert found == pytest.approx((2.684342527, -0.244706901, 0.267222423), abs=1e-8)
    assert cycle.stable and cycle.trivial_error < 1e-7


def test_a_nested_delay_has_one_cycle_by_three_methods():
    """The normal form gives the small cycles, and a simulation a larger one and its multiplier."""
    branch = follow_branch(NESTED, Axis("r", (1.4, 1.7)))
    (hopf,) = branch.events
    near = np.pi / 2 + 1e-5
    small, large = follow_cycles(NESTED, branch, at=[near, 1.6], probes=0).at
    growth = find_equilibria(NESTED.with_parameters(r=near))[0].roots[0].real
    share = 1 / np.hypot(1, 1 / abs(1 + 1j * hopf.omega))  # of x in the unit eigenvector
    amplitude = 2 * share * np.sqrt(-growth / (hopf.omega * hopf.lyapunov))
    assert np.ptp(small.state["x"]) / 2 == pytest.approx(amplitude, rel=2e-3)

    times = 120 + large.period * np.arange(4)
    start = {"x": large.max["x"], "y": 0}
    run = simulate(
        NESTED.with_parameters(r=1.6), 900, start, rtol=1e-11, atol=1e-13, max_points=10**6
    )
    assert run["x"][run.times > 890].max() == pytest.approx(large.max["x"], abs=1e-7)
    peaks = [run["x"][(run.times > t) & (run.times < t + large.period)].max() for t in times]
    gaps = np.array(peaks) - large.max["x"]
    assert gaps[1:] / gaps[:-1] == pytest.approx(large.multipliers[1].real, abs=2e-3)


def test_a_branch_ends_where_its_delay_turns_negative():
    shrinking = model("x' = p - x(t - 2 + x)", guess={"x": 1}, p=1)
    branch = follow_branch(shrinking, Axis("p", (0, 3)))
    assert events(branch, "hopf") == pytest.approx([2 - np.pi / 2])
    assert events(branch, "domain-boundary") == pytest.approx([2])
    assert max(segment.values.max() for segment in branch.segments) == pytest.approx(2)
    assert any("x(t - 2 + x) turns negative" in note for note in branch.notes)
    with pytest.raises(InputError, match=r"delay of x\(t - 2 \+ x\) >= 0"):
        find_equilibria(shrinking.with_parameters(p=3))


def test_a_family_of_cycles_ends_where_its_delay_turns_negative():
    swinging = model(
        "g = p - x^2 - y^2; x' = g*x - y; y' = x + g*y; z' = y(t - 1 - 2*x) - z",
        p=-0.1,
        guess={"x": 0, "y": 0, "z": 0},
    )
    cycles = follow_cycles(swinging, follow_branch(swinging, Axis("p", (-0.2, 0.5))), probes=0)
    (family,) = cycles.families
    assert family.ends[1] == "domain"
    assert family.limits[1] == pytest.approx(0.25, abs=1e-6)
    assert any("turns negative" in note for note in cycles.notes)
