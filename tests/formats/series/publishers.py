"""Invented prices, written as each publisher writes its own. Shares no code with the reader."""

import io
import json
import random
from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from itertools import groupby
from typing import NamedTuple
from zoneinfo import ZoneInfo

from openpyxl import Workbook

BERLIN = "Europe/Berlin"


class Slot(NamedTuple):
    start: datetime
    end: datetime
    price: float
    """Per MWh."""
    minutes: int

    @property
    def wall_end(self):
        """As if the clocks did not change."""
        return self.start.replace(tzinfo=None) + timedelta(minutes=self.minutes)

    @property
    def utc(self):
        return self.start.astimezone(UTC)


def slots(first_day, steps, zone=BERLIN):
    """One day for each step, in minutes."""
    clock, day, rng, found = ZoneInfo(zone), date.fromisoformat(first_day), random.Random(first_day), []
    now = datetime.combine(day, time(), clock).astimezone(UTC)
    for step in steps:
        day += timedelta(days=1)
        while now < datetime.combine(day, time(), clock):
            start, now = now, now + timedelta(minutes=step)
            price = rng.choice([0.0, 1234.5, *[round(rng.uniform(-40, 250), 2)] * 20])
            found.append(Slot(start.astimezone(clock), now.astimezone(clock), price, step))
    return found


def periods(reading):
    return [(period.minutes, period.price) for period in reading.tariff.periods]


def per_kwh(rows):
    return [(row.minutes, round(row.price / 1000, 5)) for row in rows]


def lines(*rows):
    return "\n".join(rows) + "\n"


def workbook(**sheets):
    book, file = Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def german(number):
    return f"{number:,.2f}".translate(str.maketrans(",.", ".,"))


def american(moment, layout="{0.month}/{0.day}/{0.year} {1}:{0:%M:%S %p}"):
    return layout.format(moment, moment.hour % 12 or 12)


def zulu(moment):
    return f"{moment.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"


def entsoe_old(rows, header='"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"', cells='"{}","EUR"'):
    """The hour that the clocks skip has rows without a price."""
    body = []
    for row in rows:
        body.append(f'"{row.start:%d.%m.%Y %H:%M} - {row.wall_end:%d.%m.%Y %H:%M}",{cells.format(row.price)}')
        skipped, step = row.wall_end, timedelta(minutes=row.minutes)
        while skipped < row.end.replace(tzinfo=None):
            body.append(f'"{skipped:%d.%m.%Y %H:%M} - {skipped + step:%d.%m.%Y %H:%M}",""')
            skipped += step
    return lines(header, *body)


def entsoe_currency_in_cells(rows):
    return entsoe_old(rows, '"MTU (CET)","Day-ahead Price [Currency/MWh]"', '"{} EUR"')


def entsoe_new(rows, zone="CET/CEST", marked=True, sequences=("Without Sequence",)):
    def stamp(moment):
        is_near_change = len({(moment + timedelta(hours=hours)).utcoffset() for hours in (-1, 0, 1)}) > 1
        return f"{moment:%d/%m/%Y %H:%M:%S}" + (f" ({moment:%Z})" if marked and is_near_change else "")

    header = f'"MTU ({zone})","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Period ({zone})","Intraday Price"'
    body = (
        f'"{stamp(row.start)} - {stamp(row.end)}","BZN|DE-LU","{sequence}","{row.price + 7 * index}","",""'
        for row in rows
        for index, sequence in enumerate(sequences)
    )
    return lines(header, *body)


def entsoe_utc(rows):
    return entsoe_new([row._replace(start=row.utc, end=row.end.astimezone(UTC)) for row in rows], "UTC")


def entsoe_2024(rows):
    return (
        entsoe_new(rows, marked=False).replace("Day-ahead Price", "Day-ahead").replace("Intraday Price", "Energy Price")
    )


def entsoe_workbook(rows):
    """Each day's hours stand under its date."""
    cells = [["Day-ahead Prices"], ["01.01.2025 00:00 - 01.01.2026 00:00 - CET/CEST"]]
    for day, group in groupby(rows, key=lambda row: row.start.date()):
        cells += [[], [f"{day:%d.%m.%Y}"], ["MTU", "BZN|FR"], ["", "Day-ahead Price"], ["", "[EUR/MWh]"]]
        cells += [[f"{row.start:%H:%M} - {row.wall_end:%H:%M}", str(row.price)] for row in group]
    return workbook(Sheet1=cells)


