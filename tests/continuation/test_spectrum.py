"""Root counts and leading roots, against eigenvalue methods and closed forms."""

import numpy as np
import pytest
from scipy.special import lambertw

from hopfmap.continuation import find_equilibria
from hopfmap.kernels import Model
from support import INF, chebyshev_roots, island, linear_equations, model, with_entries


def general(n, term):
    return with_entries(n, a="{}", b=term)


@pytest.mark.parametrize("n", [1, 2, 3, 9])
def test_fixed_delay_agrees_with_chebyshev_collocation(n):
    random, build = np.random.default_rng(n), general(n, "{}(t - tau)")
    for _ in range(12):
        a, b = random.normal(size=(2, n, n))
        delay = random.uniform(0.1, 4)
        (found,) = find_equilibria(build(a, b, tau=delay))
        expected = chebyshev_roots(a, b, delay)
        assert found.unstable == np.sum(expected.real > 0)
        assert len(found.roots) > found.unstable
        assert found.roots[:8] == pytest.approx(expected[: len(found.roots)][:8], abs=1e-6)


@pytest.mark.parametrize("feedback", [-3.0, 0.9])
def test_a_large_ring_has_the_roots_of_its_fourier_modes(feedback):
    """Mode k obeys s = -a_k + b exp(-s), which Lambert's W solves."""
    n = 20
    rows = (f"x{i}' = 2*(x{(i + 1) % n} - x{i}) + b*x{i}(t - 1)" for i in range(n))
    ring = model("\n".join(rows), guess={f"x{i}": 0 for i in range(n)}, b=feedback)
    (found,) = find_equilibria(ring)
    rates = 2 * (1 - np.exp(2j * np.pi * np.arange(n) / n))
    roots = lambertw(feedback * np.exp(rates), np.arange(-3, 4)[:, None]) - rates
    assert found.unstable == np.sum(roots.real > 1e-12)
    assert found.roots[0].real == pytest.approx(roots.real.max(), abs=1e-9)


def test_units_of_the_states_change_no_root():
    random, build = np.random.default_rng(1), general(3, "{}(t - tau)")
    for _ in range(10):
        a, b = random.normal(size=(2, 3, 3)) * (random.random((2, 3, 3)) < 0.7)
        a -= np.eye(3)
        units = 10.0 ** random.integers(-6, 7, 3)
        similar = units[:, None] / units
        (plain,), (scaled,) = (find_equilibria(build(a * k, b * k, tau=2)) for k in (1, similar))
        assert scaled.unstable == plain.unstable
        assert scaled.roots[0] == pytest.approx(plain.roots[0], rel=1e-8)


@pytest.mark.parametrize("shape", [1, 2, 7])
def test_gamma_kernel_agrees_with_the_eigenvalues_of_its_chain(shape):
    random, build = np.random.default_rng(shape), general(2, "lag({}, T, m)")
    for _ in range(10):
        a, b = 2 * random.normal(size=(2, 2, 2))
        mean = random.uniform(0.2, 5)
        chain = np.kron(np.eye(shape + 1, k=-1) - np.eye(shape + 1), np.eye(2)) * shape / mean
        chain[:2, :2], chain[:2, -2:] = a, b
        expected = np.linalg.eigvals(chain)
        (found,) = find_equilibria(build(a, b, T=mean, m=shape))
        assert found.unstable == np.sum(expected.real > 0)
        assert np.sort(found.roots.real) == pytest.approx(np.sort(expected.real))


@pytest.mark.parametrize(("gain", "delay"), [(1, 0.2), (1, 1), (1, 2), (3, 100), (0.5, 1e-3)])
def test_pure_delay_has_the_roots_of_lambert_w(gain, delay):
    (found,) = find_equilibria(model("x' = -k*x(t - tau)", k=gain, tau=delay))
    expected = lambertw(-gain * delay, np.arange(-200, 200)) / delay
    assert found.unstable == np.sum(expected.real > 0)
    leading = np.sort(expected.real)[::-1][: len(found.roots)]
    assert found.roots.real == pytest.approx(leading, rel=1e-9)


@pytest.mark.parametrize("shape", [0.4, 2.5, 50, 1000])
def test_roots_for_any_shape_solve_the_island_equation(shape):
    (found,) = find_equilibria(island(m=shape, n=shape, T=12))
    r, k, c, s = 0.04, 0.192, -0.1, found.roots
    gain = (1 + s * 12 / shape) ** -shape
    chi = s**2 - r * (k + 2 * c) / k * s + r * (k + c) / k * gain * (s - c)
    assert len(s) >= 2
    assert np.all(abs(chi) < 1e-9 * abs(s) ** 2)
    assert found.unstable == np.sum(s.real > 0)


def test_mackey_glass_roots_match_dde_biftool():
    (found,) = find_equilibria(model("x' = 2*x(t - 1)/(1 + x(t - 1)^10) - x", ["x > 0"]))
    expected = [0.43433328736 + 2.1575117659j, -0.68067779414 + 7.8944087559j]
    assert found.roots[[0, 2]] == pytest.approx(expected, rel=1e-9)


def test_a_root_on_the_axis_is_marginal():
    (found,) = find_equilibria(model("x' = -x(t - pi/2)"))
    assert (found.unstable, found.marginal, found.stable) == (0, 2, False)
    assert found.roots[0] == pytest.approx(1j)


def test_a_double_root_is_listed_twice():
    blocks = [np.zeros((2, 2)), -np.eye(2)]
    (found,) = find_equilibria(model(linear_equations(blocks, ["{}", "{}(t - 2)"])))
    assert found.unstable == 4
    assert found.roots[:4].real == pytest.approx([lambertw(-2).real / 2] * 4)


def test_a_delay_that_feeds_nothing_back_adds_no_roots():
    (found,) = find_equilibria(model("x' = 1 - x; y' = 50*x(t - 3) - 2*y"))
    assert found.unstable == 0
    assert found.roots == pytest.approx([-1, -2])


def test_zero_delay_is_the_ode():
    (found,) = find_equilibria(island(T=0, m=INF, n=2.5))
    trace, determinant = -0.04 * 0.1 / 0.192, 0.1 * 0.04 * 0.092 / 0.192
    assert sorted(found.roots.imag) == pytest.approx(
        sorted(np.roots([1, -trace, determinant]).imag)
    )


@pytest.mark.parametrize("delay", [0, 1, 2, 3, 4, 37, 500])
def test_multipliers_of_a_map_solve_its_polynomial(delay):
    (found,) = find_equilibria(Model.bundled("adaptive-sis").with_parameters(Delta=delay))
    polynomial = np.r_[1, -0.999713231407, np.zeros(delay)]
    polynomial[-1] += 0.667321147074
    moduli = np.sort(abs(np.roots(polynomial)))[::-1]
    assert found.state["I"] == pytest.approx(35.7180390084, rel=1e-10)
    assert found.unstable == np.sum(moduli > 1)
    assert len(found.roots) >= min(delay + 1, 6)
    assert abs(found.roots) == pytest.approx(moduli[: len(found.roots)], rel=1e-9)
