"""Plan tables under the rules beyond jobs and times: rests, pauses, changeovers and jobs that have begun."""

import random
from dataclasses import replace

import pytest

from cpsched import Assignment, Machine, Rest, RestState, check
from cpsched.formats.plans.file import PlanFile
from cpsched.report.plan import plan_workbook
from tests.formats.helpers import refusal
from tests.formats.plans.helpers import write_plan
from tests.report.works import RESTS, SCHEDULE, WORKS, replan_of, summary_of

HEADER = "job,machine,setup_start,processing_start,end,action\n"


@pytest.fixture
def typed(tmp_path):
    def read(rows, instance=WORKS, header=HEADER):
        (tmp_path / "plan.csv").write_text(header + rows, encoding="utf-8")
        return PlanFile(tmp_path / "plan.csv").plan(instance)

    return read


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("start", [WORKS.start, None])
def test_rests_and_begun_jobs_come_back(tmp_path, suffix, start):
    instance, path = replace(WORKS, start=start), tmp_path / f"plan{suffix}"
    done, running = (Assignment("Old", "Gone", -900, -880, -20),), (Assignment("Spare", "M2", -20, -10, 50),)
    write_plan(path, summary_of(instance, replan=replan_of(instance, done, running)), {})
    plan = PlanFile(path).plan(instance)
    assert (set(plan.schedule), plan.rests, plan.done, plan.running) == (set(SCHEDULE), RESTS, done, running)
    assert PlanFile(path).is_replan


@pytest.mark.parametrize("seed", range(40))
def test_any_run_of_rests_comes_back(tmp_path, seed):
    """They may touch, take no time, and be in states whose names read like actions."""
    draw = random.Random(seed)
    states = [RestState(name, 1, draw.choice([0, 5]), 1, draw.choice([0, 5])) for name in ("off", "Off", "on", "=a b")]
    rests, minute = [], 0
    for _ in range(5):
        state, start = draw.choice(states), minute + draw.choice([0, 0, 7])
        minute = start + state.down_minutes + state.up_minutes + draw.choice([0, 0, 9])
        rests.append(Rest("M10", state.name, start, minute))
    rests[0] = replace(rests[0], start=draw.choice([None, rests[0].start]))
    rests[-1] = replace(rests[-1], end=draw.choice([None, rests[-1].end]))
    machine = Machine("M10", rest_states=tuple(states), starts_in=rests[0].state if rests[0].start is None else None)
    instance = replace(WORKS, machines=(machine, WORKS.machines[1]), jobs=WORKS.jobs[2:])
    assert check(instance, (), rests).valid
    path = tmp_path / f"plan{'.xlsx' if seed % 8 == 0 else '.csv'}"
    write_plan(path, summary_of(instance, (), rests), {})
    assert list(PlanFile(path).plan(instance).rests) == rests


@pytest.mark.parametrize("times", ["Fri 14:15,,", ",Fri 15:00,", ",,Sat 10:00", "Fr. 2026-01-09 14:15,,"])
def test_one_time_gives_the_others_across_a_changeover_and_a_pause(typed, times):
    assert typed(f"Cast,M2,{times},").schedule == SCHEDULE[1:]


def test_a_setup_follows_from_the_job_before_in_time_not_in_the_table(typed):
    assert typed("Cast,M2,600,,,\nSpare,M2,0,,,left out").schedule == (
        Assignment("Cast", "M2", 600, 615, 855),
        Assignment("Spare", "M2", 0, 0, 60),
    )


@pytest.mark.parametrize(
    "rows",
    [
        ",M10,Fri 11:00,,,Switch Off\n,m10,Fri 08:00,,,switch on",
        ",M10,,,,starts in OFF\n,M10,,,Fri 09:00,switch on\nOven,M10,,,Fri 11:30,switch to off",
    ],
)
def test_switches_typed_by_hand(typed, rows):
    assert typed(rows).rests == RESTS


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        (",M2,60,,,switch on", "row 2: 'M2' is already on"),
        (",M10,60,,,switch on\n,M10,300,,,switch on", "row 3: 'M10' is already on"),
        (",M10,60,,,switch off\n,M10,300,,,switch off", "row 3: 'M10' is still in 'off'"),
        (",M11,60,,,switch on", "row 2: 'M11' is not one of the machines"),
        (",M10,,,,switch off", "row 2: the row has no time"),
        ("Melt,M10,0,,,done\nCast,M2,0,,,dnoe", "row 3, column 'action': 'dnoe' is not an action"),
    ],
)
def test_switches_that_make_no_sense_are_refused_with_their_row(typed, rows, named):
    assert named in refusal(typed, rows)


def test_a_foreign_column_called_action_is_passed_over(typed):
    assert typed("Melt,M10,540,,,pour slowly").schedule == SCHEDULE[:1]


def test_yesterdays_dates_tell_day_from_month(typed):
    assert typed("Melt,M10,1/8/2026 9:00,,,").schedule[0].setup_start == 540 - 1440


def test_a_record_longer_than_a_cell_comes_back_whole(tmp_path):
    record = {"jobs": {f" _x0041_ Gehäuse  {number} ": [None, 1.5] for number in range(3000)}, "same": "a" * 99_000}
    summary = summary_of()
    (tmp_path / "plan.xlsx").write_bytes(plan_workbook(summary, record))
    file = PlanFile(tmp_path / "plan.xlsx")
    assert (file.record("read_with"), file.memory.jobs.keys()) == (record, {"Melt", "Cast"})
