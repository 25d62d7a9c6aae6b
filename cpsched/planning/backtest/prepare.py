"""From a backtest's files and flags to its rounds, none of which is replayed yet."""

from dataclasses import dataclass, replace
from datetime import time
from pathlib import Path

from cpsched.formats.download import downloaded
from cpsched.formats.flags import flag_minutes
from cpsched.formats.storage import at_place
from cpsched.formats.values.clock import DAY_MINUTES, parse_clock
from cpsched.model import InputError, check
from cpsched.model.requirements import require_whole
from cpsched.model.validation import validate
from cpsched.planning.backtest.log import read_log
from cpsched.planning.backtest.rounds import (
    Round,
    earlier_prices,
    fewest_days,
    for_first_round,
    logged_rounds,
    ratchet_shares,
    rounds_of,
)
from cpsched.planning.backtest.totals import Backtest
from cpsched.planning.problem import Problem
from cpsched.planning.read import read_problem
from cpsched.settings import DECLARED, Panel, Settings

SECONDS_PER_PLAN = 0.5
SECONDS_PER_LOG_PLAN = 0.2
GAP = 0.001
"""These are short and loose, as an estimated price is off by far more than a longer solve could gain.

A log's plans start from what was run and choose no machines, so they need less time still.
"""
LONGEST_ROUND_DAYS = 366
LOG_ROUND_DAYS = 7
MOST_FLEXIBILITY_DAYS = 31
USUAL_FLEXIBILITY = "24 h"


@dataclass(frozen=True)
class ReplayFlags:
    """What is replayed, and how. Each field is named for its flag."""

    actual: bool = False
    flexibility: str | None = None
    load_includes_machines: bool = False
    every: int | None = None
    published: str = "13:00"

    @property
    def usual_seconds(self) -> float:
        return SECONDS_PER_LOG_PLAN if self.actual else SECONDS_PER_PLAN


def prepare(file: Path, settings: Settings, flags: ReplayFlags) -> tuple[Problem, Backtest]:
    """The problem over the whole span, whose notes and warnings are the backtest's too."""
    _refuse_unusable(settings, flags)
    publication = _time_of_day(flags.published)
    flexibility = None
    if flags.actual:
        flexibility = flag_minutes("--flexibility", flags.flexibility or USUAL_FLEXIBILITY, MOST_FLEXIBILITY_DAYS)
        problem = read_log(file, settings, flags.load_includes_machines)
    else:
        problem = read_problem(file, downloaded(settings), "backtest")
    if problem.instance.start is None:
        raise InputError(f"{problem.path}: a backtest needs dated prices; give a price file with --prices")
    if problem.estimated_from is not None:
        raise InputError("a backtest pays the true prices; give an --end that lies within them, and drop --estimate")
    earlier = earlier_prices(problem.instance, problem.settings)

    if flexibility is not None and problem.baseline_plan:
        every = flags.every or max(LOG_ROUND_DAYS, 4 * flexibility // DAY_MINUTES)
        as_run = problem.baseline_plan.schedule
        rounds = logged_rounds(problem.instance, as_run, flexibility, earlier, every, publication)
        with at_place(file):
            for round_ in rounds:
                validate(round_.instance)
        problem = replace(problem, warnings=(*problem.warnings, *_broken_rules(rounds)))
    else:
        problem = for_first_round(problem, flags.every)
        every = flags.every or fewest_days(problem.instance)
        rounds = rounds_of(problem.instance, earlier, every, publication)
        problem = replace(problem, notes=(*problem.notes, *_notes_on_length(problem, rounds, every, flags)))
    return problem, Backtest(
        name=problem.instance.name or file.stem,
        every=every,
        published=publication,
        rounds=rounds,
        replays=[None] * len(rounds),
        warnings=problem.warnings,
        flexibility=flexibility,
        ratchet_shares=ratchet_shares(problem.instance, problem.ratchet),
    )


def _refuse_unusable(settings: Settings, flags: ReplayFlags) -> None:
    for name in settings.given().keys() - {"forget_flags"}:
        if DECLARED[name].panel == Panel.REPLAN or name == "finish_by":
            raise InputError(f"a backtest makes its own plans; drop {DECLARED[name].flag}")
    if not flags.actual and (flags.flexibility is not None or flags.load_includes_machines):
        flag = "--load-includes-machines" if flags.load_includes_machines else "--flexibility"
        raise InputError(f"{flag} is for a log of what was run; add --actual, or drop it")
    if flags.every is not None:
        require_whole("--every", flags.every, 1, LONGEST_ROUND_DAYS)


def _time_of_day(text: str) -> time:
    with at_place("--published"):
        minute = parse_clock(text)
        if minute >= DAY_MINUTES:
            raise InputError("a day's prices are out before it begins; give a time from 00:00 to 23:59")
    return time(*divmod(minute, 60))


def _notes_on_length(problem: Problem, rounds: list[Round], every: int, flags: ReplayFlags) -> list[str]:
    days = f"{every} day{'s' if every > 1 else ''}"
    if not rounds:
        raise InputError(f"the prices end before a round of {days} does; give more, or lower --every")
    notes = []
    if flags.every is None:
        notes.append(f"a plan that ignores prices gets a round done in {days}; --every gives it longer")
    if rounds[-1].end != problem.instance.clock(problem.instance.horizon):
        notes.append(f"the time from {rounds[-1].end:%Y-%m-%d %H:%M} on is less than a round, and is left out")
    return notes


def _broken_rules(rounds: list[Round]) -> list[str]:
    """The plans keep them all the same, which may cost some of the saving."""
    broken = [each for round_ in rounds for each in check(round_.instance, round_.as_run or ()).violations]
    if not broken:
        return []
    often = "once" if len(broken) == 1 else f"{len(broken):,} times"
    return [f"what was run breaks the rules {often}, and the plans do not. The first: {broken[0].message}"]
