import json

import pytest

from cpsched import DemandCharge, Instance, Job, Machine, Option, Period, RestState
from cpsched.formats.instance_file import instance_to_json
from cpsched.study.comparison import Comparison, Reference
from cpsched.study.trial import Outcome
from tests.study.conftest import ROOT


def rows(out):
    return {row["method"]: row for row in json.loads(out)["instances"][0]["results"]}


def test_the_default_methods_agree_on_a_known_optimum(cli, tmp_path):
    result = cli("compare --json -o c.tex", ROOT / "instances/long-setup.json")
    assert result.code == 0
    found = rows(result.out)
    assert list(found) == ["milp1", "cp", "frh", "auto"]
    assert {(row["status"], row["cost"], row["rpd"]) for row in found.values()} == {("optimal", 16, 0)}
    assert found["milp1"]["variables"] > 0 and found["milp1"]["constraints"] > 0
    assert 0 < found["milp1"]["relaxation"] <= 16 and found["cp"]["relaxation"] is None
    assert "& LP &" in (tmp_path / "c.tex").read_text()


def test_the_table_has_rpd_and_a_verdict_and_names_stay_text(cli, write_instance):
    write_instance("[red]a.json")
    result = cli("compare [red]a.json --methods proves_early,late")
    assert result.code == 0
    assert "[red]a.json" in result.out and "late feasible 20.00 - 100.00" in result.said
    assert "proves_early alone proves the optimum, 10.00" in result.said


@pytest.mark.parametrize(
    ("methods", "fault"),
    [
        ("proves_early,proves_late", "the proved optima differ"),
        ("early,proves_late", "proves_late claims a bound of 20"),
        ("invalid", "the checker rejects"),
        ("bypasses_checker", "the checker rejects"),
    ],
)
def test_a_false_claim_exits_1(cli, write_instance, methods, fault):
    write_instance("a.json")
    result = cli(f"compare a.json --methods {methods}")
    assert result.code == 1 and fault in result.said


def test_a_refusal_or_a_crash_is_a_row_with_its_reason(cli, write_instance):
    write_instance("a.json", deadline=60)
    result = cli("compare a.json --json --methods milp1,too_large,raises,dies,early")
    found = rows(result.out)
    assert result.code == 0
    assert [row["status"] for row in found.values()] == ["refused", "refused", "crashed", "crashed", "feasible"]
    for method, reason in {"milp1": "deadline", "too_large": "use auto", "raises": "a bug", "dies": "signal 9"}.items():
        assert reason in found[method]["reason"]


@pytest.mark.parametrize(
    ("flags", "code", "said"),
    [
        ("--methods finds_nothing", 4, "Nothing to compare"),
        ("--methods milp1", 2, "cannot honour deadline"),
        ("--methods cplex", 2, "no method 'cplex'"),
        ("--time-limit 0", 2, "time limit"),
        ("--methods cp,auto --as-printed", 2, "--as-printed does not apply"),
        ("missing.json", 2, "missing.json"),
    ],
)
def test_exit_codes(cli, write_instance, flags, code, said):
    write_instance("a.json", deadline=60)
    result = cli(f"compare a.json {flags}")
    assert result.code == code and said in result.said


def test_rpd_is_against_the_best_bound_without_an_optimum_even_below_zero():
    plans = Outcome("a", "feasible", -90, -120), Outcome("b", "feasible", -80, -100), Outcome("c", "unknown")
    comparison = Comparison("x", plans)
    assert comparison.reference == Reference("bound", -100)
    assert [comparison.rpd(outcome) for outcome in plans] == [10, 20, None]


def test_infeasible_contradicts_a_plan_but_rounding_contradicts_nothing():
    plan = Outcome("a", "optimal", 1e6, 1e6)
    assert "calls the instance infeasible" in Comparison("x", (plan, Outcome("b", "infeasible"))).disagreements[0]
    assert not Comparison("x", (plan, Outcome("b", "optimal", 1e6 + 0.5, 1e6 + 0.5))).disagreements
    assert Comparison("x", (plan, Outcome("b", "optimal", 1e6 + 3, 1e6 + 3))).disagreements


def test_a_plan_that_is_cheaper_only_by_using_up_the_margin_refutes_no_proof(cli, tmp_path):
    """Early, the job lifts the peak into the margin for 50. Late, it costs 10 more for energy."""
    periods = Period(60, 1, base_kw=90), Period(60, 2)
    charges = (DemandCharge(10, interval_minutes=1, paid_kw=100, margin_kw=5),)
    instance = Instance(periods, (Machine("M"),), (Job("J", (Option("M", 60, 10),)),), demand_charges=charges)
    (tmp_path / "a.json").write_text(json.dumps(instance_to_json(instance)))
    result = cli("compare a.json --methods auto,early")
    assert result.code == 0 and "auto optimal 20.00" in result.said and "early feasible 60.00" in result.said
    assert "higher by its margin" in result.said


def test_the_plants_rules_are_compared_with_their_rests_or_refused_by_name(cli, tmp_path):
    off = RestState("off", 0, up_minutes=10, up_kw=6)
    jobs = Job("Bake", (Option("Oven", 30, 20),)), Job("Dear", (Option("Oven", 30, 900),), skip_price=1)
    oven = Machine("Oven", idle_kw=5, rest_states=(off,), starts_in="off")
    (tmp_path / "a.json").write_text(
        json.dumps(instance_to_json(Instance((Period(60, 1), Period(60, 2)), (oven,), jobs)))
    )
    found = rows(cli("compare a.json --json --methods milp1,cp --workers 1").out)
    assert (found["cp"]["status"], found["cp"]["cost"]) == ("optimal", 1 + 10 + 1)
    assert found["milp1"]["status"] == "refused" and "rest_states" in found["milp1"]["reason"]
    assert cli("bench a.json --methods milp1,cp --parallel 1 -o runs.csv -o runs.html").code == 0
    refused, run = map(json.loads, (tmp_path / "bench.jsonl").read_text().splitlines())
    assert (refused["status"], run["cost"], run["rests"][0]["start"]) == ("refused", 12, None)
