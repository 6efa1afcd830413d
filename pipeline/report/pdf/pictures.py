"""Chooses and draws a report's charts, and holds every picture and font that its pages may load."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from math import inf

import polars as pl

from pipeline.figures.analyses.days import by_day, by_delay
from pipeline.report import charts
from pipeline.report.charts.drawing import FULL_WIDTH, Drawing
from pipeline.report.contents import ReportContents
from pipeline.report.pdf.fonts import WEIGHTS, static_font
from pipeline.report.pdf.logos import check_logo
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import trend_sentences
from pipeline.report.wording.term_lines import TermLine, gravest

_MOST_CHARTS = 6
_GUTTER = 15
# The bars or days that a chart's text names.
_SPOKEN = 5


@dataclass(frozen=True)
class Chart:
    url: str
    # What it shows, for a reader who cannot see it.
    text: str


@dataclass(frozen=True)
class Panel:
    line: TermLine
    chart: Chart
    width: int


class Pictures:
    def __init__(self, contents: ReportContents, language: Language) -> None:
        self._contents, self._language = contents, language
        self._results, self._contract = contents.results, contents.agreement.contract
        self._timeline = self._results.basis.timeline
        self._days = by_day(self._results.basis.log, self._timeline)
        # Address to media type and content.
        self.files = {f"report:{weight}": ("font/ttf", static_font(weight)) for weight in WEIGHTS}

    def _hang(self, media_type: str, content: bytes) -> str:
        url = f"report:{len(self.files)}"
        self.files[url] = media_type, content
        return url

    def _drawn(self, drawing: Drawing) -> str:
        return self._hang("image/svg+xml", drawing.svg())

    def logo(self, party: str) -> str:
        raw = self._contents.logos[party]
        return self._hang(check_logo(getattr(self._contract.report, f"{party}_logo") or party, raw), raw)

    def day_strip(self, width: float) -> str:
        return self._drawn(charts.day_strip(self._days, width))

    def share_strip(self, part: int, whole: int, width: float) -> str:
        return self._drawn(charts.share_strip(part, whole, width))

    def delays(self) -> Chart | None:
        delays, classes = by_delay(self._results.basis.log, self._timeline), self._contract.delay_classes
        if delays.is_empty():
            return None
        least, most = (self._language.duration(int(delays["delay_seconds"][end])) for end in (0, -1))
        text = self._language.say("alt.delays", count=int(delays["journeys"].sum()), least=least, most=most)
        return Chart(self._drawn(charts.delay_chart(delays, classes, self._language)), text)

    def calendar(self) -> Chart:
        level, period = self._contract.failing_level(), self._timeline.period
        failed = pl.sum_horizontal(f"level_{n}" for n in range(level, len(self._contract.delay_classes)))
        text = self._highest_days(self._days.select("service_date", failed))
        return Chart(self._drawn(charts.calendar_chart(self._days, level, period, self._language)), text)

    def pareto(self) -> Chart:
        causes, language = self._results.causes, self._language
        bars = [(c.label or c.code or language.say("causes.none"), c.initial + c.knock_on) for c in causes]
        text = "; ".join(f"{name}: {language.number(count)}" for name, count in bars[:_SPOKEN])
        return Chart(self._drawn(charts.pareto_chart(causes, language)), text)

    def histories(self, lines: Sequence[TermLine]) -> list[list[Panel]]:
        """In rows. A term with no figure in the periods shown has nothing to draw."""
        language = self._language

        def draw(line: TermLine, width: int) -> tuple[Drawing, str]:
            as_share, history = line.term.measure.unit == "share", line.history
            write = language.share if as_share else language.text
            spoken = (
                f"{past.period}: {'∞' if past.best == inf else write(past.best)}, "
                + language.say(f"verdict.{past.verdict}")
                for past in history
            )
            return charts.history_chart(history, as_share, language, width), "; ".join(spoken)

        return self._panels([x for x in lines if any(past.best is not None for past in x.history)], draw)

    def dailies(self, lines: Sequence[TermLine]) -> list[list[Panel]]:
        """For the terms whose gauge gives amounts by day."""

        def draw(line: TermLine, width: int) -> tuple[Drawing, str]:
            amounts, timeline = line.term.gauge.by_day(line.term.step), self._timeline
            whole = line.term.measure.unit != "money"
            drawing = charts.daily_chart(amounts, timeline.start, timeline.end, whole, self._language, width)
            return drawing, self._highest_days(amounts.group_by("date").agg(pl.sum("settled")))

        return self._panels([x for x in lines if x.row.actual and x.term.measure.worst.fault], draw)

    def growths(self, lines: Sequence[TermLine]) -> list[list[Panel]]:
        def draw(line: TermLine, width: int) -> tuple[Drawing, str]:
            assert line.term.trend
            trend, language = line.term.trend[0], self._language
            text = [language.say("alt.growth", count=trend.events), *trend_sentences(line, language)]
            return charts.growth_chart(*line.term.trend, language, width), " ".join(text)

        return self._panels(
            [x for x in lines if x.term.trend and not x.term.trend[1].fitted.is_empty()], draw
        )

    def _panels(
        self, lines: Sequence[TermLine], draw: Callable[[TermLine, int], tuple[Drawing, str]]
    ) -> list[list[Panel]]:
        def panel(line: TermLine, width: int) -> Panel:
            drawing, text = draw(line, width)
            return Panel(line, Chart(self._drawn(drawing), text), width)

        return [[panel(line, width) for line in row] for row, width in _rows(lines)]

    def _highest_days(self, amounts: pl.DataFrame) -> str:
        days: list[tuple[date, float]] = sorted(amounts.rows(), key=lambda row: (-row[1], row[0]))[:_SPOKEN]
        language = self._language
        listed = "; ".join(f"{language.text(day)}: {language.text(amount)}" for day, amount in days if amount)
        return language.say("alt.highest", days=listed) if listed else language.say("alt.no_day")


def _rows(lines: Sequence[TermLine]) -> list[tuple[list[TermLine], int]]:
    """Full rows of up to three, each with its charts' width."""
    chosen = gravest(lines, _MOST_CHARTS)
    across = 2 if len(chosen) == 4 else 3
    rows = [chosen[first : first + across] for first in range(0, len(chosen), across)]
    return [(row, int((FULL_WIDTH + _GUTTER) / len(row) - _GUTTER)) for row in rows]
