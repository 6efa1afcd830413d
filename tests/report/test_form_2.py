"""Form 2 gives the words that its release gave, whatever has changed since in libraries or our code."""

import hashlib
import io
import json
import subprocess
import sys
from dataclasses import replace
from datetime import UTC, date
from pathlib import Path

import pytest
from pypdf import PdfReader

from pipeline import method
from pipeline.legacy.verdict_form_2 import lay_out_form_2, layout
from pipeline.report.pdf.render import render_pdf
from pipeline.report.wording.language import Language
from pipeline.signoff.verify.page_one import find_page_faults, lay_out_page_one
from pipeline.signoff.verify.verify_report import verify
from tests.figures import build
from tests.releases.test_releases import unpack
from tests.report.test_contracts import CASES, contents
from tests.report.workspaces import with_settings

RELEASE = Path(__file__).parents[1] / "releases" / "format_2"
# The release of method 2 wrote these pages, for the cases of the same names.
RELEASED_PAGES = json.loads(Path(__file__).with_name("form_2_pages.json").read_bytes())


@pytest.fixture
def method_2(monkeypatch):
    later = [name for name, correction in method.CORRECTIONS.items() if correction.method > 2]
    monkeypatch.setattr(method, "_find_latest_number", lambda: 2)
    assert not any(map(method.get_todays_method().has, later))


def words_of(page_one):
    rows = (row for sheet in page_one.sheets for row in sheet.rows)
    return " | ".join(phrase.text for row in rows for phrase in row.phrases)


def test_no_sentence_has_changed():
    sentences = Path(layout.__file__).with_name("sentences.toml").read_text(encoding="utf-8")
    assert hashlib.sha256(sentences.encode()).hexdigest()[:16] == "1435abfce9472701"


@pytest.mark.parametrize("name", RELEASED_PAGES)
def test_a_case_has_the_words_of_the_release(name, method_2, other_locale_data):
    terms, rows, _ = CASES[name]
    case = contents(terms + '\n[rules]\nmissing_days = "no_service"\n', rows)
    for code, released in RELEASED_PAGES[name].items():
        assert words_of(lay_out_form_2(with_settings(case, language=code))) == released


def test_the_altered_locale_data_reaches_todays_wording(other_locale_data):
    language = Language("en", UTC)
    assert language.format_value(1234) == "1’234"
    assert "Brumaire" in language.format_value(date(2026, 1, 1))


@pytest.mark.parametrize("report", ["line", "awkward", "listed", "german"])
@pytest.mark.slow
def test_a_released_report_verifies_with_other_locale_data_and_p_values(
    report, tmp_path, other_locale_data, other_p_values
):
    pdf = max((unpack(RELEASE, tmp_path) / report).rglob("report.pdf"), key=lambda path: path.parent.name)
    verification = verify(pdf, [RELEASE / "operator.crt", RELEASE / "contractor.crt"])
    assert verification.checks["verdict_table"].faults == ()
    assert verification.result == "verified"


def one_bad_unit():
    failures = [
        build.failure(number, f"2026-02-{number + 1:02}", unit="V1" if number < 9 else "V2")
        for number in range(10)
    ]
    fleet = [f"V{number}" for number in range(1, 6)]
    usage = [build.usage(10_000, unit=unit) for unit in fleet]
    return contents(build.DOORS, {"failures": failures, "usage": usage})


def test_what_stands_out_is_taken_from_the_reports_own_results(method_2, request):
    issued = one_bad_unit()
    page = words_of(lay_out_form_2(issued))
    assert "9 of the 10 arose on V1, more than its share of the work explains" in page
    request.getfixturevalue("other_p_values")
    recomputed = one_bad_unit()
    assert words_of(lay_out_form_2(recomputed)) != page
    assert words_of(lay_out_form_2(recomputed, issued.results.to_json().encode())) == page


@pytest.mark.parametrize(
    "doctor",
    [
        lambda drivers: drivers.update(amount=1.0),
        lambda drivers: drivers["causes"][0].update(label="Waived by both parties"),
        lambda drivers: drivers.update(without="undetermined"),
        lambda drivers: drivers["concentrations"][0].update(amount=1e300),
        lambda drivers: drivers["concentrations"].extend(drivers["concentrations"][:1] * 99),
        lambda drivers: drivers.clear(),
    ],
)
def test_nothing_else_is_taken_from_the_reports_results(doctor, method_2):
    case = one_bad_unit()
    document = case.results.build_document()
    doctor(document["drivers"]["reliability"]["doors"])
    assert lay_out_form_2(case, json.dumps(document).encode()) == lay_out_form_2(case)


def test_a_report_of_method_2_is_drawn_again_in_its_own_form(method_2):
    case = replace(one_bad_unit(), revision=1)
    reader = PdfReader(io.BytesIO(render_pdf(case, page_one=lay_out_page_one(case)).pdf))
    assert "Verdict form 2" in reader.pages[0].extract_text()
    assert find_page_faults(reader, case) == []


def test_form_2_loads_no_locale_data_template_or_translation():
    code = "import sys, pipeline.legacy.verdict_form_2; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"babel", "jinja2", "weasyprint", "pipeline.report.wording"} & set(loaded.split())
