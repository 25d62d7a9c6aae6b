"""The words of headers in English, German, French, Spanish, Italian and Dutch, each with the term that it stands for.

A header is understood word by word, so `Rüstzeit`, `Temps de réglage` and `Set-up time` are all setup and time. A
phrase is written without its blanks. A word that stands for several terms is listed under them, joined by `+`.
"""

import re
import unicodedata
from fractions import Fraction
from functools import cache, lru_cache

from cpsched.formats.values import ENERGY, POWER, TIME

GLOSSARY = {
    # What is made, and where
    "job": "job jobs trabajo trabajos lavoro lavori travail travaux klus",
    "order": "order orders ord auftrag aufträge aufnr ordre ordres orden órdenes ordine ordini commessa commesse "
    "opdracht opdrachten",
    "run+order": "mo fa of ofn ofno odp prodorder shoporder betriebsauftrag prodid",
    "work+order": "wo ot odl werkbon ordredetravail bondetravail ordendetrabajo órdenesdetrabajo ordinedilavoro",
    "sales+order": "so commande pedido",
    "sales": "sales verkauf vente venta vendita verkoop",
    "customer": "customer cust client kunde cliente klant",
    "position": "position pos posición posizione positie regel riga suffix",
    "part": "part parts item items product products sku artikel teil bauteil werkstück produkt erzeugnis sachnummer "
    "article produit artículo producto articolo prodotto particolare onderdeel",
    "reference": "reference ref referenz referencia riferimento referentie",
    "material": "material matnr werkstoff matière matériau materiale materiaal",
    "batch": "batch lot los lote lotto partij heat charge",
    "task": "task tasks aufgabe tâche tarea taak",
    "name": "name nom nome naam",
    "description": "description desc descr text shorttext bezeichnung beschreibung benennung kurztext désignation "
    "libellé descripción denominación descrizione omschrijving",
    "id": "id ids no nos nr n num number code key nummer numéro nombre nb código cod codice",
    "machine": "machine machines mach mch maschine maschinen masch máquina máquinas macchina macchine macchinario "
    "machinecenter machinecentre bewerkingsplaats",
    "workcenter": "workcenter workcenters workcentre workcentres workctr wc wkctr workstation workplace resource "
    "resources equipment arbeitsplatz arbeitsplätze arbpl arbplatz anlage anlagen ressource ressourcen ressources "
    "betriebsmittel aggregat poste postes postedetravail postesdetravail postedecharge centredecharge centredetravail "
    "équipement puesto puestodetrabajo puestotrabajo ptotbjo centrodetrabajo centrosdetrabajo centrotrabajo recurso "
    "equipo centrodilavoro centridilavoro centrolavoro areadiproduzione cdl risorsa impianto werkplek werkplekken "
    "werkcentrum werkstation workcntr postetrav centrodilav afdeling asset station eqp",
    "line": "line lines linie linien ligne lignes línea líneas lijn lijnen",
    "press": "press presses presse pressen prensa pressa furnace furnaces oven ovens kiln ofen öfen four horno forno "
    "extruder extrudeuse extrusora estrusore imm spritzgießmaschine sgm inyectora printer reactor reaktor autoclave "
    "autoklav loom webstuhl cell zelle cellule",
    "eligible": "eligible allowed possible alternative alternatives alternate alt ausweich mögliche possibles posibles "
    "possibili mogelijke assigned",
    "group": "group grp gruppe groupe grupo gruppo groep",
    "operation": "operation operations op oper opr opn step stage activity vorgang vorgänge vrg vornr arbeitsgang avo "
    "afo ag schritt arbeitsfolge étape phase operación operaciones paso etapa fase operazione bewerking stap",
    "sequence": "sequence seq folge reihenfolge secuencia sequenza volgorde volgnummer volgnr",
    "routing": "routing route arbeitsplan gamme ruta",
    # How long, and how much
    "time": "time times duration dur zeit zeiten dauer uhrzeit temps tps durée tiempo tiempos duración tempo tempi "
    "durata tijd tijden duur",
    "run": "run running processing process proc machining production prod manufacturing mfg operating bearbeitung "
    "bearb bearbeiten lauf fertigung produktion prozess ausführung betrieb exécution usinage fabrication traitement "
    "opératoire marche fonctionnement proceso procesamiento ejecución mecanizado fabricación producción tratamiento "
    "funcionamiento lavorazione esecuzione produzione elaborazione productie verwerking uitvoering loop draai firing "
    "cutting printing milling turning moulding molding baking melting casting brenn programm",
    "work": "work arbeit werk",
    "cycle": "cycle takt tact zyklus ciclo cyclus",
    "setup": "setup setups changeover changeovers makeready preparation prep rüst rüsten rüstung umrüst umrüsten "
    "einricht einrichten réglage réglages changement changements changementdesérie preparación ajuste cambio cambios "
    "cambi attrezzaggio preparazione allestimento piazzamento instel instellen omstel omstellen omstellingen ombouw "
    "stel voorbereiding configuration configuración configurazione",
    "setup+time": "tr",
    "each+time": "te",
    "piece": "piece pieces pcs pc units ea stück stk stck pce pieza piezas pzs pza uds ud unidades pezzo pezzi pz stuk "
    "stuks sheets bottles cans flaschen",
    "piece+shot": "shots strokes hübe",
    "piece+shot+per+min": "spm",
    "unit": "unit uom um meas measure me einheit einh eh maßeinheit unité unidad medida unità misura mesure eenheid",
    "each": "each einzel unitaire unitario unitaria",
    "per": "per pro je par por al",
    "rate": "rate",
    "output": "speed output throughput ausbringung durchsatz geschwindigkeit cadence débit cadencia velocidad cadenza "
    "velocità produttività snelheid",
    "piece+per+h": "pph uph",
    "total": "total totale totaal tot overall gesamt ges",
    "total+time": "capacityneed",
    "per+h": "hourly horaire orari oraria",
    "quantity": "quantity qty quant menge anzahl anz quantité qté cantidad cant ctd cdad quantità qtà aantal "
    "hoeveelheid",
    "piece+quantity": "stückzahl",
    "12": "dozen dozens doz dz dzn dutzend dtz dtzd douzaine douzaines docena docenas dozzina dozzine dozijn",
    "100": "hundred hundreds hundert centaine centaines ciento cientos centinaia honderd",
    "1000": "thousand thousands thous thou tausend tsd mille millier milliers mil miles millar millares migliaia "
    "migliaio duizend duizenden duizendtallen",
    "1000+piece": "kpcs kpc kunits tstk tst tstück",
    "1000000": "million millions millionen mio millón millones milione milioni miljoen",
    "pack": "box boxes carton cartons case cases pack packs pallet pallets pair pairs gross bag bags roll rolls karton "
    "kartons kiste kisten palette paletten paar palettes boîte boîtes caja cajas palé palés scatola scatole bancali "
    "doos",
    "g": "g gram grams gramm",
    "kg": "kg kgs kilo kilos kilogram kilograms kilogramm",
    "tonne": "t tonne tonnes ton tons tonnen tonelada toneladas tonnellate",
    "lb": "lb lbs pounds",
    "litre": "l litre litres liter liters litros litri",
    "metre": "metres meters metros metri lfm",
    "km": "km",
    "m2": "m2 qm",
    "m3": "m3",
    "runs": "runs copies batches repeats lots läufe durchläufe chargen lotes lotti",
    "count": "count",
    "size": "size größe taille tamaño dimensione grootte",
    "remaining": "remaining rem left togo verbleibende open outstanding balance rest offen offene restant restante "
    "reste pendiente residua residuo resterend resterende openstaand",
    "cavities": "cavities cavity cav cavs cavitation kavitäten kav nester fachzahl fachigkeit nutzen empreintes "
    "cavidades impronte",
    "efficiency": "efficiency eff effizienz leistungsgrad zeitgrad nutzungsgrad efficacité efficience rendement "
    "eficiencia eficacia rendimiento efficienza rendimento efficiëntie",
    "oee": "oee trs",
    "factor": "factor faktor facteur taux fattore",
    "power": "power leistung puissance potencia potenza vermogen",
    "load": "load",
    "mean": "average avg mean typical mittlere mittel durchschnitt durchschnittliche moyen moyenne media medio "
    "promedio gemiddeld gemiddelde",
    "rated": "rated rating nominal nameplate installed connected nenn anschluss anschlusswert installierte nominale "
    "installée instalada installata nominaal",
    "energy": "energy electricity energie strom energía électricité stroom",
    "consumption": "consumption draw drawn use usage demand verbrauch aufnahme bedarf consommation absorbée consumo "
    "consumida assorbita assorbimento verbruik opgenomen",
    "planned": "planned plan expected estimated est standard target norm scheduled sched ideal electric electrical "
    "input soll vorgabe geplant geplante geplanter erwartete elektrische prévu prévue planifié planifiée attendue "
    "estimée alloué électrique previsto prevista planificado planificada esperada estimado estimada estándar eléctrica "
    "pianificata pianificato stimata stimato elettrica gepland geplande verwacht verwachte elektrisch toproduce tomake "
    "tomanufacture àproduire àfabriquer aproducir afabricar daprodurre teproduceren minimum make",
    "ordered": "ordered bestell commandée pedida ordinata besteld",
    "actual": "actual act real ist réel réelle reale effettiva effettivo werkelijk werkelijke",
    # When
    "date": "date dates datetime datum termin fecha data",
    "release": "release notbefore freigabe lancement liberación lanzamiento rilascio vrijgave startafter "
    "startnoearlierthan",
    "released": "released ready available availability availablefrom verfügbar verfügbarab bereit disponible "
    "disponibilité disponibilidad disponibile disponibilità beschikbaar beschikbaarvanaf",
    "earliest": "earliest earl frühester frühestes früheste früh frühestens auplustôt plustôt mástemprano mástemprana "
    "temprano temprana alpiùpresto piùpresto vroegste",
    "latest": "latest spätester spätestes späteste spät spätestens auplustard plustard mástardío mástardía tardío "
    "tardía alpiùtardi piùtardi laatste uiterste uiterlijk",
    "start": "start starts starting begin beginn anfang début inicio comienzo inizio aanvang",
    "end": "end ends ending finish fin completion ende fertigstellung finalización fine eind einde",
    "basic": "basic bas eck extrema extremo cardine",
    "base": "base basis",
    "deadline": "deadline frist limite butoir termineultimo",
    "due": "due dueby finishby needby neededby fällig fälligkeit échéance délai vencimiento plazo scadenza verval "
    "completeby gltrp fertigtermin gereeddatum bedarfstermin kundentermin",
    "delivery": "delivery deliv ship shipping shipment dispatch liefer lieferung versand livraison expédition entrega "
    "envío consegna spedizione lever levering aflever verzend",
    "required": "required req requested need needed promised promise committed wunsch besoin souhaitée demandée "
    "requerida solicitada necesidad compromiso richiesta gewenste gevraagde",
    "confirmed": "confirmed bestätigt bestätigter confirmée confirmada confermata bevestigde",
    "hard": "hard firm harte",
    "created": "created creation entered entry received booked placed printed exported changed modified updated "
    "update timestamp invoice invoiced payment angelegt erstellt erstellung erfasst erfassung eingang geändert "
    "änderung rechnung beleg création créé saisie modifié facture creación creado registro modificado factura "
    "creazione creato inserimento modificato fattura aangemaakt aanmaak invoer gewijzigd factuur "
    "logged raised issued extracted snapshot quote quotation angebot devis added opened posted posting submitted",
    "created+date": "asof exportdate exportdatum exporttime reportdate printdate druckdatum podate docdate "
    "documentdate stichtag",
    "late": "late lateness tardiness delay verspätung verzug retard retraso demora ritardo telaat vertraging",
    "skip": "skip skipping drop rejection outsourcing outsource subcontract subcontracting fremdvergabe soustraitance "
    "subcontratación terzista uitbesteding uitbesteden skipped",
    "price": "price cost costs fee preis kosten prix coût precio coste costo prezzo prijs",
    "penalty": "penalty strafe pönale pénalité pénalités penalización penale boete konventionalstrafe",
    "wage": "wage wages pay lohn stundenlohn stundensatz salaire salario paga loon uurloon",
    "money": "eur euro usd gbp chf",
    # The state of the work, and its order
    "status": "status state stat zustand statut état estado stato toestand progress",
    "system": "system sys user anwender système sistema systeem",
    "done": "done complete completed finished closed produced produziert gefertigt produite producida prodotta "
    "geproduceerd erledigt fertig abgeschlossen terminé terminado completado completato gereed voltooid made "
    "rückgemeldet rückgemeldete réalisée fabriquée fabricada",
    "good": "good gut bonne bonnes buena buenas buoni goede",
    "cancelled": "cancelled canceled storniert annulé cancelado anulado annullato geannuleerd",
    "hold": "hold onhold donotplan donotrun donotschedule blocked gesperrt sperre angehalten bloqué suspendu "
    "bloqueado retenido bloccato sospeso geblokkeerd",
    "active": "active include included enabled aktiv einplanen actif activo attivo actief",
    "priority": "priority prio priorität priorité prioridad priorità prioriteit",
    "pause": "pause pausable interruptible interrupt interrupted preemptive preemptible splittable unterbrechbar "
    "unterbrechung pausierbar pausieren interruption interrumpible pausa pausar interrompibile onderbreekbaar pauze "
    "pauzeren onderbreken interrompu onderbroken",
    "may": "may can be darf kann erlaubt peut autorisée puede permitida può consentita mag kan toegestaan être worden",
    "wait": "wait waiting lag warte attente espera attesa wacht",
    "cooling": "cooling cool drying dry curing cure resting liege abkühl kühl trocken trocknung aushärte "
    "refroidissement séchage enfriamiento secado curado reposo raffreddamento essiccazione asciugatura afkoel koel "
    "droog uithard",
    "cooling+time": "resttime ruhezeit",
    "move": "move transport transit transfer übergang transfert transporte movimiento trasporto spostamento",
    "queue": "queue",
    "after": "after nach danach après después tras dopo na",
    "before": "before vor avant antes prima",
    "previous": "previous prev preceding predecessor predecessors pred dependson dependencies dependency requires "
    "follows blockedby vorgänger vorheriger vorherige prédécesseur prédécesseurs antécédent antécédents précédente "
    "predecesor predecesora predecesores predecesoras anterior predecessore predecessori precedente voorganger "
    "voorgangers vorige waitsfor vorauftrag",
    "next": "next successor successors parent goesinto feeds nachfolger nächster nächste successeur suivante sucesor "
    "siguiente successore successiva opvolger volgende folgeauftrag",
    # Families and machine states
    "family": "family familie famille familia famiglia",
    "trait": "colour color alloy grade recipe farbe legierung couleur alliage aleación colore lega kleur legering",
    "tool": "tool tools tooling mould moulds mold molds die dies fixture fixtures jig jigs patternplate corebox "
    "werkzeug werkzeuge wkz vorrichtung modellplatte kokille gesenk matrize outil outils outillage moule moules "
    "plaquemodèle molde moldes herramienta herramientas utillaje troquel stampo stampi utensile attrezzo attrezzatura "
    "matrijs matrijzen mal gereedschap",
    "form": "form formen pattern",
    "idle": "idle idling holding noload leerlauf warmhalte àvide ralenti maintien vacío avuoto vuoto stationair "
    "nullast",
    "standby": "standby bereitschaft veille",
    "off": "off aus arrêt apagado spento uit",
    "up": "up warmup heatup preheat preheating startup rampup heating aufheiz aufheizen aufwärm anheiz vorheiz anfahr "
    "hochfahren chauffe préchauffage montéeentempérature démarrage calentamiento precalentamiento arranque "
    "riscaldamento preriscaldo preriscaldamento avviamento opwarm opwarmen opstart warmingup heatingup",
    "down": "down cooldown shutdown abschalt abfahr herunterfahren extinction spegnimento uitschakel coolingdown",
    "initial": "initial current now mounted aktuell aktuelle actuel actuelle inicial iniziale attuale huidige",
    "final": "final finale",
    # Calendars
    "day": "weekday weekdays wochentag wochentage weekdag",
    "from": "from opens von ab desde dalle dal vanaf ouverture apertura",
    "to": "to until till close closes bis hasta alle fermeture cierre chiusura vers naar",
    "month": "month months monat monate mois mes meses mese mesi maand maanden",
    "season": "season saison temporada stagione seizoen",
    "week": "week weeks woche wochen kalenderwoche semaine semana settimana weken",
    "valid": "valid validity effective gültig gültigkeit valable valide validité válido válida validez vigente "
    "vigencia validità geldig geldigheid",
    "shift": "shift shifts schicht schichten équipe équipes turno turnos turni ploeg ploegen",
    "night": "night nights overnight weekend weekends nacht nachts wochenende nuit noche notte",
    # What jobs share, and further rules
    "crew": "operator operators crew crews worker workers staff people persons headcount manning personnel bediener "
    "mitarbeiter werker personal personen opérateur opérateurs effectif personnes operario operarios operador "
    "operadores personas operatore operatori addetti persone medewerker medewerkers bezetting men manpower fte helper "
    "helpers fitter fitters staffing",
    "setup+crew": "setter setters einrichter régleur régleurs preparadores ajustadores attrezzisti instellers",
    "crane": "crane cranes hoist forklift forklifts kran kräne krane stapler grue grues grúa grúas gru kraan kranen",
    "needs": "needs benötigt benötigte besoins nécessite necesita requiere richiede vereist",
    "further": "secondary additional extra auxiliary zusätzliche weitere secondaire auxiliaire adicional "
    "secundario aggiuntiva secondaria tweede",
    "max": "max maximum maximal maximale maximaler máximo máxima massimo massima höchst longest within",
    "max+wait": "potlife shelflife topfzeit",
    "fixed": "fixed fix pinned pin locked frozen fest fester fixiert fixe fixé figé imposé imposée fijo fija fisso "
    "fissa vast vaste",
    "only": "only must forbidden unattended unmanned lightsout nur muss mannlos seulement uniquement solo sólo "
    "solamente soltanto alleen",
    "profile": "profile curve profil kurve courbe perfil curva profilo profiel",
    "yield": "yield ausbeute resa opbrengst",
    "scrap": "scrap reject ausschuss rebut merma desperdicio scarto uitval",
    "teardown": "teardown cleaning cleanup washdown purge loading unloading abrüst abrüsten reinigung reinigen "
    "beladen entladen démontage nettoyage desmontaje limpieza smontaggio pulizia afbouw reiniging schoonmaak",
    "capacity": "capacity kapazität capacité capacidad capacità capaciteit",
    "other+remark": "remark remarks comment comments note notes memo bemerkung bemerkungen kommentar notiz hinweis "
    "remarque remarques commentaire commentaires observación observaciones comentario comentarios nota notas "
    "opmerking opmerkingen",
    "other+weight": "weight mass tonnage gewicht poids peso",
    "other+type": "type typ tipo",
    "other": "labor labour plant center centre location lead kostenstelle certificate approval onhand instock stockqty "
    "bestand lagerbestand prodstd",
}

