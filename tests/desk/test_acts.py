import html
import json
import re
import tomllib
from datetime import timedelta

import pytest

from pipeline.signoff.sign.keys import load_key, make_key
from pipeline.signoff.sign.sign_report import SigningRequest, sign_pdf
from pipeline.workspace.receiving.take_in import InboxRefused, take_in
from pipeline.workspace.snapshot import take_snapshot
from pipeline.workspace.status.input_changes import declare_whole
from tests.assets.workspaces import BAD_FILE, HEADER, LAST, drop
from tests.desk.conftest import DAY
from tests.desk.harness import link, words
from tests.intake.samples import zipped

MAPPING = """[[source]]
kind = "journeys"
files = "{files}"
[source.columns]
journey_id = "Zug"
planned_arrival = "Soll"
actual_arrival = "Ist"
"""
EXPORT = f"Zug;Soll;Ist\nZ1;{DAY} 09:00:00;{DAY} 09:00:07\n"


def upload(user, name, text, kind="journeys"):
    return user.send_form("/desk/line/records", {"file": (name, text)}, kind=kind)


def decide(user, *decisions, **more):
    for place, (journey, cause) in enumerate(decisions):
        subject = json.dumps({"service_date": str(DAY), "journey_id": journey})
        more |= {f"subject-{place}": subject, f"cause-{place}": cause, f"reason-{place}": 'Seen, "agreed"'}
    return user.send_form("/desk/line/meeting", **more)


def history(workspace):
    with workspace.open_ledger(write=False) as ledger:
        return ledger.history


def test_a_refusal_has_row_column_and_remedy_and_stores_nothing(user, workspace):
    refused = upload(user, "3-log.csv", BAD_FILE)
    assert re.search(r"The file is refused\..* 3 actual_arrival soon is not .* Write", words(refused))
    assert "Store it" not in refused.text
    # Even if it is asked for.
    assert "Nothing of it was stored" in words(user.send_form(refused.url, step="store"))
    assert sorted(path.name for path in workspace.inbox.glob("*/*")) == ["1-log.csv", "2-log.csv"]
    assert history(workspace).entry == 3
    assert ".docx is not a format that is read" in words(upload(user, "notes.docx", "text"))
    again = upload(user, "copy.csv", (workspace.inbox / "journeys/2-log.csv").read_bytes())
    assert "in the ledger already, as entry 3" in words(again)
    assert all(caption in words(again) for caption in ("By day", "By hour of the day", "By delay in minutes"))
    assert again.text.count('<div role="img"') == 3


def test_a_mapping_is_kept_with_its_file_and_changes_no_other(user, workspace):
    page = upload(user, "3-log.csv", EXPORT).url
    assert "also matches 1-log.csv" in words(user.send_form(page, mapping=MAPPING.format(files="*-log.csv")))
    assert "match 3-log.csv" in words(user.send_form(page, mapping=MAPPING.format(files="other.csv")))
    mapping = MAPPING.format(files="3-*.csv")
    assert "The file can be read." in words(user.send_form(page, step="store", mapping=mapping, tried=""))
    assert not workspace.sources_file.exists()
    for _ in range(2):
        assert "The file is in the ledger" in words(
            user.send_form(page, step="store", mapping=mapping, tried=mapping)
        )
    assert workspace.sources_file.read_text() == mapping
    assert [(e.kind, e.who) for e in history(workspace).entries[3:]] == [
        ("contract", "Test User (desk)"),
        ("delivery", "Test User (desk)"),
    ]
    assert user.desk.instance.get_runs() == []


def test_a_proposal_asks_what_the_file_does_not_say_and_takes_no_earlier_file(user, workspace):
    year = DAY.year - 1
    rows = "".join(f"0{day}/04/{year};T1;08:00:00;08:0{day}:07\n" for day in (2, 3))
    asked = upload(user, "3-log.csv", f"Service date;Train;Scheduled arrival;Actual arrival\n{rows}")
    assert re.search(rf"Which comes first in a date.*the day .*{year}-04-02 to {year}-04-03", words(asked))
    assert "Store it" not in asked.text
    answered = user.send_form(asked.url, step="answer", question="date_order", answer="mdy")
    assert re.search(rf"as written.*02/04/{year}.*as read.*{year}-02-04", words(answered))
    mapping = html.unescape(re.search(r'name="tried" value="([^"]*)"', answered.text)[1])
    user.send_form(asked.url, step="store", mapping=mapping, tried=mapping)
    (source,) = tomllib.loads(workspace.sources_file.read_text())["source"]
    assert source["has_columns"] == ["Service date", "Train", "Scheduled arrival", "Actual arrival"]
    assert source["date_order"] == "mdy"
    assert history(workspace).deliveries[-1].counted == 2


