"""This package holds what was agreed: the calendar, the classes and causes, and the terms' shared keys."""

from pipeline.contract.calendar import Calendar, Period
from pipeline.contract.causes import Cause, parse_causes
from pipeline.contract.model import Agreement, Contract

__all__ = ["Agreement", "Calendar", "Cause", "Contract", "Period", "parse_causes"]
