"""Where each record lies in result.h5. docs/result-file.md describes the same for readers.

Each analysis has a module with ``write(group, record)`` and ``read(group, states)``, and a line in
`_PARTS`. A whole result may be written to any group, not only to a file's root.
"""

import platform
from functools import cache
from importlib.metadata import version

import h5py

from ...continuation import Equilibrium
from ..integrity import put_inventory, put_sealed, read_text, require_whole
from ..result import Result
from . import attractors, branch, cycles, phase, plane, simulation, verdicts
from .datasets import members, numbered, put_roots, put_values, read_roots, read_values

_LIBRARIES = ("hopfmap", "numpy", "scipy", "numba", "h5py", "shapely")
#: Each name is that of a field of `Result`, and of its group.
_PARTS = {
    "branch": branch,
    "plane": plane,
    "cycles": cycles,
    "branch_attractors": attractors,
    "plane_attractors": attractors,
    "simulation": simulation,
    "phase": phase,
    "global_analysis": verdicts,
}
_GROUPS = ["equilibria", *_PARTS]


def write(root: h5py.Group, result: Result) -> None:
    root.attrs.update(_versions())
    root.attrs.update(
        python_version=platform.python_version(),
        name=result.name,
        title=result.title,
        status=result.status,
        states=" ".join(result.states),
        is_map=int(result.is_map),
        longest_delay=result.longest_delay,
        notes="\n".join(result.notes),
    )
    put_sealed(root, "study", result.study)
    for group, each in numbered(root, "equilibria", result.equilibria):
        group.attrs.update(unstable=each.unstable, marginal=each.marginal, note=each.note)
        put_values(group, each.state)
        put_roots(group, each.roots)
    for name, part in _PARTS.items():
        if (record := getattr(result, name)) is not None:
            part.write(root.create_group(name), record)
    put_inventory(root, _GROUPS)


def read(root: h5py.Group) -> Result:
    require_whole(root, _GROUPS)
    states = tuple(read_text(root, "states").split())
    equilibria = (
        Equilibrium(
            state=read_values(group, states),
            unstable=int(group.attrs["unstable"]),
            marginal=int(group.attrs["marginal"]),
            roots=read_roots(group),
            note=read_text(group, "note"),
        )
        for group in members(root, "equilibria")
    )
    return Result(
        name=read_text(root, "name"),
        title=read_text(root, "title"),
        study=read_text(root, "study"),
        states=states,
        is_map=bool(int(root.attrs["is_map"])),
        longest_delay=float(root.attrs["longest_delay"]),
        equilibria=tuple(equilibria),
        notes=tuple(read_text(root, "notes").splitlines()),
        **{name: part.read(root[name], states) for name, part in _PARTS.items() if name in root},
    )


@cache
def _versions() -> dict[str, str]:
    return {f"{name}_version": version(name) for name in _LIBRARIES}
