"""This module says why a file that another program has signed cannot be accepted, and what to do.

None of these files is damaged, and nobody need have tampered with it. The signer's program only did
something after which the report can no longer be checked, or signed by the other party.
"""

from pyhanko.pdf_utils.generic import Reference
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.fields import FieldMDPSpec, MDPPerm
from pyhanko.sign.validation import EmbeddedPdfSignature

from pipeline.messages import Message, join_messages
from pipeline.refusal import Refusal
from pipeline.signoff import OTHER_PARTY, PARTY_WORDS
from pipeline.signoff.verify.signed_pdf import find_entry

REWRITTEN = Message(
    "A program has rewritten the whole file, where it should only have added to it. Start again from the "
    "file as it was sent, and do not save, print or optimise it. Acrobat rewrites a file that has no "
    "signature yet, so let the other party sign first."
)
CERTIFIED = Message(
    "The file was certified, which sets rules for the whole document. Start again from the file as it was "
    "sent, and give an ordinary (approval) signature in the party's field."
)
IRREGULAR = Message(
    "A program has saved the file in a form that PDF viewers may read differently, so its signatures cannot "
    "be checked. Start again from the file as it was sent, and sign with `railattest sign` or "
    "another program.",
    at_desk=Message(
        "A program has saved the file in a form that PDF viewers may read differently, so"
        " its signatures cannot be checked. Start again from the file as it was sent, and"
        " sign with another program."
    ),
)

_LONGEST_REASON = 300
# An issued PDF has two revisions: the pages, and then the signature fields.
_ISSUED_REVISIONS = 2


class UnacceptablePdf(Refusal):
    """The file is sound, but the way in which it was signed or saved cannot be accepted."""

    def __init__(self, explanation: Message, pyhankos_reason: object = None) -> None:
        super().__init__(add_pyhankos_reason(explanation, pyhankos_reason))


def add_pyhankos_reason(explanation: Message, reason: object) -> Message:
    """Return the explanation, followed by pyHanko's own words if it gave any."""
    if reason is None:
        return explanation
    words = " ".join(str(reason).split())[:_LONGEST_REASON].rstrip(".")
    return join_messages(" ", [explanation, Message("(pyHanko says: {reason})", reason=words)])


def explain_new_field(name: str, *, is_signed: bool) -> Message:
    if not is_signed:
        return Message(
            'A program has added the field "{name}". Start again from the file as it was sent, and sign in '
            "the field `operator` or `contractor`.",
            name=name[:80],
        )
    return Message(
        'The file was signed in a new field, "{name}", which stands for neither party. Start again from the '
        "file as it was sent, and sign in the field `operator` or `contractor`. If the program always makes "
        "a field of its own, as DocuSign does, sign with `railattest sign`.",
        name=name[:80],
        at_desk=Message(
            'The file was signed in a new field, "{name}", which stands for neither party. '
            "Start again from the file as it was sent, and sign in the party's own field. If "
            "the program always makes a field of its own, as DocuSign does, sign with another"
            " program."
        ),
    )


def is_certified(reader: PdfFileReader) -> bool:
    return "/DocMDP" in (find_entry(reader.root, "/Perms") or {})


def was_rewritten_before(signature: EmbeddedPdfSignature) -> bool:
    """Return whether the signature comes too early in the file to have been added to an issued one."""
    return bool(signature.signed_revision < _ISSUED_REVISIONS)


def was_rewritten_after(signature: EmbeddedPdfSignature, pdf: bytes) -> bool:
    """Return whether the signature no longer lies where it says that it does."""
    _, start, end, *_ = signature.byte_range
    written = pdf[start:end].lower()
    return written != b"<%s>" % signature.pkcs7_content.hex().encode()


def require_room_for_other_party(first: EmbeddedPdfSignature) -> None:
    """Refuse a first signature that locks the other party's field, or the whole file."""
    field = first.sig_field.get_container_ref()
    if isinstance(field, Reference) and first.reader.xrefs.get_last_change(field) > first.signed_revision:
        return  # Someone else changed the field later, which the comparison of revisions judges.
    other_party = OTHER_PARTY[first.field_name]
    locks = [first.fieldmdp]
    if "/Lock" in first.sig_field:
        locks.append(FieldMDPSpec.from_pdf_object(first.sig_field["/Lock"]))
    if first.docmdp_level == MDPPerm.NO_CHANGES or any(
        lock and lock.is_locked(other_party) for lock in locks
    ):
        raise UnacceptablePdf(
            Message(
                "The {party}'s signature locks the file, so the {other} cannot sign. Start again from the "
                "file as it was sent, and sign without a lock. Only the last signer may lock it.",
                party=PARTY_WORDS[first.field_name],
                other=PARTY_WORDS[other_party],
            )
        )
