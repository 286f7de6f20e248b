"""The bundled studies and models, and how a name on the command line finds its file."""

import os
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ..kernels.errors import InputError, suggestion
from ..kernels.language.names import trimmed
from ..kernels.model import bundled_model_files
from .document import Document
from .importers.formats import models_in


def bundled_study_files() -> dict[str, Path]:
    paths = (Path(__file__).parent / "bundled").glob("*.toml")
    return dict(sorted((path.stem, path) for path in paths))


def find_study(source: str) -> Path:
    """The first there is of: that file, a bundled study or model, it with ``.toml``, a result."""
    bundled = bundled_model_files() | bundled_study_files()
    for name in _spellings(source):
        for path in (Path(name), bundled.get(name), Path(f"{name}.toml"), Path(name, "result.h5")):
            if path and _is_file(path):
                return path
    raise InputError(
        f"There is no file '{source}', and no bundled study of that name."
        f"{suggestion(source, bundled)} `hopfmap list` shows the bundled ones."
    )


def studies_in(source: str) -> list[str] | None:
    """The study files in a folder, without those that serve as models. None if it is no folder.

    A folder with no study file stands for its XPPAUT and SBML files.
    A bare name means what `find_study` takes it for, before it means a folder.
    """
    folder = Path(source)
    named = source in bundled_model_files() | bundled_study_files() or _is_file(
        Path(f"{source}.toml")
    )
    if named or not os.path.isdir(folder):  # noqa: PTH112  (the method raises on a long name)
        return None
    files = sorted(path for path in folder.glob("[!.]*.toml") if path.name != "pyproject.toml")
    if not files and _is_file(folder / "result.h5"):
        return None
    files = files or models_in(folder)
    models = set()
    for path in (each for each in files if each.suffix == ".toml"):
        with suppress(InputError):  # it is reported when the study is read
            if isinstance(model := Document.read(path).keys().get("model"), str):
                models.add(find_model(model, folder).resolve())
    if not (studies := [str(path) for path in files if path.resolve() not in models]):
        raise InputError(
            f"The folder {source} has no study file (*.toml) and no result.h5, nor any XPPAUT or "
            "SBML file."
        )
    return studies


def find_model(source: str, folder: Path) -> Path:
    """A bundled model, or a file given relative to the study's `folder`."""
    bundled = bundled_model_files()
    for name in _spellings(source):
        for path in (bundled.get(name), folder / name, folder / f"{name}.toml"):
            if path and _is_file(path):
                return path
    raise InputError(
        f"There is no bundled model '{source}' and no file {folder / source}."
        f"{suggestion(source, bundled)} `hopfmap list` shows the bundled ones.",
        ("model",),
    )


def _spellings(path: str) -> Iterator[str]:
    """A path as it is given, and then as it would be if it was typed on another system."""
    yield path
    for form in ("NFC", "NFD"):
        yield unicodedata.normalize(form, trimmed(path).replace("\\", "/"))


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
