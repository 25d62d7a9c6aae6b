"""Tables with a row for each run, from its start to its end: a log, or another system's plan."""

from collections.abc import Sequence

from cpsched.formats.jobs.cells import ReadContext
from cpsched.formats.jobs.columns import MOMENT_TERMS, RUN_COLUMNS
from cpsched.formats.jobs.names import NAMING_COLUMNS, JobName, name_jobs, with_entries_numbered
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.remarks import Remarks
from cpsched.formats.tables import (
    HeaderMeanings,
    Sheet,
    Table,
    headed_by,
    possible_headers,
    table_of,
    with_stamps_joined,
    with_units_joined,
)
from cpsched.formats.values import TimeAxis
from cpsched.settings import Settings

_REQUIRED = {"job": NAMING_COLUMNS, "machine": ("machine",), "start": ("start",), "end": ("end", "processing_minutes")}
"""By the key that a message proposes: the keys of which the table needs one."""


def find_run_table(sheets: Sequence[Sheet], settings: Settings) -> Table:
    """With the keys of `RUN_COLUMNS`."""
    meanings = HeaderMeanings.from_flags(settings.column_mappings)
    headers = [(sheet, *header) for sheet in sheets for header in possible_headers(sheet, RUN_COLUMNS, meanings)]
    sheet, index, _ = max(
        headers, key=lambda header: sum(not header[2].isdisjoint(any_of) for any_of in _REQUIRED.values())
    )
    joined = with_stamps_joined(headed_by(sheet.as_shown(), index), MOMENT_TERMS, meanings)
    table = table_of(with_units_joined(joined, meanings), RUN_COLUMNS, meanings)
    lacking = [key for key, any_of in _REQUIRED.items() if table.headings.keys().isdisjoint(any_of)]
    if lacking:
        raise table.missing([column for column in RUN_COLUMNS if column.key in lacking])
    return table


def run_names(table: Table, settings: Settings) -> list[JobName | None]:
    """The name that a job table gives each row."""
    rows = JobRows(with_entries_numbered(table), (), ReadContext(settings, TimeAxis(None, 0), Remarks()))
    return name_jobs(rows, rows.read("machine")).names
