"""What page one of the demonstration keeps when it has much to say."""

from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from pipeline.figures.results.period import Contested
from pipeline.figures.results.terms import RaisedDoubt
from pipeline.report.contents import ShownReservation
from pipeline.report.notices import Notice, OneSidedAct
from pipeline.report.page_one.explanations import list_explanations
from pipeline.report.page_one.form_3 import lay_out_form_3
from pipeline.report.page_one.form_3.statements import BindingStatements
from pipeline.report.page_one.sealed.blocks import clean_text
from pipeline.report.page_one.sealed.fitting import PAGE_HEIGHTS, estimate_height
from tests.report.workspaces import with_settings

EVERY_LAYOUT = pytest.mark.parametrize(
    ("language", "paper"), [(language, paper) for language in ("en", "de") for paper in PAGE_HEIGHTS]
)


def put_in_dispute(contents):
    """Return the contents with a reservation, two notices, a doubt and contested cases."""
    results, other_outcome = contents.results, contents.new_rulings.without
    words = "We do not accept that the radio faults of 26 August are ours. " * 3
    when = datetime(2026, 7, 9, tzinfo=UTC)
    doubt = RaisedDoubt.model_construct(
        code="copied_times", count=230, terms=("2", "3"), at_stake=Decimal("1500.00")
    )
    contested = Contested(cases=4, net_due_if_upheld=results.money.net_due)
    return replace(
        contents,
        results=results.model_copy(update={"doubts": (doubt,), "contested": contested, "if_upheld": results}),
        reservations=(ShownReservation("contractor", "Example Systems", "2026-Q2", 1, words, 9, when),),
        notices=tuple(
            Notice(OneSidedAct(code, 12, ("depot",), ("journeys/corrected-2026-Q3.csv",)), other_outcome)
            for code in ("corrections", "withdrawals")
        ),
    )


def list_texts(sheet):
    return [phrase.text for row in sheet.rows for phrase in row.phrases]


@EVERY_LAYOUT
def test_the_demo_fits_with_room_to_spare(demo, language, paper):
    [sheet] = lay_out_form_3(with_settings(demo.contents, language=language, paper=paper), []).sheets
    assert estimate_height(sheet.rows) < PAGE_HEIGHTS[paper] - 45
    kinds = list(dict.fromkeys(row.kind for row in sheet.rows))
    assert kinds.index("headline") + 1 == kinds.index("tiles") < kinds.index("point") < kinds.index("term")


@EVERY_LAYOUT
def test_a_disputed_period_has_the_dispute_and_the_money_on_page_one(demo, language, paper):
    contents = with_settings(put_in_dispute(demo.contents), language=language, paper=paper)
    statements = BindingStatements(contents, language)
    first, second = lay_out_form_3(contents, []).sheets
    needed = [*statements.state_alerts(), *statements.state_open_points(), *statements.state_new_rulings()]
    assert len(needed) == 7
    assert set(map(clean_text, needed)) <= set(list_texts(first))
    assert {"9,055.00\u00a0EUR", "9.055,00\u00a0EUR"} & set(list_texts(first))
    assert "Delays of 2 minutes or more" in list_texts(first)
    assert first.rows[-1].kind == "pointer"
    assert estimate_height(first.rows) <= PAGE_HEIGHTS[paper]
    assert sum(row.kind == "term" for row in second.rows) == 9


def test_the_new_rulings_keep_their_place_among_any_number_of_notices(demo):
    contents = put_in_dispute(demo.contents)
    first = lay_out_form_3(replace(contents, notices=contents.notices * 20), []).sheets[0]
    assert any(text.startswith("8 new rulings") for text in list_texts(first))


def test_every_explanation_is_printed_once(demo, german):
    for report in (demo, german):
        first_pages = "".join("".join(report.pages[:2]).split())
        for explanation in list_explanations(report.contents):
            assert first_pages.count("".join(explanation.split())) == 1
