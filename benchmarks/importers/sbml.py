"""SBML files: a case of the test suite against its results, any other against libroadrunner."""

from collections.abc import Iterator
from pathlib import Path

from hopfmap.continuation import Axis
from hopfmap.studies.importers.records import Imported

from . import biomodels, sbml_suite
from .verdicts import Verdict


def compare(path: Path, imported: Imported) -> Verdict:
    return (sbml_suite if sbml_suite.is_case(path) else biomodels).compare(path, imported)


def map_axes(path: Path, imported: Imported) -> Iterator[tuple[Axis, Axis]]:
    if not sbml_suite.is_case(path):
        yield from biomodels.map_axes(path, imported)
