"""From a study file to a `Study`, with every error pointing at its file and line."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..continuation import Axis
from ..kernels import InputError, Model
from ..kernels.language.names import respelt, spelt_as_in, trimmed
from ..kernels.language.tables import names_for_states
from ..kernels.model import translation_of
from ..results.store import read_heading
from .catalogue import find_model, find_study
from .document import Document
from .importers.casing import Casing
from .importers.defaults import with_defaults
from .importers.formats import is_foreign, translate_file
from .importers.origin import origin_keys
from .importers.records import Imported
from .schema import CLAIMS, TopLevel, validate_file, validate_table
from .study import ANALYSES, STUDY_FILE, Study
from .sweep.options import Cluster
from .sweep.table import names_in

_HDF5 = (".h5", ".hdf5")
#: The keys that a study takes from its model's file, besides those of the `Model`.
_INHERITED = ("aside", "hold_t", "imported")
#: The tables within others, which a file may give as `true` or `false`.
_SWITCHES = {key for analysis in ANALYSES.values() for key in analysis.place[1:]}


def load_study(source: str | os.PathLike[str], changes: Mapping[str, Any] | None = None) -> Study:
    """Read a study file, an XPPAUT or SBML file, a bundled study, or the study stored in a result.

    Parameters
    ----------
    changes
        New values for parameters, such as ``{"K": 13000}``, or for keys written with dots, such as
        ``{"plane.x.points": 50}``. ``{"t": 0}`` holds time fixed.

    Raises
    ------
    InputError
        For any fault, with its file and line.
    """
    return read_study(source, changes or {})[0]


def read_study(
    source: str | os.PathLike[str], changes: Mapping[str, Any]
) -> tuple[Study, Document]:
    """The study, and the text that later errors should point into."""
    path = find_study(os.fspath(source))
    if path.suffix.lower() in _HDF5:
        stored = read_heading(path)
        document, name = Document(f"the study in {path}", stored.study, path.parent), stored.name
    elif is_foreign(path):
        document, name = Document(str(path), "", path.parent), path.stem
    else:
        document, name = Document.read(path, _shown(path)), path.stem

    own = {"model": path.name} if is_foreign(path) else document.keys()
    imported, inherited = _from_model_file(own.get("model"), document.folder)
    keys = {key: inherited[key] for key in _INHERITED if key in inherited} | own
    if casing := _casing(keys | inherited):
        with blaming(document):
            keys = casing.keys(keys)
        changes = {casing.path(key): value for key, value in changes.items()}
    changes = dict(changes)
    if "t" in changes:
        keys["hold_t"] = changes.pop("t")
    values = {key: value for key, value in changes.items() if not _is_study_key(key)}
    for key in filter(_is_study_key, changes):
        _assign(keys, trimmed(key), changes[key])
    with blaming(document):
        keys = casing.keys(keys) if casing else keys
        if imported:
            tables_asked = {each.place[0] for each in ANALYSES.values()} & keys.keys()
            keys = with_defaults({"title": imported.title} | keys, tables_asked, imported)
        file = validate_file(STUDY_FILE, keys)
    model = _changed(imported.model(), file, document) if imported else _model(file, document)
    try:
        model = model.with_parameters(**values)
    except InputError as error:
        raise InputError(f"--set {error.key[-1]}: {error}", error.key) from None

    with blaming(document):
        tables = dict(file)
        asked, sweep = _asked(tables), tables["sweep"]
        known = model.parameters
        swept = {spelt_as_in(known, name) for key in sweep or () for name in names_in(key)}
        changed = {spelt_as_in(known, key.removeprefix("parameters.")) for key in changes}
        if clash := sorted(swept & changed):
            raise InputError(
                f"--set {clash[0]} would change nothing, because {clash[0]} is swept. "
                f"Change the sweep, as in --set 'sweep.{clash[0]}=[1, 2]'.",
                ("sweep",),
            )
        axes = [axis for key, value in asked.items() for axis in ANALYSES[key].axes(value)]
        model = _chained(model, axes, swept) if file.chain else model
        study = Study(
            model,
            **asked,
            sweep=sweep,
            figure=tables["figure"],
            aside=file.aside,
            hold_t=file.hold_t,
            _imported=file.imported,
            _cluster=_cluster(tables),
            equilibria=file.equilibria,
            title=file.title or name,
            name=name,
        )
    return study, document


@contextmanager
def blaming(document: Document) -> Iterator[None]:
    """Point the errors raised meanwhile at their place in `document`."""
    try:
        yield
    except InputError as error:
        raise document.located(error) from None


def _from_model_file(source: Any, folder: Path) -> tuple[Imported | None, dict[str, Any]]:
    """The translation of a study's model, if it needs one, and the model's keys.

    A fault in the path, or in a model file of our own, is reported when the model is made.
    """
    path = None
    with suppress(InputError):
        path = find_model(source, folder) if isinstance(source, str) else None
        if path and not is_foreign(path):
            return None, Document.read(path).keys()
    if not (path and is_foreign(path)):
        return None, {}
    imported = translate_file(path)
    return imported, {
        "equations": imported.equations,
        "parameters": dict(imported.parameters),
        "aside": list(imported.aside),
        "imported": origin_keys(path, imported),
    }


def _casing(keys: Mapping[str, Any]) -> Casing | None:
    origin, equations, names = (keys.get(key) for key in ("imported", "equations", "parameters"))
    if not (isinstance(origin, dict) and origin.get("ignore_case") and isinstance(equations, str)):
        return None
    return Casing(equations, names if isinstance(names, dict) else ())


def _require_one_model(file: TopLevel) -> None:
    if (file.model is None) == (file.equations is None):
        raise InputError(
            "A study needs either `model` (a bundled model or a file) or `equations`, but this "
            f"has {'neither' if file.model is None else 'both'}. Give exactly one.",
            ("model",),
        )


def _model(file: TopLevel, document: Document) -> Model:
    with blaming(document):
        _require_one_model(file)
        if file.equations is not None:
            return Model(file.equations, file.parameters, guess=file.guess, **_claims(file))
        path = find_model(file.model or "", document.folder)

    inner = Document.read(path, _shown(path))
    keys = inner.keys()
    with blaming(inner):
        base = validate_file(STUDY_FILE, keys)
        if base.equations is None:
            raise InputError("A model file needs `equations`. Give them here.", ("model",))
    # A parameter that the model file leaves open may get its value from the study.
    open_ones = _beyond(file.parameters, base.parameters)
    try:
        model = _model(base, inner)
    except InputError:
        model = _model(base.model_copy(update={"parameters": base.parameters | open_ones}), inner)
    return _changed(model, file, document)


def _beyond(given: Mapping[str, Any], known: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in given.items() if spelt_as_in(known, name) not in known}


def _changed(model: Model, file: TopLevel, document: Document) -> Model:
    """A model from another file, with the study's own parameters, guess and claims."""
    with blaming(document):
        _require_one_model(file)
        # A total that the study declares may bring a parameter of its own.
        if file.conserved:
            new = _beyond(file.parameters, model.parameters)
            model = replace(model, parameters={**new, **model.parameters})
        model = model.with_parameters(**file.parameters)
        known = names_for_states(translation_of(model).program)
        guess = {**model.guess, **respelt(file.guess, known, ("guess",))}
        return replace(model, guess=guess, **_claims(file))


