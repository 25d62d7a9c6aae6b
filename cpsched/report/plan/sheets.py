"""A plan as a workbook for the foreman. `check` and `--previous` read its first sheet back."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from cpsched.formats.plans.columns import (
    LONGEST_CELL,
    Action,
    cell_name,
    is_plan_column,
    record_cells,
    time_cell,
)
from cpsched.formats.values import Cell
from cpsched.formats.workbook_writer import Line, SheetLayout, Tone, workbook_bytes
from cpsched.report.layout import Figure
from cpsched.report.plan.figures import extent, figures, misses
from cpsched.report.plan.orders import Order
from cpsched.report.plan.records import (
    CSV_COLUMNS,
    NAME_COLUMNS,
    Record,
    done_records,
    due_cell,
    is_filled,
    records_to_do,
)
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.wording import duration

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


def plan_workbook(summary: PlanSummary, read_with: object = None) -> bytes:
    """`read_with` is the record of the settings, for a hidden column."""
    sheets = [_plan_sheet(summary)]
    if summary.orders:
        sheets.append(_order_sheet(summary))
    sheets.append(_with_hidden_columns(_summary_sheet(summary), {"Read with": read_with, "Memory": summary.memory}))
    return workbook_bytes(sheets)


def _plan_sheet(summary: PlanSummary) -> SheetLayout:
    """Each machine prints on pages of its own. Jobs that are done come last, unprinted, for the next replan."""
    to_do = records_to_do(summary, summary.agenda)
    records = [*to_do, *done_records(summary)]
    for record in records:
        if "estimated" in record:
            record["note"] = f"{record['note']}; estimated prices" if "note" in record else "estimated prices"
    keys = [key for key in WORKBOOK_HEADERS if key in CSV_COLUMNS or is_filled(key, records)]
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
            "" if order.due is None else due_cell(instance, order.due),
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
