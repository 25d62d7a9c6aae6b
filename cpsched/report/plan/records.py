"""A plan as one record for each row, and as a CSV file of those. `check` and `--previous` read them back."""

import csv
import io
from collections.abc import Callable, Iterable
from datetime import date, datetime

from cpsched.formats.plans.columns import (
    LONGEST_CELL,
    PINNED,
    REMARK,
    TIMES,
    Action,
    csv_name,
    joined_cells,
    numbered_cells,
    stamp,
    time_cell,
)
from cpsched.formats.values import Cell, cell_text
from cpsched.model import Assignment, Instance
from cpsched.report.plan.agenda import AgendaEntry, Switch, Work
from cpsched.report.plan.summary import FARTHEST_DATE, PlanSummary
from cpsched.report.plan.tables import job_remarks
from cpsched.report.wording import day_ending_at, duration, when

Record = dict[str, Cell | date]
"""One row, by column. Names are as the instance has them, and a column with nothing to say is left out."""

CSV_COLUMNS = ("job", "machine", *TIMES, "kwh", "cost")
"""Always there and always first, since scripts may count on their places."""
NAME_COLUMNS = ("job", "machine", "action", "family", "note", REMARK)


def plan_csv(summary: PlanSummary, read_with: object = None) -> bytes:
    """It also holds `read_with`, which is the record of the settings, and the memory for the next replan."""
    records = [*records_to_do(summary, summary.instance.machines_by_name), *done_records(summary)]
    notes = {"read_with": read_with, "memory": summary.memory}
    for key, document in notes.items():
        cells = numbered_cells(document) if document and records else []
        if len(cells) > len(records):
            cells = [joined_cells(cells)]
        # Both from the top and from the bottom, so that a row can be deleted by hand.
        for rows in reversed(records), records:
            for record, cell in zip(rows, cells, strict=False):
                record[key] = cell
    further = ["action", "family", "estimated", "note", "pieces", PINNED, REMARK, *notes]
    if "due" in summary.instance.rules or summary.late:
        further[2:2] = ["due", "late_minutes"]
    header = [*CSV_COLUMNS, *(key for key in further if is_filled(key, records))]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    for record in records:
        writer.writerow(_csv_cell(key, record) for key in header)
    # Excel needs the byte-order mark to see UTF-8, while scripts are better off without it.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def entry_record(summary: PlanSummary, entry: Work | Switch) -> Record:
    return _work_record(summary, entry) if isinstance(entry, Work) else _switch_record(summary, entry)


def records_to_do(
    summary: PlanSummary,
    machines: Iterable[str],
    record_of: Callable[[PlanSummary, Work | Switch], Record] = entry_record,
) -> list[Record]:
    """Machine by machine in the order of work, and then the jobs that are left for later or left out."""
    entries = (entry for machine in machines for entry in summary.agenda[machine])
    records = [record_of(summary, entry) for entry in entries if isinstance(entry, Work | Switch)]
    for later in summary.problem.later:
        record = _unplanned_record(summary, later.job, Action.LATER, later.due)
        notes = [f"{later.quantity:,} runs"] if later.quantity > 1 else []
        if later.is_overflow:
            record["is_overflow"] = True
            notes.insert(0, "will be LATE")
        if notes:
            record["note"] = "; ".join(notes)
        records.append(record)
    for skipped in summary.verdict.skipped:
        record = _unplanned_record(summary, skipped.job, Action.LEFT_OUT, summary.dues.get(skipped.job))
        records += [dict(record) for _ in range(skipped.quantity)]
    return records


def done_records(summary: PlanSummary) -> list[Record]:
    return [_row_record(summary.instance, row, Action.DONE) for row in summary.plan.done]


def _unplanned_record(summary: PlanSummary, job: str, action: str, due: int | None) -> Record:
    record: Record = {"job": job, "action": action}
    if due is not None and abs(due) < FARTHEST_DATE:
        record["due"] = due_cell(summary.instance, due)
    return record | _job_record(summary, job)


def _job_record(summary: PlanSummary, job: str) -> Record:
    problem = summary.problem
    cells = {"pieces": problem.pieces.get(job), REMARK: problem.remarks.get(job, "")[:LONGEST_CELL]}
    return {key: cell for key, cell in cells.items() if cell}


def _row_record(instance: Instance, row: Assignment, action: str) -> Record:
    times = {key: time_cell(instance, getattr(row, key)) for key in TIMES}
    return {"job": row.job, "machine": row.machine, "action": action, **times}


def _work_record(summary: PlanSummary, work: Work) -> Record:
    record = _row_record(summary.instance, work.row, Action.RUNNING if work.is_running else Action.RUN)
    if work.placed.job.family:
        record["family"] = work.placed.job.family
    if work.due is not None:
        record["due"] = due_cell(summary.instance, work.due)
    if work.late_minutes:
        record["late_minutes"] = work.late_minutes
    pin = None if work.is_running else summary.problem.pins.get(work.row.job)
    if pin == "pinned":
        record[PINNED] = "yes"
    if remarks := job_remarks(summary, work):
        record["note"] = "; ".join(remarks)[:LONGEST_CELL]
    return record | _job_record(summary, work.row.job) | _energy_record(summary, work)


def _switch_record(summary: PlanSummary, switch: Switch) -> Record:
    """It has one time only, so that there is no doubt which to change."""
    instance = summary.instance
    record: Record = {
        "machine": switch.machine,
        "action": switch.action,
        "setup_start": time_cell(instance, switch.start),
    }
    minutes = switch.end - switch.start
    if minutes and switch.verb == Action.SWITCH_ON:
        ready = when(instance, switch.end, instance.clock(switch.start))
        record["note"] = f"ready at {ready}, after {duration(minutes)}"
    elif minutes:
        record["note"] = f"goes down for {duration(minutes)}"
    return record | _energy_record(summary, switch)


def _energy_record(summary: PlanSummary, entry: AgendaEntry) -> Record:
    # Twelve digits hide the noise of floating point.
    record: Record = {"kwh": float(f"{entry.kwh:.12g}"), "cost": float(f"{entry.cost:.12g}")}
    if summary.is_estimated(entry):
        record["estimated"] = "yes"
    return record


def due_cell(instance: Instance, minute: int) -> Cell | date:
    """A day alone stands for its end, as in a job table."""
    return day_ending_at(instance, minute) or time_cell(instance, minute)


def is_filled(key: str, records: list[Record]) -> bool:
    """Whether a column says something. A plan in which every row is to be run needs no actions."""
    if key == "action":
        return any(record[key] != Action.RUN for record in records)
    return any(key in record for record in records)


def _csv_cell(key: str, record: Record) -> object:
    cell = record.get(key, "")
    if isinstance(cell, datetime):
        return stamp(cell)
    if key == "pieces" and isinstance(cell, float):
        return cell_text(cell)
    return csv_name(cell) if key in NAME_COLUMNS and isinstance(cell, str) else cell
