"""A backtest as tasks and a journal, so that it spreads over cores and resumes as a benchmark does."""

import hashlib
import json
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing
from dataclasses import asdict, astuple, dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import msgspec

from cpsched.formats.instance_file import instance_to_json
from cpsched.model import InputError, RejectedSchedule
from cpsched.planning.backtest.replay import POLICIES, Replayed, ReplayStopped, replay
from cpsched.planning.backtest.rounds import Round
from cpsched.planning.backtest.totals import Backtest
from cpsched.processes import ShouldStop
from cpsched.solvers.run import SolveParams
from cpsched.study.journal import JournalFormat
from cpsched.study.tasks import Executor, Say
from cpsched.study.trial import load_method

PLANS_PER_TASK = 32
"""Enough to pay for starting a process, and few enough to keep the cores evenly busy."""
WALL_SECONDS_PER_PLAN = 30
WALL_SECONDS_PER_COUNTED_SECOND = 50
"""A plan's limit is counted work, which a slow or crowded machine stretches. Past these two, its task has hung."""
KEY_SEED = (
    "1.1.0 Settings(time_limit={time_limit}, gap={gap}, seed={seed}, "
    "workers=1, as_printed=False, window=None, step=None)"
)
"""What a round's key is hashed from first. It is part of the file format: with another text, no file would resume."""
LARGEST_FIGURE = 1e100


@dataclass(frozen=True)
class FinishedRound:
    """One line of the results file."""

    key: str
    """SHA-256 of all that the round's replay depends on."""
    start: str
    replayed: Replayed


@dataclass(frozen=True)
class BatchOutcome:
    """The rounds that a batch has finished, and why it got no further."""

    finished: tuple[FinishedRound, ...] = ()
    interrupted: bool = False
    fault: str | None = None
    is_refusal: bool = False
    """Whether the fault lies in the input, so that every other batch would meet it too."""


@dataclass(frozen=True)
class RoundBatch:
    """A `Task` that replays some rounds, one after the other."""

    rounds: Mapping[str, Round]
    """By key."""
    earlier: tuple[Replayed, ...]
    """The finished rounds whose peaks these go on from."""
    params: SolveParams
    threads: int = 1

    def __str__(self) -> str:
        return f"the rounds from {self._first.start:%Y-%m-%d}"

    @property
    def time_limit(self) -> float:
        plans = sum(map(_plans_of, self.rounds.values()))
        return plans * (WALL_SECONDS_PER_PLAN + WALL_SECONDS_PER_COUNTED_SECOND * self.params.time_limit)

    def refusal(self) -> None:
        return None

    def run(self, stop: threading.Event, say: Say, start_clock: Callable[[Callable[[], float]], None]) -> BatchOutcome:
        load_method("auto", self._first.instance, self.params, stop, say)
        began = time.monotonic()
        start_clock(lambda: time.monotonic() - began)
        finished: list[FinishedRound] = []
        try:
            for key, round_ in self.rounds.items():
                earlier = [*self.earlier, *(one.replayed for one in finished)]
                finished.append(
                    FinishedRound(key, round_.start.isoformat(), replay(round_, earlier, self.params, stop))
                )
        except ReplayStopped:
            return BatchOutcome(tuple(finished), interrupted=True)
        except (InputError, RejectedSchedule) as error:
            return BatchOutcome(tuple(finished), fault=str(error), is_refusal=isinstance(error, InputError))
        return BatchOutcome(tuple(finished))

    def failure(self, cause: str, reason: str) -> BatchOutcome:
        return BatchOutcome(interrupted=True) if cause == "stopped" else BatchOutcome(fault=f"{cause}: {reason}")

    @property
    def _first(self) -> Round:
        return next(iter(self.rounds.values()))


