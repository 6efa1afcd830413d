"""This package draws the report's charts as SVG. No chart grows with the number of records."""

from pipeline.report.charts.account import draw_year
from pipeline.report.charts.calendar import draw_calendar, draw_daily_amounts, draw_day_strip
from pipeline.report.charts.causes import draw_pareto, draw_share_strip
from pipeline.report.charts.delays import draw_delays
from pipeline.report.charts.growth import draw_growth
from pipeline.report.charts.history import draw_history
from pipeline.report.charts.warranties import draw_register

__all__ = [
    "draw_calendar",
    "draw_daily_amounts",
    "draw_day_strip",
    "draw_delays",
    "draw_growth",
    "draw_history",
    "draw_pareto",
    "draw_register",
    "draw_share_strip",
    "draw_year",
]
