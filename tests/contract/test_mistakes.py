"""One broken contract for each authoring mistake, with the words that must point to it."""

import codecs
from datetime import UTC, date
from decimal import Decimal

import pytest

from pipeline.contract import Calendar, parse_causes
from pipeline.figures.terms import parse_contract
from pipeline.refusal import Refusal
from pipeline.report.wording.language import Language

VALID = """format = 1
id = "T"
title = "Zürich shuttle"
timezone = "Europe/Zurich"
starts = 2026-01-01
currency = "CHF"
[parties]
operator = "Example Transit"
contractor = "Example Systems"
[delay_classes]
late = 120
"on time" = 0
[failure_classes]
1 = "late"
[[availability]]
failure_class = "1"
limit_percent = 99.9
[[reliability]]
id = "doors"
exposure = "days"
per = 30
limit = 4.0
"""
LIMIT, RATE = "limit_percent = 99.9", "limit = 4.0"
STEP = '\n[[reliability]]\nid = "doors"\nexposure = "days"\nper = 1\nlimit = 1\n'
KEY = "ab" * 32
CHARGE = f'{RATE}\n[[charge]]\nid = "c"\non = "failures"\n'
OFFER = f'{RATE}\n[[units_offered]]\nid = "o"\nrequired = 2\nat = "06:00"\n'
LISTED = f'{RATE}\n[calendar]\nperiod = "listed"\nlast_day = 2026-03-01\nperiods = '
EXCLUSION = f'{RATE}\n[[exclusion]]\nfrom = 2026-02-02\nto = 2026-02-03\nreason = "x"\n'

