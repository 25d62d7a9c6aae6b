"""A plan's jobs, orders, changes and resources as tables of text, for the terminal, the page and the workbook."""

from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.model import Assignment
from cpsched.report.layout import TextRow, TextTable
from cpsched.report.plan.agenda import AgendaEntry, Work
from cpsched.report.plan.resources import units
from cpsched.report.plan.summary import PlanSummary
from cpsched.report.savings import comparison_table
from cpsched.report.wording import amount, cost_label, decimals_for, due_text, duration, fixed, moment, pause_text, when

ESTIMATE_MARK = "~"


def job_table(summary: PlanSummary) -> TextTable:
    """Machine by machine. A column for a rule appears only where the plan has something to put in it."""
    agendas = [entries for entries in summary.agenda.values() if entries]
    decimals = decimals_for(max((abs(entry.cost) for entries in agendas for entry in entries), default=0))
    words = {"machine": "Machine", "job": "Job", "family": "Family"}
    figures = {
        "pieces": "Quantity",
        "start": "Start" if summary.plan.rests else "Setup",
        "process": "Process",
        "end": "End",
        "due": "Due",
        "kwh": "kWh",
        "cost": summary.instance.currency or "Cost",
    }

    def row(entry: AgendaEntry) -> TextRow:
        by_key = _cells(summary, entry, decimals)
        cells = [by_key.get(key, "") for key in (*words, *figures)]
        if isinstance(entry, Work):
            remarks = [*job_remarks(summary, entry), summary.problem.remarks.get(entry.row.job)]
            return TextRow(cells, "; ".join(filter(None, remarks)), is_warning=entry.late_minutes > 0)
        return TextRow(cells)

    sections = [[row(entry) for entry in entries] for entries in agendas]
    return TextTable(list(words.values()), list(figures.values()), sections).without_empty_columns()


def job_remarks(summary: PlanSummary, work: Work) -> list[str]:
    """What a job's times alone do not tell."""
    remarks = []
    if work.late_minutes:
        remarks.append(f"LATE by {duration(work.late_minutes)}")
    if work.is_changeover:
        remarks.append(f"changeover from {work.last_family}, {duration(work.placed.setup_minutes)}")
    if not work.is_running and (pin := summary.problem.pins.get(work.row.job)):
        remarks.append(pin)
    if work.row.job in summary.problem.true_ends:
        remarks.append("runs past the planned span")
    # Of a job that is pausing now, only the rest of the pause is known.
    first_minute = max(work.row.processing_start, 0)
    day = summary.instance.clock(work.start)
    return remarks + [pause_text(summary.instance, pause, first_minute, day) for pause in work.pauses]


def saving_table(summary: PlanSummary) -> TextTable | None:
    return comparison_table(summary.savings, summary.period, summary.instance.currency) if summary.savings else None


def order_table(summary: PlanSummary) -> TextTable:
    instance = summary.instance
    rows = []
    for order in summary.orders:
        start = "" if order.start is None else when(instance, order.start)
        finish = "left out" if order.finish is None else when(instance, order.finish)
        due = "" if order.due is None else due_text(instance, order.due)
        late = duration(order.late_minutes) if order.late_minutes else ""
        rows.append(TextRow([order.name, " → ".join(order.route), start, finish, due, late], is_warning=bool(late)))
    return TextTable(["Order", "Route"], ["Start", "Finish", "Due", "Late by"], [rows]).without_empty_columns()


def change_table(summary: PlanSummary) -> TextTable:
    rows = []
    for change in summary.changes:
        late = f", ends {duration(change.minutes_late)} late" if change.minutes_late else ""
        cells = [change.kind, change.job, place_text(summary, change.before), place_text(summary, change.after) + late]
        rows.append(TextRow(cells, is_warning=bool(late)))
    return TextTable(["Change", "Job", "Was", "Now"], [], [rows])


def place_text(summary: PlanSummary, row: Assignment | None) -> str:
    """That of the processing, which is what a move is charged for."""
    return "" if row is None else f"{row.machine}, {moment(summary.instance, row.processing_start)}"


def pieces_text(summary: PlanSummary, job: str) -> str:
    pieces = summary.problem.pieces.get(job)
    return "" if pieces is None else f"{pieces:,.12g}"


def slack_text(work: Work) -> str:
    """From its end to its due date, in whole hours if that is more than a day."""
    if work.due is None:
        return ""
    minutes = work.due - work.end
    if minutes < 0:
        return f"{duration(-minutes)} late"
    return duration(minutes if minutes < DAY_MINUTES else minutes - minutes % 60)


def later_table(summary: PlanSummary) -> TextTable:
    """The work that this plan leaves for a later one, with the overflow first."""
    instance = summary.instance
    rows = []
    for work in summary.problem.later:
        why = "not needed yet"
        if work.is_overflow:
            why = "OVERFLOW: no room before its due date"
        elif work.release is not None and work.release >= instance.horizon:
            why = f"released {when(instance, work.release)}"
        job = work.job if work.quantity == 1 else f"{work.quantity} of {work.job}"
        due = "" if work.due is None else due_text(instance, work.due)
        cells = [job, why, due, summary.problem.remarks.get(work.job, ""), pieces_text(summary, work.job)]
        rows.append(TextRow(cells, is_warning=work.is_overflow))
    return TextTable(["Job", "Why it waits", "Due", "Remark"], ["Quantity"], [rows]).without_empty_columns()


def resource_table(summary: PlanSummary) -> TextTable:
    """Each resource that the plan uses, and the import limit."""
    rows = []
    for each in summary.resources:
        figures = [units(each.most_used), fixed(each.unit_hours, 1), fixed(each.full_minutes / 60, 1)]
        rows.append(TextRow([each.name, each.capacity_text, *figures, fixed(each.cost) if each.cost else ""]))
    if grid := summary.grid_connection:
        figures = [units(grid.most_used), "", fixed(grid.full_minutes / 60, 1), ""]
        rows.append(TextRow([grid.name, grid.capacity_text, *figures]))
    headers = ["Most in use", "Hours of use", "Hours at capacity", cost_label(summary.instance.currency)]
    return TextTable(["Resource", "Capacity"], headers, [rows]).without_empty_columns()


def _cells(summary: PlanSummary, entry: AgendaEntry, decimals: int) -> dict[str, str]:
    """The first time is in full. The others lack the date, or the day, where that goes without saying."""
    instance = summary.instance
    day = instance.clock(entry.start)
    cells = {
        "machine": entry.machine,
        "job": entry.title,
        "start": when(instance, entry.start),
        "end": "" if entry.end == entry.start else when(instance, entry.end, day),
        "kwh": amount(entry.kwh, 1),
        "cost": (ESTIMATE_MARK if summary.is_estimated(entry) else "") + fixed(entry.cost, decimals),
    }
    if isinstance(entry, Work):
        cells["family"] = entry.placed.job.family or ""
        cells["pieces"] = pieces_text(summary, entry.row.job)
        cells["process"] = when(instance, entry.row.processing_start, day)
        cells["due"] = "" if entry.due is None else due_text(instance, entry.due, day)
    return cells
