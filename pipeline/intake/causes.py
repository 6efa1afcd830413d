"""The agreed list of cause codes, from a table in any format."""

from pathlib import Path

from checks.fields import Field
from pipeline.contract import Cause, parse_causes
from pipeline.intake.faults import refusing
from pipeline.intake.sources.model import Source
from pipeline.intake.tables import read_fields
from pipeline.messages import Message
from pipeline.method import Method, todays_method

_FIELDS = (
    Field("code", "text", Message("the code as the records have it"), required=True),
    Field("category", "text", Message("whose the cause is"), required=True),
    Field("label", "text", Message("what it means")),
    Field("responsible", "text", Message("who answers for it")),
)


def read_causes(path: Path, name: str, method: Method | None = None) -> tuple[Cause, ...]:
    with refusing(name) as remarks:
        # No word stands for an empty cell here: NA is a delay code in Great Britain.
        table = read_fields(
            path, _FIELDS, Source.model_construct(kind="", missing=()), method or todays_method(), remarks
        )
    return parse_causes(zip(table["file_line"], table.drop("file_line").to_dicts(), strict=True), name)
