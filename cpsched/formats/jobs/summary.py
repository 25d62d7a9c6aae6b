"""What the user is told of a job table that has been read, and what a plan carries along from it."""

from collections.abc import Callable, Collection

from cpsched.formats.jobs.jobs import JobsRead
from cpsched.formats.jobs.unused_columns import unused_headers
from cpsched.formats.values import Cell
from cpsched.model import Job, Option
from cpsched.model.requirements import shown


def size_of(jobs: Collection[Job], machine_count: int) -> str:
    """`3 jobs on 2 machines, 7.2 to 8.2 h, 230 to 233 kWh`."""
    hours = _range(jobs, lambda option: option.minutes / 60)
    kwh = _range(jobs, lambda option: option.kwh)
    copies = sum(job.quantity for job in jobs)
    runs = f" ({copies:,} runs)" if copies != len(jobs) else ""
    return f"{_counted(len(jobs), 'job')}{runs} on {_counted(machine_count, 'machine')}, {hours} h, {kwh} kWh"


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def _range(jobs: Collection[Job], measure: Callable[[Option], float]) -> str:
    """The least and the most that the jobs can add up to."""
    ends = (sum(job.quantity * pick(map(measure, job.options)) for job in jobs) for pick in (min, max))
    texts = (f"{end:,.0f}" if end >= 100 else f"{end:.1f}".removesuffix(".0") for end in ends)
    return " to ".join(dict.fromkeys(texts))


def columns_read(read: JobsRead) -> str:
    """Sheet by sheet, the job table first."""
    by_sheet: dict[str, list[str]] = {"": []}
    for (sheet, _), (table, key, heading) in sorted(read.rows.context.used.items(), key=lambda item: item[0]):
        text = table.described(key, heading)
        if key == "quantity":
            text += " (in the time)" if read.quantity_meaning == "total" else f" ({read.quantity_meaning})"
        label = "on a hidden sheet: " if table.sheet.hidden else f"on {shown(sheet)}: "
        by_sheet.setdefault("" if sheet == read.rows.table.sheet.name else label, []).append(text)
    return "; ".join(label + ", ".join(dict.fromkeys(texts)) for label, texts in by_sheet.items())


def other_columns(read: JobsRead) -> dict[str, dict[str, Cell]]:
    """By job and header: the first cell of its rows in each visible column that planning does not use."""
    found: dict[str, dict[str, Cell]] = {}
    for sheet in read.rows.sheets:
        table = sheet.cells.table
        for position, header in unused_headers(table, read.rows.context).items():
            if not sheet.is_of_jobs or table.header.cell(position) == "" or table.is_hidden(header):
                continue
            cells = [row.cell(position) if row else "" for row in sheet.rows]
            for name, indices in read.indices.items():
                filled = (cells[index] for index in indices if cells[index] != "")
                found.setdefault(str(name), {})[header] = next(filled, "")
    return found
