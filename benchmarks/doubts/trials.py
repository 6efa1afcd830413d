"""One workspace put to the checks."""

from functools import cache

from benchmarks.doubts.faults import Fault
from benchmarks.doubts.ordinary import Workspace
from checks.doubts import CHECKS
from pipeline.figures.judging.doubts import list_doubt_findings


def alarms(space: Workspace) -> tuple[set[str], set[str]]:
    """The checks that fire in the period, and those of them that change an outcome."""
    computation = space.start_computation()
    fired = {finding.code for finding in list_doubt_findings(computation.inputs)}
    return fired, {doubt.code for doubt in computation.doubts if doubt.code in CHECKS} if fired else set()


def suspects(space: Workspace, kind: str) -> dict[str, int]:
    period = space.period
    return {
        doubt.code: doubt.suspects.select_dates(period.first_day, period.last_day).count
        for doubt in space.start_computation().inputs.find_suspected(kind)
    }


_suspects_before = cache(suspects)


def catches(fault: Fault, strength: int, space: Workspace) -> bool | None:
    """Whether any check has more suspects than before. None where the workspace cannot have the fault."""
    if (spoilt := fault.spoil(space, strength)) is None:
        return None
    before = _suspects_before(space, fault.kind)
    return any(count > before.get(code, 0) for code, count in suspects(spoilt, fault.kind).items())
