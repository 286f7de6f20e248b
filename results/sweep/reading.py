"""Read a sweep, finished or not: its result file, overlaid with the pieces that lie beside it."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...kernels import InputError, limits
from ...kernels.arrays import Floats
from ..figure_options import FigureOptions, computes_alike, keys_in, options_in, with_figure
from ..integrity import DamageError, member, read_text, require_whole
from ..layout import read
from ..result import Result
from ..store import is_sweep, reading, result_file
from ..terms import FLOW, FORCED
from .measures import MEASURES
from .records import STATUSES, Case, SweepAxis, parameters_of, shape_of, size_of

if TYPE_CHECKING:
    import h5py

    from .pieces import Pieces

#: More measures than this fit neither a line of the report nor a page.
_MOST_SHOWN = 8


@dataclass(frozen=True, kw_only=True, eq=False)
class SweepResult:
    """A sweep as it lies on disk. `cases` holds each case in brief; `result` reads one whole."""

    path: Path
    name: str
    title: str
    study: str = field(repr=False)
    axes: tuple[SweepAxis, ...] = field(repr=False)
    cases: tuple[Case, ...] = field(repr=False)
    _build: str = field(repr=False)
    #: The parameters on the x and y axes of the study's plane, if it has one.
    _plane: tuple[str, ...] = field(repr=False)

    @property
    def status(self) -> str:
        """``"unfinished"`` while cases are pending, and then ``"complete"`` or ``"incomplete"``."""
        return overall({case.status for case in self.cases})

    def measure(self, name: str) -> Floats:
        """One measure over the sweep's axes, NaN for the cases that lack it."""
        if name not in (known := MEASURES | labels_of(self)):
            raise InputError(f"There is no measure '{name}'. They are {', '.join(known)}.")
        values = [case.measures.get(name, np.nan) for case in self.cases]
        return np.array(values, float).reshape(shape_of(self.axes))

    def result(self, number: int) -> Result:
        """All that one case found.

        Raises
        ------
        InputError
            If there is no such case, or it has failed or not run yet.
        """
        if not 0 <= number < len(self.cases):
            raise InputError(f"There is no case {number}. Give 0 to {len(self.cases) - 1}.")
        if not (case := self.cases[number]).has_result:
            why = f"failed. {case.reason}" if case.reason else "has not run yet. Resume the sweep."
            raise InputError(f"Case {number} {why}")
        with reading(self.path) as file, stored_case(file, pieces_of(self), number) as group:
            stored = read_text(file, "study")
            if file.attrs["build"] != self._build or not computes_alike(stored, self.study):
                raise InputError(f"{self.path} now holds another study. Load it again.")
            result = read(group)
        return replace(
            result, study=with_figure(result.study, keys_in(self.study).get("figure", {}))
        )


def states_of(sweep: SweepResult) -> tuple[str, ...]:
    """Empty until some case has a result."""
    return next((sweep.result(case.number).states for case in sweep.cases if case.has_result), ())


def figure_of(sweep: SweepResult) -> FigureOptions:
    """The defaults until some case has a result, by which the names can be checked."""
    states = states_of(sweep) if "figure" in keys_in(sweep.study) else ()
    return options_in(sweep.study, states) if states else FigureOptions()


def pieces_of(sweep: SweepResult) -> Pieces:
    from .pieces import Pieces

    return Pieces(sweep.path.parent, sweep.study, vars(sweep)["_build"])


def labels_of(sweep: SweepResult) -> dict[str, str]:
    """What to call each measure that some case has."""
    present = dict.fromkeys(name for case in sweep.cases for name in case.measures)
    axes = dict(zip("xy", vars(sweep)["_plane"], strict=False))
    with_cycles = "oscillating_share" in present
    terms = FORCED if "period" in keys_in(sweep.study) else FLOW
    known = {
        name: terms.said((with_cycles and each.beside_cycles) or each.label).format(**axes)
        for name, each in MEASURES.items()
        if name in present
    }
    return known | {name: name.replace(".", " ") for name in present if name not in known}


def shown_labels(sweep: SweepResult) -> dict[str, str]:
    """The first few labels: those of the base equilibrium only if there are no others."""
    labels = labels_of(sweep)
    if not any(case.measures.get("unknown_share") for case in sweep.cases):
        labels.pop("unknown_share", None)
    others = [pair for pair in labels.items() if pair[0] not in ("unstable", "growth")]
    return dict(others[:_MOST_SHOWN]) or labels


def load_sweep(path: str | os.PathLike[str]) -> SweepResult:
    """Read a sweep from its result file or its folder, also while it runs.

    Raises
    ------
    InputError
        If the file is missing, unreadable, damaged, or not a sweep's.
    """
    from .pieces import Pieces

    path = result_file(path)
    with reading(path) as file:
        if not is_sweep(file):
            raise InputError(f"{path} holds no sweep. Read it with load_result.")
        attrs = {
            name: read_text(file, name) for name in ("name", "title", "study", "build", "status")
        }
        group = member(file, "sweep")
        member(file, "cases")
        require_whole(file, ["sweep"])
        axes = tuple(_axis(group, name) for name in group.attrs["axes"].split())
        if not 0 < size_of(axes) <= limits.SWEEP_CASES or group["status"].shape != shape_of(axes):
            raise DamageError("the axes of /sweep do not fit its cases")
        pieces = Pieces(path.parent, attrs["study"], attrs["build"])
        cases = []
        for number in range(size_of(axes)):
            with stored_case(file, pieces, number) as stored:
                cases.append(read_case(stored, axes, number))
        if attrs["status"] != "unfinished" and any(case.status == "pending" for case in cases):
            raise DamageError("a case of the finished sweep is missing")
        return SweepResult(
            path=path,
            name=attrs["name"],
            title=attrs["title"],
            study=attrs["study"],
            axes=axes,
            cases=tuple(cases),
            _build=attrs["build"],
            _plane=tuple(group.attrs["plane"].split()),
        )


@contextmanager
def stored_case(file: h5py.File, pieces: Pieces, number: int) -> Iterator[h5py.Group | None]:
    """Where a case lies, if anywhere. A piece is newer than the file, and so comes first."""
    if (piece := pieces.open(number)) is None:
        cases, name = file["cases"], str(number)
        yield member(cases, name) if cases.id.links.exists(name.encode()) else None
    else:
        with piece:
            yield piece["/"]


def read_case(stored: h5py.Group | None, axes: tuple[SweepAxis, ...], number: int) -> Case:
    parameters = parameters_of(axes, number)
    if stored is None:
        return Case(number, parameters, "pending", "", {})
    status, reason, text = (read_text(stored, name) for name in ("status", "reason", "measures"))
    measures = json.loads(text)
    if status not in STATUSES or not all(isinstance(x, int | float) for x in measures.values()):
        raise DamageError(f"the outcome of case {number} is not valid")
    return Case(number, parameters, status, reason, measures)


def overall(statuses: set[str]) -> str:
    if "pending" in statuses:
        return "unfinished"
    return "complete" if statuses == {"complete"} else "incomplete"


def _axis(group: h5py.Group, name: str) -> SweepAxis:
    columns = [group[each] for each in group[name].attrs.get("columns", name).split()]
    parameters = tuple(read_text(column, "parameter") for column in columns)
    return SweepAxis(parameters, np.column_stack([column[()] for column in columns]))
