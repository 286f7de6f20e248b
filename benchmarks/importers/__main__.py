"""Read every XPPAUT and SBML file under a folder, and count what becomes of them."""

import argparse
import sys
import time
from collections import Counter, defaultdict
from importlib import import_module
from pathlib import Path
from types import ModuleType

from hopfmap.kernels import InputError
from hopfmap.studies import load_study, run_study
from hopfmap.studies.importers.formats import is_foreign, translate_file
from hopfmap.studies.importers.records import Imported

from .verdicts import Outcome, Verdict

_READ = (Outcome.AGREES, Outcome.EXPLAINED, Outcome.UNCHECKED, Outcome.WRONG)
#: The nodes a side that audit a map.
_POINTS = 40


def peer_of(path: Path) -> ModuleType:
    return import_module(".xpp" if path.suffix.lower() == ".ode" else ".sbml", __package__)


def judged(path: Path, compares: bool) -> tuple[Verdict, float]:
    """With the seconds that it takes to check the file, or to refuse it."""
    started = time.process_time()
    try:
        load_study(path)
    except InputError as error:
        reason = str(error).removeprefix(str(path)).lstrip(":, ").partition("\n")[0]
        return Verdict(Outcome.REFUSED, reason), time.process_time() - started
    seconds = time.process_time() - started
    if not compares:
        return Verdict(Outcome.UNCHECKED), seconds
    return peer_of(path).compare(path, translate_file(path)), seconds


def mapped(path: Path, imported: Imported) -> str | None:
    """What became of the first window that gave a complete map, or of the last. None if none."""
    outcome = None
    for axes in getattr(peer_of(path), "map_axes", lambda *_: ())(path, imported):
        plane = {
            name: {
                "parameter": k.parameter,
                "range": list(k.range),
                "log": k.log,
                "points": _POINTS,
            }
            for name, k in zip("xy", axes, strict=True)
        }
        window = " and ".join(axis.parameter for axis in axes)
        try:
            study = load_study(path, {f"plane.{name}": axis for name, axis in plane.items()})
            result = run_study(study, jobs=1)
        except InputError as error:
            outcome = f"no map over {window}: {str(error).partition(chr(10))[0]}"
            continue
        assert result.plane
        if not result.plane.doubts:
            return f"complete over {window}, with {len(result.plane.regions)} regions"
        outcome = f"incomplete over {window}: {result.plane.doubts[0]}"
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.importers", description=__doc__)
    parser.add_argument("folder", type=Path, help="searched to any depth; or one file")
    parser.add_argument("--quiet", action="store_true", help="list only wrong and crashed files")
    parser.add_argument("--no-peers", action="store_true", help="only read, and simulate nothing")
    parser.add_argument("--no-maps", action="store_true", help="map no SBML model")
    arguments = parser.parse_args()
    root: Path = arguments.folder
    if not (
        paths := [k for k in sorted([root, *root.rglob("*")]) if is_foreign(k) and k.is_file()]
    ):
        parser.error(f"there is no .ode, .xml or .sbml file in {root}.")

    counts: dict[str, Counter[str]] = defaultdict(Counter)
    slowest: dict[str, float] = defaultdict(float)
    is_mixed = len({path.suffix.lower() for path in paths}) > 1  # then each subfolder has a row
    for path in paths:
        name = path.relative_to(root.parent)
        group = name.parts[1] if is_mixed and len(name.parts) > 2 else name.parts[0]
        outcome = None
        try:
            verdict, seconds = judged(path, not arguments.no_peers)
            slowest[group] = max(slowest[group], seconds)
            if verdict.outcome in _READ and not (arguments.no_maps or arguments.no_peers):
                outcome = mapped(path, translate_file(path))
        except Exception as error:
            verdict = Verdict(Outcome.CRASHED, f"{error!r:.200}")
        counts[group].update(["files", verdict.outcome, *["read"] * (verdict.outcome in _READ)])
        counts[group]["complete maps"] += (outcome or "").startswith("complete")
        if not arguments.quiet or verdict.outcome in (Outcome.WRONG, Outcome.CRASHED):
            words = f"{verdict.detail:.200}" + f" Map: {outcome!s:.200}" * bool(outcome)
            print(f"{verdict.outcome:<10}{name}  {words}", flush=True)

    columns = ["files", "read", *Outcome, "complete maps"]
    print(f"\n| folder | {' | '.join(columns)} | slowest check |\n{'|---' * (len(columns) + 2)}|")
    for group, count in counts.items():
        cells = " | ".join(str(count[column]) for column in columns)
        print(f"| {group} | {cells} | {slowest[group]:.2f} s |")
    return int(any(count[Outcome.WRONG] + count[Outcome.CRASHED] for count in counts.values()))


if __name__ == "__main__":
    sys.exit(main())
