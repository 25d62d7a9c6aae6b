"""An instance file over the span of other prices."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, pairwise
from math import lcm

from cpsched.formats.remarks import Remarks
from cpsched.formats.values.clock import minute_of
from cpsched.model import Instance, Machine, Period, Tariff, describe_minute
from cpsched.settings import DECLARED, Settings

_SITE_SETTINGS = {"base_kw": "site_load", "solar_kw": "solar", "export_price": "export_price"}
"""What a period says about the site, and the setting that replaces it."""


def repriced(instance: Instance, tariff: Tariff, settings: Settings, place: str, remarks: Remarks) -> Instance:
    """Its dates and its site's load stay where they are on the clock. `place` names the file in the remarks.

    If it has no `start`, its minutes count from the start of the prices.
    """
    assert tariff.start is not None
    length = sum(period.minutes for period in tariff.periods)
    offset = 0
    if instance.start:
        own_start = instance.start if tariff.start.tzinfo else instance.start.replace(tzinfo=None)
        offset = -minute_of(own_start, tariff.start)
    if offset < 0 or offset + length > instance.horizon:
        beyond = f"{place}: the prices reach beyond its own periods, {describe_span(instance)}"
        for unknown in _unknown_beyond_periods(instance, offset, settings):
            remarks.ask(f"{beyond}, and {unknown}")
        if instance.start and any(job.dates or job.planned for job in instance.jobs):
            remarks.warn(f"{beyond}. Its jobs' dates stay where they are on the clock")
    return replace(
        _counted_from(offset, instance, length),
        periods=_with_site_of(instance, offset, tariff.periods),
        start=tariff.start,
        currency=tariff.currency or instance.currency,
    )


def describe_span(instance: Instance) -> str:
    return f"{describe_minute(instance, 0)} to {describe_minute(instance, instance.horizon)}"


def _unknown_beyond_periods(instance: Instance, offset: int, settings: Settings) -> Iterator[str]:
    """Each with its remedy. A value that is the same in all periods is taken to go on."""
    remedies = {}
    for key, name in _SITE_SETTINGS.items():
        varies = len({getattr(period, key) for period in instance.periods}) > 1
        if varies and getattr(settings, name) is None:
            remedies[key] = f"give it with {DECLARED[name].flag}"
    if not settings.open and any(_may_be_closed_hours(machine, instance.horizon) for machine in instance.machines):
        remedies["downtime"] = 'give the hours with --open, which is "00:00-24:00" if the machines never close'
    if not settings.staffed and instance.setup_windows is not None:
        remedies["time for setups"] = "give it with --staffed"
    if not settings.energy_only and any(charge.spans is not None for charge in instance.demand_charges):
        remedies["time under a demand charge"] = "drop its charges with --energy-only and give each as --demand-charge"
    for what, remedy in remedies.items():
        yield f"its {what} is not known there; {remedy}, or plan within them with --start and --end"
    if offset < 0 and "committed" in instance.rules:
        yield "its work under way cannot begin after the plan does; give a --start within them"


def _may_be_closed_hours(machine: Machine, horizon: int) -> bool:
    """One stop inside the periods is a single event. Several may recur, and one at either end may go on."""
    return len(machine.unavailable) > 1 or any(start <= 0 or end >= horizon for start, end in machine.unavailable)


def _with_site_of(instance: Instance, offset: int, priced: tuple[Period, ...]) -> tuple[Period, ...]:
    """Periods that begin at minute `offset` of the instance, with its load, solar output and export prices."""
    if _SITE_SETTINGS.keys().isdisjoint(instance.rules):
        return priced
    price_edges = list(accumulate((period.minutes for period in priced), initial=offset))
    own_edges = instance.boundaries[1:-1]
    edges = sorted({*price_edges, *(edge for edge in own_edges if offset < edge < price_edges[-1])})
    periods = []
    for start, end in pairwise(edges):
        own = instance.periods[bisect_right(own_edges, start)]
        price = priced[bisect_right(price_edges, start) - 1].price
        periods.append(replace(own, minutes=end - start, price=price))
    return tuple(periods)


def _counted_from(offset: int, instance: Instance, length: int) -> Instance:
    """The instance's dates and spans over `length` minutes from `offset`, for the caller to add periods and a start."""
    moved = replace(instance, periods=(Period(max(offset, 0) + length, 0.0),), start=None)
    if offset < 0:
        # A charge without spans has its meter intervals from minute 0. Going back by whole intervals keeps them on the
        # clock, and the rest of the way is forward again.
        interval = lcm(*(charge.interval_minutes for charge in instance.demand_charges if charge.spans is None))
        whole_intervals, offset = divmod(offset, interval)
        moved = moved.starting_at(whole_intervals * interval)
        moved = replace(moved, periods=(Period(offset + length, 0.0),))
    return moved.starting_at(offset)
