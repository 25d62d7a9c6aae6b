"""The evidence that rows which would be read as alternatives are something else: steps, or a person.

Only one of a job's alternatives is planned, so a wrong guess here silently leaves most of the work out.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

from cpsched.formats.jobs.rows import JobRows
from cpsched.formats.tables import flag_text, listed, plain_words, terms
from cpsched.model import Option
from cpsched.model.requirements import shown

_CUTS_SHEET = r"laser|plasma|waterjet|\bcut|zuschnitt|\bcnc"
_PROCESSES = {
    "sawing": rf"{_CUTS_SHEET}|\bsaw|sage\b|saege|sagen|\bscie|sierra|\bseg(a|atrice)\b|zaag",
    # Machines that remove or form material often stand in for each other, so they are one kind here.
    "shaping": rf"{_CUTS_SHEET}|\bmill|frase|fraes|frais|fresa|frees|lathe|\bturn|dreh|\btour(nage)?\b|\btorn|draai|"
    r"drill|bohr|perce|taladr|trapano|\bboor|grind|schleif|rectif|rettific|slijp|\bpress|prensa|punch|stanz|\bbend|"
    r"brake|bieg|kantbank|plieuse|plegad",
    "deburring": r"deburr|entgrat|ebavur|desbarb|sbava|ontbram|\bblast|strahl",
    "moulding": r"extru|estru|inject|spritzg|mou?lding",
    "slitting": r"\bslit|rewind|laminat",
    "welding": r"weld|schweiss|soud|soldad|saldat|\blas(sen|robot|cel|post)\b",
    "coating": r"paint|coat|lackier|beschicht|peinture|pintura|vernici|spuit|galvan|anodi[sz]|eloxal|plating",
    "heating": r"oven|furnace|kiln|ofen|\bfour\b|\bmelt|schmelz|"
    r"horno|forno|harden|harterei|anneal|heat ?treat|dryer|trockner",
    "washing": r"wash|wasch|\bclean|reinig|lavage|lavado|lavaggio|\bwas(sen|machine|straat)",
    "mixing": r"\bmix|misch|melang|mezcl|miscel|\bmeng",
    "assembly": r"assembl|montage|montaje|montaggio|ensambl",
    "inspection": r"inspect|\bq[ac]\b|\btest|pruf|pruef|kontroll|control[el]|collaudo|keuring|\bcmm\b",
    "packing": r"\bpack|verpack|emballage|embalaje|envasad|imballa|confezion|inpak",
}
"""Machines of different kinds cannot do each other's work. By kind: their names, in the glossary's languages."""
_SAYS_ALTERNATIVE = re.compile(
    r"alt|alternat\w*|backup|fallback|preferred|primary|secondary|standard|ersatz|ausweich\w*|on|auf|sur|en|su|op"
)
_OUR_HEADERS = ("job", "machine", "processing_minutes")
_PERSON = {"labor", "labour", "person", "man", "mensch", "lohn", "manodopera", "arbeid"}
_ROUTING_SHEET = re.compile(r"routing|operations|steps|arbeitspla?n|arbeitsgang|vorgang|gamme|ruta|cicl[oi]|bewerking")
_UNLIKE_ENERGY = 2
"""Unlike machines whose energies for one job differ by more than this factor are unlikely to do the same work."""
_MOST_COMPARED = 12
"""Of one job's machines."""


@lru_cache(maxsize=4096)
def _processes_of(name: str) -> frozenset[str]:
    """A paint oven may be for either."""
    return frozenset(kind for kind, pattern in _PROCESSES.items() if re.search(pattern, plain_words(name)))


@lru_cache(maxsize=4096)
def _letter_words(name: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W\d_]+", plain_words(name)))


def do_different_work(names: Iterable[str]) -> bool:
    kinds = set(filter(None, map(_processes_of, names)))
    return any(one.isdisjoint(other) for one, other in combinations(kinds, 2))


