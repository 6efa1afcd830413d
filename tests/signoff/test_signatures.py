"""The first two lines of `verify`, and what a stamp shows."""

import io
import shutil
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko.sign.signers import pdf_signer

from pipeline.refusal import Refusal
from pipeline.signoff.sign.pdf_signing import add_signature
from pipeline.signoff.verify.signatures import read_signatures
from tests.signoff.forgery import certify, private_of, updated
from tests.signoff.outcome import not_passed, poppler


def test_a_report_signed_by_both_is_verified(verified, signed):
    verification = verified(signed)
    assert (not_passed(verification), verification.exit_status) == ({}, 0)
    assert [(each.party, each.signer) for each in verification.signatures] == [
        ("operator", "Example Transit"),
        ("contractor", "Zakłady Łódź"),
    ]


def test_until_both_have_signed_it_is_incomplete(verified, unsigned, half_signed):
    for pdf in (unsigned, half_signed):
        verification = verified(pdf)
        assert not_passed(verification) == {"signatures": "pending", "trust": "pending"}
        assert verification.exit_status == 3


def test_the_certificates_in_the_pdf_confer_no_trust(verified, signed):
    verification = verified(signed, [])
    assert (not_passed(verification), verification.exit_status) == ({"trust": "pending"}, 3)


def test_a_key_with_the_contractors_name_is_not_trusted(verified, half_signed):
    forged = add_signature(half_signed, "contractor", certify("Zakłady Łódź"))
    assert not_passed(verified(forged)) == {"trust": "pending"}


@pytest.mark.parametrize("calls_itself_an_authority", [False, True])
def test_one_party_cannot_vouch_for_the_other(unsigned, calls_itself_an_authority):
    operator = certify("Operator", ca=calls_itself_an_authority)
    pdf = add_signature(unsigned, "operator", operator)
    pdf = add_signature(pdf, "contractor", certify("Contractor", issuer=operator))
    assert [each.trusted for each in read_signatures(pdf, [operator.certificate])] == [True, False]


def test_a_company_key_is_trusted_through_its_authority_or_by_itself(unsigned):
    authority = certify("Authority", ca=True)
    key = certify("Operator", issuer=authority)
    pdf = add_signature(unsigned, "operator", key)
    for root in (authority, key):
        assert read_signatures(pdf, [root.certificate])[0].trusted
    assert not read_signatures(pdf)[0].trusted


