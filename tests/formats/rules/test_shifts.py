from datetime import date

import pytest

from cpsched import read
from tests.formats.helpers import HEADER, INSTANCES, read_table, refusal, rows, warned
from tests.formats.jobs.answers import answered

JOBS = rows(
    "Job|Machine|min|kW|Setup (min)|Setup kW|May pause\nA|Mill|5|5|5|5|yes\nB|Oven 2|5|5|5|5|no\nC|Mill|5|5|5|5"
)
NIGHTS = ((0, 480), (1020, 1920), (2460, 2880))


def downtime(tmp_path, sheets=None, **flags):
    machines = read_table(tmp_path, {"Jobs": JOBS, **(sheets or {})}, days=2, **flags).instance.machines
    return [machine.unavailable for machine in machines]


@pytest.mark.parametrize(
    ("flags", "closed"),
    [
        (["08:00-17:00"], [NIGHTS, NIGHTS]),
        (["all Mon-Fri 08:00-12:00", "Mon-Fri 12:00-17:00"], [NIGHTS, NIGHTS]),
        (["Oven 2 08:00-17:00"], [(), NIGHTS]),
        (["Mill, Oven 2 8-17"], [NIGHTS, NIGHTS]),
        (["Mill Tue", "Mon 08:00-17:00"], [((0, 480), (1020, 1440)), ((0, 480), (1020, 2880))]),
    ],
)
def test_the_time_outside_opening_hours_is_downtime(tmp_path, flags, closed):
    assert downtime(tmp_path, open=flags) == closed


@pytest.mark.parametrize(
    ("name", "text", "closed"),
    [
        ("Opening hours", "Days|From|To\nMon-Fri|08:00|17:00\nSat|closed", [NIGHTS, NIGHTS]),
        ("Öffnungszeiten", "Maschine|Tag|Von|Bis\nMill|Mo-Fr|8|17", [NIGHTS, ()]),
        ("Openingstijden", "Dag|Van|Tot\nmaandag-vrijdag|08:00|17:00", [NIGHTS, NIGHTS]),
        ("Horaires d'ouverture", "Jour|De|À\nlundi-vendredi|08:00|17:00", [NIGHTS, NIGHTS]),
        ("Open", "Machine|Mon|Tue|Wed|Thu|Fri\nMill|8-17|8-17\nOven 2|0-24", [NIGHTS, ((1440, 2880),)]),
        ("Opening hours", "Day|Hours\ndaily|0-24\n2026-01-06|closed", [((1440, 2880),)] * 2),
    ],
)
def test_a_sheet_of_opening_hours(tmp_path, name, text, closed):
    assert downtime(tmp_path, {name: rows(text)}) == closed


def test_the_flag_replaces_a_machines_hours_on_the_sheet(tmp_path):
    sheet = {"Opening hours": rows("Hours\n08:00-17:00")}
    assert downtime(tmp_path, sheet, open=["Mill Mon"]) == [((1440, 2880),), NIGHTS]


@pytest.mark.parametrize(
    ("name", "sheet"),
    [
        ("Holidays", [["Date", "Weekday", "Name"], [date(2026, 1, 1), "Thu", "New Year"], [date(2026, 1, 6), "Tue"]]),
        ("Feiertage", [["06.01.2026", "Dreikönig"], ["01.05.2026", "1. Mai"]]),
        ("Jours fériés", [["Jours fériés 2026"], [date(2026, 1, 6)]]),
        ("Holidays", [["From", "To"], [date(2026, 1, 6), date(2026, 1, 9)], [date(2026, 5, 1)]]),
    ],
)
def test_no_machine_runs_on_a_holiday(tmp_path, name, sheet):
    problem = read_table(tmp_path, {"Jobs": JOBS, name: sheet}, days=2)
    assert ([m.unavailable for m in problem.instance.machines], problem.warnings) == ([((1440, 2880),)] * 2, ())


@pytest.mark.parametrize(("flag", "pausing"), [(False, [True, False, False]), (True, [True, False, True])])
def test_every_job_may_pause_unless_its_row_says_no(tmp_path, flag, pausing):
    assert [job.may_pause for job in read_table(tmp_path, {"Jobs": JOBS}, may_pause=flag).instance.jobs] == pausing


