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
from cpsched.formats.series.selection import listed
from cpsched.formats.series.timeline import refuse_faults
from cpsched.formats.series.units import find_unit
from cpsched.formats.site.coverage import covering, with_nights
from cpsched.formats.site.registers import Reading, Register
from cpsched.formats.site.simulators import with_simulated_year
from cpsched.formats.storage import at_place
from cpsched.formats.tables import Sheet
from cpsched.formats.values import TimeAxis, is_number, parse_number
from cpsched.formats.values.clock import epoch_minute
from cpsched.model import InputError, Span, limits
from cpsched.model.exact import exact
from cpsched.model.requirements import shown
from cpsched.model.step_function import Piece, StepFunction
from cpsched.settings import DECLARED, Settings

_UNIT = re.compile(r"(?<![a-z/])(k|m|kilo|mega)? ?w(?:atts?)?([ -]?(?:h|hours?))?(/h)?(?![a-z]|/(?:m[2²^]|kw))")
_KW_PER = {"": 0.001, "k": 1.0, "kilo": 1.0, "m": 1000.0, "mega": 1000.0}
_NO_POWER = r"kvar|reactive|blind|cost|kosten|status|quality|temp|volt|irradian|w/m|factor|\bid\b|number|nummer|%"
_LOAD = r"load|consum|usage|import|demand|delivered|purchas|bezug|verbrauch|\blast|afname|forbrug|förbruk|kulutus"
_SOLAR = r"solar|pv|generat|produ[ck]|yield|erzeug|ertrag|output|opwek"
_EXPORT = r"export|feed|einspeis|received|teruglever|self|eigen"
_REGISTER_NAME = re.compile(
    r"cumulat|kumul|register|counter|z(ä|ae)hler|meter.?reading|meterstand|lifetime|today|heute|daily|tages|e.?day"
    r"|\bindex\b|\b[12]\.8\.\d|to.date",
    re.IGNORECASE,
)
_MOST_KW_WITHOUT_UNIT = 20_000
"""Few sites typically draw more. Larger numbers without a unit are more likely watts."""


@dataclass(frozen=True)
class MeterUnit:
    """A unit of power, or of energy in each interval."""

    kw: float
    """What 1 is worth in kW, or in kWh if it is energy."""
    is_energy: bool


_KW = MeterUnit(1.0, is_energy=False)


@dataclass(frozen=True)
class Channel:
    """The site's load or its solar output, with what the flags say about its file."""

    setting: str
    noun: str
    asked_unit: str | None
    asked_column: str | None

    @classmethod
    def load(cls, settings: Settings) -> "Channel":
        return cls("site_load", "load", settings.site_load_unit, settings.site_load_column)

    @classmethod
    def solar(cls, settings: Settings) -> "Channel":
        return cls("solar", "solar output", settings.solar_unit, settings.solar_column)

    @property
    def flag(self) -> str:
        return DECLARED[self.setting].flag

    @property
    def is_solar(self) -> bool:
        return self.setting == "solar"

    def choose_column(self, names: list[str]) -> str:
        if self.asked_column:
            asked = self.asked_column.casefold()
            found = [name for name in names if name.casefold() == asked] or _matching(names, re.escape(asked))
        else:
            found = self._likely_columns(names)
        if len(found) != 1:
            choices = listed(found or names)
            raise InputError(
                f"it is unclear which column holds the {self.noun}. Give {self.flag}-column with one of: {choices}."
            )
        return found[0]

    def _likely_columns(self, names: list[str]) -> list[str]:
        """Columns that are plainly something else are never taken; each further test only narrows the choice."""
        own, other = (_SOLAR, _LOAD) if self.is_solar else (_LOAD, _SOLAR)
        names = [name for name in names if not _has(name, _NO_POWER) and not _is_price_unit(name)]
        names = [name for name in names if _has(name, own) or not _has(name, other)]
        not_exported = [name for name in names if not _has(name, _EXPORT)]
        # A plant that feeds in all its output has no other column.
        names = names if self.is_solar and not not_exported else not_exported
        names = _matching(names, own) or names
        names = [name for name in names if _units_in(name)] or names
        names = _matching(names, r"\bac\b") or names
        powers = [name for name in names if any(not unit.is_energy for unit in _units_in(name))]
        is_one_reading_twice = len(names) == 2 and len(powers) == 1 and not _matching(powers, "max|peak|min")
        return powers if is_one_reading_twice else names

    def is_energy(self, labels: Sequence[str]) -> bool:
        return (self.unit(labels) or _KW).is_energy

    def unit(self, labels: Sequence[str]) -> MeterUnit | None:
        """The user's, or else that of the most trusted label that names one. None if that leaves a doubt."""
        if self.asked_unit:
            if not _UNIT.fullmatch(self.asked_unit.lower().replace("cumulative", "").strip()):
                raise InputError(f"{self.flag}-unit is {shown(self.asked_unit)}. Give kW, kWh, W, Wh, MW or MWh.")
            labels = [self.asked_unit]
        for label in labels:
            # In a title, "a 250 kW plant" is no unit of the table.
            if found := _units_in(re.sub(r"(?i)\d ?[km]?wh?\b", " ", label)):
                return found.pop() if len(found) == 1 else None
        return None


