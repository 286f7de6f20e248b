"""XPPAUT files are read as XPPAUT computes them. The numbers are those of `xppaut` 6.11b."""

import math
import re

import numpy as np
import pytest

from hopfmap.kernels import InputError, simulate
from hopfmap.kernels.model import guessed_state, translation_of
from hopfmap.studies.importers.formats import translate_file
from hopfmap.studies.importers.xpp import lines, terms
from hopfmap.studies.importers.xpp.translation import translate_text


def read(text):
    return translate_text(text.replace(" ; ", "\n"))


def rates(imported, **changes):
    """The right sides at the start."""
    model = imported.model()
    program = translation_of(model).program
    values = {**model.parameters, **dict(zip(model.states, guessed_state(model), strict=True))}
    return [float(k) for k in program.evaluate(program.right_sides, values | changes)]


def warned(imported):
    return " ".join(f"{line}: {text}" for line, text in imported.warnings)


CELL = """\
# a cell
PARAM Iapp=0.5, gL = 2  tau=4
number big=3
!half=GL/2
f(u,V)=u*v
# the leak
Leak=gl*(V+1)
dV/dt=iapp-leak+f(half,\\
  big)
w'=(v-W)/Tau
aux leak=leak
aux P.E.=v^2
init v=2
w(0)=-1
@ total=7, xp=v
set other {iapp=1}
done
Some words.
"""


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "mac-roman"])
def test_a_whole_file(tmp_path, ending, encoding):
    text = f"% Müller’s é\n{CELL}".replace("\n", ending)
    (tmp_path / "cell.ODE").write_bytes(text.encode(encoding))
    found = translate_file(tmp_path / "cell.ODE")
    assert found.parameters == {"Iapp": 0.5, "gL": 2, "tau": 4, "big": 3}
    assert found.simulation == {"until": 7, "initial": {"V": 2, "w": -1}}
    assert rates(found) == [0.5 - 6 + 3, 0.75]
    assert "# the leak\nLeak = gL*(V + 1)\n" in found.equations
    assert "P_E_ = V^2" in found.equations
    assert found.warnings == ()
    assert all(word in str(found.notes) for word in ("xp", "sets on line 17", "P.E."))


@pytest.mark.parametrize(
    ("formula", "value", "warning"),
    [
        ("-2^2", -4, ""),
        ("2**3*2", 16, ""),
        ("8/2/2-1-1", 0, ""),
        ("8/(2/2)-(1-1)", 8, ""),
        ("2*-3+2^-1", -5.5, ""),
        ("mod(-1,3)+flr(-.5)+heav(0)+sign(0)", 2, ""),
        ("ln(exp(2))+log(exp(1))+log10(100)+erfc(0)", 6, ""),
        ("2*if(1)then(2)else(3)^2", 8, ""),
        ("if(a-2)then(5)else(7)+if(a)then(1)else(0)", 8, ""),
        ("a>1&a<3|a==7", 1, ""),
        ("not(a)+not(0)+(a)!=2", 1, r"'\(not a != 0\) \+ .*appears"),
        ("sum(1,3)of(i'^2)+sum(2,1)of(1)", 14, ""),
        ("1.e1+.5E-0 # a comment", 10.5, ""),
        ("2^3^2", 64, r"computes '\(2\^3\)\^2'.*appears to say '2\^\(3\^2\)'"),
        ("if(a>1+5)then(1)else(0)", 1, r"'\(a > 1\) \+ 5'.*'\(a > 1 \+ 5\)'"),
        ("-a<0", 0, r"'-\(a < 0\)'"),
        ("3>a>1", 0, r"3 > a and a > 1"),
        ("1 0", 10, "drops spaces"),
        ("7 % 2", 7, r"mod\(a,b\)"),
        ("3*not(0)", 3, "wrong order"),
        ("mod(1,-3)", -2, "b < 0"),
    ],
)
def test_formulas(formula, value, warning):
    found = read(f"par a=2 ; x'={formula}")
    assert rates(found) == [pytest.approx(value)]
    assert re.search(f"^2: .*{warning}" if warning else "^$", warned(found))


