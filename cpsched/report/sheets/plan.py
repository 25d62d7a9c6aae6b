"""A plan as rows in clock time, and as a CSV file for scripts. `cpsched check` reads them back."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime

from cpsched.formats.plans import actions, columns
from cpsched.formats.plans.columns import TIMES, csv_name, record_cells, stamp, time_cell
from cpsched.formats.values.cell import Cell
from cpsched.model import Assignment, Instance
from cpsched.report.agenda import Entry, Switch, Work, by_machine, switch_entries
from cpsched.report.summary import PlanSummary
from cpsched.report.terminal.plan_tables import remarks
from cpsched.report.wording import day_ending_at, duration, moment, when

PlanRecord = dict[str, Cell | date]
"""By column. Names are as the instance has them, and a column with nothing to say is left out."""

RELEASED_COLUMNS = ("job", "machine", *TIMES, "kwh", "cost")
NAME_COLUMNS = ("job", "machine", "action", "family", "note")
_AROUND_PHASE = re.compile(r"\A.*\(|(, \d+)?\)\Z", re.DOTALL)


def plan_csv(summary: PlanSummary, read_with: object = None) -> bytes:
    """Further columns come after the first seven, and only if some row fills them."""
    records = [*machine_records(summary, summary.instance.machines_by_name), *left_out_records(summary)]
    records += done_records(summary)
    if read_with and records and len(pieces := record_cells(read_with)) == 1:
        records[0]["read_with"] = pieces[0]
    further = ["action", "family", *(["due", "late_minutes"] if "due" in summary.instance.rules else [])]
    header = [*RELEASED_COLUMNS, *filled([*further, "estimated", "note", "read_with"], records)]
    text = io.StringIO()
    csv.writer(text).writerows([header, *([_csv_cell(key, record) for key in header] for record in records)])
    # Excel needs the byte-order mark to see UTF-8, while scripts are better off without it.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _csv_cell(key: str, record: PlanRecord) -> object:
    cell = record.get(key, "")
    if isinstance(cell, datetime):
        return stamp(cell)
    return csv_name(cell) if key in NAME_COLUMNS and isinstance(cell, str) else cell


def filled(keys: Iterable[str], records: list[PlanRecord]) -> list[str]:
    """The columns that say something. A plan in which every row is to be run needs no actions."""
    return [key for key in keys if any(key in r and (key, r[key]) != ("action", actions.RUN) for r in records)]


def machine_records(summary: PlanSummary, machines: Iterable[str]) -> Iterator[PlanRecord]:
    """Machine by machine, in the order of work."""
    instance, stand_ins = summary.instance, set(summary.background.stand_ins)
    work = (work for work in summary.work if work.row not in stand_ins)
    agenda = by_machine(machines, [*work, *switch_entries(instance, summary.plan.rests, summary.prices)])
    running = {row.machine: _running_record(summary, row) for row in summary.plan.running}
    for machine, entries in agenda.items():
        yield from [running.pop(machine)] if machine in running else ()
        yield from (_entry_record(summary, entry) for entry in entries)
    yield from running.values()


def left_out_records(summary: PlanSummary) -> Iterator[PlanRecord]:
    for skipped in summary.verdict.skipped:
        for _ in range(skipped.quantity):
            yield {"job": skipped.job, "action": actions.LEFT_OUT, **_due(summary, skipped.job)}


def done_records(summary: PlanSummary) -> Iterator[PlanRecord]:
    return (_job_record(summary.instance, row, actions.DONE) for row in summary.plan.done)


def due_cell(instance: Instance, minute: int) -> Cell | date:
    """A day alone stands for its end, as in a job table."""
    return day_ending_at(instance, minute) or time_cell(instance, minute)


def _due(summary: PlanSummary, job: str) -> PlanRecord:
    return {"due": due_cell(summary.instance, summary.dues[job])} if job in summary.dues else {}


def _job_record(instance: Instance, row: Assignment, action: str) -> PlanRecord:
    times = {key: time_cell(instance, getattr(row, key)) for key in TIMES}
    return {"job": row.job, "machine": row.machine, "action": action, **times}


def _running_record(summary: PlanSummary, row: Assignment) -> PlanRecord:
    """With the figures of what is left of it, whose stand-ins are named as in "Shaft (paused)"."""
    record = _job_record(summary.instance, row, actions.RUNNING)
    left = [work for work in summary.work if work.machine == row.machine and work.row.job in summary.stood_in_for]
    if not left:
        return record
    steps = (f"{_AROUND_PHASE.sub('', work.row.job)} until {moment(summary.instance, work.end)}" for work in left)
    note = "; ".join([*remarks(summary, left[-1]), *(steps if left[1:] else ())])
    whole = replace(left[-1], phases=[phase for w in left for phase in w.phases], cost=sum(w.cost for w in left))
    return _entry_record(summary, whole) | record | ({"note": note} if note else {})


def _entry_record(summary: PlanSummary, entry: Entry) -> PlanRecord:
    instance = summary.instance
    if isinstance(entry, Work):
        record = _job_record(instance, entry.row, actions.RUN) | _due(summary, entry.row.job)
        note = "; ".join(remarks(summary, entry))
        further: PlanRecord = {"family": entry.placed.job.family or "", "late_minutes": entry.late_minutes}
    else:
        assert isinstance(entry, Switch)
        # One time only, so that there is no doubt which to change.
        record = {"machine": entry.machine, "action": entry.action, "setup_start": time_cell(instance, entry.start)}
        note, further = _switch_note(instance, entry), {}
    further |= {"note": note[: columns.LONGEST_CELL], "estimated": "yes" * summary.is_estimated(entry)}
    figures = {"kwh": float(f"{entry.kwh:.12g}"), "cost": float(f"{entry.cost:.12g}")}
    return record | figures | {key: cell for key, cell in further.items() if cell}


def _switch_note(instance: Instance, switch: Switch) -> str:
    if switch.end == switch.start:
        return ""
    minutes = duration(switch.end - switch.start)
    if switch.verb == actions.SWITCH_ON:
        return f"ready at {when(instance, switch.end, instance.clock(switch.start))}, after {minutes}"
    return f"goes down for {minutes}"
