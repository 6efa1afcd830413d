"""What may follow the last signature: validation data (PAdES B-LT) and document time-stamps (B-LTA)."""

import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from asn1crypto import crl, ocsp, x509
from pyhanko.pdf_utils.reader import HistoricalResolver, PdfFileReader
from pyhanko.sign.fields import enumerate_sig_fields

from pipeline.signoff import PARTIES

_VALIDATION_DATA = {"/Certs": x509.Certificate, "/CRLs": crl.CertificateList, "/OCSPs": ocsp.OCSPResponse}
# What any program changes when it saves a file.
_OF_SAVING = re.compile("ModDate|ModifyDate|MetadataDate|Producer|CreatorTool|InstanceID|DocumentID|History")


def only_time_stamps_besides(reader: PdfFileReader) -> bool:
    """Whether every field but the parties' is a document time-stamp that shows nowhere."""
    for name, value, reference in enumerate_sig_fields(reader):
        field = reference.get_object()
        left, bottom, right, top = _entry(field, "/Rect") or (0, 0, 0, 0)
        unseen = (left == right or bottom == top) and "/Kids" not in field
        is_stamp = value is not None and value.get_object().get("/Type") == "/DocTimeStamp"
        if is_stamp == (name in PARTIES) or (is_stamp and not unseen):
            return False
    return True


def only_preserved_since(pdf: bytes, reader: PdfFileReader, signed_revision: int) -> bool:
    """pyHanko's analysis of the changes also lets pass new metadata, and an update that adds nothing."""
    later = range(signed_revision + 1, reader.xrefs.total_revisions)
    if not later or not re.search(rb"startxref\s+\d+\s+%%EOF(\r\n|\r|\n)?\Z", pdf[-64:]):
        return False
    stamped = {each.signed_revision for each in reader.embedded_timestamp_signatures}
    for number in later:
        before, after = reader.get_historical_resolver(number - 1), reader.get_historical_resolver(number)
        adds = number in stamped or _validation_data(after) != _validation_data(before)
        if not adds or not set(_description(after)) <= set(_description(before)):
            return False
    return True


def _validation_data(revision: HistoricalResolver) -> list[bytes | str]:
    store: Any = _entry(revision.root, "/DSS") or {}
    found: list[bytes | str] = list(_entry(store, "/VRI") or ())
    for key, kind in _VALIDATION_DATA.items():
        for stream in _entry(store, key) or ():
            raw = stream.get_object().data
            _ = kind.load(raw, strict=True).native  # raises on anything else
            found.append(raw)
    return found


def _description(revision: HistoricalResolver) -> Iterator[str]:
    """The title, the author and the like."""
    info: Any = _entry(revision.trailer_view, "/Info") or {}
    yield from (str(info[key]) for key in info if not _OF_SAVING.search(key))
    waiting = (
        [ElementTree.fromstring(revision.root["/Metadata"].data)] if "/Metadata" in revision.root else []
    )
    while waiting:
        element = waiting.pop()
        if not _OF_SAVING.search(element.tag):
            waiting += element
            values = (
                v
                for k, v in element.items()
                if not _OF_SAVING.search(k) and not k.endswith(("lang", "xmptk"))
            )
            yield from filter(None, (text.strip() for text in (element.text or "", *values)))


def _entry(dictionary: Any, key: str) -> Any:
    """pyHanko's `get` does not follow a reference."""
    try:
        return dictionary[key]
    except KeyError:
        return None
