"""How price files from other countries write their zones, signs and text."""

from datetime import UTC, datetime

import pytest

from cpsched.formats.prices import read_prices
from cpsched.settings import Settings


@pytest.fixture
def tariff(tmp_path):
    def call(text, code_page="utf-8", **flags):
        (tmp_path / "prices.csv").write_text(text, encoding=code_page)
        return read_prices(tmp_path / "prices.csv", Settings(**flags)).tariff

    return call


def hourly(tariff):
    return [period.price for period in tariff.periods for _ in range(period.minutes // 60)]


@pytest.mark.parametrize(
    ("header", "utc_hour"),
    [("time_utc", 6), ("Time (cet)", 5), ("time (est)", 11), ("Time (CST)", 12), ("start (america/denver)", 13)],
)
def test_a_zone_in_a_header(tariff, header, utc_hour):
    read = tariff(f"{header},price ($/MWh)\n2026-01-05 06:00,30\n2026-01-05 07:00,40", timezone="America/New_York")
    assert read.start == datetime(2026, 1, 5, utc_hour, tzinfo=UTC)


@pytest.mark.parametrize("cell", ["(0.04)", "0.04-", "($0.04)", "$(0.04)"])
def test_a_bookkeepers_minus(tariff, cell):
    other = "$0.1" if "$" in cell else "0.1"
    assert hourly(tariff(f"time,price ($/kWh)\n2026-01-05 06:00,{cell}\n2026-01-05 07:00,{other}")) == [-0.04, 0.1]


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Time", ["12:00 AM", "1:00 AM", "1:00 AM", "2:00 AM"]),
        ("Time", ["00:00 CDT", "01:00 CDT", "01:00 CST", "02:00 CST"]),
        ("Hour Ending", ["01:00", "02:00", "02:00", "03:00"]),
    ],
)
def test_the_repeated_hour_in_north_america(tariff, header, times):
    rows = [f"2025-11-02 {time},{10 * number}" for number, time in enumerate(times, 1)]
    read = tariff("\n".join([f"{header},price ($/MWh)", *rows]), timezone="America/Chicago")
    assert read.start == datetime(2025, 11, 2, 5, tzinfo=UTC)
    assert hourly(read) == [0.01, 0.02, 0.03, 0.04]


def test_turkish_text(tariff):
    text = "Tarih;Saat;Piyasa Takas Fiyatı (TL/MWh)\n5 Şubat 2026;06:00;2.500,00\n5 Şubat 2026;07:00;2.750,50"
    read = tariff(text, "cp1254", encoding="cp1254")
    assert (read.currency, hourly(read)) == ("TRY", [2.5, 2.7505])
