"""Writes the demo's synthetic records under a contract with any number of terms."""

from pathlib import Path

from pipeline.demo import write_demo

_HOURS = ("05:00-09:00", "06:00-10:00", "09:00-15:00", "15:00-19:00", "19:00-24:00")
_ITEMS = ("door", "levitation magnet", "power converter")
_FLEETS = ("V*", "V[12]", "V[345]", "V[1-4]")
_MEASURES = ("operational", "technical", "inherent")


def write_contract_of(folder: Path, terms: int) -> Path:
    """Write a workspace whose contract has so many terms, which must be a multiple of ten."""
    write_demo(folder)
    contract = folder / "contract.toml"
    head = contract.read_text().partition("# The availability values")[0]
    contract.write_text(head + "".join(map(_write_ten_terms, range(terms // 10))))
    return folder


def _write_ten_terms(number: int) -> str:
    """Return ten terms of all seven kinds. Each number gives other hours, items, units and limits."""
    hours, item, fleet, measure = (
        choices[number % len(choices)] for choices in (_HOURS, _ITEMS, _FLEETS, _MEASURES)
    )
    return f"""
[[availability]]
id = "class 1, set {number}"
failure_class = "1"
limit_percent = 99.9{number}
window_quarters = {1 + number % 4}

[[availability]]
id = "class 2, set {number}"
failure_class = "2"
limit_percent = 99.8{number}
days = {["mon", "tue", "wed", "thu", "fri"] if number < 5 else ["sat", "sun"]}
times = ["{hours}"]
damages_per_failure = 750

[[availability]]
id = "class 3, set {number}"
failure_class = "3"
limit_percent = 99.{number}
times = ["{hours}"]

[[reliability]]
id = "item {number}"
item = "{item}"
exposure = "cycles"
units = "{fleet}"
per = 1_000_000
limit = {30 + 2 * number}
window_quarters = 4
damages_per_failure = 500

[[reliability]]
id = "service-affecting {number}"
exposure = "km"
units = "{fleet}"
limit_mtbf = 60_000
only_if = {{ delay_over_seconds = {120 + 30 * number} }}

[[time_availability]]
id = "fleet {number}"
measure = "{measure}"
units = "{fleet}"
limit_percent = 96.{number}

[[units_offered]]
id = "offered {number}"
units = "V*"
required = 4
at = ["{6 + number:02}:00"]
limit_percent = 95

[[maintainability]]
id = "repairs {number}"
item = "{item}"
units = "{fleet}"
limit_hours = 6

[[fleet_defect]]
id = "endemic {number}"
item = "{item}"
units = "{fleet}"
share_percent = 80
window_months = {1 + number % 2}

[[charge]]
id = "delays {number}"
on = "journeys"
times = ["{hours}"]
over_minutes = {3 + number}
per_event = 100
cancelled_minutes = 60
"""
