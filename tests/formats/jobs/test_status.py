from datetime import UTC, datetime

import pytest

from cpsched.formats.jobs import JobWorkbook
from cpsched.formats.remarks import Remarks
from cpsched.formats.values import TimeAxis
from cpsched.settings import Settings
from tests.formats.helpers import HEADER, read_table, refusal, rows, warned, ways

MEANINGS = {
    "done": "Done | FINISHED | Erledigt | Terminé | Cerrada | Completato | Gereed | TECO REL CNF PRT | FREI RÜCK | "
    "Technically complete | Reported as finished | 100%",
    "cancelled": "Canceled | Storniert | Annulé | Anulada | Annullato | Geannuleerd",
    "hold": "On hold | HOLD | On-hold (customer) | Quality hold | Blocked | Gesperrt | Zurückgestellt | Suspendu | "
    "Bloqueado | Sospeso | Geblokkeerd | REL LKD",
    "running": "In progress | REL PCNF | En cours | Partially completed | in Arbeit | 40%",
    "open": "Not started | Not done | Released | Firm Planned | Confirmed | REL MSPT | Not yet scheduled | 0%",
    None: "Setup complete | Incomplete | Rejected | 90 | Not released | Hold released | En espera | Draft",
}


def replanned(text):
    remarks = Remarks()
    book = JobWorkbook(text.encode(), "jobs.csv", Settings(), remarks)
    return book.read(TimeAxis(datetime(2026, 1, 5, tzinfo=UTC), 1440), is_replan=True), remarks.questions


@pytest.mark.parametrize("meaning", MEANINGS)
def test_a_status_is_understood_or_asked_about(meaning):
    for word in MEANINGS[meaning].split(" | "):
        table, questions = replanned(f"{HEADER},Status\nA,M,5,5,\nB,M,5,5,{word}")
        assert (word, table.statuses.get("B"), len(questions)) == (word, meaning, int(meaning is None))
        assert len(table.jobs) == (1 if meaning == "hold" else 2)


def test_the_flag_says_what_a_status_means_and_outranks_the_glossary(tmp_path):
    text = f"{HEADER},Status\nA,M,5,5,Released\nB,M,5,5,Rejected\nC,M,5,5,90\nD,M,5,5,Closed"
    assert '--status "Rejected=MEANING" --status "90=MEANING"' in refusal(read_table, tmp_path, text)
    problem = read_table(tmp_path, text, status=["90=done", "rejected=Cancelled", "Closed=open", "Old=hold"])
    assert list(ways(problem)) == ["A", "D"] and warned(problem, "'old' has no effect")
    assert "give a word, =, and open" in refusal(read_table, tmp_path, text, status=["90=later"])


def test_a_job_on_hold_is_named_and_left_out_with_all_that_waits_for_it(tmp_path):
    lines = ["A,10,,", "A,20,On hold,", "A,30,Open,", "B,10,,A", "C,10,,"]
    problem = read_table(tmp_path, "\n".join(["Machine,min,kW,Order,Op,Status,After", *(f"M,5,5,{x}" for x in lines)]))
    assert list(ways(problem)) == ["A/10", "C/10"] and warned(problem, "left out: 'A/20', 'A/30', 'B/10'")


def test_an_orders_status_counts_beside_that_of_its_operations(tmp_path):
    routing = rows("Order|Op|Machine|min|kW|Status\nA|10|M|5|5|Open\nB|10|M|5|5|Open")
    problem = read_table(tmp_path, {"Routing": routing, "Orders": rows("Order|Status\nA|Cancelled\nB|Open")})
    assert list(ways(problem)) == ["B/10"]


@pytest.mark.parametrize(
    ("header", "over", "other"),
    [
        ("Done", "x", ""),
        ("Erledigt", "ja", "nein"),
        ("On hold", "yes", "no"),
        ("Completed on", "2026-01-02", ""),
        ("Open qty", "0", "1"),
    ],
)
def test_other_columns_that_leave_a_row_out(tmp_path, header, over, other):
    problem = read_table(tmp_path, f"{HEADER},{header}\nA,M,5,5,{over}\nB,M,5,5,{other}")
    assert list(ways(problem)) == ["B"] and warned(problem, "left out")


def test_a_row_that_is_over_is_not_read_and_holds_for_its_job(tmp_path):
    lines = ["A,Old,?,,done,2020-01-01", "A,M,5,5,,", "B,M,5,5,cancelled,", "B,N,5,5,open,"]
    problem = read_table(tmp_path, "\n".join([f"{HEADER},Status,Due", *lines]), downtime=["Old Sun"])
    assert ways(problem) == {"B": [("N", 5, 5)]}
    assert "nothing to plan" in refusal(read_table, tmp_path, f"{HEADER},Status\nA,M,5,5,done")


def test_a_running_job_with_no_time_left_is_done_unless_the_column_is_all_zeros(tmp_path):
    table = f"{HEADER},Status,Remaining (min)\nA,M,60,5,running,0\nB,N,60,5,open,"
    assert not warned(read_table(tmp_path, table + "0"), "1 done")
    assert warned(read_table(tmp_path, table + "60"), "1 done: 'A'")
