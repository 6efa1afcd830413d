"""Page one doctored before it is signed: in the template, or in the PDF."""

import io
from dataclasses import replace

import pytest
from fontTools.ttLib import TTFont
from pyhanko.pdf_utils import generic
from pypdf import PdfReader

from pipeline.report.pdf import render as drawing
from pipeline.signoff.verify.page_one import find_page_faults
from tests.signoff.forgery import updated
from tests.signoff.line import write_breach
from tests.signoff.test_notices import PUNCTUAL, Issuer

HEADLINE = "1 of 2 limits was missed."


@pytest.fixture(scope="module")
def facts(tmp_path_factory):
    """A breach that costs 1,500 EUR, and 2,000 without a correction."""
    [(name, mended)] = PUNCTUAL.items()
    issuer = Issuer(write_breach(tmp_path_factory.mktemp("facts"))).take(
        {name: "".join(mended.splitlines(True)[:2])}
    )
    return replace(issuer.contents(), revision=1)


@pytest.fixture(scope="module")
def draw(facts):
    """Only the summary and the signatures' boxes, which is five times as fast."""
    html, pictures = drawing.render_html(facts)
    boxes = '<div id="signature-operator">x</div><div id="signature-contractor">x</div>'
    html = html.partition("<nav>")[0] + boxes

    def run(old="", new="", css=""):
        assert old in html
        with pytest.MonkeyPatch.context() as patch:
            doctored = html.replace(old, new, 1).replace("</style>", css + "</style>")
            patch.setattr(drawing, "render_html", lambda contents, page_one: (doctored, pictures))
            return drawing.render_pdf(facts).pdf

    return run


@pytest.fixture(scope="module")
def honest(draw):
    return draw()


def faults(pdf, facts):
    return " ".join(find_page_faults(PdfReader(io.BytesIO(pdf)), facts))


def test_the_honest_page_passes(honest, facts):
    assert faults(honest, facts) == ""


OVER = 'content: ""; position: absolute; left: 0; top: 90pt; width: 486pt; height: 60pt; background: white'


@pytest.mark.parametrize(
    ("old", "new", "css", "fault"),
    [
        ("was missed", "was met", "", f'should say "{HEADLINE}", and says "1 of 2 limits was met'),
        ("Owed by the contractor", "Owed by the operator", "", 'should say "Owed by the contractor."'),
        ("</section>", "<p>Waived by both parties.</p></section>", "", "Waived by both parties."),
        ("", "", ".sheet .row-alert { display: none }", 'should say "1 record was replaced'),
        ("1 of 2 limits", '<span style="color: #f3f5f8">1 of</span> 2 limits', "", "too like its background"),
        ("1 of 2 limits", '<span style="color: transparent">1 of</span> 2 limits', "", "transparent"),
        ("1 of 2 limits", '<span style="font-size: 1pt">1 of</span> 2 limits', "", "another size"),
        (
            "was missed",
            '<span style="margin-left: 90pt; color: inherit">was</span> missed',
            "",
            "pulled apart",
        ),
        ("", "", ".row-alert div { margin-left: 900pt; width: 460pt }", "off the page"),
        ("", "", ".row-alert { margin-top: -40pt }", "out of its place"),
        ("", "", ".row-alert { opacity: .02 }", "picture, curve or other drawing"),
        ("", "", ".sheet { overflow: hidden } .row-alert div { margin-left: -50pt }", "cut off"),
        ("", "", f".sheet::after {{ {OVER} }}", "covered"),
    ],
)
def test_an_edited_template(draw, facts, old, new, css, fault):
    assert fault in faults(draw(old, new, css), facts)


WHY = ".row-explanation .cell + .cell"


@pytest.mark.parametrize(
    ("old", "new", "css", "fault"),
    [
        ("count against", "are waived by", "", "It should say"),
        ("not binding", "binding", "", 'should say "Explanations. These are not binding'),
        ("", "", ".sheet .row-explanations_label { display: none }", 'should say "Explanations'),
        ("", "", ".row-explanations_label { color: white }", "too like its background"),
        ("", "", f"{WHY} div {{ font-size: 14pt }}", "another size"),
        ("", "", f"{WHY} div {{ font-weight: 600 }}", "not in plain grey type"),
        ("", "", f"{WHY} div {{ color: #1c6b4c }}", "not in plain grey type"),
        ("", "", f"{WHY} div {{ background: #e7f2ec }}", "not in plain grey type"),
        ("", "", f"{WHY} div {{ width: 90pt }}", "takes too much room"),
        ("", "", ".row-explanations_label { margin-bottom: 90pt }", "away from its label"),
        ("", "", ".row-explanation:last-child { margin-top: -420pt }", "out of its place"),
    ],
)
def test_an_explanation_keeps_its_words_its_label_its_style_and_its_place(draw, facts, old, new, css, fault):
    assert fault in faults(draw(old, new, css), facts)


def painted(operators):
    def change(writer):
        writer.add_stream_to_page(0, writer.add_object(generic.StreamObject(stream_data=operators)))

    return change


def on_page_one(key, value):
    def change(writer):
        reference = writer.find_page_for_modification(0)[0]
        reference.get_object()[key] = value
        writer.mark_update(reference)

    return change


def numbers(*values):
    return generic.ArrayObject(map(generic.NumberObject, values))


def opening_at_page_two(writer):
    writer.root["/OpenAction"] = generic.ArrayObject([writer.find_page_for_modification(1)[0]])
    writer.update_root()


def drawing_1_as_0(writer):
    """The text still reads 1,500.00."""
    fonts = writer.find_page_for_modification(0)[1].get_object()["/Font"]
    for name in fonts:
        descriptor = fonts[name]["/DescendantFonts"][0].get_object()["/FontDescriptor"]
        font = TTFont(io.BytesIO(descriptor["/FontFile2"].data))
        glyphs = font.getBestCmap()
        font["glyf"][glyphs[ord("1")]] = font["glyf"][glyphs[ord("0")]]
        font.save(saved := io.BytesIO())
        descriptor["/FontFile2"] = writer.add_object(generic.StreamObject(stream_data=saved.getvalue()))
        writer.update_container(descriptor)


NOTE = generic.DictionaryObject(
    {
        generic.pdf_name("/Subtype"): generic.pdf_name("/FreeText"),
        generic.pdf_name("/Rect"): numbers(0, 600, 500, 700),
    }
)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (painted(b"1 1 1 rg 0 0 900 900 re f"), "covered"),
        (painted(b"0 0 0 rg 300 700 20 30 re f"), "a drawing that does not belong on page one"),
        (painted(b"".join(b"300 %d 9 1 re f " % y for y in range(700, 709))), "a drawing"),
        (painted(b"300 700 m 303 706 l 306 702 l 309 705 l 312 700 l f"), "a drawing"),
        (painted(b"99 w 0 0 m 900 900 l S"), "other drawing (S)"),
        (on_page_one("/CropBox", numbers(0, 0, 595, 500)), "a crop"),
        (on_page_one("/Annots", generic.ArrayObject([NOTE])), "an annotation"),
        (opening_at_page_two, "/OpenAction"),
        (drawing_1_as_0, "It should say"),
    ],
)
def test_an_edited_pdf(honest, facts, change, fault):
    assert fault in faults(updated(honest, change), facts)
