"""`hopfmap reproduce`: its verdicts and numbers, that they can change, and its page.

The expected numbers were computed without the engine: the island's from its characteristic
equation in 40 digits, cycles by AUTO-07p and DOP853, the epidemic's by plain iteration.
"""

import base64
import contextlib
import io
import re
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import mpmath
import pytest

from hopfmap.kernels import model as model_module
from hopfmap.results import load_result
from hopfmap.studies import catalogue
from hopfmap.studies.cli import main
from hopfmap.studies.reproduce import arthur, lab, page, running
from hopfmap.studies.reproduce.ciano import printed
from hopfmap.studies.reproduce.comparing import near, number, to_digits
from hopfmap.studies.reproduce.mukherji import example
from hopfmap.studies.reproduce.statements import (
    Amendment,
    Basis,
    Comparison,
    Figure,
    Observation,
    Review,
    Statement,
    Verdict,
    examine,
    judge,
)

STATEMENTS = {each.key: each for paper in running.PAPERS for each in paper.statements}
DIFFERS = {
    *("kernel-shapes", "quintic", "lemma-1-1", "theorem-2-1", "equation-25", "recursion"),
    *("claim-8-condition", "claim-13-divergence", "trace-value"),
}
IN_PART = {
    *("lemma-1-2", "theorem-2-2", "lemma-2", "lemma-3", "equation-35"),
    *("proposition-1", "proposition-2", "multipliers-at-two", "escape"),
    *("claim-6", "claim-10", "claim-12", "slower-regrowth"),
    *("example-equilibrium", "trace-sign"),
}


def hopfmap(*arguments):
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        pytest.raises(SystemExit) as stop,
    ):
        main(list(arguments))
    return stop.value.code, out.getvalue(), err.getvalue()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """The command, run once, in a folder with a file that is named like a bundled study."""
    folder, reviews = tmp_path_factory.mktemp("reproduce"), []
    (folder / "goodwin").write_text("not a study")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(running, "render", lambda made: page.render(reviews.extend(made) or made))
        status, out, _ = hopfmap("reproduce")
    return SimpleNamespace(
        status=status,
        out=out,
        folder=folder / "out" / "reproduce",
        reviews=reviews,
        findings={each.statement.key: each for review in reviews for each in review.findings},
    )


def expected(key):
    return (
        Verdict.DIFFERS if key in DIFFERS else Verdict.IN_PART if key in IN_PART else Verdict.HOLDS
    )


def test_every_verdict(whole):
    assert len(STATEMENTS) == sum(len(paper.statements) for paper in running.PAPERS)
    assert STATEMENTS.keys() >= DIFFERS | IN_PART
    found = {key: finding.verdict for key, finding in whole.findings.items()}
    assert found == {key: expected(key) for key in STATEMENTS}
    assert whole.status == 0
    assert "undecided: 0" in whole.out


def test_every_amendment_holds(whole):
    amendments = [each for finding in whole.findings.values() for each in finding.amendments]
    assert {each.verdict for each in amendments} == {Verdict.HOLDS}


@pytest.mark.parametrize(
    ("key", "case", "published", "computed"),
    [
        ("island-equilibrium", "defaults: S", "6250, 4791.667", "6250, 4791.667"),
        ("theorem-1-2", "defaults; T ≤", "0.01 to 11.07011", "0.01 to 11.07011"),
        ("quintic", "defaults", "1.368", "10.42549"),
        ("quintic", "K = 11700", "", "2.971708, 7.174545, 22.72531"),
        ("lemma-1-1", "K = 12500;", "1.3687", "9.52381"),
        ("theorem-2-1", "K = 12500: what", "chaos", "a cycle"),
        ("proposition-1", "T = 1.424632", "right to left", "left to right"),
        ("proposition-1", "T = 6.707374", "right to left", "left to right"),
        ("alternation", "K = 7500", "", "0.01 to 566.0423; 1351.158 to 2889.46; 7342.704 to 7623"),
        ("endemic-equilibrium", "Î", "35.7180", "35.7180390"),
        ("stability-without-delay", "Δ = 0", "0.1391814", "0.1391814"),
        ("multipliers-at-two", "real root", "0.6383", "−0.63828"),
        ("escape", "constant past, I_{0} = 74", "unbounded", "bounded from 74–89"),
        ("easter-island", "L = 40", "", "L peaks at 10161.75, at t = 80.31576"),
        ("bifurcation", "Hopf point", "12", "12"),
    ],
)
def test_numbers(whole, key, case, published, computed):
    (row,) = [each for each in whole.findings[key].comparisons if case in each.case]
    assert row.published.startswith(published)
    assert row.computed.startswith(computed)


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("alternation", ["T = 4.61597, r = 9.50988"]),
        ("theorem-1-cycle", ["subcritical", "10.80077 to 10.83724", "153.3066", "t = 7276.7"]),
        ("stability-without-delay", ["0.0722677", "0.0467063", "0.0351289", "0.0285871"]),
        ("oscillation", ["14.2764 to 57.5615"]),
        ("escape", ["89.5"]),
        ("bifurcation", ["period 3.1043,", "period 5.113124"]),
    ],
)
def test_observations(whole, key, words):
    text = " ".join(each.computed for each in whole.findings[key].observations)
    assert [each for each in words if each not in text] == []


