"""The benchmark file, format version 1: a line of JSON for each finished run."""

from dataclasses import asdict, dataclass, fields
from typing import Any, get_args

from cpsched.model import SetupMode, Status
from cpsched.solvers.run import Settings
from cpsched.study.generator.paper import Recipe
from cpsched.study.tasks.journal import JournalFormat
from cpsched.study.trial import Failure, Outcome


@dataclass(frozen=True)
class Subject:
    """What is kept of an instance."""

    name: str
    digest: str
    """SHA-256 of its content, so that an edited instance is a new one."""
    machines: int
    jobs: int
    setup_mode: SetupMode
    recipe: Recipe | None
    """Of an instance by the paper's recipe."""
    family: str | None = None
    """Of a generated plant."""
    best_known: float | None = None
    """The cost that its folder lists for it."""


@dataclass(frozen=True)
class Roster:
    """What a benchmark set out to run: each method on each instance."""

    instances: tuple[str, ...]
    methods: tuple[str, ...]


RunKey = tuple[str, str, str, Settings]


def run_key(subject: Subject, method: str, settings: Settings) -> RunKey:
    """Runs with equal keys are the same run."""
    return subject.name, subject.digest, method, settings


@dataclass(frozen=True)
class Record:
    subject: Subject
    settings: Settings
    outcome: Outcome
    finished: str
    """ISO 8601, in UTC."""
    roster: Roster | None = None
    """With the first run that a command records, so that the file shows what is missing from it."""

    @property
    def key(self) -> RunKey:
        return run_key(self.subject, self.outcome.method, self.settings)


def _to_json(record: Record) -> dict[str, Any]:
    return {
        "instance": asdict(record.subject),
        **record.outcome.summary(),
        "settings": asdict(record.settings),
        "finished": record.finished,
        **record.outcome.environment,
        "schedule": [asdict(row) for row in record.outcome.schedule],
        "rests": [asdict(rest) for rest in record.outcome.rests],
        **({"roster": asdict(record.roster)} if record.roster else {}),
    }


def _from_json(data: dict[str, Any]) -> Record:
    about = data["instance"]
    recipe = about["recipe"] and Recipe(**_arguments(Recipe, about["recipe"]))
    subject = Subject(
        _typed(about["name"], str),
        _typed(about["digest"], str),
        _typed(about["machines"], int),
        _typed(about["jobs"], int),
        _typed(about["setup_mode"], str),
        _typed(recipe, Recipe | None),
        _typed(about.get("family"), str | None),
        _number(about.get("best_known")),
    )
    settings = Settings(**{name: _number(value) for name, value in _arguments(Settings, data["settings"]).items()})
    if data["status"] not in get_args(Status) + get_args(Failure) or settings.time_limit is None:
        raise ValueError
    if (data["cost"] is None) == (data["status"] in ("optimal", "feasible")):
        raise ValueError
    outcome = Outcome(
        _typed(data["method"], str),
        data["status"],
        **{key: _number(data[key]) for key in ("cost", "lower_bound", "seconds", "variables", "constraints")},
        reason=_typed(data["reason"], str | None),
        notes=tuple(_typed(note, str) for note in data["notes"]),
        environment={key: _typed(data.get(key, {}), dict) for key in ("versions", "hardware")},
    )
    roster = (
        Roster(_names(data["roster"]["instances"]), _names(data["roster"]["methods"])) if "roster" in data else None
    )
    return Record(subject, settings, outcome, _typed(data["finished"], str), roster)


def _names(values: Any) -> tuple[str, ...]:
    return tuple(_typed(name, str) for name in _typed(values, list))


def _arguments(kind: type, data: dict[str, Any]) -> dict[str, Any]:
    """Keys that a later release adds are passed over."""
    known = {field.name for field in fields(kind)}
    return {key: tuple(value) if isinstance(value, list) else value for key, value in data.items() if key in known}


def _typed(value: Any, kind: Any) -> Any:
    if not isinstance(value, kind):
        raise TypeError
    return value


def _number(value: Any) -> Any:
    if value is not None and not abs(_typed(value, int | float)) < 1e100:
        raise ValueError
    return value


RESULTS = JournalFormat("cpsched-bench", "benchmark", "run", _to_json, _from_json)
"""Schedules stay on the disk when it is read: no report needs them."""
