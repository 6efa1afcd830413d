import pytest
import weasyprint

from pipeline.report.pdf.pages import remove_trailing_spaces

SENTENCE = "one two three four five six seven"


@pytest.mark.parametrize("after", ["", "<b>more</b>", "<div>more</div>"])
def test_a_text_that_just_fits_is_not_broken_after_its_first_word(after):
    # Among these widths is one that takes the sentence and not the space after it.
    blocks = "".join(
        f'<div style="width: {width}px; font: 10px monospace">{SENTENCE}\n{after}</div>'
        for width in range(170, 230)
    )
    pages = weasyprint.HTML(string=remove_trailing_spaces(blocks)).render().pages
    texts = [getattr(box, "text", "") for page in pages for box in page._page_box.descendants()]
    assert sum(text.startswith("one two three four five") for text in texts) == 60
