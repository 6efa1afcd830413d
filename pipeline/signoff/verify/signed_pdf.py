"""This module opens a signed PDF with pyHanko's strict reader, and allows for two habits of poppler.

A PDF's objects are known by a number and a generation. Strict reading refuses an update that reuses a number
irregularly, because viewers then disagree about which object is meant. poppler's `pdfsig` does so in two
ways that cannot mislead a viewer:

- It takes the numbers of earlier cross-reference streams, which no object refers to.
- It replaces a field's empty appearance with a new generation, and does not free the old one first.

Exactly these two are allowed. Everything else is read as strictly as pyHanko can.
"""

import io
from typing import Any

from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.misc import PdfStrictReadError
from pyhanko.pdf_utils.reader import HistoricalResolver, PdfFileReader
from pyhanko.pdf_utils.xref import XRefBuilder
from pyhanko.sign.fields import enumerate_sig_fields


class SignedPdfReader(PdfFileReader):
    """This reader raises `PdfStrictReadError` for any irregular file, unless poppler's habits explain it."""

    def __init__(self, pdf: bytes) -> None:
        super().__init__(io.BytesIO(pdf), strict=False)
        self.strict = True
        self._revisions: dict[int, HistoricalResolver] = {}
        # This maps the number of a cross-reference stream to the revision that gave it to another object.
        self.reused_numbers: dict[int, int] = {}
        assert self.last_startxref is not None
        strict_reading = XRefBuilder(self, self.stream, strict=True, last_startxref=self.last_startxref)
        try:
            strict_reading.read_xrefs()  # type: ignore[no-untyped-call]
        except PdfStrictReadError:
            # pyHanko looks at the reuse of numbers last, when it has parsed every section strictly.
            parsed_every_section = len(strict_reading.sections) == self.total_revisions
            if not (parsed_every_section and self._reuses_numbers_harmlessly()):
                raise

    def get_historical_resolver(self, revision: int) -> HistoricalResolver:
        if revision not in self._revisions:
            self._revisions[revision] = _PdfRevision(self, revision)
        return self._revisions[revision]

    def _reuses_numbers_harmlessly(self) -> bool:
        sections = [self.xrefs.get_xref_data(revision) for revision in range(self.total_revisions)]
        containers = [
            self.xrefs.get_xref_container_info(revision) for revision in range(self.total_revisions)
        ]
        sizes = [container.size for container in containers]
        if sizes != sorted(sizes) or any(section.freed or section.hybrid for section in sections):
            return False
        object_streams = {number for section in sections for number in section.obj_streams_used}
        generations: dict[int, int] = {}
        stream_numbers: set[int] = set()
        for revision, (section, container) in enumerate(zip(sections, containers, strict=True)):
            reused = set()
            for number, generation in section.explicit_refs_in_revision:
                if generation != generations.get(number, 0):
                    if not (generation == 1 and self._was_empty_appearance(number, revision)):
                        return False
                    reused.add(number)
                elif number in stream_numbers:
                    if number in generations:
                        return False
                    stream_numbers.remove(number)
                    self.reused_numbers[number] = revision
                    reused.add(number)
            generations |= dict(section.explicit_refs_in_revision)
            if reused & object_streams or (reused and not self._refers_only_to_latest(revision, generations)):
                return False
            if container.stream_ref:
                stream_numbers.add(container.stream_ref.idnum)
        return True

    def _was_empty_appearance(self, number: int, revision: int) -> bool:
        """Return whether, before this revision, the object was the empty appearance of an unsigned field."""
        if revision == 0:
            return False
        before = self.get_historical_resolver(revision - 1)
        for _, _, field in enumerate_sig_fields(before, filled_status=False):
            appearance = (find_entry(field.get_object(), "/AP") or {}).get("/N")
            if isinstance(appearance, generic.IndirectObject) and appearance.idnum == number:
                return appearance.generation == 0 and not before.get_object(appearance.reference).data
        return False

    def _refers_only_to_latest(self, revision: int, generations: dict[int, int]) -> bool:
        """Return whether every reference is to an object that is there, and in its latest generation."""
        was_given_before = {number for number in generations if self.reused_numbers.get(number) != revision}
        before = _list_references(self.get_historical_resolver(revision - 1))
        after = _list_references(self.get_historical_resolver(revision))
        return {number for number, _ in before} <= was_given_before and after <= generations.items()


class _PdfRevision(HistoricalResolver):
    """This is the PDF as it stood at one revision. A number that poppler reuses later counts as unused."""

    reader: SignedPdfReader

    def is_ref_unassignable(self, ref: generic.Reference) -> bool:
        return (
            super().is_ref_unassignable(ref) or self.reader.reused_numbers.get(ref.idnum, 0) > self.revision
        )


def _list_references(revision: HistoricalResolver) -> set[tuple[int, int]]:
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
