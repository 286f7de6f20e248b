"""The notation of papers: each spelling must give the rates of its written-out form."""

import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hopfmap.kernels import InputError, Model
from hopfmap.kernels.forms import Mode
from hopfmap.kernels.model import guessed_state, translation_of


def rates(model, state):
    program = translation_of(model).program
    values = {**model.parameters, **dict(zip(model.states, state, strict=True))}
    return np.array(program.evaluate(program.right_sides, values), float)


def assert_same(model, written):
    assert len(model.states) == len(written.states)
    for state in np.random.default_rng(0).uniform(0.1, 0.9, (5, len(model.states))):
        assert rates(model, state) == pytest.approx(rates(written, state), rel=1e-13, abs=1e-15)


VALUES = {"a": 0.4, "k": 3, "C": 2}


@pytest.mark.parametrize(
    ("text", "written"),
    [
        ("f(u, x) = u*x + a; x' = f(2, x^2)", "x' = 2*x^2 + a"),
        ("x' = g(x); g(a) = f(a)^2; f(u) = u + a", "x' = (x + a)^2"),
        ("min(u, v) = u*v; x' = min(x, 3)", "x' = 3*x"),
        ("x' = ln(x) + log10(x) + log2(x)", "x' = log(x)*(1 + 1/log(10) + 1/log(2))"),
        ("x' = e^-x + e^(2*x) + e²", "x' = exp(-x) + exp(2*x) + exp(2)"),
        ("e = 3; x' = e^x", "x' = 3^x"),
        (
            "x' = min(x, a) + 2*max(x, a, 0.5)",
            "x' = (x + a - abs(x - a))/2 + x + 0.5 + abs(x - 0.5)",
        ),
        (
            "x' = if(x > a and not x > 0.7 or x < 0.2, 1, x)",
            "h = heav(x - a)*heav(0.7 - x) + heaviside(0.2 - x); x' = h + (1 - h)*x",
        ),
        ("x' = if(x > 1, sqrt(x - 1), x) + (a < x < 0.7)", "x' = x + heav(x - a) - heav(x - 0.7)"),
        ("C*V' = a - V", "V' = (a - V)/C"),
        ("C*dV/dt + V = a", "V' = (a - V)/C"),
        ("V*V' = a - k*V'", "V' = a/(V + k)"),
        ("x'' + k*x' + x = 0", "x' = v; v' = -k*v - x"),
        ("0 = x'' + x", "x' = v; v' = -x"),
        ("C*d^2x/dt^2 = -k*dx/dt - x", "x' = v; v' = (-k*v - x)/C"),
        ("d²x/dt² = -x; d2y/dt2 = x", "x' = v; v' = -x; y' = w; w' = x"),
        ("ẍ + k*ẋ + x = 0", "x' = v; v' = -k*v - x"),
        ("ẍ = -k*ẋ - x", "x' = v; v' = -k*v - x"),
        ("x″ = -x", "x' = v; v' = -x"),
        ("x''' + a*x'' + x = 0", "x' = v; v' = w; w' = -a*w - x"),
        ("z' = x' - z; x' = -a*x", "z' = -a*x - z; x' = -a*x"),
        ("x(t+1) = a*x(t)*(1 - x(t-1))", "x[t+1] = a*x*(1 - x[t-1])"),
        ("x_{t+1} = a*x_t*(1 - x_{t-1})", "x[t+1] = a*x*(1 - x[t-1])"),
        ("y_{n+1} = y_n + x_{n+1}; x_{n+1} = a*y_n", "y[t+1] = y + a*y; x[t+1] = a*y"),
        (
            "x[i]' = min(x[j] for j in 1..i) + ceil(x[i]) for i in 1..2",
            "p' = p + 1; q' = min(p, q) + 1",
        ),
        ("x_{n+1} = a*x_n*(1 - x_{n-1})", "x[t+1] = a*x*(1 - x[t-1])"),
        (
            "x[i]' = x[i-1] - i*x[i] for i in 1..k; x[0] = x[k]",
            "p' = r - p; q' = p - 2*q; r' = q - 3*r",
        ),
        ("dx[i]/dt = x[mod(i, k) + 1]/k for i in 1..k", "p' = q/3; q' = r/3; r' = p/3"),
        ("x[i]' = if(i < k, x[i+1], a) for i in 1..k", "p' = q; q' = r; r' = a"),
        (
            "x[i]' = sum(j*x[j] for j in 1..k if j != i)\n for i in 1..k",
            "p' = 2*q + 3*r; q' = p + 3*r; r' = p + 2*q",
        ),
        (
            "x[i]' = c[i] for i in 1..2; c[i] = c[i+1] + x[i] for i in 1..2; c[3] = a",
            "p' = p + q + a; q' = q + a",
        ),
        (
            "u[i, j]' = u[j, i] + i for i in 1..2, j in 1..2",
            "p' = p + 1; q' = r + 1; r' = q + 2; s' = s + 2",
        ),
        ("x[1]' = a; x[i]' = sum(x[j] for j in 1..i-2) for i in 2..3", "p' = a; q' = 0; r' = p"),
        ("x[i]'' = -x[i]' - i*x[i] for i in 1..2", "p' = v; v' = -v - p; q' = w; w' = -w - 2*q"),
        ("x_{i}(t+1) = a*x_{i}(t - 1) for i in 1..2", "p[t+1] = a*p[t-1]; q[t+1] = a*q[t-1]"),
    ],
)
def test_a_spelling_gives_its_written_out_form(text, written):
    model, other = Model(text, VALUES), Model(written, VALUES)
    assert_same(model, other)
    assert model.is_map == other.is_map
    assert len(translation_of(model).program.kernels) == len(translation_of(other).program.kernels)