@pytest.mark.parametrize(("years_ago", "trusted"), [(4, True), (0, False)])
def test_a_certificate_is_judged_as_of_the_signing(unsigned, monkeypatch, years_ago, trusted):
    class Earlier(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(UTC) - timedelta(days=365 * years_ago)

    key = certify("Expired since", years=(-5, -2))
    monkeypatch.setattr(pdf_signer, "datetime", Earlier)
    [signature] = read_signatures(add_signature(unsigned, "operator", key), [key.certificate])
    assert (signature.faults, signature.trusted) == ((), trusted)


def test_one_key_under_two_certificates_fails(verified, half_signed, keys):
    twin = certify("Example Systems", private=private_of(keys["operator"]))
    verification = verified(add_signature(half_signed, "contractor", twin))
    assert (not_passed(verification), verification.exit_status) == ({"trust": "failed"}, 1)


def test_a_changed_byte_is_found(verified, signed):
    header, comment, rest = signed.split(b"\n", 2)
    verification = verified(b"\n".join([header, comment[:-1] + b"x", rest]))
    assert not_passed(verification) == {"signatures": "failed", "trust": "not_checked"}
    assert verification.exit_status == 1


def paint_over_page_one(writer):
    writer.add_stream_to_page(0, writer.add_object(generic.StreamObject(stream_data=b"1 g 0 0 600 900 re f")))


def test_paint_added_after_both_signatures_is_found(verified, signed):
    assert not_passed(verified(updated(signed, paint_over_page_one))) == {
        "signatures": "failed",
        "verdict_table": "failed",
    }


def test_bytes_appended_after_the_last_signature_are_found(signed):
    assert read_signatures(signed + b"\n")[1].faults


def test_the_second_signer_cannot_alter_what_the_first_signed(half_signed, keys):
    pdf = add_signature(updated(half_signed, paint_over_page_one), "contractor", keys["contractor"])
    assert [bool(each.faults) for each in read_signatures(pdf)] == [True, False]


def test_the_second_signer_cannot_move_its_stamp(half_signed, keys):
    def move(writer):
        [(_, _, field)] = fields.enumerate_sig_fields(writer, with_name="contractor")
        field.get_object()["/Rect"] = generic.ArrayObject(map(generic.NumberObject, (0, 500, 200, 700)))
        writer.mark_update(field)

    pdf = add_signature(updated(half_signed, move), "contractor", keys["contractor"])
    assert read_signatures(pdf)[0].faults


def test_an_issuer_cannot_lay_its_field_over_the_verdicts(unsigned):
    def onto_page_one(writer):
        [(_, _, field)] = fields.enumerate_sig_fields(writer, with_name="operator")
        writer.register_annotation(writer.find_page_for_modification(0)[0], field)

    with pytest.raises(Refusal, match="could hide figures"):
        read_signatures(updated(unsigned, onto_page_one))


def test_a_third_signature_field_fails(verified, signed):
    third = fields.SigFieldSpec("third", on_page=-1, box=(0, 0, 99, 99))
    pdf = updated(signed, lambda writer: fields.append_signature_field(writer, third))
    assert not_passed(verified(pdf)) == {"signatures": "failed", "trust": "not_checked"}


@pytest.mark.parametrize(
    ("reason", "reservation", "shown"),
    [("I approve this document", None, "I approve this document"), ("Unter Vorbehalt: J9", "J9", None)],
)
def test_another_programs_signature_counts_and_its_reason_is_shown(
    half_signed, keys, reason, reservation, shown
):
    key = keys["contractor"]
    pdf = signers.sign_pdf(
        IncrementalPdfFileWriter(io.BytesIO(half_signed)),
        signers.PdfSignatureMetadata(field_name="contractor", reason=reason),
        signers.SimpleSigner(key.certificate, key.private, None),
    ).getvalue()
    signature = read_signatures(pdf, [key.certificate])[1]
    assert (signature.faults, signature.trusted, signature.reservation, signature.reason) == (
        (),
        True,
        reservation,
        shown,
    )


def test_the_stamp_shows_the_whole_reservation(unsigned, keys, tmp_path):
    reservation = "Journey J9 (8 January) is 100% disputed, see {letter} \\ 12. " * 8 + "Größe."
    pdf = add_signature(unsigned, "contractor", keys["contractor"], reservation=reservation)
    (tmp_path / "report.pdf").write_bytes(pdf)
    text = "".join(poppler("pdftotext", "-raw", tmp_path / "report.pdf", "-").split())
    for shown in ("Signed by Zakłady Łódź", "by the signer's own clock", reservation):
        assert "".join(shown.split()) in text.replace("’", "'")
    assert read_signatures(pdf)[0].reservation == reservation


@pytest.mark.parametrize(("text", "message"), [("word " * 600, "too long"), ("不同意", "font lacks")])
def test_a_reservation_that_cannot_be_shown_is_refused(unsigned, keys, text, message):
    with pytest.raises(Refusal, match=message):
        add_signature(unsigned, "operator", keys["operator"], reservation=text)


def test_pdfsig_accepts_both_signatures(signed, tmp_path):
    (tmp_path / "report.pdf").write_bytes(signed)
    said = poppler("pdfsig", "-nocert", tmp_path / "report.pdf")
    assert said.count("Signature Validation: Signature is Valid.") == 2
    assert said.count("ETSI.CAdES.detached") == 2
    assert said.count("- Total document signed") == 1


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_openssl_ties_a_signature_to_the_certificate(signed, key_folder, tmp_path):
    """The steps of docs/evidence.md."""
    (tmp_path / "report.pdf").write_bytes(signed)
    poppler("pdfsig", "-dump", "report.pdf", cwd=tmp_path)
    certificates = subprocess.check_output(
        ["openssl", "pkcs7", "-inform", "DER", "-in", tmp_path / "report.pdf.sig0", "-print_certs"], text=True
    )
    assert (key_folder / "operator.crt").read_text() in certificates
