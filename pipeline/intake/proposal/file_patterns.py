"""This module works out which files a proposed source is for."""

import re

from pipeline.intake.formats.names import normalize_column_name
from pipeline.intake.proposal.draft import SourceKeys, expand_column
from pipeline.intake.proposal.survey import Survey


def make_pattern_for_series(name: str) -> str:
    """Return a pattern that leaves out the digits, in which next month's export will differ."""
    return re.sub(r"[\d*?\[\]]+(?:[-_. ]\d+)*", "*", name)


def make_pattern_for_one(name: str) -> str:
    """Return a pattern that matches this name alone."""
    return re.sub(r"([*?\[])", r"[\1]", name)


def choose_scope(keys: SourceKeys, survey: Survey, name: str) -> SourceKeys:
    """Return `has_columns` with the headers that the keys name or, for want of them, a pattern of names."""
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
    folded = {normalize_column_name(str(each)) for each in named}
    # A nested field is there only on the days that fill it.
    headers = [
        column.name
        for column in survey.columns
        if isinstance(column.name, str)
        and normalize_column_name(column.name) in folded
        and not (survey.places.parts[0].by_record and "." in column.name)
    ]
    return {"has_columns": headers} if len(headers) > 1 else {"files": make_pattern_for_series(name)}
