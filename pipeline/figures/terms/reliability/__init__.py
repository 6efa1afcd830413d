"""The contractor's failures per distance, time, cycles or journeys."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, keys, read_back, wording

KIND = TermKind(
    table="reliability",
    heading="reliability",
    description="The contractor's failures per distance, hours or cycles, for each reliability term.",
    keys=keys.RateTerm,
    gauge=calculator.RateGauge,
    reads=("failures", "rulings", "nil_returns", "usage", "units"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
    trend_table="trends",
)
