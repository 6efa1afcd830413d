"""What `check` says of each clause. The examples' figures are worked by hand."""

import pytest

from pipeline.cli.check.contract import print_contract
from tests.figures.build import CLASS_2, DOORS, agreement

PAYMENT = "[payment]\nper_period = 200_000\n"
EXCLUSION = '[[exclusion]]\nfrom = {}-02-02\nto = {}-02-03\nreason = "Flood"\n'
SAID = [
    (
        CLASS_2.replace("90", "98") + "damages_per_failure = 500",
        "at 1,080 journeys, 21 may fail; the 22nd misses the limit and costs 500.00 EUR",
    ),
    # 89 % is 1 point short: four steps of 0.3 begun, at 2,000 each.
    (
        CLASS_2
        + 'id = "km"\nweighted_by = "km"\ndamages_per_step = { step = 0.3, amount = "1%" }\n'
        + PAYMENT,
        "10,000 may be lost; 11,000 leave 89 %, which misses the limit and costs 8,000.00 EUR",
    ),
    (CLASS_2 + 'damages_per_failure = "1.5%"\n' + PAYMENT, "3,000.00 EUR (1.5 % of the payment)"),
    (
        CLASS_2 + 'id = "p"\ndays = ["sun", "sat"]\ntimes = "22:00-02:00"',
        "Saturday or Sunday; when due at 22:00",
    ),
    # 21 failures are 5 % over the 20 allowed.
    (
        DOORS + "damages_bands = [{ shortfall_over = 0, amount = 1 }, { shortfall_over = 5, amount = 9 }]",
        "at 10,000 km, 20 failures may occur; the 21st misses the limit and costs 1.00 EUR",
    ),
    (
        '[[charge]]\nid = "c"\non = "journeys"\nover_minutes = 3\ncancelled_minutes = 60\nper_event = 100\n'
        "per_minute = 25\ncap_per_event = 1500",
        "0.00 EUR for 3 minutes; 200.00 EUR for 4 minutes; 1,500.00 EUR for 60 minutes",
    ),
    (
        '[[units_offered]]\nid = "o"\nrequired = 18\nat = "06:00"\nlimit_percent = 99',
        "at 360 units required over 20 days, 3 may be missing; the 4th misses the limit.",
    ),
    (
        '[[fleet_defect]]\nid = "d"\nshare_percent = 12.6\nwindow_months = 12\nparts_per_unit = 8',
        "with 30 units of 8 parts each, 31 parts must be affected",
    ),
    (
        CLASS_2 + "[safety]\ntolerable_hazard_rate_per_hour = 1e-8\nfallback_hazard_rate_per_hour = 1e-4",
        "up for over 99.99 % of the time",
    ),
    (CLASS_2 + DOORS + EXCLUSION.format(2026, 2026), 'It does not apply to "doors".'),
    (DOORS + EXCLUSION.format(2026, 2026), "Warning: this exclusion affects no term"),
    (CLASS_2 + EXCLUSION.format(2025, 2025), "Warning: it ends before the contract starts"),
    (CLASS_2 + "from = 2026-02-01", 'Availability "2", from 2026-04-01'),
    (f"{CLASS_2}from = 2026-02-01\n{CLASS_2}from = 2026-03-01", "Warning: a later step takes over"),
    (
        CLASS_2 + "damages_bands = [{ shortfall_over = 90, amount = 1 }]",
        "Warning: no shortfall can be over 90",
    ),
    (DOORS + 'contractor_causes = "external"', "Warning: no code in causes.csv is external"),
    (
        f'{CLASS_2}damages_per_failure = 1\n{CLASS_2}from = 2026-07-01\nwindow = "contract_year"',
        "Its first year is judged only from 2026-07-01 on",
    ),
    (
        DOORS + EXCLUSION.format(2026, 2026) + 'applies_to = ["failures", "downtime"]',
        "Warning: no term counts downtime",
    ),
    (
        '[[charge]]\nid = "c"\non = "journeys"\nover_minutes = 3\ncancelled_minutes = 3\nper_event = 1',
        "Warning: a cancelled journey is then free",
    ),
    (
        '[[charge]]\nid = "c"\non = "failures"\nscale = [{over_minutes = 5, amount = 9}]\ncap_per_event = 8',
        "Warning: `cap_per_event` is below an amount of the scale",
    ),
    (
        CLASS_2 + 'from = 2027-01-01\n[calendar]\nperiod = "listed"\nlast_day = 2026-01-28\n'
        'periods = [{ name = "P1", from = 2026-01-01 }]',
        "Warning: no listed period begins on or after `from`",
    ),
]


@pytest.mark.parametrize(("terms", "words"), SAID, ids=[words for _, words in SAID])
def test_a_clause_is_read_back(capsys, terms, words):
    print_contract(agreement(terms))
    assert words in " ".join(capsys.readouterr().out.split())
