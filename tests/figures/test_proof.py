"""Who bears the proof on a reliability term, and how a confidence bound is shown."""

from decimal import Decimal

import pytest

from pipeline.refusal import Refusal
from pipeline.report.wording.plain_text import list_plain_rows
from tests.figures.build import agreement, failures, results, usage

TERM = '[[reliability]]\nid = "fleet"\nexposure = "km"\nlimit_mtbf = {limit}\n'


def judge(keys, limit=7000, count=12, km=108_000):
    computed = results(TERM.format(limit=limit) + keys, failures=failures(count), usage=[usage(km)])
    return next(term for term in computed.terms if term.name == "fleet")


@pytest.mark.parametrize(("party", "bound"), [("contractor", "upper_bound"), ("operator", "lower_bound")])
def test_a_proof_gives_the_figures_of_its_two_sided_interval(party, bound):
    proved = dict(judge(f'proof = {{ by = "{party}", confidence = 0.80 }}').document)
    assert proved.pop("proof_confidence") == "0.80"
    assert proved == judge(f'judged_on = "{bound}"\nconfidence = 0.60').document


def test_the_contractor_must_show_more_than_the_observed_value():
    # The 80 % point of chi-square is 31.795 at 26 degrees of freedom, and 29.553 at 24. The limit is 15.43
    # failures, so 11 are allowed. The lower bound of the distance is 108,000 / 15.897 = 6,794 km.
    term = judge('proof = { by = "contractor", confidence = 0.80 }')
    assert (term.verdict, term.allowed, term.row.best) == ("breach", 11, 6794)
    bound = term.row.bound
    assert (bound.side, bound.confidence_percent, bound.one_sided) == ("lower", 80, True)
    assert bound.observed == (Decimal(9000),)
    assert list_plain_rows([term])[0].actual == "9,000 (lower bound 6,794)"


def test_check_says_who_bears_the_proof_under_judged_on():
    term = judge('judged_on = "lower_bound"')
    text = " ".join(term.kind.read_back(term.step, term.calculator.timeline.contract))
    assert "The operator must show that the limit is missed. Judged on the upper confidence bound" in text


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ('proof = { by = "operator", confidence = 0.8 }\njudged_on = "observed"', "Keep one of the two"),
        ('proof = { by = "operator", confidence = 0.8 }\nconfidence = 0.9', "Keep one of the two"),
        ('proof = { by = "operator", confidence = 0.5 }', "above 0.5"),
    ],
)
def test_a_proof_that_contradicts_itself_is_refused(keys, remedy):
    with pytest.raises(Refusal, match=remedy):
        agreement(TERM.format(limit=7000) + keys)
