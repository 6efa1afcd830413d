"""Chooses and draws a report's charts, and holds every picture and font that its pages may load."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.figures.analyses.days import by_day, by_delay
from pipeline.report import charts
from pipeline.report.charts.drawing import FULL_WIDTH, Drawing
from pipeline.report.contents import ReportContents
from pipeline.report.fonts import WEIGHTS, static_font
from pipeline.report.language import Language
from pipeline.report.lines import Line, gravest
from pipeline.report.logos import check_logo

_MOST_CHARTS = 6
_GUTTER = 15


@dataclass(frozen=True)
class Panel:
    line: Line
    url: str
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

    def delays(self) -> str | None:
        delays, classes = by_delay(self._results.basis.log, self._timeline), self._contract.delay_classes
        return self._drawn(charts.delay_chart(delays, classes, self._language)) if delays.height else None

    def calendar(self) -> str:
        level, period = self._contract.failing_level(), self._timeline.period
        return self._drawn(charts.calendar_chart(self._days, level, period, self._language))

    def pareto(self) -> str:
        return self._drawn(charts.pareto_chart(self._results.causes, self._language))

    def histories(self, lines: Sequence[Line]) -> list[list[Panel]]:
        """In rows. A term with no figure in the periods shown has nothing to draw."""
        shown = [
            x for x in lines if any(past.best is not None for past in x.figures.history[-charts.PERIODS :])
        ]

        def draw(line: Line, width: int) -> Drawing:
            as_share = line.term.measure.unit == "share"
            return charts.history_chart(line.figures.history, as_share, self._language, width)

        return [[Panel(x, self._drawn(draw(x, width)), width) for x in row] for row, width in _rows(shown)]

    def dailies(self, lines: Sequence[Line]) -> list[list[Panel]]:
        """For the terms whose gauge gives amounts by day."""

        def draw(line: Line, width: int) -> Drawing:
            amounts, timeline = line.term.gauge.by_day(line.term.step), self._timeline
            return charts.daily_chart(
                amounts,
                timeline.start,
                timeline.end,
                line.term.measure.unit != "money",
                self._language,
                width,
            )

        shown = [line for line in lines if line.row.actual]
        return [[Panel(x, self._drawn(draw(x, width)), width) for x in row] for row, width in _rows(shown)]

    def growths(self, lines: Sequence[Line]) -> list[list[Panel]]:
        shown = [line for line in lines if line.term.trend and not line.term.trend[1].fitted.is_empty()]

        def draw(line: Line, width: int) -> Drawing:
            assert line.term.trend
            return charts.growth_chart(*line.term.trend, self._language, width)

        return [[Panel(x, self._drawn(draw(x, width)), width) for x in row] for row, width in _rows(shown)]


def _rows(lines: Sequence[Line]) -> list[tuple[list[Line], int]]:
    """Full rows of up to three, each with its charts' width."""
    chosen = gravest(lines, _MOST_CHARTS)
    across = 2 if len(chosen) == 4 else 3
    rows = [chosen[first : first + across] for first in range(0, len(chosen), across)]
    return [(row, int((FULL_WIDTH + _GUTTER) / len(row) - _GUTTER)) for row in rows]
