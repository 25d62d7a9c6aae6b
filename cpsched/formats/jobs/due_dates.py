"""Whether a job's date is hard or has a price, the buffer before it, and dates that have passed."""

import math
from dataclasses import replace

from cpsched.formats.jobs.names import Route
from cpsched.formats.jobs.routes import RowsByJob, among
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.rules import late_price_of, with_late_price
from cpsched.formats.storage import at_place
from cpsched.formats.tables import IGNORE
from cpsched.formats.values import cell_text, is_number, parse_minutes
from cpsched.model import InputError, Job, limits
from cpsched.model.requirements import require_whole, shown


def with_dates_settled(rows: JobRows, jobs: list[Job], have_prices: list[bool]) -> list[Job]:
    """A table's date is hard unless lateness has a price. Where a job has two, the due date is the one with a price."""
    settings = rows.context.settings
    default_price = late_price_of(settings)
    settled = []
    unpriced = []
    undated = []
    for job, has_price in zip(jobs, have_prices, strict=True):
        price = job.late_price if has_price else default_price
        if job.due is None and job.deadline is None:
            if has_price:
                undated.append(job.name)
                job = replace(job, late_price=0.0)
        elif price is not None:
            job = with_late_price(job, price)
        elif job.due is not None:
            if job.deadline is not None and job.due < job.deadline:
                unpriced.append(job.name)
            job = replace(job, due=None, deadline=job.due if job.deadline is None else job.deadline)
        settled.append(job)
    for flag, text in (("--due-time", settings.due_time), ("--due-buffer", settings.due_buffer)):
        if text is not None and not (rows.heading("due") or rows.heading("deadline")):
            rows.context.remarks.warn(f"{flag} has no effect, as the table has no due dates")
    if unpriced:
        column = rows.column("due")
        fault = f"beside a deadline, as for job {shown(unpriced[0])}, a due date has no effect without a price"
        column.ask(f"{fault}; give --late-price PRICE, or {column.flag(IGNORE)}")
    if undated:
        rows.column("late_price").warn(
            f"a late price without a due date, as for job {shown(undated[0])}, has no effect"
        )
    return settled


def with_buffer(rows: JobRows, jobs: list[Job]) -> list[Job]:
    text = rows.context.settings.due_buffer
    if text is None:
        return jobs
    with at_place("--due-buffer"):
        minutes = math.ceil(parse_minutes(text.strip()))
        require_whole("the buffer in minutes", minutes, 0, limits.MAX_HORIZON_MINUTES)
        if minutes and is_number(text.strip()):
            raise InputError(f"{text} has no unit; write {text}min, {text}h or {text}d")

    def earlier(date: int | None) -> int | None:
        return None if date is None else date - minutes

    return [replace(job, due=earlier(job.due), deadline=earlier(job.deadline)) for job in jobs]


def ask_about_passed_deadlines(rows: JobRows, jobs: list[Job], indices: RowsByJob, routes: dict[str, Route]) -> None:
    passed = {job.name: job for job in jobs if job.deadline is not None and job.deadline <= 0}
    if not passed:
        return
    name = next(name for name in indices if str(name) in passed)
    job = passed[str(name)]
    # The date may stand in the row of another operation.
    others = [other for stage in among(routes[name.order], indices) for other in stage]
    candidates = ((index, key) for other in (name, *others) for index in indices[other] for key in ("deadline", "due"))
    index, key = next(candidate for candidate in candidates if rows.cell(*candidate) != "")
    start = rows.context.axis.start
    begins = f"{start:%Y-%m-%d %H:%M}" if start else "minute 0"
    less = ", less --due-buffer," if rows.context.settings.due_buffer else ""
    fault = f"{shown(cell_text(rows.cell(index, key)))}{less} has passed when the plan begins, at {begins}"
    more = f", as have the dates of {len(passed) - 1} more jobs" if len(passed) > 1 else ""
    remedy = "correct or clear it" + (", or let jobs be late with --late-price PRICE" if job.due is None else "")
    rows.context.remarks.ask(f"{rows.place(index, key)}: {fault}{more}; {remedy}")