@pytest.mark.parametrize(
    ("text", "start", "rate", "warning"),
    [
        ("x'=a ; par a=1/2", 0, 1, r"2: .*'a=1/2' as 1.*0\.5"),
        ("x'=a ; par a=0,5", 0, 0, "2: '5' sets nothing"),
        ("x'=a ; par a= 2", 0, 2, "2: .*reads it as 0"),
        ("x'=a+b ; p a = 2 , b=3; % in mV", 0, 5, ""),
        ("x'=a+b ; par a b=3", 0, 3, ""),
        ("x'=a ; par a=1 # a=2", 0, 1, ""),
        ("x'=b ; par a=1 # b=2", 0, 2, "2: .*comment"),
        ("x'=a ; par a=1.5[0,2]", 0, 1.5, ""),
        ("x'=a ; par a=5.0[2,9]", 0, 5.02, "2: .*5.02"),
        ("x'=p+d ; p = 4 ; d=1", 0, 5, ""),
        ("x'=2pi+k.1 ; n 2pi=6,k.1=1", 0, 7, ""),
        ("x'=min+MIN(1,2) ; par min=3", 0, 4, ""),
        ("x'=f(2,3) ; f(a, b)=a*b ; par b=10", 0, 6, "2: .*the model's own b"),
        ("x'(t)=f(2,3) ; f(a, b)=a*b", 0, 6, ""),
        ("x'=f(2)+t ; f(T)=t", 0, 2, ""),
        ("x'=abcdefghij ; par abcdefghijkl=2", 0, 2, "1: .*10 characters"),
        ("x'=abcdefghijk+abcdefghijl ; par abcdefghijk=2,abcdefghijl=3", 0, 5, ""),
        ("x'=1 ; x(0)=a ; par a=3", 0, 1, "2: .* as 0.*it is 3"),
        ("x'=1 ; x(0)=-1/2", -1, 1, r"2: .*-0\.5"),
        ("x'=1 ; x(0) = -1", -1, 1, "2: .*XPPAUT starts it at 0"),
        ("x'=1 ; x(0) = 1", 1, 1, ""),
        ("x'=1 ; x(0)=1 # mV", 1, 1, "2: .*XPPAUT starts it at 0"),
        ("x'=1 ; x (0)=1", 1, 1, "2: .*keyword"),
        ("x'=1 ; x(0)=1 ; i X=3 # mV", 3, 1, ""),
        ("x'=1 ; init\tx=3", 3, 1, "2: .*tab"),
        ("x'=1 ; param x(0)=3", 0, 1, "2: .*sets nothing"),
        ("x'=1 ; # in \\mu M ; init x=3", 0, 1, "3: .*backslash"),
        ("x'=1 ; define it ; init x=3", 0, 1, "2: .*ends the file.*line 3"),
        ("x'=1 ; the start ; init x=3", 3, 1, "2: .*skips"),
        ("x'=1 ; %y'=2", 0, 1, "2: .*one more state"),
        ("x'=a ; a=f(1) ; f(u)=u+b ; b=2", 0, 3, "2: 'a' uses 'b'.*line 4"),
        ("x'=a ; b=2 ; a=b+1 ; c=e ; e=1", 0, 3, ""),
        ("x'=a ; !a=x+1 ; init x=2", 2, 3, "2: .*once"),
        ("x'=1+s*w ; wiener w ; par s=0", 0, 1, "1: .*s is fixed"),
        ("x'=1 ; aux y=ran(1) ; f(n)=f(n-1)", 0, 1, ""),
        ("x'=x/(1-exp(-x))", 1e-9, 1, "1: .*divides by zero"),
    ],
)
def test_statements(text, start, rate, warning):
    found = read(text)
    assert (found.simulation["initial"], rates(found)) == (
        {"x": start},
        [pytest.approx(rate, 1e-6)],
    )
    assert re.search(f"^{warning}" if warning else "^$", warned(found))


