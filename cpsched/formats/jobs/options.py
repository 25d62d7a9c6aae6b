"""Each row as one way to run its job: how long a run takes, what it draws, what it needs and what it costs.

The time may be that of a run, of a piece or of the whole quantity, or a rate.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from cpsched.formats.jobs.cells import ColumnCells, multiple_in
from cpsched.formats.jobs.columns import MODEL_KEYS, CellType
from cpsched.formats.jobs.needs import read_needs
from cpsched.formats.jobs.powers import powers_of, processing_powers
from cpsched.formats.jobs.profiles import fitted, last_part, mean_kw
from cpsched.formats.jobs.quantities import (
    PIECE,
    PLAIN,
    RATE,
    TOTAL,
    Quantities,
    Workload,
    in_unit_of,
    time_columns_and_meaning,
    workload_of,
)
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.storage import at_place
from cpsched.formats.tables import IGNORE
from cpsched.model import InputError, Option, ProfileSegment, limits
from cpsched.model.validation import require_valid

_SHORTEST_LONE_CYCLE = 10
"""In minutes. Without a quantity, a longer cycle is that of an oven or a washer, and so a whole job."""


def read_options(
    rows: JobRows, machines: Sequence[str], ordered: Quantities, left: Quantities, jobs: Sequence[list[int]]
) -> tuple[list[Option], Workload]:
    """For the work that is left. A run's energy and its profile are those of the whole order, so that is read first."""
    phases = rows.read("power_profile")
    keys, meaning = time_columns_and_meaning(rows, ordered)
    work = workload_of(rows, keys, meaning, ordered, jobs)
    setups = [minutes or 0 for minutes in rows.read("setup_minutes")]
    minutes = _run_minutes(rows, work, setups, [1] * len(rows))
    profiles: list[tuple[ProfileSegment, ...]] = [()] * len(rows)
    for index in filter(phases.__getitem__, range(len(rows))):
        with at_place(rows.place(index, "power_profile")):
            profiles[index] = fitted(phases[index], minutes[index])
    powers = processing_powers(rows, work, machines, minutes, profiles)
    setup_powers = [kw or 0.0 for kw in powers_of(rows, "setup", setups)]
    needs = read_needs(rows, set(machines), jobs)
    if left != ordered:
        work = workload_of(rows, keys, meaning, left, jobs)
        shares = [part / whole if part and whole else 1 for part, whole in zip(left, ordered, strict=True)]
        minutes = _run_minutes(rows, work, setups, shares)

    options = []
    others = zip(_remaining_minutes(rows, minutes, jobs), rows.read("hour_price"), rows.read("run_price"), strict=True)
    for index, (remaining, hour_price, run_price) in enumerate(others):
        run = _rounded_up(remaining) if remaining and work.runs[index] == 1 else minutes[index]
        price = (run_price or 0.0) + (hour_price or 0.0) * run / 60
        option = Option(machines[index], run, powers[index], setups[index], setup_powers[index], needs[index], price)
        if profiles[index]:
            profile = last_part(profiles[index], run)
            option = replace(option, processing_kw=mean_kw(profile), profile=profile)
        options.append(option)
    return options, work


def _remaining_minutes(rows: JobRows, minutes: Sequence[int], jobs: Sequence[list[int]]) -> list[Fraction | None]:
    """A job that moves to another machine has the same share of its time left there."""
    remaining = rows.read("remaining_minutes")
    for indices in jobs:
        share = next((remaining[index] / minutes[index] for index in indices if remaining[index]), 0)
        for index in indices if share else ():
            remaining[index] = remaining[index] or share * minutes[index]
    return remaining


def _run_minutes(rows: JobRows, work: Workload, setups: list[int], shares_left: Sequence[Fraction | int]) -> list[int]:
    """Rounded up once, after every factor."""
    columns: dict[str, list[Fraction | None]] = {}
    wholes = set()
    for key in work.time_keys:
        is_only_time = work.time_keys == [key] and work.meaning == "pieces" and rows.heading("quantity") is not None
        is_per_piece = key == PIECE and work.meaning != "runs" and rows.context.settings.quantity_means != "total"
        if key == RATE or is_per_piece or is_only_time:
            quantities = in_unit_of(rows, key, work.quantities)
            columns[key] = _for_all_pieces(rows, key, quantities, stand_ins=list(columns.values()))
        elif key == PIECE and work.meaning == "runs" and rows.heading("batch_size") and not _is_cycle(rows):
            columns[key] = _for_all_pieces(rows, key, rows.read("batch_size"), stand_ins=[])
        else:
            columns[key] = rows.read(key)
            wholes |= {key} if work.meaning in ("pieces", "total") else set()
    if TOTAL in columns and any(setups):
        columns[TOTAL] = _without_setups(rows, columns, setups)
    fixed = rows.read("fixed_minutes")
    of_profiles = rows.read("power_profile", CellType.RUN_TIME)
    remaining = rows.read("remaining_minutes")
    minutes = []
    for index, efficiency in enumerate(rows.read("efficiency")):
        key = next((key for key, times in columns.items() if times[index]), "")
        time = columns[key][index] if key else of_profiles[index] or remaining[index]
        if fixed[index] and key != TOTAL:
            time = (time or 0) + fixed[index]
        if not time:
            remedy = "fill it in, or delete the row if the machine cannot run the job"
            raise InputError(f"{rows.place(index, work.time_keys[0])}: the cell has no value; {remedy}")
        factor = work.cycles[index] * (shares_left[index] if key in wholes else 1)
        if factor != 1 or efficiency:
            time = time * factor / (efficiency or 1)
        minutes.append(_rounded_up(time))
        if minutes[-1] > limits.MAX_MINUTE:
            with at_place(rows.place(index, work.time_keys[0])):
                require_valid("the time in minutes", minutes[-1], MODEL_KEYS[PLAIN])
    return minutes


