import io
from dataclasses import replace

from rich.console import Console

from cpsched.formats.jobs import JobDetails
from cpsched.formats.plans.memory import Memory
from cpsched.report.plan.tables import job_table
from cpsched.report.plan.timeline import PlanTimeline
from tests.report.works import SITE, WORKS, replan_of, summary_of


def printed(renderable, width=105):
    file = io.StringIO()
    Console(file=file, width=width).print(renderable, crop=False)
    return file.getvalue().splitlines()


def test_the_table_says_when_to_switch_and_where_a_job_stops():
    rows = [" ".join(line.split()) for line in printed(job_table(summary_of(estimated_from=1440))) if "─" not in line]
    assert rows == [
        "Machine Job Family Start Process End Due kWh EUR",
        "M2 Cast white Fri 09 Jan 14:15 15:00 Sat 10:00 end of Fri 123.0 ~18.30",
        "LATE by 10 h; changeover from black, 45 min; stops Fri 17:00, goes on Sat 08:00",
        "M10 (starts off) Fri 09 Jan 00:00 0.0 0.00",
        "M10 (switch on) Fri 09 Jan 08:00 09:00 30.0 3.00",
        "M10 Melt Fri 09 Jan 09:00 09:00 11:00 120.0 12.00",
        "M10 (switch off) Fri 09 Jan 11:00 11:30 1.00 0.10",
    ]


def test_the_timeline_draws_pauses_rests_and_estimated_hours():
    """A character is half an hour."""
    lines = {line[:8].strip(): line[9:] for line in printed(PlanTimeline(summary_of(SITE, estimated_from=1440)))}
    assert lines["M10"] == "_" * 16 + "//▆▆▆▆\\" + "_" * 73
    assert lines["M2"] == "·" * 28 + "▃▃▆▆▆▆" + "═" * 30 + "▆▆▆▆" + "·" * 28
    assert lines["Estimate"] == " " * 48 + "~" * 48
    assert lines["Grid"][32:34] == "██"


def test_the_table_gives_pieces_and_remarks():
    table = job_table(summary_of(details={"Melt": JobDetails(pieces=1200)}, remarks={"Melt": "new ladle"}))
    (melt,) = (row for row in table.rows if "Melt" in row.cells)
    assert (melt.cells[table.headers.index("Quantity")], melt.remark) == ("1,200", "new ladle")


def test_a_breakdown_is_drawn_as_downtime():
    summary = summary_of(replan=replan_of(WORKS, memory=Memory(breakdowns={"M2": 600})))
    assert any(line.split()[:1] == ["M2"] and "x" * 18 + "·" in line for line in printed(PlanTimeline(summary)))


def test_a_plan_that_leaves_every_job_out_can_be_drawn():
    summary = summary_of(replace(WORKS, machines=WORKS.machines[1:], jobs=WORKS.jobs[2:]), (), ())
    assert summary.verdict.valid and job_table(summary).sections == []
    assert any(line.startswith("M2 ") for line in printed(PlanTimeline(summary)))
