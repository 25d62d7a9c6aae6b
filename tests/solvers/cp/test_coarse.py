"""The coarse time-indexed model, alone and inside `cp` and `frh`."""

import re
from collections import Counter

import pytest

import cpsched
from cpsched import Instance, Job, Machine, Option, Period
from cpsched.solvers.construction import offer_constructed
from cpsched.solvers.cp import coarse
from cpsched.solvers.cp.frh import RollingHorizon
from cpsched.solvers.cp.interval_search import reopen_windows
from cpsched.solvers.cp.steps import StepProblem
from cpsched.solvers.run import Run, SolveParams
from tests.brute_force import optimum, tiny_instance
from tests.solvers.cp.proofs import AMPLE, new_run
from tests.solvers.cp.shops import CASES, small_shop


def groups_of(problem, copies):
    by_job = problem.by_job(copies).items()
    return [coarse.CoarseGroup(len(own), list(problem.modes_of_job[job].values()), own) for job, own in by_job]


@pytest.mark.parametrize("seed", range(CASES // 4))
def test_with_every_tick_as_a_time_it_finds_the_jointed_optimum(seed, monkeypatch):
    monkeypatch.setattr(coarse, "TOLERANCE", 0)
    instance = tiny_instance(seed, rules=seed % 2)
    run = new_run(instance)
    if offer_constructed(run):
        problem = StepProblem(run.forms)
        found = coarse.place_coarsely(problem, run, groups_of(problem, problem.placed_copies(run.incumbent.solution)))
        cost = run.incumbent.offer(problem.solution(found))
        assert run.forms.may_wait or cost == pytest.approx(optimum(instance))


@pytest.mark.parametrize("seed", range(CASES // 4))
def test_on_few_times_it_keeps_every_rule_around_the_copies_that_stay(seed, monkeypatch):
    monkeypatch.setattr(coarse, "TIMES_PER_JOB", 1)
    monkeypatch.setattr(coarse, "TOLERANCE", 0)
    run = new_run(small_shop(seed, rules=True))
    if offer_constructed(run):
        before = run.incumbent.cost
        problem = StepProblem(run.forms)
        plan = problem.placed_copies(run.incumbent.solution)
        found = coarse.place_coarsely(problem, run, groups_of(problem, plan[::2]), plan[1::2], offset=0.5)
        assert run.incumbent.offer(problem.solution([*found, *plan[1::2]])) <= before + 1e-9


def falling_prices(count):
    """Each job spans six prices. The hungrier it is, the later it belongs."""
    periods = tuple(Period(10, 6 * count - k) for k in range(6 * count))
    jobs = tuple(Job(f"J{kw}", (Option("M", 60, kw),)) for kw in range(count, 0, -1))
    best = sum(kw * (6 * (count - kw) + 3.5) for kw in range(1, count + 1))
    return Instance(periods, (Machine("M"),), jobs), pytest.approx(best, rel=coarse.TOLERANCE)


def test_one_neighbourhood_reorders_a_whole_machine():
    instance, best = falling_prices(12)
    run = new_run(instance)
    offer_constructed(run)
    reopen_windows(StepProblem(run.forms), run, AMPLE, window=5, patience=1)
    assert run.incumbent.cost == best


@pytest.mark.parametrize(("window", "model"), [(None, "coarse time-indexed"), (99, "interval")])
def test_frh_takes_whole_machines_unless_a_window_is_given(window, model):
    instance, best = falling_prices(3)
    result = cpsched.solve(instance, "frh", AMPLE, workers=1, window=window)
    assert result.cost == best
    assert re.match(f"The plan (is|and the bound are) from the {model} model", result.notes[0])


def test_frh_rolls_a_window_over_a_machine_for_which_the_coarse_model_finds_nothing(monkeypatch):
    monkeypatch.setattr(coarse, "place_coarsely", lambda *arguments: None)
    instance, _ = falling_prices(3)
    run = new_run(instance)
    problem = StepProblem(run.forms)
    placed = RollingHorizon(problem, run, AMPLE).roll(Counter(range(len(problem.modes))))
    assert cpsched.check(instance, *problem.solution(placed)).valid


def test_frh_passes_on_what_a_machine_cannot_hold_however_many_workers_it_has():
    instance, _ = falling_prices(3)
    options = (Option("M", 60, 1), Option("N", 60, 2))
    jobs = tuple(Job(f"J{number}", options) for number in range(4))
    instance = Instance(instance.periods, (Machine("M"), Machine("N")), jobs)
    run = Run(instance, SolveParams(AMPLE, workers=8))
    problem = StepProblem(run.forms)
    all_on_one = Counter(number for number, mode in enumerate(problem.modes) if mode.machine == 0)
    placed = RollingHorizon(problem, run, AMPLE).roll(all_on_one)
    assert cpsched.check(instance, *problem.solution(placed)).valid