@pytest.mark.parametrize(
    ("name", "text", "limits"),
    [
        ("Setters", "setters\n1", (1, None)),
        ("Einrichter", "Anzahl|1", (1, None)),
        ("Settings", "Setting|Value\nSetters|1\nPower cap (MW)|0.4", (1, 400)),
        ("Limits", "Setters|Power cap\n1|400", (1, 400)),
    ],
)
def test_setters_from_the_workbook(tmp_path, name, text, limits):
    instance = read_table(tmp_path, {"Jobs": JOBS, name: rows(text)}).instance
    assert (instance.setters, instance.power_cap_kw) == limits
    assert read_table(tmp_path, {"Jobs": JOBS, name: rows(text)}, setters="1").instance.setters == 1
    assert answered(tmp_path, {"Jobs": JOBS, name: rows(text)}, "--ignore", setters="2").instance.setters == 2


def test_two_sheets_must_agree_on_a_limit_and_a_setting_that_is_a_rule_is_not_dropped(tmp_path):
    sheets = {"Jobs": JOBS, "Power cap": rows("400"), "Settings": rows("Version|2\nPower limit|300")}
    assert answered(tmp_path, sheets, "--ignore").instance.power_cap_kw == 400
    sheets["Settings"] = rows("Version|2\nOperators|3")
    assert warned(answered(tmp_path, sheets, "Operators"), "and not 'Version'")


def test_a_sheet_of_shifts_that_would_bind_nothing_is_asked_about(tmp_path):
    sheets = {"Jobs": rows("Job|Machine|min|kW\nA|M|5|5"), "Shifts": rows("Days|From|To\nMon-Fri|06:00|14:00")}
    assert "Opening hours" in refusal(read_table, tmp_path, sheets)


@pytest.mark.parametrize(
    "header",
    [
        "Days|From|To|Valid from|Valid to",
        "Tage|Von|Bis|Gültig ab|Gültig bis",
        "Jours|Début|Fin|Valable du|Valable jusqu'au",
        "Días|Desde|Hasta|Válido desde|Válido hasta",
        "Giorni|Dalle|Alle|Valido dal|Valido fino al",
        "Dagen|Van|Tot|Geldig vanaf|Geldig tot",
        "Days|Start time|End time|Start date|End date",
        "Days|Start|End|Effective from|Effective until",
    ],
)
def test_a_shift_holds_between_its_dates_and_its_last_night_runs_to_its_end(tmp_path, header):
    shifts = ["Mon-Fri|08:00|17:00", "Mon-Fri|22:00|06:00|2025-12-01|2026-01-05", "Mon-Fri|18:00|20:00|2026-06-01|"]
    sheet = rows("\n".join([header, *shifts]))
    assert downtime(tmp_path, {"Opening hours": sheet}) == [((0, 480), (1020, 1320), (1800, 1920), (2460, 2880))] * 2


def test_downtime_and_months_have_their_validity_too(tmp_path):
    sheet = [["Machine", "Hours", "Valid from"], ["all", "12:00-13:00", date(2026, 1, 6)]]
    assert downtime(tmp_path, {"Downtime": sheet}) == [((2160, 2220),)] * 2
    assert downtime(tmp_path, {"Open": rows("Months|Hours\nJan|8-17\nJun-Aug|0-24")}) == [NIGHTS, NIGHTS]


def test_hours_between_two_distant_dates_may_hold_on_each_day(tmp_path):
    sheet = rows("Start date|End date|Start time|End time\n2026-01-01|2026-03-31|08:00|17:00")
    for answer, closed in (("valid_", NIGHTS), ("=from", ())):
        machines = answered(tmp_path, {"Jobs": JOBS, "Opening hours": sheet}, answer, days=2).instance.machines
        assert machines[0].unavailable == closed


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("Days|From|To|Season\nMon-Fri|22:00|06:00|Summer", "column 'Season'"),
        ("Days|From|To|Period\nMon-Fri|22:00|06:00|2026-06-01", "column 'Period'"),
        ("Days|From|To|Break\nMon-Fri|06:00|14:00|30", "column 'Break'"),
        ("Hours|Valid from\n6-14|2025-01-01\n6-22|2026-01-06", "may replace the others"),
        ("Days|Hours\nMon-Fri|6-22\n2026-01-06|6-12", "row 3 adds nothing"),
        ("Machine|Hours\nall|6-22\nMill|6-14", "row 3 adds nothing"),
    ],
)
def test_hours_that_would_be_read_too_widely_are_asked_about(tmp_path, text, named):
    assert named in refusal(downtime, tmp_path, {"Opening hours": rows(text)})


