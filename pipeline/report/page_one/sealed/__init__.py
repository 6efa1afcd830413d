"""The parts from which the verdict forms build page one, since form 2.

Issued reports are compared with what these parts give, letter by letter, so their output never changes. They
use no locale data, no `.po` file and no template. If a new form needs a part to differ, give that form a
part of its own, and move the old one to `pipeline.legacy` when only old forms use it.
"""
