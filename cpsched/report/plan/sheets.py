"""A plan as rows in clock time: a CSV file for scripts, and a workbook for the foreman. `check` reads both back."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import pairwise

from cpsched.formats.plans.columns import (
    LONGEST_CELL,
    TIMES,
    Action,
    cell_name,
    csv_name,
    is_plan_column,
    record_cells,
    stamp,
    time_cell,
)
from cpsched.formats.values import Cell
from cpsched.formats.workbook_writer import Line, SheetLayout, Tone, workbook_bytes
from cpsched.model import Assignment, Instance
from cpsched.report.layout import Figure
from cpsched.report.plan.agenda import AgendaEntry, Switch, Work
from cpsched.report.plan.figures import extent, figures, misses
from cpsched.report.plan.orders import Order
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.plan.tables import job_remarks
from cpsched.report.wording import day_ending_at, duration, when

Record = dict[str, Cell | date]
"""One row, by column. Names are as the instance has them, and a column with nothing to say is left out."""

CSV_COLUMNS = ("job", "machine", *TIMES, "kwh", "cost")
"""Always there and always first, since scripts may count on their places."""
NAME_COLUMNS = ("job", "machine", "action", "family", "note")
WORKBOOK_HEADERS = {
    "job": "Job",
    "machine": "Machine",
    "action": "Action",
    "setup_start": "Setup start",
    "processing_start": "Processing start",
    "end": "End",
    "kwh": "kWh",
    "cost": "Cost",
    "family": "Family",
    "due": "Due",
    "note": "Note",
}
WIDEST_SUMMARY = 110


def plan_csv(summary: PlanSummary, read_with: object = None) -> bytes:
    """The first row also holds `read_with`, which is the record of the settings, and the peaks for the next replan."""
    records = [*_records_to_do(summary, summary.instance.machines_by_name), *_done_records(summary)]
    notes = {"read_with": read_with}
    if summary.instance.demand_charges:
        notes["memory"] = {key: summary.memory[key] for key in ("peaks", "start") if key in summary.memory}
    for key, document in notes.items():
        # Rows may be sorted or deleted by hand, so a document is kept only if one cell holds it.
        if document and records and len(cells := record_cells(document)) == 1:
            records[0][key] = cells[0]
    further = ["action", "family", "estimated", "note", *notes]
    if "due" in summary.instance.rules or summary.late:
        further[2:2] = ["due", "late_minutes"]
    header = [*CSV_COLUMNS, *(key for key in further if _is_filled(key, records))]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    for record in records:
        writer.writerow(_csv_cell(key, record) for key in header)
    # Excel needs the byte-order mark to see UTF-8, while scripts are better off without it.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def plan_workbook(summary: PlanSummary, read_with: object = None) -> bytes:
    """`read_with` is the record of the settings, for a hidden column."""
    sheets = [_plan_sheet(summary)]
    if summary.orders:
        sheets.append(_order_sheet(summary))
    sheets.append(_with_hidden_columns(_summary_sheet(summary), {"Read with": read_with, "Memory": summary.memory}))
    return workbook_bytes(sheets)


def _records_to_do(summary: PlanSummary, machines: Iterable[str]) -> list[Record]:
    """Machine by machine in the order of work, and then the jobs that are left out."""
    records = []
    for machine in machines:
        for entry in summary.agenda[machine]:
            if isinstance(entry, Work):
                records.append(_work_record(summary, entry))
            elif isinstance(entry, Switch):
                records.append(_switch_record(summary, entry))
    for skipped in summary.verdict.skipped:
        record: Record = {"job": skipped.job, "action": Action.LEFT_OUT}
        if skipped.job in summary.dues:
            record["due"] = _due_cell(summary.instance, summary.dues[skipped.job])
        records += [dict(record) for _ in range(skipped.quantity)]
    return records


def _done_records(summary: PlanSummary) -> list[Record]:
    return [_row_record(summary.instance, row, Action.DONE) for row in summary.plan.done]


def _row_record(instance: Instance, row: Assignment, action: str) -> Record:
    times = {key: time_cell(instance, getattr(row, key)) for key in TIMES}
    return {"job": row.job, "machine": row.machine, "action": action, **times}


def _work_record(summary: PlanSummary, work: Work) -> Record:
    record = _row_record(summary.instance, work.row, Action.RUNNING if work.is_running else Action.RUN)
    if work.placed.job.family:
        record["family"] = work.placed.job.family
    if work.due is not None:
        record["due"] = _due_cell(summary.instance, work.due)
    if work.late_minutes:
        record["late_minutes"] = work.late_minutes
    if remarks := job_remarks(summary, work):
        record["note"] = "; ".join(remarks)[:LONGEST_CELL]
    return record | _energy_record(summary, work)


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


def _due_cell(instance: Instance, minute: int) -> Cell | date:
    """A day alone stands for its end, as in a job table."""
    return day_ending_at(instance, minute) or time_cell(instance, minute)


def _is_filled(key: str, records: list[Record]) -> bool:
    """Whether a column says something. A plan in which every row is to be run needs no actions."""
    if key == "action":
        return any(record[key] != Action.RUN for record in records)
    return any(key in record for record in records)


def _csv_cell(key: str, record: Record) -> object:
    cell = record.get(key, "")
    if isinstance(cell, datetime):
        return stamp(cell)
    return csv_name(cell) if key in NAME_COLUMNS and isinstance(cell, str) else cell


def _plan_sheet(summary: PlanSummary) -> SheetLayout:
    """Each machine prints on pages of its own. Jobs that are done come last, unprinted, for the next replan."""
    to_do = _records_to_do(summary, summary.agenda)
    records = [*to_do, *_done_records(summary)]
    for record in records:
        if "estimated" in record:
            record["note"] = f"{record['note']}; estimated prices" if "note" in record else "estimated prices"
    keys = [key for key in WORKBOOK_HEADERS if key in CSV_COLUMNS or _is_filled(key, records)]
    headers = {key: WORKBOOK_HEADERS[key] for key in keys}
    if summary.instance.currency:
        headers["cost"] = f"Cost ({cell_name(summary.instance.currency)})"
    table_headers = _table_headers(summary)

    lines = []
    for record in records:
        from_table = summary.problem.other_columns.get(str(record.get("job")), {})
        cells = [_workbook_cell(key, record) for key in keys]
        cells += [_escaped(from_table.get(header, "")) for header in table_headers]
        lines.append(Line(cells, _tone(record)))
    machines = [record.get("machine") for record in to_do]
    return SheetLayout(
        "Plan",
        [*headers.values(), *map(_unmistakable, table_headers)],
        lines,
        page_starts=[index for index, (above, machine) in enumerate(pairwise(machines), 1) if machine != above],
        printed_lines=len(to_do) if summary.plan.done else None,
        amounts=[keys.index("kwh"), keys.index("cost")],
    )


def _workbook_cell(key: str, record: Record) -> Cell | date:
    cell = record.get(key, "")
    if key == "action" and isinstance(cell, str):
        cell = cell[:1].upper() + cell[1:]
    return _escaped(cell) if key in NAME_COLUMNS else cell


def _tone(record: Record) -> Tone:
    if "late_minutes" in record or record["action"] == Action.LEFT_OUT:
        return "warning"
    if record["action"] == Action.DONE:
        return "past"
    return "plain" if "job" in record else "shaded"


def _order_sheet(summary: PlanSummary) -> SheetLayout:
    instance = summary.instance

    def values(order: Order, header: str) -> set[Cell]:
        return {summary.problem.other_columns.get(job, {}).get(header, "") for job in order.jobs} - {""}

    # A customer belongs to the order, while an operation's own description does not.
    shared_headers = []
    for header in _table_headers(summary):
        if all(len(values(order, header)) <= 1 for order in summary.orders):
            shared_headers.append(header)

    lines = []
    for order in summary.orders:
        note = f"LATE by {duration(order.late_minutes)}" if order.late_minutes else ""
        if not order.is_complete:
            note = "not finished: work is left out"
        cells = [
            order.name,
            " → ".join(order.route),
            "" if order.start is None else time_cell(instance, order.start),
            "" if order.finish is None else time_cell(instance, order.finish),
            "" if order.due is None else _due_cell(instance, order.due),
            note,
            *(next(iter(values(order, header)), "") for header in shared_headers),
        ]
        lines.append(Line([_escaped(cell) for cell in cells], "warning" if note else "plain"))
    headers = ["Order", "Route", "Start", "Finish", "Due", "Note", *map(_unmistakable, shared_headers)]
    return SheetLayout("Orders", headers, lines)


def _summary_sheet(summary: PlanSummary) -> SheetLayout:
    warnings = [Figure("Warning", "", warning, is_warning=True) for warning in summary.problem.warnings]
    lines = [
        Line([figure.label, _escaped(figure.sentence)], "warning" if figure.is_warning else "plain")
        for figure in (*misses(summary), extent(summary), *figures(summary), *warnings)
    ]
    return SheetLayout("Summary", ["Summary", cell_name(summary.instance.name or "")], lines, widest=WIDEST_SUMMARY)


def _with_hidden_columns(sheet: SheetLayout, documents: Mapping[str, object]) -> SheetLayout:
    """A column for each JSON document that is not empty, which runs down as many cells as it needs."""
    columns = {header: record_cells(document) for header, document in documents.items() if document}
    width = len(sheet.headers)
    lines = []
    for index in range(max([len(sheet.lines), *map(len, columns.values())])):
        line = sheet.lines[index] if index < len(sheet.lines) else Line([""] * width)
        pieces = [cells[index] if index < len(cells) else "" for cells in columns.values()]
        lines.append(Line([*line.cells, *pieces], line.tone))
    return replace(sheet, headers=[*sheet.headers, *columns], lines=lines, hidden=range(width, width + len(columns)))


def _table_headers(summary: PlanSummary) -> Sequence[str]:
    """Of the job table's columns that planning does not use."""
    return list(dict.fromkeys(header for cells in summary.problem.other_columns.values() for header in cells))


def _unmistakable(header: str) -> str:
    """A column of the job table must not pass for one of the plan's."""
    is_taken = header.casefold() in map(str.casefold, WORKBOOK_HEADERS.values()) or is_plan_column(header)
    return cell_name(f"Table's {header}" if is_taken else header)


def _escaped(cell: Cell | date) -> Cell | date:
    """Text as a workbook's cell can hold it."""
    return cell_name(cell)[:LONGEST_CELL] if isinstance(cell, str) else cell
