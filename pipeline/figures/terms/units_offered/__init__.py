"""The units that are ready for service at agreed moments."""

from pipeline.figures.judging.gauge import Kind

from . import gauge, keys, read_back, wording

KIND = Kind(
    table="units_offered",
    heading="units_offered",
    description="How many of the units required were ready for service at the agreed moments.",
    keys=keys.OfferTerm,
    gauge=gauge.OfferGauge,
    reads=("downtime", "units", "failures", "rulings", "nil_returns"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
)
