from cpsched import Assignment, Instance, Job, Link, Machine, Option, Period
from cpsched.planning.outcome import order_names
from tests.report.works import summary_of


def shop(dues=None, **after):
    options = (Option("Saw", 10, 1), Option("Mill", 10, 1))
    jobs = (
        Job(name, options, after=tuple(map(Link, earlier)), due=(dues or {}).get(name))
        for name, earlier in after.items()
    )
    return Instance((Period(600, 1),), (Machine("Saw"), Machine("Mill")), tuple(jobs))


def test_an_assembly_is_one_order_named_after_its_last_job():
    names = order_names(shop(A="", B="", C="AB", D="", E="D", F="D", G="").jobs, {})
    assert names == {"A": "C", "B": "C", "C": "C", "D": "E", "E": "E", "F": "E", "G": "G"}


def test_the_table_names_orders_and_a_link_does_not_merge_them():
    assert order_names(shop(A="", B="A", C="B").jobs, {"A": "1", "C": "2"}) == {"A": "1", "B": "1", "C": "2"}


def test_orders_of_one_job_each_are_not_worth_a_list():
    assert order_names(shop(A="", B="").jobs, {"A": "1", "B": "2"}) == {}
    assert order_names(shop(A="", B="").jobs, {"A": "1", "B": "1"}) == {"A": "1", "B": "1"}


def test_an_order_is_due_when_its_last_job_is():
    steps = [("A", "Saw"), ("B", "Saw"), ("C", "Mill")]
    rows = [Assignment(job, machine, 10 * n, 10 * n, 10 * n + 10) for n, (job, machine) in enumerate(steps)]
    instance = shop({"A": 0, "C": 25}, A="", B="A", C="B")
    (order,) = summary_of(instance, rows, (), orders={"A": "4711"}).orders
    assert (order.name, order.route, order.finish, order.due, order.late_minutes) == (
        "4711",
        ["Saw", "Mill"],
        30,
        25,
        5,
    )
