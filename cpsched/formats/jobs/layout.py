"""What each sheet is called, which of them holds the job table, and which say more about its rows."""

import re
from collections.abc import Collection, Iterator, Sequence, Set
from dataclasses import replace
from typing import NamedTuple

from cpsched.formats.jobs.columns import COLUMNS, JOB_COLUMNS, MOMENT_TERMS, OPTION_COLUMNS, RUN_TIMES
from cpsched.formats.jobs.evidence import TIME_KEYS, with_meanings_from_cells
from cpsched.formats.jobs.matrix import MATRIX_COLUMNS, with_corner_named, with_matrix_in_rows
from cpsched.formats.jobs.names import NAMING_COLUMNS
from cpsched.formats.jobs.rows import Lookup, indices_by
from cpsched.formats.remarks import Remarks
from cpsched.formats.rules import LIMIT_NAMES
from cpsched.formats.tables import (
    HeaderMeanings,
    Row,
    Sheet,
    Table,
    headed_by,
    listed,
    match_headers,
    plain_words,
    possible_headers,
    spelling_free,
    table_of,
    with_stamps_joined,
    with_units_joined,
)
from cpsched.formats.values import Cell, cell_text
from cpsched.model import InputError, limits
from cpsched.model.requirements import require_at_most

_SHEET_NAMES = {
    "holidays": r"holiday|closures|closed days|feiertag|ferien|betriebsurlaub|ferie|festiv|feriado|feestdag|vakantie",
    "downtime": r"down ?time|maintenance|unavailab|outage|wartung|stillstand|\barrets|indisponib|paradas|"
    r"mantenimiento|\bfermi\b|manutenzione|onderhoud|stilstand",
    "opening hours": r"\bopen(ing)?( hours| times)?$|opening (hours|times)|(operating|shop|business|machine) hours|"
    r"offnungszeit|oeffnungszeit|betriebszeit|ouverture|apertura|openings(tijd|uren)",
    "resources": r"^(res+ources?|recursos|risorse|tool(s|ing)?|mou?lds?|dies|fixtures|werkzeuge?|formen|"
    r"outil(s|lages?)|moules|moldes|stampi|matrijzen|crews?|operators|wages|labou?r|personn?[ae]l|bediener|lohne|"
    r"operateurs|operarios|operatori|cranes)( list|liste)?$",
    "staffed hours": r"staff|\bshifts\b|setup ?windows|working hours|schichten|arbeitszeit|\bequipes\b|\bturn(os|i)\b|"
    r"ploegen|werktijden",
    "limits": "|".join(LIMIT_NAMES.values())
    + r"|^(settings|limits|rules|shop|parameters?|einstellungen|parametr[eio]s?|instellingen)$",
    "changeovers": r"change ?over|set ?up|^rust|umrust|ruest|changement|reglage|\bcambi|attrezzaggi|omstel",
    "states": r"\bstates\b|zustande|zustaende|\betats\b|\bestados\b|\bstati\b|toestanden",
    "machines": r"machine|maschine|maquina|macchin|resource|ressource|work ?cent|equipment|arbeitspl|anlagen|postes|"
    r"centr[oi]s? d[ei]|puestos|recursos|risorse|werkplek",
    "export_price": r"\bfeed(in)?\b|export (price|tariff|rate)|einspeise|prix (d |de )?(injection|rachat|revente)|"
    r"excedentes|immissione|teruglever",
    "solar": r"solar|solaire|\bpv\b|(ph|f)otovolta|\bzonne",
    "site_load": r"(site|base|other|building|plant) ?load|^load( profile| kw)?$|^meter( data| readings| export)?$|"
    r"lastgang|grundlast|lastprofil|courbe de charge|charge (du )?site|curva d[ei] (carga|carico)|carga base|"
    r"carico (di )?base|basislast|verbruiksprofiel",
    "prices": r"price|preis|tarif|prix|precio|prezz|prij[sz]|fees",
    "materials": r"\bbom\b|bill of material|stuckliste|nomenclature|^components$|^stock$|^lager(bestand)?$",
    "help": r"^help$",
}
"""By kind of sheet: what it may be called. The first that fits holds."""
_ONLY_ABOUT_IT = re.compile(r"contact|kontakt|phone|telefon|instruction|anweisung|anleitung|checklist|staff list")
"""`Maintenance contacts` holds no downtime, and `Setup instructions` no changeovers."""
_NAMED_FOR_JOBS = re.compile(r"job|order|auftr|routing|operations|ordre|orden|ordin")

