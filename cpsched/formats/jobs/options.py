"""Each row as one way to run its job: how long a run takes, how often it is repeated, and what it draws.

The time may be that of a run, of a piece or of the whole quantity, or a rate. A power may be given as an energy.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, Context
from fractions import Fraction
from typing import Literal

from cpsched.formats.jobs.cells import MEASURES, ColumnCells, multiple_in
from cpsched.formats.jobs.columns import MODEL_KEYS, CellType
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.storage import at_place
from cpsched.formats.tables import IGNORE, column_flag, terms
from cpsched.formats.values import cell_text
from cpsched.model import InputError, Option, limits
from cpsched.model.requirements import require_at_most, shown
from cpsched.model.validation import require_valid

QuantityMeaning = Literal["runs", "pieces", "total", "batches"]
"""The first three as in `--quantity-means`. With `batches`, it counts pieces, and the time is that of a full batch."""
Quantities = Sequence[Fraction | None]

_PLAIN = "processing_minutes"
_TOTAL = "total_minutes"
_PIECE = "minutes_per_piece"
_RATE = "pieces_per_hour"
_ONE = Fraction(1)
_IF_PIECES = "if it counts pieces, give --quantity-means pieces (the time is for one) or total (the time is for all)"
_NO_VALUE = "the cell has no value; fill it in, or delete the row if the machine cannot run the job"
_SHORTEST_LONE_CYCLE = 10
"""In minutes. Without a quantity, a longer cycle is that of an oven or a washer, and so a whole job."""
_LEAST_LIKELY_KW = 0.5
_ROUNDED_DOWN = Context(prec=15, rounding=ROUND_DOWN)
"""A float keeps 15 digits as they are."""


@dataclass(frozen=True)
class RowOptions:
    """By row."""

    options: list[Option]
    runs: list[int]
    quantity_meaning: QuantityMeaning


def read_options(
    rows: JobRows, machines: Sequence[str], quantities: Quantities, jobs: Sequence[list[int]]
) -> RowOptions:
    """`quantities` has that of each row's job, and `jobs` the rows of each job."""
    keys, meaning = _time_columns_and_meaning(rows, quantities)
    quantities = _in_pieces(rows, quantities, keys, meaning)
    setups = [minutes or 0 for minutes in rows.read("setup_minutes")]
    runs, cycles = _runs_and_cycles(rows, quantities, meaning, jobs)
    minutes = _run_minutes(rows, keys, meaning, quantities, cycles, setups)
    powers = powers_of(rows, "processing", minutes, _energy_multiples(rows, meaning, quantities, runs, cycles))
    if None in powers:
        raise _lacking_power(rows, powers.index(None), machines)
    _remark_on_energy_beside_pieces(rows, meaning, quantities, powers)
    setup_powers = powers_of(rows, "setup", setups)
    options = [
        Option(machine, run, kw or 0.0, setup, setup_kw or 0.0)
        for machine, run, kw, setup, setup_kw in zip(machines, minutes, powers, setups, setup_powers, strict=True)
    ]
    return RowOptions(options, runs, meaning)


