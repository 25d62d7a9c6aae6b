"""How a meter export was read, in the terminal and as JSON."""

from collections import Counter
from typing import Any

from cpsched.formats.site.power import MeterReading
from cpsched.formats.values.clock import clock_at
from cpsched.model import Span
from cpsched.model.spans import complement
from cpsched.model.step_function import Piece, StepFunction
from cpsched.report.prices import print_facts_and_chart, when
from cpsched.report.wording import amount, count, duration


def reading_to_json(reading: MeterReading) -> dict[str, Any]:
    def stamp(minute: int) -> str:
        return clock_at(reading.start, minute).isoformat(timespec="minutes")

    peak_from, _, peak_kw = _peak(reading)
    return {
        "layout": reading.series.layout,
        "column": reading.series.column,
        "file_unit": reading.unit,
        "timezone": str(reading.start.tzinfo) if reading.start.tzinfo else None,
        "start": stamp(reading.known[0][0]),
        "end": stamp(reading.known[-1][1]),
        "kwh": _kwh(reading),
        "peak_kw": float(peak_kw),
        "peak_from": stamp(peak_from),
        "gaps": [[stamp(first), stamp(end)] for first, end in _gaps(reading)],
        "readings": [
            {"start": stamp(first), "minutes": end - first, "kw": float(kw)} for first, end, kw in reading.known
        ],
    }


def print_reading(reading: MeterReading) -> None:
    start = reading.start
    first = reading.known[0][0]
    end = reading.known[-1][1]
    lengths = Counter(until - since for since, until, _ in reading.known)
    peak_from, peak_until, peak_kw = _peak(reading)
    gaps = _gaps(reading)
    kwh = _kwh(reading)
    facts = {
        "Layout": reading.series.layout if reading.series.is_dated else "Profile that repeats",
        "Column": reading.series.column,
        "Unit": reading.unit,
        "Clock": _clock(reading),
        "Span": f"{when(start, first)} to {when(start, end)}",
        "Readings": f"{lengths.total():,}, {'mostly ' * (len(lengths) > 1)}of {duration(lengths.most_common(1)[0][0])}",
        "Gaps": f"{count(len(gaps), 'gap')}, the first from {when(start, gaps[0][0])}" if gaps else None,
        "Energy": f"{amount(kwh, 1)} kWh",
        "Mean": f"{amount(60 * kwh / sum(lengths.elements()), 1)} kW",
        "Peak": f"{amount(float(peak_kw), 1)} kW, for {duration(peak_until - peak_from)} from {when(start, peak_from)}",
    }
    curve = StepFunction.sum_of((since - first, until - first, kw) for since, until, kw in reading.known)
    print_facts_and_chart(facts, curve.within(0, end - first), clock_at(start, first), places=1, shows_peaks=True)


def _clock(reading: MeterReading) -> str:
    series = reading.series
    zone = str(series.stamp_zone or series.zone or "no time zone")
    if series.is_dated and series.zone and not series.stamp_zone:
        zone = "each time's own offset"
    shown = f", shown in {series.zone}" if series.zone and zone != str(series.zone) else ""
    edge = "; a time marks the end of its interval" if series.marks_end else ""
    return f"{zone}{shown}{edge}"


def _kwh(reading: MeterReading) -> float:
    return float(sum(kw * (end - first) for first, end, kw in reading.known) / 60)


def _peak(reading: MeterReading) -> Piece:
    return max(reading.known, key=lambda piece: piece[2])


def _gaps(reading: MeterReading) -> list[Span]:
    return complement([(first, end) for first, end, _ in reading.known], reading.known[0][0], reading.known[-1][1])
