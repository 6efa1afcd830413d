"""The proposal asks where it could only guess, and offers the key that would mend a file."""

import re
import tomllib

import pytest

from pipeline.intake.sources.model import parse_sources
from tests.intake.samples import zipped
from tests.intake.test_check import put, run
from tests.intake.test_proposal import CONTEXT, asked, log, propose, source
from tests.intake.test_typed_formats import xlsx

COLUMNS = "Day,Train,Sched Arr,Actual Arr"
ROW = "2026-01-{d},{n},{h}:30,{h}:32"
UNMEASURED = "2026-01-14,109,12:30,12:30"
FAILURES = "Date,Component,Cause,Description\n"


@pytest.fixture
def proposed(tmp_path):
    def make(content, kind="journeys", answers=None):
        (path := tmp_path / "export.csv").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return propose(path, kind, CONTEXT, answers)

    return make


@pytest.mark.parametrize(
    ("header", "measured", "other"),
    [
        ("is_actual", "true", "false"),
        ("Forecast", "", "x"),
        ("Arrival type", "ACTUAL", "SCHEDULED"),
        ("Status", "ACTUAL", "ESTIMATED"),
        ("Qualität", "REAL", "PROGNOSE"),
        ("Imputed", "0", "1"),
        ("time_type", "A", "F"),
        ("Confirmed", "Y", "N"),
        ("manual_entry", "no", "yes"),
        ("arr_src", "GPS", "SCHEDULE"),
        ("valid", "1", "0"),
    ],
)
def test_a_flag_that_may_mean_not_measured_is_asked_about(proposed, header, measured, other):
    content = log(f"{COLUMNS},{header}", f"{ROW},{measured}") + f"{UNMEASURED},{other}\n"
    question = f"recorded.{header}"
    assert list(asked(proposed(content))) == [question]
    assert proposed(content, answers={question: "1"}).trial.facts["states"] == "completed 7; no arrival 1"
    assert proposed(content, answers={question: "all"}).trial.facts["states"] == "completed 7"


def test_each_doubtful_status_is_a_question_of_its_own(proposed):
    content = log(f"{COLUMNS},Status", f"{ROW},Arrived")
    content += f"{UNMEASURED},Enroute\n2026-01-14,110,13:30,13:30,SCHEDULED\n2026-01-14,111,14:30,,Q7\n"
    found = proposed(content)
    assert list(asked(found)) == ["status.Enroute", "status.SCHEDULED", "status.Q7"]
    assert all("unrecorded" in options for options in asked(found).values())
    assert len(parse_sources(found.text.encode()).source[0].open_choices) == 3
    answers = {"status.Enroute": "unrecorded", "status.SCHEDULED": "leave out", "status.Q7": "cancelled"}
    trial = proposed(content, answers=answers).trial
    assert (trial.filtered, trial.facts["states"]) == (1, "completed 7, cancelled 1; no arrival 1")


def test_a_single_status_can_be_chosen_in_the_text(proposed, read):
    content = log(f"{COLUMNS},Status", f"{ROW},Arrived") + f"{UNMEASURED},Enroute\n"
    text = re.sub(r"(?m)^# (.*# status.Enroute \(1\))$", r"\1", proposed(content).text.split("\n", 2)[2])
    assert read(content, source=text).columns["actual_arrival"].count(None) == 1


@pytest.mark.parametrize(
    ("header", "usual", "other"),
    [("In service", "Y", "N"), ("is_deadhead", "0", "1"), ("Use", "A", "Not in service")],
)
def test_a_flag_that_may_mean_not_in_service_is_asked_about(proposed, header, usual, other):
    content = log(f"{COLUMNS},{header}", f"{ROW},{usual}") + f"{UNMEASURED},{other}\n"
    assert list(asked(proposed(content))) == [f"where.{header}"]
    assert proposed(content, answers={f"where.{header}": "leave out"}).trial.counted == 6


def test_a_time_of_day_is_no_id_while_another_column_could_be_one(proposed):
    content = log("Day,Foo,Bar,Sched Arr,Actual Arr", "2026-01-{d},{h}:05,X,{h}:30,{h}:32")
    found = proposed(content)
    assert "Foo" not in [*asked(found).get("journey_id", ()), source(found)["columns"].get("journey_id")]


def test_a_distance_is_found_beside_meters_and_trips_are_added_up(proposed):
    header = "Vehicle,Date,Odometer Begin,Odometer Finish,Distance Driven"
    content = log(header, "V1,2026-01-{d},{d}{h:02}0,{d}{h:02}9,9")
    assert asked(proposed(content, "usage"))["km"][0] == "Distance Driven in km"
    answers = {"km": "1", "readings": "day"}
    assert asked(proposed(content, "usage", answers)) == {"add_up": ["add", "once"]}
    assert proposed(content, "usage", answers | {"add_up": "add"}).trial.facts["in all"] == "54 km"


def test_spilt_text_and_empty_items_are_mended(proposed):
    content = log(FAILURES.strip(), "2026-01-{d} {h}:00,door,T1,stuck") + "again\n2026-01-15 08:00,,T1,odd\n"
    assert asked(proposed(content, "failures")) == {
        "continued": ["continued"],
        "empty.item": ["unknown", "door", "leave out"],
    }
    found = proposed(content, "failures", {"continued": "1", "empty.item": "unknown"})
    assert (found.is_complete, found.trial.facts["items"]) == (True, "door 6, unknown 1")


def test_all_sheets_and_the_date_in_a_name_are_offered(proposed):
    head = ["Vehicle", "Since"]
    book = xlsx([["Remark"], ["none"]], A=[head, ["V1", "2026-01-01"]], B=[head, ["V2", "2026-01-01"]])
    assert proposed(book, "units", {"sheet": "all"}).trial.counted == 2
    days = zipped({f"log_2026-01-{day}.csv": "Train,Due,Arrived\n1,08:00,08:01\n" for day in (13, 14)})
    assert asked(proposed(days)) == {"service_date": ["the file's name"]}
    assert proposed(days, answers={"service_date": "1"}).trial.facts["dates"] == "2026-01-13 to 2026-01-14"


def test_a_source_is_for_the_files_that_have_its_headers(proposed):
    found = source(proposed(log(f"{COLUMNS},Weather", f"{ROW},fine")))
    assert (found["has_columns"], "files" in found) == (COLUMNS.split(","), False)
    assert source(proposed(log("", "202601{d}\t{n}\t{h}30\t{h}32").lstrip()))["files"] == "export.csv"


def test_a_value_that_the_existing_source_does_not_know_is_a_question(tmp_path):
    run("init", tmp_path)
    first = put(tmp_path, "inbox/journeys/a.csv", log(f"{COLUMNS},Status", f"{ROW},Arrived"))
    assert run("check", first, "-w", tmp_path, "--save").exit_code == 0
    saved = (tmp_path / "sources.toml").read_text()
    second = put(tmp_path, "inbox/journeys/b.csv", f"{COLUMNS},Status\n{UNMEASURED},Q7\n")
    assert "CHOOSE status.Q7" in run("check", second, "-w", tmp_path).stdout
    assert (tmp_path / "sources.toml").read_text() == saved
    assert run("check", second, "-w", tmp_path, "--save", "--answer", "status.Q7=cancelled").exit_code == 0
    [mended] = tomllib.loads((tmp_path / "sources.toml").read_text())["source"]
    assert mended["columns"]["status"]["values"] == {"Arrived": "completed", "Q7": "cancelled"}
