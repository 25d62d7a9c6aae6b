"""A backtest as tasks and a journal, so that it spreads over cores and resumes as a benchmark does."""

import hashlib
import json
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from typing import Any

from cpsched.formats.instance_file import instance_to_json
from cpsched.model import Assignment, InputError, RejectedSchedule, Rest
from cpsched.planning.backtest.replay import POLICIES, Peak, Replayed, Stopped, Tally, replay
from cpsched.planning.backtest.rounds import Round
from cpsched.solvers.run import Run, Settings
from cpsched.study.environment import describe_environment
from cpsched.study.tasks import Say
from cpsched.study.tasks.journal import JournalFormat
from cpsched.study.trial import load_method

PLANS_PER_TASK = 16
"""Enough to pay for starting a process, and few enough to keep the cores evenly busy."""
WALL_SECONDS_PER_PLAN, WALL_FACTOR = 30, 50
"""A plan's limit is counted work, which a slow or crowded machine stretches. Past this, its task has hung."""


@dataclass(frozen=True)
class Entry:
    key: str
    """SHA-256 of all that the round's replay depends on."""
    start: str
    replayed: Replayed


@dataclass(frozen=True)
class Answer:
    entries: tuple[Entry, ...] = ()
    interrupted: bool = False
    fault: str | None = None
    is_refusal: bool = False


@dataclass(frozen=True)
class Stretch:
    """A `Task`: some rounds, one after the other."""

    rounds: Mapping[str, Round]
    """By key."""
    earlier: tuple[Replayed, ...]
    settings: Settings
    threads: int = 1

    def __str__(self) -> str:
        return f"the stretch from {next(iter(self.rounds.values())).start:%Y-%m-%d}"

    @property
    def time_limit(self) -> float:
        plans = sum(len(round_.moments) + 1 for round_ in self.rounds.values())
        return plans * (WALL_SECONDS_PER_PLAN + WALL_FACTOR * self.settings.time_limit)

    def refusal(self) -> None:
        return None

    def run(self, stop: threading.Event, say: Say, start_clock: Callable[[Callable[[], float]], None]) -> Answer:
        first = next(iter(self.rounds.values()))
        load_method(
            "auto", Run(first.instance, self.settings, lambda at: say(at.message) if at.message else None, stop)
        )
        began, entries = time.monotonic(), list[Entry]()
        start_clock(lambda: time.monotonic() - began)
        try:
            for key, round_ in self.rounds.items():
                earlier = [*self.earlier, *(entry.replayed for entry in entries)]
                entries.append(Entry(key, round_.start.isoformat(), replay(round_, earlier, self.settings, stop)))
        except Stopped:
            return Answer(tuple(entries), interrupted=True)
        except (InputError, RejectedSchedule) as error:
            return Answer(tuple(entries), fault=str(error), is_refusal=isinstance(error, InputError))
        return Answer(tuple(entries))

    def failure(self, cause: str, reason: str) -> Answer:
        return Answer(interrupted=True) if cause == "stopped" else Answer(fault=f"{cause}: {reason}")


def keyed_chains(rounds: Sequence[Round], settings: Settings) -> list[dict[str, Round]]:
    """Under a demand charge each round depends on the month's earlier ones; otherwise it is a chain of its own."""
    is_chained = any(round_.charges for round_ in rounds)
    versions, chains = describe_environment()["versions"].get("cpsched"), []
    for _, chain in groupby(rounds, key=lambda round_: f"{round_.start:%Y-%m}" if is_chained else round_.start):
        key, keyed = f"{versions} {settings}", {}
        for round_ in chain:
            content = (
                key,
                instance_to_json(round_.instance),
                round_.charges,
                str(round_.prices),
                str(round_.export_prices),
            )
            key = hashlib.sha256(json.dumps([*content, round_.moments]).encode()).hexdigest()
            keyed[key] = round_
        chains.append(keyed)
    return chains


def stretches_left(
    chains: Sequence[Mapping[str, Round]], finished: Mapping[str, Replayed], settings: Settings, cores: int
) -> Iterator[Stretch]:
    left = [
        Stretch(rounds, tuple(finished[key] for key in chain if key in finished), settings)
        for chain in chains
        if (rounds := {key: round_ for key, round_ in chain.items() if key not in finished})
    ]
    if any(round_.charges for chain in chains for round_ in chain.values()):
        yield from left
        return
    plans = max((len(round_.moments) + 1 for chain in chains for round_ in chain.values()), default=1)
    size = max(min(PLANS_PER_TASK // plans, math.ceil(len(left) / cores)), 1)
    for first in range(0, len(left), size):
        rounds = {key: round_ for stretch in left[first : first + size] for key, round_ in stretch.rounds.items()}
        yield replace(left[first], rounds=rounds)


def _to_json(entry: Entry) -> dict[str, Any]:
    return {"key": entry.key, "start": entry.start, **asdict(entry.replayed)}


def _from_json(data: dict[str, Any]) -> Entry:
    def number(value: Any) -> float:
        if not abs(value) < 1e100:
            raise ValueError
        return float(value)

    def tally(own: dict[str, Any]) -> Tally:
        peaks = tuple(Peak(int(charge), number(kw), number(other)) for charge, kw, other in own["peaks"])
        return Tally(number(own["energy"]), number(own["penalties"]), number(own["kwh"]), peaks)

    tallies = {policy: tally(data["tallies"][policy]) for policy in POLICIES} if data["tallies"] else {}
    schedule, rests = tuple(Assignment(**row) for row in data["schedule"]), tuple(Rest(**row) for row in data["rests"])
    return Entry(str(data["key"]), str(data["start"]), Replayed(tallies, schedule, rests))


ROUNDS = JournalFormat("cpsched-backtest", "backtest", "round", _to_json, _from_json)
