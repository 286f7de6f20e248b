"""What `hopfmap run` does: each study in turn, into its folder, with words for the user."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ..kernels import InputError
from ..results import Result, SweepResult, load_result, load_sweep, save_figures
from ..results.formatting import printable
from ..results.opening import UnreadableError
from ..results.report import report
from ..results.store import read_heading, store_figure
from ..results.sweep.report import FEW, report_sweep
from .advice import warn_of
from .catalogue import find_study, studies_in
from .document import Document
from .exits import BAD_INPUT, COMPLETE, INCOMPLETE
from .loading import blaming, read_study
from .output import figures_in, is_current, locked, output_folder, save_over, stale_figures
from .progress import announcing_compilation, say, showing_progress
from .runner import run_study
from .signals import stopping_cleanly
from .study import Study, sweep_of
from .sweep.options import SweepOptions


@dataclass(frozen=True)
class Settings:
    options: SweepOptions
    formats: tuple[str, ...]
    force: bool
    dry_run: bool


class Job(NamedTuple):
    """A study and its folder. `is_alone` if the command names nothing else, and no folder."""

    study: Study
    document: Document
    folder: Path
    is_alone: bool

    @property
    def path(self) -> Path:
        return self.folder / "result.h5"


def run_all(
    sources: Sequence[str], changes: Mapping[str, Any], out: Path | None, settings: Settings
) -> int:
    """Run every study, even after one has failed. Returns the exit status."""
    jobs = _plan(sources, changes, out)
    sweeps_only = SweepOptions(jobs=settings.options.jobs) != settings.options
    if sweeps_only and not any(job.study.sweep for job in jobs):
        raise InputError(
            "--scheduler, --time-limit and --retry are for a study with a [sweep]. Leave them out."
        )
    statuses = set()
    for job in jobs:
        if not job.is_alone:
            print(f"== {printable(job.study.name)}", flush=True)
        warn_of(job.study)
        try:
            statuses.add(_describe(job, settings) if settings.dry_run else _run(job, settings))
        except InputError as error:
            say(f"Error: {printable(str(error))}")
            statuses.add(BAD_INPUT)
    return BAD_INPUT if BAD_INPUT in statuses else max(statuses)


def _plan(sources: Sequence[str], changes: Mapping[str, Any], out: Path | None) -> list[Job]:
    """Read all studies first, so that no slip waits for the morning."""
    folders = [studies_in(source) for source in sources]
    names = [name for s, found in zip(sources, folders, strict=True) for name in found or [s]]
    is_alone = folders == [None]
    jobs: dict[str, Job] = {}
    for name in dict.fromkeys(names):
        study, document = read_study(name, changes)
        if os.path.isfile(own := f"{name}.toml") and not find_study(name).samefile(own):  # noqa: PTH113
            say(printable(f"Warning: this runs {document.name}. For the file here, write {own}."))
        folder = output_folder(out, study.name, shared=not is_alone)
        if rival := jobs.get(folder.name.casefold()):
            raise InputError(
                f"{rival.document.name} and {document.name} would both write to {folder}. "
                "Rename one, or run them apart with different --out."
            )
        jobs[folder.name.casefold()] = Job(study, document, folder, is_alone)
    return list(jobs.values())


def _run(job: Job, settings: Settings) -> int:
    with locked(job.folder):
        found, is_new = (_sweep if job.study.sweep else _single)(job, settings)
        if is_new or job.is_alone:
            words = report(found) if isinstance(found, Result) else report_sweep(found, FEW)
            print(words, flush=True)
        if not is_new:
            print(f"{job.path} is up to date.", flush=True)
        _draw(job, found, is_new, settings.formats)
    if found.status == "complete":
        return COMPLETE
    say(f"Warning: the result is incomplete. {_trouble(found)}")
    return INCOMPLETE


def _single(job: Job, settings: Settings) -> tuple[Result, bool]:
    """The result, and whether it is new."""
    if stored := _reusable(job, settings):
        store_figure(job.path, study := job.study.to_toml())
        return replace(stored, study=study), False
    with blaming(job.document), announcing_compilation(), showing_progress() as progress:
        result = run_study(job.study, jobs=settings.options.jobs, progress=progress)
    save_over(result, job.path, say)
    return result, True


def _reusable(job: Job, settings: Settings) -> Result | None:
    """A study that is run alone is computed again, unless its [figure] is all that has changed."""
    study = job.study.to_toml()
    if settings.force or not _is_current(job, study):
        return None
    try:
        if job.is_alone and read_heading(job.path).study == study:
            return None
        return load_result(job.path)
    except UnreadableError:
        raise
    except InputError:
        return None


def _is_current(job: Job, study: str) -> bool:
    """A run alone needs no earlier result, so one that cannot be read does not stop it here."""
    try:
        return is_current(job.path, study)
    except UnreadableError:
        if job.is_alone:
            return False
        raise


def _sweep(job: Job, settings: Settings) -> tuple[SweepResult, bool]:
    from .sweep.running import finish_sweep, left_to_do, open_sweep

    farewell = "The finished cases are kept, and the same command resumes the sweep."
    if settings.force:
        farewell = "The finished cases are kept. Resume the sweep without --force."
    with stopping_cleanly(farewell) as stop_if_asked, showing_progress() as progress:

        def report_or_stop(stage: str, done: int, total: int) -> None:
            stop_if_asked()
            progress(stage, done, total)

        before = open_sweep(job.study, job.folder, say, force=settings.force)
        total = len(before.cases)
        if reused := total - len(left_to_do(before, settings.options)):
            say(f"Reusing {reused} of {total} cases.")
        after = finish_sweep(job.study, before, settings.options, report_or_stop)
    return after, after is not before


def _draw(job: Job, found: Result | SweepResult, is_new: bool, formats: tuple[str, ...]) -> None:
    written = job.path.stat().st_mtime_ns
    fresh = {p.suffix[1:] for p in figures_in(job.folder) if p.stat().st_mtime_ns >= written}
    if not is_new and fresh and fresh >= set(formats):
        return
    figures = save_figures(found, job.folder, formats) if formats else []
    if paths := [job.path] * is_new + figures:
        print(f"Wrote {', '.join(map(str, paths))}", flush=True)
    if stale := stale_figures(job.folder, figures):
        say(f"Warning: left from an earlier run: {', '.join(map(str, stale))}")


def _trouble(found: Result | SweepResult) -> str:
    if isinstance(found, Result):
        return found.doubts[0]
    statuses = [case.status for case in found.cases]
    advice = {
        "incomplete": "have doubts; `hopfmap show --case N` gives them",
        "failed": "failed; --retry runs them again",
        "pending": "were lost; the same command runs them again",
    }
    return " ".join(
        f"{statuses.count(status)} of {len(statuses)} cases {words}."
        for status, words in advice.items()
        if status in statuses
    )


def _describe(job: Job, settings: Settings) -> int:
    """Say what a run would do, and write nothing."""
    if not job.study.sweep:
        state = "is up to date" if _reusable(job, settings) else "would be computed"
        print(f"{job.path} {state}.")
        return COMPLETE
    from ..results.sweep.records import size_of
    from .sweep.cluster import job_script
    from .sweep.running import left_to_do

    left = total = size_of(sweep_of(job.study).axes)
    if not settings.force and is_current(job.path, job.study.to_toml()):
        left = len(left_to_do(load_sweep(job.path), settings.options))
    print(f"{job.path}: {left} of {total} cases would be computed.")
    if cluster := settings.options.cluster(sweep_of(job.study).cluster):
        script = job_script(cluster, job.folder)
        print(f"Each of {cluster.jobs} jobs would run this script:\n\n{script}")
    return COMPLETE
