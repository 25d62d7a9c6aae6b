"""`--site-load` and `--solar`: a number, a profile or a meter export, as kW in every minute of the plan."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from statistics import median

from cpsched.formats.remarks import Remarks
from cpsched.formats.series import Quantity, SeriesRequest, TimeSeries, read_series
from cpsched.formats.series.timeline import overlapping, refuse_faults
from cpsched.formats.site.channels import choose_channel
from cpsched.formats.site.coverage import PlannedPower, covering, with_nights
from cpsched.formats.site.exports import METER_LAYOUTS, as_plain_sheet, document_as_sheet
from cpsched.formats.site.registers import Reading, Register
from cpsched.formats.site.vocabulary import (
    SOLAR,
    UNIT,
    MeterUnit,
    Side,
    is_price_unit,
    is_register,
    names_other_unit,
    units_in,
)
from cpsched.formats.storage import at_place
from cpsched.formats.tables import Sheet
from cpsched.formats.values import TimeAxis, is_number, parse_number
from cpsched.formats.values.clock import DAY_MINUTES, epoch_minute, moment_at
from cpsched.model import InputError, limits
from cpsched.model.exact import exact
from cpsched.model.requirements import shown
from cpsched.model.step_function import Piece, StepFunction
from cpsched.settings import Settings

_MOST_KW_WITHOUT_UNIT = 20_000
"""Few sites typically draw more. Larger numbers without a unit are more likely watts."""
_KW = MeterUnit(1.0, is_energy=False)
_AN_AMOUNT = re.compile(r"(?<![\w(.,])(?:[\d.,]{2,} ?[km]?wh?\b|\d ?[km]?wh? [a-z])|\([\d.,]+ ?[km]?w\b", re.IGNORECASE)
"""In "a 250 kW plant", kW is no unit of the table. In "Meter 1 kWh", and in a header's total "(306 kWh)", kWh is."""
_MOST_FAULTY_SHARE = 0.1
"""With more faulty rows, a file's energy and peak would mislead."""
_WEEK_MINUTES = 7 * DAY_MINUTES


@dataclass(frozen=True)
class MeterReading:
    """All that a file says of the site's load or its solar output, and how it was read."""

    side: Side
    series: TimeSeries
    unit: str
    start: datetime
    known: list[Piece]
    """In kW, in order of time and in minutes from the start. There may be holes."""


def read_power(given: str | Sheet, side: Side, axis: TimeAxis, settings: Settings, remarks: Remarks) -> PlannedPower:
    source = given.place() if isinstance(given, Sheet) else given
    number = re.sub(r"(?i) ?kW$", "", source.strip())
    if is_number(number):
        with at_place(side.flag):
            kw = exact(parse_number(number, None))
            _refuse_above_limit([(0, axis.horizon, kw)])
        return PlannedPower(StepFunction((0, axis.horizon), (kw,)))
    if axis.start is None:
        raise InputError(f"{side.flag}: the instance has no start, so a file has no place in it; give kW, or a start")
    request = _request(source, side, axis, settings, remarks)
    reading = _read_file(given, side, request)
    with at_place(source):
        origin = epoch_minute(axis.start)
        planned = overlapping(reading.series.intervals, origin, origin + axis.horizon)
        refuse_faults(planned, reading.series.zone, request.noun)
        return covering(reading.known, axis.start, axis.horizon, side.noun, request)


def read_meter_file(path: str, side: Side, settings: Settings, remarks: Remarks) -> MeterReading:
    """For no plan: from --start to --end, or else the whole file. A profile is laid over the week from today."""
    request = _request(path, side, TimeAxis(None, _WEEK_MINUTES), settings, remarks)
    reading = _read_file(path, side, request)
    try:
        refuse_faults(reading.series.intervals, reading.series.zone, request.noun)
    except InputError as error:
        intervals = reading.series.intervals
        if sum(bool(each.fault) for each in intervals) > _MOST_FAULTY_SHARE * len(intervals):
            raise InputError(f"{path}: {error}") from None
        request.warn(f"No plan can include this: {error}")
    origin = epoch_minute(reading.start)
    first, end = origin + reading.known[0][0], origin + reading.known[-1][1]
    with at_place(path):
        if reading.series.is_dated:
            first, end = request.dated_span(reading.series.zone, first, end)
        cut = ((max(since, first - origin), min(until, end - origin), kw) for since, until, kw in reading.known)
        known = [(since, until, kw) for since, until, kw in cut if since < until]
        if not known:
            raise InputError("it has no readings from --start to --end. Leave those out to see all that it has.")
    return replace(reading, known=known)