def _are_alike(one: str, other: str) -> bool:
    """`Mill 1` and `Old mill`, `M1` and `M2`, or `Härteofen` and `Ofen 2`. Bare numbers and letters tell nothing."""
    if re.fullmatch(r"\d{4,} \d{4,}", f"{one} {other}"):  # work centres 4110 and 4120 are of one group
        return one[:-2] == other[:-2]
    ones, others = _letter_words(one), _letter_words(other)
    if ones & others or all(len(word) == 1 for word in ones | others):
        return True
    return any(min(len(a), len(b)) > 3 and (a in b or b in a) for a in ones for b in others)


def description_beyond_machine(description: str, machine: str) -> str:
    """What a row's description says of the work, so that `Mill on DMG` and `Mill on Haas (alt)` say the same."""
    said = plain_words(description).split()
    of_machine = plain_words(machine).split()
    rest = [word for word in said if word not in of_machine and not _SAYS_ALTERNATIVE.fullmatch(word)]
    return " ".join(rest or [word for word in said if word in of_machine and word.isalpha()])


def ask_if_steps(rows: JobRows, job: str, evidence: str, is_numbered: bool = False) -> None:
    """Once, however much evidence there is."""
    remarks = rows.context.remarks
    remedy = "give them different numbers or names" if is_numbered else "give --rows-are steps"
    remedy += " if each is needed in turn, or --rows-are alternatives if any one of them will do"
    if not any(remedy in question for question in remarks.questions):
        remarks.ask(
            f"{rows.table.sheet.place()}: the rows of {shown(job)} look like steps, as they {evidence}; {remedy}"
        )


def ask_about_machines(rows: JobRows, job: str, is_numbered: bool, options: Sequence[Option], is_matrix: bool) -> None:
    """`options` has one for each of the job's rows."""
    headings = [rows.heading(key) for key in _OUR_HEADERS]
    if all(heading and heading.is_named(key) for key, heading in zip(_OUR_HEADERS, headings, strict=True)):
        return  # the user has followed our docs, in which rows are alternatives
    if "eligible" in rows.table.headings["machine"].terms:
        return
    machines = [option.machine for option in options]
    if do_different_work(machines):
        ask_if_steps(rows, job, f"are on machines that do different work ({listed(machines, 4)})", is_numbered)
    elif not is_numbered and not is_matrix:  # a matrix is the usual way to write down unlike machines
        for one, other in combinations(options[:_MOST_COMPARED], 2):
            if evidence := _evidence_of_steps(rows, one, other):
                return ask_if_steps(rows, job, evidence)


def _evidence_of_steps(rows: JobRows, one: Option, other: Option) -> str | None:
    if _are_alike(one.machine, other.machine):
        return None
    less, more = sorted(option.processing_minutes * option.processing_kw / 60 for option in (one, other))
    pair = f"{shown(one.machine)} and {shown(other.machine)}"
    if less and more > _UNLIKE_ENERGY * less:
        return f"take from {less:.3g} to {more:.3g} kWh on the unlike machines {pair}"
    if _ROUTING_SHEET.search(plain_words(rows.table.sheet.name or "")):
        return f"are on the unlike machines {pair}, in a sheet of routings"
    if rows.heading("wait_minutes") and not rows.heading("after"):
        return f"are on the unlike machines {pair}, beside a column of waits"
    return None


def ask_about_people(rows: JobRows, options: Sequence[Option]) -> None:
    """An export lists the operator beside the machine. Taken as an alternative, the operator would do the work."""
    if not any(option.processing_kw for option in options):
        return
    for option in options:
        is_person = "crew" in terms(option.machine) or _PERSON & _letter_words(option.machine)
        if is_person or not option.processing_kw:
            evidence = "seems to be a person" if is_person else "draws no power"
            fault = f"{shown(option.machine)} {evidence}, yet would be planned in place of another machine"
            remedy = (
                f"if it is an operator or a tool, name it in a column Needs and leave its rows out with "
                f"{flag_text('--ignore', option.machine)}; if it can do the work alone, give --rows-are alternatives"
            )
            rows.context.remarks.ask(f"{rows.table.sheet.place()}: {fault}; {remedy}")
