"""How a job table was read, and which of its columns were not."""

from collections.abc import Iterable, Mapping, Sequence

from cpsched.formats.jobs.rows import JobRows, Used
from cpsched.formats.tables.columns import IGNORE
from cpsched.formats.tables.headers import Table, column_flag, listed
from cpsched.formats.tables.terms import terms
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.moments import is_day_alone
from cpsched.model import Instance
from cpsched.model.requirements import shown

_COULD_BE = {
    "start": "release",
    **dict.fromkeys(("date", "due", "end", "delivery", "latest", "required"), "due"),
    **dict.fromkeys(("quantity", "piece", "runs", "size", "count"), "quantity"),
    **dict.fromkeys(("operation", "sequence"), "operation"),
    **dict.fromkeys(("status", "done", "cancelled"), "status"),
    **dict.fromkeys(("trait", "family"), "family"),
    **dict.fromkeys(("previous", "after", "next"), "after"),
    **dict.fromkeys(("queue", "wait", "cooling", "move"), "wait_minutes"),
    **dict.fromkeys(
        ("time", "rate", "output", "power", "energy", "kw", "kwh", "min", "h", "setup", "efficiency", "idle"), ""
    ),
    **dict.fromkeys(("standby", "up", "down", "late", "penalty", "skip", "pause", "machine", "workcenter"), ""),
}
"""Terms that bear on a plan, and the column that a remedy offers for each."""
_HARMLESS = {"created", "description", "name", "price", "unit"}


def describe(instance: Instance, path: str, used: Used, quantity_means: str, sheets: Sequence[str]) -> list[str]:
    """Hours and kWh range over the machines that a job can run on."""
    hours, kwh = (
        _range(sum(job.quantity * pick(map(measure, job.options)) for job in instance.jobs) for pick in (min, max))
        for measure in (lambda option: option.minutes / 60, lambda option: option.kwh)
    )
    runs = f" ({instance.copies:,} runs)" if instance.copies != len(instance.jobs) else ""
    size = f"{_counted(len(instance.jobs), 'job')}{runs} on {_counted(len(instance.machines), 'machine')}"
    first = next(iter(used))[0]
    notes = {"quantity": f" ({'in the time' if quantity_means == 'total' else quantity_means})"}
    pairs = dict.fromkeys(
        f"{key if text == key else f'{shown(text)} as {key}'}{notes.get(key, '')}"
        for text, key in (
            used[place] for place in sorted(used, key=lambda place: (place[0] != first, place[0] or "", place[1]))
        )
    )
    lines = [f"{path}: {size}, {hours} h, {kwh} kWh", f"columns: {', '.join(pairs)}"]
    return [*lines, f"sheets: {', '.join(sheets)}"] if sheets[1:] else lines


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _range(ends: Iterable[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.{0 if end >= 100 else 1}f}".removesuffix(".0") for end in ends))


def unused_columns(table: Table, used: Used) -> dict[int, str]:
    """By position. A column may be known and still not needed, as the part is beside the order."""
    headings = (heading for found in table.matches.values() for heading in found)
    known = {h.position: h.text for h in headings if any(row.cell(h.position) != "" for row in table.rows)}
    every = sorted((known | table.others).items())
    return {at: text for at, text in every if (table.sheet.name, at) not in used}


def unused_warnings(table: Table, used: Used) -> list[str]:
    unused = unused_columns(table, used)
    bearing = {text: key for at, text in unused.items() if (key := _could_be(text, table.cells_at(at))) is not None}
    place, warnings = table.sheet.place(), []
    if others := [text for text in unused.values() if text not in bearing]:
        warnings.append(f"{place}: these columns are not used: {listed(others, 40)}")
    if bearing:
        taken = {key for _, key in used.values()}
        text, key = max(bearing.items(), key=lambda pair: pair[1] not in ("", *taken))
        remedy = f"say what one means, as in {column_flag(text, key)}, or " if key not in ("", *taken) else ""
        remedy += f"pass it over with {column_flag(text, IGNORE)}"
        warnings.append(
            f"{place}: these columns are not used, but may bear on the plan: {listed(bearing, 200)}; {remedy}"
        )
    return warnings


def _could_be(header: str, cells: list[Cell]) -> str | None:
    said, first = set(terms(header)), next((cell for cell in cells if cell != ""), "")
    if said & _HARMLESS or first == "":
        return None
    found = next((key for term, key in _COULD_BE.items() if term in said), None)
    is_dated = not isinstance(first, float) and is_day_alone(cell_text(first).split(" ")[0])
    return "due" if found is None and is_dated else found


def other_columns(rows: JobRows, indices: Mapping[str, list[int]]) -> dict[str, dict[str, Cell]]:
    """For each job, what its rows say that planning does not use."""
    columns = [
        (text, [row.cell(at) if row else "" for row in found])
        for table, found in rows.tables_of_jobs()
        for at, text in unused_columns(table, rows.used).items()
        if table.header.cell(at) != ""
    ]
    return {
        job: {text: next((cells[index] for index in found if cells[index] != ""), "") for text, cells in columns}
        for job, found in (indices.items() if columns else ())
    }
