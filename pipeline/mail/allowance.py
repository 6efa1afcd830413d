"""The early warnings about a running period: its failures against those allowed, and a rising rate.

Provisional results allow failures only for the days so far, so one failure on the second day would raise an
alarm. Here the allowance is that of the whole window, if service goes on at the same pace.
"""

from math import floor
from typing import Any, NamedTuple

from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.results.analyses import RecentTest
from pipeline.figures.results.period import Results

# This significance level is stricter than the report's, because a running period is tested every day.
WARNING_LEVEL = 0.01


class AllowanceUse(NamedTuple):
    """The failures that a term has counted so far, beside those that the whole period will allow."""

    term: str
    failures: int
    open: int
    allowed: int

    def reaches(self, percent: int) -> bool:
        """Return whether there are failures, and they make up at least this share of those allowed."""
        return self.failures > 0 and 100 * self.failures >= percent * self.allowed


def name_term(judged: JudgedTerm[Any]) -> str:
    """Return the term's title, or else its kind and its id."""
    if judged.display_name != judged.name:
        return judged.display_name
    return f"{judged.kind.table.replace('_', ' ')} {judged.name}"


def list_allowance_uses(results: Results) -> list[AllowanceUse]:
    """Return the use of the allowance for each term that has one."""
    return [use for judged in results.terms if (use := measure_allowance_use(judged))]


def measure_allowance_use(judged: JudgedTerm[Any]) -> AllowanceUse | None:
    """Return how much of its allowance a term has used, or None if its limit is not a number of failures."""
    timeline, measure = judged.calculator.timeline, judged.measure
    if measure.allowance is None:
        return None
    days_so_far = (timeline.end - judged.window_from).days + 1
    days_in_all = (timeline.period.last_day - judged.window_from).days + 1
    allowed = floor(measure.allowance * days_in_all / days_so_far)
    return AllowanceUse(name_term(judged), measure.best.failures or 0, measure.open or 0, allowed)


def find_rising_rate(judged: JudgedTerm[Any]) -> RecentTest | None:
    """Return the test that shows an agreed term to fail more than before, or None if it does not."""
    if judged.agreed and judged.trend and judged.trend[0].recent == "worse":
        test = judged.trend[0].recent_test
        return test if test and test.p_value <= WARNING_LEVEL else None
    return None
