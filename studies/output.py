"""The folders and files that the command writes, and care for what is already there."""

import os
from pathlib import Path

from ..kernels import InputError
from ..results.drawing import FIGURES, FORMATS


def output_folder(out: Path | None, name: str) -> Path:
    """Where a run will write. It is checked now, so that no long run is lost at its end."""
    safe = Path(name).name.strip(".") or "study"  # a stored name must not lead out of the folder
    folder = out or Path("out", safe)
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        cause = "cannot be written to" if existing.is_dir() else "is not a folder"
        raise InputError(f"Cannot write into {folder}: {existing} {cause}. Choose another --out.")
    return folder


def stale_figures(folder: Path, fresh: list[Path]) -> list[Path]:
    """Figures that lie beside the new result but do not show it."""
    paths = (folder / f"{name}.{suffix}" for name in FIGURES for suffix in FORMATS)
    return [path for path in paths if path.exists() and path not in fresh]


def create(path: Path, text: str) -> None:
    """Write a new file, never over an old one."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} already exists. Choose another name, or remove it.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
