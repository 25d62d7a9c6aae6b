"""A job's release and its date: hard, or with a price on being late."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, time

from cpsched.formats.jobs.column_reader import ColumnReader
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.rules.late_price import softened
from cpsched.formats.tables.terms import terms
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.clock import date_order
from cpsched.formats.values.moments import TimeAxis, is_day_alone
from cpsched.formats.values.numbers import is_number
from cpsched.model import InputError, Job
from cpsched.model.requirements import shown

_NO_DATE = re.compile(r"00[./-]00[./-]0000|(?:000[01]|1753|1900|9999)-\d\d-|\d\d?[./]\d\d?[./](?:0001|1753|1900|9999)")
"""What planning systems put where there is none."""


def read_dates(rows: JobRows) -> dict[str, list[int | None]]:
    """Minutes of the plan, which may be negative."""
    return {key: rows.read(key, _moments) for key in ("release", "deadline", "due")}


def _moments(reader: ColumnReader, key: str) -> list[int | None]:
    """A day alone is its beginning for a release, and else its end."""
    table, ends = reader.table, key != "release"
    headers = enumerate(map(cell_text, table.header.cells))
    dated = {table.headings[other].position for other in table.headings.keys() & {"release", "deadline", "due"}}
    dated |= {position for position, text in headers if "date" in terms(text)}
    order = reader.axis.date_order or date_order(cell for position in dated for cell in table.cells_at(position))
    axis = replace(reader.axis, date_order=order)
    days = _whole_days(reader, key) if ends else {}

    def minute(cell: Cell) -> int | None:
        if _NO_DATE.match(cell_text(cell)):
            return None
        return axis.minute(days.get(cell, cell), table.unit(key), reader.mark, ends=ends)

    minutes = reader.filled(key, minute)
    counts = (is_number(cell) and not is_day_alone(cell_text(cell)) for cell in set(table.cells(key)))
    if table.unit(key) is None and any(counts):
        reader.warn(key, "numbers are read as minutes from the start; put any other unit in the header, as in (days)")
    return minutes


def _whole_days(reader: ColumnReader, key: str) -> dict[Cell, str]:
    """A workbook cannot tell a date from its midnight. Where no cell has a time of day, they are dates."""
    cells = [cell for cell in dict.fromkeys(reader.table.cells(key)) if not _NO_DATE.match(cell_text(cell))]
    stamps = [cell for cell in cells if isinstance(cell, datetime)]
    midnights = [stamp for stamp in stamps if stamp.time() == time()]
    days: dict[Cell, str] = {stamp: f"{stamp:%Y-%m-%d}" for stamp in stamps} if midnights == stamps else {}
    if alone := [*days.values(), *(cell for cell in cells if isinstance(cell, str) and is_day_alone(cell))]:
        reader.warn(key, f"a date without a time, such as {alone[0]}, is read as the end of that day")
    if midnights and not days:
        reader.warn(key, f"{midnights[0]:%Y-%m-%d} is read as 00:00, the beginning of that day")
    return days


class DateSettler:
    """A table's date is hard unless lateness has a price. Where a job has two, the due date is the one with a price."""

    def __init__(self, rows: JobRows, axis: TimeAxis, late_price: float | None) -> None:
        self.rows, self.axis, self.late_price = rows, axis, late_price
        self.unpriced: list[str] = []
        self.undated: list[str] = []

    def settled(self, job: Job, has_price: bool) -> Job:
        """`job` has its dates and its late price as its rows state them."""
        job = replace(job, release=job.release and max(job.release, 0))
        if job.due is None and job.deadline is None:
            self.undated += [job.name] * has_price
            return replace(job, late_price=0.0)
        if has_price or self.late_price is not None:
            return softened(job, job.late_price if has_price else self.late_price or 0.0)
        if job.deadline is None:
            return replace(job, due=None, deadline=job.due)
        self.unpriced += [job.name] * (job.due is not None and job.due < job.deadline)
        return replace(job, due=None)

    def refuse_passed(self, job: Job, indices: Iterable[int]) -> None:
        if job.deadline is not None and job.deadline <= 0:
            key, index = next((k, i) for i in indices for k in ("deadline", "due") if self.rows.cell(i, k) != "")
            begins = f"{self.axis.start:%Y-%m-%d %H:%M}" if self.axis.start else "minute 0"
            remedy = "correct or clear it" + (", or let jobs be late with --late-price PRICE" * (job.due is None))
            passed = f"{shown(cell_text(self.rows.cell(index, key)))} has passed when the plan begins, at {begins}"
            raise InputError(f"{self.rows.place(index, key)}: {passed}; {remedy}")

    def warnings(self) -> list[str]:
        found = []
        if self.unpriced:
            job = shown(self.unpriced[0])
            found.append(f"a due date beside a deadline, as for job {job}, has no effect without --late-price")
        if self.undated:
            found.append(f"a late price without a due date, as for job {shown(self.undated[0])}, has no effect")
        return found
