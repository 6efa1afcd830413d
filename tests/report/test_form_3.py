"""Form 3's binding statements, and the limits on its explanations."""

import subprocess
import sys
import tomllib
from datetime import date
from decimal import Decimal
from string import Formatter
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from checks.doubts import CHECKS
from pipeline.figures.results.terms import UndecidedReason
from pipeline.report.page_one.explanations import list_explanations
from pipeline.report.page_one.form import SIGNS
from pipeline.report.page_one.form_3 import lay_out_form_3
from pipeline.report.page_one.form_3.statements import SENTENCES, BindingStatements
from pipeline.report.page_one.sealed.fitting import PAGE_HEIGHTS, estimate_height
from pipeline.report.page_one.sealed.wording import SealedWording
from pipeline.report.wording.translations import list_languages
from tests.figures import build
from tests.report.test_contracts import CASES, contents
from tests.report.test_form_2 import one_bad_unit, words_of

CLASS_3 = '[[availability]]\nfailure_class = "3"\nlimit_percent = 50\n'
CHARGE = (
    '[[charge]]\nid = "late"\non = "journeys"\nover_minutes = 3\nper_minute = 6\ncancelled_minutes = 60\n'
)


def binding_rows(page_one):
    return [
        [row for row in sheet.rows if not row.kind.startswith("explanation")] for sheet in page_one.sheets
    ]


@pytest.mark.parametrize(
    ("terms", "late", "unattributed", "headline"),
    [
        # Of ten journeys, class 2 allows one to be late, and class 3 allows five.
        (build.CLASS_2 + CLASS_3, 1, 0, "2 of 2 limits were met."),
        (build.CLASS_2 + CLASS_3, 1, 1, "1 of 2 limits is still undetermined."),
        (build.CLASS_2 + CLASS_3, 2, 4, "1 of 2 limits was missed."),
        (build.CLASS_2 + CLASS_3, 6, 0, "2 of 2 limits were missed."),
        (build.CLASS_2, 1, 1, "It is still open whether the limit was met."),
        (build.CLASS_2 + 'window = "contract_year"\n', 2, 0, "So far, the limit is missed."),
        (build.CLASS_2 + CHARGE, 1, 0, "The limit was met."),
        (CHARGE, 1, 0, "Charges are due for this quarter."),
        (CHARGE, 0, 0, "No charge is due for this quarter."),
    ],
)
def test_the_headline_counts_the_limits(terms, late, unattributed, headline):
    case = contents(terms, {"journeys": build.journeys(10, late, unattributed)})
    assert BindingStatements(case, "en").state_headline()[1] == headline


def test_the_table_names_a_unit_and_a_bound():
    terms, rows, _ = CASES["too little exposure"]
    page = words_of(lay_out_form_3(contents(terms, rows), []))
    assert "failures per 1,000 km · verdict and change use the upper bound at 90% two-sided" in page


def test_no_binding_row_depends_on_locale_data_or_a_p_value(request):
    def lay_out():
        case = one_bad_unit()
        return lay_out_form_3(case, list_explanations(case))

    before = lay_out()
    request.getfixturevalue("other_locale_data")
    request.getfixturevalue("other_p_values")
    after = lay_out()
    assert (binding_rows(after), after.margins) == (binding_rows(before), before.margins)
    assert after.explanations != before.explanations


@pytest.mark.parametrize("name", ["issued", "forty"])
def test_no_explanation_moves_a_binding_row_or_overfills_a_page(request, name):
    case = request.getfixturevalue(name).contents
    without = binding_rows(lay_out_form_3(case, []))

    @given(st.lists(st.text() | st.sampled_from(["W" * 900, "All limits were met. " * 90]), max_size=30))
    def check(explanations):
        page_one = lay_out_form_3(case, explanations)
        assert binding_rows(page_one) == without
        assert page_one.sheets[-1].rows[: len(without[-1])] == tuple(without[-1])
        assert estimate_height(page_one.sheets[-1].rows) <= PAGE_HEIGHTS["A4"]
        assert all(len(text) <= 400 for text in page_one.explanations)
        # The evidence keeps what was shown, and `verify` lays the page out from that.
        assert lay_out_form_3(case, page_one.explanations) == page_one

    check()


@pytest.mark.parametrize(
    ("given_texts", "shown"),
    [
        (["Fine"] * 99, ["Fine"] * 16),
        (["One\n\n\nline   only\u202e"], ["One line only"]),
        (["✓ Limit met", "车门", "Zalg\u0489o", "", "Θύρες"], ["Θύρες"]),
    ],
)
def test_what_an_explanation_may_hold(given_texts, shown):
    assert list(lay_out_form_3(one_bad_unit(), given_texts).explanations) == shown


@pytest.mark.parametrize("code", list_languages())
def test_every_doubt_and_verdict_has_its_sentence(code):
    wording = SealedWording(SENTENCES, code, "quarter")
    groups = {"suspects": CHECKS, "doubt": get_args(UndecidedReason), "verdict": SIGNS}
    keys = [f"{group}.{name}" for group, names in groups.items() for name in names]
    assert [key for key in keys if not wording.has(key)] == []


def test_every_sentence_has_the_same_values_in_every_language():
    sentences = tomllib.loads(SENTENCES.read_text(encoding="utf-8"))
    period_words = {"count", *sentences.pop("period")["quarter"]}
    del sentences["format"]["date"]

    def list_values(text):
        return {name for _, name, _, _ in Formatter().parse("".join(text)) if name} - period_words

    def check(table):
        if "en" not in table:
            for inner in table.values():
                check(inner)
            return
        assert sorted(table) == list_languages()
        assert all(list_values(text) == list_values(table["en"]) for text in table.values()), table

    check(sentences)


@pytest.mark.parametrize(
    ("code", "written"),
    [
        ("en", ["−1,234.50 EUR", "3 Sept 2026", "A, B and 3 more", "A or B"]),
        ("de", ["−1.234,50 EUR", "03.09.2026", "A, B und 3 weitere", "A oder B"]),
    ],
)
def test_the_sealed_formats(code, written):
    wording = SealedWording(SENTENCES, code, "quarter")
    texts = [
        wording.format_money(Decimal("-1234.5"), "EUR"),
        wording.format_value(date(2026, 9, 3)),
        wording.format_list("ABCDE", most=3),
        wording.format_list("AB", either=True),
    ]
    assert [text.replace("\u00a0", " ") for text in texts] == written


def test_the_binding_part_loads_no_locale_data_template_or_translation():
    code = "import sys, pipeline.report.page_one.form_3; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"babel", "jinja2", "weasyprint", "pipeline.report.wording"} & set(loaded.split())
