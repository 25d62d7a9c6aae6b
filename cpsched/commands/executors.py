"""Where tasks run, by `--parallel` and `--scheduler`."""

from functools import partial
from importlib.util import find_spec

from cpsched.model import InputError
from cpsched.model.requirements import require_whole
from cpsched.processes import available_cores
from cpsched.report.wording import count
from cpsched.study.tasks import Executor, on_this_machine

_INSTALL_DASK = 'install the extra with `pip install ".[cluster]"` or `uv sync --extra cluster` in the project'


def choose_executor(parallel: int | None, scheduler: str | None, workers: int) -> Executor:
    if scheduler:
        if parallel is not None:
            raise InputError("--parallel is for local runs; drop it, as a cluster runs as many as fit on its workers")
        if find_spec("distributed") is None:
            raise InputError(f"--scheduler needs Dask; {_INSTALL_DASK}")
        from cpsched.study.cluster import on_scheduler

        return partial(on_scheduler, scheduler)
    cores = available_cores()
    parallel = max(1, cores // workers) if parallel is None else parallel
    require_whole("--parallel", parallel, 1)
    if parallel * workers > cores:
        need = f"{count(parallel, 'run')} of {count(workers, 'thread')} would share {count(cores, 'core')}"
        raise InputError(f"{need}, which spoils the timings; lower --workers or --parallel")
    return partial(on_this_machine, parallel)
