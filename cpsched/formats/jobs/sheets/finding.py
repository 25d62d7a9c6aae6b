"""The job table among a workbook's sheets, and the sheets that say more about its rows."""

from collections.abc import Collection, Iterator, Sequence, Set
from dataclasses import replace

from cpsched.formats.jobs.columns import JOB_COLUMNS, MACHINE, MOMENT_TERMS, OF_EACH_OPTION, RUN_TIMES
from cpsched.formats.jobs.names import NAMING_COLUMNS
from cpsched.formats.jobs.rows import Lookup
from cpsched.formats.jobs.sheets.kinds import is_named_for_jobs, kind_of
from cpsched.formats.jobs.sheets.matrix import with_corner_named, with_machines_in_rows
from cpsched.formats.tables.cells import Row, Sheet, spelling_free
from cpsched.formats.tables.columns import Column, HeaderMeanings, match_headers
from cpsched.formats.tables.headers import Table, headed_by, listed, possible_headers, table_of
from cpsched.formats.tables.split_values import with_stamps_joined, with_units_joined
from cpsched.formats.values.cell import cell_text
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most

_TIMES = {column.key for column in RUN_TIMES}
_NAMING = set(NAMING_COLUMNS)
_JOINED_BY = ("job", "order", "position", "part", "material", "operation", "machine")
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}
_REQUIRED = {"job": _NAMING, "machine": {"machine"}, "processing_minutes": _TIMES}

Header = tuple[Sheet, int, Set[str]]


def find_job_table(
    sheets: Sequence[Sheet], machines: Collection[str], meanings: HeaderMeanings, warnings: list[str]
) -> Table:
    """With a row for each job and machine. `machines` are those that a sheet lists."""
    ranked = sorted(sheets, key=lambda s: (s.hidden, "job" not in (s.name or "").lower(), not is_named_for_jobs(s)))
    unnamed = [sheet for sheet in ranked if kind_of(sheet) is None]
    headers: list[Header] = []
    for group in (unnamed, [sheet for sheet in ranked if kind_of(sheet)]):
        first = len(headers)
        for sheet in group:
            for index, found in possible_headers(sheet, JOB_COLUMNS, meanings):
                if all(found & keys for keys in _REQUIRED.values()):
                    return _without_totals(_table(headed_by(sheet, index), meanings), warnings)
                headers.append((sheet, index, found))
        for sheet, index, found in headers[first:]:
            is_header = found & {*_NAMING, "machine"} or (index < 3 and len(sheet.rows[index].cells) > 2)
            if is_header and (table := _matrix(sheet, index, machines, meanings)):
                if unlisted := dict.fromkeys(
                    n for n in map(cell_text, table.cells("machine")) if n and n not in machines
                ):
                    warnings.append(
                        f"{sheet.place()}: the columns {listed(unlisted)} are read as times on those machines"
                    )
                return _without_totals(table, warnings, is_matrix=True)
        # The times may stand on another sheet.
        for sheet, index, found in headers[first:]:
            if found & _NAMING and "machine" in found:
                return _without_totals(_table(headed_by(sheet, index), meanings), warnings)
    raise _no_job_table(headers, meanings)


def _table(headed: Sheet, meanings: HeaderMeanings) -> Table:
    return table_of(with_units_joined(with_stamps_joined(headed, MOMENT_TERMS)), JOB_COLUMNS, meanings)


def _matrix(sheet: Sheet, index: int, machines: Collection[str], meanings: HeaderMeanings) -> Table | None:
    """Beside a column of times, unknown columns of numbers are no machines."""
    headed = with_corner_named(headed_by(sheet, index))
    own = match_headers([cell_text(cell) for cell in headed.rows[0].cells], JOB_COLUMNS, meanings).keys()
    if bool(own & _NAMING) == ("machine" in own) or (own & _TIMES and not (machines and own & _NAMING)):
        return None
    # The unit may stand in the title or in the sheet's name.
    titles = [*(cell_text(cell) for row in sheet.rows[:index] for cell in row.cells[:20]), sheet.name or ""]
    content = next((title for title in titles if any(column.heading(0, title) for column in RUN_TIMES)), "run time")
    is_of_others = any(column.heading(0, sheet.name or "") for column in OF_EACH_OPTION if column not in RUN_TIMES)
    if is_of_others or ("machine" in own and not machines):
        return None
    across, names = ("job", ()) if "machine" in own else ("machine", machines)
    in_rows = with_machines_in_rows(headed, names, meanings, content, across)
    return table if in_rows and (table := _table(in_rows, meanings)).headings.keys() & _TIMES else None


