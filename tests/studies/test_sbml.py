"""An SBML model means here what the specification says it means. All values are closed forms."""

import math

import libsbml
import numpy as np
import pytest

from hopfmap.kernels import simulate
from hopfmap.kernels.model import translation_of
from hopfmap.studies.importers.sbml import translate_sbml

E = math.e


def document(*lines, level=(3, 2)):
    """Lines such as "compartment V 2", "species A V amount=1 boundary", "parameter k 1",
    "reaction R A -> 2*B : k*A : k=3", "rule y : 2*A", "rate V : 1", "start A : k", "function f"."""
    made = libsbml.SBMLDocument(*level)
    model = made.createModel()
    for line in lines:
        head, *formulas = line.split(" : ")
        kind, name, *words = head.split()
        if kind in ("rule", "rate", "start"):
            kinds = {"rule": "AssignmentRule", "rate": "RateRule", "start": "InitialAssignment"}
            element = getattr(model, f"create{kinds[kind]}")()
            (element.setSymbol if kind == "start" else element.setVariable)(name)
        else:
            element = getattr(model, f"create{kind.title()}{'Definition' * (kind == 'function')}")()
            element.setId(name)
        if kind in ("compartment", "parameter", "species"):
            _describe(element, kind, words)
        elif kind == "reaction":
            element = _reaction(element, words, formulas[1:])
        if formulas:
            element.setMath(libsbml.parseL3Formula(formulas[0]))
    return made


def _describe(element, kind, words):
    element.setConstant("constant" in words)
    if kind != "species":
        if words:
            (element.setValue if kind == "parameter" else element.setSize)(float(words[0]))
        return
    element.setCompartment(words[0])
    element.setBoundaryCondition("boundary" in words)
    element.setHasOnlySubstanceUnits("substance" in words)
    for key, value in (each.split("=") for each in words if "=" in each):
        if key == "factor":
            element.setConversionFactor(value)
        else:
            getattr(element, f"setInitial{key.title()}")(float(value))


def _reaction(reaction, words, local):
    reaction.setReversible(False)
    reaction.setFast(False)
    for place, word in enumerate(words):
        if word != "->":
            is_consumed = place < words.index("->")
            reference = reaction.createReactant() if is_consumed else reaction.createProduct()
            count, _, species = word.rpartition("*")
            reference.setSpecies(species)
            reference.setConstant(False)
            if count.isalpha():
                reference.setId(count)
            reference.setStoichiometry(1 if count.isalpha() else float(count or 1))
    law = reaction.createKineticLaw()
    for name, value in (each.split("=") for each in local):
        parameter = law.createLocalParameter() if law.getLevel() == 3 else law.createParameter()
        parameter.setId(name)
        parameter.setValue(float(value))
    return law


@pytest.fixture
def read(tmp_path):
    def translated(*lines, made=None):
        (tmp_path / "model.xml").write_text(libsbml.writeSBMLToString(made or document(*lines)))
        return translate_sbml(tmp_path / "model.xml")

    return translated


def at_one(imported, **parameters):
    """The states at t = 1."""
    model = imported.model().with_parameters(**parameters)
    run = simulate(model, **{**imported.simulation, "until": 1})
    return dict(zip(model.states, run.final, strict=True))


def value(imported, name, **values):
    program = translation_of(imported.model()).program
    return program.evaluate([program.names[name]], {**imported.parameters, **values})[0]


DECAY = ("compartment V 2", "species A V amount=6", "parameter k 5")


@pytest.mark.parametrize("level", [(1, 2), (2, 1), (2, 4), (3, 1), (3, 2)])
def test_a_local_parameter_hides_a_global_one_at_every_level(read, level):
    made = document(*DECAY, "reaction R A -> : k*A : k=4", level=(2, 4))
    assert made.setLevelAndVersion(*level, False)
    imported = read(made=made)
    assert imported.parameters == {"V": 2, "k": 5, "R_k": 4}
    assert at_one(imported) == pytest.approx({"A": 3 / E**2})
    assert at_one(imported, V=4) == pytest.approx({"A": 1.5 / E})


def test_a_species_with_only_substance_units_is_an_amount(read):
    imported = read(
        "compartment V 2", "species A V concentration=3 substance", "reaction R A -> : A"
    )
    assert at_one(imported) == pytest.approx({"A": 6 / E})


