from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from cpsched.formats.values.clock import clock_at, minute_of, parse_moment
from cpsched.formats.values.times import weekly_spans
from cpsched.model import InputError

ZONES = ["Europe/Berlin", "America/Santiago", "Australia/Lord_Howe"]
EVES = [(3, 29), (10, 25), (4, 5), (9, 6)]


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("eve", EVES, ids=str)
def test_weekly_hours_follow_the_wall_clock(zone, eve):
    start, horizon = datetime(2025, *eve, 5, 30, tzinfo=ZoneInfo(zone)), 3 * 1440
    spans = weekly_spans("Sat 22:00-02:30; Sun, Mon 06:00-14:00", start, horizon)
    for minute in range(0, horizon, 30):
        wall = datetime.fromtimestamp(start.timestamp() + 60 * minute, start.tzinfo)
        day, clock = f"{wall:%a}", f"{wall:%R}"
        is_night = (day == "Sat" and clock >= "22:00") or (day == "Sun" and clock < "02:30")
        is_morning = day in ("Sun", "Mon") and "06:00" <= clock < "14:00"
        assert any(first <= minute < end for first, end in spans) == (is_night or is_morning), wall
        assert minute_of(clock_at(start, minute), start) == minute


def test_an_abbreviation_picks_the_pass_through_the_repeated_hour():
    first, second = (parse_moment(f"26/10/2025 02:30:00 ({name})") for name in ("CEST", "CET"))
    assert second.timestamp() - first.timestamp() == 3600


@pytest.mark.parametrize("text", ["2025-02-30 06:00", "2025-01-20 24:01", "2025-01-20 13:00 pm", "06:00", ""])
def test_impossible_moments_are_refused(text):
    with pytest.raises(InputError, match="not a date and time"):
        parse_moment(text)


@pytest.mark.parametrize("days", ["Ma-Vr", "lundi-vendredi", "lunes-viernes", "lun-ven", "Mo-Fr"])
def test_weekdays_in_other_languages(days):
    assert weekly_spans(f"{days} 00:00-24:00", datetime(2025, 1, 6), 7 * 1440) == ((0, 5 * 1440),)