def _no_job_table(headers: list[Header], meanings: HeaderMeanings) -> InputError:
    def is_all_text(sheet: Sheet, index: int) -> bool:
        cells = [cell for cell in sheet.rows[index].cells if cell != ""]
        return len(cells) > 2 and all(isinstance(cell, str) and not cell[0].isdecimal() for cell in cells)

    sheet, index, found = max(headers, key=lambda h: (kind_of(h[0]) is None, is_all_text(*h[:2]), len(h[2])))
    if not found and not is_all_text(sheet, index):
        remedy = "put a row with job, machine, processing_minutes, processing_kw above the table"
        return InputError(f"{sheet.place()}: no header was found; {remedy}")
    table = _table(headed_by(sheet, index), meanings)
    return table.missing(lacking_columns(table.headings.keys(), needs_power=len({s.name for s, _, _ in headers}) == 1))


def lacking_columns(keys: Set[str], needs_power: bool = True) -> list[Column]:
    required = _REQUIRED | ({"processing_kw": {"processing_kw", "processing_kwh"}} if needs_power else {})
    return [column for column in JOB_COLUMNS if column.key in required and not keys & required[column.key]]


def _without_totals(table: Table, warnings: list[str], is_matrix: bool = False) -> Table:
    rows, totals = list[Row](), list[Row]()
    for row in table.rows:
        is_bare = is_matrix or table.cell(row, "machine") == ""
        (totals if is_bare and any(str(cell).lower().rstrip(":") in _TOTALS for cell in row.cells) else rows).append(
            row
        )
    warnings += dict.fromkeys(f"{table.sheet.place(row)} holds totals, and is left out" for row in totals)
    if not rows:
        raise InputError(
            f"{table.sheet.place()}: there are no jobs below the header; add a row for each job and machine"
        )
    require_at_most(f"rows in {table.sheet.place()}", len(rows), limits.MAX_OPTIONS)
    return replace(table, rows=rows)


def find_lookup(sheet: Sheet, jobs: Table, meanings: HeaderMeanings) -> Lookup | None:
    """A sheet that has columns which the job table lacks, for its jobs, orders or parts. It may be a matrix."""
    for table in _tables_on(sheet, jobs, meanings):
        keys = table.headings.keys()
        by = {key: key for key in _JOINED_BY if key in keys and key in jobs.headings}
        for theirs, ours in (("job", "order"), ("order", "job")):
            if theirs in keys and ours in jobs.headings and not by.keys() & {"job", "order"}:
                by[theirs] = ours
        offers = frozenset(keys - jobs.headings.keys() - {*_JOINED_BY, *_NAMING, "batch", "done"})
        is_job_table = "machine" in keys and keys & _TIMES and jobs.headings.keys() & _TIMES
        if by.keys() - {"machine", "operation"} and (offers or "order" in keys - by.keys()) and not is_job_table:
            lookup = Lookup(table, by, offers)
            if lookup.finds_any(jobs):
                return lookup
    return None


def _tables_on(sheet: Sheet, jobs: Table, meanings: HeaderMeanings) -> Iterator[Table]:
    machines = set(map(cell_text, jobs.cells("machine")))
    content = sheet.name or ""
    for index, found in possible_headers(sheet, JOB_COLUMNS, meanings):
        if found & set(_JOINED_BY[:-2]):
            headed = headed_by(sheet, index)
            is_matrix = MACHINE.key not in found and any(column.heading(0, content) for column in OF_EACH_OPTION)
            yield _table((is_matrix and with_machines_in_rows(headed, machines, meanings, content)) or headed, meanings)


def for_each_order(routings: Table, orders: Lookup) -> tuple[Table, Lookup]:
    """Where the job table holds the routing of each part, and another sheet the orders for those parts."""
    listing, (key, *_) = orders.table, orders.by
    width = max(len(routings.header.cells), *(len(row.cells) for row in routings.rows))
    rows_of: dict[str, list[Row]] = {}
    for row in routings.rows:
        rows_of.setdefault(spelling_free(cell_text(routings.cell(row, key))), []).append(row)
    rows: list[Row] = []
    for order in listing.rows:
        if (part := spelling_free(cell_text(listing.cell(order, key)))) not in rows_of:
            raise InputError(
                f"{listing.place(order, key)}: sheet {routings.sheet.name!r} has no row for this part; add one"
            )
        name = listing.cell(order, "order")
        rows += [Row(row.number, [*map(row.cell, range(width)), name]) for row in rows_of[part]]
        require_at_most(f"rows for the orders of {listing.sheet.place()}", len(rows), limits.MAX_OPTIONS)
    heading = listing.headings["order"]._replace(position=width)
    return replace(routings, rows=rows).reading("order", heading), replace(orders, by=orders.by | {"order": "order"})
