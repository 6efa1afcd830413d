import json
import re
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pipeline.figures.judging.digits import round_beside_marks
from pipeline.figures.terms import list_verdict_rows
from pipeline.legacy.verdict_form_1 import find_mismatches
from pipeline.report.page_one.form import is_plain
from pipeline.signoff.verify.page_one import find_page_faults
from tests.figures import build
from tests.report.workspaces import Report, contents_in, contract, with_settings

# Form 1 as the first release wrote it, and the parts of results.json behind it. Neither may ever change.
DOCUMENT = {
    "contract": "LINE-1",
    "quarter": "2026-Q1",
    "money": {"net_due": "-1500.00", "currency": "EUR"},
    "availability": {
        "2": {
            "planned": 20700,
            "contractor_failed": 14,
            "open": 2,
            "limit_percent": "99.9",
            "target_percent": None,
            "margin": 6,
            "verdict": "limit_met",
            "history": [{"best": 0.9995}, {"best": 0.99932367}],
        }
    },
    "reliability": {
        "doors": {
            "rate": 0.0,
            "rate_worst": 0.8,
            "open": 1,
            "per": "100000",
            "limit_mtbf": "150000",
            "target_mtbf": None,
            "judged_on": "observed",
            "margin": 0,
            "verdict": "undetermined",
            "doubts": ["open_cases"],
            "history": [],
        }
    },
    "time_availability": {},
    "fleet_defects": {"magnets": {"state": "triggered", "units": 4, "units_worst": 4, "units_needed": 4}},
}
PAGES = {
    "en": [
        "¦1¦ ¦LINE-1¦ ¦2026-Q1¦ ¦r2¦ ¦−1,500.00 EUR¦ Term Failure class ¦2¦ ¦99.923–\n99.932%¦ ¦≥ 99.9%¦ ¦–¦"
        " ¦✓ Limit met¦ ¦+6¦ journeys ¦−0.018¦ worse Page 1 of 9",
        "Term ¦doors¦ ¦125,000–∞¦ ¦≥ 150,000¦ ¦–¦ ¦? Undetermined¦ ¦±0¦ ¦–¦"
        " ¦magnets¦ ¦4¦ ¦< 4¦ ¦–¦ ¦✗ Fleet defect¦ ¦−1¦ ¦–¦",
    ],
    "de": [
        "¦1¦ ¦LINE-1¦ ¦2026-Q1¦ ¦r2¦ ¦−1.500,00 EUR¦ ¦2¦ ¦99,923–99,932 %¦ ¦≥ 99,9 %¦ ¦–¦"
        " ¦✓ Grenzwert erfüllt¦ ¦+6¦ ¦−0,018¦ ¦doors¦ ¦125.000–∞¦ ¦≥ 150.000¦ ¦–¦ ¦? Ungeklärt¦ ¦±0¦ ¦–¦"
        " ¦magnets¦ ¦4¦ ¦< 4¦ ¦–¦ ¦✗ Serienschaden¦ ¦−1¦ ¦–¦"
    ],
    "fr": [
        "¦1¦ ¦LINE-1¦ ¦2026-Q1¦ ¦r2¦ ¦−1 500,00 EUR¦ ¦2¦ ¦99,923–99,932 %¦ ¦≥ 99,9 %¦ ¦–¦ ¦✓ Limite tenue¦"
        " ¦+6¦ ¦−0,018¦ ¦doors¦ ¦125 000–∞¦ ¦≥ 150 000¦ ¦–¦ ¦? Indéterminé¦ ¦±0¦ ¦–¦"
        " ¦magnets¦ ¦4¦ ¦< 4¦ ¦–¦ ¦✗ Défaut de série¦ ¦−1¦ ¦–¦"
    ],
}


def faults(pages, language="en", revision=2):
    agreement = build.agreement(f'{build.CLASS_2}[report]\nlanguage = "{language}"')
    return find_mismatches(pages, agreement.contract, DOCUMENT, revision)


@pytest.mark.parametrize("language", PAGES)
def test_form_1_is_read_as_it_was_first_written(language):
    assert faults(PAGES[language], language) == []


@pytest.mark.parametrize(
    ("language", "honest", "doctored", "named"),
    [
        ("en", "99.932", "99.952", "availability 2, actual"),
        ("en", "99.923–\n", "", "availability 2, actual"),
        ("en", "≥ 99.9%", "≥ 99.0%", "availability 2, limit"),
        ("en", "≥ 150,000", "≤ 150,000", "reliability doors, limit"),
        ("en", "150,000", "150.000", "reliability doors, limit"),
        ("en", "✓ Limit met", "✓ Target met", "availability 2, verdict"),
        ("en", "? Undetermined", "✓ Undetermined", "reliability doors, verdict"),
        ("en", "+6", "−6", "availability 2, margin"),
        ("en", "−0.018", "+0.018", "availability 2, change"),
        ("en", "¦doors¦", "¦brakes¦", "reliability doors, name"),
        ("en", "−1,500.00", "1,500.00", "Money due"),
        ("en", "2026-Q1", "2026-Q2", "Quarter"),
        ("en", "r2", "", "Revision"),
        ("en", "LINE-1", "LINE-2", "Contract"),
        ("en", "¦1¦", "¦2¦", 'form "2"'),
        ("en", " ¦magnets¦ ¦4¦ ¦< 4¦ ¦–¦ ¦✗ Fleet defect¦ ¦−1¦ ¦–¦", "", "has 19 fields"),
        ("en", "¦", "", "no verdict table"),
        ("de", "erfüllt", "verletzt", "availability 2, verdict"),
        ("fr", "✓ Limite", "✓✓ Limite", "availability 2, verdict"),
    ],
)
def test_a_doctored_table_is_named(language, honest, doctored, named):
    (fault,) = faults([page.replace(honest, doctored) for page in PAGES[language]], language)
    assert named in fault


