import pytest

from tests.formats.helpers import HEADER, read_table, refusal, rows, warned, ways
from tests.formats.jobs.answers import answered


def machines_of(problem):
    return {job: [machine for machine, _, _ in options] for job, options in ways(problem).items()}


@pytest.mark.parametrize(
    ("header", "lines", "jobs"),
    [
        ("Part,Order", ["F,1,M", "F,2,N", "C,3,M", "C,3,N"], {"1": ["M"], "2": ["N"], "3": ["M", "N"]}),
        ("Order,Part", ["1,F,M", "1,C,N", "2,C,N"], {"1/F": ["M"], "1/C": ["N"], "2": ["N"]}),
        ("Job,Order", ["F,1,M", "F,2,N"], {"F/1": ["M"], "F/2": ["N"]}),
        ("Auftrag,Pos.", ["7,10,M", "7,20,M"], {"7/10": ["M"], "7/20": ["M"]}),
        ("Sales order,Production order", ["S,1,M", "S,2,M"], {"1": ["M"], "2": ["M"]}),
        ("Job,Material", ["A,PP,M", "A,PE,N"], {"A": ["M", "N"]}),
        ("Job,Seq", ["A,1,M", "A,2,N", "B,3,M"], {"A": ["M", "N"], "B": ["M"]}),
    ],
)
def test_which_rows_are_one_job(tmp_path, header, lines, jobs):
    text = "\n".join([f"{header},Machine,min,kW", *(f"{line},5,5" for line in lines)])
    assert machines_of(read_table(tmp_path, text)) == jobs


@pytest.mark.parametrize(
    "cell",
    [
        "Mill 1, Mill 2",
        "Mill 1,Mill 2",
        "mill 1; mill 2",
        "Mill 1 or Mill 2",
        "Mill 1/Mill 2",
        "Mill 1, 2",
        "Mill 1/2",
        "Mill 1\nMill 2",
        "any",
    ],
)
def test_several_machines_in_one_cell(tmp_path, cell):
    problem = read_table(tmp_path, f'{HEADER}\nA,Mill 1,5,5\nB,Mill 2,5,5\nC,"{cell}",5,5')
    assert machines_of(problem)["C"] == ["Mill 1", "Mill 2"] and len(problem.instance.machines) == 2


def test_a_column_of_alternative_machines(tmp_path):
    problem = read_table(tmp_path, f"{HEADER},Alternative machine\nA,M1,5,5,M2\nB,M2,5,5,-")
    assert machines_of(problem) == {"A": ["M1", "M2"], "B": ["M2"]} and not warned(problem, "not used")


def test_a_listed_machine_may_have_a_comma_in_its_name(tmp_path):
    sheets = {"Jobs": rows("Job|Machine|min\nA|Press, large|5"), "Machines": rows("Machine|kW\nPress, large|9")}
    assert ways(read_table(tmp_path, sheets)) == {"A": [("Press, large", 5, 9)]}


@pytest.mark.parametrize(
    "other", ["Bracket 1.", "Bracket-1", "Bracket1", "Ｂｒａｃｋｅｔ １", "Bracket 01", "Brácket 1"]
)
def test_machines_that_look_alike_are_asked_about(tmp_path, other):
    problem = answered(tmp_path, f"{HEADER}\nA,Bracket 1,5,5\nB,{other},5,5", "exact")
    assert [machine.name for machine in problem.instance.machines] == ["Bracket 1", other]


def test_machines_that_look_alike_are_two_where_a_job_has_both(tmp_path):
    assert warned(read_table(tmp_path, f"{HEADER}\nA,M1,5,5\nA,M01,6,5"), "are two machines")


def test_jobs_that_look_alike_are_asked_about_if_they_could_be_alternatives(tmp_path):
    assert warned(read_table(tmp_path, f"{HEADER}\nHub 1,M,5,5\nHub-1,M,5,5"), "are two jobs")
    assert list(ways(answered(tmp_path, f"{HEADER}\nHub 1,M,5,5\nHub-1,N,5,5", "exact"))) == ["Hub 1", "Hub-1"]


@pytest.mark.parametrize("cell", ["Mill/Lathe", "Mill + Operator", "Saw, Weld, Paint", "Saw > Weld"])
def test_a_cell_that_may_not_be_a_choice_of_machines_is_not_guessed_at(tmp_path, cell):
    assert repr(cell) in refusal(read_table, tmp_path, f'{HEADER}\nA,Mill,5,5\nB,"{cell}",5,5')
