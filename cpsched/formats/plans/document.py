"""What a plan file holds, and a plan as JSON."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, TypeVar

import msgspec

from cpsched.formats.instance_file import (
    FORMAT_VERSION,
    parse_start,
    require_keys,
    require_known_version,
    start_to_json,
    whole,
)
from cpsched.formats.storage import FilePath, at_place
from cpsched.formats.values.clock import minute_of
from cpsched.model import Assignment, InputError, Instance, Rest, Result, Schedule, limits
from cpsched.model.requirements import require_at_most, require_name, require_whole, shown

_NAME_KEYS = ("job", "machine")
_TIME_KEYS = ("setup_start", "processing_start", "end")
_Row = TypeVar("_Row")


@dataclass(frozen=True)
class Plan:
    """Times are minutes from the start of the instance that it was read for, and negative before that."""

    schedule: Schedule
    rests: tuple[Rest, ...] = ()
    done: Schedule = ()
    running: Schedule = ()
    """This and `done` had begun when the plan was made."""
    later: frozenset[str] = frozenset()
    """The jobs of which it leaves copies for a later span."""
    pinned: frozenset[Assignment] = frozenset()
    """The rows that are marked so, or that were edited by hand."""
    remarks: Mapping[str, str] = field(default_factory=dict)
    """By job."""


class _Listed(msgspec.Struct):
    job: str


class _Marks(msgspec.Struct):
    """What a plan in JSON says of its jobs beside their rows."""

    later: list[_Listed] = []
    pinned: list[str] = []
    remarks: dict[str, str] = {}


def result_to_json(result: Result, instance: Instance | None = None) -> dict[str, Any]:
    """With the instance, the result also says which clock time its minutes count from."""
    return {
        "version": FORMAT_VERSION,
        "method": result.method,
        "status": result.status,
        "cost": result.cost,
        "cost_parts": asdict(result.cost_parts) if result.cost_parts else None,
        "lower_bound": result.lower_bound,
        "gap": result.gap,
        "seconds": result.seconds,
        "interrupted": result.interrupted,
        "variables": result.variables,
        "constraints": result.constraints,
        "notes": list(result.notes),
        "conflict": asdict(result.conflict) if result.conflict else None,
        **(start_to_json(instance) if instance else {}),
        "schedule": schedule_to_json(result.schedule),
        "rests": rests_to_json(result.rests),
        "skipped": [asdict(skipped) for skipped in result.skipped],
    }


def schedule_to_json(schedule: Schedule) -> list[dict[str, Any]]:
    return [{key: getattr(row, key) for key in (*_NAME_KEYS, *_TIME_KEYS)} for row in schedule]


def rests_to_json(rests: Iterable[Rest]) -> list[dict[str, Any]]:
    return [asdict(rest) for rest in rests]


class PlanDocument:
    """A plan that is JSON: a result, or a bare list of rows."""

    def __init__(self, data: Any, path: FilePath) -> None:
        self._document: dict[str, Any] = data if isinstance(data, dict) else {"schedule": data}
        self._is_bare = not isinstance(data, dict)
        self._path = path

    def record(self, key: str) -> Any:
        return self._document.get(key)

    def has_own_layout(self) -> bool:
        return "schedule" in self._document and not self._is_bare

    def has_begun_jobs(self) -> bool:
        return bool(self.record("done") or self.record("running"))

    def first_minute(self, instance: Instance) -> int:
        """Where its minute 0 lies. A plan keeps its clock times when it is held against prices from another start."""
        with at_place(self._path):
            start = parse_start(self._document.get("start"))
            if start is None or instance.start is None:
                return 0
            require_whole("start: the year", start.year, limits.YEARS[0], limits.YEARS[-1])
            return minute_of(start, instance.start)

    def plan(self, instance: Instance) -> Plan:
        shift = self.first_minute(instance)
        with at_place(self._path):
            require_known_version(self._document)
            if "schedule" not in self._document:
                remedy = "give what `cpsched solve --output` wrote"
                raise InputError(f"this is not a plan, as it has no key 'schedule'; {remedy}")
            try:
                marks = msgspec.convert(self._document, _Marks)
            except msgspec.ValidationError as error:
                raise InputError(f"{error}; correct that key, or delete it") from None
            assignment = partial(_assignment, shift=shift)
            schedule = self._rows("schedule", assignment, limits.MAX_COPIES)
            pinned_jobs = set(marks.pinned)
            return Plan(
                schedule=schedule,
                rests=self._rows("rests", partial(_rest, shift=shift), limits.MAX_RESTS),
                done=self._rows("done", assignment, limits.MAX_COPIES),
                running=self._rows("running", assignment, limits.MAX_COPIES),
                later=frozenset(entry.job for entry in marks.later),
                pinned=frozenset(row for row in schedule if row.job in pinned_jobs),
                remarks=marks.remarks,
            )

    def _rows(self, key: str, read: Callable[[Any], _Row], most: int) -> tuple[_Row, ...]:
        rows = self._document.get(key)
        if rows is None and key != "schedule":
            return ()
        if not isinstance(rows, list):
            raise InputError(f"{key} is {shown(rows)}; give a list of rows")
        require_at_most("rests in the plan" if key == "rests" else "rows in the plan", len(rows), most)
        found = []
        for index, row in enumerate(rows):
            with at_place(f"{key}[{index}]"):
                found.append(read(row))
        return tuple(found)


def _assignment(row: Any, shift: int) -> Assignment:
    require_keys(row, (*_NAME_KEYS, *_TIME_KEYS))
    minutes = [_minute(row, key) + shift for key in _TIME_KEYS]
    return Assignment(_name(row, "job"), _name(row, "machine"), *minutes)


def _rest(row: Any, shift: int) -> Rest:
    require_keys(row, ("machine", "state", "start", "end"))
    start = None if row["start"] is None else _minute(row, "start") + shift
    end = None if row["end"] is None else _minute(row, "end") + shift
    return Rest(_name(row, "machine"), _name(row, "state"), start, end)


def _name(row: dict[str, Any], key: str) -> str:
    name: str = row[key]
    require_name(key, name)
    return name


def _minute(row: dict[str, Any], key: str) -> int:
    minute: int = whole(row[key])
    require_whole(key, minute, -limits.MAX_MINUTE)
    return minute
