"""Contracts and records of every shape find their words, in every language."""

import html
import re
from datetime import UTC, datetime

import pytest

from pipeline.report.annex import write_annex
from pipeline.report.contents import DeliveredFile, ReadingNote, ReportContents
from pipeline.report.pdf.pages import render_html
from pipeline.report.wording.translations import list_languages
from tests.figures import build
from tests.report.workspaces import with_settings

DEFECT = '[[fleet_defect]]\nid = "fleet"\nshare_percent = 50\nwindow_months = 12\n'
UPTIME = (
    '[[time_availability]]\nid = "up"\nmeasure = "technical"\nlimit_percent = 99.99\nwindow_quarters = 2\n'
)
SAFETY = "[safety]\ntolerable_hazard_rate_per_hour = 1e-8\nfallback_hazard_rate_per_hour = 1e-4\n"
BANDS = "damages_bands = [{ shortfall_over = 50, amount = 10 }]\n"
REPAIR = {
    "unit": "V1",
    "start": build.at("2026-02-01T10:00"),
    "end": build.at("2026-02-01T20:00"),
    "kind": "corrective",
}
EVERY_DAY = [
    build.journey(1, 1, on=f"2026-{month:02}-{day:02}")
    for month, days in ((1, 31), (2, 28), (3, 31))
    for day in range(1, days + 1)
]
FLEET = {"units": [build.unit("V1"), build.unit("V2")], "usage": [build.usage(10_000)]}
CASES = {
    "met": (build.CLASS_2, {"journeys": EVERY_DAY}, "The limit was met."),
    "all on the dot": (
        build.CLASS_2,
        {"journeys": [row | {"actual_arrival": row["planned_arrival"]} for row in EVERY_DAY]},
        "planned times may have been copied",
    ),
    "trial running": (
        build.CLASS_2 + "from = 2026-07-01",
        {"journeys": build.journeys(10, 5)},
        "No limit was in force in this quarter.",
    ),
    "open cases decide": (
        build.CLASS_2,
        {"journeys": build.journeys(10, 1, 1)},
        "Failure class 2: the open cases will decide",
    ),
    "open cases decide the target": (
        build.CLASS_2 + "target_percent = 99",
        {"journeys": build.journeys(20, 0, 1)},
        "decide whether the target is met",
    ),
    "limit of 100": (
        build.CLASS_2.replace("90", "100"),
        {"journeys": build.journeys(3, 3)},
        "The limit was missed.",
    ),
    "a misspelt line": (
        build.CLASS_2 + 'id = "both"\nlines = ["a", "S 2"]',
        {"journeys": build.journeys(4, line="A") + build.journeys(4, 4, prefix="b", line="S2")},
        "names lines that no journey has ever had: S 2.",
    ),
    "all excluded": (
        build.CLASS_2 + '[[exclusion]]\nfrom = 2026-01-01\nto = 2026-04-01\nreason = "Flood"\nlines = "A"',
        {"journeys": build.journeys(4, 1, line="A")},
        "4 journeys are excluded",
    ),
    "timetable only": (
        build.CLASS_2,
        {"timetable": build.journeys(4)},
        "4 planned journeys have no recorded arrival",
    ),
    "timetable on some days": (
        build.CLASS_2,
        {"timetable": build.journeys(2), "journeys": build.journeys(3) + build.journeys(2, on="2026-01-06")},
        "On 1 day there is no timetable",
    ),
    "some lines": (
        build.CLASS_2 + 'id = "north"\nlines = ["A", "B"]\nwindow_quarters = 4',
        {"journeys": build.journeys(10, 1, line="A") + build.journeys(9, 9, prefix="x")},
        "north: some journeys name no line",
    ),
    "step inside": (
        build.CLASS_2 * 2 + "from = 2026-02-01",
        {"journeys": build.journeys(10)},
        "new agreed values are dated inside this quarter",
    ),
    "no failure allowed": (
        build.DOORS.replace("limit = 2", "limit = 0"),
        {**FLEET, "failures": build.failures(1, item="dor")},
        "no failure record has ever named the agreed item",
    ),
    "no failure records": (build.DOORS, FLEET, "neither a failure record nor a nil return"),
    "too little exposure": (
        build.DOORS + 'judged_on = "upper_bound"\ndamages_per_failure = 5',
        {"usage": [build.usage(1)], "nil_returns": [build.nil_return()]},
        "too little operation",
    ),
    "burn-in and defects": (
        build.DOORS
        + 'burn_in = { days = 10, km = 5 }\nonly_if = { vehicle_replaced = true }\nclock = "unit_age"',
        {**FLEET, "failures": build.failures(4, vehicle_replaced=True, corrective_action="Mend")},
        "until all of these have passed: 10 days and 5 km",
    ),
    "fleet defect": (
        DEFECT,
        {**FLEET, "failures": build.failures(1)},
        "The limit was missed. Fleet defect: fleet.",
    ),
    "fleet unknown": (DEFECT, {}, "There are no records to judge this quarter by."),
    "downtime": (
        UPTIME + BANDS + SAFETY,
        {**FLEET, "downtime": [REPAIR]},
        # Ten of 2 × 2,160 hours; 1 − 1e-8 / 1e-4.
        "was not reached: it was 99.769%, and must be above 99.99%.",
    ),
    "no downtime records": (UPTIME + SAFETY, FLEET, "No downtime records cover this quarter."),
    "a tariff to the second": (
        '[[charge]]\nid = "late"\non = "journeys"\nover_minutes = 3\nper_minute = 6\ncancelled_minutes = 60',
        {"journeys": [build.journey(1, 181, "T1"), build.journey(2, 300, "T1")]},
        "2 events of 8 min 1 s in all: 48.10 EUR.",
    ),
    "bonus": (
        build.CLASS_2 + "target_percent = 95\nbonus = 1000",
        {"journeys": EVERY_DAY},
        "Money due 1,000.00 EUR Owed by the operator.",
    ),
}


