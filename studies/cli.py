"""The `hopfmap` command. Each subcommand imports what it needs, so that help comes at once."""

import atexit
import gc
import io
import json
import os
import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .exits import BAD_INPUT

if TYPE_CHECKING:
    from ..results import Result, SweepResult

app = typer.Typer(
    help="Audited stability maps of ODEs, delay equations and delayed maps.",
    epilog="Exit status: 0 complete, 2 bad input, 3 finished but incomplete.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

StudyName = Annotated[
    str,
    typer.Argument(
        metavar="STUDY", help="A study, XPPAUT or SBML file, a bundled study, or a result.h5."
    ),
]
ResultFile = Annotated[Path, typer.Argument(metavar="RESULT", help="A result.h5, or its folder.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="Change a parameter, or a key such as plane.x.points. May be repeated.",
    ),
]
Formats = Annotated[
    str, typer.Option("--format", metavar="LIST", help="Figures as any of png,pdf,svg,html.")
]
CaseNumber = Annotated[
    int | None, typer.Option("--case", metavar="N", help="One case of a sweep, by its number.")
]


@app.command()
def run(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="STUDY",
            help="Study, XPPAUT or SBML files, folders of them, bundled studies or results.",
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write; out/<study name> if not given."),
    ] = None,
    changes: Changes = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Cores to use; all if not given.")
    ] = None,
    formats: Formats = "png",
    no_plot: Annotated[bool, typer.Option("--no-plot", help="Draw no figures.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Reuse nothing.")] = False,
    retry: Annotated[
        bool, typer.Option("--retry", help="Run a sweep's failed cases again.")
    ] = False,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="Fail a sweep's case that takes longer."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="Run sweeps on this Dask scheduler, or scheduler file. 'local' ignores [cluster].",
        ),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print what would run, and any job script.")
    ] = False,
) -> None:
    """Run studies, and write result.h5 and the figures.

    A sweep resumes where it stopped. Of several studies, those that are up to date are skipped.
    """
    from ..results.drawing import read_formats
    from .batch import Settings, run_all
    from .sweep.options import SweepOptions

    options = SweepOptions(jobs=jobs, scheduler=scheduler, time_limit=time_limit, retry=retry)
    settings = Settings(
        options, formats=() if no_plot else read_formats(formats), force=force, dry_run=dry_run
    )
    raise typer.Exit(run_all(sources, _parsed(changes), out, settings))


@app.command()
def show(
    path: ResultFile,
    as_json: Annotated[bool, typer.Option("--json", help="Print strict JSON.")] = False,
    case: CaseNumber = None,
) -> None:
    """Print the summary of a result."""
    from ..results import SweepResult, summarise
    from ..results.report import report
    from ..results.sweep.report import report_sweep, summarise_sweep

    found = _loaded(path, case)
    if as_json:
        summary = summarise_sweep(found) if isinstance(found, SweepResult) else summarise(found)
        print(json.dumps(summary, indent=1, allow_nan=False))
    else:
        print(report_sweep(found) if isinstance(found, SweepResult) else report(found))


@app.command()
def plot(
    path: ResultFile,
    formats: Formats = "png,pdf",
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write; beside the result if not given."),
    ] = None,
    case: CaseNumber = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="figure.KEY=VALUE",
            help="Change a key of [figure], such as figure.curves=stability. May be repeated.",
        ),
    ] = None,
) -> None:
    """Draw the figures of a result again, computing nothing."""
    from ..results import save_figures
    from ..results.store import result_file

    beside = result_file(path).parent / ("" if case is None else f"case-{case}")
    keys = _figure_keys(changes)
    figures = save_figures(_loaded(path, case), out or beside, formats, figure=keys)
    print(f"Wrote {', '.join(map(str, figures))}")


@app.command()
def export(
    path: ResultFile,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write; beside the result if not given."),
    ] = None,
    case: CaseNumber = None,
) -> None:
    """Write the tables of a result as CSV files."""
    from ..results import save_tables
    from ..results.store import result_file

    found = _loaded(path, case)
    beside = result_file(path).parent / ("" if case is None else f"case-{case}")
    print(f"Wrote {', '.join(map(str, save_tables(found, out or beside)))}")
    if found.status != "complete":
        print(f"Warning: the result is {found.status}. See `hopfmap show`.", file=sys.stderr)


