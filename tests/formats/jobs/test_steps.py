"""Several rows of one job: alternatives, steps, or operations side by side."""

import pytest

from tests.formats.helpers import HEADER, read_table, refusal, rows, warned, ways
from tests.formats.jobs.answers import answered

FOREIGN = "Product,Work center,Run time (h),Power (kW)"


def predecessors(problem):
    return {job.name: [link.job for link in job.after] for job in problem.instance.jobs}


@pytest.mark.parametrize(
    "table",
    [
        f"{FOREIGN}\nHub,Saw,0.5,10\nHub,Lathe,1.5,12",
        f"{FOREIGN}\nHub,Saw,1,10\nHub,Paint booth,1,10",
        f"{FOREIGN}\nHub,Sägen,1,10\nHub,Schweißen,1,10",
        f"{FOREIGN}\nHub,Four 2,1,10\nHub,Emballage,1,10",
        f"{FOREIGN}\nHub,ZKT-1,1,10\nHub,BRW-1,3,10",
        f"{FOREIGN},Description\nHub,Mill 1,1,10,Rough\nHub,Mill 2,1,10,Finish",
        f"{FOREIGN},Operace\nHub,M1,1,10,10\nHub,M2,1,10,20",
        f"{HEADER},Description\nHub,M,5,5,Saw\nHub,N,5,5,Drill",
        "Product,Saw,Weld,kW\nHub,30,40,10",
        {"Routing": rows("Part|Resource|Time (h)|kW\nHub|Trumpf|1|10\nHub|Haas|1|10")},
    ],
)
def test_rows_that_look_like_steps_are_asked_about(tmp_path, table):
    first, second = answered(tmp_path, table, "steps").instance.jobs
    assert [link.job for link in second.after] == [first.name] == [f"Hub/{first.options[0].machine}"]
    (job,) = answered(tmp_path, table, "alternatives").instance.jobs
    assert len(job.options) == 2


@pytest.mark.parametrize(
    "table",
    [
        f"{FOREIGN}\nHub,Mill 1,2,30\nHub,Mill 2,1,10",
        f"{FOREIGN}\nHub,Old press,4,30\nHub,New press,1,20",
        f"{FOREIGN}\nHub,Härteofen,4,30\nHub,Ofen 2,1,20",
        f"{FOREIGN}\nHub,P07,4,30\nHub,P12,1,20",
        f"{FOREIGN}\nHub,Mill,1,30\nHub,Lathe,1.5,25",
        f"{FOREIGN},Description\nHub,Haas,1,10,Mill on Haas\nHub,DMG,1,10,Mill on DMG (alt)",
        f"{FOREIGN},Priority\nHub,M1,1,10,1\nHub,M2,1,10,2",
        f'{FOREIGN}\nHub,"Trumpf, Haas",1,10',
        f"{HEADER}\nHub,Saw,30,10\nHub,Paint,300,12",
    ],
)
def test_an_ordinary_table_of_alternatives_needs_no_flag(tmp_path, table):
    (job,) = read_table(tmp_path, table).instance.jobs
    assert len(job.options) == 2


def test_a_step_may_have_a_choice_of_machines_or_return_to_one(tmp_path):
    text = f'{FOREIGN},Due\nA,Oven,1,9,Tue\nA,"M1, M2",1,9,Tue\nA,Oven,2,9,Tue'
    problem = answered(tmp_path, text, "steps")
    assert predecessors(problem) == {"A/Oven": [], "A/M1": ["A/Oven"], "A/Oven (2)": ["A/M1"]}
    assert [(len(job.options), job.deadline) for job in problem.instance.jobs] == [(1, None), (2, None), (1, 2880)]


def test_the_tasks_of_an_order_are_steps_or_separate_jobs(tmp_path):
    text = "Order,Task,Machine,min,kW\nA,Rough,M,5,5\nA,Finish,N,5,5"
    assert predecessors(answered(tmp_path, text, "steps")) == {"A/M": [], "A/N": ["A/M"]}
    assert predecessors(answered(tmp_path, text, "=name")) == {"A/Rough": [], "A/Finish": []}


def test_named_operations_whose_rows_lie_apart_are_asked_about(tmp_path):
    text = "Order,Operation,Machine,min,kW\nA,Cut,M,5,5\nB,Cut,M,5,5\nA,Bend,N,5,5"
    assert predecessors(answered(tmp_path, text, "steps"))["A/Bend"] == ["A/Cut"]


@pytest.mark.parametrize("header", ["Sequence ID,Operation", "Vorgang,Kurztext", "Op,Operation description"])
def test_operations_with_one_number_and_different_names_are_all_needed(tmp_path, header):
    lines = ["1,Cut,Saw", "2,Paint lid,Booth 1", "2,Paint lid,Booth 2", "2,Harden base,Oven", "3,Assemble,Bench"]
    text = "\n".join([f"Order,{header},Machine,min,kW", *(f"W,{line},5,5" for line in lines)])
    problem = read_table(tmp_path, text)
    both = ["W/2 Paint lid", "W/2 Harden base"]
    assert predecessors(problem) == {"W/1": [], both[0]: ["W/1"], both[1]: ["W/1"], "W/3": both}
    assert len(ways(problem)[both[0]]) == 2 and warned(problem, "side by side")
    assert list(ways(read_table(tmp_path, text, rows_are="alternatives"))) == ["W/1", "W/2", "W/3"]


def test_an_orders_date_binds_each_of_its_last_operations(tmp_path):
    text = "Order,Op,Description,Machine,min,kW,Due\nW,1,Cut,S,5,5,Tue\nW,2,Paint,B,5,5,\nW,2,Harden,O,5,5,"
    assert [job.deadline for job in read_table(tmp_path, text).instance.jobs] == [None, 2880, 2880]


@pytest.mark.parametrize("other", ["Operator,120,0", "Fixture 7,120,0", "Bediener,120,40", "Labour,120,0.1"])
def test_a_person_or_a_thing_without_power_does_not_do_the_machines_work(tmp_path, other):
    text = f"order,operation,resource,processing_minutes,processing_kw\nA,10,Grinder,120,40\nA,10,{other}"
    assert ways(answered(tmp_path, text, "--ignore")) == {"A/10": [("Grinder", 120, 40)]}
    assert len(ways(answered(tmp_path, text, "alternatives"))["A/10"]) == 2


def test_a_step_by_hand_is_no_question(tmp_path):
    assert len(ways(read_table(tmp_path, "Order,Op,Machine,min,kW\nA,10,Saw,5,5\nA,20,Operator,5,0"))) == 2


def test_every_question_comes_in_one_message(tmp_path):
    lines = ["Hub,Saw,1,10,3,Zz,2026-01-06 14:00", "Hub,Paint,1,10,3,,", "Rim,Saw.,1,10,2,,"]
    message = refusal(read_table, tmp_path, "\n".join([f"{FOREIGN},Qty,Status,Truck leaves", *lines]))
    for flag in ("--rows-are", "--quantity-means", "--status", "Truck leaves=due", "(exact)"):
        assert sum(flag in question for question in message.splitlines()) == 1
