"""`cpsched backtest`."""

import json
from collections.abc import Sequence
from contextlib import closing, nullcontext, suppress
from dataclasses import dataclass, replace
from datetime import time, timedelta
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from cpsched.commands import options
from cpsched.commands.executors import choose_executor
from cpsched.commands.inputs import load_problem
from cpsched.commands.options import panel
from cpsched.commands.outputs import Outputs, having_fields
from cpsched.commands.process import Exit, stop_on_signal
from cpsched.formats.prices import price_function, read_prices
from cpsched.formats.storage import at_place
from cpsched.formats.values.clock import parse_clock
from cpsched.model import InputError, Instance
from cpsched.model.requirements import require_whole
from cpsched.model.step_function import Piece
from cpsched.planning.backtest import rounds as calendar
from cpsched.planning.backtest.replay import Replayed
from cpsched.planning.backtest.rounds import Round
from cpsched.planning.backtest.totals import Backtest
from cpsched.planning.read import Problem
from cpsched.report.backtest import backtest_to_json
from cpsched.report.pages.backtest import backtest_page
from cpsched.report.terminal import console
from cpsched.report.terminal.backtest import print_backtest, round_progress
from cpsched.report.wording import count
from cpsched.settings import Settings
from cpsched.solvers.cores import available_cores
from cpsched.solvers.registry import refuse_unusable
from cpsched.solvers.run import Settings as SolveOptions
from cpsched.study.backtest import ROUNDS, Answer, keyed_chains, stretches_left
from cpsched.study.tasks import Executor

WRITERS = {".html": backtest_page, ".json": lambda backtest: json.dumps(backtest_to_json(backtest), indent=1).encode()}
SECONDS_PER_PLAN, GAP = 0.5, 0.001
"""An estimated price is off by far more than a longer solve could gain."""

_replay, _solver, _cores = panel("Backtest"), panel("Solver"), panel("Cores")


@dataclass(frozen=True)
class Effort:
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
    effort: Effort,
    settings: options.BacktestSettings,
    output: Annotated[
        list[Path] | None, typer.Option("--output", "-o", metavar="FILE", help="A .html or .json. May be repeated.")
    ] = None,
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
    outputs = Outputs(output, WRITERS, inputs=[file, results, *settings.files()], is_own=is_own, overwrite=overwrite)
    solving = SolveOptions(effort.time_limit, effort.gap, effort.seed, workers=1)
    executor, clock = choose_executor(effort.parallel, effort.scheduler, 1), _time_of_day(published)
    if every is not None:
        require_whole("--every", every, 1, 366)
    if settings.previous:
        raise InputError("a backtest makes its own plans; drop --previous")
    problem = load_problem(file, settings, "backtest")
    whole = _first_round(problem, settings, every)
    refuse_unusable("auto", whole, solving)
    if every is None:
        every = calendar.fewest_days(whole)
        console.note(f"a plan that ignores prices gets a round done in {count(every, 'day')}; --every gives it longer")
    rounds = calendar.rounds_of(whole, _earlier_prices(whole, settings), every, clock)
    if not rounds:
        raise InputError(f"the prices end before a round of {count(every, 'day')} does; give more, or lower --every")
    if (last := rounds[-1].end) != whole.clock(whole.horizon):
        console.note(f"the time from {last:%Y-%m-%d %H:%M} on is less than a round, and is left out")
    replays, faults = _replay_all(rounds, solving, executor, results, effort.parallel or available_cores())
    backtest = Backtest(whole.name or console.printable(file.stem), every, clock, rounds, replays)
    _report(backtest, outputs, as_json)
    raise typer.Exit(_exit_code(backtest, faults))


def _time_of_day(text: str) -> time:
    with at_place("--published"):
        if (minute := parse_clock(text)) >= 24 * 60:
            raise InputError("a day's prices are out before it begins; give a time from 00:00 to 23:59")
    return time(*divmod(minute, 60))