def contents(terms, rows, starts="2026-01-01", quarter="2026-Q1", **more):
    results = build.results(terms, quarter, starts, **rows)
    made = datetime(2026, 12, 1, tzinfo=UTC)
    return ReportContents(build.agreement(terms, starts), results, entry=3, head="f" * 64, made=made, **more)


def text_of(contents):
    page = render_html(contents)[0].partition("<body>")[2]
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


@pytest.mark.parametrize(("terms", "rows", "words"), CASES.values(), ids=CASES)
def test_a_case_finds_its_words(terms, rows, words, tmp_path):
    case = contents(terms + '\n[rules]\nmissing_days = "no_service"\n', rows)
    assert words in " ".join(text_of(case).replace("¦", " ").split())
    for code in list_languages():
        translated = with_settings(case, language=code)
        text = text_of(translated)
        assert not re.search(r"None|nan\b|[{}]", text)
    write_annex(case, tmp_path)


def test_a_note_on_a_whole_file_counts_no_rows():
    notes = ReadingNote("encoding_assumed", 1, (1,)), ReadingNote("merged_cells", 2, (4, 5))
    files = (DeliveredFile(1, "journeys", "a.csv", "0" * 64, 9, 9, 0, 0, notes),)
    text = text_of(contents(build.CLASS_2, {"journeys": build.journeys(9, 0)}, deliveries=files))
    assert "read as Windows-1252 (a.csv, line 1)" in text
    assert "merged cell above them: 2 rows (a.csv, line 4)" in text


def test_years_of_records_and_files_print_hardly_more_than_two():
    def size(years):
        first = 2026 - years
        dates = [f"{year}-{month:02}-05" for year in range(first, 2026) for month in range(1, 13)]
        files = tuple(
            DeliveredFile(
                n, "journeys", f"{n}.csv", "0" * 64, 9, 9, 0, 0, (ReadingNote("rolled_over", 1, (2,)),)
            )
            for n in range(365 * years)
        )
        rows = {
            "journeys": [journey for on in dates for journey in build.journeys(40, 30, on=on)],
            "failures": [failure for on in dates for failure in build.failures(20, on)],
        }
        terms = build.CLASS_2 + build.DOORS.replace('"km"', '"days"')
        page, pictures = render_html(contents(terms, rows, f"{first}-01-01", "2025-Q4", deliveries=files))
        charts = sum(len(content) for kind, content in pictures.files.values() if kind == "image/svg+xml")
        return page.count("<tr"), page.count("<li"), charts

    short, long = size(2), size(20)
    assert long[:2] == short[:2]
    assert long[2] < 2 * short[2]


@pytest.mark.parametrize(
    ("damages", "second_quarter", "words"),
    [
        ("damages_per_failure = 5", [], "The quarter itself has no figure to charge on."),
        (BANDS, [], "The quarter itself has no figure to charge on."),
        (BANDS, build.journeys(2, on="2026-04-02"), "The quarter itself meets the limit."),
    ],
)
def test_a_window_in_breach_says_why_its_last_quarter_costs_nothing(damages, second_quarter, words):
    rows = {"journeys": build.journeys(4, 4) + second_quarter}
    papers = contents(f"{build.CLASS_2}window_quarters = 2\n{damages}", rows, quarter="2026-Q2")
    term = papers.results.get_figures("availability")["2"]
    assert (term.verdict, term.damages) == ("breach", 0)
    assert words in text_of(papers)


@pytest.mark.parametrize(("rule", "in_doubt"), [("open", True), ("no_service", False)])
def test_figures_on_records_in_doubt_say_so_and_give_no_forecast(rule, in_doubt):
    log = [
        build.journey(n, 200 if n == 0 and day % 6 == 0 else n, "T1", on=f"2026-{month:02}-{day:02}")
        for month, days in ((1, 31), (2, 28), (3, 15))
        for day in range(1, days + 1)
        for n in range(4)
    ]
    text = text_of(contents(f'{build.CLASS_2}[rules]\nmissing_days = "{rule}"\n', {"journeys": log}))
    assert "On 16 days the log has no journeys" in text
    assert ("the verdicts allow for" in text) == in_doubt
    assert ("Failure class 2: the figures below are as recorded." in text) == in_doubt
    assert ("This rests on records that are in doubt. No forecast is made." in text) == in_doubt
