"""Headers, as ERP systems and planners spell them. The lists are model-labelled."""

import pytest

from cpsched.formats.jobs.columns import JOB_COLUMNS, MACHINE_COLUMNS, STATE_COLUMNS
from cpsched.formats.tables import match_headers
from tests.formats.helpers import HEADER, read_table, refusal, warned, ways

HEADERS = {
    "order": "Order | Production Order | Prod. Order No. | Work Order # | WO# | MO | Manufacturing Order | Shop Order "
    "| Fertigungsauftrag | FA-Nr. | Auftragsnr. | Produktionsauftrag | Ordre de fabrication | N° OF | N° O.F. | OF | "
    "Ordre | Orden de fabricación | Nº orden producción | Orden de producción | Ordine di produzione | "
    "Nr. ordine di produzione | OdP | Commessa | Productieorder | Prod.-ordernr. | Werkorder | Ordernummer | ProdId | "
    "AUFNR | Production order number | Orden de trabajo | Núm. orden | Numero ordine | Número de orden | "
    "Ordre de production",
    "machine": "Work Ctr | Work cntr | WC | Resource ID | Work Center No. | Machine Center | Arbeitsplatznr. | "
    "Poste de travail | Poste trav. | Centre de charge | N° centre de charge | Puesto de trabajo | Pto.tbjo. | "
    "Centro de trabajo | Nº centro trabajo | Centro di lavoro | Centro di lav. | Nr. area di produzione | Werkplek | "
    "Afdeling | Machinenaam | Bewerkingsplaats | Resource group | Máquina | Macchina | Workcenter | Asset | Station | "
    "Eligible machines | Mögliche Maschinen | Maschine(n) | Production line | ARBPL | Press | Press no. | "
    "Furnace | Ofen | Extruder | eligible_machine_ids | required_machine_type",
    "processing_minutes": "Run hours | Run Hrs | Expected Duration | Expected Duration (minutes) | Duration Expected | "
    "Machine time | Processing time (h) | Std Run Time | Est. Run Hrs | Est. Prod Hours | Hours | Minutes | "
    "Maschinenzeit | Maschinenlaufzeit (h) | Bearbeitungszeit [Std] | Erwartete Dauer | Fertigungszeit | Vorgabezeit | "
    "Durée prévue | Durée (min) | Temps d'exécution | Temps de traitement | Temps machine (h) | Temps d'usinage | "
    "Temps de fabrication | Tiempo de ejecución | Duración esperada | Tiempo de proceso (min) | Tiempo máquina | "
    "Horas máquina | Tempo di lavorazione | Tempo lavorazione (min) | Durata prevista | Tempo macchina | Ore macchina "
    "| Tempo di esecuzione | Bewerkingstijd | Verwachte duur | Looptijd (min) | Machinetijd | Productietijd (uur) | "
    "Duur (u) | Verwerkingstijd | Run time per batch | Time per run (min) | Firing time | Bewerkingsduur | "
    "Tiempo de operación",
    "minutes_per_piece": "Cycle time (sec) | Time per piece | Min/pc | Hrs/Piece | Machine Hours Per Piece | "
    "Run time per unit (min) | Unit run time | sec/part | Seconds per part | Zykluszeit (s) | Taktzeit | te (min) | "
    "Zeit je Stück | Min/Stk | Einzelzeit | Temps de cycle (s) | Temps unitaire | Temps par pièce (min) | "
    "Tiempo de ciclo | Tiempo por pieza | Tiempo unitario | Tempo ciclo (s) | Tempo per pezzo | Tempo unitario | "
    "Cyclustijd | Stuktijd | Tijd per stuk (min) | Hours per 100 | min/100 pcs | Run time (min/pc) | Cycle (s) | "
    "Bearbeitungszeit pro Stück | Piece time | Run time each | Time per item | Temps pièce",
    "pieces_per_hour": "Pcs/h | Parts per hour | Units/hr | Pieces Per Machine Hour | Rate (pcs/h) | Run rate | "
    "Output per hour | Stück/h | Stück pro Stunde | Stk/Std | Leistung (Stk/h) | Pièces/heure | Pièces par heure | "
    "Cadence (p/h) | Cadence | Piezas/hora | Piezas por hora | Pezzi/ora | Pezzi all'ora | Pezzi orari | Stuks per uur "
    "| Stuks/u | UPH | Speed (pcs/min) | Qty per hour | Production rate (units/h) | Hourly rate (pcs) | "
    "Cadence horaire",
    "total_minutes": "Total time | Total hours | Total run hrs | Gesamtzeit | Gesamtlaufzeit (min) | "
    "Gesamtbearbeitungszeit | Temps total | Durée totale | Tiempo total | Tempo totale | Totale tijd | "
    "Totale bewerkingstijd | Expected Capacity Need | Run time total | Run time (total, min)",
    "processing_kw": "kW | Avg kW | Power draw (kW) | "
    "Leistungsaufnahme | Puissance (kW) | Puissance absorbée | Potencia (kW) | Potenza assorbita (kW) | Vermogen (kW) "
    "| Consumption (kW) | Verbrauch (kWh/h) | Machine power | Power (W) | Mean power | Elektrisch vermogen | "
    "Puissance moyenne | Run kW | Running power",
    "rated_kw": "Connected load (kW) | Anschlussleistung | Nennleistung kW | Power rating (kW) | Puissance installée",
    "remaining_minutes": "Remaining hours | Time left (min) | Restlaufzeit | Temps restant (h)",
    "tool": "Mold | Mould no. | Werkzeug | Werkzeugnummer | Outillage | Molde | Stampo | Matrijs | Pattern plate",
    "operators": "Operators | No. of operators | Anzahl Bediener | Crew size | Manpower | Operators required | Setters",
    "needs": "Needs | Crane | Secondary resource | Benötigte Ressourcen",
    "max_wait_minutes": "Max wait (min) | Max. Liegezeit (h) | Pot life (min) | Temps d'attente max | Max queue time",
    "power_profile": "Power profile | Leistungsprofil | Profile (kW) | Courbe de puissance",
    "pieces_done": "Qty complete | Qty done | Gutmenge | Rückgemeldete Menge | Pieces made | Quantité produite",
    "actual_start": "Actual start | Istbeginn | Début réel | Actual start date",
    "fixed_start": "Fixed start | Fester Start | Début imposé",
    "remark": "Remarks | Note | Bemerkung | Commentaire | Observaciones",
    "processing_kwh": "kWh | kWh per run | Energy (kWh) | Energy per batch | kWh/piece | Energieverbrauch (kWh) | "
    "Energie pro Lauf (kWh) | Énergie (kWh) | Consommation (kWh) | Consumo (kWh) | Energía por lote (kWh) | "
    "Energia per ciclo (kWh) | Verbruik (kWh) | Stromverbrauch kWh | Energie je Charge (kWh) | Energy per job (MWh)",
    "setup_minutes": "Setup Hrs | Set up time | Set-up | Est. Setup Hours | Changeover (min) | Rüstzeit | Rüsten (min) "
    "| Umrüstzeit | Einrichtzeit | Temps de préparation | Temps de réglage | Réglage (min) | Temps de changement | "
    "Tiempo de preparación | Tiempo preparación | Tiempo de cambio | Tempo di setup | Tempo di attrezzaggio | "
    "Attrezzaggio (min) | Insteltijd | Omsteltijd | Steltijd | Ruestzeit | Tiempo de configuración | "
    "Temps de configuration | Voorbereidingstijd",
    "setup_kw": "Setup kW | Rüstleistung | Leistung beim Rüsten (kW) | Puissance de réglage (kW) | "
    "Potencia de preparación | Potenza di attrezzaggio | Omstelvermogen | Power during setup (kW) | "
    "Vermogen tijdens omstellen | Potencia en preparación",
    "quantity": "Order Qty | Qty Released | Qty to produce | Target quantity | Operation Quantity (MEINH) | "
    "Order quantity (GMEIN) | Input Quantity | Auftragsmenge | Sollmenge | Vorgangsmenge | Gesamtmenge | Losgröße | "
    "Stück | Quantité | Qté à produire | Cantidad a producir | Quantità | Q.tà | Qtà | Aantal | Aantal stuks | "
    "No. of pieces | Open qty | Restmenge | Lot size | Nombre de pièces | Piezas | Pezzi | Te produceren aantal",
    "due": "Due | Req. Due Date | Promise date | Need date | Need by | Required by | Ship by | Basic finish date | "
    "Bas. fin. date | Basic fin. | Latest finish | Liefertermin | Fälligkeitsdatum | Fällig am | Lieferdatum | "
    "Wunschtermin | Spätestes Ende | Eckende | Date d'échéance | Date de livraison | Délai | Date de besoin | "
    "Fin au plus tard | Fecha de entrega | Fecha vencimiento | Fecha fin extrema | Fecha de fin extrema | "
    "Data di consegna | Data scadenza | Data fine cardine | Leverdatum | Vervaldatum | Uiterste datum | "
    "Requested delivery date | Confirmed delivery date | Customer due date | GLTRP | Gereeddatum | Uiterste einddatum "
    "| Complete by | Bedarfstermin | Kundentermin | Date due",
    "deadline": "Deadline | Date limite | Fecha límite | Frist | Data limite | Termine ultimo",
    "release": "Earliest start date | Release date | Material available | Frühester Start | Frühester Beginn | "
    "Eckstarttermin | Début au plus tôt | Date de disponibilité | Inicio más temprano | Inizio al più presto | "
    "Vroegste start | Start after | Not before | Start no earlier than | Material ready date",
    "operation": "Op No | Oper | Oper. No. | Operation/Activity | Op Seq | OprSeq | Seq | Step | Vorgang | Vorgangsnr. "
    "| Arbeitsgangnr. | AG | N° opération | Phase | Nº operación | Fase | Nr. operazione | Bewerkingsnr. | Bewerking | "
    "Operation # | Routing step",
    "status": "System Status | Routing Status | Systemstatus | Statut | État | Estado | Stato | Auftragsstatus | "
    "Order status | Statut système | Status de sistema | Stato ordine | Progress",
    "wait_minutes": "Wait time | Move time | Cooling (h) | Drying time | Cure time | Liegezeit | Abkühlzeit | "
    "Wartezeit | Temps d'attente | Temps de refroidissement | Tiempo de espera | Tiempo de enfriamiento | "
    "Tempo di attesa | Tempo di raffreddamento | Wachttijd | Afkoeltijd | Wait after (min) | Lag (h) | Min wait | "
    "Minimum wait (min) | Cool-down (min) | Queue time after",
    "may_pause": "May pause | Can pause | Interruptible | Unterbrechbar | Can be interrupted | Pause allowed | "
    "Peut être interrompu | Interrumpible | Mag onderbroken worden | Pausable? | May pause (y/n)",
    "late_price": "Late price | Late cost per hour | Penalty (EUR/h) | Late penalty per day | Lateness cost (€/h) | "
    "Verzugskosten | Pénalité de retard | Cost per hour late | Konventionalstrafe",
    "skip_price": "Skip price | Outsourcing cost | Cost if skipped | Fremdvergabekosten",
    "after": "After | Predecessor | Predecessors | Depends on | Vorgänger | Previous Operation No. | Prédécesseur | "
    "Voorganger | Waits for",
    "part": "Part No. | Item number | Artikelnummer | Référence | Code article | Artículo | Codice articolo | "
    "Artikelcode | Product",
}
OTHERS = (
    "Start date | End date | Actual run time | Labor time | Setup cost | Cost center | Order date | Order type | "
    "Machine rate | Hourly rate | Scrap qty | Confirmed qty | Lead time | Created on | Line A | "
    "Scheduled finish | Planned start | Unit price | Setup date | Ship to | Total | "
    "Real Duration | Price per piece | Machine cost per hour | Product family | Delivery time | Power factor"
)


