import io
import re
from decimal import Decimal

import dagster as dg
import openpyxl
import polars as pl
import pytest
from pypdf import PdfReader

from pipeline.assets.definitions import definitions_for
from pipeline.assets.workspace_run import WorkspaceRun
from pipeline.refusal import Refusal
from pipeline.report.pdf.pages import render_html
from pipeline.report.statement.pdf import render_statement
from pipeline.workspace import digest_memory
from pipeline.workspace.account.gather import add_account
from pipeline.workspace.receiving.take_in import InboxRefused
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.account.year import make_year, play_year

AMOUNTS = ("issued", "current", "waived", "invoiced", "to_invoice")


@pytest.fixture(scope="module")
def played(tmp_path_factory):
    return play_year(tmp_path_factory.mktemp("year"))


def amounts(line):
    return tuple(line[name] for name in AMOUNTS)


def test_a_restated_period_is_a_credit_and_a_waiver_is_not_invoiced(played):
    statement = played.json("statement")
    january, february, march, april = (statement["periods"][f"2026-0{month}"] for month in (1, 2, 3, 4))
    assert amounts(january) == ("1000.00", "1000.00", "0.00", "3000.00", "-2000.00")
    assert amounts(february) == ("2000.00", "2000.00", "500.00", "1000.00", "500.00")
    assert amounts(march) == (None, "4000.00", "0.00", "0.00", "0.00")
    assert amounts(april) == (None, None, "0.00", "0.00", "0.00")
    assert [(each["revision"], each["signed"]) for each in (january, february, march)] == [
        (2, False),
        (1, True),
        (None, False),
    ]
    total = ("3000.00", "7000.00", "500.00", "4000.00", "-1500.00")
    assert amounts(statement["total"]) == amounts(statement["years"]["2026-01-01"]) == total
    assert "1,500.00 EUR is to be credited to the contractor." in played.run("statement").stdout


def test_status_shows_the_money(played):
    played.take()
    [workspace] = played.json("status")["workspaces"]
    assert workspace["quarters"][0]["money"] == {
        "currency": "EUR",
        "net_due": "1000.00",
        "to_invoice": "-2000.00",
    }
    assert re.search(r"2026-02 .* 2,000.00 EUR +500.00 EUR", played.run("status").stdout)


def test_a_reservation_stands_until_its_party_signs_a_later_revision_without_one(tmp_path):
    year = make_year(tmp_path)
    year.log(1, failed=2)
    year.issue("2026-01")
    year.sign("2026-01", "contractor", reservation="Not ours")
    year.issue("2026-01")
    year.sign("2026-01", "operator")
    year.issue("2026-02")
    year.sign("2026-02", "operator", "contractor")
    assert year.statement()["periods"]["2026-01"]["reservations"] == [
        {"party": "contractor", "text": "Not ours"}
    ]
    year.sign("2026-01", "contractor")
    assert year.statement()["periods"]["2026-01"]["reservations"] == []


def test_a_waiver_is_the_issuers_until_both_have_signed_a_report_that_shows_it(tmp_path):
    year = make_year(tmp_path)
    waiver = "W-1,2026-01,waived,500,2026-02-10,Goodwill"

    def is_issuers():
        return year.statement()["periods"]["2026-01"]["waivers"][0]["entered_by_issuer"]

    year.issue("2026-01")
    year.drop("settlements/a.csv", waiver)
    year.take()
    year.sign("2026-01", "operator", "contractor")
    year.issue("2026-02")
    year.sign("2026-02", "operator")
    assert is_issuers()
    year.sign("2026-02", "contractor")
    year.drop("settlements/b.csv", waiver, "R-1,2026-01,invoiced,1,2026-02-11,")
    assert not is_issuers()
    year.drop("settlements/c.csv", waiver.replace("500", "900"))
    assert is_issuers()


