"""Collects what is doubtful in the records. A finding changes no figure."""

from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from typing import get_args

import polars as pl

from pipeline.contract import Agreement
from pipeline.figures.matching import folded
from pipeline.figures.results.analyses import Finding, FindingCode

EXAMPLES = 5
JOURNEY = pl.format("{}/{}", "service_date", "journey_id")


class Findings:
    """Noting a code again adds to its count, so the journeys can be looked at a few days at a time."""

    def __init__(self) -> None:
        self._noted: dict[tuple[FindingCode, str | None], tuple[int, list[str]]] = {}

    def note(
        self, code: FindingCode, count: int, examples: Iterable[str] = (), term: str | None = None
    ) -> None:
        if count:
            before, known = self._noted.get((code, term), (0, []))
            self._noted[code, term] = before + count, sorted({*known, *examples})[:EXAMPLES]

    def note_rows(
        self, code: FindingCode, rows: pl.DataFrame, name: pl.Expr | str, term: str | None = None
    ) -> None:
        if rows.height:
            self.note(code, rows.height, rows.select(name).to_series().unique().bottom_k(EXAMPLES), term)

    def note_days(self, code: FindingCode, days: Sequence[date], term: str | None = None) -> None:
        runs: list[list[date]] = []
        for day in sorted(days):
            if runs and runs[-1][1] + timedelta(days=1) == day:
                runs[-1][1] = day
            else:
                runs.append([day, day])
        self.note(code, len(days), (str(a) if a == b else f"{a}..{b}" for a, b in runs), term)

    def listed(self) -> tuple[Finding, ...]:
        order = get_args(FindingCode)
        found = [
            Finding(code=code, count=count, examples=tuple(examples), term=term)
            for (code, term), (count, examples) in self._noted.items()
        ]
        return tuple(sorted(found, key=lambda finding: order.index(finding.code)))


def note_unknown_codes(findings: Findings, agreement: Agreement, rows: pl.DataFrame) -> None:
    known = [cause.code.lower() for cause in agreement.causes]
    coded = rows.select("cause_code").drop_nulls()
    findings.note_rows("unknown_codes", coded.filter(~folded("cause_code").is_in(known)), "cause_code")
