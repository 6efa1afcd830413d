"""The PDF's text against results.json and against figures worked out by hand."""

import re
import shutil
import subprocess
from itertools import combinations

import pytest

from pipeline.report.wording.labels import VERDICTS
from tests.report.conftest import HOSTILE
from tests.report.workspaces import Report, contents_in

ALL = ["demo", "german", "issued", "forty", "empty"]


@pytest.fixture(params=ALL)
def report(request):
    return request.getfixturevalue(request.param)


def bookmarks(report):
    return [mark for mark in report.reader.outline if not isinstance(mark, list)]


def test_page_one_states_every_term_of_results_json(demo):
    page, document = demo.pages[0], demo.document
    for name, term in document["availability"].items():
        shares = f"{100 * term['technical_worst']:.3f}–{100 * term['technical_best']:.3f}%"
        agreed = rf"≥ {term['limit_percent']}% ≥ {term['target_percent']}%"
        margin = re.escape(f"{term['margin']:+}".replace("-", "−"))
        verdict = VERDICTS[term["verdict"]]
        assert re.search(rf"Failure class {name} [^%]*{shares} [^%]*{agreed} \S+ {verdict} {margin} ", page)
    doors = document["reliability"]["doors"]
    assert re.search(
        rf"Door failures [^≤]* {doors['rate']:.1f} ≤ {doors['limit']:.0f} ≤ {doors['target']:.0f}", page
    )
    assert f"{float(document['money']['net_due']):,.2f} EUR" in page
    assert "Open points" in page


def test_the_sections_print_the_counts_of_results_json(demo):
    document = demo.document
    for name, journeys in document["delay_classes"].items():
        assert re.search(rf"{name} [^%]* {journeys:,} {100 * journeys / document['planned']:.3f}%", demo.text)
    for name, term in document["availability"].items():
        counts = " ".join(f"{term[key]:,}" for key in ("planned", "failed", "contractor_failed", "open"))
        title = demo.contract.find_term_title("availability", name)
        assert f"{title} {counts} {100 * term['availability']:.3f}%" in demo.text
    for term in document["reliability"].values():
        assert f"{term['failures']} {term['open']} {term['allowed']} {term['exposure']:,.0f}" in demo.text
    for trend in (*document["trends"].values(), *document["class_trends"].values()):
        assert re.search(rf"{trend['events']} (initial delays )?{trend['beta']:.3f}", demo.text)
    for action in document["fracas"]["open_actions"]:
        assert f"{action['corrective_action']} {action['age_days']}" in demo.text


def test_the_demo_is_short_and_its_contents_agree_with_its_bookmarks(demo, german):
    assert demo.rendered.pages <= 22
    assert german.rendered.pages <= 24
    sections = [mark for mark in bookmarks(demo) if mark.title[0].isdigit()]
    assert len(sections) == 18
    for mark in sections:
        page = demo.reader.get_destination_page_number(mark)
        assert mark.title in demo.pages[page]
        assert re.search(rf"{mark.title.split(' ', 1)[1]}[ .]+{page + 1}\b", demo.text)


def test_the_two_technical_availabilities_have_different_names_and_nothing_is_called_safe(demo):
    assert "Failure class 2 · technical availability" in demo.text
    assert "Technical (time-based)" in demo.text
    assert "no statement about the system's safety" in demo.text
    assert not re.search(r"\bsafe\b", demo.text)


def test_the_demo_lists_the_journeys_that_it_charges_for(demo):
    listed = demo.text.partition("Delays of 2 minutes or more: 25 journeys Date")[2]
    assert len(re.findall(r"2026 M\d+ V\d", listed.partition("Turnout failures: 3 failures")[0])) == 25


def test_the_tests_are_in_the_appendix_and_each_trend_has_a_sentence_before_it(demo):
    body, _, appendix = demo.text.rpartition("Appendix: statistical tests")
    for words in ("p-value", "Laplace", "Weibull", "Shape β"):
        assert (words in body, words in appendix) == (False, True)
    assert "Turnout failures The failure rate shows no clear trend since the contract began." in body


def test_two_numbers_for_one_thing_say_how_they_differ(demo):
    assert "do not add up to the table's 21 outages" in demo.text
    assert "The contract excludes 24 further journeys" in demo.text


def test_the_fall_back_mode_begins_with_its_result(demo):
    assert (
        "The availability that is needed was reached: it was 99.269%, and must be above 99.00%" in demo.text
    )
    # 0.731 % of the time, at 10⁻⁶ an hour.
    assert "it added 7.31 × 10⁻⁹ per hour" in demo.text


def test_german_has_its_own_terms_numbers_and_dates(german):
    for words in ("Grenzwert", "Zielwert", "Verfügbarkeit", "Ausfallklasse", "01.07.2026", "≥ 99,95 %"):
        assert words in german.pages[0]
    assert f"{german.document['planned']:,}".replace(",", ".") in german.pages[0]
    assert [float(side) for side in german.reader.pages[0].mediabox] == [0, 0, 612, 792]


def test_every_page_names_the_report_and_its_state(demo, issued, empty):
    for number, page in enumerate(demo.pages, 1):
        assert "DRAFT" in page
        assert "MAG-01 · 2026-Q3 · Draft" in page
        assert "Verdict form 3" in page
        assert f"Page {number} of {len(demo.pages)}" in page
    assert all("DRAFT" in page and "PROVISIONAL, to 10 Feb 2026" in page for page in empty.pages)
    assert all("LINE-1 · 2026-Q1 · Revision 2" in page and "DRAFT" not in page for page in issued.pages)


