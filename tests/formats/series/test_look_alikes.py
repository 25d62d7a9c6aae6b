"""Further publishers' layouts, with invented prices, across the autumn's clock change where they have one."""

import json

import pytest

from tests.formats.series.publishers import american, german, lines, per_kwh, periods, slots


def spanish(number):
    return f"{number:.2f}".replace(".", ",")


def ree(rows):
    hours = ({"Dia": f"{r.start:%d/%m/%Y}", "Hora": f"{at:02}-{at + 1:02}"} for at, r in enumerate(rows))
    return json.dumps(
        {"PVPC": [h | {"PCB": spanish(r.price), "CYM": "1,00"} for h, r in zip(hours, rows, strict=True)]}
    )


def omie_report(rows):
    hours = range(len(rows))
    names = (f"H{at // 4 + 1}Q{at % 4 + 1}" if rows[0].minutes == 15 else str(at + 1) for at in hours)
    return lines(
        f"OMIE - Mercado de electricidad;Fecha Emisión :25/10/2025 - 13:52;;{rows[0].start:%d/%m/%Y};Precio (EUR/MWh)",
        ";" + ";".join(names),
        "Precio marginal en el sistema español (EUR/MWh);" + ";".join(german(row.price) for row in rows),
        "Precio marginal en el sistema portugués (EUR/MWh)" + ";1,00" * len(rows),
        "Energía total del mercado Ibérico (MWh)" + ";30000,5" * len(rows),
    ).encode("cp1252")


def ote_xml(rows):
    def clock(moment):
        return f"{moment:%H}{'ab'[moment.fold] if moment.hour == 2 else ''}:{moment:%M}"

    items = (
        f"<Item><Date>{row.start:%F}</Date><PeriodIndex>{at}</PeriodIndex><PeriodInterval>{clock(row.start)}-"
        f"{clock(row.end)}</PeriodInterval><Price>{row.price}</Price><HourlyPrice>1</HourlyPrice></Item>"
        for at, row in enumerate(rows, 1)
    )
    return f"<?xml version='1.0'?><Envelope><Body><Result>{''.join(items)}</Result></Body></Envelope>"


def iso_new_england(rows):
    return lines(
        '"C","Day-Ahead Energy Market Hourly LMP Report"',
        '"H","Date","Hour Ending","Location ID","Location Name","Locational Marginal Price","Energy Component"',
        '"H","Date","HE","String","String","Number","Number"',
        *(f"D,{r.start:%m/%d/%Y},{r.start.hour + 1:02}{'X' * r.start.fold},4000,.H.HUB,{r.price},1" for r in rows),
        '"T","25 lines"',
    )


def spp(rows):
    ends = ((row.end, row.end.astimezone(row.utc.tzinfo), row.price) for row in rows)
    body = (f"{american(local)},{american(utc)},HUB,HUB_H,{price},0,0,1" for local, utc, price in ends)
    return lines("Interval,GMTIntervalEnd,Settlement Location,Pnode,LMP,MLC,MCC,MEC", *body)


def emi(rows):
    body = (f"{row.start:%F},{at},ABC0111,{row.price}" for at, row in enumerate(rows, 1))
    return lines("TradingDate,TradingPeriod,PointOfConnection,DollarsPerMegawattHour", *body)


def emc(rows):
    body = (f"USEP,{row.start:%d %b %Y},{at},{row.price},0,6000" for at, row in enumerate(rows, 1))
    return lines("INFORMATION TYPE,DATE,PERIOD,USEP ($/MWh),LCP ($/MWh),DEMAND (MW)", *body)


def with_components(rows):
    body = (f"{r.start:%F},{at},{zone},{r.price},1" for zone in ("SURPRISE", "B") for at, r in enumerate(rows, 1))
    return lines("Fecha,Hora,Zona de Carga,Precio Zonal ($/MWh),Componente energia ($/MWh)", *body)


def pandas_columns(rows):
    hours = {f"Values_Hour{at:02}": {"0": row.price} for at, row in enumerate(rows, 1)}
    return json.dumps({"Id": {"0": "Sistema"}, **hours, "Date": {"0": 1761436800000}})


