"""What sets one family of plants apart. Each function draws one thing into a shop."""

import math
from dataclasses import replace

from cpsched.model import CalendarEntry, DemandCharge, Link, Need, Option, Place, ProfileSegment, Resource, RestState
from cpsched.study.generator.shop import DAY, DAYS_OF_PRICES, GRID_FEE, TWO_SHIFTS, PlantDraft
from cpsched.study.generator.witness import dispatch

COLOURS = ("white", "yellow", "red", "green", "blue", "black")
OPERATIONS = 3

# For each hour of the day: in percent of the other load's highest, and of what the roof gives at a clear noon.
_LOAD = (40, 38, 38, 38, 40, 50, 75, 90, 100, 100, 100, 95, 85, 95, 100, 95, 85, 70, 60, 55, 55, 50, 45, 42)
_SUN = (0, 0, 0, 0, 0, 0, 4, 15, 33, 54, 74, 89, 98, 100, 94, 81, 63, 42, 22, 8, 1, 0, 0, 0)
_EVENING = (16 * 60, 20 * 60)
_NIGHTS = tuple(
    (max((day - 1) * DAY + TWO_SHIFTS[1], 0), day * DAY + TWO_SHIFTS[0]) for day in range(DAYS_OF_PRICES + 1)
)


def staffed_hours(shop: PlantDraft) -> None:
    """Machines run unattended at night, but nobody sets them up."""
    shop.staffed_daily = TWO_SHIFTS


def maintenance(shop: PlantDraft) -> None:
    """Each machine stops once, by day."""
    for i, machine in enumerate(shop.machines):
        start = shop.draws.whole(0, shop.days - 1) * DAY + 60 * shop.draws.whole(6, 16)
        shop.machines[i] = replace(machine, unavailable=((start, start + 60 * shop.draws.whole(2, 5)),))


