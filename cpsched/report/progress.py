"""Progress on standard error: animated on a terminal, and as plain lines or not at all in a log."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import rich.progress
from rich.live import Live
from rich.spinner import Spinner

from cpsched.report.console import err, note, safe
from cpsched.report.wording import money, percent
from cpsched.solvers.run import Progress


@contextmanager
def live_progress(
    seconds: Callable[[], float], limit: float, currency: str | None
) -> Iterator[Callable[[Progress], None]]:
    """Shows a solve's best cost and bound. Yields the function to call with each step forward."""
    latest = Progress(0, None, None)

    def record(progress: Progress) -> None:
        nonlocal latest
        latest = progress
        if progress.message:
            note(progress.message)

    with _status_line(lambda: f"{seconds():.0f} of {limit:g} s  {_standing(latest, currency)}"):
        yield record


class _LogPrinter(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        for line in record.getMessage().expandtabs().splitlines():
            err.print(safe(line), soft_wrap=True)


@contextmanager
def solver_log() -> Iterator[None]:
    """Prints what the solvers log, above the progress line."""
    logger = logging.getLogger("cpsched")
    printer = _LogPrinter()
    logger.addHandler(printer)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.setLevel(logging.NOTSET)
        logger.removeHandler(printer)


@contextmanager
def round_progress(done: int, total: int) -> Iterator[Callable[[int], None]]:
    """Shows how far a backtest has come. Yields the function to call with the rounds done so far."""
    if not _is_animated():
        yield lambda done: err.print(f"{done}/{total} rounds")
        return
    bar = rich.progress.Progress(
        "Rounds",
        rich.progress.BarColumn(),
        rich.progress.MofNCompleteColumn(),
        rich.progress.TimeElapsedColumn(),
        "left",
        rich.progress.TimeRemainingColumn(),
        console=err,
        transient=True,
        redirect_stdout=False,
        speed_estimate_period=3600,
    )
    with bar:
        _keep_cursor()
        task = bar.add_task("", total=total, completed=done)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def working_on(file: str) -> Iterator[Callable[[str], None]]:
    """Shows which method is running on a file. Yields the function to call with each method's name."""
    started: list[str] = []
    with _status_line(lambda: f"{started[-1]} on {file}" if started else file):
        yield started.append


@contextmanager
def _status_line(text: Callable[[], str]) -> Iterator[None]:
    """On a terminal, a spinner with this text beside it."""
    spinner = Spinner("dots" if err.encoding.startswith("utf") else "line")

    def draw() -> Spinner:
        spinner.update(text=safe(text()))
        return spinner

    if not _is_animated():
        yield
        return
    with Live(console=err, get_renderable=draw, refresh_per_second=8, transient=True, redirect_stdout=False):
        _keep_cursor()
        yield


def _is_animated() -> bool:
    return err.file.isatty() and err.is_interactive


def _keep_cursor() -> None:
    """rich hides it, and a second Ctrl-C ends the process with no chance to bring it back."""
    err.show_cursor()


def _standing(progress: Progress, currency: str | None) -> str:
    parts = ["looking for a first plan" if progress.cost is None else f"best {money(progress.cost, currency)}"]
    if progress.lower_bound is not None:
        parts.append(f"bound {money(progress.lower_bound)}")
    if progress.gap is not None and progress.gap < 1:
        parts.append(f"gap {percent(progress.gap)}")
    return "  ".join(parts)