def test_ids_that_are_our_words_are_renamed_and_others_kept(read):
    imported = read(
        *("parameter t 2", "parameter exp 3", "parameter e 4", "parameter lambda_ 0"),
        "function f : lambda(t, dt, dx, t*dx/dt)",
        "rate lambda_ : f(t, exp, 6)*time + e^2 + exp(time)",
    )
    assert imported.parameters == {"t_": 2, "exp_": 3, "e": 4}
    assert at_one(imported) == pytest.approx({"lambda_": 2 + 16 + E - 1})
    assert any("'t_'" in each.text and each.line for each in imported.notes)


def test_boundary_species_and_catalysts_are_parameters(read):
    imported = read(
        *("compartment V 2", "species S V amount=6 boundary", "species C V concentration=2"),
        *("species P V amount=0", "reaction R S C -> P C : V*S*C"),
    )
    assert imported.parameters == {"V": 2, "S": 3, "C": 2}
    assert at_one(imported, S=4) == pytest.approx({"P": 8})


@pytest.mark.parametrize(
    "growth",
    [["rate V : 2"], ["function f : lambda(x, sqrt(x^2))", "rule V : f(2 + 2*time)"]],
    ids=["rate", "assignment"],
)
def test_a_growing_compartment_dilutes_even_a_constant_species(read, growth):
    imported = read(*DECAY, "species B V concentration=1 constant", *growth, "reaction R -> A : B")
    assert at_one(imported)["A"] == pytest.approx((6 + math.log(2)) / 4)


def test_a_rate_rule_is_that_of_the_concentration(read):
    imported = read(*DECAY, "rule V : 2 + time", "rate A : k")
    assert at_one(imported) == pytest.approx({"A": 8})
    assert "libroadrunner" in imported.warnings[0].text


def test_a_compartment_that_jumps_keeps_the_amount(read):
    imported = read(*DECAY, "rule V : piecewise(2, time < 0.5, 4)", "reaction R A -> : A")
    assert at_one(imported) == pytest.approx({"A_amount": 6 * math.exp(-1 / 4 - 1 / 8)})


def test_stoichiometry_by_rule_and_by_id(read):
    imported = read(
        *DECAY, "species B V amount=0", "reaction R m*A -> n*B : m + 1", "rule n : 6*time"
    )
    assert at_one(imported) == pytest.approx({"A": 2, "B": 3})


def test_a_total_is_a_parameter_that_moves_the_start(read):
    imported = read(
        *("compartment V 2", "compartment W 0.5", "parameter c 3", "species A V concentration=4"),
        *("species B W amount=0 factor=c", "reaction R A -> 2*B : V*A - B/9"),
    )
    # The amount of B is 6 (8 - 2 A), so A' = -A + 2 (8 - 2 A) / 3.
    rest = 16 / 7
    expected = rest + (4 - rest) * math.exp(-7 / 3)
    assert at_one(imported) == pytest.approx({"A": expected, "B": 12 * (8 - 2 * expected)})
    doubled = at_one(imported, A_total=2 * imported.parameters["A_total"])
    assert doubled["A"] == pytest.approx(2 * expected)


def test_initial_assignments_and_their_totals_follow_the_parameters(read):
    imported = read(
        *("compartment V 1", "species A V", "species B V concentration=1", "parameter p 1"),
        *("parameter k", "parameter y", "rule y : A + B", "start A : 3*p", "start k : y/8"),
        "reaction R A -> B : k*(A - B)",
    )
    assert "A_total" not in imported.parameters
    gap = 5 * math.exp(-7 / 4)
    assert at_one(imported, p=2) == pytest.approx({"A": 3.5 + gap / 2, "B": 3.5 - gap / 2})


def test_an_enzyme_has_its_moiety_and_its_product_is_set_aside(read):
    imported = read(
        "compartment V 1",
        *(f"species {each} V concentration=1" for each in ("S", "En", "C", "P", "Q", "D")),
        *("reaction R0 -> S : 1", "reaction R1 S En -> C : S*En - C", "reaction R2 C -> En P : C"),
        *("reaction R3 -> Q : P", "reaction R4 -> D : C - D"),
    )
    assert imported.conserved == ("En + C = En_total",)
    assert imported.aside == ("P", "Q")
    assert imported.domain == ("S >= 0", "En >= 0", "C >= 0", "D >= 0")


def test_a_species_that_changes_sign_has_no_domain(read):
    imported = read(*DECAY, "species B V amount=1", "rate A : -B", "rate B : A")
    assert "A >= 0" not in imported.domain
    assert at_one(imported)["A"] == pytest.approx(3 * math.cos(1) - math.sin(1) / 2)