def test_the_log_is_digested_once_and_each_amount_is_that_of_its_report(tmp_path, monkeypatch):
    year = make_year(tmp_path, "[damages]\ncap_per_year = 7500\n")
    for month, failed in enumerate((3, 1, 4, 2, 5, 6), start=1):
        year.log(month, failed)
    digested, digest_days = [], digest_memory.digest_days
    monkeypatch.setattr(
        digest_memory,
        "digest_days",
        lambda *given: digested.append(given[2].journeys.height) or digest_days(*given),
    )
    current = [line.current for line in year.account().periods[:6]]
    assert current == [2000, 0, 3000, 1000, 1500, 0]
    # The log is digested as a whole for the last month, and then once more a month at a time.
    assert sum(digested) <= 2 * 60
    with year.open_ledger(write=False) as ledger:
        now = take_snapshot(ledger)
        assert now.compute_results(now.calendar.parse_period("2026-05")).money.net_due == 1500


@pytest.mark.parametrize(
    ("row", "fault"),
    [
        (
            "R,2025-12,invoiced,1,2026-02-01,",
            'line 2, column period: "2025-12" is not a period of this contract',
        ),
        (
            "R,2026-Q1,invoiced,1,2026-02-01,",
            'line 2, column period: "2026-Q1" is not a period of this contract',
        ),
        ("R,Jan-26,invoiced,1,2026-02-01,", "unless the column is formatted as text"),
        ("R,2999-01,invoiced,1,2026-02-01,", '"2999-01" is a period that has not begun'),
        ("R,2026-01,paid,1,2026-02-01,", 'column kind: "paid" is not known. Write one of invoiced, waived'),
        ("R,2026-01,waived,1,2026-02-01,", "column reason: it is empty, though the amount is waived"),
        ("R,2026-01,invoiced,0.005,2026-02-01,", '"0.005" has more than two decimals'),
        ("R,2026-01,invoiced,3.000,2026-02-01,", '"3.000" can be read with or without decimals'),
        ("R,2026-01,invoiced,,2026-02-01,", "column amount: it is empty"),
    ],
)
def test_a_faulty_settlement_refuses_its_file(tmp_path, row, fault):
    year = make_year(tmp_path)
    year.drop("settlements/books.csv", row)
    with pytest.raises(InboxRefused, match=re.escape(fault)):
        year.take()
    assert year.history().deliveries == []
    assert pl.read_csv(year.faults / "settlements.csv")["line"].to_list() == [2]


def test_a_settlement_whose_period_has_gone_is_not_left_out_in_silence(tmp_path):
    year = make_year(tmp_path)
    year.drop("settlements/books.csv", "R-1,2026-01,invoiced,1,2026-02-01,")
    year.take()
    year.amend("starts = 2026-01-01", "starts = 2026-02-01")
    with pytest.raises(Refusal, match=r'books.csv, line 2, column period: "2026-01" is no longer a period'):
        year.statement()


def test_the_pdf_has_the_amounts_and_the_users_words_as_text(played):
    pages = PdfReader(io.BytesIO(render_statement(played.account()))).pages
    text = " ".join(" ".join(page.extract_text() for page in pages).split())
    assert "1,500.00 EUR is to be credited to the contractor." in text
    assert "2026-01 r2, not signed by both 1,000.00 1,000.00 0.00 3,000.00 −2,000.00" in text
    assert "come to 7,000.00 EUR, before bonuses." in text
    assert "The cap is 8,000.00 EUR" in text
    assert "Not included is 4,000.00 EUR for months that are not issued yet." in text
    assert "=Door 7 <b>was</b> vandalised" in text
    assert "Waiver, entered by the issuer" in text