def _request(source: str, side: Side, axis: TimeAxis, settings: Settings, remarks: Remarks) -> SeriesRequest:
    quantity = Quantity(
        noun="reading",
        layouts=METER_LAYOUTS,
        choose_channel=partial(choose_channel, side),
        flag_prefix=side.setting,
        is_total=lambda labels, request: (_unit(labels, request) or _KW).is_energy,
        sheet_names=side.pattern if side is SOLAR else f"{side.pattern}|meter",
        blank=0.0 if side is SOLAR else None,
        reshape=as_plain_sheet,
        convert=document_as_sheet,
    )
    return SeriesRequest(settings=settings, remarks=remarks, source=source, quantity=quantity, plan=axis)


def _read_file(given: str | Sheet, side: Side, request: SeriesRequest) -> MeterReading:
    series = read_series(given, request)
    assert request.plan
    start = request.plan.start or moment_at(series.intervals[0].start, series.zone)
    register = _register(series, start)
    unit = _unit(series.unit_labels, request) or _unit_of_bare_numbers(given, series, register, side, request)
    with at_place(request.source):
        if series.zone and not start.tzinfo:
            raise InputError("it names a time zone, and the prices do not. Give --timezone.")
        counts_up = _is_register(register, series, unit, side, request)
        power = register.power() if counts_up else _power(series, unit, start)
        scale = unit.kw
        # Some inverters count what they give as negative.
        if side is SOLAR and sum(value for _, _, value in power) < 0:
            request.warn("Its values are mostly negative, and are read as output.")
            scale = -scale
        known = [(first, end, exact(round(scale * value, 9))) for first, end, value in power]
        if not known:
            raise InputError("it has too few readings. Give at least two.")
        _refuse_above_limit(known)
    known = with_nights(known, start) if side is SOLAR else known
    return MeterReading(side, series, f"cumulative {unit}" if counts_up else str(unit), start, known)


def _unit(labels: Sequence[str], request: SeriesRequest) -> MeterUnit | None:
    """The user's, or else that of the most trusted label that names one. None if that leaves a doubt."""
    if asked := request.asked("unit"):
        if not UNIT.fullmatch(asked.lower().replace("cumulative", "").strip()):
            raise InputError(f"{request.own_flag('unit')} is {shown(asked)}. Give kW, kWh, W, Wh, MW or MWh.")
        labels = [asked]
    for label in labels:
        if found := units_in(_AN_AMOUNT.sub(" ", label)):
            return found.pop() if len(found) == 1 else None
    return None


def _unit_of_bare_numbers(
    given: str | Sheet, series: TimeSeries, register: Register, side: Side, request: SeriesRequest
) -> MeterUnit:
    """Only hourly values need none, since their kW and their kWh are the same numbers."""
    flag = f"{side.flag}-unit"
    if any(map(is_price_unit, series.unit_labels)):
        raise InputError(f"{request.source}: it holds prices, not the site's {side.noun}. Give a file in kW or kWh.")
    if names_other_unit(series.column or ""):
        raise InputError(
            f"{request.source}: {shown(series.column)} is not in kW or kWh. Name a column that is with "
            f"{side.flag}-column, or give {flag} if the header is wrong."
        )
    if series.is_dated:
        if register.is_likely:
            _ask_about_register(side, "kW or kWh", request)
            return _KW
        is_hourly = all(each.end - each.start == 60 for each in series.intervals if each.value)
    else:
        as_totals = replace(request.on_trial(), quantity=replace(request.quantity, is_total=lambda *_: True))
        is_hourly = read_series(given, as_totals).intervals == series.intervals
    typical = median(map(abs, series.stated_values))
    if not is_hourly:
        request.ask(
            f"it does not say whether its values, in {shown(series.column or '')}, are kW or kWh per interval. "
            f"Give {flag} kW or {flag} kWh, or W or Wh if a typical value of {typical:g} is too large for those."
        )
    elif typical > _MOST_KW_WITHOUT_UNIT:
        request.ask(f"it names no unit, and a typical value is {typical:,.0f}. Give {flag} W or {flag} kW.")
    else:
        request.warn(f"It names no unit. Its hourly values are read as kW; {flag} overrides.")
    return _KW


