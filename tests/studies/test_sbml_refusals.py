"""What cannot be translated is refused with its line and its name, and a file's text stays text."""

import sys

import libsbml
import pytest

from hopfmap.kernels import InputError
from hopfmap.studies.importers.sbml import screening, translate_sbml

PACKAGE = "http://www.sbml.org/sbml/level3/version1/{}/version1"
#: Whatever a test adds stands on this line.
LINE = 5


def math(formula):
    if not formula.startswith("<"):
        formula = libsbml.writeMathMLToString(libsbml.parseL3Formula(formula))
        return " ".join(formula.partition("?>")[2].split())
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{formula}</math>'


def sbml(more="", head="", root="", name="A"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>{head}
<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1" {root}>
<model name="{name}"><listOfParameters><parameter id="x" name="{name}" value="1" constant="false"/>
<parameter id="y" value="1" name="{name}" constant="false"/></listOfParameters>
{more}
</model></sbml>"""


def rules(*each):
    return f"<listOfRules>{''.join(each)}</listOfRules>"


def rule(formula, variable="x", kind="rateRule"):
    return f'<{kind} variable="{variable}">{math(formula)}</{kind}>'


def rate(formula):
    return rules(rule(formula))


def functions(*bodies, annotation=""):
    each = (
        f'<functionDefinition id="f{k}">{annotation}{math(f"lambda(u, {body})")}'
        "</functionDefinition>"
        for k, body in enumerate(bodies)
    )
    return f"<listOfFunctionDefinitions>{''.join(each)}</listOfFunctionDefinitions>" + rate("f0(x)")


def reaction(inside="", fast="false"):
    opening = f'<listOfReactions><reaction id="R" reversible="false" fast="{fast}">'
    return f"{opening}{inside}</reaction></listOfReactions>"


def law(attributes):
    local = f"<listOfLocalParameters><localParameter {attributes}/></listOfLocalParameters>"
    return reaction(f"<kineticLaw>{math('k')}{local}</kineticLaw>")


@pytest.fixture
def read(tmp_path):
    def translated(text, encoding="utf-8"):
        (tmp_path / "model.xml").write_bytes(text.encode(encoding))
        return translate_sbml(tmp_path / "model.xml")

    return translated


TRIGGER = f'<trigger initialValue="true" persistent="true">{math("x > 1")}</trigger>'
EVENT = f'<event id="divide" useValuesFromTriggerTime="true">{TRIGGER}</event>'
RANDOM = '<annotation><distribution xmlns="http://sbml.org/annotations/distribution"/></annotation>'
GHOST = '<speciesReference species="ghost" stoichiometry="1" constant="true"/>'
PIECE = "<piece><cn>1</cn><true/></piece>"
REFUSED = {
    "event 'divide'": f"<listOfEvents>{EVENT}</listOfEvents>",
    "algebraic rule '0 = x - y'": rules(f"<algebraicRule>{math('x - y')}</algebraicRule>"),
    "fast reaction 'R'": reaction(fast="true"),
    "package 'comp'": f'<c:listOfSubmodels xmlns:c="{PACKAGE.format("comp")}"/>',
    "package 'fbc'": f'<c:listOfObjectives xmlns:c="{PACKAGE.format("fbc")}"/>',
    "'f0'.*noise": functions("u", annotation=RANDOM),
    "'f0'.*calls itself": functions("f1(u)", "f0(u)"),
    "'f0'.*'y' is not defined": functions("u*y"),
    "'x'.*'z' is not defined": rate("z"),
    "function 'g' is not defined": rate("g(x)"),
    "'x' is set by another": rules(rule("1"), rule("2", kind="assignmentRule")),
    "in terms of itself": rules(rule("y", "x", "assignmentRule"), rule("x", "y", "assignmentRule")),
    "'ghost', which is no species": reaction(f"<listOfReactants>{GHOST}</listOfReactants>"),
    "'k' has no value": law('id="k"'),
    "not valid SBML": law('id="k&#10;x = 1" value="1"'),
    "'1,5' is no number": rate("<cn>1,5</cn>"),
    "'1.5' is no number": rate('<cn type="integer">1.5</cn>'),
    "base 10": rate('<cn base="2">101</cn>'),
    "not a number": rate("<notanumber/>"),
    "piecewise is": rate(f"<piecewise><otherwise><cn>1</cn></otherwise>{PIECE}</piecewise>"),
    "must follow": rate("<apply><log/><ci>x</ci><logbase><cn>2</cn></logbase></apply>"),
    "'3' stands bare": rate("<apply><plus/><ci>x</ci>3</apply>"),
    "cannot take 1": rate("<apply><divide/><cn>1</cn></apply>"),
    "gives inf": rate("x + 1/0"),
    "well-formed": "<listOfRules></list>",
    "XML is nested": "<annotation>" + "<a>" * 100_000,
    "formula is nested": rate("<apply><sin/>" * 900 + "<ci>x</ci>" + "</apply>" * 900),
    "10,000 elements": rate("<apply><plus/>" + "<ci>x</ci>" * 100_000 + "</apply>"),
    "written out": functions(*(f"f{k + 1}(f{k + 1}(u)) > u" for k in range(40)), "u > 0"),
    "limit of": functions(*(f"f{k + 1}(u) + f{k + 1}(u)" for k in range(40)), "u"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_have_a_line_and_a_name(read, message):
    with pytest.raises(InputError, match=message) as caught:
        read(sbml(REFUSED[message]))
    assert caught.value.line == LINE


@pytest.mark.parametrize(
    "doctype",
    [
        '[<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;&a;&a;">]',
        '[<!ENTITY b SYSTEM "other.txt">]',
        'SYSTEM "other.dtd"',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_entity_is_expanded(read, doctype, encoding):
    with pytest.raises(InputError, match="DOCTYPE"):
        read(sbml(head=f"<!DOCTYPE sbml {doctype}>", name="&b;"), encoding)


@pytest.mark.parametrize(
    ("text", "message"),
    [("", "well-formed"), ("<html/>", "not <sbml>"), ("PK\3\4", "archive"), ("<sbml/>", "SBML")],
)
def test_other_files(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_file_beyond_the_limit(read):
    with pytest.raises(InputError, match="20,000,000 bytes"):
        read(sbml(" " * screening.FILE_BYTES))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "ISO-8859-1"])
def test_encodings(read, encoding):
    text = sbml(rate("-x"), name="Müller").replace("UTF-8", encoding.removesuffix("-sig"))
    assert read(text, encoding).title == "Müller"


def test_names_stay_comments(read):
    imported = read(sbml(rate("-x*y"), name="a&#10;u' = 1&#13;v' = 1&#x2028;w' = 1; z' = 1 \\"))
    assert imported.model().states == ("x",)
    assert imported.title.isprintable()


def test_what_is_not_used_is_said(read):
    constraint = f"<listOfConstraints><constraint>{math('x > 0')}</constraint></listOfConstraints>"
    root = f'xmlns:c="{PACKAGE.format("comp")}" c:required="true"'
    imported = read(sbml(rate("-x") + constraint + reaction(), root=root))
    assert [each.line for each in imported.warnings] == [LINE, LINE]
    assert "'R' has no kinetic law" in imported.warnings[0].text
    assert "(x > 0) is not checked" in imported.warnings[1].text


def test_a_faulty_drawing_does_no_harm(read):
    root = f'xmlns:layout="{PACKAGE.format("layout")}" layout:required="false"'
    drawing = "<layout:listOfLayouts><layout:doodle/></layout:listOfLayouts>"
    imported = read(sbml(drawing + rate("-x") + "<layout:doodle/>", root=root, name="αβγ"))
    assert imported.model().states == ("x",)
    assert any(each.line == LINE and "'layout'" in each.text for each in imported.notes)


def test_without_libsbml_the_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(InputError, match=r"hopfmap\[sbml\]"):
        read(sbml())
