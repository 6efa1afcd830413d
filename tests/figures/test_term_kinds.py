"""What every kind of term supplies to the shared code: its facts, its words and its dependencies."""

import re
from datetime import UTC
from math import inf
from pathlib import Path

import pytest

import pipeline
from pipeline.figures.results.period import DEPENDENCIES
from pipeline.figures.terms import TERM_KINDS
from pipeline.report.wording.language import Language
from pipeline.resources import locate_shipped
from tests.figures.build import CLASS_2, DOORS, failures, journeys, nil_return, results, unit, usage

MTBF = '[[reliability]]\nid = "doors"\nexposure = "km"\nlimit_mtbf = 400\n'
TARIFF = '[[charge]]\nid = "late"\non = "journeys"\ncancelled_minutes = 60\nper_minute = 10\n'
DEFECT = '[[fleet_defect]]\nid = "serial"\nshare_percent = 50\nwindow_months = 12\n'


def judge(terms, name, quarter="2026-Q1", **rows):
    return next(term for term in results(terms, quarter, **rows).terms if term.name == name)


@pytest.mark.parametrize("table", TERM_KINDS)
def test_a_kind_has_a_template_and_moves_the_money(table):
    assert (locate_shipped("templates") / "report" / "terms" / f"{table}.html").is_file()
    assert TERM_KINDS[table].heading in DEPENDENCIES["money"].clauses


def test_shared_code_imports_no_kind():
    package = Path(pipeline.__file__).parent
    shared = (path for path in package.rglob("*.py") if package / "figures" / "terms" not in path.parents)
    importing = re.compile(r"figures\.terms\.\w")
    assert [path.name for path in shared if importing.search(path.read_text(encoding="utf-8"))] == []


def test_only_the_kinds_that_read_journeys_depend_on_the_delay_classes():
    moved = {table for table in TERM_KINDS if "delay_classes" in DEPENDENCIES[table].clauses}
    assert moved == {"availability", "charges"}


def test_the_history_of_an_mtbf_is_drawn_as_distance_between_failures():
    rows = {
        "failures": failures(4),
        "usage": [usage(2000), usage(2000, "2026-04-01", "2026-06-30")],
        "nil_returns": [nil_return("2026-04-01", "2026-06-30")],
    }
    term = judge(MTBF, "doors", "2026-Q2", **rows)
    assert [(past.best, past.limit) for past in term.chart_history] == [(500, 400), (inf, 400)]
    assert term.higher_is_better
    assert (term.row.unit, term.row.margin_of) == ("between.km", "failures")


def test_a_rate_gives_its_open_cases_and_what_it_allows():
    term = judge(DOORS, "doors", failures=failures(3) + failures(2, code=None), usage=[usage(2100)])
    assert (term.open_cases, term.allowed, term.higher_is_better) == (2, 4, False)


def test_a_charge_has_no_limit_and_words_its_own_working():
    # Two journeys of five minutes at 10 a minute.
    term = judge(TARIFF, "late", journeys=journeys(10, late=2))
    assert (term.has_limit, term.verdict, term.risk) == (False, "charged", None)
    assert term.kind.wording.describe_own_working(term) == "2 events of 10\u00a0min in all: 100.00\u00a0EUR."


def test_a_fleet_defect_has_no_history_and_no_doubts_of_its_own():
    term = judge(DEFECT, "serial", failures=failures(1), units=[unit("V1"), unit("V2")])
    assert (term.verdict, term.chart_history, term.doubt_codes) == ("breach", [], ())


def test_a_kind_words_its_damages_in_what_it_counts():
    term = judge(CLASS_2 + "damages_per_failure = 1000\n", "2", journeys=journeys(20, late=5))
    working = term.kind.wording.describe_per_failure_working(term)
    assert working == "(5 failed journeys − 2 allowed) × 1,000.00\u00a0EUR = 3,000.00\u00a0EUR."


def test_the_arithmetic_of_a_term_is_translated_with_its_numbers():
    term = judge(DOORS, "doors", failures=failures(7), usage=[usage(2100)])
    rate = next(line for line in term.kind.explain(term) if line.startswith("Rate"))
    assert rate == "Rate: 1,000 × 7 / 2,100 = 3.33333333 per 1,000 km"
    assert Language("de", UTC).say(rate) == "Ausfallrate: 1.000 × 7 / 2.100 = 3,33333333 je 1.000 km"
