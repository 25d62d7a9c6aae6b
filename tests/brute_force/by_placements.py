"""The optimum by trying every placement of every job, where a job's cost does not depend on the others."""

import math

from tests.brute_force.meter import exact_sum

RULES = {"release", "deadline", "unavailable", "setup_windows", "power_cap_kw"}


def placements(instance, job):
    """Every way to run one copy alone: (cost, machine, minutes held as a bit mask, kW by minute)."""
    prices = [period.price for period in instance.periods for _ in range(period.minutes)]
    last = len(prices) if job.deadline is None else min(job.deadline, len(prices))
    windows = instance.setup_windows
    for option in job.options:
        machine = next(machine for machine in instance.machines if machine.name == option.machine)
        for start in range(job.release or 0, last):
            ready = start + option.setup_minutes
            if ready > start and windows is not None and not any(a <= start and ready <= b for a, b in windows):
                continue
            may_wait = instance.setup_mode == "disjointed" and ready > start
            for begin in range(ready, last if may_wait else ready + 1):
                end = begin + option.processing_minutes
                load = dict.fromkeys(range(start, ready), option.setup_kw)
                load |= dict.fromkeys(range(begin, end), option.processing_kw)
                if end <= last and not any(a <= t < b for t in load for a, b in machine.unavailable):
                    cost = sum(kw * prices[t] for t, kw in load.items()) / 60
                    yield cost, option.machine, (1 << end) - (1 << start), load


def optimum(instance):
    """The least cost, or None when there is no schedule."""
    ways = [
        sorted(placements(instance, job), key=lambda way: way[0]) for job in instance.jobs for _ in range(job.quantity)
    ]
    if not all(ways):
        return None
    cap = instance.power_cap_kw
    held = {machine.name: 0 for machine in instance.machines}
    best = math.inf

    def place(index, spent, drawn):
        nonlocal best
        if index == len(ways):
            best = min(best, spent)
            return
        rest = sum(later[0][0] for later in ways[index + 1 :])
        for cost, machine, mask, load in ways[index]:
            if spent + cost + rest >= best:
                break
            if held[machine] & mask:
                continue
            total = drawn if cap is None else [(*kw, load[t]) if t in load else kw for t, kw in enumerate(drawn)]
            if cap is None or all(exact_sum(total[t]) <= exact_sum((cap,)) for t in load):
                held[machine] |= mask
                place(index + 1, spent + cost, total)
                held[machine] ^= mask

    place(0, 0.0, [()] * instance.horizon)
    return None if best == math.inf else best
