"""A monthly contract with every kind of term, from its files to the pages and the annex."""

import re
import tomllib
from datetime import date

import openpyxl
import pytest
from markupsafe import Markup

from pipeline.contract.changes import flatten_values
from pipeline.report.annex import write_annex
from pipeline.report.pdf.pages import render_html
from pipeline.resources import locate_shipped
from pipeline.workspace.layout import Workspace
from pipeline.workspace.receiving.take_in import take_in
from pipeline.workspace.reporting.contents import gather_contents
from pipeline.workspace.snapshot import take_snapshot
from tests.report.test_annex import records, summary_row
from tests.report.workspaces import CAUSES, contract, journeys, with_settings

QUARTER = re.compile("quarter|quartal|viertelj", re.IGNORECASE)
TERMS = """
[calendar]
period = "month"
[payment]
per_period = 100_000
[[availability]]
failure_class = "2"
limit_percent = 99
window = "contract_year"
damages_per_failure = 100
[[availability]]
id = "km"
failure_class = "1"
weighted_by = "km"
limit_percent = 99.9
damages_per_step = { step = 0.5, amount = "1%" }
[[reliability]]
id = "doors"
items = ["door", "step"]
exposure = "miles"
limit_mtbf = 5000
window_periods = 2
[[time_availability]]
id = "lifts"
measure = "operational"
fleet = ["V1", "V2"]
times = "06:00-22:00"
contractor_only = true
grace_minutes = 3
limit_percent = 99
[[units_offered]]
id = "morning"
fleet = ["V1", "V2"]
required = 2
at = "06:00"
damages_per_failure = 2000
[[fleet_defect]]
id = "leaves"
fleet = ["V1", "V2"]
parts_per_unit = 4
share_percent = 25
window_months = 12
[[charge]]
id = "delays"
on = "journeys"
over_minutes = 3
cancelled_minutes = 60
per_event = 100
per_minute = 25
[[exclusion]]
from = 2025-11-20
to = 2025-11-21
applies_to = ["failures", "downtime"]
reason = "Depot flooded"
"""


def files():
    late = [(1, "")] * 320 + [(720, "T1")] * 3 + [(2, "")] * 50 + [(240, "T1"), (240, ""), (900, "O1")]
    head, *rows = journeys(late, first=date(2025, 10, 1), days=61).splitlines()
    return {
        "contract.toml": contract(TERMS),
        "causes.csv": CAUSES,
        "inbox/journeys/log.csv": "\n".join([f"{head},km", *(f"{row},40" for row in rows)]),
        "inbox/failures/depot.csv": "failure_id,occurred_at,item,unit,position,cause_code\n"
        "F1,2025-10-20,door,V1,1L,T1\nF2,2025-11-25,door,V2,1L,T1",
        "inbox/usage/meters.csv": "unit,from,to,km\nV1,2025-10-01,2025-11-30,30000",
        "inbox/downtime/depot.csv": "unit,start,end,kind,cause_code\n"
        "V1,2025-10-20 12:00,2025-10-20 14:00,corrective,T1\n"
        "V2,2025-11-25 12:00,2025-11-27 12:00,corrective,T1\nV1,2025-11-28 12:00,2025-11-28 15:00,logistic,",
    }


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    folder = tmp_path_factory.mktemp("monthly")
    for name, text in files().items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    with (workspace := Workspace(folder)).open_ledger() as ledger:
        take_in(workspace, ledger)
        state = take_snapshot(ledger)
        return gather_contents(state, state.compute_results(state.calendar.parse_period("2025-11")))


@pytest.mark.parametrize(("language", "net_due"), [("en", "7,400.00"), ("de", "7.400,00")])
def test_a_monthly_report_never_says_quarter(contents, tmp_path, language, net_due):
    contents = with_settings(contents, language=language)
    book = openpyxl.load_workbook(write_annex(contents, tmp_path)[0])
    text = Markup(render_html(contents)[0]).striptags()
    assert not QUARTER.search(text + str([list(sheet.values) for sheet in book]))
    # Two steps of 1,000; two units short at 2,000; three delays at 400 and one at 200.
    assert net_due in text


def test_nor_could_any_other_sentence_say_it():
    for path in (locate_shipped("templates") / "report" / "languages").glob("*/*.toml"):
        for key, words in flatten_values(tomllib.loads(path.read_text("utf-8"))):
            assert key.startswith("period.quarter") or not QUARTER.search(re.sub(r"{.*?}", "", words)), (
                path,
                key,
            )


def test_each_term_of_the_annex_stands_under_its_own_headings_with_live_damages(contents, tmp_path):
    (path,) = write_annex(contents, tmp_path)
    values, formulas = (openpyxl.load_workbook(path, data_only=only) for only in (True, False))
    assert summary_row(values["Summary"], "Failure class 2")["Planned journeys"] == 610
    assert summary_row(values["Summary"], "km")["Planned weight"] == 12_000
    for term, due in (("km", 2000), ("morning", 4000), ("delays", 1400)):
        assert summary_row(values["Summary"], term)["Damages"] == due
        assert summary_row(formulas["Summary"], term)["Damages"].startswith("=")
    assert [row["Price"] for row in records(values["Workings 4"])] == [400, 400, 400, 200, 200]
    assert all(row["Price"].startswith("=") for row in records(formulas["Workings 4"]))
