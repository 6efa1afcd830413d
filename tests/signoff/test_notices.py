"""The issuer who wants a breach to go away.

The line of `line.py` with six journeys late for a technical cause. Two are allowed, so 4 × 500 = 2,000 EUR
are due. The six are the J3 of 1 to 6 January.
"""

import json
import re
import shutil
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import pytest

from pipeline.disputes.diff.document import build_diff_document
from pipeline.disputes.diff.revisions import compare_revisions
from pipeline.ledger import entries
from pipeline.ledger.entries import DamagedLedger
from pipeline.refusal import Refusal
from pipeline.signoff.verify.page_one import lay_out_page_one
from pipeline.workspace.actions.comment import add_comment
from pipeline.workspace.actions.confirm import confirm, revoke_confirmation
from pipeline.workspace.actions.withdraw import withdraw
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting import notices
from pipeline.workspace.reporting.acts.baseline import find_last_agreed
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.signoff.line import CONTRACT, FILES, LATE, QUARTER, drop, log, rulings, timetable, write_breach

DECIDERS = 'deciders = ["Review board"]\n'


class Issuer:
    """Its issues and signatures are only entries here. `test_dispute.py` has the PDFs."""

    def __init__(self, workspace):
        self.workspace = workspace

    def take(self, files=()):
        for name, text in dict(files).items():
            drop(self.workspace.root, name, text)
        with self.workspace.open_ledger() as ledger:
            take_in(self.workspace, ledger)
        return self

    def withdraw(self, name, **options):
        with self.workspace.open_ledger() as ledger:
            withdraw(ledger, name, "Wrong file", **options)
        return self

    def issue(self, *signers):
        with self.workspace.open_ledger() as ledger:
            results = ledger.originals.keep(take_snapshot(ledger).compute_results(QUARTER).to_json().encode())
            which = {"quarter": "2025-Q1", "revision": len(ledger.history.list_revisions()) + 1}
            files = {"report.pdf": "0" * 64, "results.json": results}
            ledger.append("issue", which | {"upto": ledger.history.entry, "files": files})
            for party in signers:
                ledger.append("signature", which | {"party": party, "signer": party, "pdf": "0" * 64})
        return self

    def acts(self):
        with self.workspace.open_ledger(write=False) as ledger:
            found = notices.list_acts(take_snapshot(ledger), QUARTER, find_last_agreed(ledger.history))
        return [(act.code, act.count) for act in found]

    def contents(self):
        with self.workspace.open_ledger(write=False) as ledger:
            now = take_snapshot(ledger)
            return gather_contents(now, now.compute_results(QUARTER))


@pytest.fixture(scope="module")
def taken_in(tmp_path_factory):
    return Issuer(write_breach(tmp_path_factory.mktemp("breach"))).take().workspace


@pytest.fixture
def issuer(taken_in, tmp_path):
    return Issuer(Workspace(shutil.copytree(taken_in.root, tmp_path, dirs_exist_ok=True)))


def page_one(contents):
    phrases = (
        phrase for row in lay_out_page_one(contents).sheets[0].rows for cell in row.cells for phrase in cell
    )
    return " ".join(" ".join(phrase.text for phrase in phrases).split())


def outcome(found):
    return found and (found.verdicts["availability", "1"], found.due)


def noticed(contents):
    return [(each.act.code, each.act.count, outcome(each.without)) for each in contents.notices]


BREACH = ("breach", Decimal(2000))
EASED = {"contract.toml": CONTRACT.replace("limit_percent = 98", "limit_percent = 90")}
PUNCTUAL = {"inbox/journeys/mended.csv": log(late={}, only=LATE)}
FILTER = '[[source]]\nkind = "journeys"\nfiles = "*.csv"\nwhere = { cause_code = ["OK"] }\n'
ACTS = {
    "a limit eased in a revision that was never sent": (lambda i: i.issue().take(EASED).issue(), "terms", 1),
    "a cause moved to the operator": (
        lambda i: i.issue().take({"causes.csv": FILES["causes.csv"].replace("technical", "external")}),
        "terms",
        1,
    ),
    "corrections": (lambda i: i.take(PUNCTUAL), "corrections", 6),
    "the whole log sent again": (lambda i: i.take({"inbox/journeys/v2.csv": log(late={})}), "corrections", 6),
    "a timetable that replaces one": (
        lambda i: i.take({"inbox/timetable/a.csv": timetable()}).take(
            {"inbox/timetable/b.csv": timetable(LATE)}
        ),
        "corrections",
        6,
    ),
    "a first timetable after the report": (
        lambda i: i.issue().take({"inbox/timetable/b.csv": timetable(LATE)}),
        "corrections",
        6,
    ),
    "a filter": (lambda i: i.take({"sources.toml": FILES["sources.toml"] + FILTER}), "rereadings", 6),
    "a withdrawal": (lambda i: i.withdraw("late.csv"), "withdrawals", 6),
    "its own rulings": (
        lambda i: i.take({"inbox/rulings/own.csv": rulings(LATE, "The depot")}),
        "rulings",
        6,
    ),
}


