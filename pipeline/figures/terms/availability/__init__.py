"""Technical availability of journeys in one failure class."""

from pipeline.figures.judging.term_kind import TermKind

from . import calculator, keys, read_back, wording

KIND = TermKind(
    table="availability",
    heading="availability",
    description="The share of planned journeys that the contractor did not make fail, by failure class.",
    keys=keys.ClassTerm,
    gauge=calculator.ClassGauge,
    reads=("journeys", "timetable", "diagnostics", "rulings"),
    row=wording.row,
    title=wording.title,
    cells=wording.cells,
    explain=wording.explain,
    read_back=read_back.sentences,
    trend_table="class_trends",
    unagreed=keys.failure_classes,
)
