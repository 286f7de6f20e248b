"""The file result.h5: writing it atomically, and opening it safely. `layout` says what is in it."""

import os
from pathlib import Path

from ..kernels import InputError
from .atomic import replacing
from .result import Result

FORMAT_VERSION = 1


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write a result. If that fails, a file already at `path` is left as it was."""
    import h5py

    from .layout import write

    # The file is private until it is renamed, and locks fail on some cluster file systems.
    with replacing(Path(path)) as temporary, h5py.File(temporary, "w", locking=False) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        write(file, result)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result from its file, or from the folder that holds it as ``result.h5``.

    Raises
    ------
    InputError
        If the file is missing, damaged, not hopfmap's, or from a newer release.
    """
    import h5py

    from .layout import read

    path = result_file(path)
    if not path.is_file():
        raise InputError(f"There is no file {path}. `hopfmap run` writes one; check the path.")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "format_version" not in file.attrs or "study" not in file.attrs:
                raise InputError(f"{path} is an HDF5 file, but not a result of hopfmap.")
            if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {version}, and this hopfmap reads up to "
                    f"{FORMAT_VERSION}. Upgrade hopfmap."
                )
            return read(file)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        raise InputError(
            f"{path} is not a readable result: it is damaged, or not an HDF5 file ({error}). "
            "Give the result.h5 of a run, or run the study again."
        ) from error


def result_file(path: str | os.PathLike[str]) -> Path:
    return Path(path, "result.h5") if Path(path).is_dir() else Path(path)