def _time_columns_and_meaning(rows: JobRows, quantities: Quantities) -> tuple[list[str], QuantityMeaning]:
    """The columns of times, of which each row's first filled one counts; and what the quantity means."""
    stated = rows.context.settings.quantity_means
    present = [key for key in (_TOTAL, _PIECE, _RATE, _PLAIN) if rows.heading(key)]
    quantity = rows.heading("quantity")
    if quantity is None:
        if stated:
            rows.context.remarks.warn("--quantity-means has no effect, as the job table has no quantity")
        return [key for key in present if key in (_TOTAL, _PLAIN)] or present, "pieces"
    counts_runs = "runs" in quantity.terms
    if present == [_PLAIN] and rows.heading("batch_size") and not counts_runs and stated in (None, "pieces"):
        return present, "batches"
    if stated:
        key = next(key for key in (_PLAIN, _TOTAL, _PIECE, _RATE) if key in present)
        if key == _RATE:
            rows.column(key).warn("--quantity-means has no effect, as a rate needs pieces")
            return [key], "pieces"
        if key != _PLAIN and stated != ("total" if key == _TOTAL else "pieces"):
            rows.column(key).warn(f"this header says otherwise, but --quantity-means {stated} is followed")
        return [key], stated
    if counts_runs and (_PLAIN in present or _PIECE in present):
        return [_PLAIN if _PLAIN in present else _PIECE], "runs"
    if present != [_PLAIN]:
        return present, "total" if _TOTAL in present else "pieces"
    if rows.heading("base_quantity") or rows.heading("pieces_per_cycle"):
        return present, "pieces"
    is_ours = quantity.is_named("quantity") and rows.column(_PLAIN).heading.is_named(_PLAIN)
    if is_ours or all(number in (None, 1) for number in quantities):
        return present, "runs"
    time = rows.column(_PLAIN)
    fault = f"it is not said what {shown(time.heading.text)} is the time of"
    remedy = "give --quantity-means pieces (of one piece), total (of the whole quantity)"
    remedy += " or runs (of one of that many runs, each with its setup)"
    if time.numbers_without_unit():
        remedy += f"; with pieces, also give its unit, as in {time.flags_for('s', 'min')}"
    rows.column("quantity").ask(f"{fault}; {remedy}")
    return present, "total"


def _in_pieces(rows: JobRows, quantities: Quantities, keys: list[str], meaning: QuantityMeaning) -> Quantities:
    """A column of units may say that a quantity is in thousands or dozens, or in something that is no piece."""
    if meaning == "total" and keys in ([_TOTAL], [_PLAIN]):
        return quantities
    if not rows.heading("quantity") or rows.heading("base_quantity"):  # a base quantity is in the quantity's unit
        return quantities
    column = rows.column("quantity")
    units = rows.read("quantity_unit", lambda column: column.parsed(lambda cell: terms(cell_text(cell))))
    in_cells = {term for cell in column.distinct if isinstance(cell, str) for term in terms(cell)}
    in_units = {term for unit in set(units) for term in unit or ()}
    is_per_piece = meaning == "pieces" and not column.heading.is_stated
    time = rows.column(keys[0]).heading
    says_unit = re.search(r"unit|einheit|unid|eenheid", time.text, re.IGNORECASE) is not None
    measures = MEASURES & {*terms(column.heading.text), *in_cells, *in_units}
    if is_per_piece and measures and not says_unit and keys != [_PLAIN]:
        flag = column_flag(column.heading.text, "quantity")
        remedy = f"give {flag} if the time is for each of those, or {column.flags_for('24')} if each holds 24 pieces"
        column.ask(f"it does not seem to count pieces, while {shown(time.text)} is about one; {remedy}")
    multiples = [multiple_in(unit or ()) for unit in units]
    if is_per_piece and says_unit and max(multiples) > 1:
        per_piece = column_flag(column.heading.text, "quantity")
        per_unit = column_flag(rows.column("quantity_unit").heading.text, IGNORE)
        remedy = f"give {per_piece} if {shown(time.text)} is about one piece, or {per_unit} if it is about all of those"
        column.ask(f"its unit is {max(multiples):,} pieces; {remedy}")
    return [quantity and quantity * multiple for quantity, multiple in zip(quantities, multiples, strict=True)]


def _runs_and_cycles(
    rows: JobRows, quantities: Quantities, meaning: QuantityMeaning, jobs: Sequence[list[int]]
) -> tuple[list[int], list[int]]:
    """By row: the runs of its job, and how many batches one run makes in a row."""
    runs = [1] * len(rows)
    cycles = [1] * len(rows)
    if meaning == "runs":
        runs = [_whole_runs(rows, index, quantity) for index, quantity in enumerate(quantities)]
    elif meaning == "batches":
        otherwise = _ONE if rows.context.settings.quantity_means == "pieces" else None
        sizes = [size or otherwise for size in rows.read("batch_size")]
        batches = [_batches(rows, index, quantities[index], size) for index, size in enumerate(sizes)]
        for indices in jobs:
            # A job has one number of runs on all its machines. And a batch of one is a piece, which has no own setup.
            are_runs = len({batches[index] for index in indices}) == 1 and all(sizes[index] != 1 for index in indices)
            for index in indices:
                (runs if are_runs else cycles)[index] = batches[index]
    try:
        require_at_most(
            "copies of jobs (the sum of the quantities)", sum(runs[job[0]] for job in jobs), limits.MAX_COPIES
        )
    except InputError as error:
        remedy = f". The quantity is read as runs; {_IF_PIECES}" if meaning == "runs" else ""
        raise InputError(f"{rows.table.sheet.place()}: {error}{remedy}") from None
    return runs, cycles


