"""Periodic responses of forced systems, against the peers, closed forms and SciPy's integrators."""

import math
from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import lambertw, mathieu_a, mathieu_b

from hopfmap.continuation import Axis, find_responses, follow_branch, map_plane
from hopfmap.kernels import InputError, Model, simulate
from support import assert_clean, curves, events, points

MATHIEU = Model("x'' + k*x' + (d + e*cos(t))*x = 0", {"d": 1, "e": 1, "k": 0.1}, period="2*pi")
DELAYED = Model(
    "x'' + k*x' + (d + cos(t))*x = b*x(t - 2*pi)", {"d": 1, "k": 0.1, "b": 0.1}, period="2*pi"
)
DUFFING = Model("x'' + 0.2*x' + x + x^3 = F*cos(w*t)", {"w": 1.35, "F": 0.3}, period="2*pi/w")
SEIR = Model(
    """b = b0*(1 + delta*cos(2*pi*t))
    S' = mu - mu*S - b*S*I; E' = b*S*I - (mu + 35.842)*E; I' = 35.842*E - (mu + 100)*I""",
    {"mu": 0.02, "b0": 1800, "delta": 0.28},
    domain=["I > 0"],
    period=1,
)


def flow(rates, start, *times):
    """SciPy's solution, started anew at each of the times."""
    for span in pairwise(times):
        start = solve_ivp(rates, span, start, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]
    return start


def monodromy(matrix, *times):
    return flow(
        lambda t, y: (matrix(t) @ y.reshape(2, 2)).ravel(), np.eye(2).ravel() + 0j, *times
    ).reshape(2, 2)


@pytest.mark.parametrize(
    ("model", "axis", "expected"),
    [
        (
            MATHIEU,
            Axis("d", (-1, 2)),
            {
                "cycle-branch-point": [-0.3766952908, 0.9396274977, 1.2700002963],
                "period-doubling": [-0.3443327724, 0.5922453184],
            },
        ),
        (
            MATHIEU.with_parameters(e=0.2),
            Axis("d", (0.1, 0.5)),
            {"period-doubling": [0.1588345680, 0.3311826039]},
        ),
        (
            DELAYED.with_parameters(k=0.2),
            Axis("d", (0.7, 2)),
            {"torus": [0.7591909019], "cycle-branch-point": [1.1431423083, 1.2617458685]},
        ),
        (DUFFING, Axis("w", (0.8, 3)), {"cycle-fold": [1.3030459695, 1.3838565320]}),
        (
            DUFFING.with_parameters(F=1),
            Axis("w", (1.2, 2.1)),  # the branch folds outside, and comes back
            {"cycle-fold": [1.6353055513]},
        ),
        (
            DUFFING.with_parameters(F=1),
            Axis("w", (1.7, 3)),
            {"cycle-fold": [2.2131659546]},
        ),
        (SEIR, Axis("delta", (0, 0.3)), {"period-doubling": [0.0541563822]}),
        (
            SEIR.with_parameters(b0=1200),
            Axis("delta", (0.2, 0.5)),
            {"period-doubling": [0.4107503037]},
        ),
    ],
)
def test_events_are_the_peers(model, axis, expected):
    branch = follow_branch(model, axis)
    assert branch.doubts == ()
    assert {event.type for event in branch.events} == set(expected)
    for kind, values in expected.items():
        assert events(branch, kind) == pytest.approx(values, abs=2e-9)


def test_the_multipliers_of_delayed_mathieu_have_no_trivial_one():
    (response,) = find_responses(DELAYED)
    pair = [0.9187405383 + 0.3677915700j, 0.9187405383 - 0.3677915700j]
    assert response.multipliers[:2] == pytest.approx(pair, abs=1e-8)
    assert response.stable and not response.has_trivial and not response.doubtful


def test_mathieus_chart_agrees_with_scipy_at_every_node():
    x, y = Axis("d", (-1, 3), points=23), Axis("e", (0, 2.5), points=9)
    plane = map_plane(MATHIEU, x, y)
    assert_clean(plane)
    d, e = (each.ravel() for each in np.meshgrid(x.values, y.values))

    def rates(t, flat):
        position, velocity = flat.reshape(2, 2, -1)
        return np.ravel([velocity, -0.1 * velocity - (d + e * np.cos(t)) * position])

    ends = flow(rates, np.repeat(np.eye(2).ravel(), len(d)), 0, 2 * math.pi).reshape(2, 2, -1)
    sizes = abs(np.linalg.eigvals(np.moveaxis(ends, 2, 0)))
    assert (plane.unstable.ravel() == (sizes > 1).sum(axis=1)).all()
    assert len(curves(plane, "period-doubling")) == 2


