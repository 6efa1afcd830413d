"""Acts of the issuer after January was signed, each worked out by hand from `railway.py`."""

from itertools import groupby

import pytest

from pipeline.workspace.reporting import notices
from tests.intake.test_gtfs import feed
from tests.notices.railway import (
    CONTRACT,
    KIND_SOURCE,
    UNITS,
    begin,
    diagnostic,
    failure,
    journey,
    journeys,
    month_of_records,
    outage,
    plan,
    ruling,
    usage,
)
from tests.signoff.test_notices import page_one

LATE_IN_JANUARY, LATE = journeys(1)[:3], journeys(2)[:3]
NIL_RETURN = [{"from": "2025-02-01", "to": "2025-02-28", "declared_by": "The depot"}]


def noticed(contents):
    return [(each.act.code, each.act.count, each.without.due) for each in contents.notices]


def after_february(kind, rows):
    return lambda railway: railway.drop_month(2).deliver(kind, "more", rows)


def with_earlier_diagnostics(railway):
    railway.drop_month(2, "journeys").drop(
        "journeys", "log", [row | {"cause_code": ""} for row in journeys(2)]
    )
    railway.deliver("diagnostics", "real", [diagnostic(row, 30, "T") for row in LATE])
    return railway.deliver("diagnostics", "more", [diagnostic(row, 29, "O") for row in LATE])


def with_a_kinder_source(railway):
    return (
        railway.write("sources.toml", KIND_SOURCE)
        .drop_month(2, "journeys")
        .drop("journeys", "2-kind", journeys(2))
    )


def with_a_nil_return(railway):
    return railway.drop_month(2, "failures").deliver("nil_returns", "more", NIL_RETURN)


FURTHER = [
    journey(2, day, unit, run) for day in (6, 7, 8, 9) for unit in ("V1", "V2") for run in range(5, 10)
]
# Each has what is due after it, and the notice's code and count. Without it, 3,500 EUR are due.
ACTS = {
    "a timetable that moves the late plans": (
        after_february("timetable", [plan(row, row in LATE) for row in journeys(2)]),
        (3000, "corrections", 3),
    ),
    "a timetable for the signed month": (
        after_february("timetable", [plan(row) for row in journeys(1) if row not in LATE_IN_JANUARY]),
        (3000, "corrections", 3),
    ),
    "a diagnostic one second before the real one": (with_earlier_diagnostics, (3000, "additions", 3)),
    "the operator's downtime one minute before the repair": (
        after_february("downtime", [outage("V1", "02-11 05:59", "02-13 06:00", "O")]),
        (500, "additions", 1),
    ),
    "the same from the day before": (
        after_february("downtime", [outage("V1", "02-10 23:59", "02-13 06:00", "O")]),
        (500, "additions", 1),
    ),
    "a new source that maps a cause": (with_a_kinder_source, (3000, "rereadings", 3)),
    "a further unit": (
        after_february("units", [{"unit": "V3", "in_service_from": "2025-02-01"}]),
        (500, "additions", 1),
    ),
    "further punctual journeys, so that 6 of 120 are allowed": (
        after_february("journeys", FURTHER),
        (3000, "additions", 40),
    ),
    "the same on new days of the signed month": (
        after_february(
            "journeys", [journey(1, day, "V1", run) for day in (13, 14, 15, 16) for run in range(10)]
        ),
        (3000, "additions", 40),
    ),
    "a nil return that earns the bonus": (with_a_nil_return, (2800, "additions", 1)),
}


@pytest.mark.parametrize(("act", "expected"), ACTS.values(), ids=ACTS)
def test_the_act_has_its_notice_with_the_plain_amount(railway, act, expected):
    due, code, count = expected
    contents = act(railway).contents()
    assert (contents.results.money.net_due, noticed(contents)) == (due, [(code, count, 3500)])
    assert "3,500.00 EUR owed by the contractor" in page_one(contents)


def split(rows, by):
    return {name: list(part) for name, part in groupby(sorted(rows, key=by), by)}