MISTAKES = [
    (
        LIMIT,
        "limit_pct = 99.9",
        "line 17: [[availability]] entry 1, `limit_pct`",
        "nearest is `limit_percent`",
    ),
    ("[parties]", "[partys]", "line 7: `partys`", "nearest is `parties`"),
    ("format = 1", "format = 2", "`format` = 2", "upgrade"),
    ('id = "T"', "", "`id` is missing", "Add it"),
    ("Europe/Zurich", "Zurich", '`timezone` = "Zurich"', '"Europe/Zurich"'),
    ("Europe/Zurich", "../../etc/passwd", "`timezone`", "IANA name"),
    ("2026-01-01", '"1.1.2026"', "`starts`", "2026-01-31"),
    ("99.9", "99,9", "line 17: 'limit_percent = 99,9'", "decimal point"),
    ('"T"', "“T”", "line 2", "straight"),
    ("99.9", '"99.9 %"', "`limit_percent`", "no quotes or unit"),
    ("99.9", "nan", "`limit_percent`", "must be a number"),
    ("99.9", "999", "`limit_percent` = 999", "100 or less"),
    ("99.9", "0.999", "`limit_percent` = 0.999", "99.9"),
    (LIMIT, f"{LIMIT}\ntarget_percent = 99", "`target_percent` = 99 is below", "swap"),
    (RATE, f"{RATE}\ntarget = 5", "`target` = 5 is above", "swap"),
    ('failure_class = "1"', 'failure_class = "2"', '`failure_class` = "2"', 'one of "1"'),
    ('1 = "late"', '1 = "delayed"', '[failure_classes], `1` = "delayed"', 'one of "late"'),
    ('1 = "late"', '1 = "on time"', "[failure_classes], `1`", 'one of "late"'),
    ("late = 120", "late = 0", "[delay_classes], `on time`", "its own threshold"),
    ('"on time" = 0', '"on time" = 1', "`delay_classes`", "begins at 0"),
    ('[failure_classes]\n1 = "late"', "", "`failure_classes` is missing", "need this table"),
    ("[[availability]]", "[availability]", "`availability`", "[[double]]"),
    (RATE, RATE + STEP, "entry 2, `from` falls on 2026-01-01", "its own date"),
    (RATE, f'{RATE}\nitem = "door"{STEP}from = 2027-01-01', "entry 2, `item` differs", "Repeat its `item`"),
    ('"days"', '"leagues"', '`exposure` = "leagues"', "'km', 'miles', 'hours'"),
    ("per = 30", "", "`per` is missing", "the amount of exposure"),
    (RATE, f"{RATE}\nconfidence = 90", "`confidence` = 90", "below 1"),
    ('"CHF"', '"CHF"\ncause_codes = "../causes.csv"', "`cause_codes`", "beside contract.toml"),
    (RATE, f'{RATE}\n[certificates]\noperator = "key.crt"', "[certificates], `operator", "`keygen`"),
    (RATE, f'{RATE}\n[certificates]\noperator = "{KEY}"\ncontractor = "{KEY}"', "`contractor`", "its own"),
    # The further clauses.
    (RATE, f'{RATE}\n[[exclusion]]\nfrom = 2026-02-02\nto = 2026-02-02\nreason = "x"', "`to`", "count again"),
    (LIMIT, f"{LIMIT}\ndamages_per_failure = 1.005", "`damages_per_failure`", "at most 2"),
    (LIMIT, f"{LIMIT}\ndamages_cap = 10", "`damages_cap` = 10 has no effect", "Add `damages_per_failure`"),
    (
        LIMIT,
        LIMIT + "\ndamages_bands = [{shortfall_over = 1, amount = 1}, {shortfall_over = 0, amount = 2}]",
        "`damages_bands` are not in rising order",
        "smallest shortfall",
    ),
    (
        LIMIT,
        f"{LIMIT}\ndamages_per_failure = 1\ndamages_bands = [{{ shortfall_over = 0, amount = 1 }}]",
        "`damages_bands`",
        "Keep one",
    ),
    (LIMIT, f"{LIMIT}\nbonus = 10", "`bonus` = 10", "Add one"),
    (
        RATE,
        f"{RATE}\n[damages]\ncap_per_year = 10",
        "`cap_per_year` = 10 has no effect",
        "Add damages to a term",
    ),
    (LIMIT, f'{LIMIT}\nlines = ["S1"]', "`id` is missing", "a name of its own"),
    (LIMIT, f'{LIMIT}\nlines = ["S1"]\nid = "1"', '`id` = "1"', "Choose another"),
    (LIMIT, f"{LIMIT}\nwindow_quarters = 0", "`window_quarters` = 0", "1 or more"),
    (LIMIT, f"{LIMIT}\nconsecutive_breaches = 2.5", "`consecutive_breaches`", "whole number"),
    (RATE, f"{RATE}\nburn_in = {{ days = 30 }}", "`burn_in` needs each unit's own exposure", '"km"'),
    (RATE, f"{RATE}\nwarranty = {{ years = 2 }}", "`warranty.years`", "The nearest is"),
    (
        RATE,
        f"{RATE}\nlimit_mtbf = 100",
        "`limit_mtbf` = 100 cannot be used together with `limit`",
        "Keep one",
    ),
    (RATE, "limit_mtbf = 100\ntarget_mtbf = 50", "`target_mtbf` = 50 is below", "swap"),
    (RATE, f'{RATE}\njudged_on = "bound"', "`judged_on`", "'upper_bound'"),
    (RATE, f"{RATE}\nonly_if = {{}}", "`only_if` lets no failure count", "`delay_over_seconds`"),
    (RATE, f"{RATE}\nnot_relevant = false", "`not_relevant` = false", "'left_out'"),
    (RATE, f'{RATE}\n[[fleet_defect]]\nid = "f"\nshare_percent = 20', "`window_months` is missing", "Add it"),
    (
        RATE,
        f'{RATE}\n[[time_availability]]\nid = "f"\nmeasure = "inherent"\n{LIMIT}\ndamages_per_failure = 1',
        "`damages_per_failure`",
        "Use `damages_bands`",
    ),
    (
        RATE,
        f"{RATE}\n[safety]\ntolerable_hazard_rate_per_hour = 1e-4\nfallback_hazard_rate_per_hour = 1e-8",
        "`fallback_hazard_rate_per_hour`",
        "Swap",
    ),
    # Calendars, selectors, shares and tariffs.
    (
        RATE,
        f'{RATE}\nwindow_quarters = 2\n[calendar]\nperiod = "month"',
        "counts quarters",
        "`window_periods`",
    ),
    (RATE, f'{RATE}\nwindow_periods = 2\nwindow = "contract_year"', "`window_periods` = 2", "Keep one"),
    (RATE, f"{RATE}\n[calendar]\nlast_day = 2026-03-01", "`last_day` = 2026-03-01 has no effect", '"listed"'),
    (RATE, LISTED + '[{ name = "P1", from = 2026-02-01 }]', "`starts`", "List the first"),
    (
        RATE,
        LISTED + '[{ name = "../1", from = 2026-01-01 }]',
        "cannot be used as the name of a folder",
        "2026-P01",
    ),
    (RATE, f'{RATE}\ndays = "mon"', '`days` = "mon" has no effect on this kind', "Remove it"),
    (LIMIT, f'{LIMIT}\nid = "p"\ntimes = "7-10"', "is not a time of day", '"06:00"'),
    (
        LIMIT,
        f'{LIMIT}\nid = "p"\ntimes = "24:00-00:00"',
        "begins and ends at the same time",
        "leave `times` out",
    ),
    (LIMIT, f'{LIMIT}\nid = "p"\nweighted_by = "km"\ndamages_per_failure = 1', "weighs them", "_per_step`"),
    (LIMIT, f'{LIMIT}\ndamages_per_failure = "1%"', "is a share of the payment", "[payment]"),
    (LIMIT, f'{LIMIT}\ndamages_per_failure = "1,5%"', "is not a share", '"1.5%"'),
    (RATE, f"{RATE}\n[payment]\nper_period = 0", "`per_period` = 0", "above 0"),
    (
        LIMIT,
        LIMIT + '\ndamages_per_step = { step = 500, amount = 1, count = "whole" }',
        "no shortfall",
        "points",
    ),
    (RATE, f'{RATE}\nitem = "a"\nitems = ["b"]', "`items` cannot be used together with `item`", "Keep one"),
    (RATE, CHARGE, "has no price", "`per_event`"),
    (RATE, CHARGE + 'per_event = 1\nlines = "A"', "has no effect on failures", "change `on`"),
    (RATE, CHARGE.replace("failures", "journeys") + "per_event = 1", "`cancelled_minutes`", "how many"),
    (
        RATE,
        CHARGE + "over_minutes = 9\nscale = [{over_minutes = 1, amount = 1}, {over_minutes = 9, amount = 2}]",
        "never applies",
        "lower `over_minutes`",
    ),
    (RATE, OFFER + 'times = "25:00-26:00"', '= "25:00-26:00" is not a time of day', '"06:00"'),
    (RATE, OFFER.replace('"06:00"', "06:00:00"), "= 06:00:00 needs quotes", '"06:00"'),
    (RATE, CHARGE + "per_event = 1\ncap_per_event = 0", "makes every event free", "remove it"),
    (RATE, OFFER + 'fleet = ["A"]', "`required` = 2 is more than", "Correct one"),
    (RATE, OFFER + 'fleet = ["A", "a"]', "names a unit twice", "Name each once"),
    (
        RATE,
        OFFER + 'fleet = ["A", "B"]\nunits = "V*"',
        "`fleet` cannot be used together with `units`",
        "Keep one",
    ),
    (RATE, OFFER + 'times = "07:00-09:00"', "holds none of the moments", "Remove it"),
    (RATE, OFFER + 'contractor_causes = "technical"', "as all downtime counts", "`contractor_only = true`"),
    (RATE, EXCLUSION + 'applies_to = "downtime"', "that no term counts", 'Write "failures"'),
    (RATE, EXCLUSION + 'applies_to = "failures"\nlines = "A"', "selects journeys only", "separate exclusion"),
]


