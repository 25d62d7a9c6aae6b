"""Instances × methods: run what the results file does not hold yet, and record each run as it ends."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import product

from cpsched.solvers.registry import METHODS
from cpsched.solvers.run import SolveParams
from cpsched.study.bench.cases import Case
from cpsched.study.bench.results import Record, Roster, RunKey, Subject, run_key
from cpsched.study.journal import Journal
from cpsched.study.trial import Outcome, Trial, params_for


@dataclass(frozen=True)
class BenchTrial(Trial):
    """A trial that knows under which name its run is recorded."""

    subject: Subject

    @property
    def key(self) -> RunKey:
        return run_key(self.subject, self.method, self.params)

    def __str__(self) -> str:
        return f"{self.method} on {self.subject.name}"


class Benchmark:
    """Every method on every case, and the results file that says which of these runs are done."""

    def __init__(self, cases: Sequence[Case], methods: Mapping[str, SolveParams], results: Journal[Record]) -> None:
        self.tasks = [
            BenchTrial(case.source, method, METHODS[method], params_for(method, params), case.subject)
            for case in cases
            for method, params in methods.items()
        ]
        self._roster: Roster | None = Roster(tuple(case.subject.name for case in cases), tuple(methods))
        self._results = results
        self._finished = {record.key: record for record in results.records}

    def remaining(self, retry_failed: bool) -> list[BenchTrial]:
        repeated = ("crashed", "hung") if retry_failed else ()
        done = {key for key, record in self._finished.items() if record.outcome.status not in repeated}
        return [task for task in self.tasks if task.key not in done]

    def record(self, task: BenchTrial, outcome: Outcome) -> Record:
        """Check the run and append it to the file. Only the file keeps its plan."""
        finished = datetime.now(UTC).isoformat(timespec="seconds")
        record = Record(task.subject, task.params, task.checked(outcome), finished, self._roster)
        self._results.append(record)
        self._roster = None
        self._finished[task.key] = replace(record, outcome=replace(record.outcome, solution=None))
        return record

    def records(self) -> list[Record]:
        """Those of this benchmark's tasks only: the file may hold other instances and params too."""
        done = (task for task in self.tasks if task.key in self._finished)
        return [replace(self._finished[task.key], subject=task.subject) for task in done]


def latest(records: Sequence[Record]) -> list[Record]:
    """The last run of each method on the last version of each instance."""
    subjects = {record.subject.name: record.subject for record in records}
    last = {}
    for record in records:
        subject = subjects[record.subject.name]
        if record.subject.digest == subject.digest:
            last[subject.name, record.outcome.method] = replace(record, subject=subject)
    return list(last.values())


def missing_runs(records: Sequence[Record], methods: Collection[str] | None) -> int:
    """How many runs of these methods, or of any, some benchmark in a file set out to make and none has made."""
    rosters = {record.roster for record in records if record.roster}
    wanted = {run for roster in rosters for run in product(roster.instances, roster.methods)}
    missing = wanted - {(record.subject.name, record.outcome.method) for record in latest(records)}
    return sum(methods is None or method in methods for _, method in missing)
