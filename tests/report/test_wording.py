from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

from cpsched.report.wording import due_text, duration, natural_key
from tests.report.works import WORKS


def test_a_job_due_on_friday_is_not_due_on_saturday():
    assert due_text(WORKS, 1440) == "end of Fri 09 Jan"
    assert due_text(WORKS, 1440, since=WORKS.start) == "end of Fri"
    assert due_text(WORKS, 1441, since=WORKS.start) == "Sat 00:01"
    # Here the clocks go from 24:00 to 01:00.
    assert due_text(replace(WORKS, start=datetime(2026, 9, 5, tzinfo=ZoneInfo("America/Santiago"))), 1440) == (
        "end of Sat 05 Sep"
    )


def test_names_sort_as_people_count():
    names = ["lathe", "M1", "m2", "M10", "M10a", "M²"]
    assert sorted(set(names), key=natural_key) == names


def test_long_times_are_in_days_and_hours():
    spoken = {0: "0 min", 45: "45 min", 630: "10 h 30 min", 1440: "1 day", 48_840: "33 days 22 h"}
    assert {minutes: duration(minutes) for minutes in spoken} == spoken
