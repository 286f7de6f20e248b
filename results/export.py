"""Write a result or a sweep as CSV files, for R, pgfplots and spreadsheets."""

import csv
import math
import os
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .atomic import replacing
from .datasets import escaped
from .result import ANALYSES, Result, records_of, terms_of
from .summary import all_notes
from .sweep.reading import SweepResult, labels_of
from .tables.columns import Block, Table, table
from .tables.diagrams import of_equilibria

#: A spreadsheet runs a cell that starts with one of these, in either width, even after spaces.
_FORMULA = tuple("=+-@＝＋－＠")
#: In a sweep these would run to millions of rows, and tell no more than the regions' outlines.
_NOT_IN_SWEEPS = ("grid",)


def save_tables(result: Result | SweepResult, folder: str | os.PathLike[str]) -> list[Path]:
    """Write the tables into `folder` as CSV files, and return their paths.

    The tables of a sweep hold all its cases, each row with its case and the swept parameters.
    """
    tables = _of_sweep(result) if isinstance(result, SweepResult) else _of_result(result)
    writers: dict[Path, Any] = {}
    with ExitStack() as stack:
        for name, (heading, rows) in tables:
            if (path := Path(folder, f"{name}.csv")) not in writers:
                temporary = stack.enter_context(replacing(path))
                file = stack.enter_context(temporary.open("w", encoding="utf-8", newline=""))
                writers[path] = csv.writer(file, lineterminator="\n")
                writers[path].writerow(map(_cell, heading))
            writers[path].writerows(map(_cell, row) for row in rows)
    return list(writers)


def _of_result(result: Result) -> Iterator[tuple[str, Table]]:
    terms = terms_of(result)
    if not terms.is_forced:
        yield from of_equilibria(result.equilibria, result.states).items()
    for name, record in records_of(result).items():
        yield from ANALYSES[name].tables(record, result.states, terms).items()
    remarks = {"title": [result.title], "doubt": result.doubts, "note": all_notes(result)}
    rows = [(kind, text) for kind, texts in remarks.items() for text in texts]
    yield "remarks", Table(["kind", "text"], rows)


def _of_sweep(sweep: SweepResult) -> Iterator[tuple[str, Table]]:
    """One case at a time is in memory."""
    swept, measures = list(sweep.cases[0].parameters), list(labels_of(sweep))
    cases = (
        Block(
            [c.number],
            [*c.parameters.values()],
            [c.status, *map(c.measures.get, measures), c.reason],
        )
        for c in sweep.cases
    )
    yield "cases", table("case", swept, " ".join(["status", *measures, "reason"]), cases)
    for case in (case for case in sweep.cases if case.has_result):
        front = case.number, *case.parameters.values()
        for name, (heading, rows) in _of_result(sweep.result(case.number)):
            if name not in _NOT_IN_SWEEPS:
                # A branch's own parameter may be swept too, and then has two columns.
                taken = ("case", *(each.rstrip("_") for each in heading))
                names = [_apart(escaped(each, taken), heading) for each in swept]
                yield name, Table(["case", *names, *heading], map(front.__add__, map(tuple, rows)))


def _apart(name: str, heading: list[str]) -> str:
    return _apart(f"{name}_", heading) if name in heading else name


def _cell(value: Any) -> Any:
    """Numbers keep every digit. A text stays on its line, and is never run as a formula."""
    if isinstance(value, str):
        text = "".join(sign if sign.isprintable() else " " for sign in value)
        return f"'{text}" if text.lstrip(' "').startswith(_FORMULA) else text
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value).title()
    return int(value) if isinstance(value, bool) else value
