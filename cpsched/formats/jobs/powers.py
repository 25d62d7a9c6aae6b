"""What each row draws: by its profile, its power or its energy, or else by `--power` or the connected load."""

import math
from collections.abc import Sequence
from decimal import ROUND_DOWN, Context
from fractions import Fraction

from cpsched.formats.jobs.cells import multiple_in
from cpsched.formats.jobs.columns import COLUMNS, MODEL_KEYS
from cpsched.formats.jobs.profiles import mean_kw
from cpsched.formats.jobs.quantities import Workload, in_unit_of
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.rules import machines_named
from cpsched.formats.storage import at_place
from cpsched.formats.tables import column_flag, flag_text, listed
from cpsched.formats.values import parse_kw
from cpsched.model import InputError, ProfileSegment, limits
from cpsched.model.requirements import shown
from cpsched.model.validation import require_valid

_LEAST_LIKELY_KW = 0.5
_ROUNDED_DOWN = Context(prec=15, rounding=ROUND_DOWN)
"""A float keeps 15 digits as they are."""


def processing_powers(
    rows: JobRows,
    work: Workload,
    machines: Sequence[str],
    minutes: Sequence[int],
    profiles: Sequence[Sequence[ProfileSegment]],
) -> list[float]:
    stated = powers_of(rows, "processing", minutes, _energy_multiples(rows, work))
    _remark_on_energy_beside_pieces(rows, work, stated)
    powers = [mean_kw(profile) if profile else kw for kw, profile in zip(stated, profiles, strict=True)]
    flags = _power_flags(rows)
    if flags and not any(kw is None and machine in flags for kw, machine in zip(powers, machines, strict=True)):
        rows.context.remarks.warn("--power has no effect, as those rows have a power of their own")
    powers = [flags.get(machine) if kw is None else kw for kw, machine in zip(powers, machines, strict=True)]
    if None in powers and rows.heading("rated_kw"):
        powers = [rated if kw is None else kw for kw, rated in zip(powers, _by_connected_load(rows), strict=True)]
    if None in powers:
        lacking = [machine for kw, machine in zip(powers, machines, strict=True) if kw is None]
        _ask_for_power(rows, powers.index(None), list(dict.fromkeys(lacking)))
    guess = max(filter(None, powers), default=1.0)  # only to find the other questions
    return [guess if kw is None else kw for kw in powers]


def _power_flags(rows: JobRows) -> dict[str, float]:
    """By machine. One that names its machine goes before one for all."""
    texts = rows.context.settings.power
    of_all: dict[str, float] = {}
    own: dict[str, float] = {}
    for text in texts:
        machine, _, number = (part.strip() for part in text.rpartition("="))
        with at_place(f"--power {shown(text)}"):
            kw = parse_kw(number, mark=None)
            require_valid("the power in kW", kw, MODEL_KEYS["kw"])
            for name in machines_named(machine or "all", rows.context.machines):
                if (own if machine else of_all).setdefault(name, kw) != kw:
                    raise InputError(f"{shown(name)} is given two powers; give one")
    return of_all | own


def _by_connected_load(rows: JobRows) -> list[float | None]:
    if not rows.heading("load_factor"):
        remedy = "give the mean power in a column or with --power, or add a column Load factor"
        rows.column("rated_kw").warn(f"read as the mean power, which is usually well below it; {remedy}")
    pairs = zip(rows.read("rated_kw"), rows.read("load_factor"), strict=True)
    return [kw and float(Fraction(str(kw)) * (factor or 1)) for kw, factor in pairs]


