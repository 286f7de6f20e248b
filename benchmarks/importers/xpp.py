"""An XPPAUT file against `xppaut`, over the file's own run.

The peer runs twice, the second time more coarsely. The comparison ends where those two part, as
they do in chaos.
"""

import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hopfmap.kernels import simulate
from hopfmap.kernels.arrays import Floats
from hopfmap.kernels.model import translation_of
from hopfmap.studies.decoding import read_text
from hopfmap.studies.importers.records import Imported

from .verdicts import Outcome, Verdict

#: So many times are compared, and at most so many steps of a map.
_TIMES = 200
#: Two runs agree if no state differs by more than this share of its largest value, or of the floor.
#: With a delay XPPAUT has only fixed steps, and steps over the jumps that a history leaves.
_AGREEMENT, _WITH_DELAY, _FLOOR = 1e-4, 2e-3, 1e-4
#: The peer's methods in the order of trial, each with the tolerances of its two runs.
_PEER_METHODS = (("83dp", 1e-13, 1e-11), ("cvode", 1e-12, 1e-10), ("cvode", 1e-9, 1e-7))
#: With a delay, the steps of its two runs between two of the times.
_PEER_STEPS = (200, 100)
#: The peer's two runs must be this much closer to each other than ours has to be.
_MARGIN = 0.3
#: With more states than this, only a share of the run is compared, to save minutes.
_MANY_STATES, _SHARE_IF_MANY = 100, 0.05
_PEER_SECONDS, _OUR_STEPS = 10, 300_000
#: Either would keep `xppaut -silent` from writing all states of one run to output.dat.
_OTHER_RUNS = re.compile(r"(?im)^\s*(?:se|on)\w* +[^=\s].*$|\b(?:poimap|range|stoch)=\w+")
_DONE = re.compile(r"(?im)^\s*d[^\s=/'(]*(?: *$| +[^\s=/'(])")
#: A warning with these words says that we compute what XPPAUT does, and so excuses no difference.
_ALIKE = re.compile(r"(?i)so do we|in XPPAUT (?:and|or) here|as in XPPAUT")


def compare(path: Path, imported: Imported) -> Verdict:
    if not shutil.which("xppaut"):
        return Verdict(Outcome.UNCHECKED, "xppaut is not installed.")
    model, keys = imported.model(), imported.simulation
    has_delay = bool(translation_of(model).program.kernels)
    until = min(keys["until"], _TIMES) if model.is_map else keys["until"]
    if len(model.states) > _MANY_STATES and not model.is_map:
        until *= _SHARE_IF_MANY
    times = np.arange(until + 1.0) if model.is_map else np.linspace(0, until, _TIMES + 1)
    text = read_text(path, str(path), is_strict=False)
    allowed = _WITH_DELAY if has_delay and not model.is_map else _AGREEMENT
    fine, has_run = np.empty((0, len(model.states))), False
    for pair in _settings(model.is_map, has_delay, times[1]):
        first, second = (_peer(text, until, each, len(model.states))[: len(times)] for each in pair)
        if model.is_map:
            second = first + _sensitivity(imported, times)[: len(first)]
        has_run |= len(first) > 1
        if len(fine := max(fine, _settled(first, second, allowed), key=len)) > _TIMES / 10:
            break
    if not has_run:
        return Verdict(Outcome.UNCHECKED, "xppaut does not run it.")
    if (count := len(fine)) < 2:
        return _unless_explained(imported, Outcome.UNCHECKED, "xppaut does not agree with itself.")
    found = _ours(imported, times[:count], rtol=1e-11, atol=1e-13)
    errors = np.nan_to_num(abs(found - fine) / _scales(fine)[-1], nan=np.inf).max(axis=0)
    detail = (
        f"{errors.max():.1e} in {model.states[errors.argmax()]}, up to t = {times[count - 1]:g}."
    )
    if errors.max() <= allowed:
        return Verdict(Outcome.AGREES, detail)
    return _unless_explained(imported, Outcome.WRONG, detail)


def _scales(rows: Floats) -> Floats:
    return np.maximum(np.maximum.accumulate(abs(rows)), _FLOOR)


def _settled(fine: Floats, coarse: Floats, allowed: float) -> Floats:
    """The fine run, for as long as the coarse one stays with it."""
    fine = fine[: len(coarse)]
    is_close = abs(fine - coarse[: len(fine)]) <= _MARGIN * allowed * _scales(fine)
    return fine[np.logical_and.accumulate(is_close.all(axis=1))]


def _sensitivity(imported: Imported, times: Floats) -> Floats:
    """A map has no tolerance. Its chaos shows in a start that differs by rounding."""
    nudged = {k: f"({x})*(1 + 1e-13)" for k, x in imported.simulation["initial"].items()}
    return np.nan_to_num(_ours(imported, times, initial=nudged) - _ours(imported, times))


def _unless_explained(imported: Imported, outcome: Outcome, detail: str) -> Verdict:
    for line, text in imported.warnings:
        if not _ALIKE.search(text):
            return Verdict(Outcome.EXPLAINED, f"{detail} Line {line}: {text}")
    return Verdict(outcome, detail)


def _settings(is_map: bool, has_delay: bool, spacing: float) -> list[list[str]]:
    """Pairs of options, for a fine run and a coarse one."""
    if is_map:
        return [["nout=1"] * 2]
    if has_delay:
        return [[f"meth=rk4,dt={spacing / steps:.17g},nout={steps}" for steps in _PEER_STEPS]]
    return [
        [f"meth={method},dt={spacing:.17g},nout=1,tol={k},atol={k}" for k in tolerances]
        for method, *tolerances in _PEER_METHODS
    ]


def _ours(imported: Imported, times: Floats, **changes: object) -> Floats:
    """NaN at the times that the run does not reach."""
    keys = {**imported.simulation, "until": times[-1], **changes}
    run = simulate(imported.model(), **keys, times=times, max_steps=_OUR_STEPS)
    states = np.full((len(times), len(run.names)), np.nan)
    states[: len(run.times)] = run.states
    return states


def _peer(text: str, until: float, settings: str, states: int) -> Floats:
    """The rows that `xppaut` writes, as far as they are finite. The last options hold."""
    text = _OTHER_RUNS.sub("", _DONE.split(text)[0])
    options = f"@ {settings},total={until:.17g}\n@ trans=-1e30,bound=1e30,output=output.dat"
    with TemporaryDirectory() as folder:
        Path(folder, "model.ode").write_text(f"{text}\n\n{options}\ndone\n", "utf-8")
        try:
            subprocess.run(
                ["xppaut", "model.ode", "-silent"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                timeout=_PEER_SECONDS,
            )
            lines = Path(folder, "output.dat").read_text("ascii").splitlines()
        except (subprocess.TimeoutExpired, FileNotFoundError):
            lines = []
    rows = np.array([line.split()[1 : 1 + states] for line in lines], float).reshape(-1, states)
    return rows[np.logical_and.accumulate(np.isfinite(rows).all(axis=1))]
