"""One workspace put to the checks."""

from collections import Counter
from collections.abc import Callable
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


def count_all_suspects(space: Workspace) -> Counter[str]:
    """Count each check's suspects in the period, in every kind of record."""
    findings = list_doubt_findings(space.start_computation().inputs)
    return sum((Counter({finding.code: finding.count}) for finding in findings), Counter())


_count_suspects_before = cache(count_all_suspects)


def find_catching_checks(spoil: Callable[[Workspace], Workspace | None], space: Workspace) -> set[str] | None:
    """Return the checks that have more suspects with the fault, or None if the workspace cannot have it."""
    spoilt = spoil(space)
    if spoilt is None:
        return None
    return set(count_all_suspects(spoilt) - _count_suspects_before(space))
