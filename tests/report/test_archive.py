"""What an archive and a screen reader need of the PDF, and what makes a report stand alone."""

from dataclasses import replace
from datetime import UTC
from types import SimpleNamespace

import pytest

from pipeline.refusal import Refusal
from pipeline.report.comments import comments_on
from pipeline.report.language import Language
from pipeline.report.lines import lines_of
from tests.report.workspaces import Report

# Unicode has assigned no character here, so no font has one.
UNASSIGNED = "\u0378"


def test_a_logo_is_not_interpolated(issued):
    pictures = [picture.indirect_reference.get_object() for picture in issued.reader.pages[0].images]
    assert pictures
    assert not any("/Interpolate" in picture for picture in pictures)


def test_a_character_that_no_font_has_is_named(empty):
    report = Report(replace(empty.contents, passed_over=((f"a{UNASSIGNED}.pdf", "unread"),)))
    assert "a[U+0378].pdf" in report.text
    assert "has the characters U+0378" in report.text


def test_it_is_refused_where_no_number_can_stand_for_it(empty):
    logo = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 90 30"><text y="20">{UNASSIGNED}</text></svg>'
    )
    with pytest.raises(Refusal, match=r"U\+0378.*Install a font"):
        Report(replace(empty.contents, logos={"operator": logo.encode()}))


def test_page_one_says_why_and_the_rules_are_those_that_the_contract_uses(demo, issued):
    assert "Failure class 2: 25 journeys count against the contractor" in demo.pages[0]
    assert f"follow method {demo.document['method']} " in demo.text
    assert ("Fleet defects. Of all windows" in demo.text, "Of the bands" in demo.text) == (True, False)
    assert ("Fleet defects. Of all windows" in issued.text, "Of the bands" in issued.text) == (False, True)


def test_a_term_agreed_between_failures_is_never_given_as_a_rate(demo):
    assert "vehicle defects: km between failures" in demo.text
    assert "vehicle defects: failures per" not in demo.text


def test_a_comment_s_paragraph_stands_by_the_term_that_it_names(issued):
    text = "The Doors were reworked.\n\nClass 2 had 1 bad day.\n\nWe dispute clause 8.2.\n\nIndoors, 2 were."
    contents = replace(issued.contents, comments=(SimpleNamespace(party="contractor", text=text),))
    lines = lines_of(contents.results, Language("en", UTC))
    assert {x.term.name: [said for _, said in comments_on(x, contents)] for x in lines} == {
        "1": [],
        "2": ["Class 2 had 1 bad day."],
        "doors": ["The Doors were reworked."],
        "distance": ["We dispute clause 8.2."],
        "proven": [],
    }
