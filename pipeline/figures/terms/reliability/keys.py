"""The keys of a `[[reliability]]` entry in contract.toml, and its figures in results.json."""

from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from pipeline.contract.terms import FAILURE_KEYS, MONEY_KEYS, STEP_KEYS, Term
from pipeline.contract.toml_reader import Mistake, StrictTable
from pipeline.contract.values import NotNegative, Positive, Probability, Seconds
from pipeline.contract.warranties import Milestone
from pipeline.figures.results.dependencies import (
    ON_BEST_CASE,
    ON_EXPOSURE,
    ON_OPEN_COUNT,
    ON_SETTLED,
    RestsOn,
)
from pipeline.figures.results.terms import Figure, TermFigures, only_where_given
from pipeline.messages import Message

ExposureUnit = Literal["km", "miles", "hours", "cycles", "journeys", "days"]
JudgedValue = Literal["observed", "upper_bound", "lower_bound"]
KM_PER_MILE = Fraction("1.609344")
METERED = ("km", "miles", "hours", "cycles")


class DefectRule(StrictTable):
    """A failure counts if it meets any of the conditions given."""

    delay_over_seconds: Seconds | None = None
    """A failure counts if it caused a delay of more than this many seconds."""
    vehicle_replaced: StrictBool = False
    """A failure counts if its vehicle was replaced."""

    @model_validator(mode="after")
    def _check_not_empty(self) -> Self:
        if self.delay_over_seconds is None and not self.vehicle_replaced:
            raise Mistake(
                Message("lets no failure count. Give `delay_over_seconds` or `vehicle_replaced = true`.")
            )
        return self


class Proof(StrictTable):
    """This table says which party must show whether the limit is met, and how surely."""

    by: Literal["contractor", "operator"]
    """Who has the burden of proof. The contractor must show that the limit is met, or the operator must
    show that it is missed."""
    confidence: Probability
    """The one-sided confidence, such as 0.80."""

    @model_validator(mode="after")
    def _check_confidence(self) -> Self:
        if self.confidence <= Decimal("0.5"):
            raise Mistake(
                Message(
                    "is too low to prove anything. Give the one-sided confidence, which is above 0.5, "
                    "such as 0.80."
                ),
                "confidence",
            )
        return self


