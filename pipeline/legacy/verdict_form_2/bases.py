"""The small print of form 2's table, which says what each term's figure is."""

from collections.abc import Iterator
from decimal import Decimal

from pipeline.contract import Contract
from pipeline.report.page_one.sealed.facts import TermFacts
from pipeline.report.page_one.sealed.wording import SealedWording, make_printable, shorten


def describe_basis(term: TermFacts, contract: Contract, wording: SealedWording) -> str:
    basis = make_printable(" · ".join(_list_parts(term, contract, wording)))
    return shorten(" ".join(basis.split()), 160)


def _list_parts(term: TermFacts, contract: Contract, wording: SealedWording) -> Iterator[str]:
    step, entry, write = term.step, term.entry, wording.write
    match term.table:
        case "availability":
            seconds = contract.delay_classes[contract.failure_classes[step.failure_class]]
            yield write("basis.delay", delay=_format_duration(seconds, wording))
            if step.lines:
                lines = wording.format_list(step.lines, most=4)
                yield shorten(write("basis.lines", count=len(step.lines), lines=lines), 60)
            yield from _describe_hours(term, wording)
            if step.weighted_by:
                yield write(f"basis.by_{step.weighted_by}")
        case "reliability":
            is_mtbf = entry["limit_mtbf"] is not None
            unit = f"{'between' if is_mtbf else 'per'}.{entry['exposure_unit']}"
            yield write(unit, count=Decimal(entry["per"]))
            if step.judged_on != "observed":
                yield write(f"basis.{step.judged_on}_as_span" if is_mtbf else f"basis.{step.judged_on}")
        case "time_availability":
            yield write(f"measure.{step.measure}")
            yield from _describe_hours(term, wording)
            if step.contractor_only:
                yield write("basis.contractor_only")
        case "units_offered":
            yield write("basis.offered", count=step.required, moments=wording.format_list(step.at, most=4))
        case "fleet_defects":
            key = "basis.fleet_defect" if step.parts_per_unit is None else "basis.fleet_defect_parts"
            yield write(key, count=step.window_months)
        case "charges":
            yield wording.format_value(contract.currency)
            yield write(f"charge.on_{step.on}")


def _describe_hours(term: TermFacts, wording: SealedWording) -> Iterator[str]:
    days = ", ".join(wording.write(f"weekday.{day}") for day in term.step.days or ())
    times = ", ".join(term.step.times or ()).replace("-", "–")
    if days or times:
        yield f"{days} {times}"


def _format_duration(seconds: int, wording: SealedWording) -> str:
    for unit, length in (("hours", 3600), ("minutes", 60)):
        if seconds and seconds % length == 0:
            return wording.write(f"duration.{unit}", value=seconds // length)
    return wording.write("duration.seconds", value=seconds)
