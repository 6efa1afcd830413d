"""How much of its allowed failures a running period has used.

Provisional results allow failures for the days so far, by which one failure on the second day would
raise the alarm. Here the allowance is that of the whole window, if service goes on at the same pace.
"""

from math import floor
from typing import NamedTuple

from pipeline.figures.results.period import Results


class Use(NamedTuple):
    term: str
    failures: int
    open: int
    allowed: int

    def reaches(self, percent: int) -> bool:
        return self.failures > 0 and 100 * self.failures >= percent * self.allowed


def allowances(results: Results) -> list[Use]:
    timeline, uses = results.basis.timeline, []
    for judged in results.terms:
        if (measure := judged.measure).allowance is not None:
            so_far, whole = (
                (day - judged.window_from).days + 1 for day in (timeline.end, timeline.period.last_day)
            )
            counts = measure.best.failures or 0, measure.open or 0, floor(measure.allowance * whole / so_far)
            uses.append(Use(f"{judged.kind.table} {judged.name}", *counts))
    return uses
