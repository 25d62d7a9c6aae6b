"""A plan as the foreman gets it: a workbook that prints each machine on its own pages."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise, zip_longest

from cpsched.formats.plans import actions, columns
from cpsched.formats.plans.columns import cell_name, is_plan_column, record_cells, time_cell
from cpsched.formats.values.cell import Cell
from cpsched.report.figures import extent, figures, misses
from cpsched.report.sheets.plan import (
    NAME_COLUMNS,
    PlanRecord,
    done_records,
    due_cell,
    filled,
    left_out_records,
    machine_records,
)
from cpsched.report.sheets.printout import Line, Printout, Tone, printouts_bytes
from cpsched.report.summary import PlanSummary
from cpsched.report.wording import duration

HEADERS = {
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
_OPTIONAL = ("action", "family", "due", "note")


def plan_workbook(summary: PlanSummary, read_with: object = None) -> bytes:
    records = {"Read with": read_with, "Memory": summary.plan.memory}
    overview = _with_hidden_columns(_summary(summary), {key: record for key, record in records.items() if record})
    return printouts_bytes([_plan(summary), *([_orders(summary)] if summary.orders else []), overview])


def _with_hidden_columns(sheet: Printout, records: dict[str, object]) -> Printout:
    width, rows = len(sheet.headers), list(zip_longest(*map(record_cells, records.values()), fillvalue=""))
    lines = [*sheet.lines, *[Line([""] * width)] * (len(rows) - len(sheet.lines))]
    rows += [("",) * len(records)] * (len(lines) - len(rows))
    lines = [Line([*line.cells, *pieces], line.tone) for line, pieces in zip(lines, rows, strict=True)]
    return replace(sheet, headers=[*sheet.headers, *records], lines=lines, hidden=range(width, width + len(records)))


def _plan(summary: PlanSummary) -> Printout:
    """Jobs that are done come last and are not printed. They are there for the next replan."""
    to_do = [*machine_records(summary, summary.agenda), *left_out_records(summary)]
    records = [*to_do, *done_records(summary)]
    for record in records:
        if record.pop("estimated", None):
            record["note"] = "; ".join([*([str(record["note"])] if "note" in record else []), "estimated prices"])
    keys = [key for key in HEADERS if key not in _OPTIONAL or filled([key], records)]
    others = summary.background.other_columns
    their_headers = list(dict.fromkeys(header for cells in others.values() for header in cells))
    currency = summary.instance.currency
    titles = HEADERS | ({"cost": f"Cost ({cell_name(currency)})"} if currency else {})

    def line(record: PlanRecord) -> Line:
        theirs = others.get(str(record.get("job")), {})
        cells = [*(_cell(key, record) for key in keys), *(_text(theirs.get(header, "")) for header in their_headers)]
        return Line(cells, _tone(record))

    machines = [record.get("machine") for record in to_do]
    return Printout(
        "Plan",
        [*(titles[key] for key in keys), *(_own_header(header) for header in their_headers)],
        [line(record) for record in records],
        page_starts=[index for index, (above, machine) in enumerate(pairwise(machines), 1) if machine != above],
        printed_lines=len(to_do) if summary.plan.done else None,
        amounts=[keys.index("kwh"), keys.index("cost")],
    )


def _cell(key: str, record: PlanRecord) -> Cell | date:
    cell = record.get(key, "")
    if key == "action" and isinstance(cell, str):
        cell = cell[:1].upper() + cell[1:]
    return _text(cell) if key in NAME_COLUMNS else cell


def _text(cell: Cell | date) -> Cell | date:
    return cell_name(cell)[: columns.LONGEST_CELL] if isinstance(cell, str) else cell


def _own_header(header: str) -> str:
    """A column of the job table must not pass for one of the plan's."""
    is_taken = header.casefold() in map(str.casefold, HEADERS.values()) or is_plan_column(header)
    return cell_name(f"Table's {header}" if is_taken else header)


def _tone(record: PlanRecord) -> Tone:
    if "late_minutes" in record or record["action"] == actions.LEFT_OUT:
        return "warning"
    return "past" if record["action"] == actions.DONE else "plain" if "job" in record else "shaded"


def _orders(summary: PlanSummary) -> Printout:
    instance, others = summary.instance, summary.background.other_columns

    def lines() -> Iterator[Line]:
        for order in summary.orders:
            note = f"LATE by {duration(order.late_minutes)}" if order.late_minutes else ""
            note = note if order.is_complete else "not finished: work is left out"
            times = ("" if minute is None else time_cell(instance, minute) for minute in (order.start, order.finish))
            due = "" if order.due is None else due_cell(instance, order.due)
            theirs = (next(iter(values(order.jobs, header)), "") for header in shared)
            cells = [order.name, " → ".join(order.route), *times, due, note, *theirs]
            yield Line([_text(cell) for cell in cells], "warning" if note else "plain")

    def values(jobs: tuple[str, ...], header: str) -> set[Cell]:
        return {others.get(job, {}).get(header, "") for job in jobs} - {""}

    # A customer belongs to the order, while an operation's own description does not.
    headers = dict.fromkeys(header for cells in others.values() for header in cells)
    shared = [header for header in headers if all(len(values(order.jobs, header)) <= 1 for order in summary.orders)]
    titles = ["Order", "Route", "Start", "Finish", "Due", "Note", *map(_own_header, shared)]
    return Printout("Orders", titles, list(lines()))


def _summary(summary: PlanSummary) -> Printout:
    def line(label: str, sentence: str, is_warning: bool = False) -> Line:
        return Line([label, _text(sentence)], "warning" if is_warning else "plain")

    missed, stated = (
        [line(label, f"{headline} {detail}", is_warning) for label, headline, detail, is_warning in some]
        for some in (misses(summary), figures(summary))
    )
    title = cell_name(summary.instance.name or "")
    return Printout("Summary", ["Summary", title], [*missed, line("Plan", extent(summary)), *stated], widest=110)
