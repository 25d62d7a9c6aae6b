"""The sheets and notes that are not read. As with columns, one that plainly holds a rule is asked about."""

import re
from collections.abc import Iterable, Iterator, Sequence

from cpsched.formats.jobs.cells import ReadContext
from cpsched.formats.jobs.columns import JOB_COLUMNS
from cpsched.formats.jobs.jobs import JobsRead
from cpsched.formats.jobs.layout import is_whole_job_table, kind_of
from cpsched.formats.jobs.unused_columns import MOST_CELLS_EXAMINED, moment_in
from cpsched.formats.tables import (
    Row,
    Sheet,
    flag_text,
    is_ignored,
    listed,
    names_a_time_of_day,
    plain_words,
    possible_headers,
    says_out_of_order,
    spelling_free,
    states_a_power_limit,
    states_a_rule,
    terms,
)
from cpsched.formats.values import TIME, cell_text, is_dated, is_number
from cpsched.model.requirements import shown

_KNOWN_SHEETS = (
    "Machines, Resources, Changeovers, States, Opening hours, Holidays, Downtime, Staffed hours, Setters, Power cap, "
    "Import limit, Site load and Solar"
)
_NOTES = "notes"
"""What `--ignore` calls the lines above a table's header."""
_SHEET_OF_RECORDS = re.compile(
    r"\b(?:old|archive\w*|history|last|previous|copy|backup|example|sample|template|log|summary|pivot|alt|archiv|"
    r"historie|kopie|vorwoche|beispiel|ancien\w*|historique|copie|anterior|historial|copia|storico|vecchi\w*|archief|"
    r"oud|legende?|lists|listen|lookups?|dropdowns?|cover|deckblatt|contacts|kontakte|customers|kunden|clients|"
    r"suppliers|lieferanten|invoices|rechnungen|factures|utili[sz]ation|auslastung|kpis?|dashboard|statisti\w+)\b"
)
_SHEET_OF_RESULTS = re.compile(r"\b(?:done|finished|closed|report|results?|output|gantt|plan|schedule|erledigt)\b")
"""Such a sheet is a record too if it lists jobs. A `Service plan` does not."""
_SHEET_OF_RULES = re.compile(
    r"constraint|restri[ck]t|calendar|kalender|calendrier|calendari|shut ?down|breaks|pausen|shift|schicht|"
    r"availab|verfugbar|disponib|preceden|dependenc|closed$|geschlossen|hours$|^zeiten$"
)
_TITLE_OF_A_LIST = re.compile(
    r"(?!.*\b(?:must|muss|max\w*|limit)\b)(?:\w+ ){0,2}\w*(?:orders|jobs|auftrage|ordres|ordenes|ordini|filter|plan|"
    r"planning|schedule|liste?|backlog|report)\b"
)
"""`Open orders due by Friday` says what was exported."""


def ask_about_notes(sheet: Sheet, header: Row, context: ReadContext) -> None:
    """The lines above a table's header."""
    for row in sheet.rows[: [row.number for row in sheet.rows].index(header.number)]:
        rule = _rule_in(row)
        is_title = rule and _TITLE_OF_A_LIST.match(plain_words(rule))
        if rule and not is_title and not is_ignored(_NOTES, context.settings.ignore, context.remarks):
            remedy = f"give it as a column or a flag, and pass the note over with --ignore {_NOTES}"
            context.remarks.ask(f"{sheet.place(row)}: the note {shown(rule)} seems to state a rule; {remedy}")


def _rule_in(row: Row) -> str | None:
    """A limit's label and its number may stand in two cells."""
    texts = [cell_text(cell) for cell in row.cells[:50] if cell != ""]
    whole = " ".join(texts)
    return whole if len(texts) <= 3 and states_a_power_limit(whole) else next(filter(states_a_rule, texts), None)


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
    rows = sheet.rows[:1000]
    cells = list(dict.fromkeys(cell for row in rows for cell in row.cells[:50] if cell != ""))[:MOST_CELLS_EXAMINED]
    texts = {spelling_free(cell_text(cell)) for cell in cells}
    said = _terms_in(rows[:3])
    lists_jobs = said & {"job", "order", "part"} or texts & read.job_names
    is_named_for_rules = _SHEET_OF_RULES.search(name) is not None
    if (_SHEET_OF_RECORDS.search(name) and not is_named_for_rules) or (_SHEET_OF_RESULTS.search(name) and lists_jobs):
        return
    if kind_of(sheet) == "prices":
        if any(re.search(r"/ ?[km]wh|per [km]wh|/ ?kw\b", text) for text in texts):
            yield "prices of electricity, which count only if the workbook is given to --prices or --surcharge"
        return
    if any(is_whole_job_table(keys) for _, keys in possible_headers(sheet, JOB_COLUMNS, None)):
        if not sheet.hidden and len(sheet.rows) > 1:
            yield "jobs too, which belong in the one job table"
        return
    if rule := next(filter(None, map(_rule_in, rows)), None):
        yield f"a rule in words, {shown(rule)}"
    is_about_ours = any(not is_number(text) for text in texts & (machines | read.job_names))
    has_hours = any(names_a_time_of_day(text) for text in texts if len(text) < 40 and not is_dated(text))
    has_dates_ahead = any((moment_in(cell, read.rows.context.axis, ends=True) or 0) > 0 for cell in cells)
    has_span = any(_terms_in([row]) >= ends for row in rows[:3] for ends in ({"from", "to"}, {"start", "end"}))
    if (has_hours or has_dates_ahead) and (is_about_ours or is_named_for_rules or has_span):
        yield "times at which machines or jobs cannot run"
    if len(rows) < 2:
        return
    is_of_resources = {"tool", "crew"} & set(terms(sheet.name or ""))
    if is_of_resources and (is_about_ours or said & {"quantity", "count", "capacity", "released", "id", "crew"}):
        yield "tools or people, which are read from columns resource and count"
    if is_of_resources and any(map(says_out_of_order, texts)):
        yield "tools or people that are not available, which takes a column count with 0"
    if is_about_ours and (is_named_for_rules or said & {"tool", "crew", "previous", "after", "before", "max", "only"}):
        yield "rules about the jobs or the machines"
    if any(len(_names_in(row) & read.job_names) > 1 for row in rows[1:]):
        yield "an order among the jobs, which belongs in a column after"
    if not has_hours and _holds_changeovers(rows, read):
        yield "changeovers"


def _holds_changeovers(rows: list[Row], read: JobsRead) -> bool:
    """A matrix or a list, whose first column has names that the job table has too."""
    down = {spelling_free(cell_text(row.cell(0))) for row in rows[1:]} - read.machine_names
    is_matrix = any(len(_names_in(row) & down) >= max(2, len(down) - 2) for row in rows[:2])
    said = _terms_in(rows[:3])
    is_list = {"from", "to"} <= said and not said.isdisjoint({"setup", "time", *TIME.units})
    job_rows = read.rows.table.rows[:MOST_CELLS_EXAMINED]
    return (is_matrix or is_list) and any(down & _names_in(row) for row in job_rows)


def _terms_in(rows: list[Row]) -> set[str]:
    return {term for row in rows for cell in row.cells[:50] for term in terms(cell_text(cell))}


def _names_in(row: Row) -> set[str]:
    return {spelling_free(cell) for cell in row.cells[:50] if isinstance(cell, str) and cell and not is_number(cell)}
