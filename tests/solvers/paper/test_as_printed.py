"""Each error of the paper shows in the printed text, and its own correction is what mends it."""

import pytest

import cpsched
from cpsched.commands.app import run
from cpsched.solvers.paper import Translation, money
from mip_reference import ALL_CORRECTIONS, Correction, Model1, Model2, Monitor, fix_and_relax, solve_exactly
from tests.solvers.paper.helpers import MILPS, NO_HURRY, ROOT, example, one_machine, solve


def claimed_optimum(name, model, corrections):
    monitor = Monitor(NO_HURRY)
    solve_exactly(Translation(example(name)).problem, model, monitor, corrections, workers=1)
    return "infeasible" if monitor.infeasible else money(monitor.cost)


@pytest.mark.parametrize(
    ("correction", "name", "model", "printed", "corrected"),
    [
        (Correction.LONG_SETUPS, "long-setup", Model1, "infeasible", 16),
        (Correction.LONG_SETUPS, "long-setup", Model2, "infeasible", 16),
        (Correction.SUBTOURS, "subtour", Model2, 236, 524),
        (Correction.SUM_LIMITS, "interrupted", Model1, 20, 100),
        (Correction.SUM_LIMITS, "interrupted", Model2, 20, 100),
    ],
)
def test_a_correction_is_needed_and_is_enough(correction, name, model, printed, corrected):
    assert claimed_optimum(name, model, ALL_CORRECTIONS & ~correction) == printed
    assert claimed_optimum(name, model, correction) == corrected


@pytest.mark.parametrize("method", MILPS)
def test_long_setup_is_infeasible_as_printed_with_a_note_that_this_proves_nothing(method):
    result = solve(example("long-setup"), method, as_printed=True)
    assert result.status == "infeasible"
    assert "(28)" in result.notes[0] and "not a proof" in result.notes[0]


def test_subtour_costs_236_as_printed_and_the_checker_rejects_it():
    with pytest.raises(cpsched.RejectedSchedule, match="overlap") as rejection:
        solve(example("subtour"), "milp2", as_printed=True)
    assert rejection.value.claimed_cost == 236


def test_a_rejected_result_exits_1_and_prints_no_plan(capsys):
    code = run(["solve", str(ROOT / "instances/subtour.json"), "--method", "milp2", "--as-printed"])
    out, err = capsys.readouterr()
    assert (code, out) == (1, "")
    assert "236" in err and "rejects" in err


def test_a_printed_model_proves_what_its_errors_do_not_touch():
    result = solve(example("subtour"), "milp1", as_printed=True)
    assert (result.status, result.cost) == ("optimal", 524)


def test_an_optimum_that_28_has_raised_is_not_called_optimal():
    instance = one_machine([(2, 1), (2, 1), (2, 1), (8, 9)], [(1, 60, 4, 60)])
    printed = solve(instance, "milp1", as_printed=True)
    assert solve(instance, "milp1").cost == 5 < printed.cost
    assert (printed.status, printed.lower_bound) == ("feasible", None)


def subtour_in_skipped_periods():
    periods = [(10, 0)] * 8 + [(1, 50)] * 5 + [(10, 1), (4, 9), (10, 1)] + [(1, 50)] * 6
    return one_machine(periods, [(80, 6000), (10, 600, 10, 600), (1, 60, 1, 60), (1, 60, 1, 60)], "disjointed")


@pytest.mark.parametrize(
    ("correction", "instance", "corrected"),
    [
        (Correction.LAST_WINDOW, example("last-window"), 280),
        (Correction.SKIPPED_PERIODS, subtour_in_skipped_periods(), 400),
    ],
)
def test_the_printed_loop_leaves_periods_relaxed(correction, instance, corrected):
    translation, monitor = Translation(instance), Monitor(NO_HURRY)
    fix_and_relax(translation.problem, monitor, ALL_CORRECTIONS & ~correction)
    assert money(monitor.cost) == 236
    assert not cpsched.check(instance, translation.schedule(monitor.plan)).valid
    assert solve(instance, "frh-milp").cost == corrected


def test_the_printed_heuristic_is_rejected_by_the_checker():
    with pytest.raises(cpsched.RejectedSchedule, match="236"):
        solve(example("last-window"), "frh-milp", as_printed=True)
