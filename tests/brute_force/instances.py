"""Tiny random instances, as awkward as the rules allow. Some have no plan."""

import random
from dataclasses import MISSING, fields, replace
from itertools import pairwise

from cpsched import (
    CalendarEntry,
    Commitment,
    DemandCharge,
    Instance,
    Job,
    Link,
    Machine,
    Need,
    Option,
    Period,
    Place,
    ProfileSegment,
    Resource,
    RestState,
)

FEATURES = ("site", "dues", "shifts", "states", "families", "routes")
LIMITS = ("tools", "heat")
"""Resources and prices; profiles, longest waits, import limits and rolling meters. Name them after `FEATURES`."""
EVERYTHING = (*FEATURES, *LIMITS)
AWKWARD = ("under_way", "huge", "decimals", "twins")
"""Not among the default features. Name them after the others, as they change what those have drawn."""


def tiny_instance(seed, rules=False, cap=False):
    """Both modes, zero setups, setups longer than a period, negative prices, quantities; some are infeasible."""
    rng = random.Random(seed)
    low = rng.choice([-4, 0, 1])
    periods = tuple(Period(rng.randint(1, 4), rng.randint(low, 9) / 4) for _ in range(rng.randint(2, 6)))
    horizon = sum(period.minutes for period in periods)

    def span():
        start = rng.randint(0, horizon - 1)
        return start, start + rng.randint(1, 3)

    def sometimes(chance):
        return rules and rng.random() < chance

    machines = tuple(Machine(f"M{i}", (span(),) if sometimes(0.4) else ()) for i in range(rng.randint(1, 3)))
    jobs = []
    for j in range(rng.randint(1, 4)):
        options = tuple(
            Option(m.name, rng.randint(1, 3), rng.randint(0, 9) * 7.5, rng.choice([0, 1, 1, 2, 3]), rng.randint(0, 60))
            for m in rng.sample(machines, rng.randint(1, len(machines)))
        )
        release = rng.randint(0, horizon // 2) if sometimes(0.3) else None
        deadline = rng.randint(horizon // 2 + 1, horizon + 1) if sometimes(0.3) else None
        jobs.append(Job(f"J{j}", options, 2 if j == 0 and rng.random() < 0.25 else 1, release, deadline))
    cut = rng.randint(1, horizon - 1)
    return Instance(
        periods,
        machines,
        tuple(jobs),
        rng.choice(["jointed", "disjointed"]),
        setup_windows=((0, cut), (min(cut + rng.randint(0, 3), horizon), horizon + 1)) if sometimes(0.4) else None,
        power_cap_kw=rng.randint(45, 100) if cap else None,
    )


def tiny_plant(seed, *features):
    """With these features, or `FEATURES`, and now and then a release, deadline, downtime, setup window or cap."""
    features = features or FEATURES
    dice = _Dice(f"{seed} {features}")
    instance = _bare_plant(dice, is_small="site" in features)
    for feature in features:
        instance = _ADD[feature](instance, dice)
    return instance


class _Dice(random.Random):
    def __init__(self, seed):
        super().__init__(seed)
        # Where all times are even, a solver is tempted to plan on a grid of two minutes.
        self.step = 2 if self.chance(0.2) else 1

    def chance(self, share):
        return self.random() < share

    def minutes(self, least, most):
        steps = range(-(-least // self.step), -(-most // self.step) + 1)
        return self.step * self.choice(steps)

    def span(self, horizon, longest):
        start = self.minutes(0, horizon - 2)
        return start, start + self.minutes(1, longest)


def _each(instance, key, change):
    return replace(instance, **{key: tuple(replace(item, **change(item)) for item in getattr(instance, key))})


def _bare_plant(dice, is_small):
    """A demand charge multiplies the plans that brute force must keep apart, so those plants are smaller."""
    count, lowest, periods = dice.choice([1, 2, 2]), dice.choice([-4, 0, 1]), []
    length = dice.randint(11, 14) + 5 * (count == 1) + 4 * (dice.step == 2) - 2 * is_small
    while (horizon := sum(period.minutes for period in periods)) < length:
        periods.append(Period(dice.minutes(1, min(4, length - horizon)), dice.randint(lowest, 9) / 4))
    machines = [Machine(f"M{i}", (dice.span(horizon, 2),) if dice.chance(0.15) else ()) for i in range(count)]
    jobs = []
    for j in range(dice.choice([2, 3, 3] if is_small else [2, 3, 3, 3, 4])):
        options = tuple(
            Option(m.name, dice.minutes(1, 3), dice.randint(0, 9) * 7.5, dice.minutes(0, 2), dice.randint(0, 6) * 10)
            for i, m in enumerate(machines)
            if i == j % count or dice.chance(0.5)
        )
        release = dice.minutes(1, 4) if dice.chance(0.1) else None
        deadline = horizon - dice.minutes(1, 3) if dice.chance(0.1) else None
        jobs.append(Job(f"J{j}", options, 1, release, deadline))
    if dice.chance(0.5 if len(jobs) == 2 else 0.1):
        twice = dice.randrange(len(jobs))
        jobs[twice] = replace(jobs[twice], quantity=2)
    cut = dice.minutes(2, horizon - 3)
    return Instance(
        tuple(periods),
        tuple(machines),
        tuple(jobs),
        dice.choice(["jointed", "disjointed"]),
        setup_windows=((0, cut), (cut + dice.minutes(0, 2), horizon)) if dice.chance(0.15) else None,
        power_cap_kw=dice.randint(7, 11) * 10 if count > 1 and dice.chance(0.25) else None,
    )


def _add_site(instance, dice):
    """Export may pay more than import costs, and spans may overlap or reach past the horizon."""

    def site(_):
        solar_kw = dice.randint(1, 9) * 10 if dice.chance(0.5) else 0
        return {"base_kw": dice.randint(0, 4) * 5, "solar_kw": solar_kw, "export_price": dice.randint(-1, 4) / 4}

    def charge():
        spans = tuple(dice.span(instance.horizon, 8) for _ in range(dice.randint(1, 2))) if dice.chance(0.4) else None
        return DemandCharge(dice.randint(1, 8) / 50, dice.minutes(1, 4), spans, dice.randint(0, 4) * 10)

    charges = tuple(charge() for _ in range(dice.choice([0, 1, 1, 2])))
    return replace(_each(instance, "periods", site) if dice.chance(0.8) else instance, demand_charges=charges)


def _add_dues(instance, dice):
    def dates(job):
        keys = {}
        if dice.chance(0.6):
            keys |= {"due": dice.minutes(-3, instance.horizon), "late_price": dice.randint(1, 6) * 6}
        if dice.chance(0.35):
            keys |= {"skip_price": dice.randint(0, 6)}
        if dice.chance(0.5):
            starts = [dice.minutes(0, instance.horizon - 2) for _ in range(dice.randint(0, 2))]
            planned = tuple(Place(dice.choice(job.options).machine, start) for start in starts)
            keys |= {"planned": planned, "move_price": dice.randint(1, 8) / 4}
        return keys

    return _each(instance, "jobs", dates)


def _add_shifts(instance, dice):
    def breaks(_):
        return {"unavailable": tuple(dice.span(instance.horizon, 2) for _ in range(dice.randint(1, 2)))}

    instance = _each(_each(instance, "machines", breaks), "jobs", lambda _: {"may_pause": dice.chance(0.75)})
    return replace(instance, setters=1 if dice.chance(0.7) else None)


def _add_states(instance, dice):
    def state(name, kw):
        down = dice.minutes(0, 1) if dice.chance(0.7) else 0
        return RestState(name, kw, down, dice.randint(0, 2) * 10, dice.minutes(0, 2), dice.randint(0, 5) * 10)

    def states(_):
        known = (state("off", 0), state("warm", 5))[: dice.choice([0, 1, 1, 2])]
        ends = {key: dice.choice(known).name for key in ("starts_in", "ends_in") if known and dice.chance(0.4)}
        return {"idle_kw": dice.randint(0, 6) * 5, "rest_states": known, **ends}

    return _each(instance, "machines", states)


def _add_families(instance, dice):
    """The matrices are partial, and obey no triangle inequality."""

    def matrix(_):
        share = dice.choice([0, 0.5, 0.9])
        rows = {a: {b: dice.minutes(0, 3) for b in "ABC" if dice.chance(share)} for a in "ABC"} if share else {}
        return {"family": dice.choice("ABC") if dice.chance(0.4) else None, "changeovers": rows}

    return _each(_each(instance, "machines", matrix), "jobs", lambda _: {"family": dice.choice([*"AAABBC", None])})


def _add_routes(instance, dice):
    """A job may come after one that is listed later."""
    order = dice.sample([job.name for job in instance.jobs], len(instance.jobs))

    def links(job):
        earlier = [name for name in order[: order.index(job.name)] if job.name == order[1] or dice.chance(0.3)]
        return {"after": tuple(Link(name, dice.minutes(0, 2) if dice.chance(0.5) else 0) for name in earlier)}

    return _each(instance, "jobs", links)


def _add_tools(instance, dice):
    """A mould, and a crew whose number and price change by the clock. A job may need one resource twice."""

    def terms():
        capacity = dice.randint(0, 4) / 2 if dice.chance(0.7) else None
        return capacity, dice.randint(0, 9) * 6 if dice.chance(0.5) else None

    def option(each):
        phases = dice.sample(["setup", "processing", "throughout"], dice.choice([0, 1, 1, 1, 2]))
        needs = [Need("Crew", dice.randint(1, 2) / 2 / len(phases), during) for during in phases]
        needs += [Need("Mould")] * dice.chance(0.5)
        return replace(each, needs=tuple(needs), price=dice.randint(1, 8) / 4 if dice.chance(0.3) else 0.0)

    first = dice.span(instance.horizon, 3)
    start = first[1] + dice.minutes(0, 4)
    spans = [(start, start + dice.minutes(1, 4)), first][dice.randint(0, 2) :]
    calendar = tuple(CalendarEntry(span, *terms()) for span in spans)
    crew = Resource("Crew", dice.choice([1, 1, 1.5, None]), dice.choice([0, 0, 12, 30]), calendar)
    mould = Resource("Mould", 1, dice.choice([0, 0, 0, 18]))
    instance = _each(instance, "jobs", lambda job: {"options": tuple(map(option, job.options))})
    return replace(instance, resources=(mould, crew, Resource("Unused", 0)))


def _add_heat(instance, dice):
    """An import limit may leave the machines nothing. A plant without links gets some."""

    def option(each):
        steps = range(dice.step, each.processing_minutes, dice.step)
        edges = [0, *(minute for minute in steps if dice.chance(0.75)), each.processing_minutes]
        profile = [ProfileSegment(end - start, dice.randint(0, 9) * 7.5) for start, end in pairwise(edges)]
        return _with_profile(each, profile) if dice.chance(0.85) else each

    def link(each):
        most = each.wait_minutes + dice.choice([0, dice.minutes(1, 3)])
        return replace(each, max_wait_minutes=most) if dice.chance(0.75) else each

    def rolling(_):
        step = dice.minutes(1, 2)
        return {"step_minutes": step, "interval_minutes": step * dice.randint(1, 3)} if dice.chance(0.7) else {}

    if not any(job.after for job in instance.jobs) and dice.chance(0.7):
        instance = _add_routes(instance, dice)
    if dice.chance(0.6):
        limits = [None] * 8 + [0, 40, 50, 60, 70, 90]
        instance = _each(instance, "periods", lambda _: {"import_limit_kw": dice.choice(limits)})
    instance = _each(instance, "jobs", lambda job: {"options": tuple(map(option, job.options))})
    instance = _each(instance, "jobs", lambda job: {"after": tuple(map(link, job.after))})
    return _each(instance, "demand_charges", rolling)


def _with_profile(option, profile):
    mean_kw = sum(part.minutes * part.kw for part in profile) / option.processing_minutes
    return replace(option, profile=tuple(profile), processing_kw=mean_kw)


def _add_under_way(instance, dice):
    """As in a replan. What is under way may exceed any limit, or the horizon, and no job may be left."""

    def phase():
        minutes = instance.horizon + 2 if dice.chance(0.03) else dice.minutes(1, 3)
        needs = tuple(Need(each.name, dice.choice([0.5, 1, 1, 2])) for each in instance.resources if dice.chance(0.5))
        return Commitment(minutes, dice.randint(0, 12) * 10, dice.chance(0.4), dice.choice([0, 0, 0.5]), needs)

    instance = _each(instance, "machines", lambda _: {"committed": tuple(phase() for _ in range(dice.randint(0, 2)))})
    instance = _each(instance, "jobs", lambda _: {"ready": dice.minutes(1, 7) if dice.chance(0.3) else None})
    return replace(instance, jobs=()) if dice.chance(0.05) else instance


def _add_huge(instance, dice):
    """One price among the small ones is how people say "never"."""
    huge = dice.choice([1e6, 1e8, 1e9, 1e9])
    key = dice.choice(["price", "price", "late_price", "skip_price", "move_price", "demand_charge"])
    if key == "demand_charge":
        charge = DemandCharge(huge, dice.minutes(1, 3), paid_kw=dice.randint(6, 10) * 10)
        return replace(instance, demand_charges=(charge,))
    if key == "price" or not instance.jobs:
        return _one(instance, "periods", dice, lambda _: {"price": huge})
    beside = {
        "late_price": lambda _: {"due": dice.minutes(instance.horizon // 2, instance.horizon - 1)},
        "skip_price": lambda _: {},
        "move_price": lambda job: {"planned": (Place(job.options[0].machine, dice.minutes(2, 7)),)},
    }
    return _one(instance, "jobs", dice, lambda job: {key: huge, **beside[key](job)})


def _add_decimals(instance, dice):
    """Thirds and sevenths, as a spreadsheet leaves them. Two powers may meet the cap, or miss it in the last digit."""

    def option(each):
        ninths = dice.choice([2, 4])
        profile = tuple(replace(part, kw=part.kw * ninths / 9) for part in each.profile)
        needs = tuple(replace(need, amount=need.amount * ninths / 3) for need in each.needs)
        kw = {"processing_kw": each.processing_kw * ninths / 9, "setup_kw": each.setup_kw / 7}
        return replace(each, profile=profile, needs=needs, **kw)

    instance = _each(instance, "jobs", lambda job: {"options": tuple(map(option, job.options))})
    if dice.chance(0.5):
        instance = _each(instance, "periods", lambda period: {"price": period.price / 3})
    powers = [each.processing_kw for job in instance.jobs for each in job.options]
    if len(powers) > 1 and len(instance.machines) > 1 and dice.chance(0.7):
        idle_kw = max(machine.idle_kw for machine in instance.machines)
        return replace(instance, power_cap_kw=max(sum(dice.sample(powers, 2)), max(powers) + idle_kw))
    return instance


def _add_twins(instance, dice):
    """A second machine and a second job that copy the first, but for one key that is left out, if any."""

    def twin_of(item, **names):
        stated = [field for field in fields(item) if field.default not in (MISSING, getattr(item, field.name))]
        changes = {field.name: field.default for field in dice.sample(stated, min(len(stated), dice.randint(0, 1)))}
        if "rest_states" in changes:
            changes |= {"starts_in": None, "ends_in": None}
        return replace(item, **changes, **names)

    def on_both(job):
        first = replace(job.options[0], machine="M0")
        second = twin_of(first, machine="M1") if dice.chance(0.15) else replace(first, machine="M1")
        return {"options": (first, _without_one_limit(second, dice))}

    def second_job(job):
        twin = twin_of(job, name="Twin")
        return replace(twin, options=tuple(_without_one_limit(option, dice) for option in twin.options))

    first = instance.machines[0]
    jobs = tuple(replace(job, after=(), quantity=1) for job in instance.jobs[:2])
    instance = _each(replace(instance, machines=(first, twin_of(first, name="M1")), jobs=jobs), "jobs", on_both)
    return replace(instance, jobs=(*instance.jobs, *map(second_job, instance.jobs[:1])))


def _without_one_limit(option, dice):
    stated = [
        (key, default) for key, default in (("needs", ()), ("price", 0.0), ("profile", ())) if getattr(option, key)
    ]
    return replace(option, **dict([dice.choice(stated)])) if stated and dice.chance(0.2) else option


def _one(instance, key, dice, change):
    chosen = dice.choice(getattr(instance, key))
    return _each(instance, key, lambda item: change(item) if item is chosen else {})


_ADD = {
    "site": _add_site,
    "dues": _add_dues,
    "shifts": _add_shifts,
    "states": _add_states,
    "families": _add_families,
    "routes": _add_routes,
    "tools": _add_tools,
    "heat": _add_heat,
    "under_way": _add_under_way,
    "huge": _add_huge,
    "decimals": _add_decimals,
    "twins": _add_twins,
}
