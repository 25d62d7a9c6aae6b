"""A column of prices without times: they divide the planned span evenly."""

from dataclasses import replace

from cpsched.formats.prices.dated.price_column import counts
from cpsched.formats.prices.query import Request
from cpsched.formats.prices.records.table import Table, is_amount, unit_labels
from cpsched.formats.prices.span import RawPrices, whole_span
from cpsched.formats.prices.tariffs.time_of_use import read_time_of_use
from cpsched.formats.prices.timeline import Interval
from cpsched.formats.prices.units import parse_prices
from cpsched.formats.storage import at_place
from cpsched.formats.tables.cells import Row, Sheet
from cpsched.formats.values.cell import cell_text
from cpsched.formats.values.clock.zones import DAY_MINUTES
from cpsched.model import InputError

_USUAL_STEPS = (5, 15, 30, 60)
_MOST_LINES_ABOVE = 5


def find_untimed_table(sheet: Sheet) -> Table | None:
    """One column or one row of numbers, perhaps numbered. Anything more may be times that were not understood."""
    rows = sheet.rows
    if sheet.separator == "," and _has_decimal_commas(rows):
        rows = [Row(number, [",".join(map(cell_text, cells))]) for number, cells in rows]
    first = next((at for at, row in enumerate(rows[:_MOST_LINES_ABOVE]) if any(map(is_amount, row.cells))), None)
    if first is None:
        return None
    above, rows = [[cell_text(cell) for cell in row.cells] for row in rows[:first]], rows[first:]
    if len(rows) == 1:
        rows = [Row(rows[0].number, [cell]) for cell in rows[0].cells if cell != ""]
    width = max(len(row.cells) for row in rows)
    names = [*(above[-1] if above else []), *[""] * width][:width]
    title = "\n".join(" ".join(line) for line in above[:-1])
    return as_untimed(Table([name or f"column {at}" for at, name in enumerate(names, 1)], rows, title, sheet.separator))


def _has_decimal_commas(rows: list[Row]) -> bool:
    """A spreadsheet that separates with semicolons leaves 12,5 unquoted when it is alone in its row."""
    pairs = Table(["", ""], [row for row in rows if len(row.cells) == 2 and row.cells[1] != ""])
    is_digits = all(cell_text(cell).isdecimal() for cell in pairs.column(1))
    return 2 * len(pairs.rows) > len(rows) and is_digits and not counts(pairs, 0)


def as_untimed(table: Table) -> Table | None:
    filled = [index for index, sample in enumerate(table.samples[:5]) if sample]
    filled = filled[1:] if len(filled) == 2 and counts(table, filled[0]) else filled
    if len(table.names) > 5 or len(filled) != 1 or len(table.rows) < 2 or not table.mostly(filled[0], is_amount):
        return None
    rows = [Row(row.number, [row.cell(filled[0])]) for row in table.rows]
    return replace(table, names=[table.names[filled[0]]], rows=rows)


def read_untimed(table: Table, request: Request) -> RawPrices:
    count = len(table.rows)
    if not request.quantity.takes_flags and count in (DAY_MINUTES // step for step in _USUAL_STEPS):
        return read_time_of_use(_as_daily_profile(table), request)
    start, end, zone = whole_span(request.query, f"its {count:,} {request.noun}s have no times")
    step, rest = divmod(end - start, count)
    if rest or (step not in _USUAL_STEPS and not request.quantity.takes_flags):
        raise InputError(
            f"its {count:,} {request.noun}s have no times, and do not divide the {(end - start) / 60:g} hours "
            "from --start to --end evenly. Change those, or give each row its time."
        )
    if step not in _USUAL_STEPS:
        request.warn(f"Each price lasts {step:,} minutes, so that they fill the span. To repeat a day, add its hours.")
    parsed, prices = parse_prices(table.column(0), table.separator), []
    for row in table.rows:
        with at_place(f"{table.row_noun} {row.number}"):
            if not isinstance(price := parsed[row.cell(0)], float):
                raise price or InputError(f"there is no {request.noun}. Fill it in, or remove the row.")
        prices.append(price)
    labels = unit_labels(table, 0, table.rows)
    scale = 60 / step if request.quantity.is_total(labels) else 1
    intervals = [Interval(start + at * step, start + (at + 1) * step, price * scale) for at, price in enumerate(prices)]
    return RawPrices(intervals, zone, labels, prices, "Prices without times", column=table.names[0])


def _as_daily_profile(table: Table) -> Table:
    """The span is not this file's to set, so a day's worth of values repeats."""
    step = DAY_MINUTES // len(table.rows)
    clocks = ("{:02}:{:02}".format(*divmod(at * step, 60)) for at in range(len(table.rows)))
    rows = [Row(row.number, [clock, row.cell(0)]) for row, clock in zip(table.rows, clocks, strict=True)]
    return replace(table, names=["time", *table.names], rows=rows)
