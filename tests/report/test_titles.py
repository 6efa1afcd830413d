"""A term's title names it for people, and judges nothing."""

import pytest

from pipeline.contract import Calendar
from pipeline.contract.changes import list_changes_for_period, list_term_changes
from pipeline.mail.allowance import name_term
from pipeline.refusal import Refusal
from pipeline.report.page_one.form_3 import lay_out_form_3
from pipeline.report.wording.language import Language
from pipeline.report.wording.plain_text import list_plain_rows
from pipeline.report.wording.term_lines import list_term_lines
from tests.figures import build
from tests.report.test_contracts import contents
from tests.report.test_form_2 import words_of

TITLE = 'title = "Late trains"\n'
LATER_STEP = build.CLASS_2 + "from = 2031-01-01\n"
CLASS_3 = '[[availability]]\nfailure_class = "3"\nlimit_percent = 50\n'


def test_the_title_of_any_step_names_the_term():
    case = contents(build.CLASS_2 + LATER_STEP + TITLE, {"journeys": build.journeys(10, 2, 0)})
    page = words_of(lay_out_form_3(case, []))
    assert "Missed: Late trains." in page
    assert "Failure class 2 · technical availability" in page
    lines = list_term_lines(case.results, Language.from_contract(case.agreement.contract))
    [line] = [line for line in lines if line.term.name == "2"]
    assert line.label == name_term(line.term) == "Late trains"
    assert list_plain_rows([line.term])[0].term == "Availability, Late trains"


def test_a_title_changes_no_figure_and_nothing_that_judges_a_period():
    rows = {"journeys": build.journeys(10, 2, 0)}
    before, after = contents(build.CLASS_2, rows), contents(build.CLASS_2 + TITLE, rows)
    assert before.results.to_json() == after.results.to_json()
    period = Calendar().parse_period(before.results.name)
    assert list_changes_for_period(period, before.agreement, after.agreement) == []
    assert [change.after for change in list_term_changes(before.agreement, after.agreement)] == [
        "Late trains"
    ]


@pytest.mark.parametrize(
    ("terms", "fault"),
    [
        (build.CLASS_2 + TITLE + LATER_STEP + 'title = "Other"\n', 'another step of "2"'),
        (build.CLASS_2 + TITLE + CLASS_3 + TITLE.lower(), 'also names the term "3"'),
        (build.CLASS_2 + 'title = "3"\n' + CLASS_3, 'also names the term "3"'),
    ],
)
def test_a_title_that_could_mislead_is_refused(terms, fault):
    with pytest.raises(Refusal, match=fault):
        build.agreement(terms)
