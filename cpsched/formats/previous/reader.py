"""From the flags and the previous plan's file to a `Replan`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from cpsched.formats.jobs.names import lookalikes
from cpsched.formats.plans.document import load_plan
from cpsched.formats.previous.memory import memory_from_json
from cpsched.formats.previous.query import ReplanQuery
from cpsched.formats.previous.replan import Replan, carry_over, shifted_plan
from cpsched.formats.storage import at_place
from cpsched.formats.values.clock import minute_of
from cpsched.formats.values.moments import TimeAxis
from cpsched.model import InputError, Instance, Period, Tariff, limits
from cpsched.model.checker import describe_minute
from cpsched.model.requirements import require_number, shown
from cpsched.settings import Settings


def replan_from(
    instance: Instance,
    query: ReplanQuery,
    statuses: Mapping[str, str],
    price_query: Settings,
    has_prices: bool,
    peaks_so_far: Sequence[object],
    warnings: list[str],
) -> Replan:
    """An instance that has its periods from a price file begins at --start already; any other is cut there."""
    assert query.previous is not None
    if query.move_price is not None:
        require_number("--move-price", query.move_price, 0, limits.MAX_PRICE)
    plan = load_plan(query.previous, instance, price_query.date_order)
    with at_place(query.previous):
        memory = memory_from_json(plan.memory)
    first = 0 if has_prices else _first_minute(instance, price_query, memory.first_minute)
    plan = shifted_plan(plan, (0 if instance.start else memory.first_minute) - first)
    instance = instance.starting_at(first)
    with at_place(query.previous):
        began = minute_of(memory.start, instance.start) if memory.start and instance.start else plan.shift
    memory, move_price = memory.shifted(began), query.move_price
    if query.is_checked:
        plan = replace(plan, schedule=tuple(row for row in memory.before or () if row.setup_start >= 0))
        move_price = memory.move_price if move_price is None else move_price
    elif began > 0:
        made = f"{query.previous} begins at {describe_minute(instance, began)}, after this plan"
        warnings.append(f"{made}; to replan from the present, give --start now")
    if any("always" not in str(peak).lower() for peak in peaks_so_far):
        memory = replace(memory, peaks={})  # the meter knows better than the plan
    elif instance.demand_charges:
        # The site's reader asks for the peak, as it does not know that a plan may bring it.
        warnings[:] = [warning for warning in warnings if "--peak-so-far gives" not in warning]
        if not memory.peaks:
            warnings.append(f"{query.previous} does not say what peak the site has reached; give it with --peak-so-far")
    planned, listed = {row.job for row in (*plan.done, *plan.running, *plan.schedule)}, instance.jobs_by_name.keys()
    if planned and planned.isdisjoint(listed):
        warnings.append(f"none of the jobs in {query.previous} is in the table, so all are new; is it the right plan?")
    warnings += lookalikes(sorted(planned ^ listed) if planned - listed else (), "jobs, in the plan and the table")
    with at_place(query.previous):
        replan = carry_over(instance, plan, memory, statuses, move_price, warnings)
    return replace(replan, memory=replace(replan.memory, first_minute=first), source=query.previous)


def counted_from(instance: Instance, tariff: Tariff) -> Instance:
    """An instance file's dates keep their clock times under prices that start later each day."""
    if not (instance.start and tariff.start):
        return instance
    written = instance.start if tariff.start.tzinfo else instance.start.replace(tzinfo=None)
    if (passed := -minute_of(written, tariff.start)) < 0:
        return instance
    longer = replace(instance, periods=(Period(passed, 0.0), *tariff.periods))
    return replace(longer.starting_at(passed), start=tariff.start)


def _first_minute(instance: Instance, query: Settings, otherwise: int) -> int:
    with at_place("--start"):
        if query.start is None:
            minute = otherwise
        elif query.start.strip().lower() != "now":
            minute = TimeAxis(instance.start, instance.horizon, query.date_order).minute(query.start)
        elif instance.start:
            minute = minute_of(datetime.now(instance.start.tzinfo) + timedelta(seconds=30), instance.start)
        else:
            raise InputError("the instance has no start, so it has no 'now'; give the minutes that have passed")
        if not 0 <= minute < instance.horizon:
            span = f"{describe_minute(instance, 0)} to {describe_minute(instance, instance.horizon)}"
            raise InputError(
                f"{shown(query.start or minute)} lies outside the instance's periods; give a time from {span}"
            )
    return minute