@pytest.mark.parametrize(("right", "wrong", "place", "remedy"), MISTAKES, ids=[m[2] for m in MISTAKES])
def test_a_mistake_names_its_key_and_the_remedy(right, wrong, place, remedy):
    with pytest.raises(Refusal) as refusal:
        parse_contract(VALID.replace(right, wrong, 1).encode())
    message = str(refusal.value)
    assert message.startswith("contract.toml") and place in message and remedy in message


def test_money_needs_a_currency():
    with pytest.raises(Refusal, match="`currency` is missing"):
        parse_contract((VALID.replace('currency = "CHF"', "") + "damages_per_failure = 1").encode())


@pytest.mark.parametrize(
    "saved",
    [
        VALID.encode(),
        VALID.replace("\n", "\r\n").encode("utf-8-sig"),
        VALID.encode("utf-16"),
        codecs.BOM_UTF16_BE + VALID.encode("utf-16-be"),
        VALID.encode("cp1252"),
    ],
    ids=["utf-8", "mark and CRLF", "utf-16", "utf-16 big-endian", "ANSI"],
)
def test_the_contract_survives_notepad(saved):
    contract = parse_contract(saved)
    assert (contract.title, contract.availability[0].limit_percent) == ("Zürich shuttle", Decimal("99.9"))
    assert list(contract.delay_classes) == ["on time", "late"]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"code": "t1", "category": "external"}, 'line 3, column code: "t1" is already on line 2'),
        (
            {"code": "T2", "category": "tech"},
            'line 3, column category: "tech" is not a category. Write one of',
        ),
        ({"code": None, "category": "external"}, "line 3, column code: it is empty"),
    ],
)
def test_a_mistake_in_the_cause_list_names_its_line(second, message):
    with pytest.raises(Refusal, match=f"causes.csv, {message}"):
        parse_causes([(2, {"code": "T1", "category": " Technical"}), (3, second)], "causes.csv")


def test_quarters_roll_over_the_year():
    periods = Calendar().list_periods(Calendar().parse_period("2023-q4").last_day, date(2024, 1, 1))
    assert list(map(str, periods)) == ["2023-Q4", "2024-Q1"]
    assert str(Calendar().parse_period("2023-Q4").last_day) == "2023-12-31"
    with pytest.raises(Refusal, match="Write it as 2026-Q1"):
        Calendar().parse_period("2026-Q5")


def test_a_mistake_reaches_the_refusal_with_its_translation():
    with pytest.raises(Refusal) as refused:
        parse_contract(VALID.replace(LIMIT, "limit_percent = 0.999").encode())
    assert Language("de", UTC).say(refused.value.message) == (
        "contract.toml, Zeile 17: [[availability]] Eintrag 1, `limit_percent` = 0.999 "
        "sieht wie ein Anteil von 1 aus. Schreiben Sie es in Prozent, als 99.9."
    )
