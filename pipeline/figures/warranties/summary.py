"""This module sums up one warranty's register, for the report and for `status`."""

from collections import Counter
from collections.abc import Mapping
from datetime import date
from typing import Any, Self

from pydantic import BaseModel

from pipeline.messages import Message, join_messages


class RegisterSummary(BaseModel, frozen=True):
    """How many units are in each state, and whose warranty is expected to end next."""

    running: int
    ended: int
    unknown: int
    next_unit: str | None
    next_until: date | None

    @classmethod
    def from_register(cls, units: Mapping[str, Mapping[str, Any]]) -> Self:
        """Return the summary of `warranties.<id>` in results.json."""
        states = Counter(entry["state"] for entry in units.values())
        ending = [
            (entry["expected_until"], unit)
            for unit, entry in units.items()
            if entry["state"] != "ended" and entry["expected_until"]
        ]
        day, unit = min(ending, default=(None, None))
        return cls(
            running=states["running"],
            ended=states["ended"],
            unknown=states["unknown"],
            next_unit=unit,
            next_until=day,
        )

    def describe(self) -> Message:
        tally = Message(
            "Running: {running}. Ended: {ended}. Unknown: {unknown}.",
            running=self.running,
            ended=self.ended,
            unknown=self.unknown,
        )
        if self.next_unit is None:
            return tally
        forecast = Message(
            "It is expected to end next for {unit}, on {day}.", unit=self.next_unit, day=self.next_until
        )
        return join_messages(" ", [tally, forecast])
