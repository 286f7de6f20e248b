"""Simulation with uniform kernels, gaps, state-dependent delays and neutral terms."""

import numpy as np
import pytest
from scipy.optimize import brentq

from hopfmap.kernels import InputError, Model, simulate

both_methods = pytest.mark.parametrize("method", ["explicit", "implicit"])


def late_range(run, start):
    late = run.states[run.times > start, 0]
    return late.min(), late.max()


@both_methods
@pytest.mark.parametrize(
    ("term", "gain"),
    [
        ("uniform(x, 1, 0.6)", lambda s: np.exp(-s) * np.sinh(0.6 * s) / (0.6 * s)),
        ("uniform(x, 1, 1)", lambda s: np.exp(-s) * np.sinh(s) / s),
        ("uniform(x(t - 0.5), 0.5, 1e-9)", lambda s: np.exp(-s)),
        ("lag(x(t - 0.7), 0.5, 3)", lambda s: np.exp(-0.7 * s) * (1 + s / 6) ** -3),
        ("x'(t - 0.7) + x(t - 1)", lambda s: s * np.exp(-0.7 * s) + np.exp(-s)),
    ],
)
def test_an_exponential_history_goes_on_as_it_was(term, gain, method):
    s = brentq(lambda s: s + 0.1 - 0.5 * gain(s), 0.01, 1)
    growing = Model(f"x' = -0.1*x + 0.5*({term})")
    run = simulate(growing, 10, {"x": 1}, history={"x": f"exp({s!r}*t)"}, method=method)
    assert run.final[0] == pytest.approx(np.exp(10 * s), rel=2e-7)


@both_methods
def test_the_cycle_of_a_uniform_kernel(method):
    run = simulate(Model("x' = 2*x*(1 - uniform(x, 1, 0.5))"), 130, {"x": 0.5}, method=method)
    assert late_range(run, 120) == pytest.approx((0.190025646, 2.392069824), abs=1e-7)


def test_a_uniform_kernel_forgets_its_errors():
    """As an equation for its derivative, it would keep those of the large start for ever."""
    run = simulate(Model("x' = -2*x + uniform(x, 1, 0.5)"), 150, {"x": 1e6}, atol=1e-30)
    assert 0 < run.final[0] < 1e-20


def test_a_uniform_kernel_averages_a_jump():
    """x = t passes 1, and y is the area under the ramp that follows."""
    run = simulate(Model("x' = 1; y' = uniform(heav(x - 1), 1, 0.5)"), 4, {"x": 0, "y": 0})
    assert run.final[1] == pytest.approx(2, abs=1e-9)


@both_methods
def test_a_state_dependent_delay_with_known_breakpoints(method):
    """Neves's y' = y y(log y)/t from t = 1, which has them at e and e^2."""
    neves = Model("y' = y*y(t - (t + 1 - log(y)))/(t + 1)")
    run = simulate(neves, 9, {"y": 1}, method=method)
    assert run.final[0] == pytest.approx((np.e / (3 - np.log(10))) ** np.e, rel=1e-7)
    for time in (np.e - 1, np.e**2 - 1):
        assert abs(run.times - time).min() < 1e-7


def test_the_cycle_of_two_state_dependent_delays():
    two = Model("u' = -4.75*u - 5*u(t - 1.3 - u) - 2.3*u(t - 6 - u)")
    assert late_range(simulate(two, 1500, {"u": 0.1}), 1490) == pytest.approx(
        (-0.244706901, 0.267222423), abs=1e-7
    )


def test_a_delay_that_grows_reads_more_of_the_history():
    """The delayed time is -2 t - 1."""
    run = simulate(
        Model("x' = 3; y' = y(t - 1 - x)"), 20, {"x": 0, "y": 0}, history={"y": "cos(t)"}
    )
    assert run.final[1] == pytest.approx((np.sin(41) - np.sin(1)) / 2, abs=1e-7)


@both_methods
def test_a_run_ends_where_its_delay_turns_negative(method):
    """The delayed time is 2 t - 1, and y has an integral in closed form up to t = 3/4."""
    shrinking = Model("x' = -1; y' = y(t - x)")
    run = simulate(
        shrinking, 5, {"x": 1, "y": 1}, times=[0.75], method=method, stop_at_domain=False
    )
    assert (run.status, run.end) == ("left-domain", pytest.approx(1, abs=1e-8))
    assert "y(t - x) turns negative" in run.reason
    assert run["y"] == pytest.approx([1.8125], abs=1e-9)


@both_methods
def test_the_jumps_of_a_neutral_equation_never_smooth_out(method):
    """The slope is 1, then 1 - 0.9, and so on."""
    run = simulate(Model("x' = 1 - 0.9*x'(t - 0.3)"), 12, {"x": 0}, method=method)
    assert run.final[0] == pytest.approx(0.3 * np.cumsum((-0.9) ** np.arange(40)).sum(), abs=1e-9)
    assert run.work.rejected == 0


def test_the_cycle_of_the_neutral_logistic_equation():
    run = simulate(Model("N' = N*(1 - N(t - 1.9) - 0.2*N'(t - 1.9))"), 400, {"N": 0.5})
    assert late_range(run, 385) == pytest.approx((0.286473165, 2.042961903), abs=2e-7)


def test_a_neutral_term_is_right_in_logarithms():
    """N nearly dies out and returns, which repeats the run. The second model has u = log N."""
    in_states = Model("N' = N*(p + 0.5*N'(t - 1)); p' = 1")
    in_logarithms = Model("u' = p + 0.5*exp(u(t - 1))*u'(t - 1); p' = 1")
    run = simulate(in_states, 23.9, {"N": 1, "p": -12})
    assert "logarithm" in run.reason
    expected = simulate(in_logarithms, 23.9, {"u": 0, "p": -12}, rtol=1e-11).final[0]
    assert np.log(run.final[0]) == pytest.approx(expected, abs=1e-5)


def test_a_neutral_delay_of_zero_is_refused():
    with pytest.raises(InputError, match="is zero"):
        simulate(Model("x' = -x + 0.5*x'(t - d)", {"d": 0}), 1, {"x": 1})