_NAMING = set(NAMING_COLUMNS)
_REQUIRED = {"job": _NAMING, "machine": {"machine"}, "processing_minutes": TIME_KEYS}
"""By the key that a message proposes: the keys of which a job table needs one."""
_IDENTIFYING = ("job", "order", "position", "part", "material")
_JOINED_BY = (*_IDENTIFYING, "operation", "machine")
_TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "totale", "totaal"}
_FOOTER = re.compile(
    r"\W*(?:end of (?:report|list|file|data)|ende de[rs] \w+|listenende|fin d[eu]l? \w+|(?:page|seite|p[aá]gina) \d+|"
    r"(?:printed|generated|exported|gedruckt|erstellt)\b.*\d|\d+ (?:records?|rows?|entries|datensätze)\b|[-=*_]{4,}$)",
    re.IGNORECASE,
)


class _Candidate(NamedTuple):
    """A row that may be the header of the job table."""

    sheet: Sheet
    row_index: int
    keys: Set[str]


def kind_of(sheet: Sheet) -> str | None:
    name = plain_words(sheet.name or "")
    if _ONLY_ABOUT_IT.search(name):
        return None
    return next((kind for kind, pattern in _SHEET_NAMES.items() if re.search(pattern, name)), None)


def is_named_for_jobs(sheet: Sheet) -> bool:
    return _NAMED_FOR_JOBS.search(plain_words(sheet.name or "")) is not None


def find_job_table(
    sheets: Sequence[Sheet], machines: Collection[str], meanings: HeaderMeanings, remarks: Remarks
) -> tuple[Table, bool]:
    """And whether it is a matrix. `machines` are those that a sheet lists.

    A sheet whose name says that it holds something else comes last.
    """
    ranked = sorted(sheets, key=lambda s: (s.hidden, "job" not in (s.name or "").lower(), not is_named_for_jobs(s)))
    seen: list[_Candidate] = []
    for group in ([s for s in ranked if not kind_of(s)], [s for s in ranked if kind_of(s)]):
        partial = []
        for sheet in group:
            for index, keys in possible_headers(sheet, JOB_COLUMNS, meanings):
                if is_whole_job_table(keys):
                    return _without_totals(_table(headed_by(sheet, index), meanings), remarks), False
                partial.append(_Candidate(sheet, index, keys))
        for candidate in partial:
            if table := _matrix_table(candidate, machines, meanings):
                names = dict.fromkeys(map(cell_text, table.cells("machine")))
                if unlisted := [name for name in names if name and name not in machines]:
                    remarks.warn(
                        f"{table.sheet.place()}: the columns {listed(unlisted)} are read as times on those machines"
                    )
                return _without_totals(table, remarks, is_matrix=True), True
        for sheet, index, keys in partial:
            if keys & _NAMING and "machine" in keys:  # the times may stand on another sheet
                return _without_totals(_table(headed_by(sheet, index), meanings), remarks), False
        seen += partial
    raise _no_job_table(seen, meanings)


def is_whole_job_table(keys: Set[str]) -> bool:
    return all(keys & needed for needed in _REQUIRED.values())


def missing_columns(table: Table, offered: Set[str] = frozenset()) -> InputError | None:
    """`offered` are the keys of other sheets. A power may come from a flag, so only a column that holds it is named."""
    keys = table.headings.keys() | offered
    lacking = [column for column in JOB_COLUMNS if column.key in _REQUIRED and not keys & _REQUIRED[column.key]]
    power = COLUMNS["processing_kw"]
    if lacking and power.key not in keys and table.header_for(power):
        lacking.append(power)
    return table.missing(lacking) if lacking else None


def _table(headed: Sheet, meanings: HeaderMeanings) -> Table:
    joined = with_units_joined(with_stamps_joined(headed, MOMENT_TERMS, meanings), meanings)
    return with_meanings_from_cells(table_of(joined, JOB_COLUMNS, meanings))


def _matrix_table(candidate: _Candidate, machines: Collection[str], meanings: HeaderMeanings) -> Table | None:
    sheet, index, keys = candidate
    if not (keys & {*_NAMING, "machine"} or (index < 3 and len(sheet.rows[index].cells) > 2)):
        return None
    headed = with_corner_named(headed_by(sheet, index))
    own = match_headers(headed.rows[0].texts, MATRIX_COLUMNS, meanings).keys()
    has_jobs_down = bool(own & _NAMING)
    has_machines_down = "machine" in own
    if has_jobs_down == has_machines_down or (has_machines_down and not machines):
        return None
    if own & TIME_KEYS and not (machines and has_jobs_down):
        return None  # beside a column of times, unknown columns of numbers are no machines
    if any(column.matches(sheet.name or "") for column in OPTION_COLUMNS if column not in RUN_TIMES):
        return None  # a matrix of powers or setups
    # The unit may stand in the title or in the sheet's name.
    titles = [*(cell_text(cell) for row in sheet.rows[:index] for cell in row.cells[:20]), sheet.name or ""]
    content = next((title for title in titles if any(column.matches(title) for column in RUN_TIMES)), "run time")
    if has_machines_down:
        in_rows = with_matrix_in_rows(headed, (), meanings, content, across="job")
    else:
        in_rows = with_matrix_in_rows(headed, machines, meanings, content)
    table = _table(in_rows, meanings) if in_rows else None
    return table if table and table.headings.keys() & TIME_KEYS else None


