"""A study with everything resolved, and its text."""

# ruff: noqa: RUF009  (`_table` gives a field, not a shared default)

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Annotated, Any, NamedTuple

import numpy as np
import tomli_w
from pydantic import BeforeValidator, create_model

from ..continuation import Axis
from ..continuation.analyses.equilibria import Which, means_all
from ..continuation.axis import nodes_in
from ..kernels import InputError, Model, limits
from ..kernels.model import translation_of
from ..kernels.parameters import as_number
from ..results.figure_options import read_figure
from ..results.sweep.records import SweepAxis, named, size_of
from .analyses.attractors import BRANCH_ATTRACTORS, PLANE_ATTRACTORS
from .analyses.base import Analysis, Options
from .analyses.branch import BRANCH
from .analyses.cycles import CYCLES
from .analyses.phase import PHASE
from .analyses.plane import PLANE, PLANE_CYCLES
from .analyses.simulation import SIMULATION
from .reduction import reduced_model, states_aside
from .schema import CLAIMS, Origin, Table, TopLevel, read_switch, validate_table
from .sweep.options import Cluster
from .sweep.table import as_table, extremes, read_axes


def _table(analysis: Analysis) -> Any:
    """A field that asks for an analysis. Nothing else in this layer has to name it."""
    return field(default=None, metadata={"analysis": analysis})


