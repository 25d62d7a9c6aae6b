from collections import Counter

import pytest

import cpsched
from cpsched import InputError, Instance, Job, Machine, Option, Period, RestState, check
from cpsched.solvers.cp import frh
from cpsched.solvers.cp.steps import PlacedCopy, StepProblem
from tests.solvers.cp.proofs import AMPLE, new_run
from tests.solvers.cp.shops import CASES, VARIANTS, small_shop


def rolled(instance, window, step):
    """Each job is assigned to its first machine."""
    run = new_run(instance, window=window, step=step)
    problem = StepProblem(run.forms)
    jobs = zip(instance.jobs, problem.modes_of_job, strict=True)
    assignment = Counter({min(modes.values()): job.quantity for job, modes in jobs if modes})
    return problem.solution(frh.RollingHorizon(problem, run, AMPLE).roll(assignment)).schedule


def one_machine(prices, *jobs):
    return Instance(tuple(Period(60, price) for price in prices), (Machine("M"),), jobs)


def hour_long(name, kw):
    return Job(name, (Option("M", 60, kw),))


@pytest.mark.parametrize("seed", range(CASES // 3))
def test_rolled_rows_keep_every_rule(seed):
    instance = small_shop(seed, *list(VARIANTS.values())[seed % 4])
    window = 1 + seed % 3
    rows = rolled(instance, window, 1 + seed % window)
    assert rows
    assert {violation.rule for violation in check(instance, rows).violations} <= {"quantity"}
    assert Counter(row.job for row in rows) <= Counter({job.name: job.quantity for job in instance.jobs})


@pytest.mark.parametrize(("window", "step"), [(1, 1), (2, 1), (5, 3), (50, 50)])
def test_a_window_saves_the_hungriest_job_for_the_cheapest_hour_beyond_it(window, step):
    instance = one_machine([9, 3, 9, 8, 9, 8, 9, 1], hour_long("light", 1), hour_long("heavy", 10))
    assert {row.job: row.setup_start for row in rolled(instance, window, step)} == {"light": 60, "heavy": 420}


@pytest.mark.parametrize(("tick", "note"), [(2, "placed 1 of 2 jobs"), (1, "placed 0 of 2 jobs")])
def test_jobs_left_over_are_fitted_in_and_reported(tick, note, monkeypatch):
    jobs = hour_long("light", 1), hour_long("heavy", 10)
    monkeypatch.setattr(frh.RollingHorizon, "roll", lambda *_: [PlacedCopy(0, tick, tick)])
    result = cpsched.solve(Instance((Period(30, 0), Period(90, 2)), (Machine("M"),), jobs), "frh", AMPLE)
    assert result.cost == 12
    assert note in result.notes[1]


def test_a_step_past_the_window_is_refused():
    with pytest.raises(InputError, match=r"--step 4 .* --window 2"):
        cpsched.solve(one_machine([1], hour_long("J", 1)), "frh", window=2, step=4)


def test_what_only_cp_honours_is_refused():
    instance = Instance((Period(60, 1),), (Machine("M", rest_states=(RestState("off"),)),), (hour_long("A", 1),))
    with pytest.raises(InputError, match="frh cannot honour rest_states"):
        cpsched.solve(instance, "frh", AMPLE)
