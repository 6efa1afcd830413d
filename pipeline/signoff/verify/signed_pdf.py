"""This module opens a signed PDF with pyHanko's strict reader, and allows for two habits of poppler.

A PDF's objects are known by a number and a generation. pyHanko expects an update to give new objects new,
higher numbers, because viewers can disagree about which object a reused number means. poppler's `pdfsig`
departs from that in two ways that cannot mislead a viewer:

- It fills gaps in the numbering, which no object has had and none refers to.
- It gives the number of a field's empty appearance to a new generation, and does not free the old one first.

Exactly these two are allowed. Everything else is read as strictly as pyHanko can.
"""

import io
from typing import Any

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.misc import PdfStrictReadError
from pyhanko.pdf_utils.reader import HistoricalResolver, PdfFileReader
from pyhanko.pdf_utils.xref import XRefBuilder, XRefSectionData
from pyhanko.sign.fields import enumerate_sig_fields

# An object is known by its number and its generation.
_ObjectId = tuple[int, int]


class SignedPdfReader(PdfFileReader):
    """This reader raises `PdfStrictReadError` for any irregular file, unless poppler's habits explain it."""

    def __init__(self, pdf: bytes) -> None:
        super().__init__(io.BytesIO(pdf), strict=False)
        self.strict = True
        self._revisions: dict[int, HistoricalResolver] = {}
        # These objects are new in spite of their low numbers. Each is mapped to the revision that added it.
        self.late_objects: dict[_ObjectId, int] = {}
        assert self.last_startxref is not None
        strict_reading = XRefBuilder(self, self.stream, strict=True, last_startxref=self.last_startxref)
        try:
            strict_reading.read_xrefs()  # type: ignore[no-untyped-call]
        except PdfStrictReadError:
            # pyHanko looks at the reuse of numbers last, when it has parsed every section strictly.
            parsed_every_section = len(strict_reading.sections) == self.total_revisions
            if not (parsed_every_section and self._note_late_objects()):
                raise
        else:
            self._note_late_objects()

    def get_historical_resolver(self, revision: int) -> HistoricalResolver:
        if revision not in self._revisions:
            self._revisions[revision] = _PdfRevision(self, revision)
        return self._revisions[revision]

    def _note_late_objects(self) -> bool:
        """Fill `late_objects`, and return whether the file numbers its objects regularly apart from them."""
        sections = [self.xrefs.get_xref_data(revision) for revision in range(self.total_revisions)]
        sizes = [
            self.xrefs.get_xref_container_info(revision).size for revision in range(self.total_revisions)
        ]
        if sizes != sorted(sizes) or self.xrefs.hybrid_xrefs_present:
            return False
        object_streams = {number for section in sections for number in section.obj_streams_used}
        # No update may take one of these numbers.
        barred = set(sections[0].freed)
        generations = dict(_list_objects(sections[0]))
        if any(generations.values()):
            return False
        for revision, section in enumerate(sections[1:], start=1):
            if earlier_stream := self.xrefs.get_xref_container_info(revision - 1).stream_ref:
                barred.add(earlier_stream.idnum)
            written = dict(_list_objects(section))
            if section.freed or barred & written.keys():
                return False
            gaps = {
                number for number in written if number < sizes[revision - 1] and number not in generations
            }
            renewed = {number for number in written if written[number] != generations.get(number, 0)}
            if not all(
                written[number] == 1 and self._was_empty_appearance(number, revision) for number in renewed
            ):
                return False
            late = gaps | renewed
            if late and (late & object_streams or not self._refers_only_to(generations, revision - 1)):
                return False
            generations |= written
            if late and not self._refers_only_to(generations, revision):
                return False
            self.late_objects |= {(number, written[number]): revision for number in late}
        return True

    def _was_empty_appearance(self, number: int, revision: int) -> bool:
        """Return whether, before this revision, the object was the empty appearance of an unsigned field."""
        before = self.get_historical_resolver(revision - 1)
        for _, _, field in enumerate_sig_fields(before, filled_status=False):
            appearance = (find_entry(field.get_object(), "/AP") or {}).get("/N")
            if isinstance(appearance, generic.IndirectObject) and appearance.idnum == number:
                return appearance.generation == 0 and not before.get_object(appearance.reference).data
        return False

    def _refers_only_to(self, generations: dict[int, int], revision: int) -> bool:
        """Return whether every reference in the revision is to one of these objects, in this generation."""
        return _list_references(self.get_historical_resolver(revision)) <= generations.items()


class _PdfRevision(HistoricalResolver):
    """This is the PDF as it stood at one revision. An object that poppler adds later counts as new."""

    reader: SignedPdfReader

    def is_ref_unassignable(self, ref: generic.Reference) -> bool:
        added_in = self.reader.late_objects.get((ref.idnum, ref.generation), 0)
        return super().is_ref_unassignable(ref) or added_in > self.revision


def _list_objects(section: XRefSectionData) -> list[_ObjectId]:
    """Return the number and generation of each object that one revision writes."""
    plain = [(number, generation) for number, (generation, _) in section.standard_xrefs.items()]
    return plain + [(number, 0) for number in section.xrefs_in_objstm]


def _list_references(revision: HistoricalResolver) -> set[_ObjectId]:
    """Return the number and generation of every object that can be reached from the trailer."""
    found = set()
    waiting: list[Any] = [revision.trailer_view]
    while waiting:
        value = waiting.pop()
        if isinstance(value, generic.IndirectObject):
            if (value.idnum, value.generation) not in found:
                found.add((value.idnum, value.generation))
                waiting.append(revision.get_object(value.reference))
        elif isinstance(value, dict):
            waiting += dict.values(value)
        elif isinstance(value, list):
            waiting += list.__iter__(value)
    return found


def find_entry(dictionary: Any, key: str) -> Any:
    """Return an entry of a PDF dictionary, or None. Unlike pyHanko's `get`, this follows a reference."""
    try:
        return dictionary[key]
    except KeyError:
        return None
