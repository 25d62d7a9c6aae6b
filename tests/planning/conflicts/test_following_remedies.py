"""What a planner reads when nothing fits, and that it works when it is typed in."""

import json
import re
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from cpsched.commands.app import run

START = datetime(2026, 1, 5)
HEADER = "job,machine,processing_minutes,processing_kw"


@pytest.fixture
def solve(capsys, monkeypatch, tmp_path):
    """Plans a job table on flat prices until `end` minutes after a Monday's midnight. Returns the conflict, if any."""
    monkeypatch.chdir(tmp_path)
    hours = (START + timedelta(hours=hour) for hour in range(24 * 21))
    Path("prices.csv").write_text("time,price EUR/kWh\n" + "".join(f"{at:%Y-%m-%dT%H:%M}+00:00,0.1\n" for at in hours))

    def solve(problem, *flags, end=2880):
        if isinstance(problem, dict):
            instance = {"version": 1, "setup_mode": "jointed", "periods": [{"minutes": end, "price": 0.1}], **problem}
            Path(path := "shop.json").write_text(json.dumps(instance))
        else:
            Path(path := "jobs.csv").write_text(problem)
            until = f"{START + timedelta(minutes=end):%Y-%m-%d %H:%M}"
            flags = (*flags, "--prices", "prices.csv", "--timezone", "UTC", "--end", until)
        code = run(["solve", path, *flags, "--json", "--method", "cp", "--gap", "1", "--workers", "1"])
        out, err = capsys.readouterr()
        assert code in (0, 3), err
        return json.loads(out)["conflict"]

    return solve


def number(pattern, conflict):
    return int(re.search(pattern, conflict["remedy"], re.IGNORECASE)[1].replace(",", ""))


def minutes(before, after, conflict):
    """The length of time that the remedy gives between these words."""
    days, hours, rest = re.search(
        rf"{before} (?:(\d+) days? ?)?(?:(\d+) h ?)?(?:(\d+) min ?)?{after}", conflict["remedy"], re.IGNORECASE
    ).groups(0)
    return 1440 * int(days) + 60 * int(hours) + int(rest)


def job(name, machine, minutes, setup=0, **keys):
    option = {"machine": machine, "processing_minutes": minutes, "processing_kw": 10, "setup_minutes": setup}
    return {"name": name, "options": [option | {"setup_kw": 1}], **keys}


def test_a_job_longer_than_the_working_day_is_told_to_pause_and_not_to_wait(solve):
    table, nights = f"{HEADER}\nCure,Oven,720,50\n", ("--downtime", "all 17:00-08:00")
    conflict = solve(table, *nights)
    assert conflict["message"] == (
        "Cure is longer than any open stretch: it needs 12 h on Oven without a break, "
        "but Oven is open for at most 9 h at a time."
    )
    assert "horizon" not in conflict["remedy"] and conflict["remedy"].endswith("Then every job fits.")
    assert solve(table, *nights, re.search("--may-pause", conflict["remedy"])[0]) is None


@pytest.mark.parametrize("hours", [("--downtime", "all 17:00-08:00"), ("--open", "Mon-Tue 08:00-17:00")])
def test_added_time_has_the_repeating_rules(solve, hours):
    table = HEADER + "".join(f"\n{name},Oven,500,50" for name in "ABC")
    added = minutes("extend the horizon by", ",", solve(table, *hours))
    assert added == {"--downtime": 0, "--open": 5 * 1440}[hours[0]] + 480 + 500
    assert solve(table, *hours, end=2880 + added) is None
    assert solve(table, *hours, end=2880 + added - 1)


def test_added_time_is_said_to_be_free_where_downtime_is_not_known_to_repeat(solve):
    shop = {"machines": [{"name": "M", "unavailable": [[50, 60]]}], "jobs": [job("A", "M", 70)]}
    assert "by 30 min, to minute 130 (with no downtime in the added time)" in solve(shop, end=100)["remedy"]


