"""Whether a row is done, cancelled, running or still open, as planners and their systems write it."""

import re
from datetime import datetime
from typing import Literal

from cpsched.formats.jobs.column_reader import ColumnReader, yes_or_no
from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.tables.headers import listed
from cpsched.formats.tables.terms import unaccented
from cpsched.formats.values.cell import Cell, cell_text
from cpsched.formats.values.moments import TimeAxis, is_day_alone
from cpsched.formats.values.numbers import is_number
from cpsched.model import InputError

Status = Literal["cancelled", "done", "running", "open"]
OVER = ("cancelled", "done")

_WORDS: dict[Status, str] = {
    "cancelled": "cancelled canceled cancel void voided deleted scrapped withdrawn obsolete storniert storno "
    "abgebrochen geloscht annule annulee supprime supprimee abandonne cancelado cancelada anulado anulada "
    "annullato annullata cancellato cancellata eliminato geannuleerd vervallen",
    "done": "done complete completed finished ended closed shipped delivered produced invoiced history toclose "
    "reportedasfinished erledigt fertig beendet abgeschlossen fertiggemeldet fertiggestellt ruckgemeldet "
    "rueckgemeldet geliefert geschlossen alsfertiggemeldet termine terminee fait faite fini finie cloture cloturee "
    "acheve solde soldee livre livree realise terminado terminada hecho hecha finalizado finalizada completado "
    "completada cerrado cerrada entregado listo completato completata finito finita terminato terminata chiuso chiusa "
    "fatto evaso evasa concluso consegnato gereed gereedgemeld klaar voltooid afgerond afgesloten geleverd afgewerkt",
    "running": "running started inprogress progress inprocess inproduction wip ongoing underway inarbeit lauft laufend "
    "gestartet begonnen inbearbeitung infertigung inproduktion teilruckgemeldet encours demarre commence encurso "
    "enproceso enprogreso iniciado iniciada incorso inlavorazione avviato iniziato inuitvoering inbewerking "
    "inbehandeling gestart bezig",
    "open": "open new planned firm firmplanned scheduled released created confirmed ready pending waiting queued todo "
    "estimated approved active late overdue backlog offen neu geplant festgeplant freigegeben eroffnet angelegt bereit "
    "bestatigt wartend ausstehend ouvert planifie lance cree confirme pret enattente afaire abierto abierta "
    "planificado planificada lanzado lanzada liberado liberada pendiente enespera confirmado nuevo aperto "
    "pianificato rilasciato confermato pronto inattesa dafare nuovo gepland vrijgegeven bevestigd nieuw wachtend "
    "tedoen",
}
_CODES: dict[Status, str] = {
    "cancelled": "DLFL DLT LOVM LOKZ",
    "done": "TECO CNF DLV CLSD TABG RUCK GLFT ABGS TCLO CTEC",
    "running": "PCNF TRUC",
    "open": "REL CRTD FREI EROF",
}
"""SAP lists several at once, as in `REL PCNF PRT`."""
_STATUS_OF = {word: status for status, listing in _WORDS.items() for word in listing.split()}
_NOT = {"not", "nicht", "non", "no", "pas", "niet", "sin"}
_PARTLY = {"partially", "partly", "teilweise", "partiellement", "parcialmente", "parzialmente", "gedeeltelijk"}
_FILLERS = {"technically", "technisch", "fully", "order", "job", "and", "und"}


def status_of(text: str) -> Status | None:
    """None unless all of it is understood: `Setup complete` is not done."""
    said = re.findall(r"[^\W\d_]+", unaccented(text[:200]))
    if coded := [status for status, codes in _CODES.items() if set(codes.split()) & set(said)]:
        return coded[0]
    words = [word.lower() for word in said if word.lower() not in _FILLERS]
    if whole := _STATUS_OF.get("".join(words)):
        return whole
    found = {_STATUS_OF.get(word) for word in words if word not in _NOT | _PARTLY | {"yet", "noch"}}
    if len(found) != 1 or None in found:
        return None
    return "open" if _NOT & set(words) else "running" if _PARTLY & set(words) else found.pop()


def read_statuses(rows: JobRows) -> list[Status | None]:
    """Where several columns speak, the furthest state holds: a cancelled order cancels its open operations."""
    ticked = [
        heading
        for heading in rows.table.matches.get("done", ())
        if _is_ticked(rows.table.cells_at(heading.position), rows.own.axis)
    ]
    columns = rows.read_each("status", _statuses)
    for heading in ticked:
        rows.note_used(rows.table, "done", heading)
        reader = ColumnReader(rows.table.reading("done", heading), rows.own.axis, rows.own.warnings)
        over: Status = "cancelled" if "cancelled" in heading.terms else "done"
        columns.append([over if tick else None for tick in reader.filled("done", _tick)])
    if not columns:
        return [None] * len(rows)
    return [next((status for status in _WORDS if status in said), None) for said in zip(*columns, strict=True)]


def _statuses(reader: ColumnReader, key: str) -> list[Status | None]:
    statuses = reader.filled(key, lambda cell: status_of(cell_text(cell)))
    texts = zip(reader.texts(key), statuses, strict=True)
    if unknown := dict.fromkeys(text for text, status in texts if text and not status):
        reader.warn(key, f"rows that say {listed(unknown)} are planned; write done or cancelled to leave one out")
    return statuses


def _tick(cell: Cell) -> bool | None:
    """A column `Done` holds a tick, a yes or no, or the day."""
    day = cell_text(cell).split(" ")[0]
    if isinstance(cell, datetime) or (not is_number(day) and is_day_alone(day)):
        return True
    return yes_or_no(cell) if status_of(day) not in OVER else True


def _is_ticked(cells: list[Cell], axis: TimeAxis) -> bool:
    """Under the same header may stand how many pieces are done, or when the job is to be."""
    filled = set(cells) - {"", "-"}
    return all(
        _tick(cell) is not None and (yes_or_no(cell) is not None or not _lies_ahead(cell, axis)) for cell in filled
    )


def _lies_ahead(cell: Cell, axis: TimeAxis) -> bool:
    try:
        return axis.minute(cell) > 0
    except InputError:
        return False
