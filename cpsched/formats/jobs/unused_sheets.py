"""The sheets and notes that are not read. As with columns, one that plainly holds a rule is asked about."""

import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import time

from cpsched.formats.jobs.cells import ReadContext
from cpsched.formats.jobs.columns import JOB_COLUMNS
from cpsched.formats.jobs.jobs import JobsRead
from cpsched.formats.jobs.layout import is_whole_job_table, kind_of
from cpsched.formats.jobs.unused_columns import CLOCK_RANGE, MOST_CELLS_EXAMINED, moment_in, states_a_rule
from cpsched.formats.tables import (
    Row,
    Sheet,
    flag_text,
    is_ignored,
    listed,
    plain_words,
    possible_headers,
    spelling_free,
    terms,
)
from cpsched.formats.values import (
    cell_text,
    is_number,
)
from cpsched.model.requirements import shown

_KNOWN_SHEETS = (
    "Machines, Changeovers, States, Opening hours, Holidays, Downtime, Staffed hours, Setters, Power cap, Site load "
    "and Solar"
)
_NOTES = "notes"
"""What `--ignore` calls the lines above a table's header."""
_SHEET_OF_RECORDS = re.compile(
    r"\b(?:old|archive\w*|history|done|finished|closed|last|previous|copy|backup|example|sample|template|log|summary|"
    r"report|results?|output|gantt|plan|schedule|pivot|alt|archiv|historie|erledigt|kopie|vorwoche|beispiel|ancien\w*|"
    r"historique|copie|anterior|historial|copia|storico|vecchi\w*|archief|oud)\b"
)
_SHEET_OF_RULES = re.compile(
    r"constraint|restri[ck]t|calendar|kalender|calendrier|calendari|shut ?down|breaks|pausen|shift|schicht|"
    r"availab|verfugbar|disponib|preceden|dependenc"
)


def ask_about_notes(sheet: Sheet, header: Row, context: ReadContext) -> None:
    """The lines above a table's header."""
    for row in sheet.rows:
        if row.number >= header.number:
            return
        rule = next(filter(states_a_rule, row.cells), None)
        if rule is not None and not is_ignored(_NOTES, context.settings.ignore, context.remarks):
            remedy = f"give it as a column or a flag, and pass the note over with --ignore {_NOTES}"
            context.remarks.ask(f"{sheet.place(row)}: the note {shown(rule)} seems to state a rule; {remedy}")


def remark_on_unread_sheets(sheets: Sequence[Sheet], read: JobsRead, machines: Iterable[str]) -> None:
    remarks = read.rows.context.remarks
    harmless = []
    for sheet in sheets:
        holds = next(_rules_on(sheet, read, set(map(spelling_free, machines))), None)
        if holds is None:
            harmless.append(sheet)
        else:
            ignore = flag_text("--ignore", sheet.name or "")
            remedy = f"plan without it with {ignore}, or rename it as one of {_KNOWN_SHEETS}"
            remarks.ask(f"{sheet.place()}: the sheet is not read, yet seems to hold {holds}; {remedy}")
    if visible := [sheet.name or "" for sheet in harmless if not sheet.hidden and kind_of(sheet) != "prices"]:
        remarks.warn(
            f"{sheets[0].path}: these sheets are not read: {listed(visible, 40)}; the known ones are {_KNOWN_SHEETS}"
        )
    if hidden := [sheet.name or "" for sheet in harmless if sheet.hidden]:
        remarks.warn_confidentially(f"{sheets[0].path}: these hidden sheets are not read: {listed(hidden, 40)}")


def _rules_on(sheet: Sheet, read: JobsRead, machines: set[str]) -> Iterator[str]:
    """What an unread sheet seems to hold."""
    name = plain_words(sheet.name or "")
    context = read.rows.context
    if _SHEET_OF_RECORDS.search(name) and not _SHEET_OF_RULES.search(name):
        return
    cells = list(dict.fromkeys(cell for row in sheet.rows[:1000] for cell in row.cells[:50] if cell != ""))
    texts = {spelling_free(cell_text(cell)) for cell in cells}
    said = {term for row in sheet.rows[:3] for cell in row.cells[:50] for term in terms(cell_text(cell))}
    if kind_of(sheet) == "prices":
        if any(re.search(r"/ ?[km]wh|per [km]wh|/ ?kw\b", text) for text in texts):
            yield "prices of electricity, which count only if the workbook is given to --prices or --surcharge"
        return
    if any(is_whole_job_table(keys) for _, keys in possible_headers(sheet, JOB_COLUMNS, None)):
        if not sheet.hidden and len(sheet.rows) > 1:
            yield "jobs too, which belong in the one job table"
        return
    if rule := next(filter(states_a_rule, cells), None):
        yield f"a rule in words, {shown(rule)}"
    if len(sheet.rows) < 2:
        return
    is_about_ours = any(not is_number(text) for text in texts & (machines | read.job_names))
    is_named_for_rules = _SHEET_OF_RULES.search(name) is not None
    has_hours = any(isinstance(cell, time) or re.match(r"\d\d?:\d\d", cell_text(cell)) for cell in cells)
    has_hours = has_hours or any(CLOCK_RANGE.search(text) for text in texts)
    has_dates_ahead = any((moment_in(cell, context.axis, ends=True) or 0) > 0 for cell in cells[:MOST_CELLS_EXAMINED])
    has_span = {"from", "to"} <= said or {"start", "end"} <= said
    if (has_hours or has_dates_ahead) and (is_about_ours or is_named_for_rules or has_span):
        yield "times at which machines or jobs cannot run"
    is_of_resources = {"tool", "crew"} & set(terms(sheet.name or ""))
    if is_of_resources and (is_about_ours or said & {"quantity", "count", "capacity", "released", "id"}):
        yield "tools or people, which cannot be planned for"
    if is_about_ours and (is_named_for_rules or said & {"tool", "crew", "previous", "after", "before", "max", "only"}):
        yield "rules about the jobs or the machines"
    families = {spelling_free(job.family) for job in read.jobs if job.family}
    if {"from", "to"} <= said and (len(families & texts) > 1 or said & {"setup", "min", "time"}) and not has_hours:
        yield "changeovers"