def test_the_workbook_adds_up_by_formulas_and_keeps_text_as_text(played, tmp_path):
    played.run("statement", "--out", tmp_path / "statement.xlsx")
    book = openpyxl.load_workbook(tmp_path / "statement.xlsx")
    assert [cell.value for cell in book["Account"][13]][2:] == [1000, 1000, 0, 3000, "=C13-E13-F13"]
    waiver = book["Settlements"][4]
    assert [(cell.value, cell.data_type) for cell in (waiver[0], waiver[5])] == [
        ("=W-1", "s"),
        ("{=1+1}", "s"),
    ]
    values = openpyxl.load_workbook(tmp_path / "statement.xlsx", data_only=True)["Account"]
    assert [cell.value for cell in values[8]][2:] == [3000, 7000, 500, 4000, -1500]


@pytest.mark.parametrize("arguments", [("statement", "--out", "a.docx"), ("export", "inbox/failures")])
def test_a_wrong_place_to_write_is_refused(played, arguments):
    with pytest.raises(Refusal, match="Name another"):
        played.run(*arguments[:-1], played.root / arguments[-1])
    assert not (played.root / arguments[-1]).exists()


def test_the_tables_have_each_revision_and_each_failed_journey(played, tmp_path):
    played.run("export", tmp_path, "--format", "parquet")
    terms = pl.read_parquet(tmp_path / "terms.parquet")
    assert terms.select("period", "revision", "unit", "best", "limit", "verdict", "damages").rows() == [
        ("2026-01", "r1", "%", 60, 90, "breach", 3000),
        ("2026-01", "r2", "%", 80, 90, "breach", 1000),
        ("2026-01", "current", "%", 80, 90, "breach", 1000),
        ("2026-02", "r1", "%", 70, 90, "breach", 2000),
        ("2026-02", "current", "%", 70, 90, "breach", 2000),
        ("2026-03", "current", "%", 50, 90, "breach", 4000),
    ]
    assert pl.read_parquet(tmp_path / "account.parquet")["to_invoice"].sum() == Decimal(-1500)
    journeys = pl.read_parquet(tmp_path / "journeys.parquet")
    assert journeys["period"].to_list() == ["2026-01"] * 2 + ["2026-02"] * 3 + ["2026-03"] * 5
    source = ("late", "DOOR", "contractor", "own_code", "journeys/01-corrected.csv", 3)
    assert (
        journeys.select("delay_class", "cause", "party", "settled_by", "file", "file_line").row(1) == source
    )


def test_a_distance_between_failures_is_exported_as_agreed_and_no_text_is_a_formula(tmp_path):
    year = make_year(
        tmp_path / "line", '[[reliability]]\nid = "=doors"\nexposure = "km"\nlimit_mtbf = 50_000\n'
    )
    year.drop("failures/depot.csv", "{=1+1},2026-01-10 08:00,@door,V1,DOOR", "F2,2026-01-31 23:30,door,V1,")
    year.drop("usage/km.csv", "V1,2026-01-01,2026-01-31,80000")
    year.run("export", tmp_path)
    doors = pl.read_csv(tmp_path / "terms.csv").filter(kind="reliability", period="2026-01")
    assert doors.select("term", "unit", "best", "worst", "limit").rows() == [
        ("'=doors", "km between failures", 80_000, 40_000, 50_000)
    ]
    assert pl.read_csv(tmp_path / "failures.csv").select("period", "occurred_at", "item", "party").rows() == [
        ("2026-01", "2026-01-10 08:00:00", "'@door", "contractor"),
        ("2026-01", "2026-01-31 23:30:00", "door", "open"),
    ]
    year.run("export", tmp_path, "--format", "xlsx")
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "failures.xlsx").active for cell in row]
    assert "{=1+1}" in [cell.value for cell in cells]
    assert "f" not in {cell.data_type for cell in cells}


