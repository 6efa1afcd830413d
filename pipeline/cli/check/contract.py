"""This module reads a contract back in plain words, so that it can be held against the signed text."""

import calendar
from collections.abc import Iterable, Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from textwrap import TextWrapper

from pipeline.cli.check.text import format_facts, print_lines
from pipeline.contract import Agreement, Contract, Period
from pipeline.contract.clauses import DamagesCaps, Exclusion, Safety
from pipeline.contract.selectors import list_weekdays
from pipeline.contract.terms import PercentTerm, Term, find_step_in_force, group_steps_by_id
from pipeline.figures.judging.read_back import describe_agreed_money, describe_money
from pipeline.figures.judging.selector_words import describe_failure_selectors
from pipeline.figures.terms import TERM_KINDS
from pipeline.figures.warranties.wording import build_example, describe_warranty
from pipeline.messages import CALENDAR_WORDS, list_in_words
from pipeline.report.wording.demonstrations import describe_agreed_run, describe_example_run

_WIDTH = 96
# A later date is brought forward to this one, so that the period after it is still a valid date.
_FAR_DAY = date(9000, 1, 1)
_RULE_MEANINGS = {
    "open": "left open",
    "contractor": "counts against the contractor",
    "operator": "does not count against the contractor",
    "failed": "counts as not run",
    "on_time": "counts as on time",
    "no_service": "had no service",
}
_STEP_WORDING = {"started": "step of {} begun", "whole": "whole step of {}", "pro_rata": "{}, in proportion"}


def print_contract(agreement: Agreement) -> None:
    print_lines(f"contract {agreement.contract.id}: {agreement.contract.title}")
    print_lines(*format_facts(_describe_basics(agreement).items()))
    wrapper = TextWrapper(_WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 6, break_on_hyphens=False)
    for heading, clause, sentences in _describe_clauses(agreement):
        print_lines("", f"  {heading} (clause {clause})" if clause else f"  {heading}")
        for sentence in sentences:
            print_lines(*wrapper.wrap(sentence))
    print_lines("")


def _describe_basics(agreement: Agreement) -> dict[str, str]:
    contract, rules = agreement.contract, agreement.contract.rules
    facts = {
        "parties": f"{contract.parties.operator} (operator), {contract.parties.contractor} (contractor)",
        "starts": f"{contract.starts}, in {contract.timezone}",
        "ends": f"{contract.ends}, which is the last day that counts" if contract.ends else "",
        "periods": _describe_periods(contract),
        "delay classes": ", ".join(
            f"{name} from {least} s" for name, least in contract.delay_classes.items()
        ),
        "failure classes": ", ".join(
            f"{name}: {least} or worse" for name, least in contract.failure_classes.items()
        ),
        "cause codes": f"{len(agreement.causes):,} in {contract.cause_codes}",
        "contractor's causes": ", ".join(rules.contractor_causes),
        "no cause": _RULE_MEANINGS[rules.unattributed],
        "no arrival": _RULE_MEANINGS[rules.unrecorded],
        "day with no log": _RULE_MEANINGS[rules.missing_days],
        "rulings by": _list_either(rules.deciders or ["anyone"]),
    }
    if contract.payment:
        facts["payment"] = (
            f"{contract.payment.per_period:,.2f} {contract.currency or ''} a {_name_period(contract)}"
        )
        for step in contract.payment.steps:
            first_day = contract.get_first_day(_find_first_period_from(step.from_, contract))
            facts[f"  from {first_day}"] = f"{step.per_period:,.2f} {contract.currency or ''}"
    return facts


def _write_number(number: Decimal | int) -> str:
    return f"{Decimal(number).normalize():,f}"


