"""What every kind of term says about its verdict and its money."""

from collections.abc import Iterator

from pipeline.disputes.explain.sections import Section, number
from pipeline.figures.results import Results
from pipeline.figures.results.terms import DamagesWorking, Judged

_DOUBTS = {
    "open_cases": "The open cases decide it.",
    "failure_records_missing": "A quarter of the window has no failure record and no nil return.",
    "usage_missing": "Some day of the window has no usage row.",
    "downtime_records_missing": "A quarter of the window has no downtime record and no nil return.",
    "too_little_exposure": "The exposure is too small for the upper bound to meet the limit at all.",
    "cover_unknown": "The records do not say when some unit's burn-in or warranty ends.",
    "line_unknown": "Some journeys name no line, and whether they belong to the term decides it.",
}


def heading(title: str, term: Judged, results: Results) -> str:
    clause = f" ({term.clause})" if term.clause else ""
    provisional = ", provisional" if results.provisional else ""
    return f"{title}{clause}, {term.window_from} to {results.period.last_day}{provisional}"


def verdict_lines(term: Judged) -> Iterator[str]:
    step = (
        f"under the step in force from {term.in_force_from}" if term.in_force_from else "no term is in force"
    )
    yield f"Verdict: {term.verdict.replace('_', ' ')}; {step}."
    yield from (_DOUBTS[doubt] for doubt in term.doubts)
    if term.breaches_triggered is not None:
        reached = "reaches" if term.breaches_triggered else "does not reach"
        yield f"Consecutive breaches: {term.consecutive_breaches}, which {reached} the number agreed."


def money_sections(term: Judged, results: Results) -> list[Section]:
    money = results.money
    if money is None or (term.damages_working is None and term.bonus is None):
        return []
    lines: list[str] = []
    if term.damages_working:
        lines += _damages_lines(term.damages_working)
        lines.append(f"Damages: {term.damages:,} {money.currency}.")
        if term.damages_working.open_could_add:
            lines.append(f"The open cases could add {term.damages_working.open_could_add:,}.")
    if term.bonus is not None:
        lines.append(f"Bonus, due where the target is met: {term.bonus:,} {money.currency}.")
    if money.year_cap is not None:
        lines.append(
            f"All terms come to {money.damages:,}. The contract year from {money.year_from} is capped at "
            f"{money.year_cap:,}, of which {money.due_earlier_in_year:,} was due earlier, "
            f"so {money.damages_due:,} is due."
        )
    return [Section("Money", tuple(lines))]


def _damages_lines(working: DamagesWorking) -> Iterator[str]:
    if not working.chargeable:
        yield "Nothing is charged, because the term is not in breach."
    elif not working.has_figure:
        yield "The window is in breach, but the quarter itself has no figure to charge on."
    elif working.rate is not None:
        yield (
            f"The quarter's own failures beyond those allowed: ({number(working.failures)} − "
            f"{number(working.allowed)}, at least 0) × {working.rate:,} = {working.before_cap:,}."
        )
    else:
        band = "no band" if working.band_over is None else f"the band over {working.band_over}"
        yield f"The quarter's shortfall of {number(working.shortfall)} is in {band}: {working.before_cap:,}."
    if working.cap is not None:
        yield f"The cap for a quarter is {working.cap:,}."
