"""Whether a row is open, running, on hold, done or cancelled, as planners and their systems write it."""

import re
from collections.abc import Sequence
from datetime import datetime
from itertools import chain
from typing import Any, Literal, get_args

from cpsched.formats.jobs.cells import ColumnCells, is_no_date, is_nothing, yes_or_no
from cpsched.formats.jobs.quantities import read_pieces_done
from cpsched.formats.jobs.rows import JobRows, filled_from_same_job, indices_by
from cpsched.formats.tables import IGNORE, flag_text, listed, spelling_free, unaccented
from cpsched.formats.values import Cell, TimeAxis, cell_text, is_day_alone, is_number
from cpsched.model import InputError
from cpsched.model.requirements import shown

Status = Literal["cancelled", "done", "hold", "running", "open"]
"""Where several columns speak of one row, the first of these holds: a cancelled order cancels its open operations."""
OVER = ("cancelled", "done")
LEFT_OUT = (*OVER, "hold")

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
    "hold": "hold onhold held blocked suspended stopped parked postponed deferred quarantine quarantined gesperrt "
    "angehalten blockiert gestoppt ausgesetzt zuruckgestellt zurueckgestellt ruhend aufeis bloque bloquee suspendu "
    "suspendue ensuspens gele gelee bloqueado bloqueada suspendido suspendida retenido retenida detenido detenida "
    "bloccato bloccata sospeso sospesa insospeso geblokkeerd opgeschort aangehouden indewacht uitgesteld",
    "running": "running started inprogress progress inprocess inproduction wip ongoing underway inarbeit lauft laufend "
    "gestartet begonnen inbearbeitung infertigung inproduktion teilruckgemeldet encours demarre commence encurso "
    "enproceso enprogreso iniciado iniciada incorso inlavorazione avviato iniziato inuitvoering inbewerking "
    "inbehandeling gestart bezig",
    "open": "open new planned firm firmplanned scheduled unscheduled released created confirmed ready pending waiting "
    "waitingforanotherwo queued todo estimated approved active late overdue backlog urgent rush ok readytostart "
    "readytorun readyforproduction tobeplanned firmed inplanning awaitingstart offen neu geplant eingeplant inplanung "
    "festgeplant freigegeben eroffnet angelegt bereit bestatigt wartend ausstehend ouvert ouverte planifie planifiee "
    "lance cree confirme pret enattente afaire abierto abierta planificado planificada lanzado lanzada liberado "
    "liberada pendiente confirmado nuevo aperto aperta pianificato rilasciato confermato pronto inattesa dafare nuovo "
    "gepland vrijgegeven bevestigd nieuw wachtend tedoen delayed",
}
_SAP_CODES: dict[Status, str] = {
    "cancelled": "DLFL DLT LOVM LOKZ",
    "done": "TECO CNF DLV CLSD TABG RUCK GLFT ABGS TCLO CTEC",
    "hold": "LKD SPER",
    "running": "PCNF TRUC",
    "open": "REL CRTD FREI EROF",
}
"""SAP lists several at once, as in `REL PCNF PRT`."""
_STATUS_OF = {word: status for status, listing in _WORDS.items() for word in listing.split()}
_NOT = {"not", "nicht", "non", "no", "pas", "niet", "sin"}
_PARTLY = {"partially", "partly", "teilweise", "partiellement", "parcialmente", "parzialmente", "gedeeltelijk"}
_FILLERS = {"technically", "technisch", "fully", "order", "job", "and", "und", "yet", "noch"}
_HOLD_WITH_REASON = re.compile(r"(?:\w+ )?hold\b|(?:blocked|gesperrt|bloque|bloqueado|bloccato|geblokkeerd)\b")
_BY_PERCENT: dict[str, Status] = {"0": "open", "100": "done"}
_TICKED: tuple[Status, ...] = ("cancelled", "hold", "done")
_MOST_WORDS_ASKED = 25


def status_of(text: str) -> Status | None:
    """None unless all of it is understood: `Setup complete` is not done."""
    if share := re.fullmatch(r"(\d{1,3})(?:[.,]\d+)? ?%", text):
        return _BY_PERCENT.get(share[1], "running")
    said = re.findall(r"[^\W\d_]+", unaccented(text[:200]))
    for status, codes in _SAP_CODES.items():
        if set(codes.split()) & set(said):
            return status
    words = [word.lower() for word in said if word.lower() not in _FILLERS]
    if whole := _STATUS_OF.get("".join(words)):
        return whole
    is_negated = bool(_NOT.intersection(words))
    if _HOLD_WITH_REASON.match(" ".join(words)) and not is_negated and not {"off", "released", "lifted"} & set(words):
        return "hold"
    found = {_STATUS_OF.get(word) for word in words if word not in _NOT | _PARTLY}
    if len(found) != 1 or None in found:
        return None
    if is_negated:  # what is not released or not approved may well not be made
        return None if found == {"open"} and not {"planned", "scheduled"} & set(words) else "open"
    return "running" if _PARTLY.intersection(words) and found != {"open"} else found.pop()