def get_day(row):
    return next(row[name] for name in ("service_date", "occurred_at", "start", "from") if name in row)[:10]


@pytest.mark.parametrize(
    "by", [lambda row: "all", get_day, lambda row: row["unit"]], ids=["month", "day", "depot"]
)
def test_honest_files_give_no_notice_and_no_work(railway, monkeypatch, by):
    monkeypatch.setattr(notices, "_judge_without", None)
    records = month_of_records(2)
    # This outage begins on the day on which the other one ends.
    records["downtime"].append(outage("V1", "02-13 15:00", "02-13 16:00"))
    for kind, rows in records.items():
        for name, part in split(rows, by).items():
            railway.drop(kind, name, part)
    contents = railway.drop("timetable", "february", [plan(row) for row in journeys(2)]).contents()
    assert (contents.results.money.net_due, contents.notices) == (3500, ())


def test_an_export_of_the_year_so_far_gives_no_notice(railway):
    for kind, rows in month_of_records(2).items():
        railway.drop(kind, "so-far", month_of_records(1)[kind] + rows)
    contents = railway.drop("units", "again", UNITS[::-1]).contents()
    assert (contents.results.money.net_due, contents.notices) == (3500, ())


def test_only_the_further_rows_of_a_file_are_left_out(railway):
    mended = [row | {"cause_code": "O"} for row in LATE_IN_JANUARY]
    contents = railway.drop_month(2, "journeys").drop("journeys", "both", mended + journeys(2)).contents()
    assert (contents.results.money.net_due, noticed(contents)) == (3000, [("corrections", 3, 3500)])


def test_a_made_up_unit_does_not_hide_further_journeys_in_a_log_without_units(railway):
    railway.drop_month(2, "journeys").drop("journeys", "log", [row | {"unit": ""} for row in journeys(2)])
    assert noticed(railway.deliver("journeys", "more", FURTHER).contents()) == [("additions", 40, 3500)]


def test_a_file_that_the_agreed_sources_cannot_read_is_read_by_its_own(railway):
    columns = "".join(f'{name} = "{name}"\n' for name in LATE[0]).replace('"journey_id"', '"Train"')
    source = f'[[source]]\nkind = "journeys"\nfiles = "new.csv"\n[source.columns]\n{columns}'
    renamed = [
        {"Train" if name == "journey_id" else name: value for name, value in row.items()}
        for row in journeys(2)
    ]
    contents = (
        railway.write("sources.toml", source)
        .drop_month(2, "journeys")
        .drop("journeys", "new", renamed)
        .contents()
    )
    assert (contents.results.money.net_due, contents.notices) == (3500, ())


def test_a_meter_reading_between_two_others_is_an_addition(tmp_path):
    """Shared out by days, February has 28,475 km and meets the limit. With 10,000 km it does not."""
    railway = begin(tmp_path).write(
        "sources.toml", '[[source]]\nkind = "usage"\nfiles = "*.csv"\nreadings = true\n'
    )
    railway.drop_month(1, "usage").drop_month(2, "usage")
    for name, readings in (("a", {"2024-12-31": 0, "2025-02-28": 30_000}), ("b", {"2025-01-31": 25_000})):
        rows = [{"unit": unit, "to": day, "km": km} for day, km in readings.items() for unit in ("V1", "V2")]
        railway.deliver("usage", name, rows)
    (notice,) = railway.contents().notices
    assert (notice.act.code, notice.act.subjects) == ("additions", ("usage/b.csv",))


def test_one_fleet_defect_less_has_a_notice_though_the_clause_stays_triggered(railway):
    brakes = [failure(f"B-{unit}", 2, 8, unit, "brake") for unit in ("V1", "V2")]
    railway.drop_month(2).deliver("failures", "brakes", brakes)
    contents = railway.deliver("failures", "more", [brakes[0] | {"item": "horn"}]).contents()
    assert noticed(contents) == [("corrections", 1, 3500)]
    assert "would be: the same verdicts; a fleet defect in brake and door under serial;" in page_one(contents)