class ReliabilityTerm(Term):
    takes = (*STEP_KEYS, *MONEY_KEYS, *FAILURE_KEYS)
    subject = ("item",)

    exposure: ExposureUnit
    """The amount of operation that failures are counted against: usage, the planned journeys, or calendar
    days. A mile is 1.609344 km."""
    per: Positive | None = None
    """The amount of exposure that `limit` and `target` refer to, such as 1_000_000."""
    limit: NotNegative | None = None
    """The highest permitted number of failures in the exposure `per`."""
    target: NotNegative | None = None
    """The rate that is aimed at."""
    limit_mtbf: Positive | None = None
    """Instead of `limit`: the lowest permitted mean time or distance between failures (MTBF, MDBF)."""
    target_mtbf: Positive | None = None
    """The mean time or distance between failures that is aimed at."""
    stated_confidence: Probability = Field(default=Decimal("0.90"), alias="confidence")
    """The confidence level of the two-sided bounds."""
    stated_judged_on: JudgedValue = Field(default="observed", alias="judged_on")
    """What is compared with the limit: the observed failure rate, or a confidence bound of that rate. The
    bounds are those of the rate even if the limit is an MTBF."""
    proof: Proof | None = None
    """In place of `judged_on` and `confidence`: who must show whether the limit is met."""
    only_if: DefectRule | None = None
    """A failure counts only if it meets one of these conditions."""
    burn_in: Milestone | None = None
    """Each unit's burn-in time. A unit counts only after it has passed all of these."""
    clock: Literal["calendar", "exposure", "unit_age", "unit_exposure"] = "calendar"
    """What the trend is measured against: days, the fleet's exposure, or each unit's own age or exposure."""

    @property
    def counted_records(self) -> str:
        return "failures"

    @property
    def counts_journeys(self) -> bool:
        return self.exposure == "journeys"

    @property
    def has_cover(self) -> bool:
        return bool(self.burn_in or self.warranty)

    @property
    def leaves_out_failures(self) -> bool:
        """Whether any of its clauses takes some of the contractor's failures out."""
        return bool(self.only_if or self.severities) or self.has_cover or self.not_relevant == "left_out"

    @property
    def judged_on(self) -> JudgedValue:
        """The value that is held against the limit: the observed failure rate, or one of its bounds."""
        if self.proof is None:
            return self.stated_judged_on
        return "upper_bound" if self.proof.by == "contractor" else "lower_bound"

    @property
    def confidence(self) -> Decimal:
        """The two-sided confidence of the bounds. Each of them alone holds with the confidence of `proof`."""
        return self.stated_confidence if self.proof is None else 2 * self.proof.confidence - 1

    @property
    def usage_column(self) -> str:
        """The column of the usage records that holds a metered exposure. Miles are recorded as km."""
        return "km" if self.exposure == "miles" else self.exposure

    @property
    def rate_per(self) -> Decimal:
        """The exposure that rates are stated per. For an MTBF without `per`, it is the next power of ten."""
        if self.per is not None:
            return self.per
        return Decimal(10) ** ((self.limit_mtbf or Decimal(1)).adjusted() + 1)

    @property
    def limit_rate(self) -> Fraction:
        """The most failures per one unit of exposure."""
        return self._to_rate(self.limit, self.limit_mtbf) or Fraction(0)

    @property
    def target_rate(self) -> Fraction | None:
        return self._to_rate(self.target, self.target_mtbf)

    def _to_rate(self, failures: Decimal | None, mtbf: Decimal | None) -> Fraction | None:
        if mtbf is not None:
            return 1 / Fraction(mtbf)
        return None if failures is None else Fraction(failures) / Fraction(self.rate_per)

    @model_validator(mode="after")
    def _check_limit_and_target(self) -> Self:
        if self.limit_mtbf is None:
            if self.limit is None:
                raise Mistake(Message("is missing. Give `limit` with `per`, or `limit_mtbf`."), "limit")
            if self.per is None:
                raise Mistake(
                    Message("is missing. Give the amount of exposure that `limit` refers to."), "per"
                )
            if self.target_mtbf is not None:
                raise Mistake(
                    Message("cannot be used together with a `limit` that is a rate. Use `target`."),
                    "target_mtbf",
                )
        elif self.limit is not None:
            raise Mistake(Message("cannot be used together with `limit`. Keep one of the two."), "limit_mtbf")
        elif self.target is not None:
            raise Mistake(Message("is a rate, and the limit is an MTBF. Use `target_mtbf`."), "target")
        if self.target_rate is not None and self.target_rate > self.limit_rate:
            if self.limit_mtbf is None:
                raise Mistake(
                    Message(
                        "is above `limit` = {limit}. The target means fewer failures: swap or correct them.",
                        limit=str(self.limit),
                    ),
                    "target",
                )
            raise Mistake(
                Message(
                    "is below `limit_mtbf` = {limit}. The target means fewer failures: swap or correct them.",
                    limit=str(self.limit_mtbf),
                ),
                "target_mtbf",
            )
        self.check_bonus_has_target(self.target_rate)
        return self

    @model_validator(mode="after")
    def _check_proof_stands_alone(self) -> Self:
        for field, key in (("stated_judged_on", "judged_on"), ("stated_confidence", "confidence")):
            if self.proof and field in self.model_fields_set:
                raise Mistake(
                    Message("cannot be used together with `{key}`. Keep one of the two.", key="proof"), key
                )
        return self

    @model_validator(mode="after")
    def _check_exposure_per_unit(self) -> Self:
        per_unit = {
            "burn_in": self.burn_in,
            "warranty": self.warranty,
            "clock": self.clock == "unit_exposure",
        }
        for key, given in per_unit.items():
            if given and self.exposure not in METERED:
                raise Mistake(
                    Message(
                        'needs each unit\'s own exposure, which "{exposure}" does not give. Set `exposure` '
                        'to "km", "miles", "hours" or "cycles".',
                        exposure=self.exposure,
                    ),
                    key,
                )
        return self


class LeftOut(Figure):
    """The failures (the contractor's or open) and the exposure that each clause removed from the window."""

    not_relevant: int
    other_severity: int | None = only_where_given()
    """Only where the term has `severities`."""
    no_defect: int
    burn_in: int
    out_of_warranty: int
    exposure: float


class AgreedRate(TermFigures):
    failures: Annotated[int, ON_SETTLED]
    """The failures that count against the contractor."""
    open: Annotated[int, ON_OPEN_COUNT]
    """The open failures, which may count against the contractor too."""
    exposure: Annotated[float | None, ON_EXPOSURE]
    allowed: Annotated[int | None, ON_EXPOSURE]
    """The most failures that meet the limit."""
    rate: Annotated[float | None, ON_BEST_CASE]
    """Failures per `per`, between `lower` and `upper` at `confidence`."""
    lower: Annotated[float | None, ON_BEST_CASE]
    upper: Annotated[float | None, ON_BEST_CASE]
    rate_worst: float | None
    """The rate with the open cases."""
    mtbf: Annotated[float | None, ON_BEST_CASE]
    """Exposure per failure, between `mtbf_lower` and `mtbf_upper`."""
    mtbf_lower: Annotated[float | None, ON_BEST_CASE]
    mtbf_upper: Annotated[float | None, ON_BEST_CASE]
    exposure_unit: ExposureUnit
    per: Decimal
    confidence: Decimal
    judged_on: JudgedValue
    proof_confidence: Decimal | None = only_where_given()
    """Only where the term has `proof`: its one-sided confidence."""
    limit: float | None
    """The limit as a rate, even if it was agreed as an MTBF. The same holds for `target`."""
    target: float | None
    limit_mtbf: Decimal | None
    """The limit as an MTBF. It is given only if it was agreed in that form."""
    target_mtbf: Decimal | None
    margin: Annotated[int | None, ON_BEST_CASE]
    """allowed − failures."""
    left_out: Annotated[LeftOut, RestsOn(("any", "exposure"))]