def smard(rows):
    """Before the skipped hour, the end is a day early."""
    areas = ("Deutschland/Luxemburg", "∅ Anrainer DE/LU", "Dänemark 1", "DE/AT/LU")
    header = "\ufeffDatum von;Datum bis;" + ";".join(f"{area} [€/MWh] Originalauflösungen" for area in areas)
    ends = (row.wall_end - timedelta(days=row.end.utcoffset() > row.start.utcoffset()) for row in rows)
    body = (
        f"{row.start:%d.%m.%Y %H:%M};{end:%d.%m.%Y %H:%M};{german(row.price)};1,00;{german(row.price + 1)};-"
        for row, end in zip(rows, ends, strict=True)
    )
    return lines(header, *body)


def smard_english(rows):
    layout = "{0:%b} {0.day}, {0.year} {1}:{0:%M %p}"
    header = "Start date;End date;Belgium [€/MWh] Original resolutions;Germany/Luxembourg [€/MWh] Original resolutions"
    return lines(header, *(f"{american(r.start, layout)};{american(r.end, layout)};1.00;{r.price:,.2f}" for r in rows))


def smard_date_and_time(rows):
    header = "Datum;Uhrzeit;Deutschland/Luxemburg[€/MWh];Deutschland/Österreich/Luxemburg[€/MWh]"
    return lines(header, *(f"{row.start:%d.%m.%Y;%H:%M};{german(row.price).removesuffix(',00')};-" for row in rows))


def smard_date_start_and_end(rows):
    header = "Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh] Berechnete Auflösungen;Polen [€/MWh] Originalauflösungen"
    return lines(header, *(f"{row.start:%d.%m.%Y;%H:%M};{row.wall_end:%H:%M};{german(row.price)};2,5" for row in rows))


def smard_workbook(rows):
    title = [["Großhandelspreise"], ["Stand: 01.02.2026 10:15"], ["Zeitraum: 01.01.2025 - 31.12.2025"], []]
    return workbook(Preise=title + [line.split(";") for line in smard(rows).splitlines()])


def energy_charts(rows):
    header = ("Date (GMT+1),Load,Day Ahead Auction (DE-LU)", ',Power (MW),"Price (EUR/MWh, EUR/tCO2)"')
    return lines(*header, *(f"{row.start.isoformat(timespec='minutes')},45012.5,{row.price}" for row in rows))


def energy_charts_api(rows):
    seconds, prices = [int(row.start.timestamp()) for row in rows], [row.price for row in rows]
    return json.dumps({"unix_seconds": seconds, "price": prices, "unit": "EUR / megawatt_hour", "deprecated": False})


def awattar(rows):
    keys = ("start_timestamp", "end_timestamp", "marketprice", "unit")
    values = ((int(r.start.timestamp()) * 1000, int(r.end.timestamp()) * 1000, r.price, "Eur/MWh") for r in rows)
    return json.dumps({"object": "list", "data": [dict(zip(keys, row, strict=True)) for row in values]})


def nord_pool(rows):
    entries = [
        {"deliveryStart": zulu(row.start), "deliveryEnd": zulu(row.end), "entryPerArea": {"SE1": 1, "SE3": row.price}}
        for row in rows
    ]
    blocks = [{"blockName": "Peak", "deliveryStart": zulu(rows[0].start), "deliveryEnd": zulu(rows[-1].end)}]
    return json.dumps({"blockPriceAggregates": blocks, "multiAreaEntries": entries, "currency": "SEK"})


def nord_pool_export(rows):
    body = (f"{row.start:%d.%m.%Y %H:%M:%S};{row.end:%d.%m.%Y %H:%M:%S};3.5;{row.price}" for row in rows)
    return lines("Delivery Start (CET);Delivery End (CET);SE1 Price (EUR);SE3 Price (EUR)", *body)


def energi_data_service(rows):
    body = (
        f"{row.utc:%F %T};{row.start:%F %T};{area};{price:.6f};{7.46 * price:.6f}".replace(".", ",")
        for row in reversed(rows)
        for area, price in (("DE", 5), ("DK1", row.price))
    )
    return lines("TimeUTC;TimeDK;PriceArea;DayAheadPriceEUR;DayAheadPriceDKK", *body)


def energi_data_service_api(rows):
    records = [{"HourDK": f"{r.start:%FT%T}", "PriceArea": "DK1", "SpotPriceEUR": r.price} for r in reversed(rows)]
    return json.dumps({"total": len(rows), "dataset": "Elspotprices", "records": records})