def _whole_runs(rows: JobRows, index: int, quantity: Fraction | None) -> int:
    if quantity is None:
        return 1
    if quantity.denominator != 1 or not 1 <= quantity.numerator <= limits.MAX_COPIES:
        try:
            require_valid("the quantity", float(quantity) if quantity % 1 else int(quantity), MODEL_KEYS["quantity"])
        except InputError as error:
            raise InputError(f"{rows.place(index, 'quantity')}: {error}; {_IF_PIECES}") from None
    return quantity.numerator


def _batches(rows: JobRows, index: int, quantity: Fraction | None, size: Fraction | None) -> int:
    """A last batch that is not full takes as long as the others."""
    if quantity == 1:
        return 1
    if not quantity:
        raise InputError(f"{rows.place(index, 'quantity')}: the time depends on the quantity; fill in one above 0")
    if not size:
        remedy = "fill it in, or give --quantity-means pieces if the time of such a row is for one piece"
        raise InputError(f"{rows.place(index, 'batch_size')}: the row has no batch size; {remedy}")
    return math.ceil(quantity / size)


def _run_minutes(
    rows: JobRows,
    keys: list[str],
    meaning: QuantityMeaning,
    quantities: Quantities,
    cycles: list[int],
    setups: list[int],
) -> list[int]:
    """Rounded up once, after every factor."""
    columns: dict[str, list[Fraction | None]] = {}
    for key in keys:
        is_only_time = keys == [key] and meaning == "pieces" and rows.heading("quantity") is not None
        is_time_of_a_piece = key == _PIECE and meaning != "runs" and rows.context.settings.quantity_means != "total"
        if key == _RATE or is_time_of_a_piece or is_only_time:
            columns[key] = _for_all_pieces(rows, key, quantities, stand_ins=list(columns.values()))
        elif key == _PIECE and meaning == "runs" and rows.heading("batch_size") and not _is_cycle(rows):
            columns[key] = _for_all_pieces(rows, key, rows.read("batch_size"), stand_ins=[])
        else:
            columns[key] = rows.read(key)
    if _TOTAL in columns and any(setups):
        columns[_TOTAL] = _without_setups(rows, columns, setups)
    minutes = []
    for index, efficiency in enumerate(rows.read("efficiency")):
        time = next((times[index] for times in columns.values() if times[index]), None)
        if time is None:
            raise InputError(f"{rows.place(index, keys[0])}: {_NO_VALUE}")
        if cycles[index] != 1 or efficiency:
            time = time * cycles[index] / (efficiency or 1)
        minutes.append(_rounded_up(time))
        if minutes[-1] > limits.MAX_MINUTE:
            with at_place(rows.place(index, keys[0])):
                require_valid("the time in minutes", minutes[-1], MODEL_KEYS[_PLAIN])
    return minutes


def _rounded_up(minutes: Fraction) -> int:
    """A spreadsheet's 0.666666666666667 h, three times, is two hours."""
    return minutes.numerator if minutes.denominator == 1 else max(math.ceil(minutes - Fraction(1, 10**6)), 1)


def _is_cycle(rows: JobRows) -> bool:
    return bool(rows.column(_PIECE).heading.terms & {"cycle", "percycle"})


