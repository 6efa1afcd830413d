"""These tests sign a report with the real PDFBox, poppler and MuPDF, and with pyHanko's locks."""

import io
import shutil

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from pyhanko.pdf_utils import generic
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pypdf import PdfWriter

from pipeline.refusal import Refusal
from pipeline.signoff.sign.pdf_signing import add_signature, add_time_stamp
from pipeline.signoff.sign.sign_report import SigningRequest, accept, sign_pdf
from pipeline.signoff.sign.time_server import TimeServer
from pipeline.signoff.verify.signatures import find_other_additions, read_signatures
from pipeline.signoff.verify.unacceptable import UnacceptablePdf
from tests.signoff.forgery import certify, updated, write_certificate
from tests.signoff.other_programs import OtherPrograms
from tests.signoff.outcome import faults, history, not_passed
from tests.signoff.test_time_stamps import serving

pytestmark = pytest.mark.slow

LOCK_ALL = fields.FieldMDPSpec(fields.FieldMDPAction.ALL)


@pytest.fixture(scope="module")
def programs(tmp_path_factory):
    return OtherPrograms(tmp_path_factory.mktemp("programs"))


@pytest.fixture(scope="module")
def company_key():
    return certify("Example Systems", private=rsa.generate_private_key(65537, 2048))


@pytest.fixture(scope="module")
def server(company_key):
    private = rsa.generate_private_key(65537, 2048)
    with serving(certify("Clock", private=private, purpose=x509.ExtendedKeyUsageOID.TIME_STAMPING)) as url:
        yield url


@pytest.fixture
def take_back(workspace, tmp_path):
    def run(pdf):
        (tmp_path / "back.pdf").write_bytes(pdf)
        return accept(workspace, tmp_path / "back.pdf")

    return run


def find_field(writer, name):
    [(_, _, reference)] = fields.enumerate_sig_fields(writer, with_name=name)
    writer.mark_update(reference)
    return reference.get_object()


def sign_with_pyhanko(pdf, party, key, change=lambda writer: None, **options):
    """The change and the signature are one revision, as another program would write them."""
    writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
    change(writer)
    metadata = signers.PdfSignatureMetadata(field_name=party, **options)
    return signers.sign_pdf(
        writer, metadata, signers.SimpleSigner(key.certificate, key.private, None)
    ).getvalue()


def save_with_pypdf(pdf):
    output = io.BytesIO()
    PdfWriter(clone_from=io.BytesIO(pdf)).write(output)
    return output.getvalue()


def sign_and_lock(pdf, party, key, lock=LOCK_ALL, permission=None):
    def add_lock(writer):
        specification = fields.SigFieldSpec(party, field_mdp_spec=lock, doc_mdp_update_value=permission)
        find_field(writer, party)["/Lock"] = writer.add_object(specification.format_lock_dictionary())

    return sign_with_pyhanko(pdf, party, key, add_lock)


def test_from_sign_through_another_program_to_accept_and_verify(
    command, workspace, key_folder, programs, company_key, tmp_path
):
    at, report = ("-w", workspace.root), workspace.reports / "2025-Q1/r1/report.pdf"
    assert command("sign", "2025-Q1", "--as", "operator", "--key", key_folder / "operator.p12", *at)[0] == 0
    (tmp_path / "back.pdf").write_bytes(programs.pdfsig(report.read_bytes(), "contractor", company_key))
    status, said, warned = command("accept", tmp_path / "back.pdf", *at)
    assert (status, "Warning" in warned) == (0, False)
    assert 'Signed for the contractor by "Example Systems"' in said
    certificate = write_certificate(company_key, tmp_path / "company.crt")
    status, said, _ = command(
        "verify", report, f"--trust=operator={key_folder}/operator.crt", f"--trust=contractor={certificate}"
    )
    assert (status, "Verified." in said) == (0, True)
    assert [each.party for each in history(workspace).list_revisions()[0].signatures] == [
        "operator",
        "contractor",
    ]


@pytest.mark.parametrize("program", ["pdfbox", "pdfsig", "mupdf"])
def test_another_program_signs_first_or_second(program, programs, unsigned, half_signed, keys, company_key):
    sign = getattr(programs, program)
    as_first = add_signature(sign(unsigned, "contractor", company_key), "operator", keys["operator"])
    for pdf in (as_first, sign(half_signed, "contractor", company_key)):
        signatures = read_signatures(pdf, [company_key.certificate, keys["operator"].certificate])
        assert [each.faults for each in signatures] == [(), ()]
        # MuPDF signs with SHA-1. Its signature is intact, but no certificate can vouch for it.
        assert all(each.trusted or (program == "mupdf" and each.has_weak_algorithm) for each in signatures)
        assert find_other_additions(pdf, len(unsigned)) is None


@pytest.mark.parametrize(
    ("first", "second"), [("pdfsig", "pdfsig"), ("pdfsig", "pdfbox"), ("mupdf", "pdfsig")]
)
def test_both_parties_use_other_programs(first, second, programs, unsigned, company_key, take_back):
    operators_key = certify("Example Transit", private=rsa.generate_private_key(65537, 2048))
    pdf = getattr(programs, first)(unsigned, "operator", operators_key)
    pdf = getattr(programs, second)(pdf, "contractor", company_key)
    assert [each.faults for each in take_back(pdf).signatures] == [(), ()]


