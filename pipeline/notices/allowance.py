"""How much of its allowed failures a running period has used.

Provisional results allow failures for the days so far, by which one failure on the second day would
raise the alarm. Here the allowance is that of the whole window, if service goes on at the same pace.
"""

from fractions import Fraction
from math import floor
from typing import NamedTuple

from pipeline.contract import Quarter
from pipeline.figures.results import Results
from pipeline.figures.results.terms import Judged


class Use(NamedTuple):
    term: str
    failures: int
    open: int
    allowed: int

    def reaches(self, percent: int) -> bool:
        return self.failures > 0 and 100 * self.failures >= percent * self.allowed


def allowances(results: Results) -> list[Use]:
    end = Quarter.parse(results.quarter).last_day

    def whole(term: Judged, so_far: Fraction) -> int:
        days = (results.period.last_day - term.window_from).days + 1
        return floor(so_far * ((end - term.window_from).days + 1) / days)

    uses = []
    for name, share in results.availability.items():
        if share.limit_percent is not None and share.planned:
            so_far = share.planned * (1 - Fraction(share.limit_percent) / 100)
            uses.append(
                Use(f"availability {name}", share.contractor_failed, share.open, whole(share, so_far))
            )
    for name, rate in results.reliability.items():
        if rate.limit is not None and rate.allowed is not None and rate.exposure:
            so_far = Fraction(str(rate.limit)) * Fraction(str(rate.exposure)) / Fraction(rate.per)
            if rate.judged_on != "observed":
                so_far = Fraction(max(rate.allowed, 0))
            uses.append(Use(f"reliability {name}", rate.failures, rate.open, whole(rate, so_far)))
    return uses