def _power(series: TimeSeries, unit: MeterUnit, start: datetime) -> list[tuple[int, int, float]]:
    """Per hour, in minutes from `start`."""
    origin = epoch_minute(start)
    is_dated_energy = series.is_dated and unit.is_energy
    placeholders = _placeholders(series.stated_values)
    return [
        (first - origin, end - origin, value * 60 / (end - first) if is_dated_energy else value)
        for first, end, value, *_ in series.intervals
        if value is not None and value not in placeholders
    ]


def _placeholders(values: list[float]) -> set[float]:
    """Loggers write -9999 or 99999 for a missing reading. Such a number is one if no other comes near it."""
    nines = {value for value in set(values) if abs(value) >= 999 and re.fullmatch(r"-?9+(\.9+|\.0)", str(value))}
    largest = max((abs(value) for value in values if value not in nines), default=math.inf)
    return {value for value in nines if abs(value) > 10 * largest > 0}


def _register(series: TimeSeries, start: datetime) -> Register:
    origin = epoch_minute(start)
    readings = [
        Reading((each.end if series.states_ends else each.start) - origin, each.value)
        for each in series.intervals
        if each.value is not None
    ]
    return Register(readings, start)


def _is_register(register: Register, series: TimeSeries, unit: MeterUnit, side: Side, request: SeriesRequest) -> bool:
    """Unless the header or the values leave no doubt, the user is asked."""
    asked = request.asked("unit")
    column = series.column or ""
    is_named = is_register(column) or bool(re.search(r"\b[12]\.8\.\d|(?i:z(ä|ae)hler)", column))
    is_cumulative = "cumulative" in (asked or "").lower()
    if not (series.is_dated and unit.is_energy):
        if is_cumulative:
            raise InputError(f"only dated readings of energy can be cumulative. Correct {side.flag}-unit.")
        if series.is_dated and register.is_likely and is_named and not asked:
            _ask_about_register(side, "kW", request)
        return False
    # A total may also be that of several meters in each interval.
    is_named |= bool(re.search(r"(?i)total|gesamt", column)) and not register.has_faults
    if not (is_cumulative if asked else register.is_likely or (is_named and register.is_possible)):
        return False
    if not (asked or register.is_certain(side is SOLAR)) and (not is_named or register.may_be_shifts):
        _ask_about_register(side, str(unit), request, str(unit))
    request.warn("Its values are read as a register's: the energy of an interval is the rise over it.")
    if register.has_faults:
        request.warn("Where the register falls, the energy is taken from the readings around that time.")
    return True


def _ask_about_register(side: Side, other_unit: str, request: SeriesRequest, own_unit: str = "kWh") -> None:
    flag = f"{side.flag}-unit"
    request.ask(
        f'its values rise as a meter\'s register does. If they are one, give {flag} "cumulative {own_unit}"; '
        f"if each is for its own interval, give {flag} {other_unit}."
    )


def _refuse_above_limit(known: list[Piece]) -> None:
    largest = float(max((kw for _, _, kw in known), key=abs))
    if abs(largest) > limits.MAX_KW:
        raise InputError(f"{largest:g} kW is over the limit of {limits.MAX_KW:g}. Check its unit.")