def test_the_new_words_are_still_free_as_names():
    names = [
        "min",
        "max",
        "sign",
        "e",
        "ln",
        "sum",
        "if",
        "for",
        "in",
        "and",
        "not",
        "mod",
        "floor",
        "dt",
    ]
    model = Model(f"x' = {' + '.join(names)} + (not) - dx/dt", {**dict.fromkeys(names, 1), "dx": 4})
    assert rates(model, [0]) == len(names) - 3


@pytest.mark.parametrize(
    ("call", "function"),
    [
        ("asin(x)", math.asin),
        ("acos(x)", math.acos),
        ("erf(x)", math.erf),
        ("log10(x)", math.log10),
        ("atan2(x, x^2 - 1)", lambda x: math.atan2(x, x * x - 1)),
        ("mod(9*x^3, 0.5)", lambda x: 9 * x**3 % 0.5),
        ("max(x^4, 0.01)*floor(7*x)*sign(x)", lambda x: 3 * x**4),
    ],
)
def test_three_derivatives_of_each_new_function(call, function):
    at, steps = 0.45, np.linspace(-0.01, 0.01, 41)
    fit = np.polynomial.Polynomial.fit(steps, [function(at + h) for h in steps], 8)
    forms, mode = translation_of(Model(f"x' = {call}")).forms, Mode(np.ones((1, 1)), np.zeros(1))
    for order in range(4):
        assert forms(np.array([[at]]), *[mode] * order)[0, 0] == pytest.approx(
            fit.deriv(order)(0), rel=1e-6, abs=1e-6
        )


NETWORK = "x[i]' = b[i] - x[i] + sum(w[i, j]*x[j] for j in 1..N) for i in 1..N"
WEIGHTS = {"N": 2, "b": [1, "1/2", 0], "w": np.arange(9).reshape(3, 3)}


def test_lists_and_their_entries():
    model = Model(NETWORK, WEIGHTS)
    assert model.states == ("x[1]", "x[2]") and model.parameters["b"] == (1, 0.5, 0)
    assert rates(model, [1, 10]).tolist() == [10, 33.5]
    assert rates(model.with_parameters(**{"w[1, 2]": 5}), [1, 10]).tolist() == [50, 33.5]
    assert rates(model.with_parameters(b=[0, 0]), [1, 10]).tolist() == [9, 33]
    assert len(model.with_parameters(N=3).states) == 3 and len(model.with_parameters().states) == 2
    assert pickle.loads(pickle.dumps(model)) == model


def test_a_guess_for_a_family():
    def guessed(guess):
        return guessed_state(Model("x[i]'' = -x[i] for i in 1..2", guess=guess)).tolist()

    assert guessed({"x": 3}) == [3, 0, 3, 0]
    assert guessed({"x[2]": 1, "x": "5*i", "x'": [7, 8]}) == [5, 7, 1, 8]


