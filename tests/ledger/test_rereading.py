from datetime import UTC, datetime

import pytest

from pipeline.contract import Calendar
from pipeline.refusal import Refusal
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.ledger.line import Q1, journey

ONLY_DOORS = '[[source]]\nkind = "journeys"\nfiles = "log*"\nwhere = { cause_code = ["DOOR", "CROWD"] }\n'
ANOTHER = '[[source]]\nkind = "journeys"\nfiles = "other*"\nwhere = { cause_code = ["DOOR"] }\n'


def reread(line):
    history = line.history()
    return [history.get_delivery(e.body["delivery"]).path for e in history.entries if e.kind == "rereading"]


def contents_in(line, quarter=Q1):
    with line.open_ledger() as ledger:
        state = take_snapshot(ledger)
        return gather_contents(state, state.compute_results(quarter))


def test_a_changed_source_rereads_only_its_originals_which_keep_their_place(line):
    line.drop("journeys/mend.csv", journey("01"))
    line.take()
    (line.inbox / "journeys/log.csv").unlink()
    line.write("sources.toml", ONLY_DOORS)
    line.take()
    assert reread(line) == ["journeys/log.csv"]
    assert (line.counts(), line.counts(5)) == ((2, 1, 0, 0), (10, 4, 0, 3))
    log = line.history().get_delivery(2)
    assert (log.received, log.counted, log.filtered) == (10, 2, 8)
    assert line.run("audit").exit_code == 0


def test_a_comment_a_wider_pattern_or_a_term_rereads_nothing(line):
    line.write("sources.toml", ONLY_DOORS)
    line.take()
    line.write("sources.toml", "# agreed\n" + ONLY_DOORS.replace("log*", "l*"))
    line.amend("limit_percent = 70", "limit_percent = 80")
    line.take()
    assert (len(line.history().versions), reread(line)) == (3, ["journeys/log.csv"])


def test_a_changed_time_zone_rereads_every_file(line):
    line.amend("Europe/Berlin", "Europe/London")
    line.take()
    assert reread(line) == ["journeys/log.csv", "failures/depot.csv", "usage/meters.csv"]
    assert line.rows("failures", "occurred_at")[0] == (datetime(2026, 1, 10, 8, tzinfo=UTC),)


def test_rereading_is_all_or_nothing_and_withdrawing_is_a_way_out(line):
    head = line.history().head
    line.write("sources.toml", ONLY_DOORS + '[[source]]\nkind = "failures"\nwhere = { depot = ["North"] }\n')
    with pytest.raises(
        Refusal, match=r"(?s)no longer be read.*failures/depot\.csv, hash.*railattest withdraw"
    ):
        line.take()
    assert (line.history().head, line.counts()) == (head, (10, 5, 2, 2))
    assert (line.faults / "rereading.csv").is_file()
    line.withdraw("depot.csv")
    line.take()
    assert line.counts() == (2, 2, 1, 0)
    assert not line.faults.exists()
    assert line.run("audit").exit_code == 0


def test_a_rereading_may_not_make_usage_overlap(line):
    line.drop("usage/other.csv", "V2,2026-02-01,2026-02-28,5")
    line.take()
    columns = 'columns = { unit = { value = "V1" }, from = "from", to = "to", km = "km" }'
    line.write("sources.toml", f'[[source]]\nkind = "usage"\n{columns}\n')
    with pytest.raises(Refusal, match="usage rows of one unit overlap"):
        line.take()
    assert reread(line) == []


def test_a_broken_version_never_enters_the_ledger(line):
    line.amend("technical", "tecnical", "causes.csv")
    with pytest.raises(Refusal, match="tecnical"):
        line.take()
    assert len(line.history().versions) == 1


LATER_STEP = '[[availability]]\nfailure_class = "1"\nfrom = 2026-04-01\nlimit_percent = 90\n'
EXCLUSION = '[[exclusion]]\nfrom = 2026-{0}-05T00:00:00\nto = 2026-{0}-06T00:00:00\nreason = "Storm"\n'


@pytest.mark.parametrize(
    ("change", "first", "reaches_back"),
    [
        (
            lambda line: line.amend("limit_percent = 70", "limit_percent = 60.50"),
            ('availability "1" from 2026-01-01: limit_percent', "70", "60.5"),
            True,
        ),
        (
            lambda line: line.add_clause(LATER_STEP),
            ('availability "1" from 2026-04-01: limit_percent', None, "90"),
            False,
        ),
        (
            lambda line: line.add_clause(EXCLUSION.format("01")),
            ("exclusion from 2026-01-05T00:00:00: to", None, "2026-01-06T00:00:00"),
            True,
        ),
        (
            lambda line: line.add_clause(EXCLUSION.format("05")),
            ("exclusion from 2026-05-05T00:00:00: to", None, "2026-05-06T00:00:00"),
            False,
        ),
        (
            lambda line: line.amend("DOOR,technical", "DOOR,external", "causes.csv"),
            ('cause "DOOR": category', "technical", "external"),
            True,
        ),
        (
            lambda line: line.amend("Synthetic test", "Other"),
            ("title", "Synthetic test line", "Other line"),
            False,
        ),
    ],
)
def test_the_next_report_tells_of_an_amendment(frozen, change, first, reaches_back):
    change(frozen)
    frozen.take()
    [amendment] = contents_in(frozen, Calendar().find_next(Q1)).amendments
    found = amendment.differences[0]
    assert (found.key, found.before, found.after) == first
    assert amendment.issued_periods == (("2026-Q1",) if reaches_back else ())


def test_the_contents_names_what_entered_since_the_last_revision(frozen):
    frozen.add_clause("# a comment\n")
    frozen.drop("journeys/late.csv", journey("11", day="2026-02-01"), journey("11", day="2026-02-03"))
    frozen.take()
    frozen.withdraw("meters.csv", "Wrong fleet")
    found = contents_in(frozen)
    assert [(event.kind, event.subject, event.reason) for event in found.superseded.events] == [
        ("contract", "contract.toml", None),
        ("delivery", "journeys/late.csv", None),
        ("withdrawal", "usage/meters.csv", "Wrong fleet"),
    ]
    assert [difference.key for difference in found.amendments[0].differences] == ["contract.toml"]
    assert [(str(file.first_day), str(file.last_day), file.withdrawn) for file in found.deliveries[2:]] == [
        ("2026-01-01", "2026-03-31", "Wrong fleet"),
        ("2026-02-01", "2026-02-03", None),
    ]
    frozen.freeze()
    # No report that both parties signed has told of it.
    assert len(contents_in(frozen, Calendar().find_next(Q1)).amendments) == 1


def test_a_source_is_an_amendment_only_once_its_file_has_been_read(empty):
    empty.take()
    empty.write("sources.toml", ONLY_DOORS)
    empty.drop("journeys/log.csv", journey("01", 400, "DOOR"))
    empty.take()
    empty.write("sources.toml", ONLY_DOORS + ANOTHER)
    empty.take()
    assert contents_in(empty).amendments == ()
    empty.amend('"CROWD"', '"UNK"', "sources.toml")
    empty.take()
    assert len(contents_in(empty).amendments) == 1


def test_after_an_issue_a_source_for_new_files_is_an_amendment(frozen):
    frozen.write("sources.toml", ANOTHER)
    frozen.take()
    assert len(contents_in(frozen, Calendar().find_next(Q1)).amendments) == 1