MEASURES = {
    "g": ("mass", Fraction(1, 1000)),
    "kg": ("mass", Fraction(1)),
    "tonne": ("mass", Fraction(1000)),
    "lb": ("mass", Fraction("0.45359237")),
    "litre": ("volume", Fraction(1)),
    "m3": ("volume", Fraction(1000)),
    "metre": ("length", Fraction(1)),
    "km": ("length", Fraction(1000)),
    "m2": ("area", Fraction(1)),
}
"""The terms in which work is counted other than in pieces, each with what it measures and its size."""

_JOINING_WORDS = (
    "a à de du des la le les del della di da el en the for of on at by am beim during if tijdens der van het"
)
"""Left out, unless they end a header: `Line A` is a name."""
_FILLERS = {"in", "optional", "required", "local"}
_FORMAT_HINT = re.compile(
    r"\b(?:h+:mm(?::ss)?|m+(?:in)?\]?:s+(?:e[ck])?|(?:[dmytj]{1,4}[-./]){2}[dmytj]{1,4}|y(?:es)?/no?|ja?/n(?:ein)?)\b",
    re.IGNORECASE,
)
_REMARK = re.compile(r"[(\[]\s*(?:optional|required|local)\s*[)\]]", re.IGNORECASE)
_REWRITTEN = {
    r"^((?:machine |line )?(?-i:[DJMNSU]))(?= *(?:[(\[]|$))": r"\1 0",  # a machine's letter, which is no unit
    r"kwh ?/ ?h\b": "kW",
    r"(?<=\d)[.,'’ \u00a0\u202f](?=000\b)": "",
    r"\b[x×*](?=10+\b)|(?<=\b100)s\b|(?<=\b1000)s\b": " ",
    r"(?<![\w.,])['’]?000s?\b|(?<=[(\[])(?:in )?k(?=[)\]])|\bk(?= (?:pcs|pieces|units)\b)": " 1000 ",
    r"\bstd\.? (?!pro|je|per)(?=[a-z])": "standard ",
    r"\bo\.f\.": "of ",
    r"\boper\.?/act\b": "operation",
    r"\bp(?= ?/)": "pcs",
    r"\bm(?= ?/ ?(?:s|min|h)\b)": "metres",
    r"/|\ball['’]|\bper mach(?:ine)?\b": " per ",
    r"\b(?:d|l|dell)['’]": " ",
}
"""What cannot be told word by word."""
_LONGEST_PHRASE = 4
_PER = {
    **dict.fromkeys(("piece", "part", "unit"), "each"),
    **dict.fromkeys(("run", "batch", "job", "order", "load", "?rack", "?basket", "?tray", "press"), "perrun"),
    **dict.fromkeys(("cycle", "tool", "?shot", "?stroke", "?schuss", "?hub"), "percycle"),
}
"""The one term that `per` makes with the term after it."""


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """`SetupTime_[h]` -> setup, time, h."""
    return tuple(word for word in _split(_FORMAT_HINT.sub(" ", text[:100])) if word not in _FILLERS)


