"""How much work each row stands for: what its quantity counts, and how many pieces, batches and runs that makes."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from cpsched.formats.jobs.cells import ColumnCells, multiple_in
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.tables import IGNORE, MEASURES, plain_words, terms
from cpsched.formats.values import cell_text, is_number
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most, shown

QuantityMeaning = Literal["runs", "pieces", "total", "batches"]
"""The first three as in `--quantity-means`. With `batches`, it counts pieces, and the time is that of a full batch."""
Quantities = Sequence[Fraction | None]

PLAIN = "processing_minutes"
TOTAL = "total_minutes"
PIECE = "minutes_per_piece"
RATE = "pieces_per_hour"
_IF_PIECES = "if it counts pieces, give --quantity-means pieces (the time is for one) or total (the time is for all)"
_UNITS_OF_A_QUANTITY = {"m": "metre", "to": "tonne"}
"""Elsewhere these are other words."""


@dataclass(frozen=True)
class Workload:
    time_keys: list[str]
    """The columns of times, of which each row's first filled one counts."""
    meaning: QuantityMeaning
    quantities: Quantities
    """By row, with what will be scrap."""
    runs: list[int]
    """By row: those of its job."""
    cycles: list[int]
    """By row: the batches that one run makes, one after the other."""


def workload_of(
    rows: JobRows, keys: list[str], meaning: QuantityMeaning, quantities: Quantities, jobs: Sequence[list[int]]
) -> Workload:
    """`quantities` has that of each row's job, and `jobs` the rows of each job."""
    if rows.heading("quantity") and not (meaning == "total" and keys in ([TOTAL], [PLAIN])):
        quantities = _in_pieces(rows, quantities, keys, meaning)
        quantities = quantities if meaning == "runs" else _with_scrap(rows, quantities)
    return Workload(keys, meaning, quantities, *_runs_and_cycles(rows, quantities, meaning, jobs))


def time_columns_and_meaning(rows: JobRows, quantities: Quantities) -> tuple[list[str], QuantityMeaning]:
    stated = rows.context.settings.quantity_means
    present = [key for key in (TOTAL, PIECE, RATE, PLAIN) if rows.heading(key)]
    present = [key for key in present if rows.column(key).heading.is_stated] or present
    quantity = rows.heading("quantity")
    if quantity is None:
        if stated:
            rows.context.remarks.warn("--quantity-means has no effect, as the job table has no quantity")
        return [key for key in present if key in (TOTAL, PLAIN)] or present, "pieces"
    counts_runs = "runs" in quantity.terms
    if present == [PLAIN] and rows.heading("batch_size") and not counts_runs and stated in (None, "pieces"):
        return present, "batches"
    if stated:
        key = next(key for key in (PLAIN, TOTAL, PIECE, RATE) if key in present)
        if key == RATE:
            rows.column(key).warn("--quantity-means has no effect, as a rate needs pieces")
            return [key], "pieces"
        if key != PLAIN and stated != ("total" if key == TOTAL else "pieces"):
            rows.column(key).warn(f"this header says otherwise, but --quantity-means {stated} is followed")
        return [key], stated
    if counts_runs and (PLAIN in present or PIECE in present):
        return [PLAIN if PLAIN in present else PIECE], "runs"
    if present != [PLAIN]:
        return present, "total" if TOTAL in present else "pieces"
    if rows.heading("base_quantity") or rows.heading("pieces_per_cycle"):
        return present, "pieces"
    is_ours = quantity.is_named("quantity") and rows.column(PLAIN).has_our_name
    if is_ours or all(number in (None, 1) for number in quantities):
        return present, "runs"
    time = rows.column(PLAIN)
    fault = f"it is not said what {shown(time.heading.text)} is the time of"
    remedy = "give --quantity-means pieces (of one piece), total (of the whole quantity)"
    remedy += " or runs (of one of that many runs, each with its setup)"
    if time.numbers_without_unit():
        remedy += f"; with pieces, also give its unit, as in {time.flags_for('s', 'min')}"
    rows.column("quantity").ask(f"{fault}; {remedy}")
    return present, "total"


