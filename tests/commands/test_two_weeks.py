"""An invented moulding shop replans every afternoon for two weeks. A press makes one piece a minute."""

import json
import random
from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import combinations
from pathlib import Path

import pytest

FIRST_DAY = datetime(2026, 2, 23, 14)
DAY = 1440
SETUP = 30
BREAKDOWN_DAY = 2
REPAIRED = datetime(2026, 2, 27, 9)
RULES = "--open", "Mon-Fri 06:00-22:00", "--may-pause", "--late-price", "20", "--demand-charge", "9"
FIRST_FLAGS = *RULES, "--peak-so-far", "0", "--timezone", "UTC", "--quantity-means", "pieces"


@dataclass
class Order:
    name: str
    press: str
    mould: str
    pieces: int
    due: datetime
    is_slow: bool
    made: int = 0
    is_running: bool = False


def new_order(rng, number, now):
    due = now + timedelta(days=rng.choice([1, 2, 3, 5, 40]))
    pieces = rng.choice([120, 300, 500, 900, 2400])
    return Order(f"WO{number}", f"P{number % 3}", f"T{rng.randrange(5)}", pieces, due, is_slow=number % 4 == 0)


def write_table(orders, reports):
    lines = ["Order,Machine,Mould,Qty,Cycle time (s),kW,Setup (min),Setup kW,Due" + ",Qty complete,Status" * reports]
    for order in orders:
        line = f"{order.name},{order.press},{order.mould},{order.pieces},60,40,{SETUP},5,{order.due:%Y-%m-%d %H:%M}"
        status = "done" if order.made == order.pieces else "running" if order.is_running else "open"
        lines.append(line + f",{order.made},{status}" * reports)
    Path("orders.csv").write_text("\n".join(lines))


def open_minutes(now, start, end):
    clocks = ((minute, now + timedelta(minutes=minute)) for minute in range(max(start, 0), end))
    return [minute for minute, clock in clocks if clock.weekday() < 5 and 6 <= clock.hour < 22]


def work_for_a_day(rows, orders, now, may_overrun):
    """In the plan's order and never early. A slow order loses each fifth minute, and holds up its press and mould."""
    free_from = Counter()
    for order in orders.values():
        order.is_running = False
    for row in sorted(rows, key=lambda row: row["setup_start"]):
        order = orders[row["job"]]
        free = max(free_from[order.press], free_from[order.mould])
        if max(free, row["setup_start"]) >= DAY:
            free_from[order.press] = DAY
            continue
        delay = max(free - max(row["setup_start"], 0), 0)
        minutes = open_minutes(now, row["processing_start"] + delay, DAY if may_overrun else min(row["end"], DAY))
        if may_overrun:
            minutes = [minute for minute in minutes if minute % 5 or not order.is_slow][: order.pieces - order.made]
        order.made += len(minutes)
        order.is_running = order.made < order.pieces
        free_from[order.press] = free_from[order.mould] = DAY if order.is_running else minutes[-1] + 1


@pytest.mark.parametrize(
    ("reports", "days", "finished"), [(True, 14, 16), (False, 5, 5)], ids=["the floor reports", "the plan is followed"]
)
def test_every_day_has_a_valid_plan_and_every_piece_is_made_once(cli, reports, days, finished):
    rng = random.Random(0)
    Path("tariff.csv").write_text("hours,price (EUR/kWh)\n08:00-18:00,0.30\nother,0.10")
    orders = {}
    seen = Counter()
    flags = FIRST_FLAGS
    for day in range(days):
        now = FIRST_DAY + timedelta(days=day)
        for _ in range(2 if day else 8):
            order = new_order(rng, len(orders), now)
            orders[order.name] = order
        for order in rng.sample([order for order in orders.values() if order.made], min(day, 1)):
            order.pieces += 60
        if day == BREAKDOWN_DAY:
            broken = next(order.press for order in orders.values() if order.is_running)
            flags += "--breakdown", f"{broken} until {REPAIRED}"
        write_table(orders.values(), reports)
        name = f"plan{day}.{('csv', 'json', 'xlsx')[day % 3]}"
        span = "--prices", "tariff.csv", "--start", now, "--end", "+3d"
        done = cli("solve", "orders.csv", *span, *flags, "--gap", "100%", "--workers", 1, "-o", name, "--json")
        assert done.code == 0, (day, done.err)
        plan = json.loads(done.out)
        if day % 2 == reports:  # Between them, the two runs check every day.
            checked = cli("check", "orders.csv", name, "--json")
            assert checked.code == 0, (day, checked.err, checked.out[:2000])
            assert json.loads(checked.out)["cost"] == pytest.approx(plan["cost"]), day

        rows = plan.get("running", []) + plan["schedule"]
        planned = Counter()
        for row in rows:
            planned[row["job"]] += len(open_minutes(now, row["processing_start"], row["end"]))
        later = {entry["job"] for entry in plan.get("later", [])}
        for order in orders.values():
            left = order.pieces - order.made
            assert planned[order.name] == (0 if order.name in later else left), (day, order, done.err)
            assert left or order.name not in later, (day, order)
        for one, other in combinations(rows, 2):
            if orders[one["job"]].mould == orders[other["job"]].mould:
                assert min(one["end"], other["end"]) <= max(one["setup_start"], other["setup_start"], 0), day
        if day >= BREAKDOWN_DAY and now < REPAIRED:
            starts = [now + timedelta(minutes=row["setup_start"]) for row in rows if row["machine"] == broken]
            assert all(start >= REPAIRED for start in starts), day
        first_peak = plan["bill"]["peaks"][0]["paid_kw"]
        assert (first_peak > 0) == (day > 0 and not datetime(2026, 3, 1) < now < datetime(2026, 3, 2)), day

        seen.update(later=bool(later), running=len(plan.get("running", [])), late=len(plan.get("late", [])))
        work_for_a_day(rows, orders, now, may_overrun=reports)
        flags = "--previous", name
    assert all(seen[key] for key in ("later", "running", "late"))
    assert sum(order.made == order.pieces for order in orders.values()) >= finished