def test_deadlines_that_conflict_offer_a_price_on_lateness(solve):
    table = f"{HEADER},deadline\nA,M,300,5,2026-01-05 08:00\nB,M,300,5,2026-01-05 08:00\n"
    assert "with --late-price PRICE" in solve(table)["remedy"]
    assert solve(table, "--late-price", "10") is None


def test_the_price_on_lateness_is_not_offered_for_a_deadline_that_it_leaves(solve):
    jobs = [job(name, "M", 30, deadline=50, due=40, late_price=1) for name in "AB"]
    assert "--late-price" not in solve({"machines": [{"name": "M"}], "jobs": jobs})["remedy"]


def test_a_flag_that_settles_only_one_of_two_conflicts_is_not_promised_to_do_all(solve):
    jobs = [job("A", "M", 60, deadline=50), job("B", "M", 60)]
    remedy = solve({"machines": [{"name": "M"}], "jobs": jobs}, end=100)["remedy"]
    assert remedy.startswith("It helps, but may not be enough, to let jobs be late")


def test_too_few_setters(solve):
    table = f"{HEADER},setup_minutes,setup_kw" + "".join(f"\n{name},M{name},30,5,50,1" for name in "ABC")
    conflict = solve(table, "--setters", "1", end=130)
    assert conflict["rules"] == ["setters"]
    assert re.fullmatch("A, B and C need 2 h 30 min of setup before .*; 1 setter has 2 h 10 min.", conflict["message"])
    assert solve(table, "--setters", str(more := number(r"--setters (\d+)", conflict)), end=130) is None
    assert more == 2


def test_a_chain_is_explained_as_that_chain(solve):
    def shop(deadline=100, wait=30):
        return {
            "machines": [{"name": name} for name in "FCO"],
            "jobs": [
                job("Other", "C", 5),
                job("Melt", "F", 40),
                job("Cast", "C", 20, after=[{"job": "Melt"}, {"job": "Other"}]),
                job("Anneal", "O", 30, after=[{"job": "Cast", "wait_minutes": wait}], deadline=deadline),
            ],
        }

    conflict = solve(shop(), end=200)
    assert (conflict["jobs"], conflict["rules"]) == (["Melt", "Cast", "Anneal"], ["deadline", "after"])
    assert conflict["message"] == (
        "The chain Melt → Cast → Anneal takes at least 1 h 30 min of processing and 30 min of waiting, "
        "so Anneal cannot end in time, given the deadline of Anneal at minute 100."
    )
    assert solve(shop(deadline=100 + minutes("Anneal", "later", conflict)), end=200) is None
    assert solve(shop(wait=30 - minutes("cut", "off the wait between Cast and Anneal", conflict)), end=200) is None


def test_a_warm_up_is_named(solve):
    furnace = {"name": "F", "idle_kw": 5, "rest_states": [{"name": "cold", "up_minutes": 90}]}
    jobs = [job("Melt", "F", 60, deadline=120)]
    conflict = solve({"machines": [furnace | {"starts_in": "cold"}], "jobs": jobs}, end=200)
    assert "the warm-up of F from cold (1 h 30 min)" in conflict["message"]
    assert "have F on when the plan starts" in conflict["remedy"]
    assert solve({"machines": [furnace], "jobs": jobs}, end=200) is None


def test_changeovers_are_named(solve):
    def shop(minutes):
        matrix = {"red": {"white": minutes}, "white": {"red": minutes}}
        jobs = [job("A", "M", 30, family="red"), job("B", "M", 30, family="white")]
        return {"machines": [{"name": "M", "changeovers": matrix}], "jobs": jobs}

    conflict = solve(shop(60), end=100)
    assert "the changeovers between red and white" in conflict["message"]
    assert solve(shop(60 - minutes("cut", "off every changeover of M", conflict)), end=100) is None


def test_idle_machines_over_the_cap_are_no_fault_of_a_job(solve):
    shop = {"machines": [{"name": "M"}, {"name": "F", "idle_kw": 40}], "jobs": [job("A", "M", 30)]}
    conflict = solve(shop, "--power-cap", "30", end=100)
    assert conflict["jobs"] == [] and "the power that F draws without a job (40 kW idle)" in conflict["message"]
    assert solve(shop, "--power-cap", str(number(r"power cap to (\d+) kW", conflict)), end=100) is None


