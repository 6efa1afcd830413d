"""The sentences that page one may use. `python -m tests.report.sealing` records them, before a release."""

import json
from pathlib import Path

from pipeline.report.wording.catalogue import Catalogue

SEAL = Path(__file__).with_name("form_2.json")
_BEGINNINGS = """
locale report draft revision ledger_entry page page_of failure_class of clause more interim period state
verdict headline detail summary open notice doubt doubts group margin basis between per measure party duration
raised suspects confirmed why fleet_defects.why unit changes.reason charge.on_journeys charge.on_failures
money.owed_by_contractor money.owed_by_operator money.nothing_owed money.could_add money.any_amount
column.contract column.quarter column.revision column.net_due
column.term column.actual column.limit column.target column.verdict column.margin column.change
"""


def sentences(code):
    beginnings = tuple(f"{each}." for each in _BEGINNINGS.split())
    return {
        key: text
        for key, text in sorted(Catalogue(code).messages.items())
        if f"{key}.".startswith(beginnings)
    }


if __name__ == "__main__":
    sealed = {code: sentences(code) for code in ("en", "de")}
    SEAL.write_text(json.dumps(sealed, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