def units_counted(text: str) -> set[str]:
    """Its words for what work is counted in other than pieces, such as cases or kg, in the singular."""
    words = plain_words(text).split()
    return {word.removesuffix("s") for word in words if {*MEASURES, "m", "pack"}.intersection(terms(word))}


def _in_pieces(rows: JobRows, quantities: Quantities, keys: list[str], meaning: QuantityMeaning) -> Quantities:
    """A column of units may say that a quantity is in thousands or dozens, or in something that is no piece."""
    if rows.heading("base_quantity"):  # a base quantity is in the quantity's unit
        return quantities
    column = rows.column("quantity")
    units = rows.read("quantity_unit", lambda column: column.parsed(lambda cell: terms(cell_text(cell))))
    said = {term for unit in set(units) for term in unit or ()}
    said |= {
        term for cell in (column.heading.text, *column.distinct) if not is_number(cell) for term in terms(str(cell))
    }
    is_per_piece = meaning == "pieces" and not column.heading.is_stated
    time = rows.column(keys[0]).heading
    says_unit = re.search(r"unit|einheit|unid|eenheid", time.text, re.IGNORECASE) is not None
    counts_no_pieces = said & {*MEASURES, "m", "?c", "pack"} and not any(_measures(rows, keys[0]))
    flag = column.flag("quantity")
    if "pack" in time.terms:
        texts = [column.heading.text, *rows.read("quantity_unit")]
        if is_per_piece and not any(units_counted(text or "") & units_counted(time.text) for text in set(texts)):
            column.ask(f"it may not count what {shown(time.text)} does; give {flag} if it does, or else convert it")
    elif is_per_piece and counts_no_pieces and not says_unit and keys != [PLAIN]:
        remedy = f"give {flag} if the time is for each of those, or {column.flags_for('N')} if each holds N pieces"
        column.ask(f"it does not seem to count pieces, while {shown(time.text)} is about one; {remedy}")
    multiples = [multiple_in(unit or ()) for unit in units]
    if is_per_piece and says_unit and max(multiples) > 1:
        per_unit = rows.column("quantity_unit").flag(IGNORE)
        remedy = f"give {flag} if {shown(time.text)} is about one piece, or {per_unit} if it is about all of those"
        column.ask(f"its unit is {max(multiples):,} pieces; {remedy}")
    return [quantity and quantity * multiple for quantity, multiple in zip(quantities, multiples, strict=True)]


def _with_scrap(rows: JobRows, quantities: Quantities) -> Quantities:
    """At a yield of 80%, or with 20% of scrap, 300 pieces make 240."""
    if not (rows.heading("yield") or rows.heading("scrap")):
        return quantities
    shares = [
        (good or 1) * (1 - (scrap or 0)) for good, scrap in zip(rows.read("yield"), rows.read("scrap"), strict=True)
    ]
    gross = [quantity and quantity / share for quantity, share in zip(quantities, shares, strict=True)]
    if any(_quantity_measures(rows)):
        return gross
    return [quantity and Fraction(math.ceil(quantity)) for quantity in gross]


def in_unit_of(rows: JobRows, key: str, quantities: Quantities) -> Quantities:
    """In what that column is about, such as the kilograms of a rate in kg/h."""
    wanted = _measures(rows, key)
    if not any(wanted) or not (rows.heading("quantity") or rows.heading("weight")):
        return quantities
    measures = _quantity_measures(rows)
    if not any(measures) and rows.heading("weight"):
        quantities = _weights(rows, quantities)
        measures = _measures(rows, "weight")
    converted = list(quantities)
    for index, (quantity, given, unit) in enumerate(zip(quantities, measures, wanted, strict=True)):
        if quantity and unit and given and MEASURES[given][0] == MEASURES[unit][0]:
            converted[index] = quantity * MEASURES[given][1] / MEASURES[unit][1]
        elif quantity and unit:
            column = rows.column("weight" if rows.heading("weight") and not given else "quantity")
            remedy = "give both in one unit" if given else f"if it is, give {column.flags_for(unit)}"
            remedy += "; or add a column Piece weight (kg)" if column.key == "quantity" and not given else ""
            column.ask(f"it is not in {unit}, as {shown(rows.column(key).heading.text)} is; {remedy}")
    return converted


