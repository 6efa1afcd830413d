"""How much of its allowed failures a running period has used, and whether it fails more than before.

Provisional results allow failures for the days so far, by which one failure on the second day would
raise the alarm. Here the allowance is that of the whole window, if service goes on at the same pace.
"""

from math import floor
from typing import Any, NamedTuple

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.analyses import RecentTest
from pipeline.figures.results.period import Results

# Stricter than the report's, since a running period is looked at every day.
WARNING_LEVEL = 0.01


class Use(NamedTuple):
    term: str
    failures: int
    open: int
    allowed: int

    def reaches(self, percent: int) -> bool:
        return self.failures > 0 and 100 * self.failures >= percent * self.allowed


def name_of(judged: JudgedTerm[Any]) -> str:
    return f"{judged.kind.table.replace('_', ' ')} {judged.name}"


def allowances(results: Results) -> list[Use]:
    return [use for judged in results.terms if (use := use_of(judged))]


def use_of(judged: JudgedTerm[Any]) -> Use | None:
    """None for a term whose limit is no number of failures."""
    timeline, measure = judged.gauge.timeline, judged.measure
    if measure.allowance is None:
        return None
    so_far, whole = ((day - judged.window_from).days + 1 for day in (timeline.end, timeline.period.last_day))
    allowed = floor(measure.allowance * whole / so_far)
    return Use(name_of(judged), measure.best.failures or 0, measure.open or 0, allowed)


def rise_of(judged: JudgedTerm[Any]) -> RecentTest | None:
    """An agreed term that fails more than it did is worth a warning, however little is used."""
    if judged.agreed and judged.trend and judged.trend[0].recent == "worse":
        test = judged.trend[0].recent_test
        return test if test and test.p_value <= WARNING_LEVEL else None
    return None