@app.command()
def explore(
    source: StudyName,
    port: Annotated[
        int, typer.Option(metavar="N", help="The port to listen on; any free one if not given.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Open no browser.")] = False,
) -> None:
    """Open a live map in the browser: click a point, zoom, change parameters."""
    from .explore.explorer import explore_until_stopped

    explore_until_stopped(source, port, opens_browser=not no_browser)


@app.command()
def reproduce(
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write; out/reproduce if not given."),
    ] = None,
) -> None:
    """Check three papers against the engine, and write report.html.

    A statement that differs is a finding. The exit status is 3 only if one stays undecided.
    """
    from .reproduce.running import reproduce_papers

    raise typer.Exit(reproduce_papers(out))


@app.command("list")
def list_bundled() -> None:
    """List the bundled studies and models."""
    from ..kernels.model import bundled_model_files
    from .catalogue import bundled_study_files

    for heading, files in (("Studies", bundled_study_files()), ("Models", bundled_model_files())):
        print(heading)
        for name, path in files.items():
            print(f"  {name:<29}{tomllib.loads(path.read_text(encoding='utf-8'))['title']}")


@app.command()
def new(
    name: Annotated[str, typer.Argument(help="The file to write, with or without .toml.")],
    source: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="STUDY",
            help="A study, a model, or an XPPAUT or SBML file to start from.",
        ),
    ] = None,
) -> None:
    """Write a commented study to edit."""
    from .advice import warn_of
    from .loading import load_study
    from .output import create
    from .template import STARTER, commented

    path = Path(name if name.endswith(".toml") else f"{name}.toml")
    create(path, commented(study := load_study(source or STARTER)))
    warn_of(study)
    print(f"Wrote {path}. Edit it, then use `hopfmap run` on it.")


@app.command()
def check(source: StudyName, changes: Changes = None) -> None:
    """Check a study for errors without running it."""
    from ..results.formatting import printable
    from .advice import warn_of
    from .loading import load_study
    from .template import described

    warn_of(study := load_study(source, _parsed(changes)))
    print(printable("\n  ".join([f"{source} is valid.", *described(study)])))


def _version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hopfmap {version('hopfmap')}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Options of the command as a whole."""


def _loaded(path: Path, case: int | None) -> "Result | SweepResult":
    from ..kernels import InputError
    from ..results import load_result, load_sweep
    from ..results.store import read_heading

    if read_heading(path).is_sweep:
        return load_sweep(path) if case is None else load_sweep(path).result(case)
    if case is not None:
        raise InputError(f"{path} holds no sweep, so it has no cases. Leave out --case.")
    return load_result(path)


def _parsed(changes: list[str] | None) -> dict[str, Any]:
    """Each value is read as in a file where it can be, and is otherwise text."""
    from .document import read_value

    parsed = {}
    for change in changes or []:
        name, equals, text = (part.strip() for part in change.partition("="))
        if not (name and equals and text):
            raise typer.BadParameter(
                f"'{change}' is not NAME=VALUE, as in K=13000.", param_hint="--set"
            )
        try:
            parsed[name] = read_value(text)
        except ValueError as error:
            raise typer.BadParameter(str(error), param_hint=f"--set {name}") from None
    return parsed


def _figure_keys(changes: list[str] | None) -> dict[str, Any] | None:
    """The table [figure] that `--set` gives, where nothing else can be changed."""
    keys: dict[str, Any] = {}
    for name, value in _parsed(changes).items():
        table, _, key = name.partition(".")
        if table != "figure" or not key:
            raise typer.BadParameter(
                "`plot` computes nothing, and changes only keys such as figure.size. "
                "Use `hopfmap run` for others.",
                param_hint=f"--set {name}",
            )
        if key.startswith("labels.") and isinstance(keys.setdefault("labels", {}), dict):
            keys["labels"][key.removeprefix("labels.")] = value
        else:
            keys[key] = value
    return keys or None


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Starting BLAS's threads, and collecting garbage among the libraries' imports, cost a second.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="hopfmap")
    except ValueError as error:
        from ..kernels import InputError
        from ..results.formatting import printable

        if not isinstance(error, InputError):
            raise
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(BAD_INPUT)
