"""This module holds the words that exports use in their headers and cells, by topic.

It covers English, German, French, Dutch and the Nordic languages, and SAP PM and Maximo. A text is about a
topic if one of its words is listed, or if it contains a listed stem, which ends in `*`. Everything is in
lower case and without accents.
"""

import re
from functools import cache
from itertools import permutations

from pipeline.intake.values.units import split_header_words

_HEADERS = {
    "planned": "plan planned pta sta ptd std wta wtd due soll sch aimed booked gbtt* sched* timetable* "
    "geplan* fahrplan* sollank* sollzeit* planank* prevu* theori* dienstregeling* planl* planer* tidtabell* "
    "rutetid* annonser* advertised* aikataul* suunni* koreplan* target",
    "working": "wta wtd wtt working",
    "actual": "act ata atd ist real at actual* arrived* recorded* observed* istank* istzeit* tatsach* "
    "reel* effecti* realis* werkelijk* gerealiseerd* faktisk* verklig* toteut* timeatlocation*",
    "forecast": "et wet eta etd est estimat* expect* forecast* predict* prognos* verwacht* beraknad* "
    "forvent* ennust*",
    "arrival": "arr an pta sta wta ata eta ank arriv* ankunft* aankomst* ankomst* saapu* tulo* tripend*",
    "departure": "dep ab ptd std wtd atd etd wtp pass avg depart* abfahrt* vertrek* avgang* afgang* lahto* "
    "origin* tripstart*",
    "time": "time tid tijd tidpunkt aika klo heure stamp timestamp* zeit* uhrzeit* horodat* klokke* "
    "datetime*",
    "date": "day tag jour dag pvm when on am date* datum* dato* paiva*",
    "service_day": "betriebstag* verkehrstag* fahrtdatum* servicedate* serviceday* operatingda* rundate* "
    "dateofservice* circulation* verkeersdatum* rijdatum* trafikdag* driftsda* departuredate* trafikdatum* "
    "trafficday* betriebsdatum* exploitati* driftsdogn* trafikdygn* liikennointipaiva*",
    "bookkeeping": "stand erdat aedat export* extract* print* download* generated* snapshot* updated* "
    "modified* changed* changedate* loaded* import* abruf* geandert* gedruckt* statusdate* uttag*",
    "year": "year yr yyyy jahr annee jaar ar aar vuosi",
    "month": "month mon mm monat mois maand manad maned kuukausi period periode",
    "day": "day dd tag jour dag paiva dayofmonth* dayofmo*",
    "journey": "trip train rid run zug fahrt course rit trein tog juna tur journey* tripid* trainn* "
    "trainid* serviceid* headcode* zugn* fahrtn* fahrtid* fahrtbez* treinn* ritn* tagn* tagid* togn* junan* "
    "flight* kurs kursn* mission turnr turnummer* vuoro",
    "number": "no nr num id number nummer numero nro ref n",
    "stop": "stop tpl loc halt gare arret asema tiploc* station* stopid* stopname* location* haltestelle* "
    "bahnhof* betriebsstelle* stasjon* halte* sequence* seq",
    "sort": "type typ art class mode kind soort categor* gattung* fahrtart* zugart* produkt* product* "
    "nature* worktype* auftragsart* meldungsart* auart qmart tyyppi*",
    "status": "state etat tila status* statut* zustand* toestand* relationship*",
    "cancelled": "cr cancel* ausfall ausgefallen* falltaus* faelltaus* supprim* annul* opgeheven* "
    "uitgevallen* installd* innstilt* aflyst* peruttu* kansell* uitval",
    "partly": "partly* partial* teil* gedeeltelijk* delvis*",
    "cause": "why lr code syy cause* reason* ursache* grund* fehlercode* storungscode* motif* oorzaak* "
    "orsak* arsak* arsag* problemcode* failurecode* urcod raison reden syykoodi*",
    "delay": "late delay* lateness* verspat* verspaet* retard* vertraging* forsen* forsink* myoha* "
    "differenceinminutes* deviation* abweichung*",
    "unit": "unit set car bus fzg rame engin equnr vehic* trainset* unitn* unitid* fahrzeug* triebzug* "
    "voertuig* treinstel* materieel* fordon* kjoretoy* koretoj* togsett* kalusto* asset* fleetn* loco* "
    "machine* maschine* wagon coach rollingstock* wagen wagenn* triebwagen* tfz lok garnitur zugeinheit* "
    "voiture materiel rijtuig vogn vognn* sporvogn* materiell togsaet* vagn vagnn* vagnsn* sparvagn* "
    "tagsatt* vaunu",
    "equipment": "equipment* equipement* anlage* technischerplatz* functionalloc* tplnr line lines",
    "line": "line lines route* linie* strecke* ligne* lijn* linje* linja* toc rute",
    "order": "order wo wonum aufnr qmnum ticket* workorder* auftrag* meldung notification* incident* "
    "failureid* faultid* storungsn* meldungsn* ordre* werkorder* arbetsorder* arbeidsordre* vikan* "
    "faultno* defectno* storingsn* feilnummer* felnummer* fejlnummer*",
    "occurred": "ausvn auztv occur* faildate* failuredate* failuretime* malf* storungsbeginn* "
    "storungsdatum* aufgetreten* zeitpunkt* panne* storing* intraff* faultdate* ausfalldatum* survenu* "
    "opgetreden* oppstatt* opstaet* feildato* feldatum* fejldato* vikapaiva*",
    "reported": "qmdat mzeit report* notif* created* gemeldet* meldezeit* meldungsdatum* angelegt* signal* "
    "gemeld* rapport* raised declare meldt anmeldt anmald ilmoitettu*",
    "item": "part item osa component* system* bauteil* baugruppe* komponent* composant* organe* onderdeel* "
    "assembly* objectpart* objektteil* failureclass* piece utstyr* utrustning* laite jarjestelma*",
    "severity": "severity* priorit* schwere* gravite* criticality*",
    "cost": "cost* kosten* cout* kostnad*",
    "position": "position* einbauort* emplacement* positie*",
    "description": "text ktext qmtxt details descr* symptom* beschreib* kurztext* bemerkung* libelle* "
    "comment* omschrijving* beskriv* kuvaus* summary* notes remarks kommentar* opmerking* merknad* "
    "anmarkning*",
    "action": "action* massnahme* abhilfe* remedy* maatregel* atgard* tiltak*",
    "start": "from von du van fra fran since seit ausvn auztv start* beginn* begin* debut* alku* alkaa* "
    "down out",
    "end": "return* "
    "to bis au tot til till until end ende fin eind einde slut slutt ausbs auztb enddat* endtime* "
    "finish* eindd* eindt* loppu* storungsende* restored* back",
    "closed": "closed* complet* erledigt* abgeschlossen* abschluss* cloture* afgesloten* avslut* resolved*",
    "duration": "auszt duration* downtime* dauer* duree* duur* varighet* varaktighet* kesto* stillstand*",
    "distance": "km dist distance* mileage* odo* laufleistung* kilomet* afstand* stracka* matka*",
    "reading": "odo* reading* meter counter* zahler* zaehler* kmstand* kilometerstand* compteur* releve* "
    "teller* matarst* lukema* ltd tachostand* malerstand*",
    "cycles": "cycle* operations zyklen* schaltspiel* manoeuvre* cycli* cykler* sykl*",
    "passengers": "pax passenger* fahrgast* reisende* voyageur* reiziger* passager* passasjer* resenar* "
    "matkustaj*",
    "measurement": "source quality flag basis method measured* gemessen* quelle* qualitat* realtime* "
    "echtzeit* imputed* interpolat* inferred* assumed* synthetic* src valid confirmed* unconfirmed* "
    "verified* unverified* manual* tracked* reliab* timetype* arrivaltype* arrtype* bestatigt*",
    "made_up": "unconfirmed* unverified* manual* imputed* interpolat* inferred* assumed* synthetic*",
    "for_passengers": "inservice* revenue* passenger* commercial* fahrgast* public",
    "not_for_passengers": "test ecs deadhead* empty* leer* nonrevenue* nonpassenger* extra* zusatz* added* "
    "outofservice* notinservice* unscheduled* replacement* ersatz* sonder*",
    "utc": "utc gmt zulu",
    "caused_by": "causedby* responsibletrain* verursach* trainresponsable*",
    "decided": "decid* decision* entschieden* board entscheider*",
    "by": "by von par door av",
    "justification": "reason* justif* begrundung* grund motif*",
    "in_service": "inservice* commission* inbetriebnahme* miseenservice* indienst* since",
    "retired": "withdrawn* retired* ausmuster* ausserbetrieb* radiation* buitendienst*",
}
_CELLS = {
    "yes": "true yes y t 1 x ja j wahr oui vrai kylla",
    "no": "false no n f 0 nein falsch non faux nee nej nei ei",
    "partial": "part* teilausfall* teilweise* curtail* short* gedeeltelijk* delvis* osittain*",
    "cancelled": "cancel* ausfall ausgefallen* entfall* supprim* annul* opgeheven* uitgevallen* installd* "
    "innstilt* aflyst* peruttu* storn*",
    "completed": "ok ran run late early ontime* complete* arrived* delayed* scheduled* normal* gefahren* "
    "punktlich* verspatet* planmassig* realis* effectue* alheure* retard* gereden* framme* ajettu*",
    "measured": "real ist actual* measured* observed* recorded* reported* gemessen* gps avl",
    "unmeasured": "plan soll eta est schedule* planned* timetable* enroute* underway* running* inprogress* "
    "pending* forecast* estimat* predict* expect* prognos* geschatz* geschaetz* interpolat* imputed* "
    "inferred* assumed* unknown* unbekannt* nodata* noreport* notreported* unreported* prevu* estime* "
    "manual* unconfirmed*",
    "no_service": "stopbus snelbus taxi nis notinservice* outofservice* nonpassenger* positioning* training "
    "dienstfahrt* betriebsfahrt* uberfuhr* "
    "bus ecs sev test empty* deadhead* added* extra* replacement* freight* leer* ersatz* "
    "zusatz* sonder* probe* guter* vide leeg tomtag* tomtog* gods* buss cargo* shunting* nonrevenue* "
    "unscheduled*",
    "corrective": "cm em corr* repair* breakdown* unplanned* unscheduled* emergency* storung* instandsetz* "
    "reparat* korrekt* ungeplant* curati* panne* storing* avhjalp* korj*",
    "preventive": "pm prev* planned scheduled inspe* service wartung* revision* frist* geplant vorbeug* "
    "entretien* forebygg* huolto*",
    "logistic": "logisti* wmatl spare* ersatzteil* waitingforparts* awaitingparts*",
    "administrative": "admin* wappr verwaltung*",
    "void": "can cancel* duplicate* storn* dlfl lovm annul*",
}
_PAIRS = "true/false 1/0 yes/no y/n t/f ja/nein oui/non wahr/falsch vrai/faux"
OPPOSITES = {word: other for pair in _PAIRS.split() for word, other in permutations(pair.split("/"))}
_LETTERS = str.maketrans({"ø": "o", "æ": "ae"})