def _ask_for_power(rows: JobRows, index: int, machines: list[str]) -> None:
    key = next((key for key in ("processing_kw", "processing_kwh", "power_profile") if rows.heading(key)), None)
    each = flag_text("--power", f"{machines[0]}=KW")
    if key in rows.table.headings:
        remedy = f"fill it in, give {each}, or delete the row if the machine cannot run the job"
        question = f"{rows.place(index, key)}: the cell has no value; {remedy}"
    elif key:
        fault = f"sheet {rows.column(key).table.sheet.name!r} has no power for this row's job on {shown(machines[0])}"
        question = f"{rows.place(index, key)}: {fault}; add it there, or give {each}"
    else:
        remedy = f"give --power KW for all machines, or {each} for each; or add a column processing_kw"
        if header := rows.table.header_for(COLUMNS["processing_kw"]):
            remedy = f"give {column_flag(header, 'processing_kw')} if that column holds it; or {remedy}"
        question = f"{rows.table.sheet.place()}: the power of {listed(machines, 20)} is missing; {remedy}"
    rows.context.remarks.ask(question)


def _energy_multiples(rows: JobRows, work: Workload) -> Sequence[Fraction | int]:
    """By row: how many times one run draws the energy in its cell."""
    said = rows.says("processing_kwh")
    if "total" in said:
        return [Fraction(1, count) for count in work.runs]
    is_per_piece = "each" in said or ("percycle" in said and work.meaning == "pieces")
    if not is_per_piece or work.meaning == "runs":
        return work.cycles
    quantities = in_unit_of(rows, "processing_kwh", work.quantities)
    pieces = [(quantity or Fraction(1)) / count for quantity, count in zip(quantities, work.runs, strict=True)]
    if "percycle" in said:
        cavities = rows.read("pieces_per_cycle")
        return [Fraction(math.ceil(count / (each or 1))) for count, each in zip(pieces, cavities, strict=True)]
    return [count / multiple_in(said) for count in pieces]


def _remark_on_energy_beside_pieces(rows: JobRows, work: Workload, powers: list[float | None]) -> None:
    """A bare `Energy` is taken to be the whole run's, unless that leaves a machine with hardly any power."""
    is_said = rows.says("processing_kwh") & {"perrun", "run", "each", "percycle", "total"}
    if is_said or not rows.heading("processing_kwh") or work.meaning != "pieces":
        return
    of_many = [kw for kw, quantity in zip(powers, work.quantities, strict=True) if kw and quantity and quantity > 1]
    column = rows.column("processing_kwh")
    if of_many and min(of_many) < _LEAST_LIKELY_KW:
        flags = column.flags_for("per piece", "per run")
        column.ask(f"as the energy of a whole run, it would mean only {min(of_many):.2g} kW; give {flags}")
    elif of_many:
        column.warn("read as the energy of the whole run; if it is for one piece, write (kWh/piece)")


def powers_of(
    rows: JobRows, phase: str, minutes: Sequence[int | None], multiples: Sequence[Fraction | int] | None = None
) -> list[float | None]:
    """From the column `PHASE_kw`, or else from `PHASE_kwh`, which is drawn `multiples` times in these minutes.

    A row's own energy goes before the power that another sheet gives its machine.
    """
    power_key, energy_key = f"{phase}_kw", f"{phase}_kwh"
    powers = rows.read(power_key)
    own = rows.table.headings
    energy_goes_first = energy_key in own and (power_key not in own or own[energy_key].is_stated)
    if not rows.heading(energy_key) or not (energy_goes_first or None in powers):
        return powers
    for index, (energy, length) in enumerate(zip(rows.read(energy_key), minutes, strict=True)):
        if energy is not None and (energy_goes_first or powers[index] is None):
            with at_place(rows.place(index, energy_key)):
                powers[index] = _spread_over(energy * multiples[index] if multiples else energy, length or 0)
    return powers


def _spread_over(kwh: Fraction, minutes: int) -> float:
    """In kW, rounded down: plans are checked on exact decimals, and a third and two thirds must fit under a cap."""
    if kwh and not minutes:
        raise InputError("this energy has no time to be drawn in; give the time too")
    exact = kwh * 60 / (minutes or 1)
    if exact > limits.MAX_KW:
        raise InputError(f"this is over {limits.MAX_KW:,.0f} kW; check its unit")
    return float(_ROUNDED_DOWN.divide(exact.numerator, exact.denominator))
