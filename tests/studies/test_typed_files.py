"""Study files as people type and save them give the clean study, or a message with the line."""

import math
import tomllib
import unicodedata

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from hopfmap.kernels import InputError
from hopfmap.studies import load_study
from hopfmap.studies.cli import main
from hopfmap.studies.document import Document, read_value

CLEAN = '''\
title = "Croissance différée"
equations = """
N' = r*N*(1 - lag(N, T, m)/K) - α*N
"""
domain = ["N > 0"]

[parameters]
r = 0.5
K = 12000
"α" = -0.25
T = 5.0
m = inf

[branch]
parameter = "α"
range = [0.5, 2]
log = true
points = 400

[simulation]
until = 0.25
rtol = 1e-5
initial = { N = 1 }
'''


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", changes=None):
        (tmp_path / "a.toml").write_bytes(
            text if isinstance(text, bytes) else text.encode(encoding)
        )
        return load_study(tmp_path / "a.toml", changes)

    return load


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"α" = -0.25', "α = −1/4"),
        ('"α" = -0.25', "𝛼 = -0.25"),
        ("r = 0.5", "\u00a0r\u00a0=\u2009.5\u200b  # “rate”"),
        ("K = 12000", "K = 1.2 × 10⁴"),
        ("T = 5.0", "T = 5."),
        ("m = inf", "m = Inf"),
        ("m = inf", "m = ∞"),
        ("log = true", "log = True"),
        ("[0.5, 2]", '[1/2, "2"]'),
        ("[0.5, 2]", "[0.5,2]"),
        ("[0.5, 2]", "[1 - 1/2, 2 * +1]"),
        ("points = 400", 'points = "400"'),
        ("points = 400", "points = 4e2"),
        ("rtol = 1e-5", 'rtol = "1e-5"'),
        ("until = 0.25", "until = 1/4"),
        ('"Croissance différée"', "“Croissance différée”"),
        ('["N > 0"]', "[‘N > 0’]"),
        ('["N > 0"]', '"N > 0"'),
        ('"""', "”””"),
        ('parameter = "α"', 'parameter = "𝛼”'),
        (CLEAN, f"```toml\n{CLEAN}```\n"),
    ],
)
def test_a_form_with_one_meaning_gives_the_clean_study(load, old, new):
    assert load(CLEAN.replace(old, new)).to_toml().replace("𝛼", "α") == load(CLEAN).to_toml()


@pytest.mark.parametrize("end", ["\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_in_any_encoding(load, encoding, end):
    assert load(CLEAN.replace("\n", end), encoding) == load(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("K = 12000", "K = 12,000", 9, "no commas"),
        ("K = 12000", "K = 12\u00a0000", 9, "no commas"),
        ("K = 12000", 'K = "12,000"', 9, "no commas"),
        ("K = 12000", "K = 1.2 × 104", 9, "not valid TOML"),
        ("K = 12000", "K = True", 9, "needs a number"),
        ("K = 12000", "K: 12000", 9, "no colon"),
        ("K = 12000", "K = 1\nK = 2", 10, "twice"),
        ("K = 12000", "K = 0x" + "f" * 5000, 9, "too long"),
        ("r = 0.5", "r = 0,5", 8, "decimal point"),
        ("[0.5, 2]", "[1,000, 2,000]", 16, "part of a number"),
        ("[0.5, 2]", "[1,000]", 16, "leading zeros"),
        ("[0.5, 2]", "[0.5, [2]]", 16, "needs a number"),
        ("{ N = 1 }", "{ N = 1,000 }", 23, "no commas"),
        ("{ N = 1 }", "{ N = 1 }\n[sweep]\nK = [7,500, 12,250]", 25, "part of a number"),
        ("{ N = 1 }", "{ N = 1 }\n[sweep]\nr = [0,5, 1, 2]", 25, "part of a number"),
        ("{ N = 1 }", "{ N = 1 }\n[sweep]\nr = [-0.1 -0.2 -0.3]", 25, "a comma between"),
        ("{ N = 1 }", "{ N = 1 }\n[sweep]\nr = [1-5]", 25, "a comma between"),
        ("- α*N", "- α*N\nu' = -\\nu*u", 4, "LaTeX"),
        ('parameter = "α"', "parameter = α", 15, "in quotes"),
        ("- α*N", "- \\alpha*N", 3, "backslash"),
        ("- α*N", "\\\n  - α*N\ny' = 2y", 5, "operator is missing"),
        ('["N > 0"]', '[\n"N > 0",\n"N < 2K"]', 7, "operator is missing"),
        ('\n"""\n', "\n", 2, "Close the text"),
        ('"α" = -0.25', "α = nan", 10, "needs a number"),
    ],
)
def test_an_unclear_form_is_refused_with_its_line(load, old, new, line, words):
    with pytest.raises(InputError, match=f"a.toml, line {line}: .*{words}"):
        load(CLEAN.replace(old, new))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (CLEAN.replace("é", "e").encode("cp1253"), "line 3.*'α' .Greek.*UTF-8"),
        ('title = "Модель"'.encode("cp1251"), "line 1.*'Модель' .Cyrillic"),
        (CLEAN.encode() + b"# caf\xe9", "not all UTF-8"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
        (b"PK\x03\x04\x14\x00", "not a text file"),
    ],
    ids=["greek", "cyrillic", "mixed", "cut", "docx"],
)
def test_an_unclear_encoding_is_refused(load, data, words):
    with pytest.raises(InputError, match=words):
        load(data)