def plain_words(text: str) -> str:
    """The words of a name in lower case, without accents and with one blank between them."""
    return " ".join(words(unaccented(text)))


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(letter for letter in unicodedata.normalize("NFKD", text) if not unicodedata.combining(letter))


def _split(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W_]+", spaced.casefold())


@lru_cache(maxsize=4096)
def terms(text: str) -> tuple[str, ...]:
    """`Stückzeit (min)` -> piece, time, min. Units and numbers stay as they are; an unknown word gets a `?`."""
    plain = _REMARK.sub(" ", _FORMAT_HINT.sub(" ", text[:100]))
    for pattern, meant in _REWRITTEN.items():
        plain = re.sub(pattern, meant, plain, flags=re.IGNORECASE)
    remaining = _split(unaccented(plain))
    found: list[str] = []
    while remaining:
        length = next((n for n in range(_LONGEST_PHRASE, 1, -1) if _is_phrase(remaining[:n])), 1)
        word = "".join(remaining[:length])
        remaining = remaining[length:]
        if found and not remaining and word in ("on", "at", "by", "am", "le"):
            found.append("date")
        elif word not in ("in", "optional") and not (remaining and word in _joining_words()):
            found += _translated(word) or [word if word.isdecimal() else f"?{word}"]
    return _with_ratios(found)