def test_small_units_get_a_tolerance_to_match(read):
    imported = read("compartment V 1", "species A V amount=1e-15", "reaction R A -> : 9*A")
    assert at_one(imported)["A"] == pytest.approx(1e-15 / E**9, rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["rate x : 1", "rate y : delay(x, 0.5)"], 2 + 1 / 8),
        (["rate x : 1", "rate y : delay(2*delay(x, 0.25), 0.25)"], 4 + 1 / 4),
        (["rate x : 1", "start x : time", "rate y : delay(x, 2)"], -1.5),
        (["start x : 1 + 4*time", "rate y : delay(x, 0.5)"], 0.5),
        (["rule x : time^2", "rate y : delay(x, 1)"], 1 / 3),
        (["rule x : time^2", "start y : delay(x, 3)", "rate y : 1"], 10),
        (["rate x : 3", "function f : lambda(u, delay(u, 1))", "rate y : f(x)"], 2),
        (["rate x : -x", "rate y : rateOf(x)"], 2 / E - 2),
        (["rate x : 3", "rate y : delay(rateOf(x), 0.25)"], 2.25),
        (["rule x : time > 0.25", "rate y : piecewise(1, x, 0)"], 0.75),
        (["rate y : piecewise(1, time < 0.5, x, time >= 0.5)"], 1.5),
    ],
)
def test_time_delays_and_rates(read, lines, expected):
    assert at_one(read("parameter x 2", "parameter y 0", *lines))["y"] == pytest.approx(expected)


X = -0.4
STAIRS = ", ".join(f"{k}, x < {k - 70}" for k in range(100))


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-x^2 + (-x)^2 - (x - 1) - -x", 1),
        ("(2^-x)^3 / (x*x) / (2/x)", 2**1.2 / X / 2),
        ("log(2, 8) + log10(100) + ln(exponentiale) + root(3, 8)", 8),
        ("sec(x) + csch(x) + coth(x)", 1 / math.cos(X) + 1 / math.sinh(X) + 1 / math.tanh(X)),
        ("arccot(x) + arcsec(1/x)", math.atan(1 / X) + math.acos(X)),
        ("arcsinh(1e9*x) + arccoth(1/x)", math.asinh(1e9 * X) + math.atanh(X)),
        ("arcsech(-x) + arccsch(-x)", math.acosh(2.5) + math.asinh(2.5)),
        ("quotient(10*x, 3) + 10*rem(10*x, 3)", -11),
        ("factorial(4) + factorial(-10*x) + factorial(x - x)", 49),
        ("xor(x < 0, x < 1, x < 2) + 2*implies(x > 0, false) + 4*!x + 8*(-1 < x < 0)", 11),
        ("avogadro/1e23 + min(x) + max(x, 1, 2)", 6.02214179 + X + 2),
        (f"piecewise({STAIRS}, -1)", 70),
        (" + ".join(["x"] * 500), 500 * X),
    ],
    ids=lambda each: str(each)[:20],
)
def test_mathml(read, formula, expected):
    imported = read(f"parameter x {X}", "parameter y", f"rule y : {formula}")
    assert value(imported, "y") == pytest.approx(expected, rel=1e-11)


def test_random_arithmetic_keeps_its_brackets(read):
    random = np.random.default_rng(0)

    def grown(depth):
        if not depth:
            return [("x", X), ("3", 3.0), ("(-2)", -2.0), ("z", 1.7)][random.integers(4)]
        (a, p), (b, q) = grown(depth - 1), grown(random.integers(depth))
        options = [(f"({a} + {b})", p + q), (f"({a} - {b})", p - q), (f"({a}*{b})", p * q)]
        options += [(f"(-{a})", -p), (f"({a}^2)", p**2)]
        options += [(f"({a}/{b})", p / q)] if abs(q) > 0.01 else []
        return options[random.integers(len(options))]

    cases = {f"y{k}": grown(5) for k in range(150)}
    rules = [line for k in cases for line in (f"parameter {k}", f"rule {k} : {cases[k][0]} + z")]
    model = read(f"parameter x {X}", "parameter z 1.7", *rules).model()
    program = translation_of(model).program
    found = program.evaluate([program.names[k] for k in cases], model.parameters)
    assert found == pytest.approx([each + 1.7 for _, each in cases.values()], rel=1e-9, abs=1e-9)
