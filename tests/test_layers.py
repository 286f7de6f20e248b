"""The rules of docs/development.md that can be read off the source."""

import ast
import tomllib
from functools import cache
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
LAYERS = ["kernels", "continuation", "results", "studies"]


def package_of(path):
    return ".".join(["hopfmap", *path.parent.relative_to(ROOT).parts])


@cache
def nodes_in(layer):
    paths = (ROOT / layer).rglob("*.py")
    return [(path, node) for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]


def imports_in(layer):
    """Each file with the full name of each thing that it imports, inside functions too."""
    for path, node in nodes_in(layer):
        if isinstance(node, ast.Import):
            yield from ((path, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package_of(path))
            yield from ((path, f"{module}.{alias.name}") for alias in node.names)


def importers(layer, packages):
    prefixes = tuple(f"{package}." for package in packages)
    return [(path, name) for path, name in imports_in(layer) if f"{name}.".startswith(prefixes)]


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_layer_imports_a_later_one(layer):
    later = LAYERS[LAYERS.index(layer) + 1 :]
    assert importers(layer, [f"hopfmap.{name}" for name in later]) == []


def test_imports_across_layers_are_seen():
    assert importers("continuation", ["hopfmap.kernels"])


@pytest.mark.parametrize("layer", ["kernels", "continuation"])
def test_the_mathematics_neither_prints_nor_stores_nor_draws(layer):
    assert importers(layer, ["h5py", "matplotlib", "rich", "typer"]) == []
    names = ((path, node.id) for path, node in nodes_in(layer) if isinstance(node, ast.Name))
    assert [path for path, name in names if name == "print"] == []


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
    found = {package_of(path) for layer in LAYERS for path in (ROOT / layer).rglob("*.py")}
    assert found == set(listed["packages"])
