"""A tariff: each of the contractor's events costs something, by its length."""

from pipeline.figures.judging.gauge import Kind

from . import gauge, keys, read_back, wording

KIND = Kind(
    table="charges",
    heading="charge",
    description="What the contractor's delays and failures cost under each tariff.",
    keys=keys.Tariff,
    gauge=gauge.TariffGauge,
    reads=("journeys", "timetable", "diagnostics", "rulings", "failures", "nil_returns"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
)
