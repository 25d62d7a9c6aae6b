import pytest

from cpsched import Machine, RestState
from tests.formats.helpers import read_table, refusal, rows

JOBS = rows("Job|Machine|min|kW\nA|Oven|60|90\nB|Washer|60|30")
COLD = Machine("Oven", idle_kw=18, rest_states=(RestState("off", up_minutes=60, up_kw=130),), starts_in="off")


@pytest.mark.parametrize(
    "header",
    [
        "Machine|Idle kW|Warm-up (min)|Warm-up kW",
        "Maschine|Leerlaufleistung (kW)|Aufheizzeit (min)|Aufheizleistung (kW)",
        "Machine|Puissance à vide (kW)|Temps de chauffe (min)|Puissance de chauffe (kW)",
        "Name|Standby power (kW)|Start-up time (min)|Start-up energy (kWh)",
    ],
)
def test_a_machine_with_a_warm_up_begins_off_and_one_without_idles(tmp_path, header):
    problem = read_table(tmp_path, {"Jobs": JOBS, "Machines": rows(f"{header}\nOven|18|60|130\nWasher|1.5")})
    assert (problem.instance.machines, problem.warnings) == ((COLD, Machine("Washer", idle_kw=1.5)), ())


def test_a_csv_file_states_them_in_its_rows(tmp_path):
    text = "Job,Machine,min,kW,Idle kW,Warm-up (h),Warm-up kW\nA,Oven,5,5,18,1,130\nB,Oven,5,5,,,"
    assert read_table(tmp_path, text).instance.machines == (COLD,)
    assert "machine 'Oven' has another idle_kw" in refusal(read_table, tmp_path, text.replace(",,,", ",9,,"))


def test_further_states_and_how_a_machine_begins_and_ends(tmp_path):
    machines = rows(
        "Machine|Idle kW|Warm-up (min)|Warm-up kW|Cool-down (min)|Starts|Ends in\nOven|18|60|130|20|on|cold"
    )
    states = rows("Machine|State|kW|Up (min)|Up kW\nOven|standby|6|15|100")
    oven = read_table(tmp_path, {"Jobs": JOBS, "Machines": machines, "States": states}).instance.machines[0]
    assert oven.rest_states == (RestState("off", 0, 20, 0, 60, 130), RestState("standby", 6, 0, 0, 15, 100))
    assert (oven.starts_in, oven.ends_in) == (None, "off")


def test_a_listed_machine_without_jobs_is_in_the_shop_unless_it_is_a_slip(tmp_path):
    problem = read_table(tmp_path, {"Jobs": JOBS, "Machines": rows("Machine|Idle kW\nKiln|4")})
    assert [machine.name for machine in problem.instance.machines] == ["Oven", "Washer", "Kiln"]
    sheets = {"Jobs": JOBS, "Machines": rows("Machine|Idle kW\nOven.|4")}
    assert "'Oven' and 'Oven.' look alike" in refusal(read_table, tmp_path, sheets)


def test_two_sheets_must_agree_on_a_machine(tmp_path):
    sheets = {"Jobs": JOBS, "Machines": rows("Machine|Idle kW\nOven|4"), "Equipment": rows("Machine|Idle kW\nOven|9")}
    assert "machine 'Oven' has another idle_kw" in refusal(read_table, tmp_path, sheets)


@pytest.mark.parametrize(
    ("name", "text", "named"),
    [
        ("Machines", "Machine|Idle kW|Starts\nOven|5|off", "row 2: the machine has no state 'off'"),
        ("Machines", "Machine|Warm-up kW\nOven|5", "needs its time"),
        ("States", "Machine|State|kW\nKiln|off|0", "unknown machine 'Kiln'"),
        ("States", "Machine|State|kW\nall|off|0\nOven|off|1", "row 3: machine 'Oven' has the state 'off' twice"),
    ],
)
def test_a_state_that_cannot_be_is_refused(tmp_path, name, text, named):
    assert named in refusal(read_table, tmp_path, {"Jobs": JOBS, name: rows(text)})
