import io
import socket
from dataclasses import replace

import pytest
from PIL import Image

from pipeline.refusal import Refusal
from pipeline.report.pdf.logos import check_logo
from tests.report.workspaces import Report

SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 90 30">{}</svg>'


def picture(mode, kind, size=(40, 40)):
    content = io.BytesIO()
    Image.new(mode, size).save(content, kind)
    return content.getvalue()


@pytest.mark.parametrize(
    ("raw", "remedy"),
    [
        (b"", "no whole PNG, JPEG or SVG"),
        (b"<html/>", "no whole PNG, JPEG or SVG"),
        (picture("RGB", "GIF"), "no whole PNG, JPEG or SVG"),
        (picture("RGB", "PNG")[:45], "no whole PNG, JPEG or SVG"),
        (picture("RGB", "JPEG")[:-9], "no whole PNG, JPEG or SVG"),
        (picture("CMYK", "JPEG"), "Save it in RGB"),
        (picture("1", "PNG", (6000, 6000)), "over 25 million pixels"),
        (SVG.format("<text>&#166;1&#166;</text>").encode(), "Turn its text into outlines"),
    ],
    ids=["empty", "html", "gif", "png cut off", "jpeg cut off", "cmyk", "huge", "form's bar"],
)
def test_a_logo_that_cannot_be_used_is_refused(raw, remedy):
    with pytest.raises(Refusal, match=f"The logo logo.png .*{remedy}"):
        check_logo("logo.png", raw)


def test_a_logo_reads_no_file_and_calls_no_address(empty, tmp_path):
    private = tmp_path / "private.png"
    private.write_bytes(picture("RGB", "PNG"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/"
        links = "".join(f'<image href="{url}" width="9" height="9"/>' for url in (private.as_uri(), address))
        logo = SVG.format(f'<style>@import url("{address}");</style>{links}<text y="20">Our logo</text>')
        report = Report(replace(empty.contents, logos={"operator": logo.encode()}))
        with pytest.raises(BlockingIOError):
            listener.accept()
    assert "Ourlogo" in report.pages[0].replace(" ", "")
    assert not report.reader.pages[0].images
