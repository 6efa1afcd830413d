"""Proposals for synthetic exports in the shapes that real systems have."""

import json
import pickle
import re
import tomllib
from dataclasses import replace
from datetime import UTC

import pytest

from pipeline.contract import Cause
from pipeline.intake.proposal import ProposalContext, Proposer, save_source
from pipeline.intake.sources.model import parse_sources
from pipeline.refusal import Refusal
from pipeline.report.wording.language import Language
from tests.intake.test_typed_formats import xlsx

CONTEXT = ProposalContext("UTC", (Cause(code="T1", category="technical", label="Door fault"),), ("door",))
RUNS = [(day, 101 + n, 8 + n) for day in (13, 14) for n in range(3)]


def propose(path, kind, context, answers=None):
    return Proposer(path, kind, context, path.name).propose(answers or {})


@pytest.fixture
def proposed(tmp_path):
    def run(content, kind="journeys", **answers):
        (path := tmp_path / "export-2026-01.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return propose(path, kind, CONTEXT, answers=answers)

    return run


def log(header, row):
    return header + "\n" + "".join(row.format(d=day, n=number, h=hour) + "\n" for day, number, hour in RUNS)


def source(proposal):
    return tomllib.loads(proposal.text)["source"][0]


def asked(proposal):
    return {question.name: [option.name for option in question.options] for question in proposal.questions}


@pytest.mark.parametrize(
    "header",
    [
        "Date;Train No.;Sched Dep;Sched Arr;Actual Arr",
        "Betriebstag;Zug;Abfahrt Soll;Ankunftszeit (Soll);Ankunftszeit (Ist)",
        "Date de circulation;N° train;Départ prévu;Arrivée prévue;Arrivée réelle",
        "Rijdatum;Treinnummer;Geplande vertrektijd;Geplande aankomst;Werkelijke aankomst",
        "Datum;Tågnr;Planerad avgång;Planerad ankomst;Faktisk ankomst",
        "Dato;Tognummer;Planlagt avgang;Planlagt ankomst;Faktisk ankomst",
        "Päivä;Junanumero;Aikataulun lähtö;Aikataulun saapuminen;Toteutunut saapuminen",
    ],
)
def test_headers_in_each_language(proposed, header):
    found = proposed(log(header, "{d}.01.2026;{n};{h}:10;{h}:30;{h}:32"))
    day, number, _, due, arrived = header.split(";")
    assert found.is_complete and list(source(found)["columns"].values()) == [day, number, due, arrived]
    assert found.trial.facts["delays in s"].startswith("least 120") and found.written[0][number] == "101"


@pytest.mark.parametrize(
    "vehicle", ["Coach", "Wagen-Nr", "Voiture", "Rijtuig", "Vogn", "Vagnsnummer", "Vaunu"]
)
def test_a_single_car_is_a_unit(proposed, vehicle):
    found = proposed(log(f"Date;Train;Due;Arrived;{vehicle}", "{d}.01.2026;{n};{h}:30;{h}:32;SL4{h}"))
    assert found.is_complete and source(found)["columns"]["unit"] == vehicle


def test_the_date_of_the_export_is_never_taken_in_silence(proposed):
    content = log("Date,Day,Train,Due,Arrived", "2026-02-01,2026-01-{d},{n},{h}:30,{h}:32")
    [question] = proposed(content).questions
    assert [(option.name, option.trial.counted) for option in question.options] == [("Day", 6), ("Date", 3)]
    assert "service_date" in asked(proposed(log("Date,Train,Due,Arrived", "2026-02-01,{n},{h}:30,{h}:32")))
    with pytest.raises(Refusal, match='choices are "Day", "Date"'):
        proposed(content, service_date="Tag")
    with pytest.raises(Refusal, match="is not asked"):
        proposed(content, date="1")


def test_a_choice_in_the_text_brings_the_keys_that_follow_from_it(proposed, read, refusal):
    content = log("", "202601{d}\t{n}\t{h}30\t{h}32").lstrip()
    text = proposed(content).text.split("\n", 2)[2]
    assert "columns.planned_arrival must still be chosen" in refusal(content, source=text)
    chosen = re.sub(r"(?m)^# (.*# planned_arrival \(2\))$", r"\1", text)
    assert read(content, source=chosen, zone="UTC").records[0][2:4] == (
        "2026-01-13 08:32:00",
        "2026-01-13 08:30:00",
    )


def test_a_delay_with_no_unit_and_states_in_the_files_words(proposed):
    content = (
        log("Day,Trip,Due,Delay,State", "2026-01-{d},{n},{h}:30,4,ran") + "2026-01-14,9,12:00,,Supprimé\n"
    )
    assert asked(proposed(content)) == {"actual_arrival": ["minutes", "seconds"]}
    found = proposed(content, actual_arrival="minutes")
    assert source(found)["columns"]["status"]["values"] == {"ran": "completed", "Supprimé": "cancelled"}
    assert "median 240" in found.trial.facts["delays in s"]


def test_stops_in_json(proposed):
    def stops(day, hour):
        times = (
            (name, f"2026-01-{day}T{hour:02}:{minute}") for name, minute in (("A", 10), (f"B{hour}", 30))
        )
        return [
            {"station": name, "scheduledTime": f"{at}:00Z", "actualTime": f"{at}:40Z"} for name, at in times
        ]

    trains = [
        {"trainNumber": n, "departureDate": f"2026-01-{d}", "cancelled": False, "rows": stops(d, h)}
        for d, n, h in RUNS
    ]
    found = proposed(json.dumps(trains))
    assert found.is_complete and (found.trial.received, found.trial.counted) == (12, 6)


def test_a_sap_list_of_notifications(proposed):
    header = "Meldung;Meldungsart;Equipment;Baugruppe;"
    header += "Störungsbeginn;Störungsbeginn Uhrzeit;Angelegt am;Kurztext"
    content = log(header, "100{d}{n};M2;V1;Door leaf;{d}.01.2026;{h}:30:00;20.01.2026;stuck")
    assert list(asked(proposed(content, "failures"))) == ["item", "cause_code"]
    assert source(proposed(content, "failures", item="1", cause_code="T1"))["columns"] == {
        "failure_id": "Meldung",
        "occurred_at": {"join": ["Störungsbeginn", "Störungsbeginn Uhrzeit"]},
        "item": {"column": "Baugruppe", "values": {"Door leaf": "door"}},
        "unit": "Equipment",
        "cause_code": {"value": "T1"},
        "description": "Kurztext",
    }


def test_a_maximo_list_of_work_orders(proposed):
    header = "WONUM,ASSETNUM,WORKTYPE,STATUS,SCHEDSTART,ACTSTART,ACTFINISH"
    content = log(header, "{d}{n},V{n},CM,COMP,1/{d}/26 7:00 AM,1/{d}/26 {h}:00 AM,1/{d}/26 1:00 PM")
    content += "1,V1,PM,CAN,1/15/26 7:00 AM,,\n"
    assert list(asked(proposed(content, "downtime"))) == ["where.STATUS"]
    found = proposed(content, "downtime", **{"where.STATUS": "leave out"})
    assert (found.trial.counted, found.trial.facts["hours down"][:17]) == (6, "least 3, median 4")
    assert source(found)["columns"]["kind"]["values"] == {"CM": "corrective", "PM": "preventive"}


def test_readings_are_told_from_distances(proposed):
    def usage(name, *amounts):
        rows = "".join(f"V1,2026-01-{13 + n},{amount}\n" for n, amount in enumerate(amounts))
        return proposed(f"Vehicle,Date,{name}\n{rows}", "usage")

    assert usage("Odometer km", 1000, 1300, 1500).trial.facts["in all"] == "500 km"
    assert usage("km", 300, 200, 250).trial.facts["in all"] == "750 km"
    assert asked(usage("km", 1000, 1300, 1500)) == {"readings": ["readings", "day", "month"]}


def test_code_page_sheet_and_date_order_are_asked(proposed):
    content = "Fahrzeug;Seit\nВагон;02/03/2026\n"
    assert list(asked(proposed(content.encode("cp1251"), "units"))) == ["encoding", "date_order"]
    found = proposed(content.encode("cp1251"), "units", encoding="cp1251", date_order="mdy")
    assert found.trial.samples["unit"][0] == "Вагон"
    assert found.trial.facts["dates"] == "2026-02-03 to 2026-02-03"
    book = xlsx([["Vehicle", "Since"], ["V1", "2026-01-01"]], Notes=[["Remark"], ["none"]])
    assert asked(proposed(book, "units")) == {"sheet": ["Log", "Notes"]}


def test_a_known_format_gets_its_ready_made_source(proposed):
    header = "service_date,trip_id_performed,trip_id_scheduled,vehicle_id,route_id,"
    header += "schedule_trip_end,actual_trip_end"
    row = "2026-01-{d},p{n}{h},{n},V1,R,2026-01-{d}T10:00Z,NaN,NaN,Scheduled"
    found = proposed(log(f"{header},trip_type,schedule_relationship", row))
    assert "TIDES" in found.text and (found.is_complete, found.trial.counted) == (True, 6)


def test_saving_keeps_comments_and_other_files_sources(proposed, tmp_path):
    mine = '# Agreed in März\r\n[[source]]\r\nkind = "units"\r\n\r\n'
    mine += '# All logs\r\n[[source]]\r\nkind = "journeys"  # sic\r\n'
    (path := tmp_path / "sources.toml").write_bytes(mine.encode("cp1252"))
    found = proposed(xlsx([["Train", "Due", "Arrived"], [1, "2026-01-13 08:00", "2026-01-13 08:01"]]))
    save_source(found.text, "new [1].xlsx", path, parse_sources(path.read_bytes()).source[1])
    head, _, tail = mine.partition("# All")
    saved = path.read_bytes().decode()
    assert saved.startswith(head) and saved.endswith(f"# All{tail}")
    sources = parse_sources(path.read_bytes())
    assert [
        bool(sources.list_candidates("journeys", name)[0].columns) for name in ("new [1].xlsx", "old.xlsx")
    ] == [
        True,
        False,
    ]


def test_a_weight_is_proposed_where_a_term_needs_it(proposed, tmp_path):
    content = log(
        "Day,Train,Sched Arr,Actual Arr,Distance (miles),Pax", "{d}/01/2026,{n},{h}:10,{h}:12,25,80"
    )
    assert not {"km", "passengers"} & set(source(proposed(content))["columns"])
    weighted = replace(CONTEXT, weights=("km", "passengers"))
    columns = source(propose(tmp_path / "export-2026-01.csv", "journeys", weighted))["columns"]
    assert (columns["km"], columns["passengers"]) == ({"column": "Distance (miles)", "unit": "miles"}, "Pax")


def test_questions_are_translated_and_the_names_of_answers_are_not(proposed):
    content = log("Date,Train,Due,Delay", "2026-01-{d},{n},{h}:30,2")
    [question] = pickle.loads(pickle.dumps(proposed(content))).questions
    german, option = Language("de", UTC), question.options[0]
    assert german.say(question.text) == "Woraus ergibt sich die Ist-Ankunft?"
    assert (german.format_value(option.name), german.say(option.meaning)) == (
        "minutes",
        "Delay (2) in Minuten",
    )
    assert german.say(option.trial.summary).startswith(
        "6 von 6 Zeilen gezählt; Tage: 13.01.2026 bis 14.01.2026"
    )
