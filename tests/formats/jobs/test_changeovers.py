import pytest

from tests.formats.helpers import read_table, refusal, rows, warned
from tests.formats.jobs.answers import answered

JOBS = rows("""Job|Machine|Material|Shade|min|kW|Setup (min)|Setup kW
    Door|Coater 1|Steel|White|90|60|30|40
    Frame|Coater 2|Steel|Black|120|85|30|40""")
TIMES = {"White": {"Black": 30}, "Black": {"White": 120}}


def matrices(tmp_path, sheets):
    instance = read_table(tmp_path, {"Jobs": JOBS, **{name: rows(text) for name, text in sheets.items()}}).instance
    assert [job.family for job in instance.jobs] == ["White", "Black"]
    return [machine.changeovers for machine in instance.machines]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Changeovers", "From \\ To|White|Black\nWhite||30\nBlack|120|-"),
        ("Changeovers", "To \\ From|White|Black\nWhite||120\nBlack|30"),
        ("Rüstmatrix", "Rüstzeiten in Stunden\n|black|white\nwhite|0.5\nblack||2"),
        ("Changeovers", "||To\n||White|Black\nFrom|White||30\n|Black|120"),
        ("Setup times", "From colour|To colour|Minutes\nWhite|Black|30\nBlack|White|120"),
        ("Changements", "De|Vers|Durée (h)\nWhite|Black|0.5\nBlack|White|2"),
    ],
)
def test_one_matrix_holds_for_all_machines(tmp_path, name, text):
    assert matrices(tmp_path, {name: text}) == [TIMES, TIMES]


@pytest.mark.parametrize(
    "sheets",
    [
        {
            "Changeovers Coater 1": "|White|Black\nWhite||30\nBlack|120",
            "Changeovers (Coater 2)": "|White|Black\nWhite||5",
        },
        {"Changeovers": "Coater 1|White|Black\nWhite||30\nBlack|120\nCoater 2|White|Black\nWhite||5"},
        {"Changeovers": "Coater 1\n|White|Black\nWhite||30\nBlack|120\nCoater 2\n|White|Black\nWhite||5"},
        {"Changeovers": "Machine|From|White|Black\nCoater 1|White||30\nCoater 1|Black|120\nCoater 2|White||5"},
        {"Changeovers": "Machine|From|To|min\nCoater 2|White|Black|5\n|White|Black|30\nCoater 1|Black|White|120"},
    ],
)
def test_each_machine_may_have_its_own(tmp_path, sheets):
    assert matrices(tmp_path, sheets) == [TIMES, {"White": {"Black": 5}}]


def test_families_may_be_numbers(tmp_path):
    jobs = rows("Job|Machine|Alloy|min|kW\nA|M|6060|5|5\nB|M|7075|5|5")
    matrix = rows("|6060|7075\n6060|0|30\n7075|60|0")
    (machine,) = read_table(tmp_path, {"Jobs": jobs, "Changeovers": matrix}).instance.machines
    assert machine.changeovers == {"6060": {"6060": 0, "7075": 30}, "7075": {"6060": 60, "7075": 0}}


def test_without_changeovers_only_a_column_named_family_saves_setups(tmp_path):
    assert read_table(tmp_path, {"Jobs": JOBS}).instance.rules == ()
    machines = rows("Machine|Current colour\nCoater 1|white")
    instance = read_table(tmp_path, {"Jobs": JOBS, "Machines": machines}, column=["Shade=family"]).instance
    assert ([job.family for job in instance.jobs], instance.machines[0].family) == (["White", "Black"], "White")


def test_changeovers_that_miss_the_jobs(tmp_path):
    sheets = {"Jobs": JOBS, "Changeovers": rows("|Red|Blue\nRed||5\nBlue|5")}
    assert answered(tmp_path, sheets, "--ignore").instance.rules == ()
    sheets["Changeovers"] = rows("|Red|White\nRed||5")
    assert warned(read_table(tmp_path, sheets), "do not name 'Black'")
    assert "would take no time" in refusal(read_table, tmp_path, sheets, column=["Setup (min)=ignore"])


def test_the_column_flag_names_the_family_beside_the_column_that_the_changeovers_name(tmp_path):
    sheets = {"Jobs": JOBS, "Changeovers": rows("|White|Black\nWhite||30\nBlack|120")}
    jobs = read_table(tmp_path, sheets, column=["Material=family"]).instance.jobs
    assert [job.family for job in jobs] == ["Steel | White", "Steel | Black"]


def painted(tmp_path, changeovers):
    sheets = {
        "Jobs": rows("Job|Machine|min|kW|Family\nA|M|5|5|white\nB|M|5|5|black\nC|M|5|5|RAL 7"),
        "Machines": rows("Machine|Family\nM|grey"),
        "Changeovers": rows(changeovers),
    }
    instance = read_table(tmp_path, sheets).instance
    return instance.machines[0].changeovers, [job.options[0].setup_minutes for job in instance.jobs]


@pytest.mark.parametrize(
    "any_family", ["*", "any", "All others", "alle", "toutes", "cualquiera", "qualsiasi", "overige"]
)
def test_a_changeover_from_any_family_holds_where_no_narrower_one_does(tmp_path, any_family):
    listing = f"From|To|min\n{any_family}|white|60\nblack|white|45\n{any_family}|{any_family}|10"
    matrix, first_setups = painted(tmp_path, listing)
    assert matrix == {
        "white": {"black": 10, "RAL 7": 10, "grey": 10},
        "black": {"white": 45, "RAL 7": 10, "grey": 10},
        "RAL 7": {"white": 60, "black": 10, "grey": 10},
        "grey": {"white": 60, "black": 10, "RAL 7": 10},
    }
    assert first_setups == [60, 10, 10]


def test_wildcards_in_a_matrix_to_any_family_and_in_patterns_and_lists(tmp_path):
    matrix, _ = painted(tmp_path, "From \\ To|white|black|RAL 7\n*|60|30|20")
    assert matrix["grey"] == {"white": 60, "black": 30, "RAL 7": 20}
    matrix, _ = painted(tmp_path, "From|To|min\nblack|*|90\nRAL*|white, black|15")
    assert matrix == {"black": {"white": 90, "RAL 7": 90, "grey": 90}, "RAL 7": {"white": 15, "black": 15}}


def test_a_family_that_the_changeovers_spell_otherwise_is_asked_about(tmp_path):
    assert "'RAL 7' and 'RAL-7' look alike" in refusal(painted, tmp_path, "From|To|min\n*|*|5\nRAL-7|white|90")


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("|White|Black\nWhite||never\nBlack|5", "row 2"),
        ("From|To|min\nWhite|Black|5\nWhite|Black|6", "row 3: 'White' to 'Black' has two times"),
        ("Machine|From|To|min\nSaw|White|Black|5", "unknown machine 'Saw'"),
        ("Ask the foreman\nHe knows", "no changeovers were found"),
    ],
)
def test_changeovers_that_cannot_be_read_are_refused(tmp_path, text, named):
    assert named in refusal(read_table, tmp_path, {"Jobs": JOBS, "Changeovers": rows(text)})


def test_a_matrix_of_small_numbers_needs_its_unit(tmp_path):
    times = "|White|Black\nWhite||1\nBlack|2"
    assert "may be hours" in refusal(matrices, tmp_path, {"Changeovers": times})
    machine = read_table(tmp_path, {"Jobs": JOBS, "Changeovers (h)": rows(times)}).instance.machines[0]
    assert machine.changeovers["Black"] == {"White": 120}