def _first_round(problem: Problem, settings: Settings, every: int | None) -> Instance:
    """The whole span, with the jobs dated for its beginning."""
    whole = problem.instance
    if whole.start is None:
        raise InputError(f"{problem.path}: a backtest needs dated prices; give a price file with --prices")
    if problem.estimated_from is not None:
        raise InputError("a backtest pays the true prices; give an --end that lies within them, and drop --estimate")
    if weeks := calendar.weeks_to_first_round(whole, every):
        way = "earlier" if weeks > 0 else "later"
        console.warn(
            f"the jobs' dates lie far from the first round, so they are taken {count(abs(weeks), 'week')} {way}"
        )
        whole = replace(whole, jobs=calendar.dated_for(whole, -7 * weeks, whole.start))
    is_yearly = any("year" in str(charge).lower() for charge in settings.demand_charge)
    return whole if is_yearly else calendar.billed_monthly(whole)


def _earlier_prices(whole: Instance, settings: Settings) -> list[Piece]:
    """What the files hold before --start, for the first rounds' estimates."""
    if not (settings.prices and settings.start and whole.start):
        return []
    for first in (whole.start - timedelta(days=calendar.HISTORY_DAYS)).isoformat(), None:
        with suppress(InputError):
            before = replace(settings, start=first, end=whole.start.isoformat(), estimate=False, require_prices="none")
            prices = price_function(read_prices(settings.prices, before, from_now=False).tariff.periods)
            return [
                (start - prices.minutes[-1], end - prices.minutes[-1], price) for start, end, price in prices.pieces()
            ]
    return []


def _replay_all(
    rounds: Sequence[Round], settings: SolveOptions, executor: Executor, path: Path, cores: int
) -> tuple[list[Replayed | None], list[Answer]]:
    chains = keyed_chains(rounds, settings)
    keys, faults = [key for chain in chains for key in chain], []
    with ROUNDS.open(path) as journal, stop_on_signal() as stop:
        finished = {entry.key: entry.replayed for entry in journal.records}
        done = sum(key in finished for key in keys)
        console.note(f"{count(len(keys), 'round')}, of which {path} holds {done:,}")
        if tasks := list(stretches_left(chains, finished, settings, cores)):
            with (
                round_progress(done, len(keys)) as show,
                closing(executor(tasks, stop.is_set, console.note)) as answers,
            ):
                for task, answer in answers:
                    for entry in answer.entries:
                        journal.append(entry)
                        finished[entry.key] = entry.replayed
                    if answer.entries:
                        show(done := done + len(answer.entries))
                    if answer.fault:
                        console.error(f"{task}: {answer.fault}")
                        faults.append(answer)
                    if answer.is_refusal:
                        break
    return [finished.get(key) for key in keys], faults


def _report(backtest: Backtest, outputs: Outputs, as_json: bool) -> None:
    renderers = {suffix: partial(writer, backtest) for suffix, writer in WRITERS.items()}
    with outputs.writing(renderers) if backtest.counted else nullcontext([]) as written:
        if as_json:
            console.print_json(backtest_to_json(backtest))
        elif backtest.counted:
            print_backtest(backtest, written)
    if not backtest.is_complete:
        console.warn(f"{count(backtest.replays.count(None), 'round')} still to replay; the same command resumes")
    elif not backtest.counted:
        remedy = "give a longer --every, or let `cpsched solve` on one round say what does not fit"
        console.error(f"no plan was found for any round of {count(backtest.every, 'day')}; {remedy}")


def _exit_code(backtest: Backtest, faults: Sequence[Answer]) -> Exit:
    if faults:
        return Exit.BAD_INPUT if faults[-1].is_refusal else Exit.CHECK_FAILED
    if not backtest.is_complete:
        return Exit.INTERRUPTED
    return Exit.DONE if backtest.counted else Exit.NONE_FOUND
