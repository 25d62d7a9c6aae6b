"""What a remark or a note says, as far as its usual phrases tell: whether it names a time, or states a rule.

The phrases are in the glossary's languages. They are looked for in lower-case text without accents.
"""

import re
from collections.abc import Iterable

from cpsched.formats.tables.glossary import unaccented
from cpsched.formats.values import Cell, cell_text
from cpsched.formats.values.clock import MONTHS, WEEKDAYS


def _any_of(names: Iterable[str], shortest: int) -> str:
    return "|".join(re.escape(unaccented(name)) for name in names if len(name) >= shortest)


_WEEKDAY = f"{_any_of(WEEKDAYS, shortest=5)}|mon|tue|tues|wed|thu|fri|sat|sun"
_MONTH = _any_of(MONTHS, shortest=3)
_CLOCK = r"\d\d?:\d\d|\d\d? ?(?:[ap]m|uhr|uur)"
_DATE = r"\d\d?\.\d\d?\.(?:20\d\d)?|\d\d?/\d\d?/\d+|\d{4}-\d\d-\d\d"
_DAY = rf"{_WEEKDAY}|{_DATE}|\d\d?\.? (?:{_MONTH})|(?:{_MONTH}) \d\d?"
_PART_OF_THE_WEEK = (
    r"noon|midnight|tomorrow|tonight|weekends?|(?:over)?nights?|day ?(?:shift|time)|mittag|wochenende|nachts?|tagsuber|"
    r"(?:tag|nacht|fruh|spat)schicht|demain|nuit|noche|notte|domani"
)
_TIME = rf"(?:{_DAY}|{_CLOCK}|{_PART_OF_THE_WEEK})(?!\w)"
_BINDING_WORD = (
    r"by|before|after|until|till|only|not|never|needed|required|due|ready|arrives?|arriving|eta|leaves|collects?|"
    r"deadline|pick ?up|termin|bis|vor|nach|ab|erst|nur|nicht|kommt|abholung|avant|apres|pas|seulement|antes|despues|"
    r"hasta|solo|entro|prima|dopo|voor|alleen|niet"
)
_ARTICLES = r"(?:(?:on|in|at|the|next|this|am|zum|dem|del?|le|el|il)\W+){0,2}"
_OUT_OF_ORDER = (
    r"down|broken|defe[ck]t\w*|out of (?:order|service)|unavailable|not available|offline|inactive|maintenance|repair|"
    r"ausser betrieb|storung|gestort|wartung|reparatur|gesperrt|steht|panne|hors service|averia\w*|fuera de servicio|"
    r"guast[oa]|fuori servizio|storing|buiten (?:gebruik|dienst)"
)
_RULES = (
    rf"(?:{_BINDING_WORD})\W+{_ARTICLES}{_TIME}|(?:no|keine?) (?:{_PART_OF_THE_WEEK})",
    rf"(?:{_OUT_OF_ORDER}|closed)\W+(?:\w+\W+){{0,2}}?{_TIME}",
    rf"{_TIME}\W+(?:\w+\W+)??(?:only|{_OUT_OF_ORDER})",
    r"only runs?|not (?:before|after|until)|no(?:t)? (?:later|earlier) than|at the (?:latest|earliest)|days? only",
    r"must (?:not )?(?:be )?(?:run|start|begin|finish|end|ready|done|made|produced|follow|go|ship|leave|wait|stop)\w*",
    r"(?:do not|don.t|never|cannot|can.t) (?:run|start|produce|make|schedule|plan)|no production|on hold",
    r"^stop(?= ?[-,:!])|(?:only|nur) (?:with|mit)|termin fix|fixtermin",
    r"wait(?:ing)? for (?:\w+ )?(?:material|approval|release)|only (?:by day|after|during|between)",
    r"(?:is|are) (?:down|closed|out of service)|(?:down|closed) (?:on|from|until|for maintenance)",
    r"nicht (?:vor|nach|starten|fertigen|einplanen)|spatestens|fruhestens|erst (?:ab|nach)|muss bis|gesperrt",
    r"ausser betrieb|keine produktion",
    r"pas avant|au plus (?:tard|tot)|ne pas (?:lancer|demarrer|produire)|en panne",
    r"no antes de\w?|a mas tardar|no (?:iniciar|fabricar|lanzar)|fuera de servicio",
    r"non prima d\w+|entro (?:il|le) \d+|non (?:avviare|produrre)|fuori servizio",
    r"niet (?:voor \d+|eerder dan|later dan|starten)|uiterlijk|buiten gebruik",
)
_POWER_LIMIT = (
    r"(?:max\w*|at most|not exceed|below|under|limit\w*|grenze|anschlussleistung|grid connection)"
    r"(?:\D{1,25}\d[\d.,]* ?[km]w|\D{0,20}\b[km]w\W+\d+)"
)
_SEASON = (
    r"summer|spring|autumn|season\w*|sommer\w*|winter\w*|saison\w*|ete|hiver|verano|invierno|estate|inverno|"
    rf"zomer\w*|q[1-4]|(?:even|odd) weeks?|{_any_of(MONTHS, shortest=4)}|(?:{_MONTH})\W+(?:to |bis )?(?:{_MONTH})"
)
CLOCK_RANGE = re.compile(r"\d\d?:\d\d\s*(?:[-–]|to|bis)\s*\d\d?:\d\d")


def _says(phrases: str, cell: Cell) -> bool:
    return re.search(rf"\b(?:{phrases})(?!\w)", unaccented(cell_text(cell)[:500]).casefold()) is not None


def states_a_rule(cell: Cell) -> bool:
    """`Not before Tuesday`, `nur nachts`, `Mill 2 is down`."""
    return isinstance(cell, str) and " " in cell and _says("|".join(_RULES), cell)


def states_a_power_limit(text: str) -> bool:
    return _says(_POWER_LIMIT, text)


def says_out_of_order(cell: Cell) -> bool:
    return _says(_OUT_OF_ORDER, cell)


def names_a_day(cell: Cell) -> bool:
    """A weekday or a date, with or without its year."""
    return _says(_DAY, cell)


def names_a_time_of_day(cell: Cell) -> bool:
    return _says(_CLOCK, cell)


def names_a_season(cell: Cell) -> bool:
    return _says(_SEASON, cell)