def test_with_no_damping_the_tongues_are_mathieus_characteristic_values():
    x, y = Axis("d", (-0.5, 1.8), points=9), Axis("e", (0, 1), points=9)
    plane = map_plane(MATHIEU.with_parameters(k=0), x, y)
    assert plane.doubts == () and plane.points == ()
    tops = sorted(c.parameters["d"][c.parameters["e"].argmax()] for c in plane.curves)
    exact = [f(m, 2) / 4 for f, m in zip([mathieu_a, mathieu_b] * 3, (0, 1, 1, 2, 2), strict=False)]
    assert tops == pytest.approx(exact, abs=1e-9)
    assert {(each.unstable, each.marginal) for each in plane.regions} == {(1, False), (-2, True)}


def test_duffing_is_bistable_inside_its_cusp():
    plane = map_plane(DUFFING, Axis("w", (1, 1.6), points=12), Axis("F", (0, 0.4), points=12))
    assert_clean(plane)
    assert points(plane, "cycle-cusp") == [pytest.approx((1.18729986, 0.16470226), abs=1e-8)]
    assert sorted(each.counts for each in plane.regions) == [(0,), (0, 0, 1)]
    (fold,) = plane.curves
    assert fold.period == pytest.approx(2 * math.pi / fold.parameters["w"])


def test_all_three_responses_are_periodic_by_scipy():
    found = find_responses(DUFFING, equilibria="all")
    assert sorted(each.unstable for each in found) == [0, 0, 1]
    for each in found:
        start = [values[0] for values in each.state.values()]
        end = flow(
            lambda t, y: [y[1], 0.3 * np.cos(1.35 * t) - 0.2 * y[1] - y[0] - y[0] ** 3],
            start,
            0,
            each.period,
        )
        assert end == pytest.approx(start, abs=1e-10)
        assert each.multipliers.prod() == pytest.approx(math.exp(-0.2 * each.period), rel=1e-10)


@pytest.mark.parametrize("seed", range(6))
def test_a_linear_delay_of_any_length_has_its_closed_form(seed):
    """From a delay within one step to one of several periods."""
    random = np.random.default_rng(seed)
    a, b, w = random.uniform(0.2, 1), random.uniform(-1.5, 1), random.uniform(1, 4)
    tau = [0.0, 0.003, 0.4, 1.0, 1.7, 4.2][seed] * 2 * math.pi / w
    values = {"a": a, "b": b, "w": w, "tau": tau}
    (found,) = find_responses(Model("x' = -a*x + b*x(t - tau) + cos(w*t)", values, period="2*pi/w"))
    gain = 1 / (1j * w + a - b * np.exp(-1j * w * tau))
    assert found.state["x"] == pytest.approx((gain * np.exp(1j * w * found.times)).real, abs=1e-7)
    assert (found.min["x"], found.max["x"]) == pytest.approx((-abs(gain), abs(gain)), abs=1e-7)
    roots = lambertw(b * tau * np.exp(a * tau), np.arange(-9, 10)) / tau - a if tau else [b - a]
    assert abs(found.multipliers[0]) == pytest.approx(
        np.exp(np.real(roots).max() * found.period), rel=1e-7
    )
    assert found.unstable == np.sum(np.real(roots) > 0)


def test_a_delay_as_the_axis_passes_whole_periods():
    """The multipliers are those of the equation with no forcing, which has a Hopf point."""
    model = Model("x' = -0.45*x(t - tau) + sin(2*pi*t)", {"tau": 1}, period=1)
    branch = follow_branch(model, Axis("tau", (0, 4)))
    assert branch.doubts == ()
    assert events(branch) == events(branch, "torus") == pytest.approx([math.pi / 0.9], abs=1e-8)
    for segment in branch.segments:
        gain = abs(1 / (2j * math.pi + 0.45 * np.exp(-2j * math.pi * segment.values)))
        assert segment.max["x"] == pytest.approx(gain, abs=1e-7)


@pytest.mark.parametrize("fed", ["x^2", "x(t - 0.3)"])
def test_a_gamma_kernel_and_a_fixed_delay_agree_with_simulation(fed):
    model = Model(
        f"x' = x*(1 + 0.4*cos(t) - 0.5*lag({fed}, 1, 3) - 0.5*x(t - 0.7))",
        period="2*pi",
        guess={"x": 1},
    )
    (found,) = find_responses(model)
    times = 40 * found.period + found.times
    run = simulate(model, times[-1], {"x": 1}, times=times, rtol=1e-11, atol=1e-12)
    assert list(found.state) == ["x"]
    assert found.state["x"] == pytest.approx(run["x"], abs=1e-7)


