"""The integrators against exact solutions, quadrature and characteristic roots."""

import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq, newton
from scipy.special import gammainc, lambertw
from scipy.stats import gamma

from hopfmap.kernels import Model, simulate
from hopfmap.kernels.integrators.trajectory import Method, Status

METHODS = ["explicit", "implicit"]
LINEAR = Model("x' = -a*lag(x, T, m)", {"a": 1, "T": 1, "m": "inf"})
#: u is the time, so y integrates a known signal as seen through the kernel.
PROBE = Model("u' = 1; y' = lag(cos(w*u), T, m)", {"w": 1.3, "T": 2, "m": 1})


def by_steps(t, tau=1):
    """The exact solution of x' = -x(t - tau) with history 1."""
    t, tau = Fraction(t), Fraction(tau)
    terms = range(math.floor(t / tau) + 2)
    return float(sum((-(t - (k - 1) * tau)) ** k / math.factorial(k) for k in terms))


def observed_order(model, until, start, exact, method, widths):
    """Loose tolerances leave max_step to set every step."""
    runs = [
        simulate(model, until, start, method=method, max_step=h, rtol=0.1, atol=1, times=[until])
        for h in widths
    ]
    errors = [abs(run.final[0] - exact) for run in runs]
    return np.polyfit(np.log(widths), np.log(errors), 1)[0]


@pytest.mark.parametrize("method", METHODS)
def test_order_five_on_an_ode(method):
    model, widths = Model("x' = y; y' = -x"), [1 / 8, 1 / 16, 1 / 32]
    order = observed_order(model, 6, {"x": 1, "y": 0}, math.cos(6), method, widths)
    assert order == pytest.approx(5, abs=0.3)


@pytest.mark.parametrize("method", METHODS)
def test_order_five_on_a_delay_equation_solved_by_steps(method):
    order = observed_order(LINEAR, 12, {"x": 1}, by_steps(12), method, [1 / 8, 1 / 16, 1 / 32])
    assert order == pytest.approx(5, abs=0.3)


def test_radau_keeps_order_four_when_delays_fall_between_its_nodes():
    widths = [0.23, 0.11, 0.053, 0.027]
    assert observed_order(LINEAR, 12, {"x": 1}, by_steps(12), "implicit", widths) > 3.7


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rtol", [1e-5, 1e-8, 1e-11])
def test_dense_output_meets_the_tolerance(method, rtol):
    times = np.linspace(0, 10, 101)
    run = simulate(LINEAR, 10, {"x": 1}, times=times, method=method, rtol=rtol, atol=rtol)
    assert run["x"] == pytest.approx([by_steps(t) for t in times], abs=20 * rtol)


@pytest.mark.parametrize("method", METHODS)
def test_a_jump_at_zero_costs_no_rejected_step(method):
    """With history 0, the solution is that for history 1, one delay later."""
    run = simulate(LINEAR, 3.5, {"x": 1}, history={"x": 0}, method=method)
    assert run["x"][run.times <= 1] == pytest.approx(1, abs=1e-14)
    assert run.final[0] == pytest.approx(by_steps(2.5), abs=1e-12)
    assert run.work.rejected == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tau", [1e-2, 1e-5, 1e-14])
def test_delays_shorter_than_a_step(method, tau):
    """exp(s t) is a solution if s = W(-tau)/tau."""
    s = float(lambertw(-tau).real / tau)
    model = LINEAR.with_parameters(T=tau)
    run = simulate(model, 5, {"x": 1}, history={"x": f"exp({s!r}*t)"}, method=method)
    assert run.final[0] == pytest.approx(math.exp(5 * s), rel=1e-6)
    assert run.work.steps < 400


def test_a_delay_of_many_steps_outgrows_the_ring():
    """cos t solves x' = -x(t - tau) when tau is pi/2 and any number of whole turns."""
    model = LINEAR.with_parameters(T=math.pi / 2 + 200 * math.pi)
    run = simulate(model, 2000, {"x": 1}, history={"x": "cos(t)"}, rtol=1e-12, atol=1e-12)
    assert run["x"] == pytest.approx(np.cos(run.times), abs=1e-5)


def test_a_pulse_in_the_history_is_not_stepped_over():
    run = simulate(LINEAR, 1, {"x": 0}, history={"x": "exp(-((t + 0.6)/0.003)^2)"})
    assert run.final[0] == pytest.approx(-0.003 * math.sqrt(math.pi), rel=1e-6)


@pytest.mark.parametrize("shape", [1, 2, 7, 60, 0.05, 0.5, 0.999, 1.001, 2.5, 30.7])
def test_kernels_agree_with_direct_quadrature(shape):
    """y(5) = int g(s) (sin w(5 - s) + sin w s)/w ds, taken over the quantiles of g."""
    kernel = gamma(shape, scale=2 / shape)

    def integrand(share):
        age = kernel.ppf(share)
        return (math.sin(1.3 * (5 - age)) + math.sin(1.3 * age)) / 1.3

    exact = quad(integrand, 0, 1, epsabs=1e-9, epsrel=1e-9, limit=500, full_output=True)[0]
    run = simulate(PROBE.with_parameters(m=shape), 5, {"u": 0, "y": 0}, history={"u": "t"})
    assert run.final[1] == pytest.approx(exact, abs=1e-6)
    assert (run.kernel_error == 0) == (shape == round(shape))
    assert run.kernel_error <= 1e-8


