"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest

from hopfmap.studies import load_study

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE
    )


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda p: p.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks(page, "python"):
        exec(block, names)
    assert len(names) > 2


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_whole_studies_load_and_links_exist(page, tmp_path):
    for block in blocks(page, "toml"):
        if re.search(r"^(model|equations) =", block, re.MULTILINE):
            (tmp_path / "study.toml").write_text(block, "utf-8")
            assert load_study(tmp_path / "study.toml").model.states
    for link in re.findall(
        r'(?:\]\(|src=")(?!http)([^)"#]+)', re.sub(r"`[^`]*`", "", page.read_text("utf-8"))
    ):
        assert (page.parent / link).exists(), link