def test_a_refused_file_in_the_inbox_can_be_set_aside(user, workspace):
    drop(workspace, "journeys/3-bad.csv", BAD_FILE)
    with workspace.open_ledger() as ledger, pytest.raises(InboxRefused):
        take_in(workspace, ledger)
    assert "Refused in the inbox" in words(user.open("/desk/line/records"))
    assert "no longer in the inbox" in words(user.send_form("/desk/line/set-aside", file="../contract.toml"))
    assert "Refused in the inbox" not in words(
        user.send_form("/desk/line/set-aside", file="journeys/3-bad.csv")
    )
    assert [path.read_text() for path in workspace.root.glob("set-aside/*/journeys/3-bad.csv")] == [BAD_FILE]


def test_rulings_are_shown_first_and_then_enter_as_a_file(user, workspace):
    # The board's own sheets have other columns, and their source would take any name.
    columns = {"service_date": "Day", "journey_id": "Run", "cause_code": "Code", "decided_at": "On"}
    columns |= {"decided_by": "By", "reason": "Why"}
    lines = "".join(f'{field} = "{name}"\n' for field, name in columns.items())
    workspace.sources_file.write_text(f'[[source]]\nkind = "rulings"\n[source.columns]\n{lines}')
    declare_whole(workspace, workspace.sources_file)
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)

    assert "Choose a cause" in words(decide(user, ("=A1", "")))
    effect = decide(user, ("=A1", "DOOR"), ("<b>x</b>", "DOOR"), ("NA7", "STORM"))
    # 3 + 2 failures, where 3 are allowed.
    assert "With this decision 2,000.00 EUR Example Systems owes Example Transit 2,000.00 EUR." in words(
        effect
    )
    assert re.search("Undetermined.*Limit missed", words(effect))
    assert history(workspace).list_counting("rulings") == []

    assert "owes Example Transit 2,000.00 EUR. Open cases: 0" in words(user.send_form(effect.url))
    with workspace.open_ledger(write=False) as ledger:
        rows = take_snapshot(ledger).records.read_rows("rulings")
        (delivery,) = ledger.history.list_counting("rulings")
    assert rows["journey_id"].to_list() == ["=A1", "<b>x</b>", "NA7"]
    assert set(rows.select("decided_by", "reason").rows()) == {("Test User", 'Seen, "agreed"')}
    assert delivery.who == "Test User (desk)"
    assert (workspace.inbox / delivery.path).is_file()


def test_only_an_agreed_decider_decides(user, workspace):
    workspace.contract_file.write_text(
        workspace.contract_file.read_text().replace("[rules]", '[rules]\ndeciders = ["Board"]')
    )
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    assert re.search("is an objection.*No verdict, figure or amount", words(decide(user, ("NA7", "DOOR"))))
    assert "owes Example Transit 1,000.00 EUR" in words(decide(user, ("NA7", "DOOR"), decider="Board"))


def test_a_doubt_shows_its_suspects_and_can_be_confirmed(user, workspace):
    # A journey that is the contractor's fault and seems a day late: the fourth failure, or none.
    drop(
        workspace,
        "journeys/3-log.csv",
        f"{HEADER}{DAY},N1,{DAY} 09:00:00,{DAY + timedelta(1)} 09:00:10,DOOR\n",
    )
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
    meeting = user.open("/desk/line/meeting")
    assert re.search("Nothing is owed.*Doubts: 1 .*Arrivals on the wrong day", words(meeting))
    doubt = user.open(link(meeting, "See the records in doubt"))
    assert re.search("N1 .* 3-log.csv, line 2", words(doubt))
    effect = user.send_form(doubt.url, reason="It stood in the depot overnight")
    assert "With this decision 1,000.00 EUR" in words(effect)
    assert history(workspace).confirmations == []
    said = words(user.send_form(effect.url, seen=4))
    assert "owes Example Transit 1,000.00 EUR" in said and "Doubts" not in said
    (made,) = history(workspace).confirmations
    assert (made.code, made.by, made.who) == ("wrong_day", "Test User", "Test User (desk)")
    assert "Test User has confirmed that 1 doubtful record" in words(user.open("/desk"))


