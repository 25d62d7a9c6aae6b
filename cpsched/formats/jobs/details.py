"""What a table says of a job beyond its rules: how far it has come, how urgent it is, and the planner's say."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from cpsched.formats.jobs.cells import ColumnCells, is_no_date, yes_or_no
from cpsched.formats.jobs.columns import CellType
from cpsched.formats.jobs.names import JobName
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.jobs.status import Status
from cpsched.formats.tables import Uncalculated, plain_words
from cpsched.formats.values import cell_text
from cpsched.model import InputError
from cpsched.model.requirements import shown

_URGENCIES = (
    "critical emergency highest veryhigh veryurgent top kritisch sehrhoch critique critica critico",
    "urgent rush hot expedite asap dringend eilig eil urgente spoed",
    "high hoch haute elevee alta alto hoog",
    "normal medium med standard regular routine mittel normale moyenne media medio normaal gemiddeld",
    "low noturgent niedrig gering basse faible baja bajo bassa laag",
    "lowest verylow sehrniedrig",
)
_URGENCY_OF = {word: rank for rank, words in enumerate(_URGENCIES) for word in words.split()}
_NORMAL = _URGENCY_OF["normal"]
_NUMBERED = re.compile(r"(?:p|prio\w* ?)?(-?\d{1,9}(?:[.,]\d{1,9})?)(?:\W.*)?", re.IGNORECASE)


@dataclass(frozen=True)
class JobDetails:
    """Times are minutes of the plan, and may be negative. What the table does not say is None."""

    priority: int | None = None
    """1 is the most urgent. If one job has a priority, all have."""
    remaining_minutes: int | None = None
    """Above 0, they are the time of a job that is one run."""
    actual_start: int | None = None
    actual_end: int | None = None
    fixed_start: int | None = None
    machine: str | None = None
    """Where only one of the job's rows has a start, a remaining time or the status running."""
    pieces: float | None = None
    """Those that are still to be made."""
    pieces_done: float | None = None
    is_remainder: bool = False
    """Whether the job holds only the work that is left, so that a previous plan's progress is not taken off again."""
    remark: str | None = None
    due: int | None = None
    deadline: int | None = None
    """Both as the table has them, without `--due-buffer`."""


def read_details(
    rows: JobRows,
    indices: Mapping[JobName, list[int]],
    stated: Mapping[JobName, Mapping[str, Any]],
    machines: Sequence[str],
    statuses: Sequence[Status | None],
    runs: Sequence[int],
) -> dict[str, JobDetails]:
    """`stated` has each job's quantity and dates, and the last three are by row."""
    progress = {key: rows.read(key) for key in ("remaining_minutes", "actual_start", "fixed_start")}
    ends = actual_ends(rows)
    remarks = rows.read("remark", _visible_texts)
    priorities = _priorities(rows, indices.values())
    details = {}
    for (name, found), priority in zip(indices.items(), priorities, strict=True):
        said = {key: rows.agreed(key, values, found, f"job {shown(str(name))}") for key, values in progress.items()}
        left = said.pop("remaining_minutes")
        marked = [at for at in found if any(values[at] is not None for values in progress.values())]
        marked = marked or [at for at in found if statuses[at] == "running"]
        pieces, done = (stated[name].get(key) for key in ("quantity", "pieces_done"))
        details[str(name)] = JobDetails(
            **said,
            priority=priority,
            remaining_minutes=None if left is None else math.ceil(left),
            actual_end=max((ends[at] for at in found if ends[at] is not None), default=None),
            machine=machines[marked[0]] if len(marked) == 1 else None,
            pieces=_number(pieces),
            pieces_done=_number(done),
            is_remainder=(bool(left) and runs[found[0]] == 1)
            or (pieces is not None and ("remaining" in rows.says("quantity") or done is not None)),
            remark="; ".join(dict.fromkeys(remarks[at] for at in found if remarks[at])) or None,
            due=stated[name].get("due"),
            deadline=stated[name].get("deadline"),
        )
    return details


def _number(count: Fraction | None) -> float | None:
    return None if count is None else float(count)


def _visible_texts(column: ColumnCells) -> list[str]:
    """What the user has hidden is never copied into a plan."""
    is_hidden = column.table.is_hidden(column.heading.text)
    return [
        "" if is_hidden or isinstance(cell, Uncalculated) else cell_text(cell) for cell in column.table.cells("remark")
    ]


def actual_ends(rows: JobRows) -> list[Any]:
    """From a column such as `Actual end` or `Completed on`. A day alone does not say when."""
    for heading in rows.table.matches.get("done", ()):
        texts = [cell_text(cell) for cell in rows.table.cells_at(heading.position) if not is_no_date(cell)]
        has_moments = any(texts) and all(re.search(r"\d[./-]\d.*\d:\d\d", text) for text in texts if text)
        if has_moments and heading.terms.isdisjoint({"cancelled", "hold"}):
            return rows.values(rows.own.column("done", heading), CellType.BEGINNING)
    return [None] * len(rows)


def urgency_of(text: str) -> float | None:
    """Lower is more urgent: `1`, `P2`, `3 - Low`, `A`, `High` or a tick."""
    if match := _NUMBERED.fullmatch(text):
        return float(match[1].replace(",", "."))
    if re.fullmatch("[A-E]", text):
        return "ABCDE".index(text)
    tick = yes_or_no(text)
    if tick is not None:
        return _URGENCY_OF["urgent"] if tick else _NORMAL
    return _URGENCY_OF.get(plain_words(text).replace(" ", ""))


def _priorities(rows: JobRows, jobs: Iterable[list[int]]) -> list[int | None]:
    """A job without one is normal among words, and comes last among numbers and letters."""

    def urgency(cell: Any) -> float:
        found = urgency_of(cell_text(cell))
        if found is None:
            raise InputError(f"{shown(cell_text(cell))} is no priority; write a number, a letter, high, normal or low")
        return found

    by_row = rows.read("priority", lambda column: column.parsed(urgency))
    stated = set(by_row) - {None}
    if not stated:
        return [None for _ in jobs]
    column = rows.column("priority")
    texts = [cell_text(cell) for cell in column.distinct]
    are_numbers = all(map(_NUMBERED.fullmatch, texts))
    # Where there are only 0 and 1, the 1 marks what is urgent.
    is_descending = "?descending" in column.heading.terms or (are_numbers and stated == {0, 1})
    if are_numbers and len(stated) > 1 and not (column.heading.is_stated or column.heading.text == "priority"):
        first = max(stated) if is_descending else min(stated)
        other_way = "" if is_descending else f"; if it is the least, give {column.flags_for('descending')}"
        column.warn(f"{first:g} is read as the most urgent{other_way}")
    blank = math.inf if are_numbers or all(len(text) == 1 for text in texts) else _NORMAL
    signed = [value if value is None or not is_descending else -value for value in by_row]
    by_job = [min((signed[at] for at in found if signed[at] is not None), default=blank) for found in jobs]
    ranks = {value: rank for rank, value in enumerate(sorted(set(by_job)), 1)}
    return [ranks[value] for value in by_job]
