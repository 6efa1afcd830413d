"""What English, German and French exports call each field, the likeliest name first."""

_DATE = "date, datum, day, tag, jour"
_FROM = "start date, start, date from, period start, von, datum von, beginn, du, debut, date debut"
_TO = "end date, end, date to, until, period end, bis, datum bis, ende, au, fin, date fin"
_ARRIVAL = (
    "arrival, arrival time, arr, arr time, ankunft, ankunftszeit, an, zeit, time, arrivee, heure d arrivee, "
    "heure arrivee, heure"
)
_PLANNED = "scheduled, planned, sched, sch, plan, gbtt, timetabled, booked, soll, geplante, prevue, theorique"
_ACTUAL = "actual, act, real, recorded, ist, tatsachliche, reelle, effective"


def _arrivals(qualifiers: str) -> str:
    """Each qualifier before and after each word for an arrival."""
    pairs = ((word, noun) for noun in _ARRIVAL.split(",") for word in qualifiers.split(","))
    return ", ".join(f"{word} {noun}, {noun} {word}" for word, noun in pairs)


COMMON_NAMES = {
    "service_date": "operating day, operating date, service day, date of service, run date, betriebstag, "
    f"verkehrstag, fahrtdatum, date de circulation, date de service, jour de circulation, {_DATE}",
    "journey_id": "journey, trip id, train number, train no, train id, train, trip, service id, headcode, "
    "rid, run, zugnummer, zug nr, zug, fahrtnummer, fahrt nr, fahrt id, fahrt, fahrt bezeichner, "
    "numero de train, numero du train, numero train, no train, n train, course, circulation",
    "planned_arrival": f"{_arrivals(_PLANNED)}, pta, sta, scheduled, planned, due, soll, ankunftszeit",
    "actual_arrival": f"{_arrivals(_ACTUAL)}, arr at, ata, actual, arrived, ist",
    "status": "journey status, cancelled, canceled, zustand, ausfall, ausgefallen, fallt aus, statut, etat, "
    "supprime, annule",
    "cause_code": "cause, delay code, reason code, delay cause, fault code, failure code, code, "
    "ursachencode, ursache, verspatungscode, verspatungsursache, fehlercode, storungscode, code cause, "
    "code incident",
    "caused_by": "responsible train, verursacher, verursacht durch, train responsable, cause par",
    "unit": "vehicle, vehicle id, vehicle number, unit number, unit id, trainset, fahrzeug, fahrzeugnummer, "
    "fahrzeug nr, fzg, triebzug, vehicule, rame, engin",
    "line": "route, route id, linie, strecke, ligne",
    "reported_at": "reported, timestamp, meldezeit, gemeldet am, zeitstempel, signale le, horodatage",
    "decided_at": f"decided, decided on, decision date, entschieden am, date de decision, {_DATE}",
    "decided_by": "board, entschieden von, entscheider, decide par",
    "reason": "justification, begrundung, grund, motif, justificatif",
    "failure_id": "work order, incident id, incident number, ticket, fault id, storungsnummer, "
    "meldungsnummer, auftrag, numero d incident, numero de panne",
    "occurred_at": "occurred, failure date, failure time, date time, timestamp, zeitpunkt, aufgetreten am, "
    f"storungsbeginn, storungsdatum, date de panne, date et heure, horodatage, {_DATE}",
    "item": "component, subsystem, system, equipment, part, bauteil, baugruppe, komponente, composant, "
    "organe, equipement, sous systeme",
    "position": "location, einbauort, emplacement",
    "description": "details, symptom, beschreibung, fehlerbeschreibung, bemerkung, libelle, commentaire",
    "delay_seconds": "delay s, delay sec, verspatung s, verspatung sekunden, retard s, retard secondes",
    "vehicle_replaced": "replaced, fahrzeugtausch, vehicule remplace",
    "corrective_action": "action, massnahme, abhilfe, action corrective",
    "closed_on": "closed, date closed, erledigt am, abgeschlossen am, date de cloture",
    "from": f"{_FROM}, {_DATE}",
    "to": f"{_TO}, {_DATE}",
    "declared_by": "signed by, gemeldet von, declare par",
    "km": "kilometres, kilometers, distance km, laufleistung, laufleistung km, kilometer, kilometrage",
    "hours": "operating hours, betriebsstunden, stunden, heures, heures de service",
    "cycles": "door cycles, operations, zyklen, schaltspiele, manoeuvres",
    "start": f"down from, from, {_FROM}",
    "end": f"down until, to, {_TO}",
    "kind": "type, category, art, typ, nature",
    "in_service_from": "in service, commissioned, inbetriebnahme, mise en service",
    "in_service_to": "withdrawn, retired, ausmusterung, ausserbetriebnahme, radiation",
}
DATE_NAMES = _DATE
TIME_NAMES = "time, time of day, uhrzeit, zeit, heure"
CANCELLED_NAMES = "cancelled, canceled, ausfall, ausgefallen, fallt aus, supprime, annule"
