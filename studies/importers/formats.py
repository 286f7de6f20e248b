"""Which files are another program's, and the translator of each."""

from pathlib import Path

from ...kernels import InputError
from .records import Imported
from .sbml import translate_sbml
from .xpp import translate_ode

_TRANSLATORS = {".ode": translate_ode, ".xml": translate_sbml, ".sbml": translate_sbml}
#: The root of an SBML file stands within so many bytes, comments before it included.
_OPENING = 65_536


def is_foreign(path: Path) -> bool:
    return path.suffix.lower() in _TRANSLATORS


def models_in(folder: Path) -> list[Path]:
    """Its foreign files, without XML of other kinds."""
    paths = sorted(path for path in folder.glob("[!.]*") if is_foreign(path) and path.is_file())
    return [path for path in paths if path.suffix.lower() != ".xml" or _names_sbml(path)]


def _names_sbml(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return b"sbml" in file.read(_OPENING).replace(b"\0", b"")
    except OSError:
        return True  # it is reported when it is read


def translate_file(path: Path) -> Imported:
    """Raises `InputError`, with the file and the line, for whatever cannot be translated."""
    try:
        imported = _TRANSLATORS[path.suffix.lower()](path)
        imported.model()
    except InputError as error:
        if str(error).startswith((str(path), "Cannot read")):
            raise
        place = f"{path}, line {error.line}" if error.line else path
        raise InputError(f"{place}: {error}") from None
    return imported