def test_the_counterexample_to_proposition_2_without_the_engine(whole):
    k, c, r = 0.24, -0.1, 0.04

    def root(T):
        def chi(s):
            delayed = (k + c) * (s * mpmath.exp(-s * T) - c / (1 + s * T))
            return s**2 + r / k * (delayed - (k + 2 * c) * s)

        return mpmath.findroot(chi, (0.016573j, 0.016574j))

    assert root(803.04).real < 0 < root(803.07).real
    (row,) = [each for each in whole.findings["proposition-2"].comparisons if not each.agrees]
    assert (row.case, row.computed) == ("K = 15000; T = 803.0544", "left to right")


def test_escapes_by_plain_iteration(whole):
    def escapes(start):
        past = [0.0, 0.0, float(start)]
        while len(past) < 5000 and abs(now := past[-1]) < 1e20:
            past.append(now * (0.92 + 0.05 * (0.0015 - 0.375 * past[-3] / 1e4) * (1e4 - now)))
        return len(past) < 5000

    assert list(filter(escapes, range(1, 72))) == [*range(29, 33), *range(54, 62)]
    assert [start for start in range(74, 101) if not escapes(start)] == [86, 87, 89, 90]
    computed = {each.computed for each in whole.findings["escape"].comparisons}
    assert {"unbounded from 29–32, 54–61", "bounded from 86–87, 89–90"} <= computed


def test_samples_are_not_called_proof(whole):
    for key in ("claim-2-orbits", "goodwin", "hsu-and-huang", "escape", "theorem-3"):
        assert whole.findings[key].basis is Basis.SAMPLES
    assert whole.findings["claim-4"].basis is Basis.PROOF


def test_the_docs_list_the_same_verdicts(whole):
    text = (Path(__file__).parents[2] / "docs" / "findings.md").read_text("utf-8")
    for review in whole.reviews:
        name = review.paper.name
        assert f"| {name} | {' | '.join(map(str, review.tally.values()))} |" in text
        section = text.split(f"## {name}\n")[1].split("\n## ")[0]
        rows = re.findall(r"^\| (.+?) \| (.+?) \|", section, re.MULTILINE)[1:]
        others = [each for each in review.findings if each.verdict is not Verdict.HOLDS]
        assert rows == [(each.statement.place, each.verdict) for each in others]


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attrs[attribute] for _, attrs in self.tags if attribute in attrs]


def test_the_page_stands_alone(whole):
    report = Page((whole.folder / "report.html").read_text("utf-8"))
    assert not {"script", "link", "iframe", "object"} & {tag for tag, _ in report.tags}
    assert not re.search(r"https?:|url\(|@import|[_^]\{|</?su[bp]>", report.text)
    assert "sub" in dict(report.tags)
    ids = report.values("id")
    assert len(ids) == len(set(ids))
    assert set(report.values("href")) <= {f"#{each}" for each in ids}
    images = [attrs for tag, attrs in report.tags if tag == "img"]
    assert len(images) == sum(len(each.figures) for each in whole.findings.values()) > 15
    for image in images:
        assert len(image["alt"]) > 30
        png = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))
        assert png.startswith(b"\x89PNG")


def test_the_results_lie_beside_it(whole):
    named = {name for finding in whole.findings.values() for name in finding.studies}
    assert {path.parent.name for path in whole.folder.glob("studies/*/result.h5")} == named
    assert f"{len(named)} results" in whole.out
    assert load_result(whole.folder / "studies" / "island-cycles").cycles.at


def verdict(key):
    return examine(STATEMENTS[key], lab.Lab()).verdict


@pytest.mark.parametrize(
    ("key", "owner", "name", "value", "then"),
    [
        ("endemic-equilibrium", arthur, "EQUILIBRIUM", 35.7181, Verdict.IN_PART),
        ("multipliers-at-two", arthur, "ROOTS", {2: [0.8190 + 0.6122j, -0.6383]}, Verdict.HOLDS),
        ("kernel-shapes", printed, "SHAPES", {"weak": 1, "strong": 2}, Verdict.HOLDS),
        ("quintic", printed.Island, "quintic", printed.Island.determinant, Verdict.HOLDS),
        ("theorem-1-cycle", printed.Island, "weak_threshold", lambda _: 11.0702, Verdict.DIFFERS),
        ("theorem-1-1", printed.Island, "safe_rate", lambda _: 0.4, Verdict.IN_PART),
        (
            "proposition-1",
            printed,
            "crossing_sign",
            lambda _, w: abs(w - 1.2) - 0.01,
            Verdict.HOLDS,
        ),
        ("bifurcation", example, "BIFURCATION", 12.001, Verdict.IN_PART),
    ],
)
def test_another_published_value_gives_another_verdict(monkeypatch, key, owner, name, value, then):
    monkeypatch.setattr(owner, name, value)
    assert verdict(key) is then is not expected(key)