def test_accept_warns_of_a_signature_that_cannot_be_trusted(unsigned, company_key, take_back):
    [warning] = take_back(
        sign_with_pyhanko(unsigned, "contractor", company_key, md_algorithm="sha1")
    ).warnings
    assert "such as SHA-1" in warning


def test_pdfbox_signs_with_other_algorithms_and_adds_a_time_stamp(
    programs, unsigned, keys, company_key, server, take_back, verified, tmp_path, trust
):
    pdf = programs.pdfbox(unsigned, "operator", keys["operator"], "SHA384withECDSA")
    pdf = programs.pdfbox(pdf, "contractor", company_key, "SHA256withRSAandMGF1")
    pdf = programs.pdfbox_time_stamp(pdf, server)
    verification = verified(pdf, [trust[0], write_certificate(company_key, tmp_path / "company.crt")])
    assert not_passed(verification) == {}, faults(verification)
    assert [len(each.document_time_stamps) for each in take_back(pdf).signatures] == [0, 1]


@pytest.mark.parametrize("permission", [None, fields.MDPPerm.NO_CHANGES])
def test_the_last_signer_may_lock_the_file(permission, half_signed, company_key, server, take_back):
    pdf = sign_and_lock(half_signed, "contractor", company_key, permission=permission)
    assert [each.faults for each in take_back(add_time_stamp(pdf, server)).signatures] == [(), ()]


def test_the_first_signer_may_lock_only_its_own_field(unsigned, company_key, keys):
    own_field = fields.FieldMDPSpec(fields.FieldMDPAction.INCLUDE, ["contractor"])
    pdf = add_signature(
        sign_and_lock(unsigned, "contractor", company_key, own_field), "operator", keys["operator"]
    )
    assert [each.faults for each in read_signatures(pdf)] == [(), ()]
    with pytest.raises(UnacceptablePdf, match="so the operator cannot sign"):
        read_signatures(sign_and_lock(unsigned, "contractor", company_key))


@pytest.mark.parametrize(
    ("way", "words"),
    [
        ("rewritten, then signed", ["rewritten the whole file", "let the other party sign first"]),
        ("signed, then rewritten", ["rewritten the whole file", "pyHanko says"]),
        ("saved regularly, then signed", ["rewritten the whole file"]),
        ("signed, then saved regularly", ["rewritten the whole file", "pyHanko says"]),
        ("certified first", ["was certified", "ordinary (approval) signature"]),
        ("certified second", ["was certified", "pyHanko says"]),
        ("new field", ["signed in a new field", "`operator` or `contractor`"]),
    ],
)
def test_what_cannot_be_accepted_is_called_by_its_name(
    way, words, programs, unsigned, half_signed, company_key, take_back
):
    def add_certification(writer):
        """pyHanko itself will not certify a file that has a signature."""
        writer.root["/Perms"] = generic.DictionaryObject({generic.pdf_name("/DocMDP"): generic.NullObject()})
        writer.update_root()

    make = {
        "rewritten, then signed": lambda: programs.mupdf(
            programs.mupdf_rewrite(unsigned), "contractor", company_key
        ),
        "signed, then rewritten": lambda: programs.mupdf_rewrite(half_signed),
        "saved regularly, then signed": lambda: sign_with_pyhanko(
            save_with_pypdf(unsigned), "contractor", company_key
        ),
        "signed, then saved regularly": lambda: save_with_pypdf(half_signed),
        "certified first": lambda: sign_with_pyhanko(unsigned, "contractor", company_key, certify=True),
        "certified second": lambda: sign_with_pyhanko(
            half_signed, "contractor", company_key, add_certification
        ),
        "new field": lambda: programs.pdfsig_in_a_new_field(half_signed, company_key),
    }
    with pytest.raises(UnacceptablePdf) as refused:
        take_back(make[way]())
    said = str(refused.value)
    assert all(each in said for each in words), said
    assert "damaged" not in said and "tamper" not in said


def test_verify_and_sign_say_the_same_of_a_new_field(programs, half_signed, company_key, verified, tmp_path):
    verification = verified(programs.pdfbox(half_signed, "a field of its own", company_key))
    assert not_passed(verification) == {"signatures": "failed", "trust": "not_checked"}
    assert 'signed in a new field, "Signature1"' in faults(verification)
    with pytest.raises(Refusal, match="signed in a new field"):
        sign_pdf(
            shutil.copy(tmp_path / "report.pdf", tmp_path / "copy.pdf"),
            SigningRequest("contractor", company_key),
        )


def test_a_file_rewritten_before_its_first_signature_has_a_remark(unsigned, company_key, verified):
    verification = verified(sign_with_pyhanko(save_with_pypdf(unsigned), "contractor", company_key))
    assert verification.result == "incomplete"
    assert "will not take it back" in verification.checks["signatures"].remarks[0]