def _has(name: str, pattern: str) -> bool:
    return re.search(pattern, name.casefold()) is not None


def _matching(names: list[str], pattern: str) -> list[str]:
    return [name for name in names if _has(name, pattern)]


def _is_price_unit(label: str) -> bool:
    return bool(find_unit(label.removeprefix("per ")).energy)  # a column of units reaches here as "per kWh"


def _units_in(label: str) -> set[MeterUnit]:
    """In `Usage (kWh)`, `load_kw` or `powerMW`. A price's unit is none."""
    if _is_price_unit(label):
        return set()
    spaced = re.sub(r"(?<=[a-z]{2})(?=[kKM]?W|Kw|Mw)", " ", label).lower()
    return {MeterUnit(_KW_PER[prefix], bool(hour) and not per_hour) for prefix, hour, per_hour in _UNIT.findall(spaced)}


@dataclass(frozen=True)
class PowerReading:
    """The kW in every minute of the plan, and what they rest on."""

    power: StepFunction
    estimated: Sequence[Span] = ()
    history: Sequence[Piece] = ()
    """The readings from which those spans are estimated."""


def read_power(
    given: str | Sheet, channel: Channel, axis: TimeAxis, settings: Settings, remarks: Remarks
) -> PowerReading:
    source = given.place() if isinstance(given, Sheet) else given
    number = re.sub(r"(?i) ?kW$", "", source.strip())
    if is_number(number):
        with at_place(channel.flag):
            return PowerReading(_within_limits(StepFunction((0, axis.horizon), (exact(parse_number(number, None)),))))
    if axis.start is None:
        remedy = "give kW, or a start"
        raise InputError(f"{channel.flag}: the instance has no start, so a file has no place in it; {remedy}")
    request = _request(source, channel, axis, settings, remarks)
    series = read_series(given, request)
    unit = channel.unit(series.unit_labels) or _unit_of_bare_numbers(given, series, channel, axis.start, request)
    with at_place(source):
        power = _power(series, unit, channel, axis.start, request)
        scale = unit.kw
        # Some inverters count what they give as negative.
        if channel.is_solar and sum(value for _, _, value in power) < 0:
            request.warn("Its values are mostly negative, and are read as output.")
            scale = -scale
        known = [(first, end, exact(round(scale * value, 9))) for first, end, value in power]
        if not known:
            raise InputError("it has too few readings. Give at least two.")
        if channel.is_solar:
            known = with_nights(known, axis.start)
        power, holes, history = covering(known, axis.start, axis.horizon, channel.noun, request)
        return PowerReading(_within_limits(power), holes, history)


def _request(source: str, channel: Channel, axis: TimeAxis, settings: Settings, remarks: Remarks) -> SeriesRequest:
    quantity = Quantity(
        noun="reading",
        choose_column=channel.choose_column,
        is_total=channel.is_energy,
        sheet_names=_SOLAR if channel.is_solar else f"{_LOAD}|meter",
        ends_likely=True,
    )
    request = SeriesRequest(settings=settings, remarks=remarks, source=source, quantity=quantity, plan=axis)
    if channel.is_solar:
        return replace(request, quantity=replace(quantity, blank=0.0, reshape=partial(with_simulated_year, request)))
    return request


