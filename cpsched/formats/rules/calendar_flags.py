"""`--downtime`, `--open` and `--staffed`, each of which names its machines and then a span."""

import re
from collections.abc import Sequence

from cpsched.formats.remarks import Remarks
from cpsched.formats.rules.calendar import EVERY_MACHINE, CalendarRule, machines_named
from cpsched.formats.storage import at_place
from cpsched.formats.tables import spelling_free
from cpsched.formats.values import TimeAxis, is_readable, parse_spans
from cpsched.model import InputError, limits
from cpsched.model.requirements import shown
from cpsched.settings import Settings


def calendar_flags(machines: Sequence[str], settings: Settings, axis: TimeAxis, remarks: Remarks) -> list[CalendarRule]:
    entries = []
    for text in settings.downtime:
        place = f"--downtime {shown(text)}"
        with at_place(place):
            entries.append(CalendarRule("downtime", "--downtime", place, *_machine_and_span(text.strip(), machines)))
    for text in settings.open:
        place = f"--open {shown(text)}"
        with at_place(place):
            machine, span = _optional_machine_and_span(text.strip(), machines, axis)
        entries.append(CalendarRule("opening hours", "--open", place, machine, span))
    for text in settings.staffed:
        entries.append(CalendarRule("staffed hours", "--staffed", f"--staffed {shown(text)}", "all", text))
    return [entry for entry in entries if settings.previous is None or _is_about_these(machines, entry, remarks)]


def _is_about_these(machines: Sequence[str], entry: CalendarRule, remarks: Remarks) -> bool:
    """A replan remembers the flags of earlier days, whose machine may have left the table with its last job."""
    try:
        machines_named(entry.machines, machines)
    except InputError as error:
        remarks.warn(f"{entry.place} is passed over: {error}")
        return False
    return True


def _machine_and_span(text: str, machines: Sequence[str]) -> tuple[str, str]:
    """Names may hold blanks and digits, so the longest known one that begins the text is taken."""
    cuts = _cuts(text)
    fitting = _cuts_after_a_machine(text, machines)
    if not cuts or (not fitting and re.match(r"\d+[-:./]\d", text)):
        raise InputError("give a machine, or 'all', and then the time, as in 'M1 2026-01-05 10:00-14:00'")
    cut = fitting[-1] if fitting else cuts[0]
    return text[: cut.start()], text[cut.end() :]


def _optional_machine_and_span(text: str, machines: Sequence[str], axis: TimeAxis) -> tuple[str, str]:
    if _cuts_after_a_machine(text, machines):
        return _machine_and_span(text, machines)
    # If only what follows the first word is a span, that word is a mistyped machine, and the message should say so.
    first_word, _, rest = text.partition(" ")
    if first_word.isalnum() and not is_readable(parse_spans, text, axis) and is_readable(parse_spans, rest, axis):
        return first_word, rest
    return "all", text


def _cuts(text: str) -> list[re.Match[str]]:
    return list(re.finditer(r"\s*[=@,:]\s*|\s+", text[: 2 * limits.MAX_NAME_LENGTH]))


def _cuts_after_a_machine(text: str, machines: Sequence[str]) -> list[re.Match[str]]:
    known = {*map(spelling_free, machines), *EVERY_MACHINE}

    def is_known(names: str) -> bool:
        return spelling_free(names) in known or known.issuperset(map(spelling_free, names.split(",")))

    return [cut for cut in _cuts(text) if is_known(text[: cut.start()])]