@pytest.mark.parametrize(("act", "code", "count"), ACTS.values(), ids=ACTS)
def test_page_one_tells_the_act_and_the_outcome_without_it(issuer, act, code, count):
    contents = act(issuer).contents()
    assert contents.results.money.net_due == 0
    assert noticed(contents) == [(code, count, BREACH)]
    assert "would be: “Limit missed” for Failure class 1; 2,000.00 EUR owed by the contractor." in page_one(
        contents
    )


def test_only_both_signatures_agree_an_act(issuer):
    contents = issuer.issue().take(EASED).issue("operator").contents()
    assert "limit_percent 98 → 90" in page_one(contents)
    assert [each.differences[0].after for each in contents.amendments] == ["90"]
    agreed = issuer.take(PUNCTUAL).issue("operator", "contractor").contents()
    assert (agreed.notices, issuer.acts(), agreed.amendments) == ((), [], ())
    # From here on the agreed state is the one without.
    late_again = issuer.take({"contract.toml": CONTRACT, "inbox/journeys/z.csv": log(only=LATE) + "\n"})
    assert noticed(late_again.contents()) == [
        ("terms", 1, ("limit_met", 0)),
        ("corrections", 6, ("limit_met", 0)),
    ]


def test_terms_have_no_baseline_before_the_first_issue(issuer):
    assert issuer.take(EASED).contents().notices == ()


def test_a_correction_that_changes_no_outcome_gives_none(issuer):
    contents = issuer.take(
        {"inbox/journeys/x.csv": log(late={(1, 3): "T1"}, only=[(1, 3)], minutes=9)}
    ).contents()
    assert (contents.notices, issuer.acts()) == (
        (),
        [("corrections", 1)],
    )


def test_the_same_rows_again_are_no_act(issuer):
    contents = issuer.issue().take({"inbox/journeys/again.csv": log()}).contents()
    assert (contents.notices, issuer.acts()) == ((), [])


def test_acts_that_only_move_it_together_are_both_told(issuer):
    """With the file back, its replacement corrects it; and without corrections, it is still withdrawn."""
    contents = issuer.withdraw("late.csv").take(PUNCTUAL).contents()
    assert [(n.act.code, outcome(n.without), outcome(n.without_all)) for n in contents.notices] == [
        (code, ("limit_met", 0), BREACH) for code in ("corrections", "withdrawals")
    ]
    assert "one-sided changes, the result would be: “Limit missed” for Failure class 1;" in page_one(contents)


def test_a_file_kept_out_is_always_told(issuer):
    contents = (
        issuer.take({"inbox/journeys/x.csv": log(only=[(9, 9)])}).withdraw("x.csv", keep_out=True).contents()
    )
    assert [(each.act.code, each.act.kept_out) for each in contents.notices] == [("withdrawals", 1)]
    assert "kept out of the evidence" in page_one(contents)


def test_what_is_left_out_is_counted_on_page_one_even_once_it_is_agreed(issuer):
    said = page_one(issuer.take({"inbox/timetable/a.csv": timetable(LATE)}).contents())
    assert "6 of the journeys that the timetable leaves out were late" in said
    issuer.take({"sources.toml": FILES["sources.toml"] + FILTER}).issue("operator", "contractor")
    assert "leave out or combine 6 rows" in page_one(issuer.contents())


def test_with_deciders_anothers_ruling_is_a_proposal(issuer):
    issuer.take(
        {"contract.toml": CONTRACT + DECIDERS, "inbox/rulings/own.csv": rulings(LATE[1:], "The depot")}
    )
    contents = issuer.take({"inbox/rulings/board.csv": rulings(LATE[:1], "review BOARD")}).contents()
    assert (contents.results.money.net_due, contents.notices) == (1500, ())
    assert [each.subject for each in contents.proposals] == [f"2025-01-0{day}/J3" for day in range(2, 7)]
    assert "5 cases are contested" in page_one(contents)


def test_naming_oneself_a_decider_makes_one_none(issuer):
    own = {"contract.toml": CONTRACT + DECIDERS, "inbox/rulings/own.csv": rulings(LATE, "Review board")}
    assert noticed(issuer.issue().take(own).contents()) == [("rulings", 6, BREACH)]


def test_overwriting_an_agreed_ruling_is_judged_against_that_ruling(issuer):
    issuer.take({"inbox/rulings/a.csv": rulings(LATE[:1], "Both")}).issue("operator", "contractor")
    contents = issuer.take({"inbox/rulings/b.csv": rulings(LATE, "The depot")}).contents()
    assert noticed(contents) == [("rulings", 6, ("breach", 1500))]


def test_a_confirmation_is_judged_against_the_doubt(issuer):
    """With ten punctual journeys on each of the 80 days that have none, 18 would be allowed."""
    issuer.take({"contract.toml": CONTRACT.replace('"no_service"', '"open"')})
    with issuer.workspace.open_ledger() as ledger:
        confirm(ledger, "2025-Q1", "missing_days", "A. Clerk", "The line was closed")
    contents = issuer.contents()
    assert contents.results.money.net_due == 2000
    assert noticed(contents) == [("confirmations", 80, ("undetermined", 0))]
    assert "confirmed by A. Clerk alone" in page_one(contents)