def test_a_longer_run_of_a_demonstration_has_a_notice(tmp_path):
    """January's doors are in breach at 2 failures in 2,000 km, until its usage is corrected."""
    railway = begin(tmp_path, CONTRACT + '[[demonstration]]\nid = "trial"\nterms = ["doors"]\nperiods = 3\n')
    railway.drop_month(1, "usage").drop(
        "usage", "low", [usage(1, unit, 1_000) for unit in ("V1", "V2")]
    ).sign(1)
    contents = railway.drop_month(2).deliver("usage", "more", [usage(1, "V1", 30_000)]).contents()
    assert contents.results.demonstrations["trial"].run == 2
    assert "would be: the same verdicts; the demonstration “trial” at 1 in a row;" in page_one(contents)


def test_page_one_says_what_the_deciders_rulings_moved(railway):
    railway.drop_month(2).deliver("rulings", "a", [ruling(LATE[0], "Board", "T")])
    assert "1 new ruling was delivered in the name of Board. It changed no verdict" in page_one(
        railway.contents()
    )
    contents = railway.deliver("rulings", "b", [ruling(LATE[1], "Board")]).contents()
    assert (contents.results.money.net_due, contents.notices) == (3000, ())
    said = "2 new rulings were delivered in the name of Board. Without them, the result would be: "
    assert said + "the same verdicts; 3,500.00 EUR owed by the contractor." in page_one(contents)
    assert railway.sign(2).contents().new_rulings is None


def test_a_reservation_keeps_the_notice_until_it_ends(railway):
    """January's three late journeys are excused, and the operator signs that only with a reservation."""
    railway.deliver("journeys", "mended", [row | {"cause_code": "O"} for row in LATE_IN_JANUARY])
    railway.issue(1, contractor={}, operator={"reservation": "We do not accept these corrections"})
    assert noticed(railway.drop_month(2).contents()) == [("corrections", 3, 3500)]
    assert noticed(railway.sign(2).contents()) == [("corrections", 3, 3500)]
    assert railway.issue(2, contractor={}, operator={"lifts": ["2025-01"]}).contents().notices == ()


def test_a_feed_that_empties_a_day_of_the_agreed_timetable_is_a_correction(railway):
    """The agreed timetable leaves the three late journeys out. Without it, the log counts them."""
    agreed = [plan(row) for row in journeys(2)[3:10]]
    railway.drop("timetable", "agreed", agreed).sign(1).drop_month(2).take()
    (railway.workspace.inbox / "timetable" / "feed.zip").write_bytes(
        feed(
            calendar=None,
            calendar_dates="service_id,date,exception_type\nonce,20250220,1\nweek,20250221,1\n",
            feed_info="feed_start_date,feed_end_date\n20250201,20250228\n",
        )
    )
    contents = railway.contents()
    assert (contents.results.money.net_due, noticed(contents)) == (3500, [("corrections", 7, 3000)])


def test_a_later_file_is_read_in_the_agreed_time_zone(railway):
    """In Lisbon the plans lie an hour later, so every journey that names its offset is early."""
    log = [row | {"actual_arrival": row["actual_arrival"] + "+01:00"} for row in journeys(2)]
    railway.write("contract.toml", CONTRACT.replace("Berlin", "Lisbon")).take()
    contents = railway.drop_month(2, "journeys").drop("journeys", "log", log).contents()
    assert (contents.results.money.net_due, noticed(contents)) == (3000, [("terms", 1, 3500)])


def test_a_deciders_ruling_that_is_sent_again_with_another_cause_is_a_correction(railway):
    railway.drop_month(2).deliver("rulings", "a", [ruling(LATE[0], "Board", "T")])
    contents = railway.deliver("rulings", "b", [ruling(LATE[0], "Board", "O")]).contents()
    assert (contents.results.money.net_due, noticed(contents)) == (3000, [("corrections", 1, 3500)])
