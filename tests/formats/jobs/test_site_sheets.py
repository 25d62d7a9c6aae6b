import pytest

from cpsched.formats.jobs import JobWorkbook
from cpsched.formats.remarks import Remarks
from cpsched.settings import Settings
from tests.formats.helpers import read_table, rows, write_workbook

PROFILE = rows("Hours|kW\n06:00-22:00|120\nother|40")


def site_sheets(tmp_path, names, **flags):
    sheets = {"Jobs": rows("Job|Machine|min|kW\nA|M|60|5"), **dict.fromkeys(names, PROFILE)}
    path = write_workbook(tmp_path / "jobs.xlsx", sheets)
    remarks = Remarks()
    book = JobWorkbook(path.read_bytes(), str(path), Settings.of(flags), remarks)
    return {kind: sheet.name for kind, sheet in book.site_sheets.items()}, remarks.questions


@pytest.mark.parametrize(
    "names",
    [
        ("Site load", "Solar", "Feed-in"),
        ("Lastgang", "PV", "Einspeisevergütung"),
        ("Courbe de charge", "Photovoltaïque", "Prix d'injection"),
        ("Curva de carga", "Fotovoltaica", "Excedentes"),
        ("Basislast", "Zonnepanelen", "Teruglevering"),
    ],
)
def test_the_sites_sheets_are_found_by_name(tmp_path, names):
    assert site_sheets(tmp_path, names) == (dict(zip(("site_load", "solar", "export_price"), names, strict=True)), [])


def test_a_sheet_and_a_flag_for_the_same_thing_are_asked_about(tmp_path):
    assert site_sheets(tmp_path, ["Solar"], solar=tmp_path / "jobs.xlsx") == ({"solar": "Solar"}, [])
    assert site_sheets(tmp_path, ["Solar"], solar=20, ignore="solar") == ({}, [])
    for names, flags in ((["Solar"], {"solar": 20}), (["PV", "Solar"], {})):
        _, (question,) = site_sheets(tmp_path, names, **flags)
        assert '--ignore "Solar"' in question


def test_the_sheets_reach_the_instance(tmp_path):
    sheets = {
        "Jobs": rows("Job|Machine|min|kW\nA|M|60|5"),
        "Site load": PROFILE,
        "Solar": rows("Hours|kW\n10-14|30\nother|0"),
    }
    periods = read_table(tmp_path, sheets).instance.periods
    assert ({period.base_kw for period in periods}, {period.solar_kw for period in periods}) == ({40, 120}, {0, 30})
    limited = read_table(tmp_path, sheets | {"Grid limit": rows("400")}).instance
    assert ({period.import_limit_kw for period in limited.periods}, limited.power_cap_kw) == ({400}, None)