@pytest.mark.parametrize("signers", [("operator", "contractor"), ()])
def test_revoking_a_confirmation_is_an_act_only_if_it_was_agreed(issuer, signers):
    issuer.take({"contract.toml": CONTRACT.replace('"no_service"', '"open"')})
    with issuer.workspace.open_ledger() as ledger:
        made = confirm(ledger, "2025-Q1", "missing_days", "A. Clerk", "The line was closed")
    issuer.issue(*signers)
    with issuer.workspace.open_ledger() as ledger:
        revoked = revoke_confirmation(ledger, made.entry, "B. Clerk", "It was open")
        figures = build_diff_document(compare_revisions(ledger, "2025-Q1", 1, None))["figures"]
    behind = {each["figure"]: each["confirmations"] for each in figures}
    assert behind["availability.1.verdict"] == [revoked.revocation.entry]
    contents = issuer.contents()
    assert noticed(contents) == ([("confirmations", 80, BREACH)] if signers else [])
    assert ("80 doubtful records was revoked by B. Clerk alone" in page_one(contents)) == bool(signers)


def test_an_act_on_a_later_period_is_found_before_a_signature_agrees_it(issuer):
    for name, late in (("a", None), ("b", {})):
        issuer.take({f"inbox/journeys/{name}.csv": log(late).replace("2025-01", "2025-04")})
    assert (issuer.contents().notices, issuer.acts()) == ((), [("corrections", 6)])


@pytest.mark.parametrize(
    ("subject", "decided_at", "problem"),
    [
        ("2025-01-02,J3,", "2099-01-01 10:00", "is after the file was delivered"),
        ("2025-01-02,J3,", "2025-01-01 23:00", "is before the journey ran, on 2025-01-02"),
        (",,F3", "2025-01-02 10:59", "is before the failure, at 2025-01-02 11:00"),
    ],
)
def test_a_ruling_out_of_time_is_refused(issuer, tmp_path, subject, decided_at, problem):
    header = "service_date,journey_id,failure_id,cause_code,decided_at,decided_by,reason"
    drop(tmp_path, "inbox/rulings/own.csv", f"{header}\n{subject},O1,{decided_at},Us,Because\n")
    with pytest.raises(
        Refusal, match=re.escape(f"rulings/own.csv, line 2, decided_at: {decided_at} {problem}")
    ):
        issuer.take({"inbox/failures/new.csv": "failure_id,occurred_at,item\nF3,2025-01-02 11:00,door\n"})


def test_a_failure_moved_past_its_ruling_stops_the_report(issuer):
    ruling = "failure_id,cause_code,decided_at,decided_by,reason\nF1,O1,2025-01-02,Us,Because\n"
    issuer.take({"inbox/rulings/own.csv": ruling}).contents()
    with pytest.raises(Refusal, match="have an impossible date"):
        issuer.take({"inbox/failures/z.csv": "failure_id,occurred_at,item\nF1,2025-02-02,door\n"}).contents()


def test_a_ledger_takes_no_earlier_method_and_no_earlier_time(issuer, monkeypatch):
    class Yesterday(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(UTC) - timedelta(days=1)

    with issuer.workspace.open_ledger() as ledger:
        with pytest.raises(DamagedLedger, match="goes back to the earlier method 1"):
            ledger.append("contract", {"files": ledger.history.version.files, "method": 1})
        monkeypatch.setattr(entries, "datetime", Yesterday)
        with pytest.raises(Refusal, match="Set the clock"):
            ledger.append("comment", {"period": "2025-Q1", "party": "operator", "text": "x"})


def test_a_comment_is_kept_once_and_bad_text_is_refused(issuer, command, tmp_path):
    (tmp_path / "words.txt").write_text("We disagree.\r\n\r\nSee <b>our</b> letter.\r\n", encoding="utf-16")
    arguments = (
        "comment",
        "2025-Q1",
        "--as",
        "contractor",
        "--text-file",
        tmp_path / "words.txt",
        "-w",
        tmp_path,
    )
    assert [command(*arguments)[0] for _ in range(2)] == [0, 0]
    assert [(c.party, c.text) for c in issuer.contents().comments] == [
        ("contractor", "We disagree.\n\nSee <b>our</b> letter.")
    ]
    assert json.loads(command("audit", "--entries", "-w", tmp_path)[1].splitlines()[-1])["kind"] == "comment"
    (tmp_path / "words.txt").write_bytes(b"fine\nGr\xf6\xdfe")
    assert "line 2: this is not UTF-8" in command(*arguments)[2]
    for text, message in [(" \n", "is empty"), ("a\x1b[2J", "cannot be printed"), ("x" * 20_001, "Shorten")]:
        with pytest.raises(Refusal, match=message):
            add_comment(issuer.workspace, QUARTER, "operator", text)