def test_what_is_issued_was_seen_and_later_changes_are_shown(user, workspace):
    assert "the ledger has changed since" in words(user.send_form("/desk/line/issue", seen=2))
    issued = user.send_form("/desk/line/issue", seen=3)
    pdf = user.get(link(issued, "Download revision 1")).content
    assert pdf == (workspace.locate_revision(LAST, 1) / "report.pdf").read_bytes()
    unsigned = user.send_form("/desk/line/accept", {"file": ("back.pdf", pdf)})
    assert "This was not done. back.pdf has no signature." in words(unsigned)

    verified = words(user.send_form("/desk/-/verify", {"file": ("any.pdf", pdf)}))
    assert re.search(rf"Intact, but not yet signed.*HAR-01, {LAST}, Revision 1.*Figures Passed", verified)
    assert re.search(r"Recomputed from the evidence Nothing is owed.*class 1 [\w ]+ . Undetermined", verified)
    assert "Verification failed" in words(user.send_form("/desk/-/verify", {"file": ("any.pdf", pdf[:9999])}))

    user.send_form(decide(user, ("NA7", "DOOR")).url)
    said = words(user.open("/desk/line/signoff"))
    assert "As issued: Nothing is owed on these records." in said
    assert "Money due 0.00 EUR 1,000.00 EUR Failure class 1: Verdict Undetermined Limit missed" in said
    assert "1 ruling is by Test User, whom the parties have not agreed on" in said
    assert "Why it supersedes revision 1" in said


def test_a_signature_under_the_other_partys_name_is_taken_with_a_warning(user, tmp_path):
    pdf, key = tmp_path / "report.pdf", tmp_path / "key.p12"
    pdf.write_bytes(user.get(link(user.send_form("/desk/line/issue", seen=3), "Download revision 1")).content)
    make_key("Example Systems", key, "a long passphrase")
    sign_pdf(pdf, SigningRequest("operator", load_key(key, "a long passphrase")))
    taken = user.send_form("/desk/line/accept", {"file": ("back.pdf", pdf.read_bytes())})
    assert re.search("The signed report is on record. .*Example Systems.*contractor", words(taken))


def test_a_large_file_is_examined_by_a_run_and_only_once(user, workspace):
    rows = "".join(f"{DAY + timedelta(days=1)},{'L' * 200}{n},08:00:00,08:00:01,\n" for n in range(10_000))
    shown = user.send_form("/desk/line/records", {"file": ("large.csv", HEADER + rows)}, kind="journeys")
    assert "Received 10,000 Counted 10,000" in words(shown)
    assert words(user.open(shown.url)) == words(shown)
    (run,) = user.desk.instance.get_runs()
    assert "Reading large.csv" in [event.user_message for event in user.desk.instance.all_logs(run.run_id)]
    assert not (workspace.inbox / "journeys/large.csv").exists()
    assert "The file is in the ledger." in words(user.send_form(shown.url, step="store"))
    stored, _ = user.desk.instance.get_runs()
    user.desk.launch(stored.job_name, stored.run_config, {})
    assert user.desk.instance.get_runs()[0].is_failure


def test_rows_and_faults_of_a_zip_name_their_member_and_its_own_line(user):
    record = (
        f'[{{"service_date": "{DAY}", "journey_id": "Z2", "planned_arrival": "%s", "actual_arrival": ""}}]'
    )
    members = {"a.csv": HEADER + f"{DAY},Z1,09:00:00,09:00:01,\n", "b.json": record % "soon"}
    refused = words(upload(user, "days.zip", zipped(members)))
    assert "File or sheet Record in file Column" in refused and "b.json 1 planned_arrival soon" in refused
    preview = upload(user, "days.zip", zipped(members | {"b.json": record % "10:00"}))
    user.send_form(preview.url, step="store")
    stored = user.open("/desk/line/file/4?line=3")
    for page in (preview, stored):
        assert re.search(r"a\.csv 2 \S+ Z1 .* b\.json 1 \S+ Z2", words(page))
    assert re.search(r"aria-current=\"true\"><td[^>]*>b\.json", stored.text)