@pytest.mark.parametrize("seed", range(6))
def test_the_stated_kernel_error_is_a_bound(seed):
    """The response to a unit step is the kernel's distribution function, integrated exactly."""
    shape, rtol = 10 ** np.random.default_rng(seed).uniform([-1.5, -6], [0.7, -3])
    model = Model("u' = 0; y' = lag(u, 1, m)", {"m": shape})
    start = {"initial": {"u": 1, "y": 0}, "history": {"u": 0}}
    run = simulate(model, 3, **start, rtol=rtol, atol=1e-12, max_step=0.01)
    t = run.times
    exact = t * gammainc(shape, shape * t) - gammainc(shape + 1, shape * t)
    assert np.abs(run["y"] - exact).max() <= run.kernel_error <= rtol


def test_chains_agree_with_the_expanded_model():
    model = Model.bundled("island").with_parameters(T=8, m=3, n="inf")
    expanded = model.expand_chains()
    start = {"S": 9000, "L": 400}
    stages = dict.fromkeys(expanded.states[2:], 9000)
    direct, chained = simulate(model, 90, start), simulate(expanded, 90, {**start, **stages})
    assert direct.final == pytest.approx(chained.final[:2], rel=1e-7)


@pytest.mark.parametrize(("m", "n"), [(1, 1), (2, 2), (1, math.inf), (math.inf, 2.5), (0.5, 3)])
def test_growth_rates_agree_with_the_leading_root(m, n):
    """The root is found by Newton's method on the island's characteristic function."""
    r, k, c, T = 0.04, 0.192, -0.1, 14

    def chi(s):
        first, second = (np.exp(-s * T) if j == math.inf else (1 + s * T / j) ** -j for j in (m, n))
        return s * s - r * (k + 2 * c) / k * s + r * (k + c) / k * (s * first - c * second)

    root = newton(chi, 0.04j, tol=1e-14)
    model = Model.bundled("island").with_parameters(T=T, m=m, n=n)
    run = simulate(model, 1300, {"S": 6250.001, "L": "57500/12"}, rtol=1e-13)
    swing = run["S"] - 6250
    peaks = 1 + np.flatnonzero((swing[1:-1] > swing[:-2]) & (swing[1:-1] >= swing[2:]))
    last, before = peaks[-1], peaks[-3]
    elapsed = run.times[last] - run.times[before]
    assert np.log(swing[last] / swing[before]) / elapsed == pytest.approx(root.real, rel=2e-3)
    assert 4 * np.pi / elapsed == pytest.approx(root.imag, rel=1e-4)


@pytest.mark.parametrize("n", [200, "inf", 0.5])
def test_a_long_chain_with_a_small_mean_finishes(n):
    """So short a delay changes little: the values are those with none."""
    model = Model.bundled("island").with_parameters(T=1e-6, m=200, n=n)
    run = simulate(model, 140, {"S": 12000, "L": 40})
    assert run.method is Method.SWITCHED and run.work.steps < 2000
    assert run.final == pytest.approx([5599.9443479, 3211.9436415], rel=1e-6)


def test_a_stiff_relaxation_oscillator_agrees_with_scipy():
    def rates(_, z):
        return z[1], 1000 * (1 - z[0] ** 2) * z[1] - z[0]

    peer = solve_ivp(rates, (0, 2000), [2, 0], "LSODA", rtol=1e-11, atol=1e-13)
    run = simulate(Model("x' = y; y' = 1000*(1 - x^2)*y - x"), 2000, {"x": 2, "y": 0})
    assert run.status is Status.FINISHED and run.work.steps < 5000
    assert run.final == pytest.approx(peer.y[:, -1], rel=1e-6)


def test_a_stiff_state_is_accurate_between_steps():
    """Prothero and Robinson's problem, whose solution is sin t: only x limits the step."""
    times = np.linspace(0, 20, 999)
    model = Model("x' = -1e8*(x - sin(u)) + cos(u); u' = 1")
    run = simulate(model, 20, {"x": 0, "u": 0}, times=times)
    assert run["x"] == pytest.approx(np.sin(times), abs=5e-8)


def test_a_stiff_delay_equation_settles_on_its_fixed_point():
    run = simulate(Model("x' = -1e6*(x - cos(x(t - 1)))"), 100, {"x": 1})
    assert run.final[0] == pytest.approx(brentq(lambda x: x - math.cos(x), 0, 1))
    assert run.work.steps < 10_000


def test_several_delays_and_a_kernel_together():
    """exp(s t) is a solution if s is a root of the characteristic equation."""
    model = Model("x' = x(t - 0.1)/3 - x(t - 0.3)/5 + lag(x, 1, 2)/4 + lag(x, 0.2, 1.5)/7")

    def chi(s):
        fixed = math.exp(-0.1 * s) / 3 - math.exp(-0.3 * s) / 5
        return fixed + (1 + s / 2) ** -2 / 4 + (1 + s * 0.2 / 1.5) ** -1.5 / 7 - s

    s = brentq(chi, 0, 1, xtol=1e-15)
    run = simulate(model, 10, {"x": 1}, history={"x": f"exp({s!r}*t)"})
    assert run["x"] == pytest.approx(np.exp(s * run.times), rel=1e-7)
