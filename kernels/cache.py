"""Where compiled code is kept between runs.

Numba notices an edit only in the file of the function that it caches, not in a callee's. So the
folder is named after a hash of all source that can end up in compiled code, and of the versions
that compile it: a stale entry is never even looked at.
"""

import atexit
import hashlib
import os
import shutil
import sys
import tempfile
from functools import cache
from pathlib import Path

import numba
import platformdirs

_LAYERS = Path(__file__).resolve().parent.parent


@cache
def cache_folder() -> Path:
    """A writable folder for this exact version of the engine and its models."""
    root = os.environ.get("HOPFMAP_CACHE") or platformdirs.user_cache_dir("hopfmap")
    name = fingerprint([_LAYERS / "kernels", _LAYERS / "continuation"])
    for candidate in (lambda: Path(root), _private_temporary_folder):
        try:
            folder = candidate() / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    folder = Path(tempfile.mkdtemp(prefix="hopfmap-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def fingerprint(folders: list[Path]) -> str:
    """A hash of the compiler, and of each module that uses it or is the compiler's interface."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {folders}".encode())
    for path in sorted(path for folder in folders for path in folder.rglob("*.py")):
        text = path.read_bytes()
        if b"jit import " in text or b"import numba" in text:
            digest.update(text)
    return digest.hexdigest()[:16]


def store_source(text: str) -> Path:
    """Write generated code to a file named by its content, safely beside other processes."""
    data = text.encode()
    path = cache_folder() / f"model_{hashlib.sha256(data).hexdigest()[:24]}.py"
    if not path.exists() or path.read_bytes() != data:
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(data)
        # Numba keys its cache on the file's time, so every writer must leave the same one.
        os.utime(file.name, (1e9, 1e9))
        Path(file.name).replace(path)
    return path


def _private_temporary_folder() -> Path:
    """A lasting folder for a user whose home is read-only. Code is loaded from it."""
    if not hasattr(os, "getuid"):
        return Path(tempfile.gettempdir()) / "hopfmap"
    folder = Path(tempfile.gettempdir()) / f"hopfmap-{os.getuid()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077:
        raise PermissionError(f"{folder} is open to other users")
    return folder
