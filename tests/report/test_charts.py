from datetime import UTC
from xml.etree import ElementTree

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.figures.results.terms import PastPeriod
from pipeline.report.charts import draw_history
from pipeline.report.charts.delays import count_delays_in_bins
from pipeline.report.charts.style import use_chart_style
from pipeline.report.wording.language import Language

ENGLISH = Language("en", UTC)


def history(values, limit=None, target=None):
    return [
        PastPeriod(
            period=f"2026-Q{n}", best=value, worst=value, limit=limit, target=target, verdict="limit_met"
        )
        for n, value in enumerate(values, 1)
    ]


def label_heights(drawing):
    return {text.text: float(text.get("y")) for text in ElementTree.fromstring(drawing.svg()) if text.text}


def test_each_nine_takes_the_same_room_on_the_axis():
    heights = label_heights(draw_history(history([0.99, 0.99995], 0.999, 0.9999), True, ENGLISH, 150))
    assert heights["99%"] - heights["99.9%"] == pytest.approx(heights["99.9%"] - heights["99.99%"], abs=0.02)
    assert heights["99.9%"] - heights["99.99%"] > 25


@given(st.lists(st.floats(0, 1), min_size=1, max_size=4), st.booleans())
def test_any_history_stays_on_its_canvas(values, as_share):
    drawing = draw_history(history([round(value, 15) for value in values]), as_share, ENGLISH, 150)
    assert all(0 < height < drawing.height for height in label_heights(drawing).values())


def test_a_delay_on_a_threshold_is_drawn_in_the_class_that_it_begins():
    delays = pl.DataFrame(
        {"delay_seconds": [20, 119, 120, 599, 600, 90_000], "journeys": [1, 2, 4, 8, 16, 32]}
    )
    bins = count_delays_in_bins(delays, [20, 120, 600])
    by_class = [
        sum(n for low, _, n in bins if a <= low < b) for a, b in ((20, 120), (120, 600), (600, 10**6))
    ]
    assert by_class == [3, 12, 48]
    assert bins[-1][2] == 32


def test_the_style_for_matplotlib_takes_a_dollar_as_text(tmp_path):
    from matplotlib.figure import Figure

    for name in ("first.svg", "second.png"):
        with use_chart_style():
            figure = Figure()
            figure.add_subplot().set_title(r"$\nosuchcommand$")
            figure.savefig(tmp_path / name)
    assert "SourceSans3" in (tmp_path / "first.svg").read_text()
