from itertools import groupby

import pytest

from tests.formats.series.publishers import BERLIN, lines, per_kwh, periods, slots

HEADER = "day;{};EUR/MWh"
EVES = ["2025-03-29", "2025-10-25"]


def counted(rows, first=1):
    """Each row with its number from midnight."""
    days = groupby(rows, key=lambda row: row.start.date())
    return [(row, number) for _, day in days for number, row in enumerate(day, first)]


def table(numbered, name="hour"):
    return lines(HEADER.format(name), *(f"{row.start:%F};{number};{row.price}" for row, number in numbered))


def assert_reads(read, content, rows):
    reading = read(content, timezone=BERLIN)
    assert (reading.start, periods(reading)) == (rows[0].start, per_kwh(rows))


@pytest.mark.parametrize("eve", EVES)
@pytest.mark.parametrize(
    ("steps", "first", "name"),
    [
        ((60, 60, 60), 0, "period"),
        ((60, 60, 60), 1, "vak"),
        ((30, 30), 0, "period"),
        ((5, 5), 1, "vak"),
        ((60, 15, 15), 1, "vak"),
    ],
    ids=str,
)
def test_intervals_that_count_from_midnight(read, eve, steps, first, name):
    rows = slots(eve, steps)
    assert_reads(read, table(counted(rows, first), name), rows)
    assert_reads(read, table(counted(rows, first)[::-1], name), rows)


@pytest.mark.parametrize("eve", EVES)
@pytest.mark.parametrize("marks", [("", ""), ("", "A"), ("", "*"), ("", "X"), ("", "B")], ids=str)
@pytest.mark.parametrize("first", [0, 1])
def test_hours_that_follow_the_wall_clock(read, eve, marks, first):
    rows = slots(eve, [60, 60, 60])
    assert_reads(read, table((row, f"{row.start.hour + first}{marks[row.start.fold]}") for row in rows), rows)


@pytest.mark.parametrize("eve", EVES)
def test_quarters_within_numbered_hours(read, eve):
    rows = slots(eve, [15, 15])
    numbers = ((row, f"{row.start.hour + 1};{row.start.minute // 15 + 1}") for row in rows)
    assert_reads(read, table(numbers, "DeliveryHour;DeliveryInterval"), rows)


@pytest.mark.parametrize("eve", EVES)
@pytest.mark.parametrize("lost", [0, 1, 2, 3, 10, -1])
def test_a_lost_row_on_the_day_of_a_clock_change_moves_no_price(read, refusal, eve, lost):
    rows = slots(eve, [60, 60, 60])
    numbered = counted(rows)
    del numbered[24 + lost % (len(rows) - 48)]
    assert str(rows[30].start.date()) in refusal(table(numbered), timezone=BERLIN)
    assert periods(read(table(numbered), timezone=BERLIN, start=str(rows[-1].start.date()))) == per_kwh(rows[-24:])


@pytest.mark.parametrize("layout", ["{:.2f}", "{:e}", "H{:02}"])
def test_ways_to_write_the_number(read, layout):
    rows = slots(EVES[1], [60, 60])
    assert_reads(read, table((row, layout.format(number)) for row, number in counted(rows)), rows)


def test_a_long_day_in_the_wrong_zone_is_refused(refusal):
    assert "Check --timezone" in refusal(table(counted(slots(EVES[1], [60, 60]))), timezone="America/Chicago")


def test_part_of_a_day_does_not_say_how_long_a_period_is(read, refusal):
    rows = slots("2025-06-20", [15, 15])
    assert "length of an interval is unknown" in refusal(table(counted(rows[:30]), "period"))
    assert_reads(read, table(counted(rows[:120]), "period"), rows[:120])


def test_a_row_index_is_neither_an_interval_nor_a_price(read):
    rows = slots("2025-06-20", [60, 60])
    body = (f"{index},{row.start:%F},{row.start.hour},{row.price}" for index, row in enumerate(rows))
    assert periods(read(lines(",day,h,value", *body), unit="EUR/MWh")) == per_kwh(rows)
