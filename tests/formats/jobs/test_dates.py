from datetime import UTC, date, datetime

import pytest

from cpsched import read
from cpsched.formats.jobs import JobWorkbook
from cpsched.formats.remarks import Remarks
from cpsched.formats.values import TimeAxis
from cpsched.settings import Settings
from tests.formats.helpers import HEADER, INSTANCES, read_table, refusal, warned
from tests.formats.jobs.answers import answered


@pytest.mark.parametrize(
    ("header", "cells", "flag", "dates"),
    [
        ("Ship date", "2026-01-05", None, (1440, None, 0)),
        ("Required date", "2026-01-04 18:00", "20", (None, -360, 20)),
        ("Deadline", "2026-01-05", "20", (None, 1440, 20)),
        ("Due,Late price", "2026-01-05,5", "20", (None, 1440, 5)),
        ("Due,Late price", "2026-01-05,", None, (1440, None, 0)),
        ("Due,Penalty per day", "2026-01-05,€240", None, (None, 1440, 10)),
        ("Due,Deadline", "2026-01-05,2026-01-06", "20", (2880, 1440, 20)),
        ("Due,Deadline", "2026-01-05,", None, (1440, None, 0)),
        ("Basic finish date,Basic finish time", "05.01.2026,14:00:00", None, (840, None, 0)),
        ("Fecha de entrega,Hora de entrega", "05.01.2026,14:00", None, (840, None, 0)),
        ("Due,Order date", "01/06/2026,12/30/2025", None, (2880, None, 0)),
        ("Due", "31.12.9999", None, (None, None, 0)),
        ("Due", "00.00.0000", None, (None, None, 0)),
    ],
)
def test_a_date_is_hard_unless_lateness_has_a_price(tmp_path, header, cells, flag, dates):
    (job,) = read_table(tmp_path, f"{HEADER},{header}\nA,M,5,5,{cells}", late_price=flag).instance.jobs
    assert (job.deadline, job.due, job.late_price) == dates


def test_a_date_that_has_passed_is_told_of_the_late_price(tmp_path):
    assert "--late-price" in refusal(read_table, tmp_path, f"{HEADER},Due\nA,M,5,5,2026-01-02")


def test_a_price_without_its_date_and_a_date_without_its_price(tmp_path):
    assert warned(read_table(tmp_path, f"{HEADER},Late price (per h)\nA,M,5,5,9"), "without a due date")
    assert "--late-price" in refusal(read_table, tmp_path, f"{HEADER},Due (h),Deadline (h)\nA,M,5,5,8,9")


def test_the_late_price_softens_an_instance_file():
    hard, soft = read(INSTANCES / "rules.json").jobs, read(INSTANCES / "rules.json", late_price=12.5).jobs
    assert [job.due for job in soft] == [job.deadline for job in hard] and any(job.due for job in soft)
    assert {(job.deadline, job.late_price) for job in soft if job.due} == {(None, 12.5)}


@pytest.mark.parametrize(
    ("dates", "deadlines"),
    [
        ([date(2026, 1, 6), datetime(2026, 1, 7, 12)], [2880, 3600]),
        ([datetime(2026, 1, 6), datetime(2026, 1, 7, 12)], [2880, 3600]),
        (["06.01.2026", "07.01.2026 12:00"], [2880, 3600]),
        ([date(2026, 1, 6), datetime(2026, 1, 7)], [2880, 2880]),
    ],
)
def test_a_date_without_a_time_is_the_end_of_its_day_whatever_the_other_cells_hold(tmp_path, dates, deadlines):
    table = [
        [*HEADER.split(","), "Liefertermin"],
        *([name, "M", 5, 5, day] for name, day in zip("AB", dates, strict=True)),
    ]
    assert [job.deadline for job in read_table(tmp_path, {"Jobs": table}).instance.jobs] == deadlines


def test_a_small_number_for_a_date_and_a_penalty_need_their_units(tmp_path):
    assert answered(tmp_path, f"{HEADER},Due date\nA,M,5,5,3", "days").instance.jobs[0].deadline == 3 * 1440
    assert answered(tmp_path, f"{HEADER},Due,Penalty\nA,M,5,5,Tue,240", "per day").instance.jobs[0].late_price == 10


def test_an_outsourcing_cost_of_nothing_lets_no_job_be_skipped(tmp_path):
    jobs = read_table(tmp_path, f"{HEADER},Outsourcing cost\nA,M,5,5,0\nB,M,5,5,90").instance.jobs
    assert [job.skip_price for job in jobs] == [None, 90]


def deadline_and_questions(cell, **axis):
    remarks = Remarks()
    book = JobWorkbook(f"{HEADER},Due\nA,M,5,5,{cell}".encode(), "jobs.csv", Settings(), remarks)
    (job,) = book.read(TimeAxis(datetime(2026, 1, 5, tzinfo=UTC), 21 * 1440, **axis)).jobs
    return job.deadline, remarks.questions


def test_a_weekday_may_mean_its_first_time():
    assert deadline_and_questions("Tue 01:00", first_weekday=True) == (1500, [])


@pytest.mark.parametrize(
    ("cell", "is_asked"),
    [("2026-01-06 14:00", True), ("2026-01-06", True), ("2026-01-06T14:00+01:00", False), ("9 h", False)],
)
def test_a_date_by_the_clock_needs_more_than_the_price_files_utc(cell, is_asked):
    _, questions = deadline_and_questions(cell, zone_in_doubt=True)
    assert ["--timezone" in question for question in questions] == [True] * is_asked


def test_the_dates_that_planning_systems_write_for_none(tmp_path):
    dates = ["31.12.2999", "01.01.1970", "31-DEC-4712", "1899-12-30"]
    table = "\n".join([f"{HEADER},due", *(f"J{number},M,5,5,{day}" for number, day in enumerate(dates))])
    assert [job.deadline for job in read_table(tmp_path, table).instance.jobs] == [None] * 4