def find_header_topics(header: str) -> frozenset[str]:
    """Return the topics of a header. Those of "Sched Arr" are "planned" and "arrival"."""
    return _find_topics(header, _HEADERS)


def find_cell_topics(cell: str) -> frozenset[str]:
    """Return the topics of a cell's text. That of "Teilausfall" is "partial"."""
    return _find_topics(cell, _CELLS)


@cache
def _split_words_and_stems(listed: str) -> tuple[set[str], list[str]]:
    entries = listed.split()
    whole_words = {entry for entry in entries if not entry.endswith("*")}
    stems = [entry.removesuffix("*") for entry in entries if entry.endswith("*")]
    return whole_words, stems


def _find_topics(text: str, vocabulary: dict[str, str]) -> frozenset[str]:
    words = [word.translate(_LETTERS) for word in split_header_words(text[:200])] or [text]
    # German is also written with ae, oe and ue.
    spellings = {*words, *(re.sub(r"([aou])e", r"\1", word) for word in words)}
    # A stem may span words, as "servicedate" does in "Service Date".
    tails = ["".join(words[start:]) for start in range(len(words))]

    def contains(stem: str) -> bool:
        if any(tail.startswith(stem) for tail in tails):
            return True
        # A short stem would turn up by chance within another word.
        may_be_within = len(stem) > 4 or stem in ("zeit", "dato", "date")
        return may_be_within and any(stem in spelling for spelling in spellings)

    topics = set()
    for topic, listed in vocabulary.items():
        whole_words, stems = _split_words_and_stems(listed)
        if whole_words.intersection(words) or any(map(contains, stems)):
            topics.add(topic)
    return frozenset(topics)