def _claims(file: TopLevel) -> dict[str, Any]:
    return {key: value for key in (*CLAIMS, "period") if (value := getattr(file, key)) is not None}


def _asked(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The analyses that a file asks for, as arguments of `Study`."""
    asked = {}
    for name, analysis in ANALYSES.items():
        table = tables[analysis.place[0]]
        for key in analysis.place[1:]:
            table = table and getattr(table, key)
        if table is None:
            continue
        if analysis.from_table:
            asked[name] = analysis.from_table(table)
        elif analysis.is_read_late:
            asked[name] = table
        else:
            asked[name] = table.model_dump(
                include=set(analysis.table.model_fields), exclude_none=True
            )
    return asked


def _cluster(tables: Mapping[str, Any]) -> Cluster | None:
    if tables["cluster"] is None:
        return None
    if tables["sweep"] is None:
        raise InputError(
            "A cluster shares out the cases of a sweep. Add a [sweep], or remove [cluster].",
            ("cluster",),
        )
    return validate_table(Cluster, tables["cluster"], ("cluster",), STUDY_FILE.model_fields)


def _chained(model: Model, axes: list[Axis], swept: set[str]) -> Model:
    """The chain-expanded model, if the axes and the sweep allow it."""
    expanded = model.expand_chains()
    if shapes := sorted(swept & model.parameters.keys() - expanded.parameters.keys()):
        raise InputError(
            f"With chain = true a kernel's shape is fixed, so {shapes[0]} cannot be swept. "
            "Remove chain = true.",
            ("chain",),
        )
    program = translation_of(model).program
    means = program.parameters_of([k.mean for k in program.kernels]) if expanded != model else set()
    for axis in axes:
        name = spelt_as_in(model.parameters, axis.parameter)
        fixed = name in model.parameters and name not in expanded.parameters
        if fixed or (name in means and axis.range[0] == 0):
            raise InputError(
                f"With chain = true a kernel's shape is fixed and its mean is positive, so "
                f"{axis.parameter} cannot run over this range. Remove chain = true.",
                ("chain",),
            )
    return expanded


def _is_study_key(name: str) -> bool:
    return "." in name or name == "equilibria"


def _assign(keys: dict[str, Any], dotted: str, value: Any) -> None:
    *tables, last = dotted.split(".")
    for name in tables:
        if name in _SWITCHES and isinstance(keys.get(name), bool):
            keys[name] = {}
        keys = keys.setdefault(name, {})
        if not isinstance(keys, dict):
            raise InputError(f"--set {dotted}: '{name}' is not a table. Check the key.")
    keys[spelt_as_in(keys, last)] = value


def _shown(path: Path) -> str:
    """A bundled file goes by its name, since users do not know where it lies."""
    bundled = path.parent.name in ("bundled", "models") and (path.parent / "__init__.py").exists()
    return f"the bundled '{path.stem}'" if bundled else str(path)
