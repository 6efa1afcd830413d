import io

import pytest
from pypdf import PdfReader

from pipeline.report.typesetter import drawn, typesetter


@pytest.mark.parametrize("dies", [False, True])
def test_the_pages_are_the_same_from_the_second_process_or_without_it(issued, dies):
    with typesetter("en", "Europe/Berlin") as ready:
        if dies:
            ready.kill()
        pdf = drawn(issued.contents, ready)
        assert (ready.returncode != 0) == dies
    assert [page.extract_text() for page in PdfReader(io.BytesIO(pdf)).pages] == issued.raw_pages
