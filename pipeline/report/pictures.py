"""Chooses and draws a report's charts, and holds every picture and font that its pages may load."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.contract import Quarter
from pipeline.figures.results.analyses import Trend
from pipeline.figures.results.workings import Curve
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
        return self._drawn(charts.day_strip(self._results.workings.days, width))

    def share_strip(self, part: int, whole: int, width: float) -> str:
        return self._drawn(charts.share_strip(part, whole, width))

    def delays(self) -> str:
        delays, classes = self._results.workings.delays, self._contract.delay_classes
        return self._drawn(charts.delay_chart(delays, classes, self._language))

    def calendar(self) -> str:
        failing = set(self._contract.failure_classes.values())
        level = min((n for n, name in enumerate(self._contract.delay_classes) if name in failing), default=1)
        quarter = Quarter.parse(self._results.quarter)
        return self._drawn(charts.calendar_chart(self._results.workings.days, level, quarter, self._language))

    def pareto(self) -> str:
        return self._drawn(charts.pareto_chart(self._results.causes, self._language))

    def histories(self, lines: Sequence[Line]) -> list[list[Panel]]:
        """In rows. A term with no figure in the quarters shown has nothing to draw."""
        shown = [
            x for x in lines if any(past.best is not None for past in x.figures.history[-charts.QUARTERS :])
        ]

        def draw(line: Line, width: int) -> Drawing:
            as_share = line.row.table != "reliability"
            return charts.history_chart(line.figures.history, as_share, self._language, width)

        return [[Panel(x, self._drawn(draw(x, width)), width) for x in row] for row, width in _rows(shown)]

    def growths(self, lines: Sequence[Line]) -> list[list[Panel]]:
        shown = [line for line in lines if not self._curve(line).fitted.is_empty()]

        def draw(line: Line, width: int) -> Drawing:
            return charts.growth_chart(self.trend(line), self._curve(line), self._language, width)

        return [[Panel(x, self._drawn(draw(x, width)), width) for x in row] for row, width in _rows(shown)]

    def trend(self, line: Line) -> Trend:
        return (self._results.class_trends if line.is_class else self._results.trends)[line.row.name]

    def _curve(self, line: Line) -> Curve:
        workings = self._results.workings
        return (workings.class_trend_curves if line.is_class else workings.trend_curves)[line.row.name]


def _rows(lines: Sequence[Line]) -> list[tuple[list[Line], int]]:
    """Full rows of up to three, each with its charts' width."""
    chosen = gravest(lines, _MOST_CHARTS)
    across = 2 if len(chosen) == 4 else 3
    rows = [chosen[first : first + across] for first in range(0, len(chosen), across)]
    return [(row, int((FULL_WIDTH + _GUTTER) / len(row) - _GUTTER)) for row in rows]
