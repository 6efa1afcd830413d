"""The checks that name suspects. A new one is a function under `@check`, in one of these modules.

Its docstring gives the rule, and then the best and the worst case. The manual's table is made of those.
"""

from checks.doubts import arrivals, days, depot, files, usage
from checks.doubts.check import CHECKS, checks_of

__all__ = ["CHECKS", "arrivals", "checks_of", "days", "depot", "files", "usage"]