def _unit_of_bare_numbers(
    given: str | Sheet, series: TimeSeries, channel: Channel, start: datetime, request: SeriesRequest
) -> MeterUnit:
    """Only hourly values need none, since their kW and their kWh are the same numbers."""
    flag = f"{channel.flag}-unit"
    if any(map(_is_price_unit, series.unit_labels)):
        raise InputError(f"{request.source}: it holds prices, not the site's {channel.noun}. Give a file in kW or kWh.")
    if series.is_dated:
        if _register(series, start).is_likely:
            _ask_about_register(channel, "kW or kWh", request)
            return _KW
        is_hourly = all(each.end - each.start == 60 for each in series.intervals if each.value)
    else:
        as_totals = replace(request.on_trial(), quantity=replace(request.quantity, is_total=lambda labels: True))
        is_hourly = read_series(given, as_totals).intervals == series.intervals
    typical = median(map(abs, series.stated_values))
    if not is_hourly:
        request.ask(
            "it does not say whether its values are kW or kWh per interval. "
            f"Give {flag} kW or {flag} kWh, or name the unit in the column's header."
        )
    elif typical > _MOST_KW_WITHOUT_UNIT:
        request.ask(f"it names no unit, and a typical value is {typical:,.0f}. Give {flag} W or {flag} kW.")
    else:
        request.warn(f"It names no unit. Its hourly values are read as kW; {flag} overrides.")
    return _KW


def _power(
    series: TimeSeries, unit: MeterUnit, channel: Channel, start: datetime, request: SeriesRequest
) -> list[tuple[int, int, float]]:
    """Per hour, in minutes from the plan's start. A dated file is whole, and may have holes."""
    if series.zone and not start.tzinfo:
        raise InputError("it names a time zone, and the prices do not. Give --timezone.")
    assert request.plan
    origin = epoch_minute(start)
    planned = (each for each in series.intervals if origin < each.end and each.start < origin + request.plan.horizon)
    refuse_faults(planned, series.zone, request.noun)
    is_dated_energy = series.is_dated and unit.is_energy
    if not is_dated_energy and "cumulative" in (channel.asked_unit or "").lower():
        raise InputError(f"only dated readings of energy can be cumulative. Correct {channel.flag}-unit.")
    register = _register(series, start)
    if is_dated_energy and _is_register(register, series.column or "", channel, request):
        request.warn("Its values are read as a register's: the energy of an interval is the rise over it.")
        if register.has_faults:
            request.warn("Where the register falls, the energy is taken from the readings around that time.")
        return register.power()
    if series.is_dated and register.is_likely and not channel.asked_unit and _REGISTER_NAME.search(series.column or ""):
        _ask_about_register(channel, "kW", request)
    pieces = []
    placeholders = _placeholders(series.stated_values)
    for each in series.intervals:
        if each.value is not None and each.value not in placeholders:
            value = each.value * 60 / (each.end - each.start) if is_dated_energy else each.value
            pieces.append((each.start - origin, each.end - origin, value))
    return pieces


def _placeholders(values: list[float]) -> set[float]:
    """Loggers write -9999 or 99999 for a missing reading. Such a number is one if no other comes near it."""
    nines = {value for value in set(values) if re.fullmatch(r"-?9{3,}(\.9+|\.0)", str(value))}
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


def _is_register(register: Register, column: str, channel: Channel, request: SeriesRequest) -> bool:
    """Unless the header or the values leave no doubt, the user is asked."""
    if channel.asked_unit:
        return "cumulative" in channel.asked_unit.lower()
    # A total may also be that of several meters in each interval.
    is_named = _REGISTER_NAME.search(column) or (re.search(r"(?i)total|gesamt", column) and not register.has_faults)
    if not (register.is_likely or (is_named and register.is_possible)):
        return False
    if not register.is_certain(channel.is_solar) and (not is_named or register.may_be_shifts):
        _ask_about_register(channel, "kWh", request)
    return True


def _ask_about_register(channel: Channel, other_unit: str, request: SeriesRequest) -> None:
    flag = f"{channel.flag}-unit"
    request.ask(
        f'its values rise as a meter\'s register does. If they are one, give {flag} "cumulative kWh"; '
        f"if each is for its own interval, give {flag} {other_unit}."
    )


def _within_limits(power: StepFunction) -> StepFunction:
    largest = float(max(power.values, key=abs))
    if abs(largest) > limits.MAX_KW:
        raise InputError(f"{largest:g} kW is over the limit of {limits.MAX_KW:g}. Check its unit.")
    return power
