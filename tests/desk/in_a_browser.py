"""A person at the desk in a real browser, and a period's whole way there."""

import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from pipeline.signoff.sign.keys import load_key, make_key
from pipeline.signoff.sign.sign_report import SigningRequest, sign_pdf
from tests.assets.workspaces import LAST

PATIENCE_MS = 240_000
DAYS = [LAST.first_day.fromordinal(LAST.first_day.toordinal() + day) for day in range(LAST.days)]


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(
            executable_path=program, args=[only_loopback, "--no-proxy-server"]
        )
        yield browser
        browser.close()


class Visitor:
    """One person at the desk, with a browser window and cookies of their own."""

    def __init__(self, browser, address, **options):
        self.address = address
        self.page = browser.new_page(viewport={"width": 1280, "height": 900}, **options)
        self.page.set_default_timeout(PATIENCE_MS)

    def open(self, path):
        self.page.goto(self.address + path)
        self.sees("")

    def sees(self, words):
        expect(self.page.get_by_role("main")).to_contain_text(words, timeout=PATIENCE_MS)
        expect(self.page.locator("[data-pending]")).to_have_count(0, timeout=PATIENCE_MS)

    def press(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.press("Enter")

    def follow(self, name):
        self.press(name, "link")

    def field(self, label):
        return self.page.get_by_label(label, exact=True).first

    def attach(self, label, name, content):
        file = {"name": name, "mimeType": "application/octet-stream", "buffer": content}
        self.page.get_by_label(label).set_input_files(file)

    def tab_to(self, words):
        """Move on with the Tab key to the link, button or field of that name, and see that it shows."""
        focused = """() => {
            const at = document.activeElement, style = getComputedStyle(at);
            return [(at.labels?.[0] ?? at).innerText.trim(), style.outlineStyle !== "none"];
        }"""
        for _ in range(150):
            self.page.keyboard.press("Tab")
            name, is_outlined = self.page.evaluate(focused)
            if name == words:
                assert is_outlined, words
                return self.page.keyboard
        raise AssertionError(f"The Tab key does not reach {words}.")

    def resize(self, width):
        self.page.set_viewport_size({"width": width, "height": 900})

    def check_layout(self):
        assert self.page.evaluate("document.documentElement.scrollWidth <= innerWidth"), self.page.url

    def check_accessible(self):
        self.check_layout()
        found = Axe().run(self.page).response["violations"]
        assert [(fault["id"], fault["nodes"][0]["html"]) for fault in found] == [], self.page.url


def export():
    """A journey a day. Of 90 to 92, a limit of 97 % allows 2 failures; the third has no known cause."""
    ends = ["08:05:00;DOOR", "08:06:10;DOOR", "08:07:20;"] + [f"08:00:{n % 50:02};" for n in range(len(DAYS))]
    rows = (f"{day:%d.%m.%Y};T1;08:00:00;{end}\n" for day, end in zip(DAYS, ends, strict=False))
    return "Service date;Train;Scheduled arrival;Actual arrival;Cause code\n" + "".join(rows)


def from_an_export_to_both_signatures(visitor, workspace, elsewhere):
    """The workspace's inbox has a refused file, 2-bad.csv, and its ledger no journeys of the last quarter."""
    page, address = visitor.page, visitor.address
    sees, press, width, is_accessible = visitor.sees, visitor.press, visitor.resize, visitor.check_accessible
    width(390)
    page.goto(f"{address}/desk")
    sees("A file in the inbox is refused")
    press("See the faults", "link")
    sees(re.compile(r"2-bad\.csv\s*3\s*actual_arrival\s*soon"))
    is_accessible()

    page.get_by_label("Drop an export").set_input_files(
        {"name": "2-bad.csv", "mimeType": "text/csv", "buffer": export().encode()}
    )
    page.get_by_label("Kind of records").select_option("journeys")
    press("Preview the file")
    sees("The file can be read by a proposed mapping.")
    is_accessible()
    assert not workspace.sources_file.exists()
    page.get_by_label("Your name").fill("Test User")
    press("Store it in the ledger")
    sees("The file is in the ledger.")

    width(1280)
    press("Overview", "link")
    sees("It is still open whether the limit was met.")
    is_accessible()
    press("Failure class 1", "link")
    sees("against the contractor: 2. Open: 1")
    is_accessible()
    press(f"{DAYS[1]}/T1", "link")
    sees("Cause: DOOR Door")
    is_accessible()
    press("2-bad.csv, line 3", "link")
    expect(page.locator("tr[aria-current]")).to_contain_text("08:06:10", timeout=PATIENCE_MS)

    press("Meeting", "link")
    sees("Open cases: 1")
    is_accessible()
    page.get_by_role("checkbox", name="Journey").check()
    visitor.field("Cause").select_option("DOOR")
    visitor.field("Reason").fill("The workshop found a jammed door")
    press("Preview the effect")
    sees(re.compile("Undetermined.*Limit missed", re.S))
    is_accessible()
    press("Record it")
    sees("The rulings are in the ledger.")
    sees("No case is open.")

    press("Sign-off", "link")
    press(re.compile("Make a new draft|Make the draft"))
    sees("The draft is up to date.")
    press("Issue revision 1")
    sees("The report is issued.")
    is_accessible()
    with page.expect_download() as download:
        press("Download revision 1", "link")
    download.value.save_as(pdf := elsewhere / "report.pdf")

    def sign():
        for party in ("operator", "contractor"):
            make_key(f"Test {party}", elsewhere / f"{party}.p12", "a long passphrase")
            sign_pdf(pdf, SigningRequest(party, load_key(elsewhere / f"{party}.p12", "a long passphrase")))

    with ThreadPoolExecutor() as thread:  # Playwright's event loop has this one
        thread.submit(sign).result()
    chooser = page.get_by_label("Drop the signed PDF")
    chooser.set_input_files(elsewhere / "operator.p12")
    expect(chooser).to_have_js_property(
        "validationMessage", "That is a private key. It stays on your own machine."
    )
    chooser.set_input_files(pdf)
    expect(chooser).to_have_js_property("validationMessage", "")
    press("Record the signatures")
    sees("The signed report is on record.")
    press("Overview", "link")
    # This quarter is done, and the missed limit of the one before still needs attention.
    sees(re.compile("Urgent.*is not issued yet.*Signed for the contractor by Test contractor", re.S))
    page.goto("about:blank")

    assert (workspace.locate_revision(LAST, 1) / "report.pdf").read_bytes() == pdf.read_bytes()
    with workspace.open_ledger(write=False) as ledger:
        acts = [entry.kind for entry in ledger.history.entries if entry.who == "Test User (desk)"]
    assert acts == ["contract", "delivery", "delivery", "issue", "signature", "signature"]
