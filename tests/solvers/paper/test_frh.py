"""frh-milp: its relaxation, and its ways out of a dead end."""

import random
from operator import mul

import pytest

import cpsched
from cpsched import Instance, Job, Machine, Option, Period
from cpsched.solvers.paper import Translation
from mip_reference import Monitor, fix_and_relax
from mip_reference.backend import SparseMatrix
from mip_reference.frh.linear import MatrixProgram, SearchEffort
from mip_reference.frh.rounding import rounded, values_of
from mip_reference.monitor import StopRequested
from mip_reference.problem import JobTimes
from tests.brute_force import optimum, tiny_instance
from tests.solvers.paper.helpers import NO_HURRY, example, one_machine, property_cases, solve

MODES = ["jointed", "disjointed"]


def test_the_bound_is_that_of_a_continuous_relaxation():
    result = solve(example("interrupted"), "frh-milp")
    assert (result.status, result.cost) == ("feasible", 100)
    assert 20 - 1e-9 <= result.lower_bound < 100


def test_a_window_that_leaves_no_way_on_is_released_with_a_note():
    instance = one_machine([(2, 1.0), (4, 0.0)], [(3, 22.5, 3, 50)])
    result = solve(instance, "frh-milp", window=1, step=1)
    assert result.cost == pytest.approx(optimum(instance))
    assert result.notes == ("on M1, a fixed window left no way on, so it was released and solved again",)


def test_assignments_that_leave_no_way_on_are_released_with_a_note():
    # The relaxation puts Short on the thrifty machine and splits Long, which then fits on neither.
    jobs = (
        Job("Short", (Option("Thrifty", 4, 10), Option("Greedy", 4, 100))),
        Job("Long", (Option("Thrifty", 8, 10), Option("Greedy", 8, 20))),
        Job("Fixed", (Option("Greedy", 5, 10),)),
    )
    instance = Instance((Period(10, 1.0),), (Machine("Thrifty"), Machine("Greedy")), jobs)
    result = solve(instance, "frh-milp")
    assert result.cost == pytest.approx(optimum(instance))
    assert "assignments fixed in stage 1 left no way on" in result.notes[0]


@pytest.mark.parametrize("seed", property_cases(10))
def test_the_narrowest_window_still_times_every_machine(seed):
    instance = tiny_instance(seed)
    result = solve(instance, "frh-milp", window=1, step=1)
    assert (result.cost is None) == (optimum(instance) is None)
    assert not any("did not finish" in note for note in result.notes)


def test_a_step_beyond_the_window_is_refused():
    with pytest.raises(cpsched.InputError, match=r"--step 4 .* at most 2"):
        solve(example("subtour"), "frh-milp", window=2, step=4)


def drawn(seed, machines, jobs, periods, minutes, mode):
    rng, names = random.Random(seed), [f"M{i}" for i in range(machines)]

    def option(name):
        return Option(name, rng.randint(1, 4), rng.randint(30, 100), rng.randint(0, 2), rng.randint(0, 50))

    return Instance(
        tuple(Period(minutes, rng.randint(-1, 9)) for _ in range(periods)),
        tuple(map(Machine, names)),
        tuple(Job(f"J{j}", tuple(map(option, names))) for j in range(jobs)),
        mode,
    )


@pytest.mark.parametrize("seed", property_cases(10))
def test_a_window_over_every_period_times_one_machine_exactly(seed):
    """So the cuts remove no schedule that matters."""
    instance = drawn(seed, 1, 3, 6, 3, MODES[seed % 2])
    assert solve(instance, "frh-milp", window=6).cost == pytest.approx(optimum(instance), rel=2e-3)


@pytest.mark.parametrize("seed", property_cases(6))
def test_the_bound_holds_for_the_pairs_that_stage_1_left_out(seed):
    instance = drawn(seed, 7, 3, 3, 2, MODES[seed % 2])
    result, best = solve(instance, "frh-milp"), optimum(instance)
    assert result.lower_bound <= best + 1e-9
    assert result.cost >= best - 1e-9


def test_jobs_whose_cheapest_machines_are_full_are_priced_onto_others():
    machines = tuple(Machine(f"M{i}") for i in range(1, 9))
    job = Job("Part", tuple(Option(machine.name, 60, i) for i, machine in enumerate(machines, 1)), quantity=7)
    result = solve(Instance((Period(60, 1.0),), machines, (job,)), "frh-milp")
    assert (result.status, result.cost, result.notes) == ("optimal", sum(range(1, 8)), ())


