"""These checks find records that may be wrong. A new check is a function under `@check`.

A check's docstring gives its rule, and then its best and its worst case. The manual's table is made from
those docstrings.
"""

from checks.doubts import arrivals, days, depot, files, usage
from checks.doubts.check import CHECKS, list_checks

__all__ = ["CHECKS", "arrivals", "days", "depot", "files", "list_checks", "usage"]