def octopus_api(rows):
    keys = ("value_exc_vat", "value_inc_vat", "valid_from", "valid_to", "payment_method")
    values = ((row.price / 10.5, round(row.price / 10, 3), zulu(row.start), zulu(row.end), None) for row in rows[::-1])
    return json.dumps({"next": None, "results": [dict(zip(keys, row, strict=True)) for row in values]})


def octopus_agile(rows):
    body = (f"{row.start:%d/%m/%Y %H:%M},{row.end:%d/%m/%Y %H:%M},{row.price / 10:.3f},4.1" for row in rows)
    return lines("Period from,Period to,Agile Import price (p/kWh),Agile Export price (p/kWh)", *body)


def aemo(rows):
    body = (f"QLD1,{row.end:%Y/%m/%d %H:%M:%S},6100.25,{row.price},TRADE" for row in rows)
    return lines("REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE", *body)


def pjm(rows):
    """Every price has an older version, and another node beside it."""
    header = "datetime_beginning_utc,datetime_beginning_ept,pnode_id,pnode_name,system_energy_price_rt,total_lmp_rt"
    body = (
        f"{american(row.utc)},{american(row.start)},{rest}"
        for row in rows
        for rest in ("1,PJM-RTO,30,9,False", f"1,PJM-RTO,30,{row.price},True", "51291,AECO,30,31,True")
    )
    return lines(f"{header},row_is_current", *body)


def pjm_api(rows):
    items = [{"datetime_beginning_utc": f"{r.utc:%FT%T}", "pnode_name": "AECO", "total_lmp_da": r.price} for r in rows]
    return json.dumps({"links": [{"rel": "self"}], "items": items, "totalRows": len(rows)})


def plain(rows, header="time,price (EUR/MWh)", layout="{0.start:%Y-%m-%d %H:%M},{0.price}"):
    return lines(header, *map(layout.format, rows))


def plain_workbook(rows):
    cells = ([row.start.replace(tzinfo=None), row.price] for row in rows)
    return workbook(Notes=[["From the supplier"]], Data=[["Day-ahead"], [], ["Time", "EUR/MWh"], *cells])


def plain_true_ends(rows):
    return plain(rows, "Interval end,EUR/MWh", "{0.end:%Y-%m-%d %H:%M},{0.price}")


def plain_wall_ends(rows):
    return plain(rows, "Interval end,EUR/MWh", "{0.wall_end:%Y-%m-%d %H:%M},{0.price}")


def plain_days_backwards(rows):
    return plain(sorted(rows, key=lambda row: row.start.date(), reverse=True))


class Publisher(NamedTuple):
    write: Callable
    layout: str
    currency: str = "EUR"
    zone: str = BERLIN
    flags: tuple = ()


GERMANY, IN_BERLIN = (("area", "DE-LU"),), (("timezone", BERLIN),)
PUBLISHERS = [
    *(Publisher(write, "ENTSO-E") for write in (entsoe_old, entsoe_currency_in_cells, entsoe_new, entsoe_utc)),
    *(Publisher(write, "ENTSO-E") for write in (entsoe_2024, entsoe_workbook)),
    *(Publisher(write, "SMARD", flags=GERMANY) for write in (smard, smard_english, smard_date_start_and_end)),
    Publisher(smard_workbook, "SMARD", flags=GERMANY),
    Publisher(smard_date_and_time, "SMARD"),
    Publisher(energy_charts, "energy-charts"),
    Publisher(energy_charts_api, "energy-charts API"),
    Publisher(awattar, "aWATTar"),
    Publisher(nord_pool, "Nord Pool", "SEK", flags=(("area", "se3"),)),
    Publisher(nord_pool_export, "Nord Pool export", flags=(("area", "SE3"),)),
    Publisher(energi_data_service, "Energi Data Service", flags=(("area", "DK1"), ("column", "EUR"))),
    Publisher(energi_data_service_api, "Energi Data Service"),
    Publisher(octopus_api, "Octopus API", "GBP", "Europe/London"),
    Publisher(octopus_agile, "Octopus Agile", "GBP", "Europe/London"),
    Publisher(aemo, "AEMO", "AUD", "Australia/Brisbane"),
    Publisher(pjm, "PJM", "USD", "America/New_York", (("area", "PJM-RTO"),)),
    Publisher(pjm_api, "PJM", "USD", "America/New_York"),
    *(Publisher(write, "Plain table", flags=IN_BERLIN) for write in (plain, plain_workbook, plain_days_backwards)),
    *(Publisher(write, "Plain table", flags=IN_BERLIN) for write in (plain_true_ends, plain_wall_ends)),
]