def read_pieces_done(rows: JobRows) -> Quantities:
    """By row, in the unit of the quantity."""
    done = rows.read("pieces_done")
    if not any(done) or not rows.heading("quantity"):
        return done
    column = rows.column("pieces_done")
    multiple = multiple_in(rows.says("quantity"))
    says_unit = multiple_in(column.heading.terms) > 1 or "piece" in column.heading.terms or column.heading.is_stated
    if multiple > 1 and not says_unit:
        column.ask(
            f"the quantity counts in {multiple:,}s, and this may too; give {column.flags_for(str(multiple), '1')}"
        )
    for index, (given, wanted) in enumerate(zip(_measures(rows, "pieces_done"), _quantity_measures(rows), strict=True)):
        if given and wanted and MEASURES[given][0] == MEASURES[wanted][0]:
            done[index] *= MEASURES[given][1] / MEASURES[wanted][1]
        elif done[index] and (given or (wanted and "piece" in column.heading.terms)):
            column.ask(f"it is not in the unit of the quantity; give both in one, or give {column.flag(IGNORE)}")
    return done


def _weights(rows: JobRows, quantities: Quantities) -> Quantities:
    """Of all of each row's pieces."""
    column = rows.column("weight")
    weights = rows.read("weight")
    if column.heading.terms.isdisjoint({"each", "piece", "unit", "part"}):
        if any(quantities) and column.heading.terms.isdisjoint({"total", "order", "batch"}):
            column.ask(f"it may be the weight of one piece or of all; give {column.flags_for('per piece', 'total')}")
        return weights
    return [weight and quantity and weight * quantity for weight, quantity in zip(weights, quantities, strict=True)]


def _quantity_measures(rows: JobRows) -> list[str | None]:
    both = zip(_measures(rows, "quantity_unit"), _measures(rows, "quantity"), strict=True)
    return [apart or own for apart, own in both]


def _measures(rows: JobRows, key: str) -> list[str | None]:
    """By row: what its cell, or else the header, counts in, if not in pieces."""

    def measure_in(said: Iterable[str]) -> str | None:
        meant = (_UNITS_OF_A_QUANTITY.get(term, term) if key.startswith("quantity") else term for term in said)
        return next((term for term in meant if term in MEASURES), None)

    def of_cells(column: ColumnCells) -> list[str | None]:
        own = measure_in([*column.heading.terms, *terms(column.heading.text)])
        return column.parsed(lambda cell: own if is_number(cell) else measure_in(terms(cell_text(cell))) or own)

    return rows.read(key, of_cells)


def _runs_and_cycles(
    rows: JobRows, quantities: Quantities, meaning: QuantityMeaning, jobs: Sequence[list[int]]
) -> tuple[list[int], list[int]]:
    """By row: the runs of its job, and how many batches one run makes in a row."""
    runs = [1] * len(rows)
    cycles = [1] * len(rows)
    if meaning == "runs":
        runs = [_whole_runs(rows, index, quantity) for index, quantity in enumerate(quantities)]
    elif meaning == "batches":
        otherwise = Fraction(1) if rows.context.settings.quantity_means == "pieces" else None
        sizes = [size or otherwise for size in rows.read("batch_size")]
        quantities = in_unit_of(rows, "batch_size", quantities)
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
    if quantity is not None and not (quantity.denominator == 1 and 1 <= quantity <= limits.MAX_COPIES):
        fault = f"the quantity is {float(quantity):.15g}; give a whole number from 1 to {limits.MAX_COPIES:,}"
        raise InputError(f"{rows.place(index, 'quantity')}: {fault}; {_IF_PIECES}")
    return int(quantity or 1)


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