def hourly_fees(rows):
    hours = {f"Price{at}": row.price for at, row in enumerate(rows, 1)}
    editions = [
        ("2025-10-01T00:00:00", None, hours),
        ("2025-04-01T00:00:00", "2025-10-01T00:00:00", dict.fromkeys(hours, 1)),
    ]
    return json.dumps({"records": [{"ValidFrom": first, "ValidTo": end, **prices} for first, end, prices in editions]})


def aemo_archive(rows):
    body = (f"D,TRADING,PRICE,2,{row.end:%Y/%m/%d %T},1,NSW1,{row.price},0" for row in rows)
    header = "I,TRADING,PRICE,2,SETTLEMENTDATE,RUNNO,REGIONID,RRP,EEP"
    return lines("C,SETP.WORLD,PRICE,AEMO,PUBLIC,2025/11/08,02:25:02,0000294", header, *body, 'C,"END OF REPORT",51')


def ree_data(rows):
    def series(title, colour, prices):
        values = [
            {"value": p, "percentage": 0.5, "datetime": r.start.isoformat()} for r, p in zip(rows, prices, strict=True)
        ]
        return {"type": title, "attributes": {"color": colour, "values": values}}

    paid = series("PVPC (€/MWh)", "#ff0", [row.price for row in rows])
    return json.dumps({"data": {"id": "m"}, "included": [series("Spot (€/MWh)", "#f00", [1] * len(rows)), paid]})


def two_units(rows):
    prices = ({"EUR": row.price, "unit": "EUR/MWh", "priceEurocentPerKWh": round(row.price / 10, 3)} for row in rows)
    return json.dumps([{"start": row.start.isoformat(), **price} for row, price in zip(rows, prices, strict=True)])


def both_midnights(rows):
    header = ["日期", "00:00", *(f"{row.end:%R}" for row in rows[:-1]), "24:00"]
    return lines(
        "电价(元/兆瓦时)", ",".join(header), f"{rows[0].start:%F},," + ",".join(str(row.price) for row in rows)
    )


BOGOTA = {"timezone": "America/Bogota"}


@pytest.mark.parametrize(
    ("write", "day", "step", "zone", "flags"),
    [
        (aemo_archive, "2025-10-26", 30, "Australia/Brisbane", {}),
        (ree_data, "2025-10-26", 60, "Europe/Madrid", {"series": "PVPC (€/MWh)"}),
        (two_units, "2025-10-26", 60, "Europe/Berlin", {"column": "Eurocent"}),
        (both_midnights, "2025-10-26", 15, "Asia/Shanghai", {"timezone": "Asia/Shanghai"}),
        (ree, "2025-10-26", 60, "Europe/Madrid", {}),
        (omie_report, "2025-10-26", 60, "Europe/Madrid", {"area": "ES"}),
        (omie_report, "2025-10-26", 15, "Europe/Madrid", {"area": "Spain"}),
        (ote_xml, "2025-10-26", 15, "Europe/Prague", {}),
        (iso_new_england, "2025-11-02", 60, "America/New_York", {"area": "4000"}),
        (spp, "2025-11-02", 60, "America/Chicago", {}),
        (emi, "2025-04-06", 30, "Pacific/Auckland", {}),
        (emc, "2025-10-26", 30, "Asia/Singapore", {}),
        (with_components, "2025-10-26", 60, "America/Bogota", BOGOTA | {"area": "B"}),
        (pandas_columns, "2025-10-26", 60, "America/Bogota", BOGOTA | {"unit": "MWh"}),
        (
            hourly_fees,
            "2025-10-26",
            60,
            "America/Bogota",
            BOGOTA | {"unit": "MWh", "start": "2025-10-26", "end": "+1d"},
        ),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_every_price_keeps_its_time(read, write, day, step, zone, flags):
    def by_minute(found):
        return [price for minutes, price in found for _ in range(minutes)]

    rows = slots(day, [step], zone)
    reading = read(write(rows), **flags)
    assert (reading.start, by_minute(periods(reading))) == (rows[0].start, by_minute(per_kwh(rows)))


def test_an_area_whose_name_sounds_like_a_price_is_not_taken_for_it(refusal):
    assert "--area with one of: SURPRISE, B" in refusal(with_components(slots("2025-06-20", [60])))
