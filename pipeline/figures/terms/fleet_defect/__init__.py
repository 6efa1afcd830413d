"""One item failing for one cause on an agreed share of the fleet."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, keys, read_back, wording

KIND = TermKind(
    table="fleet_defects",
    heading="fleet_defect",
    description="Whether one item has failed for one cause on an agreed share of the fleet.",
    keys=keys.DefectTerm,
    gauge=calculator.DefectGauge,
    reads=("failures", "rulings", "nil_returns", "units"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
)
