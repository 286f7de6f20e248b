"""The first Lyapunov coefficient, against closed forms and the chain trick."""

import math

import pytest

from hopfmap.continuation import Axis, follow_branch
from support import model


def hopf(system, name, low, high):
    (event,) = follow_branch(system, Axis(name, (low, high))).events
    return event


def test_guckenheimer_and_holmes_formula():
    system = """
    x' = a*x - 2*y + x^2 + 3*x*y - x^3
    y' = 2*x + a*y + 0.5*y^2 - 2*x^2
    """
    fxx, fxy, fxxx, gxx, omega = 2, 3, -6, -4, 2
    expected = fxxx / 16 + (fxy * fxx - fxx * gxx) / (16 * omega)
    found = hopf(model(system, guess={"x": 0, "y": 0}, a=-0.1), "a", -0.2, 0.2)
    assert found.lyapunov == pytest.approx(2 * expected / omega)  # their |q|^2 is one half


def test_wrights_equation():
    found = hopf(model("x' = -a*x(t - 1)*(1 + x)", guess={"x": 0}, a=1), "a", 1, 2)
    # The amplitude is 2|z| = sqrt(40 (a - pi/2)/(3 pi - 2)), and d Re s/da = 2 pi/(4 + pi^2).
    real_part = -(3 * math.pi - 2) / 10 * 2 * math.pi / (4 + math.pi**2)
    assert found.lyapunov == pytest.approx(real_part / (math.pi / 2))


def test_a_nonlinearity_inside_a_kernel_agrees_with_its_chain():
    system = model("x' = b*lag(x*exp(-x), 4, 6) - x", ["x > 0"], {"x": 3}, b=20)
    kernel, chain = (hopf(each, "b", 8, 200) for each in (system, system.expand_chains()))
    assert chain.parameters == pytest.approx(kernel.parameters, rel=1e-10)
    # The chain's eigenvector has six more entries, each its predecessor times 1/(1 + i omega T/m).
    x, s = kernel.state["x"], 1j * kernel.omega
    stages = [(1 - x) * math.exp(-x) / (1 + s * 4 / 6) ** k for k in range(1, 7)]
    length = 1 + sum(abs(entry) ** 2 for entry in stages)
    assert chain.lyapunov * length == pytest.approx(kernel.lyapunov, rel=1e-8)


def test_a_linear_model_is_degenerate():
    assert hopf(model("x' = -a*x(t - 1)", a=1), "a", 1, 2).criticality == "degenerate"


def test_a_hopf_point_whose_terms_cancel_is_degenerate():
    lotka = model("x' = x*(1 - y - e*(x - 1)); y' = y*(x - 1)", guess={"x": 1, "y": 1}, e=0.1)
    assert hopf(lotka, "e", -0.3, 0.4).criticality == "degenerate"
