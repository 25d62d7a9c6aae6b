"""A plan as a workbook to hand over. `check` and `--previous` read its first sheet back; the others only show it."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise

from cpsched.formats.plans.columns import (
    LONGEST_CELL,
    TIMES,
    Action,
    cell_name,
    is_plan_column,
    record_cells,
    time_cell,
)
from cpsched.formats.values import Cell
from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.formats.workbook_writer import Line, SheetLayout, Tone, Value, workbook_bytes
from cpsched.report.layout import Figure, TextTable
from cpsched.report.plan.agenda import Switch, Work
from cpsched.report.plan.figures import changes_in_brief, edition, title, whole_summary
from cpsched.report.plan.orders import Order
from cpsched.report.plan.records import Record, done_records, due_cell, entry_record, records_to_do
from cpsched.report.plan.resources import needs_text, profile_text
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.plan.tables import change_table, later_table, place_text, resource_table, saving_table, slack_text
from cpsched.report.wording import cost_label, duration

PLAN_HEADERS = {
    "job": "Job",
    "machine": "Machine",
    "pieces": "Quantity",
    "action": "Action",
    "setup_start": "Setup start",
    "processing_start": "Processing start",
    "end": "End",
    "due": "Due",
    "slack": "Slack",
    "note": "Note",
    "remark": "Remark",
    "family": "Family",
}
"""By the key of a `Record`. The job table's own columns follow. What the paper cannot hold is on the right."""
LAST_HEADERS = {"pinned": "Pinned", "needs": "Needs", "profile": "Power", "kwh": "kWh", "cost": "Cost"}
ALWAYS_SHOWN = {"job", "machine", *TIMES, "remark", "pinned", "kwh", "cost"}
# Without a column "Job", these two cannot be mistaken for the plan if the sheets are put in another order.
SHIFT_HEADERS = {
    "setup_start": "When",
    "machine": "Machine",
    "title": "What",
    "pieces": "Quantity",
    "processing_start": "Runs from",
    "end": "Until",
    "slack": "Slack",
    "note": "Note",
    "remark": "Remark",
    "family": "Family",
}
SETTER_HEADERS = {
    "setup_start": "When",
    "machine": "Machine",
    "title": "Set up for",
    "setup": "Takes",
    "last_family": "From",
    "family": "To",
    "setup_needs": "Needs",
    "processing_start": "Runs from",
    "remark": "Remark",
}
SHIFT_MINUTES = DAY_MINUTES
"""The list by time covers the shifts until the next day's plan."""
WIDEST_SUMMARY = 130


def plan_workbook(summary: PlanSummary, read_with: object = None) -> bytes:
    """`read_with` is the record of the settings, for a hidden column. A sheet with nothing to list is left out."""
    entries = [entry for own in summary.agenda.values() for entry in own if isinstance(entry, Work | Switch)]
    entries.sort(key=lambda entry: entry.start)
    lists = [
        _shift_sheet(summary, entries),
        _setter_sheet(summary, entries),
        _table_sheet("Changes", change_table(summary)),
        _table_sheet("Later", later_table(summary)),
        _order_sheet(summary),
        _table_sheet("Resources", resource_table(summary)),
    ]
    sheets = [_plan_sheet(summary)]
    sheets += [replace(sheet, printed_lines=len(sheet.lines), has_filter=True) for sheet in lists if sheet.lines]
    sheets.append(_with_hidden_columns(_summary_sheet(summary), {"Read with": read_with, "Memory": summary.memory}))
    if table := saving_table(summary):
        sheets.append(_table_sheet("Saving", table))
    return workbook_bytes(sheets, cell_name(title(summary)), edition(summary))


def _plan_sheet(summary: PlanSummary) -> SheetLayout:
    """The overflow, then each machine on pages of its own. Done jobs come last, unprinted, for the next replan."""
    to_do = records_to_do(summary, summary.agenda, _shown_record)
    to_do.sort(key=lambda record: "is_overflow" not in record)
    records = [*to_do, *done_records(summary)]
    if all(record["action"] == Action.RUN for record in records):
        records = [record | {"action": ""} for record in records]
    last = LAST_HEADERS | {"cost": cost_label(summary.instance.currency)}
    headers = _filled(PLAN_HEADERS | _table_headers(summary) | last, records, ALWAYS_SHOWN)
    keys = list(headers)
    machines = [record.get("machine") for record in to_do]
    return replace(
        _record_sheet("Plan", headers, records),
        page_starts=[index for index, (above, machine) in enumerate(pairwise(machines), 1) if machine != above],
        printed_lines=len(to_do),
        amounts=[keys.index("kwh"), keys.index("cost")],
        has_filter=True,
        with_year=[keys.index(key) for key in TIMES],
    )


def _shift_sheet(summary: PlanSummary, entries: Sequence[Work | Switch]) -> SheetLayout:
    """By time, across the machines, from the first thing that is still to do."""
    to_do = [each for each in entries if isinstance(each, Work) or (each.verb != Action.STARTS_IN and each.start >= 0)]
    first = min((entry.start for entry in to_do if entry.start >= 0), default=0)
    records: list[Record] = [
        {"machine": machine, "action": "", "title": "(broken down)", "end": time_cell(summary.instance, until)}
        for machine, until in summary.problem.breakdowns.items()
    ]
    records += [_shown_record(summary, entry) for entry in to_do if entry.start < first + SHIFT_MINUTES]
    headers = _filled(SHIFT_HEADERS | _table_headers(summary), records, {"remark"})
    return _record_sheet("Next shift", headers, records)


