"""This module says what may be added to a report once it is issued or signed.

That is a signature in a party's own field, validation data (PAdES B-LT) and document time-stamps (B-LTA).
pyHanko compares the revisions. Its rules are listed here in full, so that they do not change with its
defaults, and are widened only for what other signing programs do that cannot alter a page.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from asn1crypto import crl, ocsp, x509
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.reader import HistoricalResolver, PdfFileReader
from pyhanko.sign.diff_analysis import (
    CatalogModificationRule,
    DocInfoRule,
    DSSCompareRule,
    FieldComparisonContext,
    FieldComparisonSpec,
    FormUpdate,
    FormUpdatingRule,
    MetadataUpdateRule,
    ModificationLevel,
    ObjectStreamRule,
    ReferenceUpdate,
    SigFieldCreationRule,
    SigFieldModificationRule,
    StandardDiffPolicy,
    SuspiciousModification,
    XrefStreamRule,
)

from pipeline.signoff.verify.signed_pdf import find_entry

_VALIDATION_DATA = {"/Certs": x509.Certificate, "/CRLs": crl.CertificateList, "/OCSPs": ocsp.OCSPResponse}
# Any program changes these entries of the metadata when it saves a file.
_SET_BY_SAVING = re.compile(
    "ModDate|ModifyDate|MetadataDate|Producer|CreatorTool|InstanceID|DocumentID|History"
)
# These entries may change in the catalog, in the form, in any field, and in the field that is being signed.
_CATALOG_KEYS = frozenset({"/AcroForm", "/DSS", "/Extensions", "/Metadata", "/MarkInfo", "/Version"})
_FORM_KEYS = frozenset({"/Fields", "/DR", "/DA", "/Q", "/NeedAppearances"})
_FIELD_KEYS = frozenset({"/Ff", "/Type"})
_SIGNING_KEYS = _FIELD_KEYS | {"/AP", "/AS", "/V", "/F", "/DA", "/Q", "/M", "/Lock", "/Rect"}

_FormUpdates = Iterable[tuple[ModificationLevel, FormUpdate]]


class _CatalogRule(CatalogModificationRule):
    """PDFBox moves the output intent, which names the colour profile, into an object of its own."""

    def apply_qualified(
        self, old: HistoricalResolver, new: HistoricalResolver
    ) -> Iterable[tuple[ModificationLevel, ReferenceUpdate]]:
        yield from super().apply_qualified(old, new)
        before, after = (find_entry(each.root, "/OutputIntents") or () for each in (old, new))
        if [each.get_object() for each in before] != [each.get_object() for each in after]:
            raise SuspiciousModification("The output intents were changed.")
        for intent in after:
            if isinstance(intent, generic.IndirectObject) and old.is_ref_unassignable(intent.reference):
                yield ModificationLevel.LTA_UPDATES, ReferenceUpdate(intent.reference)


class _SigningRule(SigFieldModificationRule):
    """A signer may also lock the fields, and PDFBox shrinks the field to nothing if it draws no stamp."""

    def check_form_field(
        self, fq_name: str, spec: FieldComparisonSpec, context: FieldComparisonContext
    ) -> _FormUpdates:
        yield from super().check_form_field(fq_name, spec, context)
        before, after = spec.old_field, spec.new_field
        if before is None or after is None or "/V" in before or "/V" not in after:
            return
        if before.get("/Rect") != after.get("/Rect") and not _shows_nothing(after):
            raise SuspiciousModification(f"The field {fq_name} was moved or resized.")
        for lock in filter(None, (after.get("/Lock"), after["/V"].get("/Reference"))):
            for reference in context.new.collect_dependencies(lock, since_revision=context.old.revision + 1):
                yield ModificationLevel.FORM_FILLING, FormUpdate(reference, field_name=fq_name)


class _TimeStampRule(SigFieldCreationRule):
    """Other programs give a time-stamp's field a blank appearance, which pyHanko takes for form filling."""

    def apply(self, context: FieldComparisonContext) -> _FormUpdates:
        for level, update in super().apply(context):
            field = context.field_specs[update.field_name].new_field if update.field_name else None
            if field and is_document_time_stamp(field) and _shows_nothing(field):
                yield ModificationLevel.LTA_UPDATES, replace(update, valid_when_locked=True)
            else:
                yield level, update


