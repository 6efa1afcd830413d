"""The explanation of a term of any kind: its arithmetic, its verdict, its money and its records."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from pipeline.contract import Contract
from pipeline.contract.toml_reader import find_nearest
from pipeline.disputes.explain.demonstration import explain_demonstration
from pipeline.disputes.explain.tables import format_table
from pipeline.figures.compute import Computation
from pipeline.figures.judging.demonstrations import judge_demonstrations
from pipeline.figures.judging.judged_term import JudgedTerm
from pipeline.figures.judging.phrases import VERDICT_WORDS, describe_agreed_keys, describe_hours, show_number
from pipeline.figures.judging.wording import ExplanationSection
from pipeline.figures.results.terms import DamagesWorking, Money
from pipeline.figures.terms import TERM_COUNTS_AS, TERM_KINDS
from pipeline.messages import Message, join_messages, list_in_words
from pipeline.refusal import Refusal
from pipeline.report.wording.doubt_titles import name_doubt
from pipeline.report.wording.labels import CAUSE_CATEGORIES
from pipeline.workspace.snapshot import Snapshot

COUNTS_AS = {
    "contractor": Message("Counted against the contractor"),
    **{code: words.heading for code, words in TERM_COUNTS_AS.items()},
    "open": Message(
        "Open: not yet known whether it counts against the contractor",
    ),
    "operator": Message("Not the contractor's"),
    "excluded": Message("Failed or unrecorded, but excluded"),
    "not_relevant": Message("Left out: marked not relevant"),
    "other_severity": Message("Left out: of another severity"),
    "no_defect": Message("Left out: not service-affecting"),
    "burn_in": Message("Left out: during the unit's burn-in"),
    "out_of_warranty": Message("Left out: not under warranty"),
    "other_kind": Message("Of a kind that this measure does not count"),
}
_WHY_UNDECIDED = {
    "open_cases": Message("The verdict depends on the open cases."),
    "failure_records_missing": Message(
        "A period of the window has no failure record and no nil return.",
    ),
    "usage_missing": Message(
        "Some day of the window has no usage row.",
    ),
    "downtime_records_missing": Message(
        "A period of the window has no downtime record and no nil return.",
    ),
    "too_little_exposure": Message(
        "The exposure is so small that the upper bound would miss the limit even with no failure.",
    ),
    "cover_unknown": Message(
        "The records do not say when some unit's burn-in or warranty ends.",
    ),
    "journeys_missing": Message("The period has no journeys."),
    "line_unknown": Message(
        "Some journeys name no line, and the verdict depends on whether they belong to the term.",
    ),
}
_SELECTOR_KEYS = {
    "not_relevant",
    "severities",
    "warranty",
    "days",
    "times",
    "fleet",
    "contractor_causes",
    "contractor_only",
    "grace_minutes",
    "only_if",
    "burn_in",
}


def explain_term(
    snapshot: Snapshot, computation: Computation, name: str, *, of_journeys: bool | None
) -> list[ExplanationSection]:
    """Explain every term or demonstration of this name. Each kind has its own ids, so there may be several.

    `of_journeys` narrows the search to the kinds that read journeys if it is true, and failures if false.
    """
    if of_journeys is None:
        tables, what = list(TERM_KINDS), Message.in_context("the contract has no", "term")
    elif of_journeys:
        tables = [table for table, kind in TERM_KINDS.items() if "journeys" in kind.reads]
        what = Message("failure class or availability term")
    else:
        tables = [table for table, kind in TERM_KINDS.items() if "failures" in kind.reads]
        what = Message("term on failures or downtime")
    contract = snapshot.agreement.contract
    # The other kinds need not be judged, unless a demonstration is meant or the name has to be searched for.
    with_name = [table for table in tables if _has_term(contract, table, name)]
    if with_name and of_journeys is not None:
        tables = with_name
    terms = [term for table in tables for term in computation.judge_terms(table)]
    demonstrations = judge_demonstrations(terms) if of_journeys is None else []
    names = [*(term.name for term in terms), *(judged.clause.id for judged in demonstrations)]
    if name not in names:
        name = next((term.name for term in terms if term.display_name.lower() == name.lower()), name)
    name = _find_name(name, list(dict.fromkeys(names)), what)
    named = [term for term in terms if term.name == name]
    sections = [section for term in named for section in explain_judged_term(snapshot, computation, term)]
    return sections + [
        explain_demonstration(each, contract) for each in demonstrations if each.clause.id == name
    ]


def _has_term(contract: Contract, table: str, name: str) -> bool:
    kind = TERM_KINDS[table]
    terms = [*kind.list_stand_in_terms(contract), *contract.get_terms(kind.heading)]
    return any(term.id == name for term in terms)


def explain_judged_term(
    snapshot: Snapshot, computation: Computation, term: JudgedTerm[Any], *, at_desk: bool = False
) -> list[ExplanationSection]:
    """Return the sections on one term: first those in words, and then those with a table.

    The terminal quotes the contract's keys and the doubts' codes. The desk has words in their place.
    """
    from_kind = list(term.kind.explain(term))
    arithmetic = [part for part in from_kind if isinstance(part, Message)]
    further = [part for part in from_kind if isinstance(part, ExplanationSection)]
    agreed = list(describe_agreed_keys(term.step, _SELECTOR_KEYS))
    if agreed and at_desk:
        agreed = [sentence for sentence in _describe_scope(term) if sentence not in arithmetic]
    lines = (*agreed, *arithmetic, *_explain_verdict(term, at_desk))
    sections = [ExplanationSection(_build_heading(term), lines)]
    if term.working or term.bonus is not None:
        sections.append(
            ExplanationSection(
                Message.in_context("explanation", "Money"), tuple(_explain_money(computation, term))
            )
        )
    sections += [section for section in further if section.table is None]
    records = term.records.collect()
    for counts_as, label in COUNTS_AS.items():
        rows = records.filter(pl.col("counts_as") == counts_as)
        if len(rows):
            section = ExplanationSection.with_count(label, len(rows), rows, term.step.counted_records)
            sections.append(replace(section, counts_as=counts_as))
    if term.workings is not None:
        sections.append(ExplanationSection(Message("Workings"), table=term.workings))
    sections += [section for section in further if section.table is not None]
    return [format_table(snapshot, section) for section in sections]


def _describe_scope(term: JudgedTerm[Any]) -> Iterator[Message]:
    """Yield in words which records the term counts."""
    step, wording = term.step, term.kind.wording
    yield from wording.describe_scope(step, term.calculator.timeline.contract)
    yield from wording.describe_selectors(step)
    if step.fleet:
        yield join_messages("", [Message("Units: {units}", units=list_in_words(step.fleet)), "."])
    if step.days or step.times:
        yield Message("Only {hours}.", hours=describe_hours(step))
    if step.contractor_causes:
        yield Message.plural(
            "The contractor is responsible for causes of the category {categories}.",
            "The contractor is responsible for causes of the categories {categories}.",
            count=len(step.contractor_causes),
            categories=list_in_words(CAUSE_CATEGORIES[each] for each in step.contractor_causes),
        )
    if "contractor_only" in step.takes and step.contractor_only:
        yield Message("Downtime that the contractor did not cause counts as available time.")
    if step.grace_minutes:
        yield Message(
            "An uninterrupted outage of up to {minutes} min counts as available time. A longer one counts "
            "as downtime in full.",
            minutes=step.grace_minutes,
        )


def _build_heading(term: JudgedTerm[Any]) -> Message:
    timeline, title = term.calculator.timeline, term.title
    if term.step.clause:
        title = Message("{title} ({clause})", title=title, clause=term.step.clause)
    heading = Message("{title}, {first} to {last}")
    if timeline.provisional:
        heading = Message("{title}, {first} to {last}, provisional")
    return heading.with_values(title=title, first=term.window_from, last=timeline.end)


def _explain_verdict(term: JudgedTerm[Any], at_desk: bool) -> Iterator[Message]:
    verdict = VERDICT_WORDS[term.row.verdict]
    if term.agreed:
        yield Message(
            "Verdict: {verdict}. It is judged by the values in force from {day}.",
            verdict=verdict,
            day=max(term.step.from_, term.calculator.timeline.contract.starts),
        )
    else:
        yield Message(
            "Verdict: {verdict}; no term is in force.",
            verdict=verdict,
        )
    if term.interim:
        yield Message(
            "The verdict is interim. The contract year has not ended, and nothing is due before it ends.",
        )
    yield from (_WHY_UNDECIDED[code] for code in term.doubts)
    if term.as_recorded:
        codes = dict.fromkeys(doubt.code for doubt in term.raised_doubts)
        yield Message(
            "As recorded: {verdict}. In doubt: {codes}.",
            verdict=VERDICT_WORDS[term.as_recorded.verdict],
            codes=join_messages(", ", map(name_doubt, codes) if at_desk else codes),
        )
    if term.breaches_triggered:
        yield Message(
            "Limits missed in a row: {run}, which reaches the number agreed.",
            run=term.consecutive_breaches,
        )
    elif term.step.consecutive_breaches:
        yield Message(
            "Limits missed in a row: {run}, which does not reach the number agreed.",
            run=term.consecutive_breaches,
        )


def _explain_money(computation: Computation, term: JudgedTerm[Any]) -> Iterator[Message]:
    contract, working = computation.inputs.timeline.contract, term.working
    if working:
        if term.has_limit:
            yield _explain_damages(working)
        if working.cap is not None:
            yield Message("The cap for a period is {cap}.", cap=working.cap)
        yield Message(
            "Damages: {amount} {currency}.",
            amount=term.damages,
            currency=contract.currency,
        )
        could_add = Message("any amount") if working.open_could_add is None else working.open_could_add
        if could_add and term.as_recorded:
            yield Message(
                "The open cases and doubts could add {amount}.",
                amount=could_add,
            )
        elif could_add:
            yield Message(
                "The open cases could add {amount}.",
                amount=could_add,
            )
    if term.bonus is not None:
        yield Message(
            "Bonus, due where the target is met: {amount} {currency}.",
            amount=term.bonus,
            currency=contract.currency,
        )
    if contract.damages and (money := computation.money):
        yield from _explain_caps(money)


def _explain_caps(money: Money) -> Iterator[Message]:
    yield Message("All terms come to {total}.", total=money.damages)
    if money.period_cap is not None:
        yield Message("All terms together are capped at {cap} for a period.", cap=money.period_cap)
    if money.year_cap is not None:
        yield Message(
            "The contract year from {day} is capped at {cap}, and its other periods use {others} of that. "
            "An issued period counts with the amount that was issued.",
            day=money.year_from,
            cap=money.year_cap,
            others=money.due_earlier_in_year,
        )
    yield Message("So {due} is due.", due=money.damages_due)


def _explain_damages(working: DamagesWorking) -> Message:
    if not working.chargeable:
        return Message(
            "Nothing is charged. Damages are due only on a final verdict that the limit is missed.",
        )
    if not working.has_figure:
        return Message(
            "The limit is missed over the whole window, but the period itself has no figure from which to "
            "compute damages.",
        )
    if working.rate is not None:
        sentence = Message(
            "The period's own failures beyond those allowed: ({failures} − {allowed}, at least 0) × {rate} "
            "= {amount}.",
            failures=show_number(working.failures),
            allowed=show_number(working.allowed),
            rate=working.rate,
        )
    elif working.steps is not None:
        sentence = Message(
            "The shortfall of {shortfall} is {steps} steps: {amount}.",
            steps=show_number(working.steps),
        )
    elif working.band_over is None:
        sentence = Message(
            "The period's shortfall of {shortfall} is in no band: {amount}.",
        )
    else:
        sentence = Message(
            "The period's shortfall of {shortfall} is in the band over {band}: {amount}.",
            band=working.band_over,
        )
    return sentence.with_values(shortfall=show_number(working.shortfall), amount=working.before_cap)


def _find_name(name: str, names: list[str], what: Message) -> str:
    """Return the name as the contract spells it, or refuse it. `what` says what was looked for."""
    if name in names:
        return name
    if not names:
        raise Refusal(Message("The contract has no {what}.", what=what))
    in_other_case = [other for other in names if other.lower() == name.lower()]
    if len(in_other_case) == 1:
        return in_other_case[0]
    raise Refusal(
        Message(
            'The contract has no {what} "{name}". The nearest is "{nearest}"; it has {names}.',
            what=what,
            name=name,
            nearest=find_nearest(name, names),
            names=", ".join(names),
        )
    )