def _write_count(number: Decimal | int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{_write_number(number)} {noun}s"


def _list_either(words: Iterable[str]) -> str:
    return list_in_words(words, either=True)


def _name_period(contract: Contract) -> str:
    return CALENDAR_WORDS["period"][contract.calendar.period]


def _describe_periods(contract: Contract) -> str:
    periods, first = contract.calendar.periods, contract.first_period
    if periods:
        return f"{len(periods)} listed: {first} to {periods[-1].name}, up to {contract.calendar.last_day}"
    last = f" to {contract.calendar.find_period(min(contract.ends, _FAR_DAY))}" if contract.ends else ""
    return f"{_name_period(contract)}s, from {first}{last}"


def _describe_clauses(agreement: Agreement) -> Iterator[tuple[str, str | None, Iterable[str]]]:
    """Yield the heading, the clause's reference and the sentences for each step and each other clause."""
    contract = agreement.contract
    for warranty in contract.warranty:
        described = [*describe_warranty(warranty), *build_example(warranty, contract)]
        yield f'Warranty "{warranty.id}"', warranty.clause, described
    for kind in TERM_KINDS.values():
        for name, steps in group_steps_by_id(contract.get_terms(kind.heading)).items():
            for step in steps:
                *own, example = kind.read_back(step, contract)
                shared = [
                    *_describe_scope(step),
                    *describe_failure_selectors(step),
                    *_describe_window(step, contract),
                    *_describe_money(step, contract),
                ]
                sentences = [*own, *shared, example, *_find_warnings(step, steps, agreement)]
                heading = f'{kind.heading.replace("_", " ").capitalize()} "{name}"'
                if title := contract.find_term_title(kind.heading, name):
                    heading += f": {title}"
                if step.from_ > contract.starts:
                    first = _find_first_period_from(step.from_, contract)
                    heading += f", from {first.first_day if first.listed else step.from_}"
                yield heading, step.clause, sentences
    for run in contract.demonstration:
        sentences = [*describe_agreed_run(run, contract), describe_example_run(run, contract)]
        yield f'Demonstration "{run.id}"', run.clause, sentences
    for exclusion in contract.exclusion:
        yield f'Exclusion "{exclusion.reason}"', exclusion.clause, _describe_exclusion(exclusion, contract)
    if contract.damages:
        yield "Cap", contract.damages.clause, _describe_caps(contract.damages, contract)
    if contract.safety:
        yield "Safety", contract.safety.clause, [_describe_safety(contract.safety)]


def _describe_caps(caps: DamagesCaps, contract: Contract) -> Iterator[str]:
    period = _name_period(contract)
    if caps.cap_per_period is not None:
        most = describe_agreed_money(caps.cap_per_period, contract)
        yield f"All damages together are at most {most} in each {period}."
    if caps.cap_per_year is not None:
        most = describe_agreed_money(caps.cap_per_year, contract)
        yield f"All damages together are at most {most} in each year from {contract.starts}."
        yield f"An issued {period} counts towards that cap with the amount in its latest revision."


def _describe_safety(safety: Safety) -> str:
    tolerable, fallback = safety.tolerable_hazard_rate_per_hour, safety.fallback_hazard_rate_per_hour
    units = f'units named like "{safety.units}"' if safety.units else "units"
    least_percent = 100 - 100 * round(tolerable / fallback, 12)
    return (
        f"{tolerable:g} hazards an hour are tolerable, and the fall-back mode has {fallback:g}: "
        f"the {units} must be up for over {_write_number(least_percent)} % of the time."
    )


def _find_first_period_from(day: date, contract: Contract) -> Period:
    """Return the first period that begins on or after a step's date."""
    if day <= contract.starts:
        return contract.first_period
    period = contract.calendar.find_period(min(day, _FAR_DAY))
    return period if period.first_day == day else contract.calendar.find_next(period)


def _describe_scope(step: Term) -> Iterator[str]:
    days = [calendar.day_name[day - 1] for day in list_weekdays(step)] if step.days else ()
    narrowing = {
        "on the line": step.lines,
        "for the item": step.item_names,
        "for units named like": [f'"{pattern}"' for pattern in step.units or ()],
        "for": step.fleet,
        "on": days,
        "when due at" if step.counted_records == "journeys" else "at": step.times,
    }
    if phrases := [f"{words} {_list_either(names)}" for words, names in narrowing.items() if names]:
        yield f"It applies only {'; '.join(phrases)}."
    if step.contractor_causes:
        yield f"Here the contractor is responsible for {list_in_words(step.contractor_causes)} causes."


def _describe_window(step: Term, contract: Contract) -> Iterator[str]:
    period = _name_period(contract)
    if step.window:
        yield (
            "The contract year is judged as a whole. Until it ends, verdicts are interim and nothing is due."
        )
    elif step.window_periods > 1:
        yield f"The last {step.window_periods} {period}s are judged together."
        if step.has_damages:
            yield (f"If they miss the limit together, damages are computed from the {period}'s own figures.")
    if step.consecutive_breaches:
        run = _write_count(step.consecutive_breaches, "year" if step.window else period)
        yield f"The report says when the limit is missed for {run} in a row."


def _describe_money(step: Term, contract: Contract) -> Iterator[str]:
    period = "year" if step.window else _name_period(contract)

    def describe_shortfall(size: Decimal) -> str:
        if isinstance(step, PercentTerm):
            return _write_count(size, "percentage point")
        return f"{_write_number(size)} % of the limit"

    if step.damages_per_failure is not None:
        price = describe_agreed_money(step.damages_per_failure, contract)
        yield f"Each failure beyond those allowed costs {price}."
    if per_step := step.damages_per_step:
        amount = describe_agreed_money(per_step.amount, contract)
        each = _STEP_WORDING[per_step.count].format(describe_shortfall(per_step.step))
        yield f"Missing the limit costs {amount} for each {each}."
    for band in step.damages_bands:
        by = f" by more than {describe_shortfall(band.shortfall_over)}" if band.shortfall_over else ""
        instead = " instead" if band is not step.damages_bands[0] else ""
        yield f"Missing the limit{by} costs {describe_agreed_money(band.amount, contract)}{instead}."
    if step.damages_cap is not None:
        yield f"At most {describe_agreed_money(step.damages_cap, contract)} is due for a {period}."
    if step.bonus is not None:
        yield f"A {period} that meets the target earns {describe_agreed_money(step.bonus, contract)}."


def _find_warnings(step: Term, steps: list[Term], agreement: Agreement) -> Iterator[str]:
    """Yield a warning for each key that has no effect, and a remark where a step shortens a year."""
    contract = agreement.contract
    first_period = _find_first_period_from(step.from_, contract)
    first_day = contract.get_first_day(first_period)
    if contract.ends and first_day > contract.ends:
        yield "Warning: the contract ends before this step judges anything. Correct `from` or `ends`."
    elif not first_period.listed:
        yield "Warning: no listed period begins on or after `from`. Add the periods when they are known."
    elif find_step_in_force(steps, first_day) is not step:
        yield "Warning: a later step takes over before this one judges anything. Correct `from`."
    elif contract.starts < step.from_ < first_day:
        period = _name_period(contract)
        yield (
            f"Warning: `from` = {step.from_} is inside a {period}, so this step begins with the next "
            f"{period}."
        )
    previous_step = find_step_in_force(steps, first_day - timedelta(days=1))
    takes_effect = first_period.listed and find_step_in_force(steps, first_day) is step
    if takes_effect and _begins_inside_a_year(first_day, contract):
        if step.window and not (previous_step and previous_step.window):
            yield f"Its first year is judged only from {first_day} on."
        elif previous_step and previous_step.window and not step.window:
            yield f"The yearly step before it is settled on the days up to {first_day - timedelta(days=1)}."
    for band in step.damages_bands:
        if isinstance(step, PercentTerm) and band.shortfall_over >= step.limit_percent:
            yield f"Warning: no shortfall can be over {band.shortfall_over} points. Correct that band."
        elif step.damages_cap is not None and band.amount > step.damages_cap:
            amount = describe_money(band.amount, contract)
            yield f"Warning: the cap is below the band of {amount}. Check both."
    categories = step.contractor_causes or contract.rules.contractor_causes
    depends_on_cause = step.counted_records != "downtime" or step.contractor_only
    if depends_on_cause and not any(cause.category in categories for cause in agreement.causes):
        yield f"Warning: no code in {contract.cause_codes} is {_list_either(categories)}. Add some."


def _begins_inside_a_year(first_day: date, contract: Contract) -> bool:
    """Return whether the period that begins on this day is not the first of its contract year."""
    earlier = contract.calendar.find_period(first_day - timedelta(days=1))
    return first_day > contract.starts and contract.get_first_day(earlier) >= contract.find_year_start(
        first_day
    )


def _describe_exclusion(exclusion: Exclusion, contract: Contract) -> Iterator[str]:
    first, after = (
        contract.convert_to_utc(edge).astimezone(contract.zone) for edge in (exclusion.from_, exclusion.to)
    )
    taken_out = {
        "journeys": "journeys that are due",
        "failures": "failures, with the exposure of whole days",
        "downtime": "time, up or down",
    }
    narrowed = f" on line {_list_either(exclusion.lines)}" if exclusion.lines else ""
    narrowed += f' for units named like "{exclusion.units}"' if exclusion.units else ""
    yield (
        f"From {first:%Y-%m-%d %H:%M} up to {after:%Y-%m-%d %H:%M}{narrowed}, these records are excluded: "
        f"{'; '.join(taken_out[records] for records in exclusion.applies_to)}."
    )
    unreached = [term for term in contract.terms if term.counted_records not in exclusion.applies_to]
    if len(unreached) == len(contract.terms):
        yield (
            "Warning: this exclusion affects no term. Name the records to exclude in `applies_to`, or "
            "remove it."
        )
    elif unreached:
        names = dict.fromkeys(f'"{term.id}"' for term in unreached)
        yield f"It does not apply to {_list_either(names)}."
    uncounted = set(exclusion.applies_to) - {"journeys", *(term.counted_records for term in contract.terms)}
    if uncounted:
        yield f"Warning: no term counts {_list_either(sorted(uncounted))}. Check `applies_to`."
    if after <= contract.convert_to_utc(datetime.combine(contract.starts, time())):
        yield "Warning: it ends before the contract starts. Correct its dates, or remove it."
