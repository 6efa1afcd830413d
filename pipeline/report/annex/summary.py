"""The summary sheet's cells: formulas on the annex's rows, each with the report's figure as its value."""

from dataclasses import dataclass
from decimal import Decimal

from pipeline.figures.results.terms import Availability, Judged, Reliability, TimeAvailability
from pipeline.report.language import Language
from pipeline.report.lines import Line

Value = str | int | float | Decimal | None


@dataclass(frozen=True)
class Formula:
    # `{name}` is the cell of that column in the same row.
    text: str
    value: Value


@dataclass(frozen=True)
class Ranges:
    """Where a term's rows are: how each counts, and for journeys the delay class."""

    counts_as: str
    delay_class: str | None = None


Cells = dict[str, Value | Formula]


def term_cells(line: Line, ranges: Ranges | None, language: Language) -> Cells:
    """By the key of each column's heading. No `ranges` means that the rows are not in the workbook."""
    figures = line.figures
    if isinstance(figures, Availability):
        cells = _availability(figures, ranges, language)
    elif isinstance(figures, Reliability):
        cells = _reliability(figures, ranges, language)
    else:
        cells = _time_availability(figures, language)
    doubts = [language.say(f"doubt.{doubt}", terms=line.label) for doubt in figures.doubts]
    return {"term": line.label, **cells, "damages": _damages(line), "remark": " ".join(doubts) or None}


def _live(text: str, value: Value, wanted: object = True) -> Value | Formula:
    return Formula(text, value) if wanted and value is not None else value


def _count(ranges: Ranges | None, counts_as: str, value: int, language: Language) -> Value | Formula:
    if ranges is None:
        return value
    return Formula(f'COUNTIF({ranges.counts_as},"{language.say(f"counts_as.{counts_as}")}")', value)


def _availability(term: Availability, ranges: Ranges | None, language: Language) -> Cells:
    failed: Value | Formula = term.failed
    if ranges:
        counted = f'({ranges.counts_as}<>"")*({ranges.counts_as}<>"{language.say("counts_as.excluded")}")'
        failed = Formula(f'SUMPRODUCT({counted}*({ranges.delay_class}<>""))', term.failed)
    # Rounding first keeps the error of binary fractions from moving an exact whole number down.
    allowed = "INT(ROUND({planned}*(1-{%s}),7))"
    return {
        "planned": term.planned,
        "failed": failed,
        "contractor_failed": _count(ranges, "contractor", term.contractor_failed, language),
        "open": _count(ranges, "open", term.open, language),
        "all_causes": _live("1-{failed}/{planned}", term.availability),
        "technical_best": _live("1-{contractor_failed}/{planned}", term.technical_best),
        "technical_worst": _live("1-({contractor_failed}+{open})/{planned}", term.technical_worst),
        "limit": term.limit_percent and term.limit_percent / 100,
        "target": term.target_percent and term.target_percent / 100,
        "allowed": _live(allowed % "limit", term.allowed),
        "margin": _live("{allowed}-{contractor_failed}", term.margin),
        "verdict": _verdict(
            term, "{contractor_failed}", term.target_percent and allowed % "target", language
        ),
    }


def _reliability(term: Reliability, ranges: Ranges | None, language: Language) -> Cells:
    allowed = "INT(ROUND({%s}*{exposure}/{per},7))"
    bound = "{per}*CHIINV(%s,%s)/(2*{exposure})"
    observed = term.judged_on == "observed"
    verdict = _verdict(term, "{failures}", None if term.target is None else allowed % "target", language)
    return {
        "exposure": term.exposure,
        "per": term.per,
        "failures": _count(ranges, "contractor", term.failures, language),
        "open": _count(ranges, "open", term.open, language),
        "rate": _live("{per}*{failures}/{exposure}", term.rate),
        "lower": _live(
            "IF({failures}=0,0," + bound % ((1 + term.confidence) / 2, "2*{failures}") + ")",
            term.lower,
        ),
        "upper": _live(bound % ((1 - term.confidence) / 2, "2*{failures}+2"), term.upper),
        "limit": term.limit,
        "target": term.target,
        "allowed": _live(allowed % "limit", term.allowed, observed),
        "margin": _live("{allowed}-{failures}", term.margin),
        "verdict": verdict if observed else language.say(f"verdict.{term.verdict}"),
    }


def _time_availability(term: TimeAvailability, language: Language) -> Cells:
    return {
        "up_hours": term.up_hours,
        "down_hours": term.down_hours,
        "actual": _live("{up_hours}/({up_hours}+{down_hours})", term.availability),
        "limit": term.limit_percent and term.limit_percent / 100,
        "target": term.target_percent and term.target_percent / 100,
        "allowed_hours": _live("({up_hours}+{down_hours})*(1-{limit})", term.allowed_hours),
        "verdict": language.say(f"verdict.{term.verdict}"),
    }


def _verdict(term: Judged, settled: str, at_target: object, language: Language) -> Value | Formula:
    """A formula where the counts alone decide it."""
    target, limit, breach, undetermined = (
        '"' + language.say(f"verdict.{name}") + '"'
        for name in ("target_met", "limit_met", "breach", "undetermined")
    )
    text = f"IF({settled}+{{open}}<={{allowed}},{limit},IF({settled}>{{allowed}},{breach},{undetermined}))"
    if at_target:
        text = f"IF({settled}+{{open}}<={at_target},{target},{text})"
    by_counts = term.verdict not in ("no_data", "not_agreed") and set(term.doubts) <= {"open_cases"}
    return _live(text, language.say(f"verdict.{term.verdict}"), by_counts)


def _damages(line: Line) -> Value | Formula:
    """A formula for damages per failure in a single quarter, unless missing records hold them back."""
    term: Availability | Reliability = line.figures
    working = term.damages_working
    if working is None or working.rate is None or line.step is None:
        return term.damages
    text = f"MAX(0,-{{margin}})*{working.rate}"
    plain = line.step.window_quarters == 1 and term.margin is not None and set(term.doubts) <= {"open_cases"}
    return _live(text if working.cap is None else f"MIN({working.cap},{text})", term.damages, plain)