def test_a_jump_that_moves_with_the_axis_keeps_its_accuracy():
    """Meissner's equation, whose monodromy is a product of two exponentials."""
    equations = "x'' + 0.1*x' + if(mod(t, 1) < p, 16, 4)*x = 0"
    branch = follow_branch(Model(equations, {"p": 0.1}, period=1), Axis("p", (0.05, 0.95)))
    assert branch.doubts == () and len(events(branch, "period-doubling")) == 2
    for p in events(branch):
        stiff, soft = (np.array([[0, 1], [-k, -0.1]]) for k in (16, 4))
        matrix = expm(soft * (1 - p)) @ expm(stiff * p)
        assert np.linalg.det(matrix + np.eye(2)) == pytest.approx(0, abs=1e-10)


def test_a_cutters_teeth_with_their_delay():
    """A mode with the multiplier m sees x(t - 1) = x/m, which leaves an ODE."""
    equations = "x'' + 0.3*x' + 150*x = -w*heav(mod(t, 1) - 0.8)*sin(pi*mod(t, 1))*(x - x(t - 1))"
    (found,) = find_responses(Model(equations, {"w": 120}, period=1))
    m = found.multipliers[0]

    def matrix(t):
        return np.array([[0, 1], [-150 - 120 * (t > 0.8) * np.sin(np.pi * t) * (1 - 1 / m), -0.3]])

    assert abs(np.linalg.eigvals(monodromy(matrix, 0, 0.8, 1)) - m).min() < 1e-7
    assert abs(m) > 0.5


def test_a_jump_in_the_state_enters_the_multipliers():
    model = Model("x'' + 0.3*x' + x + 0.4*sign(x) = cos(1.7*t)", period="2*pi/1.7")
    (found,) = find_responses(model)
    start = np.array([values[0] for values in found.state.values()])

    def lap(state):
        initial = dict(zip(model.states, state, strict=True))
        return simulate(model, found.period, initial, rtol=1e-12, atol=1e-13).final

    assert lap(start) == pytest.approx(start, abs=1e-9)
    jacobian = np.transpose([(lap(start + h) - lap(start - h)) / 2e-5 for h in 1e-5 * np.eye(2)])
    assert found.multipliers.sum() == pytest.approx(np.trace(jacobian), abs=1e-6)


def test_a_short_pulse_is_not_stepped_over():
    equations = "x' = -x + exp(-((mod(t, 1) - c)/1e-3)^2)/(1e-3*sqrt(pi))"
    branch = follow_branch(Model(equations, {"c": 0.3}, period=1), Axis("c", (0.1, 0.9)))
    ((segment,),) = [branch.segments]
    exact = np.exp(segment.values + 0.25e-6) / (math.e - 1)
    assert segment.state["x"] == pytest.approx(exact, rel=1e-9)


def test_a_deep_minimum_keeps_its_digits():
    """In 1/x the equation is linear."""
    (found,) = find_responses(Model("x' = x*(1 + 30*cos(t) - x)", period="2*pi", guess={"x": 1e-9}))
    times = np.linspace(0, 2 * math.pi, 200_001)
    integral = np.trapezoid(np.exp(times + 30 * np.sin(times)), times)
    assert found.state["x"][0] == pytest.approx(math.expm1(2 * math.pi) / integral, rel=1e-9)
    assert 0 < found.min["x"] < 1e-20


def test_an_invasion_threshold_with_a_conserved_sum():
    equations = """b = b0*(1 + 0.5*cos(t))
    S' = -b*S*I + 0.1*R; I' = b*S*I - 0.5*I; R' = 0.5*I - 0.1*R"""
    model = Model(
        equations, {"b0": 1}, period="2*pi", conserved=["S + I + R = 1"], domain=["I > 0"]
    )
    branch = follow_branch(model, Axis("b0", (0.2, 2)))
    assert events(branch) == events(branch, "cycle-branch-point") == pytest.approx([0.5], abs=1e-9)
    assert set(branch.segments[0].min) == {"S", "I", "R"}