def test_a_replan_is_not_told_to_move_or_drop_the_work_that_is_running(solve):
    assert solve(f"{HEADER}\nLong,M,600,5\n", "--output", "old.json", end=600) is None
    table = f"{HEADER},deadline\nLong,M,600,5,\nRush,M,120,5,2026-01-05 11:00\n"
    replan = "--previous", "old.json", "--start", "2026-01-05 01:00"
    conflict = solve(table, *replan, end=900)
    assert (conflict["jobs"], conflict["rules"]) == (["Rush"], ["deadline", "committed"])
    assert "the work under way on M until Mon 2026-01-05 10:00" in conflict["message"]
    remedy = conflict["remedy"]
    assert "Long" not in remedy and "deadline of Rush 1 h later" in remedy and "leave out Rush" in remedy
    assert solve(table, *replan, "--late-price", "1", end=900) is None


def needing(resource, *facts, **keys):
    plain = job(*facts, **keys)
    return plain | {"options": [plain["options"][0] | {"needs": [{"resource": resource}]}]}


def test_a_mould_that_is_wanted_on_two_presses_is_named_among_the_others(solve):
    def shop(capacity):
        resources = [{"name": "Mould 1", "capacity": 1}, {"name": "Mould 2", "capacity": capacity}]
        jobs = [needing("Mould 1", "Cap", "M", 9), *(needing("Mould 2", f"Lid {name}", name, 70) for name in "MN")]
        return {"machines": [{"name": "M"}, {"name": "N"}], "resources": resources, "jobs": jobs}

    conflict = solve(shop(1), end=120)
    assert conflict["message"] == "Lid M and Lid N need 2 h 20 min of Mould 2 before minute 120; the shop has 2 h."
    assert conflict["remedy"].startswith('Have 2 of Mould 2, with --resource "Mould 2 2"; or extend the horizon by 20')
    assert solve(shop(2), end=120) is None


def test_a_crew_that_goes_home_is_named_with_its_hours(solve):
    def shop(at_night):
        crew = {"name": "Operators", "capacity": 2, "calendar": [{"span": [50, 70], "capacity": at_night}]}
        return {"machines": [{"name": "M"}], "resources": [crew], "jobs": [needing("Operators", "A", "M", 60)]}

    conflict = solve(shop(0), end=120)
    assert "the number of Operators (2 from minute 0 to minute 50, 0 from minute 50" in conflict["message"]
    assert solve(shop(number(r"at least (\d) of Operators at all times", conflict)), end=120) is None


def test_a_longest_wait_that_leaves_no_time_for_the_setup_is_named(solve):
    def shop(most):
        temper = job("Temper", "F", 20, 45, after=[{"job": "Harden", "max_wait_minutes": most}])
        return {"machines": [{"name": "F"}], "jobs": [job("Other", "F", 5), job("Harden", "F", 40), temper]}

    conflict = solve(shop(30), end=240)
    assert conflict["message"] == (
        "Harden and Temper cannot both be placed on F, given the longest wait of 30 min between Harden and Temper."
    )
    assert solve(shop(minutes("Harden and Temper, for", "in all", conflict)), end=240) is None
    assert "for 45 min in all" in conflict["remedy"]


def test_an_import_limit_is_named_with_what_it_leaves_and_is_not_escaped_by_a_longer_horizon(solve):
    def shop(kw):
        periods = [{"minutes": 90, "price": 0.1, "base_kw": base, "import_limit_kw": kw} for base in (95, 92.5)]
        return {"periods": periods, "machines": [{"name": "M"}], "jobs": [job("A", "M", 60)]}

    conflict = solve(shop(100))
    assert "10 kW on M" in conflict["message"] and "import limit of 100 kW (5 to 7.5 kW beside" in conflict["message"]
    assert conflict["remedy"] == "Raise the import limit to 102.5 kW; or leave out A. Then every job fits."
    assert solve(shop(102.5)) is None
