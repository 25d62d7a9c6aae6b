"""Names of weekdays and months, in English, German, French, Spanish, Italian and Dutch. Months also in Turkish."""

_WEEKDAYS = (
    "mondays montags",
    "tuesdays dienstags",
    "wednesdays weds mittwoch",
    "thursdays donnerstags",
    "fridays freitags",
    "saturdays samstags sonnabend",
    "sundays sonntags",
)
_MONTHS = (
    "january januar jänner",
    "february februar",
    "march märz maerz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
)
# Across languages abbreviations clash (mar is March and Tuesday), so these count only as they are written here.
_OTHER_WEEKDAYS = (
    "lundi lunes lunedì lunedi maandag lun ma",
    "mardi martes martedì martedi dinsdag",
    "mercredi miércoles miercoles mercoledì mercoledi woensdag mer mié wo",
    "jeudi jueves giovedì giovedi donderdag jeu jue gio",
    "vendredi viernes venerdì venerdi vrijdag ven vie vr",
    "samedi sábado sabado sabato zaterdag sáb sab za",
    "dimanche domingo domenica zondag dim dom zo",
)
_OTHER_MONTHS = (
    "janvier enero gennaio januari janv ene gen ocak",
    "février fevrier febrero febbraio februari févr fév şubat",
    "mars marzo maart mrt mart",
    "avril abril aprile avr abr nisan",
    "mayo maggio mei mag mayıs",
    "juin junio giugno giu haziran",
    "juillet julio luglio juil lug temmuz",
    "août aout agosto augustus ago ağustos",
    "septembre septiembre settembre set eylül",
    "octobre octubre ottobre ott ekim",
    "novembre noviembre kasım",
    "décembre decembre diciembre dicembre déc dic aralık",
)


def numbered(lines: tuple[str, ...], first: int, shortest: int | None = None) -> dict[str, int]:
    """Each name with its line's number; with `shortest`, also its abbreviations down to that many letters."""
    numbers = {}
    for number, line in enumerate(lines, first):
        for name in line.split():
            for length in range(shortest or len(name), len(name) + 1):
                numbers[name[:length]] = number
    return numbers


WEEKDAYS = numbered(_WEEKDAYS, first=0, shortest=2) | numbered(_OTHER_WEEKDAYS, first=0)
"""Each lower-case name and its abbreviations; Monday is 0."""
FULL_WEEKDAYS = [name for name in " ".join(_WEEKDAYS + _OTHER_WEEKDAYS).split() if len(name) > 4]
"""The names that are no other word, so that they can be looked for in a sentence."""
MONTHS = numbered(_MONTHS, first=1, shortest=3) | numbered(_OTHER_MONTHS, first=1)
"""Each lower-case name and its abbreviations; January is 1."""
