"""A column of values without times: they divide the planned span evenly, or repeat each day."""

from dataclasses import replace

from cpsched.formats.series.request import SeriesRequest
from cpsched.formats.series.table import SeriesTable, unit_labels
from cpsched.formats.series.tariff import read_time_of_use
from cpsched.formats.series.timeline import Interval, TimeSeries
from cpsched.formats.series.units import is_amount, parse_amounts, required
from cpsched.formats.series.value_column import counts_rows
from cpsched.formats.storage import at_place
from cpsched.formats.tables import Row, Sheet
from cpsched.formats.values import cell_text
from cpsched.formats.values.clock import DAY_MINUTES
from cpsched.model import InputError

_USUAL_STEPS = (5, 15, 30, 60)
_MOST_LINES_ABOVE = 5


def find_untimed_table(sheet: Sheet) -> SeriesTable | None:
    """One column or one row of numbers, perhaps numbered. Anything more may be times that were not understood."""
    rows = sheet.rows
    if sheet.separator == "," and _has_decimal_commas(rows):
        rows = [Row(number, [",".join(map(cell_text, cells))]) for number, cells in rows]
    first = next((at for at, row in enumerate(rows[:_MOST_LINES_ABOVE]) if any(map(is_amount, row.cells))), None)
    if first is None:
        return None
    above = [list(map(cell_text, row.cells)) for row in rows[:first]]
    rows = rows[first:]
    if len(rows) == 1:
        rows = [Row(rows[0].number, [cell]) for cell in rows[0].cells if cell != ""]
    width = max(len(row.cells) for row in rows)
    header = above[-1] if above else []
    names = [name or f"column {number}" for number, name in enumerate([*header, *[""] * width][:width], 1)]
    title = "\n".join(" ".join(line) for line in above[:-1])
    return as_untimed(SeriesTable(names, rows, title, sheet.separator))


def _has_decimal_commas(rows: list[Row]) -> bool:
    """A spreadsheet that separates with semicolons leaves 12,5 unquoted when it is alone in its row."""
    pairs = SeriesTable(["", ""], [row for row in rows if len(row.cells) == 2 and row.cells[1] != ""])
    is_digits = all(cell_text(cell).isdecimal() for cell in pairs.column(1))
    return 2 * len(pairs.rows) > len(rows) and is_digits and not counts_rows(pairs, 0)


def as_untimed(table: SeriesTable) -> SeriesTable | None:
    """Only its column of numbers, if it has no other but one that numbers the rows."""
    filled = [index for index, sample in enumerate(table.samples[:5]) if sample]
    if len(filled) == 2 and counts_rows(table, filled[0]):
        del filled[0]
    if len(table.names) > 5 or len(filled) != 1 or len(table.rows) < 2 or not table.mostly(filled[0], is_amount):
        return None
    return table.with_columns(filled)


def read_untimed(table: SeriesTable, request: SeriesRequest) -> TimeSeries:
    count = len(table.rows)
    fills_a_day = any(count * step == DAY_MINUTES for step in _USUAL_STEPS)
    if fills_a_day and not request.is_main:
        return read_time_of_use(_as_daily_profile(table), request)
    lack = f"its {count:,} {request.noun}s have no times"
    start, end, zone = replace(request, from_now=False).undated_span(lack)
    step, rest = divmod(end - start, count)
    if rest or (step not in _USUAL_STEPS and not request.is_main):
        raise InputError(
            f"{lack}, and do not divide the {(end - start) / 60:g} hours "
            "from --start to --end evenly. Change those, or give each row its time."
        )
    if step not in _USUAL_STEPS and fills_a_day:
        request.ask(
            f"{lack}. They would fill one day, but from --start to --end each would last {step:,} minutes. "
            "Give --end +1d; or give each row its time of day, and the day repeats."
        )
    elif step not in _USUAL_STEPS:
        request.warn(f"Each price lasts {step:,} minutes, so that they fill the span. To repeat a day, add its hours.")
    amounts = parse_amounts(table.column(0), table.separator)
    values = []
    for row in table.rows:
        with at_place(f"{table.row_noun} {row.number}"):
            values.append(required(amounts[row.cell(0)], request.noun))
    labels = unit_labels(table, 0, table.rows)
    scale = 60 / step if request.quantity.is_total(labels, request) else 1
    starts = range(start, end, step)
    return TimeSeries(
        intervals=[Interval(first, first + step, value * scale) for first, value in zip(starts, values, strict=True)],
        zone=zone,
        unit_labels=labels,
        stated_values=values,
        layout="Prices without times",
        column=table.names[0],
    )


def _as_daily_profile(table: SeriesTable) -> SeriesTable:
    """The span is not this file's to set, so a day's worth of values repeats."""
    step = DAY_MINUTES // len(table.rows)
    clocks = ("{:02}:{:02}".format(*divmod(at * step, 60)) for at in range(len(table.rows)))
    return table.with_first_column("time", clocks)
