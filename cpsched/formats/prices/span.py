"""The prices of the planned span, with no minute left out: cut from a series, and estimated past its end."""

from typing import NamedTuple

from cpsched.formats.series import Interval, SeriesRequest, TimeSeries, like_days
from cpsched.formats.series.request import NoValues, refuse_overlong
from cpsched.formats.series.timeline import overlapping, refuse_faults, time_text
from cpsched.formats.storage import at_place
from cpsched.formats.values.clock import DAY_MINUTES, moment_at
from cpsched.model import InputError
from cpsched.model.exact import exact
from cpsched.model.spans import complement
from cpsched.model.step_function import Piece, StepFunction

STALE_DAYS = 3
"""Prices that end longer than this before the plan begins are those of a download that has stopped."""


class PlannedPrices(NamedTuple):
    """The prices from the plan's first minute to its last."""

    start: int
    """The epoch minute from which the others count."""
    prices: StepFunction
    estimated_from: int | None


def planned_prices(series: TimeSeries, request: SeriesRequest) -> PlannedPrices:
    """From --start to --end. Those default to now, or else the first price, and to the last price."""
    stated = [interval for interval in series.intervals if interval.value is not None or interval.fault]
    if not stated:
        raise NoValues(request.noun)
    first = stated[0].start
    last = max(interval.end for interval in stated)
    start, end = first, last
    if series.is_dated:
        start, end = request.dated_span(series.zone, first, last)
        _remark_on_default_span(series, first, last, start, request)
    is_estimated = request.settings.estimate and end > last
    known_end = max(start, last) if is_estimated else end
    covered = f"The file has prices from {time_text(first, series.zone)} to {time_text(last, series.zone)}"
    if not is_estimated and (start >= last or end <= first):
        flag, minute = ("--start", start) if start >= last else ("--end", end)
        raise InputError(f"{flag} {time_text(minute, series.zone)} leaves no prices to plan with. {covered}.")
    if series.is_dated:
        _require_real_prices(series, start, last, request)
    pieces = _cut(stated, start, known_end, series, covered, request.noun)
    if not is_estimated:
        return PlannedPrices(start, StepFunction.sum_of(pieces), None)
    refuse_overlong("The time from the last price to --end", end - last)
    history = [(each.start - start, each.end - start, exact(each.value)) for each in stated if each.value is not None]
    with at_place("--estimate"):
        pieces += like_days(history, moment_at(start, series.zone), known_end - start, end - start)
    since = time_text(known_end, series.zone)
    request.warn(f"The prices from {since} on are estimated from the same hours of like days.")
    return PlannedPrices(start, StepFunction.sum_of(pieces), known_end - start)


def _remark_on_default_span(series: TimeSeries, first: int, last: int, start: int, request: SeriesRequest) -> None:
    if not request.is_main:
        return
    if not request.settings.start and start > first:
        request.warn(f"The plan starts now, at {time_text(start, series.zone)}. --start sets another time.")
    elif not request.settings.start and series.intervals[0].start < first:
        request.warn(f"The rows before {time_text(first, series.zone)} have no prices and are left out.")
    if not request.settings.end and series.intervals[-1].end > last:
        since = time_text(last, series.zone)
        request.warn(f"The rows from {since} on have no prices (unpublished?) and are left out.")


def _require_real_prices(series: TimeSeries, start: int, last: int, request: SeriesRequest) -> None:
    """--require-prices is about the main prices. Any other file only has to be recent."""
    typed = request.settings.require_prices
    if typed and typed.strip().lower() == "none":
        return
    ending = f"its prices end at {time_text(last, series.zone)}"
    if typed and request.is_main:
        required = request.minute_after("--require-prices", typed, start, series.zone)
        if last < required:
            reach = time_text(required, series.zone)
            request.ask(f"{ending}, and --require-prices asks for them until {reach}. Download them again.")
    elif last < start - STALE_DAYS * DAY_MINUTES:
        request.ask(
            f"{ending}, over {STALE_DAYS} days before the plan starts. Download them again, "
            "or give --require-prices none to estimate from these."
        )


def _cut(stated: list[Interval], start: int, end: int, series: TimeSeries, covered: str, noun: str) -> list[Piece]:
    """In minutes from `start`. A hole or a fault between `start` and `end` is refused."""
    inside = overlapping(stated, start, end)
    refuse_faults(inside, series.zone, noun)
    holes = complement([(interval.start, interval.end) for interval in inside], start, end)
    if not holes:
        return [(max(each.start, start) - start, min(each.end, end) - start, exact(each.value)) for each in inside]
    since, until = holes[0]
    if since < stated[0].start:
        remedy = f"{covered}; move --start."
    elif since >= stated[-1].end:
        remedy = f"{covered}; move --end, or add --estimate."
    else:
        remedy = "Fill them in, or plan around them with --start and --end."
        if series.zone is None and until - since == 60:
            remedy += " If the clocks went forward then, give --timezone."
    hole = f"from {time_text(since, series.zone)} to {time_text(until, series.zone)}"
    raise InputError(f"there are no prices {hole}. {remedy}")
