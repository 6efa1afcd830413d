"""A tariff: each of the contractor's events costs something, by its length."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, keys, read_back, wording

KIND = TermKind(
    table="charges",
    heading="charge",
    description="What the contractor's delays and failures cost under each tariff.",
    keys=keys.Tariff,
    gauge=calculator.TariffGauge,
    reads=("journeys", "timetable", "diagnostics", "rulings", "failures", "nil_returns"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
)
