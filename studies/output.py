"""The folders and files that the command writes, and care for what is already there."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from ..kernels import InputError
from ..results.atomic import cannot_write, remove_leftovers
from ..results.drawing import FIGURES, FORMATS, SWEEP_FIGURES
from ..results.store import Heading, read_heading

#: Tells the user something in passing.
Say = Callable[[str], None]


def output_folder(out: Path | None, name: str, *, shared: bool = False) -> Path:
    """Where a run will write. It is checked now, so that no long run is lost at its end.

    An `out` that is `shared` by several studies gets a folder for each.
    """
    safe = Path(name).name.strip(".") or "study"  # a stored name must not lead out of the folder
    folder = out if out and not shared else Path(out or "out", safe)
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        cause = "cannot be written to" if existing.is_dir() else "is not a folder"
        raise InputError(f"Cannot write into {folder}: {existing} {cause}. Choose another --out.")
    return folder


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Have a folder to ourselves. The system frees the lock however the process ends."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / ".lock", timeout=0))
            remove_leftovers(folder / "result.h5")
        except Timeout:
            raise InputError(
                f"Another hopfmap is writing to {folder}. Wait for it, or choose another --out."
            ) from None
        except OSError as error:
            raise cannot_write(folder, error) from None
        yield


def heading_of(path: Path) -> Heading | None:
    """What the file at `path` is the result of; None if it is missing or cannot be read."""
    try:
        return read_heading(path) if path.is_file() else None
    except InputError:
        return None


def is_current(path: Path, study: str) -> bool:
    return (heading := heading_of(path)) is not None and heading.answers(study)


def set_aside(path: Path, say: Say) -> None:
    """Move a result out of the way, under the first free number."""
    if os.path.lexists(path):
        names = (path.with_suffix(f".{k}.h5") for k in count(1))
        free = next(name for name in names if not os.path.lexists(name))
        try:
            path.rename(free)
        except OSError as error:
            raise cannot_write(free, error) from None
        say(f"The earlier {path.name} is not used, and is kept as {free}.")


def figures_in(folder: Path) -> list[Path]:
    paths = (folder / f"{name}.{suffix}" for name in FIGURES + SWEEP_FIGURES for suffix in FORMATS)
    return [path for path in paths if path.exists()]


def stale_figures(folder: Path, fresh: list[Path]) -> list[Path]:
    """Figures that lie beside the new result but do not show it."""
    return [path for path in figures_in(folder) if path not in fresh]


def create(path: Path, text: str) -> None:
    """Write a new file, never over an old one."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} already exists. Choose another name, or remove it.") from None
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None
