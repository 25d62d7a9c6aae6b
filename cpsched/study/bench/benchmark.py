"""Instances × methods: run what the results file does not hold yet, and record each run as it ends."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from cpsched.solvers.registry import METHODS
from cpsched.solvers.run import Settings
from cpsched.study.bench.cases import Case
from cpsched.study.bench.results_file import Record, Roster, RunKey, Subject, run_key
from cpsched.study.tasks.journal import Journal
from cpsched.study.trial import Outcome, Trial, settings_for


@dataclass(frozen=True)
class BenchTrial(Trial):
    subject: Subject

    @property
    def key(self) -> RunKey:
        return run_key(self.subject, self.method, self.settings)

    def __str__(self) -> str:
        return f"{self.method} on {self.subject.name}"


class Benchmark:
    def __init__(self, cases: Sequence[Case], methods: Mapping[str, Settings], results: Journal[Record]) -> None:
        self.tasks = [
            BenchTrial(case.source, method, METHODS[method], settings_for(method, settings), case.subject)
            for case in cases
            for method, settings in methods.items()
        ]
        self._roster: Roster | None = Roster(tuple(case.subject.name for case in cases), tuple(methods))
        self._results = results
        self._finished = {record.key: record for record in results.records}

    def remaining(self, retry_failed: bool) -> list[BenchTrial]:
        repeated = ("crashed", "hung") if retry_failed else ()
        done = {key for key, record in self._finished.items() if record.outcome.status not in repeated}
        return [task for task in self.tasks if task.key not in done]

    def record(self, task: BenchTrial, outcome: Outcome) -> Record:
        finished = datetime.now(UTC).isoformat(timespec="seconds")
        record = Record(task.subject, task.settings, task.checked(outcome), finished, self._roster)
        self._results.append(record)
        self._roster = None
        self._finished[task.key] = replace(record, outcome=replace(record.outcome, schedule=(), rests=()))
        return record

    def records(self) -> list[Record]:
        """Of this benchmark's tasks only: the file may hold other instances and settings too."""
        done = (task for task in self.tasks if task.key in self._finished)
        return [replace(self._finished[task.key], subject=task.subject) for task in done]


def latest(records: Sequence[Record]) -> list[Record]:
    """The last run of each method on the last version of each instance."""
    subjects = {record.subject.name: record.subject for record in records}
    current = (
        replace(record, subject=subject)
        for record in records
        if record.subject.digest == (subject := subjects[record.subject.name]).digest
    )
    return list({(record.subject.name, record.outcome.method): record for record in current}.values())


def missing_runs(records: Sequence[Record], methods: Collection[str] | None) -> int:
    """How many runs of these methods, or of any, some benchmark in a file set out to make and none has made."""
    rosters = {record.roster for record in records if record.roster}
    wanted = {(name, method) for roster in rosters for name in roster.instances for method in roster.methods}
    missing = wanted - {(record.subject.name, record.outcome.method) for record in latest(records)}
    return sum(methods is None or method in methods for _, method in missing)
