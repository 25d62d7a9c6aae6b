"""`cpsched backtest`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.executors import choose_executor
from cpsched.commands.inputs import say_how_read
from cpsched.commands.options import panel
from cpsched.commands.outputs import Outputs, having_fields
from cpsched.commands.parsing import FLAGS
from cpsched.commands.process import Exit, stop_on_signal
from cpsched.formats.storage import FilePath
from cpsched.planning.backtest.prepare import (
    GAP,
    SECONDS_PER_LOG_PLAN,
    SECONDS_PER_PLAN,
    USUAL_FLEXIBILITY,
    ReplayFlags,
    prepare,
)
from cpsched.planning.backtest.totals import Backtest
from cpsched.processes import available_cores
from cpsched.report import console
from cpsched.report.backtest import backtest_page, backtest_to_json, print_backtest
from cpsched.report.progress import round_progress
from cpsched.report.wording import count
from cpsched.solvers.registry import refuse_unusable
from cpsched.solvers.run import SolveParams
from cpsched.study.backtest import BatchOutcome, replay_all

_replay = panel("Backtest")
_solver = panel("Solver")
_cores = panel("Cores")


@dataclass(frozen=True)
class ReplayEffort:
    """The flags that say how hard each plan is worked on, and where."""

    time_limit: Annotated[
        float | None,
        _solver(
            metavar="SECONDS",
            help="For each replan, as counted work: a slow computer changes no result.",
            show_default=f"{SECONDS_PER_PLAN}, or {SECONDS_PER_LOG_PLAN} for a log",
        ),
    ] = None
    gap: options.Gap = GAP
    seed: options.Seed = 0
    parallel: Annotated[int | None, _cores("--parallel", metavar="N", help="Cores to use; by default all.")] = None
    scheduler: Annotated[str | None, _cores(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")] = None


def command(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A log with --actual, one round's job table, or a project file.")
    ],
    *,
    output: Annotated[list[Path] | None, options.output_option("A .html or .json.")] = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    actual: Annotated[
        bool, _replay("--actual", help="FILE is a log: each run's job, machine, start, end, and power or energy.")
    ] = False,
    flexibility: Annotated[
        str | None,
        _replay(metavar="DURATION", help="How far a logged run may move either way.", show_default=USUAL_FLEXIBILITY),
    ] = None,
    load_includes_machines: Annotated[
        bool, _replay("--load-includes-machines", help="Take the logged runs out of --site-load.")
    ] = False,
    every: Annotated[
        int | None,
        _replay(metavar="DAYS", help="A round's length. By default as short as fits the jobs, or a week of a log."),
    ] = None,
    published: Annotated[str, _replay(metavar="TIME", help="When the next day's prices become known.")] = "13:00",
    results: Annotated[
        Path, _replay(metavar="FILE", help="Each finished round is added here. Those it holds are not repeated.")
    ] = Path("backtest.jsonl"),
    settings: options.BacktestSettings,
    effort: ReplayEffort,
) -> None:
    """Replay past prices day by day, with no look-ahead, and show what planning would have saved."""
    is_own = having_fields(json_keys=("hindsight_cost", "months"))
    inputs: list[FilePath] = [file, results, *settings.files()]
    outputs = Outputs(output, (".html", ".json"), inputs=inputs, is_own=is_own, overwrite=overwrite, as_json=as_json)
    executor = choose_executor(effort.parallel, effort.scheduler, 1)
    flags = ReplayFlags(actual, flexibility, load_includes_machines, every, published)
    seconds = flags.usual_seconds if effort.time_limit is None else effort.time_limit
    params = SolveParams(seconds, effort.gap, effort.seed, workers=1)
    problem, backtest = prepare(file, settings, flags)
    refuse_unusable("auto", backtest.rounds[0].instance, params)
    say_how_read(problem, settings, context.meta[FLAGS], "backtest")
    cores = effort.parallel or available_cores()
    with stop_on_signal() as stop:
        backtest, faults = replay_all(
            backtest, params, results, executor, cores, stop.is_set, console.note, round_progress
        )
    for outcome in faults:
        console.error(outcome.fault or "")
    _report(backtest, outputs)
    raise typer.Exit(_exit_code(backtest, faults))


def _report(backtest: Backtest, outputs: Outputs) -> None:
    document = backtest_to_json(backtest)
    if backtest.counted:
        outputs.deliver(document, {".html": partial(backtest_page, backtest)}, partial(print_backtest, backtest))
    elif outputs.as_json:
        console.print_json(document)
    if not backtest.is_complete:
        console.warn(f"{count(backtest.replays.count(None), 'round')} still to replay; the same command resumes")
    elif not backtest.counted:
        remedy = "give a longer --every, or let `cpsched solve` on one round say what does not fit"
        console.error(f"no plan was found for any round of {count(backtest.every, 'day')}; {remedy}")


def _exit_code(backtest: Backtest, faults: Sequence[BatchOutcome]) -> Exit:
    if faults:
        return Exit.BAD_INPUT if faults[-1].is_refusal else Exit.CHECK_FAILED
    if not backtest.is_complete:
        return Exit.INTERRUPTED
    return Exit.DONE if backtest.counted else Exit.NONE_FOUND