def test_a_western_code_page_is_read_and_comments_may_have_any(load):
    text = 'title = "Modèle à µ"\nequations = "x\' = 2×µ – x"\n[parameters]\nµ = 3\n'
    study = load(text.encode("cp1252") + "# Модель".encode("cp1251"))
    assert (study.title, study.model.parameters) == ("Modèle à µ", {"µ": 3})


def test_a_whole_number_beyond_all_floats_does_not_crash(load):
    huge = {
        "guess.x": 10**400,
        "phase.window": [[0, 1], [0, 1]],
        "phase.box": [[0, 10**400], [0, 1]],
    }
    assert load('model = "lotka-volterra"', changes=huge).to_toml().count("inf") == 2


@pytest.mark.parametrize("path", [r"my modèles\new.toml", r"my modèles\\new", r".\my modèles\new"])
def test_a_model_is_found_by_a_windows_path(load, tmp_path, path):
    folder = tmp_path / unicodedata.normalize("NFD", "my modèles")
    folder.mkdir()
    (folder / "new.toml").write_text(CLEAN, "utf-8")
    assert load(f'model = "{path}"').model.states == ("N",)


@pytest.mark.parametrize("title", [r"$\beta$ and $\tau$", r"\alpha", "$5 <script>"])
def test_a_title_is_kept_as_typed(load, title):
    study = load(CLEAN.replace("Croissance différée", title))
    assert study.title == load(study.to_toml()).title == title


@pytest.mark.parametrize(
    ("text", "value"),
    [("−1/4", -0.25), ("Inf", math.inf), ("True", True), ("[.5, 1/2]", [0.5, 0.5]), ("all", "all")],
)
def test_set_reads_a_value_as_a_file_does(text, value):
    assert read_value(text) == value


@pytest.mark.parametrize("name", ["𝛼", "parameters.𝛼"])
def test_set_takes_any_spelling_of_a_name(load, name):
    assert load(CLEAN, changes={name: 3}).model == load(CLEAN, changes={"α": 3}).model


@pytest.mark.parametrize("change", ["K=12,000", "r=0,5", "sweep.K=[7,500, 9,250]", "K=9^9^9"])
def test_set_refuses_an_unclear_number(capsys, change):
    with pytest.raises(SystemExit, match="2"):
        main(["check", "island", "--set", change])
    assert "--set" in capsys.readouterr().err


QUICK = settings(max_examples=150, derandomize=True, deadline=None, database=None)
WORDS = st.text(st.sampled_from([*"ab\"'“”’\\\n\t#=,.[]{}$ \u00a0α1", "`"]), max_size=8)
VALUES = st.recursive(
    WORDS | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.dates(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
    max_leaves=6,
)


@QUICK
@given(st.dictionaries(WORDS | st.just("title"), VALUES, max_size=4), st.booleans())
def test_valid_toml_keeps_its_meaning(keys, multiline):
    text = tomli_w.dumps(keys, multiline_strings=multiline)
    assert Document("a", text, None).keys() == tomllib.loads(text)


@QUICK
@given(st.integers(0, len(CLEAN)), st.integers(0, 4), WORDS)
def test_any_slip_gives_a_study_or_an_error_that_names_the_file(tmp_path_factory, at, cut, typed):
    path = tmp_path_factory.getbasetemp() / "slip.toml"
    path.write_text(CLEAN[:at] + typed + CLEAN[at + cut :], "utf-8")
    try:
        assert load_study(path).model.states
    except InputError as error:
        assert str(error).startswith(str(path))


def test_an_escaped_line_end_may_stand_before_the_state_u(load):
    assert load("equations = \"v' = -u\\nu' = v\"").model.states == ("v", "u")