def _for_all_pieces(
    rows: JobRows, key: str, quantities: Quantities, stand_ins: list[list[Fraction | None]]
) -> list[Fraction | None]:
    """The time of each row's whole quantity. A row needs none if one of the `stand_ins` has its time."""
    if 0 in quantities:
        place = rows.place(quantities.index(Fraction(0)), "quantity")
        raise InputError(f"{place}: the quantity is 0; correct it, or delete the row")
    column = rows.column(key)
    if key == _RATE:
        each = [60 / rate if rate else None for rate in rows.read(key)]
        counts = list(quantities)
    else:
        stated_base = multiple_in(column.heading.terms)
        times = rows.read(key, _read_piece_times)
        bases = rows.read("base_quantity")
        each = [time and time / (base or stated_base) for time, base in zip(times, bases, strict=True)]
        counts = [
            Fraction(math.ceil(quantity / cavities)) if quantity and cavities else quantity
            for quantity, cavities in zip(quantities, rows.read("pieces_per_cycle"), strict=True)
        ]
        if key == _PIECE and _is_cycle(rows) and not rows.heading("pieces_per_cycle"):
            _ask_if_cycle_is_a_batch(rows, quantities)
    lacking = [index for index, count in enumerate(counts) if each[index] and not count]
    lacking = [index for index in lacking if not any(times[index] for times in stand_ins)]
    if lacking:
        _ask_for_quantity(rows, column, lacking, longest=max(each[index] or _ONE for index in lacking))
    return [time and time * (count or 1) for time, count in zip(each, counts, strict=True)]


def _read_piece_times(column: ColumnCells) -> Sequence[Fraction | None]:
    return column.read(CellType.PIECE_TIME)


def _ask_if_cycle_is_a_batch(rows: JobRows, quantities: Quantities) -> None:
    if not rows.heading("batch_size"):
        return
    if any(size and size > 1 for size in rows.read("batch_size")) and any(quantities):
        column = rows.column("batch_size")
        batch, piece = (column_flag(column.heading.text, meaning) for meaning in ("pieces_per_cycle", IGNORE))
        column.ask(f"a cycle may make one such batch or one piece; give {batch} or {piece}")


def _ask_for_quantity(rows: JobRows, column: ColumnCells, lacking: list[int], longest: Fraction) -> None:
    if rows.heading("quantity"):
        more = f" (as in {len(lacking) - 1} more rows)" if lacking[1:] else ""
        fault = f"the cell is empty{more}, and the time depends on it"
        rows.context.remarks.ask(f"{rows.place(lacking[0], 'quantity')}: {fault}; fill it in, or delete the row")
    elif column.key == _RATE:
        column.ask('a rate needs a quantity; add a column quantity, or name it as in --column "Count=quantity"')
    elif not _is_cycle(rows) or longest < _SHORTEST_LONE_CYCLE:
        remedy = 'add a column quantity, or name it as in --column "Count=quantity"; or, if this is the job\'s whole'
        column.ask(f"a time per piece needs a quantity; {remedy} time, give {column_flag(column.heading.text, _PLAIN)}")


def _without_setups(
    rows: JobRows, columns: dict[str, list[Fraction | None]], setups: list[int]
) -> list[Fraction | None]:
    """A bare `Total time` may hold the setup. The other times of the table tell, if it has any."""
    column = rows.column(_TOTAL)
    totals = columns[_TOTAL]
    holds_setups = "setup" in column.heading.terms
    if column.heading.terms <= {"total", "time", "planned"} and not column.heading.is_stated:
        verdicts = set()
        for index, (total, setup) in enumerate(zip(totals, setups, strict=True)):
            run = next((times[index] for key, times in columns.items() if key != _TOTAL and times[index]), None)
            if total and run and setup:
                misses = {"with": abs(total - run - setup), "without": abs(total - run)}
                verdicts.add(next((verdict for verdict, miss in misses.items() if miss < 1), "neither"))
            elif total and total <= setup:
                verdicts.add("without")
        holds_setups = verdicts == {"with"}
        if verdicts not in ({"with"}, {"without"}):
            without = column_flag(column.heading.text, _TOTAL)
            column.ask(f"it may hold the setup; give {column.flags_for('with setup')} if so, or else {without}")
    if not holds_setups:
        return totals
    for index, (total, setup) in enumerate(zip(totals, setups, strict=True)):
        if total and total <= setup:
            raise InputError(f"{rows.place(index, _TOTAL)}: this total is no longer than the setup in it; correct it")
    return [total and total - setup for total, setup in zip(totals, setups, strict=True)]