@pytest.mark.parametrize(
    ("key", "name", "old", "new", "then"),
    [
        ("island-equilibrium", "island", "L*(c + ", "L*(1.001*c + ", Verdict.DIFFERS),
        ("theorem-2-3", "island", "T, n))", "1.01*T, n))", Verdict.DIFFERS),
        ("characteristic-equations", "island", "T, m)", "1.01*T, m)", Verdict.DIFFERS),
        ("multipliers", "adaptive-sis", "gamma = 0.08", "gamma = 0.09", Verdict.DIFFERS),
        ("claim-2-orbits", "lotka-volterra", "alpha*y)", "alpha*y - x/1000)", Verdict.DIFFERS),
        ("claim-4", "logistic-prey", "b = 1 ", "b = 5 ", Verdict.DIFFERS),
        ("figure-4", "rosenzweig-macarthur", "K = 16", "K = 8", Verdict.UNDECIDED),
    ],
)
def test_another_model_gives_another_verdict(monkeypatch, tmp_path, key, name, old, new, then):
    files = model_module.bundled_model_files()
    text = files[name].read_text("utf-8")
    assert old in text
    files[name] = tmp_path / "changed.toml"
    files[name].write_text(text.replace(old, new), "utf-8")
    for module in (model_module, catalogue):
        monkeypatch.setattr(module, "bundled_model_files", lambda: files)
    assert verdict(key) is then is not expected(key)


def test_the_engines_doubt_leaves_a_statement_undecided(monkeypatch):
    run_study = lab.run_study

    def doubting(study):
        result = run_study(study)
        return replace(result, branch=replace(result.branch, doubts=("A root was lost.",)))

    monkeypatch.setattr(lab, "run_study", doubting)
    finding = examine(STATEMENTS["theorem-1-1"], lab.Lab())
    assert (finding.verdict, finding.agreeing) == (Verdict.UNDECIDED, 3)
    assert "A root was lost." in finding.doubts[0]


@pytest.mark.parametrize(
    ("answers", "then"),
    [
        ([True, True], Verdict.HOLDS),
        ([True, False], Verdict.IN_PART),
        ([False], Verdict.DIFFERS),
        ([True, None], Verdict.UNDECIDED),
        ([], Verdict.UNDECIDED),
    ],
)
def test_the_rule(answers, then):
    assert judge(Comparison("", "", "", answer) for answer in answers) is then


def test_comparisons_that_must_fail():
    assert not near("", [1, 1], [1]).agrees
    assert not near("", [1], []).agrees
    assert not near("", [float("nan")], [float("nan")]).agrees
    assert not to_digits("", 0.5 + 0.5j, 0.5 + 0.50006j, 4).agrees
    assert number(-1.5e-8) == "−1.5×10^{−8}"


def test_all_text_is_escaped():
    bad = '"><script>x_{<i>}'
    items = [
        row := Comparison(bad, bad, bad, True),
        Amendment(bad, [row]),
        Observation(bad, bad),
        Figure(bad, bad, b""),
    ]

    def check(_):
        yield from items
        raise ValueError(bad)

    paper = replace(
        arthur.PAPER, name=bad, citation=bad, equations=(bad,), setting=bad, unchecked={bad: bad}
    )
    finding = examine(Statement(bad, bad, bad, bad, check), lab.Lab())
    report = Page(page.render([Review(paper, (finding,))]))
    assert not {"script", "i"} & {tag for tag, _ in report.tags}
    assert report.values("alt") == [bad]


def test_a_broken_check_costs_only_itself(monkeypatch, tmp_path):
    def broken(_):
        yield near("", [1], [1 / 0])

    statements = (Statement("Claim 0", "", "", "", broken), STATEMENTS["endemic-equilibrium"])
    monkeypatch.setattr(running, "PAPERS", [replace(arthur.PAPER, statements=statements)])
    status, out, err = hopfmap("reproduce", "--out", str(tmp_path))
    assert status == 3
    assert "holds: 1, holds in part: 0, differs: 0, undecided: 1" in out
    assert "Claim 0: undecided. The check failed to run. ZeroDivisionError" in err
    assert "ZeroDivisionError" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("obstacle", ["out", "out/studies", "out/report.html/file"])
def test_an_unusable_folder_is_refused_before_any_work(monkeypatch, tmp_path, obstacle):
    monkeypatch.setattr(running, "examine", None)
    (tmp_path / obstacle).parent.mkdir(parents=True, exist_ok=True)
    (tmp_path / obstacle).touch()
    status, out, err = hopfmap("reproduce", "--out", str(tmp_path / "out"))
    assert (status, out) == (2, "")
    assert "Choose another --out" in err


def test_the_command_is_not_loaded_for_help():
    code = "import sys, hopfmap.studies.cli; sys.exit('hopfmap.studies.reproduce' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
