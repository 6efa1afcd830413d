"""The units that are ready for service at agreed moments."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, keys, read_back, wording

KIND = TermKind(
    table="units_offered",
    heading="units_offered",
    description="How many of the units required were ready for service at the agreed moments.",
    keys=keys.OfferTerm,
    gauge=calculator.OfferGauge,
    reads=("downtime", "units", "failures", "rulings", "nil_returns"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
)
