"""A meter export, cut to the plan. What it leaves out is night, or estimated, or refused."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from cpsched.formats.series import SeriesRequest, like_days
from cpsched.formats.series.estimate import DAYS_SEARCHED
from cpsched.formats.values.clock import DAY_MINUTES, clock_at, minute_of_day, wall_stretches
from cpsched.model import InputError, Span
from cpsched.model.spans import complement
from cpsched.model.step_function import ZERO, Piece, StepFunction

# Between these minutes after midnight, a solar plant has something to report in any season.
_DAYLIGHT_FROM = 10 * 60
_DAYLIGHT_UNTIL = 14 * 60
_YEAR_MINUTES = 52 * 7 * DAY_MINUTES
"""Whole weeks, so that weekdays stay."""
_MOST_HOLES = 1_000


class PlannedPower(NamedTuple):
    """The kW in every minute of the plan, and what they rest on."""

    power: StepFunction
    estimated: Sequence[Span] = ()
    history: Sequence[Piece] = ()
    """The readings from which those spans are estimated."""


def covering(known: list[Piece], start: datetime, horizon: int, noun: str, request: SeriesRequest) -> PlannedPower:
    """`known` is in order of time, in minutes from `start`."""
    planned = [(first, end, kw) for first, end, kw in known if end > 0 and first < horizon]
    holes = complement(_spans(planned), 0, horizon)
    history = []
    if holes:
        missing = _span_text(holes[0], start)
        if len(holes) > 1:
            missing += f" and in {len(holes) - 1:,} more places"
        if len(holes) > _MOST_HOLES:
            raise InputError(f"there are no readings {missing}. Export them again at even intervals.")
        if not request.settings.estimate:
            raise InputError(
                f"there are no readings {missing}. The file runs {_span_text(_extent(known), start)}. "
                "Add --estimate to fill the rest from like days, or give a daily profile such as '06:00-22:00, 120 kW'."
            )
        request.warn(f"The {noun} {missing} is estimated as the mean of like days.")
        history = _in_season(known, holes[0][0])
        for first, end in holes:
            planned += like_days(history, start, first, end)
    return PlannedPower(StepFunction.sum_of(planned).within(0, horizon), holes, history)


def with_nights(known: list[Piece], start: datetime) -> list[Piece]:
    """Inverters report nothing while it is dark. The nights before the first and after the last day count too."""
    first, end = _extent(known)
    first_midnight = first - minute_of_day(clock_at(start, first))
    last_midnight = end - 1 + DAY_MINUTES - minute_of_day(clock_at(start, end - 1))
    nights = [gap for gap in complement(_spans(known), first_midnight, last_midnight) if _is_dark(gap, start)]
    return sorted([*known, *((dusk, dawn, ZERO) for dusk, dawn in nights)])


def _is_dark(span: Span, start: datetime) -> bool:
    first, end = span
    return all(
        minute_of_day(wall) + length <= _DAYLIGHT_FROM or minute_of_day(wall) >= _DAYLIGHT_UNTIL
        for _, wall, length in wall_stretches(clock_at(start, first), end - first)
    )


def _in_season(known: list[Piece], minute: int) -> list[Piece]:
    """For June, last June says more than last December: a file that ends long before is moved on by whole years."""
    first, end = _extent(known)
    if minute - end <= DAYS_SEARCHED * DAY_MINUTES:
        return known

    def distance(shift: int) -> int:
        return max(minute - (end + shift), first + shift - minute, 0)

    years = (minute - end) // _YEAR_MINUTES
    shift = min(years * _YEAR_MINUTES, (years + 1) * _YEAR_MINUTES, key=distance)
    return [(begins + shift, ends + shift, kw) for begins, ends, kw in known]


def _spans(pieces: list[Piece]) -> list[Span]:
    return [(first, end) for first, end, _ in pieces]


def _extent(pieces: list[Piece]) -> Span:
    return pieces[0][0], pieces[-1][1]


def _span_text(span: Span, start: datetime) -> str:
    return "from " + " to ".join(f"{clock_at(start, minute):%Y-%m-%d %H:%M}" for minute in span)
