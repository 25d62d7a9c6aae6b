"""Moulds, crews, their prices, several changeover attributes, profiles, longest waits and the import limit."""

import pytest

from cpsched.model import Need, ProfileSegment
from tests.formats.helpers import read_table, refusal, rows, warned
from tests.formats.jobs.answers import answered

CREW = "Job,Machine,min,kW,Operators\nA,M,60,5,2\nB,N,60,5,0.5"


def with_column(header, cell):
    return f"Job;Machine;Time (min);kW;{header}\nA;M;240;5;{cell}"


def first_option(problem):
    return problem.instance.jobs[0].options[0]


def terms_at(problem, name, minute):
    """How many there are, and the price of one."""
    resource = next(each for each in problem.instance.resources if each.name == name)
    entry = next((entry for entry in resource.calendar if entry.span[0] <= minute < entry.span[1]), resource)
    return tuple(
        getattr(resource, key) if getattr(entry, key) is None else getattr(entry, key) for key in ("capacity", "price")
    )


@pytest.mark.parametrize(
    ("header", "cell", "resource", "needs"),
    [
        ("Mould", "T-1", [], [Need("T-1")]),
        ("Werkzeug-Nr.", "4711", [], [Need("4711")]),
        ("No. of operators", "0,5", ["Operators 1"], [Need("operators", 0.5, "processing")]),
        ("Operator", "Kim", [], [Need("Kim", 1, "processing")]),
        ("Crane", "yes", ["Crane 1"], [Need("Crane")]),
        ("Needs", "Crane (setup), 2 Fitter", ["Fitters 2"], [Need("Crane", 1, "setup"), Need("Fitter", 2)]),
    ],
)
def test_a_column_names_or_counts_resources(tmp_path, header, cell, resource, needs):
    problem = read_table(tmp_path, with_column(header, cell), resource=resource)
    assert list(first_option(problem).needs) == needs
    assert all(terms_at(problem, need.resource, 0)[0] == max(need.amount, 1) for need in needs)


def test_flags_and_a_sheet_give_counts_and_wages_by_the_clock(tmp_path):
    flags = {
        "resource": ["Operators 3", "Operators 1 22:00-06:00"],
        "resource_price": ["Operators 30", "Operators 45 22:00-06:00"],
    }
    sheet = rows("Resource|Count|Wage|Days|From|To\nOperators|3|30\nOperators|1|45|Mon-Sun|22:00|06:00")
    sheets = {"Jobs": rows(CREW.replace(",", "|")), "Resources": sheet}
    for problem in (read_table(tmp_path, CREW, **flags), read_table(tmp_path, sheets)):
        assert [terms_at(problem, "Operators", minute) for minute in (359, 360, 1320)] == [(1, 45), (3, 30), (1, 45)]


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ({}, '--resource "Operators COUNT"'),
        ({"resource": ["Operators 2 06:00-22:00"]}, "outside the spans given"),
        ({"resource": ["Operators 2", "Operaters 1"]}, "no job needs 'Operaters'"),
        ({"resource": ["Operators 2", "Operators 3"]}, "give one of them a span"),
        ({"resource": ["Operators"]}, "how many there are"),
        ({"resource": ["Operators -1"]}, "the count"),
        ({"resource": ["Operators 2"] * 1001}, "1,000"),
        ({"resource": ["Operators 2"], "import_limit": ["much"]}, "give the kW"),
    ],
)
def test_a_limit_that_is_missing_or_names_nothing_is_refused(tmp_path, flags, says):
    assert says in refusal(read_table, tmp_path, CREW, **flags)


def test_a_word_among_amounts_is_refused_in_its_cell(tmp_path):
    assert "row 3, column 'Operators'" in refusal(read_table, tmp_path, CREW.replace("0.5", "about 1"))


def test_a_price_for_setters_is_paid_for_every_setup(tmp_path):
    problem = read_table(tmp_path, with_column("Setup (min)", 20), resource_price=["Setters 40"], setters=1)
    assert first_option(problem).needs == (Need("Setters", 1, "setup"),)
    assert terms_at(problem, "Setters", 0) == (1, 40)


@pytest.mark.parametrize(("meaning", "price"), [(None, 0), ("hour_price", 120), ("run_price", 30)])
def test_a_machine_rate_is_read_only_when_asked_for(tmp_path, meaning, price):
    flags = {"column": [f"Rate (EUR)={meaning}"]} if meaning else {}
    assert first_option(read_table(tmp_path, with_column("Rate (EUR)", 30), **flags)).price == price


