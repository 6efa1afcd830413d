"""This module works out which files a proposed source is for."""

import re

from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal.draft import SourceKeys, expand_column
from pipeline.intake.proposal.survey import Survey
from pipeline.intake.values.dates import MONTHS

_MONTH = rf"(?<![^\W\d_])(?:{'|'.join(MONTHS)})(?![^\W\d_])"
_VARYING = rf"(?:[\d*?\[\]]|{_MONTH})+(?:[-_. ](?:\d+|{_MONTH}))*"


def make_pattern_for_series(name: str) -> str:
    """Return a pattern that leaves out the digits and months, in which next month's name will differ."""
    return re.sub(_VARYING, "*", name, flags=re.IGNORECASE)


def make_pattern_for_one(name: str) -> str:
    """Return a pattern that matches this name alone."""
    return re.sub(r"([*?\[])", r"[\1]", name)


def list_named_headers(keys: SourceKeys) -> dict[str, str]:
    """Return the headers and positions that some keys name, by their normalised names."""
    named = []
    for key, value in keys.items():
        table, _, inner = key.partition(".")
        if table == "where":
            named.append(inner)
        elif table == "columns":
            column = expand_column(value)
            for names in (column.get(origin, []) for origin in ("column", "join", "by")):
                named += names if isinstance(names, list) else [names]
            named += column.get("when", ())
    return {normalize_column_name(str(each)): str(each) for each in named}


def choose_scope(keys: SourceKeys, survey: Survey, name: str) -> SourceKeys:
    """Return `has_columns` with the headers that the keys name or, for want of them, a pattern of names."""
    folded = list_named_headers(keys)
    # A nested field is there only on the days that fill it.
    headers = [
        column.name
        for column in survey.columns
        if isinstance(column.name, str)
        and normalize_column_name(column.name) in folded
        and not (survey.places.parts[0].by_record and "." in column.name)
    ]
    scope = {"has_columns": headers} if len(headers) > 1 else {"files": make_pattern_for_series(name)}
    sheet = keys.get("sheet", "")
    if make_pattern_for_series(sheet) != sheet:
        # One month was chosen among several. Next month's workbook has that sheet too, and means another.
        return scope | {"files": make_pattern_for_one(name)}
    return scope
