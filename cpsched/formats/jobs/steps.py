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

_PROCESSES = {
    # Machines that remove or form material often stand in for each other, so they are one kind here.
    "shaping": r"\bsaw|sage\b|saege|sagen|\bscie|sierra|\bseg(a|atrice)\b|zaag|laser|plasma|waterjet|\bcut|\bmill|"
    r"frase|fraes|frais|fresa|frees|lathe|\bturn|dreh|\btour(nage)?\b|\btorn|draai|\bcnc|drill|bohr|perce|taladr|"
    r"trapano|\bboor|grind|schleif|rectif|rettific|slijp|\bpress|prensa|punch|stanz|\bbend|brake|bieg|kantbank|"
    r"plieuse|plegad",
    "welding": r"weld|schweiss|soud|soldad|saldat|\blas(sen|robot|cel|post)\b",
    "coating": r"paint|coat|lackier|beschicht|peinture|pintura|vernici|spuit|galvan|anodi[sz]|eloxal|plating",
    "heating": r"oven|furnace|kiln|ofen|\bfour\b|horno|forno|harden|harterei|anneal|heat ?treat|dryer|trockner",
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
_PERSON = {"labor", "labour", "person", "man", "mensch", "lohn", "manodopera", "arbeid"}
_ROUTING_SHEET = re.compile(r"routing|operations|steps|arbeitspla?n|arbeitsgang|vorgang|gamme|ruta|cicl[oi]|bewerking")
_UNLIKE_ENERGY = 2
"""Unlike machines whose energies for one job differ by more than this factor are unlikely to do the same work."""
_MOST_COMPARED = 12
"""Of one job's machines."""


@lru_cache(maxsize=4096)
def _process_of(machine: str) -> str | None:
    """None unless its name has exactly one: a paint oven may be either."""
    found = [kind for kind, pattern in _PROCESSES.items() if re.search(pattern, plain_words(machine))]
    return found[0] if len(found) == 1 else None


@lru_cache(maxsize=4096)
def _letter_words(name: str) -> frozenset[str]:
    return frozenset(re.findall(r"[^\W\d_]+", plain_words(name)))


def do_different_work(machines: Iterable[str]) -> bool:
    return len({_process_of(machine) for machine in machines} - {None}) > 1


def _are_alike(one: str, other: str) -> bool:
    """`Mill 1` and `Old mill`, `M1` and `M2`, or `Härteofen` and `Ofen 2`. Bare numbers and letters tell nothing."""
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


def ask_if_steps(rows: JobRows, job: str, evidence: str) -> None:
    """Once, however much evidence there is."""
    remarks = rows.context.remarks
    remedy = "give --rows-are steps if each is needed in turn, or --rows-are alternatives if any one of them will do"
    if not any(remedy in question for question in remarks.questions):
        remarks.ask(
            f"{rows.table.sheet.place()}: the rows of {shown(job)} look like steps, as they {evidence}; {remedy}"
        )


def ask_about_machines(rows: JobRows, job: str, options: Sequence[Option], is_matrix: bool) -> None:
    """`options` has one for each row that the job has in a table without operations."""
    if all(rows.table.headings.get(key) and rows.table.headings[key].is_named(key) for key in ("job", "machine")):
        run_time = rows.heading("processing_minutes")
        if run_time and run_time.is_named("processing_minutes"):
            return  # the user has followed our docs, in which rows are alternatives
    if "eligible" in rows.table.headings["machine"].terms:
        return
    machines = [option.machine for option in options]
    if do_different_work(machines):
        return ask_if_steps(rows, job, f"are on machines that do different work ({listed(machines, 4)})")
    if is_matrix:  # the usual way to write down unlike machines
        return
    for one, other in combinations(options[:_MOST_COMPARED], 2):
        if _are_alike(one.machine, other.machine):
            continue
        less, more = sorted(option.processing_minutes * option.processing_kw / 60 for option in (one, other))
        pair = f"{shown(one.machine)} and {shown(other.machine)}"
        if less and more > _UNLIKE_ENERGY * less:
            return ask_if_steps(rows, job, f"take from {less:.3g} to {more:.3g} kWh on the unlike machines {pair}")
        if _ROUTING_SHEET.search(plain_words(rows.table.sheet.name or "")):
            return ask_if_steps(rows, job, f"are on the unlike machines {pair}, in a sheet of routings")
        if rows.heading("wait_minutes") and not rows.heading("after"):
            return ask_if_steps(rows, job, f"are on the unlike machines {pair}, beside a column of waits")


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
                f"if it is an operator or a tool, which cannot be planned for, leave its rows out with "
                f"{flag_text('--ignore', option.machine)}; if it can do the work alone, give --rows-are alternatives"
            )
            rows.context.remarks.ask(f"{rows.table.sheet.place()}: {fault}; {remedy}")