def _is_phrase(some: list[str]) -> bool:
    """`Time (s)` is not times, and `Line A` is not a línea."""
    return (len(some[-1]) > 1 or some[-1] == "n") and "".join(some) in _dictionary()


def is_understood(text: str) -> bool:
    return not any(term.startswith("?") for term in terms(text))


@cache
def _joining_words() -> set[str]:
    return set(unaccented(_JOINING_WORDS).split())


@cache
def _dictionary() -> dict[str, list[str]]:
    dictionary = {unaccented(unit): [unit] for dimension in (TIME, POWER, ENERGY) for unit in dimension.units}
    written_out = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
    for meaning, listed in GLOSSARY.items():
        for word in listed.split():
            for spelling in (word, word.translate(written_out)):
                dictionary[unaccented(spelling.casefold())] = meaning.split("+")
    return dictionary


def _translated(word: str, is_tail: bool = False) -> list[str] | None:
    """German, Dutch and column codes join their words: `Fertigungsauftragsnummer`, `duedate`.

    No such word begins with `pro` or `par`, or a `Programm` would be per gram.
    """
    if word in _dictionary():
        return _dictionary()[word]
    for cut in range(min(len(word), 30) - 2, 2, -1):
        head, tail = word[:cut], word[cut:]
        if head in ("pro", "par", "por") and not is_tail:
            continue
        if head in _dictionary() and (len(tail) > 2 or tail in ("id", "no", "nr", "kw")):
            translated = _translated(tail, is_tail=True)
            if not translated and tail[0] in "sn" and len(tail) > 2:  # the linking s of Auftrag-s-nummer
                translated = _translated(tail[1:], is_tail=True)
            if translated:
                return _dictionary()[head] + translated
    return None


def _with_ratios(found: list[str]) -> tuple[str, ...]:
    """`per piece`, `per kg` and `per 100` are `each`, and `per run` is one term. `per` stays only before a time."""
    joined: list[str] = []
    for before, term in zip(["", *found], found, strict=False):
        if before == "per" and term not in TIME.units:
            joined[-1:] = ["each", term] if term.isdecimal() or term in MEASURES else [_PER.get(term, term)]
        else:
            joined.append(term)
    return tuple(joined)
