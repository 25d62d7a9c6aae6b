"""From price files and surcharges to the tariff that is paid, per kWh."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import accumulate
from operator import add
from statistics import median

from cpsched.formats.prices.span import planned_prices
from cpsched.formats.prices.typed import Surcharges, parse_surcharges
from cpsched.formats.prices.unit import DEAREST, euro_worth, settle_unit
from cpsched.formats.remarks import Remarks, gathering_remarks
from cpsched.formats.series import Quantity, SeriesRequest, SeriesSelection, TimeSeries, read_series
from cpsched.formats.series.timeline import join
from cpsched.formats.series.units import PriceUnit, one_currency
from cpsched.formats.series.urdb import UrdbTariff
from cpsched.formats.storage import FilePath, at_place
from cpsched.formats.tables import Sheet
from cpsched.formats.values import TimeAxis
from cpsched.formats.values.clock import moment_at
from cpsched.model import InputError, Period, Tariff, limits
from cpsched.model.exact import exact
from cpsched.model.step_function import StepFunction
from cpsched.settings import Settings

MOST_FILES = 400
"""A file for each day of a year."""
_FEES = Quantity(sheet_names="fee|grid|netz|surcharge")


@dataclass(frozen=True, kw_only=True)
class PriceReading:
    """The prices of the planned span, and how they were read."""

    tariff: Tariff
    """Prices per kWh, surcharges included. It always has a start, which lacks a zone only if none is known."""
    source: str
    """The file or files, as a message names them."""
    layout: str
    unit: str
    """The unit in which the file was read, such as `EUR/MWh`."""
    area: str | None
    column: str | None
    estimated_from: int | None
    """The minute from which prices are estimated, not known."""
    urdb: tuple[tuple[str, UrdbTariff], ...]
    """The URDB tariffs among the prices and the surcharges, each with its file."""
    zone_in_doubt: bool = False
    """The zone is UTC only because the file is stamped in it, so the plant's clock may show another time."""
    surcharges: tuple[str, ...] = ()
    """Each as a message names it."""
    markup: float = 1.0
    """The factor that the percents among the surcharges come to."""
    warnings: tuple[str, ...] = ()

    @property
    def start(self) -> datetime:
        assert self.tariff.start is not None
        return self.tariff.start


def read_prices(
    paths: FilePath | Sequence[FilePath], settings: Settings, remarks: Remarks | None = None, *, from_now: bool = True
) -> PriceReading:
    """Read price exports or a time-of-use tariff, recognised by their content. Files for different days are joined.

    Without --start, the span begins now if `from_now` is set and now lies inside the prices. A caller that reads a
    whole problem gives its `remarks`, which then take the warnings and the questions.
    """
    if remarks is None:
        return _read_alone(paths, settings, from_now)
    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not 0 < len(files) <= MOST_FILES:
        raise InputError(f"{len(files):,} price files are given. Give from 1 to {MOST_FILES}.")
    surcharges = parse_surcharges(settings.surcharge)
    source = ", ".join(map(str, files)) if len(files) <= 3 else f"{files[0]} and {len(files) - 1} more files"
    request = SeriesRequest(
        settings=settings, remarks=remarks, source=source, selection=_selection(settings), from_now=from_now
    )
    earlier_warnings = len(remarks.warnings)
    reading = _read_files(files, request)
    has_other_series = surcharges.files or settings.site_load or settings.solar or settings.export_price
    if settings.estimate and reading.estimated_from is None and not has_other_series:
        request.warn("--estimate has no effect: no --end lies past the last price.")
    if reading.start.tzinfo is None:
        request.warn("The file names no time zone, so no clock change is allowed for. --timezone sets one.")
    elif reading.start.tzinfo == UTC and not settings.timezone:
        request.warn("Times are in UTC, as in the file. For your own clock give --timezone.")
        reading = replace(reading, zone_in_doubt=True)
    reading = _with_surcharges(reading, surcharges, settings, remarks)
    return replace(reading, warnings=tuple(remarks.warnings[earlier_warnings:]))


def _read_alone(paths: FilePath | Sequence[FilePath], settings: Settings, from_now: bool) -> PriceReading:
    """No site follows that would add the rest of a URDB tariff, so a warning names it."""
    with gathering_remarks() as remarks:
        reading = read_prices(paths, settings, remarks, from_now=from_now)
    for source, tariff in reading.urdb:
        if rest := tariff.beyond_energy_rates():
            remarks.warn(f"{source}: These are its energy rates alone. It also has: {'; '.join(rest)}.")
    return replace(reading, warnings=tuple(remarks.warnings))


