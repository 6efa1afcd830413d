"""The sentences on a term's trend, forecast and risk, in the unit in which the term was agreed."""

from collections.abc import Iterator
from datetime import timedelta
from math import floor, inf

from pipeline.contract.terms import find_step_in_force
from pipeline.figures.judging.phrases import UNIT_WORDS
from pipeline.figures.results.analyses import Outlook, Phases, RecentTest, Trend
from pipeline.messages import Message
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine

_RECENT = {
    "worse": (
        Message(
            "This {calendar.period} was worse than {before}: it had {events}, where the earlier "
            "rate would give {expected}."
        )
    ),
    "better": (
        Message(
            "This {calendar.period} was better than {before}: it had {events}, where the earlier "
            "rate would give {expected}."
        )
    ),
    "same": (
        Message(
            "This {calendar.period} does not clearly differ from {before}: it had {events}, where "
            "the earlier rate would give {expected}."
        )
    ),
}
_DIRECTIONS = {
    "improving": (Message("The failure rate has fallen since the contract began.")),
    "worsening": (Message("The failure rate has risen since the contract began.")),
    "no_trend": (Message("The failure rate shows no clear trend since the contract began.")),
    "too_few": (Message("There are too few failures to tell a trend.")),
}
CAVEATS = {
    "recent_differs": Message("The long-run model does not fit this {calendar.period}."),
    "exposure_changed": Message(
        "The amount of operation per day has changed so much that it may look like a trend in the failures."
    ),
    "records_missing": Message("Some {calendar.periods} have no failure records, which distorts the trend."),
    "model_rejected": Message("These failures do not follow a steady trend, so the model does not fit."),
    "clock_unknown": Message(
        "No trend is given, because the unit's age or usage is not known for every failure."
    ),
}
_IN_DOUBT = Message("This rests on records that are in doubt.")


def name_earlier_periods(count: int) -> Message:
    return Message.plural(
        "the {calendar.period} before", "the {count} {calendar.periods} before", count=count
    )


def write_recent_comparison(line: TermLine, test: RecentTest, recent: str, language: Language) -> str:
    """Return how this period compares with those before it. `recent` is "worse", "better" or "same"."""
    return language.say(
        _RECENT[recent],
        before=name_earlier_periods(test.earlier_periods),
        events=line.term.kind.wording.describe_trend_events(test.events),
        expected=language.format_rounded(test.expected, 1),
    )


def summarise_trend(line: TermLine, language: Language) -> str:
    """Return the one sentence on a trend that matters most. A change in this period comes before all else."""
    assert line.term.trend
    trend = line.term.trend[0]
    if trend.recent_test and trend.recent in ("worse", "better"):
        sentence = write_recent_comparison(line, trend.recent_test, trend.recent, language)
    elif trend.caveats:
        sentence = language.say(CAVEATS[trend.caveats[0]])
    else:
        sentence = language.say(_describe_long_run(trend))
    return f"{sentence} {language.say(_IN_DOUBT)}" if line.term.as_recorded else sentence


def write_trend(line: TermLine, language: Language) -> Iterator[str]:
    """Yield what happened lately, the long run and the forecast. A model that does not fit gives neither."""
    assert line.term.trend
    trend, say = line.term.trend[0], language.say
    if trend.recent_test and trend.recent != "too_few":
        yield write_recent_comparison(line, trend.recent_test, trend.recent, language)
    if trend.change_point:
        yield say(_describe_change(line, trend, trend.change_point, language))
    model_fits = not {"model_rejected", "recent_differs"} & set(trend.caveats)
    if model_fits and "clock_unknown" not in trend.caveats:
        yield say(_describe_long_run(trend))
    is_improving = trend.recent == "better" or (trend.direction == "improving" and model_fits)
    if line.term.verdict == "breach" and is_improving:
        yield say(Message("The limit is still missed."))
    for caveat in trend.caveats:
        # That the model does not fit is said only once.
        if caveat != "recent_differs" or "model_rejected" not in trend.caveats:
            yield say(CAVEATS[caveat])
    if line.term.as_recorded:
        yield say(_IN_DOUBT)
    if (
        not model_fits
        or line.term.as_recorded
        or "records_missing" in trend.caveats
        or line.term.calculator.timeline.ends_the_contract
    ):
        yield say(Message("No forecast is made."))
    elif trend.next_judged:
        yield _write_forecast(line, trend.next_judged, language)


def _describe_long_run(trend: Trend) -> Message:
    """Return the direction. It is not claimed for a period whose own count goes the other way at all."""
    if trend.beta is None and trend.events >= 3:
        return Message("The model cannot be fitted to these failures.")
    test = trend.recent_test
    if test and trend.direction == "improving" and test.events >= test.expected:
        return Message(
            "The failure rate has fallen since the contract began, but this {calendar.period} "
            "shows no further fall."
        )
    if test and trend.direction == "worsening" and test.events <= test.expected:
        return Message(
            "The failure rate has risen since the contract began, but this {calendar.period} shows "
            "no further rise."
        )
    return _DIRECTIONS[trend.direction]


