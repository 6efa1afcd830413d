"""A doubt from the file that raises it to the revision that ends it."""

import json
from datetime import date, timedelta

import pytest

from checks.doubts import CHECKS
from pipeline.cli.check.files import check_file, check_workspace
from pipeline.disputes.audit import list_entries
from pipeline.disputes.diff.document import build_diff_document
from pipeline.disputes.diff.revisions import compare_revisions
from pipeline.disputes.explain.doubt import explain_doubt
from pipeline.figures.judging.doubts import MISSING_RECORDS
from pipeline.refusal import Refusal
from pipeline.report.wording.doubt_titles import DESK_REMEDIES, DOUBT_TITLES
from pipeline.report.wording.doubts import write_doubts
from pipeline.report.wording.language import Language
from pipeline.signoff.case_file.ledger_events import tell_statements
from pipeline.workspace.actions.confirm import confirm, revoke_confirmation
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.snapshot import take_snapshot
from pipeline.workspace.status.revisions import list_events_since
from tests.ledger.line import CAUSES, CONTRACT, Q1
from tests.report.workspaces import journeys

# Of 900 journeys, 9 may fail. Each one more costs 100.
TERMS = CONTRACT.replace('missing_days = "no_service"', "").partition("limit_percent")[0] + (
    "limit_percent = 99\ndamages_per_failure = 100\n"
)
DOORS = '[[reliability]]\nid = "doors"\nitem = "door"\nexposure = "km"\nper = 1000\nlimit = 2\n'
DAYS = [date(2026, 1, 1) + timedelta(days=n) for n in range(90)]


def line(folder, terms=TERMS, **files):
    workspace = Workspace(folder)
    workspace.contract_file.write_text(terms)
    (folder / "causes.csv").write_text(CAUSES)
    for kind, text in files.items():
        drop(workspace, f"{kind}/first.csv", text)
    return workspace


def drop(workspace, name, text):
    (workspace.inbox / name).parent.mkdir(parents=True, exist_ok=True)
    (workspace.inbox / name).write_text(text)


def results(workspace):
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        return take_snapshot(ledger).start_computation(Q1, with_outlook=False).results


def cut(text, rows):
    return "".join(text.splitlines(keepends=True)[: rows + 1])


def test_a_log_cut_at_a_line_end_has_missing_days_until_the_rest_comes(tmp_path):
    whole = journeys([(400, "DOOR")] * 3)
    workspace = line(tmp_path, journeys=cut(whole, 800))
    found = results(workspace)
    # Ten days of ten journeys are gone. At worst 3 + 100 fail, 94 more than allowed.
    assert [(d.code, d.count, d.at_stake) for d in found.doubts] == [("missing_days", 10, 9400)]
    assert (found.terms[0].verdict, found.money.damages_due) == ("undetermined", 0)
    english, german = (write_doubts(found, Language(code, None))[0] for code in ("en", "de"))
    assert "10 days have no journeys" in english and "9,400.00" in english and "deliver the log" in english
    assert "10 Tage haben keine Fahrten" in german and "9.400,00" in german

    drop(workspace, "journeys/second.csv", whole)
    found = results(workspace)
    assert (found.doubts, found.terms[0].verdict) == ((), "limit_met")


def test_a_failure_log_cut_at_a_line_end_ends_early(tmp_path):
    rows = "".join(f"F{n},{day} 09:00,door,U{n % 7},DOOR\n" for n, day in enumerate(DAYS))
    workspace = line(
        tmp_path,
        TERMS.partition("[[availability]]")[0] + DOORS,
        failures=cut("failure_id,occurred_at,item,unit,cause_code\n" + rows, 45),
        usage="unit,from,to,km\n" + "".join(f"U{n},2026-01-01,2026-03-31,5000\n" for n in range(7)),
    )
    found = results(workspace)
    assert [(d.code, d.count) for d in found.doubts] == [("log_ends_early", 45)]
    assert found.terms[-1].document["as_recorded"]["verdict"] == "limit_met"


def early(count):
    """So many journeys are dated a day before their plan, and were in truth ten minutes late."""
    return journeys([(600 - 86_400, "DOOR")] * count)


