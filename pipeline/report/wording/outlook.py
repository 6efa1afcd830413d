"""A term's trend, forecast and risk in words, in the unit in which the term was agreed."""

from collections.abc import Iterator
from datetime import timedelta
from math import floor

from pipeline.contract.terms import in_force
from pipeline.figures.judging.rows import ENDLESS
from pipeline.figures.results.analyses import Outlook, Phases, RecentTest, Trend
from pipeline.report.wording.language import Language
from pipeline.report.wording.term_lines import TermLine

_ODDS = ((0.1, "unlikely"), (0.5, "possible"), (0.9, "likely"), (2, "very_likely"))


def recent_sentence(line: TermLine, test: RecentTest, recent: str, language: Language) -> str:
    return language.say(
        f"recent.{recent}",
        before=language.say("recent.before", count=test.earlier_periods),
        events=language.say(f"recent.{'initial' if line.is_class else 'failures'}", count=test.events),
        expected=language.fixed(test.expected, 1),
    )


def trend_sentences(line: TermLine, language: Language) -> Iterator[str]:
    """What happened lately leads. No direction and no forecast is taken from a model that does not fit."""
    assert line.term.trend
    trend, say = line.term.trend[0], language.say
    if trend.recent_test and trend.recent != "too_few":
        yield recent_sentence(line, trend.recent_test, trend.recent, language)
    if trend.change_point:
        yield _change(line, trend, trend.change_point, language)
    unfit = {"model_rejected", "recent_differs"} & set(trend.caveats)
    if not unfit and "clock_unknown" not in trend.caveats:
        yield say(f"trend.{_long_run(trend)}")
    if line.term.verdict == "breach" and (
        trend.recent == "better" or (trend.direction == "improving" and not unfit)
    ):
        yield say("trend.missed_all_the_same")
    yield from (
        say(f"caveat.{each}") for each in trend.caveats if each != "recent_differs" or len(unfit) == 1
    )
    if line.term.as_recorded:
        yield say("trend.in_doubt")
    if unfit or line.term.as_recorded or "records_missing" in trend.caveats:
        yield say("trend.no_forecast")
    elif trend.next_judged:
        yield _forecast(line, trend.next_judged, language)


def _long_run(trend: Trend) -> str:
    """A direction is not claimed for a period whose own count goes the other way, however slightly."""
    if trend.beta is None and trend.events >= 3:
        return "no_fit"
    more = trend.recent_test.events - trend.recent_test.expected if trend.recent_test else None
    if more is not None and {"improving": more >= 0, "worsening": more <= 0}.get(trend.direction):
        return f"{trend.direction}_until_now"
    return trend.direction


def _change(line: TermLine, trend: Trend, phases: Phases, language: Language) -> str:
    if trend.clock == "calendar":
        day = line.term.gauge.timeline.contract.starts + timedelta(days=floor(phases.time))
        when = language.say("change.on", day=day)
    else:
        unit = language.say(f"unit.{trend.clock_unit}")
        when = language.say("change.at", reading=language.fixed(float(f"{phases.time:.3g}")), unit=unit)
    way = "rose" if phases.rate_after > phases.rate_before else "fell"
    return language.say(f"change.{way}", when=when, p=language.p_value(phases.p_value))


def _forecast(line: TermLine, outlook: Outlook, language: Language) -> str:
    say, figures, failures = language.say, line.figures, outlook.failures
    values = [value or 0.0 for value in (outlook.figure.value, outlook.figure.lower, outlook.figure.upper)]
    if line.is_class:
        value, high, low = (language.share(value, 3, (line.row.limit, line.row.target)) for value in values)
    elif figures.limit_mtbf:
        spans = (float(f"{float(figures.per) / rate:.3g}") if rate else None for rate in values)
        value, high, low = (language.text(span or ENDLESS) for span in spans)
        value += " " + say(f"between.{figures.exposure_unit}")
    else:
        value, low, high = map(language.figure, values)
        value += " " + say(f"per.{figures.exposure_unit}", count=figures.per)
    step = line.term.step
    return say(
        "forecast.over_window" if step.window or step.window_periods > 1 else "forecast.own",
        failures=say(f"forecast.{'journeys' if line.is_class else 'failures'}", count=round(failures.value)),
        fewest=language.fixed(failures.lower),
        most=language.fixed(failures.upper),
        value=value,
        low=low,
        high=high,
    )


def risk_sentences(line: TermLine, language: Language) -> Iterator[str]:
    say, term, risk = language.say, line.term, line.figures.risk
    best, worst = (
        say("risk." + next(word for below, word in _ODDS if chance < below))
        for chance in (risk.probability, risk.probability_worst)
    )
    yield say("risk.breach", count=risk.basis, odds=best)
    if worst != best:
        yield say("risk.with_open", odds=worst)
    if term.trend and (recent := term.trend[0].recent) in ("worse", "better"):
        yield say(f"risk.lately_{recent}")
    if term.as_recorded:
        yield say("trend.in_doubt")
    if risk.allowed < 0:
        yield say("risk.spent")
        return
    coming = in_force(term.steps, term.gauge.timeline.following.first_day)
    weighted = "weighted" if coming and coming.weighted_by else term.kind.table
    yield say(f"risk.room.{weighted}", count=risk.allowed)
    now = getattr(line.figures, "allowed", getattr(line.figures, "allowed_hours", None))
    if now is not None and floor(now) != risk.allowed:
        why = "step" if coming is not term.step else "exposure"
        if len(term.window) > 1 or term.gauge.staying(term.step):
            why = "step_and_window" if why == "step" else "window"
        yield say(f"risk.differs.{why}", now=language.fixed(now, int(isinstance(now, float))))
