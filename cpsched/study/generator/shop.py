"""A plant while it is being drawn, and the machines and jobs that every plant begins with."""

from dataclasses import dataclass

from cpsched.model import DemandCharge, Job, Machine, Option, Period, Span
from cpsched.study.generator.draws import Draws, Range

DAY = 24 * 60
TWO_SHIFTS: Span = (6 * 60, 22 * 60)
MOST_OPTIONS = 6


@dataclass
class Shop:
    draws: Draws
    resolution: int
    """Every time is a multiple of these minutes."""
    days: int
    machines: list[Machine]
    rated_kw: list[int]
    """Of each machine."""
    jobs: list[Job]
    periods: tuple[Period, ...] = ()
    demand_charges: tuple[DemandCharge, ...] = ()
    staffed_daily: Span | None = None
    power_cap_kw: int | None = None
    setters: int | None = None

    def minutes(self, low: int, high: int) -> int:
        return self.rounded(self.draws.whole(low, high))

    def rounded(self, minutes: int) -> int:
        return (minutes + self.resolution // 2) // self.resolution * self.resolution

    def daily(self, span: Span) -> tuple[Span, ...]:
        return tuple((day * DAY + span[0], day * DAY + span[1]) for day in range(self.days))


def draw_shop(draws: Draws, resolution: int, days: int, machines: int, jobs: int, processing: Range) -> Shop:
    """A machine is quick or slow and large or small; a job is long or short and heavy or light on any of them."""
    rated_kw = [draws.whole(25, 110) for _ in range(machines)]
    time_percent = [draws.whole(85, 115) for _ in range(machines)]
    shop = Shop(draws, resolution, days, [Machine(f"M{i + 1}") for i in range(machines)], rated_kw, [])

    def option(i: int, minutes: int, load_percent: int) -> Option:
        return Option(
            shop.machines[i].name,
            processing_minutes=shop.rounded(draws.percent_of(minutes * time_percent[i] / 100, 90, 110)),
            processing_kw=draws.percent_of(rated_kw[i] * load_percent / 100, 90, 110),
            setup_minutes=shop.minutes(10, 40),
            setup_kw=draws.percent_of(rated_kw[i], 10, 35),
        )

    for j in range(jobs):
        minutes, load_percent = draws.whole(*processing), draws.whole(50, 90)
        able, wanted = {j % machines}, draws.whole(min(2, machines), min(MOST_OPTIONS, machines))
        while len(able) < wanted:
            able.add(draws.whole(0, machines - 1))
        shop.jobs.append(Job(f"J{j + 1}", tuple(option(i, minutes, load_percent) for i in sorted(able))))
    return shop
