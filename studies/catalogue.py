"""The bundled studies and models, and how a name on the command line finds its file."""

from pathlib import Path

from ..kernels.errors import InputError, suggestion
from ..kernels.model import bundled_model_files


def bundled_study_files() -> dict[str, Path]:
    paths = (Path(__file__).parent / "bundled").glob("*.toml")
    return dict(sorted((path.stem, path) for path in paths))


def find_study(source: str) -> Path:
    """A file of the user's, with or without ``.toml``; a bundled study; or a bundled model."""
    bundled = bundled_model_files() | bundled_study_files()
    for path in (
        Path(source),
        bundled.get(source),
        Path(f"{source}.toml"),
        Path(source, "result.h5"),
    ):
        if path and _is_file(path):
            return path
    raise InputError(
        f"There is no file '{source}', and no bundled study of that name."
        f"{suggestion(source, bundled)} `hopfmap list` shows the bundled ones."
    )


def find_model(source: str, folder: Path) -> Path:
    """A bundled model, or a file given relative to the study's `folder`."""
    bundled = bundled_model_files()
    for path in (bundled.get(source), folder / source, folder / f"{source}.toml"):
        if path and _is_file(path):
            return path
    raise InputError(
        f"There is no bundled model '{source}' and no file {folder / source}."
        f"{suggestion(source, bundled)} `hopfmap list` shows the bundled ones.",
        ("model",),
    )


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