def _no_job_table(candidates: list[_Candidate], meanings: HeaderMeanings) -> InputError:
    def is_all_text(candidate: _Candidate) -> bool:
        cells = [cell for cell in candidate.sheet.rows[candidate.row_index].cells if cell != ""]
        return len(cells) > 2 and all(isinstance(cell, str) and not cell[0].isdecimal() for cell in cells)

    best = max(candidates, key=lambda each: (kind_of(each.sheet) is None, is_all_text(each), len(each.keys)))
    if not best.keys and not is_all_text(best):
        remedy = "put a row with job, machine, processing_minutes, processing_kw above the table"
        return InputError(f"{best.sheet.place()}: no header was found; {remedy}")
    table = _table(headed_by(best.sheet, best.row_index), meanings)
    return missing_columns(table) or table.missing([COLUMNS["job"]])


def _without_totals(table: Table, remarks: Remarks, is_matrix: bool = False) -> Table:
    rows = []
    for row in table.rows:
        lacks_machine = is_matrix or table.cell(row, "machine") == ""
        if lacks_machine and any(str(cell).lower().rstrip(":") in _TOTALS for cell in row.cells):
            remarks.warn(f"{table.sheet.place(row)} holds totals, and is left out")
        elif len(row.cells) - row.cells.count("") <= 2 and _FOOTER.match(next(str(c) for c in row.cells if c != "")):
            remarks.warn(f"{table.sheet.place(row)} is the report's own line, and is left out")
        else:
            rows.append(row)
    if not rows:
        remedy = "add a row for each job and machine"
        raise InputError(f"{table.sheet.place()}: there are no jobs below the header; {remedy}")
    require_at_most(f"rows in {table.sheet.place()}", len(rows), limits.MAX_OPTIONS)
    return replace(table, rows=rows)


def find_lookup(sheet: Sheet, jobs: Table, meanings: HeaderMeanings) -> Lookup | None:
    """A sheet that has columns which the job table lacks, for its jobs, orders or parts. It may be a matrix."""
    for table in _tables_about_jobs(sheet, jobs, meanings):
        keys = table.headings.keys()
        by = {key: key for key in _JOINED_BY if key in keys and key in jobs.headings}
        for theirs, ours in (("job", "order"), ("order", "job")):
            if theirs in keys and ours in jobs.headings and not by.keys() & {"job", "order"}:
                by[theirs] = ours
        offers = keys - jobs.headings.keys() - {*_JOINED_BY, *_NAMING, "batch", "done"}
        if kind_of(sheet) == "resources":
            offers.discard("quantity")  # it counts the moulds
        if "status" in keys and is_named_for_jobs(sheet):  # an order's status counts beside that of its operations
            offers.add("status")
        adds_anything = offers or "order" in keys - by.keys()
        is_another_job_table = "machine" in keys and keys & TIME_KEYS and jobs.headings.keys() & TIME_KEYS
        if by.keys() & _IDENTIFYING and adds_anything and not is_another_job_table:
            lookup = Lookup(table, by, frozenset(offers))
            if lookup.finds_any(jobs):
                return lookup
    return None


def _tables_about_jobs(sheet: Sheet, jobs: Table, meanings: HeaderMeanings) -> Iterator[Table]:
    machines = set(map(cell_text, jobs.cells("machine")))
    content = sheet.name or ""
    for index, keys in possible_headers(sheet, JOB_COLUMNS, meanings):
        if keys & set(_IDENTIFYING):
            headed = headed_by(sheet, index)
            if "machine" not in keys and any(column.matches(content) for column in OPTION_COLUMNS):
                headed = with_matrix_in_rows(headed, machines, meanings, content) or headed
            yield _table(headed, meanings)


def with_routing_for_each_order(routings: Table, orders: Lookup) -> tuple[Table, Lookup]:
    """Where the job table holds the routing of each part, and another sheet the orders for those parts."""
    listing = orders.table
    key = next(iter(orders.by))
    rows_of = indices_by(spelling_free(cell_text(cell)) for cell in routings.cells(key))
    rows: list[Row] = []
    names: list[Cell] = []
    for order in listing.rows:
        routing = rows_of.get(spelling_free(cell_text(listing.cell(order, key))))
        if routing is None:
            fault = f"sheet {routings.sheet.name!r} has no row for this part"
            raise InputError(f"{listing.place(order, key)}: {fault}; add one")
        rows += [routings.rows[index] for index in routing]
        names += [listing.cell(order, "order")] * len(routing)
        require_at_most(f"rows for the orders of {listing.sheet.place()}", len(rows), limits.MAX_OPTIONS)
    table = replace(routings, rows=rows).with_column("order", listing.headings["order"], names)
    return table, replace(orders, by=orders.by | {"order": "order"})
