"""This module holds the `[[warranty]]` table, and the ways in which a term can refer to a warranty."""

from typing import Annotated, Self

from pydantic import ValidatorFunctionWrapHandler, WrapValidator, model_validator

from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import Count, Day, Name, Names, NotNegative, Positive
from pipeline.messages import Message


class Milestone(StrictTable):
    """A point in a unit's life: a date, or days, months or distance from its entry into service."""

    until: Day | None = None
    """The last day."""
    days: Count | None = None
    """A number of days, counted from the unit's `in_service_from`."""
    months: Count | None = None
    """A number of months, counted from the unit's `in_service_from`."""
    km: Positive | None = None
    """A distance. It ends on the day when the unit reaches it, with each usage row spread evenly over its
    days."""

    @property
    def has_time_limit(self) -> bool:
        return bool(self.until or self.days or self.months)

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if not self.model_fields_set:
            raise Mistake(Message("is empty. Give `until`, `days`, `months` or `km`."))
        return self


class Warranty(Milestone):
    """A warranty runs from each unit's entry into service to the first of its limits that is reached."""

    id: Name
    """The warranty's name, by which terms refer to it."""
    clause: Name | None = None
    """The number of the clause in the signed contract."""
    units: Names | None = None
    """Only units that match a pattern such as "V*", or one of a list of patterns, have this warranty."""
    items: Names | None = None
    """The warranty covers only these items. Use it for a component's own warranty."""
    extended_by_outages_over_days: NotNegative | None = None
    """If a corrective outage caused by the contractor lasts longer than this many days, the time limit is
    extended by its length, in whole days."""
    repair_months: Count | None = None
    """A part that failed under warranty, for a cause of the contractor's, stays covered for this many
    months."""

    @property
    def record_kinds(self) -> list[str]:
        """These are the kinds of record, besides units and failures, that decide when the warranty ends."""
        kinds = ["usage"] if self.km else []
        if self.extended_by_outages_over_days is not None:
            kinds.append("downtime")
        return kinds

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if not self.has_time_limit and self.km is None:
            raise Mistake(Message("never ends. Give `until`, `days`, `months` or `km`."))
        if self.extended_by_outages_over_days is not None and not self.has_time_limit:
            raise Mistake(
                Message(
                    "extends the time limit, but this warranty has no time limit. Add `months`, `days` "
                    "or `until`."
                ),
                "extended_by_outages_over_days",
            )
        return self


def _read_id_or_limits(value: object, _: ValidatorFunctionWrapHandler) -> Milestone | str:
    """Choose the form by the value's type, so that a mistake is reported once and not for each form."""
    if isinstance(value, dict):
        return Milestone.model_validate(value)
    if type(value) in (str, int):
        return str(value).strip()
    raise Mistake(Message('must name one warranty. Write the `id` of a [[warranty]], as "vehicle".'))


# A term gives either the id of a `[[warranty]]`, or a table with the limits of a warranty of its own.
WarrantyChoice = Annotated[Milestone | str, WrapValidator(_read_id_or_limits)]
