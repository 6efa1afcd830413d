"""This package issues a report with its evidence, signs it, and verifies it from the PDF alone."""

import logging
import warnings

from pipeline.messages import Message

# These libraries log a traceback for each fault in a PDF. The same faults reach the user as results.
for _library in ("pyhanko", "pyhanko_certvalidator", "pypdf"):
    logging.getLogger(_library).addHandler(logging.NullHandler())
# pyHanko imports DSA whether or not a key uses it.
warnings.filterwarnings("ignore", message="DSA is deprecated")

PARTIES = ("operator", "contractor")
OTHER_PARTY = {"operator": "contractor", "contractor": "operator"}
# These are the parties as a sentence names them.
PARTY_WORDS = {
    "operator": Message.in_context("party", "operator"),
    "contractor": Message.in_context("party", "contractor"),
}