def power_cap(shop: PlantDraft) -> None:
    """Not all machines can run at once, though any one can."""
    heaviest = max(part.kw for job in shop.jobs for option in job.options for part in option.segments)
    shop.power_cap_kw = max(sum(shop.rated_kw) * 55 // 100, math.ceil(heaviest))


def two_shifts(shop: PlantDraft) -> None:
    """The shop closes at night, two jobs in three may pause for that, and a setter serves four machines."""
    shop.machines = [replace(machine, unavailable=_NIGHTS) for machine in shop.machines]
    shop.jobs = [replace(job, may_pause=not shop.draws.one_in(3)) for job in shop.jobs]
    shop.setters = math.ceil(len(shop.machines) / 4)


def furnaces(shop: PlantDraft) -> None:
    """Every other machine is a furnace, which starts and ends cold. The rest have a standby."""
    for i, (machine, kw) in enumerate(zip(shop.machines, shop.rated_kw, strict=True)):
        if i % 2:
            standby = RestState("standby", kw=1, up_minutes=15, up_kw=kw // 5)
            shop.machines[i] = replace(machine, idle_kw=shop.draws.percent_of(kw, 8, 15), rest_states=(standby,))
        else:
            idle_kw = shop.draws.percent_of(kw, 30, 45)
            warm = RestState("warm", kw=idle_kw // 3, up_minutes=shop.minutes(30, 60), up_kw=kw * 3 // 4)
            off = RestState("off", down_minutes=30, down_kw=kw // 10, up_minutes=shop.minutes(90, 180), up_kw=kw)
            shop.machines[i] = replace(
                machine, idle_kw=idle_kw, rest_states=(warm, off), starts_in="off", ends_in="off"
            )


def colours(shop: PlantDraft) -> None:
    """On every other machine, a change to a lighter colour takes a wash, the longer the lighter."""

    def changes_from(last: int) -> dict[str, int]:
        return {
            colour: shop.minutes(10, 20) + (15 * (last - k) if k < last else 0)
            for k, colour in enumerate(COLOURS)
            if k != last
        }

    shop.jobs = [replace(job, family=shop.draws.one_of(COLOURS)) for job in shop.jobs]
    for i, machine in enumerate(shop.machines):
        matrix = {colour: changes_from(k) for k, colour in enumerate(COLOURS)} if i % 2 else {}
        shop.machines[i] = replace(machine, family=shop.draws.one_of(COLOURS), changeovers=matrix)


def routes(shop: PlantDraft) -> None:
    """Three jobs in a row make an order, and a part may have to cool in between."""
    for j, job in enumerate(shop.jobs):
        order, step = divmod(j, OPERATIONS)
        after = (Link(shop.jobs[j - 1].name, shop.draws.one_of((0, 0, 30, 60))),) if step else ()
        shop.jobs[j] = replace(job, name=f"O{order + 1}-{step + 1}", after=after)


def moulds_and_crews(shop: PlantDraft) -> None:
    """Three jobs share a mould. Operators mind one or two machines, and are fewer and dearer at night."""
    draws = shop.draws
    count = len(shop.machines)
    wage = draws.whole(28, 36)
    nights = tuple(CalendarEntry(night, math.ceil(count / 3), wage * 1.25) for night in _NIGHTS)
    moulds = [Resource(f"Mould {number + 1}", 1) for number in range(math.ceil(len(shop.jobs) / 3))]
    operators = Resource("Operators", math.ceil(count * 2 / 3), wage, nights)
    setters = Resource("Setters", math.ceil(count / 4), wage + 10)
    shop.resources = (operators, setters, *moulds)
    for j, job in enumerate(shop.jobs):
        crew = Need(operators.name, draws.one_of((0.5, 1)), "processing")
        needs = Need(draws.one_of(moulds).name), crew, Need(setters.name, during="setup")
        shop.jobs[j] = replace(job, options=tuple(replace(option, needs=needs) for option in job.options))


def profiles(shop: PlantDraft) -> None:
    """Each run heats for about a third of its time, and then holds at half of that power."""

    def heated(option: Option, percent: int) -> Option:
        minutes = option.processing_minutes
        heating = max(shop.rounded(minutes * percent // 100), shop.resolution)
        holding_kw = round(option.processing_kw * minutes / (minutes + heating))
        profile = ProfileSegment(heating, 2 * holding_kw), ProfileSegment(minutes - heating, holding_kw)
        return replace(option, profile=profile, processing_kw=round(holding_kw * (minutes + heating) / minutes, 3))

    for j, job in enumerate(shop.jobs):
        percent = shop.draws.whole(25, 40)
        shop.jobs[j] = replace(job, options=tuple(heated(option, percent) for option in job.options))


def disruption(shop: PlantDraft) -> None:
    """Yesterday's plan holds nine jobs in ten. The rest are rush orders, and one machine breaks down this morning."""
    draws = shop.draws
    known = len(shop.jobs) - math.ceil(len(shop.jobs) / 10)
    while known and shop.jobs[known].after:  # an order is rushed whole
        known -= 1
    yesterday = {row.job: row for row in dispatch(replace(shop, jobs=shop.jobs[:known]))}
    for j, job in enumerate(shop.jobs):
        if row := yesterday.get(job.name):
            due = 60 * (math.ceil(row.end / 60) + draws.whole(2, 16))
            job = replace(job, planned=(Place(row.machine, row.processing_start),), move_price=draws.whole(1, 5))
            shop.jobs[j] = replace(job, due=due, late_price=draws.whole(5, 25))
        else:
            due = 60 * draws.whole(12, 12 * shop.days + 6)
            skip_price = 50 * draws.whole(6, 12)
            shop.jobs[j] = replace(job, due=due, late_price=draws.whole(40, 90), skip_price=skip_price)
    broken = draws.whole(0, len(shop.machines) - 1)
    start = 60 * draws.whole(0, 6)
    machine = shop.machines[broken]
    shop.machines[broken] = replace(
        machine, unavailable=(*machine.unavailable, (start, start + 60 * draws.whole(6, 10)))
    )


def job_windows(shop: PlantDraft) -> None:
    """A third of the jobs wait for a morning's delivery, and half must leave with a lorry at 14:00 or 22:00."""
    rows = {row.job: row for row in shop.witness}
    deliveries = [opens for opens, _ in shop.daily(TWO_SHIFTS)]
    lorries = [minute for span in shop.daily((14 * 60, 22 * 60)) for minute in span]
    for j, job in enumerate(shop.jobs):
        in_time = [minute for minute in deliveries if minute <= rows[job.name].setup_start][-2:]
        reachable = [minute for minute in lorries if minute >= rows[job.name].end][:3]
        first = shop.draws.one_of(in_time) if in_time and shop.draws.one_in(3) else None
        last = shop.draws.one_of(reachable) if reachable and shop.draws.one_in(2) else None
        shop.jobs[j] = job.within(first, last)


def site(shop: PlantDraft) -> None:
    """Other load, a solar roof whose surplus earns the market price, and charges on the peak and the evening peak."""
    draws = shop.draws
    rated_kw = sum(shop.rated_kw)
    load_kw = draws.percent_of(rated_kw, 25, 40)
    roof_kw = draws.percent_of(rated_kw, 50, 80)
    clear_percent = [draws.whole(35, 100) for _ in range(shop.days)]
    shop.periods = tuple(
        replace(
            period,
            base_kw=draws.percent_of(load_kw * _LOAD[hour % 24] / 100, 90, 110),
            solar_kw=roof_kw * clear_percent[hour // 24] * _SUN[hour % 24] // 10_000,
            export_price=round(period.price - float(GRID_FEE), 5),
        )
        for hour, period in enumerate(shop.periods)
    )
    shop.demand_charges = (
        DemandCharge(draws.whole(8, 14), paid_kw=load_kw + rated_kw // 5, name="peak"),
        DemandCharge(draws.whole(3, 6), spans=shop.daily(_EVENING), paid_kw=load_kw // 2, name="evening peak"),
    )


def longest_waits(shop: PlantDraft) -> None:
    """A part that need not cool must not: it may wait as long as in the witness, up to the next full hour."""
    rows = {row.job: row for row in shop.witness}
    for j, job in enumerate(shop.jobs):
        for link in job.after:
            if not link.wait_minutes:
                hours = (rows[job.name].processing_start - rows[link.job].end) // 60 + 1
                shop.jobs[j] = replace(job, after=(replace(link, max_wait_minutes=60 * hours),))


def grid_connection(shop: PlantDraft) -> None:
    """It takes the place of the power cap, and leaves the machines as much at the site's busiest. The meter rolls."""
    limit_kw = (shop.power_cap_kw or 0) + max(period.base_kw - period.solar_kw for period in shop.periods)
    shop.power_cap_kw = None
    shop.periods = tuple(replace(period, import_limit_kw=limit_kw) for period in shop.periods)
    step = max(5, shop.resolution)
    shop.demand_charges = tuple(replace(charge, step_minutes=step) for charge in shop.demand_charges)
