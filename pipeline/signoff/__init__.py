"""Issuing a report with its evidence, signing it, and verifying it from the PDF alone."""

import logging
import warnings

# These log a traceback for each fault in a PDF. The same faults reach the user as results.
for _library in ("pyhanko", "pyhanko_certvalidator", "pypdf"):
    logging.getLogger(_library).addHandler(logging.NullHandler())
# pyHanko imports DSA whether or not a key uses it.
warnings.filterwarnings("ignore", message="DSA is deprecated")

PARTIES = ("operator", "contractor")
