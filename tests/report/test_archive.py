"""What an archive and a screen reader need of the PDF, and what makes a report stand alone."""

import subprocess
from dataclasses import replace
from datetime import UTC
from itertools import pairwise
from types import SimpleNamespace

import pytest

from pipeline.refusal import Refusal
from pipeline.report.pdf.render import require_printable
from pipeline.report.wording.language import Language
from pipeline.report.wording.reasons import list_commenting_parties
from pipeline.report.wording.term_lines import list_term_lines
from tests.report.workspaces import Report

# Unicode has assigned no character here, so no font has one.
UNASSIGNED = "\u0378"


def children(node):
    below = node["/K"]
    return [each.get_object() for each in (below if isinstance(below, list) else [below])]


def elements(node):
    yield node
    for child in children(node):
        if isinstance(child, dict) and "/S" in child:
            assert child["/P"] == node
            yield from elements(child)


def tagged(report, *roles):
    return [
        each for each in elements(report.reader.root_object["/StructTreeRoot"]) if each.get("/S") in roles
    ]


def test_the_pdf_is_tagged_and_every_picture_has_a_text(german):
    root = german.reader.root_object
    assert (root["/Lang"], root["/MarkInfo"]["/Marked"]) == ("de-DE", True)
    levels = [int(each["/S"][2]) for each in tagged(german, "/H1", "/H2", "/H3")]
    assert levels.count(1) == 1 == levels[0]
    assert all(after <= before + 1 for before, after in pairwise(levels))
    texts = [each.get("/Alt") for each in tagged(german, "/Figure")]
    assert all(texts)
    assert any("2026-Q3: 99,882" in text for text in texts)


def test_a_table_has_a_header_for_each_column_and_row(german):
    def scopes(row):
        return [cell["/A"].get("/Scope") if "/A" in cell else None for cell in children(row)]

    heads = [children(head)[0] for head in tagged(german, "/THead")]
    assert len(heads) == len(tagged(german, "/Table")) > 20
    assert all(set(scopes(row)) == {"/Column"} for row in heads)
    assert scopes(children(tagged(german, "/TBody")[0])[1]) == ["/Row"] + [None] * 6


def test_all_content_has_one_element_or_is_an_artifact(issued):
    root = issued.reader.root_object["/StructTreeRoot"]
    owned = [
        (each["/Pg"]["/StructParents"], child, each)
        for each in elements(root)
        for child in children(each)
        if isinstance(child, int)
    ]
    drawn = [
        (page["/StructParents"], operands[1]["/MCID"])
        for page in issued.reader.pages
        for operands, operator in page.get_contents().operations
        if operator == b"BDC"
    ]
    assert sorted(each[:2] for each in owned) == drawn
    owners = root["/ParentTree"]["/Nums"][1::2]
    assert all(owners[page][number].get_object() is element for page, number, element in owned)


def test_no_element_is_packed_where_checking_a_signature_would_take_minutes(german):
    every = list(elements(german.reader.root_object["/StructTreeRoot"]))[1:]
    assert not {each.indirect_reference.idnum for each in every} & german.reader.xref_objStm.keys()
    assert len(every) < 150 * len(german.pages)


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
    assert "Delays of 2 minutes or more: 25 journeys count against the contractor" in demo.pages[0]
    assert f"follow method {demo.document['method']} " in demo.text
    assert ("Fleet defects. Every span" in demo.text, "agreed in bands" in demo.text) == (True, False)
    assert ("Fleet defects. Every span" in issued.text, "agreed in bands" in issued.text) == (False, True)


def test_a_term_agreed_between_failures_is_never_given_as_a_rate(demo):
    assert "Service-affecting failures: km between failures" in demo.text
    assert "Service-affecting failures: failures per" not in demo.text


def test_a_term_points_to_the_comments_that_name_it(issued):
    text = "The Doors were reworked.\n\nClass 2 had 1 bad day.\n\nWe dispute clause 8.2.\n\nIndoors, 2 were."
    lines = list_term_lines(issued.contents.results, Language("en", UTC))
    named = []
    for words in text.split("\n\n"):
        contents = replace(issued.contents, comments=(SimpleNamespace(party="contractor", text=words),))
        named.append([line.term.name for line in lines if list_commenting_parties(line, contents)])
    assert named == [["doors"], ["2"], ["distance"], []]


def test_a_name_for_page_one_is_refused_only_if_no_font_has_it():
    for name in ("Depot", "Zakłady Łódź", "דלתות", "soft\u00adhyphen"):
        require_printable(name)
    # This is a letter of the Nushu script, for which few machines have a font.
    if not subprocess.run(["fc-list", ":charset=1b170"], capture_output=True, check=True).stdout:
        with pytest.raises(Refusal, match=r"U\+1B170.*Install a font"):
            require_printable("Depot \U0001b170")