def read_statuses(rows: JobRows, orders: Sequence[str | None]) -> list[Status | None]:
    """What each row's own columns say."""
    stated = _stated_meanings(rows.context.settings.status)
    worded = {column: rows.values(column) for column in rows.columns("status")}
    said = dict.fromkeys(filter(None, chain.from_iterable(worded.values())))
    meanings = {text: stated.get(spelling_free(text)) or status_of(text) for text in said}
    columns = [[meanings.get(text) for text in texts] for texts in worded.values()]
    by_row = zip(*columns, *_ticked_columns(rows), _nothing_left(rows, orders), strict=True)
    found = [next((status for status in _WORDS if status in of_row), None) for of_row in by_row]
    remaining = rows.read("remaining_minutes") if "running" in found else []
    # A planning system that does not keep the remaining time writes 0 in every row.
    if any(remaining) or (0 in remaining and rows.column("remaining_minutes").has_our_name):
        found = [
            "done" if (status, left) == ("running", 0) else status
            for status, left in zip(found, remaining, strict=True)
        ]
    for column, texts in worded.items():
        in_doubt = (text for text, status in zip(texts, found, strict=True) if text and status not in LEFT_OUT)
        _ask_about_unknown(column, [text for text in dict.fromkeys(in_doubt) if meanings[text] is None])
    for word in stated.keys() - map(spelling_free, meanings):
        rows.context.remarks.warn(f"--status for {shown(word)} has no effect, as no row has that status")
    return found


def _stated_meanings(flags: Sequence[str]) -> dict[str, Status]:
    """By the word of each `--status`, `spelling_free`."""
    meanings: dict[str, Status] = {}
    for text in flags:
        word, _, meaning = map(spelling_free, text.rpartition("="))
        status = next((status for status in get_args(Status) if status == meaning), None)
        if not word or status is None:
            raise InputError(f"--status {shown(text)}: give a word, =, and open, running, done, cancelled or hold")
        if meanings.setdefault(word, status) != status:
            raise InputError(f"--status is given twice for {shown(word)}; give one meaning")
    return meanings


def _ask_about_unknown(column: ColumnCells, words: list[str]) -> None:
    if words:
        flags = " ".join(flag_text("--status", f"{word[:100]}=MEANING") for word in words[:_MOST_WORDS_ASKED])
        remedy = f"give {flags}, where MEANING is open, running, done, cancelled or hold"
        remedy += f"; or, if it is no status, give {column.flag(IGNORE)}"
        column.ask(
            f"it is not known whether rows that say {listed(words, _MOST_WORDS_ASKED)} are to be planned; {remedy}"
        )


def _nothing_left(rows: JobRows, orders: Sequence[str | None]) -> list[Status | None]:
    """By an open quantity, the pieces done, or a remaining time that is the table's only one."""
    remaining = rows.heading("remaining_minutes")
    left: Sequence[Any] = [None] * len(rows)
    if "remaining" in rows.says("quantity"):
        left = rows.read("quantity")
    elif rows.heading("quantity") and rows.heading("pieces_done"):
        ordered = filled_from_same_job(rows.read("quantity"), indices_by(orders).values())
        left = [
            whole - done if whole and done else None
            for whole, done in zip(ordered, read_pieces_done(rows), strict=True)
        ]
    elif remaining and remaining == rows.heading("total_minutes"):
        left = rows.read("remaining_minutes")
    return ["done" if amount is not None and amount <= 0 else None for amount in left]


def _ticked_columns(rows: JobRows) -> list[list[Status | None]]:
    """Those headed `Done`, `Cancelled` or `On hold`.

    Under the same header may stand how many pieces are done, or when the job is to be; such a column is not read.
    """
    columns: list[list[Status | None]] = []
    for heading in rows.table.matches.get("done", ()):
        filled = {cell for cell in rows.table.cells_at(heading.position) if not is_nothing(cell)}
        if all(_is_tick(cell, rows.context.axis) is not None for cell in filled):
            status: Status = next((ticked for ticked in _TICKED if ticked in heading.terms), "done")
            columns.append([status if tick else None for tick in rows.values(rows.own.column("done", heading), _ticks)])
    return columns


def _ticks(column: ColumnCells) -> list[bool | None]:
    return column.parsed(lambda cell: _is_tick(cell, column.context.axis))


def _is_tick(cell: Cell, axis: TimeAxis) -> bool | None:
    """A tick, a yes or no, or a day that has come; None for anything else."""
    if is_no_date(cell):
        return False
    day = re.split(r" |T(?=\d)", cell_text(cell))[0]
    if isinstance(cell, datetime) or (not is_number(day) and is_day_alone(day)):
        try:
            return None if axis.minute(cell) > 0 else True
        except InputError:  # the order of day and month is open, or it lies centuries back
            return True
    return True if status_of(cell_text(cell)) in LEFT_OUT else yes_or_no(cell)