def test_a_confirmation_holds_for_its_suspects_and_no_later_one(tmp_path):
    workspace = line(tmp_path, journeys=early(10))
    assert [(d.code, d.count) for d in results(workspace).doubts] == [("wrong_day", 10)]
    with workspace.open_ledger() as ledger:
        state = take_snapshot(ledger)
        _, suspects = explain_doubt(state, state.start_computation(Q1, with_outlook=False), "wrong_day")
        assert list(suspects.table["source"]) == [f"journeys/first.csv line {n}" for n in range(2, 12)]
        for code, by, words in [
            ("wrong_days", "Control", "The nearest is wrong_day"),
            ("copied_times", "Control", "nothing was confirmed"),
            ("usage_missing", "Control", "cannot be confirmed"),
            ("wrong_day", " ", "Say who"),
            # This is a letter of the Khitan small script, for which no common font package has a font.
            ("wrong_day", "Control \U00018b01", "No font on this machine can print"),
        ]:
            with pytest.raises(Refusal, match=words):
                confirm(ledger, "2026-Q1", code, by, "Seen")
        assert not ledger.history.confirmations
        confirm(ledger, "2026-Q1", "wrong_day", "Control", "They ran early")
    found = results(workspace)
    assert (found.doubts, found.terms[0].verdict) == ((), "limit_met")
    assert [(c.by, c.count) for c in found.confirmations] == [("Control", 10)]

    drop(workspace, "journeys/second.csv", early(25))
    assert [(d.code, d.count) for d in results(workspace).doubts] == [("wrong_day", 15)]


def test_check_warns_and_stores_nothing(tmp_path, capsys):
    workspace, elsewhere = line(tmp_path, journeys=early(10)), tmp_path / "log.csv"
    elsewhere.write_text(early(12))
    assert check_workspace(tmp_path)
    assert "10 arrivals are hours early" in capsys.readouterr().out
    assert not workspace.store.exists()
    results(workspace)
    assert check_file(tmp_path, elsewhere, "journeys", answers={}, proposing=False, saving=False)
    assert "12 arrivals are hours early" in capsys.readouterr().out
    assert results(workspace).doubts[0].count == 10


def test_a_revoked_confirmation_raises_its_doubt_again(tmp_path):
    workspace = line(tmp_path, journeys=early(10))
    results(workspace)
    with workspace.open_ledger() as ledger:
        with pytest.raises(Refusal, match="No confirmation is in force"):
            revoke_confirmation(ledger, 2, "Board", "Wrong")
        made = confirm(ledger, "2026-Q1", "wrong_day", "Control", "They ran early")
        for entry, by, words in [(2, "Board", r"entries: 3 \(wrong_day, 2026-Q1\)"), (3, " ", "Say who")]:
            with pytest.raises(Refusal, match=words):
                revoke_confirmation(ledger, entry, by, "Wrong")
        revoke_confirmation(ledger, made.entry, "Board", "Wrong log")
        with pytest.raises(Refusal, match="Board has already revoked that confirmation, in entry 4"):
            revoke_confirmation(ledger, made.entry, "Board", "Again")
        assert take_snapshot(ledger, made.entry).compute_results(Q1).doubts == ()
        assert list_entries(ledger.history)[-1]["what"].endswith("(entry 3), by Board: Wrong log")
        assert [event.kind for event in list_events_since(ledger.history, 3)] == ["revocation"]
        assert [event.quote for event in tell_statements(ledger.history)] == ["They ran early", "Wrong log"]
    found = results(workspace)
    assert ([(d.code, d.count) for d in found.doubts], found.confirmations) == ([("wrong_day", 10)], ())


def test_every_doubt_has_a_title_and_a_remedy_for_the_desk():
    assert set(DOUBT_TITLES) == {*CHECKS, *MISSING_RECORDS}
    assert not [code for code, check in CHECKS.items() if "toml" in DESK_REMEDIES.get(code, check.remedy)]


@pytest.mark.slow
def test_the_revision_after_a_confirmation_verifies(tmp_path, railattest):
    workspace = line(tmp_path, journeys=early(10))
    first = railattest("issue", "2026-Q1", cwd=tmp_path)
    assert "undetermined" in first.stdout and "(wrong_day)" in first.stdout, first.stderr
    assert "(wrong_day)" in railattest("status", cwd=tmp_path).stdout
    railattest(
        "confirm", "2026-Q1", "wrong_day", "--by", "Control", "--reason", "They ran early", cwd=tmp_path
    )
    assert (
        "Control has confirmed that 10"
        in railattest("issue", "2026-Q1", "--reason", "Confirmed", cwd=tmp_path).stdout
    )
    verified = json.loads(
        railattest("verify", workspace.locate_revision(Q1, 2) / "report.pdf", "--json").stdout
    )
    assert verified["outcome"]["doubts"] == [], verified
    assert verified["result"] == "incomplete", verified  # nobody has signed yet
    with workspace.open_ledger(write=False) as ledger:
        figures = build_diff_document(compare_revisions(ledger, "2026-Q1", 1, 2))["figures"]
        (made,) = ledger.history.confirmations
    behind = {each["figure"]: (each["records"], each["confirmations"]) for each in figures}
    assert behind["availability.1.verdict"] == ([], [made.entry])
