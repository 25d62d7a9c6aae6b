from datetime import datetime
from decimal import Decimal
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy
import pytest

from cpsched import read
from cpsched.settings import Settings
from tests.formats.helpers import INSTANCES, refusal


def test_python_values_become_what_a_user_would_type():
    values = {"prices": Path("a.csv"), "timezone": ZoneInfo("Europe/Berlin"), "start": datetime(2026, 1, 5, 6)}
    values |= {"setters": numpy.int64(2), "surcharge": [0.1, "19%"], "date_order": "DMY", "area": None}
    assert Settings.of(values) == Settings(
        prices=("a.csv",),
        timezone="Europe/Berlin",
        start="2026-01-05 06:00:00",
        setters="2",
        surcharge=("0.1", "19%"),
        date_order="dmy",
    )


@pytest.mark.parametrize("cap", [1.234, 1234.5, 1e-7, Decimal("120.125"), numpy.float64(7.125), 0])
def test_a_number_arrives_exactly(cap):
    assert read(INSTANCES / "example.json", power_cap=cap).power_cap_kw == float(cap)


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"powercap": 5}, "did you mean 'power_cap'"),
        ({"may_pause": "no"}, "--may-pause is 'no'; give true or false"),
        ({"power_cap": [100, 200]}, "--power-cap is [100, 200]; give one"),
        ({"area": True}, "--area"),
        ({"rows_are": "both"}, "give alternatives or steps"),
        ({"setup_mode": "loose"}, "give jointed or disjointed"),
    ],
)
def test_a_wrong_name_or_kind_is_refused(values, named):
    assert named in refusal(Settings.of, values)


def test_files_are_told_from_numbers():
    settings = Settings(prices=("p",), surcharge=("0.1", "12.5 ct/kWh", "fees.csv"), solar="3.5kW", area="a.csv")
    assert settings.files() == ["p", "fees.csv"]
    assert settings.with_files(str.upper).surcharge == ("0.1", "12.5 ct/kWh", "FEES.CSV")


def test_column_serves_the_prices_and_the_job_table():
    settings = Settings(column=("Stroj=machine", "DE", "DE"))
    assert (settings.price_column, settings.column_mappings) == ("DE", ("Stroj=machine",))
    assert "both 'DE' and 'AT'" in refusal(lambda: Settings(column=("DE", "AT")).price_column)


@pytest.mark.parametrize("name", ["downtime", "open", "staffed", "ignore", "status", "column", "power"])
def test_a_flag_may_be_repeated_a_thousand_times(name):
    assert len(getattr(Settings.of({name: ["x"] * 1000}), name)) == 1000
    assert f"--{name} is given more often than the limit of 1,000" in refusal(Settings.of, {name: ["x"] * 1001})
