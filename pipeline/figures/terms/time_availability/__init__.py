"""The share of the time for which a fleet was fit to run."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, keys, read_back, wording

KIND = TermKind(
    table="time_availability",
    heading="time_availability",
    description="The share of the time for which the fleet was fit to run.",
    keys=keys.TimeTerm,
    gauge=calculator.TimeGauge,
    reads=("downtime", "units", "nil_returns", "failures", "rulings"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
)