def _setter_sheet(summary: PlanSummary, entries: Sequence[Work | Switch]) -> SheetLayout:
    """Every setup that is not over yet, by time."""
    records = []
    for work in entries:
        if isinstance(work, Work) and work.placed.setup_end > max(work.start, 0):
            record = _shown_record(summary, work)
            record["setup"] = duration(work.placed.setup_minutes)
            record["last_family"] = work.last_family or ""
            record["setup_needs"] = needs_text(work.placed.option, ("setup", "throughout"))
            records.append(record)
    return _record_sheet("Setters", _filled(SETTER_HEADERS, records, {"remark"}), records)


def _shown_record(summary: PlanSummary, entry: Work | Switch) -> Record:
    """With what only people read."""
    record = entry_record(summary, entry) | {"title": entry.title}
    notes = [str(record.get("note", "")), "estimated prices" if "estimated" in record else ""]
    if isinstance(entry, Work):
        record["slack"] = slack_text(entry)
        record["needs"] = needs_text(entry.placed.option)
        record["profile"] = profile_text(entry.placed.option)
        from_table = summary.problem.other_columns.get(entry.row.job, {})
        record |= {_table_key(header): cell for header, cell in from_table.items()}
        if change := summary.changes_by_row.get(entry.row):
            notes.insert(0, f"MOVED from {place_text(summary, change.before)}" if change.before else "NEW")
    return record | {"note": "; ".join(filter(None, notes))}


def _filled(headers: Mapping[str, str], records: Sequence[Record], always: Iterable[str]) -> dict[str, str]:
    """Without the columns that have nothing to say."""
    keys = {*always, *(key for record in records for key, cell in record.items() if cell != "")}
    return {key: header for key, header in headers.items() if key in keys}


def _record_sheet(name: str, headers: Mapping[str, str], records: Iterable[Record]) -> SheetLayout:
    def cell(record: Record, key: str) -> Value:
        value = record.get(key, "")
        if key == "action" and isinstance(value, str):
            return _escaped(value[:1].upper() + value[1:])
        return _escaped(value)

    lines = [Line([cell(record, key) for key in headers], _tone(record)) for record in records]
    return SheetLayout(name, [cell_name(header) for header in headers.values()], lines)


def _tone(record: Record) -> Tone:
    if "late_minutes" in record or "is_overflow" in record or record["action"] == Action.LEFT_OUT:
        return "warning"
    if record["action"] == Action.DONE:
        return "past"
    return "plain" if "job" in record else "shaded"


def _table_sheet(name: str, table: TextTable) -> SheetLayout:
    """Its figures become numbers again, with the decimals that the page shows."""

    def figure(text: str) -> Value:
        return Decimal(text.replace(",", "")) if re.fullmatch(r"-?[\d,]+(\.\d+)?", text) else text

    words = len(table.word_headers)
    lines = []
    for row in table.rows:
        cells = [*(_escaped(text.strip()) for text in row.cells[:words]), *map(figure, row.cells[words:])]
        lines.append(Line(cells, "warning" if row.is_warning else "plain"))
    headers = [cell_name(header) for header in table.headers]
    return SheetLayout(name, headers, lines, amounts=range(words, len(headers)), widest=60)


def _order_sheet(summary: PlanSummary) -> SheetLayout:
    instance = summary.instance

    def values(order: Order, header: str) -> set[Cell]:
        return {summary.problem.other_columns.get(job, {}).get(header, "") for job in order.jobs} - {""}

    # A customer belongs to the order, while an operation's own description does not.
    shared_headers = [
        header for header in _other_headers(summary) if all(len(values(order, header)) <= 1 for order in summary.orders)
    ]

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
    return SheetLayout("Orders", [cell_name(header) for header in headers], lines, widest=50)


def _summary_sheet(summary: PlanSummary) -> SheetLayout:
    shown = whole_summary(summary)
    if summary.has_previous:
        shown.append(Figure("Changes", "", changes_in_brief(summary)))
    shown += [Figure("Warning", "", warning, is_warning=True) for warning in summary.problem.warnings]
    lines = [Line([one.label, _escaped(one.sentence)], "warning" if one.is_warning else "plain") for one in shown]
    headers = ["Summary", cell_name(f"{title(summary)}. {edition(summary)}")]
    return SheetLayout("Summary", headers, lines, widest=WIDEST_SUMMARY)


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


def _other_headers(summary: PlanSummary) -> list[str]:
    """Of the job table's columns that planning does not use."""
    return list(dict.fromkeys(header for cells in summary.problem.other_columns.values() for header in cells))


def _table_headers(summary: PlanSummary) -> dict[str, str]:
    return {_table_key(header): _unmistakable(header) for header in _other_headers(summary)}


def _table_key(header: str) -> str:
    return f"table: {header}"


def _unmistakable(header: str) -> str:
    """A column of the job table must not pass for one of the plan's."""
    own = (PLAN_HEADERS | LAST_HEADERS).values()
    return f"Table's {header}" if header.casefold() in map(str.casefold, own) or is_plan_column(header) else header


def _escaped(cell: Cell | date) -> Cell | date:
    """Text as a workbook's cell can hold it."""
    return cell_name(cell)[:LONGEST_CELL] if isinstance(cell, str) else cell
