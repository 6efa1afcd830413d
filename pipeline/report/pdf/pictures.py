"""The choice of a report's charts, and the store of every picture and font that its pages may load."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from math import inf

import polars as pl

from pipeline.figures.analyses.days import count_journeys_by_day, count_journeys_by_delay
from pipeline.figures.analyses.overview import profile_period
from pipeline.messages import Message
from pipeline.report import charts
from pipeline.report.charts.drawing import FULL_WIDTH, Drawing
from pipeline.report.charts.records import draw_record_pictures
from pipeline.report.contents import ReportContents
from pipeline.report.page_one.form import WORST_FIRST
from pipeline.report.pdf.fonts import WEIGHTS, load_font
from pipeline.report.pdf.logos import check_logo
from pipeline.report.statement.account import Account, YearAccount
from pipeline.report.wording.labels import VERDICTS
from pipeline.report.wording.language import Language
from pipeline.report.wording.outlook import summarise_trend
from pipeline.report.wording.term_lines import TermLine

_MOST_CHARTS = 6
_GUTTER = 15
# A chart's text names at most this many bars or days.
_MOST_DESCRIBED = 5


@dataclass(frozen=True)
class Chart:
    """A chart's address, and a text that describes it to a reader who cannot see it."""

    url: str
    text: str


@dataclass(frozen=True)
class ChartPanel:
    """One term's small chart, which stands in a row with others."""

    line: TermLine
    chart: Chart
    width: int


class Pictures:
    """The pictures of one document, which are drawn when a template asks for them.

    Each gets an address such as `report:7`. `files` holds the media type and the content for each address,
    and the typesetter can load nothing else.
    """

    def __init__(self, language: Language) -> None:
        self._language = language
        self.files = {f"report:{weight}": ("font/ttf", load_font(weight)) for weight in WEIGHTS}

    def _add_file(self, media_type: str, content: bytes) -> str:
        url = f"report:{len(self.files)}"
        self.files[url] = media_type, content
        return url

    def _add_drawing(self, drawing: Drawing) -> str:
        return self._add_file("image/svg+xml", drawing.svg())

    def draw_year(self, account: Account, year: YearAccount) -> Chart | None:
        """Return the chart of a contract year against its cap, unless it has neither damages nor a cap."""
        language, currency = self._language, account.contract.currency or ""
        amounts = {line.period.name: line.damages_so_far for line in year.periods if line.damages_so_far}
        if not amounts and year.cap is None:
            return None
        text = "; ".join(f"{name}: {language.format_money(each, currency)}" for name, each in amounts.items())
        return Chart(self._add_drawing(charts.draw_year(year, currency, language)), text)


