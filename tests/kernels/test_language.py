"""The equation language: what it accepts, what that means, and how it refuses the rest."""

import math
import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hopfmap.kernels import InputError, Model
from hopfmap.kernels.model import translation_of
from support import model


def rate(system, **states):
    program = translation_of(system).program
    return program.evaluate(program.right_sides, {**system.parameters, **states})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -9),
        ("2^3^2", 512),
        ("2**-1*x", 1.5),
        ("x/2/3", 0.5),
        ("1 - 2 - x", -4),
        ("1e-1*x + .5", 0.8),
        ("abs(-x)*cos(pi)", -3),
        ("x(t - 1) + x(t) + lag(x^2, 1, 2)", 15),
        ("2 × x − x · 1", 3),
        ("x\u00a0+\n  1", 4),
        ("(x\n  - 1)  # a comment", 2),
        ("x\n  - 1", 2),
    ],
)
def test_an_expression_means_what_it_does_on_paper(text, expected):
    assert rate(model(f"x' = {text}"), x=3) == [pytest.approx(expected)]


@pytest.mark.parametrize("left", ["x'", "x′", "dx/dt", "x'(t)"])
def test_ways_to_write_a_derivative(left):
    assert model(f"{left} = -x").states == ("x",)


@pytest.mark.parametrize(
    "name", ["S", "I", "N", "E", "beta", "gamma", "lambda", "is", "λ", "pi", "exp", "lag", "point"]
)
def test_any_name_is_free(name):
    assert rate(Model(f"x' = {name} - x", {name: 5}), x=3) == [2]
    assert rate(model(f"{name}' = 5 - {name}"), **{name: 3}) == [2]


def test_named_expressions_may_come_in_any_order():
    assert rate(model("x' = b; b = 2*a; a = x + k", k=1), x=3) == [8]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x' = r*x - Kk", "Unknown name 'Kk'. Did you mean 'K'"),
        ("x' = 2x", "operator is missing between '2' and 'x'"),
        ("x' = r x", "operator is missing between 'r' and 'x'"),
        ("x' = r(1 - x/K)", "'r' is not a function"),
        ("x' = tahn(x)", "Did you mean 'tan"),
        ("x' = (x", "closing"),
        ("x' = x(t + 1)", "cannot be negative"),
        ("x' = lag(x, x, 2)", "parameters only"),
        ("x' = lag(x*x(t - 1), 1, 1)", "delayed again"),
        ("x' = lag(x, 1, 0)", "shape must be positive"),
        ("x' = lag(x, 1)", r"lag\(expression, mean, shape\)"),
        ("x' = x[t - 1]", "In a differential equation"),
        ("x[t+1] = x[t - 0.5]", "whole number"),
        ("x' = 1; y[t+1] = 1", "one form"),
        ("x' = 1; x' = 2", "defined twice"),
        ("r' = 1", "also under"),
        ("a = b; b = a; x' = a", "in terms of itself"),
        ("x' = 9^9^9", "gives inf"),
        ("x' = __import__('os').getcwd()", "no meaning"),
        ("x' = " + "(" * 500 + "x" + ")" * 500, "nested"),
        ("", "from 1 to"),
    ],
)
def test_a_fault_is_named(text, message):
    with pytest.raises(InputError, match=message):
        model(text, r=1, K=2)


def test_an_error_points_at_its_spot():
    with pytest.raises(InputError) as caught:
        model("x' = y\ny' = -x + q")
    assert caught.value.line == 2
    assert str(caught.value).endswith("\n    y' = -x + q\n              ^")


@pytest.mark.parametrize(("text", "value"), [("1/3", 1 / 3), ("1e-5", 1e-5), ("inf", math.inf)])
def test_a_parameter_may_be_given_as_text(text, value):
    assert model("x' = -lag(x, 1, k)", k=text).parameters["k"] == value


@pytest.mark.parametrize("value", ["12,000", "", "k", True, None, math.nan, {1}])
def test_a_parameter_that_is_no_number_is_refused(value):
    with pytest.raises(InputError, match="'k' needs a number"):
        model("x' = k - x", k=value)


def test_a_model_survives_pickling():
    original = Model.bundled("island").with_parameters(T=3)
    assert pickle.loads(pickle.dumps(original)) == original


PIECES = [*"xyrt12.e+-*/^()[],='; \n<#", "lag(", "exp(", "x' = ", "x[t+1] = ", "(t - ", "−", "β"]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=14).map("".join) | st.text(max_size=12))
def test_any_text_is_a_model_or_an_input_error(text):
    try:
        states = model("z' = " + text, r=1).states
    except InputError as error:
        assert len(str(error)) > 20
    else:
        assert states[0] == "z"


TERMS = st.recursive(
    st.sampled_from(["x", "r", "2.0", "0.5"]),
    lambda inner: (
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*"), inner)
        | st.builds("({})**2".format, inner)
        | st.builds("-{}".format, inner)
        | st.builds("{}/r".format, inner)
    ),
    max_leaves=8,
)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(TERMS)
def test_precedence_agrees_with_pythons(text):
    expected = eval(text, {"x": 1.3, "r": 0.7})
    assert rate(model(f"x' = {text}", r=0.7), x=1.3) == [pytest.approx(expected, abs=1e-9)]
