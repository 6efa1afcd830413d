"""The acts of `test_notices.py` on a tariff, units offered, a curve by weight, parts and listed periods."""

import pytest

from pipeline.workspace.layout import Workspace
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.signoff.line import CONTRACT, FILES, LATE, drop, log, rulings
from tests.signoff.test_notices import Issuer, page_one

HEAD = CONTRACT[: CONTRACT.index("[[availability]]")] + '[rules]\nmissing_days = "no_service"\n'
CHARGE = '[[charge]]\nid = "c"\non = "journeys"\nover_minutes = 3\ncancelled_minutes = 60\nper_event = 100\n'
OFFERED = '[[units_offered]]\nid = "o"\nrequired = 1\nfleet = "V1"\nat = "06:00"\ndamages_per_failure = 100\n'
BY_KM = '[[availability]]\nid = "km"\nfailure_class = "1"\nweighted_by = "km"\nlimit_percent = 98\n'
BY_KM += "damages_per_step = { step = 1, amount = 100 }\n"
PARTS = (
    '[[fleet_defect]]\nid = "p"\nfleet = "V1"\nparts_per_unit = 4\nshare_percent = 50\nwindow_months = 12\n'
)
DOWN = "unit,start,end,kind,cause_code\nV1,2025-01-02 11:00,2025-01-08 11:00,corrective,{}\n"
DOORS = "failure_id,occurred_at,item,unit,position,cause_code\n"
DOORS += "F1,2025-01-02,door,V1,1,T1\nF2,2025-01-04,door,V1,{},T1\n"


def with_km(text, km):
    head, *rows = text.splitlines()
    return "\n".join([f"{head},km", *(f"{row},{km}" for row in rows)])


def issuer(folder, terms):
    files = {
        "contract.toml": HEAD + terms,
        "causes.csv": FILES["causes.csv"],
        "inbox/journeys/log.csv": with_km(log(), 10),
        "inbox/downtime/depot.csv": DOWN.format("T1"),
        "inbox/failures/depot.csv": DOORS.format(2),
    }
    return Issuer(Workspace(folder)).take(files)


def amended(terms):
    return lambda one: one.issue().take({"contract.toml": HEAD + terms})


def delivered(kind, text):
    return lambda one: one.take({f"inbox/{kind}/later.csv": text})


# Six events or mornings cost 600. By weight, 6 % are lost, which is four steps over the 2 % allowed.
ACTS = {
    "free minutes": (CHARGE, amended(CHARGE.replace("= 3", "= 6")), "terms", "charged", 600),
    "hours": (CHARGE, amended(CHARGE + 'times = "12:00-18:00"'), "terms", "charged", 600),
    "rulings": (CHARGE, delivered("rulings", rulings(LATE, "The depot")), "rulings", "charged", 600),
    "a downtime's cause": (
        OFFERED + "contractor_only = true",
        delivered("downtime", DOWN.format("O1")),
        "corrections",
        "breach",
        600,
    ),
    "downtime withdrawn": (
        OFFERED,
        lambda one: one.withdraw("downtime/depot.csv"),
        "withdrawals",
        "breach",
        600,
    ),
    "weights": (BY_KM, delivered("journeys", with_km(log(only=LATE), 1)), "corrections", "breach", 400),
    "money put off to the year's end": (
        BY_KM,
        amended(BY_KM + 'window = "contract_year"'),
        "terms",
        "breach",
        400,
    ),
    "a position": (PARTS, delivered("failures", DOORS.format(1)), "corrections", "triggered", 0),
}


@pytest.mark.parametrize(("terms", "act", "code", "verdict", "due"), ACTS.values(), ids=ACTS)
def test_page_one_tells_the_act_and_the_outcome_without_it(tmp_path, terms, act, code, verdict, due):
    contents = act(issuer(tmp_path, terms)).contents()
    (notice,) = contents.notices
    assert (notice.act.code, notice.without.due) == (code, due)
    assert set(notice.without.verdicts.values()) == {verdict, "not_agreed"}
    assert "Without this change" in page_one(contents)


def listed(*firsts, last_day):
    entries = ", ".join(f'{{ name = "P{n}", from = {day} }}' for n, day in enumerate(firsts))
    return f'{CHARGE}[calendar]\nperiod = "listed"\nperiods = [{entries}]\nlast_day = {last_day}\n'


@pytest.mark.parametrize(("third", "notices"), [("2025-01-11", []), ("2025-01-04", [("terms", 500)])])
def test_a_period_that_is_cut_short_is_an_act_and_one_that_is_added_is_none(tmp_path, third, notices):
    one = issuer(tmp_path, listed("2025-01-01", "2025-01-02", last_day="2025-01-10"))
    with one.workspace.open_ledger() as ledger:
        files = {"report.pdf": "0" * 64, "results.json": ledger.originals.keep(b'{"money": null}')}
        ledger.append("issue", {"quarter": "P0", "revision": 1, "upto": ledger.history.entry, "files": files})
    drop(tmp_path, "contract.toml", HEAD + listed("2025-01-01", "2025-01-02", third, last_day="2025-01-31"))
    with one.take().workspace.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        contents = gather_contents(now, now.compute_results(now.calendar.parse_period("P1")))
    assert [(each.act.code, each.without.due) for each in contents.notices] == notices