@dataclass(frozen=True)
class Study:
    """A model and the analyses to run on it.

    Parameters
    ----------
    branch
        The axis of a one-parameter diagram.
    plane
        The x and y axes of a map.
    plane_cycles
        The keys of the table ``cycles`` of a study file's plane; ``{}`` or True for defaults.
    branch_attractors, plane_attractors
        The keys of the table ``attractors`` of a study file's branch or plane; ``{}`` for defaults.
    simulation, phase, cycles
        The keys of a study file's ``[simulation]``, ``[phase]`` and ``[cycles]``.
    sweep
        The keys of a study file's ``[sweep]``, such as ``{"K": [1, 2], "m, n": [(1, 1), (2, 2)]}``.
        `run_sweep` runs such a study.
    figure
        The keys of a study file's ``[figure]``, such as ``{"size": (5, 3), "points": False}``.
    equilibria
        ``"guess"`` or ``"all"``, as in `hopfmap.continuation.follow_branch`.
    name
        What the study's output folder is called.
    aside, hold_t
        States that feed back on nothing, and a time. All but the simulation leaves out those
        states, and holds t at that time.

    Raises
    ------
    InputError
        If an axis or a table does not suit the model.
    """

    model: Model
    _: KW_ONLY
    branch: Axis | None = _table(BRANCH)
    plane: tuple[Axis, Axis] | None = _table(PLANE)
    plane_cycles: Options | bool | None = _table(PLANE_CYCLES)
    branch_attractors: Options | None = _table(BRANCH_ATTRACTORS)
    plane_attractors: Options | None = _table(PLANE_ATTRACTORS)
    simulation: Options | None = _table(SIMULATION)
    phase: Options | None = _table(PHASE)
    sweep: Mapping[str, Any] | None = None
    cycles: Options | None = _table(CYCLES)
    figure: Options | None = None
    equilibria: Which = "guess"
    title: str = ""
    name: str = "study"
    aside: Sequence[str] = ()
    hold_t: float | None = None
    _imported: Origin | None = field(default=None, repr=False)
    #: What `aside` and `hold_t` leave for all analyses but the simulation.
    _reduced: Model = field(init=False, repr=False, compare=False)
    #: Where the sweep runs is no part of the study's text.
    _cluster: Cluster | None = field(default=None, repr=False, compare=False)
    _axes: tuple[SweepAxis, ...] = field(
        default_factory=tuple, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        means_all(self.equilibria)
        vars(self).update(title=_storable(self.title), name=_storable(self.name))
        what = "The title has {} characters"
        limits.require_within(len(self.title), limits.TITLE_LENGTH, what, "Shorten it.", ("title",))
        for name, analysis in ANALYSES.items():
            if analysis.place[1:] and isinstance(switch := getattr(self, name), bool):
                vars(self)[name] = read_switch(switch)
        aside = [self.aside] if isinstance(self.aside, str) else self.aside
        vars(self)["aside"] = states_aside(self.model, aside)
        if self.hold_t is not None:
            vars(self)["hold_t"] = as_number(self.hold_t, ("hold_t",))
        vars(self)["_reduced"] = reduced_model(self.model, self.aside, self.hold_t)
        vars(self).update(_checked(self))
        if self.figure is not None:
            table = read_figure(_plain(self.figure), self.model.parameters, self._reduced.states)
            vars(self)["figure"] = table
        if self.sweep is not None:
            vars(self)["_axes"] = read_axes(self.sweep, self.model)
            vars(self)["sweep"] = as_table(self.sweep, self._axes)
            self._check_sweep()

    def _check_sweep(self) -> None:
        for axis in self.plane or ():
            if any(axis.parameter in swept.parameters for swept in self._axes):
                raise InputError(
                    f"'{axis.parameter}' is an axis of the plane, so it cannot be swept too. "
                    "Sweep another parameter.",
                    ("sweep", axis.parameter),
                )
        limits.require_within(
            size_of(self._axes) * nodes_in(self.plane or ()),
            limits.SWEEP_NODES,
            "The planes of the sweep have {} nodes in all",
            "Give the plane fewer points, or the sweep fewer values.",
            ("sweep",),
        )
        for values in extremes(self._axes):
            try:
                case_of(self, values)
            except InputError as error:
                raise InputError(f"In the case {named(values)}: {error}", ("sweep",)) from None

    def to_toml(self) -> str:
        """A study file that needs no other file."""
        return tomli_w.dumps(keys_of(self), multiline_strings=True)


#: By the names of their fields, in the order in which they run.
ANALYSES: dict[str, Analysis] = {
    each.name: each.metadata["analysis"] for each in fields(Study) if each.metadata
}


def _file_schema() -> type[TopLevel]:
    tables: dict[str, Any] = {}
    for each in fields(Study):
        if each.name == "sweep":
            tables |= dict.fromkeys(("sweep", "cluster"), (dict[str, Any] | None, None))
        elif each.name == "figure":
            tables["figure"] = (dict[str, Any] | None, None)
        elif (analysis := ANALYSES.get(each.name)) and len(analysis.place) == 1:
            form: Any = dict[str, Any] if analysis.is_read_late else _with_inner_tables(analysis)
            tables[analysis.place[0]] = (form | None, None)
    return create_model("StudyFile", __base__=TopLevel, **tables)


def _with_inner_tables(outer: Analysis) -> type[Table]:
    inner: dict[str, Any] = {
        each.place[-1]: (Annotated[each.table | None, BeforeValidator(read_switch)], None)
        for each in ANALYSES.values()
        if each.place[:-1] == outer.place
    }
    return (
        create_model(outer.table.__name__, __base__=outer.table, **inner) if inner else outer.table
    )


#: All keys of a study file. A model file is a study with equations, whose analyses are ignored.
STUDY_FILE = _file_schema()


class Sweep(NamedTuple):
    """A study's sweep as the code that runs it needs it."""

    axes: tuple[SweepAxis, ...]
    cluster: Cluster | None


def sweep_of(study: Study) -> Sweep:
    return Sweep(vars(study)["_axes"], vars(study)["_cluster"])


class Reduction(NamedTuple):
    """The `model` that all analyses but the simulation see, and how it differs from the study's."""

    model: Model
    aside: tuple[str, ...]
    hold_t: float | None


def reduction_of(study: Study) -> Reduction:
    return Reduction(vars(study)["_reduced"], tuple(study.aside), study.hold_t)


def model_for(study: Study, analysis: str) -> Model:
    return study.model if ANALYSES[analysis] is SIMULATION else reduction_of(study).model


def origin_of(study: Study) -> Origin | None:
    return vars(study)["_imported"]


def case_of(study: Study, values: Mapping[str, float]) -> Study:
    """The study with these parameters, and no sweep. Its figure stays with the sweep."""
    model = study.model.with_parameters(**values)
    return replace(study, model=model, sweep=None, figure=None, _cluster=None)


def asked_of(study: Study) -> dict[str, Any]:
    """The values of the analyses that are asked for. Empty options ask for the defaults."""
    values = {name: getattr(study, name) for name in ANALYSES}
    return {
        name: value
        for name, value in values.items()
        if (value if ANALYSES[name].from_table else value is not None)
    }


def keys_of(study: Study) -> dict[str, Any]:
    """The study as the keys of a file."""
    model, (_, aside, hold_t) = study.model, reduction_of(study)
    keys: dict[str, Any] = {
        "title": study.title,
        "equations": model.equations,
        "domain": list(model.domain),
        **{key: list(texts) for key in CLAIMS[1:] if (texts := getattr(model, key))},
        **({"period": model.period} if model.period else {}),
        **({"aside": list(aside)} if aside else {}),
        **({} if hold_t is None else {"hold_t": hold_t}),
        "equilibria": study.equilibria,
        "parameters": _plain(model.parameters),
        "guess": {name: _guessed(value) for name, value in _plain(model.guess).items()},
    }
    if origin := origin_of(study):
        keys["imported"] = origin.model_dump(exclude_defaults=True)
    for name, value in asked_of(study).items():
        *outer, key = ANALYSES[name].place
        (keys[outer[0]] if outer else keys)[key] = ANALYSES[name].to_table(value)
    if study.sweep:
        keys["sweep"] = dict(study.sweep)
    if study.figure:
        keys["figure"] = dict(study.figure)
    return keys


def _guessed(value: Any) -> Any:
    if isinstance(value, list):
        return [_guessed(each) for each in value]
    return value if isinstance(value, str) else as_number(value, ("guess",))


def _checked(study: Study) -> dict[str, Any]:
    asked = asked_of(study)
    checked: dict[str, Any] = {}
    for name in sorted(asked, key=lambda name: len(ANALYSES[name].place)):
        analysis, value = ANALYSES[name], asked[name]
        if (outer := analysis.place[:-1]) and outer[0] not in checked:
            raise InputError(f"{name} needs a {outer[0]}. Give one.", outer)
        if not analysis.from_table:
            table = validate_table(
                analysis.table, _plain(value), analysis.place, STUDY_FILE.model_fields
            )
            value = table.model_dump(exclude_none=True)
        model = model_for(study, name)
        try:
            checked[name] = analysis.check(model, value, checked)
        except InputError as error:
            if error.key != ("equations",) or not translation_of(model).program.has_time:
                raise
            remedy = " So does the line hold_t = 0, or --set t=0." * (not model.period)
            raise InputError(f"{error}{remedy}", error.key, error.line) from None
    return checked


def _plain(value: Any) -> Any:
    """Python callers may give tuples and arrays where a file has lists."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _storable(text: str) -> str:
    """HDF5 takes no NUL, nor the stray bytes that a file's name may have."""
    return re.sub("[\0\ud800-\udfff]", "\ufffd", str(text))
