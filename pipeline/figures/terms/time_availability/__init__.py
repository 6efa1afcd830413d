"""The share of the time for which a fleet was fit to run."""

from pipeline.figures.judging.gauge import Kind

from . import gauge, keys, read_back, wording

KIND = Kind(
    table="time_availability",
    heading="time_availability",
    description="The share of the time for which the fleet was fit to run.",
    keys=keys.TimeTerm,
    gauge=gauge.TimeGauge,
    reads=("downtime", "units", "nil_returns", "failures", "rulings"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
)
