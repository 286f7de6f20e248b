"""A semantic case of the SBML Test Suite, by the suite's own measure.

Beside ``00010-sbml-l3v2.xml`` lie ``00010-settings.txt`` and ``00010-results.csv``. Each value may
differ from the expected one by the absolute tolerance plus the relative one times its size.
"""

import csv
from pathlib import Path

import libsbml
import numpy as np

from hopfmap.studies.importers.records import Imported

from .sbml_series import Series
from .verdicts import Outcome, Verdict


def is_case(path: Path) -> bool:
    return _beside(path, "settings.txt").is_file() and _beside(path, "results.csv").is_file()


def compare(path: Path, imported: Imported) -> Verdict:
    lines = _beside(path, "settings.txt").read_text().splitlines()
    settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    header, *rows = filter(None, csv.reader(_beside(path, "results.csv").read_text().splitlines()))
    if header[0].strip().lower() != "time":
        return Verdict(Outcome.UNCHECKED, "The expected results are no course in time.")
    times, *columns = np.array(rows, float).T
    amounts, concentrations = (
        settings.get(key, "").replace(",", " ").split() for key in ("amount", "concentration")
    )
    series, document = Series(imported, times), libsbml.readSBMLFromFile(str(path))
    worst = 0.0
    for source, expected in zip(map(str.strip, header[1:]), columns, strict=True):
        if source not in series:
            return Verdict(Outcome.WRONG, f"{source} is not in the translation.")
        found = series[source]
        if (species := document.getModel().getSpecies(source)) is not None:
            size, is_amount = series[species.getCompartment()], species.getHasOnlySubstanceUnits()
            if source in (concentrations if is_amount else amounts):
                found = found / size if is_amount else found * size
        allowed = float(settings["absolute"]) + float(settings["relative"]) * abs(expected)
        with np.errstate(all="ignore"):
            same = (found == expected) | (np.isnan(found) & np.isnan(expected))
            errors = np.where(same, 0, abs(found - expected) / allowed)
        if len(wrong := np.flatnonzero(~(errors <= 1))):
            k = wrong[0]
            detail = f"{source} is {found[k]:.8g} at t = {times[k]:g}, not {expected[k]:.8g}."
            return Verdict(Outcome.WRONG, f"{detail} {series.reason}".strip())
        worst = max(worst, errors.max())
    return Verdict(Outcome.AGREES, f"{worst:.2g} of the tolerance")


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.name.partition('-')[0]}-{ending}")