def _energy_multiples(
    rows: JobRows, meaning: QuantityMeaning, quantities: Quantities, runs: list[int], cycles: list[int]
) -> list[Fraction] | None:
    """By row: how many times one run draws the energy in its cell. None if that is once in every row."""
    heading = rows.heading("processing_kwh")
    if heading is None:
        return None
    if "total" in heading.terms:
        return [Fraction(1, count) for count in runs]
    is_per_piece = "each" in heading.terms or ("percycle" in heading.terms and meaning == "pieces")
    if not is_per_piece or meaning == "runs":
        return [Fraction(count) for count in cycles]
    pieces = [(quantity or _ONE) / count for quantity, count in zip(quantities, runs, strict=True)]
    if "percycle" in heading.terms:
        cavities = rows.read("pieces_per_cycle")
        return [Fraction(math.ceil(count / (each or 1))) for count, each in zip(pieces, cavities, strict=True)]
    return [count / multiple_in(heading.terms) for count in pieces]


def _remark_on_energy_beside_pieces(
    rows: JobRows, meaning: QuantityMeaning, quantities: Quantities, powers: list[float | None]
) -> None:
    """A bare `Energy` is taken to be the whole run's, unless that leaves a machine with hardly any power."""
    heading = rows.heading("processing_kwh")
    if heading is None or heading.terms & {"perrun", "run", "each", "percycle", "total"} or meaning != "pieces":
        return
    of_many = [kw for kw, quantity in zip(powers, quantities, strict=True) if kw and quantity and quantity > 1]
    column = rows.column("processing_kwh")
    if of_many and min(of_many) < _LEAST_LIKELY_KW:
        flags = column.flags_for("per piece", "per run")
        column.ask(f"as the energy of a whole run, it would mean only {min(of_many):.2g} kW; give {flags}")
    elif of_many:
        column.warn("read as the energy of the whole run; if it is for one piece, write (kWh/piece)")


def _lacking_power(rows: JobRows, index: int, machines: Sequence[str]) -> InputError:
    key = "processing_kw" if rows.heading("processing_kw") else "processing_kwh"
    if key in rows.table.headings:
        return InputError(f"{rows.place(index, key)}: {_NO_VALUE}")
    sheet = rows.column(key).table.sheet.name
    fault = f"sheet {sheet!r} has no power for this row's job on machine {shown(machines[index])}"
    return InputError(f"{rows.place(index, key)}: {fault}; add it there")


def powers_of(
    rows: JobRows, phase: str, minutes: Sequence[int | None], multiples: Sequence[Fraction] | None = None
) -> list[float | None]:
    """From the column `PHASE_kw`, or else from `PHASE_kwh`, which is drawn `multiples` times in these minutes.

    A row's own energy goes before the power that another sheet gives its machine.
    """
    power_key, energy_key = f"{phase}_kw", f"{phase}_kwh"
    powers = rows.read(power_key)
    energy_goes_first = energy_key in rows.table.headings and power_key not in rows.table.headings
    if not rows.heading(energy_key) or not (energy_goes_first or None in powers):
        return powers
    for index, (energy, length) in enumerate(zip(rows.read(energy_key), minutes, strict=True)):
        if energy is not None and (energy_goes_first or powers[index] is None):
            with at_place(rows.place(index, energy_key)):
                powers[index] = _mean_kw(energy * multiples[index] if multiples else energy, length or 0)
    return powers


def _mean_kw(kwh: Fraction, minutes: int) -> float:
    """Rounded down: plans are checked on exact decimals, and a third and two thirds of a cap must fit under it."""
    if kwh and not minutes:
        raise InputError("this energy has no time to be drawn in; give the time too")
    exact = kwh * 60 / (minutes or 1)
    if exact > limits.MAX_KW:
        raise InputError(f"this is over {limits.MAX_KW:,.0f} kW; check its unit")
    return float(_ROUNDED_DOWN.divide(exact.numerator, exact.denominator))