class ReportPictures(Pictures):
    """The pictures of one period's report."""

    def __init__(self, contents: ReportContents, language: Language) -> None:
        super().__init__(language)
        self._contents = contents
        self._results, self._contract = contents.results, contents.agreement.contract
        self._timeline = self._results.inputs.timeline
        self._days = count_journeys_by_day(self._results.inputs.log, self._timeline)

    def add_logo(self, party: str) -> str:
        raw = self._contents.logos[party]
        return self._add_file(check_logo(getattr(self._contract.report, f"{party}_logo") or party, raw), raw)

    def draw_day_strip(self, width: float) -> str:
        return self._add_drawing(charts.draw_day_strip(self._days, width))

    def draw_share_strip(self, part: int, whole: int, width: float) -> str:
        return self._add_drawing(charts.draw_share_strip(part, whole, width))

    def draw_delays(self) -> Chart | None:
        delays, classes = (
            count_journeys_by_delay(self._results.inputs.log, self._timeline),
            self._contract.delay_classes,
        )
        if delays.is_empty():
            return None
        least, most = (self._language.format_duration(int(delays["delay_seconds"][end])) for end in (0, -1))
        text = self._language.say(
            Message.plural(
                "{count} late journey, from {least} to {most}.",
                "{count} late journeys, from {least} to {most}.",
                count=int(delays["journeys"].sum()),
                least=least,
                most=most,
            )
        )
        return Chart(self._add_drawing(charts.draw_delays(delays, classes, self._language)), text)

    def draw_calendar(self) -> Chart:
        level, period = self._contract.find_failing_level(), self._timeline.period
        failed = pl.sum_horizontal(
            f"level_{index}" for index in range(level, len(self._contract.delay_classes))
        )
        text = self._describe_highest_days(self._days.select("service_date", failed))
        return Chart(self._add_drawing(charts.draw_calendar(self._days, level, period, self._language)), text)

    def draw_records(self) -> dict[str, list[tuple[str, Chart]]]:
        """Return the small pictures of each kind of record in the period, each with its caption."""
        between, width = (self._timeline.start, self._timeline.end), (FULL_WIDTH - 2 * _GUTTER) / 3
        return {
            kind: [
                (picture.caption, Chart(self._add_drawing(picture.drawing), picture.text))
                for picture in draw_record_pictures(kind, profile, self._language, width, between)
            ]
            for kind, profile in profile_period(self._results.inputs).items()
        }

    def draw_pareto(self) -> Chart:
        causes, language = self._results.causes, self._language
        bars = [
            (
                cause.label or cause.code or language.say(Message("No cause settled")),
                cause.initial + cause.knock_on,
            )
            for cause in causes
        ]
        text = "; ".join(f"{name}: {language.format_number(count)}" for name, count in bars[:_MOST_DESCRIBED])
        return Chart(self._add_drawing(charts.draw_pareto(causes, language)), text)

    def draw_register(self, warranty_id: str) -> Chart:
        units, language = self._results.warranties[warranty_id], self._language
        text = "; ".join(
            f"{unit}: " + " – ".join(map(language.format_value, (entry.first_day, entry.expected_until)))
            for unit, entry in list(units.items())[:_MOST_DESCRIBED]
        )
        return Chart(self._add_drawing(charts.draw_register(units, self._timeline.end, language)), text)

    def draw_histories(self, lines: Sequence[TermLine]) -> list[list[ChartPanel]]:
        """Return rows of charts of the last periods, for the terms that have a figure in any of them."""
        language = self._language

        def draw(line: TermLine, width: int) -> tuple[Drawing, str]:
            as_share, history = line.row.percent, line.history
            write = language.format_share if as_share else language.format_value
            descriptions = (
                f"{past.period}: {'∞' if past.best == inf else write(past.best)}, "
                + language.say(VERDICTS[past.verdict])
                for past in history
            )
            return charts.draw_history(history, as_share, language, width), "; ".join(descriptions)

        return self._draw_panels(
            [line for line in lines if any(past.best is not None for past in line.history)], draw
        )

    def draw_daily_amounts(self, lines: Sequence[TermLine]) -> list[list[ChartPanel]]:
        """Return rows of charts of the amounts by day, for the terms that have any."""

        def draw(line: TermLine, width: int) -> tuple[Drawing, str]:
            amounts, timeline = line.term.calculator.sum_by_day(line.term.step), self._timeline
            drawing = charts.draw_daily_amounts(
                amounts, timeline.start, timeline.end, line.has_limit, self._language, width
            )
            return drawing, self._describe_highest_days(amounts.group_by("date").agg(pl.sum("settled")))

        return self._draw_panels(
            [line for line in lines if line.row.actual and line.term.measure.worst.fault], draw
        )

    def draw_growths(self, lines: Sequence[TermLine]) -> list[list[ChartPanel]]:
        """Return rows of charts of cumulative failures, for the terms whose trend has a fit."""

        def draw(line: TermLine, width: int) -> tuple[Drawing, str]:
            assert line.term.trend
            trend, language = line.term.trend[0], self._language
            text = [
                language.say(Message("{count} in all.", count=trend.events)),
                summarise_trend(line, language),
            ]
            return charts.draw_growth(*line.term.trend, language, width), " ".join(text)

        return self._draw_panels(
            [line for line in lines if line.term.trend and not line.term.trend[1].fitted.is_empty()], draw
        )

    def _draw_panels(
        self, lines: Sequence[TermLine], draw: Callable[[TermLine, int], tuple[Drawing, str]]
    ) -> list[list[ChartPanel]]:
        def draw_panel(line: TermLine, width: int) -> ChartPanel:
            drawing, text = draw(line, width)
            return ChartPanel(line, Chart(self._add_drawing(drawing), text), width)

        return [[draw_panel(line, width) for line in row] for row, width in _arrange_in_rows(lines)]

    def _describe_highest_days(self, amounts: pl.DataFrame) -> str:
        days: list[tuple[date, float]] = sorted(amounts.rows(), key=lambda row: (-row[1], row[0]))[
            :_MOST_DESCRIBED
        ]
        language = self._language
        listed = "; ".join(
            f"{language.format_value(day)}: {language.format_value(amount)}" for day, amount in days if amount
        )
        return (
            language.say(Message("The highest days: {days}.", days=listed))
            if listed
            else language.say(Message("No day has any."))
        )


def _arrange_in_rows(lines: Sequence[TermLine]) -> list[tuple[list[TermLine], int]]:
    """Return full rows of up to three terms, each with its charts' width. The worst verdicts are chosen."""
    ranks = {verdict: rank for rank, verdict in enumerate(WORST_FIRST) if verdict != "no_data"}
    worst_first = sorted(range(len(lines)), key=lambda index: ranks.get(lines[index].row.verdict, len(ranks)))
    chosen = [lines[index] for index in sorted(worst_first[:_MOST_CHARTS])]
    across = 2 if len(chosen) == 4 else 3
    rows = [chosen[first : first + across] for first in range(0, len(chosen), across)]
    return [(row, int((FULL_WIDTH + _GUTTER) / len(row) - _GUTTER)) for row in rows]