def test_a_true_copy_above_a_doctored_table_does_not_pass():
    true = PAGES["de"][0]
    assert faults([true + true.replace("erfüllt", "verletzt")], "de")


def test_a_results_document_that_lacks_figures_is_a_mismatch():
    assert find_mismatches(PAGES["en"], build.agreement(build.CLASS_2).contract, {"contract": 7})


@pytest.mark.parametrize("name", ["demo", "german", "issued", "forty", "empty"])
@pytest.mark.slow
def test_rendered_reports_agree_with_their_results(request, name):
    report = request.getfixturevalue(name)
    assert find_page_faults(report.reader, report.contents) == []


def test_the_rows_that_did_not_fit_on_page_one_are_checked_too(forty):
    *others, last = forty.contents.results.terms
    results = forty.contents.results.model_copy(
        update={
            "terms": [*others, replace(last, step=last.step.model_copy(update={"id": "x" + last.name[1:]}))]
        }
    )
    *_, fault = find_page_faults(forty.reader, replace(forty.contents, results=results))
    assert re.match(r'Page [234]: It should say "xubsystem 30', fault)


def test_no_name_disturbs_the_forms_text(tmp_path):
    """Stacked marks and missing glyphs spoil a font's text; every plain character must read back."""
    plain = "".join(filter(is_plain, map(chr, range(0x2200))))
    names = [plain[first : first + 100] for first in range(0, len(plain), 100)]
    names += ["1\u0301\u0302", "أبواب 2", "🚆", "a\tb\u202ec"]
    # Where no font has them, letters on page one are refused.
    if subprocess.run(["fc-list", ":charset=8f66 95e8"], capture_output=True, check=True).stdout:
        names.append("车门")
    terms = "".join(
        f"[[fleet_defect]]\nid = {json.dumps(name, ensure_ascii=False)}\n"
        "share_percent = 5\nwindow_months = 1\n"
        for name in names
    )
    report = Report(contents_in(tmp_path, {"contract.toml": contract(terms, title="1\u0301\u0302")}))
    assert find_page_faults(report.reader, report.contents) == []
    assert report.contents.head in report.text


def test_a_report_is_checked_in_its_contracts_language(demo):
    in_german = with_settings(demo.contents, language="de")
    assert "It should say" in find_page_faults(demo.reader, in_german)[0]


def test_the_checker_of_form_1_loads_no_template_translation_or_babel():
    code = "import sys, pipeline.legacy.verdict_form_1; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"babel", "jinja2", "weasyprint", "pipeline.report.wording"} & set(loaded.split())


@pytest.mark.parametrize(
    ("value", "mark", "printed"),
    [
        ("99.93236", "99.9", "99.932"),
        ("99.9", "99.9", "99.900"),
        ("99.89996", "99.9", "99.89996"),
        ("99.9999996", "100", "99.9999996"),
        ("99.9325", "99", "99.933"),
        ("99.12344", "99.1234", "99.12344"),
    ],
)
def test_digits_by_hand(value, mark, printed):
    assert str(round_beside_marks(Fraction(value), 3, [Fraction(mark)])) == printed


def verdict_by_eye(row):
    def reaches(value, agreed):
        return agreed is not None and (value >= agreed if row.relation == "≥" else value <= agreed)

    if reaches(row.worst, row.limit):
        return "target_met" if reaches(row.worst, row.target) else "limit_met"
    return "undetermined" if reaches(row.best, row.limit) else "breach"


def near(value, places, step):
    return Decimal(round(value * 10**places) + step).scaleb(-places)


@given(
    planned=st.integers(30, 400),
    late=st.integers(1, 9),
    unattributed=st.integers(0, 2),
    km=st.decimals(1000, 400_000, places=3),
    places=st.integers(2, 12),
    step=st.integers(-1, 1),
)
@example(planned=100, late=3, unattributed=0, km=Decimal(30000), places=12, step=0)
@example(planned=100, late=3, unattributed=0, km=Decimal("29999.999999999"), places=2, step=0)
def test_a_printed_figure_never_contradicts_its_verdict(planned, late, unattributed, km, places, step):
    """Limits lie within one last digit of the figure, and the verdict comes from the figures stage."""
    share, rate = 100 - Fraction(100 * late, planned), 10**6 * late / Fraction(km)
    terms = (
        f'[[availability]]\nfailure_class = "2"\nlimit_percent = {near(share, places, step):f}\n'
        f'[[availability]]\nfailure_class = "3"\nlimit_percent = 2\n'
        f"target_percent = {near(share, places, step):f}\n"
        f'[[reliability]]\nid = "rate"\nexposure = "km"\nper = 1e6\nlimit = {near(rate, places, step):f}\n'
        f'[[reliability]]\nid = "mdbf"\nexposure = "km"\nlimit_mtbf = {near(10**6 / rate, places, step):f}\n'
    )
    results = build.results(
        terms,
        journeys=build.journeys(planned, late, unattributed),
        failures=build.failures(late) + build.failures(unattributed, code=None),
        usage=[build.usage(km)],
        nil_returns=[build.nil_return()],
    )
    rows = [row for *_, row in list_verdict_rows(results.build_document()) if row.limit is not None]
    assert [verdict_by_eye(row) for row in rows] == [row.verdict for row in rows]
    assert abs(Fraction(rows[0].best) - share) <= Fraction(5, 10**4)
