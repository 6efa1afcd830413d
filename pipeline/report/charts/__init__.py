"""This package draws the report's charts as SVG. No chart grows with the number of records."""

from pipeline.report.charts.calendar import calendar_chart, daily_chart, day_strip
from pipeline.report.charts.causes import pareto_chart, share_strip
from pipeline.report.charts.delays import delay_chart
from pipeline.report.charts.growth import growth_chart
from pipeline.report.charts.history import PERIODS, history_chart

__all__ = [
    "PERIODS",
    "calendar_chart",
    "daily_chart",
    "day_strip",
    "delay_chart",
    "growth_chart",
    "history_chart",
    "pareto_chart",
    "share_strip",
]