def test_arrays_and_sums():
    found = read(
        "u0'=sum(0,n)of(g(i')) ; g(k)=k*shift(u0,2*k) ; %[1..2] ; v[j]'=u[j-1]*[j] ; "
        "u[j]'=-v[j] ; % ; init u[0..2]=[j+1] ; v[2..1](0)=a*[j*2] ; par n=2.7,a=5 ; "
        "aux s=shift(u0,u0)"
    )
    assert found.model().states == ("u0", "v1", "u1", "v2", "u2")
    assert rates(found) == [1 * 2 + 2 * 3, 1, -10, 4, -20]
    assert found.parameters == {"a": 5}
    assert "n sets a sum" in str(found.notes)
    assert found.warnings == ()
    assert rates(strange := read("x[1..2]'=[j-3]^2+[J]")) == [-4, -1]
    assert "pastes -2" in warned(strange) and "'[J]'" in warned(strange)
    assert "leaves its array" in warned(read("u[0..1]'=shift(u0,[j+1]) ; w'=1"))


@pytest.mark.parametrize(
    ("start", "end", "warning"),
    [
        ("init x=1 ; @ delay=2", 1, "Before the start x is 0"),
        ("x(0)=1 ; @ delay=2", 2, ""),
        ("x(0)=1-t ; @ delay=2", 2.5, ""),
        ("x(0)=cos(t) ; init x=3 ; @ delay=2", 3 + math.sin(1), ""),
        ("x(0)=t ; @ delay=2,t0=5", 4.5, "as 0"),
        ("x(0)=1", 2, "present value"),
        ("x(0)=1 ; @ delay=.5", 2, "XPPAUT stops"),
    ],
)
def test_a_delay_has_its_history(start, end, warning):
    found = read(f"x'=delay(x,1) ; {start} ; @ total=1")
    assert simulate(found.model(), **found.simulation).final == pytest.approx([end])
    assert warning in warned(found) and bool(warning) == bool(found.warnings)


@pytest.mark.parametrize(
    ("text", "series", "warning"),
    [
        ("x(t+1)=2*x+t", [0, 0, 1, 4], ""),
        ("x'=t ; @ METH=Disc,t0=3", [0, 3, 4, 5], ""),
        ("x'=delay(x,1)+1 ; @ meth=d,delay=1", [0, 1, 1, 2], ""),
        ("x'=y+1 ; y(t + 1)=x", [0, 1, 1, 2], "as maps"),
        ("x'=x+1 ; @meth=d", [0, 1, 2, 3], "skips it"),
    ],
)
def test_maps(text, series, warning):
    found = read(f"{text} ; @ total=9 ; @ total=3.5")
    assert simulate(found.model(), **found.simulation)["x"].tolist() == series
    assert warning in warned(found) and bool(warning) == bool(found.warnings)


def test_options():
    found = read("n c=1 ; p a=1,b=2 ; x'=a-c*sin(x) ; @ parmin=-1 fold=x ; @ meth=d,meth=gear")
    assert (found.branch, found.angles) == ({"parameter": "a", "range": [-1, 2]}, ("x",))
    assert not found.model().is_map
    assert read("x'=-x ; @ fold=x").angles == ()
    assert read("x'=-x ; y'=x ; z'=y").aside == ("y", "z")
    assert "backward" in warned(read("x'=1 ; @ dt=-1"))
    assert "no method 'heun'" in warned(read("x'=1 ; @ meth=heun"))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("global 1 x-1 {x=0}", "global.* is an event"),
        ("wiener w", "wiener w.* noise"),
        ("w n ; y'=a*n ; par a=.1", "n noise"),
        ("y'=normal(0,1)", "normal.* noise"),
        ("markov z 2", "Markov"),
        ("table w w.tab", "table w"),
        ("special k=conv(even,5,2,w,x)", "special k"),
        ("y(t)=int{exp(-t)#x}", "integral"),
        ("y'=INT[.5]{1#x}", "integral"),
        ("volt y=x", "integral"),
        ("0=x+y", "algebraic"),
        ("solv y=1", "algebraic"),
        ("export {x} {y}", "C library"),
        ("@ dll_lib=./a.so", "C library"),
        ("#include other.ode", "another file"),
        ("options other.opt", "another file"),
        ("y'=besselj(0,x)", "besselj"),
        ("y'=__import__('os')", "not defined"),
        ("y'=z ; aux z=1", "aux quantity"),
        ("y'=2x", "Expected an operator after '2'"),
        ("y'=(x", r"Expected '\)'"),
        ("y'=x(1)", "no function"),
        ("y'=max(x)", "takes 2"),
        ("y''=x", "second derivative"),
        ("par X=1", "already a state on line 1.*ignore case"),
        ("par T=1", "is time"),
        ("a=a+x ; y'=a", "in terms of itself"),
        ("f(u)=f(u)+shift(x,0) ; y'=f(1)", "recursion"),
        ("init y=1", "no equation"),
        ("y'=shift(x,x)", "cannot depend on a state"),
        ("y'=[j]", "needs a range"),
        ("y'=1/0", "gives inf"),
        ("y'=" + "(" * 200 + "x" + ")" * 200, "nested"),
        ("y'=" + "x+" * lines.STATEMENT_LENGTH, "limit"),
        ("a[1..999999999]=1", "limit"),
        (f"y'=sum(0,{terms.TERMS})of(x)", "limit"),
    ],
    ids=lambda text: text[:30],
)
def test_a_refusal_has_its_file_line_and_cause(tmp_path, line, words):
    (path := tmp_path / "bad.ode").write_text(f"x'=-x\n{line}\ndone".replace(" ; ", "\n"))
    with pytest.raises(InputError, match=f"bad.ode, line 2: .*{words}"):
        translate_file(path)