def test_the_relaxation_lets_only_one_setup_hide_in_a_dear_period():
    # Without the cuts both setups would take the dear period, for a bound of 20.
    instance = one_machine([(20, 9), (20, 1)], [(10, 60, 10, 0)] * 2, "disjointed")
    assert solve(instance, "frh-milp").lower_bound > 20 + 1


def test_a_window_has_no_w_beyond_it_and_no_variable_that_is_fixed(monkeypatch):
    windows, build = [], MatrixProgram.__init__

    def record(program, matrix, objective):
        windows.append({index[0] for symbol, index in matrix.columns if symbol == "w"})
        build(program, matrix, objective)

    monkeypatch.setattr(MatrixProgram, "__init__", record)
    solve(one_machine([(10, 20 - k) for k in range(11)], [(4, 60, 2, 30)] * 2), "frh-milp")
    assert [(min(periods), max(periods)) for periods in windows if periods] == [(1, 6), (4, 9), (7, 11)]


def test_threads_do_not_change_the_plan():
    instance = drawn(0, 3, 9, 9, 3, "jointed")
    assert solve(instance, "frh-milp", workers=3).schedule == solve(instance, "frh-milp", workers=1).schedule


def test_a_search_that_stalls_before_its_first_solution_goes_on():
    rng, matrix = random.Random(0), SparseMatrix(Monitor(NO_HURRY))
    chosen = [matrix.variable("v", (j,)) for j in range(12)]
    weights = [[rng.randint(1, 99) for _ in chosen] for _ in range(2)]
    rows = [matrix.sum(map(mul, row, chosen)) for row in weights]
    sides = [sum(row[::2]) for row in weights]
    matrix.add(split=(((n,), rows[n] == sides[n]) for n in range(2)))
    program = MatrixProgram(matrix, ((1, v) for v in chosen))
    solution = program.solve_mip(lambda name: True, SearchEffort(gap=0, stalled_nodes=1, seconds=NO_HURRY), NO_HURRY)
    assert [solution.value(row) for row in rows] == pytest.approx(sides)


def relaxed_machine(seed):
    """Three jobs on one machine, and a timing that has them in the order 1, 2, 3."""
    instance = drawn(seed, 1, 3, 7, 3, MODES[seed % 2])
    problem = Translation(instance).problem
    return problem, {(1, j): {j: 1.0} for j in problem.jobs}


def every_timing(problem, jobs, earliest=0):
    if not jobs:
        yield {}
        return
    j, end = jobs[0], problem.boundaries[-1]
    s, t = problem.s[1, j], problem.t[1, j]
    for setup in range(earliest, end - s - t + 1):
        for start in [setup + s] if problem.jointed or not s else range(setup + s, end - t + 1):
            for rest in every_timing(problem, jobs[1:], start + t):
                yield {j: JobTimes(1, setup, start)} | rest


@pytest.mark.parametrize("seed", property_cases(8))
def test_rounding_is_the_cheapest_timing_of_the_order_that_keeps_the_fixed_periods(seed):
    problem, progress = relaxed_machine(seed)
    plans = list(every_timing(problem, problem.jobs))
    names = [(symbol, (k, j)) for symbol in ("w", "w_prime") for k in range(1, 1 + seed % 4) for j in problem.jobs]

    def pattern(plan):
        values = values_of(problem, plan)
        return {name: values.get(name, 0) for name in names}

    fixed = pattern(random.Random(seed).choice(plans))
    plan = rounded(problem, progress, fixed, Monitor(NO_HURRY))
    assert pattern(plan) == fixed
    assert problem.cost(plan) == min(problem.cost(other) for other in plans if pattern(other) == fixed)


def test_a_machine_whose_windows_run_out_of_time_keeps_what_they_had(monkeypatch):
    solved, solve_mip = [], MatrixProgram.solve_mip

    def stop_at_the_second_window(program, *arguments):
        if len(solved) == 2:
            raise StopRequested
        solved.append(solve_mip(program, *arguments))
        return solved[-1]

    monkeypatch.setattr(MatrixProgram, "solve_mip", stop_at_the_second_window)
    instance = one_machine([(10, 20 - k) for k in range(11)], [(4, 60, 2, 30)] * 2)
    monitor = Monitor(NO_HURRY)
    fix_and_relax(Translation(instance).problem, monitor)
    assert monitor.cost / 60 == pytest.approx(optimum(instance))
    assert monitor.notes == [
        "on machine 1, stage 2 did not finish, so the periods that it had not fixed are only rounded"
    ]