# The tests below misuse what is allowed above.

PAINT = b"1 g 0 0 600 900 re f"


def make_numbers(*values):
    return generic.ArrayObject(map(generic.NumberObject, values))


def change_colour_profile(writer):
    intent = generic.DictionaryObject(writer.root["/OutputIntents"][0])
    intent["/DestOutputProfile"] = writer.add_object(generic.StreamObject(stream_data=b"all white"))
    writer.root["/OutputIntents"] = generic.ArrayObject([writer.add_object(intent)])
    writer.update_root()


def move_own_field(writer):
    find_field(writer, "contractor")["/Rect"] = make_numbers(0, 500, 200, 700)


def shrink_the_first_signers_field(writer):
    find_field(writer, "operator")["/Rect"] = make_numbers(0, 0, 0, 0)


def lock_the_first_signers_field(writer):
    find_field(writer, "operator")["/Lock"] = LOCK_ALL.as_sig_field_lock()


def repaint_a_page_by_way_of_the_lock(writer):
    content = writer.find_page_for_modification(1)[0].get_object().raw_get("/Contents")
    writer.objects[0, content.idnum] = generic.StreamObject(stream_data=PAINT)
    lock = LOCK_ALL.as_sig_field_lock()
    lock["/Hidden"] = content
    find_field(writer, "contractor")["/Lock"] = writer.add_object(lock)


@pytest.mark.parametrize(
    "change",
    [
        change_colour_profile,
        move_own_field,
        shrink_the_first_signers_field,
        lock_the_first_signers_field,
        repaint_a_page_by_way_of_the_lock,
    ],
)
def test_the_second_signer_gets_nothing_else_through(change, half_signed, company_key):
    first, second = read_signatures(sign_with_pyhanko(half_signed, "contractor", company_key, change))
    assert ("pyHanko says" in first.faults[0], second.faults) == (True, ())


def append_objects(pdf, objects):
    """Append an update by hand, since no PDF library writes these. `objects` is by number and generation."""
    trailer = read_trailer(pdf)
    table = b"xref\n"
    for (number, generation), data in sorted(objects.items()):
        table += b"%d 1\n%010d %05d n \n" % (number, len(pdf), generation)
        pdf += b"%d %d obj\n<< /Length %d >>\nstream\n%s\nendstream\nendobj\n" % (
            number,
            generation,
            len(data),
            data,
        )
    return pdf + table + b"trailer\n%s\nstartxref\n%d\n%%%%EOF\n" % (trailer, len(pdf))


def read_trailer(pdf):
    reader = IncrementalPdfFileWriter(io.BytesIO(pdf)).prev
    return b"<< /Size %d /Root %d 0 R /Prev %d >>" % (
        reader.trailer["/Size"],
        reader.root_ref.idnum,
        reader.last_startxref,
    )


def test_only_an_unused_empty_appearance_may_come_back_in_a_new_generation(half_signed):
    writer = IncrementalPdfFileWriter(io.BytesIO(half_signed))
    content = writer.find_page_for_modification(1)[0].get_object().raw_get("/Contents")
    stamp, empty = (find_field(writer, party)["/AP"].raw_get("/N") for party in ("operator", "contractor"))
    # The field still refers to the empty appearance's old generation, so viewers would disagree.
    for replaced in (content, stamp, empty):
        with pytest.raises(UnacceptablePdf, match=r"read differently.*orphaned generation"):
            read_signatures(append_objects(half_signed, {(replaced.idnum, 1): PAINT}))


def test_a_gap_in_the_numbering_cannot_be_filled_with_a_pages_content(unsigned, keys):
    """A page draws an object that is not there. After the signature, it is supplied."""
    # pyHanko skips one number after those of the pages.
    unused = IncrementalPdfFileWriter(io.BytesIO(unsigned)).prev.xrefs.get_xref_container_info(0).size

    def refer_to_it(writer):
        writer.add_stream_to_page(1, generic.IndirectObject(unused, 0, writer))

    pdf = sign_with_pyhanko(updated(unsigned, refer_to_it), "operator", keys["operator"])
    with pytest.raises(Refusal, match="not found in the current context"):
        read_signatures(append_objects(pdf, {(unused, 0): PAINT}))


@pytest.mark.parametrize(("data", "passes"), [(b"% DSBlank\n", True), (PAINT, False)])
def test_a_time_stamps_appearance_must_be_blank(data, passes, signed, server):
    writer = IncrementalPdfFileWriter(io.BytesIO(signed))
    fields.append_signature_field(writer, fields.SigFieldSpec("stamp"))
    appearance = writer.add_object(generic.StreamObject(stream_data=data))
    find_field(writer, "stamp")["/AP"] = generic.DictionaryObject({generic.pdf_name("/N"): appearance})
    pdf = (
        signers.PdfTimeStamper(TimeServer(server), field_name="stamp")
        .timestamp_pdf(writer, "sha256")
        .getvalue()
    )
    assert (read_signatures(pdf)[1].faults == ()) == passes