def test_a_machines_closed_day_outranks_the_hours_of_all(tmp_path):
    sheet = rows("Machine|Days|Hours\nall|Mon-Fri|8-17\nMill|Tue|closed")
    assert downtime(tmp_path, {"Opening hours": sheet}) == [((0, 480), (1020, 2880)), NIGHTS]


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ({"open": ["Mil 08:00-17:00"]}, "unknown machine 'Mil'"),
        ({"open": ["Mon-Fry 08:00-17:00"]}, "not a weekday"),
        ({"setters": "1.5"}, "give a whole number"),
        ({"late_price": "-1"}, "give a number from 0"),
        ({"quantity_means": "lots"}, "give runs, pieces or total"),
    ],
)
def test_a_bad_flag_is_named(tmp_path, flags, named):
    message = refusal(read_table, tmp_path, {"Jobs": JOBS}, **flags)
    assert message.startswith(f"--{next(iter(flags)).replace('_', '-')}") and named in message


@pytest.mark.parametrize(
    "flags",
    [
        *[{"staffed": ["9-17"]}, {"setters": "1"}, {"may_pause": True}, {"late_price": "5"}, {"power_cap": "6"}],
        *[{"open": ["Mon-Sun"]}, {"quantity_means": "pieces"}, {"setup_mode": "disjointed"}],
    ],
)
def test_a_flag_that_has_no_effect_says_so(tmp_path, flags):
    (warning,) = read_table(tmp_path, f"{HEADER}\nA,M,5,5", **flags).warnings
    assert "no effect" in warning


def test_a_machines_hours_that_lie_within_those_of_all_are_asked_about(tmp_path):
    assert "'Mill 9-12' adds nothing" in refusal(read_table, tmp_path, {"Jobs": JOBS}, open=["Mill 9-12", "8-17"])


def test_the_flags_apply_to_an_instance_file():
    instance = read(INSTANCES / "example.json", open="Mill 07:00-12:00", may_pause=True, setters=1)
    assert set(instance.rules) == {"may_pause", "unavailable", "setters"}


def test_a_price_on_a_sheet_of_settings_is_no_limit(tmp_path):
    settings = rows(
        "Setter wage|35\nPrice cap|0.3\nGrid connection fee|120\nExport cap|50\nGrid connection voltage|400"
    )
    instance = answered(tmp_path, {"Jobs": JOBS, "Settings": settings}, "Setter wage").instance
    assert (instance.setters, instance.power_cap_kw, instance.periods[0].import_limit_kw) == (None, None, None)


@pytest.mark.parametrize("row", ["Import limit|100|Mon-Fri 17:00-19:00", "Setters at night|1"])
def test_a_limit_for_some_hours_is_not_taken_for_all(tmp_path, row):
    assert "holds at all times" in refusal(read_table, tmp_path, {"Jobs": JOBS, "Settings": rows(row)})


def test_a_shift_with_dates_of_validity_may_end_in_the_hour_that_the_clocks_skip(tmp_path):
    hours = rows("days|from|to|Valid from\nSat|22:00|02:30|2026-01-01")
    instance = read_table(tmp_path, {"Jobs": JOBS, "Opening hours": hours}, start="2026-03-27T23:00").instance
    assert instance.machines[0].unavailable == ((0, 22 * 60), (26 * 60, instance.horizon))


def test_a_limit_in_amperes_is_not_taken_for_kw(tmp_path):
    assert "in kW" in refusal(read_table, tmp_path, {"Jobs": JOBS, "Settings": rows("Grid connection (A)|630")})


@pytest.mark.parametrize("row", ["Max power Mill|50", "mill: power cap (kW)|50", "Max power|Mill|50"])
def test_a_limit_of_one_machine_is_not_taken_for_all(tmp_path, row):
    sheets = {"Jobs": JOBS, "Settings": rows(f"Setters|1|agreed with the mill\n{row}")}
    assert "names the machine" in refusal(read_table, tmp_path, sheets)
    instance = answered(tmp_path, sheets, "--ignore").instance
    assert (instance.setters, instance.power_cap_kw) == (1, None)
