"""What the typesetter is given and what it returns. Both are plain data, which can pass between processes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipeline.report.contents import Attachment

# These are a box's left, bottom, right and top, in points.
Rectangle = tuple[float, float, float, float]


@dataclass(frozen=True)
class Manuscript:
    """A document that is ready to be typeset."""

    html: str
    # This has the media type and the content for each address that the HTML may load.
    files: Mapping[str, tuple[str, bytes]]
    made: datetime
    attachments: Sequence["Attachment"] = ()


@dataclass(frozen=True)
class TypesetDocument:
    pdf: bytes
    pages: int
    # For each element with an id, this has the index of its first page and its box there.
    anchors: Mapping[str, tuple[int, Rectangle]]
    # These are the characters that no font has.
    missing: frozenset[str]