def replay_all(
    backtest: Backtest,
    params: SolveParams,
    path: Path | None,
    executor: Executor,
    cores: int,
    should_stop: ShouldStop = lambda: False,
    say: Say = lambda message: None,
    progress: Callable[[int, int], AbstractContextManager[Callable[[int], None]]] | None = None,
) -> tuple[Backtest, list[BatchOutcome]]:
    """With each round's replay, from the results file at `path` or made now; and the outcomes that hold a fault.

    `progress` takes the rounds that are done and all rounds, and gives a function that is told how many are done.
    """
    chains = _keyed_chains(backtest.rounds, params)
    keys = [key for chain in chains for key in chain]
    faults = []
    with ExitStack() as stack:
        journal = stack.enter_context(ROUNDS.open(path)) if path else None
        replays = {finished.key: finished.replayed for finished in journal.records} if journal else {}
        done = sum(key in replays for key in keys)
        say(f"{len(keys):,} round{'s' if keys[1:] else ''}, of which {path} holds {done:,}")
        if batches := list(_batches_left(chains, replays, params, cores)):
            show_progress = stack.enter_context(progress(done, len(keys))) if progress else lambda done: None
            for batch, outcome in stack.enter_context(closing(executor(batches, should_stop, say))):
                for finished in outcome.finished:
                    if journal:
                        journal.append(finished)
                    replays[finished.key] = finished.replayed
                if outcome.finished:
                    done += len(outcome.finished)
                    show_progress(done)
                if outcome.fault:
                    faults.append(replace(outcome, fault=f"{batch}: {outcome.fault}"))
                if outcome.is_refusal:
                    break
    return replace(backtest, replays=[replays.get(key) for key in keys]), faults


def _keyed_chains(rounds: Sequence[Round], params: SolveParams) -> list[dict[str, Round]]:
    """The rounds by key, in chains that must be replayed in order.

    Under a demand charge, a round depends on the month's earlier ones. Otherwise each is a chain of its own.
    """
    is_chained = any(round_.charges for round_ in rounds)
    chains = []
    for _, chain in groupby(rounds, key=lambda round_: round_.billing_month if is_chained else round_.start):
        key = KEY_SEED.format(time_limit=params.time_limit, gap=params.gap, seed=params.seed)
        keyed = {}
        for round_ in chain:
            key = _key(round_, key)
            keyed[key] = round_
        chains.append(keyed)
    return chains


def _batches_left(
    chains: Sequence[Mapping[str, Round]], finished: Mapping[str, Replayed], params: SolveParams, cores: int
) -> Iterator[RoundBatch]:
    """The rounds that are not finished. A chain is one batch, and rounds that stand alone are put together."""
    batches = []
    for chain in chains:
        if left := {key: round_ for key, round_ in chain.items() if key not in finished}:
            batches.append(RoundBatch(left, tuple(finished[key] for key in chain if key in finished), params))
    rounds = [round_ for chain in chains for round_ in chain.values()]
    size = min(PLANS_PER_TASK * len(rounds) // sum(map(_plans_of, rounds)), math.ceil(len(batches) / cores))
    if not size or any(round_.charges for round_ in rounds):
        size = 1
    for first in range(0, len(batches), size):
        joined = {key: round_ for batch in batches[first : first + size] for key, round_ in batch.rounds.items()}
        yield replace(batches[first], rounds=joined)


def _plans_of(round_: Round) -> int:
    """One at each of its moments, and one with hindsight."""
    return len(round_.moments) + 1


def _key(round_: Round, earlier_key: str) -> str:
    instance = instance_to_json(round_.instance)
    content = [earlier_key, instance, round_.charges, round_.prices, round_.export_prices, round_.moments]
    content += [astuple(row) for row in round_.as_run or ()]
    return hashlib.sha256(json.dumps(content, default=float).encode()).hexdigest()


def _to_json(finished: FinishedRound) -> dict[str, Any]:
    return {"key": finished.key, "start": finished.start, **asdict(finished.replayed)}


def _from_json(data: dict[str, Any]) -> FinishedRound:
    """Raises ValueError if the line is damaged."""
    finished = msgspec.convert(data | {"replayed": data}, FinishedRound)
    if data["tallies"] and len(finished.replayed.tallies) < len(POLICIES):
        raise ValueError("a policy is missing")
    for tally in finished.replayed.tallies.values():
        figures = [tally.energy, tally.penalties, tally.kwh, tally.operating, *sum(tally.peaks, ())]
        if not all(abs(figure) < LARGEST_FIGURE for figure in figures):
            raise ValueError("a figure is out of range")
    return finished


ROUNDS = JournalFormat("cpsched-backtest", "backtest", "round", _to_json, _from_json)
