"""The German desk translates what the product says, however that reaches it, and never a user's text."""

import json
import re

import pytest

from checks.fields import RECORD_KINDS
from pipeline.server.desk import texts
from pipeline.workspace.receiving.take_in import InboxRefused, take_in
from tests.assets.workspaces import BAD_FILE, HEADER, LAST, drop
from tests.desk.conftest import DAY
from tests.desk.harness import link, words

TERM = "/desk/line/term?kind=availability&id=1"
BAD_TIME = "ist kein lesbares Datum und keine lesbare Zeit"
# These words are in most English sentences, and in no German one.
ENGLISH = re.compile(r"\b(the|is|are|not|of|has|and|with|from|this|no|by|kind|taken)\b", re.IGNORECASE)


@pytest.fixture
def german(user):
    user.send_form("/desk/-/language", code="de", onward="/desk/-/verify")
    return user


def read_german(answer):
    """Return a page's words, and fail if some of them are English."""
    text = words(answer)
    # On a phone, each cell of a table shows its `data-label`.
    assert not ENGLISH.search(" ".join(re.findall(r'data-label="([^"]*)"', answer.text)))
    # A proposed mapping becomes part of sources.toml, whose keys and comments are English.
    without_mapping = re.sub(r"\[\[source\]\].*", "", text)
    without_paths = re.sub(r"\S*/\S*", "", without_mapping)
    assert not ENGLISH.search(without_paths), text
    return text


def upload(user, name, content):
    return user.send_form("/desk/line/records", {"file": (name, content)}, kind="journeys")


def test_every_field_of_a_record_has_a_heading():
    assert {name for kind in RECORD_KINDS.values() for name in kind.names} - texts.COLUMNS.keys() == set()


def test_the_faults_of_an_uploaded_file(german):
    assert f"soon {BAD_TIME} Schreiben Sie es wie" in read_german(upload(german, "bad.csv", BAD_FILE))


def test_the_faults_that_an_earlier_run_left_on_disk(german, workspace):
    drop(workspace, "journeys/3-bad.csv", BAD_FILE)
    with workspace.open_ledger() as ledger, pytest.raises(InboxRefused):
        take_in(workspace, ledger)
    assert f"soon {BAD_TIME}" in read_german(german.open("/desk/line/records"))


def test_faults_that_an_older_release_stored_are_shown_as_they_are(german, workspace):
    drop(workspace, "journeys/3-bad.csv", BAD_FILE)
    with workspace.open_ledger() as ledger, pytest.raises(InboxRefused):
        take_in(workspace, ledger)
    for messages_file in workspace.faults.glob(".*"):
        messages_file.unlink()
    assert "soon is not a date" in words(german.open("/desk/line/records"))


def test_the_refusal_of_a_failed_run(german, workspace):
    assert re.search("nichts erfasst.*2-log.csv", read_german(german.send_form("/desk/line/issue", seen=2)))
    drop(workspace, "journeys/3-bad.csv", BAD_FILE)
    failed = read_german(german.send_form("/desk/line/draft"))
    assert "3-bad.csv ist abgelehnt" in failed and BAD_TIME in failed


def test_a_run_that_left_no_message_is_explained_in_plain_words(german, workspace):
    drop(workspace, "journeys/3-bad.csv", BAD_FILE)
    failed = german.send_form("/desk/line/draft")
    read_german(failed)
    (stored,) = workspace.folder.glob(".railattest/desk/*/*.refusals")
    stored.unlink()
    assert "Der Lauf endete mit einem unerwarteten Fehler." in read_german(german.open(failed.url))


def test_a_proposals_question(german):
    rows = "".join(f"0{day}/04/{DAY.year - 1};T1;08:00:00;08:0{day}:07\n" for day in (2, 3))
    asked = upload(german, "3-log.csv", f"Service date;Train;Scheduled arrival;Actual arrival\n{rows}")
    assert re.search("Was steht in einem Datum .*zuerst.*der Tag", read_german(asked))


def test_the_explanations_of_a_term_and_a_record(german):
    term = german.open(f"{TERM}&q=660+verspätet")
    assert "Geplant: 104. Gestört: 6. Dem Auftragnehmer zugerechnet: 3. Offen: 3." in read_german(term)
    assert "Aus den offenen Fällen kann noch hinzukommen: 3.000,00." in words(term)
    record = german.open(link(term, f"{DAY}/=A1"))
    assert "Ursache: keine, weil kein Eintrag" in read_german(record)
    assert "Trennzeichen Komma" in read_german(german.open(link(record, "2-log.csv, Zeile 2")))
    assert "Keine Ursache. 660 s verspätet" in read_german(german.open("/desk/line/meeting"))


def test_a_verification(german, workspace):
    read_german(german.send_form("/desk/line/issue", seen=3))
    pdf = (workspace.locate_revision(LAST, 1) / "report.pdf").read_bytes()
    unsigned = german.send_form("/desk/line/accept", {"file": ("back.pdf", pdf)})
    assert "Dies wurde nicht ausgeführt. back.pdf " in read_german(unsigned)
    verified = read_german(german.send_form("/desk/-/verify", {"file": ("report.pdf", pdf)}))
    assert re.search("Zahlen Bestanden", verified)
    broken = german.send_form("/desk/-/verify", {"file": ("report.pdf", "%PDF-1.7")})
    assert "kein ausgestellter Bericht" in words(broken)


def test_a_users_text_stays_even_if_it_reads_like_ours(german, workspace):
    own = "Nothing is owed on these records. {count} 1,234.5"
    faults = words(upload(german, "bad.csv", f'{HEADER}{DAY},J1,08:00:00,"{own}",\n'))
    assert f"{own} {BAD_TIME}" in faults
    decision = {"subject-0": json.dumps({"service_date": str(DAY), "journey_id": "NA7"}), "cause-0": "DOOR"}
    effect = german.send_form("/desk/line/meeting", **decision, **{"reason-0": own}, by="Open cases")
    assert f"{own} Open cases" in words(effect)
    german.send_form(effect.url)
    assert own in words(german.open(f"/desk/line/record?journey={DAY}/NA7"))
