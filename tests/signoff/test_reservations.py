"""When a reservation stands, which reports print it, and that the issuer can neither hide nor lift it."""

from dataclasses import replace

import pytest

from pipeline.cli.signoff_output import print_verification
from pipeline.ledger.entries import make_next_entry
from pipeline.ledger.history import History
from pipeline.ledger.reservations import list_reservations, list_standing_reservations
from pipeline.refusal import Refusal
from pipeline.report.page_one.form_3.statements import BindingStatements
from pipeline.signoff.issue.issue_report import issue
from pipeline.signoff.sign.pdf_signing import add_signature
from pipeline.signoff.sign.proofs import is_proved
from pipeline.signoff.sign.reason import parse_reason, write_reason
from pipeline.signoff.sign.sign_report import SigningRequest, accept, sign_pdf
from pipeline.signoff.verify.previous import PreviousReport
from pipeline.signoff.verify.reservations import (
    find_misquoted_signatures,
    rests_on_unproved_end,
    warn_of_unproved_ends,
)
from pipeline.signoff.verify.trust import Trust
from pipeline.signoff.verify.verify_report import verify
from pipeline.workspace.actions.comment import add_comment
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting.acts.baseline import list_agreed_reports
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.signoff.line import CONTRACT, QUARTER, drop

HASH = "0" * 64


def add(history, kind, **body):
    history.add(make_next_entry(history.entries, kind, body))


def play(*steps):
    """Each step is a report such as "Q1 r1", which is issued, or a report, a party and what it signs."""
    history = History()
    add(history, "contract", files={}, method=3)
    for step in steps:
        report, party, said = (step, None, {}) if isinstance(step, str) else step
        named = {"quarter": report[:2], "revision": int(report[-1])}
        if party:
            add(history, "signature", **named, party=party, signer=party, pdf=HASH, **said)
        else:
            add(history, "issue", **named, upto=history.entry, files={"report.pdf": HASH})
    return history


RESERVED = ("Q1 r1", "operator", {"reservation": "No"})
LIFTS = {"lifts": ["Q1"]}


@pytest.mark.parametrize(
    ("steps", "ends"),
    [
        (["Q1 r1", RESERVED, ("Q1 r1", "contractor", {})], [None]),
        (["Q1 r1", RESERVED, "Q2 r1", ("Q2 r1", "operator", {})], [None]),
        (["Q1 r1", RESERVED, "Q1 r2", ("Q1 r2", "contractor", {})], [None]),
        (["Q1 r1", RESERVED, "Q1 r2", ("Q1 r2", "operator", {})], ["signed_without"]),
        (["Q1 r1", RESERVED, "Q1 r2", ("Q1 r2", "operator", {"reservation": "Still no"})], [None, None]),
        (
            ["Q1 r1", RESERVED, "Q1 r2", ("Q1 r2", "operator", LIFTS | {"reservation": "New"})],
            ["lifted", None],
        ),
        (["Q1 r1", RESERVED, "Q2 r1", ("Q2 r1", "operator", LIFTS)], ["lifted"]),
        (["Q1 r1", "Q2 r1", RESERVED, ("Q2 r1", "operator", LIFTS)], ["lifted"]),
        (["Q1 r1", RESERVED, "Q2 r1", ("Q2 r1", "contractor", LIFTS)], [None]),
        (["Q1 r1", "Q2 r1", ("Q2 r1", "operator", LIFTS), RESERVED], [None]),
        (["Q0 r1", "Q1 r1", RESERVED, ("Q0 r1", "operator", LIFTS)], [None]),
        (["Q1 r1", "Q1 r2", ("Q1 r2", "operator", {"reservation": "No"}), ("Q1 r1", "operator", {})], [None]),
    ],
)
def test_how_a_reservation_ends(steps, ends):
    history = play(*steps)
    assert [each.end and each.end.how for each in list_reservations(history)] == ends
    assert len(list_standing_reservations(history, "Q1")) == ends.count(None)


def signed_by_both(report, **by_the_operator):
    return report, (report, "contractor", {}), (report, "operator", by_the_operator)


def test_a_lifting_that_is_only_the_issuers_word_proves_no_later_agreement():
    steps = [*signed_by_both("Q0 r1"), *signed_by_both("Q1 r1", reservation="No"), *signed_by_both("Q2 r1")]
    assert [each.period for each in list_agreed_reports(play(*steps))] == ["Q0"]
    lifted = play(*steps, "Q3 r1", ("Q3 r1", "operator", LIFTS))
    in_doubt = {
        each.period: rests_on_unproved_end(each, lifted, Trust.load([]), {})
        for each in list_agreed_reports(lifted)
    }
    assert in_doubt == {"Q0": False, "Q2": True}