def test_the_chain_trick_writes_families_and_functions_out():
    text = "f(u) = max(lag(u, T, 2), 0.2); x[i]'' = f(x[3 - i]) - x[i] for i in 1..N"
    model = Model(text, {"N": 2, "T": 4}, domain=["x > 0"], guess={"x": 1})
    chain = model.expand_chains()
    assert chain.states[:4] == model.states and len(chain.states) == 8
    assert rates(chain, [1, 2, 3, 4, 5, 0.1, 7, 8]).tolist() == [2, -0.8, 4, 5, -1, 2.45, -3, -0.5]
    assert len(translation_of(chain).program.conditions) == 2


DOUBLING = "".join(f"f{k + 1}(u) = f{k}(u) + f{k}(u + {k})\n" for k in range(60))


@pytest.mark.parametrize(
    ("text", "words", "spot"),
    [
        ("f(u) = 2*g(u); g(u) = f(u); x' = f(x)", "calls itself", "g(u);"),
        ("f(u, v) = u; x' = 1 + f(x)", "takes 2 arguments, but has 1", "f(x)"),
        ("x' = 1 + min(x)", "two or more", "min"),
        ("f(u) = u; x' = 2*f", "is a function", "f"),
        ("f(u, u) = u; x' = 1", "one name", "f("),
        (
            "x[i]' = x[i+1] for i in 1..3",
            "no x[4]: the index is out of the range from x[1] to x[3]",
            "x[i+1]",
        ),
        ("x[i]' = b[i] for i in 1..3", "Lengthen the list", "b[i]"),
        ("x[i]' = 2*x for i in 1..3", "needs an index", "x for"),
        ("x[i]' = x[i/2] for i in 1..3", "whole number, but this is 0.5", "i/2"),
        ("x[i]' = x[x[1]] for i in 1..3", "numbers, indices and parameters only", "x[1]]"),
        ("x[i]' = 1 for i in 1..3; x[2] = 0", "defined twice", "x[2]"),
        ("x[i]' = 1 for i in 3..1", "empty", "x[i]"),
        ("x[i]' = 1 for i in 1..1000000000", "passes the limit", "i in"),
        ("x[i]' = 1 for i in 1..1e300", "passes the limit", "i in"),
        ("x[i]' = 1 for i in 1..1001", "1,000 equations", "x[i]"),
        (
            "x' = sum(sum(sum(x for p in 1..900) for q in 1..900) for r in 1..900)",
            "passes the limit",
            "",
        ),
        (f"f0(u) = u\n{DOUBLING}x' = f60(x)", "passes the limit", "f60"),
        ("x[i]' = 1" + " for i in 1..1" * 3000, "nested more than", ""),
        ("x' = sum(x, 1)", "needs a range", "sum"),
        ("x' = if(x, 1, 0)", "comparison", "x, 1"),
        ("x' = x > 0", "in a choice", ">"),
        ("x'^2 = x", "not linear in its highest derivative, x'", "x'^"),
        ("x''*sin(x'') = x", "not linear in its highest derivative, x''", "x''*"),
        ("x' - x' = x", "cancels", "x' -"),
        ("x' = y'; y' = x' + 1", "Solve the equations", ""),
        ("x' = -x'(t - x)", "neutral", "x'(t"),
        ("x' = y''; y' = 1", "higher order", "y''"),
        ("x' = x + 1 (mod 2)", "mod(a, b)", "(mod"),
        ("x[i]' = 1 for i in 1:3", "for i in 1..N", ":"),
        ("x[i]' = 1", "give it a range", "i]"),
        ("x(t+1) = x(t+1)/2", "in terms of itself", "x("),
        ("x' = e*x", "has no value", "e*x"),
        ("x' = lag(x, t, 2)", "cannot depend on t", "lag"),
    ],
)
def test_a_fault_is_marked(text, words, spot):
    with pytest.raises(InputError) as caught:
        Model(text, {"b": [1, 2]})
    message, line, mark = str(caught.value).rsplit("\n", 2)
    assert words in message
    assert line[mark.index("^") :].startswith(spot)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"parameters": {"w": [[1, 2], [3]]}}, "row 2 has 1 entries, and row 1 has 2"),
        ({"parameters": {"w": [[1, 2], 3]}}, "row 2 is a single number"),
        ({"parameters": {"w": []}}, "has 0 entries"),
        ({"parameters": {"w": [1], "w[2]": 1}}, "no entry of w"),
        ({"guess": {"x": [1, 2, 3]}}, "3 values for x, which has 2"),
        ({"angles": ["y"]}, "not a state"),
        ({"angles": ["x"]}, "changes when x.1. grows by 2 pi"),
        ({"conserved": ["x[1] + x[2] = 1"]}, "not conserved"),
        ({"conserved": ["x[1]*x[2] = 1"]}, "must be a sum"),
        ({"conserved": ["x[1] + x[2]"]}, "the value of the sum"),
        ({"domain": ["x[1] < t"]}, "Time"),
    ],
)
def test_a_fault_beside_the_equations(keys, words):
    with pytest.raises(InputError, match=words):
        Model("x[i]' = -x[i] for i in 1..2", **keys)


