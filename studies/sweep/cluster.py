"""Start Dask workers as SLURM or PBS jobs, through dask-jobqueue.

Whoever can reach a Dask scheduler can run code as its owner, and a cluster's network is shared. So
the scheduler speaks TLS with keys made for this run. They travel in the job script, because the
workers may not see our files.
"""

import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...kernels import InputError
from .options import Cluster
from .pools import Pool, needed, on_client, quiet_dask

_KEYS = {"CA_FILE": "ca_file", "WORKER__CERT": "cert", "WORKER__KEY": "key"}
#: Dask serves a status page even with no dashboard; this keeps it off the network.
_LOOPBACK = "127.0.0.1:0"


def job_script(cluster: Cluster, folder: Path) -> str:
    """What each job would run. Nothing is started or written."""
    keys = dict.fromkeys(_KEYS.values(), "<made for each run>")
    job = _job_class(cluster)(
        "tls://<scheduler>", name="<worker>", **_options(cluster, folder, keys)
    )
    return job.job_script()


@contextmanager
def on_batch_system(run: str, cluster: Cluster, folder: Path) -> Iterator[Pool]:
    """Submit the jobs, submit another for each that ends, and cancel them all on leaving."""
    with quiet_dask(), _scheduler(cluster, folder) as jobs:

        def upkeep() -> None:
            jobs.sync(_submit, jobs, cluster.jobs)

        upkeep()
        client = needed("distributed").Client(jobs, set_as_default=False)
        with client, on_client(run, client, upkeep) as pool:
            yield pool


def _scheduler(cluster: Cluster, folder: Path) -> Any:
    """A cluster with no jobs yet."""
    base: Any = needed("dask_jobqueue").JobQueueCluster

    class Jobs(base):
        def _get_worker_security(self, _: Any) -> None:
            """The base class would write the keys to files, and name those in the script."""

    needed("cryptography")
    security = needed("distributed").Security.temporary()
    job, keys = _job_class(cluster), security.get_tls_config_for_role("worker")
    options = _options(cluster, folder, keys)
    try:
        _log_folder(folder).mkdir(exist_ok=True)
        return Jobs(
            job_cls=job,
            security=security,
            scheduler_options={"dashboard": False, "dashboard_address": _LOOPBACK},
            **options,
        )
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"Cannot start a Dask scheduler: {error.__cause__ or error}. "
            "Check `interface` in [cluster]."
        ) from error


async def _submit(jobs: Any, many: int) -> None:
    """Bring the jobs up to their number. A queue may refuse some, but not all."""
    jobs.scale(jobs=many)
    await jobs
    refusals = [job.refusal for job in jobs.workers.values()]
    if refusals and all(refusals):
        raise InputError(
            f"{jobs.job_cls.submit_command} took no job: {refusals[0]}\n"
            "Check [cluster] with --dry-run, or run on this machine with --scheduler local."
        )


def _job_class(cluster: Cluster) -> Any:
    module = needed(f"dask_jobqueue.{cluster.system}")
    base: Any = getattr(module, f"{cluster.system.upper()}Job")

    class Job(base):
        refusal = ""

        async def start(self) -> None:
            """Note a refusal: a cluster with a job that raised cannot even be closed."""
            try:
                await super().start()
            except (OSError, RuntimeError, ValueError) as error:
                self.refusal = str(error).rpartition("stderr:")[2].strip() or "it gave no reason."
                self.status = needed("distributed.core").Status.running

    return Job


def _options(cluster: Cluster, folder: Path, keys: Mapping[str, str]) -> dict[str, Any]:
    """The user's own jobqueue.yaml is added to, not replaced."""

    def configured(key: str) -> list[str]:
        return list(needed("dask").config.get(f"jobqueue.{cluster.system}.{key}", None) or [])

    exports = [
        f"export DASK_DISTRIBUTED__COMM__TLS__{name}={shlex.quote(keys[key])}"
        for name, key in _KEYS.items()
    ]
    logs = _log_folder(folder)
    output = f'-o "{logs}/%j.log"' if cluster.system == "slurm" else f'-j oe -o "{logs}/"'
    quiet = ["--no-dashboard", "--dashboard-address", _LOOPBACK]
    return {
        "job_name": "hopfmap",
        "python": shlex.quote(sys.executable),
        "protocol": "tls://",
        # Each thread of the one Dask worker drives a process of ours, which does the work.
        "processes": 1,
        "nanny": False,
        "job_extra_directives": [output, *configured("job-extra-directives")],
        "job_script_prologue": [*configured("job-script-prologue"), *exports],
        "worker_extra_args": [*configured("worker-extra-args"), *quiet],
    } | {key: value for key, value in vars(cluster).items() if key not in ("system", "jobs")}


def _log_folder(folder: Path) -> Path:
    logs = folder.absolute() / "logs"
    if re.search(r"""["'\\%$`]""", str(logs)) or not str(logs).isprintable():
        raise InputError(
            f"A job script cannot name the folder {logs}: its path has a quote, \\, %, $ or a "
            "control character. Choose another --out."
        )
    return logs