@pytest.mark.parametrize("key", HEADERS)
def test_headers_in_six_languages(key):
    found = {text: list(match_headers([text], JOB_COLUMNS)) for text in HEADERS[key].split(" | ")}
    assert {text: keys for text, keys in found.items() if keys != [key]} == {}


def test_other_headers_are_not_guessed_to_be_ours():
    assert match_headers(OTHERS.split(" | "), JOB_COLUMNS) == {}


@pytest.mark.parametrize("columns", [JOB_COLUMNS, MACHINE_COLUMNS, STATE_COLUMNS])
def test_each_key_is_a_header_of_its_column(columns):
    found = {column.key: list(match_headers([column.key], columns)) for column in columns}
    found.pop("batch_size", None)  # alone, it is the quantity
    assert found == {key: [key] for key in found}


def test_a_meaning_may_state_a_unit_outrank_a_known_header_or_silence_one(tmp_path):
    flags = ["doba=processing_minutes (h)", "Time=ignore", "Qty=ignore", "X=Due date"]
    problem = read_table(tmp_path, "Job,Machine,Doba,Time,kW,Qty,X\nA,M,2,7,5,9,Tue 00:00", column=flags)
    (job,) = problem.instance.jobs
    assert (ways(problem), job.quantity, job.deadline, problem.warnings) == ({"A": [("M", 120, 5)]}, 1, 1440, ())


def test_a_meaning_that_is_no_column_is_refused_and_one_that_meets_no_header_is_warned_of(tmp_path):
    text = f"{HEADER}\nA,M,5,5"
    assert "did you mean 'machine'?" in refusal(read_table, tmp_path, text, column=["Stroj=mashine"])
    assert "given twice" in refusal(read_table, tmp_path, text, column=["Stroj=machine", "stroj=job"])
    assert warned(read_table(tmp_path, text, column=["Stroj=machine"]), "'Stroj=machine' has no effect")


def test_a_plain_column_flag_still_names_the_prices(tmp_path):
    problem = read_table(tmp_path, "Job,Stroj,min,kW\nA,M,5,5", column=["Stroj=machine", "price (EUR/kWh)"])
    assert problem.instance.periods[0].price == 0.1 and list(ways(problem)) == ["A"]