@pytest.mark.parametrize("latent", [False, True])
def test_an_absent_disease_that_would_grow_by_1e80(latent):
    """Without a latent stage, the multiplier is exp(b - g), whatever the season."""
    infection = "b*(1 + 0.2*cos(2*pi*t))*S*I"
    stages = (
        f"E' = {infection} - 36*E; I' = 36*E - 100*I" if latent else f"I' = {infection} - 100*I"
    )
    guess = {"S": 1, "I": 0} | ({"E": 0} if latent else {})
    model = Model(f"S' = 0.02*(1 - S) - {infection}; {stages}", {"b": 290}, period=1, guess=guess)
    branch = follow_branch(model, Axis("b", (50, 1800 if latent else 300)))
    assert branch.doubts == () and [each.unstable for each in branch.segments] == [0, 1]
    (b,) = events(branch)

    def matrix(t):
        return np.array([[-36, b * (1 + 0.2 * np.cos(2 * np.pi * t))], [36, -100]])

    growth = np.trace(monodromy(matrix, 0, 1)) if latent else math.exp(b - 100)
    assert growth == pytest.approx(1, abs=1e-8)
    (found,) = find_responses(model)
    assert found.unstable == 1 and found.multipliers[1] == pytest.approx(math.exp(-0.02))
    if not latent:
        assert found.multipliers[0] == pytest.approx(math.exp(190), rel=1e-9)


def test_a_plane_says_where_stable_means_extinct():
    """The stock dies out where the mean harvest, E p, is above r."""
    equations = "N' = 0.5*N*(1 - N) - if(mod(t, 1) < p, E, 0)*N"
    model = Model(equations, {"E": 0.3, "p": 0.5}, period=1, domain=["N >= 0"])
    x, y = Axis("p", (0.5, 0.9), points=6), Axis("E", (0, 2), points=6)
    plane = map_plane(model, x, y, equilibria="all")
    share = 1 - 0.5 * math.log(0.9 / 0.5) / 0.8
    assert plane.doubts == () and (plane.unstable == 0).all()
    assert [note[:8] for note in plane.notes if "N = 0" in note] == [f"On {share:.1%}"]


def test_the_inverted_pendulum_is_mathieus_equation():
    equations = "th'' + 0.1*th' - (d + cos(t))*sin(th) = 0"
    model = Model(equations, {"d": 0.2}, period="2*pi", angles=["th"], guess={"th": 3.14})
    branch = follow_branch(model, Axis("d", (-0.5, 0.5)))
    assert events(branch) == pytest.approx([-0.3766952908, -0.3443327724], abs=1e-8)
    assert len(find_responses(model)[0].multipliers) == 2


def test_the_domain_holds_all_the_way_round():
    model = Model("x' = a - x + cos(t)", {"a": 2}, period="2*pi", domain=["x > 0"])
    branch = follow_branch(model, Axis("a", (0, 3)))
    assert events(branch, "cycle-boundary") == pytest.approx([math.sqrt(0.5)], abs=1e-6)


@pytest.mark.parametrize(
    ("equations", "period", "words"),
    [
        ("x' = -x + cos(t)", 6.2832, "do not have the period 6.2832: the equation of x differs"),
        ("x' = -x + heav(0.01 - mod(t, 1))", 1.5, "do not have the period"),
        ("x' = -x + heav(t - 50)", 1, "do not have the period"),
        ("x' = -x + cos(t)", "-2*pi", "must be positive"),
        ("x' = -x + cos(t)", "x", "not the states"),
        ("x' = -x", 1, "do not contain t"),
        ("x[t+1] = x*cos(pi*t)", 2, "is a map"),
        ("x' = -lag(x, 1, 1.5) + cos(t)", "2*pi", "whole shape"),
        ("x' = -x(t - 1 - sin(t)/2)", "2*pi", "varies"),
        ("x' = -x(t - 1 - x) + cos(t)", "2*pi", "varies"),
        ("x' = -x - x'(t - 1)/2 + cos(t)", "2*pi", "is neutral"),
        ("x' = -uniform(x, 1, 0.5) + cos(t)", "2*pi", "is neither"),
        ("x' = cos(t)^2", "pi", "No periodic response"),
        ("x'' + x + 0.5*sign(x') = 0.6*cos(0.4*t)", "5*pi", "slides along a jump"),
    ],
)
def test_what_cannot_be_served_is_refused(equations, period, words):
    with pytest.raises(InputError, match=words):
        find_responses(Model(equations, period=period))


def test_a_period_is_checked_all_over_the_window():
    with pytest.raises(InputError, match=r"positive and finite, but 2\*pi/w is .* at w = -1"):
        follow_branch(DUFFING, Axis("w", (-1, 2)))
    model = Model("x' = -x + cos(t) + e*cos(1.5*t)", {"e": 0}, period="2*pi")
    with pytest.raises(InputError, match=r"do not have the period 2\*pi at e = 0\.\d"):
        follow_branch(model, Axis("e", (0, 1)))