def test_the_assets_write_their_tables_and_warn_of_a_period_that_is_out_of_date(tmp_path, monkeypatch):
    year = make_year(tmp_path / "line")
    year.log(1, failed=4)
    year.issue("2026-01")
    year.log(1, failed=2, name="-corrected")
    monkeypatch.setattr(WorkspaceRun, "open_ledger", lambda run: run.workspace.open_ledger())
    definitions = definitions_for(year.root)

    def run(job, *assets, **options):
        keys = [dg.AssetKey(["line", name]) for name in assets]
        return definitions.resolve_job_def(job).execute_in_process(asset_selection=keys, **options)

    [check] = run("line_intake", "account").get_asset_check_evaluations()
    assert (check.passed, check.severity) == (False, dg.AssetCheckSeverity.WARN)
    assert list(check.metadata["Which"].records[0].data.values()) == ["2026-01", "r1", "3,000.00", "1,000.00"]
    with dg.DagsterInstance.ephemeral() as instance:
        instance.add_dynamic_partitions(
            definitions.resolve_job_def("line_report").partitions_def.name, ["2026-01"]
        )
        figures = run("line_report", "causes", "availability", instance=instance, partition_key="2026-01")
    shown = figures.get_asset_materialization_events()[0].materialization.metadata
    assert shown["dagster/row_count"].value == len(shown["Preview"].records) == 2
    assert "delay_class" in [column.name for column in shown["dagster/column_schema"].schema.columns]
    terms = pl.read_parquet(year.root / "tables/terms/*.parquet").sort("revision")
    assert terms.select("revision", "damages").rows() == [("current", 1000), ("r1", 3000)]


def test_a_revision_shows_which_other_period_it_puts_out_of_date(tmp_path):
    year = make_year(tmp_path, "[damages]\ncap_per_year = 3000\n")
    year.log(1, failed=3)
    year.log(2, failed=4)
    year.issue("2026-01")
    year.issue("2026-02")
    year.log(1, failed=0, name="-corrected")
    # January's 2,000 still take their part of the cap, so February's 3,000 stay cut to 1,000.
    assert [(line.period.name, line.amount_if_reissued) for line in year.account().out_of_date] == [
        ("2026-01", 0)
    ]
    with year.open_ledger() as ledger:
        now = take_snapshot(ledger)
        results = now.compute_results(now.calendar.parse_period("2026-01"))
        contents = add_account(now, gather_contents(now, results, revision=2, reason="Corrected"))
    assert [(line.revision, line.issued, line.current) for line in contents.account.periods] == [
        (2, 0, 0),
        (1, 1000, 3000),
    ]
    html = render_html(contents)[0].replace("\N{NO-BREAK SPACE}", " ")
    assert "2026-02 was issued at 1,000.00 EUR. If it were issued again, it would be 3,000.00 EUR." in html


def test_the_statement_ends_with_the_contract(tmp_path):
    year = make_year(tmp_path)
    year.amend("starts = 2026-01-01", "starts = 2026-01-01\nends = 2026-02-10")
    year.log(2, failed=2)
    assert {name: line["current"] for name, line in year.statement()["periods"].items()} == {
        "2026-01": None,
        "2026-02": "1000.00",
    }
    year.drop("settlements/books.csv", "R,2026-03,invoiced,1,2026-04-01,")
    with pytest.raises(InboxRefused, match="is not a period of this contract"):
        year.take()


def test_the_tables_say_which_failures_are_under_warranty(tmp_path):
    year = make_year(tmp_path / "line", '[[warranty]]\nid = "vehicle"\nmonths = 24\n')
    year.drop("units/fleet.csv", "V1,2025-01-01", "V2,2020-01-01")
    year.drop(
        "failures/depot.csv",
        *(f"F{day},2026-01-0{day} 08:00,door,{unit},DOOR" for day, unit in ((1, "V1"), (2, "V2"), (3, ""))),
    )
    year.run("export", tmp_path)
    failures = pl.read_csv(tmp_path / "failures.csv").select("under_warranty", "warranties")
    assert failures.rows() == [("yes", "vehicle"), ("no", None), ("open", None)]
    assert pl.read_csv(tmp_path / "warranties.csv").select("warranty", "unit", "until", "state").rows() == [
        ("vehicle", "V1", "2026-12-31", "running"),
        ("vehicle", "V2", "2021-12-31", "ended"),
    ]