def test_a_change_of_colour_comes_on_top_of_a_change_of_mould(tmp_path):
    jobs = "Job|Machine|min|kW|Setup (min)|Mould|Colour\nA|M|60|5|90|T1|black\nB|M|60|5|90|T1|white\n"
    jobs += "C|M|60|5|45|T2|white\nD|M|60|5|30|T3|black"
    sheets = {"Jobs": rows(jobs), "Changeovers": rows("From|black|white\nblack|0|40\nwhite|10|0")}
    instance = read_table(tmp_path, sheets).instance
    a, *others = instance.jobs
    matrix = instance.machines[0].changeovers[a.family]
    assert [matrix.get(job.family, job.options[0].setup_minutes) for job in others] == [40, 45 + 40, 30]


def test_the_flag_outranks_a_header_that_is_understood(tmp_path):
    table = "Job,Machine,min,kW,Setup (min),Mould,Family\nA,M,60,5,30,T1,x\nB,M,60,5,30,T2,x"
    problem = read_table(tmp_path, table, column=["Mould=family"])
    assert [job.family for job in problem.instance.jobs] == ["T1", "T2"]
    assert not problem.instance.resources and warned(problem, "not used: 'Family'")


@pytest.mark.parametrize("cell", ["1 h at 200 kW, 3 h at 40 kW", "heat 200\xa0kW for 60\xa0min then hold 40 kW"])
def test_a_profile_decides_the_power(tmp_path, cell):
    option = first_option(read_table(tmp_path, with_column("Power profile", cell)))
    assert (option.profile, option.processing_kw) == ((ProfileSegment(60, 200), ProfileSegment(180, 40)), 80)


@pytest.mark.parametrize(("cell", "says"), [("1 h at 9 kW, 4 h at 2 kW", "lasts 300"), ("hot", "1 h at 200 kW")])
def test_a_profile_that_does_not_fit_is_refused(tmp_path, cell, says):
    assert says in refusal(read_table, tmp_path, with_column("Power profile", cell))


def test_the_longest_wait_follows_its_rows_operation(tmp_path):
    table = "Order,Op,Machine,min,kW,Cooling (min),Max wait (min)\nA,10,M,60,5,10,30\nA,20,N,60,5,,"
    (link,) = read_table(tmp_path, table).instance.jobs[1].after
    assert (link.job, link.wait_minutes, link.max_wait_minutes) == ("A/10", 10, 30)
    assert "row 2" in refusal(read_table, tmp_path, table.replace("10,30", "40,30"))


def test_the_lowest_import_limit_holds(tmp_path):
    instance = read_table(tmp_path, with_column("Qty", 1), days=1, import_limit=["0.4 MW", "150 16:30-19:00"]).instance
    limits = [period.import_limit_kw for period in instance.periods for _ in range(period.minutes)]
    assert limits == [400] * 990 + [150] * 150 + [400] * 300


def test_a_wage_for_a_day_is_asked_about(tmp_path):
    sheets = {"Jobs": rows(CREW.replace(",", "|")), "Resources": rows("Resource|Count|Wage per day\nOperators|2|240")}
    assert terms_at(answered(tmp_path, sheets, "per day"), "Operators", 0) == (2, 10)


def test_cavities_that_reach_no_job_are_asked_about(tmp_path):
    sheets = {
        "Jobs": rows("Job|Machine|Qty|Cycle (s)|kW\nA|M|600|60|5"),
        "Moulds": rows("Mould|Count|Cavities\nT1|1|4"),
    }
    assert first_option(answered(tmp_path, sheets, "Cavities=ignore")).processing_minutes == 600


def test_operators_counted_in_words_and_fractions(tmp_path):
    problem = read_table(tmp_path, CREW.replace(",2", ",2 persons").replace("0.5", "1/2"), resource=["Operators 2"])
    assert [job.options[0].needs[0].amount for job in problem.instance.jobs] == [2, 0.5]


def test_two_moulds_with_a_slash_are_not_a_third(tmp_path):
    assert "of its own" in refusal(read_table, tmp_path, "Job,Machine,min,kW,Mould\nA,M,60,5,T1/T2\nB,N,60,5,T1")


def test_a_mould_in_repair_is_asked_about(tmp_path):
    sheets = {"Jobs": rows("Job|Machine|min|kW|Mould\nA|M|60|5|T1"), "Moulds": rows("Mould|Status\nT1|in repair")}
    assert "not available" in refusal(read_table, tmp_path, sheets)