ONLY_SIGNING = StandardDiffPolicy(
    global_rules=[
        _CatalogRule(_CATALOG_KEYS | {"/OutputIntents"}),  # type: ignore[no-untyped-call]
        DocInfoRule().as_qualified(ModificationLevel.LTA_UPDATES),
        XrefStreamRule().as_qualified(ModificationLevel.LTA_UPDATES),
        ObjectStreamRule().as_qualified(ModificationLevel.LTA_UPDATES),
        DSSCompareRule().as_qualified(ModificationLevel.LTA_UPDATES),
        MetadataUpdateRule().as_qualified(ModificationLevel.LTA_UPDATES),  # type: ignore[no-untyped-call]
    ],
    form_rule=FormUpdatingRule(
        field_rules=[
            _TimeStampRule(approve_widget_bindings=True),  # type: ignore[no-untyped-call]
            _SigningRule(
                allow_in_place_appearance_stream_changes=True,
                always_modifiable=_FIELD_KEYS,
                value_update_keys=_SIGNING_KEYS,
            ),
        ],
        ignored_acroform_keys=_FORM_KEYS,
    ),
    reject_object_freeing=True,
    ignore_orphaned_objects=True,
    ignore_identical_objects=True,
)


def is_document_time_stamp(field: Any) -> bool:
    return "/V" in field and field["/V"].get("/Type") == "/DocTimeStamp"


def has_no_area(field: Any) -> bool:
    left, bottom, right, top = find_entry(field, "/Rect") or (0, 0, 0, 0)
    return (left == right or bottom == top) and "/Kids" not in field


def _shows_nothing(field: Any) -> bool:
    """Return whether the field has no area, and its appearance holds no more than comments."""
    appearances = [each.get_object() for each in (find_entry(field, "/AP") or {}).values()]
    return has_no_area(field) and all(
        isinstance(each, generic.StreamObject) and not re.sub(rb"%[^\r\n]*|[\sqQ]", b"", each.data)
        for each in appearances
    )


def was_only_preserved_since(pdf: bytes, reader: PdfFileReader, signed_revision: int) -> bool:
    """Return whether each later revision adds validation data or a time-stamp, and nothing follows the last.

    pyHanko's comparison also lets pass a new title, and an update that adds nothing.
    """
    later_revisions = range(signed_revision + 1, reader.total_revisions)
    if not later_revisions or not re.search(rb"startxref\s+\d+\s+%%EOF(\r\n|\r|\n)?\Z", pdf[-64:]):
        return False
    stamped_revisions = {each.signed_revision for each in reader.embedded_timestamp_signatures}
    for number in later_revisions:
        before, after = reader.get_historical_resolver(number - 1), reader.get_historical_resolver(number)
        if number not in stamped_revisions and _list_validation_data(after) == _list_validation_data(before):
            return False
        if not set(_list_metadata(after)) <= set(_list_metadata(before)):
            return False
    return True


def read_validation_data(revision: HistoricalResolver, key: str) -> list[Any]:
    """Return the revision's "/Certs", "/CRLs" or "/OCSPs". A stream that is anything else raises an error."""
    streams = find_entry(find_entry(revision.root, "/DSS") or {}, key) or ()
    return [_VALIDATION_DATA[key].load(stream.get_object().data, strict=True) for stream in streams]


def _list_validation_data(revision: HistoricalResolver) -> list[object]:
    signatures_indexed = list(find_entry(find_entry(revision.root, "/DSS") or {}, "/VRI") or ())
    return signatures_indexed + [
        each.native for key in _VALIDATION_DATA for each in read_validation_data(revision, key)
    ]


def _list_metadata(revision: HistoricalResolver) -> Iterator[str]:
    """Yield the title, the author and the like, without what merely saving the file changes."""
    info: Any = find_entry(revision.trailer_view, "/Info") or {}
    yield from (str(info[key]) for key in info if not _SET_BY_SAVING.search(key))
    if "/Metadata" not in revision.root:
        return
    waiting = [ElementTree.fromstring(revision.root["/Metadata"].data)]
    while waiting:
        element = waiting.pop()
        if _SET_BY_SAVING.search(element.tag):
            continue
        waiting += element
        texts = [element.text or ""]
        for attribute, value in element.items():
            if not _SET_BY_SAVING.search(attribute) and not attribute.endswith(("lang", "xmptk")):
                texts.append(value)
        yield from (text.strip() for text in texts if text.strip())