@pytest.mark.parametrize(
    "words",
    [
        "3 of 5 limits were missed.",
        "This report supersedes revision 1 of 9 Apr 2026. Reason: The board ruled on five cases",
        "An amendment changed terms of 2025-Q4, which had already been issued.",
        # 2,000 + 1,000 of damages, held to the year's 2,500, less a bonus of 500.
        "Money due 2,000.00 EUR",
        # 15 and 13 of 898 journeys.
        "98.330–98.552% 2 open cases ≥ 99.0% – ✗ Limit missed −5 journeys",
        # 100,000 km for 5 and for 4 failures.
        "20,000–25,000 1 open case ≥ 40,000 – ✗ Limit missed −2 failures",
        # χ²(0.95, 10) = 18.307 and χ²(0.95, 12) = 21.026, halved.
        "4.00–5.00 observed 9.15–10.5 upper bound 1 open case ≤ 8",
        "only logged journeys are counted",
        "Failure class 1: the verdict would be different without the exclusions.",
        "Failure class 2: the limit has been missed as many times in a row as the contract names.",
    ],
)
def test_page_one_of_a_second_revision(issued, words):
    assert words in issued.pages[0]


@pytest.mark.parametrize(
    "words",
    [
        "Failure class 2 898 18 13 2 97.996% 98.552% 98.330% 8",
        "Line closed by the police 1 Jan 2026, 08:00 1 Jan 2026, 08:02 2.4 2",
        "Failure class 1 900 3 0 99.667% 99.667% ✓ Limit met 99.889%",
        "Clause 7.2 (13 failed journeys − 8 allowed) × 750.00 EUR = 3,750.00 EUR. Capped at 2,000.00 EUR.",
        "missed by 37.5% of the limit, which is in the band over 30: 1,000.00 EUR.",
        "At most 2,500.00 EUR is due in the year from 1 Oct 2025",
        "Bonus: the target is met. −500.00 EUR",
        "A unit counts up to 1 Jan 2030.",
        "T1 Doors technical Workshop Contractor 13 0",
        "1 Jan 2026 – 31 Mar 2026 900 900 0 0",
        "1 file in the inbox was not read.",
        "not read: notes.pdf",
        "Failure class 2: Contractor's 8 13",
        "Entry 7: the file board.csv.",
        "limit_percent 98.0 99.0",
        "9 files (61 MB)",
        "evidence.zip " + "ab" * 32,
    ],
)
def test_the_sections_of_a_second_revision(issued, words):
    assert words in issued.text


def test_an_issued_report_declares_pdfa_3_and_carries_its_attachments_and_head(issued):
    assert b'pdfaid:part="3"' in issued.reader.root_object["/Metadata"].get_data()
    assert dict(issued.reader.attachments) == {"SHA256SUMS": [b"sums\n"]}
    assert f"Ledger entry {issued.contents.entry} {issued.contents.head}" in issued.text
    assert all(file.sha256 in issued.text for file in issued.contents.deliveries)
    assert len(issued.reader.pages[0].images) == 1


def test_a_quarter_with_no_data_says_so_and_draws_nothing(empty):
    assert "there are no records to judge this quarter by" in empty.pages[0]
    assert "0 of 41" in empty.pages[0]
    assert "Figure" not in empty.text
    assert "Causes of delay" not in empty.text


def test_forty_terms_leave_the_summary_on_page_one_and_repeat_the_table_head(forty):
    assert "Limits met: 24." in forty.pages[0]
    assert "Open points" in forty.pages[0]
    assert all(page.count("Term Actual Limit Target Verdict") == 1 for page in forty.pages[:3])


def test_markup_and_template_syntax_print_as_typed(forty):
    assert HOSTILE in forty.pages[0]
    assert f"$T$ {HOSTILE}" in forty.text


def test_both_signature_boxes_are_large_and_on_the_signatures_page(report):
    (page, first), (other_page, second) = report.rendered.signature_boxes.values()
    [section] = [mark for mark in bookmarks(report) if mark.title.endswith(("Signatures", "Signaturen"))]
    assert page == other_page == report.reader.get_destination_page_number(section)
    assert first[2] < second[0]
    for left, bottom, right, top in (first, second):
        assert right - left >= 230
        assert top - bottom >= 140
        assert bottom > 40


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="poppler is not installed")
def test_no_word_leaves_the_margins_or_lies_on_another(report):
    boxes = subprocess.run(["pdftotext", "-bbox", "-", "-"], input=report.rendered.pdf, capture_output=True)
    width = float(report.reader.pages[0].mediabox.width)
    word = r'xMin="([\d.]+)" yMin="([\d.]+)" xMax="([\d.]+)" yMax="([\d.]+)">([^<¦]+)<'
    for page in boxes.stdout.decode().split("<page ")[1:]:
        words = [(*map(float, box), text) for *box, text in re.findall(word, page)]
        assert len(words) > 30
        assert [text for left, _, right, _, text in words if left < 53 or right > width - 53] == []
        assert [
            (a[4], b[4])
            for a, b in combinations(words, 2)
            if abs(a[1] + a[3] - b[1] - b[3]) < 8 and min(a[2], b[2]) - max(a[0], b[0]) > 1
        ] == []


def test_norwich_shows_its_missing_days_and_causes_at_once(shared, tmp_path):
    case = shared / "cases" / "norwich"
    files = [case / "contract.toml", case / "causes.csv", *case.glob("inbox/journeys/2019-0[123].csv")]
    report = Report(
        contents_in(tmp_path, {str(f.relative_to(case)): f.read_bytes() for f in files}, "2019-Q1")
    )
    logged = {line[:10] for file in files[2:] for line in file.read_text().splitlines()[1:]}
    assert f"On {90 - len(logged)} days the log has no journeys" in report.pages[0]
    assert int(re.search(r"Delays with no settled cause (\d+)%", report.pages[0])[1]) > 50
