"""`cpsched backtest`."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import time
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.executors import choose_executor
from cpsched.commands.inputs import load_problem, named_after_file
from cpsched.commands.options import panel
from cpsched.commands.outputs import Outputs, having_fields
from cpsched.commands.process import Exit, stop_on_signal
from cpsched.formats.storage import FilePath, at_place
from cpsched.formats.values.clock import parse_clock
from cpsched.model import InputError, Instance
from cpsched.model.requirements import require_whole
from cpsched.planning.backtest.replay import Replayed
from cpsched.planning.backtest.rounds import Round, earlier_prices, fewest_days, for_first_round, rounds_of
from cpsched.planning.backtest.totals import Backtest
from cpsched.processes import available_cores
from cpsched.report import console
from cpsched.report.backtest import backtest_page, backtest_to_json, print_backtest
from cpsched.report.progress import round_progress
from cpsched.report.wording import count
from cpsched.settings import Settings
from cpsched.solvers.registry import refuse_unusable
from cpsched.solvers.run import SolveParams
from cpsched.study.backtest import ROUNDS, BatchOutcome, batches_left, keyed_chains
from cpsched.study.tasks import Executor

SECONDS_PER_PLAN = 0.5
GAP = 0.001
"""These two are short and loose, as an estimated price is off by far more than a longer solve could gain."""
LONGEST_ROUND_DAYS = 366

_replay = panel("Backtest")
_solver = panel("Solver")
_cores = panel("Cores")


@dataclass(frozen=True)
class ReplayEffort:
    """The flags that say how hard each plan is worked on, and where."""

    time_limit: Annotated[
        float,
        _solver(metavar="SECONDS", help="For each replan, as counted work: a slow computer changes no result."),
    ] = SECONDS_PER_PLAN
    gap: options.Gap = GAP
    seed: options.Seed = 0
    parallel: Annotated[int | None, _cores("--parallel", metavar="N", help="Cores to use; by default all.")] = None
    scheduler: Annotated[str | None, _cores(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")] = None


def command(
    file: options.JobFile,
    effort: ReplayEffort,
    settings: options.BacktestSettings,
    output: Annotated[list[Path] | None, options.output_option("A .html or .json.")] = None,
    overwrite: options.Overwrite = False,
    as_json: options.AsJson = False,
    every: Annotated[
        int | None,
        _replay(metavar="DAYS", help="A fresh round of the jobs arrives this often; by default, as often as it fits."),
    ] = None,
    published: Annotated[str, _replay(metavar="TIME", help="When the next day's prices become known.")] = "13:00",
    results: Annotated[
        Path, _replay(metavar="FILE", help="Each finished round is added here. Those it holds are not repeated.")
    ] = Path("backtest.jsonl"),
) -> None:
    """Replay past prices day by day, with no look-ahead, and show what planning would have saved."""
    is_own = having_fields(json_keys=("hindsight_cost", "months"))
    inputs: list[FilePath] = [file, results, *settings.files()]
    outputs = Outputs(output, (".html", ".json"), inputs=inputs, is_own=is_own, overwrite=overwrite, as_json=as_json)
    params = SolveParams(effort.time_limit, effort.gap, effort.seed, workers=1)
    executor = choose_executor(effort.parallel, effort.scheduler, 1)
    publication = _time_of_day(published)
    if every is not None:
        require_whole("--every", every, 1, LONGEST_ROUND_DAYS)
    if settings.previous:
        raise InputError("a backtest makes its own plans; drop --previous")

    as_read = load_problem(file, settings, "backtest")
    problem = for_first_round(as_read, every)
    for warning in problem.warnings[len(as_read.warnings) :]:
        console.warn(warning)
    refuse_unusable("auto", problem.instance, params)
    if every is None:
        every = fewest_days(problem.instance)
        console.note(f"a plan that ignores prices gets a round done in {count(every, 'day')}; --every gives it longer")
    rounds = _whole_rounds(problem.instance, settings, every, publication)

    replays, faults = _replay_all(rounds, params, executor, results, effort.parallel or available_cores())
    name = named_after_file(problem).instance.name or ""
    backtest = Backtest(name, every, publication, rounds, replays, problem.warnings)
    _report(backtest, outputs)
    raise typer.Exit(_exit_code(backtest, faults))


def _time_of_day(text: str) -> time:
    with at_place("--published"):
        minute = parse_clock(text)
        if minute >= 24 * 60:
            raise InputError("a day's prices are out before it begins; give a time from 00:00 to 23:59")
    return time(*divmod(minute, 60))


def _whole_rounds(whole: Instance, settings: Settings, every: int, publication: time) -> list[Round]:
    rounds = rounds_of(whole, earlier_prices(whole, settings), every, publication)
    if not rounds:
        raise InputError(f"the prices end before a round of {count(every, 'day')} does; give more, or lower --every")
    if rounds[-1].end != whole.clock(whole.horizon):
        console.note(f"the time from {rounds[-1].end:%Y-%m-%d %H:%M} on is less than a round, and is left out")
    return rounds


def _replay_all(
    rounds: Sequence[Round], params: SolveParams, executor: Executor, path: Path, cores: int
) -> tuple[list[Replayed | None], list[BatchOutcome]]:
    """Each round's replay, from the results file or made now, and the outcomes that hold a fault."""
    chains = keyed_chains(rounds, params)
    keys = [key for chain in chains for key in chain]
    faults = []
    with ROUNDS.open(path) as journal, stop_on_signal() as stop:
        replays = {finished.key: finished.replayed for finished in journal.records}
        done = sum(key in replays for key in keys)
        console.note(f"{count(len(keys), 'round')}, of which {path} holds {done:,}")
        if batches := list(batches_left(chains, replays, params, cores)):
            with (
                round_progress(done, len(keys)) as show_progress,
                closing(executor(batches, stop.is_set, console.note)) as outcomes,
            ):
                for batch, outcome in outcomes:
                    for finished in outcome.finished:
                        journal.append(finished)
                        replays[finished.key] = finished.replayed
                    if outcome.finished:
                        done += len(outcome.finished)
                        show_progress(done)
                    if outcome.fault:
                        console.error(f"{batch}: {outcome.fault}")
                        faults.append(outcome)
                    if outcome.is_refusal:
                        break
    return [replays.get(key) for key in keys], faults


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
