import pytest

from tests.formats.helpers import read_table, refusal, warned


def routed(tmp_path, header, *lines, **flags):
    return read_table(tmp_path, "\n".join([f"Machine;min;kW;{header}", *(f"M;5;5;{line}" for line in lines)]), **flags)


def links(problem):
    return {
        job.name: [(link.job, link.wait_minutes) for link in job.after] for job in problem.instance.jobs if job.after
    }


def test_operations_follow_each_other_by_number_with_the_wait_after_each(tmp_path):
    problem = routed(tmp_path, "Order;Op;Cooling (h);Move time (min)", "G;0010;4;15", "H;10;;", "G;0020;1;", "G;5;;")
    assert links(problem) == {"G/10": [("G/5", 0)], "G/20": [("G/10", 255)]}
    assert problem.orders == {"G/10": "G", "H/10": "H", "G/20": "G", "G/5": "G"}


def test_rows_of_one_operation_are_alternatives(tmp_path):
    problem = read_table(tmp_path, "Order,Op,Machine,min,kW\nA,10,Saw,5,5\nA,20,M,5,5\nA,20,N,6,6")
    assert [len(job.options) for job in problem.instance.jobs] == [1, 2] and links(problem) == {"A/20": [("A/10", 0)]}


@pytest.mark.parametrize(
    ("header", "lines", "first", "then"),
    [
        ("Order;Operation", ["A;Saw", "A;Drill"], "A/Saw", "A/Drill"),
        ("Order;Operation;Step", ["A;Drill;2", "A;Saw;1"], "A/1", "A/2"),
        ("Order;Operation", ["A;Op 100", "A;Op 20"], "A/Op 20", "A/Op 100"),
        ("Manufacturing Order;Work Order", ["A;Saw", "A;Drill"], "A/Saw", "A/Drill"),
        ("Job;Production order;Oper. No.", ["J2;A;20", "J1;A;10"], "A/10", "A/20"),
        ("Order;Op", ["A;10.0", "A;20.0"], "A/10", "A/20"),
        ("Job;Seq", ["A;1", "A;2", "B;1"], "A/1", "A/2"),
    ],
)
def test_other_ways_to_state_operations(tmp_path, header, lines, first, then):
    assert links(routed(tmp_path, header, *lines)) == {then: [(first, 0)]}


@pytest.mark.parametrize("cells", [["Tue 0:00", "Tue 0:00"], ["Tue 0:00", ""]])
def test_an_orders_date_belongs_to_its_last_operation(tmp_path, cells):
    lines = [f"A;{number};{cell};Mon 1:00;90" for number, cell in zip((10, 20), cells, strict=True)]
    jobs = routed(tmp_path, "Order;Op;Due;Release;Skip price", *lines, late_price="7").instance.jobs
    assert [(j.release, j.due, j.late_price, j.skip_price) for j in jobs] == [(60, None, 0, 0), (None, 1440, 7, 90)]


def test_operations_keep_dates_of_their_own(tmp_path):
    jobs = routed(tmp_path, "Order;Op;Due (h);Release (h)", "A;10;5;", "A;20;9;6").instance.jobs
    assert [(job.release, job.deadline) for job in jobs] == [(None, 300), (360, 540)]


def test_operations_that_are_over_drop_out_and_leave_the_orders_values(tmp_path):
    lines = ["A;10;done;9;3", "A;20;;;", "A;30;cancelled;;", "A;40;;;"]
    problem = routed(tmp_path, "Order;Op;Status;Due (h);Runs", *lines)
    assert links(problem) == {"A/40": [("A/20", 0)]}
    assert [(job.quantity, job.deadline) for job in problem.instance.jobs] == [(3, None), (3, 540)]


def test_an_assembly_waits_for_the_last_operation_of_each_order(tmp_path):
    problem = routed(
        tmp_path, "Order;Op;After;Wait after (min)", "A;10;;", "A;20;;30", "B;10;;", "C;10;A, b/10;", "C;20;;"
    )
    assert links(problem) == {"A/20": [("A/10", 0)], "C/10": [("A/20", 30), ("B/10", 0)], "C/20": [("C/10", 0)]}


@pytest.mark.parametrize(
    ("header", "lines"),
    [
        ("Order;Op;Previous Operation No.", ["A;10;", "A;20;10", "A;30;10", "A;40;20|30"]),
        ("Order;Op;Next", ["A;10;20,30", "A;20;40", "A;30;40", "A;40;0"]),
    ],
)
def test_named_operations_may_branch(tmp_path, header, lines):
    expected = {"A/20": [("A/10", 0)], "A/30": [("A/10", 0)], "A/40": [("A/20", 0), ("A/30", 0)]}
    assert links(routed(tmp_path, header, *lines)) == expected


def test_a_lag_beside_the_predecessor_comes_before_the_job(tmp_path):
    assert links(routed(tmp_path, "Job;Predecessor;Lag (h)", "A;;", "B;A;2", "C;B;")) == {
        "B": [("A", 120)],
        "C": [("B", 0)],
    }


def test_a_done_predecessor_is_not_waited_for_and_a_wait_for_nothing_is_warned_of(tmp_path):
    assert links(routed(tmp_path, "Job;After;Status", "A;;done", "B;A;")) == {}
    assert warned(routed(tmp_path, "Job;Cooling time (min)", "A;30"), "no effect")


@pytest.mark.parametrize(
    ("header", "lines", "named"),
    [
        ("Job;After", ["Shaft;", "B;Shaf"], "row 3, column 'After': there is no job 'Shaf'"),
        ("Job;After", ["A;B", "B;A"], "cycle"),
        ("Order;Op", ["A;10", "A;"], "row 3: other rows of 'A' have an operation"),
        ("Order;Op;Due", ["A;10;2025-01-01", "A;20;"], "row 2, column 'Due': '2025-01-01' has passed"),
    ],
)
def test_a_route_that_cannot_be_is_refused(tmp_path, header, lines, named):
    assert named in refusal(routed, tmp_path, header, *lines)


def test_an_order_whose_last_operation_is_cancelled_is_still_waited_for(tmp_path):
    table = "Order,Op,Machine,min,kW,Status,After\nA,10,M,60,5,open,\nA,20,N,60,5,cancelled,\nB,10,N,60,5,open,A"
    assert [link.job for link in read_table(tmp_path, table).instance.jobs[1].after] == ["A/10"]


def test_operation_1_10_follows_1_9(tmp_path):
    jobs = read_table(tmp_path, "Order,Op,Machine,min,kW\nA,1.10,M,60,5\nA,1.9,N,60,5").instance.jobs
    assert [link.job for link in jobs[0].after] == ["A/1.9"]


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("A;10;; B;10;cancelled;A C;10;cancelled;B,Gone D;10;;C", {"D/10": [("A/10", 0)]}),
        ("A;10;; B;10;cancelled;A B;20;;", {"B/20": [("A/10", 0)]}),
        ("A;10;; A;20;cancelled; B;10;;A/20", {"B/10": [("A/10", 0)]}),
        ("A;10;; B;10;done;A C;10;;B", {}),
    ],
)
def test_a_link_leads_across_cancelled_jobs(tmp_path, lines, expected):
    assert links(routed(tmp_path, "Order;Op;Status;After", *lines.split())) == expected


def test_a_hold_is_passed_on_across_a_cancelled_job(tmp_path):
    problem = routed(tmp_path, "Job;Status;After", "A;hold;", "B;cancelled;A", "C;;B", "D;;")
    assert [job.name for job in problem.instance.jobs] == ["D"]
