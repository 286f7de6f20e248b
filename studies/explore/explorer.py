"""Start the explorer, from Python or from the command."""

import os
import time
import webbrowser
from contextlib import suppress
from html import escape
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Self

from ...continuation.base.workers import workers_for
from ...kernels import InputError
from ...results import Result, load_result
from ...results.store import read_heading
from ..advice import warn_of
from ..catalogue import find_study
from ..loading import load_study
from ..study import Study
from .views import diagram_of, view_of

if TYPE_CHECKING:
    from .server import Server

_HIGHEST_PORT = 65535
#: In pixels: room for the map and its fields.
_FRAME_HEIGHT = 900
#: Seconds between two looks for Ctrl-C, which on Windows interrupts no plain wait.
_GLANCE = 0.2


class Explorer:
    """A running explorer. A notebook shows it in the cell, and any browser at its `url`."""

    def __init__(self, server: "Server") -> None:
        self._server, self.url = server, server.url

    def stop(self) -> None:
        """Stop listening, and abandon any work. Leaving a ``with`` block does so too."""
        self._server.stop()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def __repr__(self) -> str:
        return f"<Explorer at {self.url}>" if self._server.is_running else "<Explorer, stopped>"

    def _repr_html_(self) -> str | None:
        if not self._server.is_running:
            return None
        url = escape(self.url)
        return (
            f'<iframe src="{url}" title="hopfmap explorer" width="100%" height="{_FRAME_HEIGHT}" '
            f'style="border: 0"></iframe><a href="{url}" target="_blank">Open in a tab</a>'
        )


def explore_study(
    source: Study | Result | str | os.PathLike[str],
    *,
    port: int = 0,
    folder: str | os.PathLike[str] = ".",
    jobs: int | None = None,
) -> Explorer:
    """Serve a live map of a study's plane, or else of its branch, and return at once.

    Parameters
    ----------
    source
        A `Study`, a `Result`, or whatever `load_study` reads. A result's map is not computed again.
    port
        On the loopback address; by default any that is free.
    folder
        Where views are saved.
    jobs
        As in `map_plane`.

    Raises
    ------
    InputError
        If Bokeh is missing, the study has no diagram, or the port is taken.
    """
    if not find_spec("bokeh"):
        raise InputError(
            "The explorer needs Bokeh. In hopfmap's clone, install it with "
            "`pip install '.[explore]'`."
        )
    if not (isinstance(port, int) and 0 <= port <= _HIGHEST_PORT):
        raise InputError(f"The port is {port!r}. Give a whole number up to {_HIGHEST_PORT}.")
    study, result = _read(source)
    view = view_of(study)
    warn_of(study)
    if result and getattr(result, diagram_of(view)) is None:
        result = None
    from .server import Server
    from .session import Origin

    return Explorer(Server(Origin(view, result, Path(folder).absolute(), workers_for(jobs)), port))


def _read(source: Study | Result | str | os.PathLike[str]) -> tuple[Study, Result | None]:
    if isinstance(source, Study):
        return source, None
    if isinstance(source, Result):
        with TemporaryDirectory() as scratch:
            Path(scratch, "study.toml").write_text(source.study, "utf-8")
            return load_study(Path(scratch, "study.toml")), source
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Cannot explore a {type(source).__name__}. Give a Study, as in "
            "Study(model, plane=(x, y)), a Result, or the name of a file."
        )
    path = find_study(os.fspath(source))
    is_stored = path.suffix.lower() in (".h5", ".hdf5") and not read_heading(path).is_sweep
    return load_study(source), load_result(path) if is_stored else None


def explore_until_stopped(source: str, port: int, *, opens_browser: bool) -> None:
    """The command: it prints the address, and serves until Ctrl-C."""
    with explore_study(source, port=port) as explorer, suppress(KeyboardInterrupt):
        print(f"The explorer is at {explorer.url}\nCtrl-C stops it.", flush=True)
        if opens_browser:
            webbrowser.open(explorer.url)
        while True:
            time.sleep(_GLANCE)
    from .requests import is_at_work

    if is_at_work():  # Python's own exit would abort the process if that is in the compiler
        os._exit(0)
