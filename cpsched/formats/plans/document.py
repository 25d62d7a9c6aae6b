"""Plans as files: the result JSON, and the choice between it and a table, whose reader is imported only for one."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, fields, replace
from typing import Any, TypeVar

from cpsched.formats.instance_file import (
    FORMAT_VERSION,
    parse_start,
    require_keys,
    require_known_version,
    start_to_json,
    whole,
)
from cpsched.formats.plans.plan import Plan
from cpsched.formats.storage import FilePath, at_place, json_text, parse_json, read_bytes
from cpsched.formats.tables import parse_sheets
from cpsched.formats.values.clock import minute_of
from cpsched.model import Assignment, InputError, Instance, Rest, Result, Schedule, limits
from cpsched.model.requirements import require_at_most, require_name, require_whole, shown

PLAN_SUFFIXES = (".json", ".csv", ".xlsx")

_ROW_KEYS = [field.name for field in fields(Assignment)]
_REST_KEYS = [field.name for field in fields(Rest)]
_Item = TypeVar("_Item")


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
    return [{key: getattr(row, key) for key in _ROW_KEYS} for row in schedule]


def rests_to_json(rests: Iterable[Rest]) -> list[dict[str, Any]]:
    return [asdict(rest) for rest in rests]


def read_plan(path: FilePath, instance: Instance, date_order: str | None = None) -> Schedule:
    return load_plan(path, instance, date_order).schedule


def load_plan(path: FilePath, instance: Instance, date_order: str | None = None) -> Plan:
    return PlanFile(path).plan(instance, date_order)


def is_own_plan(path: FilePath) -> bool:
    """Whether a file has the keys or the columns that every release has written a plan with."""
    plan = PlanFile(path)
    return plan.has_own_layout()


class PlanFile:
    """A plan in any format, told from its content. It can say how its problem was read before that is at hand."""

    def __init__(self, path: FilePath) -> None:
        content = read_bytes(path)
        with at_place(path):
            text = json_text(content)
            self._path, self._json = path, parse_json(text) if text else None
        self._sheets = [] if text else parse_sheets(content, str(path))

    def record(self, key: str) -> Any:
        """What is stored beside the rows, unchecked."""
        if isinstance(self._json, dict):
            return self._json.get(key)
        from cpsched.formats.plans.table import stored_record

        return stored_record(self._sheets, key)

    def has_own_layout(self) -> bool:
        if not self._sheets:
            return isinstance(self._json, dict) and "schedule" in self._json
        from cpsched.formats.plans.table import has_own_columns

        return has_own_columns(self._sheets)

    @property
    def is_replan(self) -> bool:
        """Whether it goes on from an earlier plan."""
        for key, mark in ("memory", "before"), ("read_with", "replan"):
            if isinstance(record := self.record(key), dict) and mark in record:
                return True
        if not self._sheets:
            return bool(self.record("done") or self.record("running"))
        from cpsched.formats.plans.table import has_begun_jobs

        return has_begun_jobs(self._sheets)

    def plan(self, instance: Instance, date_order: str | None = None) -> Plan:
        """Whether it keeps the rules is for the checker."""
        if self._sheets:
            from cpsched.formats.plans.table import read_plan_table

            plan = read_plan_table(self._sheets, instance, date_order)
        else:
            with at_place(self._path):
                plan = _plan_from_json(self._json, instance)
        read_with, memory = (
            one if isinstance(one, dict) else None for one in map(self.record, ("read_with", "memory"))
        )
        return replace(plan, read_with=read_with, memory=memory)


def _plan_from_json(data: Any, instance: Instance) -> Plan:
    document = data if isinstance(data, dict) else {"schedule": data}
    require_known_version(document)
    if "schedule" not in document:
        raise InputError("this is not a plan, as it has no key 'schedule'; give what `cpsched solve --output` wrote")
    shift = _minutes_after_start(document, instance)

    def items(key: str, read: Callable[[Any, int], _Item], most: int) -> tuple[_Item, ...]:
        rows = document.get(key)
        if rows is None and key != "schedule":
            return ()
        if not isinstance(rows, list):
            raise InputError(f"{key} is {shown(rows)}; give a list of rows")
        require_at_most("rests in the plan" if key == "rests" else "rows in the plan", len(rows), most)
        found = []
        for index, row in enumerate(rows):
            with at_place(f"{key}[{index}]"):
                found.append(read(row, shift))
        return tuple(found)

    schedule, done, running = (items(key, _assignment, limits.MAX_COPIES) for key in ("schedule", "done", "running"))
    rests = items("rests", _rest, limits.MAX_RESTS)
    return Plan(schedule, rests, done, running, shift=shift)


def _minutes_after_start(document: dict[str, Any], instance: Instance) -> int:
    """A plan keeps its clock times when it is checked against prices that start at another time."""
    start = parse_start(document.get("start"))
    if start is None or instance.start is None:
        return 0
    with at_place("start"):
        require_whole("the year", start.year, limits.YEARS[0], limits.YEARS[-1])
        return minute_of(start, instance.start)


def _assignment(row: Any, shift: int) -> Assignment:
    require_keys(row, _ROW_KEYS)
    for key in _ROW_KEYS[:2]:
        require_name(key, row[key])
    for key in _ROW_KEYS[2:]:
        require_whole(key, whole(row[key]), -limits.MAX_MINUTE)
    return Assignment(row["job"], row["machine"], *(whole(row[key]) + shift for key in _ROW_KEYS[2:]))


def _rest(row: Any, shift: int) -> Rest:
    require_keys(row, _REST_KEYS)
    for key in _REST_KEYS[:2]:
        require_name(key, row[key])
    for key in _REST_KEYS[2:]:
        if row[key] is not None:
            require_whole(key, whole(row[key]), -limits.MAX_MINUTE)
    start, end = (None if row[key] is None else whole(row[key]) + shift for key in _REST_KEYS[2:])
    return Rest(row["machine"], row["state"], start, end)
