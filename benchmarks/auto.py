"""Build and run AUTO-07p's executable for one model, without its Python side."""

import os
import resource
import shutil
import subprocess
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .harness import MissingPeer

#: Exact derivatives, no diagnostics, and no stored solution but the labelled ones.
_DEFAULTS = {"JAC": 1, "IID": 0, "NPR": 10**8, "MXBF": 0, "ISW": 1, "IRS": 0, "NPAR": 36}
_UNUSED = "".join(
    f"subroutine {name}\nend subroutine\n" for name in ("bcnd", "icnd", "fopt", "pvls")
)


class Output(NamedTuple):
    """Processor seconds, and the diagram: branch, point, type, label, then AUTO's own columns."""

    seconds: float
    rows: NDArray[np.float64]

    def of_type(self, code: int) -> NDArray[np.float64]:
        """The rows of one type of point, such as 3 for Hopf or -4 for a requested value."""
        return self.rows[np.fmod(self.rows[:, 2], 10) == code]


@dataclass(frozen=True)
class Auto:
    folder: Path

    def run(self, constants: Mapping[str, object]) -> Output:
        """Run with these constants. `IRS` names a label of the run that was last kept."""
        lines = (f"{name} = {value!r}\n" for name, value in (_DEFAULTS | constants).items())
        (self.folder / "fort.2").write_text("".join(lines))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(
            [self.folder / "model"],
            cwd=self.folder,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            capture_output=True,
            check=True,
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        rows = [line.split() for line in (self.folder / "fort.7").read_text().splitlines()]
        return Output(seconds, np.array([row for row in rows if row[0] != "0"], float))

    def keep(self) -> None:
        """Make the last run's labelled solutions the ones to restart from."""
        shutil.copy(self.folder / "fort.8", self.folder / "fort.3")


@contextmanager
def built(fortran: str) -> Iterator[Auto]:
    """The executable for the subroutines `func` and `stpnt`, optimised as AUTO's makefile does."""
    objects = sorted(Path(os.environ.get("AUTO_DIR", "/usr/lib/auto-07p"), "lib").glob("*.o"))
    if not objects or not shutil.which("gfortran"):
        raise MissingPeer("AUTO-07p needs `apt-get install auto-07p gfortran`, or AUTO_DIR.")
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.f90").write_text(fortran + _UNUSED)
        command = ["gfortran", "-O2", "-fopenmp", "model.f90", *map(str, objects), "-o", "model"]
        subprocess.run(command, cwd=folder, check=True)
        yield Auto(folder)