def _rounded_up(minutes: Fraction) -> int:
    """A spreadsheet's 0.666666666666667 h, three times, is two hours."""
    return minutes.numerator if minutes.denominator == 1 else max(math.ceil(minutes - Fraction(1, 10**6)), 1)


def _is_cycle(rows: JobRows) -> bool:
    return bool(rows.says(PIECE) & {"cycle", "percycle"})


def _for_all_pieces(
    rows: JobRows, key: str, quantities: Quantities, stand_ins: list[list[Fraction | None]]
) -> list[Fraction | None]:
    """The time of each row's whole quantity. A row needs none if one of the `stand_ins` has its time."""
    if 0 in quantities:
        place = rows.place(quantities.index(Fraction(0)), "quantity")
        raise InputError(f"{place}: the quantity is 0; correct it, or delete the row")
    column = rows.column(key)
    if key == RATE:
        each = [60 / rate if rate else None for rate in rows.read(key)]
    else:
        stated_base = multiple_in(column.heading.terms)
        times = rows.read(key, CellType.PIECE_TIME)
        bases = rows.read("base_quantity")
        each = [time and time / (base or stated_base) for time, base in zip(times, bases, strict=True)]
        if key == PIECE and _is_cycle(rows) and not rows.heading("pieces_per_cycle"):
            _ask_if_cycle_is_a_batch(rows, quantities)
    counts = _in_cycles(rows, quantities) if key != RATE or "shot" in column.heading.terms else quantities
    counts = [Fraction(1) if is_fixed else n for n, is_fixed in zip(counts, rows.read("time_is_fixed"), strict=True)]
    lacking = [index for index, count in enumerate(counts) if each[index] and not count]
    lacking = [index for index in lacking if not any(times[index] for times in stand_ins)]
    if lacking:
        _ask_for_quantity(rows, column, lacking, longest=max(each[index] or Fraction(1) for index in lacking))
    return [time and time * (count or 1) for time, count in zip(each, counts, strict=True)]


def _in_cycles(rows: JobRows, quantities: Quantities) -> Quantities:
    """Of a mould with several cavities. A quantity of shots counts cycles already."""
    if "shot" in rows.says("quantity"):
        return quantities
    pairs = zip(quantities, rows.read("pieces_per_cycle"), strict=True)
    return [Fraction(math.ceil(pieces / cavities)) if pieces and cavities else pieces for pieces, cavities in pairs]


def _ask_if_cycle_is_a_batch(rows: JobRows, quantities: Quantities) -> None:
    if any(size and size > 1 for size in rows.read("batch_size")) and any(quantities):
        column = rows.column("batch_size")
        flags = f"{column.flag('pieces_per_cycle')} or {column.flag(IGNORE)}"
        column.ask(f"a cycle may make one such batch or one piece; give {flags}")


def _ask_for_quantity(rows: JobRows, column: ColumnCells, lacking: list[int], longest: Fraction) -> None:
    if rows.heading("quantity"):
        more = f" (as in {len(lacking) - 1} more rows)" if lacking[1:] else ""
        fault = f"the cell is empty{more}, and the time depends on it"
        rows.context.remarks.ask(f"{rows.place(lacking[0], 'quantity')}: {fault}; fill it in, or delete the row")
    elif column.key == RATE:
        column.ask('a rate needs a quantity; add a column quantity, or name it with --column "HEADER=quantity"')
    elif not _is_cycle(rows) or longest < _SHORTEST_LONE_CYCLE:
        remedy = 'add a column quantity, or name it with --column "HEADER=quantity"; or, if each job is one piece'
        column.ask(f"a time per piece needs a quantity; {remedy}, give {column.flag(PLAIN)}")


def _without_setups(
    rows: JobRows, columns: dict[str, list[Fraction | None]], setups: list[int]
) -> list[Fraction | None]:
    """A bare `Total time` may hold the setup. The other times of the table tell, if it has any."""
    column = rows.column(TOTAL)
    totals = columns[TOTAL]
    holds_setups = "setup" in column.heading.terms
    if column.heading.terms <= {"total", "time", "planned"} and not column.heading.is_stated:
        verdicts = set()
        for index, (total, setup) in enumerate(zip(totals, setups, strict=True)):
            run = next((times[index] for key, times in columns.items() if key != TOTAL and times[index]), None)
            if total and run and setup:
                misses = {"with": abs(total - run - setup), "without": abs(total - run)}
                verdicts.add(next((verdict for verdict, miss in misses.items() if miss < 1), "neither"))
            elif total and total <= setup:
                verdicts.add("without")
        holds_setups = verdicts == {"with"}
        if verdicts not in ({"with"}, {"without"}):
            without = column.flag(TOTAL)
            column.ask(f"it may hold the setup; give {column.flags_for('with setup')} if so, or else {without}")
    if not holds_setups:
        return totals
    for index, (total, setup) in enumerate(zip(totals, setups, strict=True)):
        if total and total <= setup:
            raise InputError(f"{rows.place(index, TOTAL)}: this total is no longer than the setup in it; correct it")
    return [total and total - setup for total, setup in zip(totals, setups, strict=True)]
