"""What page one says about a period, as sentences for the desk to show."""

from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.report.contents import ReportContents
from pipeline.report.page_one.explanations import list_remarks
from pipeline.report.page_one.form_3.statements import BindingStatements
from pipeline.report.wording.doubts import write_doubts
from pipeline.report.wording.language import Language
from pipeline.report.wording.notices import write_notices
from pipeline.report.wording.term_lines import TermLine


@dataclass(frozen=True)
class PeriodSummary:
    """A period's headline, and the points that go with it.

    `outcome` is "met", or the verdict that the headline is about. `alerts` are the reservations, notices
    and doubts, which a reader must know before believing the headline. Here each doubt has its remedy.
    """

    outcome: str
    headline: str
    details: list[str]
    alerts: list[str]
    circumstances: list[str]
    open_points: list[str]


def summarise_period(
    contents: ReportContents, lines: Sequence[TermLine], language: Language
) -> PeriodSummary:
    results, statements = contents.results, BindingStatements(contents, language.code)
    outcome, headline = statements.state_headline()
    agreed = [line for line in lines if line.term.agreed]
    return PeriodSummary(
        outcome=outcome,
        headline=headline,
        details=list(statements.state_details()),
        alerts=[
            *statements.state_reservations(),
            *write_notices(contents.notices, results, language),
            *write_doubts(results, language, at_desk=True),
        ],
        circumstances=[*statements.state_new_rulings(), *statements.state_circumstances()],
        open_points=[
            *statements.state_open_points(),
            *statements.state_gaps(),
            *list_remarks(results, agreed, language),
        ],
    )
