"""The group /global_analysis, and verdicts wherever they stand."""

import h5py
import numpy as np

from ...continuation import Fate, GlobalAnalysis, Outcome, Verdict
from ...continuation.phase.records import VERDICTS, Box, Means
from ..integrity import read_pair, read_text
from .datasets import members, numbered, put_points, read_points


def write(group: h5py.Group, analysis: GlobalAnalysis) -> None:
    group.attrs["fate"] = analysis.fate.value
    if analysis.limit is not None:
        group.attrs["limit"] = np.array(analysis.limit, float)
    for name, verdict in analysis.verdicts.items():
        put_verdict(group.create_group(name), verdict, analysis.names)


def read(group: h5py.Group, states: tuple[str, ...]) -> GlobalAnalysis:
    return GlobalAnalysis(
        names=states,
        fate=Fate(group.attrs["fate"]),
        limit=read_pair(group, "limit") if "limit" in group.attrs else None,
        **{name: read_verdict(group[name], states) for name in VERDICTS},
    )


def put_verdict(group: h5py.Group, verdict: Verdict, states: tuple[str, ...]) -> None:
    group.attrs.update(statement=verdict.statement, outcome=verdict.outcome.value)
    group.attrs["reason"] = verdict.reason
    if verdict.means:
        group.attrs["means"] = verdict.means.value
    if verdict.box:
        group.attrs["box"] = np.ravel(verdict.box).astype(float)
    put_points(group, verdict.points, states)
    for inner, part in numbered(group, "parts", verdict.parts):
        put_verdict(inner, part, states)


def read_verdict(group: h5py.Group, states: tuple[str, ...]) -> Verdict:
    attrs = group.attrs
    return Verdict(
        statement=read_text(group, "statement"),
        outcome=Outcome(attrs["outcome"]),
        reason=read_text(group, "reason"),
        means=Means(attrs["means"]) if "means" in attrs else None,
        box=as_box(attrs["box"]) if "box" in attrs else None,
        points=tuple((x, y) for x, y in read_points(group, states).tolist()),
        parts=tuple(read_verdict(inner, states) for inner in members(group, "parts")),
    )


def as_box(ends: np.ndarray) -> Box:
    """netCDF has no attribute of two dimensions, so a box is stored as its four ends."""
    a, b, c, d = ends.tolist()
    return (a, b), (c, d)