PIECES = [
    *[
        "x",
        "y",
        "f",
        "u",
        "i",
        "j",
        "N",
        "w",
        "t",
        "e",
        "0",
        "1",
        "2.5",
        "1e9",
        "if",
        "sum",
        "for",
        "in",
        "and",
        "or",
        "not",
        "min",
        "mod",
        "lag",
        "dx",
        "dt",
        "ẍ",
        "x_",
    ],
    *[
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        ",",
        "..",
        "=",
        "==",
        "<",
        ">",
        "+",
        "-",
        "*",
        "/",
        "^",
        "'",
        ";",
        "\n",
    ],
]
LINES = [
    "f ( u , j ) = if ( u > j and not u > 2.5 , e ^ u , min ( u , 1 ) )",
    "x [ i ] ' ' + y ' = sum ( w [ i , j ] * f ( x [ j ] ( t - 1 ) , "
    "j ) for j in 1 .. N ) for i in 1 .. N",
    "N * dy / dt = mod ( t , 1 ) - lag ( y , 1 , N )",
]


@settings(max_examples=600, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.tuples(st.integers(0, 200), st.integers(0, 3), st.sampled_from(["", *PIECES])),
        max_size=4,
    )
)
def test_any_damage_to_the_notation_is_read_or_refused(edits):
    words = " ; ".join(LINES).split()
    for place, length, piece in edits:
        words[place % len(words) : place % len(words) + length] = [piece]
    try:
        model = Model(" ".join(words), {"N": 2, "w": [[0, 1], [2, 3]]})
    except InputError as error:
        assert edits and "." in str(error)
    else:
        assert model._repr_latex_().count("{") == model._repr_latex_().count("}")
        assert len(rates(model, np.full(len(model.states), 0.3))) == len(model.states)


@settings(max_examples=25, derandomize=True, deadline=None, database=None)
@given(st.integers(1, 6), st.integers(0, 1000))
def test_a_network_is_its_matrix_product(size, seed):
    random = np.random.default_rng(seed)
    w = random.normal(size=(size, size)) * (random.random((size, size)) < 0.6)
    b, x = random.normal(size=(2, size))
    assert rates(Model(NETWORK, {"N": size, "w": w, "b": b}), x) == pytest.approx(b - x + w @ x)


@pytest.mark.parametrize(
    ("text", "tex"),
    [
        ("x' = a/k*x", r"x' &= \frac{a}{k}\,x"),
        ("x' = a/(k*x) - 2*3", r"x' &= \frac{a}{k\,x} - 2\cdot 3"),
        ("x' = -x^(a + 1)^2", r"x' &= - {x}^{{\left(a + 1\right)}^{2}}"),
        ("C*dV/dt = 1e-5/sqrt(V)", r"C\,V' &= \frac{1\times 10^{-5}}{\sqrt{V}}"),
        (
            "phi[i]' = a for i in 1..k",
            r"{\phi}_{i}' &= a \;\text{for}\; i \;\text{in}\; 1 ,\ldots, k",
        ),
    ],
)
def test_a_notebook_shows_what_was_read(text, tex):
    assert Model(text, VALUES)._repr_latex_().splitlines()[1] == tex


def test_a_long_sum_of_entries_that_are_defined_later():
    model = Model("c[0] = sum(c[j] for j in 1..3000); c[i] = x*i for i in 1..3000; x' = c[0]")
    assert rates(model, [2]) == 3000 * 3001