def _describe_change(line: TermLine, trend: Trend, phases: Phases, language: Language) -> Message:
    if trend.clock == "calendar":
        day = line.term.calculator.timeline.contract.starts + timedelta(days=floor(phases.time))
        when = Message("around {day}", day=day)
    else:
        reading = language.format_rounded(_round_to_three_digits(phases.time))
        when = Message(
            "after about {reading} {unit} from the start",
            reading=reading,
            unit=UNIT_WORDS[trend.clock_unit],
        )
    p_value = language.format_p_value(phases.p_value)
    if phases.rate_after > phases.rate_before:
        return Message(
            "The rate rose {when} (p-value\u00a0{p}, allowing for the search).", when=when, p=p_value
        )
    return Message("The rate fell {when} (p-value\u00a0{p}, allowing for the search).", when=when, p=p_value)


def _write_forecast(line: TermLine, outlook: Outlook, language: Language) -> str:
    term, failures, figure = line.term, outlook.failures, outlook.figure
    expected, at_fewest, at_most = (
        _format_forecast(line, value or 0.0, language) for value in (figure.value, figure.lower, figure.upper)
    )
    if unit := term.kind.wording.name_agreed_unit(term):
        expected += " " + language.say(unit)
    low, high = (at_most, at_fewest) if term.higher_is_better else (at_fewest, at_most)
    if term.step.window or term.step.window_periods > 1:
        sentence = Message(
            "Forecast for next {calendar.period}: about {failures} ({fewest} to {most}), which with "
            "the rest of its window would be judged as {value} ({low} to {high})."
        )
    else:
        sentence = Message(
            "Forecast for next {calendar.period}: about {failures} ({fewest} to {most}), which would "
            "be judged as {value} ({low} to {high})."
        )
    return language.say(
        sentence,
        failures=term.kind.wording.describe_failures(round(failures.value)),
        fewest=language.format_rounded(failures.lower),
        most=language.format_rounded(failures.upper),
        value=expected,
        low=low,
        high=high,
    )


def _format_forecast(line: TermLine, value: float, language: Language) -> str:
    if line.row.percent:
        return language.format_share(value, 3, beside=(line.row.limit, line.row.target))
    if not line.term.higher_is_better:
        return language.format_significant(value)
    between_failures = line.term.convert_to_agreed_unit(value)
    return (
        "∞"
        if between_failures == inf
        else language.format_significant(_round_to_three_digits(between_failures))
    )


def _round_to_three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def write_risk(line: TermLine, language: Language) -> Iterator[str]:
    """Yield how likely a breach is in the next period, and how much the limit will then allow."""
    say, term, risk = language.say, line.term, line.term.risk
    assert risk
    odds, odds_with_open_cases = _describe_odds(risk.probability), _describe_odds(risk.probability_worst)
    yield say(
        Message.plural(
            "At this {calendar.period}'s rate, missing the limit is {odds}.",
            "At the rate of {count} recent {calendar.periods}, missing the limit is {odds}.",
            count=risk.basis,
            odds=odds,
        )
    )
    if odds_with_open_cases != odds:
        yield say(Message("With the open cases it is {odds}.", odds=odds_with_open_cases))
    recent = term.trend[0].recent if term.trend else None
    if recent == "worse":
        yield say(Message("If this {calendar.period}'s worse rate lasts, the risk is higher."))
    elif recent == "better":
        yield say(Message("If this {calendar.period}'s better rate lasts, the risk is lower."))
    if term.as_recorded:
        yield say(_IN_DOUBT)
    if risk.allowed < 0:
        yield say(
            Message(
                "More has already been counted than the limit will allow up to the end of next "
                "{calendar.period}."
            )
        )
        return
    next_step = find_step_in_force(term.steps, term.calculator.timeline.following.first_day)
    yield say(term.kind.wording.describe_allowance(next_step, risk.allowed))
    if term.allowed is not None and floor(term.allowed) != risk.allowed:
        has_window = len(term.window) > 1 or bool(term.calculator.list_staying_periods(term.step))
        reason = _explain_other_allowance(has_window, has_new_step=next_step is not term.step)
        yield say(
            reason, now=language.format_rounded(term.allowed, 1 if isinstance(term.allowed, float) else 0)
        )


def _describe_odds(probability: float) -> Message:
    if probability < 0.1:
        return Message("unlikely")
    if probability < 0.5:
        return Message("possible")
    if probability < 0.9:
        return Message("likely")
    return Message("very likely")


def _explain_other_allowance(has_window: bool, has_new_step: bool) -> Message:
    if has_window and has_new_step:
        return Message(
            "That is for the next {calendar.period} alone, under the new agreed values. The {now} "
            "allowed now are for all the {calendar.periods} that are judged together."
        )
    if has_window:
        return Message(
            "That is for the next {calendar.period} alone. The {now} allowed now are for all the "
            "{calendar.periods} that are judged together."
        )
    if has_new_step:
        return Message("This {calendar.period} allowed {now}, but new agreed values apply from the next.")
    return Message(
        "This {calendar.period} allowed {now}, because the number depends on the amount of operation."
    )
