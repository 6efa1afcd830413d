"""The lists of the journeys and failures that count against the contractor."""

from pipeline.report.counted_records import list_counted_records
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import list_printed_lines
from tests.figures import build
from tests.report.test_contracts import contents, text_of
from tests.report.test_form_3 import CHARGE, CLASS_3


def count_rows(case):
    lines = list_printed_lines(case.results, Language.from_contract(case.agreement.contract))
    return [(each.line.term.name, each.total, len(each.rows)) for each in list_counted_records(lines)]


def test_a_missed_term_lists_fifty_and_comes_before_a_met_one_that_lists_ten():
    """Of 200 journeys, 60 are the contractor's and 5 are open. Class 2 allows 20, and class 3 allows 100."""
    case = contents(CLASS_3 + build.CLASS_2, {"journeys": build.journeys(200, 60, 5)})
    assert count_rows(case) == [("2", 60, 50), ("3", 60, 10)]
    assert "Failure class 2: 60 journeys This table shows the latest 50. The annex has all 60." in text_of(
        case
    )


def test_the_lists_stop_at_three_hundred_and_name_the_terms_left_out():
    terms = "".join(f'{build.CLASS_2}id = "T{number}"\n' for number in range(7))
    case = contents(terms, {"journeys": build.journeys(60, 60)})
    assert [rows for *_, rows in count_rows(case)] == [50] * 6 + [0]
    assert "The records of these terms are in the annex only: T6." in text_of(case)


def test_a_charge_lists_each_journey_with_its_price():
    """At 6 a minute, 4 min 30 s cost 27, and a cancelled journey costs 60 minutes."""
    journeys = [
        build.journey("A", 270, "T1"),
        build.journey("B", 100, "T1"),
        build.journey("C", None, "T1", due="13:00", status="cancelled"),
    ]
    text = text_of(contents(CHARGE, {"journeys": journeys})).partition("late: 2 journeys Date")[2]
    assert " A – 4:30 T1" in text
    assert " C – cancelled T1" in text
    assert text.index("own code 27.00 EUR") < text.index("own code 360.00 EUR")