def random_formula(random, depth):
    """A text with every bracket, and its value at x = 0.7."""
    if not depth:
        value = float(random.integers(1, 4))
        return ("X", 0.7) if random.random() < 0.5 else (f"{value:g}", value)
    (a, p), (b, q), (c, r) = (random_formula(random, random.integers(depth)) for _ in range(3))
    choices = [
        (f"({a})+({b})", p + q),
        (f"({a})-({b})", p - q),
        (f"({a})*({b})", p * q),
        (f"({a})/(2+cos({b}))", p / (2 + math.cos(q))),
        (f"(2+sin({a}))^(tanh({b}))", (2 + math.sin(p)) ** math.tanh(q)),
        (f"({a})^2", p * p),
        (f"-({a})", -p),
        (f"({a})<({b})+.01", None),
        (f"({a})>=(({b})+.0123)", float(p >= q + 0.0123)),
        (f"({a})&({b})", float(bool(p and q))),
        (f"({a})|({b})", float(bool(p or q))),
        (f"not({a})", float(not p)),
        (f"if({a})then({b})else({c})", q if p else r),
        (f"max({a},{b})", max(p, q)),
    ]
    text, value = choices[random.integers(len(choices))]
    return text, float(p < q) + 0.01 if value is None else value


def test_random_formulas_keep_their_value():
    random = np.random.default_rng(0)
    for _ in range(300):
        text, value = random_formula(random, 4)
        assert rates(read(f"x'={text} ; init x=.7")) == [pytest.approx(value)], text


SEEDS = (
    CELL,
    "%[1..3]\nx[j]'=-x[j]+sum(0,2)of(shift(x1,i')*[j])\n%\nx[1..3](0)=ran(a)\np a=1\n@ parmax=3",
    "x(t+1)=if(x>a&t<3)then(delay(x,2))else(g(x))\ng(u)=mod(u,a)\nx(0)=a*t\nn a=2\n@ delay=3,t0=1",
)
PIECES = (
    *"()[]{},;=+-*/^<>&|!@#%\\'\". \t\n0xXtjé−²\0",
    *("..", "(0)", "1e999", "inf", "[j]", "[1..2]", "par ", "init ", "aux ", "w ", "\nd", "i'"),
    *("delay(", "shift(", "sum(", "if(", "not", "(t+1)", "/dt", "pi", "total=", "fold=x", "a"),
)


def test_damaged_files_are_read_or_refused():
    random, counts = np.random.default_rng(0), [0, 0]
    for trial in range(2500):
        text = SEEDS[trial % len(SEEDS)]
        for _ in range(random.integers(1, 4)):
            k = random.integers(len(text))
            piece = PIECES[random.integers(len(PIECES))] * (random.random() < 0.8)
            text = text[:k] + piece + text[k + random.integers(3) :]
        try:
            translate_text(text)
            counts[0] += 1
        except InputError as error:
            assert error.line is None or 1 <= error.line <= text.count("\n") + 1, text
            counts[1] += 1
    assert min(counts) > 400
