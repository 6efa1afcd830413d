"""The text form of page one's verdict table, and its check against results.json.

Issued reports are checked by this package for years to come, so it reads no template and no catalogue and
does not use Babel. What it says of form 1 must never change: a different table is a new form beside it.
"""

from pipeline.report.verdict_form.reading import BAR, FORM, SIGNS, is_plain, mismatches, shown_name
from pipeline.report.verdict_form.rows import Row, verdict_rows

__all__ = ["BAR", "FORM", "SIGNS", "Row", "is_plain", "mismatches", "shown_name", "verdict_rows"]