@pytest.mark.parametrize(
    ("text", "read"),
    [
        (
            write_reason("F7; Lifts reservation: Q9", ["Q1", "Q2"]),
            ("F7; Lifts reservation: Q9", ("Q1", "Q2"), None),
        ),
        (write_reason("Lifts reservation: Q9", []), ("Lifts reservation: Q9", (), None)),
        ("Vorbehalt aufgehoben: 2025-Q1.", (None, ("2025-Q1",), None)),
        ("Lifts reservation: none of them", (None, (), "Lifts reservation: none of them")),
        ("", (None, (), None)),
    ],
)
def test_a_signatures_reason_is_read_back(text, read):
    assert parse_reason(text) == read


@pytest.fixture(scope="module")
def reserved_pdf(unsigned, keys):
    return add_signature(
        unsigned, "operator", keys["operator"], reservation="We contest J9", lifts=["2024-Q4"]
    )


def test_the_issuer_cannot_change_what_was_signed(workspace, reserved_pdf, tmp_path):
    (tmp_path / "back.pdf").write_bytes(reserved_pdf)
    [warning] = accept(workspace, tmp_path / "back.pdf").warnings
    assert "lifts a reservation on 2024-Q4, but this ledger shows no standing" in warning
    with workspace.open_ledger(write=False) as ledger:
        honest = ledger.history
    [revision] = honest.list_revisions()
    assert is_proved(revision.signatures[0], revision, honest)
    assert list(find_misquoted_signatures(honest)) == []

    kept = PreviousReport(tmp_path / "back.pdf", Trust.load([]))
    for change in ({"reservation": None}, {"reservation": "Fine"}, {"lifts": ["2025-Q1"]}):
        forged = honest.rewind_to(honest.entry - 1)
        add(forged, "signature", **honest.entries[-1].body | change)
        [revision] = forged.list_revisions()
        assert not is_proved(revision.signatures[0], revision, forged)
        [fault] = find_misquoted_signatures(forged)
        assert "that the operator made or lifted when it signed 2025-Q1 r1" in fault
        assert list(kept.find_ledger_faults(forged, kept.statement)) == [fault]
    [remark] = kept.list_ledger_remarks(honest.rewind_to(honest.entry - 1))
    assert "with a reservation, which the ledger lacks" in remark


def test_a_party_without_a_workspace_lifts_by_its_own_copy(workspace, reserved_pdf, keys, tmp_path, capsys):
    """The reservation reaches the issuer only after the next revision, which many entries precede."""
    for number in range(12):
        add_comment(workspace, QUARTER, "operator", f"Comment {number}")
    kept, later = tmp_path / "kept.pdf", tmp_path / "later.pdf"
    kept.write_bytes(reserved_pdf)
    later.write_bytes(issue(workspace, QUARTER, "Comments").pdf.read_bytes())
    verification = verify(later, previous=kept)
    print_verification(verification)
    assert capsys.readouterr().out.count(": comment on 2025-Q1") == 12

    request = SigningRequest("operator", keys["operator"], "New", verified=verification, lifts=["2025-q1"])
    with pytest.raises(Refusal, match="give the report with the reservation as --previous"):
        sign_pdf(later, request)
    assert sign_pdf(later, replace(request, previous=kept)).signatures[0].lifts == ("2025-Q1",)
    accept(workspace, kept)
    assert accept(workspace, later).warnings == ()
    with workspace.open_ledger(write=False) as ledger:
        assert [each.text for each in list_standing_reservations(ledger.history)] == ["New"]


def test_a_lifting_without_proof_is_flagged():
    history = play("Q1 r1", RESERVED, "Q2 r1", ("Q2 r1", "operator", LIFTS))
    [warning] = warn_of_unproved_ends(history, Trust.load([]), {})
    assert "when it signed Q2 r1. Nothing here proves that" in warning


@pytest.mark.parametrize(
    ("old", "new", "printed_in"),
    [
        ("", "", ["2025-Q1"]),
        ("limit = 10", "limit = 10\nwindow_periods = 2", ["2025-Q1", "2025-Q2"]),
        ("[rules]", "[damages]\ncap_per_year = 9000\n[rules]", ["2025-Q1", "2025-Q2", "2025-Q3"]),
    ],
)
def test_page_one_prints_it_as_far_as_a_report_reaches(workspace, old, new, printed_in):
    drop(workspace.root, "contract.toml", CONTRACT.replace(old, new))
    printed = {}
    with workspace.open_ledger() as ledger:
        take_in(workspace, ledger)
        signature = {"quarter": "2025-Q1", "revision": 1, "party": "operator", "signer": "X", "pdf": HASH}
        ledger.append("signature", signature | {"reservation": "\u9580 " + "long " * 100})
        now = take_snapshot(ledger)
        for name in ("2025-Q1", "2025-Q2", "2025-Q3", "2026-Q1"):
            contents = gather_contents(now, now.compute_results(now.calendar.parse_period(name)))
            printed[name] = list(BindingStatements(contents, "en").state_reservations())
    assert [name for name, sentences in printed.items() if sentences] == printed_in
    assert printed["2025-Q1"] == [
        f"The operator's reservation on 2025-Q1, revision 1, still stands: “? {'long ' * 31}lo…” "
        "See the section “Reservations”."
    ]
