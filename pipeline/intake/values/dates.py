"""This module reads calendar dates in their written forms.

It works in plain Python, once for each distinct date, because a file has few of them.
"""

import re
from datetime import date

import polars as pl

from pipeline.intake.values.cells import map_distinct
from pipeline.messages import Message

DATE_ORDERS = ("dmy", "mdy", "ymd")
ORDER_WORDS = {"dmy": Message("day first"), "mdy": Message("month first"), "ymd": Message("year first")}
IN_DOUBT = r"^[^0-9]*([0-9]{1,2}[-/] ?[0-9]{1,2}[-/] ?[0-9]{1,4})"
"""This pattern takes from a date or time the part whose order may be in doubt."""
# Outside these years a date is a placeholder such as 1900-01-01 or 9999-12-31, or a slip.
_YEARS = range(1901, 2100)
_MONTH_NAMES = (
    "JAN JANUARY JANUAR JÄN JÄNNER JANV JANVIER",
    "FEB FEBRUARY FEBRUAR FÉV FÉVR FÉVRIER FEVR FEVRIER",
    "MAR MARCH MÄR MRZ MÄRZ MAERZ MARS",
    "APR APRIL AVR AVRIL",
    "MAY MAI",
    "JUN JUNE JUNI JUIN",
    "JUL JULY JULI JUIL JUILLET",
    "AUG AUGUST AOÛT AOUT",
    "SEP SEPT SEPTEMBER SEPTEMBRE",
    "OCT OCTOBER OKT OKTOBER OCTOBRE",
    "NOV NOVEMBER NOVEMBRE",
    "DEC DECEMBER DEZ DEZEMBER DÉC DÉCEMBRE DECEMBRE",
)
MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES, start=1) for name in names.split()}
_WEEKDAY = re.compile(
    r"((MON|TUES?|WED(NES)?|THU(RS?)?|FRI|SAT(UR)?|SUN)(DAY)?|MO|DI|MI|DO|FR|SA|SO|MITTWOCH"
    r"|(MON|DIENS|DONNERS|FREI|SAMS|SONN)TAG|(LUN|MAR|MERCRE|JEU|VENDRE|SAME)DI|DIMANCHE)\.?,? +"
)
_DAY, _NAME, _GAP = r"(?P<d>[0-9]{1,2})(?:ST|ND|RD|TH|ER)?", r"(?P<m>[A-ZÄÉÛ]{3,9})", r"[ ,./-]"
_UNAMBIGUOUS_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<y>[0-9]{4})([-/.])(?P<m>[0-9]{1,2})\2(?P<d>[0-9]{1,2})",
        r"(?P<y>[0-9]{4})(?P<m>[0-9]{2})(?P<d>[0-9]{2})(\.0)?",
        rf"{_DAY}{_GAP}*{_NAME}{_GAP}*(?P<y>[0-9]{{4}}|[0-9]{{2}})",
        rf"{_NAME}{_GAP}*{_DAY}{_GAP}+(?P<y>[0-9]{{4}})",
        rf"(?P<y>[0-9]{{4}}){_GAP}*{_NAME}{_GAP}*{_DAY}",
    )
]
_NUMBERS = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{1,2})")


def read_in_each_order(texts: pl.Series, declared: str | None = None) -> pl.DataFrame:
    """Return the dates, which must be in upper case, as they read in each of the `DATE_ORDERS`."""

    def read(distinct: pl.Series) -> pl.DataFrame:
        rows = [_parse_date(text, declared) for text in distinct]
        return pl.DataFrame(rows, schema=dict.fromkeys(DATE_ORDERS, pl.Date), orient="row")

    return map_distinct(texts, read)


def _parse_date(text: str, declared: str | None) -> tuple[date | None, ...]:
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    for form in _UNAMBIGUOUS_FORMS:
        if found := form.fullmatch(text):
            return (_make_date(found["y"], found["m"], found["d"]),) * 3
    if not (found := _NUMBERS.fullmatch(text)):
        return (None,) * 3
    first, mark, second, third = found.groups()
    # No country's usual form has the month first with points.
    if mark == "." and declared is None:
        return (_make_date(third, second, first),) * 3
    year_first = _make_date(first, second, third) if len(third) < 4 else None
    return _make_date(third, second, first), _make_date(third, first, second), year_first


def _make_date(year: str, month: str, day: str) -> date | None:
    # Two digits are 1969 to 2068, as in POSIX strptime.
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if full_year < 69 else 1900
    try:
        found = date(full_year, int(month) if month.isdigit() else MONTHS.get(month, 0), int(day))
    except ValueError:
        return None
    return found if full_year in _YEARS else None