def _selection(settings: Settings) -> SeriesSelection:
    return SeriesSelection(
        area=settings.area, column=settings.price_column, series=settings.series, sequence=settings.sequence
    )


def over_time(periods: Sequence[Period], key: str = "price") -> StepFunction:
    """One field of consecutive periods, from minute 0."""
    minutes = accumulate((period.minutes for period in periods), initial=0)
    return StepFunction(tuple(minutes), tuple(exact(getattr(period, key)) for period in periods))


def _read_files(files: Sequence[FilePath | Sheet], request: SeriesRequest) -> PriceReading:
    parts = {}
    units = {}
    for file in files:
        name = file.place() if isinstance(file, Sheet) else str(file)
        own_request = replace(request, file=name) if len(files) > 1 else request
        series = read_series(file, own_request)
        with at_place(name):
            units[name] = settle_unit(series, own_request)
        parts[name] = _per_kwh(series, units[name])
    source = request.source if request.is_main else name
    with at_place(source):
        currency = one_currency([(name, unit.currency) for name, unit in units.items()])
        series = join(parts)
        planned = planned_prices(series, request)
        tariff = _tariff(planned.prices, moment_at(planned.start, series.zone), currency)
    return PriceReading(
        tariff=tariff,
        source=source,
        layout=series.layout,
        unit=", ".join(dict.fromkeys(map(str, units.values()))),
        area=series.area,
        column=series.column,
        estimated_from=planned.estimated_from,
        urdb=((source, series.urdb),) if series.urdb else (),
    )


def _per_kwh(series: TimeSeries, unit: PriceUnit) -> TimeSeries:
    """Converted in decimal, so that 79.09 per MWh becomes 0.07909 and not a neighbour of it."""
    if not unit.exponent:
        return series
    prices = {interval.value for interval in series.intervals}
    converted = {price: price and float(exact(price).scaleb(unit.exponent)) for price in prices}
    return replace(series, intervals=[each._replace(value=converted[each.value]) for each in series.intervals])


def _tariff(prices: StepFunction, start: datetime, currency: str | None) -> Tariff:
    largest = float(max(prices.values, key=abs))
    if abs(largest) > limits.MAX_PRICE:
        raise InputError(f"a price of {largest:g} per kWh is over the limit of {limits.MAX_PRICE:g}. Check --unit.")
    return Tariff(tuple(Period(end - first, float(price)) for first, end, price in prices.pieces()), start, currency)


def read_beside_main(file: FilePath | Sheet, request: SeriesRequest) -> PriceReading:
    """--area and --column are meant for the main prices. They apply here only if the file cannot be read without."""
    whole = _selection(request.settings)
    first_error = None
    for selection in dict.fromkeys([SeriesSelection(), SeriesSelection(area=whole.area, series=whole.series), whole]):
        trial = replace(request.on_trial(), selection=selection)
        try:
            reading = _read_files([file], trial)
        except InputError as error:
            first_error = first_error or error
        else:
            request.adopt(trial)
            return reading
    assert first_error
    raise first_error


def _with_surcharges(
    reading: PriceReading, surcharges: Surcharges, settings: Settings, remarks: Remarks
) -> PriceReading:
    if not settings.surcharge:
        return reading
    currency = reading.tariff.currency
    total = over_time(reading.tariff.periods)
    axis = TimeAxis(reading.start, total.minutes[-1], zone_in_doubt=reading.zone_in_doubt)
    highest = max(DEAREST * euro_worth(currency), float(median(map(abs, total.values))))
    for price in surcharges.prices:
        one_currency([(reading.source, currency), ("--surcharge", price.unit.currency)])
        price.doubt_above(highest, currency, remarks)
        total = total.combined(StepFunction((0, axis.horizon), (price.per_kwh,)), add)
    parts = [reading]
    with at_place("--surcharge"):
        for file in surcharges.files:
            source = f"--surcharge {file}"
            request = SeriesRequest(settings=settings, remarks=remarks, source=source, quantity=_FEES, plan=axis)
            fees = read_beside_main(file, request)
            one_currency([(reading.source, currency), (file, fees.tariff.currency)])
            total = total.combined(over_time(fees.tariff.periods), add)
            parts.append(fees)
        markup = surcharges.markup
        paid = StepFunction(total.minutes, tuple(price * markup for price in total.values))
        tariff = _tariff(paid, reading.start, currency)
    return replace(
        reading,
        tariff=tariff,
        estimated_from=min((part.estimated_from for part in parts if part.estimated_from is not None), default=None),
        surcharges=surcharges.described(currency),
        markup=float(markup),
        urdb=sum((part.urdb for part in parts), ()),
    )
