"""The contractor's failures per distance, time, cycles or journeys."""

from pipeline.figures.judging.gauge import Kind

from . import gauge, keys, read_back, wording

KIND = Kind(
    table="reliability",
    heading="reliability",
    description="The contractor's failures per distance, hours or cycles, for each reliability term.",
    keys=keys.RateTerm,
    gauge=gauge.RateGauge,
    reads=("failures", "rulings", "nil_returns", "usage", "units"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
    trend_table="trends",
)
