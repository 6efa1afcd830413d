"""What must stay equal between the release that issued a report and the one that verifies it."""

import copy

import pytest

from pipeline.refusal import Refusal
from pipeline.signoff.verify.figures import compare_results, parse_results

STATED = {
    "method": 1,
    "planned": 100,
    "money": {"net_due": "500.00"},
    "availability": {"a.b": {"open": 1, "technical_best": 0.98, "damages": "500.00", "risk": None}},
    "findings": [{"code": "no_arrival", "count": 2}],
}


def changed(edit):
    document = copy.deepcopy(STATED)
    edit(document, document["availability"]["a.b"])
    return document


@pytest.mark.parametrize(
    "later",
    [
        lambda top, term: top.update(a_new_section={"x": 1}),
        lambda top, term: term.update(a_new_figure=3),
        lambda top, term: top["findings"].insert(0, {"code": "a_new_kind", "count": 1}),
        lambda top, term: top["findings"][0].update(a_new_key=1),
        lambda top, term: term.update(technical_best=0.98 + 1e-13),
    ],
)
def test_a_later_release_may_compute_more(later):
    assert compare_results(STATED, changed(later)) == ([], [])


@pytest.mark.parametrize(
    ("forgery", "place"),
    [
        (lambda top, term: top.pop("money"), "money is left out"),
        (lambda top, term: top["availability"].clear(), "availability.a.b is left out"),
        (lambda top, term: term.pop("damages"), "availability.a.b.damages is left out"),
        (lambda top, term: top["findings"].clear(), "findings has 0 items"),
        (lambda top, term: top["findings"][0].pop("count"), "findings[0].count is left out"),
        (lambda top, term: top.update(money=None), "money is stated as null"),
        (lambda top, term: top.update(waived=True), "waived is stated, but"),
        (lambda top, term: term.update(open=True), "availability.a.b.open is stated as true"),
        (lambda top, term: term.update(technical_best=0.9800001), "availability.a.b.technical_best is"),
        (lambda top, term: term.update(technical_best=float("nan")), "availability.a.b.technical_best is"),
    ],
)
def test_a_report_may_not_state_less_or_otherwise(forgery, place):
    [difference], _ = compare_results(changed(forgery), STATED)
    assert difference.startswith(place)


@pytest.mark.parametrize(
    "raw", [b'{"planned": 1, "planned": 2}', b"[]", b"\xff", b"[" * 100_000], ids=range(4)
)
def test_json_that_readers_could_take_differently_is_refused(raw):
    with pytest.raises(Refusal):
        parse_results(raw)


def test_a_forecast_that_differs_is_a_remark():
    stated = changed(lambda top, term: term.update(risk={"probability": 0.5}))
    recomputed = changed(lambda top, term: term.update(risk={"probability": 0.500001}))
    remark = "availability.a.b.risk.probability is stated as 0.5; recomputed, it is 0.500001"
    assert compare_results(stated, recomputed) == ([], [remark])
